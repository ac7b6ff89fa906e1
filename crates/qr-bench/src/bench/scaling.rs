//! How time and memory grow with the states and with the classes.

use qr_core::FerrersSet;
use qr_report::{AtomicFile, Table, significant};

use super::{built, own, qrq};
use crate::Outcome;

/// About how many states each scenario of the series by classes has.
const STATES: usize = 500_000;

/// A link under 12% overload, with calls of 1, 2 and 3 units that pay ever more per unit.
fn link(classes: usize) -> String {
    let demand = |class: usize| 1 + class as u32 % 3;
    let fits = |capacity: u32| {
        move |x: &[u32]| {
            x.iter()
                .enumerate()
                .map(|(class, &count)| u64::from(count) * u64::from(demand(class)))
                .sum::<u64>()
                <= capacity.into()
        }
    };
    let sizes = std::iter::successors(Some(4u32), |capacity| Some(capacity + 1 + capacity / 50));
    let capacity = sizes
        .take_while(|&capacity| {
            FerrersSet::new(classes, fits(capacity)).is_ok_and(|space| space.len() <= STATES)
        })
        .last()
        .unwrap_or(4);
    let class = |class: usize| {
        let (units, share) =
            (f64::from(demand(class)), 1.12 * f64::from(capacity) / classes as f64);
        let (rate, reward) =
            (share / units, units * (1.0 + 5.0 * class as f64 / (classes - 1) as f64));
        format!(
            "[[class]]\nname = \"c{class}\"\narrival_rate = {rate}\nservice_rate = 1\ndemand = {{ trunk = {units} }}\nadmission_reward = {reward}\n"
        )
    };
    format!(
        "[model]\nkind = \"loss\"\n[[link]]\nname = \"trunk\"\ncapacity = {capacity}\n{}",
        (0..classes).map(class).collect::<String>()
    )
}

pub(super) fn table() -> Outcome<Table> {
    let mut table =
        Table::new(["job", "scenario", "states", "time (s)", "peak (MB)", "width of the bounds"]);
    let mut solve =
        |label: &str, file: &std::path::Path, optimal: bool, settings: &[&str]| -> Outcome {
            eprintln!("{label}");
            let arguments: Vec<&str> = settings
                .iter()
                .flat_map(|setting| ["--set", setting])
                .chain(optimal.then_some("--optimal"))
                .collect();
            let run = qrq("solve", file, &arguments)?;
            let result = if optimal { &run.json["optimal"] } else { &run.json };
            let [lower, upper] =
                [0, 1].map(|end| result["gain_bounds"][end].as_f64().unwrap_or(f64::NAN));
            let job = if optimal { "optimal" } else { "best balanced" };
            let cells = [
                job.into(),
                label.into(),
                result["states"].to_string(),
                significant(run.seconds, 3),
                significant(run.megabytes, 3),
                format!("{:.0e}", upper / lower - 1.0),
            ];
            table.push(cells.map(Into::into));
            Ok(())
        };
    let [sharing, multirate, adversarial] = ["bench-sharing", "bench-multirate", "adversarial"]
        .map(|name| own(&format!("cases/{name}.toml")));
    for optimal in [false, true] {
        solve("bench-sharing", &sharing, optimal, &[])?;
        solve(
            "bench-sharing, max 98",
            &sharing,
            optimal,
            &["class.a.max=98", "class.b.max=98", "class.c.max=98"],
        )?;
    }
    solve("bench-multirate", &multirate, false, &[])?;
    let larger = [
        "link.trunk.capacity=868",
        "class.a.arrival_rate=325.5",
        "class.b.arrival_rate=151.9",
        "class.c.arrival_rate=65.1",
    ];
    solve("bench-multirate × 2.17", &multirate, false, &larger)?;
    solve("adversarial, max_total 11", &adversarial, true, &["model.max_total=11"])?;
    solve("adversarial, max_total 13", &adversarial, true, &["model.max_total=13"])?;
    for classes in 2..=8 {
        let file = built("bench-link.toml")?;
        AtomicFile::save(&file, link(classes))?;
        solve(&format!("link, {classes} classes"), &file, false, &[])?;
    }
    Ok(table)
}
