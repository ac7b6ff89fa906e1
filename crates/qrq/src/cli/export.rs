//! `qrq export`.

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValue, TypedValueParser};

use super::flags::{ScenarioArgs, load_policy};
use super::{output, values};
use crate::{Answer, ExportFormat, ExportOptions, Program, Result, files};

#[derive(Debug, clap::Args)]
#[command(mut_arg("file", |file| file.help("The scenario, or for a proxy the rule; - for standard input")))]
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
    /// Write the Markov chain under this policy, in place of the decision process; for a proxy, the rule to go with a scenario
    #[arg(long, value_name = "POLICY")]
    policy: Option<PathBuf>,
    /// If the proxy cannot enforce the rule, export the nearest one that it can
    #[arg(long)]
    nearest: bool,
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
        PossibleValue::new("haproxy").help("A rule, as lines for a backend section of HAProxy"),
        PossibleValue::new("nginx").help("A rule, as directives for nginx"),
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
    let options = ExportOptions {
        format: args.format,
        file_name: args.out.clone(),
        lp: args.lp,
        minimize: args.minimize,
        policy: load_policy(args.policy.as_ref())?,
        nearest: args.nearest,
    };
    let exported = if args.format.is_some_and(ExportFormat::is_for_proxy) && args.policy.is_none() {
        crate::export_rule(&args.scenario.load_as_rule()?, &options)
    } else {
        crate::export(&args.scenario.load()?, &options)
    }?;
    files::save(args.out.as_deref().unwrap_or(Path::new("-")), &exported.text)?;
    output::announce(exported.notes(), exported.warnings());
    Ok(())
}
