//! Any agent as a policy that can be evaluated exactly.
//!
//! A function is opaque, so it is asked in every state that it can reach. The table is then given
//! the simplest form that it has, since a balanced policy needs no chain, and one by level only a
//! short one.

use std::cell::RefCell;
use std::collections::BTreeMap;

use qr_core::{Chain, Discipline, QueueingSystem};

use crate::jobs::exact::{Needs, number_present, product_form};
use crate::{Error, Policy, Result, Scenario};

/// The most admission probabilities that are asked for.
const MAX_QUESTIONS: usize = 4_000_000;
/// The first limit on the population, where neither the system nor the agent has one.
const FIRST_LIMIT: u32 = 8;
/// That limit is raised until the system is at it for less than this fraction of the time.
const NEGLIGIBLE: f64 = 1e-16;
/// Two ways to a state are equally likely if their logarithms differ by no more than this.
const SAME: f64 = 1e-12;

/// Each class's admission probability in each state; `None` where the class has no room.
type Rows = BTreeMap<Vec<u32>, Vec<Option<f64>>>;

impl Policy {
    /// The policy that admits an arrival of a class with the probability `agent(counts, class)`.
    ///
    /// Where the population could grow for ever, the policy rejects everyone at a number present
    /// that it reaches less than 1e-16 of the time, and its rules say which.
    pub fn from_function(
        scenario: &Scenario,
        agent: impl Fn(&[u32], usize) -> f64,
    ) -> Result<Self> {
        let model = product_form(scenario, Needs::BalancedMeans)?;
        let (parsed, mut rows, mut limit) = (scenario.parsed()?, Rows::new(), FIRST_LIMIT);
        let is_finite = qr_core::is_bounded(model.classes(), |x| model.contains(x));
        let mut frontier = vec![vec![0; model.classes()]];
        loop {
            frontier = explore(model, &agent, frontier, limit, &mut rows)?;
            let policy = || simplest(model, &rows).map_err(|error| scenario.explain(error));
            if frontier.is_empty() {
                return Ok(Self::new(
                    policy()?,
                    parsed.class_names(),
                    vec!["as the function says".into()],
                ));
            }
            if !is_finite {
                let policy = policy()?;
                if number_present(scenario, &policy)?
                    .get(limit as usize)
                    .is_none_or(|&full| full < NEGLIGIBLE)
                {
                    let rule = format!(
                        "as the function says, while fewer than {limit} are present; that is all but {NEGLIGIBLE:e} of the time"
                    );
                    return Ok(Self::new(policy, parsed.class_names(), vec![rule]));
                }
            }
            limit += limit / 4;
        }
    }

    /// The policy that admits with the probability `agent(microstate, class)`, in a finite scenario.
    pub fn from_microstate_function(
        scenario: &Scenario,
        agent: impl Fn(&[u32], usize) -> f64,
    ) -> Result<Self> {
        let model = product_form(scenario, Needs::Everything)?;
        let (parsed, rows) = (scenario.parsed()?, RefCell::new(BTreeMap::new()));
        let classes = model.classes();
        if !qr_core::is_bounded(classes, |x| model.contains(x)) {
            return Err(scenario.explain(qr_core::Error::Unbounded));
        }
        let admits = |state: &[u32], _: &[u32], class: usize| {
            let mut rows = rows.borrow_mut();
            let row: &mut Vec<Option<f64>> =
                rows.entry(state.to_vec()).or_insert_with(|| vec![None; classes]);
            *row[class].get_or_insert_with(|| agent(state, class)) > 0.0
        };
        Chain::reachable(model, admits).map_err(|error| scenario.explain(error))?;
        let rows: Rows = rows.into_inner();
        for (state, row) in &rows {
            row.iter().flatten().try_for_each(|&answer| probability(answer, state).map(drop))?;
        }
        let table = qr_control::Policy::microstate_table(classes, filled(&rows), 0.0);
        let table = table.map_err(|error| scenario.explain(error))?;
        Ok(Self::new(table, parsed.class_names(), vec!["as the function says".into()]))
    }
}

fn probability(answer: f64, state: &[u32]) -> Result<f64> {
    if (0.0..=1.0).contains(&answer) {
        return Ok(answer);
    }
    let cause = format!("the policy gives {answer} in the state {state:?}");
    Err(Error::bad_input(cause, "make it return the probability of admitting, from 0 to 1"))
}

fn stepped(x: &[u32], class: usize, step: i32) -> Vec<u32> {
    let mut next = x.to_vec();
    next[class] = next[class].saturating_add_signed(step);
    next
}

fn total(x: &[u32]) -> u32 {
    x.iter().sum()
}

/// Asks in each state that `pending` leads to below `limit`. Returns the states at the limit.
fn explore(
    model: &dyn QueueingSystem,
    agent: &impl Fn(&[u32], usize) -> f64,
    mut pending: Vec<Vec<u32>>,
    limit: u32,
    rows: &mut Rows,
) -> Result<Vec<Vec<u32>>> {
    let (classes, mut frontier) = (model.classes(), std::collections::BTreeSet::new());
    while let Some(x) = pending.pop() {
        if rows.contains_key(&x) || frontier.contains(&x) {
            continue;
        }
        if rows.len() * classes > MAX_QUESTIONS {
            let error = qr_core::Error::too_large("answers of the function", MAX_QUESTIONS);
            return Err(Error::explain(error, &[])
                .with_hint("set `model.max_total`; the system may be unstable under this policy"));
        }
        pending
            .extend((0..classes).filter(|&class| x[class] > 0).map(|class| stepped(&x, class, -1)));
        if total(&x) == limit {
            frontier.insert(x);
            continue;
        }
        let mut row = Vec::new();
        for class in 0..classes {
            let next = stepped(&x, class, 1);
            let admit =
                model.contains(&next).then(|| probability(agent(&x, class), &x)).transpose()?;
            pending.extend(admit.filter(|&admit| admit > 0.0).map(|_| next));
            row.push(admit);
        }
        rows.insert(x, row);
    }
    Ok(frontier.into_iter().collect())
}

fn filled(rows: &Rows) -> impl Iterator<Item = (Vec<u32>, Vec<f64>)> {
    rows.iter().map(|(x, row)| (x.clone(), row.iter().map(|admit| admit.unwrap_or(0.0)).collect()))
}

/// The table as a reservation, or as a balance function, or else as it is. It rejects elsewhere.
fn simplest(
    model: &dyn QueueingSystem,
    rows: &Rows,
) -> std::result::Result<qr_control::Policy, qr_control::Error> {
    let is_first_come = |pool: qr_core::Pool| {
        matches!(pool.discipline(), Discipline::FirstCome { .. })
            && pool.max().iter().all(Option::is_none)
    };
    if let Some(levels) =
        by_level(model.classes(), rows).filter(|_| model.pool().is_some_and(is_first_come))
    {
        return qr_control::Policy::reservation_by_level(&levels);
    }
    match ln_balance(model.classes(), rows) {
        Some(table) => {
            let (states, values): (Vec<_>, Vec<_>) = table.into_iter().unzip();
            qr_control::Policy::ln_balance_table(&states, &values)
        }
        None => qr_control::Policy::admission_table(model.classes(), filled(rows), 0.0),
    }
}

/// Each class's probability at each number present, if that is all that it depends on.
fn by_level(classes: usize, rows: &Rows) -> Option<Vec<Option<Vec<f64>>>> {
    let mut levels: BTreeMap<u32, &Vec<Option<f64>>> = BTreeMap::new();
    let is_by_level = rows.iter().all(|(x, row)| *levels.entry(total(x)).or_insert(row) == row);
    let of_class =
        |class: usize| Some(levels.values().map(|row| row[class].unwrap_or(0.0)).collect());
    is_by_level.then(|| (0..classes).map(of_class).collect())
}

/// `ln Γ` of each state reached, if every way up to it is admitted with the same probability.
fn ln_balance(classes: usize, rows: &Rows) -> Option<BTreeMap<Vec<u32>, f64>> {
    let mut table = BTreeMap::from([(vec![0; classes], 0.0)]);
    // In lexicographic order, each state comes after all those below it.
    for (x, row) in rows {
        let here = *table.get(x)?;
        for (class, admit) in
            row.iter().enumerate().filter_map(|(class, admit)| Some((class, (*admit)?)))
        {
            let there = here + admit.ln();
            let known = *table.entry(stepped(x, class, 1)).or_insert(there);
            if known != there && (known - there).abs() > SAME {
                return None;
            }
        }
    }
    table.retain(|_, value| value.is_finite());
    Some(table)
}
