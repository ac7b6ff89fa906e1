//! The flags that say how to read a log.

use std::time::Duration;

use qr_learn::{Column, DateOrder, DecimalMark, LogFormat, Outcome as Fate};

use super::values;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Reading the log")]
pub(super) struct LogFlags {
    /// The column with the class
    #[arg(long, value_name = "NAME", default_value = "class")]
    class_column: String,
    /// The column with the time of arrival
    #[arg(long, value_name = "NAME", default_value = "arrival")]
    arrival_column: String,
    /// The column with the time of exit
    #[arg(long, value_name = "NAME", default_value = "exit")]
    exit_column: String,
    /// The column with the outcome
    #[arg(long, value_name = "NAME", default_value = "outcome")]
    outcome_column: String,
    /// Other words for the outcome `completed`
    #[arg(long, value_name = "WORD,…", value_delimiter = ',')]
    completed: Vec<String>,
    /// Other words for the outcome `abandoned`
    #[arg(long, value_name = "WORD,…", value_delimiter = ',')]
    abandoned: Vec<String>,
    /// Other words for the outcome `rejected`
    #[arg(long, value_name = "WORD,…", value_delimiter = ',')]
    rejected: Vec<String>,
    /// The unit of time that holding costs and gains are per: ms, seconds, minutes, hours, days [default: seconds]
    #[arg(long, value_name = "UNIT", value_parser = values::unit)]
    time_unit: Option<Duration>,
    /// The unit of times written as plain numbers [default: the time unit]
    #[arg(long, value_name = "UNIT", value_parser = values::unit)]
    number_unit: Option<Duration>,
    /// How to read 01/02/2024, where no row settles it
    #[arg(long, value_name = "ORDER", value_parser = ["day-first", "month-first"])]
    date_order: Option<String>,
    /// How to read 1,234, where no row settles it
    #[arg(long, value_name = "MARK", value_parser = ["comma", "point"])]
    decimal_mark: Option<String>,
}

impl LogFlags {
    pub(super) fn format(&self) -> LogFormat {
        let columns = [
            (Column::Class, &self.class_column),
            (Column::Arrival, &self.arrival_column),
            (Column::Exit, &self.exit_column),
            (Column::Outcome, &self.outcome_column),
        ];
        let mut format = columns
            .into_iter()
            .fold(LogFormat::default(), |format, (column, name)| format.with_column(column, name));
        for (words, fate) in [
            (&self.completed, Fate::Completed),
            (&self.abandoned, Fate::Abandoned),
            (&self.rejected, Fate::Rejected),
        ] {
            format = words.iter().fold(format, |format, word| format.with_word(word, fate));
        }
        format = self.time_unit.into_iter().fold(format, LogFormat::with_time_unit);
        format = self.number_unit.into_iter().fold(format, LogFormat::with_number_unit);
        let order = self.date_order.as_ref().map(|order| {
            if order == "day-first" { DateOrder::DayFirst } else { DateOrder::MonthFirst }
        });
        format = order.into_iter().fold(format, LogFormat::with_date_order);
        let mark =
            |name: &String| if name == "comma" { DecimalMark::Comma } else { DecimalMark::Point };
        self.decimal_mark.iter().map(mark).fold(format, LogFormat::with_decimal_mark)
    }
}
