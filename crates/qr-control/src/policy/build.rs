//! The constructors of [`Policy`].

use std::sync::Arc;

use qr_core::FerrersSet;
use qr_core::internal::Microstates;
use qr_core::validate::{require, require_length, require_non_negative, require_positive};
use qr_gate::internal::Mixture;

use super::cum_prod::CumProd;
use super::mask::Mask;
use super::{Kind, Policy, Rows, Steps};
use crate::Error;

pub(crate) fn probabilities(values: &[f64]) -> Result<(), Error> {
    Ok(values.iter().try_for_each(|&value| {
        require((0.0..=1.0).contains(&value), "a probability", value, "from 0 to 1")
    })?)
}

impl Steps {
    fn new(values: &[f64]) -> Result<Self, Error> {
        probabilities(values)?;
        let sums = values.iter().scan(0.0, |sum, probability| {
            *sum += probability.ln();
            Some(*sum)
        });
        Ok(Self {
            probabilities: values.to_vec(),
            ln_products: [0.0].into_iter().chain(sums).collect(),
        })
    }
}

impl Rows {
    fn new(
        classes: usize,
        rows: impl IntoIterator<Item = (Vec<u32>, Vec<f64>)>,
        otherwise: f64,
    ) -> Result<Self, Error> {
        probabilities(&[otherwise])?;
        let mut table = Self { states: Microstates::default(), admit: Vec::new(), otherwise };
        for (k, (state, admit)) in rows.into_iter().enumerate() {
            require_length("a row of probabilities", admit.len(), classes)?;
            probabilities(&admit)?;
            if table.states.insert(&state) != k {
                return Err(Error::DuplicateState { state });
            }
            table.admit.extend(admit);
        }
        Ok(table)
    }
}

/// The number of classes of a list of macrostates, which must agree.
fn classes_of(states: &[impl AsRef<[u32]>]) -> Result<usize, Error> {
    let classes = states.first().map_or(0, |state| state.as_ref().len());
    require(classes > 0, "the number of states or classes", 0.0, "at least 1")?;
    states.iter().try_for_each(|state| require_length("a state", state.as_ref().len(), classes))?;
    Ok(classes)
}

/// The Ferrers set of `states`, and `values` in its order.
fn sorted(states: &[impl AsRef<[u32]>], values: &[f64]) -> Result<(FerrersSet, Vec<f64>), Error> {
    require_length("the list of values", values.len(), states.len())?;
    let space = FerrersSet::from_states(classes_of(states)?, states)?;
    let mut ordered = vec![None; space.len()];
    for (state, &value) in states.iter().map(AsRef::as_ref).zip(values) {
        if space.index_of(state).and_then(|index| ordered[index].replace(value)).is_some() {
            return Err(Error::DuplicateState { state: state.to_vec() });
        }
    }
    Ok((space, ordered.into_iter().flatten().collect()))
}

impl Policy {
    /// Admits everyone for whom there is room.
    pub fn admit_all() -> Self {
        Self::new(Kind::Static(Vec::new()), None)
    }

    /// The *static* policy: admits each class with its own fixed probability.
    pub fn static_probabilities(admit: impl Into<Vec<f64>>) -> Result<Self, Error> {
        let admit = admit.into();
        probabilities(&admit)?;
        let classes = admit.len();
        Ok(Self::new(Kind::Static(admit), Some(classes)))
    }

    /// The *semi-static* policy `Γ(x) = Π_i admit[i]^x_i Π_j pairs[i][j]^(x_i x_j)`.
    pub fn semi_static(
        admit: impl Into<Vec<f64>>,
        pairs: &[impl AsRef<[f64]>],
    ) -> Result<Self, Error> {
        let admit = admit.into();
        let classes = admit.len();
        require(classes > 0, "the number of classes", 0.0, "at least 1")?;
        require_length("the matrix of pairs", pairs.len(), classes)?;
        pairs
            .iter()
            .try_for_each(|row| require_length("a row of pairs", row.as_ref().len(), classes))?;
        let pairs: Vec<f64> = pairs.iter().flat_map(AsRef::as_ref).copied().collect();
        probabilities(&admit).and(probabilities(&pairs))?;
        Ok(Self::new(Kind::SemiStatic { admit, pairs }, Some(classes)))
    }

    /// Admits anyone with probability `admit[number present]`, and no one past the end.
    pub fn size_based(admit: impl AsRef<[f64]>) -> Result<Self, Error> {
        Ok(Self::new(Kind::SizeBased(Steps::new(admit.as_ref())?), None))
    }

    /// Admits class `i` with probability `admit[i][number of class i present]`, and never past the
    /// end. A class with `None` is always admitted.
    pub fn decentralized(admit: &[Option<Vec<f64>>]) -> Result<Self, Error> {
        Self::pairwise(admit, &[])
    }

    /// A [decentralized](Self::decentralized) policy with a further factor for each pair of
    /// classes listed, indexed by the number present of the two together.
    pub fn pairwise(
        admit: &[Option<Vec<f64>>],
        pairs: &[([usize; 2], Vec<f64>)],
    ) -> Result<Self, Error> {
        let own = admit
            .iter()
            .map(|steps| steps.as_deref().map(Steps::new).transpose())
            .collect::<Result<_, _>>()?;
        let pair = |&([i, j], ref steps): &([usize; 2], Vec<f64>)| {
            require(
                i != j && i.max(j) < admit.len(),
                "a class of a pair",
                j as f64,
                "a class other than its partner",
            )?;
            Ok(([i, j], Steps::new(steps)?))
        };
        let pairs = pairs.iter().map(pair).collect::<Result<_, Error>>()?;
        Ok(Self::new(Kind::Pairwise { own, pairs }, Some(admit.len())))
    }

    /// The *deterministic* policy that keeps the system at or below one of the `maximal` states.
    /// A count may be [`UNLIMITED`](Self::UNLIMITED).
    pub fn mask(maximal: &[impl AsRef<[u32]>]) -> Result<Self, Error> {
        let classes = classes_of(maximal)?;
        Ok(Mask::under(
            classes,
            maximal.iter().map(|point| point.as_ref().to_vec()).collect(),
            None,
        )
        .into())
    }

    /// The deterministic policy that never lets the system reach or pass an `excluded` state.
    pub fn excluding(excluded: &[impl AsRef<[u32]>]) -> Result<Self, Error> {
        let classes = classes_of(excluded)?;
        let spares_empty =
            excluded.iter().all(|point| point.as_ref().iter().any(|&count| count > 0));
        require(spares_empty, "the population of an excluded state", 0.0, "at least 1")?;
        Ok(Mask::excluding(
            classes,
            excluded.iter().map(|point| point.as_ref().to_vec()).collect(),
            None,
        )
        .into())
    }

    /// The policy whose balance function is a weighted sum of those of deterministic policies.
    pub fn mixture(masks: &[(Policy, f64)]) -> Result<Self, Error> {
        masks.iter().try_for_each(|(_, weight)| require_positive("a weight", &[*weight]))?;
        Self::mixture_by_ln(
            masks.iter().map(|(policy, weight)| (policy.clone(), weight.ln())).collect(),
        )
    }

    pub(crate) fn mixture_by_ln(masks: Vec<(Policy, f64)>) -> Result<Self, Error> {
        require(!masks.is_empty(), "the number of masks", 0.0, "at least 1")?;
        let known = masks.iter().find_map(|(policy, _)| policy.classes);
        let classes = known.unwrap_or(1);
        let part = |(policy, ln): (Policy, f64)| {
            policy.validate(classes)?;
            match &*policy.kind {
                Kind::Mask(mask) => Ok((mask.clone(), ln)),
                _ if policy.is_admit_all() => Ok((Mask::excluding(classes, Vec::new(), None), ln)),
                _ => Err(Error::Unsupported { needs: "deterministic policies to mix" }),
            }
        };
        let mixture = Mixture::new(masks.into_iter().map(part).collect::<Result<_, _>>()?);
        // Only admit-all is a mask for any number of classes.
        Ok(known.map_or_else(Self::admit_all, |_| Self::new(Kind::Mixture(mixture), known)))
    }

    /// The *cum-prod* policy `Γ(x) = Π_{0 < y ≤ x} ψ(y)`, with ψ given at some states and 1 elsewhere.
    pub fn cum_prod(states: &[impl AsRef<[u32]>], factors: &[f64]) -> Result<Self, Error> {
        Self::cum_prod_with_defaults(classes_of(states)?, states, factors, [1.0; 2])
    }

    /// `defaults` are ψ at the unlisted states on an axis, and off the axes.
    pub(crate) fn cum_prod_with_defaults(
        classes: usize,
        states: &[impl AsRef<[u32]>],
        factors: &[f64],
        defaults: [f64; 2],
    ) -> Result<Self, Error> {
        require_length("the list of factors", factors.len(), states.len())?;
        probabilities(factors).and(probabilities(&defaults))?;
        require_positive("a default factor", &defaults)?;
        let mut seen = Microstates::default();
        if let Some((_, state)) =
            states.iter().enumerate().find(|(k, state)| seen.insert(state.as_ref()) != *k)
        {
            return Err(Error::DuplicateState { state: state.as_ref().to_vec() });
        }
        let listed = states
            .iter()
            .zip(factors)
            .map(|(state, &factor)| (state.as_ref().to_vec(), factor))
            .collect();
        Ok(Self::new(Kind::CumProd(CumProd::new(classes, listed, defaults)), Some(classes)))
    }

    /// The policy whose Γ is proportional to `values` on `states`, a Ferrers set, and 0 elsewhere.
    ///
    /// # Errors
    /// [`Error::Increasing`] if Γ rises; see [`arrival_control_table`](Self::arrival_control_table).
    pub fn balance_table(states: &[impl AsRef<[u32]>], values: &[f64]) -> Result<Self, Error> {
        require_non_negative("a value of the balance function", values)?;
        Self::ln_table(states, &values.iter().map(|value| value.ln()).collect::<Vec<_>>(), false)
    }

    /// As [`balance_table`](Self::balance_table), given `ln Γ`, for values that would underflow.
    pub fn ln_balance_table(
        states: &[impl AsRef<[u32]>],
        ln_values: &[f64],
    ) -> Result<Self, Error> {
        Self::ln_table(states, ln_values, false)
    }

    /// As [`balance_table`](Self::balance_table), for general arrival control: Γ may rise, and the
    /// arrival rate is then multiplied by more than 1, as in load balancing.
    pub fn arrival_control_table(
        states: &[impl AsRef<[u32]>],
        values: &[f64],
    ) -> Result<Self, Error> {
        require_non_negative("a value of the balance function", values)?;
        Self::ln_table(states, &values.iter().map(|value| value.ln()).collect::<Vec<_>>(), true)
    }

    /// The balanced policy fixed by its probabilities along the axis paths, which fill the first
    /// class first, then the second, and so on. `admit[k]` is the probability of the last step of
    /// the path to `states[k]`; the states, with 0, must form a Ferrers set.
    ///
    /// # Errors
    /// [`Error::Increasing`] if a probability off the paths would then be above 1.
    pub fn axis_paths(states: &[impl AsRef<[u32]>], admit: &[f64]) -> Result<Self, Error> {
        let (space, ln_values) = along_axis_paths(states, admit)?;
        Self::from_ln_values(space, ln_values, false)
    }

    pub(crate) fn ln_table(
        states: &[impl AsRef<[u32]>],
        ln_values: &[f64],
        may_increase: bool,
    ) -> Result<Self, Error> {
        let (space, ln_values) = sorted(states, ln_values)?;
        Self::from_ln_values(space, ln_values, may_increase)
    }

    pub(crate) fn from_ln_values(
        space: FerrersSet,
        mut ln_values: Vec<f64>,
        may_increase: bool,
    ) -> Result<Self, Error> {
        let origin = ln_values[0];
        require(
            origin.is_finite(),
            "the balance function at the empty state",
            origin.exp(),
            "finite and positive",
        )?;
        ln_values.iter_mut().for_each(|ln| *ln -= origin);
        check_shape(&space, &ln_values, may_increase)?;
        let classes = space.classes();
        Ok(Self::new(Kind::Table { space, ln_values, may_increase }, Some(classes)))
    }

    /// The admission policy with balance function `balance`, which must be positive at 0 and
    /// non-increasing. The exact methods check that on every state. A decision, and so a
    /// simulation, takes a rise as certain admission.
    pub fn from_balance_function(
        classes: usize,
        balance: impl Fn(&[u32]) -> f64 + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        Self::from_function(classes, balance, false)
    }

    /// General arrival control by `balance`, which may rise. Exact methods need a finite system.
    pub fn from_arrival_control(
        classes: usize,
        balance: impl Fn(&[u32]) -> f64 + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        Self::from_function(classes, balance, true)
    }

    /// The admission policy whose Γ is the complementary distribution function of a random vector.
    pub fn from_ccdf(
        classes: usize,
        ccdf: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        Self::from_balance_function(classes, move |x| {
            ccdf(&x.iter().map(|&count| count.into()).collect::<Vec<_>>())
        })
    }

    fn from_function(
        classes: usize,
        balance: impl Fn(&[u32]) -> f64 + Send + Sync + 'static,
        may_increase: bool,
    ) -> Result<Self, Error> {
        let origin = balance(&vec![0; classes]);
        require_positive("the balance function at the empty state", &[origin])?;
        let ln_value = Arc::new(move |x: &[u32]| (balance(x) / origin).ln());
        Ok(Self::new(Kind::Function { ln_value, may_increase }, Some(classes)))
    }

    /// Any policy, balanced or not, given `rule(counts, class)`, the admission probability.
    pub fn from_rule(rule: impl Fn(&[u32], usize) -> f64 + Send + Sync + 'static) -> Self {
        Self::new(Kind::Rule(Arc::new(rule)), None)
    }

    /// Any policy, given each class's admission probability in some macrostates, and one
    /// probability for all the others.
    pub fn admission_table(
        classes: usize,
        rows: impl IntoIterator<Item = (Vec<u32>, Vec<f64>)>,
        otherwise: f64,
    ) -> Result<Self, Error> {
        require(classes > 0, "the number of classes", 0.0, "at least 1")?;
        let rows = Rows::new(classes, rows, otherwise)?;
        (0..rows.states.len())
            .try_for_each(|row| require_length("a state", rows.states.state(row).len(), classes))?;
        Ok(Self::new(Kind::ByMacrostate(rows), Some(classes)))
    }

    /// As [`admission_table`](Self::admission_table), by microstate.
    pub fn microstate_table(
        classes: usize,
        rows: impl IntoIterator<Item = (Vec<u32>, Vec<f64>)>,
        otherwise: f64,
    ) -> Result<Self, Error> {
        require(classes > 0, "the number of classes", 0.0, "at least 1")?;
        Ok(Self::new(Kind::ByMicrostate(Rows::new(classes, rows, otherwise)?), Some(classes)))
    }
}

/// The Ferrers set of `states` and 0, and `ln Γ` on it.
pub(super) fn along_axis_paths(
    states: &[impl AsRef<[u32]>],
    admit: &[f64],
) -> Result<(FerrersSet, Vec<f64>), Error> {
    probabilities(admit)?;
    let empty = vec![0; classes_of(states)?];
    let states: Vec<&[u32]> = states.iter().map(AsRef::as_ref).chain([empty.as_slice()]).collect();
    let (space, mut values) = sorted(&states, &[admit, &[1.0]].concat())?;
    for index in 0..space.len() {
        values[index] = values[index].ln()
            + space.lower_neighbours(index).last().map_or(0.0, |(_, below)| values[below]);
    }
    Ok((space, values))
}

/// Checks that `ln Γ` is a number, that its support is a Ferrers set, and that it does not rise
/// unless it may.
pub(crate) fn check_shape(
    space: &FerrersSet,
    ln_values: &[f64],
    may_increase: bool,
) -> Result<(), Error> {
    for (index, &ln) in ln_values.iter().enumerate() {
        require(
            ln < f64::INFINITY,
            "a value of the balance function",
            ln,
            "finite and at least 0",
        )?;
        let rises = |&(_, below): &(usize, usize)| {
            ln > ln_values[below]
                && (ln_values[below] == f64::NEG_INFINITY
                    || !may_increase && ln - ln_values[below] > 1e-12 * (1.0 + ln.abs()))
        };
        if let Some((_, below)) = space.lower_neighbours(index).find(rises) {
            return Err(Error::Increasing {
                counts: space.state(index).to_vec(),
                below: space.state(below).to_vec(),
            });
        }
    }
    Ok(())
}
