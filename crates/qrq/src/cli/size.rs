//! `qrq size`.

use std::path::PathBuf;

use super::flags::{EffortArgs, PolicyArgs, QuantileArgs, ScenarioArgs, SeedArgs};
use super::output::OutputArgs;
use crate::{Error, Forecast, ForecastOptions, Result, SizeOptions};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// The value to size, such as model.servers, link.trunk.capacity or station.cpu.servers; or groups
    #[arg(long = "for", value_name = "PATH")]
    path: String,
    #[command(flatten)]
    policy: PolicyArgs,
    /// Size under the best admission policy, and also give the value without it
    #[arg(long)]
    control: bool,
    /// Find the value with the highest gain less this for each unit, within the limits
    #[arg(long, value_name = "C", allow_negative_numbers = true)]
    cost: Option<f64>,
    /// The fraction of those scheduled who are not at work, such as 0.3
    #[arg(long, value_name = "F", allow_negative_numbers = true)]
    shrinkage: Option<f64>,
    /// The highest utilization allowed, such as 0.85
    #[arg(long, value_name = "F", allow_negative_numbers = true)]
    max_utilization: Option<f64>,
    /// Write the policy of --control, or the CSV of --forecast, to this file
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    effort: EffortArgs,
    #[command(flatten)]
    quantiles: QuantileArgs,
    #[command(flatten)]
    seed: SeedArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    forecast: ForecastArgs,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Forecasts")]
struct ForecastArgs {
    /// A table with a row for each period: its name, then each class's arrival rate
    #[arg(long, value_name = "CSV")]
    forecast: Option<PathBuf>,
    /// The forecast holds counts, in periods of this length in the scenario's unit of time
    #[arg(long, value_name = "LENGTH", value_parser = length)]
    per: Option<f64>,
    /// The sheet of an Excel workbook
    #[arg(long, value_name = "NAME", requires = "forecast")]
    sheet: Option<String>,
    /// The encoding, such as windows-1251 [default: detected]
    #[arg(long, value_name = "NAME", requires = "forecast")]
    encoding: Option<String>,
    /// How to read 1,234, where no row settles it
    #[arg(long, value_name = "MARK", value_parser = ["comma", "point"], requires = "forecast")]
    decimal_mark: Option<String>,
}

fn length(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse().map_err(|_| "give a plain number in the scenario's own unit, such as 30 for half-hours if its rates are per minute")
}

impl ForecastArgs {
    fn load(&self) -> Result<Option<Forecast>> {
        let Some(path) = &self.forecast else { return Ok(None) };
        let (sheet, encoding, decimal_mark) =
            (self.sheet.clone(), self.encoding.clone(), self.decimal_mark.clone());
        Ok(Some(Forecast::load(path)?.read_as(&ForecastOptions { sheet, encoding, decimal_mark })))
    }
}

pub(super) fn run(args: &Args) -> Result {
    let inputs =
        [Some(&args.scenario.file), args.policy.policy.as_ref(), args.forecast.forecast.as_ref()];
    let output = args.output.prepare(&inputs, &[args.out.as_ref()])?;
    let scenario = args.scenario.load()?;
    let options = SizeOptions {
        policy: args.policy.load()?,
        control: args.control,
        cost: args.cost,
        forecast: args.forecast.load()?,
        per: args.forecast.per,
        shrinkage: args.shrinkage,
        max_utilization: args.max_utilization,
        quantiles: args.quantiles.quantiles.clone(),
        seed: args.seed.seed,
        thorough: args.effort.thorough,
    };
    let sizing = crate::size(&scenario, &args.path, &options)?;
    if args.out.is_some() && !args.control && sizing.periods.is_empty() {
        let cause = "there is no policy or table of periods to write";
        return Err(Error::bad_input(cause, "add {control} or {forecast}, or drop {out}"));
    }
    let save = |path| sizing.save(path);
    output
        .without_text(args.out.is_some() && !sizing.periods.is_empty())
        .finish(&sizing, || args.out.iter().try_for_each(save))
}
