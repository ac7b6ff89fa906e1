//! What a run says of a rule, and one number to rank rules by.

use qr_core::Fraction;

use super::rule::{Family, Setting};
use crate::estimate::class::ClassSamples;
use crate::estimate::ratio::Samples;
use crate::estimate::wholes;
use crate::tally::{ClassTally, Questions, Record};

/// The price of coming within the noise of a limit, and of passing it, per unit of the fraction
/// and of the size of the rewards. They are high enough that no gain makes up for either.
const PRICES: [f64; 2] = [10.0, 100.0];
/// A margin never takes more than this share of the room that a limit leaves.
const WIDEST_MARGIN: f64 = 0.25;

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

/// What one run says of one setting.
#[derive(Clone, Debug)]
pub(super) struct Score {
    gain: f64,
    limits: Vec<LimitCheck>,
    /// The size of the rewards per unit time.
    pub(super) turnover: f64,
    /// The classes, from the least valuable.
    pub(super) ranking: Vec<usize>,
    pub(super) reach: Setting,
    pub(super) arrivals: f64,
    pub(super) completions: f64,
    /// The mean number present.
    pub(super) population: f64,
}

impl Score {
    pub(super) fn new(record: &Record, family: &Family, questions: &Questions<'_>) -> Self {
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
            (0..family.classes()).map(stakes).sum::<f64>() + samples.sum(|tally| tally.bonus.abs());
        Self {
            gain: samples.sum(|tally| questions.reward(tally)) / time,
            limits: LimitCheck::all(&samples, questions),
            turnover: if stakes > 0.0 { stakes / time } else { 1.0 },
            ranking: ranking(&samples, family, questions),
            reach: family.reach(record),
            arrivals: total(|sums| sums.offered),
            completions: total(|sums| sums.completed),
            population: total(|sums| sums.stays) / time,
        }
    }

    /// The gain, less a steep price on the limits.
    ///
    /// A search that aimed at a limit itself would end beyond it half the time. So it aims inside
    /// by the noise of a `reference` score, which also sets the scale for all that are compared.
    pub(super) fn merit(&self, reference: &Self) -> f64 {
        let penalty = |(own, noise): (&LimitCheck, &LimitCheck)| {
            let margin = noise.half_width.min(WIDEST_MARGIN * own.room().min(1.0 - own.room()));
            PRICES[0] * (own.excess() + margin).max(0.0) + PRICES[1] * own.excess().max(0.0)
        };
        self.gain
            - reference.turnover
                * self.limits.iter().zip(&reference.limits).map(penalty).sum::<f64>()
    }
}

/// The classes by what admitting them earns for each unit of room and time. Those promised a level
/// of service come last, since they cannot be the first to be turned away.
fn ranking(samples: &Samples<'_>, family: &Family, questions: &Questions<'_>) -> Vec<usize> {
    let worth = |class: usize| {
        let saved = questions.rewards.class(class).rejection_cost;
        let earned = samples.sum(|tally| {
            questions.class_reward(class, &tally.classes[class])
                + saved * tally.classes[class].offered
        });
        let held =
            samples.sum(|tally| tally.classes[class].stays) * f64::from(family.widths[class]);
        let is_owed = questions.promise(class).limits().any(|(fraction, _)| fraction.is_floor());
        (is_owed, if held > 0.0 { earned / held } else { 0.0 })
    };
    let worths: Vec<(bool, f64)> = (0..family.classes()).map(worth).collect();
    let mut ranking: Vec<usize> = (0..family.classes()).collect();
    ranking
        .sort_by(|&a, &b| worths[a].0.cmp(&worths[b].0).then(worths[a].1.total_cmp(&worths[b].1)));
    ranking
}
