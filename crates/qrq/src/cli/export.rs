//! `qrq export`.

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValue, TypedValueParser};

use super::flags::{ScenarioArgs, load_policy};
use super::{output, values};
use crate::{Answer, ExportFormat, ExportOptions, Program, Result, files};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// What to write [default: by the extension of --out, else prism]
    #[arg(long, value_parser = formats())]
    format: Option<ExportFormat>,
    /// Which linear program; implies --format mps [default: balanced]
    #[arg(long, value_name = "PROGRAM", value_parser = programs())]
    lp: Option<Program>,
    /// Negate the program's objective, for solvers that can only minimise; implies --format mps
    #[arg(long)]
    minimize: bool,
    /// Write the Markov chain under this policy, in place of the decision process
    #[arg(long, value_name = "POLICY")]
    policy: Option<PathBuf>,
    /// Write to this file instead of standard output
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

fn formats() -> impl TypedValueParser<Value = ExportFormat> {
    values::choice([
        PossibleValue::new("prism").help("The decision process, in the language of PRISM"),
        PossibleValue::new("drn")
            .help("The decision process in Storm's explicit format, which suits large ones"),
        PossibleValue::new("mps").help("A linear program, for HiGHS and its like"),
    ])
}

fn programs() -> impl TypedValueParser<Value = Program> {
    values::choice([
        PossibleValue::new("balanced").help("The best balanced policy, on macrostates"),
        PossibleValue::new("general").help("The best of all policies, on microstates"),
        PossibleValue::new("worst").help("The worst of all policies"),
        PossibleValue::new("local-balance")
            .help("The best balanced policy of a reversible system, by local balance"),
    ])
}

pub(super) fn run(args: &Args) -> Result {
    files::check_paths(&[Some(&args.scenario.file), args.policy.as_ref()], &[args.out.as_ref()])?;
    let (scenario, policy) = (args.scenario.load()?, load_policy(args.policy.as_ref())?);
    let options = ExportOptions {
        format: args.format,
        file_name: args.out.clone(),
        lp: args.lp,
        minimize: args.minimize,
        policy,
    };
    let exported = crate::export(&scenario, &options)?;
    files::save(args.out.as_deref().unwrap_or(Path::new("-")), &exported.text)?;
    output::announce(exported.notes(), exported.warnings());
    Ok(())
}
