//! A log, its rewards and its timeline, as `replay` and `calibrate` take them.

use qr_core::{Promise, Resource, Rewards};
use qr_input::ClassPaths;
use qr_log::infer::{Repeat, Timeline};
use qr_log::{Outcome, Records, Row, unit_named};
use qr_report::significant;
use qr_sim::replay::{Findings, History};
use serde::{Deserialize, Deserializer};

use crate::jobs::log::{LogFormat, LogSource, remarks};
use crate::{Error, Message, Result, Scenario};

/// As many as a scenario may have.
const MAX_CLASSES: usize = 500;
const MAX_SERVERS: f64 = 1e9;

pub(in crate::jobs) struct Reading {
    pub(in crate::jobs) log_name: String,
    pub(in crate::jobs) records: Records,
    pub(in crate::jobs) timeline: Timeline,
    pub(in crate::jobs) findings: Findings,
    pub(in crate::jobs) rewards: Rewards,
    pub(in crate::jobs) promises: Vec<Promise>,
    pub(in crate::jobs) paths: ClassPaths,
    /// Whether the log had waits, but of a queue that was not in use.
    pub(in crate::jobs) has_idle_queue: bool,
    pub(in crate::jobs) notes: Vec<Message>,
    pub(in crate::jobs) warnings: Vec<Message>,
}

impl Reading {
    pub(in crate::jobs) fn new(
        source: &LogSource,
        format: &LogFormat,
        rewards: Option<&Scenario>,
        servers: Option<f64>,
        [period, cycle]: [Option<&str>; 2],
    ) -> Result<Self> {
        let sheet = rewards.map(Scenario::rewards).transpose()?;
        let mut records = source.read(format, rewards)?;
        let has_idle_queue = records.forget_idle_queue();
        if records.class_names().len() > MAX_CLASSES {
            let cause = format!(
                "the log has {} classes, and the limit is {MAX_CLASSES}",
                records.class_names().len()
            );
            return Err(Error::bad_input(
                cause,
                "merge classes that are alike, or choose another {class_column}",
            ));
        }
        if !records.rows().iter().any(|row| row.outcome() == Outcome::Completed) {
            let hint = "give a longer log, or name the outcome's word with {completed}";
            return Err(Error::bad_input(
                "nobody in the log completes, so it does not tell how long service takes",
                hint,
            ));
        }
        let period = period.map(|text| length(&records, "period", text)).transpose()?;
        let repeat = cycle.map(|text| repeat(&records, text)).transpose()?;
        let timeline = Timeline::new(&records, period, repeat)?;
        let stated = sheet.as_ref().map(|sheet| sheet.stated().clone()).unwrap_or_default();
        if servers.is_some() && stated.speed.is_some() && !records.has_waits() {
            let cause =
                "the rewards file states a `speed`, which takes the place of shared servers";
            return Err(Error::bad_input(cause, "remove it, or drop {servers}"));
        }
        let findings = Findings::given(&records, &timeline, &stated, servers)
            .map_err(|error| Error::explain(error, records.class_names()))?;
        let timeline = match findings.retries() {
            0 => timeline,
            _ => Timeline::until(&records, period, repeat, findings.last_customer(&records))?,
        };
        let (mut notes, mut warnings) = remarks(&records);
        notes.extend(has_idle_queue.then(|| "hardly anyone waited in the proxy's queue, so any waiting was inside the servers, where the log cannot see it".into()));
        warnings.extend(caveats(&records, &findings));
        let present = records.rows().iter().filter(|row| row.outcome() == Outcome::Present).count();
        notes.extend((present > 0).then(|| {
            format!("{present} customer(s) had not left when the log ended, and are in no figure")
                .into()
        }));
        let paths = sheet.as_ref().map(|sheet| sheet.paths().clone()).unwrap_or_default();
        let (rewards, promises) = sheet
            .map(|sheet| (sheet.rewards().clone(), sheet.promises().into()))
            .unwrap_or_default();
        Ok(Self {
            log_name: source.short_name(),
            records,
            timeline,
            findings,
            rewards,
            promises,
            paths,
            has_idle_queue,
            notes,
            warnings,
        })
    }

    pub(in crate::jobs) fn history(&self) -> History<'_> {
        History::new(&self.records, &self.timeline, &self.rewards)
            .with_promises(&self.promises)
            .with_findings(&self.findings)
    }

    /// Whether the log's servers are shared or slowed, or its clients time out.
    pub(in crate::jobs) fn can_collapse(&self) -> bool {
        let system = self.findings.system();
        system.resource == Resource::SharedServers
            || system.speed.is_some()
            || system.classes.iter().any(|class| class.timeout.is_some())
    }

    /// Why one speed does not fit all the classes, if it does not.
    pub(in crate::jobs) fn discord(&self) -> Option<String> {
        let (class, ratio) = self.findings.discord()?;
        let (factor, side) = if ratio > 1.0 { (ratio, "more") } else { (ratio.recip(), "less") };
        Some(format!(
            "one speed does not fit all the classes: under it, class `{}` would need {} times {side} work when many \
             are in service than when few are",
            self.records.class_names()[class],
            significant(factor, 2)
        ))
    }

    /// Fails if the log is a trace of sizes, and nothing `is_given` to serve it.
    pub(in crate::jobs) fn require_service(&self, is_given: bool, remedy: &str) -> Result {
        if self.records.is_trace() && !is_given {
            return Err(Error::bad_input(
                "a trace of sizes does not show how many servers there were",
                remedy,
            ));
        }
        Ok(())
    }

    pub(in crate::jobs) fn explain(&self, error: qr_sim::Error) -> Error {
        Error::explain(error, self.records.class_names())
            .if_too_large("merge classes that are alike")
    }
}

/// What the log holds that a model takes for something else.
fn caveats(records: &Records, findings: &Findings) -> Vec<Message> {
    const FEW: f64 = 0.01;
    // A wait that is a little short of the stay may only be rounded.
    let left_in_service = |&(k, row): &(usize, &Row)| {
        let stay = row.end() - row.arrival();
        row.outcome() == Outcome::Abandoned
            && !findings.timed_out(records, k)
            && (!records.has_waits() || records.wait(k).is_some_and(|wait| wait < 0.5 * stay))
    };
    let cut_short = records.rows().iter().enumerate().filter(left_in_service).count();
    let is_many = cut_short as f64 > FEW * records.rows().len() as f64;
    Message::all([
        (
            records.is_trace(),
            "the log has no exits, so the observed figures are those of serving everyone at once, and nothing checks the model",
        ),
        (
            !records.has_waits() && is_many,
            &format!(
                "without waits, patience cannot be told, so the {cut_short} who abandoned with no common timeout are \
                 modelled as served; add a column `wait` or name yours with {{wait_column}}, or state a `timeout`"
            ),
        ),
        (
            records.has_waits() && is_many,
            &format!(
                "{cut_short} customer(s) gave up during service, but are modelled as leaving the queue at the end of their wait"
            ),
        ),
    ])
}

pub(in crate::jobs) fn require_servers(servers: Option<f64>) -> Result {
    match servers {
        Some(servers) if !(servers > 0.0 && servers <= MAX_SERVERS) => Err(Error::bad_input(
            format!("there cannot be {servers} servers"),
            "give {servers} a number above 0 and up to 1e9, or leave it out to have them inferred",
        )),
        _ => Ok(()),
    }
}

/// The warning for a log in which even those who find servers free wait this `delay`.
pub(in crate::jobs) fn delay_warning(delay: f64) -> Option<Message> {
    (delay > 0.0).then(|| {
        let delay = significant(delay, 3);
        format!("customers who found servers free still waited about {delay}; that delay is no queue, and is not modelled").into()
    })
}

/// A length in the log's unit of time, from a plain number or from one such as `30m`.
fn length(records: &Records, option: &str, text: &str) -> Result<f64> {
    if let Some(number) =
        text.trim().parse().ok().filter(|&number: &f64| number > 0.0 && number.is_finite())
    {
        return Ok(number);
    }
    let Some(length) = unit_named(text) else {
        let words = if option == "cycle" { "`day`, `week`, `none`, " } else { "" };
        return Err(Error::bad_input(
            format!("`{text}` is no length of time"),
            &format!(
                "give {{{option}}} {words}a length such as 30m or 2h, or a positive number in the log's unit"
            ),
        ));
    };
    let unit = records.time_unit().ok_or_else(|| {
        Error::bad_input(
            format!("the log's times are plain numbers, so `{text}` is not known in their unit"),
            &format!(
                "give that unit, as in {{time_unit=minutes}}, or give {{{option}}} as a number"
            ),
        )
    })?;
    Ok(length.as_secs_f64() / unit.as_secs_f64())
}

fn repeat(records: &Records, text: &str) -> Result<Repeat> {
    Ok(match text.trim().to_lowercase().as_str() {
        "day" => Repeat::Day,
        "week" => Repeat::Week,
        "none" => Repeat::Never,
        _ => Repeat::Every(length(records, "cycle", text)?),
    })
}

/// Takes a number for its text.
pub(in crate::jobs) fn text_or_number<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> std::result::Result<Option<String>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "a length such as \"30m\", or a number")]
    enum Length {
        Text(String),
        Number(f64),
    }
    Ok(Option::deserialize(deserializer)?.map(|length| match length {
        Length::Text(text) => text,
        Length::Number(number) => number.to_string(),
    }))
}
