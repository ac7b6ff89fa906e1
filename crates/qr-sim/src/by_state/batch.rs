//! Many steps at once, under a static policy.
//!
//! Whether an event is an arrival cannot be predicted, and stopping at each for a decision costs a
//! mispredicted branch a step. A static policy needs no stop, so its events run through one loop,
//! in which an arrival is a factor of 1 where other events have 0. That loop waits on the look-up
//! of each next state, and the sums that the learner needs are made during the wait.

use std::hint::select_unpredictable;

use qr_core::validate::require;
use qr_core::{Event, Rewards};

use super::Environment;
use super::cache::{Cache, Effect, Move, Place};
use crate::{Error, Random};

/// Sums over the steps of a batch, for one class.
#[derive(Clone, Debug, Default)]
pub struct ClassSums {
    /// The number of the class that arrivals found.
    pub count: f64,
    /// That times the step's reward.
    pub rewarded_count: f64,
    /// The class's arrivals: those refused, and those admitted.
    pub decisions: [u64; 2],
    /// The rewards of their steps.
    pub rewards: [f64; 2],
}

impl ClassSums {
    /// A batch takes no more classes. Each event adds to the sums of all, which past this costs
    /// more than stopping at each arrival.
    pub const MAX_CLASSES: usize = 16;
}

/// An effect under the batch's policy, with all that the loop needs in one place. `N` is at least
/// the number of classes.
#[derive(Clone, Copy, Debug)]
struct Outcome<const N: usize> {
    /// What it adds to the counts.
    change: [f64; N],
    /// 1 for an arrival, and otherwise 0.
    arrival: f64,
    amount: f64,
    rejection_cost: f64,
    /// An arrival is admitted below this, out of 2³².
    gate: u64,
    class: usize,
}

impl<const N: usize> Outcome<N> {
    fn new(&Effect { amount, event, class }: &Effect, gates: &[u64; N], rewards: &Rewards) -> Self {
        let change =
            |k| f64::from(event == Event::Arrival(k)) - f64::from(event.departing() == Some(k));
        Self {
            change: std::array::from_fn(change),
            arrival: event.arriving().is_some().into(),
            amount,
            rejection_cost: rewards.class(class).rejection_cost,
            gate: gates[class],
            class,
        }
    }
}

/// The sums that stay in registers, and the step under way.
#[derive(Clone, Copy, Debug)]
struct Cursor<const N: usize> {
    place: Place,
    counts: [f64; N],
    /// The counts that the step's arrival found.
    found: [f64; N],
    /// Twice its class, plus 1 if the policy chose to admit.
    decision: usize,
    /// What the step has earned and is not yet in the sums.
    unpaid: f64,
    /// The steps not yet begun.
    left: u64,
    found_sums: [f64; N],
    rewarded_sums: [f64; N],
}

/// For each class and decision, the number of steps and their rewards.
type ByDecision<const N: usize> = [[[f64; 2]; 2]; N];

impl<const N: usize> Cursor<N> {
    fn new(steps: u64) -> Self {
        Self {
            place: Place::LOOSE,
            counts: [0.0; N],
            found: [0.0; N],
            decision: 0,
            unpaid: 0.0,
            left: steps,
            found_sums: [0.0; N],
            rewarded_sums: [0.0; N],
        }
    }

    /// Begins a step if `arrival` is 1, and changes nothing if it is 0.
    #[inline(always)]
    fn begin(&mut self, arrival: f64) {
        for k in 0..N {
            self.found_sums[k] += arrival * self.counts[k];
            self.found[k] = (1.0 - arrival) * self.found[k] + arrival * self.counts[k];
        }
    }

    /// Adds what is unpaid to the sums, and counts the step if `ends` is 1.
    #[inline(always)]
    fn pay(&mut self, ends: f64, by_decision: &mut ByDecision<N>) {
        for k in 0..N {
            self.rewarded_sums[k] += self.unpaid * self.found[k];
        }
        let own = &mut by_decision.as_flattened_mut()[self.decision % (2 * N)];
        *own = [own[0] + ends, own[1] + self.unpaid];
    }

    /// Follows a move. Returns false if it leads to a state with no known table.
    #[inline(always)]
    fn take(&mut self, next: Move, rule: &Outcome<N>, admitted: bool) -> bool {
        if !next.goes_ahead(admitted) {
            self.unpaid = -rule.rejection_cost;
            return true;
        }
        self.unpaid = rule.amount;
        for k in 0..N {
            self.counts[k] += rule.change[k];
        }
        next.place().map(|place| self.place = place).is_some()
    }
}

/// Runs from table to table, until an arrival finds no step left or a move leads out of the tables.
/// Returns the bits that drew the last move, and whether it is that arrival. It stands alone so
/// that its variables fit in registers.
#[inline(never)]
fn walk<const N: usize, const PAYS_FOR_TIME: bool>(
    cache: &Cache,
    rules: &[Outcome<N>],
    cursor: &mut Cursor<N>,
    by_decision: &mut ByDecision<N>,
    random: &mut Random,
) -> (u64, bool) {
    let (mut at, mut stream) = (*cursor, random.clone());
    let last = loop {
        let bits = stream.bits();
        let (next, _) = cache.draw(at.place, bits);
        let rule = &rules[next.number()];
        if PAYS_FOR_TIME {
            at.unpaid += cache.nodes[cache.node_at(at.place)].reward;
        }
        at.pay(rule.arrival, by_decision);
        let Some(left) = at.left.checked_sub(next.is_offered().into()) else { break (bits, true) };
        let admitted = u64::from(bits as u32) < rule.gate;
        let decision = 2 * rule.class + usize::from(admitted);
        (at.left, at.decision) =
            (left, select_unpredictable(next.is_offered(), decision, at.decision));
        at.begin(rule.arrival);
        if !at.take(next, rule, admitted) {
            break (bits, false);
        }
    };
    (*cursor, *random) = (at, stream);
    last
}

impl Environment<'_> {
    /// Takes `steps` steps, admitting each class with its probability in `admit`, and sets `sums`.
    #[doc(hidden)]
    pub fn run_batch(
        &mut self,
        admit: &[f64],
        steps: u64,
        sums: &mut [ClassSums],
    ) -> Result<(), Error> {
        let few = self.classes <= ClassSums::MAX_CLASSES;
        require(few, "the number of classes in a batch", self.classes as f64, "at most 16")?;
        match self.classes {
            ..=4 => self.run_padded::<4>(admit, steps, sums),
            5..=8 => self.run_padded::<8>(admit, steps, sums),
            _ => self.run_padded::<{ ClassSums::MAX_CLASSES }>(admit, steps, sums),
        }
    }

    fn run_padded<const N: usize>(
        &mut self,
        admit: &[f64],
        steps: u64,
        sums: &mut [ClassSums],
    ) -> Result<(), Error> {
        let gates: [u64; N] = padded(admit).map(|chance| (chance * 2f64.powi(32)) as u64);
        let (mut rules, mut cursor, mut by_decision) =
            (Vec::new(), Cursor::new(steps), [[[0.0; 2]; 2]; N]);
        while cursor.left > 0 {
            let arrival = self.arrival();
            let (class, counts) = (arrival.class(), padded(arrival.counts()));
            let admitted = self.random.bits() >> 32 < gates[class];
            (cursor.place, cursor.counts) = (self.place, counts);
            (cursor.left, cursor.decision) = (cursor.left - 1, 2 * class + usize::from(admitted));
            cursor.begin(1.0);
            if self.place == Place::LOOSE {
                cursor.unpaid = self.step(admitted)?;
                cursor.pay(1.0, &mut by_decision);
            } else {
                let new_effects = self.cache.effects()[rules.len()..].iter();
                rules.extend(new_effects.map(|effect| Outcome::new(effect, &gates, self.rewards)));
                self.run_cached(&rules, &mut cursor, &mut by_decision)?;
            }
        }
        for (class, sums) in sums.iter_mut().enumerate() {
            *sums = ClassSums {
                count: cursor.found_sums[class],
                rewarded_count: cursor.rewarded_sums[class],
                decisions: by_decision[class].map(|[steps, _]| steps as u64),
                rewards: by_decision[class].map(|[_, rewards]| rewards),
            };
        }
        Ok(())
    }

    /// Runs the step just begun and those after it, to the end of the batch or of the first step
    /// that meets a state with no table.
    fn run_cached<const N: usize>(
        &mut self,
        rules: &[Outcome<N>],
        cursor: &mut Cursor<N>,
        by_decision: &mut ByDecision<N>,
    ) -> Result<(), Error> {
        let (mut next, mut origin) = self.pending;
        if cursor.take(next, &rules[next.number()], cursor.decision % 2 == 1) {
            let walk = if self.cache.pays_for_time { walk::<N, true> } else { walk::<N, false> };
            let (bits, done) = walk(&self.cache, rules, cursor, by_decision, &mut self.random);
            (next, origin) = self.cache.draw(cursor.place, bits);
            if done {
                (self.place, self.pending) = (cursor.place, (next, origin));
                return Ok(());
            }
        }
        let place = self.take_directly(cursor.place, next, origin)?;
        cursor.unpaid = self.run_to_arrival(place, cursor.unpaid, &mut ())?;
        cursor.pay(1.0, by_decision);
        Ok(())
    }
}

fn padded<const N: usize>(values: &[impl Into<f64> + Copy]) -> [f64; N] {
    std::array::from_fn(|k| values.get(k).map_or(0.0, |&value| value.into()))
}
