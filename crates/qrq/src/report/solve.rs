//! How `solve` shows its result.

use qr_report::{Page, Table};

use super::sections::{self, Portrait};
use super::text::{Shown, advantage, baseline_gain, block, facts, interval, number, percent};
use crate::results::{Optimal, Solved};
use crate::{Answer, Message, Wording};

/// With more rules than this for each class, the text says how to get fewer.
const MANY_RULES: usize = 3;

impl Solved {
    fn heading(&self) -> &'static str {
        if self.simplified { "Simplified balanced policy" } else { "Best balanced policy" }
    }

    fn proof(&self) -> Vec<(&'static str, String)> {
        let bounds = interval(self.gain_bounds, 12);
        let mut rows = vec![(
            "best balanced gain",
            format!("in {bounds}, proved on {} macrostates", self.states),
        )];
        if let Some(Optimal { gain, gain_bounds, states, worst_gain, loss, .. }) = self.optimal {
            rows.push((
                "optimal gain",
                format!(
                    "{}, in {} ({states} microstates)",
                    number(gain),
                    interval(gain_bounds, 12)
                ),
            ));
            rows.extend(worst_gain.map(|worst| ("worst gain", number(worst))));
            rows.extend(loss.map(|loss| {
                ("cost of balance", format!("{} of the range from worst to optimal", percent(loss)))
            }));
        }
        rows
    }

    fn limit_table(&self) -> Option<Table> {
        let mut table = Table::new(["limit on", "max blocking", "cost in gain", "shadow price"]);
        for limit in &self.limits {
            table.push([
                limit.class.as_str().into(),
                limit.max_blocking.into(),
                limit.cost.into(),
                limit.price.into(),
            ]);
        }
        (!self.limits.is_empty()).then_some(table)
    }

    pub(super) fn portrait(&self) -> Portrait<'_> {
        let Self { scenario, policy, baseline, .. } = self;
        Portrait {
            scenario,
            policy,
            shown: Shown::exact(&self.performance),
            occupancy: None,
            baseline,
        }
    }
}

impl Answer for Solved {
    fn text(&self, wording: Wording) -> String {
        let shown = self.portrait().shown;
        let versus = self.admit_all_gain.map_or_else(
            || baseline_gain(&self.baseline),
            |gain| {
                format!(
                    "{} (this policy: {})",
                    number(gain),
                    advantage(self.performance.gain, gain)
                )
            },
        );
        let rows =
            [vec![("gain", shown.gain_line()), ("admit-all gain", versus)], self.proof()].concat();
        let closing = match self.limit_table() {
            Some(table) => format!("\n{}", table.to_text()),
            None if self.rules.len() > MANY_RULES * self.performance.classes.len()
                && !self.simplified =>
            {
                wording.apply("\nFor fewer rules at next to no cost, add {simplify=0.001}.\n")
            }
            None => String::new(),
        };
        block(self.heading(), &self.rules) + &facts(&rows) + &shown.text() + &closing
    }

    fn table(&self) -> Table {
        self.portrait().shown.frame()
    }

    fn page(&self) -> Page {
        let title = format!("{} for {}", self.heading(), self.scenario.short_name());
        let page = self.portrait().add_to(sections::opening(&title, &self.rules, &self.warnings));
        let page =
            self.limit_table().iter().fold(page, |page, table| page.heading("Limits").table(table));
        sections::provenance(sections::bounds(page, &self.proof()), &self.scenario, &[])
    }

    fn warnings(&self) -> &[Message] {
        &self.warnings
    }
}
