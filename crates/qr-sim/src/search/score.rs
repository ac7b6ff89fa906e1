//! What a run says of a rule, and how rules that were run together rank.

use qr_control::internal::{Rank, Thresholds};
use qr_core::Fraction;

use super::space::RuleSpace;
use crate::estimate::class::ClassSamples;
use crate::estimate::ratio::Samples;
use crate::estimate::wholes;
use crate::tally::{ClassTally, Questions, Record};

/// The price of coming within the noise of a limit, per unit of the fraction and of the size of
/// the rewards. It is high enough that no gain makes up for it.
const MARGIN_PRICE: f64 = 10.0;
/// A margin never takes more than this share of the room that a limit leaves.
const WIDEST_MARGIN: f64 = 0.25;
/// Setting every threshold costs this share of the size of the rewards, so that noise does not
/// litter a rule with them. It is spread over at least ten.
const THRESHOLDS_PRICE: f64 = 1e-3;

/// What the interval of a fraction says about its limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The whole interval is within the limit.
    Met,
    /// The interval holds the limit.
    Undecided,
    /// The whole interval is beyond the limit.
    Missed,
}

/// A limit, beside the estimate of what it limits.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LimitCheck {
    /// The class.
    pub class: usize,
    /// What is limited.
    pub fraction: Fraction,
    /// The limit.
    pub limit: f64,
    /// The estimate.
    pub value: f64,
    /// Half the width of its 95% interval.
    pub half_width: f64,
    /// Whether the limit is shown to be met.
    pub verdict: Verdict,
}

impl LimitCheck {
    /// The limits of all the promises.
    pub(crate) fn all(samples: &Samples<'_>, questions: &Questions<'_>) -> Vec<Self> {
        let limits = questions.promises.iter().enumerate();
        let limits =
            limits.flat_map(|(class, promise)| promise.limits().map(move |limit| (class, limit)));
        let check = |(class, (fraction, limit)): (usize, (Fraction, f64))| {
            // Nothing is known of a class that never came, so its limit is undecided.
            let seen = ClassSamples { samples, class }.fraction(fraction);
            let (value, half_width) =
                seen.map_or((limit, 1.0), |seen| (seen.mean, seen.half_width));
            let mut check =
                Self { class, fraction, limit, value, half_width, verdict: Verdict::Undecided };
            if check.excess() + half_width <= 0.0 || check.room() >= 1.0 {
                check.verdict = Verdict::Met;
            } else if check.excess() > half_width {
                check.verdict = Verdict::Missed;
            }
            check
        };
        limits.map(check).collect()
    }

    /// How far the estimate is beyond the limit; negative within it.
    fn excess(&self) -> f64 {
        if self.fraction.is_floor() { self.limit - self.value } else { self.value - self.limit }
    }

    /// The fraction of the customers that the limit lets down.
    fn room(&self) -> f64 {
        if self.fraction.is_floor() { 1.0 - self.limit } else { self.limit }
    }
}

/// What one run says of one rule.
#[derive(Clone, Debug)]
pub(super) struct Score {
    pub(super) rule: Thresholds,
    gain: f64,
    limits: Vec<LimitCheck>,
    /// The size of the rewards per unit time.
    turnover: f64,
    /// The classes, from the least valuable.
    pub(super) ranking: Vec<usize>,
    /// See [`RuleSpace::reach`].
    pub(super) reach: Vec<f64>,
    pub(super) arrivals: f64,
    pub(super) completions: f64,
    /// The mean number present.
    pub(super) population: f64,
}

impl Score {
    pub(super) fn new(
        rule: Thresholds,
        record: &Record,
        space: &RuleSpace,
        questions: &Questions<'_>,
    ) -> Self {
        let samples = wholes(std::slice::from_ref(record));
        let total = |field: fn(&ClassTally) -> f64| samples.sum(|tally| tally.total(field));
        let time = samples.sum(|tally| tally.time);
        let stakes = |class: usize| {
            let amounts = questions.rewards.class(class);
            let each =
                [amounts.admission_reward, amounts.completion_reward, amounts.rejection_cost];
            let each = each
                .into_iter()
                .chain([amounts.abandonment_cost, questions.promise(class).late_cost]);
            let each: f64 = each.map(f64::abs).sum();
            samples.sum(|tally| {
                each * tally.classes[class].offered
                    + amounts.holding_cost.abs() * tally.classes[class].stays
            })
        };
        let stakes =
            (0..space.classes()).map(stakes).sum::<f64>() + samples.sum(|tally| tally.bonus.abs());
        Self {
            rule,
            gain: samples.sum(|tally| questions.reward(tally)) / time,
            limits: LimitCheck::all(&samples, questions),
            turnover: if stakes > 0.0 { stakes / time } else { 1.0 },
            ranking: ranking(&samples, space, questions),
            reach: space.reach(record),
            arrivals: total(|sums| sums.offered),
            completions: total(|sums| sums.completed),
            population: total(|sums| sums.stays) / time,
        }
    }

    /// Its standing.
    ///
    /// A search that aimed at a limit itself would end beyond it half the time. So it aims inside
    /// by the noise of a `reference` score, which also sets the scale for all that are compared.
    pub(super) fn rank(&self, reference: &Self) -> Rank {
        let into_margin = |(own, noise): (&LimitCheck, &LimitCheck)| {
            let margin = noise.half_width.min(WIDEST_MARGIN * own.room().min(1.0 - own.room()));
            (own.excess() + margin).max(0.0)
        };
        let intrusion: f64 = self.limits.iter().zip(&reference.limits).map(into_margin).sum();
        let value = self.gain - MARGIN_PRICE * reference.turnover * intrusion;
        Rank::new(value, self.limits.iter().map(LimitCheck::excess))
    }

    /// Whether this is worse than `best` by no more than a rule is worth.
    pub(super) fn is_close_to(&self, best: &Self) -> bool {
        let (own, other) = (self.rank(best), best.rank(best));
        own.excess <= other.excess
            && own.value >= other.value - 0.5 * THRESHOLDS_PRICE * best.turnover
    }

    /// Whether this is better than `other`, once each has paid for its thresholds.
    pub(super) fn beats(&self, other: &Self, reference: &Self) -> bool {
        let rank = |score: &Self| {
            let share = score.rule.count_set() as f64 / score.rule.values().len().max(10) as f64;
            let rank = score.rank(reference);
            Rank::new(rank.value - THRESHOLDS_PRICE * share * reference.turnover, [rank.excess])
        };
        rank(self).beats(rank(other))
    }
}

/// The classes by what admitting them earns for each unit of room and time. Those promised a level
/// of service come last, since they cannot be the first to be turned away.
fn ranking(samples: &Samples<'_>, space: &RuleSpace, questions: &Questions<'_>) -> Vec<usize> {
    let worth = |class: usize| {
        let saved = questions.rewards.class(class).rejection_cost;
        let earned = samples.sum(|tally| {
            questions.class_reward(class, &tally.classes[class])
                + saved * tally.classes[class].offered
        });
        let held = samples.sum(|tally| tally.classes[class].stays) * f64::from(space.widths[class]);
        let is_owed = questions.promise(class).limits().any(|(fraction, _)| fraction.is_floor());
        (is_owed, if held > 0.0 { earned / held } else { 0.0 })
    };
    let worths: Vec<(bool, f64)> = (0..space.classes()).map(worth).collect();
    let mut ranking: Vec<usize> = (0..space.classes()).collect();
    ranking
        .sort_by(|&a, &b| worths[a].0.cmp(&worths[b].0).then(worths[a].1.total_cmp(&worths[b].1)));
    ranking
}
