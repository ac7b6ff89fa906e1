//! What awaits a customer of a first-come pool, by the level that it finds.
//!
//! With `c` servers of rate μ and abandonment at rate θ, one who finds `m` present needs
//! `n = m − c + 1` departures. Given that it is served, its wait is a sum of exponential stages of
//! rates `λ_i = c μ + i θ`, for `i` from 1 to `n`. Taken in that order, the stages are the first `n`
//! jumps of one birth process `N`, whatever `n`. `N(t)` is negative binomial, or Poisson if θ is 0,
//! so one pass over its law serves every level.

use qr_core::{Discipline, Pool, Weight};

/// A series of positive terms is summed until what is left is below this share of it.
const NEGLIGIBLE: f64 = 1e-18;

/// Identical servers that take customers in order of arrival.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FirstCome {
    pub(crate) servers: u32,
    pub(crate) service_rate: f64,
    pub(crate) abandonment_rate: f64,
}

impl FirstCome {
    /// `None` for a pool of another discipline.
    pub(crate) fn of(pool: &Pool) -> Option<Self> {
        match pool.discipline() {
            Discipline::FirstCome { servers, service_rate, abandonment_rate } => {
                Some(Self { servers, service_rate, abandonment_rate })
            }
            _ => None,
        }
    }

    /// The departures that a customer who finds `level` must wait for.
    fn stages(self, level: usize) -> usize {
        (level + 1).saturating_sub(self.servers as usize)
    }

    fn stage_rate(self, stage: usize) -> f64 {
        f64::from(self.servers) * self.service_rate + stage as f64 * self.abandonment_rate
    }

    /// The chance of being served.
    pub(crate) fn completes(self, level: u32) -> f64 {
        self.stage_rate(0) / self.stage_rate(self.stages(level as usize))
    }

    /// The mean time until service or abandonment.
    pub(crate) fn mean_wait(self, level: u32) -> f64 {
        let stages = self.stages(level as usize);
        stages as f64 / self.stage_rate(stages)
    }

    /// For each level below `levels`, the chance that service starts within `target`.
    pub(crate) fn starts_within(self, target: f64, levels: usize) -> Vec<f64> {
        let started = self.past_stages(target, 0.0, levels);
        self.by_level(levels, |stages| started[stages])
    }

    /// For each level below `levels`, the chance of completing within `deadline`.
    pub(crate) fn completes_within(self, deadline: f64, levels: usize) -> Vec<f64> {
        let started = self.past_stages(deadline, 0.0, levels);
        let in_service = self.past_stages(deadline, self.service_rate, levels);
        self.by_level(levels, |stages| started[stages] - in_service[stages])
    }

    /// For each level below `levels`, the chance of completing after `deadline`.
    pub(crate) fn late(self, deadline: f64, levels: usize) -> Vec<f64> {
        let on_time = (0..).zip(self.completes_within(deadline, levels));
        on_time.map(|(level, on_time)| self.completes(level) - on_time).collect()
    }

    fn by_level(self, levels: usize, if_served: impl Fn(usize) -> f64) -> Vec<f64> {
        let chance =
            |level| self.completes(level as u32) * if_served(self.stages(level)).clamp(0.0, 1.0);
        (0..levels).map(chance).collect()
    }

    /// For each `n` that `levels` call for, the chance `H_n` that at `time` the first `n` stages are
    /// over, and a last one of rate `last` is not. With `p_n = P(N(time) = n)`,
    ///
    /// ```text
    /// H_n = p_n + (1 − last / λ_{n+1}) H_{n+1},    H_0 = exp(−last × time).
    /// ```
    ///
    /// Run downwards, this only adds positive terms.
    fn past_stages(self, time: f64, last: f64, levels: usize) -> Vec<f64> {
        let top = self.stages(levels.saturating_sub(1));
        let span = match self.abandonment_rate {
            0.0 => time,
            rate => -(-rate * time).exp_m1() / rate,
        };
        let carried = |stage: usize| 1.0 - last / self.stage_rate(stage);
        let growth = |stage: usize| self.stage_rate(stage) * span / stage as f64;

        let mut chances = Vec::with_capacity(top + 1);
        let mut jumps = Weight::from_ln(-self.stage_rate(1) * time);
        let (mut below_top, mut carried_to_top) = (Weight::ZERO, Weight::ONE);
        for stage in 1..=top {
            chances.push(jumps.over(Weight::ONE));
            below_top += jumps * carried_to_top;
            jumps = jumps * growth(stage);
            carried_to_top = carried_to_top * carried(stage);
        }
        // `H_0` less the terms below the top keeps its digits while they are the smaller part.
        // Otherwise the top is past the median, and the terms from there on fall quickly.
        let whole = Weight::from_ln(-last * time);
        chances.push(if carried_to_top.is_positive() && below_top <= whole * 0.5 {
            (whole - below_top).over(carried_to_top)
        } else {
            let ratios = (top + 1..).map(|stage| growth(stage) * carried(stage));
            jumps.over(Weight::ONE) * series(ratios)
        });
        for n in (0..top).rev() {
            chances[n] += carried(n + 1) * chances[n + 1];
        }
        chances
    }
}

/// `1 + r_1 + r_1 r_2 + …`, for ratios that never rise and end below 1.
fn series(ratios: impl Iterator<Item = f64>) -> f64 {
    let (mut sum, mut term) = (1.0, 1.0);
    for ratio in ratios {
        term *= ratio;
        sum += term;
        if term <= NEGLIGIBLE * sum * (1.0 - ratio) {
            break;
        }
    }
    sum
}
