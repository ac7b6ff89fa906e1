//! The job `inspect`.

use std::path::Path;
use std::sync::Arc;

use qr_log::{Cycle, Period, Records, Summary, unit_name};
use qr_sim::internal::count_customers;

use super::log::remarks;
use crate::results::{ArrivalCycle, Inspected, LoggedClass, LoggedCounts, SkippedRows};
use crate::{Error, LogFormat, LogSource, Message, Result, Scenario, files};

/// The options of [`inspect`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct InspectOptions {
    /// How to read the log.
    pub log: LogFormat,
    /// A rewards file, of which only `[log]` and the classes' names, paths and retries are read.
    pub rewards: Option<Scenario>,
}

/// Reads a log, and says what is in it and what was left out.
pub fn inspect(source: &LogSource, options: &InspectOptions) -> Result<Inspected> {
    let records = source.read(&options.log, options.rewards.as_ref())?;
    let (names, rows, cycles) = (records.class_names(), records.rows(), records.cycles());
    let sheet = options.rewards.as_ref().map(Scenario::rewards).transpose()?;
    let stated = sheet.map(|sheet| sheet.stated().clone()).unwrap_or_default();
    let (notes, mut warnings) = remarks(&records);
    warnings.extend(cycles.iter().map(|cycle| Message::from(cycle.describe(names))));
    let [first, last] = [rows[0].arrival(), rows[rows.len() - 1].arrival()];
    let stamp = |time| records.calendar().map(|calendar| calendar.local(time).to_string());
    let class = |(name, summary): (&String, Summary)| LoggedClass {
        name: name.clone(),
        counts: counts(summary, &records),
    };
    Ok(Inspected {
        rows: records.rows_read(),
        skipped: records.rows_read() - rows.len(),
        skipped_by_reason: skipped(&records),
        counts: counts(records.summary(), &records),
        customers: count_customers(&records, &stated)
            .map_err(|error| Error::explain(error, names))?,
        classes: names.iter().zip(records.class_summaries()).map(class).collect(),
        time_unit: records.time_unit().map(unit_name),
        span: last - first,
        first_arrival: stamp(first),
        last_arrival: stamp(last),
        hourly_rates: records.hourly_rates(None),
        cycles: cycles.iter().map(|cycle| arrival_cycle(cycle, names)).collect(),
        warnings,
        notes,
        log_name: source.short_name(),
        records: Arc::new(records),
    })
}

fn counts(summary: Summary, records: &Records) -> LoggedCounts {
    let Summary { arrivals, completed, abandoned, rejected, present, .. } = summary;
    let Summary { mean_sojourn, mean_wait, mean_service, .. } = summary;
    LoggedCounts {
        arrivals,
        completed,
        abandoned,
        rejected,
        present,
        mean_sojourn,
        mean_wait,
        mean_service,
        mean_work: mean_service.filter(|_| records.is_trace()),
    }
}

fn skipped(records: &Records) -> Vec<SkippedRows> {
    let entry = |one: &qr_log::Skipped| SkippedRows {
        reason: one.reason().into(),
        rows: one.rows(),
        first_line: one.first_line(),
        first_file: one.first_file().map(files::short_name),
    };
    records.skipped().iter().map(entry).collect()
}

fn arrival_cycle(cycle: &Cycle, names: &[String]) -> ArrivalCycle {
    let [least_rate, greatest_rate] = cycle.rates();
    ArrivalCycle {
        period: if cycle.period() == Period::Day { "day" } else { "week" }.into(),
        class: cycle.class().map(|class| names[class].clone()),
        least_rate,
        greatest_rate,
    }
}

impl Inspected {
    /// The customers that were read.
    pub fn records(&self) -> &Records {
        &self.records
    }

    /// Writes them as CSV that reads back the same with no options.
    pub fn save_log(&self, path: impl AsRef<Path>) -> Result {
        files::stream(path.as_ref(), |file| {
            let written = self.records.write_csv(file);
            super::log::checkpoint().map(|()| written)
        })
    }
}
