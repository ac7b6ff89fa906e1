//! The cost of balance in the case study, which is finite once its population has a cap.

use qr_control::{best_balanced, cost_of_balance, optimal, worst};
use qr_report::{Axis, LineChart, Series, Table};

use super::section::{Section, example};
use crate::Outcome;

pub(super) fn section(largest: u32) -> Outcome<Section> {
    let mut table = Table::new([
        "scenario",
        "max_total",
        "microstates",
        "optimal_gain",
        "balanced_gain",
        "worst_gain",
        "loss_percent",
    ]);
    let mut chart = LineChart::new(
        "Cost of balance in the case study",
        Axis::counts("most customers present"),
        Axis::linear("loss (%)"),
    )
    .with_size(520, 320);
    for name in ["adversarial", "non-adversarial"] {
        let mut points = Vec::new();
        for cap in 1..=largest {
            let scenario = example(name, &[("model.max_total", cap.to_string())])?;
            let (model, rewards) = (scenario.model(), scenario.rewards());
            let (best, balanced, least) = (
                optimal(model, rewards)?,
                best_balanced(model, rewards)?.metrics.gain,
                worst(model, rewards)?.gain,
            );
            let loss = 100.0 * cost_of_balance(best.gain, balanced, least);
            table.push([name.into()].into_iter().chain(
                [cap.into(), best.states as f64, best.gain, balanced, least, loss].map(Into::into),
            ));
            points.push((cap.into(), loss));
        }
        chart = chart.with_series(Series::new(name, points));
    }
    Ok(Section {
        title: "Beyond the paper: the cost of balance in the case study".into(),
        text: "The optimal policy sees the order of the customers, and is found by policy iteration on all the microstates.".into(),
        figures: vec![("case-study-loss".into(), chart.draw())],
        data: vec![("case-study-loss".into(), table)],
        claims: Vec::new(),
    })
}
