//! A log, as the estimators take it.

use std::io::{Read, Seek};

use qr_core::InputError;
use qr_core::validate::require;
use qr_log::{Cycle, Records};

use crate::{Error, LogFormat, Outcome, Row};

/// The arrivals at a system, in order of time.
#[derive(Clone, Debug, PartialEq)]
pub struct Log {
    pub(crate) classes: usize,
    pub(crate) rows: Vec<Row>,
    notes: Vec<String>,
    cycles: Vec<Cycle>,
}

impl Log {
    /// A log of these rows, in any order.
    pub fn new(classes: usize, mut rows: Vec<Row>) -> Result<Self, Error> {
        for row in &rows {
            require(
                row.class() < classes,
                "the class of a row",
                row.class() as f64,
                "below the number of classes",
            )?;
            require(row.arrival().is_finite(), "an arrival time", row.arrival(), "finite")?;
            require(
                row.end() >= row.arrival(),
                "an exit time",
                row.end(),
                "at or after the arrival",
            )?;
        }
        // A full order, so that the order of the file cannot matter. In a tie, those who got in come first.
        let rest = |row: &Row| {
            (row.outcome() == Outcome::Rejected, row.class() as u32, row.outcome() as u8)
        };
        let order = |a: &Row, b: &Row| {
            a.arrival()
                .total_cmp(&b.arrival())
                .then_with(|| rest(a).cmp(&rest(b)))
                .then_with(|| a.end().total_cmp(&b.end()))
        };
        rayon::slice::ParallelSliceMut::par_sort_unstable_by(rows.as_mut_slice(), order);
        Ok(Self { classes, rows, notes: Vec::new(), cycles: Vec::new() })
    }

    /// Reads a log of the classes called `names`. The file is streamed, and a row takes 24 bytes.
    ///
    /// ```
    /// use qr_learn::{Log, LogFormat};
    ///
    /// let csv = "Class;Arrival;Exit;Outcome\ncalls;0,5;2,25;completed\ncalls;1;;\n";
    /// let log = Log::read(std::io::Cursor::new(csv), &["calls"], &LogFormat::default())?;
    /// assert_eq!(log.rows()[0].exit(), Some(2.25));
    /// # Ok::<(), qr_core::InputError>(())
    /// ```
    pub fn read(
        source: impl Read + Seek,
        names: &[impl AsRef<str>],
        format: &LogFormat,
    ) -> Result<Self, InputError> {
        let records = Records::read(source, &format.clone().with_classes(names).without_waits())?;
        let origin = records.origin();
        let mut log = Self::from_records(records).map_err(|error| {
            InputError::new(error.to_string(), "check the times and their units")
        })?;
        // Times that the file gives as numbers keep their values, even if they stand for dates.
        for row in log.rows.iter_mut().filter(|_| origin != 0.0) {
            let exit = row.exit().map(|exit| exit + origin);
            *row = Row::new(row.class(), row.arrival() + origin, exit, row.outcome());
        }
        Ok(log)
    }

    /// The log of `records`, with their notes, warnings and cycles.
    pub fn from_records(records: Records) -> Result<Self, Error> {
        let said = records.notes().iter().chain(records.warnings());
        let notes = said.map(|note| qr_log::Wording::Plain.apply(note)).collect();
        let (classes, cycles) = (records.class_names().len(), records.cycles());
        Ok(Self { notes, cycles, ..Self::new(classes, records.into_rows())? })
    }

    /// The daily and weekly cycles in the arrival rate of a log that was read. The estimators
    /// assume that there are none.
    pub fn cycles(&self) -> &[Cycle] {
        &self.cycles
    }

    /// The rows, by time of arrival.
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// What the reader passed over or had to assume, for the user to see.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}
