//! The exact gradient of the gain, and ascent on it.

pub(crate) mod family;

use std::collections::VecDeque;

use nalgebra::DVector;
use qr_core::{ProductForm, Rewards};

use crate::evaluate::settle::{Depth, StationaryLaw};
use crate::{Error, Family};

const MAX_STEPS: usize = 2_000;
/// The past steps from which curvature is estimated.
const MEMORY: usize = 20;
/// The most that one step moves a parameter. Longer steps land where the sigmoids are flat.
const MAX_MOVE: f64 = 1.0;

/// The gain per unit time at some parameters, and its gradient.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gradient {
    /// The gain.
    pub gain: f64,
    /// Its derivative in each parameter.
    pub partials: Vec<f64>,
}

/// The exact gradient of the gain: the stationary covariance of the reward rate and `∇ ln Γ`.
/// An unbounded space is truncated as in [`evaluate`](crate::evaluate). A family that
/// [grows](Family::grow) gets a derivative for each parameter that it has so far.
pub fn gradient(
    model: &dyn ProductForm,
    rewards: &Rewards,
    family: &impl Family,
) -> Result<Gradient, Error> {
    let law = law_under(model, rewards, family)?;
    let rates = law.lattice.reward_rates(rewards)?;
    let gain: f64 =
        rates.iter().enumerate().map(|(index, rate)| law.probability(index) * rate).sum();
    let mut partials = vec![0.0; family.parameters().len()];
    for (index, x) in law.lattice.space.states().enumerate() {
        let excess = law.probability(index) * (rates[index] - gain);
        family.score(x, |parameter, score| partials[parameter] += excess * score);
    }
    Ok(Gradient { gain, partials })
}

fn law_under<'a>(
    model: &'a dyn ProductForm,
    rewards: &Rewards,
    family: &impl Family,
) -> Result<StationaryLaw<'a>, Error> {
    let depth = Depth { exact_tail_suffices: false, ..Depth::METRICS };
    StationaryLaw::new(model, rewards, &family.policy()?, depth)
}

/// Climbs the exact gradient by L-BFGS until the gain stops rising, and leaves `family` there.
///
/// The result is a local maximum; [`best_balanced`](crate::best_balanced) bounds what any family
/// can reach. The family first [grows](Family::grow) over the states that its policy reaches.
///
/// ```
/// use qr_control::{Family, StaticFamily, ascend};
/// use qr_core::Rewards;
///
/// // M/M/1 with reward 4 and holding cost 1: the best admitted rate is 1/2, for a gain of 1.
/// let queue = qr_models::ProcessorSharing::new([0.8], [1.0], 1)?;
/// let rewards = Rewards::default().with_admission_rewards([4.0]).with_holding_costs([1.0]);
/// let mut family = StaticFamily::new(1, 0.0);
/// assert!((ascend(&queue, &rewards, &mut family)?.gain - 1.0).abs() < 1e-9);
/// assert!((family.admission_probability(&[0], 0) - 0.625).abs() < 1e-4);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn ascend<F: Family>(
    model: &dyn ProductForm,
    rewards: &Rewards,
    family: &mut F,
) -> Result<Gradient, Error> {
    let space = law_under(model, rewards, family)?.lattice.space;
    for (x, class) in space.states().flat_map(|x| (0..x.len()).map(move |class| (x, class))) {
        if crate::policy::with_one_more(x, class, |next| space.index_of(next).is_some()) {
            family.grow(x, class)?;
        }
    }
    let place = |family: &mut F, theta: &DVector<f64>| {
        theta.iter().enumerate().for_each(|(index, &value)| family.set_parameter(index, value))
    };
    let slope = |at: &Gradient| DVector::from_column_slice(&at.partials);
    let (mut theta, mut here) =
        (DVector::from_column_slice(family.parameters()), gradient(model, rewards, family)?);
    let mut history: VecDeque<(DVector<f64>, DVector<f64>)> = VecDeque::new();
    for _ in 0..MAX_STEPS {
        let mut step = direction(slope(&here), &history);
        step *= if history.is_empty() || step.amax() > MAX_MOVE {
            MAX_MOVE / step.amax().max(1e-300)
        } else {
            1.0
        };
        let higher = (0..30).find_map(|_| {
            place(family, &(&theta + &step));
            // A step into instability is merely too long.
            let there = gradient(model, rewards, family)
                .ok()
                .filter(|there| there.gain - here.gain > 1e-13 * here.gain.abs());
            step *= if there.is_some() { 1.0 } else { 0.5 };
            there
        });
        qr_core::checkpoint()?;
        match higher {
            Some(there) => {
                let change = slope(&here) - slope(&there);
                (theta, here) = (theta + &step, there);
                if step.dot(&change) > 0.0 {
                    history.truncate(MEMORY - 1);
                    history.push_front((step, change));
                }
            }
            None if history.is_empty() => break,
            None => history.clear(),
        }
    }
    place(family, &theta);
    Ok(here)
}

/// The gradient times the inverse curvature that `history`, newest first, implies.
fn direction(
    mut vector: DVector<f64>,
    history: &VecDeque<(DVector<f64>, DVector<f64>)>,
) -> DVector<f64> {
    let mut shares = Vec::new();
    for (step, change) in history {
        shares.push(step.dot(&vector) / step.dot(change));
        vector -= change * shares[shares.len() - 1];
    }
    vector *= history.front().map_or(1.0, |(step, change)| step.dot(change) / change.dot(change));
    for ((step, change), share) in history.iter().zip(shares).rev() {
        vector += step * (share - change.dot(&vector) / step.dot(change));
    }
    vector
}
