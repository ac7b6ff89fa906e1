//! Who works when, and which stretch of a run is measured.

use std::sync::Arc;

use super::customer::Cell;
use super::demand::Demand;
use crate::Error;

/// A cycle with more arrivals than this is refused, as a run takes whole cycles.
const MAX_CYCLE_ARRIVALS: usize = 1_000_000_000;
/// Each period costs about as much as an arrival, so they may not far outnumber them.
const MAX_PERIODS_PER_ARRIVAL: usize = 10_000;
/// Those measured may take this many more arrivals to leave, or as many as were measured.
const COOL_DOWN_ARRIVALS: f64 = 1e6;

/// What a shift is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// It is run, but not counted.
    WarmUp,
    Measured(Cell),
    /// It is run only while someone who was measured is still present.
    CoolDown,
}

/// A stretch of time with one staffing. It starts when the one before it ends.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shift {
    /// The last shift may end at infinity, if it is not measured.
    pub(crate) end: f64,
    /// 7.4 is 8 for the first 40% of the shift, and then 7.
    pub(crate) servers: f64,
    /// The period whose groups are at work; `None` for their usual numbers.
    pub(crate) period: Option<usize>,
    pub(crate) role: Role,
}

/// The parts of a run, in laps. A lap is a cycle, or in a steady system the mean time to an arrival.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plan {
    warm_up: u64,
    batch: u64,
    batches: u64,
    cool_down: u64,
    arrivals_per_lap: f64,
}

impl Plan {
    /// A run that is never measured, and never ends.
    pub(crate) const ENDLESS: Self =
        Self { warm_up: u64::MAX, batch: 1, batches: 0, cool_down: 0, arrivals_per_lap: 1.0 };

    /// The shortest run of whole laps in which at least this many arrivals are expected.
    pub(crate) fn new(
        demand: &Demand,
        warm_up: u64,
        steps: u64,
        batches: u64,
    ) -> Result<Self, Error> {
        let arrivals_per_lap = arrivals_per_lap(demand)?;
        let laps = |arrivals: f64| (arrivals / arrivals_per_lap).ceil() as u64;
        let batch = laps(steps as f64 / batches as f64);
        // Someone who arrives at closing time may leave only in the next cycle.
        let cool_down = laps(COOL_DOWN_ARRIVALS).max(batch.saturating_mul(batches)).max(2);
        Ok(Self { warm_up: laps(warm_up as f64), batch, batches, cool_down, arrivals_per_lap })
    }

    /// As [`new`](Self::new), with fewer batches where there are too few cycles for them all.
    pub(crate) fn at_most(
        demand: &Demand,
        warm_up: u64,
        steps: u64,
        batches: u64,
    ) -> Result<Self, Error> {
        let laps = (steps as f64 / arrivals_per_lap(demand)?) as u64;
        Self::new(demand, warm_up, steps, laps.clamp(1, batches))
    }

    /// The same, where those measured have only about so many more `arrivals` in which to leave.
    pub(crate) fn with_cool_down(self, arrivals: u64) -> Self {
        Self { cool_down: (arrivals as f64 / self.arrivals_per_lap).ceil() as u64, ..self }
    }

    pub(crate) fn batches(&self) -> usize {
        self.batches as usize
    }

    /// The arrivals expected in the warm-up, and in the part that is measured.
    pub(crate) fn arrivals(&self) -> [f64; 2] {
        [self.warm_up as f64, self.batch as f64 * self.batches as f64]
            .map(|laps| laps * self.arrivals_per_lap)
    }
}

/// Fails if the cycle is too long, or its periods too short, for a run to end in fair time.
pub(super) fn arrivals_per_lap(demand: &Demand) -> Result<f64, Error> {
    if demand.is_steady() {
        return Ok(1.0);
    }
    let arrivals = demand.total_rate() * demand.cycle_length();
    if arrivals > MAX_CYCLE_ARRIVALS as f64 {
        return Err(qr_core::Error::too_large("arrivals in a cycle", MAX_CYCLE_ARRIVALS).into());
    }
    if demand.periods() as f64 > arrivals * MAX_PERIODS_PER_ARRIVAL as f64 {
        return Err(
            qr_core::Error::too_large("periods for each arrival", MAX_PERIODS_PER_ARRIVAL).into()
        );
    }
    Ok(arrivals)
}

/// The shifts of a [`Plan`]: the periods of each cycle, or in a steady system one for each part.
#[derive(Clone, Debug)]
pub(crate) struct Timetable {
    demand: Arc<Demand>,
    plan: Plan,
    lap: u64,
    period: usize,
}

impl Timetable {
    pub(crate) fn new(demand: Arc<Demand>, plan: Plan) -> Self {
        Self { demand, plan, lap: 0, period: 0 }
    }

    /// The role of the current lap, and the lap at which that ends.
    fn part(&self) -> Option<(Role, u64)> {
        let Plan { warm_up, batch, batches, cool_down, .. } = self.plan;
        let Some(measured) = self.lap.checked_sub(warm_up) else {
            return Some((Role::WarmUp, warm_up));
        };
        let after = |batches: u64| warm_up.saturating_add(batch.saturating_mul(batches));
        let sample = measured / batch;
        if sample < batches {
            let cell = Cell { sample: sample as u32, period: self.period as u32 };
            return Some((Role::Measured(cell), after(sample + 1)));
        }
        let last = after(batches).saturating_add(cool_down);
        (self.lap < last).then_some((Role::CoolDown, last))
    }
}

impl Iterator for Timetable {
    type Item = Shift;

    fn next(&mut self) -> Option<Shift> {
        let ((role, last_lap), servers) = (self.part()?, self.demand.servers(self.period));
        let period = Some(self.period);
        if self.demand.is_steady() {
            self.lap = last_lap;
            return Some(Shift {
                end: last_lap as f64 / self.demand.total_rate(),
                servers,
                period,
                role,
            });
        }
        let end = self.demand.end(self.lap, self.period);
        self.period = (self.period + 1) % self.demand.periods();
        self.lap += u64::from(self.period == 0);
        Some(Shift { end, servers, period, role })
    }
}
