//! A log once it is read.

use std::time::Duration;

use crate::calendar::Calendar;
use crate::lines::Program;
use crate::row::Row;

/// The customers of a log, in order of arrival, with all that the reader has to say about them.
///
/// A customer takes 24 bytes, 16 more where waits are known, and 8 more where clients are.
#[derive(Clone, Debug, PartialEq)]
pub struct Records {
    pub(crate) class_names: Vec<String>,
    pub(crate) rows: Vec<Row>,
    /// Each of these is empty or as long as `rows`. An unknown length of time is not a number.
    pub(crate) waits: Vec<f64>,
    pub(crate) services: Vec<f64>,
    pub(crate) priorities: Vec<i32>,
    pub(crate) askers: Vec<Asker>,
    pub(crate) is_trace: bool,
    pub(crate) program: Option<&'static Program>,
    pub(crate) time_unit: Option<Duration>,
    pub(crate) calendar: Option<Calendar>,
    pub(crate) origin: f64,
    pub(crate) skipped: Vec<Skipped>,
    pub(crate) notes: Vec<String>,
    pub(crate) warnings: Vec<String>,
}

/// Digests of who asked, and of the URL asked for; 0 where it is not known.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Asker {
    pub(crate) client: u32,
    pub(crate) request: u32,
}

impl Records {
    /// The names of the classes, by number.
    pub fn class_names(&self) -> &[String] {
        &self.class_names
    }

    /// The customers, of whom there is at least one. Those who arrive together keep the file's order.
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// The customers alone.
    pub fn into_rows(self) -> Vec<Row> {
        self.rows
    }

    /// Whether the log tells waiting from service.
    pub fn has_waits(&self) -> bool {
        !self.waits.is_empty()
    }

    /// How long the customer in `row` waited, until service or abandonment. `None` if it was
    /// rejected or still waits, or if the log does not tell.
    #[inline]
    pub fn wait(&self, row: usize) -> Option<f64> {
        self.waits.get(row).copied().filter(|wait| !wait.is_nan())
    }

    /// How long the customer in `row` was served, if it completed and the log tells.
    #[inline]
    pub fn service(&self, row: usize) -> Option<f64> {
        self.services.get(row).copied().filter(|service| !service.is_nan())
    }

    /// Whether the customer in `row`, who abandoned, may have done so after its service began.
    pub(crate) fn was_started(&self, row: usize) -> bool {
        /// A wait that is this little short of the stay may only be rounded.
        const ROUNDING: f64 = 0.002;
        let stay = self.rows[row].end() - self.rows[row].arrival();
        !self.has_waits() || self.wait(row).is_some_and(|wait| wait < (1.0 - ROUNDING) * stay)
    }

    /// Whether a column of priorities was read.
    pub fn has_priorities(&self) -> bool {
        !self.priorities.is_empty()
    }

    /// The priority of the customer in `row`, if priorities were read.
    #[inline]
    pub fn priority(&self, row: usize) -> Option<i32> {
        self.priorities.get(row).copied()
    }

    /// Whether a column of clients was read.
    pub fn has_clients(&self) -> bool {
        !self.askers.is_empty()
    }

    /// A number that the rows of one client share, if the client in `row` is known. It is a 32-bit
    /// digest, so two clients share one by rare chance. The log's own text is not kept.
    #[inline]
    pub fn client(&self, row: usize) -> Option<u32> {
        self.askers.get(row).map(|asker| asker.client).filter(|&digest| digest != 0)
    }

    /// Likewise for the whole URL, where the log has both clients and URLs.
    #[inline]
    pub fn request(&self, row: usize) -> Option<u32> {
        self.askers.get(row).map(|asker| asker.request).filter(|&digest| digest != 0)
    }

    /// Whether the log has only arrivals and their work. Each row is then as if served at once.
    pub fn is_trace(&self) -> bool {
        self.is_trace
    }

    /// Forgets the waits of a proxy that made hardly anyone wait, as its servers then hold the
    /// queue where the log cannot see it. True if it did.
    #[doc(hidden)]
    pub fn forget_idle_queue(&mut self) -> bool {
        /// In seconds. The proxy's clock ticks in milliseconds.
        const NO_WAIT: f64 = 0.0025;
        const RARE: f64 = 0.001;
        let unit = self.time_unit.map_or(1.0, |unit| unit.as_secs_f64());
        let waited = self.waits.iter().filter(|&&wait| wait * unit > NO_WAIT).count();
        let is_idle = self.program.is_some_and(|program| program.has_optional_queue)
            && (waited as f64) < RARE * self.waits.len() as f64;
        if is_idle {
            (self.waits, self.services) = (Vec::new(), Vec::new());
        }
        is_idle
    }

    /// What a time of 1 is; `None` for plain numbers whose unit nobody stated.
    pub fn time_unit(&self) -> Option<Duration> {
        self.time_unit
    }

    /// The wall clock, if times are dates. Time 0 is then the whole second of the file's first
    /// arrival, so a file that is out of order has negative times.
    pub fn calendar(&self) -> Option<&Calendar> {
        self.calendar.as_ref()
    }

    /// What was taken off the times, if they are numbers that stand for dates. Otherwise 0.
    pub fn origin(&self) -> f64 {
        self.origin
    }

    /// The rows below the header that are not blank: the customers, and those left out.
    pub fn rows_read(&self) -> usize {
        self.rows.len() + self.skipped.iter().map(Skipped::rows).sum::<usize>()
    }

    /// The rows left out, by reason.
    pub fn skipped(&self) -> &[Skipped] {
        &self.skipped
    }

    /// What the reader passed over or had to assume, with placeholders for a
    /// [`Wording`](qr_input::Wording).
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Signs that the log was misread or is damaged, likewise with placeholders.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// The rows that were left out for one reason.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Skipped {
    pub(crate) reason: String,
    pub(crate) rows: usize,
    pub(crate) first_line: usize,
    pub(crate) first_file: Option<String>,
}

impl Skipped {
    /// Why: `totals`, `units`, `repeated header`, `rule`, `job step`, the conditions that they
    /// matched, as `outcome=PHANTOM`, or what they are in a server's log, as `health checks`.
    pub fn reason(&self) -> &str {
        &self.reason
    }

    /// How many.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The line of the first.
    pub fn first_line(&self) -> usize {
        self.first_line
    }

    /// The file of that line, if the log has several.
    pub fn first_file(&self) -> Option<&str> {
        self.first_file.as_deref()
    }
}
