//! Reservations in words.

use super::phrases::{SHOWN, admit_with, round};
use crate::policy::reservation::{Gate, Reservation};

pub(super) fn by_level(reservation: &Reservation, names: &[&str]) -> Vec<String> {
    let counted =
        if reservation.units().is_some() { "units are in use" } else { "are present in all" };
    let line = |(gate, name): (&Gate, &&str)| match *gate {
        Gate::Below(f64::INFINITY) => admit_with(name, 1.0),
        Gate::Below(0.0) => admit_with(name, 0.0),
        Gate::Below(threshold) if threshold < 1.0 => {
            format!("{} only when 0 {counted}", admit_with(name, threshold))
        }
        Gate::Below(threshold) => {
            let (whole, fraction) = (threshold.floor(), threshold.fract());
            let rule = match whole {
                1.0 => format!("admit {name} while 0 {counted}"),
                _ => format!("admit {name} while fewer than {whole} {counted}"),
            };
            if fraction == 0.0 {
                return rule;
            }
            format!("{rule}, and at {whole} with probability {}", round(fraction))
        }
        Gate::Listed(ref admit) => match runs(admit) {
            runs if runs.is_empty() => admit_with(name, 0.0),
            runs => format!("admit {name} only when {} {counted}", runs.join(" or ")),
        },
    };
    reservation.gates.iter().zip(names).map(line).collect()
}

/// The runs of levels at which a class may be admitted.
fn runs(admit: &[f64]) -> Vec<String> {
    let (mut runs, mut first) = (Vec::new(), 0);
    for run in admit.chunk_by(|a, b| a == b) {
        let last = first + run.len() - 1;
        let levels = if last > first { format!("{first} to {last}") } else { first.to_string() };
        match run[0] {
            0.0 => {}
            1.0 => runs.push(levels),
            toss => runs.push(format!("{levels} (with probability {})", round(toss))),
        }
        first = last + 1;
    }
    if runs.len() > SHOWN {
        runs.splice(SHOWN.., ["other numbers in the policy file".into()]);
    }
    runs
}
