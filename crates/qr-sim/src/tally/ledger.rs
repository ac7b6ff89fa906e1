//! Adds up the fates of customers.

use qr_log::Outcome;

use super::histogram::Histogram;
use super::{ClassTally, Questions, Record, Sample, Tally, note_occupancy};
use crate::Error;
use crate::by_customer::customer::Fate;
use crate::by_customer::driver::Sink;
use crate::by_customer::engine::{Engine, Exposure, Load};
use crate::by_customer::timetable::Role;

/// The most tallies of a class, over all periods and samples. They take 200 MB.
const MAX_TALLIES: usize = 2_000_000;
/// Histograms are made as fine as this many buckets in all allow. They take 64 MB.
const BUCKETS: usize = 8 << 20;
/// The doublings that the lengths in a histogram usually span.
const OCTAVES: usize = 16;
/// Buckets are from an eighth of their place wide to a 512th.
const PRECISIONS: [u32; 2] = [3, 9];

/// A class's target wait and deadline; infinite where it has none.
#[derive(Clone, Copy, Debug)]
struct Targets {
    wait: f64,
    deadline: f64,
}

/// A sink that counts each customer in the sample and the period of its arrival.
#[derive(Clone, Debug)]
pub(crate) struct Ledger {
    targets: Vec<Targets>,
    has_tries: bool,
    record: Record,
}

impl Ledger {
    /// An empty ledger for one of `runs`, each of so many `samples` and `periods`.
    pub(crate) fn new(
        questions: &Questions<'_>,
        classes: usize,
        [runs, samples, periods]: [usize; 3],
    ) -> Result<Self, Error> {
        let periods = if periods > 1 { periods } else { 0 };
        let wholes = runs.saturating_mul(samples).saturating_mul(classes);
        if wholes.saturating_mul(periods) > MAX_TALLIES {
            let what = "sums, one for each class, period and run";
            return Err(qr_core::Error::too_large(what, MAX_TALLIES).into());
        }
        let tally = |alike: usize| {
            let affordable = (BUCKETS / (2 * OCTAVES * alike.max(1))).max(1).ilog2();
            let histogram = || Histogram::new(affordable.clamp(PRECISIONS[0], PRECISIONS[1]));
            let histograms =
                questions.needs_histograms().then(|| Box::new([histogram(), histogram()]));
            let class = ClassTally { histograms, ..ClassTally::default() };
            Tally { classes: vec![class; classes], ..Tally::default() }
        };
        let sample =
            Sample { whole: tally(wholes), periods: vec![tally(wholes * periods); periods] };
        let targets = (0..classes).map(|class| questions.promise(class)).map(|promise| Targets {
            wait: promise.target_wait.unwrap_or(f64::INFINITY),
            deadline: promise.deadline.unwrap_or(f64::INFINITY),
        });
        let record =
            Record { samples: vec![sample; samples], peaks: vec![0; classes], ..Record::default() };
        Ok(Self { targets: targets.collect(), has_tries: questions.has_tries, record })
    }

    pub(crate) fn close(mut self) -> Record {
        // By Little's law these agree in the long run, and the stays lose nothing to the clock's rounding.
        // But a customer who tries again is not present between its tries.
        let wholes = self.record.samples.iter_mut().flat_map(|sample| &mut sample.whole.classes);
        wholes.filter(|_| !self.has_tries).for_each(|sums| sums.presence = sums.stays);
        self.record
    }
}

#[inline(always)]
fn add_fate(sums: &mut ClassTally, fate: &Fate, targets: Targets) {
    let age = fate.customer.age;
    let (wait, sojourn) = (age + fate.wait, age + fate.sojourn);
    sums.offered += 1.0;
    sums.retried += f64::from(fate.customer.retries);
    match fate.outcome {
        Outcome::Rejected => {
            sums.futile += age;
            return sums.rejected += 1.0;
        }
        Outcome::Abandoned if fate.timed_out => sums.timed_out += 1.0,
        Outcome::Abandoned => sums.abandoned += 1.0,
        Outcome::Completed => {
            sums.completed += 1.0;
            sums.late += f64::from(sojourn > targets.deadline);
            if let Some([waits, stays]) = sums.histograms.as_deref_mut() {
                waits.record(wait);
                stays.record(sojourn);
            }
        }
        _ => {}
    }
    sums.prompt += f64::from(fate.start.is_some_and(|start| age + start <= targets.wait));
    sums.delayed.add(f64::from(fate.start != Some(0.0) || age > 0.0), 1.0);
    sums.waits += wait;
    sums.stays += sojourn;
}

fn add_exposure(tally: &mut Tally, exposure: &Exposure) {
    tally.time += exposure.time;
    tally.empty_time += exposure.empty_time;
    tally.bonus += exposure.bonus;
    tally.work += exposure.work;
    tally.classes.iter_mut().zip(&exposure.presence).for_each(|(sums, more)| sums.presence += more);
    Load::add(&mut tally.loads, exposure.loads.iter().copied());
}

impl Sink for Ledger {
    #[inline]
    fn fate(&mut self, fate: &Fate) {
        let Some(cell) = fate.customer.cell else { return };
        let (class, sample) = (fate.customer.class, &mut self.record.samples[cell.sample as usize]);
        add_fate(&mut sample.whole.classes[class], fate, self.targets[class]);
        if let Some(period) = sample.periods.get_mut(cell.period as usize) {
            add_fate(&mut period.classes[class], fate, self.targets[class]);
        }
        self.record.unfinished += u64::from(fate.outcome == Outcome::Present);
    }

    #[inline]
    fn arrival(&mut self, class: usize, engine: &Engine<'_>) {
        note_occupancy(&mut self.record.occupancy, engine.population());
        self.record.peaks[class] = self.record.peaks[class].max(engine.counts()[class]);
    }

    fn shift_ends(&mut self, role: Role, exposure: &Exposure, population: usize) {
        match role {
            Role::WarmUp => self.record.first_population = population,
            Role::Measured(cell) => {
                self.record.last_population = population;
                let Sample { whole, periods } = &mut self.record.samples[cell.sample as usize];
                add_exposure(whole, exposure);
                periods
                    .get_mut(cell.period as usize)
                    .into_iter()
                    .for_each(|period| add_exposure(period, exposure));
            }
            Role::CoolDown => {}
        }
    }
}
