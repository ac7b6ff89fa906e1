//! Writes a log in the form that needs no options to read.

use std::fmt::Write as _;
use std::io::{self, Write};
use std::time::Duration;

use qr_input::is_interrupted;

use crate::records::Records;
use crate::time::{UNIT_COLUMN, unit_name};

/// A spreadsheet takes a cell that starts with one of these for a formula.
pub(crate) const FORMULA_MARKS: [char; 4] = ['=', '+', '-', '@'];

impl Records {
    /// Writes the customers as CSV that reads back the same under the default format: `class`,
    /// `arrival`, `exit` and `outcome`; `wait`, `service` and `priority` where they are known; and
    /// `time_unit` where the numbers would not otherwise tell it. A trace has `work` in place of
    /// the exit, the wait and the service. Clients and URLs are never written.
    pub fn write_csv(&self, mut sink: impl Write) -> io::Result<()> {
        self.write_rows(&mut sink)
    }

    fn write_rows(&self, sink: &mut dyn Write) -> io::Result<()> {
        let is_implied = self.calendar.is_some()
            && self.services.is_empty()
            && self.time_unit == Some(Duration::from_secs(1));
        let unit = self.time_unit.filter(|_| !is_implied).map(unit_name);
        let has_waits = self.has_waits() && !self.is_trace;
        let optional = [
            ("exit", !self.is_trace),
            ("outcome", true),
            ("wait", has_waits),
            (if self.is_trace { "work" } else { "service" }, self.has_waits()),
            ("priority", self.has_priorities()),
            (UNIT_COLUMN, unit.is_some()),
        ];
        let present = optional.iter().filter(|(_, is_known)| *is_known).map(|&(name, _)| name);
        let mut file = csv::Writer::from_writer(sink);
        file.write_record(["class", "arrival"].into_iter().chain(present))?;
        let names: Vec<String> = self.class_names.iter().map(|name| as_text(name)).collect();
        let mut cell = String::new();
        for (k, row) in self.rows.iter().enumerate() {
            if is_interrupted() {
                return Err(io::Error::other("interrupted"));
            }
            file.write_field(&names[row.class()])?;
            for time in
                std::iter::once(Some(row.arrival())).chain((!self.is_trace).then(|| row.exit()))
            {
                match &self.calendar {
                    Some(calendar) => put(&mut file, &mut cell, time.map(|t| calendar.local(t)))?,
                    None => put(&mut file, &mut cell, time)?,
                }
            }
            file.write_field(row.outcome().word())?;
            if has_waits {
                put(&mut file, &mut cell, self.wait(k))?;
            }
            if self.has_waits() {
                put(&mut file, &mut cell, self.service(k))?;
            }
            if self.has_priorities() {
                put(&mut file, &mut cell, self.priority(k))?;
            }
            file.write_record(&unit)?;
        }
        file.flush()
    }
}

/// Writes a value, or an empty cell, by way of a `buffer` that is reused.
fn put(
    file: &mut csv::Writer<impl Write>,
    buffer: &mut String,
    value: Option<impl std::fmt::Display>,
) -> io::Result<()> {
    buffer.clear();
    value.map_or(Ok(()), |value| write!(buffer, "{value}")).map_err(io::Error::other)?;
    Ok(file.write_field(buffer.as_str())?)
}

fn as_text(name: &str) -> String {
    if name.trim_start().starts_with(FORMULA_MARKS) { format!("'{name}") } else { name.into() }
}
