//! The stationary law of a chain by Gauss–Seidel sweeps and aggregation.
//!
//! A sweep settles the law locally, but moves it slowly. Each class's count, and the total, change
//! by one at a time, so their laws are those of birth–death chains with the current mean rates.
//! Rescaling to those does the slow moves at once. The method does not start from the empty state,
//! which a heavily loaded system hardly ever visits, and it profits from a law that is nearly right.

pub(crate) mod sweeps;

use qr_core::effort;
use qr_core::{Chain, Event, Weight};

use crate::{Bounds, Error};
use sweeps::Sweeper;

pub(crate) const MAX_ROUNDS: usize = 300;
/// The work of a round, for each transition.
const ROUND_WORK: f64 = 80.0;

/// Aggregation is given up after this many rounds that hardly help.
const MAX_SETBACKS: usize = 4;
/// A round helps if its change is at most this share of the last one's.
const HEADWAY: f64 = 0.7;

/// A count that is less likely than this is too near underflow to give rates.
const TINY: f64 = 1e-280;
/// A change in the law, summed over the states, that counts as none.
pub(crate) const EXACT: f64 = 1e-13;

/// Smaller chains are eliminated, which is exact, and larger ones would take over a gigabyte here.
const REFINED_SIZES: std::ops::RangeInclusive<usize> = 1_400..=1_000_000;
/// A law that a round changes by less than this, as one from elimination, is left as it is.
const POLISHED: f64 = 1e-12;

/// The stationary law under an admission table. On a busy chain, the chain's own iteration can stop
/// some digits short, or give up; this method then finishes the work.
pub(crate) fn stationary_law(chain: &Chain, admission: &[f64]) -> Result<Vec<f64>, Error> {
    let refined = |mut law: Vec<f64>, tolerance: f64| {
        Aggregation::new(chain).refine(admission, &mut law, tolerance).map(|rounds| (law, rounds))
    };
    match chain.stationary_distribution_under(admission) {
        own if !REFINED_SIZES.contains(&chain.len()) => Ok(own?),
        Ok(law) => match refined(law.clone(), POLISHED) {
            Ok((_, 1)) | Err(Error::NotConverged { .. }) => Ok(law),
            other => Ok(other?.0),
        },
        Err(qr_core::Error::NotConverged { .. }) => {
            Ok(refined(vec![1.0 / chain.len() as f64; chain.len()], EXACT)?.0)
        }
        Err(other) => Err(other.into()),
    }
}

/// A transition into a state, with the entry of the admission table that thins it.
struct Inflow {
    from: usize,
    rate: f64,
    entry: Option<u32>,
}

/// For each state, one count and the rates at which it rises and falls.
struct Marginal {
    counts: Vec<u32>,
    rates: Vec<[f64; 2]>,
}

pub(crate) struct Aggregation<'a> {
    chain: &'a Chain,
    inflows: Vec<Vec<Inflow>>,
}

impl<'a> Aggregation<'a> {
    pub(crate) fn new(chain: &'a Chain) -> Self {
        let mut inflows: Vec<Vec<Inflow>> = (0..chain.len()).map(|_| Vec::new()).collect();
        for from in 0..chain.len() {
            for (event, rate, target) in chain.transitions(from).filter(|&(.., to)| to != from) {
                let entry = joining(event).map(|class| (from * chain.classes() + class) as u32);
                inflows[target].push(Inflow { from, rate, entry });
            }
        }
        Self { chain, inflows }
    }

    /// Improves `law` until a round changes it by no more than `tolerance` in all. Returns the
    /// number of rounds.
    pub(crate) fn refine(
        &self,
        admission: &[f64],
        law: &mut [f64],
        tolerance: f64,
    ) -> Result<usize, Error> {
        let rate =
            |inflow: &Inflow| inflow.rate * inflow.entry.map_or(1.0, |k| admission[k as usize]);
        let mut exits = vec![0.0; law.len()];
        self.inflows.iter().flatten().for_each(|inflow| exits[inflow.from] += rate(inflow));
        if exits[0] == 0.0 {
            law.fill(0.0);
            law[0] = 1.0;
            return Ok(1);
        }
        let classes = (0..self.chain.classes()).map(Some).chain([None]);
        let marginals: Vec<Marginal> =
            classes.map(|class| self.marginal(admission, class)).collect();
        let thinned = self.inflows.iter().zip(&exits).map(|(inflows, exit)| {
            let shares = inflows.iter().map(|inflow| (inflow.from as u32, rate(inflow) / exit));
            shares.filter(|&(_, share)| share > 0.0).collect()
        });
        let sweeper = Sweeper(thinned.collect());
        let transitions: usize = self.inflows.iter().map(Vec::len).sum();
        let (mut before, mut last_change, mut setbacks) = (law.to_vec(), f64::INFINITY, 0);
        for round in 0..MAX_ROUNDS {
            effort::spend(ROUND_WORK * transitions as f64)?;
            // Aggregation can overshoot and swing for ever; the sweeps alone cannot.
            if round > 0 && setbacks < MAX_SETBACKS {
                marginals.iter().for_each(|marginal| marginal.rescale(law));
            }
            sweeper.accelerate(law, tolerance);
            let change: f64 = law.iter().zip(&before).map(|(new, old)| (new - old).abs()).sum();
            if change <= tolerance {
                return Ok(round + 1);
            }
            setbacks += usize::from(change > HEADWAY * last_change);
            before.copy_from_slice(law);
            last_change = change;
        }
        Err(Error::NotConverged { bounds: Bounds::new(f64::NEG_INFINITY, f64::INFINITY) })
    }

    /// The count of one class, or else the total.
    fn marginal(&self, admission: &[f64], class: Option<usize>) -> Marginal {
        let (chain, counted) =
            (self.chain, |other: &usize| class.is_none_or(|class| class == *other));
        let count = |state| {
            class.map_or_else(|| chain.counts(state).iter().sum(), |k| chain.counts(state)[k])
        };
        let rates = |state: usize| {
            chain.transitions(state).fold([0.0; 2], |[up, down], (event, rate, _)| {
                let admitted =
                    joining(event).filter(counted).map(|k| admission[state * chain.classes() + k]);
                let leaves = event.departing().filter(counted).is_some();
                [up + rate * admitted.unwrap_or(0.0), down + rate * f64::from(leaves)]
            })
        };
        Marginal {
            counts: (0..chain.len()).map(count).collect(),
            rates: (0..chain.len()).map(rates).collect(),
        }
    }
}

fn joining(event: Event) -> Option<usize> {
    if let Event::Arrival(class) = event { Some(class) } else { None }
}

impl Marginal {
    /// Scales the states of each count so that the flows between counts balance, and the sum is 1.
    fn rescale(&self, law: &mut [f64]) {
        let top = self.counts.iter().max().map_or(0, |&top| top as usize);
        let mut sums = vec![[0.0; 3]; top + 1];
        for ((&count, [up, down]), probability) in self.counts.iter().zip(&self.rates).zip(&*law) {
            let [mass, rising, falling] = &mut sums[count as usize];
            (*mass, *rising, *falling) =
                (*mass + probability, *rising + probability * up, *falling + probability * down);
        }
        let mut factors = vec![Weight::ONE; top + 1];
        for count in 1..=top {
            let ([below, rising, _], [_, _, falling]) = (sums[count - 1], sums[count]);
            let is_known = below > TINY && falling > TINY;
            factors[count] =
                if is_known { factors[count - 1] * rising / falling } else { factors[count - 1] };
        }
        let total: Weight =
            factors.iter().zip(&sums).map(|(&factor, [mass, ..])| factor * *mass).sum();
        let factors: Vec<f64> =
            factors.iter().map(|factor| factor.over(total).min(f64::MAX)).collect();
        law.iter_mut()
            .zip(&self.counts)
            .for_each(|(probability, &k)| *probability *= factors[k as usize]);
    }
}
