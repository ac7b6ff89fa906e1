//! The masks that a search has evaluated exactly, and the work that it has left.

use qr_core::effort;
use qr_core::internal::count_up_to;
use qr_core::{Weight, is_bounded};

use crate::balanced::by_class::WeighedMask;
use crate::constrained::Mixed;
use crate::delay::best::terms::Terms;
use crate::evaluate::evaluate_balanced;
use crate::{ClassMetrics, Error, Evaluation, Policy, evaluate, pool};

/// The visits to states and transitions that a whole search may take: several seconds.
const BUDGET: f64 = 4e9;
/// A mask that takes more than this share of the budget is as large as a search can afford.
const LARGE: f64 = 0.02;
const MAX_MASKS: usize = 2_000;
/// The most macrostates in a mask.
const MAX_STATES: usize = 1_000_000;
/// Weighing a state takes about as long as this many visits for each class.
const VISITS_PER_STATE: f64 = 40.0;

pub(super) fn too_large() -> Error {
    qr_core::Error::too_large(
        "macrostates, or steps through them, for one policy of a search",
        MAX_STATES,
    )
    .into()
}

pub(super) struct Candidates<'a> {
    pub(super) terms: &'a Terms<'a>,
    pub(super) masks: Vec<Mixed>,
    /// The work that each mask took.
    visits: Vec<f64>,
    spent: f64,
}

impl<'a> Candidates<'a> {
    pub(super) fn new(terms: &'a Terms<'a>) -> Self {
        Self { terms, masks: Vec::new(), visits: Vec::new(), spent: 0.0 }
    }

    pub(super) fn is_spent(&self) -> bool {
        self.masks.len() >= MAX_MASKS || self.spent > BUDGET || effort::should_settle()
    }

    pub(super) fn is_large(&self, number: usize) -> bool {
        self.visits[number] > LARGE * BUDGET
    }

    /// The number of `mask`, or of an earlier one that does the same. `None` if it cannot be
    /// evaluated, or if the budget is spent.
    pub(super) fn offer(&mut self, mask: Policy) -> Result<Option<usize>, Error> {
        match self.add(mask) {
            Err(
                Error::Core(qr_core::Error::TooLarge { .. } | qr_core::Error::Unstable(_))
                | Error::NoExactDelays { .. }
                | Error::TailUnknown { .. },
            ) => Ok(None),
            other => other,
        }
    }

    fn add(&mut self, mask: Policy) -> Result<Option<usize>, Error> {
        qr_core::checkpoint()?;
        if self.is_spent() {
            return Ok(None);
        }
        let (evaluation, weighing) = self.evaluate(&mask)?;
        self.spent += weighing;
        let occupancy = |class: &ClassMetrics| (class.blocking, class.mean_number);
        let same = |known: &Mixed| {
            let known = known.evaluation.metrics.classes.iter().map(occupancy);
            known.eq(evaluation.metrics.classes.iter().map(occupancy))
        };
        if let Some(number) = self.masks.iter().position(same) {
            return Ok(Some(number));
        }
        let (assessed, visits) = self.terms.assess(mask, evaluation)?;
        self.masks.push(assessed);
        self.visits.push(weighing + visits);
        self.spent += visits;
        tracing::info!("searching masks: {} evaluated", self.masks.len());
        Ok(Some(self.masks.len() - 1))
    }

    /// The evaluation before late costs, and the work that it took.
    fn evaluate(&self, mask: &Policy) -> Result<(Evaluation, f64), Error> {
        let Terms { model, rewards, .. } = *self.terms;
        let evaluation = if pool::can_evaluate(model, rewards, mask) {
            evaluate(model, rewards, mask)?
        } else {
            let kept = |x: &[u32]| mask.supports(x) && model.contains(x);
            if is_bounded(model.classes(), kept) {
                count_up_to(model.classes(), &kept, MAX_STATES).ok_or(too_large())?;
            }
            evaluate_balanced(model, rewards, mask, MAX_STATES / 10)?.0
        };
        let visits = VISITS_PER_STATE * (evaluation.states * model.classes()) as f64;
        Ok((evaluation, visits))
    }

    /// A mask with its weight, which is the inverse of its chance of being empty unless that underflows.
    pub(super) fn weighed(&self, number: usize) -> Option<WeighedMask> {
        let Mixed { policy, evaluation, .. } = &self.masks[number];
        let empty = evaluation.metrics.empty_probability;
        empty.is_normal().then(|| (policy.clone(), Weight::ONE / empty))
    }
}
