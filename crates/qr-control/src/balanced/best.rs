//! The best balanced policy.

use qr_core::{ProductForm, Rewards, is_bounded};

use crate::balanced::closure::{Problem, simplify};
use crate::balanced::search::Search;
use crate::balanced::unbounded;
use crate::evaluate::lattice::Lattice;
use crate::metrics::TOLERANCE;
use crate::{BestFound, Error, Policy, Solution};

/// The states times the depth of a truncation whose cut takes about a minute.
const MAX_WORK: f64 = 2e10;
/// The share of the tolerance spent on a shorter description, when that is the aim.
const FOR_FEW_RULES: f64 = 0.6;

/// The best balanced policy, which is deterministic, with its gain proved to 1e-9.
///
/// Among the policies that are as good within the tolerance, one with few rules is returned. An
/// unbounded space is truncated ever deeper until the bounds meet; the policy's rules are then
/// valid on the whole space. The time is close to linear in the number of macrostates.
///
/// # Errors
/// [`Error::NotConverged`] carries the bounds reached, as when the gain of an overloaded system
/// with no holding cost keeps creeping up. [`qr_core::Error::TooLarge`] comes early if no
/// truncation within the limit on macrostates could give a proof.
pub fn best_balanced(model: &dyn ProductForm, rewards: &Rewards) -> Result<Solution, Error> {
    Search::new(model, rewards, TOLERANCE)?.prove()
}

/// As [`best_balanced`], but where no proof is within reach it returns the best policy found, with
/// its exact gain and a proved bound. The effort spent on that depends on size alone. A proof
/// that would take minutes, as with two classes past 3,400 customers, is left to [`best_balanced`].
///
/// ```
/// use qr_core::Rewards;
///
/// // At load 1 with no holding cost, a longer queue is always better, so no policy is best.
/// let queue = qr_models::ProcessorSharing::new([0.5; 3], [1.5; 3], 1)?;
/// let rewards = Rewards::default().with_completion_rewards([1.0; 3]);
/// let found = qr_control::best_balanced_or_bounded(&queue, &rewards)?;
/// assert!(!found.proved && found.solution.metrics.gain > 1.48);
/// assert!(found.solution.gain_bounds.contains(1.5));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// [`qr_core::Error::TooLarge`] if the truncations that are cheap to search are too shallow to
/// hold a good policy.
pub fn best_balanced_or_bounded(
    model: &dyn ProductForm,
    rewards: &Rewards,
) -> Result<BestFound, Error> {
    let mut search = Search::new(model, rewards, TOLERANCE)?;
    search.max_work = MAX_WORK;
    let solution = search.run()?;
    Ok(BestFound { proved: search.is_proved(&solution), solution })
}

/// A balanced policy with few rules, whose gain is within the fraction `shortfall` of the best.
///
/// The exact optimum often has rules for states that hardly ever occur; at a shortfall of 0.001
/// one or two thresholds are usually left. The bounds are then up to `shortfall` apart.
pub fn nearly_best_balanced(
    model: &dyn ProductForm,
    rewards: &Rewards,
    shortfall: f64,
) -> Result<Solution, Error> {
    qr_core::validate::require(
        (TOLERANCE..=0.5).contains(&shortfall),
        "the shortfall allowed",
        shortfall,
        "from 1e-9 to 0.5",
    )?;
    let mut search = Search::new(model, rewards, shortfall)?;
    search.for_simplicity = FOR_FEW_RULES;
    search.prove()
}

impl Search<'_> {
    /// The best found, whether or not its bounds meet.
    pub(crate) fn run(&self) -> Result<Solution, Error> {
        if !is_bounded(self.model.classes(), |x| self.model.contains(x)) {
            return unbounded::search(self);
        }
        let lattice = Lattice::new(self.model, |_| true)?;
        let ((found, mask), states) = (self.cut(&lattice)?, lattice.space.len());
        drop(lattice);
        self.candidate(mask, usize::MAX)?.into_solution(found.upper, states)
    }

    /// The best, with bounds that meet unless there is no upper bound at all.
    fn prove(mut self) -> Result<Solution, Error> {
        self.needs_proof = true;
        let solution = self.run()?;
        let bounds = solution.gain_bounds;
        let met = bounds.upper.is_infinite() || self.is_proved(&solution);
        if met { Ok(solution) } else { Err(Error::NotConverged { bounds }) }
    }
}

impl Lattice<'_> {
    /// A mask with few rules whose mean of `rates` is within `tolerance` of the best, relatively.
    pub fn best_mask(&self, rates: &[f64], tolerance: f64) -> Result<Policy, Error> {
        let problem = Problem { space: &self.space, weights: self.weights(), rewards: rates };
        let found = problem.solve(|gain| 1e-2 * tolerance * gain.abs() + 1e-290)?;
        Ok(simplify(&problem, &found, tolerance * found.gain.abs()).into())
    }
}
