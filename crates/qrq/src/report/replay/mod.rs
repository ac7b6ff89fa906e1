//! How `replay` shows its result.

pub(super) mod beside;

use qr_log::unit_name;
use qr_report::{Page, Table, significant};

use super::sections;
use super::text::{TimeUnit, block, facts, fraction, interval, number};
use crate::results::{Replayed, ReplayedLimit};
use crate::{Answer, Message, Wording};
use beside::{Beside, Check, Side};

impl Replayed {
    fn beside(&self) -> Beside<'_> {
        let plain = |label, figures| Side { label, figures, half_width: None };
        let mut sides = vec![plain("observed", &self.observed)];
        sides.extend(self.baseline.as_ref().map(|figures| plain("baseline", figures)));
        sides.push(Side {
            label: "replayed",
            figures: &self.replayed,
            half_width: Some(&self.half_width),
        });
        let (timeline, has_gain) = (&self.setting.timeline, self.setting.rewards.is_some());
        Beside {
            sides,
            hours: &self.hours,
            timeline,
            quantiles: &self.quantiles,
            has_gain,
            unit: self.unit(),
        }
    }

    fn unit(&self) -> TimeUnit {
        TimeUnit::named(self.setting.records.time_unit().map(unit_name).as_deref())
    }

    fn blocks_are(&self) -> &'static str {
        match (self.setting.timeline.has_day_blocks(), self.blocks) {
            (true, 1) => "day",
            (true, _) => "days",
            (false, 1) => "block of time",
            (false, _) => "blocks of time",
        }
    }

    fn heading(&self) -> &'static str {
        match (&self.tuned, &self.policy) {
            (Some(_), _) => "Tuned rule",
            (None, Some(_)) => "Policy",
            (None, None) => "The log's own policy",
        }
    }

    /// What to do, if a policy or a rule was tried.
    fn advice(&self) -> Option<String> {
        let interval = self
            .improvement_interval
            .filter(|_| self.policy.is_some() && self.setting.rewards.is_some())?;
        let days = format!(
            "the {} {}{}",
            self.blocks,
            self.blocks_are(),
            if self.tuned.is_some() { " held out" } else { "" }
        );
        Some(match () {
            () if self.recommends_change => {
                format!("Change: on {days}, this gains more than the log's own policy.")
            }
            () if self.setting.mends_limits => {
                format!(
                    "The log's own policy misses a limit that this rule keeps to. On {days}, it is not shown to gain more."
                )
            }
            () if self.limits.iter().any(|limit| limit.met == Some(false)) => {
                format!("No change: on {days}, this misses a limit.")
            }
            () if interval.upper < 0.0 => {
                format!("No change: on {days}, this gains less than the log's own policy.")
            }
            () => format!(
                "No change: on {days}, this is not shown to gain more than the log's own policy."
            ),
        })
    }

    fn staffing(&self) -> String {
        let inferred = || {
            format!("inferred for each period of {}", number(self.setting.timeline.slot_length()))
        };
        let own =
            self.setting.servers.map_or_else(inferred, |servers| format!("{servers}, as given"));
        match self.setting.added_servers {
            0.0 => own,
            added if added > 0.0 => format!("{own}, and {added} more"),
            added => format!("{own}, and {} fewer", -added),
        }
    }

    fn order(&self) -> String {
        let Some(priorities) = &self.priorities else {
            return "by each customer's priority in the log".into();
        };
        let level = |level: i32| {
            let classes =
                self.observed.classes.iter().zip(priorities).filter(|&(_, &own)| own == level);
            classes.map(|(class, _)| class.name.as_str()).collect::<Vec<_>>().join(", ")
        };
        match priorities.iter().copied().max().unwrap_or(0) {
            0 => "in order of arrival".into(),
            top => format!(
                "{} (inferred)",
                (0..=top).rev().map(level).collect::<Vec<_>>().join("; then ")
            ),
        }
    }

    fn improvement_in_words(&self) -> Option<String> {
        self.setting.rewards.as_ref()?;
        let (added, bounds) = self.improvement.zip(self.improvement_interval)?;
        let range = match bounds.upper.is_finite() {
            true => format!(
                "95% interval {} from the spread between {}",
                interval(bounds, 3),
                self.blocks_are()
            ),
            false => "from too short a log for an interval".into(),
        };
        Some(format!("{} {}, {range}", significant(added, 4), self.unit().per()))
    }

    fn facts(&self) -> Vec<(&'static str, String)> {
        let (Self { arrivals, blocks, draws, seed, .. }, days) = (self, self.blocks_are());
        let mut facts =
            Vec::from_iter(self.improvement_in_words().map(|words| ("improvement", words)));
        let limit = |limit: &ReplayedLimit| {
            let ((limited, bound), reached) =
                (limit.bound.parts(), fraction(limit.reached, limit.half_width));
            let verdict =
                limit.met.map_or("too close to tell", |met| if met { "met" } else { "missed" });
            ("limit", format!("{} {} = {bound}: {reached}, {verdict}", limit.class, limited.key()))
        };
        facts.extend(self.limits.iter().map(limit));
        let others = self
            .tuned
            .as_ref()
            .map(|_| format!("; tuned on the other {}", self.setting.timeline.blocks() - blocks));
        facts.push((
            "scored",
            format!("{arrivals} arrivals in {blocks} {days}{}", others.unwrap_or_default()),
        ));
        facts.extend(self.baseline.as_ref().map(|_| {
            let staffing = if self.tuned.is_none() && self.setting.added_servers != 0.0 {
                ", with no servers added"
            } else {
                ""
            };
            ("baseline", format!("the replay under the log's own policy{staffing}"))
        }));
        facts.extend([("servers", self.staffing()), ("served", self.order())]);
        facts.push((
            "draws",
            format!("{draws}, seed {seed}; ± gives 95% intervals for what had to be drawn"),
        ));
        facts
    }

    fn check(&self) -> Option<Check<'_>> {
        let what = if self.baseline.is_some() { "the baseline" } else { "the replay" };
        self.setting.is_checked.then_some(Check {
            what,
            misses: &self.misses,
            undecided: &self.undecided,
        })
    }
}

impl Answer for Replayed {
    fn text(&self, _: Wording) -> String {
        let advice = self.advice().map(|advice| advice + "\n\n").unwrap_or_default();
        let misses = self.check().map(|check| check.text());
        block(self.heading(), &self.rules)
            + &advice
            + &facts(&self.facts())
            + &self.beside().text()
            + &misses.unwrap_or_default()
    }

    fn table(&self) -> Table {
        self.beside().frame()
    }

    fn page(&self) -> Page {
        let answer: Vec<String> = self
            .advice()
            .into_iter()
            .chain(self.improvement_in_words().map(|words| format!("Improvement: {words}.")))
            .chain([format!("{}:", self.heading())])
            .chain(self.rules.clone())
            .collect();
        let page = sections::opening(
            &format!("Replay of {}", self.setting.log_name),
            &answer,
            &self.warnings,
        );
        let page = self.beside().add_to(page);
        let page = self.check().iter().fold(page, |page, check| check.add_to(page));
        let page = self.notes.iter().fold(sections::bounds(page, &self.facts()), |page, note| {
            page.paragraph(&format!("Note: {note}."))
        });
        match &self.setting.rewards {
            Some(rewards) => {
                sections::provenance(page, rewards, &[("seed", self.seed.to_string())])
            }
            None => page
                .heading("What made this page")
                .paragraph(&format!("Version: qrq {}", env!("CARGO_PKG_VERSION"))),
        }
    }

    fn warnings(&self) -> &[Message] {
        &self.warnings
    }

    fn notes(&self) -> &[Message] {
        &self.notes
    }
}
