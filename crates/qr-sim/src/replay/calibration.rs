//! A facility that matches a log.

use qr_core::{Capacity, Customers, Facility, Law, Period};
use qr_log::Records;
use qr_log::infer::{Patience, Rejections, Timeline};

use super::callers::{lend_services, priorities, services};
use super::findings::Findings;
use super::history::require_timeline;
use super::laws::{self, moments};
use super::measured::Measured;
use super::staff::Staff;
use super::system::require_servers;
use crate::Error;
use crate::statistics::exceeds_chi_squared;

/// The chance that steady arrivals are taken to vary.
const FALSE_ALARM: f64 = 1e-4;
/// Chi-squared needs about this many arrivals expected in a period.
const FEWEST_EXPECTED: f64 = 2.0;
/// What a log shows of one class.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FittedClass {
    /// Its mean arrival rate.
    pub arrival_rate: Measured,
    /// Its mean service; `None` if none of it was served, so that it has the others' law.
    pub mean_service: Option<Measured>,
    /// Its mean patience, if some abandoned and the law is exponential. The mean of another law lies
    /// mostly beyond the waits seen.
    pub mean_patience: Option<Measured>,
    /// The mean of the exponential patience that fits best, if some abandoned.
    pub(super) exponential_patience: Option<Measured>,
}

/// What a log shows of one period.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FittedPeriod {
    /// The arrival rate of each class.
    pub arrival_rates: Vec<Measured>,
    /// The servers.
    pub servers: Measured,
    /// The share of the period that the log covers, at most 1.
    pub covered: f64,
}

/// A model of the system that wrote a log: a queue if the log has waits, and else shared servers.
/// It has the speed, the timeouts and the retries of the log's [`Findings`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Calibration {
    /// The model, with the timeline's periods.
    pub facility: Facility,
    /// The evidence on each class.
    pub classes: Vec<FittedClass>,
    /// The evidence on each period.
    pub periods: Vec<FittedPeriod>,
    /// The servers over the whole log.
    pub servers: Measured,
    /// Whether one staffing and one rate for each class fit all the periods.
    pub is_steady: bool,
    /// Whether the log has rejections that no capacity explains.
    pub has_policy: bool,
    /// The usual wait of those who found servers free. The model leaves it out.
    pub delay: f64,
}

/// The new customers of each class in each period, and the time that the log spent there.
struct Counts {
    arrivals: Vec<Vec<f64>>,
    times: Vec<f64>,
}

impl Counts {
    fn new(records: &Records, timeline: &Timeline, findings: &Findings) -> Self {
        let periods = timeline.periods().len();
        let mut arrivals = vec![vec![0.0; records.class_names().len()]; periods];
        let mut times = vec![0.0; periods];
        for slot in timeline.slots() {
            times[slot.period] += slot.end - slot.start;
            let firsts = slot.rows.clone().filter(|&row| !findings.chains.is_retry(row));
            firsts.for_each(|row| arrivals[slot.period][records.rows()[row].class()] += 1.0);
        }
        Self { arrivals, times }
    }

    fn of_class(&self, class: usize) -> f64 {
        self.arrivals.iter().map(|period| period[class]).sum()
    }

    /// Whether chi-squared allows one rate in all periods, for each class and for their sum.
    fn is_steady(&self) -> bool {
        let (span, classes) = (self.times.iter().sum::<f64>(), self.arrivals[0].len());
        let covered = self.times.iter().filter(|&&time| time > 0.0).count();
        let varies = |counts: Vec<f64>, is_all: bool| {
            let total: f64 = counts.iter().sum();
            let expected = self.times.iter().map(|time| total * time / span);
            let terms = expected.zip(&counts).filter(|&(expected, _)| expected > 0.0);
            let statistic =
                terms.map(|(expected, count)| (count - expected).powi(2) / expected.max(1.0));
            (is_all || total >= FEWEST_EXPECTED * covered as f64)
                && exceeds_chi_squared(statistic.sum(), covered - 1, FALSE_ALARM)
        };
        let of_class = |class: usize| self.arrivals.iter().map(|period| period[class]).collect();
        !varies(self.arrivals.iter().map(|period| period.iter().sum()).collect(), true)
            && !(0..classes).any(|class| varies(of_class(class), false))
    }
}

impl Calibration {
    /// Fits a log on its `timeline`. The `servers` are inferred unless they are given.
    pub fn new(
        records: &Records,
        timeline: &Timeline,
        servers: Option<f64>,
    ) -> Result<Self, Error> {
        require_servers(servers)?;
        let findings = Findings::given(records, timeline, &Default::default(), servers)?;
        Self::with_findings(records, timeline, &findings, servers)
    }

    /// The same, with `findings` that were made on that log.
    pub fn with_findings(
        records: &Records,
        timeline: &Timeline,
        findings: &Findings,
        servers: Option<f64>,
    ) -> Result<Self, Error> {
        require_timeline(records, timeline)?;
        require_servers(servers)?;
        let staff = match servers {
            Some(servers) => Staff::fixed(Measured::new(servers, [servers; 2]), timeline),
            None => Staff::inferred(records, timeline, findings),
        };
        qr_core::checkpoint()?;
        let counts = Counts::new(records, timeline, findings);
        let (customers, classes) = fit_classes(records, &counts, findings)?;
        let (periods, fitted) = fit_periods(timeline, &counts, &staff.periods);
        let (mut facility, rejections) = (findings.system.clone(), Rejections::new(records));
        facility.classes = customers;
        facility.periods = periods;
        if let Rejections::Caps(max, max_total) = &rejections {
            facility.capacity = capacity(max, *max_total);
        }
        Ok(Self {
            facility,
            classes,
            periods: fitted,
            servers: staff.whole,
            is_steady: staff.is_fixed && counts.is_steady(),
            has_policy: !matches!(rejections, Rejections::None | Rejections::Caps(..)),
            delay: staff.delay,
        })
    }
}

fn fit_classes(
    records: &Records,
    counts: &Counts,
    findings: &Findings,
) -> Result<(Vec<Customers>, Vec<FittedClass>), Error> {
    let mut work = services(records, findings);
    let served: Vec<usize> = work.iter().map(Vec::len).collect();
    lend_services(&mut work)?;
    let patience = Patience::of_classes(records, &findings.timeouts);
    let (priorities, span) = (priorities(records), counts.times.iter().sum());
    let fit = |(class, work): (usize, &Vec<f64>)| {
        qr_core::checkpoint()?;
        let mut customers = findings.system.classes[class].clone();
        customers.service = laws::service(work);
        customers.patience = patience.get(class).and_then(laws::patience);
        customers.priority = priorities[class];
        let ([mean, deviation], count) = (moments(work), served[class]);
        let is_exponential = matches!(customers.patience, Some(Law::Exponential { .. }));
        let seen = patience.get(class).filter(|own| own.abandonments > 0);
        let exponential_patience =
            seen.map(|own| Measured::rate(own.abandonments as f64, own.exposure).inverse());
        let fitted = FittedClass {
            arrival_rate: Measured::rate(counts.of_class(class), span),
            mean_service: (count > 0)
                .then(|| Measured::around(mean, deviation / (count as f64).sqrt(), count)),
            mean_patience: exponential_patience.filter(|_| is_exponential),
            exponential_patience,
        };
        Ok((customers, fitted))
    };
    work.iter().enumerate().map(fit).collect()
}

fn fit_periods(
    timeline: &Timeline,
    counts: &Counts,
    servers: &[Measured],
) -> (Vec<Period>, Vec<FittedPeriod>) {
    let fit = |(period, &(_, length)): (usize, &(String, f64))| {
        // What the log does not cover of a period is taken to have had no arrivals.
        let (time, servers) = (counts.times[period], servers[period]);
        let rate = |&count: &f64| Measured::rate(count, time.max(length));
        let arrival_rates: Vec<Measured> = counts.arrivals[period].iter().map(rate).collect();
        let rates: Vec<f64> = arrival_rates.iter().map(|rate| rate.value).collect();
        let covered = (time / length).min(1.0);
        (
            Period::new(length, servers.value, rates),
            FittedPeriod { arrival_rates, servers, covered },
        )
    };
    timeline.periods().iter().enumerate().map(fit).unzip()
}

fn capacity(max: &[Option<u32>], max_total: Option<u32>) -> Capacity {
    let in_all = max_total.into_iter().fold(Capacity::default(), Capacity::with_max_total);
    let limits = max.iter().enumerate().filter_map(|(class, &max)| Some((class, max?)));
    limits.fold(in_all, |capacity, (class, max)| capacity.with_max(class, max))
}
