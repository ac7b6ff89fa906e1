//! Scaling a model's staffing until it is as congested as its log.
//!
//! Real staffing is neither steady within a period nor blind to the queue, and a period pools busy
//! days with quiet ones. So a model with the mean staffing can be well off either way. One factor
//! on the servers takes up the difference. It is fitted to one figure, the abandonment or else the
//! mean wait, which is then no check of the model.
//!
//! A model's worst hours can have longer waits than the log ever saw, where an empirical patience is
//! a guess. An exponential one keeps each class's ratio of wait to abandonment at any load, so it is
//! taken in its place if the mean wait is still off, and comes nearer that way.

use qr_control::Policy;
use qr_core::{Law, Rewards};

use super::calibration::{Calibration, FittedPeriod};
use crate::{Error, Estimate, Overall, Simulation, Study};

/// A model within this much of the abandonment, and this share of the mean wait, is left alone.
const NEAR: [f64; 2] = [0.01, 0.1];
/// It takes this many abandonments, and this fraction of the arrivals, to fit the factor to them.
const TELLING: [f64; 2] = [100.0, 0.01];
/// The factor stays this near to 1. A model that needs more is wrong in some other way.
const REACH: f64 = 0.3;
/// That range is halved so often, to a quarter of a percent.
const HALVINGS: usize = 7;
const RUNS: usize = 3;
const STEPS: u64 = 60_000;

/// How a model's staffing was scaled.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scaling {
    /// The factor on the servers of each period whose readings disagree.
    pub factor: f64,
    /// Whether it was fitted to the abandonment, and not to the mean wait.
    pub fits_abandonment: bool,
    /// Whether the patiences were made exponential, to come nearer to the mean wait.
    pub simplifies_patience: bool,
    /// The model before it was scaled; `None` if it had no steady state.
    pub before: Option<Overall>,
}

/// Whether a period's readings leave room to scale it. Those of a simulated log mostly do not.
fn is_doubtful(period: &FittedPeriod) -> bool {
    let width = period.servers.interval.upper - period.servers.interval.lower;
    width > 0.0 && width.is_finite()
}

impl Calibration {
    /// Scales the staffing if the model misses what was `observed`, and if most arrivals come in
    /// periods whose staffing is in doubt. Otherwise it changes nothing.
    pub fn match_congestion(
        &mut self,
        observed: &Estimate,
        seed: u64,
    ) -> Result<Option<Scaling>, Error> {
        let Overall { abandonment, mean_wait, .. } = observed.overall;
        let Some(wait) = mean_wait.filter(|_| self.is_mostly_doubtful()) else { return Ok(None) };
        let before = self.congestion(1.0, seed)?;
        let is_near = |model: Overall| {
            (model.abandonment - abandonment).abs() <= NEAR[0]
                && model.mean_wait.is_some_and(|own| (own - wait).abs() <= NEAR[1] * wait)
        };
        // Rejections that the model lacks would be made up for with servers that were not there.
        if before.is_some_and(is_near) || self.has_policy {
            return Ok(None);
        }
        let fits_abandonment =
            abandonment * observed.arrivals as f64 >= TELLING[0] && abandonment >= TELLING[1];
        let is_short = |model: Option<Overall>| match model {
            Some(model) if fits_abandonment => model.abandonment > abandonment,
            Some(model) => model.mean_wait.is_some_and(|own| own > wait),
            None => true,
        };
        let error = |model: Option<Overall>| {
            model.and_then(|model| model.mean_wait).map_or(f64::INFINITY, |own| (own - wait).abs())
        };
        let (mut factor, after) = self.find_factor(before, is_short, seed)?;
        let mut simplifies_patience = false;
        if let Some(simpler) =
            self.with_exponential_patience().filter(|_| error(after) > NEAR[1] * wait)
        {
            let (its_factor, its_after) =
                simpler.find_factor(simpler.congestion(1.0, seed)?, is_short, seed)?;
            if error(its_after) < error(after) {
                (*self, factor, simplifies_patience) = (simpler, its_factor, true);
            }
        }
        *self = self.scaled(factor);
        Ok(Some(Scaling { factor, fits_abandonment, simplifies_patience, before }))
    }

    /// The factor at which the model stops being short of servers, and the model there.
    fn find_factor(
        &self,
        unscaled: Option<Overall>,
        is_short: impl Fn(Option<Overall>) -> bool,
        seed: u64,
    ) -> Result<(f64, Option<Overall>), Error> {
        let (mut factor, mut model, mut step) = (1.0, unscaled, REACH);
        for _ in 0..HALVINGS {
            step *= 0.5;
            factor += if is_short(model) { step } else { -step };
            model = self.congestion(factor, seed)?;
        }
        Ok((factor, model))
    }

    /// The same with every patience exponential; `None` if they are already.
    fn with_exponential_patience(&self) -> Option<Self> {
        let mut simpler = self.clone();
        for (fitted, customers) in simpler.classes.iter_mut().zip(&mut simpler.facility.classes) {
            if let Some(mean) = fitted.exponential_patience.filter(|mean| mean.value > 0.0) {
                fitted.mean_patience = Some(mean);
                customers.patience = Some(Law::Exponential { mean: mean.value });
            }
        }
        (simpler != *self).then_some(simpler)
    }

    fn is_mostly_doubtful(&self) -> bool {
        let signed = |(fitted, period): (&FittedPeriod, &qr_core::Period)| {
            let arrivals = period.length * period.arrival_rates.iter().sum::<f64>();
            if is_doubtful(fitted) { arrivals } else { -arrivals }
        };
        self.periods.iter().zip(&self.facility.periods).map(signed).sum::<f64>() > 0.0
    }

    fn scaled(&self, factor: f64) -> Self {
        let mut scaled = Self { servers: self.servers.times(factor), ..self.clone() };
        let periods = scaled.periods.iter_mut().zip(&mut scaled.facility.periods);
        for (fitted, period) in periods.filter(|(fitted, _)| is_doubtful(fitted)) {
            // Less than one server would close the period for a while.
            fitted.servers =
                fitted.servers.times(factor.max(fitted.servers.value.recip().min(1.0)));
            period.servers = fitted.servers.value;
        }
        scaled
    }

    /// The model with its servers scaled; `None` if it has no steady state.
    fn congestion(&self, factor: f64, seed: u64) -> Result<Option<Overall>, Error> {
        let (facility, rewards) = (self.scaled(factor).facility, Rewards::default());
        let simulation = Simulation::new(STEPS).with_runs(RUNS).with_seed(seed);
        match simulation.estimate(&Study::of_facility(&facility, &rewards), &Policy::admit_all()) {
            Ok(estimate) => Ok(Some(estimate.overall)),
            Err(Error::Unsettled { .. }) => Ok(None),
            Err(Error::Control(error))
                if matches!(*error, qr_control::Error::Core(qr_core::Error::Unstable(_))) =>
            {
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }
}
