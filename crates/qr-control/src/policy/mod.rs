//! Admission policies of every kind.

mod bind;
mod build;
mod caps;
mod cum_prod;
pub(crate) mod mask;
mod read;
pub(crate) mod reservation;
mod words;
mod write;

use std::sync::Arc;

use qr_core::internal::Microstates;
use qr_core::validate::require_length;
use qr_core::{FerrersSet, total};
pub(crate) use qr_gate::internal::with_one_more;
use qr_gate::internal::{Mixture, balance_ratio};
pub use read::MAX_POLICY_BYTES;

use crate::Error;
pub(crate) use build::{check_shape, probabilities};
pub use caps::Caps;
use cum_prod::CumProd;
use mask::Mask;
use reservation::{Gate, Reservation};

type OfCounts = dyn Fn(&[u32]) -> f64 + Send + Sync;
type OfArrival = dyn Fn(&[u32], usize) -> f64 + Send + Sync;

/// Admission probabilities ψ(0), ψ(1), …, and 0 past the end.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Steps {
    probabilities: Vec<f64>,
    /// `ln_products[k]` is the logarithm of the product of the first `k`.
    ln_products: Vec<f64>,
}

impl Steps {
    fn at(&self, count: u64) -> f64 {
        self.probabilities.get(count as usize).copied().unwrap_or(0.0)
    }

    fn ln_product(&self, count: u64) -> f64 {
        self.ln_products.get(count as usize).copied().unwrap_or(f64::NEG_INFINITY)
    }
}

/// Admission probabilities listed by state.
#[derive(Clone, Debug)]
pub(crate) struct Rows {
    states: Microstates,
    admit: Vec<f64>,
    otherwise: f64,
}

impl Rows {
    fn at(&self, state: &[u32], class: usize) -> f64 {
        self.states.index_of(state).map_or(self.otherwise, |row| {
            self.admit[row * (self.admit.len() / self.states.len()) + class]
        })
    }
}

#[derive(Clone)]
pub(crate) enum Kind {
    /// Classes past the end are always admitted.
    Static(Vec<f64>),
    /// `pairs[i n + j]` is the factor for each pair of customers of classes `i` and `j`.
    SemiStatic {
        admit: Vec<f64>,
        pairs: Vec<f64>,
    },
    SizeBased(Steps),
    /// Decentralized if there is no pair.
    Pairwise {
        own: Vec<Option<Steps>>,
        pairs: Vec<([usize; 2], Steps)>,
    },
    Mask(Mask),
    Mixture(Mixture),
    CumProd(CumProd),
    Table {
        space: FerrersSet,
        ln_values: Vec<f64>,
        may_increase: bool,
    },
    Function {
        ln_value: Arc<OfCounts>,
        may_increase: bool,
    },
    Reservation(Reservation),
    ByMacrostate(Rows),
    ByMicrostate(Rows),
    Rule(Arc<OfArrival>),
}

/// A policy γ: the probability of admitting each class in each state.
///
/// A policy is *balanced* if `γ_i(x) = Γ(x + e_i) / Γ(x)` for some balance function Γ. Most
/// constructors give balanced policies; those of [`reservation`](Self::reservation),
/// [`from_rule`](Self::from_rule),
/// [`admission_table`](Self::admission_table) and [`microstate_table`](Self::microstate_table)
/// need not be. A policy is cheap to clone, and is `Send + Sync`.
///
/// ```
/// use qr_control::Policy;
///
/// let policy = Policy::from_toml("kind = 'mask'\nmaximal = [[3, 1], [inf, 0]]", &["a", "b"])?;
/// assert_eq!(policy.admission_probability(&[3, 0], 1), 1.0);
/// assert_eq!(policy.admission_probability(&[4, 0], 1), 0.0);
/// # Ok::<(), qr_core::InputError>(())
/// ```
#[derive(Clone)]
pub struct Policy {
    kind: Arc<Kind>,
    /// The number of classes, if the policy is tied to one.
    classes: Option<usize>,
}

impl Policy {
    /// Stands for "no limit" in the maximal points of a [`mask`](Self::mask).
    pub const UNLIMITED: u32 = u32::MAX;

    pub(crate) fn new(kind: Kind, classes: Option<usize>) -> Self {
        Self { kind: Arc::new(kind), classes }
    }

    /// The probability of admitting `class` when `counts` customers are present.
    ///
    /// It does not allocate (up to 512 classes) and does not know the system's capacities. A
    /// balanced policy admits no one from a state that it would never have allowed. Under general
    /// arrival control the result may be above 1.
    ///
    /// # Panics
    /// If `counts` or `class` do not suit the policy's classes, or if the policy
    /// [depends on microstates](Self::depends_on_microstates).
    #[inline]
    pub fn admission_probability(&self, counts: &[u32], class: usize) -> f64 {
        assert!(
            class < counts.len() && self.classes.is_none_or(|classes| classes == counts.len()),
            "give one count for each class of the policy"
        );
        match &*self.kind {
            Kind::Static(admit) => admit.get(class).copied().unwrap_or(1.0),
            Kind::SemiStatic { admit, pairs } => admit[class] * crowding(pairs, counts, class),
            Kind::SizeBased(steps) => steps.at(total(counts)),
            Kind::Pairwise { own, pairs } => {
                let shared = pairs
                    .iter()
                    .filter(|(pair, _)| pair.contains(&class))
                    .map(|&([i, j], ref steps)| steps.at(total(&[counts[i], counts[j]])));
                own[class].as_ref().map_or(1.0, |steps| steps.at(counts[class].into()))
                    * shared.product::<f64>()
            }
            Kind::Mask(mask) => mask.admission_probability(counts, class),
            Kind::Mixture(mixture) => mixture.admission_probability(counts, class),
            Kind::Reservation(reservation) => reservation.admission_probability(counts, class),
            Kind::ByMacrostate(rows) => rows.at(counts, class),
            Kind::ByMicrostate(_) => {
                panic!("this policy needs the microstate: use `admission_probability_in`")
            }
            Kind::Rule(rule) => rule(counts, class),
            Kind::CumProd(_) | Kind::Table { .. } | Kind::Function { .. } => {
                let ratio = balance_ratio(counts, class, |x| self.ln_value(x));
                if self.is_admission_control() { ratio.min(1.0) } else { ratio }
            }
        }
    }

    /// As [`admission_probability`](Self::admission_probability), for a policy of any kind.
    #[inline]
    pub fn admission_probability_in(
        &self,
        microstate: &[u32],
        counts: &[u32],
        class: usize,
    ) -> f64 {
        match &*self.kind {
            Kind::ByMicrostate(rows) => rows.at(microstate, class),
            _ => self.admission_probability(counts, class),
        }
    }

    /// Whether the policy is balanced by construction. [`check_balanced`](crate::check_balanced)
    /// decides for the others.
    pub fn is_balanced(&self) -> bool {
        !matches!(
            *self.kind,
            Kind::Reservation(_) | Kind::ByMacrostate(_) | Kind::ByMicrostate(_) | Kind::Rule(_)
        )
    }

    /// Whether the policy looks at more than the counts.
    #[inline]
    pub fn depends_on_microstates(&self) -> bool {
        matches!(*self.kind, Kind::ByMicrostate(_))
    }

    /// False under general arrival control, where a policy may raise an arrival rate.
    #[inline]
    pub fn is_admission_control(&self) -> bool {
        !matches!(
            *self.kind,
            Kind::Table { may_increase: true, .. } | Kind::Function { may_increase: true, .. }
        )
    }

    /// `ln Γ(counts)`, with `Γ(0) = 1` and −∞ outside the support; `None` unless
    /// [balanced](Self::is_balanced).
    ///
    /// # Panics
    /// If `counts` does not suit the policy's classes.
    pub fn ln_balance(&self, counts: &[u32]) -> Option<f64> {
        assert!(self.validate(counts.len()).is_ok(), "give one count for each class of the policy");
        self.is_balanced().then(|| self.ln_value(counts))
    }

    /// Checks that the policy suits a system with this many classes.
    pub fn validate(&self, classes: usize) -> Result<(), Error> {
        Ok(require_length(
            "the policy's list of classes",
            self.classes.unwrap_or(classes),
            classes,
        )?)
    }

    /// Why the system has no steady state under this policy, if that can be proved.
    pub fn overload(&self, model: &dyn qr_core::ProductForm) -> Option<qr_core::Overload> {
        self.validate(model.classes()).ok()?;
        if let Some(Reservation { gates, .. }) = self.as_reservation() {
            let far: Vec<f64> = gates.iter().map(|gate| f64::from(*gate == Gate::OPEN)).collect();
            return model.overload(&far, &|_| true);
        }
        // These two kinds keep Γ constant along every direction in which they set no limit.
        let flat = matches!(*self.kind, Kind::Pairwise { .. } | Kind::Mixture(_))
            .then(|| vec![1.0; model.classes()]);
        model.overload(&self.thinning(model.classes()).or(flat)?, &|x| self.supports(x))
    }

    /// Whether `Γ(counts) > 0`.
    #[inline]
    pub(crate) fn supports(&self, counts: &[u32]) -> bool {
        match &*self.kind {
            Kind::Mask(mask) => mask.contains(counts),
            Kind::Static(admit) => admit
                .iter()
                .zip(counts)
                .all(|(&probability, &count)| probability > 0.0 || count == 0),
            // A user's Γ may underflow far out, which is no sign of a finite support.
            Kind::Function { .. } if counts.contains(&qr_core::FAR) => true,
            _ => self.ln_value(counts) > f64::NEG_INFINITY,
        }
    }

    /// Each class's admission probability, if it is the same throughout the support.
    pub(crate) fn thinning(&self, classes: usize) -> Option<Vec<f64>> {
        match &*self.kind {
            Kind::Static(admit) => {
                Some((0..classes).map(|class| admit.get(class).copied().unwrap_or(1.0)).collect())
            }
            Kind::Mask(_) => Some(vec![1.0; classes]),
            _ => None,
        }
    }

    /// The probabilities by the number present, if the policy is size-based.
    pub(crate) fn by_size(&self) -> Option<&[f64]> {
        if let Kind::SizeBased(steps) = &*self.kind { Some(&steps.probabilities) } else { None }
    }

    /// Pairs of `ln C` and α such that `Γ(x) ≤ C Π α_i^x_i` everywhere, for use around `level`.
    pub(crate) fn envelopes(&self, level: u32) -> Vec<(f64, Vec<f64>)> {
        match &*self.kind {
            // x² ≥ 2 m x − m², for any m.
            Kind::SemiStatic { admit, pairs } => {
                let own = |class: usize, m: f64| {
                    pairs[class * (admit.len() + 1)].max(1e-9f64.powf(1.0 / m))
                };
                let tangent = |m: f64| {
                    let ln_factor = (0..admit.len()).map(|class| -m * m * own(class, m).ln()).sum();
                    (
                        ln_factor,
                        admit
                            .iter()
                            .enumerate()
                            .map(|(class, admit)| admit * own(class, m).powf(2.0 * m))
                            .collect(),
                    )
                };
                (0..16)
                    .map(|power| 4f64.powi(power))
                    .take_while(|&m| m <= level.into())
                    .map(tangent)
                    .collect()
            }
            Kind::CumProd(factors) => {
                let on_axes = factors
                    .listed
                    .iter()
                    .filter(|(y, _)| y.iter().filter(|&&count| count > 0).count() == 1);
                let ln_factor =
                    on_axes.map(|(_, factor)| (factor / factors.defaults[0]).ln().max(0.0)).sum();
                vec![(ln_factor, vec![factors.defaults[0]; self.classes.unwrap_or(0)])]
            }
            _ => Vec::new(),
        }
    }

    pub(crate) fn ln_value(&self, x: &[u32]) -> f64 {
        let thinned = |admit: &[f64]| {
            admit
                .iter()
                .zip(x)
                .map(|(&probability, &count)| ln_power(probability, count.into()))
                .sum::<f64>()
        };
        match &*self.kind {
            Kind::Static(admit) => thinned(admit),
            Kind::SemiStatic { admit, pairs } => {
                let pair = |(k, &factor)| {
                    ln_power(factor, f64::from(x[k / x.len()]) * f64::from(x[k % x.len()]))
                };
                thinned(admit) + pairs.iter().enumerate().map(pair).sum::<f64>()
            }
            Kind::SizeBased(steps) => steps.ln_product(total(x)),
            Kind::Pairwise { own, pairs } => {
                let own = own
                    .iter()
                    .zip(x)
                    .filter_map(|(steps, &count)| Some(steps.as_ref()?.ln_product(count.into())));
                own.chain(
                    pairs.iter().map(|&([i, j], ref steps)| steps.ln_product(total(&[x[i], x[j]]))),
                )
                .sum()
            }
            Kind::Mask(mask) => {
                if mask.contains(x) {
                    0.0
                } else {
                    f64::NEG_INFINITY
                }
            }
            Kind::Mixture(mixture) => mixture.ln_value(x),
            Kind::CumProd(factors) => factors.ln_value(x),
            Kind::Table { space, ln_values, .. } => {
                space.index_of(x).map_or(f64::NEG_INFINITY, |index| ln_values[index])
            }
            Kind::Function { ln_value, .. } => ln_value(x),
            Kind::Reservation(_)
            | Kind::ByMacrostate(_)
            | Kind::ByMicrostate(_)
            | Kind::Rule(_) => 0.0,
        }
    }
}

impl std::fmt::Debug for Policy {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Policy")
            .field("kind", &self.kind_name())
            .field("classes", &self.classes)
            .finish_non_exhaustive()
    }
}

/// The factor by which the customers present lower a semi-static admission probability.
#[inline]
pub(crate) fn crowding(pairs: &[f64], counts: &[u32], class: usize) -> f64 {
    let n = counts.len();
    let factor = |(other, &count): (usize, &u32)| {
        (pairs[class * n + other] * pairs[other * n + class]).powi(count as i32)
    };
    pairs[class * n + class] * counts.iter().enumerate().map(factor).product::<f64>()
}

/// `ln(base^exponent)`, with `0^0 = 1`.
fn ln_power(base: f64, exponent: f64) -> f64 {
    if exponent == 0.0 || base == 1.0 { 0.0 } else { exponent * base.ln() }
}
