//! Balance functions as mixtures of masks.

use qr_core::validate::require_length;
use qr_core::{FerrersSet, Weight};

use crate::policy::check_shape;
use crate::{Error, Policy};

/// Which of the paper's two polytopes a balance function is scaled into.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Normalization<'a> {
    /// `Γ(0) = 1`. The vertices are the indicators `1_A`.
    AtOrigin,
    /// `Σ Γ w = 1`, for these weights. The vertices are `1_A / Σ_A w`, and the coefficients mix
    /// the masks' stationary distributions.
    Probability(&'a [Weight]),
}

/// Writes the balance function of an admission policy on `space` as a convex combination of
/// vertices: at most one nested mask for each state, largest first, each with its coefficient.
///
/// ```
/// use qr_control::{Normalization, Policy, decompose};
/// use qr_core::FerrersSet;
///
/// let (space, policy) = (FerrersSet::from_maximal(1, &[[2]])?, Policy::size_based([1.0, 0.25])?);
/// let parts = decompose(&space, &policy, Normalization::AtOrigin)?;
/// assert_eq!(parts.iter().map(|(mask, share)| (mask.len(), *share)).collect::<Vec<_>>(), [(3, 0.25), (2, 0.75)]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn decompose(
    space: &FerrersSet,
    policy: &Policy,
    normalization: Normalization<'_>,
) -> Result<Vec<(FerrersSet, f64)>, Error> {
    policy.validate(space.classes())?;
    if !policy.is_balanced() {
        return Err(Error::Unsupported { needs: "a balanced policy" });
    }
    let mut ln_values: Vec<f64> = space.states().map(|x| policy.ln_value(x)).collect();
    check_shape(space, &ln_values, false)?;
    // Level sets must be Ferrers sets exactly, so undo any rise by rounding.
    for index in 0..space.len() {
        ln_values[index] = space
            .lower_neighbours(index)
            .fold(ln_values[index], |ln, (_, below)| ln.min(ln_values[below]));
    }
    let mut heights: Vec<f64> = ln_values.iter().copied().filter(|ln| ln.is_finite()).collect();
    heights.sort_by(f64::total_cmp);
    heights.dedup();
    let (mut parts, mut floor) = (Vec::new(), Weight::ZERO);
    for height in heights {
        let mask = FerrersSet::new(space.classes(), |x| {
            space.index_of(x).is_some_and(|index| ln_values[index] >= height)
        })?;
        let mut share =
            Weight::from_ln(height) - std::mem::replace(&mut floor, Weight::from_ln(height));
        if let Normalization::Probability(weights) = normalization {
            require_length("the list of weights", weights.len(), space.len())?;
            share = share
                * weights
                    .iter()
                    .zip(&ln_values)
                    .filter(|&(_, &ln)| ln >= height)
                    .map(|(&weight, _)| weight)
                    .sum::<Weight>();
        }
        parts.push((mask, share));
    }
    let sum = parts.iter().map(|&(_, share)| share).sum();
    Ok(parts.into_iter().map(|(mask, share)| (mask, share.over(sum))).collect())
}
