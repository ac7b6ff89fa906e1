//! Policy iteration for chains whose rates span too many decades for `f64`.
//!
//! The bounds rest on `r + Q h`. A slow class makes `h` large, and a fast one multiplies its
//! rounding: with rates of 1e-6 and 1e6, nothing is left of sixteen digits. So `h` gets thirty-two.
//! The rounding of the rewards themselves is priced in: they are raised for the upper bound and
//! lowered for the lower, so that a rare state with a huge reward rate widens neither.

use qr_core::Event;

use crate::optimal::decision::{Decision, ROUNDING};
use crate::optimal::double::Double;
use crate::optimal::elimination::Factors;
use crate::{Bounds, Error};

/// The multiplications spent where `f64` gave no answer: some ten seconds.
pub(super) const BUDGET: f64 = 2e9;
/// The rounding in a sum of double-doubles, for each unit of the size of its terms.
const FINE_ROUNDING: f64 = 1e-30;
/// An advantage below this, for each unit of the largest reward rate, may be an error of the solve.
const TIE: f64 = 1e-24;
/// Each solve removes the discount's bias and the rounding of the one before.
const SOLVES: usize = 4;
/// Far more policies than are ever needed; a guard against ties that go round in circles.
const MAX_POLICIES: usize = 500;

/// An admission table with its gain, and bounds that hold that gain.
pub(crate) struct Appraised {
    pub(crate) admission: Vec<f64>,
    pub(crate) gain: f64,
    pub(crate) bounds: Bounds,
}

/// Improves `admission` until it is optimal or `budget` multiplications are spent. Returns it, with
/// an upper bound that holds for all policies, and the number of policies tried. `None` if one
/// policy alone could cost more than the budget.
pub(super) fn maximise(
    decision: &Decision,
    mut admission: Vec<f64>,
    mut budget: f64,
) -> Result<Option<(Appraised, usize)>, Error> {
    if !Factors::fit(&decision.chain, budget) {
        return Ok(None);
    }
    let (mut raised, mut upper, mut policies) = (Values::new(decision, ROUNDING), f64::INFINITY, 0);
    loop {
        let factors = Factors::new(&decision.chain, &admission)?;
        raised.solve(&factors, &admission);
        let (greedy, ceiling) = raised.greedy(&admission);
        (upper, budget, policies) = (upper.min(ceiling), budget - factors.operations, policies + 1);
        tracing::info!("policy {policies} in extended precision: gain at most {upper}");
        if greedy == admission || budget < 0.0 || policies == MAX_POLICIES {
            let mut best = raised.appraise(&factors, admission);
            best.bounds.upper = upper;
            return Ok(Some((best, policies)));
        }
        admission = greedy;
    }
}

/// Bounds on the gain of an admission table, unless they could cost more than `budget`.
pub(super) fn gain_bounds(
    decision: &Decision,
    admission: &[f64],
    budget: f64,
) -> Result<Option<Bounds>, Error> {
    if !Factors::fit(&decision.chain, budget) {
        return Ok(None);
    }
    let factors = Factors::new(&decision.chain, admission)?;
    let mut raised = Values::new(decision, ROUNDING);
    raised.solve(&factors, admission);
    Ok(Some(raised.appraise(&factors, admission.to_vec()).bounds))
}

/// Relative values `h`, for rewards that are each moved by `shift` times their size.
struct Values<'a> {
    decision: &'a Decision,
    shift: f64,
    /// `h` is their sum. Kept apart, a small correction loses nothing beside a huge value.
    corrections: Vec<Vec<Double>>,
}

/// A part of `r + Q h` in one state.
#[derive(Clone, Copy)]
struct Worth {
    value: Double,
    rounding: f64,
}

impl Worth {
    fn plus(self, other: Self, share: f64) -> Self {
        Self {
            value: self.value + other.value * share,
            rounding: self.rounding + other.rounding * share,
        }
    }

    fn least(self) -> f64 {
        let least = (self.value - self.rounding).rounded();
        if least.is_nan() { f64::NEG_INFINITY } else { least - f64::EPSILON * least.abs() }
    }

    fn most(self) -> f64 {
        -Self { value: -self.value, ..self }.least()
    }
}

impl<'a> Values<'a> {
    fn new(decision: &'a Decision, shift: f64) -> Self {
        Self { decision, shift, corrections: Vec::new() }
    }

    /// What `state` is worth if no one is admitted, and what admitting each class adds.
    fn parts(&self, state: usize) -> (Worth, Vec<Worth>) {
        let Decision { chain, base, bonus } = self.decision;
        let reward = |&rate: &f64| Worth {
            value: Double::sum(rate, self.shift * rate.abs()),
            rounding: FINE_ROUNDING * rate.abs(),
        };
        let mut idle = reward(&base[state]);
        let bonus = &bonus[state * chain.classes()..][..chain.classes()];
        let mut advantages: Vec<Worth> = bonus.iter().map(reward).collect();
        for (event, rate, target) in chain.transitions(state) {
            let part = match event {
                Event::Arrival(class) => &mut advantages[class],
                _ => &mut idle,
            };
            for h in &self.corrections {
                let value = h[target] - h[state];
                *part = part
                    .plus(Worth { value, rounding: FINE_ROUNDING * value.rounded().abs() }, rate);
            }
        }
        (idle, advantages)
    }

    /// `r + Q h` in a state under an admission table.
    fn worth(&self, state: usize, admission: &[f64]) -> Worth {
        let (idle, advantages) = self.parts(state);
        let row = &admission[state * advantages.len()..];
        advantages
            .iter()
            .zip(row)
            .fold(idle, |sum, (&advantage, &admit)| sum.plus(advantage, admit))
    }

    /// Makes `r + Q h` constant under the table that `factors` belong to.
    fn solve(&mut self, factors: &Factors, admission: &[f64]) {
        self.corrections.clear();
        for _ in 0..SOLVES {
            let states = 0..self.decision.chain.len();
            let gain = self.worth(0, admission).value;
            let residuals = states.map(|state| self.worth(state, admission).value - gain).collect();
            self.corrections.push(factors.solve(residuals));
        }
    }

    /// The greedy table, which keeps the old choice in a tie, and the bound on every policy's gain.
    fn greedy(&self, admission: &[f64]) -> (Vec<f64>, f64) {
        let (mut greedy, mut upper) = (admission.to_vec(), f64::NEG_INFINITY);
        let tie = TIE * self.decision.size();
        for (state, row) in greedy.chunks_mut(self.decision.chain.classes()).enumerate() {
            let (mut best, advantages) = self.parts(state);
            for (admit, advantage) in row.iter_mut().zip(advantages) {
                if advantage.most() < -tie {
                    *admit = 0.0;
                } else if advantage.least() > tie {
                    (*admit, best) = (1.0, best.plus(advantage, 1.0));
                } else {
                    best.rounding += advantage.most().max(0.0);
                }
            }
            upper = upper.max(best.most());
        }
        (greedy, upper)
    }

    /// The gain of the table for which these raised values were solved.
    fn appraise(&self, factors: &Factors, admission: Vec<f64>) -> Appraised {
        let mut lowered = Self::new(self.decision, -self.shift);
        lowered.solve(factors, &admission);
        let (mut lower, mut upper) = (f64::INFINITY, f64::NEG_INFINITY);
        for state in self.decision.reached(&admission) {
            lower = lower.min(lowered.worth(state, &admission).least());
            upper = upper.max(self.worth(state, &admission).most());
        }
        let gain =
            (self.worth(0, &admission).value + lowered.worth(0, &admission).value).rounded() / 2.0;
        Appraised { admission, gain, bounds: Bounds::new(lower, upper) }
    }
}
