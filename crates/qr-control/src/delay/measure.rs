//! Choosing an exact method, and reading the delays from it.

use qr_core::validate::require_length;
use qr_core::{ProductForm, Promise, Rewards, Service};

use crate::delay::by_level::ByLevel;
use crate::delay::erlang_c::ErlangC;
use crate::delay::fate::{Fate, Method};
use crate::delay::law::{Law, rounding};
use crate::delay::ordered::Ordered;
use crate::delay::request::{Curves, Delays, Request};
use crate::delay::shared::NoWaiting;
use crate::pool::first_come::FirstCome;
use crate::{ClassDelays, ClassMetrics, Error, Evaluation, Metrics, Policy, pool};

pub(super) const UNKNOWN_SERVICE: Error =
    Error::NoExactDelays { reason: "the model does not say how it serves its customers" };

/// The exact delays under `policy`, whose [evaluation](crate::evaluate) gave `metrics`.
///
/// With no promise, quantile or curve this costs about as much as that evaluation, and nothing
/// where no one waits.
///
/// # Errors
/// [`Error::NoExactDelays`] if no exact method fits, which is decided by size. Simulation remains.
pub fn delays(
    model: &dyn ProductForm,
    policy: &Policy,
    metrics: &Metrics,
    request: &Request,
) -> Result<Delays, Error> {
    require_length("the list of metrics", metrics.classes.len(), model.classes())?;
    request.validate(model.classes())?;
    let policy = policy.for_system(model)?;
    read_all(&*method(model, &policy, metrics)?, model.arrival_rates(), metrics, request)
}

pub(super) fn read_all(
    method: &dyn Method,
    arrival_rates: &[f64],
    metrics: &Metrics,
    request: &Request,
) -> Result<Delays, Error> {
    let mut delays = Delays { arrival_rate: arrival_rates.iter().sum(), ..Delays::default() };
    for (class, metrics) in metrics.classes.iter().enumerate() {
        qr_core::checkpoint()?;
        let (fate, promise) = (method.fate(class), request.promise(class));
        let mut reading = Reading::new(request, metrics);
        reading.read_waits(&*fate, promise)?;
        reading.read_stays(&*fate, promise)?;
        let error = fate.error() + rounding(reading.steps);
        let all_late = promise.late_cost * arrival_rates[class];
        delays.late_costs.push(all_late * reading.late + 0.0);
        delays.cost_error += all_late.abs() * error;
        delays.error = delays.error.max(error);
        delays.visits += reading.visits;
        delays.classes.push(reading.delays);
        delays.curves.extend(request.curves.then_some(reading.curves));
    }
    Ok(delays)
}

/// The [evaluation](crate::evaluate) of `policy` with its late costs charged, and its [`delays`].
pub fn evaluate(
    model: &dyn ProductForm,
    rewards: &Rewards,
    policy: &Policy,
    request: &Request,
) -> Result<(Evaluation, Delays), Error> {
    let mut evaluation = crate::evaluate(model, rewards, policy)?;
    let delays = delays(model, policy, &evaluation.metrics, request)?;
    delays.charge(&mut evaluation);
    Ok((evaluation, delays))
}

fn method<'a>(
    model: &'a dyn ProductForm,
    policy: &'a Policy,
    metrics: &'a Metrics,
) -> Result<Box<dyn Method + 'a>, Error> {
    if let Some((queue, pool)) = model.pool().and_then(|pool| Some((FirstCome::of(&pool)?, pool))) {
        if let Some(erlang) = ErlangC::new(&pool, queue, policy) {
            return Ok(Box::new(erlang));
        }
        match pool::levels(model, policy) {
            Ok(levels) => return Ok(Box::new(ByLevel { queue, levels })),
            Err(Error::Unsupported { .. } | Error::Core(qr_core::Error::TooLarge { .. })) => {}
            Err(other) => return Err(other),
        }
    }
    match model.service() {
        Some(Service::InOrder) => match Ordered::new(model, policy, metrics) {
            Err(Error::Core(qr_core::Error::TooLarge { .. })) => Err(Error::NoExactDelays {
                reason: "those ahead of a customer have too many states",
            }),
            ordered => Ok(Box::new(ordered?)),
        },
        Some(Service::Shared | Service::Separate) => {
            Ok(Box::new(NoWaiting::new(model, policy, metrics)))
        }
        _ => Err(UNKNOWN_SERVICE),
    }
}

/// What has been read of one class.
struct Reading<'a> {
    request: &'a Request,
    metrics: &'a ClassMetrics,
    delays: ClassDelays,
    curves: Curves,
    /// The fraction of arrivals that complete after the deadline.
    late: f64,
    steps: usize,
    visits: f64,
}

impl<'a> Reading<'a> {
    fn new(request: &'a Request, metrics: &'a ClassMetrics) -> Self {
        let (delays, curves) = Default::default();
        Self { request, metrics, delays, curves, late: 0.0, steps: 0, visits: 0.0 }
    }

    fn wants_shape(&self) -> bool {
        self.request.curves || !self.request.quantiles.is_empty()
    }

    fn read_waits(&mut self, fate: &dyn Fate, promise: Promise) -> Result<(), Error> {
        if let Some(target) = promise.target_wait {
            let mut start = fate.start();
            self.delays.service_level = Some(start.within(target)?.min(1.0));
            self.count(&*start);
        }
        let Some(waits) = fate.waits().filter(|waits| waits.admitted > 0.0) else { return Ok(()) };
        self.delays.wait_probability = Some((waits.delayed / waits.admitted).min(1.0) + 0.0);
        self.delays.mean_wait = Some(waits.time / waits.admitted + 0.0);
        if self.wants_shape() {
            let typical = (waits.time > 0.0).then(|| waits.time / waits.delayed);
            let typical = typical.or(self.metrics.mean_sojourn);
            (self.delays.wait_quantiles, self.curves.wait) =
                self.shape(&mut *fate.start_if_completed(), typical)?;
        }
        Ok(())
    }

    fn read_stays(&mut self, fate: &dyn Fate, promise: Promise) -> Result<(), Error> {
        if promise.deadline.is_none() && !self.wants_shape() {
            return Ok(());
        }
        let mut stay = fate.stay()?;
        if let Some(deadline) = promise.deadline {
            self.late = stay.beyond(deadline)?;
            self.delays.on_time = Some((stay.total() - self.late).clamp(0.0, 1.0));
        }
        (self.delays.sojourn_quantiles, self.curves.sojourn) =
            self.shape(&mut *stay, self.metrics.mean_sojourn)?;
        Ok(())
    }

    /// The quantiles and the curve asked for, which are empty if no one completes.
    fn shape(
        &mut self,
        law: &mut (dyn Law + '_),
        typical: Option<f64>,
    ) -> Result<(Vec<f64>, Vec<[f64; 2]>), Error> {
        let (mut quantiles, mut curve) = Default::default();
        if let Some(typical) = typical.filter(|_| law.total() > 0.0) {
            let quantile = |&probability: &f64| law.quantile(probability, typical);
            quantiles = self.request.quantiles.iter().map(quantile).collect::<Result<_, _>>()?;
            if self.request.curves {
                curve = law.curve(typical)?;
            }
        }
        self.count(law);
        Ok((quantiles, curve))
    }

    fn count(&mut self, law: &dyn Law) {
        self.steps = self.steps.max(law.effort().steps);
        self.visits += law.effort().visits;
    }
}
