//! Whether and when a customer whose try has failed makes another.
//!
//! Each return has a random stream of its own, made from the customer's number and the try's. So a
//! customer who fails under two policies comes back alike under both.

use qr_core::validate::require;
use qr_core::{Customers, Retry};
use qr_log::Outcome;

use super::customer::{Attempt, Customer, Fate};
use super::laws::Sampler;
use crate::{Error, Random};

/// Odd numbers with well-mixed bits, which spread the customers and the tries over the seeds.
const SPREAD: [u64; 2] = [0xd134_2543_de82_ef95, 0xaf25_1af3_b0f0_25b5];

#[derive(Clone, Debug)]
struct Habit {
    most_retries: u32,
    probability: f64,
    delay: Sampler,
    backoff: f64,
}

/// The retries of each class.
#[derive(Clone, Debug, Default)]
pub(crate) struct Retries(Vec<Option<Habit>>);

impl Retries {
    pub(crate) fn new(classes: &[Customers]) -> Result<Self, Error> {
        let habit = |retry: &Retry| -> Result<Habit, Error> {
            let &Retry { tries, probability, backoff, .. } = retry;
            let is_probability = (0.0..=1.0).contains(&probability);
            require(is_probability, "the probability of a retry", probability, "from 0 to 1")?;
            require((1.0..=1e3).contains(&backoff), "a backoff", backoff, "from 1 to 1000")?;
            let most_retries = tries.map_or(u32::MAX, |tries| tries.saturating_sub(1));
            Ok(Habit { most_retries, probability, delay: Sampler::new(&retry.delay)?, backoff })
        };
        if classes.iter().all(|class| class.retry.is_none()) {
            return Ok(Self::default());
        }
        let habits = classes.iter().map(|class| class.retry.as_ref().map(habit).transpose());
        habits.collect::<Result<_, _>>().map(Self)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The next try after a `fate`, in the run that has this `seed`. Its patience is drawn afresh,
    /// and so is its work after a timeout; work that was never started stays the same.
    #[inline]
    pub(crate) fn after(
        &self,
        fate: &Fate,
        seed: u64,
        service: impl FnOnce(&mut Random) -> f64,
        patience: impl FnOnce(&mut Random) -> f64,
    ) -> Option<Attempt> {
        let before = &fate.customer;
        let habit = self.0.get(before.class)?.as_ref()?;
        if fate.outcome == Outcome::Completed || before.retries >= habit.most_retries {
            return None;
        }
        let [own, again] = [before.id, before.retries.into()];
        let stream = own.wrapping_mul(SPREAD[0]).wrapping_add(again.wrapping_mul(SPREAD[1]));
        let random = &mut Random::new(seed ^ stream, 0);
        if random.uniform() >= habit.probability {
            return None;
        }
        let growth = habit.backoff.powi(before.retries.min(1 << 20) as i32).min(f64::MAX);
        let elapsed = fate.sojourn + habit.delay.draw(random) * growth;
        let draw = random.uniform();
        let customer = Customer {
            arrival: before.arrival + elapsed,
            age: before.age + elapsed,
            retries: before.retries + 1,
            patience: patience(random),
            service: if fate.timed_out { service(random) } else { before.service },
            ..*before
        };
        Some(Attempt { draw, ..Attempt::of(customer) })
    }
}
