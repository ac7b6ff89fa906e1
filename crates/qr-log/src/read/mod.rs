//! Reads a log: finds its columns, surveys its times, and then makes a customer of each row.

mod customer;
mod ending;
mod filter;
mod layout;
mod open;
mod overlap;
mod reading;
mod remarks;
mod routes;
mod sample;
mod slurm;
mod stay;
mod store;
mod survey;
mod table;
mod units;
pub(crate) mod words;

use std::io::{Read, Seek};

use qr_input::InputError;

use self::filter::Filter;
use self::layout::Layout;
use self::open::{File, Opened};
use self::reading::Reading;
use self::survey::Survey;
use self::table::Table;
use self::units::Units;
use crate::format::LogFormat;
use crate::records::Records;
use crate::time::Clock;

/// Each file stays open while the log is read.
const MAX_FILES: usize = 500;

impl Records {
    /// Reads a log from delimited text, JSON Lines, an Excel workbook or a server's own lines,
    /// gzipped or not. Text is streamed. If the caller's [`Interrupt`](qr_input::Interrupt) is
    /// raised, this soon fails.
    pub fn read(source: impl Read + Seek, format: &LogFormat) -> Result<Self, InputError> {
        Self::from_files(vec![File::open(None, source, format)?], format)
    }

    /// Reads one log from several files, such as its rotations, in any order. Each comes with the
    /// name that messages call it. Rows that two files share count once, with a warning.
    pub fn read_all(
        sources: Vec<(String, impl Read + Seek)>,
        format: &LogFormat,
    ) -> Result<Self, InputError> {
        if sources.len() > MAX_FILES {
            let cause =
                format!("the log has {} files, and the limit is {MAX_FILES}", sources.len());
            return Err(InputError::new(cause, "join some of them, or keep a shorter period"));
        }
        let has_several = sources.len() > 1;
        let open = |(name, source)| File::open(has_several.then_some(name), source, format);
        Self::from_files(sources.into_iter().map(open).collect::<Result<_, _>>()?, format)
    }

    fn from_files(files: Vec<File<'_>>, format: &LogFormat) -> Result<Self, InputError> {
        let Opened { mut table, format, notes } = open::open(files, format)?;
        Self::from_table(&mut table, &format, notes).map_err(|error| table.locate_error(error))
    }

    fn from_table(
        table: &mut Table<'_>,
        format: &LogFormat,
        notes: Vec<String>,
    ) -> Result<Self, InputError> {
        let mut layout = Layout::find(table, format)?;
        let filter = Filter::new(table, &layout, format)?;
        let mut survey = Survey::take(table, &mut layout, &filter, format)?;
        let clock = survey.clock(&layout)?;
        let units = Units::settle(&mut survey, &clock, table, &layout)?;
        order_files(table, &layout, &clock)?;

        let mut reading = Reading::new(table, &layout, survey, clock, units);
        reading.take_rows(table, &filter)?;
        Ok(reading.finish(table, &filter, notes))
    }
}

/// Puts the files in order of their first times, so that the order they were given in cannot matter.
fn order_files(table: &mut Table<'_>, layout: &Layout, clock: &Clock) -> Result<(), InputError> {
    if table.file_count() == 1 {
        return Ok(());
    }
    let mut starts = Vec::new();
    for file in 0..table.file_count() {
        table.read_in_order(vec![file])?;
        let mut start = None;
        while start.is_none() && table.advance()? {
            start = clock.instant(layout.times(table));
        }
        starts.push(start.unwrap_or(f64::INFINITY));
    }
    let mut order: Vec<usize> = (0..starts.len()).collect();
    order.sort_by(|&a, &b| {
        starts[a].total_cmp(&starts[b]).then(table.file_name(a).cmp(table.file_name(b)))
    });
    table.read_in_order(order)
}
