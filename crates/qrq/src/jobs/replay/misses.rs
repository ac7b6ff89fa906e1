//! Where a model or a replay differs from its log.

use qr_log::infer::Timeline;
use qr_report::significant;
use qr_sim::Estimate;

use crate::results::{Figures, Hour, OUTCOME_FIELDS, OutcomeField, Outcomes};

/// A difference matters if it is more than this in a fraction, or this share of a mean.
struct Tolerance {
    fraction: f64,
    share: f64,
}

const WHOLE: Tolerance = Tolerance { fraction: 0.01, share: 0.1 };
const CLASS: Tolerance = Tolerance { fraction: 0.03, share: 0.2 };
const HOUR: Tolerance = Tolerance { fraction: 0.05, share: 0.4 };
/// Many figures are compared, so one must be out by this many half-widths: some three deviations.
const BEYOND_CHANCE: f64 = 1.5;
/// A difference is gross at this many times the least that matters.
const GROSS: f64 = 5.0;
/// A wait that is out by less than this share of a stay does not matter.
const NEGLIGIBLE: f64 = 0.01;
/// The most classes, and the most hours, that are named.
const NAMED: usize = 8;

/// The parts of an estimate by hour. With one hour, that is the whole.
pub(in crate::jobs) fn by_hour(estimate: &Estimate) -> &[Estimate] {
    if estimate.periods.is_empty() { std::slice::from_ref(estimate) } else { &estimate.periods }
}

/// The hours of a log, beside the means and half-widths that are `modelled` for each.
pub(in crate::jobs) fn hours(
    timeline: &Timeline,
    observed: &Estimate,
    modelled: impl Iterator<Item = [Outcomes; 2]>,
    servers: &[Option<f64>],
) -> Vec<Hour> {
    let hour =
        |(k, (observed, [modelled, half_width])): (usize, (&Estimate, [Outcomes; 2]))| Hour {
            hour: timeline.hours()[k].clone(),
            arrivals: observed.arrivals,
            servers: servers[k],
            observed: Outcomes::of(observed)[0],
            modelled,
            half_width,
        };
    by_hour(observed).iter().zip(modelled).enumerate().map(hour).collect()
}

fn shown(&(_, is_fraction, _): &OutcomeField, value: f64) -> String {
    if is_fraction { significant(100.0 * value, 3) + "%" } else { significant(value, 3) }
}

/// One figure of a log beside that of a model.
struct Gap {
    observed: f64,
    modelled: f64,
    half_width: f64,
    /// The least difference that matters, and the most that chance explains.
    matters: f64,
    chance: f64,
}

impl Gap {
    fn is_miss(&self) -> bool {
        (self.modelled - self.observed).abs() > self.matters.max(self.chance)
    }

    /// Whether chance hides a difference that matters, or could hide a gross one.
    fn is_undecided(&self) -> bool {
        let is_apart = (self.modelled - self.observed).abs() > self.matters;
        !self.is_miss() && (is_apart || self.chance > GROSS * self.matters)
    }
}

/// A log beside a model of it.
pub(in crate::jobs) struct Comparison<'a> {
    pub(in crate::jobs) observed: &'a Figures,
    pub(in crate::jobs) modelled: &'a [Figures; 2],
    pub(in crate::jobs) hours: &'a [Hour],
    /// The model's customers for each of the log's. Its half-widths are narrower than the log's own
    /// luck by the root of this.
    pub(in crate::jobs) length: f64,
}

impl Comparison<'_> {
    /// The misses in words: of the whole, then by class, then by hour.
    pub(in crate::jobs) fn misses(&self) -> Vec<String> {
        let Self { observed, modelled: [means, widths], .. } = self;
        let mut misses = self.described(
            "all classes",
            [observed.outcomes, means.outcomes, widths.outcomes],
            &WHOLE,
        );
        let mut by_class = Vec::new();
        for (k, class) in observed.classes.iter().enumerate().filter(|_| observed.classes.len() > 1)
        {
            let three = [class, &means.classes[k], &widths.classes[k]].map(Outcomes::of_class);
            let has_come = class.mean_sojourn.is_some() || class.blocking > 0.0;
            by_class.extend(
                has_come
                    .then(|| self.described(&format!("class `{}`", class.name), three, &CLASS))
                    .into_iter()
                    .flatten(),
            );
        }
        let more = by_class.len().saturating_sub(NAMED);
        misses.extend(by_class.into_iter().take(NAMED));
        misses.extend((more > 0).then(|| format!("{more} more by class")));
        misses.extend(self.fields().filter_map(|field| self.by_hour(field)));
        misses
    }

    /// The stay is compared only where there is no wait to tell more.
    fn fields(&self) -> impl Iterator<Item = &'static OutcomeField> + use<> {
        let has_waits = self.observed.outcomes.mean_wait.is_some();
        OUTCOME_FIELDS.iter().filter(move |(name, ..)| !(has_waits && *name == "mean sojourn"))
    }

    /// The figures of the whole that are no misses only because their intervals are wide, in words.
    pub(in crate::jobs) fn undecided(&self) -> Vec<String> {
        let Self { observed, modelled: [means, widths], .. } = self;
        let describe = |field: &OutcomeField| {
            let gap =
                self.gap(field, [observed.outcomes, means.outcomes, widths.outcomes], &WHOLE)?;
            let [observed, modelled, width] =
                [gap.observed, gap.modelled, gap.half_width].map(|value| shown(field, value));
            gap.is_undecided().then(|| {
                format!("{} is {modelled} ± {width}, against {observed} in the log", field.0)
            })
        };
        self.fields().filter_map(describe).collect()
    }

    fn gap(
        &self,
        &(_, is_fraction, field): &OutcomeField,
        three: [Outcomes; 3],
        tolerance: &Tolerance,
    ) -> Option<Gap> {
        let [observed, modelled, half_width] =
            [field(&three[0])?, field(&three[1])?, field(&three[2])?];
        let matters = match is_fraction {
            true => tolerance.fraction,
            false => {
                (tolerance.share * observed).max(NEGLIGIBLE * three[0].mean_sojourn.unwrap_or(0.0))
            }
        };
        let chance = BEYOND_CHANCE * half_width * (1.0 + self.length).sqrt();
        Some(Gap { observed, modelled, half_width, matters, chance })
    }

    /// The observed and the modelled value of a field, if they differ.
    fn miss(
        &self,
        field: &OutcomeField,
        three: [Outcomes; 3],
        tolerance: &Tolerance,
    ) -> Option<[f64; 2]> {
        self.gap(field, three, tolerance)
            .filter(Gap::is_miss)
            .map(|gap| [gap.observed, gap.modelled])
    }

    fn described(&self, whose: &str, three: [Outcomes; 3], tolerance: &Tolerance) -> Vec<String> {
        let describe = |field: &OutcomeField| {
            let [observed, modelled] =
                self.miss(field, three, tolerance)?.map(|value| shown(field, value));
            Some(format!("{whose}: {} is {modelled}, against {observed} in the log", field.0))
        };
        self.fields().filter_map(describe).collect()
    }

    fn by_hour(&self, field: &OutcomeField) -> Option<String> {
        let missed = |hour: &Hour| {
            let [observed, modelled] =
                self.miss(field, [hour.observed, hour.modelled, hour.half_width], &HOUR)?;
            Some(format!(
                "{} (too {})",
                hour.hour,
                if modelled > observed { "high" } else { "low" }
            ))
        };
        let hours: Vec<String> =
            self.hours.iter().filter(|hour| hour.arrivals > 0).filter_map(missed).collect();
        let more = if hours.len() > NAMED {
            format!(", and {} more", hours.len() - NAMED)
        } else {
            String::new()
        };
        (!hours.is_empty()).then(|| {
            format!("{} by time: {}{more}", field.0, hours[..hours.len().min(NAMED)].join(", "))
        })
    }
}
