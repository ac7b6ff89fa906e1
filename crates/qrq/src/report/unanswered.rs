//! What was proved on the way to no answer.

use qr_control::Error::{Infeasible, LimitsNotMet, NotConverged};
use qr_core::Fraction;
use serde::Serialize;

use super::stamped;
use crate::Error;
use crate::results::{Bound, Bounds, ends};

#[derive(Default, Serialize)]
struct Unanswered<'a> {
    gain: (),
    reason: String,
    #[serde(serialize_with = "ends", skip_serializing_if = "Option::is_none")]
    gain_bounds: Option<Bounds>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    conflict: Vec<Conflicting<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    excess: Option<f64>,
}

#[derive(Serialize)]
struct Conflicting<'a> {
    class: &'a str,
    #[serde(flatten)]
    bound: Bound,
    #[serde(skip_serializing_if = "Option::is_none")]
    least_blocking: Option<f64>,
    attainable: f64,
}

impl Error {
    /// What `solve` proved before it gave up, as its JSON with a `gain` of `null`: the limits that
    /// conflict, or the bounds reached.
    pub fn to_json(&self) -> Option<String> {
        let mut unanswered = Unanswered { reason: self.reason(), ..Unanswered::default() };
        if self.unmet_limits() == Some(crate::results::Method::Simulation) {
            return Some(stamped(&unanswered));
        }
        match self.facts()? {
            // The bounds on another gain are not those asked for.
            NotConverged { bounds, .. } => {
                unanswered.gain_bounds = self.part().is_none().then_some(*bounds)
            }
            LimitsNotMet { excess, .. } => unanswered.excess = Some(*excess),
            Infeasible(conflict) => {
                let entry = |(k, &class): (usize, &usize)| Conflicting {
                    class: &self.class_names()[class],
                    bound: Bound::new(conflict.fractions()[k], conflict.limits()[k]),
                    attainable: conflict.attainable()[k],
                    least_blocking: (conflict.fractions()[k] == Fraction::Blocking)
                        .then(|| conflict.least_blocking[k]),
                };
                unanswered.conflict = conflict.classes.iter().enumerate().map(entry).collect();
                unanswered.excess = Some(conflict.excess);
            }
            _ => return None,
        }
        Some(stamped(&unanswered))
    }
}
