//! `qrq fit`.

use std::fs::File;
use std::io::Cursor;
use std::path::PathBuf;
use std::time::Duration;

use qr_learn::{Column, DateOrder, DecimalMark, Log, LogFormat, Outcome as Fate, fit};
use qr_models::RewardSheet;
use serde_json::json;

use crate::failure::{Failure, Outcome, note, warn};
use crate::input::{Source, display, is_standard, read, unreadable};
use crate::output::{OutputArgs, save};
use crate::view::{
    advantage, block, bounds_json, facts, interval, number, policy_file, policy_json,
};
use crate::{report, values};

/// A log that cannot be read twice, as from a pipe, is held in memory up to this size.
const MAX_PIPED_BYTES: usize = 2 << 30;
const ON_SHARES: &str = "These shares come straight from the estimated rates. \
    The gain at the top is also corrected for bias, so they need not add up to it.";

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The log, as CSV with one row for each arrival, or - for standard input
    log: PathBuf,
    /// A scenario file; only the classes' names, rewards and costs are read
    #[arg(long, value_name = "FILE")]
    rewards: PathBuf,
    /// Change a value of that file, such as class.a.holding_cost=2; repeatable
    #[arg(long, value_name = "PATH=VALUE", value_parser = values::assignment)]
    set: Vec<(String, String)>,
    /// Write the recommended policy to this file
    #[arg(long, value_name = "POLICY")]
    out: Option<PathBuf>,
    /// The seed of the bootstrap
    #[arg(long, value_name = "S", default_value = "0", value_parser = values::count)]
    seed: u64,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    layout: Layout,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Reading the log")]
struct Layout {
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

impl Layout {
    fn format(&self) -> LogFormat {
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

fn read_log(args: &Args, names: &[String]) -> Outcome<Log> {
    let (path, format) = (&args.log, args.layout.format());
    let log = if path.is_file() && !is_standard(path) {
        Log::read(File::open(path).map_err(|error| unreadable(path, &error))?, names, &format)
    } else {
        let bytes = read(path, MAX_PIPED_BYTES)?;
        if bytes.len() > MAX_PIPED_BYTES {
            return Err(Failure::bad_input(
                "a log from a pipe is larger than the limit of 2 GiB",
                "save it to a file, and give its path",
            ));
        }
        Log::read(Cursor::new(bytes), names, &format)
    };
    Ok(log.map_err(|error| error.in_file(display(path)))?)
}

pub(crate) fn run(args: &Args) -> Outcome {
    let output =
        args.output.prepare(&[Some(&args.log), Some(&args.rewards)], &[args.out.as_ref()])?;
    let source = Source::read(&args.rewards, &args.set)?;
    let sheet = RewardSheet::parse_with(&source.text, &source.set)
        .map_err(|error| error.in_file(&source.name))?;
    let (names, log) = (sheet.class_names(), read_log(args, sheet.class_names())?);
    log.notes().iter().for_each(|text| note(text));
    let fit =
        fit(&log, sheet.rewards(), args.seed).map_err(|error| Failure::explain(error, names))?;
    let mut warnings: Vec<String> =
        fit.warnings.iter().map(|warning| warning.describe(names)).collect();
    if sheet.max_blocking().iter().any(Option::is_some) {
        warnings.push(
            "the fit leaves `max_blocking` aside; only `qrq solve` meets blocking limits".into(),
        );
    }
    warnings.iter().for_each(|warning| warn(warning));

    let rules = fit.describe(names);
    let heading = if fit.recommends_change {
        "Recommended policy"
    } else {
        "No change is recommended: the log does not show that another policy beats its own"
    };
    if let Some(path) = &args.out {
        save(path, &policy_file(&fit.policy, &rules, names)?)?;
    }
    let mut rows = vec![
        (
            "estimated gain",
            format!(
                "{} per unit time, 95% interval {}",
                number(fit.gain),
                interval(fit.gain_interval, 6)
            ),
        ),
        (
            "observed gain",
            format!(
                "{} per unit time, over {} arrivals",
                number(fit.observed_gain),
                log.rows().len()
            ),
        ),
    ];
    rows.extend(
        fit.improvement_interval
            .map(|bounds| ("gain from changing", format!("95% interval {}", interval(bounds, 3)))),
    );
    let json = || {
        json!({
            "gain": fit.gain, "gain_interval": bounds_json(fit.gain_interval), "observed_gain": fit.observed_gain,
            "recommends_change": fit.recommends_change, "improvement_interval": fit.improvement_interval.map(bounds_json),
            "policy": policy_json(&fit.policy, names), "rules": rules, "arrivals": log.rows().len(), "warnings": warnings,
        })
    };
    output.finish(
        || block(heading, &rules) + &facts(&rows),
        json,
        || {
            let name = args.log.file_name().unwrap_or_default().to_string_lossy();
            let answer =
                [&[heading.to_owned()][..usize::from(!fit.recommends_change)], &rules].concat();
            let highlights = [
                ("estimated gain", number(fit.gain)),
                ("the log's own gain", number(fit.observed_gain)),
                ("difference", advantage(fit.gain, fit.observed_gain)),
            ];
            let page = report::opening(&format!("Policy from the log {name}"), &answer, &warnings)
                .highlights(&highlights);
            let before = Some(("the log's policy", &fit.logged_class_gains[..]));
            let page = report::class_gains(page, names, &fit.class_gains, before);
            let page = if fit.recommends_change { page.paragraph(ON_SHARES) } else { page };
            let extent =
                report::Extent { most: fit.most_seen.clone(), typical: vec![0; names.len()] };
            let page = report::policy_map(page, &fit.policy, names, &extent, &|_| true);
            let page = report::occupancy(page, &[("in the log", fit.occupancy.clone())]);
            report::provenance(
                report::bounds(page, &rows),
                &source,
                &[("seed", args.seed.to_string())],
            )
        },
    )
}
