//! Lets the departure rates give way to the data, wherever their structure does not fit.
//!
//! The rates are `μ(x) = structure(x) exp θ(x)`, with a free θ for each state. The prior on θ is a
//! Gaussian Markov field that pulls it towards its neighbours, and weakly towards 0. Its *stiffness*
//! κ is chosen by the marginal likelihood. So where the structure is right θ stays near 0, and
//! where it is wrong κ stays bounded as the data grow, and every state's own data win in the end.

use super::field::{Field, Precision, add, dot, sign};
use super::likelihood::{Likelihood, Point};
use crate::{Error, Random};

/// The ratio between one stiffness tried and the next, and the least tried.
const LOOSENING: f64 = 4.0;
const LEAST_STIFFNESS: f64 = 0.5;
/// The first stiffness tried is the number of departures, but at least this.
const LEAST_RIGID: f64 = 100.0;
/// The structure stands unless loosening it gains this much deviance.
const BENEFIT_OF_DOUBT: f64 = 2.0;
/// The search for a stiffness ends once the fit is this much worse than the best, in deviance.
const HOPELESS: f64 = 10.0;
/// Random vectors by which the effective number of parameters is estimated.
const PROBES: usize = 2;
const MAX_NEWTON_STEPS: usize = 20;
/// A Newton step that moves no θ by more than this is as good as exact, and one longer than
/// `LONGEST_STEP` is shortened.
const SHORT_STEP: f64 = 0.15;
const LONGEST_STEP: f64 = 2.0;
const MAX_HALVINGS: i32 = 8;
/// How far the squared residual must shrink for a Newton step, and for a probe.
const STEP_TOLERANCE: f64 = 1e-4;
const PROBE_TOLERANCE: f64 = 3e-3;

/// The θ of each state, and the stiffness under which it is the likeliest.
#[derive(Clone)]
pub(super) struct Correction {
    pub(super) stiffness: f64,
    logs: Vec<f64>,
}

impl Correction {
    pub(super) fn applied_to(&self, structure: &[f64]) -> Vec<f64> {
        structure.iter().zip(&self.logs).map(|(rate, log)| rate * log.exp()).collect()
    }
}

pub(super) struct Posterior<'a> {
    likelihood: &'a Likelihood,
    structure: &'a [f64],
    field: Field,
    /// A linear term in the log-density, which moves the prior's mean.
    shift: Vec<f64>,
}

impl<'a> Posterior<'a> {
    pub(super) fn new(likelihood: &'a Likelihood, structure: &'a [f64]) -> Self {
        let (field, shift) = (Field::new(likelihood), vec![0.0; structure.len()]);
        Self { likelihood, structure, field, shift }
    }

    /// Centres the prior on a draw from itself. The mode then varies from draw to draw by as much
    /// as the data leave open.
    pub(super) fn perturbed(self, stiffness: f64, random: &mut Random) -> Self {
        Self { shift: self.field.noise(stiffness, random), ..self }
    }

    /// The correction with the greatest marginal likelihood, in Laplace's approximation. It loosens
    /// step by step from a stiffness at which θ can hardly move.
    pub(super) fn likeliest(&self) -> Result<Correction, Error> {
        let rigid = self.likelihood.departures().max(LEAST_RIGID);
        let mut trial = Correction { stiffness: rigid, logs: vec![0.0; self.structure.len()] };
        let point = self.climb(&mut trial)?;
        let mut best = (self.cost(&trial, &point) - BENEFIT_OF_DOUBT, trial.clone());
        let (mut freedom, mut complexity) = (self.freedom(&point, rigid)?, 0.0);
        while trial.stiffness >= LOOSENING * LEAST_STIFFNESS {
            trial.stiffness /= LOOSENING;
            let point = self.climb(&mut trial)?;
            // The log-determinant's slope in ln κ is minus the effective number of parameters. It
            // is integrated by Simpson's rule, with the geometric mean at the midpoint.
            let before = std::mem::replace(&mut freedom, self.freedom(&point, trial.stiffness)?);
            complexity +=
                LOOSENING.ln() * (before + 4.0 * (before * freedom).sqrt() + freedom) / 6.0;
            let cost = self.cost(&trial, &point) + complexity;
            if cost < best.0 {
                best = (cost, trial.clone());
            } else if cost > best.0 + HOPELESS {
                break;
            }
        }
        Ok(best.1)
    }

    /// The mode at this stiffness, sought from `start`.
    pub(super) fn mode(&self, stiffness: f64, start: &Correction) -> Result<Correction, Error> {
        let mut correction = Correction { stiffness, logs: start.logs.clone() };
        self.climb(&mut correction)?;
        Ok(correction)
    }

    /// Moves a correction to the mode by Fisher scoring, and returns the likelihood there.
    fn climb(&self, correction: &mut Correction) -> Result<Point, Error> {
        let mut point = self.likelihood.at(&correction.applied_to(self.structure));
        for _ in 0..MAX_NEWTON_STEPS {
            let mut gradient = self.likelihood.score(&point);
            add(&mut gradient, 1.0, &self.shift);
            self.field.add_product(&mut gradient, -correction.stiffness, &correction.logs);
            let step =
                self.precision(&point, correction.stiffness).solve(gradient, STEP_TOLERANCE)?;
            let length = step.iter().fold(0.0, |length: f64, part| length.max(part.abs()));
            let before = self.cost(correction, &point);
            let tried = |halvings: i32| {
                let mut next = correction.clone();
                add(
                    &mut next.logs,
                    (LONGEST_STEP / length).min(1.0) * 0.5f64.powi(halvings),
                    &step,
                );
                let point = self.likelihood.at(&next.applied_to(self.structure));
                (self.cost(&next, &point) < before).then_some((next, point))
            };
            let Some(better) = (0..MAX_HALVINGS).find_map(tried) else { break };
            (*correction, point) = better;
            if length < SHORT_STEP {
                break;
            }
        }
        Ok(point)
    }

    /// Minus twice the log-density of the posterior, up to a constant.
    fn cost(&self, correction: &Correction, point: &Point) -> f64 {
        let mut pull: Vec<f64> = self.shift.iter().map(|shift| -2.0 * shift).collect();
        self.field.add_product(&mut pull, correction.stiffness, &correction.logs);
        point.deviance + dot(&pull, &correction.logs)
    }

    /// The effective number of parameters, `tr (F + κ Q)⁻¹ F`, by Hutchinson's estimator. The probes
    /// are the same at every stiffness, so their noise does not blur the comparison.
    fn freedom(&self, point: &Point, stiffness: f64) -> Result<f64, Error> {
        let (mut random, mut sum) = (Random::new(0, 0), 0.0);
        let precision = self.precision(point, stiffness);
        for _ in 0..PROBES {
            let noise = |edge: usize| sign(&mut random) * point.expected[edge].sqrt();
            let probe = self.likelihood.pull_back(point, noise);
            sum += dot(&probe, &precision.solve(probe.clone(), PROBE_TOLERANCE)?);
        }
        Ok(sum / PROBES as f64)
    }

    fn precision(
        &self,
        point: &Point,
        stiffness: f64,
    ) -> Precision<'_, impl Fn(&[f64]) -> Vec<f64>> {
        let likelihood = self.likelihood;
        let departures = |index: usize| point.expected[likelihood.edges_of(index)].iter().sum();
        let diagonal = (0..self.structure.len()).map(departures).collect();
        let information_times =
            move |direction: &[f64]| likelihood.information_times(point, direction);
        Precision::new(&self.field, stiffness, information_times, diagonal)
    }
}
