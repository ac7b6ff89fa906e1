//! `qrq check`.

use qr_control::{Controlled, Error, check_balanced};
use qr_core::{
    Capacity, Chain, FerrersSet, ProductForm, ReversibleChain, check_quasi_reversibility,
    check_unichain,
};
use qr_report::Table;
use serde_json::json;

use crate::failure::{Failure, Outcome};
use crate::input::{PolicyArgs, ScenarioArgs};
use crate::output::{print, print_json};

/// A system with more microstates than this, or longer ones, is checked up to some population.
const MAX_MICROSTATES: f64 = 150_000.0;
const MAX_POPULATION: u32 = 12_000;
/// The most customers checked in a system that has no limit of its own.
const UNBOUNDED_POPULATION: u32 = 500;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    #[command(flatten)]
    policy: PolicyArgs,
    /// Print one JSON object instead of text
    #[arg(long)]
    json: bool,
}

/// The greatest population up to which the chain is small enough; `None` if all of it is.
fn depth(model: &dyn ProductForm) -> Option<u32> {
    let size = |level: u32| {
        let capacity = Capacity::default().with_max_total(level);
        let space = FerrersSet::new(model.classes(), |x| capacity.contains(x) && model.contains(x));
        space.map_or(f64::INFINITY, |space| {
            space.states().map(|x| model.microstates_in(x).unwrap_or(1.0)).sum()
        })
    };
    let most = if qr_core::internal::is_bounded(model.classes(), |x| model.contains(x)) {
        MAX_POPULATION
    } else {
        UNBOUNDED_POPULATION
    };
    let (mut level, mut states) = (1, size(1));
    while level < most {
        let deeper = (level + 1 + level / 8).min(most);
        match size(deeper) {
            more if more == states => return None,
            more if more > MAX_MICROSTATES => break,
            more => (level, states) = (deeper, more),
        }
    }
    Some(level)
}

pub(crate) fn run(args: &Args) -> Outcome {
    let (_, scenario) = args.scenario.load()?;
    let (names, policy) = (scenario.class_names(), args.policy.load(&scenario)?);
    let depth = depth(scenario.model());
    let system = depth
        .map_or_else(Capacity::default, |level| Capacity::default().with_max_total(level))
        .apply(scenario.model())
        .map_err(|error| Failure::explain(error, scenario.class_names()))?;
    let explain = |error: Error| Failure::explain(error, names);
    let chain = Chain::new(&Controlled::new(&system, policy.clone()).map_err(explain)?)
        .map_err(|error| explain(error.into()))?;
    let mut checks: Vec<(&str, Result<(), Error>)> = vec![
        ("unichain assumption", check_unichain(&chain).map_err(Error::from)),
        (
            "partial balance (quasi-reversibility)",
            check_quasi_reversibility(&chain).map(drop).map_err(Error::from),
        ),
        (
            "Kolmogorov's criterion on macrostates",
            ReversibleChain::aggregate(&chain)
                .and_then(|chain| chain.check_kolmogorov())
                .map_err(Error::from),
        ),
    ];
    if args.policy.policy.is_some() {
        checks.insert(0, ("balance of the policy", check_balanced(&system, &policy).map(drop)));
    }
    let failed = checks.iter().find_map(|(_, outcome)| outcome.as_ref().err());
    if args.json {
        let entry = |(name, outcome): &(&str, Result<(), Error>)| json!({ "name": name, "holds": outcome.is_ok(), "witness": outcome.as_ref().err().map(Error::to_string) });
        print_json(
            json!({ "holds": failed.is_none(), "microstates": chain.len(), "max_total": depth, "checks": checks.iter().map(entry).collect::<Vec<_>>() }),
        )?;
    } else {
        let mut table = Table::new(["check", "result"]);
        checks.iter().for_each(|(name, outcome)| {
            table.push([(*name).into(), if outcome.is_ok() { "holds" } else { "fails" }.into()])
        });
        let scope = depth.map_or_else(
            || format!("all {} microstates", chain.len()),
            |level| format!("the {} microstates with at most {level} customers", chain.len()),
        );
        print(&format!("{}\nChecked on {scope}.\n", table.to_text()))?;
    }
    let numbering: Vec<String> =
        names.iter().enumerate().map(|(class, name)| format!("{class} is `{name}`")).collect();
    failed.map_or(Ok(()), |error| {
        Err(Failure::no_answer(
            error,
            &format!(
                "class {}; `qrq evaluate` is still exact, on the microstate chain",
                numbering.join(", ")
            ),
        ))
    })
}
