//! Runs an agent in an environment, and scores it exactly.

use qr_control::{Policy, best_balanced, evaluate};
use qr_core::internal::{is_bounded, require};
use qr_core::{Event, FerrersSet, ProductForm, Rewards};

use crate::{Agent, Environment, Error, Observation, Random};
use qr_sim::internal::{ClassSums, Watcher};

/// The gap of an unbalanced policy is computed only on chains up to this size.
const MAX_SCORED_MICROSTATES: f64 = 50_000.0;

/// A problem, a horizon, and the steps at which to take stock. A step is an arrival.
///
/// ```
/// use qr_core::Rewards;
/// use qr_learn::{PlugIn, Settings, Training};
///
/// let queue = qr_models::ProcessorSharing::new([1.0], [1.0], 1)?;
/// let rewards = Rewards::default().with_admission_rewards([50.0]).with_holding_costs([1.0]);
/// let mut agent = PlugIn::new(1, rewards.clone(), &Settings::default())?;
/// let run = Training::new(&queue, &rewards, 10_000)?.run(&mut agent, 0, 0)?;
/// assert!(run.checkpoints.last().and_then(|last| last.gap).is_some_and(|gap| gap < 0.02));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Training<'a> {
    pub(crate) model: &'a dyn ProductForm,
    pub(crate) rewards: &'a Rewards,
    /// Each step at which to take stock, and whether to compute the gap there.
    schedule: Vec<(u64, bool)>,
    /// The best balanced gain, and the macrostates searched for it.
    pub(crate) best: Option<(f64, usize)>,
    small_chain: bool,
}

/// One run of an agent.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Run {
    /// How it stood at each checkpoint.
    pub checkpoints: Vec<Checkpoint>,
    /// The policy that it hands over at the end.
    pub policy: Policy,
}

/// How an agent stands after some steps.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Checkpoint {
    /// The number of arrivals so far.
    pub step: u64,
    /// The mean reward per arrival so far.
    pub running_reward: f64,
    /// The fraction of each class's arrivals that the agent chose to admit so far.
    pub running_admission: Vec<f64>,
    /// How far the exact gain of the policy that the agent would hand over falls short of the best
    /// balanced gain, as a fraction of it. `None` where it was not asked for or cannot be computed.
    pub gap: Option<f64>,
}

impl<'a> Training<'a> {
    /// `steps` arrivals, with a scored checkpoint at 1, 2, 5, 10, 20, … and at the end. The best
    /// balanced gain is computed here, where the problem is small enough.
    pub fn new(
        model: &'a dyn ProductForm,
        rewards: &'a Rewards,
        steps: u64,
    ) -> Result<Self, Error> {
        require(steps > 0, "the number of steps", 0.0, "at least 1")?;
        rewards.validate(model.classes())?;
        let marks = (0..19)
            .flat_map(|power| [1, 2, 5].map(|digit| digit * 10u64.pow(power)))
            .take_while(|&step| step < steps);
        let schedule = marks.chain([steps]).map(|step| (step, true)).collect();
        let proved =
            best_balanced(model, rewards).ok().filter(|best| best.gain_bounds.upper.is_finite());
        let contains = |x: &[u32]| model.contains(x);
        let small_chain = is_bounded(model.classes(), contains)
            && FerrersSet::new(model.classes(), contains).is_ok_and(|space| {
                space.states().map(|x| model.microstates_in(x).unwrap_or(1.0)).sum::<f64>()
                    <= MAX_SCORED_MICROSTATES
            });
        Ok(Self {
            model,
            rewards,
            schedule,
            best: proved.map(|best| (best.metrics.gain, best.states)),
            small_chain,
        })
    }

    /// Adds checkpoints within the horizon, at which no gap is computed.
    #[must_use]
    pub fn with_checkpoints(mut self, steps: impl IntoIterator<Item = u64>) -> Self {
        let horizon = self.schedule.last().map_or(0, |&(step, _)| step);
        self.schedule.extend(
            steps.into_iter().filter(|step| (1..horizon).contains(step)).map(|step| (step, false)),
        );
        self.schedule.sort_by_key(|&(step, _)| step);
        self.schedule.dedup_by_key(|&mut (step, _)| step);
        self
    }

    /// The best balanced gain per unit time, if it could be proved.
    pub fn best_balanced_gain(&self) -> Option<f64> {
        self.best.map(|(gain, _)| gain)
    }

    pub(crate) fn is_open_ended(&self) -> bool {
        !is_bounded(self.model.classes(), |x| self.model.contains(x))
    }

    /// The exact shortfall of `policy`, as a fraction of the best balanced gain. It is below 0 for
    /// an unbalanced policy that does better, and `None` for one that has no steady state.
    pub fn gap(&self, policy: &Policy) -> Option<f64> {
        let best = self
            .best_balanced_gain()
            .filter(|&best| best != 0.0 && (policy.is_balanced() || self.small_chain))?;
        let gap =
            (best - evaluate(self.model, self.rewards, policy).ok()?.metrics.gain) / best.abs();
        Some(if gap.abs() < 1e-9 { 0.0 } else { gap })
    }

    /// Trains `agent` from an empty system, on the streams of run number `run` under `seed`.
    pub fn run(
        &self,
        agent: &mut (impl Agent + ?Sized),
        seed: u64,
        run: usize,
    ) -> Result<Run, Error> {
        qr_core::internal::require(
            run < crate::MAX_RUNS,
            "the run's number",
            run as f64,
            "below 10000",
        )?;
        let mut random = Random::new(seed, run);
        let mut environment = Environment::new(self.model, self.rewards, random.split())?;
        let mut clock = (0.0, random.split());
        let (mut step, mut earned, mut decisions) = (0, 0.0, vec![[0u64; 2]; self.model.classes()]);
        let (mut checkpoints, mut scores) = (Vec::new(), self.best.is_some());
        for &(until, scored) in &self.schedule {
            while let Some((admit, steps)) = agent.static_batch().filter(|_| step < until) {
                let (steps, mut sums) =
                    (steps.min(until - step), vec![ClassSums::default(); decisions.len()]);
                environment.run_batch(&admit, steps, &mut sums)?;
                agent.learn_batch(&sums);
                for (counts, sums) in decisions.iter_mut().zip(&sums) {
                    *counts = [0, 1].map(|admitted| counts[admitted] + sums.decisions[admitted]);
                    earned += sums.rewards[0] + sums.rewards[1];
                }
                step += steps;
            }
            for _ in step..until {
                let arrival = environment.arrival();
                let admit = agent.decide(&arrival, &mut random)?;
                decisions[arrival.class()][usize::from(admit)] += 1;
                let reward = if agent.observes() {
                    environment.watched_step(admit, &mut Relay { agent, clock: &mut clock })
                } else {
                    environment.step(admit)
                }?;
                agent.reward(reward);
                earned += reward;
            }
            step = until;
            let policy = (scored && scores).then(|| agent.policy()).transpose()?;
            // Building a large table at every checkpoint is wasted if it cannot be scored.
            scores &= policy.as_ref().is_none_or(|policy| policy.is_balanced() || self.small_chain);
            let running_admission =
                decisions.iter().map(|&[no, yes]| yes as f64 / (no + yes).max(1) as f64).collect();
            checkpoints.push(Checkpoint {
                step,
                running_reward: earned / step as f64,
                running_admission,
                gap: policy.and_then(|policy| self.gap(&policy)),
            });
            if scored {
                tracing::info!("run {}: {step} arrivals", run + 1);
            }
        }
        Ok(Run { checkpoints, policy: agent.policy()? })
    }
}

impl std::fmt::Debug for Training<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Training")
            .field("best_balanced_gain", &self.best_balanced_gain())
            .finish_non_exhaustive()
    }
}

/// Passes on to an agent what can be seen from outside, with true event times.
struct Relay<'a, A: ?Sized> {
    agent: &'a mut A,
    clock: &'a mut (f64, Random),
}

impl<A: Agent + ?Sized> Watcher for Relay<'_, A> {
    fn dwell(&mut self, mean_time: f64) {
        self.clock.0 += mean_time * self.clock.1.exponential();
    }

    fn event(&mut self, event: Event) {
        let mut tell = |observation| self.agent.observe(self.clock.0, observation);
        match event {
            Event::Arrival(class) => tell(Observation::Admitted(class)),
            Event::Completion(class) => tell(Observation::Completed(class)),
            Event::Abandonment(class) => tell(Observation::Abandoned(class)),
            Event::Match { arriving, waiting } => {
                [Observation::Matched(arriving), Observation::Completed(waiting)]
                    .into_iter()
                    .for_each(tell)
            }
            _ => {}
        }
    }

    fn rejection(&mut self, class: usize) {
        self.agent.observe(self.clock.0, Observation::Rejected(class));
    }
}
