//! The job `check`.

use qr_control::internal::check_along_path;
use qr_control::{Controlled, check_balanced};
use qr_core::{
    Capacity, Chain, FerrersSet, ProductForm, ReversibleChain, check_quasi_reversibility,
    check_unichain,
};
use qr_models::WaitingAndIdle;

use super::exact::{Needs, product_form};
use crate::results::{Check, Checked};
use crate::{Error, PolicySource, Result, Scenario};

/// A system with more microstates than this, or longer ones, is checked up to some population.
const MAX_MICROSTATES: f64 = 150_000.0;
const MAX_POPULATION: u32 = 12_000;
/// The most customers checked in a system that has no limit of its own.
const UNBOUNDED_POPULATION: u32 = 500;

/// The options of [`check`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CheckOptions {
    /// The policy to check the system under. If one is given, its balance is checked too.
    pub policy: PolicySource,
}

/// Verifies the paper's assumption and partial balance on the microstate chain.
///
/// A check that fails is an answer, and no error.
pub fn check(scenario: &Scenario, options: &CheckOptions) -> Result<Checked> {
    let (parsed, policy) = (scenario.parsed()?, options.policy.for_scenario(scenario)?);
    let groups =
        parsed.exact_groups().filter(|_| !options.policy.is_given()).map(WaitingAndIdle::new);
    let model = match &groups {
        Some(groups) => groups,
        None => product_form(scenario, Needs::Everything)?,
    };
    let max_total = depth(model);
    let capacity = max_total.into_iter().fold(Capacity::default(), Capacity::with_max_total);
    let system = capacity.apply(model).map_err(|error| scenario.explain(error))?;
    let controlled = Controlled::new(&system, policy.inner().clone())
        .map_err(|error| scenario.explain(error))?;
    let chain = Chain::new(&controlled).map_err(|error| scenario.explain(error))?;

    let kolmogorov = ReversibleChain::aggregate(&chain).and_then(|chain| chain.check_kolmogorov());
    let of_system = [
        ("unichain assumption", check_unichain(&chain)),
        ("partial balance (quasi-reversibility)", check_quasi_reversibility(&chain).map(drop)),
        ("Kolmogorov's criterion on macrostates", kolmogorov),
    ];
    let of_policy = || {
        let on_chain = check_balanced(&system, policy.inner());
        let outcome = on_chain.and_then(|_| check_along_path(model, policy.inner()));
        ("balance of the policy", outcome.map_err(|error| error.to_string()))
    };
    let checks: Vec<Check> = (options.policy.is_given().then(of_policy).into_iter())
        .chain(of_system.map(|(name, outcome)| (name, outcome.map_err(|error| error.to_string()))))
        .map(|(name, outcome)| Check { name, holds: outcome.is_ok(), witness: outcome.err() })
        .collect();
    qr_core::checkpoint().map_err(|error| scenario.explain(error))?;
    let witness = checks.iter().find_map(|check| check.witness.as_ref());
    let failure = witness.map(|witness| failure(witness, parsed.class_names()));
    let counted = if groups.is_some() { "waiting customers and idle servers" } else { "customers" };
    Ok(Checked {
        holds: failure.is_none(),
        microstates: chain.len(),
        max_total,
        checks,
        failure,
        counted,
    })
}

fn failure(witness: &str, names: &[String]) -> Error {
    let numbering: Vec<String> =
        names.iter().enumerate().map(|(class, name)| format!("{class} is `{name}`")).collect();
    let hint = "{qrq evaluate} is still exact, on the microstate chain";
    Error::no_answer(witness, &format!("class {}; {hint}", numbering.join(", ")))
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
    let most = if qr_core::is_bounded(model.classes(), |x| model.contains(x)) {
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
