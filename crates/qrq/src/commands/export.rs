//! `qrq export`.

use std::path::{Path, PathBuf};

use clap::ValueEnum;
use qr_control::{LinearProgram, export};

use crate::failure::{Failure, Outcome, note, warn};
use crate::input::ScenarioArgs;
use crate::output::{check_paths, save};

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum Format {
    /// The decision process, for PRISM and Storm
    Prism,
    /// The decision process in Storm's explicit format, which suits large ones
    Drn,
    /// A linear program, for HiGHS and its like
    Mps,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Program {
    /// The best balanced policy, on macrostates
    Balanced,
    /// The best of all policies, on microstates
    General,
    /// The worst of all policies
    Worst,
    /// The best balanced policy of a reversible system, by local balance
    LocalBalance,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// What to write [default: by the extension of --out, else prism]
    #[arg(long)]
    format: Option<Format>,
    /// Which linear program; implies --format mps [default: balanced]
    #[arg(long, value_name = "PROGRAM")]
    lp: Option<Program>,
    /// Write to this file instead of standard output
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

pub(crate) fn run(args: &Args) -> Outcome {
    check_paths(&[Some(&args.scenario.file)], &[args.out.as_ref()])?;
    let by_extension =
        args.out.as_ref().and_then(|path| Format::from_str(path.extension()?.to_str()?, true).ok());
    let format =
        args.format.or(args.lp.map(|_| Format::Mps)).or(by_extension).unwrap_or(Format::Prism);
    if args.lp.is_some() && format != Format::Mps {
        return Err(Failure::bad_input(
            "--lp chooses a linear program, but --format asks for a decision process",
            "drop one of the two",
        ));
    }
    let (_, scenario) = args.scenario.load()?;
    let program = match args.lp.unwrap_or(Program::Balanced) {
        Program::Balanced => LinearProgram::Balanced,
        Program::General => LinearProgram::General,
        Program::Worst => LinearProgram::Worst,
        Program::LocalBalance => LinearProgram::LocalBalance,
    };
    let (model, rewards) = (scenario.model(), scenario.rewards());
    let text = match format {
        Format::Prism => export::prism(model, rewards),
        Format::Drn => export::drn(model, rewards),
        Format::Mps => export::mps(model, rewards, program),
    };
    save(
        args.out.as_deref().unwrap_or(Path::new("-")),
        &text.map_err(|error| Failure::explain(error, scenario.class_names()))?,
    )?;
    if scenario.max_blocking().iter().any(Option::is_some) {
        warn("the export leaves the blocking limits aside");
    }
    if format != Format::Mps {
        note("the file's first lines give the property whose value is the optimal gain");
    }
    Ok(())
}
