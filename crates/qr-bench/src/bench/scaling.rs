//! How time and memory grow with the states and with the classes.

use qr_core::FerrersSet;
use qr_report::AtomicFile;

use super::process::{Measured, qrq, qrq_on};
use super::sheet::{Row, Sheet, rough};
use crate::{Outcome, built};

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

const MAX_98: &str =
    "bench-sharing.toml --set class.a.max=98 --set class.b.max=98 --set class.c.max=98";
const LARGER_LINK: &str = "bench-multirate.toml --set link.trunk.capacity=868 \
    --set class.a.arrival_rate=325.5 --set class.b.arrival_rate=151.9 \
    --set class.c.arrival_rate=65.1";

/// Each scenario's label, and its arguments.
const BALANCED: [(&str, &str); 4] = [
    ("bench-sharing", "bench-sharing.toml"),
    ("bench-sharing, max 98", MAX_98),
    ("bench-multirate", "bench-multirate.toml"),
    ("bench-multirate × 2.17", LARGER_LINK),
];
const OPTIMAL: [(&str, &str); 4] = [
    BALANCED[0],
    BALANCED[1],
    ("adversarial, max_total 11", "adversarial.toml --set model.max_total=11"),
    ("adversarial, max_total 13", "adversarial.toml --set model.max_total=13"),
];

/// The row of the result at `pointer`.
fn row(run: &Measured, pointer: &str) -> Outcome<Row> {
    let number = |key: &str| run.number(&format!("{pointer}/{key}"));
    let width = number("gain_bounds/1")? / number("gain_bounds/0")? - 1.0;
    let states = number("states").ok().map(|states| states.to_string());
    let mut cells = vec![states.into(), rough(run.seconds), rough(run.megabytes)];
    cells.push(format!("{width:.0e}").into());
    Ok(Row { cells, targets: Vec::new() })
}

pub(super) fn sheet() -> Sheet {
    let mut sheet = Sheet::new(&["states", "time (s)", "peak (MB)", "width of the bounds"]);
    for (label, arguments) in BALANCED {
        sheet.add("best balanced", label, || {
            row(&qrq(&format!("solve --thorough {arguments}"))?, "")
        });
    }
    for (label, arguments) in OPTIMAL {
        let line = format!("solve --optimal {arguments}");
        sheet.add("optimal", label, || row(&qrq(&line)?, "/optimal"));
    }
    for classes in 2..=8 {
        sheet.add("best balanced", &format!("link, {classes} classes"), || {
            let file = built("bench-link.toml")?;
            AtomicFile::save(&file, link(classes))?;
            row(&qrq_on("solve --thorough", &[&file])?, "")
        });
    }
    sheet
}
