//! Many steps at once, under a static policy.
//!
//! Whether an event is an arrival cannot be predicted, and stopping at each for a decision costs a
//! mispredicted branch a step. A static policy needs no stop, so its events run through one loop
//! in which an arrival merely advances a cursor.

use qr_core::Rewards;

use super::Environment;
use super::cache::{Cache, Effect, LANES, Move, Place};
use crate::{Error, Random};

/// The steps recorded at a time, few enough to stay in the processor's cache. The last is spare.
const RECORDS: usize = 128;

#[derive(Clone, Copy, Debug, Default)]
struct Step {
    /// All that is earned up to the next arrival.
    reward: f64,
    /// The node of the state that the arrival finds.
    node: u32,
    /// Twice the class, plus 1 if the policy chose to admit.
    decision: u32,
}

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

/// An effect under the batch's policy, with all that the loop needs in one place.
#[derive(Clone, Copy, Debug)]
struct Rule {
    /// An arrival is admitted below this, out of 2³².
    gate: u64,
    amount: f64,
    rejection_cost: f64,
    /// 0 for an arrival, which ends the step's reward, and otherwise 1.
    carry: f32,
    /// The [`Step::decision`] to refuse.
    refusal: u32,
}

impl Rule {
    fn new(effect: &Effect, gate: u64, rewards: &Rewards) -> Self {
        Self {
            gate,
            amount: effect.amount,
            rejection_cost: rewards.class(effect.class).rejection_cost,
            carry: if effect.event.arriving().is_some() { 0.0 } else { 1.0 },
            refusal: 2 * effect.class as u32,
        }
    }
}

/// How far a batch has come.
#[derive(Clone, Copy, Debug)]
struct Cursor {
    place: Place,
    step: usize,
    /// What the step has earned so far.
    reward: f64,
}

impl Cursor {
    /// Pays for a move and follows it. Returns false if it leads to a state with no known table.
    #[inline(always)]
    fn take(&mut self, next: Move, rule: &Rule, admitted: bool) -> bool {
        if !next.goes_ahead(admitted) {
            self.reward -= rule.rejection_cost;
            return true;
        }
        self.reward += rule.amount;
        next.place().map(|place| self.place = place).is_some()
    }
}

/// Runs from table to table, until step `end` begins or a move leads out of the tables. Returns
/// the bits that drew the last move. It stands alone so that its variables fit in registers.
#[inline(never)]
fn walk(
    cache: &Cache,
    rules: &[Rule],
    records: &mut [Step; RECORDS],
    end: usize,
    cursor: &mut Cursor,
    random: &mut Random,
) -> u64 {
    let (mut at, mut stream) = (*cursor, random.clone());
    loop {
        let (bits, node) = (stream.bits(), cache.node_at(at.place));
        let (next, _) = cache.draw(at.place, bits);
        let rule = &rules[next.number()];
        let admitted = u64::from(bits as u32) < rule.gate;
        at.reward += cache.nodes[node].reward;
        // Both records are written at every event, and count only once the cursor moves on.
        records[at.step % RECORDS].reward = at.reward;
        let following = &mut records[(at.step + 1) % RECORDS];
        (following.node, following.decision) = (node as u32, rule.refusal + u32::from(admitted));
        at.step += usize::from(next.is_offered());
        at.reward *= f64::from(rule.carry);
        if at.step == end || !at.take(next, rule, admitted) {
            (*cursor, *random) = (at, stream);
            return bits;
        }
    }
}

impl Environment<'_> {
    /// Takes `steps` steps, admitting each class with its probability in `admit`.
    #[doc(hidden)]
    pub fn run_batch(
        &mut self,
        admit: &[f64],
        steps: u64,
        sums: &mut [ClassSums],
    ) -> Result<(), Error> {
        let gate = |class: usize| (admit[class] * 2f64.powi(32)) as u64;
        let mut rules = Vec::new();
        let mut records = [Step::default(); RECORDS];
        let mut left = steps;
        while left > 0 {
            let (end, mut next) = (left.min(RECORDS as u64 - 1) as usize, 0);
            while next < end {
                let (class, node) = (self.arrival().class(), self.cache.node_at(self.place));
                let admitted = self.random.bits() >> 32 < gate(class);
                records[next] = Step {
                    reward: 0.0,
                    node: node as u32,
                    decision: 2 * class as u32 + u32::from(admitted),
                };
                if node > 0 {
                    let new_effects = self.cache.effects()[rules.len()..].iter();
                    rules.extend(
                        new_effects
                            .map(|effect| Rule::new(effect, gate(effect.class), self.rewards)),
                    );
                    next = self.run_cached(&rules, &mut records, next, end)?;
                    continue;
                }
                // The counts of a state with no table are gone after the step, so add them now.
                let found = self.arrival().counts().to_vec();
                records[next].reward = self.step(admitted)?;
                for (sum, count) in sums.iter_mut().zip(found) {
                    sum.count += f64::from(count);
                    sum.rewarded_count += f64::from(count) * records[next].reward;
                }
                next += 1;
            }
            self.add_up(&records[..end], sums);
            left -= end as u64;
        }
        Ok(())
    }

    /// Starts the step in `records[first]`, and runs on up to step `end`, or until it has met a
    /// state with no table. Returns the number of the step whose arrival is then at the door.
    fn run_cached(
        &mut self,
        rules: &[Rule],
        records: &mut [Step; RECORDS],
        first: usize,
        end: usize,
    ) -> Result<usize, Error> {
        let mut cursor = Cursor { place: self.place, step: first, reward: 0.0 };
        let (mut next, mut origin) = self.pending;
        if cursor.take(next, &rules[next.number()], records[first].decision % 2 == 1) {
            let bits = walk(&self.cache, rules, records, end, &mut cursor, &mut self.random);
            (next, origin) = self.cache.draw(cursor.place, bits);
        }
        if cursor.step == end {
            (self.place, self.pending) = (cursor.place, (next, origin));
            return Ok(end);
        }
        let place = self.take_directly(cursor.place, next, origin)?;
        records[cursor.step].reward = self.run_to_arrival(place, cursor.reward, &mut ())?;
        Ok(cursor.step + 1)
    }

    fn add_up(&self, records: &[Step], sums: &mut [ClassSums]) {
        for step in records {
            let (sum, admitted) =
                (&mut sums[step.decision as usize / 2], step.decision as usize % 2);
            sum.decisions[admitted] += 1;
            sum.rewards[admitted] += step.reward;
        }
        for (block, sums) in sums.chunks_mut(LANES).enumerate() {
            let (mut counts, mut rewarded) = ([0.0; LANES], [0.0; LANES]);
            for step in records.iter().filter(|step| step.node > 0) {
                let found = self.cache.lanes(step.node as usize * self.classes + block * LANES);
                for lane in 0..LANES {
                    counts[lane] += found[lane];
                    rewarded[lane] += found[lane] * step.reward;
                }
            }
            for (lane, sum) in sums.iter_mut().enumerate() {
                sum.count += counts[lane];
                sum.rewarded_count += rewarded[lane];
            }
        }
    }
}
