//! Long-run performance, and bounds on it.

use qr_core::Rewards;

/// How close the bounds on a gain must be, relative to it, for a solver to have converged.
pub(crate) const TOLERANCE: f64 = 1e-9;

/// An interval that holds a gain.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Bounds {
    /// The gain is at least this.
    pub lower: f64,
    /// The gain is at most this; infinite where no bound is proved.
    pub upper: f64,
}

impl Bounds {
    /// The interval from `lower` to `upper`.
    pub fn new(lower: f64, upper: f64) -> Self {
        // Adding zero turns −0 into 0.
        Self { lower: lower + 0.0, upper: upper + 0.0 }
    }

    /// Whether the interval holds `gain`.
    pub fn contains(&self, gain: f64) -> bool {
        (self.lower..=self.upper).contains(&gain)
    }

    /// Whether the width is within `relative` of the gain, or within `floor`.
    pub(crate) fn is_tight(&self, relative: f64, floor: f64) -> bool {
        self.lower.is_finite()
            && self.upper - self.lower <= (relative * self.lower.abs()).max(floor)
    }
}

impl std::fmt::Display for Bounds {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "[{:?}, {:?}]", self.lower, self.upper)
    }
}

/// The exact performance of a policy.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Evaluation {
    /// The metrics.
    pub metrics: Metrics,
    /// Bounds on the gain, which allow for truncation and rounding.
    pub gain_bounds: Bounds,
    /// The states summed over: the levels of a [pool](crate::pool::can_evaluate), or else macrostates for a
    /// balanced policy and microstates for any other.
    pub states: usize,
}

/// The long-run performance of a system under a policy.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Metrics {
    /// The mean reward per unit time, G.
    pub gain: f64,
    /// The gain over the total arrival rate.
    pub gain_per_arrival: f64,
    /// The fraction of time with no customer.
    pub empty_probability: f64,
    /// The metrics of each class.
    pub classes: Vec<ClassMetrics>,
}

/// The long-run performance of one class.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ClassMetrics {
    /// The fraction of its arrivals rejected, by the policy or by a capacity.
    pub blocking: f64,
    /// The fraction of its arrivals that abandon.
    pub abandonment: f64,
    /// Completions per unit time.
    pub throughput: f64,
    /// The mean number present.
    pub mean_number: f64,
    /// The mean stay of an admitted customer; `None` if no one is admitted.
    pub mean_sojourn: Option<f64>,
    /// The class's share of the gain. Rewards tied to states belong to no class.
    pub gain: f64,
}

/// How long the customers of one class wait and stay. What does not apply is `None` or empty.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ClassDelays {
    /// The fraction of its arrivals whose service starts within the target wait.
    pub service_level: Option<f64>,
    /// The fraction of its arrivals that complete within the deadline.
    pub on_time: Option<f64>,
    /// The fraction of the admitted whose service does not start at once.
    pub wait_probability: Option<f64>,
    /// The mean wait of the admitted, which ends at service or abandonment.
    pub mean_wait: Option<f64>,
    /// The stay of those who complete, at each probability asked for.
    pub sojourn_quantiles: Vec<f64>,
    /// The wait of those who complete, at each probability asked for.
    pub wait_quantiles: Vec<f64>,
}

/// What happens to one class per unit time.
#[derive(Clone, Copy, Debug, Default)]
pub struct Flows {
    /// Arrivals offered.
    pub offered: f64,
    /// Arrivals that join or are matched at once.
    pub admitted: f64,
    /// Arrivals turned away.
    pub rejected: f64,
    /// Completions.
    pub completed: f64,
    /// Abandonments.
    pub abandoned: f64,
    /// The mean number present.
    pub present: f64,
}

/// Prices the flows; `other_gain` is what states and transitions pay on top.
pub fn metrics_from_flows(
    flows: &[Flows],
    rewards: &Rewards,
    other_gain: f64,
    empty_probability: f64,
) -> Metrics {
    let metrics = |(class, flow): (usize, &Flows)| {
        let amounts = rewards.class(class);
        let earned =
            flow.admitted * amounts.admission_reward + flow.completed * amounts.completion_reward;
        let paid = flow.rejected * amounts.rejection_cost
            + flow.abandoned * amounts.abandonment_cost
            + flow.present * amounts.holding_cost;
        let share = |rate: f64| if flow.offered > 0.0 { rate / flow.offered } else { 0.0 };
        ClassMetrics {
            blocking: share(flow.rejected).min(1.0),
            abandonment: share(flow.abandoned),
            throughput: flow.completed,
            mean_number: flow.present,
            mean_sojourn: (flow.admitted > 0.0).then(|| flow.present / flow.admitted),
            gain: earned - paid + 0.0,
        }
    };
    let classes: Vec<ClassMetrics> = flows.iter().enumerate().map(metrics).collect();
    let gain = classes.iter().map(|class| class.gain).sum::<f64>() + other_gain + 0.0;
    Metrics {
        gain,
        gain_per_arrival: gain / flows.iter().map(|flow| flow.offered).sum::<f64>(),
        empty_probability,
        classes,
    }
}

/// The sum of the sizes of the terms that make up a gain, which sets its rounding error.
pub(crate) fn turnover(flows: &[Flows], rewards: &Rewards) -> f64 {
    let size = |(class, flow): (usize, &Flows)| {
        let amounts = rewards.class(class);
        flow.admitted * (amounts.admission_reward.abs() + amounts.completion_reward.abs())
            + flow.rejected * amounts.rejection_cost.abs()
            + flow.abandoned * amounts.abandonment_cost.abs()
            + flow.present * amounts.holding_cost.abs()
    };
    flows.iter().enumerate().map(size).sum()
}

/// The size of the rewards if every arrival met every amount once. A gain far below it cannot be
/// told from 0, so it sets the absolute tolerance.
pub(crate) fn reward_scale(arrival_rates: &[f64], rewards: &Rewards) -> f64 {
    let every = |&rate: &f64| Flows {
        offered: rate,
        admitted: rate,
        rejected: rate,
        completed: rate,
        abandoned: rate,
        present: 1.0,
    };
    turnover(&arrival_rates.iter().map(every).collect::<Vec<_>>(), rewards)
}
