//! The three small examples, solved by the paper's linear programs on a grid of arrival rates.

use qr_control::{LinearProgram, LpSolution, Policy, cost_of_balance, stationary_distribution};
use qr_models::Scenario;

use super::section::example;
use crate::Outcome;

/// The arrival rates of each class in the heat maps. The first is that of the examples themselves.
pub(super) const RATES: [f64; 3] = [0.1, 0.5, 1.0];
/// The most customers of each class.
pub(super) const SIDE: u32 = 5;

/// One example at one pair of arrival rates.
pub(super) struct Solved {
    pub(super) rates: [f64; 2],
    pub(super) scenario: Scenario,
    pub(super) optimal: LpSolution,
    pub(super) balanced: LpSolution,
    pub(super) worst: LpSolution,
    pub(super) local: LpSolution,
    /// In per cent.
    pub(super) loss: f64,
}

impl Solved {
    /// Each answer is confirmed, inside `solve`, by policy iteration or by maximum closure.
    fn new(name: &str, rates: [f64; 2]) -> Outcome<Self> {
        let scenario = example(
            name,
            &[
                ("class.a.arrival_rate", rates[0].to_string()),
                ("class.b.arrival_rate", rates[1].to_string()),
            ],
        )?;
        let solve = |program: LinearProgram| {
            program
                .solve(scenario.model(), scenario.rewards())
                .map_err(|error| format!("{name} at {rates:?}, {program:?}: {error}"))
        };
        let (optimal, worst) = (solve(LinearProgram::General)?, solve(LinearProgram::Worst)?);
        let (balanced, local) =
            (solve(LinearProgram::Balanced)?, solve(LinearProgram::LocalBalance)?);
        let loss = 100.0 * cost_of_balance(optimal.gain, balanced.gain, worst.gain);
        Ok(Self { rates, scenario, optimal, balanced, worst, local, loss })
    }

    /// Each state that `policy` reaches, the logarithm of its probability, and who is admitted there.
    pub(super) fn lattice(&self, policy: &Policy) -> Outcome<Vec<Node>> {
        let distribution = stationary_distribution(self.scenario.model(), policy, 1e-12)?;
        let node = |(x, probability): (&[u32], f64)| Node {
            state: [x[0], x[1]],
            log_probability: probability.log10(),
            admits: [0, 1]
                .map(|class| x[class] < SIDE && policy.admission_probability(x, class) > 0.5),
        };
        Ok(distribution.iter().map(node).collect())
    }
}

pub(super) struct Node {
    pub(super) state: [u32; 2],
    pub(super) log_probability: f64,
    pub(super) admits: [bool; 2],
}

/// An example on the whole grid, by the rate of class 1 and then of class 2.
pub(super) type Grid = Vec<Vec<Solved>>;

pub(super) fn solve(name: &str) -> Outcome<Grid> {
    let row =
        |&first: &f64| RATES.iter().map(|&second| Solved::new(name, [first, second])).collect();
    RATES.iter().map(row).collect()
}
