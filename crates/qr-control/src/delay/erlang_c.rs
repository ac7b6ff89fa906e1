//! Erlang C: a first-come pool with no abandonment and no limit. A wait is exponential.

use qr_core::internal::ErlangC as Formulas;
use qr_core::{FAR, Pool};

use crate::delay::fate::{Fate, Method, Waits};
use crate::delay::law::{Formula, Law, rounding};
use crate::pool::first_come::FirstCome;
use crate::{Error, Policy};

pub(super) struct ErlangC {
    /// Each class's admission probability.
    thinning: Vec<f64>,
    queue: Queue,
}

#[derive(Clone, Copy)]
struct Queue {
    /// The fraction of the class's arrivals that are admitted.
    admitted: f64,
    wait_probability: f64,
    /// The rate of a wait's law: what the servers could do beyond the arrivals.
    spare_rate: f64,
    service_rate: f64,
    error: f64,
}

impl ErlangC {
    /// `None` unless the pool is a stable Erlang C queue under `policy`.
    pub(super) fn new(pool: &Pool, queue: FirstCome, policy: &Policy) -> Option<Self> {
        let thinning = static_admission(policy, pool.classes())?;
        let unlimited = pool.max_level().is_none() && pool.max().iter().all(Option::is_none);
        let arrivals: f64 = pool.arrival_rates().iter().zip(&thinning).map(|(nu, p)| nu * p).sum();
        let service_rate = queue.service_rate;
        let formulas = Formulas::new(queue.servers.into(), arrivals, service_rate)
            .filter(|_| queue.abandonment_rate == 0.0 && unlimited)?;
        let Formulas { wait_probability, spare_rate, terms, .. } = formulas;
        // The spare rate is a difference, which magnifies the rounding in the arrival rate.
        let error = rounding(terms) + 4.0 * f64::EPSILON * arrivals / spare_rate;
        let queue = Queue { admitted: 1.0, wait_probability, spare_rate, service_rate, error };
        Some(Self { thinning, queue })
    }
}

/// Each class's admission probability, if it is the same in every state.
pub(super) fn static_admission(policy: &Policy, classes: usize) -> Option<Vec<f64>> {
    let thinning = policy.thinning(classes)?;
    let far: Vec<u32> = thinning.iter().map(|&p| if p > 0.0 { FAR } else { 0 }).collect();
    policy.supports(&far).then_some(thinning)
}

impl Method for ErlangC {
    fn fate(&self, class: usize) -> Box<dyn Fate + '_> {
        Box::new(Queue { admitted: self.thinning[class], ..self.queue })
    }
}

impl Fate for Queue {
    fn waits(&self) -> Option<Waits> {
        let delayed = self.admitted * self.wait_probability;
        Some(Waits { admitted: self.admitted, delayed, time: delayed / self.spare_rate })
    }

    fn start(&self) -> Box<dyn Law + '_> {
        let delayed = self.admitted * self.wait_probability;
        Box::new(Formula(self.admitted, move |time: f64| delayed * (-self.spare_rate * time).exp()))
    }

    fn stay(&self) -> Result<Box<dyn Law + '_>, Error> {
        let Self { admitted, wait_probability, spare_rate, service_rate, .. } = *self;
        Ok(Box::new(Formula(admitted, move |time: f64| {
            let at_once = (1.0 - wait_probability) * (-service_rate * time).exp();
            admitted * (at_once + wait_probability * two_stages(spare_rate, service_rate, time))
        })))
    }

    fn error(&self) -> f64 {
        self.error
    }
}

/// The chance that two exponential stages of these rates, which may be equal, outlast `time`.
fn two_stages(first: f64, second: f64, time: f64) -> f64 {
    let (slower, gap) = (first.min(second), (first - second).abs());
    let span = if gap > 0.0 { -(-gap * time).exp_m1() / gap } else { time };
    let outlasts = (-slower * time).exp();
    outlasts + outlasts * slower * span
}
