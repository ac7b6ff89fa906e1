//! From a log to a policy. `docs/methods/learning.md` describes the method.

mod bootstrap;
mod choice;
mod diagnostics;
mod logged;
mod replay;
mod ties;
mod timeline;

use qr_control::{Bounds, Policy};
use qr_core::Rewards;

use crate::estimate::{Domain, Estimate};
use crate::{Error, Log, Random, Summary};
use bootstrap::{Appraisal, Bootstrap, RESAMPLES};
pub use diagnostics::Warning;
use logged::Logged;
use replay::Replay;

/// With fewer arrivals no change is ever recommended.
const FEWEST_ARRIVALS: usize = 200;
/// The most of a new policy's value that may rest on states that the log hardly saw. Resampling
/// cannot show the noise of one or two events, so past this the intervals are too narrow.
const MAX_GUESSWORK: f64 = 0.25;
/// How far the estimate may miss the log's own gain, beyond noise, as a share of the improvement.
const MAX_MISFIT: f64 = 0.25;
/// A smaller improvement than this fraction of the gain is none.
const LEAST_IMPROVEMENT: f64 = 1e-5;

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

    /// The advice to keep the log's own policy, whose gain is known to within `half_width`.
    fn unchanged(replay: &Replay, domain: &Domain, logged: &Logged, half_width: f64) -> Self {
        let (gain, space) = (replay.observed_gain, &domain.space);
        Self {
            policy: logged.policy.clone(),
            rules: logged.policy.clone(),
            recommends_change: false,
            gain,
            gain_interval: Bounds::new(gain - half_width, gain + half_width),
            improvement_interval: None,
            observed_gain: gain,
            most_seen: (0..space.classes())
                .map(|class| space.states().map(|x| x[class]).max().unwrap_or(0))
                .collect(),
            occupancy: replay.occupancy(),
            class_gains: replay.class_gains.clone(),
            logged_class_gains: replay.class_gains.clone(),
            warnings: Vec::new(),
        }
    }

    /// Recommends the change that is surest to add most, if the log supports one.
    fn weigh(
        &mut self,
        bootstrap: &Bootstrap<'_>,
        appraisals: &[Appraisal<'_>],
        observed: Summary,
    ) -> Result<(), Error> {
        let is_explored =
            |appraisal: &&Appraisal<'_>| bootstrap.guesswork(appraisal.choice) <= MAX_GUESSWORK;
        let improves = |appraisal: &Appraisal<'_>| {
            appraisal.improvement.lower > LEAST_IMPROVEMENT * appraisal.gain.abs()
        };
        let surest = (appraisals.iter().filter(is_explored))
            .min_by(|a, b| b.improvement.lower.total_cmp(&a.improvement.lower));
        let (estimated, noise) = (bootstrap.logged_gain, 2.0 * observed.half_width());
        match surest.filter(|surest| improves(surest)) {
            None if appraisals.iter().any(improves) => self.warnings.push(Warning::Unexplored),
            None => {
                self.improvement_interval = appraisals.first().map(|boldest| boldest.improvement)
            }
            Some(surest)
                if (estimated - observed.mean).abs()
                    > noise + MAX_MISFIT * surest.improvement.lower =>
            {
                self.warnings.push(Warning::Misfit { estimated, observed: observed.mean })
            }
            Some(surest) => self.recommend(bootstrap, surest)?,
        }
        Ok(())
    }

    fn recommend(
        &mut self,
        bootstrap: &Bootstrap<'_>,
        change: &Appraisal<'_>,
    ) -> Result<(), Error> {
        (self.policy, self.rules) =
            (change.choice.policy(bootstrap.domain)?, change.choice.rules.clone());
        (self.gain, self.gain_interval) = (change.gain, change.gain_interval);
        (self.recommends_change, self.improvement_interval) = (true, Some(change.improvement));
        self.class_gains = bootstrap.class_gains(&change.choice.balance)?;
        if let Some(balance) = &bootstrap.logged_balance {
            self.logged_class_gains = bootstrap.class_gains(balance)?;
        }
        Ok(())
    }
}

/// The best balanced policy that `log` can support, knowing only the reward amounts.
///
/// The interval comes from a block bootstrap in which the estimate and the choice of policy are
/// repeated. It is drawn from `seed`.
///
/// # Errors
/// [`Error::LogTooShort`] if the log spans no time.
pub fn fit(log: &Log, rewards: &Rewards, seed: u64) -> Result<Fit, Error> {
    rewards.validate(log.classes)?;
    let replay = Replay::new(log, rewards, Random::new(seed, RESAMPLES))?;
    let mut warnings = diagnostics::diagnose(log, &replay);
    let domain = Domain::visited(&replay.tally)?;
    let balanced = !warnings.iter().any(Warning::is_about_rejections);
    let logged = Logged::new(&replay.tally, &domain, balanced)?;
    let observed = Summary::of(replay.block_gains.iter().copied()).ok_or(Error::LogTooShort)?;
    let too_short = log.rows.len() < FEWEST_ARRIVALS;
    warnings.extend(too_short.then_some(Warning::TooShort { arrivals: log.rows.len() }));
    let mut fit =
        Fit { warnings, ..Fit::unchanged(&replay, &domain, &logged, observed.half_width()) };
    if too_short
        || fit.warnings.contains(&Warning::HiddenMatches)
        || is_unsteady(log, &fit.warnings)
    {
        return Ok(fit);
    }

    let estimate = Estimate::new(&replay.tally, &domain)?;
    let bootstrap = Bootstrap::new(&replay, &domain, &logged, &estimate, rewards)?;
    let choices = bootstrap.choices()?;
    let appraisals = bootstrap.appraise(log, &choices, seed)?;
    fit.weigh(&bootstrap, &appraisals, observed)?;
    Ok(fit)
}

/// Whether the arrivals follow a cycle or drift. The estimates then blend busy hours with quiet
/// ones, and no interval for an improvement would hold.
fn is_unsteady(log: &Log, warnings: &[Warning]) -> bool {
    !log.cycles().is_empty()
        || warnings.iter().any(|warning| matches!(warning, Warning::Drift { .. }))
}
