//! One draw of a replay, written as a log.

use std::path::Path;

use qr_log::unit_name;
use qr_report::Cell;
use qr_sim::internal::Traced;

use crate::jobs::simulate::Entry;
use crate::results::Replayed;
use crate::{Error, Result, files};

impl Replayed {
    /// Writes one draw of the replay of the whole log, with a row for each of the log's in order of
    /// arrival. Where clients retry, it has a row for each of the replay's own tries, and their `client`.
    pub fn save_log(&self, path: impl AsRef<Path>) -> Result {
        let (records, names) = (&self.setting.records, self.setting.records.class_names());
        let tries = (self.setting.replay(&qr_core::Rewards::default()))
            .and_then(|replay| replay.with_seed(self.seed).trace_tries(&self.setting.change))
            .map_err(|error| Error::explain(error, names))?;
        let names: Vec<String> =
            names.iter().map(|name| Cell::from(name.as_str()).to_csv()).collect();
        let (heading, unit) = records
            .time_unit()
            .map(|unit| (",time_unit", format!(",{}", unit_name(unit))))
            .unwrap_or_default();
        let stamp = |time: f64| {
            records
                .calendar()
                .map_or_else(|| time.to_string(), |calendar| calendar.local(time).to_string())
        };
        let has_waits = self.replayed.outcomes.mean_wait.is_some();
        let has_clients = self.replayed.classes.iter().any(|class| class.tries.is_some());
        files::stream(path.as_ref(), |file| {
            let (wait, client) =
                (Entry(has_waits, Some("wait")), Entry(has_clients, Some("client")));
            let mut written = writeln!(file, "class,arrival,exit,outcome{wait}{client}{heading}");
            for Traced { row, wait, client } in &tries {
                crate::jobs::log::checkpoint()?;
                let (name, arrival) = (&names[row.class()], stamp(row.arrival()));
                let (exit, outcome) =
                    (row.exit().map(stamp).unwrap_or_default(), row.outcome().word());
                let (wait, client) = (Entry(has_waits, *wait), Entry(has_clients, Some(client)));
                written = written.and_then(|()| {
                    writeln!(file, "{name},{arrival},{exit},{outcome}{wait}{client}{unit}")
                });
            }
            Ok(written)
        })
    }
}
