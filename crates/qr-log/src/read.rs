//! Reads a log from CSV. No row is dropped in silence, and nothing ambiguous is guessed.

use std::collections::HashMap;
use std::io::{Read, Seek};
use std::time::Duration;

use qr_input::InputError;
use qr_input::hint;

use super::rows::{Rows, fold, text};
use super::time::{number, stamp};
use super::{DateOrder, LogFormat, Outcome, Row};

const MAX_ROWS: usize = 200_000_000;
/// What programs write for an empty cell.
const BLANKS: [&str; 11] =
    ["", "-", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "\\n", "\u{2013}"];

fn is_blank(cell: &[u8]) -> bool {
    !cell.first().is_some_and(u8::is_ascii_digit)
        && BLANKS.contains(&text(cell).to_lowercase().as_str())
}

fn shown(cell: &[u8]) -> String {
    text(cell).chars().take(60).collect()
}

/// The rows of a log of the classes called `names`, in the file's order, and the reader's notes.
pub fn read(
    mut source: impl Read + Seek,
    names: &[impl AsRef<str>],
    format: &LogFormat,
) -> Result<(Vec<Row>, Vec<String>), InputError> {
    if [format.time_unit, format.number_unit].contains(&Some(Duration::ZERO)) {
        return Err(InputError::new("a unit of time cannot be 0", "give a positive one"));
    }
    let mut clock = Clock::detect(&mut Rows::open(&mut source, &format.columns)?, format)?;
    let mut classes = Words::new("class", names.iter().map(AsRef::as_ref).zip(0..).collect(), "");
    let words = format.words.iter().map(|(word, outcome)| (word.as_str(), *outcome)).collect();
    let mut outcomes =
        Words::new("outcome", words, " (--completed, --abandoned and --rejected add other words)");
    let (mut file, mut rows, mut headers) =
        (Rows::open(&mut source, &format.columns)?, Vec::new(), 0);
    while file.advance()? {
        match read_row(file.cells(), &mut classes, &mut outcomes, &mut clock) {
            Ok(row) => rows.push(row),
            Err(_) if is_header(&file, format) => headers += 1,
            Err(error) => return Err(error.on_line(file.line)),
        }
        if rows.len() > MAX_ROWS {
            return Err(InputError::new(
                format!("the log has more than {MAX_ROWS} rows, which is the limit"),
                "keep a shorter period",
            )
            .on_line(file.line));
        }
        if rows.len().is_multiple_of(1 << 20) {
            tracing::info!("reading the log: {} rows", rows.len());
        }
    }
    if rows.is_empty() {
        return Err(InputError::new(
            "the log has a header but no rows",
            "add one row for each arrival",
        ));
    }
    // Spreadsheets count days from 1900, which makes these the years 2000 to 2099.
    let serial = rows.iter().all(|row| (36_526.0..73_051.0).contains(&row.arrival));
    let notes = [
        (
            serial && !clock.dates && format.number_unit.is_none(),
            "if these times are a spreadsheet's dates, gains and holding costs are per day".into(),
        ),
        (file.titles > 0, format!("passed over {} line(s) of text above the header", file.titles)),
        (headers > 0, format!("passed over {headers} repeat(s) of the header")),
        (
            clock.dates && format.time_unit.is_none(),
            "times are dates, so gains and holding costs are per second; --time-unit changes that"
                .into(),
        ),
    ];
    Ok((rows, notes.into_iter().filter_map(|(applies, note)| applies.then_some(note)).collect()))
}

fn is_header(file: &Rows<'_>, format: &LogFormat) -> bool {
    file.cells().iter().zip(&format.columns).all(|(cell, name)| fold(&text(cell)) == fold(name))
}

fn read_row(
    [class, arrival, exit, outcome]: [&[u8]; 4],
    classes: &mut Words<'_, usize>,
    outcomes: &mut Words<'_, Outcome>,
    clock: &mut Clock,
) -> Result<Row, InputError> {
    let (class, start) = (classes.find(class)?, clock.read(arrival, "arrival")?);
    let end = if is_blank(exit) { None } else { Some(clock.read(exit, "exit")?) };
    if end.is_some_and(|end| end < start) {
        let cause =
            format!("the exit `{}` is before the arrival `{}`", shown(exit), shown(arrival));
        return Err(InputError::new(
            cause,
            "correct one of them; if the clocks changed that night, give times with their zone",
        ));
    }
    match outcomes.find(outcome) {
        Ok(outcome) => Ok(Row::new(class, start, end, outcome)),
        Err(_) if end.is_none() && (is_blank(outcome) || fold(&text(outcome)) == "present") => {
            Ok(Row::new(class, start, None, Outcome::Present))
        }
        Err(error) => Err(error),
    }
}

/// Looks up the few distinct values of a column, each once.
struct Words<'a, T> {
    what: &'static str,
    known: Vec<(&'a str, T)>,
    advice: &'static str,
    /// The first spellings met, which are quicker to scan than to hash, and then the rest.
    common: Vec<(Vec<u8>, T)>,
    rare: HashMap<Vec<u8>, T>,
}

impl<'a, T: Copy> Words<'a, T> {
    fn new(what: &'static str, known: Vec<(&'a str, T)>, advice: &'static str) -> Self {
        Self { what, known, advice, common: Vec::new(), rare: HashMap::new() }
    }

    #[inline]
    fn find(&mut self, cell: &[u8]) -> Result<T, InputError> {
        let met = self.common.iter().find(|(spelling, _)| spelling == cell).map(|(_, value)| value);
        met.or_else(|| self.rare.get(cell)).copied().map_or_else(|| self.learn(cell), Ok)
    }

    fn learn(&mut self, cell: &[u8]) -> Result<T, InputError> {
        let word = text(cell);
        // An apostrophe is how a CSV file keeps a name from being taken for a formula.
        let bare = word.strip_prefix('\'').unwrap_or(&word);
        let exact = [word.as_str(), bare]
            .into_iter()
            .find_map(|word| self.known.iter().find(|(known, _)| known.trim() == word));
        let alike: Vec<_> =
            self.known.iter().filter(|(known, _)| fold(known) == fold(bare)).collect();
        let Some(&(_, value)) =
            exact.or(alike.first().copied().filter(|_| alike.len() == 1 || self.what == "outcome"))
        else {
            let cause = if word.is_empty() {
                format!("the {} is empty", self.what)
            } else {
                format!("unknown {} `{}`", self.what, shown(cell))
            };
            return Err(InputError::new(
                cause,
                hint(&word, self.known.iter().map(|&(known, _)| known)) + self.advice,
            ));
        };
        if self.common.len() < 8 {
            self.common.push((cell.to_vec(), value));
        } else {
            self.rare.insert(cell.to_vec(), value);
        }
        Ok(value)
    }
}

/// Turns the times of one file into numbers.
struct Clock {
    dates: bool,
    decimal_comma: bool,
    order: DateOrder,
    /// Seconds, or units of the file, per unit of time.
    unit: f64,
    /// The first date's whole seconds, and whether it has a zone.
    origin: Option<(i64, bool)>,
}

impl Clock {
    /// Reads on until a time settles the decimal mark, or the order of day and month.
    fn detect(file: &mut Rows<'_>, format: &LogFormat) -> Result<Self, InputError> {
        let (mut dates, mut choice, mut doubt) = (None, None, None);
        while choice.is_none() && file.advance()? {
            let [_, arrival, exit, _] = file.cells();
            for cell in [arrival, exit] {
                let as_number = [false, true].map(|comma| number(&text(cell), comma));
                let as_date = stamp(cell).filter(|_| as_number == [None; 2]);
                if as_number == [None; 2] && as_date.is_none() {
                    continue;
                }
                // What each of the two conventions makes of the cell.
                let (readings, given) = if *dates.get_or_insert(as_date.is_some()) {
                    let under = |order| as_date?.instant(order).map(|(seconds, _)| seconds as f64);
                    (
                        [DateOrder::DayFirst, DateOrder::MonthFirst].map(under),
                        format.date_order.map(|order| order == DateOrder::MonthFirst),
                    )
                } else {
                    (as_number, format.decimal_comma)
                };
                let unordered = as_date.is_none_or(|date| {
                    date.needs_order() || cell.get(4).is_none_or(|&byte| byte != b'-')
                });
                choice = choice.or(given).or(match readings {
                    [Some(_), None] => Some(false),
                    [None, Some(_)] => Some(true),
                    // A file that starts its dates with the year has nothing to settle.
                    _ if !unordered => Some(false),
                    _ => None,
                });
                if readings[0] != readings[1] {
                    doubt.get_or_insert_with(|| (file.line, shown(cell)));
                }
            }
        }
        let dates = dates.unwrap_or(false);
        // Between commas or tabs, `1.234` is a decimal unless the file shows otherwise.
        let doubt = doubt.filter(|(_, cell)| {
            choice.is_none() && (dates || cell.contains(',') || file.separator == b';')
        });
        if let Some((line, cell)) = doubt {
            let (cause, mend) = if dates {
                (
                    format!(
                        "the date `{cell}` is ambiguous, and no row shows whether the day or the month comes first"
                    ),
                    "pass --date-order day-first or --date-order month-first",
                )
            } else {
                (
                    format!(
                        "the number `{cell}` is ambiguous, and no row shows whether its mark is decimal or groups thousands"
                    ),
                    "pass --decimal-mark comma or --decimal-mark point",
                )
            };
            return Err(InputError::new(cause, mend).on_line(line));
        }
        let (second, time_unit) =
            (choice == Some(true), format.time_unit.map_or(1.0, |unit| unit.as_secs_f64()));
        let unit = if dates {
            time_unit
        } else {
            format.number_unit.map_or(1.0, |unit| time_unit / unit.as_secs_f64())
        };
        Ok(Self {
            dates,
            decimal_comma: second,
            order: if second { DateOrder::MonthFirst } else { DateOrder::DayFirst },
            unit,
            origin: None,
        })
    }

    #[inline]
    fn read(&mut self, cell: &[u8], column: &str) -> Result<f64, InputError> {
        let fault = |mend: &str| {
            InputError::new(
                format!("the {column} `{}` cannot be read as a time", shown(cell)),
                mend,
            )
        };
        if !self.dates {
            let quick = str::from_utf8(cell).ok().and_then(|cell| number(cell, self.decimal_comma));
            let mark = if self.decimal_comma { "comma" } else { "point" };
            let slow = || number(&text(cell), self.decimal_comma);
            let mend = || {
                fault(&format!(
                    "write all times as numbers with a decimal {mark}, or all as dates such as 2024-01-31 09:30:00"
                ))
            };
            return Ok(quick.or_else(slow).ok_or_else(mend)? / self.unit);
        }
        let parsed = stamp(cell)
            .or_else(|| stamp(text(cell).as_bytes()))
            .and_then(|date| Some((date.instant(self.order)?, date.zoned)));
        let ((seconds, fraction), zoned) = parsed.ok_or_else(|| fault("write it like the other dates of the file, or as 2024-01-31 09:30:00, with any zone as +01:00"))?;
        let (origin, zones) = *self.origin.get_or_insert((seconds, zoned));
        if zoned != zones {
            return Err(InputError::new(
                format!(
                    "the {column} `{}` is ambiguous: some times have a zone and some have none",
                    shown(cell)
                ),
                "give a zone on all, or on none",
            ));
        }
        Ok(((seconds - origin) as f64 + fraction) / self.unit)
    }
}
