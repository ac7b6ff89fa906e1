//! How `evaluate` shows its result.

use qr_report::{Page, Table};

use super::sections::{self, Portrait};
use super::text::{Shown, TimeUnit, block, facts, interval};
use crate::jobs::exact::baseline;
use crate::results::Evaluated;
use crate::{Answer, Message, Wording};

impl Evaluated {
    fn shown(&self) -> Shown<'_> {
        Shown { quantiles: &self.quantiles, ..Shown::exact(&self.performance) }
    }

    fn proof(&self) -> Vec<(&'static str, String)> {
        let error = |error: f64| {
            (
                "delays",
                format!("each fraction within {:.0e}", 10f64.powf(error.max(1e-15).log10().ceil())),
            )
        };
        [("gain bounds", interval(self.gain_bounds, 12))]
            .into_iter()
            .chain(self.delay_error.map(error))
            .collect()
    }
}

impl Answer for Evaluated {
    fn text(&self, wording: Wording) -> String {
        let (shown, unit) = (self.shown(), &TimeUnit::of(&self.scenario));
        let mut rows = vec![("gain", shown.gain_line(unit))];
        rows.extend(shown.qualifiers(wording));
        rows.extend(self.proof());
        rows.push(("empty probability", shown.empty_probability()));
        block("Policy", self.policy.rules()) + &facts(&rows) + &shown.text(unit)
    }

    fn table(&self) -> Table {
        self.shown().frame()
    }

    fn page(&self) -> Page {
        let Self { scenario, policy, .. } = self;
        let title = format!("A policy for {}", scenario.short_name());
        let baseline = &baseline(scenario);
        let page = Portrait { scenario, policy, shown: self.shown(), occupancy: None, baseline }
            .add_to(sections::opening(&title, policy.rules(), &self.warnings));
        sections::provenance(sections::bounds(page, &self.proof()), scenario, &[])
    }

    fn warnings(&self) -> &[Message] {
        &self.warnings
    }
}
