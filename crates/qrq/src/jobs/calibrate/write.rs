//! A calibration as a scenario file that a person can read and edit.

use qr_core::{Law, Promise, Resource};
use qr_input::quoted;
use qr_log::infer::Repeat;
use qr_log::unit_name;
use qr_report::significant;
use qr_sim::replay::{Calibration, Scaling};

use super::lines::{Lines, exactly, key, law, number, range, retry, servers};
use crate::jobs::replay::reading::Reading;

/// A length of period keeps enough digits for the periods to add up to the cycle.
const LENGTH_DIGITS: usize = 12;

/// What goes into the file.
pub(super) struct Draft<'a> {
    pub(super) reading: &'a Reading,
    pub(super) calibration: &'a Calibration,
    /// The classes that came.
    pub(super) classes: &'a [usize],
    pub(super) is_steady: bool,
    pub(super) has_rewards: bool,
    pub(super) has_given_servers: bool,
    pub(super) scaling: Option<Scaling>,
}

impl Draft<'_> {
    pub(super) fn text(&self) -> String {
        let mut lines = Lines::default();
        self.heading(&mut lines);
        self.model(&mut lines);
        self.classes.iter().for_each(|&class| self.class(&mut lines, class));
        self.state_rewards(&mut lines);
        self.periods(&mut lines);
        lines.0
    }

    /// The table that ends the file, once the scenario has been held against the log.
    pub(super) fn evidence(&self, arrivals: u64, misses: &[String]) -> String {
        let (mut lines, findings) = (Lines::default(), &self.reading.findings);
        lines.line("\n# What the log showed. Commands that read this file warn from it.");
        lines.line("[evidence]");
        lines.set("arrivals", arrivals.min(1_000_000_000));
        if findings.infers_speed() {
            lines.explain(
                "levels",
                format!("{:?}", findings.levels()),
                "the fewest and the most seen in service",
            );
        }
        lines.set("shows_retries", findings.knows_retries());
        let listed: String = misses.iter().map(|miss| format!("\n    {},", quoted(miss))).collect();
        lines.set("misses", format!("[{listed}{}]", if misses.is_empty() { "" } else { "\n" }));
        lines.0
    }

    /// Whether a speed takes the place of the servers.
    fn has_no_servers(&self) -> bool {
        let facility = &self.calibration.facility;
        facility.resource == Resource::SharedServers && facility.speed.is_some()
    }

    pub(super) fn kind(&self) -> &'static str {
        if self.calibration.facility.resource == Resource::Servers {
            "multi-server"
        } else {
            "processor-sharing"
        }
    }

    /// Whether the staffing is one whole number, which `[model]` can give.
    fn has_one_staffing(&self) -> bool {
        let Calibration { servers, periods, .. } = self.calibration;
        self.has_no_servers()
            || servers.value.fract() == 0.0
                && (self.is_steady || periods.iter().all(|period| period.servers == *servers))
    }

    fn heading(&self, lines: &mut Lines) {
        let Reading { records, log_name, .. } = self.reading;
        let rows = records.rows();
        let dates = records.calendar().map(|calendar| {
            let [first, last] =
                [&rows[0], &rows[rows.len() - 1]].map(|row| calendar.local(row.arrival()).date());
            format!(", from {first} to {last}")
        });
        lines.line(&format!(
            "# Calibrated on {}: {} arrivals{}.",
            quoted(log_name),
            rows.len(),
            dates.unwrap_or_default()
        ));
        if records.time_unit().is_none() {
            lines.line("# The unit of time is that of the log's numbers.");
        }
        lines.line("# Ranges in comments are 95% intervals.");
        if !self.has_rewards {
            lines.line(
                "# To look for a policy, give each class its amounts, such as `completion_reward`,",
            );
            lines.line("# `abandonment_cost`, `rejection_cost` and `holding_cost`.");
        }
        lines.set("format", 1);
        records
            .time_unit()
            .into_iter()
            .for_each(|unit| lines.set("time_unit", quoted(&unit_name(unit))));
    }

    fn model(&self, lines: &mut Lines) {
        let Calibration { facility, servers: staff, .. } = self.calibration;
        lines.line("\n[model]");
        match self.reading.records.has_waits() {
            true => lines.set("kind", quoted(self.kind())),
            false => lines.explain("kind", quoted(self.kind()), "the log has no waits"),
        }
        if self.has_one_staffing() && !self.has_no_servers() {
            let source = if self.has_given_servers {
                "as given".into()
            } else {
                format!("the log shows {}", range(*staff))
            };
            lines.explain("servers", servers(staff.value), &source);
        }
        if let Some(speed) = &facility.speed {
            lines.line("# Each point is a number in service and their total speed. Past the last, it is taken as flat.");
            lines.line("speed = [");
            let intervals = self.reading.findings.speed_intervals();
            for (k, &(level, speed)) in speed.points().iter().enumerate() {
                let interval = intervals.get(k).map(|point| format!(" # {}", range(point.1)));
                lines.line(&format!(
                    "    [{level}, {}],{}",
                    number(speed),
                    interval.unwrap_or_default()
                ));
            }
            lines.line("]");
        }
        if facility.has_proxy {
            lines.explain("proxy", true, "a try whose client has timed out is no longer counted");
        }
        if let Some(max_total) = facility.capacity.max_total() {
            lines.explain("max_total", max_total, "arrivals who found this many were rejected");
        }
    }

    fn class(&self, lines: &mut Lines, class: usize) {
        let (facility, records) = (&self.calibration.facility, &self.reading.records);
        let (customers, fitted) = (&facility.classes[class], &self.calibration.classes[class]);
        lines.line("\n[[class]]");
        lines.set("name", quoted(&records.class_names()[class]));
        let paths: Vec<String> =
            self.reading.paths.of(class).iter().map(|path| quoted(path)).collect();
        if !paths.is_empty() {
            lines.set("paths", format!("[{}]", paths.join(", ")));
        }
        if self.is_steady {
            lines.explain(
                "arrival_rate",
                number(fitted.arrival_rate.value),
                &range(fitted.arrival_rate),
            );
        }
        if self.classes.iter().any(|&other| facility.classes[other].priority != customers.priority)
        {
            let source = if records.has_priorities() {
                "the commonest in the log"
            } else {
                "from who overtakes whom"
            };
            lines.explain("priority", customers.priority, &format!("{source}; higher goes first"));
        }
        if let Some(max) = facility.capacity.max(class) {
            lines.explain("max", max, "arrivals who found this many of the class were rejected");
        }
        lines.line(&match fitted.mean_service {
            Some(mean) => format!("# The mean service is {}.", range(mean)),
            None => "# None of this class was served, so it has the service of the others.".into(),
        });
        lines.set("service", law(&customers.service));
        if let Some(patience) = &customers.patience {
            lines.line(&match (fitted.mean_patience, patience) {
                (Some(mean), _) => format!("# The mean patience is {}.", range(mean)),
                (None, Law::Exponential { .. }) => {
                    "# Too few of this class waited to tell, so it has the patience of the others."
                        .into()
                }
                (None, _) => {
                    "# Patience is by Kaplan-Meier, and extrapolated past the longest waits.".into()
                }
            });
            lines.set("patience", law(patience));
        }
        if let Some(timeout) = customers.timeout {
            lines.set("timeout", number(timeout.after));
            lines.set("on_timeout", quoted(if timeout.cancels { "cancel" } else { "continue" }));
        }
        customers.retry.iter().for_each(|own| lines.set("retry", retry(own)));
        self.amounts(lines, class);
    }

    fn amounts(&self, lines: &mut Lines, class: usize) {
        let amounts = self.reading.rewards.class(class);
        let promise: Promise = self.reading.promises.get(class).copied().unwrap_or_default();
        let paid = [
            ("admission_reward", amounts.admission_reward),
            ("completion_reward", amounts.completion_reward),
            ("rejection_cost", amounts.rejection_cost),
            ("abandonment_cost", amounts.abandonment_cost),
            ("holding_cost", amounts.holding_cost),
            ("late_cost", promise.late_cost),
        ];
        let targets = [("target_wait", promise.target_wait), ("deadline", promise.deadline)];
        let targets = targets.into_iter().filter_map(|(key, target)| Some((key, target?)));
        let limits = promise.limits().map(|(fraction, limit)| (fraction.key(), limit));
        let all =
            paid.into_iter().filter(|&(_, amount)| amount != 0.0).chain(targets).chain(limits);
        all.for_each(|(key, value)| lines.set(key, exactly(value)));
    }

    fn state_rewards(&self, lines: &mut Lines) {
        for (state, admitted, amount) in self.reading.rewards.state_rewards() {
            let mut involved = (0..state.len()).filter(|&class| state[class] > 0).chain(admitted);
            if !involved.all(|class| self.classes.contains(&class)) {
                continue;
            }
            lines.line("\n[[state_reward]]");
            lines.set(
                "state",
                format!("{:?}", self.classes.iter().map(|&class| state[class]).collect::<Vec<_>>()),
            );
            admitted.into_iter().for_each(|class| {
                lines.set("admit", quoted(&self.reading.records.class_names()[class]))
            });
            lines.set(if admitted.is_some() { "amount" } else { "rate" }, exactly(amount));
        }
    }

    fn periods(&self, lines: &mut Lines) {
        let (timeline, has_one_staffing) = (&self.reading.timeline, self.has_one_staffing());
        if self.is_steady {
            if !has_one_staffing {
                lines.line("\n[[period]]");
                lines.set("length", significant(timeline.slot_length(), LENGTH_DIGITS));
                lines.explain(
                    "servers",
                    servers(self.calibration.servers.value),
                    "a fraction is the share of the time with one more",
                );
            }
            return;
        }
        lines.line(match timeline.repeat() {
            Repeat::Day => "\n# The periods repeat every day.",
            Repeat::Week => "\n# The periods repeat every week.",
            Repeat::Every(_) => "\n# The periods repeat in a cycle.",
            _ => "\n# The log shows no cycle, so the periods follow it from start to end, and then repeat.",
        });
        if !has_one_staffing && !self.has_given_servers {
            lines.line(
                "# The servers are those in service just after a customer who waited was answered.",
            );
            lines.line("# 7.4 is 8 for 40% of the time. Where nobody waited, the log shows only a least number.");
        }
        if let Some(Scaling { factor, fits_abandonment, .. }) = self.scaling {
            let figure = if fits_abandonment { "abandonment" } else { "mean wait" };
            lines.line(&format!(
                "# Those with a range are scaled by {factor:.3}, to match the log's {figure}."
            ));
        }
        for ((name, length), period) in timeline.periods().iter().zip(&self.calibration.periods) {
            lines.line("\n[[period]]");
            lines.set("name", quoted(name));
            lines.set("length", significant(*length, LENGTH_DIGITS));
            if !has_one_staffing {
                lines.explain("servers", servers(period.servers.value), &range(period.servers));
            }
            let rate = |&class: &usize| {
                format!(
                    "{} = {}",
                    key(&self.reading.records.class_names()[class]),
                    number(period.arrival_rates[class].value)
                )
            };
            lines.set(
                "arrival_rates",
                format!("{{ {} }}", self.classes.iter().map(rate).collect::<Vec<_>>().join(", ")),
            );
        }
    }
}
