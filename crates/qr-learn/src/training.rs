//! Runs an agent in an environment, and scores it exactly.

use qr_control::{Policy, best_balanced, evaluate};
use qr_core::validate::require;
use qr_core::{Event, FerrersSet, ProductForm, QueueingSystem, Rewards, checkpoint, is_bounded};

use crate::{Agent, Environment, Error, MAX_RUNS, Observation, Random};
use qr_sim::internal::{ClassSums, Watcher};

/// The gap of an unbalanced policy is computed only on chains up to this size.
const MAX_SCORED_MICROSTATES: f64 = 50_000.0;
/// The arrivals between two looks for an interruption: milliseconds, even with long queues.
const STRETCH: u64 = 4_096;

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
    pub(crate) system: &'a dyn QueueingSystem,
    /// The same system, if it has a product form to score policies by.
    pub(crate) model: Option<&'a dyn ProductForm>,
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
    /// The reward lost while learning: what the best balanced policy earns on average from as many
    /// arrivals, less what this run earned. Luck can put it below 0. `None` where the best balanced
    /// gain is unknown.
    pub regret: Option<f64>,
    /// The regret as a fraction of what that policy earns, unless it earns nothing.
    pub relative_regret: Option<f64>,
}

impl<'a> Training<'a> {
    /// `steps` arrivals, with a scored checkpoint at 1, 2, 5, 10, 20, … and at the end. The best
    /// balanced gain is computed here, where the problem is small enough.
    pub fn new(
        model: &'a dyn ProductForm,
        rewards: &'a Rewards,
        steps: u64,
    ) -> Result<Self, Error> {
        let unscored = Self::without_product_form(model, rewards, steps)?;
        let proved =
            best_balanced(model, rewards).ok().filter(|best| best.gain_bounds.upper.is_finite());
        checkpoint()?;
        Ok(Self {
            model: Some(model),
            best: proved.map(|best| (best.metrics.gain, best.states)),
            small_chain: has_small_chain(model),
            ..unscored
        })
    }

    /// As [`new`](Self::new), for any system. With no product form there is no best balanced gain,
    /// so the checkpoints have no gap and no regret.
    pub fn without_product_form(
        system: &'a dyn QueueingSystem,
        rewards: &'a Rewards,
        steps: u64,
    ) -> Result<Self, Error> {
        require(steps > 0, "the number of steps", 0.0, "at least 1")?;
        rewards.validate(system.classes())?;
        let marks = (0..19)
            .flat_map(|power| [1, 2, 5].map(|digit| digit * 10u64.pow(power)))
            .take_while(|&step| step < steps);
        let schedule = marks.chain([steps]).map(|step| (step, true)).collect();
        Ok(Self { system, model: None, rewards, schedule, best: None, small_chain: false })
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
        !is_bounded(self.system.classes(), |x| self.system.contains(x))
    }

    /// The exact shortfall of `policy`, as a fraction of the best balanced gain. It is below 0 for
    /// an unbalanced policy that does better, and `None` for one that has no steady state.
    pub fn gap(&self, policy: &Policy) -> Option<f64> {
        let best = self
            .best_balanced_gain()
            .filter(|&best| best != 0.0 && (policy.is_balanced() || self.small_chain))?;
        let gap =
            (best - evaluate(self.model?, self.rewards, policy).ok()?.metrics.gain) / best.abs();
        Some(if gap.abs() < 1e-9 { 0.0 } else { gap })
    }

    /// Trains `agent` from an empty system, on the streams of run number `run` under `seed`.
    pub fn run(
        &self,
        agent: &mut (impl Agent + ?Sized),
        seed: u64,
        run: usize,
    ) -> Result<Run, Error> {
        require(run < MAX_RUNS, "the run's number", run as f64, "below 10000")?;
        let mut progress = Progress::new(self, Random::new(seed, run))?;
        let (mut checkpoints, mut scores) = (Vec::new(), self.best.is_some());
        for &(until, scored) in &self.schedule {
            progress.advance(agent, until)?;
            let policy = (scored && scores).then(|| agent.policy()).transpose()?;
            // Building a large table at every checkpoint is wasted if it cannot be scored.
            scores &= policy.as_ref().is_none_or(|policy| policy.is_balanced() || self.small_chain);
            checkpoints.push(self.take_stock(&progress, policy.as_ref()));
            checkpoint()?;
            if scored {
                let total = self.schedule.last().map(|&(steps, _)| steps);
                tracing::info!(done = until, total, "learning, run {}", run + 1);
            }
        }
        Ok(Run { checkpoints, policy: agent.policy()? })
    }

    fn take_stock(&self, progress: &Progress<'_>, policy: Option<&Policy>) -> Checkpoint {
        let arrivals = progress.step as f64;
        let duration = arrivals / self.system.arrival_rates().iter().sum::<f64>();
        let attainable = self.best_balanced_gain().map(|gain| gain * duration);
        let admitted = |&[no, yes]: &[u64; 2]| yes as f64 / (no + yes).max(1) as f64;
        Checkpoint {
            step: progress.step,
            running_reward: progress.earned / arrivals,
            running_admission: progress.decisions.iter().map(admitted).collect(),
            gap: policy.and_then(|policy| self.gap(policy)),
            regret: attainable.map(|best| best - progress.earned),
            relative_regret: attainable
                .filter(|&best| best != 0.0)
                .map(|best| (best - progress.earned) / best.abs()),
        }
    }
}

fn has_small_chain(system: &dyn QueueingSystem) -> bool {
    let contains = |x: &[u32]| system.contains(x);
    is_bounded(system.classes(), contains)
        && FerrersSet::new(system.classes(), contains).is_ok_and(|space| {
            space.states().map(|x| system.microstates_in(x).unwrap_or(1.0)).sum::<f64>()
                <= MAX_SCORED_MICROSTATES
        })
}

impl std::fmt::Debug for Training<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Training")
            .field("best_balanced_gain", &self.best_balanced_gain())
            .finish_non_exhaustive()
    }
}

/// A run under way.
struct Progress<'a> {
    environment: Environment<'a>,
    /// The agent's stream.
    random: Random,
    /// The time, and the stream that draws it.
    clock: (f64, Random),
    step: u64,
    earned: f64,
    /// For each class, the arrivals refused and admitted.
    decisions: Vec<[u64; 2]>,
}

impl<'a> Progress<'a> {
    fn new(training: &Training<'a>, mut random: Random) -> Result<Self, Error> {
        let environment = Environment::new(training.system, training.rewards, random.split())?;
        let (clock, decisions) = ((0.0, random.split()), vec![[0; 2]; training.system.classes()]);
        Ok(Self { environment, random, clock, step: 0, earned: 0.0, decisions })
    }

    fn advance(&mut self, agent: &mut (impl Agent + ?Sized), until: u64) -> Result<(), Error> {
        while self.step < until {
            checkpoint()?;
            let most = STRETCH.min(until - self.step);
            match agent.static_batch() {
                Some((admit, steps)) => self.run_batch(agent, &admit, steps.min(most)),
                None => self.run_steps(agent, most),
            }?;
        }
        Ok(())
    }

    fn run_batch(
        &mut self,
        agent: &mut (impl Agent + ?Sized),
        admit: &[f64],
        steps: u64,
    ) -> Result<(), Error> {
        let mut sums = vec![ClassSums::default(); self.decisions.len()];
        self.environment.run_batch(admit, steps, &mut sums)?;
        agent.learn_batch(&sums);
        for (counts, sums) in self.decisions.iter_mut().zip(&sums) {
            *counts = [0, 1].map(|admitted| counts[admitted] + sums.decisions[admitted]);
            self.earned += sums.rewards[0] + sums.rewards[1];
        }
        self.step += steps;
        Ok(())
    }

    fn run_steps(&mut self, agent: &mut (impl Agent + ?Sized), steps: u64) -> Result<(), Error> {
        let Self { environment, random, clock, earned, decisions, .. } = self;
        for _ in 0..steps {
            let arrival = environment.arrival();
            let admit = agent.decide(&arrival, random)?;
            decisions[arrival.class()][usize::from(admit)] += 1;
            let reward = if agent.observes() {
                environment.watched_step(admit, &mut Relay { agent, clock })
            } else {
                environment.step(admit)
            }?;
            agent.reward(reward);
            *earned += reward;
        }
        self.step += steps;
        Ok(())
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
