//! The cycle that a log repeats, and the length of period that suits it.

use qr_input::InputError;
use statrs::distribution::{ContinuousCDF, FisherSnedecor};

use super::{quantile, spread};
use crate::records::Records;
use crate::row::Outcome;

pub(super) const DAY_SECONDS: f64 = 86_400.0;
/// Numbers of no stated unit are tried for a daily cycle as hours, minutes and seconds.
const PLAIN_DAYS: [f64; 3] = [24.0, 1_440.0, DAY_SECONDS];
/// The chance of finding a cycle that is not there.
const FALSE_ALARM: f64 = 1e-4;
/// The same for a week, given a day. A needless week costs only a longer file.
const FALSE_WEEK: f64 = 1e-2;
/// The variance of the square root of a Poisson count.
const POISSON_VARIANCE: f64 = 0.25;
/// A test of a cycle looks at no more laps than this.
const MAX_LAPS: usize = 2_000;
/// The lengths of period that people use, in seconds. Planners count in half-hours.
const LONGER: [f64; 8] = [1_800., 3_600., 7_200., 10_800., 14_400., 21_600., 43_200., 86_400.];
const SHORTER: [f64; 8] = [1_800., 900., 300., 120., 60., 30., 10., 5.];
/// Staffing means little in a period of fewer services, or with fewer arrivals, than these.
const LEAST: Room = Room { services: 2.0, arrivals: 2.0 };
/// A period that no clock suggests holds about as much as a call centre's half-hour.
const AMPLE: Room = Room { services: 10.0, arrivals: 30.0 };
/// A short log is cut into at least this many periods, if they are ample.
const FEWEST_PERIODS: f64 = 8.0;

/// How the arrivals and the staffing repeat.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Repeat {
    /// They do not.
    Never,
    /// Each day, from midnight.
    Day,
    /// Each week, from Monday.
    Week,
    /// After this length of time, from time 0.
    Every(f64),
}

struct Room {
    services: f64,
    arrivals: f64,
}

/// The scales of a log, in its unit of time.
pub(super) struct Rhythm {
    pub(super) repeat: Repeat,
    /// The length of a day, where it is known or shows in the arrivals.
    pub(super) day: Option<f64>,
    pub(super) mean_sojourn: f64,
    mean_service: f64,
    span: f64,
    between_arrivals: f64,
}

impl Rhythm {
    pub(super) fn new(records: &Records, asked: Option<Repeat>) -> Result<Self, InputError> {
        let (rows, summary) = (records.rows(), records.summary());
        let span = rows[rows.len() - 1].arrival() - rows[0].arrival();
        let stated = records.time_unit().map(|unit| DAY_SECONDS / unit.as_secs_f64());
        let is_by_days = matches!(asked, None | Some(Repeat::Day | Repeat::Week));
        let day = stated.or_else(|| is_by_days.then(|| plain_day(records, span)).flatten());
        let repeat = match (asked, day) {
            (Some(Repeat::Day | Repeat::Week), None) => {
                return Err(InputError::new(
                    "the log's times are plain numbers, so the length of a day is not known",
                    "give their unit, as in {time_unit=minutes}, or give {cycle} as a number",
                ));
            }
            (Some(repeat), _) => repeat,
            (None, Some(day)) if span > 6.0 * day && has_weeks(records, day, span) => Repeat::Week,
            (None, Some(day)) if span > 1.25 * day => Repeat::Day,
            (None, _) => Repeat::Never,
        };
        let mut mean_sojourn = summary.mean_sojourn.unwrap_or(0.0);
        let mut mean_service = summary.mean_service.unwrap_or(mean_sojourn);
        if !records.has_waits() {
            // Shared servers have no staffing to read in each period.
            mean_service = 0.0;
            mean_sojourn =
                calm_sojourn(records).map_or(mean_sojourn, |calm| calm.min(mean_sojourn));
        }
        let between_arrivals = span / rows.len() as f64;
        Ok(Self { repeat, day, mean_sojourn, mean_service, span, between_arrivals })
    }

    /// The length of the cycle.
    pub(super) fn cycle(&self) -> Option<f64> {
        match self.repeat {
            Repeat::Never => None,
            Repeat::Day => self.day,
            Repeat::Week => self.day.map(|day| 7.0 * day),
            Repeat::Every(length) => Some(length),
        }
    }

    fn length_of(&self, room: &Room) -> f64 {
        (room.services * self.mean_service).max(room.arrivals * self.between_arrivals)
    }

    /// The length of period to use where none is asked for.
    pub(super) fn period(&self) -> f64 {
        let (least, ample) = (self.length_of(&LEAST), self.length_of(&AMPLE));
        if let Repeat::Every(cycle) = self.repeat {
            let parts: &[f64] =
                if cycle % 12.0 == 0.0 { &[48., 24., 12., 6., 2.] } else { &[20., 10., 5., 2.] };
            let mut lengths = parts.iter().map(|parts| cycle / parts);
            return lengths.find(|&length| length >= least).unwrap_or(cycle);
        }
        let Some(day) = self.day else { return round_up(ample) };
        let in_units = |seconds: f64| seconds * day / DAY_SECONDS;
        let is_short = |length: f64| self.span < FEWEST_PERIODS * length;
        let mut length = LONGER.map(in_units).into_iter().find(|&l| l >= least).unwrap_or(day);
        for shorter in SHORTER.map(in_units) {
            if is_short(length) && shorter >= ample {
                length = length.min(shorter);
            }
        }
        length
    }
}

/// The mean stay outside any collapse, going by the quickest quarter of the completions.
fn calm_sojourn(records: &Records) -> Option<f64> {
    const SAMPLE: usize = 10_000;
    /// An exponential law's mean, over its lower quartile.
    const MEAN_OVER_QUARTILE: f64 = 3.5;
    let sampled = spread(records.rows().len(), SAMPLE).map(|row| &records.rows()[row]);
    let completed = sampled.filter(|row| row.outcome() == Outcome::Completed);
    let mut stays: Vec<f64> = completed.map(|row| row.end() - row.arrival()).collect();
    Some(MEAN_OVER_QUARTILE * quantile(&mut stays, 0.25)?)
}

/// The least of 1, 2 and 5 times a power of ten that is no less than `length`.
fn round_up(length: f64) -> f64 {
    let power = 10f64.powf(length.log10().floor());
    [1.0, 2.0, 5.0].into_iter().find(|step| step * power >= length).unwrap_or(10.0) * power
}

/// The length of the day that the arrivals follow most closely, if they follow any.
fn plain_day(records: &Records, span: f64) -> Option<f64> {
    let tried = PLAIN_DAYS.into_iter().filter(|&day| span >= 2.0 * day);
    let folds = tried.map(|day| (day, Fold::new(records, records.rows()[0].arrival(), day, 24)));
    let found = folds.filter(|(_, fold)| fold.chance() < FALSE_ALARM);
    found.max_by(|a, b| a.1.explained().total_cmp(&b.1.explained())).map(|(day, _)| day)
}

fn has_weeks(records: &Records, day: f64, span: f64) -> bool {
    let first = records.rows()[0].arrival();
    // A log of just one or two weeks starts a little after midnight, and ends a little before.
    let spare = (7.0 * day - span.rem_euclid(7.0 * day)).min(day) % day;
    let midnight = records.calendar().map(|clock| clock.time_at(clock.local(first).day(), 0.0));
    let start = midnight.filter(|midnight| first - midnight <= spare).unwrap_or(first);
    Fold::over(records, start, span + spare, 7.0 * day, 7).chance() < FALSE_WEEK
}

/// The arrivals in equal parts of each lap of a cycle, under an analysis of variance.
struct Fold {
    /// The mean squares between the parts and within them, each with its degrees of freedom.
    between: [f64; 2],
    within: [f64; 2],
}

impl Fold {
    fn new(records: &Records, start: f64, cycle: f64, parts: usize) -> Self {
        let span = records.rows()[records.rows().len() - 1].arrival() - start;
        Self::over(records, start, span, cycle, parts)
    }

    fn over(records: &Records, start: f64, span: f64, cycle: f64, parts: usize) -> Self {
        let laps = ((span / cycle + 1e-9) as usize).clamp(1, MAX_LAPS);
        let before = |cell: usize| {
            let edge = start + cycle * cell as f64 / parts as f64;
            records.rows().partition_point(|row| row.arrival() < edge)
        };
        let root = |cell: usize| ((before(cell + 1) - before(cell)) as f64 + 0.375).sqrt();
        let roots: Vec<f64> = (0..laps * parts).map(root).collect();
        let mean_of = |part: usize| roots[part..].iter().step_by(parts).sum::<f64>() / laps as f64;
        let means: Vec<f64> = (0..parts).map(mean_of).collect();
        let mean = means.iter().sum::<f64>() / parts as f64;
        let between: f64 = means.iter().map(|part| laps as f64 * (part - mean).powi(2)).sum();
        let within: f64 =
            roots.iter().zip(means.iter().cycle()).map(|(a, b)| (a - b).powi(2)).sum();
        let degrees = [(parts - 1) as f64, (parts * (laps - 1)) as f64];
        Self {
            between: [between / degrees[0], degrees[0]],
            // One lap has only Poisson's own noise to be judged by, which is known exactly.
            within: match laps {
                1 => [POISSON_VARIANCE, 1e3],
                _ => [(within / degrees[1]).max(POISSON_VARIANCE), degrees[1]],
            },
        }
    }

    /// The chance of parts as unlike as these if there is no cycle.
    fn chance(&self) -> f64 {
        FisherSnedecor::new(self.between[1], self.within[1])
            .map_or(1.0, |law| law.sf(self.between[0] / self.within[0]))
    }

    /// The share of the variation that the cycle accounts for.
    fn explained(&self) -> f64 {
        let [between, within] = [self.between, self.within].map(|[mean, degrees]| mean * degrees);
        between / (between + within)
    }
}
