//! Forecasts: a row for each period, with its name and the arrivals of each class.

use std::io::Cursor;
use std::path::Path;
use std::sync::Arc;

use qr_input::InputError;
use qr_input::table::{DecimalMark, SmallTable, TableFormat, is_total};
use qr_models::RewardSheet;
use serde::Deserialize;

use crate::results::{ClassPerformance, Performance};
use crate::{Error, Message, Result, files};

const MAX_BYTES: usize = 64 << 20;
const MAX_PERIODS: usize = 100_000;
/// The rate that stands for no arrivals, as a scenario's rates are positive.
const NO_ARRIVALS: f64 = 1e-30;

/// A forecast file: delimited text, JSON Lines or an Excel sheet.
#[derive(Clone, Debug)]
pub struct Forecast {
    name: String,
    contents: Arc<[u8]>,
    options: ForecastOptions,
}

/// How to read a [`Forecast`].
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ForecastOptions {
    /// The sheet of a workbook.
    pub sheet: Option<String>,
    /// The encoding, where it is not to be detected.
    pub encoding: Option<String>,
    /// `comma` or `point`: how to read `1,234`, where no row settles it.
    pub decimal_mark: Option<String>,
}

impl ForecastOptions {
    fn format(&self) -> TableFormat {
        let format =
            self.sheet.as_deref().into_iter().fold(TableFormat::default(), TableFormat::with_sheet);
        self.encoding.as_deref().into_iter().fold(format, TableFormat::with_encoding)
    }

    fn mark(&self) -> std::result::Result<Option<DecimalMark>, InputError> {
        match self.decimal_mark.as_deref() {
            None => Ok(None),
            Some("comma") => Ok(Some(DecimalMark::Comma)),
            Some("point") => Ok(Some(DecimalMark::Point)),
            Some(other) => Err(InputError::new(
                format!("`{other}` is no decimal mark"),
                "give {decimal_mark=comma} or {decimal_mark=point}",
            )),
        }
    }
}

pub(super) struct Period {
    pub(super) name: String,
    pub(super) rates: Vec<f64>,
}

impl Forecast {
    /// Reads a file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let (name, contents) =
            (files::display(path.as_ref()), files::read(path.as_ref(), MAX_BYTES)?);
        if contents.len() > MAX_BYTES {
            let cause = format!("{name} is larger than the limit of {} MiB", MAX_BYTES >> 20);
            return Err(Error::bad_input(cause, "check that it is the forecast, and not a log"));
        }
        Ok(Self::bytes(name, contents))
    }

    /// The forecast whose file would have these contents. Messages call it `name`.
    pub fn bytes(name: impl Into<String>, contents: impl Into<Arc<[u8]>>) -> Self {
        Self { name: name.into(), contents: contents.into(), options: ForecastOptions::default() }
    }

    /// Says how to read what the file does not settle by itself.
    #[must_use]
    pub fn read_as(self, options: &ForecastOptions) -> Self {
        Self { options: options.clone(), ..self }
    }

    /// The periods, with their numbers divided by `length`, and what was passed over.
    pub(super) fn periods(
        &self,
        names: &[String],
        length: f64,
    ) -> Result<(Vec<Period>, Vec<Message>)> {
        Ok(self.read(names, length).map_err(|error| error.in_file(&self.name))?)
    }

    fn read(
        &self,
        names: &[String],
        length: f64,
    ) -> std::result::Result<(Vec<Period>, Vec<Message>), InputError> {
        let wanted: Vec<&str> = names.iter().map(String::as_str).collect();
        let table = SmallTable::read(Cursor::new(&self.contents), &self.options.format(), &wanted)?;
        let (columns, mut notes) = columns_of(&table, names)?;
        notes.extend(table.notes().iter().map(Message::from));
        if table.rows().len() > MAX_PERIODS {
            let cause =
                format!("the forecast has more than {MAX_PERIODS} periods, which is the limit");
            return Err(InputError::new(cause, "split it"));
        }
        let mut periods = Vec::new();
        for (row, numbers) in
            table.rows().iter().zip(table.numbers(&columns, self.options.mark()?)?)
        {
            if is_total(row.cell(0)) {
                notes.push(format!("left out the row of totals on line {}", row.line()).into());
            } else if let Some(number) =
                numbers.iter().find(|&&number| !(0.0..=1e30).contains(&(number / length)))
            {
                let cause = format!("a period cannot have {number} arrivals");
                return Err(
                    InputError::new(cause, "give a number from 0 to 1e30").on_line(row.line())
                );
            } else {
                let rates = numbers.iter().map(|number| number / length).collect();
                periods.push(Period { name: row.cell(0).into(), rates });
            }
        }
        if periods.is_empty() {
            return Err(InputError::new(
                "the forecast has a header but no periods",
                "add a row for each",
            ));
        }
        Ok((periods, notes))
    }
}

/// The column of each class. A lone class may have a lone column of any name.
fn columns_of(
    table: &SmallTable,
    names: &[String],
) -> std::result::Result<(Vec<usize>, Vec<Message>), InputError> {
    let header = table.header();
    let is_heading = |text: &str| text.contains(char::is_alphabetic);
    let column = |name: &String| match table.column(name)? {
        Some(0) => Err(InputError::new(
            format!("the first column is `{name}`, but must name the periods"),
            "put a column of names before it",
        )),
        Some(column) => Ok(column),
        None if names.len() == 1 && header.len() == 2 && is_heading(&header[1]) => Ok(1),
        None => Err(InputError::new(
            format!(
                "the forecast has no column for the class `{name}`; it has `{}`",
                header.join("`, `")
            ),
            format!("start it with a header such as `period,{}`", names.join(",")),
        )),
    };
    let columns: Vec<usize> = (names.iter().map(column).collect::<std::result::Result<_, _>>())
        .map_err(|error: InputError| error.on_line(table.header_line()))?;
    let unused: Vec<&str> = (1..header.len())
        .filter(|k| !columns.contains(k) && !header[*k].is_empty())
        .map(|k| &*header[k])
        .collect();
    let note = format!("passed over the columns `{}`, which name no class", unused.join("`, `"));
    Ok((columns, Message::all([(!unused.is_empty(), &note)])))
}

impl Period {
    /// Those of a scenario; `None` if it is steady.
    pub(super) fn all_of(parsed: &qr_models::Scenario) -> Option<Vec<Self>> {
        let periods = parsed.period_names().iter().zip(&parsed.facility()?.periods);
        let periods: Vec<Self> = periods
            .map(|(name, own)| Self { name: name.clone(), rates: own.arrival_rates.clone() })
            .collect();
        (!periods.is_empty()).then_some(periods)
    }

    /// A class with no arrivals has no metrics.
    pub(super) fn clear_absent(&self, performance: &mut Performance) {
        for (class, _) in
            performance.classes.iter_mut().zip(&self.rates).filter(|(_, rate)| **rate == 0.0)
        {
            performance.gain -= class.gain;
            *class = ClassPerformance {
                name: std::mem::take(&mut class.name),
                ..ClassPerformance::default()
            };
        }
    }

    /// What makes a scenario this period's. A class with no arrivals is promised nothing.
    pub(super) fn settings(&self, sheet: &RewardSheet) -> Vec<(String, String)> {
        let mut settings = Vec::new();
        for ((name, promise), &rate) in
            sheet.class_names().iter().zip(sheet.promises()).zip(&self.rates)
        {
            let mut set = |key: &str, value: f64| {
                settings.push((format!("class.{name}.{key}"), format!("{value:e}")))
            };
            set("arrival_rate", rate.max(NO_ARRIVALS));
            for (fraction, _) in promise.limits().filter(|_| rate == 0.0) {
                set(fraction.key(), if fraction.is_floor() { 0.0 } else { 1.0 });
            }
        }
        settings
    }
}
