//! A format from options given as text, as a command line or a configuration file has them.

use qr_input::table::DecimalMark;
use qr_input::{InputError, hint};

use crate::format::{Column, DateOrder, LogFormat, Preset};
use crate::row::Outcome;
use crate::time::unit_named;

const OUTCOMES: [Outcome; 3] = [Outcome::Completed, Outcome::Abandoned, Outcome::Rejected];
const ORDERS: [(&str, DateOrder); 3] = [
    ("day-first", DateOrder::DayFirst),
    ("month-first", DateOrder::MonthFirst),
    ("year-first", DateOrder::YearFirst),
];
const MARKS: [(&str, DecimalMark); 2] =
    [("comma", DecimalMark::Comma), ("point", DecimalMark::Point)];
const PRESETS: [(&str, Preset); 1] = [("slurm", Preset::Slurm)];

impl LogFormat {
    /// Sets the option called `name`, such as `date_order`. Each call for an outcome adds a word, and each for `skip` a
    /// rule, written `COLUMN=VALUE[,COLUMN=VALUE]`.
    ///
    /// ```
    /// use qr_log::{Column, LogFormat};
    ///
    /// let format = LogFormat::default().with_option("class_column", "Queue")?;
    /// assert_eq!(format, LogFormat::default().with_column(Column::Class, "Queue"));
    /// # Ok::<(), qr_input::InputError>(())
    /// ```
    pub fn with_option(self, name: &str, value: &str) -> Result<Self, InputError> {
        let is_meant = |column: &Column| name.strip_suffix("_column") == Some(column.name());
        if let Some(column) = Column::ALL.into_iter().find(is_meant) {
            return Ok(self.with_column(column, value));
        }
        if let Some(outcome) = OUTCOMES.into_iter().find(|outcome| outcome.word() == name) {
            return Ok(self.with_word(value, outcome));
        }
        let unit = || {
            let mend = format!("give {{{name}}} one of ns, us, ms, seconds, minutes, hours, days");
            unit_named(value)
                .ok_or_else(|| InputError::new(format!("unknown unit `{value}`"), mend))
        };
        Ok(match name {
            "skip" => self.with_skip(&conditions(value)?),
            "preset" => self.with_preset(choose(&PRESETS, "preset", value)?),
            "time_unit" => self.with_time_unit(unit()?),
            "number_unit" => self.with_number_unit(unit()?),
            "date_order" => self.with_date_order(choose(&ORDERS, "order of dates", value)?),
            "date_format" => self.with_date_format(value),
            "zone" => self.with_zone(value),
            "decimal_mark" => self.with_decimal_mark(choose(&MARKS, "decimal mark", value)?),
            "encoding" => self.with_encoding(value),
            "sheet" => self.with_sheet(value),
            _ => {
                let mend = "use the name of a flag for reading logs, with underscores";
                return Err(InputError::new(format!("unknown option `{name}`"), mend));
            }
        })
    }
}

fn choose<T: Copy>(choices: &[(&str, T)], what: &str, value: &str) -> Result<T, InputError> {
    let found =
        choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(&value.replace('_', "-")));
    found.map(|&(_, choice)| choice).ok_or_else(|| {
        let mend = hint(value, choices.iter().map(|&(name, _)| name));
        InputError::new(format!("unknown {what} `{value}`"), mend)
    })
}

/// The columns and values of a rule. A comma with no `=` after it belongs to a value.
fn conditions(rule: &str) -> Result<Vec<(&str, String)>, InputError> {
    let mut conditions: Vec<(&str, String)> = Vec::new();
    for piece in rule.split(',') {
        match (piece.split_once('='), conditions.last_mut()) {
            (Some((name, value)), _) if !name.trim().is_empty() => {
                conditions.push((name.trim(), value.into()))
            }
            (None, Some((_, value))) => value.extend([",", piece]),
            _ => {
                let cause = format!("`{rule}` does not say which column must have which value");
                return Err(InputError::new(
                    cause,
                    "write COLUMN=VALUE, as in {skip=outcome=TEST}",
                ));
            }
        }
    }
    Ok(conditions)
}
