//! From the sums of some runs to estimates with intervals.

pub(crate) mod class;
pub(crate) mod ratio;

use qr_control::{ClassDelays, Metrics};
use qr_core::Usage;

use crate::by_customer::engine::Load;
use crate::tally::{ClassTally, Questions, Record, Tally};
use class::{ClassSamples, STAYS, UNKNOWN, WAITS, both, mean_wait};
use ratio::{Interval, Samples};

/// Estimated metrics, each with its 95% interval. A half-width is infinite where the data are too
/// few to give one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The means over the runs. The gains are net of late costs.
    pub metrics: Metrics,
    /// Half the width of each interval. Where an event was never seen, it is 3 over the number of
    /// chances that it had.
    pub half_width: Metrics,
    /// The fraction of time with 0, 1, 2, … customers, as seen by arrivals. A period has none.
    pub occupancy: Vec<f64>,
    /// The delays of each class.
    pub delays: Vec<ClassDelays>,
    /// Half the width of their intervals.
    pub delays_half_width: Vec<ClassDelays>,
    /// The load on each station, server or link. A facility's servers count as one.
    pub usage: Vec<Usage>,
    /// Half the width of their intervals.
    pub usage_half_width: Vec<Usage>,
    /// All the classes together.
    pub overall: Overall,
    /// Half the width of their intervals.
    pub overall_half_width: Overall,
    /// The timeouts and tries of each class; empty if no class has either.
    pub tries: Vec<ClassTries>,
    /// Half the width of their intervals.
    pub tries_half_width: Vec<ClassTries>,
    /// The distributions of each class's delays, if they were asked for.
    pub curves: Vec<Curves>,
    /// The same for each period, if there are several. A customer, with all that it earns, counts
    /// in the period of its arrival; numbers present and loads are those during the period.
    pub periods: Vec<Estimate>,
    /// The arrivals that were measured, in all the runs.
    pub arrivals: u64,
}

/// What happens to a customer of any class.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Overall {
    /// The fraction of the arrivals that are rejected.
    pub blocking: f64,
    /// The fraction of the arrivals that abandon.
    pub abandonment: f64,
    /// The mean wait of the admitted, where customers wait.
    pub mean_wait: Option<f64>,
    /// The fraction of the arrivals that time out, where clients time out or try again.
    pub timed_out: Option<f64>,
    /// There, the fraction of the servers' work for which no client waited to the end.
    pub wasted: Option<f64>,
}

/// How the customers of a class fare whose clients time out or try again. All metrics are then of
/// customers: times run from the first try, and the last try gives the outcome.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ClassTries {
    /// The fraction whose last try timed out. They are not among those who abandon.
    pub timed_out: f64,
    /// The mean number of tries; `None` if no customer came.
    pub tries: Option<f64>,
}

/// Distribution functions over the customers of a class who complete. Each point is a time, and
/// the fraction that take no longer. A curve that does not apply is empty.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Curves {
    /// Of the wait.
    pub wait: Vec<[f64; 2]>,
    /// Of the stay.
    pub sojourn: Vec<[f64; 2]>,
}

/// The tallies over all periods, from each sample of some runs.
pub(crate) fn wholes(records: &[Record]) -> Samples<'_> {
    Samples::new(records.iter().flat_map(|record| &record.samples).map(|sample| &sample.whole))
}

impl Estimate {
    /// Pools some runs, which have at least one sample between them.
    pub(crate) fn new(records: &[Record], questions: &Questions<'_>) -> Self {
        let samples = || records.iter().flat_map(|record| &record.samples);
        let of_period = |period: usize| {
            Self::of(&Samples::new(samples().map(|sample| &sample.periods[period])), questions)
        };
        let periods = samples().next().map_or(0, |sample| sample.periods.len());
        Self {
            occupancy: occupancy(records),
            periods: (0..periods).map(of_period).collect(),
            ..Self::of(&wholes(records), questions)
        }
    }

    fn of(samples: &Samples<'_>, questions: &Questions<'_>) -> Self {
        let count = samples.tallies.first().map_or(0, |tally| tally.classes.len());
        let classes = || (0..count).map(|class| ClassSamples { samples, class });
        let (mut metrics, mut half_width) = metrics(samples, questions);
        (metrics.classes, half_width.classes) =
            classes().map(|class| class.metrics(questions)).unzip();
        let (delays, delays_half_width) = classes().map(|class| class.delays(questions)).unzip();
        let (usage, usage_half_width) = usage(samples);
        let (overall, overall_half_width) = overall(samples, questions);
        let (tries, tries_half_width) =
            classes().filter(|_| questions.has_tries).map(|class| class.tries()).unzip();
        let curves = |class: ClassSamples<'_>| Curves {
            wait: if questions.has_waits { class.curve(WAITS) } else { Vec::new() },
            sojourn: class.curve(STAYS),
        };
        Self {
            metrics,
            half_width,
            occupancy: Vec::new(),
            delays,
            delays_half_width,
            usage,
            usage_half_width,
            overall,
            overall_half_width,
            tries,
            tries_half_width,
            curves: classes().filter(|_| questions.curves).map(curves).collect(),
            periods: Vec::new(),
            arrivals: samples.sum(offered) as u64,
        }
    }
}

fn offered(tally: &Tally) -> f64 {
    tally.total(|sums| sums.offered)
}

/// The metrics, but for those of the classes.
fn metrics(samples: &Samples<'_>, questions: &Questions<'_>) -> (Metrics, Metrics) {
    let gain = samples.rate(|tally| questions.reward(tally));
    let per_arrival = samples.ratio(|tally| [questions.reward(tally), offered(tally)]);
    let empty = samples.rate(|tally| tally.empty_time).or_unseen(samples.sum(offered));
    both(|part| {
        let mut metrics = Metrics::default();
        (metrics.gain, metrics.empty_probability) = (part(gain), part(empty));
        metrics.gain_per_arrival = per_arrival.map_or(0.0, part);
        metrics
    })
}

fn overall(samples: &Samples<'_>, questions: &Questions<'_>) -> (Overall, Overall) {
    let fraction = |count: fn(&ClassTally) -> f64| {
        samples.fraction(|tally| [tally.total(count), offered(tally)]).unwrap_or(UNKNOWN)
    };
    let (blocking, abandonment) = (fraction(|sums| sums.rejected), fraction(|sums| sums.abandoned));
    let wait = mean_wait(samples, |tally| &tally.classes).filter(|_| questions.has_waits);
    let timed_out = questions.has_tries.then(|| fraction(|sums| sums.timed_out));
    let wasted = samples.ratio(|tally| [tally.work.wasted, tally.work.done]).unwrap_or_default();
    // Work that was begun before a sample is called wasted within it.
    let wasted = questions.has_tries.then_some(Interval { mean: wasted.mean.min(1.0), ..wasted });
    both(|part| Overall {
        timed_out: timed_out.map(part),
        wasted: wasted.map(part),
        blocking: part(blocking),
        abandonment: part(abandonment),
        mean_wait: wait.map(part),
    })
}

fn usage(samples: &Samples<'_>) -> (Vec<Usage>, Vec<Usage>) {
    let places = samples.tallies.iter().map(|tally| tally.loads.len()).max().unwrap_or(0);
    let arrivals = samples.sum(offered);
    let of_place = |place: usize| {
        let ratio = |sums: fn(&Load) -> [f64; 2]| {
            samples.ratio(|tally| tally.loads.get(place).map_or([0.0; 2], sums))
        };
        let busy = ratio(|load| load.busy.terms())
            .map(|busy| Interval { mean: busy.mean.min(1.0), ..busy });
        let (busy, number) =
            (busy.map(|busy| busy.or_unseen(arrivals)), ratio(|load| load.number.terms()));
        both(|part| Usage::new(busy.map(part), number.map(part)))
    };
    (0..places).map(of_place).unzip()
}

fn occupancy(records: &[Record]) -> Vec<f64> {
    let mut seen = vec![0; records.iter().map(|record| record.occupancy.len()).max().unwrap_or(0)];
    for record in records {
        seen.iter_mut().zip(&record.occupancy).for_each(|(sum, count)| *sum += count);
    }
    let arrivals = seen.iter().sum::<u64>() as f64;
    seen.into_iter().map(|count| count as f64 / arrivals).collect()
}
