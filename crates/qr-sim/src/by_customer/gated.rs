//! A run with a tuning gate at the door. It is the gate of a live server, under the run's clock.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use qr_gate::{Explanation, Gate, Permit, Tuning};
use qr_log::Outcome;

use super::calendar::Source;
use super::customer::{Customer, Fate};
use super::driver::{Driver, Sink};
use super::engine::{Engine, Exposure};
use super::timetable::{Role, Shift};
use crate::{Error, Study};

/// The clock starts again after so many seconds, before its nanoseconds would run out.
const WRAP: f64 = 1e10;

/// Holds the permits, and passes on to the `inner` sink what it hears.
struct Gated<'a, K> {
    inner: &'a mut K,
    gate: Gate,
    names: Vec<String>,
    nanos: Arc<AtomicU64>,
    seconds_in_unit: f64,
    /// For each class, whether a try stays in the counts after its client has timed out.
    lingers: Vec<bool>,
    /// By customer and try.
    permits: BTreeMap<(u64, u32), Permit>,
}

impl<K> Gated<'_, K> {
    fn set_clock(&self, time: f64) {
        self.nanos.store((time * self.seconds_in_unit % WRAP * 1e9) as u64, Relaxed);
    }

    fn admits(&mut self, customer: &Customer) -> bool {
        self.set_clock(customer.arrival);
        let permit = self.gate.admit(&self.names[customer.class]);
        permit.map(|permit| self.permits.insert((customer.id, customer.retries), permit)).is_some()
    }

    fn release(&mut self, customer: &Customer, sojourn: f64, is_completed: bool) {
        let Some(permit) = self.permits.remove(&(customer.id, customer.retries)) else { return };
        self.set_clock(customer.arrival + sojourn);
        if !is_completed {
            permit.abandon();
        }
    }

    fn hear(&mut self, fate: &Fate) {
        if !(fate.timed_out && self.lingers[fate.customer.class]) {
            self.release(&fate.customer, fate.sojourn, fate.outcome == Outcome::Completed);
        }
    }
}

impl<K: Sink> Sink for Gated<'_, K> {
    fn fate(&mut self, fate: &Fate) {
        self.hear(fate);
        self.inner.fate(fate);
    }

    fn retried(&mut self, fate: &Fate) {
        self.hear(fate);
        self.inner.retried(fate);
    }

    fn orphan_ends(&mut self, customer: &Customer, sojourn: f64) {
        self.release(customer, sojourn, false);
    }

    fn arrival(&mut self, class: usize, engine: &Engine<'_>) {
        self.inner.arrival(class, engine);
    }

    fn shift_ends(&mut self, role: Role, exposure: &Exposure, backlog: usize) {
        self.inner.shift_ends(role, exposure, backlog);
    }
}

/// Runs from a cold start to the end, and returns what the gate then says of itself.
pub(crate) fn run(
    mut driver: Driver<'_, impl Source, impl Iterator<Item = Shift>>,
    study: &Study<'_>,
    (tuning, seconds_in_unit): (&Tuning, f64),
    sink: &mut impl Sink,
) -> Result<Option<Explanation>, Error> {
    let nanos = Arc::new(AtomicU64::new(0));
    let read = nanos.clone();
    let clock = move || Duration::from_nanos(read.load(Relaxed));
    let gate = Gate::tuning(tuning.clone()).with_clock(clock).with_seed(0).build();
    let (names, facility) = (gate.rule().class_names().to_vec(), study.facility());
    let classes = driver.engine().counts().len();
    qr_core::validate::require_length("the classes of the gate", names.len(), classes)?;
    let lingers = |class: usize| {
        let behind_no_proxy = facility.as_ref().filter(|own| !own.has_proxy);
        behind_no_proxy.and_then(|own| own.classes[class].timeout).is_some_and(|own| !own.cancels)
    };
    let (lingers, permits) = ((0..classes).map(lingers).collect(), BTreeMap::new());
    let mut gated = Gated { inner: sink, gate, names, nanos, seconds_in_unit, lingers, permits };
    while let Some(attempt) = driver.next_attempt(&mut gated)? {
        driver.count_retry(&attempt)?;
        debug_assert_eq!(gated.permits.len() as u32, driver.engine().counts().iter().sum::<u32>());
        let admits = gated.admits(&attempt.customer);
        driver.decide(&attempt, admits, &mut gated)?;
    }
    driver.finish(gated.inner);
    Ok(gated.gate.explain())
}
