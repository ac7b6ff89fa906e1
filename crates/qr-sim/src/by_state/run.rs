//! A run of the fast walker, which knows states but not customers. It gives every mean.

use qr_control::Policy;
use qr_core::validate::require;
use qr_core::{Discipline, QueueingSystem, total};

use super::meter::{FirstCome, Meter};
use super::probe::Probe;
use crate::by_customer::engine::Load;
use crate::tally::{Questions, Ratio, Record, Sample, Tally, note_occupancy};
use crate::{Environment, Error, Random};

/// The steps between two looks at whether the caller wants to stop.
const CHECKED_EVERY: u64 = 1024;

/// A run, cut into samples of these `lengths`; `None` if only following customers gives the waits.
pub(crate) fn walk(
    system: &dyn QueueingSystem,
    questions: &Questions<'_>,
    policy: &Policy,
    mut random: Random,
    (warm_up, lengths): (u64, impl Iterator<Item = u64>),
) -> Result<Option<Record>, Error> {
    let environment = Environment::new(system, questions.rewards, random.split())?;
    let (servers, queue) = servers_of(system);
    let mut walk = Walk { environment, questions, policy, random, queue, probe: None };
    walk.measure(warm_up)?;
    let mut usage = Vec::new();
    system.usage(&system.empty(), &mut usage);
    let needs_probe = servers.is_none() && (questions.has_waits || !usage.is_empty());
    walk.probe = needs_probe.then(|| Probe::new(system, questions.has_waits));

    let mut record = Record { first_population: walk.population(), ..Record::default() };
    for steps in lengths {
        let (mut whole, occupancy) = walk.measure(steps)?;
        whole.loads.extend(servers.map(|servers| load_by_level(servers, &occupancy)));
        record.occupancy.resize(record.occupancy.len().max(occupancy.len()), 0);
        record.occupancy.iter_mut().zip(occupancy).for_each(|(sum, seen)| *sum += seen);
        record.samples.push(Sample { whole, periods: Vec::new() });
    }
    record.last_population = walk.population();
    Ok((!walk.probe.is_some_and(|probe| probe.saw_preemption())).then_some(record))
}

/// The servers of a pool of servers, whose load and waits depend on the level alone.
fn servers_of(system: &dyn QueueingSystem) -> (Option<u32>, FirstCome) {
    match system.pool().map(|pool| pool.discipline()) {
        Some(Discipline::FirstCome { servers, service_rate, abandonment_rate }) => {
            let full_rate = f64::from(servers) * service_rate;
            (Some(servers), FirstCome { servers: servers as usize, full_rate, abandonment_rate })
        }
        Some(Discipline::Sharing { servers }) => (Some(servers), FirstCome::NONE),
        _ => (None, FirstCome::NONE),
    }
}

fn load_by_level(servers: u32, occupancy: &[u64]) -> Load {
    let busy =
        (0u32..).zip(occupancy).map(|(level, &seen)| seen as f64 * f64::from(level.min(servers)));
    let at_work = occupancy.iter().sum::<u64>() as f64 * f64::from(servers);
    Load { busy: Ratio { sum: busy.sum(), weight: at_work }, ..Load::default() }
}

struct Walk<'a> {
    environment: Environment<'a>,
    questions: &'a Questions<'a>,
    policy: &'a Policy,
    random: Random,
    queue: FirstCome,
    probe: Option<Probe<'a>>,
}

impl Walk<'_> {
    fn population(&self) -> usize {
        total(self.environment.arrival().counts()) as usize
    }

    /// The tally of the next `steps` arrivals, and how many found each population.
    fn measure(&mut self, steps: u64) -> Result<(Tally, Vec<u64>), Error> {
        let mut meter = Meter::new(self.environment.arrival().counts(), self.queue);
        let (mut reward, mut occupancy) = (0.0, Vec::new());
        for step in 0..steps {
            if step % CHECKED_EVERY == 0 {
                qr_core::checkpoint()?;
            }
            note_occupancy(&mut occupancy, meter.population);
            let admit = self.decide()?;
            reward += self.environment.watched_step(admit, &mut meter)?;
        }
        let mut tally = meter.tally();
        tally.bonus = reward - self.questions.reward(&tally);
        self.probe.iter_mut().try_for_each(|probe| probe.finish(&mut tally))?;
        Ok((tally, occupancy))
    }

    #[inline(always)]
    fn decide(&mut self) -> Result<bool, Error> {
        let arrival = self.environment.arrival();
        let probability = if self.policy.depends_on_microstates() {
            self.policy.admission_probability_in(
                arrival.microstate(),
                arrival.counts(),
                arrival.class(),
            )
        } else {
            self.policy.admission_probability(arrival.counts(), arrival.class())
        };
        if !(0.0..=1.0).contains(&probability) {
            require(false, "an admission probability", probability, "from 0 to 1")?;
        }
        let admit = probability >= 1.0 || self.random.uniform() < probability;
        if let Some(probe) = &mut self.probe {
            probe.note(&arrival, admit)?;
        }
        Ok(admit)
    }
}
