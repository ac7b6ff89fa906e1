//! What a choice is worth, and how sure that is.
//!
//! The likeliest estimate chooses, and a sceptical one judges: its error is noise, which resampling
//! shows, and not the bias of a structure that nearly fits, which resampling cannot show.

use qr_control::Bounds;
use qr_core::{Rewards, checkpoint};
use qr_sim::internal::student_quantile;
use rayon::prelude::*;

use super::choice::{Choice, Chooser};
use super::logged::Logged;
use super::replay::Replay;
use super::ties;
use crate::estimate::{Data, Domain, Estimate, Model, Totals};
use crate::{Error, Log, Random, Summary};

/// Each has a random stream, and the stream after theirs orders tied events.
pub(super) const RESAMPLES: usize = 80;

/// A choice with its gain, less the optimism of having chosen it, and 95% intervals.
pub(super) struct Appraisal<'a> {
    pub(super) choice: &'a Choice,
    pub(super) gain: f64,
    pub(super) gain_interval: Bounds,
    /// What it adds to the gain that the log earned. The judge's figure for that gain would be
    /// biased, since it leaves out the states that the log's policy allows and by chance never met.
    pub(super) improvement: Bounds,
}

/// By how much one resample overrates its own choice.
#[derive(Clone, Copy)]
struct Errors {
    gain: f64,
    improvement: f64,
}

pub(super) struct Bootstrap<'a> {
    replay: &'a Replay,
    pub(super) domain: &'a Domain,
    has_room: Vec<bool>,
    estimate: &'a Estimate<'a>,
    rewards: &'a Rewards,
    /// The sceptical model of the whole log.
    judge: Model,
    /// The Γ of the log's own policy, if it is balanced.
    pub(super) logged_balance: Option<Vec<f64>>,
    /// Its gain according to the judge, or else as observed.
    pub(super) logged_gain: f64,
}

impl<'a> Bootstrap<'a> {
    pub(super) fn new(
        replay: &'a Replay,
        domain: &'a Domain,
        logged: &Logged,
        estimate: &'a Estimate<'a>,
        rewards: &'a Rewards,
    ) -> Result<Self, Error> {
        let judge = estimate.model(&estimate.sceptical_rates(None)?, rewards)?;
        let logged_balance = logged.balance(&replay.tally, domain);
        let logged_gain =
            logged_balance.as_ref().map_or(replay.settled_gain(), |balance| judge.gain(balance));
        let has_room = replay.has_room(domain);
        Ok(Self { replay, domain, has_room, estimate, rewards, judge, logged_balance, logged_gain })
    }

    pub(super) fn choices(&self) -> Result<Vec<Choice>, Error> {
        Chooser::new(self.estimate, self.domain, &self.has_room, self.rewards)?.distinct_choices()
    }

    /// How much of a choice's value rests on the prior: the mean, over its time, of one over one
    /// plus the departures that the log has from the state.
    pub(super) fn guesswork(&self, choice: &Choice) -> f64 {
        let (times, rates) = (self.estimate.times(), self.estimate.departure_rates());
        // The empty state has no rate to guess.
        let guessed = |index: usize| f64::from(index > 0) / (1.0 + times[index] * rates[index]);
        self.judge.mean(&choice.balance, guessed)
    }

    /// Each class's share of the gain under a balance function.
    pub(super) fn class_gains(&self, balance: &[f64]) -> Result<Vec<f64>, Error> {
        let gain = |class| {
            let rates = self.judge.class_rates(self.rewards, class)?;
            Ok(self.judge.mean(balance, |index| rates[index]))
        };
        (0..self.replay.tally.classes).map(gain).collect()
    }

    pub(super) fn appraise<'c>(
        &self,
        log: &Log,
        choices: &'c [Choice],
        seed: u64,
    ) -> Result<Vec<Appraisal<'c>>, Error> {
        let resample = |draw| self.resample(choices, Random::new(seed, draw));
        let resamples: Vec<_> = (0..RESAMPLES).into_par_iter().map(resample).collect();
        let resamples = resamples.into_iter().collect::<Result<Vec<_>, _>>()?;
        let (spread, blurs) = (self.spread(), self.clock_errors(log, choices, seed)?);
        let appraise = |(k, choice): (usize, &'c Choice)| {
            let corrected = |estimate: f64, error: fn(Errors) -> f64| {
                let errors = Summary::of(resamples.iter().map(|errors| error(errors[k])))?;
                // The bias removed is itself uncertain, by about its own size.
                let margin = spread * errors.sd.hypot(errors.mean) + blurs[k];
                let centre = estimate - errors.mean;
                Some((centre, Bounds::new(centre - margin, centre + margin)))
            };
            let apparent = self.judge.gain(&choice.balance);
            let (gain, gain_interval) = corrected(apparent, |errors| errors.gain)?;
            let (_, improvement) =
                corrected(apparent - self.replay.settled_gain(), |errors| errors.improvement)?;
            Some(Appraisal { choice, gain, gain_interval, improvement })
        };
        Ok(choices.iter().enumerate().filter_map(appraise).collect())
    }

    /// Half the width of a 95% interval, in standard deviations of the resamples.
    fn spread(&self) -> f64 {
        let blocks = self.replay.blocks.len() as f64;
        let degrees = 1.0 / (1.0 / (blocks - 1.0) + 1.0 / RESAMPLES as f64);
        student_quantile(0.05, degrees as usize) * (blocks / (blocks - 1.0)).sqrt()
    }

    /// Draws blocks with replacement, and chooses again at the caution of each choice. In that
    /// world the judge of the whole log is the truth, so the errors can be read off.
    fn resample(&self, choices: &[Choice], mut random: Random) -> Result<Vec<Errors>, Error> {
        checkpoint()?;
        let Replay { tally, blocks, block_gains, .. } = self.replay;
        let (mut totals, mut observed) = (Totals::default(), 0.0);
        for _ in blocks {
            let block = (random.uniform() * blocks.len() as f64) as usize;
            totals.add(&blocks[block]);
            observed += block_gains[block] / blocks.len() as f64;
        }
        let estimate = self.estimate.refit(Data { tally, totals: &totals, domain: self.domain })?;
        let chooser = Chooser::new(&estimate, self.domain, &self.has_room, self.rewards)?;
        let judge = estimate.model(&estimate.sceptical_rates(Some(&mut random))?, self.rewards)?;
        let logged_error = observed - self.replay.settled_gain();
        let errors = |choice: &Choice| {
            let balance = chooser.choose(choice.caution)?.balance;
            let gain = judge.gain(&balance) - self.judge.gain(&balance);
            Ok(Errors { gain, improvement: gain - logged_error })
        };
        choices.iter().map(errors).collect()
    }

    /// A coarse clock biases each choice's gain, at least in proportion to its tick. So doubling
    /// the tick moves the gain by as much as the bias, or more.
    fn clock_errors(&self, log: &Log, choices: &[Choice], seed: u64) -> Result<Vec<f64>, Error> {
        if self.replay.stamps.is_exact() {
            return Ok(vec![0.0; choices.len()]);
        }
        let log = ties::coarser(log, self.replay.stamps.tick)?;
        let tally = Replay::new(&log, self.rewards, Random::new(seed, RESAMPLES))?.tally;
        let domain = Domain::visited(&tally)?;
        let estimate = Estimate::new(&tally, &domain)?;
        let judge = estimate.model(&estimate.sceptical_rates(None)?, self.rewards)?;
        let error = |choice: &Choice| {
            let blurred = judge.gain(&domain.balance(&choice.policy(self.domain)?));
            Ok((blurred - self.judge.gain(&choice.balance)).abs())
        };
        choices.iter().map(error).collect()
    }
}
