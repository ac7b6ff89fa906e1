//! Whether a system comes back after a surge.
//!
//! A collapse is rare and lasting, so a run from empty can miss it. These runs start in one: work
//! arrives at four times the peak speed, until clients have had time to give up and the speed to
//! fall. Then the usual arrivals resume, and the *backlog* is watched: all who are present or are
//! yet to try again.
//!
//! | the backlog | verdict |
//! |---|---|
//! | falls to a level at which nobody is much slowed | it recovers |
//! | keeps growing | it does not |
//! | settles higher, as under a lasting overload | it recovers if the system is at times calm, or if it loses little to waste and slowdown |

use qr_control::Policy;
use qr_core::{Facility, Period, Resource, Speed};

use crate::by_customer::customer::Fate;
use crate::by_customer::demand::Surge;
use crate::by_customer::driver::Sink;
use crate::by_customer::engine::{Exposure, Work};
use crate::by_customer::setup::{Setup, time_to_give_up};
use crate::by_customer::timetable::{Plan, Role};
use crate::{Error, Random, Study};

/// Every one of these runs must recover. They have streams of their own, from this one on.
const RUNS: usize = 4;
const FIRST_STREAM: usize = 64;
/// The work that a surge offers, over the peak speed; and the least factor on the arrival rates.
const SURGE_LOAD: f64 = 4.0;
const LEAST_FACTOR: f64 = 2.0;
/// A surge lasts at least this many mean services, and has at most this many arrivals.
const SURGE_SERVICES: f64 = 10.0;
const MAX_SURGE_ARRIVALS: f64 = 4e5;
/// The backlog is watched in windows of at least this many arrivals, and twice the surge's length.
const WINDOW_ARRIVALS: f64 = 2_000.0;
/// It counts as settled after the first number of windows at the soonest, and is judged by the second.
const WINDOWS: [u32; 2] = [16, 256];
const MAX_ARRIVALS: u64 = 4_000_000;
/// A system is healthy while it keeps this share of its speed, or of its work.
const HEALTHY: f64 = 0.8;

/// The work that a period is offered in a unit of time.
pub(crate) fn load(facility: &Facility, period: &Period) -> f64 {
    let classes = facility.classes.iter().zip(&period.arrival_rates);
    classes.map(|(class, rate)| rate * class.service.mean()).sum()
}

/// The test of one system.
struct Trial<'a> {
    setup: Setup<'a>,
    surge: Surge,
    /// With no more than this many present, the system is calm.
    calm: usize,
}

impl Trial<'_> {
    fn passes(&self, policy: &Policy, seed: u64) -> Result<bool, Error> {
        for run in 0..RUNS {
            match self.run(policy, Random::new(seed, FIRST_STREAM + run)) {
                Ok(true) => {}
                Ok(false) | Err(Error::Unsettled { .. }) => return Ok(false),
                Err(error) => return Err(error),
            }
        }
        Ok(true)
    }

    fn run(&self, policy: &Policy, random: Random) -> Result<bool, Error> {
        let demand = &self.setup.demand;
        let window = WINDOW_ARRIVALS.max(2.0 * self.surge.length * demand.total_rate()) as u64;
        let plan = Plan::new(demand, 0, window * u64::from(WINDOWS[1]), WINDOWS[1].into())?;
        let mut driver = self.setup.start_after(self.surge, plan, random);
        let mut watch = Watch::default();
        let (mut earlier, mut span, mut arrivals) = (None, Span::default(), 0);
        while let Some(attempt) = driver.step(policy, &mut watch)? {
            if attempt.customer.arrival < 0.0 || attempt.customer.retries > 0 {
                continue;
            }
            // The arrival itself may be among them.
            if driver.backlog() <= self.calm + 1 {
                return Ok(true);
            }
            arrivals += 1;
            span.note(driver.backlog(), driver.engine().population() <= self.calm + 1);
            if watch.windows < watch.next_look {
                continue;
            }
            // Each span is as long as all those before it.
            watch.next_look *= 2;
            let is_last = watch.next_look >= WINDOWS[1] || arrivals > MAX_ARRIVALS / 2;
            let (mean, work) = (span.backlog / span.arrivals, std::mem::take(&mut watch.work));
            let is_sound = span.was_calm || work.done - work.wasted >= HEALTHY * work.unslowed;
            match earlier.map(|earlier| Trend::of(earlier, mean)) {
                Some(Trend::Grows) if is_last || mean > 3.0 * watch.after_surge => {
                    return Ok(false);
                }
                Some(Trend::Stays) if is_last || watch.windows >= WINDOWS[0] => {
                    return Ok(is_sound);
                }
                Some(Trend::Falls) if is_last => return Ok(true),
                _ => (earlier, span) = (Some(mean), Span::default()),
            }
        }
        Ok(false)
    }
}

/// The backlog that the arrivals of some windows found.
#[derive(Default)]
struct Span {
    arrivals: f64,
    backlog: f64,
    was_calm: bool,
}

impl Span {
    fn note(&mut self, backlog: usize, is_calm: bool) {
        self.arrivals += 1.0;
        self.backlog += backlog as f64;
        self.was_calm |= is_calm;
    }
}

enum Trend {
    Grows,
    Stays,
    Falls,
}

impl Trend {
    fn of(earlier: f64, later: f64) -> Self {
        /// A change of less than this share is none, and nor is one within the noise.
        const SAME: f64 = 0.05;
        let margin = SAME * earlier + 2.0 * earlier.sqrt();
        match later - earlier {
            change if change > margin => Self::Grows,
            change if change < -margin => Self::Falls,
            _ => Self::Stays,
        }
    }
}

struct Watch {
    /// The windows before that of the last shift to end.
    windows: u32,
    next_look: u32,
    after_surge: f64,
    work: Work,
}

impl Default for Watch {
    fn default() -> Self {
        Self { windows: 0, next_look: 1, after_surge: 0.0, work: Work::default() }
    }
}

impl Sink for Watch {
    fn fate(&mut self, _: &Fate) {}

    fn shift_ends(&mut self, role: Role, exposure: &Exposure, backlog: usize) {
        match role {
            Role::Measured(cell) => {
                self.windows = cell.sample;
                self.work += exposure.work;
            }
            _ => self.after_surge = backlog as f64,
        }
    }
}

fn most_servers(facility: &Facility) -> f64 {
    facility.periods.iter().map(|period| period.servers.ceil()).fold(1.0, f64::max)
}

pub(crate) fn surge(facility: &Facility) -> Surge {
    let loads = facility.periods.iter().map(|period| load(facility, period)).enumerate();
    let (period, work) = loads.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
    let peak = match &facility.resource {
        Resource::Links(links) => links.iter().map(|link| f64::from(link.0)).fold(work, f64::max),
        _ => facility.peak_speed(most_servers(facility)),
    };
    let rate: f64 = facility.periods[period].arrival_rates.iter().sum();
    let factor = (SURGE_LOAD * peak / work).clamp(LEAST_FACTOR, 1e12);
    let (mean, speed) = (work / rate, facility.speed.as_ref());
    let to_slow_down = speed.map_or(0.0, |speed| f64::from(speed.flat_from()) * mean / peak);
    let to_serve = SURGE_SERVICES * mean / speed.map_or(1.0, Speed::fastest_each);
    let length =
        facility.classes.iter().map(time_to_give_up).fold(to_serve.max(to_slow_down), f64::max);
    Surge { length: length.min(MAX_SURGE_ARRIVALS / (factor * rate)), period, factor }
}

/// The most that can be present with nobody much slowed, or as many as it takes to keep up.
fn calm_level(facility: &Facility) -> usize {
    let servers = most_servers(facility);
    let Some(speed) = &facility.speed else { return servers as usize };
    let pool = if facility.resource == Resource::Servers { servers as u32 } else { u32::MAX };
    let levels = || (1..=speed.flat_from().min(pool)).map(f64::from);
    let is_quick = |&level: &f64| speed.each(level) >= HEALTHY * speed.fastest_each();
    let offered = facility.time_average(|period| load(facility, period));
    let keeping_up = levels().find(|&level| speed.total(level) >= offered);
    levels().take_while(is_quick).chain(keeping_up).fold(1.0, f64::max) as usize
}

impl Study<'_> {
    /// Whether the system comes back after a surge under `policy`, in each of four simulated runs.
    /// It is `None` unless that is in doubt: the speed falls, or clients time out or try again.
    ///
    /// ```
    /// use qr_control::Policy;
    /// use qr_core::{Customers, Facility, Law, Period, Resource, Retry, Rewards, Timeout};
    /// use qr_sim::Study;
    ///
    /// // The load is 0.5, but three tries of each request make it 1.5.
    /// let mut requests = Customers::new(Law::Exponential { mean: 1.0 });
    /// requests.timeout = Some(Timeout::new(30.0));
    /// requests.retry = Some(Retry::new(Law::Constant { mean: 1.0 }));
    /// requests.retry.iter_mut().for_each(|retry| retry.tries = Some(3));
    /// let server = Facility::new(Resource::Servers, vec![requests], vec![Period::new(1.0, 1.0, [0.5])]);
    /// let rewards = Rewards::default();
    /// let study = Study::of_facility(&server, &rewards);
    /// assert_eq!(study.recovers(&Policy::admit_all(), 0)?, Some(false));
    /// assert_eq!(study.recovers(&Policy::reservation(&[10.0])?, 0)?, Some(true));
    /// # Ok::<(), qr_sim::Error>(())
    /// ```
    pub fn recovers(&self, policy: &Policy, seed: u64) -> Result<Option<bool>, Error> {
        let in_doubt = self.facility().filter(|facility| facility.may_not_recover());
        let Some(facility) = in_doubt else { return Ok(None) };
        let setup = self.setup(policy.depends_on_microstates())?;
        let trial = Trial { setup, surge: surge(&facility), calm: calm_level(&facility) };
        trial.passes(&self.bind(policy)?, seed).map(Some)
    }
}
