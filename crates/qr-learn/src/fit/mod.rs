//! From a log to a policy. `docs/algorithms.md` describes the method.

mod diagnostics;
mod logged;
mod replay;
mod ties;
mod timeline;

use qr_control::{Bounds, Policy};
use qr_core::{FerrersSet, Rewards};
use rayon::prelude::*;

use crate::estimate::{Domain, Model, Totals};
use crate::{Error, Log, Random, Summary};
pub use diagnostics::Warning;
use logged::Logged;
use qr_sim::internal::student_quantile;
use replay::{Replay, Stamps};

const RESAMPLES: usize = 80;
/// With fewer arrivals no change is ever recommended.
const FEWEST_ARRIVALS: usize = 200;
/// The most time that a new policy may be expected to spend in states that the log never saw.
const MAX_UNSEEN: f64 = 0.01;
/// How far the estimate may miss the log's own gain, beyond noise, as a share of the improvement.
const MAX_MISFIT: f64 = 0.25;

/// What a log says should be done.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// The policy to follow. A new one never passes the states that the log has seen. If no change
    /// is recommended, this is the log's own policy as far as its rejections show it.
    pub policy: Policy,
    /// The same policy without the edge of the states seen.
    rules: Policy,
    /// Whether the log shows, with 97.5% confidence, that `policy` beats its own.
    pub recommends_change: bool,
    /// The estimated gain of `policy` per unit time, less the optimism of having chosen it.
    pub gain: f64,
    /// A 95% interval for that gain, which allows for the choice.
    pub gain_interval: Bounds,
    /// A 95% interval for what the best policy found would add; `None` if the log cannot tell,
    /// in which case a warning says why.
    pub improvement_interval: Option<Bounds>,
    /// The gain per unit time that the log itself earned.
    pub observed_gain: f64,
    /// The most customers of each class that were present together.
    pub most_seen: Vec<u32>,
    /// The fraction of the log's time with 0, 1, 2, … customers.
    pub occupancy: Vec<f64>,
    /// Each class's estimated share of the gain under `policy`.
    pub class_gains: Vec<f64>,
    /// The same under the log's own policy.
    pub logged_class_gains: Vec<f64>,
    /// Where the log contradicts the assumptions, in which case the estimates may be wrong.
    pub warnings: Vec<Warning>,
}

impl Fit {
    /// The policy in words, as [`Policy::describe`], with the edge of the states seen as one rule.
    pub fn describe(&self, names: &[impl AsRef<str>]) -> Vec<String> {
        let mut rules = self.rules.describe(names);
        let most = |(most, name): (&u32, &str)| format!("{most} {name}");
        let seen = self.most_seen.iter().zip(names.iter().map(AsRef::as_ref)).map(most);
        let seen = seen.collect::<Vec<_>>().join(", ");
        rules.extend(self.recommends_change.then(|| {
            format!(
                "reject whoever would take the system past the states in the log (at most {seen})"
            )
        }));
        rules
    }
}

/// The best balanced policy for the system that wrote `log`, knowing only the reward amounts.
///
/// The interval comes from a block bootstrap in which the whole procedure, choice of policy
/// included, is repeated. It is drawn from `seed`.
///
/// # Errors
/// [`Error::LogTooShort`] if the log spans no time.
pub fn fit(log: &Log, rewards: &Rewards, seed: u64) -> Result<Fit, Error> {
    rewards.validate(log.classes)?;
    let replay = Replay::new(log, rewards, Random::new(seed, RESAMPLES))?;
    let (tally, n) = (&replay.tally, log.classes);
    let mut warnings = diagnostics::diagnose(log, &replay);
    let domain = Domain::visited(tally)?;
    let logged = Logged::new(tally, &domain, !warnings.iter().any(Warning::is_about_rejections))?;
    let observed = Summary::of(replay.block_gains.iter().copied()).ok_or(Error::LogTooShort)?;
    let model = Model::new(tally, &tally.totals, &domain, rewards)?;
    let mut fit = Fit {
        policy: logged.policy.clone(),
        rules: logged.policy.clone(),
        recommends_change: false,
        gain: replay.observed_gain,
        gain_interval: around(replay.observed_gain, observed.half_width()),
        improvement_interval: None,
        observed_gain: replay.observed_gain,
        most_seen: (0..n)
            .map(|class| domain.space.states().map(|x| x[class]).max().unwrap_or(0))
            .collect(),
        occupancy: replay.occupancy(),
        class_gains: replay.class_gains.clone(),
        logged_class_gains: replay.class_gains.clone(),
        warnings: Vec::new(),
    };
    if log.rows.len() < FEWEST_ARRIVALS {
        warnings.push(Warning::TooShort { arrivals: log.rows.len() });
    }
    if log.rows.len() < FEWEST_ARRIVALS || warnings.contains(&Warning::HiddenMatches) {
        return Ok(Fit { warnings, ..fit });
    }

    let choice = Choice::new(&model, &domain);
    let baseline = |model: &Model, totals: &Totals, observed: f64| {
        logged.balance(tally, totals, &domain).map_or(observed, |balance| model.gain(&balance))
    };
    let current = baseline(&model, &tally.totals, observed.mean);
    let resample = |draw: usize| {
        qr_core::checkpoint()?;
        let (mut random, mut totals, mut earned) =
            (Random::new(seed, draw), Totals::default(), 0.0);
        for _ in &replay.blocks {
            let block = (random.uniform() * replay.blocks.len() as f64) as usize;
            totals.add(&replay.blocks[block]);
            earned += replay.block_gains[block] / replay.blocks.len() as f64;
        }
        // In the resampled world the first estimate is the truth, so the errors can be read off.
        let other = Model::new(tally, &totals, &domain, rewards)?;
        let chosen = Choice::new(&other, &domain);
        let error = chosen.gain - model.gain(&chosen.balance);
        Ok([error, error - (baseline(&other, &totals, earned) - current)])
    };
    let errors = (0..RESAMPLES)
        .into_par_iter()
        .map(resample)
        .collect::<Vec<Result<_, Error>>>()
        .into_iter()
        .collect::<Result<Vec<_>, _>>()?;
    let blocks = replay.blocks.len() as f64;
    let spread =
        student_quantile(0.05, (1.0 / (1.0 / (blocks - 1.0) + 1.0 / RESAMPLES as f64)) as usize)
            * (blocks / (blocks - 1.0)).sqrt();
    let blur = clock_error(log, replay.stamps, rewards, seed, choice.gain)?;
    let corrected = |estimate: f64, k: usize| {
        let error = Summary::of(errors.iter().map(|pair| pair[k])).ok_or(Error::LogTooShort)?;
        Ok::<_, Error>((
            estimate - error.mean,
            around(estimate - error.mean, spread * error.sd + blur),
        ))
    };
    let ((gain, gain_interval), (_, improvement)) =
        (corrected(choice.gain, 0)?, corrected(choice.gain - current, 1)?);
    if improvement.lower <= 1e-5 * gain.abs() {
        fit.improvement_interval = Some(improvement);
    } else if model.mean(&choice.balance, |index| domain.seen[index].is_none().into()) > MAX_UNSEEN
    {
        warnings.push(Warning::Unexplored);
    } else if (current - observed.mean).abs()
        > 2.0 * observed.half_width() + MAX_MISFIT * improvement.lower
    {
        warnings.push(Warning::Misfit { estimated: current, observed: observed.mean });
    } else {
        let kept = FerrersSet::new(n, |x| {
            domain.space.index_of(x).is_some_and(|index| choice.balance[index] > 0.0)
        })?;
        let before = logged.balance(tally, &tally.totals, &domain);
        for class in 0..n {
            let share = model.class_rates(rewards, class)?;
            let under = |balance: &[f64]| model.mean(balance, |index| share[index]);
            fit.class_gains[class] = under(&choice.balance);
            if let Some(balance) = &before {
                fit.logged_class_gains[class] = under(balance);
            }
        }
        fit = Fit {
            policy: Policy::mask(&kept.maximal_points())?,
            rules: choice.rules,
            recommends_change: true,
            gain,
            gain_interval,
            improvement_interval: Some(improvement),
            ..fit
        };
    }
    Ok(Fit { warnings, ..fit })
}

/// A coarse clock biases the best `gain`, at least in proportion to its tick. So doubling the tick
/// moves the gain by as much as the bias, or more.
fn clock_error(
    log: &Log,
    stamps: Stamps,
    rewards: &Rewards,
    seed: u64,
    gain: f64,
) -> Result<f64, Error> {
    if stamps.tick == 0.0 {
        return Ok(0.0);
    }
    let log = ties::coarser(log, stamps.tick)?;
    let tally = Replay::new(&log, rewards, Random::new(seed, RESAMPLES))?.tally;
    let domain = Domain::visited(&tally)?;
    let model = Model::new(&tally, &tally.totals, &domain, rewards)?;
    Ok((Choice::new(&model, &domain).gain - gain).abs())
}

fn around(centre: f64, half_width: f64) -> Bounds {
    Bounds::new(centre - half_width, centre + half_width)
}

/// The best mask under one estimate.
struct Choice {
    rules: Policy,
    balance: Vec<f64>,
    gain: f64,
}

impl Choice {
    /// A state never seen is given the worst reward of all, so that no choice leans on it.
    fn new(model: &Model, domain: &Domain) -> Self {
        let worst = model.rates.iter().copied().fold(f64::INFINITY, f64::min);
        let wary: Vec<f64> = model
            .rates
            .iter()
            .zip(&domain.seen)
            .map(|(&rate, seen)| if seen.is_some() { rate } else { worst })
            .collect();
        let rules = model.best_mask(&wary);
        let balance = domain.balance(&rules);
        Self { gain: model.gain(&balance), rules, balance }
    }
}
