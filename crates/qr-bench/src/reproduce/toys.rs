//! The three cost-of-balance examples, by the paper's linear programs.

use qr_control::{LinearProgram, LpSolution, Policy, cost_of_balance, stationary_distribution};
use qr_models::Scenario;
use qr_report::{Figure, HeatMap, LatticeDiagram, Table};

use super::{Section, example, toy_claims};
use crate::Outcome;

/// The arrival rates of each class in the heat maps. The first is that of the examples themselves.
pub(super) const RATES: [f64; 3] = [0.1, 0.5, 1.0];
pub(super) const SIDE: u32 = 5;

/// One example at one pair of arrival rates.
pub(super) struct Solved {
    pub(super) scenario: Scenario,
    pub(super) optimal: LpSolution,
    pub(super) balanced: LpSolution,
    worst: LpSolution,
    local: LpSolution,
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
        Ok(Self { scenario, optimal, balanced, worst, local, loss })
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

fn diagram(title: &str, nodes: &[Node]) -> Figure {
    let places = (0..=SIDE).flat_map(|x| (0..=SIDE).map(move |y| [x, y]));
    let add = |diagram: LatticeDiagram, place: [u32; 2]| {
        let node = nodes.iter().find(|node| node.state == place);
        diagram.with_node(
            place,
            node.map(|node| node.log_probability),
            node.map_or([false; 2], |node| node.admits),
        )
    };
    places.fold(LatticeDiagram::new(title, "class-1 customers", "class-2 customers"), add).draw()
}

fn section(name: &str, title: &str) -> Outcome<Section> {
    let grid: Grid = RATES
        .iter()
        .map(|&first| RATES.iter().map(|&second| Solved::new(name, [first, second])).collect())
        .collect::<Outcome<_>>()?;
    let base = &grid[0][0];
    let mut states = Table::new(["policy", "x1", "x2", "log10_probability", "admit_1", "admit_2"]);
    let mut panels = Vec::new();
    for (label, solution) in [("Optimal", &base.optimal), ("Best balanced", &base.balanced)] {
        let nodes = base.lattice(&solution.policy)?;
        for Node { state: [x, y], log_probability, admits: [first, second] } in &nodes {
            let numbers = [
                f64::from(*x),
                f64::from(*y),
                *log_probability,
                f64::from(*first),
                f64::from(*second),
            ];
            states.push([label.to_lowercase().into()].into_iter().chain(numbers.map(Into::into)));
        }
        panels.push(diagram(&format!("{label} policy"), &nodes));
    }
    let mut losses = Table::new([
        "arrival_rate_1",
        "arrival_rate_2",
        "optimal_gain",
        "worst_gain",
        "balanced_gain",
        "local_balance_gain",
        "loss_percent",
    ]);
    for (solved, rates) in grid
        .iter()
        .flatten()
        .zip(RATES.iter().flat_map(|&first| RATES.map(|second| [first, second])))
    {
        losses.push(
            [
                rates[0],
                rates[1],
                solved.optimal.gain,
                solved.worst.gain,
                solved.balanced.gain,
                solved.local.gain,
                solved.loss,
            ]
            .map(Into::into),
        );
    }
    let side = |class: u32| {
        (format!("arrival rate of class {class}"), RATES.map(|rate| rate.to_string()).to_vec())
    };
    let map =
        HeatMap::new("Loss of the best balanced policy (%)", side(1), side(2), |first, second| {
            Some((grid[first][second].loss * 1e4).round() / 1e4)
        });
    Ok(Section {
        title: title.into(),
        text: "Arrows are the admissions that a policy allows, and each state shows the base-10 logarithm of its probability. \
               The policies come from the linear programs, confirmed by policy iteration and by maximum closure.".into(),
        figures: vec![(format!("{name}-policies"), Figure::grid(title, panels, 2)), (format!("{name}-loss"), map.draw())],
        data: vec![(format!("{name}-policies"), states), (format!("{name}-loss"), losses)],
        claims: toy_claims::of(name, &grid)?,
    })
}

pub(super) fn sections() -> Outcome<Vec<Section>> {
    let examples = [
        ("toy-path", "Cost of balance: rewards along a path"),
        ("toy-corner", "Cost of balance: a reward in a corner"),
        ("toy-realistic", "Cost of balance: admission rewards and holding costs"),
    ];
    examples.into_iter().map(|(name, title)| section(name, title)).collect()
}
