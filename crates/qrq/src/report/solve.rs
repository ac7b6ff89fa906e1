//! How `solve` shows its result.

use qr_report::{Cell, Page, Table};

use super::sections::{self, Portrait};
use super::text::{
    Shown, TimeUnit, advantage, baseline_gain, block, facts, fraction, interval, number, percent,
};
use crate::results::{Method, PolicyClass, Solved};
use crate::{Answer, Message, Wording};

/// With more rules than this for each class, the text says how to get fewer.
const MANY_RULES: usize = 3;
const THOROUGH: &str =
    "\nThe effort was bounded. {thorough} may give a stronger answer, and can take minutes.\n";

impl Solved {
    fn heading(&self) -> &'static str {
        match (self.among, self.method) {
            (PolicyClass::Simplified, _) => "Simplified balanced policy",
            (PolicyClass::Balanced, Method::Exact) => "Best balanced policy",
            (PolicyClass::Balanced, _) => "Balanced policy, found by search",
            (PolicyClass::Caps, Method::Exact) => "Caps, proved the best balanced policy",
            (PolicyClass::Caps, Method::Search) => "Caps, found by search",
            (PolicyClass::Caps, Method::Simulation) => "Caps, tuned by simulation",
            (PolicyClass::All | PolicyClass::Reservation, Method::Exact) => "Best of all policies",
            (_, Method::Search) => "Reservation, found by search",
            (_, Method::Simulation) => "Reservation, tuned by simulation",
        }
    }

    /// What is proved or estimated of the gain.
    fn evidence(&self) -> Vec<(&'static str, String)> {
        let (bounds, states) = (interval(self.gain_bounds, 12), self.states);
        let within = |gap: f64| {
            format!(
                "{}, proved; this gain is {} below it",
                number(self.gain_bounds.upper),
                percent(gap)
            )
        };
        let bound = ("upper bound", self.gap.map_or("none is proved".into(), within));
        match (&self.trial, self.among, self.method) {
            (Some(trial), ..) => {
                let fresh = format!(
                    "95% interval {}, on fresh streams of seed {}",
                    interval(trial.gain_interval, 6),
                    trial.seed
                );
                let over =
                    |bounds| ("over admit-all", format!("95% interval {}", interval(bounds, 3)));
                [("simulated gain", fresh)]
                    .into_iter()
                    .chain(trial.improvement_interval.map(over))
                    .chain([bound])
                    .collect()
            }
            (_, PolicyClass::Simplified, _) | (_, PolicyClass::Balanced, Method::Exact) => {
                vec![("best balanced gain", format!("in {bounds}, proved on {states} macrostates"))]
            }
            (_, PolicyClass::Caps, Method::Exact) => {
                vec![("best balanced gain", format!("in {bounds}, proved"))]
            }
            (.., Method::Exact) => {
                vec![("optimal gain", format!("in {bounds}, proved on {states} levels"))]
            }
            _ => vec![bound],
        }
    }

    fn proof(&self) -> Vec<(&'static str, String)> {
        let mut rows = self.evidence();
        let Some(best) = &self.optimal else { return rows };
        let unit = if best.is_by_level { "levels" } else { "microstates" };
        let (gain, bounds) = (number(best.gain), interval(best.gain_bounds, 12));
        let label = if best.proved { "optimal gain" } else { "best gain found" };
        if self.among != PolicyClass::All || !self.limits.is_empty() {
            rows.push((label, format!("{gain}, in {bounds} ({} {unit})", best.states)));
        }
        rows.extend(best.worst_gain.map(|worst| ("worst gain", number(worst))));
        rows.extend(best.loss.map(|loss| {
            ("cost of balance", format!("{} of the range from worst to optimal", percent(loss)))
        }));
        rows
    }

    /// The rule by level and its heading, unless it is the answer itself or gains no more.
    fn beside(&self) -> Option<(String, &[String])> {
        const SAME: f64 = 1e-9;
        let (rule, gain) = (self.reservation.as_ref()?, self.performance.gain);
        let claim = if rule.method == Method::Exact {
            "The best of all policies"
        } else {
            "A reservation found by search"
        };
        let heading = format!(
            "{claim} gains {} ({}); {{rule=reservation}} gives its metrics",
            number(rule.gain),
            advantage(rule.gain, gain)
        );
        (rule.gain > gain + SAME * gain.abs()).then_some((heading, &rule.rules[..]))
    }

    fn limit_table(&self) -> Option<Table> {
        let mut table =
            Table::new(["limit on", "limit", "value", "reached", "cost in gain", "shadow price"]);
        for limit in &self.limits {
            let (limited, value) = limit.bound.parts();
            let shares = [Some(value), limit.reached]
                .map(|share| Cell::from(share.map(|share| fraction(share, 0.0))));
            let figures = shares.into_iter().chain([limit.cost, limit.price].map(Cell::from));
            table.push(
                [limit.class.as_str().into(), limited.key().into()].into_iter().chain(figures),
            );
        }
        (!self.limits.is_empty()).then_some(table)
    }

    pub(super) fn portrait(&self) -> Portrait<'_> {
        let Self { scenario, policy, baseline, performance, quantiles, trial, .. } = self;
        let shown = Shown {
            performance,
            half_width: trial.as_ref().map(|trial| &trial.half_width),
            quantiles,
        };
        Portrait {
            scenario,
            policy,
            shown,
            occupancy: trial.as_ref().map(|trial| &trial.occupancy[..]),
            baseline,
        }
    }
}

impl Answer for Solved {
    fn text(&self, wording: Wording) -> String {
        let (shown, unit) = (self.portrait().shown, &TimeUnit::of(&self.scenario));
        let change = |gain| format!(" (this policy: {})", advantage(self.performance.gain, gain));
        let versus =
            baseline_gain(&self.baseline) + &self.admit_all_gain.map(change).unwrap_or_default();
        let collapse = if self.admit_all_recovers == Some(false) {
            "; it does not recover from a surge"
        } else {
            ""
        };
        let gain = vec![("gain", shown.gain_line(unit))];
        let rows = [
            gain,
            shown.qualifiers(wording),
            vec![("admit-all gain", versus + collapse)],
            self.proof(),
        ]
        .concat();
        let mut text = block(self.heading(), &self.rules) + &facts(&rows) + &shown.text(unit);
        if let Some(table) = self.limit_table() {
            text += &format!("\n{}", table.to_text());
        }
        if let Some((heading, rules)) = self.beside() {
            text += &format!("\n{}\n", block(&wording.apply(&heading), rules).trim_end());
        } else if self.among == PolicyClass::Balanced
            && self.rules.len() > MANY_RULES * self.performance.classes.len()
        {
            let is_free =
                self.scenario.parsed().is_ok_and(|parsed| !crate::jobs::is_promised(parsed));
            let option = if is_free {
                "at next to no cost, add {simplify=0.001}"
            } else {
                "within the promises, add {rule=caps}"
            };
            text += &wording.apply(&format!("\nFor fewer rules {option}.\n"));
        }
        if self.thorough_may_help {
            text += &wording.apply(THOROUGH);
        }
        text
    }

    fn table(&self) -> Table {
        self.portrait().shown.frame()
    }

    fn page(&self) -> Page {
        let title = format!("{} for {}", self.heading(), self.scenario.short_name());
        let page = self.portrait().add_to(sections::opening(&title, &self.rules, &self.warnings));
        let page =
            self.limit_table().iter().fold(page, |page, table| page.heading("Limits").table(table));
        let page = (self.beside().into_iter()).fold(page, |page, (heading, rules)| {
            page.heading("By level").paragraph(&Wording::Plain.apply(&heading)).answer(rules)
        });
        let seed = self.trial.as_ref().map(|trial| ("seed", trial.seed.to_string()));
        sections::provenance(sections::bounds(page, &self.proof()), &self.scenario, seed.as_slice())
    }

    fn warnings(&self) -> &[Message] {
        &self.warnings
    }
}
