//! What the paper says of its three small examples.

use qr_control::{Policy, evaluate};
use qr_report::significant;

use super::claims::Claim;
use super::toy_solutions::{Grid, Solved};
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

fn printed_loss(name: &str) -> &'static str {
    match name {
        "toy-path" => "0.82%",
        "toy-corner" => "7.96%",
        _ => "0.26%",
    }
}

struct Judge<'a> {
    name: &'a str,
    grid: &'a Grid,
}

impl Judge<'_> {
    /// The example at the paper's own rates.
    fn base(&self) -> &Solved {
        &self.grid[0][0]
    }

    /// The example at rates (0.5, 1).
    fn busy(&self) -> &Solved {
        &self.grid[1][2]
    }

    fn loss(&self) -> Claim {
        let (loss, printed) = (self.base().loss, printed_loss(self.name));
        let (text, holds) = ("loss of the best balanced policy", format!("{loss:.2}%") == printed);
        Claim::new(self.name, text, printed, format!("{loss:.4}%"), holds)
    }

    fn optimal_is_drawn(&self) -> Outcome<Claim> {
        let (Solved { scenario, optimal, .. }, admits) = (self.base(), drawn_optimal(self.name));
        let drawn = Policy::from_rule(move |x, class| admits(x, class).into());
        let short =
            optimal.gain - evaluate(scenario.model(), scenario.rewards(), &drawn)?.metrics.gain;
        let holds = short <= 1e-12 * optimal.gain;
        let ours =
            if holds { "the same".into() } else { format!("drawn one is {short:.1e} short") };
        Ok(Claim::new(self.name, "the optimal policy is the one drawn", "figure", ours, holds))
    }

    fn balanced_is_drawn(&self, text: &str, paper: &str, solved: &Solved) -> Outcome<Claim> {
        let found = solved.lattice(&solved.balanced.policy)?;
        let drawn = solved.lattice(&Policy::mask(drawn_balanced(self.name))?)?;
        let holds = found.iter().map(|node| node.state).eq(drawn.iter().map(|node| node.state));
        let ours = if holds { "the same" } else { "another" };
        Ok(Claim::new(self.name, text, paper, ours.into(), holds))
    }

    /// The arrival rates with the largest loss, and that loss in words.
    fn largest_loss(&self) -> ([f64; 2], String) {
        let worst = self.grid.iter().flatten().max_by(|a, b| a.loss.total_cmp(&b.loss));
        let Solved { rates, loss, .. } = worst.unwrap_or(self.base());
        (*rates, format!("{loss:.3}% at ({}, {})", rates[0], rates[1]))
    }

    fn loss_peaks_at(&self, paper: [f64; 2]) -> Claim {
        let ((rates, ours), text) = (self.largest_loss(), "arrival rates with the largest loss");
        Claim::new(self.name, text, &format!("({}, {})", paper[0], paper[1]), ours, rates == paper)
    }

    fn corner_probabilities(&self) -> Outcome<Claim> {
        const PRINTED: &str = "-5.01, -5.05";
        let corner = |policy: &Policy| -> Outcome<f64> {
            let nodes = self.base().lattice(policy)?;
            let node = nodes.iter().find(|node| node.state == [5, 0]);
            Ok(node.map_or(f64::NAN, |node| node.log_probability))
        };
        let Solved { optimal, balanced, .. } = self.base();
        let ours = format!("{:.2}, {:.2}", corner(&optimal.policy)?, corner(&balanced.policy)?);
        let (text, holds) = ("log-probability of (5, 0): optimal, balanced", ours == PRINTED);
        Ok(Claim::new(self.name, text, PRINTED, ours, holds))
    }

    fn loss_is_monotone(&self) -> Claim {
        let falls = (self.grid.windows(2))
            .all(|rows| rows[0].iter().zip(&rows[1]).all(|(low, high)| high.loss <= low.loss));
        let rises = self.grid.iter().all(|row| row.is_sorted_by_key(|solved| solved.loss));
        let ours = format!("up to {}", self.largest_loss().1);
        let text = "loss falls with rate 1 and rises with rate 2";
        Claim::new(self.name, text, "yes", ours, falls && rises)
    }

    fn loss_vanishes(&self) -> Claim {
        let most = self.grid.iter().map(|row| row[2].loss).fold(0.0, f64::max);
        let ours = format!("at most {}%", significant(most, 2));
        Claim::new(self.name, "the loss vanishes when rate 2 is 1", "about 0", ours, most < 0.005)
    }

    fn first_class_is_refused(&self) -> Outcome<Claim> {
        let (solved, mut refusing) = (self.busy(), 0);
        for solution in [&solved.optimal, &solved.balanced] {
            let nodes = solved.lattice(&solution.policy)?;
            refusing += usize::from(nodes.iter().all(|node| !node.admits[0]));
        }
        let text = "at (0.5, 1) both policies refuse class 1";
        Ok(Claim::new(self.name, text, "yes", format!("{refusing} of 2 do"), refusing == 2))
    }
}

pub(super) fn of(name: &str, grid: &Grid) -> Outcome<Vec<Claim>> {
    let judge = Judge { name, grid };
    let (drawn, unchanged) = (
        "the best balanced policy is the one drawn",
        "the best balanced policy is unchanged there",
    );
    let mut claims = vec![
        judge.loss(),
        judge.optimal_is_drawn()?,
        judge.balanced_is_drawn(drawn, "figure", judge.base())?,
    ];
    claims.extend(match name {
        "toy-path" => vec![
            judge.loss_peaks_at([0.5, 1.0]),
            judge.balanced_is_drawn(unchanged, "yes", judge.busy())?,
        ],
        "toy-corner" => vec![judge.corner_probabilities()?, judge.loss_is_monotone()],
        _ => vec![
            judge.loss_peaks_at([0.5, 0.5]),
            judge.loss_vanishes(),
            judge.first_class_is_refused()?,
        ],
    });
    Ok(claims)
}
