//! The macrostates on which an estimate is made.

use qr_control::Policy;
use qr_core::FerrersSet;
use qr_core::internal::Microstates;

use super::Tally;
use crate::Error;

const MAX_STATES: usize = 500_000;

pub(crate) struct Domain {
    pub(crate) space: FerrersSet,
    /// The tally's number for each state that was visited.
    pub(crate) seen: Vec<Option<usize>>,
    /// For each state and class, the fraction of arrivals matched at once; where there was none,
    /// the greatest just below.
    pub(super) matched: Vec<f64>,
    /// The fraction of the others that join if they are let in.
    pub(super) joining: Vec<f64>,
    /// For each state and class, whether an arrival is known not to join.
    closed: Vec<bool>,
}

impl Domain {
    /// The states visited, and those below them.
    pub(crate) fn visited(tally: &Tally) -> Result<Self, Error> {
        Self::new(tally, below(tally.states.clone())?)
    }

    /// Those, and a margin that grows with the counts, short of what is known not to fit.
    pub(crate) fn around(tally: &Tally) -> Result<Self, Error> {
        let inner = Self::visited(tally)?;
        let n = tally.classes;
        let mut wider = tally.states.clone();
        for x in inner.space.maximal_points() {
            for class in 0..n {
                let mut far = x.clone();
                far[class] += (x[class] / 4).max(2);
                wider.insert(&far);
            }
        }
        let Ok(outer) = below(wider).and_then(|states| Self::new(tally, states)) else {
            return Ok(inner);
        };
        let fits = |index: usize| {
            outer
                .space
                .lower_neighbours(index)
                .all(|(class, below)| !outer.closed[below * n + class])
        };
        let mut kept = vec![true; outer.space.len()];
        for (index, x) in outer.space.states().enumerate() {
            let rests = outer.space.lower_neighbours(index).all(|(_, below)| kept[below]);
            kept[index] = (rests && fits(index)) || inner.space.contains(x);
        }
        let keep = |x: &[u32]| outer.space.index_of(x).is_some_and(|index| kept[index]);
        Ok(Self::on(tally, FerrersSet::new(n, keep)?))
    }

    fn new(tally: &Tally, states: Microstates) -> Result<Self, Error> {
        Ok(Self::on(tally, FerrersSet::new(tally.classes, |x| states.index_of(x).is_some())?))
    }

    fn on(tally: &Tally, space: FerrersSet) -> Self {
        let n = tally.classes;
        let seen: Vec<Option<usize>> = space.states().map(|x| tally.states.index_of(x)).collect();
        let cells = space.len() * n;
        let (mut matched, mut joining, mut closed) =
            (vec![0.0; cells], vec![1.0; cells], vec![false; cells]);
        for at in 0..cells {
            let (index, class) = (at / n, at % n);
            let below = || space.lower_neighbours(index).map(|(_, below)| below * n + class);
            let own = seen[index].map(|state| state * n + class);
            let cell = own.map(|own| tally.totals.cell(own)).unwrap_or_default();
            let (admitted, balked) =
                (f64::from(cell.admitted), own.map_or(0.0, |own| tally.balked[own].into()));
            matched[at] = if cell.offered() > 0.0 {
                f64::from(cell.matched) / cell.offered()
            } else {
                below().map(|at| matched[at]).fold(0.0, f64::max)
            };
            // The states just below count for one arrival.
            let usual = below().map(|at| joining[at]).fold(1.0, f64::min);
            joining[at] = (admitted + usual) / (admitted + balked + 1.0);
            closed[at] = admitted == 0.0
                && (matched[at] == 1.0 || balked > 0.0 || below().any(|at| closed[at]));
        }
        Self { space, seen, matched, joining, closed }
    }

    /// The policy that keeps to the domain, with `balance` as its Γ. It still lets in those who have
    /// so far never joined, which costs nothing at a capacity and finds out if they only balked.
    pub(crate) fn policy(&self, balance: &[f64]) -> Result<Policy, Error> {
        let (space, n) = (&self.space, self.space.classes());
        let (mut states, mut values) = (Microstates::default(), Vec::new());
        let mut list = |x: &[u32], value: f64| {
            if value > 0.0 && states.insert(x) == values.len() {
                values.push(value);
            }
        };
        space.states().zip(balance).for_each(|(x, &value)| list(x, value));
        for at in (0..self.closed.len()).filter(|&at| self.closed[at] && balance[at / n] > 0.0) {
            let mut next = space.state(at / n).to_vec();
            next[at % n] += 1;
            if !space.contains(&next) {
                list(&next, self.least_below(&next, balance));
            }
        }
        let states: Vec<&[u32]> = (0..values.len()).map(|state| states.state(state)).collect();
        Ok(Policy::balance_table(&states, &values)?)
    }

    /// The least Γ just below a state, which is 0 outside the domain.
    fn least_below(&self, x: &[u32], balance: &[f64]) -> f64 {
        let without = |class: usize| {
            let mut below = x.to_vec();
            below[class] -= 1;
            self.space.index_of(&below).map_or(0.0, |index| balance[index])
        };
        (0..x.len()).filter(|&class| x[class] > 0).map(without).fold(1.0, f64::min)
    }

    /// Γ on the domain.
    pub(crate) fn balance(&self, policy: &Policy) -> Vec<f64> {
        self.space.states().map(|x| policy.ln_balance(x).map_or(1.0, f64::exp)).collect()
    }

    /// Whether `policy` would take the system from this state out of the domain.
    pub(crate) fn leads_out(&self, index: usize, policy: &Policy) -> bool {
        let (x, n) = (self.space.state(index), self.space.classes());
        (0..n).any(|class| {
            let next: Vec<u32> = (0..n).map(|k| x[k] + u32::from(k == class)).collect();
            !self.closed[index * n + class]
                && policy.admission_probability(x, class) > 0.0
                && !self.space.contains(&next)
        })
    }
}

/// Adds every state below those given.
fn below(mut states: Microstates) -> Result<Microstates, Error> {
    let (mut done, mut x) = (0, Vec::new());
    while done < states.len() {
        states.state(done).clone_into(&mut x);
        for class in 0..x.len() {
            if x[class] > 0 {
                x[class] -= 1;
                states.insert(&x);
                x[class] += 1;
            }
        }
        if states.len() > MAX_STATES {
            return Err(qr_core::Error::too_large("macrostates to learn on", MAX_STATES).into());
        }
        done += 1;
    }
    Ok(states)
}
