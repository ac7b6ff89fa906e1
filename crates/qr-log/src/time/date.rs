//! Dates whose order of day, month and year is open, and how the rest of a file settles it.

use jiff::civil::Date;
use qr_input::InputError;

use crate::calendar::{DAY, civil, day_number};
use crate::format::DateOrder::{self, DayFirst, MonthFirst, YearFirst};

const ORDERS: [DateOrder; 3] = [DayFirst, MonthFirst, YearFirst];
/// As in `strptime`, the years 69 to 99 fall in the 1900s.
const PIVOT_YEAR: i16 = 69;
const YEAR: i64 = 365;
/// Taking days for years stretches a log many times over. The year is taken to come last, as it
/// mostly does, if the other order stretches the log this much, and first only on more evidence.
const STRETCH_FOR_YEAR_LAST: i64 = 3;
const STRETCH_FOR_YEAR_FIRST: i64 = 10;

/// A date as it is written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Written {
    /// Its number, from 1970.
    Day(i64),
    /// Its number under each order that makes it a date, and the mark between its parts.
    Open([Option<i32>; 3], u8),
}

/// One of the numbers of a date, and how many digits it has.
pub(super) type Part = (i16, usize);

#[inline]
fn day((year, digits): Part, month: i16, day: i16) -> Option<i64> {
    let year = match digits {
        4 => year,
        2 => year + if year < PIVOT_YEAR { 2000 } else { 1900 },
        _ => return None,
    };
    Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok().map(day_number)
}

impl Written {
    /// Three numbers with `mark` between them.
    #[inline]
    pub(super) fn numeric([a, b, c]: [Part; 3], mark: u8) -> Option<Self> {
        if a.1 == 4 {
            return day(a, b.0, c.0).map(Self::Day);
        }
        Self::open([day(c, b.0, a.0), day(c, a.0, b.0), day(a, b.0, c.0)], mark)
    }

    /// A month by name, and two numbers, which it may stand between.
    pub(super) fn named(month: i16, [a, b]: [Part; 2], is_between: bool) -> Option<Self> {
        let (year_last, year_first) = (day(b, month, a.0), day(a, month, b.0));
        match (a.1, b.1) {
            (4, _) => year_first.map(Self::Day),
            (2, 2) if is_between => Self::open([year_last, year_last, year_first], b' '),
            _ => year_last.map(Self::Day),
        }
    }

    fn open(days: [Option<i64>; 3], mark: u8) -> Option<Self> {
        (days != [None; 3]).then(|| Self::Open(days.map(|day| day.map(|day| day as i32)), mark))
    }

    /// Its number under `order`; with none, only if it has a single reading.
    #[inline]
    pub(super) fn under(self, order: Option<DateOrder>) -> Option<i64> {
        match (self, order) {
            (Self::Day(day), _) => Some(day),
            (Self::Open(days, _), Some(order)) => days[order as usize].map(i64::from),
            (Self::Open([Some(day), _, None], b'.'), None) => Some(day.into()),
            (Self::Open(days, _), None) => {
                let first = days.into_iter().flatten().next()?;
                days.into_iter().flatten().all(|day| day == first).then_some(first.into())
            }
        }
    }
}

/// What the dates of a file show of their order.
#[derive(Debug, Default)]
pub(crate) struct OrderEvidence {
    /// Under each order that fits every date so far, the first and the last day.
    spans: [Option<[i64; 2]>; 3],
    /// The first open date, with its line.
    first: Option<(Written, String, usize)>,
    /// The first that reads differently with the day or the month first.
    swappable: Option<(String, usize)>,
}

impl OrderEvidence {
    pub(super) fn add(&mut self, date: Written, cell: &str, line: usize) {
        let Written::Open(days, _) = date else { return };
        let widened = ORDERS.map(|order| {
            let day = date.under(Some(order))?;
            let [low, high] =
                if self.first.is_some() { self.spans[order as usize]? } else { [day; 2] };
            Some([low.min(day), high.max(day)])
        });
        // A date that fits no order left is a fault, which reading its row will name.
        if widened != [None; 3] {
            self.spans = widened;
            self.first.get_or_insert_with(|| (date, cell.into(), line));
            if days[0] != days[1] {
                self.swappable.get_or_insert_with(|| (cell.into(), line));
            }
        }
    }

    /// The orders that fit the dates, less those that stretch the log beyond belief.
    fn plausible(&self) -> Vec<DateOrder> {
        let span = |order: DateOrder| self.spans[order as usize].map(|[low, high]| high - low);
        let stretches = |long: i64, short: i64, factor| long >= YEAR && long > factor * short;
        let year_last = [DayFirst, MonthFirst].into_iter().filter_map(span).min();
        let is_year_first = year_last.zip(span(YearFirst)).and_then(|(last, first)| {
            if stretches(last, first, STRETCH_FOR_YEAR_FIRST) {
                return Some(true);
            }
            stretches(first, last, STRETCH_FOR_YEAR_LAST).then_some(false)
        });
        let fits = |&order: &DateOrder| {
            span(order).is_some() && is_year_first.is_none_or(|first| first == (order == YearFirst))
        };
        ORDERS.into_iter().filter(fits).collect()
    }

    /// Whether there is no need to read on.
    pub(crate) fn is_settled(&self) -> bool {
        self.plausible().len() <= 1
    }

    /// The order, if any date needs one, and a note if the year's place was not certain.
    pub(crate) fn order(&self) -> Result<(Option<DateOrder>, Option<String>), InputError> {
        let Some((date @ Written::Open(_, mark), cell, line)) = &self.first else {
            return Ok((None, None));
        };
        let mut orders = self.plausible();
        // On a single day no time depends on it, and only dashes are usual with the year first.
        if orders.len() > 1 && *mark != b'-' && self.spans[2].is_some_and(|[low, high]| low == high)
        {
            orders.retain(|&order| order != YearFirst);
        }
        // Dates with points have the day first wherever they are used.
        if orders.contains(&DayFirst) && (*mark == b'.' || self.swappable.is_none()) {
            orders.retain(|&order| order != MonthFirst);
        }
        let [order] = orders[..] else {
            let (cell, line) = match &self.swappable {
                Some((cell, line)) if !orders.contains(&YearFirst) => (cell, line),
                _ => (cell, line),
            };
            return Err(ambiguous(cell, &orders).on_line(*line));
        };
        let was_open = self.spans[2].is_some() && self.spans[..2] != [None; 2];
        let note = date.under(Some(order)).filter(|_| was_open).map(|day| {
            let date = civil(day * DAY).date();
            format!("read `{cell}` as on {date}; {{date_order}} changes that")
        });
        Ok((Some(order), note))
    }
}

fn ambiguous(cell: &str, orders: &[DateOrder]) -> InputError {
    let parts: Vec<&str> =
        orders.iter().map(|&order| ["day", "month", "year"][order as usize]).collect();
    let options: Vec<String> =
        parts.iter().map(|part| format!("{{date_order={part}-first}}")).collect();
    let cause = format!(
        "the date `{cell:.60}` is ambiguous, and no row shows whether the {} comes first",
        parts.join(" or the ")
    );
    InputError::new(cause, format!("pass {}", options.join(" or ")))
}
