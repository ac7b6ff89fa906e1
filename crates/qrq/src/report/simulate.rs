//! How `simulate` shows its result.

use qr_report::{Page, Table};

use super::sections::{self, Portrait};
use super::text::{Shown, block, facts};
use crate::jobs::baseline;
use crate::results::Simulated;
use crate::{Answer, Wording};

impl Simulated {
    fn shown(&self) -> Shown<'_> {
        Shown { performance: &self.performance, half_width: Some(&self.half_width), quantiles: &[] }
    }

    fn facts(&self) -> [(&'static str, String); 3] {
        let Self { runs, steps, warm_up, seed, .. } = self;
        [
            ("gain", self.shown().gain_line()),
            ("empty probability", self.shown().figure(|all| all.empty_probability)),
            (
                "runs",
                format!(
                    "{runs} × {steps} arrivals after a warm-up of {warm_up}, seed {seed}; ± gives 95% intervals"
                ),
            ),
        ]
    }
}

impl Answer for Simulated {
    fn text(&self, _: Wording) -> String {
        block("Policy", self.policy.rules()) + &facts(&self.facts()) + &self.shown().text()
    }

    fn table(&self) -> Table {
        self.shown().frame()
    }

    fn page(&self) -> Page {
        let Self { scenario, policy, .. } = self;
        let title = format!("Simulation of {}", scenario.short_name());
        let (occupancy, baseline) = (Some(&self.occupancy[..]), &baseline(scenario));
        let page = Portrait { scenario, policy, shown: self.shown(), occupancy, baseline }
            .add_to(sections::opening(&title, policy.rules(), &[]));
        sections::provenance(
            sections::bounds(page, &self.facts()),
            scenario,
            &[("seed", self.seed.to_string())],
        )
    }
}
