//! The figures and data of the three cost-of-balance examples.

use qr_report::{Figure, HeatMap, LatticeDiagram, Table};

use super::section::Section;
use super::toy_claims;
use super::toy_solutions::{self, Grid, Node, RATES, SIDE, Solved};
use crate::Outcome;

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

/// The optimal and the best balanced policy, state by state.
fn policies(title: &str, solved: &Solved) -> Outcome<(Figure, Table)> {
    let mut table = Table::new(["policy", "x1", "x2", "log10_probability", "admit_1", "admit_2"]);
    let mut panels = Vec::new();
    for (label, solution) in [("Optimal", &solved.optimal), ("Best balanced", &solved.balanced)] {
        let nodes = solved.lattice(&solution.policy)?;
        for node in &nodes {
            let ([x, y], [first, second]) = (node.state.map(f64::from), node.admits.map(f64::from));
            let numbers = [x, y, node.log_probability, first, second].map(Into::into);
            table.push([label.to_lowercase().into()].into_iter().chain(numbers));
        }
        panels.push(diagram(&format!("{label} policy"), &nodes));
    }
    Ok((Figure::grid(title, panels, 2), table))
}

fn losses(grid: &Grid) -> (Figure, Table) {
    let mut table = Table::new([
        "arrival_rate_1",
        "arrival_rate_2",
        "optimal_gain",
        "worst_gain",
        "balanced_gain",
        "local_balance_gain",
        "loss_percent",
    ]);
    for Solved { rates, optimal, worst, balanced, local, loss, .. } in grid.iter().flatten() {
        let gains = [optimal, worst, balanced, local].map(|solution| solution.gain);
        table.push(rates.iter().chain(&gains).chain([loss]).map(|&number| number.into()));
    }
    let side = |class: u32| {
        (format!("arrival rate of class {class}"), RATES.map(|rate| rate.to_string()).to_vec())
    };
    let loss = |first: usize, second: usize| Some((grid[first][second].loss * 1e4).round() / 1e4);
    (HeatMap::new("Loss of the best balanced policy (%)", side(1), side(2), loss).draw(), table)
}

fn section(name: &str, title: &str) -> Outcome<Section> {
    let grid = toy_solutions::solve(name)?;
    let ((diagrams, states), (map, gains)) = (policies(title, &grid[0][0])?, losses(&grid));
    Ok(Section {
        title: title.into(),
        text: "Arrows are the admissions that a policy allows, and each state shows the base-10 \
               logarithm of its probability. The policies come from the linear programs, confirmed \
               by policy iteration and by maximum closure."
            .into(),
        figures: vec![(format!("{name}-policies"), diagrams), (format!("{name}-loss"), map)],
        data: vec![(format!("{name}-policies"), states), (format!("{name}-loss"), gains)],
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
