//! What a log shows of overload: the speed, the timeouts and the retries.

mod check;
mod curve;
mod retries;
mod speed;
mod sweep;

use qr_core::internal::Stated;
use qr_core::{Customers, Facility, Law, Resource, Retry, Rewards, Speed, Timeout};
use qr_log::infer::{Chains, Staffing, Timeline, Timeouts};
use qr_log::{Outcome, Records};

use super::history::require_timeline;
use super::{Change, History, Measured, Replay};
use crate::by_customer::customer::Customer;
use crate::by_customer::retries::Retries;
use crate::{Error, Estimate, Random};
use speed::{FoundSpeed, Given};
pub(super) use sweep::Work;

/// The draws of the replay by which each reading of the timeouts is judged.
const DRAWS: usize = 4;
/// A later reading is taken if it misses the log by this share of what the earlier one does, and
/// the earlier one misplaces this share of the customers.
const CLEARLY_NEARER: f64 = 0.5;
const MISPLACED: f64 = 0.03;

/// What a log shows of how its system behaves under overload. A [`History`] that is given them
/// counts customers, and not their tries.
#[derive(Clone, Debug, PartialEq)]
pub struct Findings {
    /// The system, but for its periods and its classes' laws.
    pub(super) system: Facility,
    pub(super) chains: Chains,
    pub(super) timeouts: Timeouts,
    pub(super) speed: FoundSpeed,
    knows_retries: bool,
    /// The servers, where they are taken to be the same throughout.
    pub(super) servers: Option<Measured>,
}

/// What a server does with a try that has timed out.
#[derive(Clone, Copy)]
struct Reading {
    cancels: bool,
    has_proxy: bool,
}

/// The more cautious come first.
const READINGS: [Reading; 3] = [
    Reading { cancels: false, has_proxy: true },
    Reading { cancels: false, has_proxy: false },
    Reading { cancels: true, has_proxy: false },
];

impl Findings {
    /// Infers all from the log.
    pub fn new(records: &Records, timeline: &Timeline) -> Result<Self, Error> {
        Self::given(records, timeline, &Stated::default(), None)
    }

    /// Infers what is not `stated`. A log with no waits may be given the `servers` that it shares.
    ///
    /// A log does not show what becomes of a try that timed out, so each possibility is replayed.
    #[doc(hidden)]
    pub fn given(
        records: &Records,
        timeline: &Timeline,
        stated: &Stated,
        servers: Option<f64>,
    ) -> Result<Self, Error> {
        require_timeline(records, timeline)?;
        let timeouts = Timeouts::new(records, &stated.timeouts);
        let (chains, retries) = link(records, stated)?;
        let knows_retries = chains.can_tell() || stated.retries.iter().any(Option::is_some);
        let shared = servers.filter(|_| !records.has_waits()).map(Speed::of_servers);
        let unslowed = records.is_trace().then_some(Speed::of_servers(f64::INFINITY));
        let given_speed = unslowed.or(stated.speed.clone()).or(shared);
        let mut best: Option<(Self, f64)> = None;
        let mut tried = Vec::new();
        let readings =
            READINGS.iter().filter(|own| own.has_proxy || own.cancels || records.has_waits());
        for reading in readings {
            let system = system(records, stated, &timeouts, &retries, *reading);
            if tried.contains(&system) || best.as_ref().is_some_and(|best| best.1 < MISPLACED) {
                continue;
            }
            tried.push(system.clone());
            let continues = |class: &Customers| class.timeout.is_some_and(|own| !own.cancels);
            let leaves_orphans = &system.classes.iter().map(continues).collect::<Vec<_>>();
            let given = Given { timeouts: &timeouts, leaves_orphans, speed: given_speed.as_ref() };
            let speed =
                FoundSpeed::new(records, given, || most_servers(records, timeline, &timeouts))?;
            let mut findings = Self {
                system,
                chains: chains.clone(),
                timeouts: timeouts.clone(),
                speed,
                knows_retries,
                servers: None,
            };
            findings.system.speed = stated.speed.clone().or(findings.speed.curve.clone());
            findings.servers = findings.steady_servers(records, timeline);
            if !timeouts.any() {
                return Ok(findings);
            }
            let misplaced = findings.misplaced(records, timeline)?;
            if best.as_ref().is_none_or(|best| misplaced < CLEARLY_NEARER * best.1) {
                best = Some((findings, misplaced));
            }
        }
        best.map(|best| best.0).ok_or(Error::LogTooShort)
    }

    /// Shared servers are steady. So is a pool whose clients time out, since orphans hide its size.
    fn steady_servers(&self, records: &Records, timeline: &Timeline) -> Option<Measured> {
        if !records.has_waits() {
            return Some(self.speed.servers);
        }
        let most = self.timeouts.any().then(|| most_servers(records, timeline, &self.timeouts))?;
        Some(Measured::new(most, [most; 2]))
    }

    /// The share of the customers whose timeouts a replay puts in the wrong part of the log.
    fn misplaced(&self, records: &Records, timeline: &Timeline) -> Result<f64, Error> {
        let rewards = Rewards::default();
        let history = History::new(records, timeline, &rewards).with_findings(self);
        let rerun = match Replay::new(history)?.with_draws(DRAWS).run(&Change::default()) {
            Err(Error::Unsettled { .. }) => return Ok(1.0),
            rerun => rerun?,
        };
        let parts = |whole: &Estimate| -> Vec<(f64, f64)> {
            let parts =
                if whole.periods.is_empty() { std::slice::from_ref(whole) } else { &whole.periods };
            parts
                .iter()
                .map(|part| (part.arrivals as f64, part.overall.timed_out.unwrap_or(0.0)))
                .collect()
        };
        let pairs = parts(&rerun.observed).into_iter().zip(parts(&rerun.replayed));
        let gaps = pairs
            .map(|((arrivals, observed), (_, replayed))| arrivals * (observed - replayed).abs());
        Ok(gaps.sum::<f64>() / rerun.observed.arrivals as f64)
    }

    /// The total speed of those in service, unless whole servers explain the log.
    pub fn speed(&self) -> Option<&Speed> {
        self.system.speed.as_ref()
    }

    /// The points of that speed with their intervals, if it was inferred. They leave out the
    /// choice of where the curve bends.
    pub fn speed_intervals(&self) -> &[(u32, Measured)] {
        &self.speed.points
    }

    /// The servers, where they are taken to be the same throughout: they are shared, or clients time out.
    pub fn servers(&self) -> Option<Measured> {
        self.servers
    }

    /// The fewest and the most in service at which the log shows the speed.
    pub fn levels(&self) -> [u32; 2] {
        self.speed.levels
    }

    /// The completions that show it. Those among work that the log could not see do not.
    pub fn completions(&self) -> usize {
        self.speed.completions
    }

    /// A class that does not share the speed of the others, and the work that its tries seem to need
    /// when many are in service, over that when few are.
    pub fn discord(&self) -> Option<(usize, f64)> {
        let is_slowed =
            self.system.resource == Resource::SharedServers || self.system.speed.is_some();
        self.speed.discord.filter(|_| is_slowed)
    }

    /// The timeout of a class.
    pub fn timeout(&self, class: usize) -> Option<Timeout> {
        self.system.classes.get(class)?.timeout
    }

    /// Whether the try in `row` of those `records` ended at its timeout.
    pub fn timed_out(&self, records: &Records, row: usize) -> bool {
        self.timeouts.ended(records, row)
    }

    /// The retries of a class.
    pub fn retry(&self, class: usize) -> Option<&Retry> {
        self.system.classes.get(class)?.retry.as_ref()
    }

    /// How many of the log's rows are taken for retries.
    pub fn retries(&self) -> usize {
        self.chains.retries()
    }

    /// When the last first try of those `records` arrives.
    #[doc(hidden)]
    pub fn last_customer(&self, records: &Records) -> f64 {
        let last = (0..records.rows().len()).rfind(|&row| !self.chains.is_retry(row));
        records.rows()[last.unwrap_or(0)].arrival()
    }

    /// Whether retries were stated, or the log would show them: it has enough failures, of clients
    /// who can be told apart.
    pub fn knows_retries(&self) -> bool {
        self.knows_retries
    }

    /// Whether the speed comes from the log, and was not stated.
    pub fn infers_speed(&self) -> bool {
        self.speed.is_inferred
    }

    /// The system with its speed at the lower and at the upper end of its intervals, if it has any.
    pub(super) fn slower_and_faster(&self) -> Option<[Facility; 2]> {
        let FoundSpeed { points, servers, crowded, is_inferred, .. } = &self.speed;
        let is_shared = self.system.resource == Resource::SharedServers && *is_inferred;
        let spread = (1.96 / (*crowded as f64).sqrt()).exp();
        let whole = Measured::new(servers.value, [servers.value / spread, servers.value * spread]);
        let whole = (is_shared && servers.interval.upper.is_finite())
            .then_some((servers.value as u32, whole));
        let points: &[(u32, Measured)] = if points.is_empty() { whole.as_slice() } else { points };
        let at = |end: fn(&Measured) -> f64| {
            let points: Vec<_> = points.iter().map(|point| (point.0, end(&point.1))).collect();
            let mut system = self.system.clone();
            system.speed = Some(Speed::new(&points).ok()?);
            Some(system)
        };
        Some([at(|speed| speed.interval.lower)?, at(|speed| speed.interval.upper)?])
    }

    /// The system, with no periods, and with placeholders for the laws.
    #[doc(hidden)]
    pub fn system(&self) -> &Facility {
        &self.system
    }
}

fn most_servers(records: &Records, timeline: &Timeline, timeouts: &Timeouts) -> f64 {
    let readings = Staffing::new(records, timeline, timeouts).readings;
    readings.iter().map(|reading| reading.servers.round()).fold(1.0, f64::max)
}

/// The number of customers whose tries a log holds, if its clients tell.
pub fn count_customers(records: &Records, stated: &Stated) -> Result<Option<usize>, Error> {
    let (chains, _) = link(records, stated)?;
    let is_done =
        |row: &qr_log::Row| matches!(row.outcome(), Outcome::Completed | Outcome::Present);
    let is_known = chains.can_tell()
        || stated.retries.iter().any(Option::is_some)
        || records.rows().iter().all(is_done);
    Ok(is_known.then(|| records.rows().len() - chains.retries()))
}

/// A class whose laws do not matter, as its customers come from a log.
pub(super) fn placeholder(retry: &Option<Retry>) -> Customers {
    let mut customers = Customers::new(Law::Constant { mean: 1.0 });
    customers.retry.clone_from(retry);
    customers
}

/// The chains of tries, and each class's retries. Unknown clients are taken to retry as the known do.
fn link(records: &Records, stated: &Stated) -> Result<(Chains, Vec<Option<Retry>>), Error> {
    let classes = records.class_names().len();
    let is_denied =
        |class: usize| matches!(stated.retries.get(class), Some(Some(own)) if !own.ever_happens());
    let mut chains =
        if (0..classes).all(is_denied) { Chains::default() } else { Chains::new(records) };
    let mut retries = retries::of_classes(&chains.failures(records), classes);
    for (found, stated) in retries.iter_mut().zip(&stated.retries) {
        *found = stated.clone().or(found.take()).filter(Retry::ever_happens);
    }
    let habits = Retries::new(&retries.iter().map(placeholder).collect::<Vec<_>>())?;
    if !habits.is_empty() {
        chains.guess(records, |row, retries| {
            let class = records.rows()[row].class();
            let failed = Customer { id: row as u64, class, retries, ..Customer::default() };
            let nothing = |_: &mut Random| 0.0;
            let next = habits.after(
                &failed.ends(Outcome::Rejected, None, 0.0),
                u64::MAX,
                nothing,
                nothing,
            );
            next.map(|attempt| attempt.customer.arrival)
        });
    }
    Ok((chains, retries))
}

fn system(
    records: &Records,
    stated: &Stated,
    timeouts: &Timeouts,
    retries: &[Option<Retry>],
    reading: Reading,
) -> Facility {
    let class = |(class, retry)| {
        let mut customers = placeholder(retry);
        customers.timeout = timeouts.of(class).map(Timeout::new);
        customers.timeout.iter_mut().for_each(|timeout| timeout.cancels = reading.cancels);
        customers
    };
    let resource = if records.has_waits() { Resource::Servers } else { Resource::SharedServers };
    let mut system =
        Facility::new(resource, retries.iter().enumerate().map(class).collect(), Vec::new());
    system.has_proxy = reading.has_proxy;
    // The timeouts and the retries already are as stated.
    let rest = Stated { timeouts: Vec::new(), retries: Vec::new(), ..stated.clone() };
    rest.apply_to(&mut system);
    system.has_proxy &=
        system.classes.iter().any(|class| class.timeout.is_some_and(|own| !own.cancels));
    system
}
