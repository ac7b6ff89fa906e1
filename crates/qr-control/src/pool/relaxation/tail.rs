//! A bound on what the levels past a truncation can add to the recursion.
//!
//! Past the truncation, `V` is taken to be a line, flat unless customers earn by staying. It must
//! satisfy `V(m) ≥ −g + Σ max(0, ν r + a b V(m + b) / s)` at every such level. The right side is
//! convex in `1 / s`, in which `r` is affine once the servers are busy, so a few levels decide it.

use qr_core::Discipline;

use crate::constrained::Costs;
use crate::pool::law::levels::Prospect;
use crate::pool::problem::Problem;

/// A fixed point is accepted once it is this near, for each unit of the size of its terms.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// For each class at one level, `ν r` and the factor `a b / s` on the value that follows.
type Terms = Vec<(f64, f64)>;

pub(super) struct Tail {
    extremes: Vec<Terms>,
}

impl Tail {
    /// The tail from level `first` on; `None` if the gain may grow without limit there.
    pub(super) fn from(problem: &Problem<'_>, costs: &Costs, first: usize) -> Option<Self> {
        let pool = &problem.pool;
        let open = || (0..pool.classes()).filter(|&class| pool.max()[class] != Some(0));
        let units = |class: usize| pool.loads()[class] * f64::from(pool.widths()[class]);
        let (near, near_speed) = (Prospect::at(pool, first + 1), pool.speed(first as u32 + 1));

        // Waits only grow with the level, so the chances of being in time are greatest at the first.
        let refund = |class: usize| {
            let worth = problem.worths(costs, class, first + 1)[first];
            let refund = worth - problem.worth_if_late(costs, class, near);
            let lost = costs.late[class].min(0.0) * pool.arrival_rates()[class];
            let falls = problem.is_first_come() && lost < 0.0;
            if falls { refund - lost * problem.on_time(class, first + 1)[first] } else { refund }
        };
        let growth = |class: usize| {
            let slope = -costs.rewards.class(class).holding_cost * units(class) / pool.top_speed();
            (
                if near_speed == pool.top_speed() { slope } else { slope.max(0.0) },
                units(class) / near_speed,
            )
        };
        let slope = least_solution(&[open().map(growth).collect()], 0.0)?;
        let extra: Vec<f64> = open().map(|k| refund(k) + slope * units(k) / near_speed).collect();

        let terms = |(prospect, speed): (Prospect, f64)| -> Terms {
            let term = |(class, extra): (usize, &f64)| {
                (problem.worth_if_late(costs, class, prospect) + extra, units(class) / speed)
            };
            open().zip(&extra).map(term).collect()
        };
        let farthest = match pool.discipline() {
            Discipline::FirstCome { servers, abandonment_rate, .. } if abandonment_rate > 0.0 => {
                let gives_up =
                    Prospect { completes: 0.0, abandons: 1.0, stay: 1.0 / abandonment_rate };
                vec![(near, near_speed.max(pool.speed(servers))), (gives_up, f64::INFINITY)]
            }
            _ => vec![(near, pool.top_speed())],
        };
        Some(Self {
            extremes: [(near, near_speed)].into_iter().chain(farthest).map(terms).collect(),
        })
    }

    /// `V` at the first level of the tail, for a trial gain; infinite if no line will do.
    pub(super) fn value(&self, gain: f64) -> f64 {
        least_solution(&self.extremes, gain).unwrap_or(f64::INFINITY)
    }
}

/// The least `v` with `v ≥ −gain + Σ max(0, worth + factor × v)` for each list of terms. The right
/// side is convex and piecewise linear, so Newton's method climbs to it a piece at a time.
fn least_solution(extremes: &[Terms], gain: f64) -> Option<f64> {
    let mut value = -gain;
    for _ in 0..extremes.iter().map(|terms| terms.len() + 2).sum() {
        let tangent = |terms: &Terms| {
            let active = terms.iter().filter(|(worth, factor)| worth + factor * value > 0.0);
            active.fold((-gain, 0.0), |(sum, slope), (worth, factor)| {
                (sum + worth + factor * value, slope + factor)
            })
        };
        let (needed, slope) = extremes.iter().map(tangent).max_by(|a, b| a.0.total_cmp(&b.0))?;
        if needed - value <= ROUNDING * (gain.abs() + value.abs()) * (1.0 + slope).min(2.0) {
            return Some(value);
        }
        if slope >= 1.0 {
            return None;
        }
        value += (needed - value) / (1.0 - slope);
    }
    None
}
