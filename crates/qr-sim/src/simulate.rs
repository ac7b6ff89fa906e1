//! Estimates of a policy's performance, with confidence intervals.

use qr_control::internal::{Flows, metrics_from_flows};
use qr_control::{ClassMetrics, Metrics, Policy};
use qr_core::internal::{require, total};
use qr_core::{Event, ProductForm, QueueingSystem, Rewards};
use rayon::prelude::*;

use crate::walker::Watcher;
use crate::{Environment, Error, Random, Summary};
use qr_log::Row;

/// The most independent runs of one simulation or training.
pub const MAX_RUNS: usize = 10_000;

/// The batches that a single run is cut into.
const BATCHES: u64 = 20;

/// Independent runs of a system under a policy. A step is an arrival.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Simulation {
    steps: u64,
    warm_up: u64,
    runs: usize,
    seed: u64,
}

/// Estimated metrics, each with its 95% interval.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The means over the runs.
    pub metrics: Metrics,
    /// Half the width of each interval. Where an event was never seen, it is 3 over the number of
    /// chances that it had.
    pub half_width: Metrics,
    /// The fraction of time with 0, 1, 2, … customers, as seen by arrivals.
    pub occupancy: Vec<f64>,
}

impl Simulation {
    /// Ten runs of `steps` arrivals, each after a warm-up a tenth as long, with seed 0.
    pub fn new(steps: u64) -> Self {
        Self { steps, warm_up: steps / 10, runs: 10, seed: 0 }
    }

    /// Sets the number of runs. The intervals of a single run come from 20 batches of it.
    #[must_use]
    pub fn with_runs(self, runs: usize) -> Self {
        Self { runs, ..self }
    }

    /// Sets the arrivals that are discarded at the start of each run.
    #[must_use]
    pub fn with_warm_up(self, warm_up: u64) -> Self {
        Self { warm_up, ..self }
    }

    /// Sets the seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Simulates on all threads, in bounded memory whatever the size of the state space.
    ///
    /// # Errors
    /// [`qr_core::Error::Unstable`] if the model proves that there is no steady state, and
    /// [`Error::Unsettled`] if the population is seen to keep growing.
    pub fn run(
        &self,
        model: &dyn ProductForm,
        rewards: &Rewards,
        policy: &Policy,
    ) -> Result<Estimate, Error> {
        self.validate(model, policy)?;
        require(
            (1..=MAX_RUNS).contains(&self.runs),
            "the number of runs",
            self.runs as f64,
            "from 1 to 10,000",
        )?;
        require(
            self.runs > 1 || self.steps >= BATCHES,
            "the number of steps",
            self.steps as f64,
            "at least 20 for a single run",
        )?;
        let outcomes: Vec<_> = (0..self.runs)
            .into_par_iter()
            .map(|run| self.one_run(model, rewards, policy, run))
            .collect();
        let runs = outcomes.into_iter().collect::<Result<Vec<_>, _>>()?;

        // A settled population moves no further than a random walk of this many steps.
        let mean = |value: fn(&Trace) -> u64| {
            runs.iter().map(|run| value(run) as f64).sum::<f64>() / runs.len() as f64
        };
        let (first, last) = (mean(|run| run.populations[0]), mean(|run| run.populations[1]));
        if last - first
            > (0.5 * last).max(10.0 + 6.0 * (self.steps as f64 / runs.len() as f64).sqrt())
        {
            return Err(Error::Unsettled { population: last as u64 });
        }
        let mut occupancy =
            vec![0.0; runs.iter().map(|run| run.occupancy.len()).max().unwrap_or(0)];
        let arrivals = self.steps as f64 * runs.len() as f64;
        runs.iter().for_each(|run| {
            occupancy
                .iter_mut()
                .zip(&run.occupancy)
                .for_each(|(sum, &seen)| *sum += seen as f64 / arrivals)
        });
        let samples: Vec<Metrics> = runs.into_iter().flat_map(|run| run.samples).collect();
        let (metrics, mut half_width) = (
            combine(&samples, |summary| summary.mean),
            combine(&samples, |summary| summary.half_width()),
        );
        widen_unseen(&metrics, &mut half_width, model, arrivals);
        Ok(Estimate { metrics, half_width, occupancy })
    }

    /// Hands `sink` a log of `steps` arrivals from an empty system, in order of arrival, until it
    /// returns false. It is a trajectory of its own, with true event times.
    pub fn log(
        &self,
        model: &dyn ProductForm,
        policy: &Policy,
        sink: impl FnMut(Row) -> bool,
    ) -> Result<(), Error> {
        self.validate(model, policy)?;
        let mut random = Random::new(self.seed, 0);
        // The first two streams belong to the first run.
        random.split();
        random.split();
        crate::record::record(model, policy, self.steps, random, sink)
    }

    fn validate(&self, model: &dyn ProductForm, policy: &Policy) -> Result<(), Error> {
        policy.validate(model.classes())?;
        require(self.steps > 0, "the number of steps", 0.0, "at least 1")?;
        require(
            policy.is_admission_control(),
            "the greatest admission probability",
            f64::INFINITY,
            "at most 1 in a simulation",
        )?;
        policy
            .overload(model)
            .map_or(Ok(()), |overload| Err(qr_core::Error::Unstable(overload).into()))
    }

    fn one_run(
        &self,
        system: &dyn QueueingSystem,
        rewards: &Rewards,
        policy: &Policy,
        run: usize,
    ) -> Result<Trace, Error> {
        let mut random = Random::new(self.seed, run);
        let mut environment = Environment::new(system, rewards, random.split())?;
        let mut occupancy = Vec::new();
        let mut measure =
            |environment: &mut Environment<'_>, steps: u64, occupancy: &mut Vec<u64>| {
                let mut meter = Meter::new(environment.arrival().counts());
                for _ in 0..steps {
                    let arrival = environment.arrival();
                    let probability = if policy.depends_on_microstates() {
                        policy.admission_probability_in(
                            arrival.microstate(),
                            arrival.counts(),
                            arrival.class(),
                        )
                    } else {
                        policy.admission_probability(arrival.counts(), arrival.class())
                    };
                    let valid = (0.0..=1.0).contains(&probability);
                    require(valid, "an admission probability", probability, "from 0 to 1")?;
                    if occupancy.len() <= meter.population {
                        occupancy.resize(meter.population + 1, 0);
                    }
                    occupancy[meter.population] += 1;
                    meter.reward += environment.watched_step(
                        probability >= 1.0 || random.uniform() < probability,
                        &mut meter,
                    )?;
                }
                Ok::<_, Error>(meter)
            };
        let first = measure(&mut environment, self.warm_up, &mut Vec::new())?.population as u64;
        let batches = if self.runs == 1 { BATCHES } else { 1 };
        let lengths = (0..batches)
            .map(|batch| self.steps / batches + u64::from(batch < self.steps % batches));
        let samples = lengths
            .map(|steps| Ok(measure(&mut environment, steps, &mut occupancy)?.metrics(rewards)))
            .collect::<Result<_, Error>>()?;
        tracing::info!("finished run {}", run + 1);
        Ok(Trace {
            samples,
            occupancy,
            populations: [first, total(environment.arrival().counts())],
        })
    }
}

struct Trace {
    samples: Vec<Metrics>,
    occupancy: Vec<u64>,
    /// After the warm-up, and at the end.
    populations: [u64; 2],
}

/// Adds up what happens, in constant time per event.
struct Meter {
    /// The time, and what rounding has left out of it, so that a very short stay still counts.
    now: [f64; 2],
    empty_time: f64,
    reward: f64,
    population: usize,
    classes: Vec<ClassMeter>,
}

#[derive(Clone, Copy, Default)]
struct ClassMeter {
    /// Totals, not yet divided by the time.
    flows: Flows,
    count: f64,
    changed_at: [f64; 2],
}

impl Meter {
    fn new(counts: &[u32]) -> Self {
        let classes = counts
            .iter()
            .map(|&count| ClassMeter { count: count.into(), ..ClassMeter::default() })
            .collect();
        Self {
            now: [0.0; 2],
            empty_time: 0.0,
            reward: 0.0,
            population: total(counts) as usize,
            classes,
        }
    }

    #[inline]
    fn change(&mut self, class: usize, by: isize) -> &mut Flows {
        let meter = &mut self.classes[class];
        meter.flows.present += meter.count
            * ((self.now[0] - meter.changed_at[0]) + (self.now[1] - meter.changed_at[1]));
        (meter.count, meter.changed_at) = (meter.count + by as f64, self.now);
        self.population = self.population.saturating_add_signed(by);
        &mut meter.flows
    }

    fn metrics(mut self, rewards: &Rewards) -> Metrics {
        let (time, classes) = (self.now[0], self.classes.len());
        let per_time = |class: usize| {
            let sums = *self.change(class, 0);
            let [admitted, rejected, completed, abandoned, present] =
                [sums.admitted, sums.rejected, sums.completed, sums.abandoned, sums.present]
                    .map(|sum| sum / time);
            Flows {
                offered: admitted + rejected,
                admitted,
                rejected,
                completed,
                abandoned,
                present,
            }
        };
        let flows: Vec<Flows> = (0..classes).map(per_time).collect();
        let by_class = metrics_from_flows(&flows, rewards, 0.0, 0.0).gain;
        metrics_from_flows(&flows, rewards, self.reward / time - by_class, self.empty_time / time)
    }
}

impl Watcher for Meter {
    #[inline]
    fn dwell(&mut self, mean_time: f64) {
        let [before, lost] = self.now;
        let after = before + mean_time;
        self.now = [after, lost + (mean_time - (after - before))];
        self.empty_time += if self.population == 0 { mean_time } else { 0.0 };
    }

    #[inline(always)]
    fn event(&mut self, event: Event) {
        match event {
            Event::Arrival(class) => self.change(class, 1).admitted += 1.0,
            Event::Completion(class) => self.change(class, -1).completed += 1.0,
            Event::Abandonment(class) => self.change(class, -1).abandoned += 1.0,
            Event::Match { arriving, waiting } => {
                self.change(waiting, -1).completed += 1.0;
                self.classes[arriving].flows.admitted += 1.0;
                self.classes[arriving].flows.completed += 1.0;
            }
            _ => {}
        }
    }

    #[inline]
    fn rejection(&mut self, class: usize) {
        self.classes[class].flows.rejected += 1.0;
    }
}

/// One statistic of every metric, over the samples.
fn combine(samples: &[Metrics], statistic: impl Fn(Summary) -> f64) -> Metrics {
    let of = |field: &dyn Fn(&Metrics) -> Option<f64>| {
        Summary::of(samples.iter().filter_map(field)).map(&statistic)
    };
    let always = |field: &dyn Fn(&Metrics) -> f64| of(&|sample| Some(field(sample))).unwrap_or(0.0);
    let mut metrics = Metrics::default();
    metrics.gain = always(&|sample| sample.gain);
    metrics.gain_per_arrival = always(&|sample| sample.gain_per_arrival);
    metrics.empty_probability = always(&|sample| sample.empty_probability);
    for k in 0..samples[0].classes.len() {
        // A sample in which the class never arrived says nothing about its fractions.
        let fraction = |field: fn(&ClassMetrics) -> f64| {
            of(&|sample| {
                Some(&sample.classes[k])
                    .filter(|class| class.mean_sojourn.is_some() || class.blocking > 0.0)
                    .map(field)
            })
            .unwrap_or(0.0)
            .min(1.0)
        };
        let mut class = ClassMetrics::default();
        class.blocking = fraction(|class| class.blocking);
        class.abandonment = fraction(|class| class.abandonment);
        class.throughput = always(&|sample| sample.classes[k].throughput);
        class.mean_number = always(&|sample| sample.classes[k].mean_number);
        class.mean_sojourn = of(&|sample| sample.classes[k].mean_sojourn);
        class.gain = always(&|sample| sample.classes[k].gain);
        metrics.classes.push(class);
    }
    metrics
}

/// An event that was never seen has no spread, yet is not proved impossible: the rule of three.
fn widen_unseen(
    metrics: &Metrics,
    half_width: &mut Metrics,
    system: &dyn QueueingSystem,
    arrivals: f64,
) {
    let widen = |mean: f64, width: &mut f64, chances: f64| {
        *width = if mean == 0.0 { (3.0 / chances).min(1.0) } else { *width }
    };
    widen(metrics.empty_probability, &mut half_width.empty_probability, arrivals);
    let offered: f64 = system.arrival_rates().iter().sum();
    for ((class, width), rate) in
        metrics.classes.iter().zip(&mut half_width.classes).zip(system.arrival_rates())
    {
        widen(class.blocking, &mut width.blocking, arrivals * rate / offered);
        widen(class.abandonment, &mut width.abandonment, arrivals * rate / offered);
    }
}
