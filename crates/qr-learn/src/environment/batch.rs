//! Many steps at once, under a static policy.
//!
//! Whether an event is an arrival cannot be predicted, and stopping at each for a decision costs a
//! mispredicted branch a step. A static policy needs no stop, so its events run through one loop
//! in which an arrival merely advances a cursor.

use super::Environment;
use super::cache::{LANES, Place};
use crate::Error;

/// The most steps recorded at a time, so that the records stay in the processor's cache.
const CHUNK: usize = 256;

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
    /// The number of the class that arrivals found, and that times the step's reward.
    pub(crate) count: f64,
    pub(crate) rewarded_count: f64,
    /// The class's arrivals, and their steps' rewards: for those refused, and those admitted.
    pub(crate) decisions: [u64; 2],
    pub(crate) rewards: [f64; 2],
}

impl Environment<'_> {
    /// Takes `steps` steps, admitting each class with its probability in `admit`.
    pub(crate) fn run_batch(
        &mut self,
        admit: &[f64],
        steps: u64,
        sums: &mut [ClassSums],
    ) -> Result<(), Error> {
        let gates: Vec<u64> =
            admit.iter().map(|probability| (probability * 2f64.powi(32)) as u64).collect();
        let mut records = [Step::default(); CHUNK + 1];
        let mut left = steps;
        while left > 0 {
            let (end, mut next) = (left.min(CHUNK as u64) as usize, 0);
            while next < end {
                let (class, node) = (self.arrival().class(), self.cache.node_at(self.place));
                let admitted = self.random.bits() >> 32 < gates[class];
                records[next] = Step {
                    reward: 0.0,
                    node: node as u32,
                    decision: 2 * class as u32 + u32::from(admitted),
                };
                if node > 0 {
                    next = self.run_cached(&gates, &mut records, next, end)?;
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
        gates: &[u64],
        records: &mut [Step; CHUNK + 1],
        first: usize,
        end: usize,
    ) -> Result<usize, Error> {
        let (cache, mut random) = (&self.cache, self.random.clone());
        let (mut place, mut current, mut reward) = (self.place, first, 0.0);
        let ((mut next, mut origin), mut admitted) =
            (self.pending, records[first].decision % 2 == 1);
        let mut effect = cache.effect(next);
        loop {
            if next.goes_ahead(admitted) {
                reward += effect.amount;
                let Some(target) = next.place() else { break };
                place = target;
            } else {
                reward -= self.rewards.class(effect.class).rejection_cost;
            }
            let (bits, node) = (random.bits(), cache.node_at(place));
            (next, origin) = cache.draw(place, bits);
            effect = cache.effect(next);
            admitted = u64::from(bits as u32) < gates[effect.class];
            reward += cache.nodes[node].reward;
            // Both records are written at every event, and count only once the cursor moves on.
            records[current].reward = reward;
            records[current + 1] = Step {
                reward: 0.0,
                node: node as u32,
                decision: 2 * effect.class as u32 + u32::from(admitted),
            };
            let offered = u64::from(next.is_offered());
            current += offered as usize;
            reward = f64::from_bits(reward.to_bits() & offered.wrapping_sub(1));
            if current == end {
                (self.place, self.pending, self.random) = (place, (next, origin), random);
                return Ok(end);
            }
        }
        self.random = random;
        let place: Place = self.take_directly(place, next, origin)?;
        records[current].reward = self.run_to_arrival(place, reward, &mut ())?;
        Ok(current + 1)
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
