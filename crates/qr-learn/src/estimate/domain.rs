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
    /// For each state and class, whether an arrival is matched at once: it was seen to be, there
    /// or below.
    pub(crate) matches: Vec<bool>,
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
        let keep = |x: &[u32]| inner.space.contains(x) || outer.space.index_of(x).is_some_and(fits);
        Ok(Self::on(tally, FerrersSet::new(n, keep)?))
    }

    fn new(tally: &Tally, states: Microstates) -> Result<Self, Error> {
        Ok(Self::on(tally, FerrersSet::new(tally.classes, |x| states.index_of(x).is_some())?))
    }

    fn on(tally: &Tally, space: FerrersSet) -> Self {
        let n = tally.classes;
        let seen: Vec<Option<usize>> = space.states().map(|x| tally.states.index_of(x)).collect();
        let (mut matches, mut closed) =
            (vec![false; space.len() * n], vec![false; space.len() * n]);
        for (index, own) in seen.iter().enumerate() {
            for class in 0..n {
                let inherited = |flags: &[bool]| {
                    space.lower_neighbours(index).any(|(_, below)| flags[below * n + class])
                };
                let cell =
                    own.map(|state| tally.totals.cell(state * n + class)).unwrap_or_default();
                let full = own.is_some_and(|state| tally.full[state * n + class]);
                matches[index * n + class] =
                    cell.matched > cell.admitted || (cell.admitted == 0 && inherited(&matches));
                closed[index * n + class] = matches[index * n + class]
                    || (full && cell.admitted == 0)
                    || inherited(&closed);
            }
        }
        Self { space, seen, matches, closed }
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
