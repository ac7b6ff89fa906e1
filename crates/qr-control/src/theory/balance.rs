//! Whether a given policy is balanced.

use std::collections::HashMap;

use qr_core::validate::require_non_negative;
use qr_core::{Event, FerrersSet, QueueingSystem, is_bounded};

use crate::optimal::decision::chain_under;
use crate::policy::with_one_more;
use crate::{Error, Policy};

/// Probabilities, or their logarithms, that are this close count as equal.
const SAME: f64 = 1e-9;

/// Tests whether `policy` is balanced on a finite system, and returns it as a table of Γ.
///
/// # Errors
/// [`Error::Unbalanced`] gives a square that is admitted differently one way round than the other,
/// and [`Error::DependsOnMicrostate`] two microstates that are treated differently.
pub fn check_balanced(system: &dyn QueueingSystem, policy: &Policy) -> Result<Policy, Error> {
    let n = system.classes();
    let policy = &policy.for_system(system)?;
    if !is_bounded(n, |x| system.contains(x)) {
        return Err(qr_core::Error::Unbounded.into());
    }
    let by_macrostate =
        if policy.depends_on_microstates() { Some(lumped(system, policy)?) } else { None };
    let admit = |x: &[u32], class: usize| match &by_macrostate {
        Some(table) => table.get(&(x.to_vec(), class)).copied().unwrap_or(0.0),
        None => policy.admission_probability(x, class),
    };
    let space = FerrersSet::new(n, |x| system.contains(x))?;
    let mut ln_values = vec![0.0; space.len()];
    let mut may_increase = false;
    for index in 1..space.len() {
        let mut first: Option<(usize, usize, f64)> = None;
        for (class, below) in space.lower_neighbours(index) {
            let probability = admit(space.state(below), class);
            require_non_negative("an admission probability", &[probability])?;
            may_increase |= probability > 1.0;
            let ln = ln_values[below] + probability.ln();
            let (other, other_below, other_ln) = *first.get_or_insert((class, below, ln));
            if ln != other_ln && (ln - other_ln).abs() > SAME {
                let counts = space.state(space.below(below, other).unwrap_or(0)).to_vec();
                let products = [
                    admit(&counts, other) * probability,
                    admit(&counts, class) * admit(space.state(other_below), other),
                ];
                return Err(Error::Unbalanced { counts, classes: [other, class], products });
            }
            ln_values[index] = if may_increase { ln } else { other_ln.min(ln) };
        }
    }
    Policy::from_ln_values(space, ln_values, may_increase)
}

/// The admission probability by macrostate and class, which must agree over the microstates reached.
fn lumped(
    system: &dyn QueueingSystem,
    policy: &Policy,
) -> Result<HashMap<(Vec<u32>, usize), f64>, Error> {
    let (chain, admission) = chain_under(system, policy)?;
    let mut seen = HashMap::new();
    let mut transitions = Vec::new();
    for state in 0..chain.len() {
        transitions.clear();
        system.transitions(chain.microstate(state), &mut transitions);
        for transition in &transitions {
            let Event::Arrival(class) = transition.event else { continue };
            let (counts, probability) =
                (chain.counts(state), admission[state * chain.classes() + class]);
            let (other, expected) =
                *seen.entry((counts.to_vec(), class)).or_insert((state, probability));
            if probability != expected && with_one_more(counts, class, |next| system.contains(next))
            {
                return Err(Error::DependsOnMicrostate {
                    states: [other, state].map(|state| chain.microstate(state).to_vec()),
                    class,
                });
            }
        }
    }
    Ok(seen.into_iter().map(|(key, (_, probability))| (key, probability)).collect())
}

/// Tests the squares along one path up from the empty system, as far as the policy goes. It finds
/// a threshold that lies far past any population that [`check_balanced`] could list.
pub fn check_along_path(system: &dyn QueueingSystem, policy: &Policy) -> Result<(), Error> {
    const MAX_SQUARES: usize = 2_000_000;
    if policy.is_balanced() || policy.depends_on_microstates() || system.pool().is_none() {
        return Ok(());
    }
    let n = system.classes();
    let admit = |x: &[u32], class| {
        let has_room = with_one_more(x, class, |next| system.contains(next));
        if has_room { policy.admission_probability(x, class) } else { 0.0 }
    };
    let mut counts = vec![0; n];
    for _ in 0..MAX_SQUARES / n.pow(3) {
        for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (j, i))) {
            let products = [(i, j), (j, i)].map(|(first, second)| {
                admit(&counts, first) * with_one_more(&counts, first, |next| admit(next, second))
            });
            if (products[0] - products[1]).abs() > SAME {
                return Err(Error::Unbalanced { counts, classes: [i, j], products });
            }
        }
        let Some(class) = (0..n).find(|&class| admit(&counts, class) > 0.0) else { break };
        counts[class] += 1;
    }
    Ok(())
}
