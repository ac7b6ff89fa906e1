//! How `replay` shows its result.

pub(super) mod beside;

use qr_log::unit_name;
use qr_report::{Page, Table, significant};
use qr_sim::Study;

use super::overload::{cautions, gain_by_load, recovery};
use super::sections;
use super::text::{TimeUnit, block, facts, fraction, interval, number};
use crate::jobs::caveats::UNSEEN_RETRIES;
use crate::results::{Replayed, ReplayedLimit, Setting};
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
            (None, None) if self.setting.system.is_some() => "Policy",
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
            () if self.recommends_change && interval.lower <= 0.0 => {
                format!(
                    "Change: of {days}, this gains much in some, and loses next to nothing in the others."
                )
            }
            () if self.recommends_change => {
                format!("Change: on {days}, this gains more than the log's own policy.")
            }
            () if !self.doubts.is_empty() => {
                "No recommendation: this rests on what the log hardly showed.".into()
            }
            () if self.recovers == Some(false) => {
                "No change: under this, the system does not recover from a surge.".into()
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
            if let Some(name) = &self.setting.system {
                return format!("those of {name}");
            } else if let Some(servers) = self.setting.findings.servers() {
                return format!("{}, inferred", number(servers.value));
            }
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
        if self.replayed.outcomes.mean_wait.is_none() {
            return "all at once, sharing the speed".into();
        } else if self.setting.system.is_some() {
            return "by the system's priorities, then in order of arrival".into();
        }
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

    fn facts(&self, wording: Wording) -> Vec<(&'static str, String)> {
        let (Self { arrivals, blocks, draws, seed, .. }, days) = (self, self.blocks_are());
        let mut facts =
            Vec::from_iter(self.improvement_in_words().map(|words| ("improvement", words)));
        facts.extend(self.whole_log_gain.map(|gain| {
            (
                "whole log",
                format!(
                    "{} {}, with the blocks that it was tuned on",
                    significant(gain, 4),
                    self.unit().per()
                ),
            )
        }));
        facts.extend(self.gain_range.map(|range| {
            (
                "gain range",
                format!("{}, with the speed at each end of its intervals", interval(range, 3)),
            )
        }));
        facts.extend(self.recovers.map(recovery));
        facts.extend(cautions(&self.doubts, wording));
        let assumes_no_retries = self.inferred.retries.is_none()
            && self.policy.is_some()
            && self.replayed.outcomes.blocking > 0.0;
        facts.extend(cautions(&Message::all([(assumes_no_retries, UNSEEN_RETRIES)]), wording));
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
            let Setting { system, added_servers, .. } = &self.setting;
            let how = match (&self.tuned, system) {
                (Some(_), Some(_)) => "with everyone admitted",
                (None, Some(_)) => "of the log's own system",
                (None, None) if *added_servers != 0.0 => {
                    "under the log's own policy, with no servers added"
                }
                _ => "under the log's own policy",
            };
            ("baseline", format!("the replay {how}"))
        }));
        let is_curve = self.inferred.speed.is_some() && self.replayed.outcomes.mean_wait.is_none();
        facts.extend(
            (!is_curve || self.setting.system.is_some()).then(|| ("servers", self.staffing())),
        );
        facts.push(("served", self.order()));
        facts.extend(self.inferred.facts());
        facts.push((
            "draws",
            format!("{draws}, seed {seed}; ± gives 95% intervals for what had to be drawn, and none for what was inferred"),
        ));
        facts
    }

    /// Adds the gain of the log's model against the load, where it may collapse.
    fn with_load_curve(&self, page: Page) -> Page {
        let rewards = self.setting.rewards.as_ref().filter(|_| self.recovers.is_some());
        let Some(Ok(sheet)) = rewards.map(crate::Scenario::rewards) else { return page };
        let model = self
            .setting
            .replay(sheet.rewards())
            .and_then(|replay| replay.model(&self.setting.change));
        let Ok(model) = model else { return page };
        let study = Study::of_facility(&model, sheet.rewards()).with_promises(sheet.promises());
        gain_by_load(page, &study, &self.setting.policy, &self.unit())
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
    fn text(&self, wording: Wording) -> String {
        let advice = self.advice().map(|advice| advice + "\n\n").unwrap_or_default();
        let misses = self.check().map(|check| check.text());
        block(self.heading(), &self.rules)
            + &advice
            + &facts(&self.facts(wording))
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
        let page = self.with_load_curve(self.beside().add_to(page));
        let page = self.inferred.chart().into_iter().fold(page, |page, chart| {
            page.heading("The speed that the log shows").figures([chart])
        });
        let page = self.check().iter().fold(page, |page, check| check.add_to(page));
        let page = self
            .notes
            .iter()
            .fold(sections::bounds(page, &self.facts(Wording::Plain)), |page, note| {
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
