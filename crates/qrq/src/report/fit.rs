//! How `fit` shows its result.

use qr_report::{Page, Table};

use super::map::{Extent, policy_map};
use super::sections;
use super::text::{TimeUnit, advantage, block, facts, interval, number};
use crate::results::Fitted;
use crate::{Answer, Message, Wording};

const NO_CHANGE: &str =
    "No change is recommended: the log does not show that another policy beats its own";
const ON_SHARES: &str = "These shares come straight from the estimated rates. \
    The gain at the top is also corrected for bias, so they need not add up to it.";

impl Fitted {
    fn facts(&self) -> Vec<(&'static str, String)> {
        let (gain, bounds) = (number(self.gain), interval(self.gain_interval, 6));
        let (observed, arrivals) = (number(self.observed_gain), self.arrivals);
        let per = TimeUnit::named(self.time_unit.as_deref()).per();
        let mut rows = vec![
            ("estimated gain", format!("{gain} {per}, 95% interval {bounds}")),
            ("observed gain", format!("{observed} {per}, over {arrivals} arrivals")),
        ];
        let change =
            |bounds| ("gain from changing", format!("95% interval {}", interval(bounds, 3)));
        rows.extend(self.improvement_interval.map(change));
        rows
    }
}

impl Answer for Fitted {
    fn text(&self, _: Wording) -> String {
        let heading = if self.recommends_change { "Recommended policy" } else { NO_CHANGE };
        block(heading, &self.rules) + &facts(&self.facts())
    }

    fn table(&self) -> Table {
        let mut table = Table::new(["class", "gain", "observed_gain"]);
        for (class, name) in self.policy.class_names().iter().enumerate() {
            let gains = [&self.fit.class_gains, &self.fit.logged_class_gains];
            table.push([name.as_str().into(), gains[0][class].into(), gains[1][class].into()]);
        }
        table
    }

    fn page(&self) -> Page {
        let (fit, names) = (&self.fit, self.policy.class_names());
        let verdict = (!self.recommends_change).then(|| NO_CHANGE.to_owned());
        let answer: Vec<String> = verdict.into_iter().chain(self.rules.clone()).collect();
        let title = format!("Policy from the log {}", self.log_name);
        let page = sections::opening(&title, &answer, &self.warnings).highlights(&[
            ("estimated gain", number(self.gain)),
            ("the log's own gain", number(self.observed_gain)),
            ("difference", advantage(self.gain, self.observed_gain)),
        ]);
        let before = Some(("the log's policy", &fit.logged_class_gains[..]));
        let page = sections::class_gains(
            page,
            names,
            &fit.class_gains,
            before,
            &TimeUnit::named(self.time_unit.as_deref()),
        );
        let page = if self.recommends_change { page.paragraph(ON_SHARES) } else { page };
        let extent = Extent { most: fit.most_seen.clone(), typical: vec![0; names.len()] };
        let page = policy_map(page, &fit.policy, names, &extent, &|_| true);
        let page = sections::occupancy(page, &[("in the log", fit.occupancy.clone())]);
        let page = sections::bounds(page, &self.facts());
        sections::provenance(page, &self.rewards, &[("seed", self.seed.to_string())])
    }

    fn warnings(&self) -> &[Message] {
        &self.warnings
    }

    fn notes(&self) -> &[Message] {
        &self.notes
    }
}
