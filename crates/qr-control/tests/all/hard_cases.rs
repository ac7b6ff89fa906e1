//! Seeded scenarios that are hard on floating point, or whose best policy lies at infinity.

use rand::RngExt;

use crate::support::{KINDS, Rng, any_rewards, rng, scenario_text, usual_rewards};

/// Finite scenarios of every kind, with rates from 1e-6 to 1e6. In every other round of the
/// kinds, the amounts paid for each customer range as widely.
pub(crate) fn stiff(seed: u64, count: usize) -> impl Iterator<Item = String> {
    let mut rng = rng(seed);
    (0..count).map(move |k| {
        let (kind, classes) = (KINDS[k % KINDS.len()], rng.random_range(1..=3));
        let room = match kind {
            "processor-sharing" | "loss" => [30, 12, 7],
            "network" => [10, 5, 3],
            _ => [20, 6, 4],
        };
        let max_total = rng.random_range(2..=room[classes - 1]);
        let rewards = if rng.random_bool(0.5) { any_rewards } else { usual_rewards };
        let text = scenario_text(&mut rng, kind, classes, Some(max_total), rewards);
        let wide_amounts = k / KINDS.len() % 2 == 1;
        edit_lines(&text, |key, value| match key {
            "service_rates" => {
                Some(format!("{{ p = {:e}, q = {:e} }}", wide(&mut rng), wide(&mut rng)))
            }
            "rate" if value.starts_with('\'') => {
                Some(value.replace("sqrt", &format!("{:e} * sqrt", wide(&mut rng))))
            }
            _ if key.ends_with("rate") && value != "0" => Some(format!("{:e}", wide(&mut rng))),
            "admission_reward" | "completion_reward" if wide_amounts => {
                Some(format!("{:e}", value.parse::<f64>().ok()? * wide(&mut rng)))
            }
            _ => None,
        })
    })
}

/// Unbounded scenarios of every kind that can be overloaded, with three times the usual arrivals
/// and no abandonment. The first class has this `holding_cost`, and half of the others have none.
pub(crate) fn overloaded(
    seed: u64,
    count: usize,
    holding_cost: f64,
) -> impl Iterator<Item = String> {
    let mut rng = rng(seed);
    let kinds = ["processor-sharing", "redundancy", "multi-server", "matching", "network"];
    (0..count).map(move |k| {
        let classes = rng.random_range(2..=3);
        let text = scenario_text(&mut rng, kinds[k % kinds.len()], classes, None, usual_rewards);
        let mut first = Some(holding_cost);
        edit_lines(&text, |key, value| match key {
            "arrival_rate" => Some((3.0 * value.parse::<f64>().ok()?).to_string()),
            "abandonment_rate" => Some("0".into()),
            "holding_cost" => {
                first.take().or(rng.random_bool(0.5).then_some(0.0)).map(|h| h.to_string())
            }
            _ => None,
        })
    })
}

fn wide(rng: &mut Rng) -> f64 {
    10f64.powf(rng.random_range(-6.0..6.0))
}

/// Replaces the value of each `key = value` line for which `edit` gives another.
fn edit_lines(text: &str, mut edit: impl FnMut(&str, &str) -> Option<String>) -> String {
    let mut edited = |line: &str| {
        let (key, value) = line.split_once(" = ")?;
        Some(format!("{key} = {}", edit(key, value)?))
    };
    text.lines().map(|line| edited(line).unwrap_or_else(|| line.into()) + "\n").collect()
}
