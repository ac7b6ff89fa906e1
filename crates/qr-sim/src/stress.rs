//! Short runs of a system at other loads than its own.

use qr_control::Policy;
use qr_core::{Facility, Period};
use rayon::prelude::*;

use crate::by_customer::demand::Surge;
use crate::by_customer::setup::Setup;
use crate::by_customer::timetable::Plan;
use crate::estimate::wholes;
use crate::recovery::{load, surge};
use crate::tally::Questions;
use crate::tally::ledger::Ledger;
use crate::{Error, Random, Study};

/// The arrivals of a run, after half as many.
const ARRIVALS: u64 = 20_000;

/// How the gain goes with the offered load.
#[derive(Clone, Debug)]
pub struct LoadCurve {
    /// The factors on the mean arrival rates.
    pub factors: Vec<f64>,
    /// The gain at each from an empty start. It is not a number where customers never leave.
    pub from_calm: Vec<f64>,
    /// The same after a surge.
    pub after_surge: Vec<f64>,
}

/// The facility at its mean servers, and at a `factor` times its mean arrival rates.
fn steady(facility: &Facility, factor: f64) -> Facility {
    let servers = facility.time_average(|period| period.servers).round().max(1.0);
    let rate = |class| factor * facility.time_average(|period| period.arrival_rates[class]);
    let rates: Vec<f64> = (0..facility.classes.len()).map(rate).collect();
    let mut steady = facility.clone();
    steady.periods = vec![Period::new(1.0, servers, rates)];
    steady
}

/// The factor on the mean arrival rates at which they bring all the work that can be done.
fn saturation(facility: &Facility) -> f64 {
    let steady = steady(facility, 1.0);
    steady.peak_speed(steady.periods[0].servers) / load(&steady, &steady.periods[0])
}

impl Study<'_> {
    /// The gains of the system, made steady, from a light load to twice what it can serve. `None`
    /// if it is no facility.
    #[doc(hidden)]
    pub fn load_curve(&self, policy: &Policy) -> Result<Option<LoadCurve>, Error> {
        const POINTS: u32 = 16;
        let Some(facility) = self.facility() else { return Ok(None) };
        let highest = (2.0 * saturation(&facility)).clamp(1.5, 20.0);
        let factors: Vec<f64> =
            (1..=POINTS).map(|k| highest * f64::from(k) / f64::from(POINTS)).collect();
        let gains = |&factor: &f64| {
            let scaled = steady(&facility, factor);
            let gain = |surge| self.short_run(&scaled, policy, surge);
            Ok((gain(None)?, gain(Some(surge(&scaled)))?))
        };
        let gains: Vec<Result<_, Error>> = factors.par_iter().map(gains).collect();
        let (from_calm, after_surge) = gains.into_iter().collect::<Result<_, _>>()?;
        Ok(Some(LoadCurve { factors, from_calm, after_surge }))
    }

    /// The gain under half as much work again as can be done, or as is offered if that is more.
    pub(crate) fn gain_under_stress(&self, policy: &Policy) -> Result<f64, Error> {
        const STRESS: f64 = 1.5;
        let Some(facility) = self.facility() else { return Ok(0.0) };
        let scaled = steady(&facility, STRESS * saturation(&facility).clamp(1.0, 1e6));
        Ok(self.short_run(&scaled, policy, None)?.max(f64::MIN))
    }

    /// The gain of a steady variant of the system; not a number if customers never leave.
    fn short_run(
        &self,
        facility: &Facility,
        policy: &Policy,
        surge: Option<Surge>,
    ) -> Result<f64, Error> {
        let questions = &Questions { quantiles: &[], curves: false, ..self.questions };
        let setup = Setup::of_facility(facility, questions.rewards)?;
        let plan = Plan::new(&setup.demand, ARRIVALS / 2, ARRIVALS, 1)?.with_cool_down(ARRIVALS);
        let mut ledger = Ledger::new(questions, facility.classes.len(), [1; 3])?;
        let calm = Surge { length: 0.0, period: 0, factor: 1.0 };
        let driver = setup.start_after(surge.unwrap_or(calm), plan, Random::new(0, 0));
        match driver.run(&self.bind(policy)?, &mut ledger).and_then(|()| ledger.close().finished())
        {
            Ok(record) => Ok(wholes(&[record]).rate(|tally| questions.reward(tally)).mean),
            Err(Error::Unsettled { .. }) => Ok(f64::NAN),
            Err(error) => Err(error),
        }
    }
}
