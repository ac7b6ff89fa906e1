//! The job `export`.

mod proxy;

use std::path::PathBuf;

use qr_control::export::proxy::Proxy;
use qr_control::{LinearProgram, export as write};
use serde::Deserialize;

use super::caveats::at_any_level;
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
    /// A rule, as lines for a `backend` section of HAProxy.
    Haproxy,
    /// A rule, as directives for nginx.
    Nginx,
}

impl ExportFormat {
    /// Whether it is for a proxy, so that what is exported is a rule and not a problem.
    pub fn is_for_proxy(self) -> bool {
        self.proxy().is_some()
    }

    fn proxy(self) -> Option<Proxy> {
        match self {
            Self::Haproxy => Some(Proxy::Haproxy),
            Self::Nginx => Some(Proxy::Nginx),
            Self::Prism | Self::Drn | Self::Mps => None,
        }
    }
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
    /// A policy whose Markov chain is written in place of the decision process, or which a proxy
    /// is to enforce.
    #[serde(skip)]
    pub policy: PolicySource,
    /// Whether to export the nearest rule that the proxy can enforce, if it cannot enforce this one.
    pub nearest: bool,
}

impl ExportOptions {
    /// The proxy that the format names, once the other options are seen to suit it.
    fn proxy(&self) -> Result<Option<Proxy>> {
        match self.format.and_then(ExportFormat::proxy) {
            Some(_) if self.lp.is_some() || self.minimize => Err(Error::bad_input(
                "a linear program is asked for, but the format is that of a proxy",
                "drop {format}, or else {lp} and {minimize}",
            )),
            None if self.nearest => Err(Error::bad_input(
                "the nearest rule is asked for, but the format is not that of a proxy",
                "give {format=haproxy} or {format=nginx}, or drop {nearest}",
            )),
            proxy => Ok(proxy),
        }
    }
}

/// Writes the configuration with which HAProxy or nginx enforces a rule.
///
/// ```
/// use qrq::{ExportFormat, ExportOptions, PolicySource};
///
/// let rule = PolicySource::from_toml("kind = 'reservation'\nbelow = { checkout = 36, browse = 7 }");
/// let mut options = ExportOptions::default();
/// options.format = Some(ExportFormat::Nginx);
/// assert!(qrq::export_rule(&rule, &options)?.text.contains("limit_conn qrq1 7;"));
/// # Ok::<(), qrq::Error>(())
/// ```
pub fn export_rule(rule: &PolicySource, options: &ExportOptions) -> Result<Exported> {
    let Some(proxy) = options.proxy()? else { return Err(needs_proxy()) };
    let (policy, lists_classes) = rule.for_enforcement()?;
    let mut exported = proxy::configure(proxy, &policy, options.nearest)?;
    exported.warnings.extend(Message::all([(
        !lists_classes,
        "the policy does not list its `classes`, so a class that it never names is not counted",
    )]));
    Ok(exported)
}

fn needs_proxy() -> Error {
    Error::bad_input(
        "a rule alone can be exported only for a proxy",
        "give {format=haproxy} or {format=nginx}; or export a scenario, with the rule as its {policy}",
    )
}

/// Writes a finite scenario for Storm, PRISM or an LP solver. For a proxy it writes the options'
/// policy, with the scenario's classes and paths.
pub fn export(scenario: &Scenario, options: &ExportOptions) -> Result<Exported> {
    if let Some(proxy) = options.proxy()? {
        if !options.policy.is_given() {
            let hint = "give the rule that it is to enforce as {policy}";
            return Err(Error::bad_input("a proxy needs a rule", hint));
        }
        return proxy::configure(proxy, &options.policy.for_scenario(scenario)?, options.nearest);
    }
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
    let is_rule = || qr_gate::Rule::from_toml(scenario.text()).is_ok();
    let parsed =
        scenario.parsed().map_err(|error| if is_rule() { needs_proxy() } else { error })?;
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
        _ if options.minimize => write::mps_minimizing(model, rewards, program),
        _ => write::mps(model, rewards, program),
    };
    let limited = parsed.promises().iter().any(qr_core::Promise::has_limits);
    let property = "the file's first lines give the property whose value is the gain";
    Ok(Exported {
        text: text.map_err(|error| scenario.explain(error))?,
        warnings: [
            Message::all([(limited, "the export leaves the limits aside")]),
            at_any_level(parsed),
        ]
        .concat(),
        notes: Message::all([(format != ExportFormat::Mps, property)]),
    })
}
