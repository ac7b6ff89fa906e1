//! What the paper says of its three small examples.

use qr_control::{Policy, evaluate};
use qr_report::significant;

use super::claims::Claim;
use super::toys::{Grid, RATES, Solved};
use crate::Outcome;

/// Whether the paper's figure of the optimal policy admits a class in a state.
fn drawn_optimal(name: &str) -> fn(&[u32], usize) -> bool {
    match name {
        "toy-path" => |x, class| match class {
            0 => matches!(x, [0, 0] | [1, 0..=1] | [2, 1..=3] | [3, 4] | [4, 5]),
            _ => matches!(x, [2, 0] | [3, 1..=3] | [4, 4]),
        },
        "toy-corner" => |x, class| class == 0 || x[0] <= 1,
        _ => |x, class| {
            if class == 0 {
                matches!(x, [0, 0..=1] | [1, 0])
            } else {
                x[0] <= 2 && x[0] + x[1] <= 4
            }
        },
    }
}

/// The maximal states in the paper's figure of the best balanced policy.
fn drawn_balanced(name: &str) -> &'static [[u32; 2]] {
    match name {
        "toy-path" => &[[2, 0]],
        "toy-corner" => &[[5, 0]],
        _ => &[[0, 5], [1, 3], [2, 1]],
    }
}

fn is_drawn_balanced(name: &str, solved: &Solved) -> Outcome<bool> {
    let states = |policy: &Policy| {
        Ok::<_, Box<dyn std::error::Error + Send + Sync>>(
            solved.lattice(policy)?.iter().map(|node| node.state).collect::<Vec<_>>(),
        )
    };
    Ok(states(&solved.balanced.policy)? == states(&Policy::mask(drawn_balanced(name))?)?)
}

pub(super) fn of(name: &str, grid: &Grid) -> Outcome<Vec<Claim>> {
    let base = &grid[0][0];
    let printed = match name {
        "toy-path" => "0.82%",
        "toy-corner" => "7.96%",
        _ => "0.26%",
    };
    let admits = drawn_optimal(name);
    let drawn = Policy::from_rule(move |x, class| admits(x, class).into());
    let shortfall = base.optimal.gain
        - evaluate(base.scenario.model(), base.scenario.rewards(), &drawn)?.metrics.gain;
    let exact = shortfall <= 1e-12 * base.optimal.gain;
    let same = |same: bool| if same { "the same" } else { "another" }.to_owned();
    let balanced = is_drawn_balanced(name, base)?;
    let mut claims = vec![
        Claim::new(
            name,
            "loss of the best balanced policy",
            printed,
            format!("{:.4}%", base.loss),
            format!("{:.2}%", base.loss) == printed,
        ),
        Claim::new(
            name,
            "the optimal policy is the one drawn",
            "figure",
            if exact { same(true) } else { format!("drawn one is {shortfall:.1e} short") },
            exact,
        ),
        Claim::new(
            name,
            "the best balanced policy is the one drawn",
            "figure",
            same(balanced),
            balanced,
        ),
    ];
    let cells =
        || (0..RATES.len()).flat_map(|first| (0..RATES.len()).map(move |second| (first, second)));
    let peak = |paper: (f64, f64)| {
        let (first, second) = cells()
            .max_by(|a, b| grid[a.0][a.1].loss.total_cmp(&grid[b.0][b.1].loss))
            .unwrap_or_default();
        let ours =
            format!("{:.3}% at ({}, {})", grid[first][second].loss, RATES[first], RATES[second]);
        Claim::new(
            name,
            "arrival rates with the largest loss",
            &format!("({}, {})", paper.0, paper.1),
            ours,
            (RATES[first], RATES[second]) == paper,
        )
    };
    match name {
        "toy-path" => {
            let unchanged = is_drawn_balanced(name, &grid[1][2])?;
            claims.extend([
                peak((0.5, 1.0)),
                Claim::new(
                    name,
                    "the best balanced policy is unchanged there",
                    "yes",
                    same(unchanged),
                    unchanged,
                ),
            ]);
        }
        "toy-corner" => {
            let corner = |policy: &Policy| {
                base.lattice(policy).map(|nodes| {
                    nodes
                        .iter()
                        .find(|node| node.state == [5, 0])
                        .map_or(f64::NAN, |node| node.log_probability)
                })
            };
            let ours = format!(
                "{:.2}, {:.2}",
                corner(&base.optimal.policy)?,
                corner(&base.balanced.policy)?
            );
            claims.push(Claim::new(
                name,
                "log-probability of (5, 0): optimal, balanced",
                "-5.01, -5.05",
                ours.clone(),
                ours == "-5.01, -5.05",
            ));
            let falls = cells().all(|(first, second)| {
                first == 0 || grid[first][second].loss <= grid[first - 1][second].loss
            });
            let rises = cells().all(|(first, second)| {
                second == 0 || grid[first][second].loss >= grid[first][second - 1].loss
            });
            claims.push(Claim::new(
                name,
                "loss falls with rate 1 and rises with rate 2",
                "yes",
                format!("up to {}", peak((0.1, 1.0)).ours),
                falls && rises,
            ));
        }
        _ => {
            let most = grid.iter().map(|row| row[2].loss).fold(0.0, f64::max);
            let no_first = [&grid[1][2].optimal, &grid[1][2].balanced].map(|solution| {
                grid[1][2]
                    .lattice(&solution.policy)
                    .is_ok_and(|nodes| nodes.iter().all(|node| !node.admits[0]))
            });
            claims.extend([
                peak((0.5, 0.5)),
                Claim::new(
                    name,
                    "the loss vanishes when rate 2 is 1",
                    "about 0",
                    format!("at most {}%", significant(most, 2)),
                    most < 0.005,
                ),
                Claim::new(
                    name,
                    "at (0.5, 1) both policies refuse class 1",
                    "yes",
                    format!("{} of 2 do", no_first.iter().filter(|&&no| no).count()),
                    no_first == [true; 2],
                ),
            ]);
        }
    }
    Ok(claims)
}
