//! The job `export`.

use std::path::PathBuf;

use qr_control::{LinearProgram, export as write};
use serde::Deserialize;

use super::exact::{Needs, net_rewards, product_form};
use crate::results::Exported;
use crate::{Error, Message, PolicySource, Result, Scenario};

/// The language of an export.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ExportFormat {
    /// The decision process, in the language of PRISM.
    Prism,
    /// The decision process in Storm's explicit format, which suits large ones.
    Drn,
    /// A linear program, for HiGHS and its like.
    Mps,
}

/// Which of the paper's linear programs to export.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Program {
    /// The best balanced policy, on macrostates.
    Balanced,
    /// The best of all policies, on microstates.
    General,
    /// The worst of all policies.
    Worst,
    /// The best balanced policy of a reversible system, by local balance.
    LocalBalance,
}

/// The options of [`export`].
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ExportOptions {
    /// What to write; by default MPS if a program is named, and else PRISM.
    pub format: Option<ExportFormat>,
    /// The name of the file to be written, whose extension is the format if nothing else gives one.
    pub file_name: Option<PathBuf>,
    /// The linear program; the balanced one by default.
    pub lp: Option<Program>,
    /// Whether to negate the program's objective, for solvers that can only minimise.
    pub minimize: bool,
    /// A policy whose Markov chain is written in place of the decision process.
    #[serde(skip)]
    pub policy: PolicySource,
}

/// Writes a finite scenario for Storm, PRISM or an LP solver.
pub fn export(scenario: &Scenario, options: &ExportOptions) -> Result<Exported> {
    let is_program = options.lp.is_some() || options.minimize;
    let extension = options
        .file_name
        .as_ref()
        .and_then(|name| name.extension())
        .map(|end| end.to_ascii_lowercase());
    let format = options.format.unwrap_or(match extension {
        _ if is_program => ExportFormat::Mps,
        Some(end) if end == "mps" => ExportFormat::Mps,
        Some(end) if end == "drn" => ExportFormat::Drn,
        _ => ExportFormat::Prism,
    });
    if is_program && format != ExportFormat::Mps {
        return Err(Error::bad_input(
            "a linear program is asked for, but the format is that of a decision process",
            "drop {format}, or else {lp} and {minimize}",
        ));
    }
    if options.policy.is_given() && format == ExportFormat::Mps {
        return Err(Error::bad_input(
            "a linear program looks for a policy, so it cannot take one",
            "drop {policy}, or give {format=prism}",
        ));
    }
    let program = match options.lp.unwrap_or(Program::Balanced) {
        Program::Balanced => LinearProgram::Balanced,
        Program::General => LinearProgram::General,
        Program::Worst => LinearProgram::Worst,
        Program::LocalBalance => LinearProgram::LocalBalance,
    };
    let parsed = scenario.parsed()?;
    let is_balanced = program == LinearProgram::Balanced && format == ExportFormat::Mps;
    let model =
        product_form(scenario, if is_balanced { Needs::BalancedMeans } else { Needs::Everything })?;
    let rewards = &net_rewards(scenario)?;
    let policy =
        options.policy.is_given().then(|| options.policy.for_scenario(scenario)).transpose()?;
    let text = match (format, &policy) {
        (ExportFormat::Prism, None) => write::prism(model, rewards),
        (ExportFormat::Prism, Some(policy)) => write::prism_under(model, rewards, policy.inner()),
        (ExportFormat::Drn, None) => write::drn(model, rewards),
        (ExportFormat::Drn, Some(policy)) => write::drn_under(model, rewards, policy.inner()),
        (ExportFormat::Mps, _) if options.minimize => {
            write::mps_minimizing(model, rewards, program)
        }
        (ExportFormat::Mps, _) => write::mps(model, rewards, program),
    };
    let limited = parsed.promises().iter().any(qr_core::Promise::has_limits);
    let property = "the file's first lines give the property whose value is the gain";
    Ok(Exported {
        text: text.map_err(|error| scenario.explain(error))?,
        warnings: Message::all([(limited, "the export leaves the limits aside")]),
        notes: Message::all([(format != ExportFormat::Mps, property)]),
    })
}
