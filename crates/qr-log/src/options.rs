//! A format from options given as text, as a command line or a configuration file has them.

use qr_input::table::DecimalMark;
use qr_input::{InputError, Node, hint};

use crate::format::{Column, DateOrder, LogFormat, Preset, Syntax};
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
const PRESETS: [(&str, Preset); 6] = [
    ("haproxy", Preset::Haproxy),
    ("nginx", Preset::Nginx),
    ("envoy", Preset::Envoy),
    ("pgbench", Preset::Pgbench),
    ("asterisk", Preset::Asterisk),
    ("slurm", Preset::Slurm),
];
/// The options that may be given several times, and the others that name no column.
const LISTS: [&str; 5] = ["completed", "abandoned", "rejected", "skip", "unknown_client"];
const SINGLES: [&str; 12] = [
    "preset",
    "log_format",
    "pattern",
    "work_time",
    "time_unit",
    "number_unit",
    "date_order",
    "date_format",
    "zone",
    "decimal_mark",
    "encoding",
    "sheet",
];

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
            let hint = format!("give {{{name}}} one of ns, us, ms, seconds, minutes, hours, days");
            unit_named(value)
                .ok_or_else(|| InputError::new(format!("unknown unit `{value}`"), hint))
        };
        Ok(match name {
            "skip" => self.with_skip(&conditions(value)?),
            // `nginx` says no more than a `log_format` does.
            "preset" if matches!(self.syntax, Some(Syntax::Nginx(_))) && value == "nginx" => self,
            "log_format" if self.syntax == Some(Syntax::Preset(Preset::Nginx)) => {
                self.with_log_format(value)
            }
            "preset" | "log_format" | "pattern" if self.has_other_syntax(name) => {
                let hint = "give only one of {preset}, {log_format} and {pattern}";
                return Err(InputError::new("the lines of the log are described twice", hint));
            }
            "log_format" => self.with_log_format(value),
            "pattern" => self.with_pattern(value),
            "unknown_client" => self.with_unknown_client(value),
            "work_time" => self.with_work_time(unit_named(value).ok_or_else(|| {
                let hint = "give {work_time} a number with its unit, such as 20ms or 1.5s";
                InputError::new(format!("`{value}` is no length of time"), hint)
            })?),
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
                let hint = "use the name of a flag for reading logs, with underscores";
                return Err(InputError::new(format!("unknown option `{name}`"), hint));
            }
        })
    }

    fn has_other_syntax(&self, name: &str) -> bool {
        match self.syntax {
            None => false,
            Some(Syntax::Preset(_)) => name != "preset",
            Some(Syntax::Nginx(_)) => name != "log_format",
            Some(Syntax::Pattern(_)) => name != "pattern",
        }
    }

    /// The format of a TOML table with a key for each option, as the `[log]` of a rewards file is.
    pub fn from_toml(node: &Node) -> Result<Self, InputError> {
        let columns = Column::ALL.map(|column| format!("{}_column", column.name()));
        let keys: Vec<&str> =
            columns.iter().map(String::as_str).chain(LISTS).chain(SINGLES).collect();
        node.table()?.allow(&keys)?;
        let mut format = Self::default();
        for entry in node.table()?.entries() {
            let name = entry.key();
            let listed = entry.list().ok().filter(|_| LISTS.contains(&name));
            for item in listed.unwrap_or(std::slice::from_ref(entry)) {
                let number = item.number().map(|number| number.to_string());
                let value = number.or_else(|_| item.text().map(String::from))?;
                let is_outcome = OUTCOMES.iter().any(|outcome| outcome.word() == name);
                for word in value.split(|c| is_outcome && c == ',') {
                    format = format
                        .with_option(name, word)
                        .map_err(|error| item.error(error.cause(), error.hint()))?;
                }
            }
        }
        Ok(format)
    }
}

fn choose<T: Copy>(choices: &[(&str, T)], what: &str, value: &str) -> Result<T, InputError> {
    let found =
        choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(&value.replace('_', "-")));
    found.map(|&(_, choice)| choice).ok_or_else(|| {
        let hint = hint(value, choices.iter().map(|&(name, _)| name));
        InputError::new(format!("unknown {what} `{value}`"), hint)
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
