//! How overload is shown: what a log revealed of it, and the gain against the load.

use qr_control::Policy;
use qr_report::{Axis, Figure, LineChart, Page, Series, significant};
use qr_sim::Study;

use super::text::{TimeUnit, percent};
use crate::results::{Inferred, InferredClass, InferredRetry};
use crate::{Message, Wording};

pub(super) fn recovery(recovers: bool) -> (&'static str, String) {
    let verdict = if recovers { "yes" } else { "no" };
    ("recovers", format!("{verdict}, in simulated runs that start with a surge"))
}

/// A line for each caveat, to stand beside a figure.
pub(super) fn cautions(
    caveats: &[Message],
    wording: Wording,
) -> impl Iterator<Item = (&'static str, String)> {
    caveats.iter().map(move |caveat| ("caution", caveat.worded(wording)))
}

/// Adds the gain against the offered load, with the `policy` and without.
pub(super) fn gain_by_load(
    page: Page,
    study: &Study<'_>,
    policy: &Policy,
    unit: &TimeUnit,
) -> Page {
    let curve = |policy: &Policy| study.load_curve(policy).ok().flatten();
    let Some(open) = curve(&Policy::admit_all()) else { return page };
    let series = |label: &str, gains: &[f64]| {
        Series::new(label, open.factors.iter().copied().zip(gains.iter().copied()))
    };
    let load = Axis::linear("offered load, as a multiple of the mean arrival rates").with_zero();
    let chart = LineChart::new(
        "Gain against the offered load",
        load,
        Axis::linear(format!("gain {}", unit.per())).with_zero(),
    );
    let ruled = Some(policy).filter(|policy| !policy.admits_everyone()).and_then(curve);
    let lines = ruled
        .map(|ruled| series("this policy, after a surge", &ruled.after_surge))
        .into_iter()
        .chain([
            series("admit all, from a calm start", &open.from_calm),
            series("admit all, after a surge", &open.after_surge),
        ]);
    page.heading("Under more load").figures([lines.fold(chart, LineChart::with_series).draw()]).paragraph(
        "Each point is one short simulated run at steady rates. Where the two curves of admitting everyone part, the \
         system works until a surge tips it over. A curve ends where customers no longer leave.",
    )
}

impl InferredRetry {
    fn in_words(&self) -> String {
        let delay = match self.delay_law {
            "constant" => significant(self.delay, 3),
            _ => format!("a mean of {}", significant(self.delay, 3)),
        };
        let backoff = (self.backoff != 1.0)
            .then(|| format!(", then {} times as long each time", self.backoff));
        let tries = self.tries.map(|tries| format!("; {tries} tries at most"));
        let share = percent((1e3 * self.probability).round() / 1e3);
        format!(
            "{share} of failures, after {delay}{}{}",
            backoff.unwrap_or_default(),
            tries.unwrap_or_default()
        )
    }
}

impl Inferred {
    /// What was found, as labels and values.
    pub(super) fn facts(&self) -> Vec<(&'static str, String)> {
        let mut facts = Vec::new();
        if let Some(points) = &self.speed {
            let point =
                |&(level, speed): &(u32, f64)| format!("{} with {level}", significant(speed, 3));
            facts.push((
                "speed",
                points.iter().map(point).collect::<Vec<_>>().join(", ") + " in service",
            ));
            let [fewest, most] = self.levels;
            let widest = self
                .speed_intervals
                .iter()
                .map(|[low, high]| (high / low).sqrt() - 1.0)
                .reduce(f64::max);
            let width = widest.map_or("; the speed is as stated".into(), |width| {
                format!(", each point to within {}%", significant(100.0 * width, 2))
            });
            facts.push((
                "seen",
                format!(
                    "{} completions with {fewest} to {most} in service{width}",
                    self.completions
                ),
            ));
        }
        facts.extend(self.by_class("timeout", |class| {
            let then = if class.on_timeout? == "cancel" {
                "drops the work"
            } else {
                "goes on with the work"
            };
            Some(format!("{}, and the server {then}", significant(class.timeout?, 3)))
        }));
        facts.extend(
            self.by_class("retry", |class| class.retry.as_ref().map(InferredRetry::in_words)),
        );
        facts.extend(self.retries.filter(|&rows| rows > 0).map(|rows| {
            (
                "retries",
                format!(
                    "{rows} rows; the figures are of customers, from the first try to the last"
                ),
            )
        }));
        facts
    }

    /// One line if all the classes agree, and else one for each.
    fn by_class(
        &self,
        label: &'static str,
        describe: impl Fn(&InferredClass) -> Option<String>,
    ) -> Vec<(&'static str, String)> {
        let all: Vec<Option<String>> = self.classes.iter().map(describe).collect();
        if all.iter().all(|own| *own == all[0]) {
            return all.into_iter().take(1).flatten().map(|words| (label, words)).collect();
        }
        let named = |(class, words): (&InferredClass, Option<String>)| {
            Some((label, format!("{}: {}", class.name, words?)))
        };
        self.classes.iter().zip(all).filter_map(named).collect()
    }

    /// The speed with its interval, if it is a curve.
    pub(super) fn chart(&self) -> Option<Figure> {
        let points = self.speed.as_ref()?.iter().map(|&(level, speed)| (f64::from(level), speed));
        let widths = self.speed_intervals.iter().map(|[low, high]| 0.5 * (high - low));
        let series = Series::new("speed", points);
        let series =
            if self.speed_intervals.is_empty() { series } else { series.with_band(widths) };
        let chart = LineChart::new(
            "Speed",
            Axis::counts("in service"),
            Axis::linear("total speed").with_zero(),
        );
        Some(chart.with_series(series).draw())
    }
}
