//! One pass over a log under a trial speed, which turns stays into work.
//!
//! A try that has had the work `w` completes at the rate `h(w) s(m) / m`, where `h` is the hazard of
//! its class's law. The pass adds up the completions and the hazard at each level `m`, whose ratio
//! is the next guess at the speed; and the same by work done, which is the next guess at `h`.
//!
//! A server may go on with a try that has timed out, unseen by the log. Each such *orphan* gets a
//! random remainder of work, and counts in the level until that is done. While they are a large part
//! of the level, the log is *blind*, and nothing is counted.

use std::collections::HashMap;

use qr_core::Speed;
use qr_log::infer::Timeouts;
use qr_log::{Outcome, Records};

use super::check::ByStart;
use crate::by_customer::agenda::Agenda;
use crate::replay::laws::moments;
use crate::{Error, Random};

/// A crowd larger than this is counted as this many.
const MAX_LEVEL: usize = 20_000;
/// The log is blind while more than one in so many of those in service are orphans.
const BLINDING: usize = 4;
/// Once nobody has timed out for this many timeouts, the orphans are taken to be gone.
const QUIET_TIMEOUTS: f64 = 3.0;
/// A hazard has a step for every so many completions, and at most so many steps.
const COMPLETIONS_PER_STEP: usize = 60;
const MAX_STEPS: usize = 8;
/// The steps are placed by the first so many completions of a class.
const SAMPLE: usize = 20_000;

/// The work that a try brought, as far as the log shows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::replay) enum Work {
    Exactly(f64),
    AtLeast(f64),
}

/// Completions, and the exposure in which they came.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Count {
    pub(super) completions: f64,
    pub(super) exposure: f64,
}

/// The hazard of one class, in steps.
#[derive(Clone, Debug)]
pub(super) struct Hazard {
    /// The work at which each step but the last ends.
    ends: Vec<f64>,
    rates: Vec<f64>,
    mean: f64,
}

impl Hazard {
    /// A guess for a class of which nothing is known.
    pub(super) fn flat() -> Self {
        Self { ends: Vec::new(), rates: vec![1.0], mean: 0.0 }
    }
}

/// What is taken to hold in a pass.
#[derive(Clone, Copy)]
pub(super) struct Assumed<'a> {
    pub(super) records: &'a Records,
    /// Only so many of the rows are read.
    pub(super) rows: usize,
    pub(super) timeouts: &'a Timeouts,
    /// For each class, whether a timeout leaves an orphan.
    pub(super) leaves_orphans: &'a [bool],
    /// The most that the log can have in service. Rounded times show more, for a moment.
    pub(super) pool: usize,
    pub(super) speed: &'a Speed,
    pub(super) hazards: &'a [Hazard],
}

/// What a pass adds up.
pub(super) struct Sums {
    /// By the number in service, against the total hazard.
    pub(super) levels: Vec<Count>,
    /// By class, the work of those who started at each level.
    pub(super) starts: Vec<ByStart>,
    /// By class and step, against the work.
    steps: Vec<Vec<Count>>,
    /// Some of the work of each class's completions.
    samples: Vec<Vec<f64>>,
}

impl Sums {
    /// The hazards that the sums give, in the same steps.
    pub(super) fn rates(&self, hazards: &[Hazard]) -> Vec<Hazard> {
        let renew = |(hazard, steps): (&Hazard, &Vec<Count>)| {
            let total = |field: fn(&Count) -> f64| steps.iter().map(field).sum::<f64>();
            let mean = total(|step| step.exposure) / total(|step| step.completions).max(1.0);
            let rate = |step: &Count| {
                if step.exposure > 0.0 { step.completions / step.exposure } else { 0.0 }
            };
            Hazard { ends: hazard.ends.clone(), rates: steps.iter().map(rate).collect(), mean }
        };
        hazards.iter().zip(&self.steps).map(renew).collect()
    }

    /// Moves the completions at each level towards those that `speed` foretold.
    ///
    /// Where the work hardly varies, a small error in the speed makes a large one in the completions,
    /// and taking them at their word would overshoot. The error is about 1 / cv times too large.
    pub(super) fn damp(&mut self, speed: &Speed) {
        const LEAST_SHARE: f64 = 0.1;
        let variation = |sample: &Vec<f64>| {
            let [mean, deviation] = moments(sample);
            if mean > 0.0 { sample.len() as f64 * deviation / mean } else { 0.0 }
        };
        let sampled = self.samples.iter().map(Vec::len).sum::<usize>().max(1) as f64;
        let share =
            (self.samples.iter().map(variation).sum::<f64>() / sampled).clamp(LEAST_SHARE, 1.0);
        let work = |level: usize, count: &Count| count.exposure * speed.each(level as f64);
        let total: f64 =
            self.levels.iter().enumerate().map(|(level, count)| work(level, count)).sum();
        let scale = self.levels.iter().map(|count| count.completions).sum::<f64>()
            / total.max(f64::MIN_POSITIVE);
        for (level, count) in self.levels.iter_mut().enumerate() {
            let foretold = scale * work(level, count);
            count.completions = foretold + share * (count.completions - foretold);
        }
    }

    /// The same hazards, cut into steps that each hold as many completions.
    pub(super) fn in_steps(&self, hazards: &[Hazard]) -> Vec<Hazard> {
        let cut = |(hazard, sample): (&Hazard, &Vec<f64>)| {
            let mut sorted = sample.clone();
            sorted.sort_by(f64::total_cmp);
            let steps = (sorted.len() / COMPLETIONS_PER_STEP).clamp(1, MAX_STEPS);
            let mut ends: Vec<f64> = (1..steps).map(|k| sorted[k * sorted.len() / steps]).collect();
            ends.dedup();
            let rate = hazard.mean.max(f64::MIN_POSITIVE).recip();
            Hazard { rates: vec![rate; ends.len() + 1], ends, mean: hazard.mean }
        };
        hazards.iter().zip(&self.samples).map(cut).collect()
    }
}

#[derive(Clone, Copy, Debug)]
enum Event {
    Start(usize),
    End(usize),
}

/// A try in service.
struct Spell {
    class: usize,
    step: usize,
    /// The number in service that it found.
    found: usize,
    /// The virtual time at its start, and the counted virtual time at the start of its step.
    start: f64,
    step_start: f64,
    /// The number of the first onset of blindness after its start; `None` if it started in one.
    onset: Option<usize>,
}

struct Sweep<'a> {
    assumed: Assumed<'a>,
    now: f64,
    /// The work that each in service has had since the start, and the part of it that was counted.
    virtual_time: f64,
    counted: f64,
    spells: HashMap<usize, Spell, std::hash::BuildHasherDefault<qr_core::internal::WordHasher>>,
    /// The total hazard of those.
    hazard: f64,
    /// By virtual time: the rows that come to the end of a step, and the orphans' completions.
    crossings: Agenda<usize>,
    orphans: Agenda<()>,
    orphans_until: f64,
    /// The virtual time at which each stretch of blindness began.
    onsets: Vec<f64>,
    is_blind: bool,
    random: Random,
    sums: Sums,
}

/// Runs a pass, and tells `visit` the work of each row that was in service.
pub(super) fn sweep(
    assumed: Assumed<'_>,
    mut visit: impl FnMut(usize, Work),
) -> Result<Sums, Error> {
    let (records, hazards) = (assumed.records, assumed.hazards);
    let rows = &records.rows()[..assumed.rows];
    let steps = hazards.iter().map(|hazard| vec![Count::default(); hazard.rates.len()]).collect();
    let mut sweep = Sweep {
        assumed,
        now: rows[0].arrival(),
        virtual_time: 0.0,
        counted: 0.0,
        spells: HashMap::default(),
        hazard: 0.0,
        crossings: Agenda::default(),
        orphans: Agenda::default(),
        orphans_until: f64::NEG_INFINITY,
        onsets: Vec::new(),
        is_blind: false,
        random: Random::new(0, 0),
        sums: Sums {
            levels: Vec::new(),
            starts: vec![ByStart::default(); hazards.len()],
            steps,
            samples: vec![Vec::new(); hazards.len()],
        },
    };
    let (mut events, last) = (Agenda::default(), rows[rows.len() - 1].arrival());
    // Past the last row that is read, the level is only known if the log ends there too.
    let closing = if rows.len() < records.rows().len() { last } else { f64::MAX };
    for row in 0..=rows.len() {
        if row % 4_096 == 0 {
            qr_core::checkpoint()?;
        }
        let until = rows.get(row).map_or(closing, |row| row.arrival());
        while events.next_time() <= until {
            sweep.advance(events.next_time());
            match events.pop() {
                Some(Event::Start(row)) => {
                    sweep.start(row);
                    // One who is still there at the end of the log was seen until its last arrival.
                    let end = rows[row].exit().unwrap_or(last);
                    let end = records.service(row).map_or(end, |service| sweep.now + service);
                    events.push(end.max(sweep.now), Event::End(row));
                }
                Some(Event::End(row)) => sweep.end(row, &mut visit),
                None => {}
            }
        }
        let start = (row < rows.len()).then(|| start_of_service(records, assumed.timeouts, row));
        start.flatten().into_iter().for_each(|start| events.push(start, Event::Start(row)));
    }
    Ok(sweep.sums)
}

/// When the try in `row` began to be served, if it did.
fn start_of_service(records: &Records, timeouts: &Timeouts, row: usize) -> Option<f64> {
    let logged = &records.rows()[row];
    let is_served = match logged.outcome() {
        Outcome::Rejected => false,
        _ if !records.has_waits() => true,
        Outcome::Abandoned => timeouts.ended_in_service(records, row),
        Outcome::Present => records.wait(row).is_some(),
        _ => true,
    };
    // One who waited starts as another ends, and must not seem to do so just before.
    let after = |wait: f64| {
        logged.arrival()
            + wait
            + if wait > 0.0 { 16.0 * f64::EPSILON * (logged.arrival().abs() + wait) } else { 0.0 }
    };
    is_served.then(|| after(records.wait(row).unwrap_or(0.0)))
}

impl Sweep<'_> {
    fn level(&self) -> usize {
        self.spells.len().min(self.assumed.pool) + self.orphans.len()
    }

    fn count_at_level(&mut self) -> &mut Count {
        let (level, levels) = (self.level().min(MAX_LEVEL), &mut self.sums.levels);
        levels.resize(levels.len().max(level + 1), Count::default());
        &mut levels[level]
    }

    /// Moves on to the time `to`, through all that falls due by virtual time.
    fn advance(&mut self, to: f64) {
        loop {
            let each = self.assumed.speed.each(self.level() as f64);
            let due = self.crossings.next_time().min(self.orphans.next_time());
            let at = self.now + (due - self.virtual_time).max(0.0) / each;
            let elapsed = at.min(to) - self.now;
            self.now += elapsed;
            self.virtual_time += elapsed * each;
            if !self.is_blind {
                self.counted += elapsed * each;
                self.count_at_level().exposure += elapsed * self.hazard;
            }
            if at >= to {
                break;
            } else if due == self.orphans.next_time() {
                self.orphans.pop();
                self.look();
            } else if let Some(row) = self.crossings.pop() {
                self.cross(row);
            }
        }
        self.now = to;
        if to > self.orphans_until && self.orphans.len() > 0 {
            self.orphans = Agenda::default();
            self.look();
        }
    }

    /// Notes whether the log is now blind.
    fn look(&mut self) {
        let is_blind = BLINDING * self.orphans.len() > self.level();
        self.onsets.extend((is_blind && !self.is_blind).then_some(self.virtual_time));
        self.is_blind = is_blind;
    }

    fn start(&mut self, row: usize) {
        let class = self.assumed.records.rows()[row].class();
        let (hazard, start) = (&self.assumed.hazards[class], self.virtual_time);
        let onset = (!self.is_blind).then_some(self.onsets.len());
        self.spells.insert(
            row,
            Spell { class, step: 0, found: self.level(), start, step_start: self.counted, onset },
        );
        self.hazard += hazard.rates[0];
        hazard.ends.first().into_iter().for_each(|end| self.crossings.push(start + end, row));
        self.look();
    }

    fn cross(&mut self, row: usize) {
        let Some(spell) = self.spells.get_mut(&row) else { return };
        let hazard = &self.assumed.hazards[spell.class];
        self.sums.steps[spell.class][spell.step].exposure += self.counted - spell.step_start;
        self.hazard += hazard.rates[spell.step + 1] - hazard.rates[spell.step];
        spell.step += 1;
        spell.step_start = self.counted;
        hazard
            .ends
            .get(spell.step)
            .into_iter()
            .for_each(|end| self.crossings.push(spell.start + end, row));
    }

    fn end(&mut self, row: usize, visit: &mut impl FnMut(usize, Work)) {
        let Assumed { records, timeouts, leaves_orphans, hazards, .. } = self.assumed;
        let timed_out = timeouts.ended(records, row);
        // With no timeout to explain it, one who left is taken to have been served.
        let completes = !timed_out && records.rows()[row].outcome() != Outcome::Present;
        let is_counted = completes && !self.is_blind;
        self.count_at_level().completions += f64::from(is_counted);
        let Some(Spell { class, step, found, start, step_start, onset }) = self.spells.remove(&row)
        else {
            return;
        };
        let (hazard, done) = (&hazards[class], self.virtual_time - start);
        let count = &mut self.sums.steps[class][step];
        count.exposure += self.counted - step_start;
        count.completions += f64::from(is_counted);
        self.hazard = if self.spells.is_empty() { 0.0 } else { self.hazard - hazard.rates[step] };
        let sample = &mut self.sums.samples[class];
        sample.extend((is_counted && sample.len() < SAMPLE).then_some(done));
        let work = match onset.map(|onset| self.onsets.get(onset)) {
            Some(None) if completes => Work::Exactly(done),
            Some(None) => Work::AtLeast(done),
            Some(Some(blind_from)) => Work::AtLeast(blind_from - start),
            None => Work::AtLeast(0.0),
        };
        self.sums.starts[class].add(found, work);
        visit(row, work);
        if let Some(timeout) = timeouts.of(class).filter(|_| timed_out && leaves_orphans[class]) {
            // A try that has already had much work is likely to need much more.
            let remainder = hazard.mean.max(0.5 * done) * self.random.exponential();
            self.orphans.push(self.virtual_time + remainder, ());
            self.orphans_until = self.orphans_until.max(self.now + QUIET_TIMEOUTS * timeout);
        }
        self.look();
    }
}
