//! What a second thread gains.

use std::process::Command;

use super::process::{Measured, measure};
use super::sheet::{Row, Sheet, Target, rough};
use crate::{Outcome, built};

const SPEED_UP: f64 = 1.8;

/// Half of the case study, and the curves that it wrote.
fn reproduce(threads: &str) -> Outcome<(Measured, Vec<u8>)> {
    let (mut command, out) = (Command::new(std::env::current_exe()?), built("bench-reproduce")?);
    command.args(["reproduce", "--only", "adversarial", "--threads", threads, "--out"]).arg(&out);
    Ok((measure(&mut command)?, std::fs::read(out.join("adversarial-curves.csv"))?))
}

pub(super) fn sheet() -> Sheet {
    let mut sheet = Sheet::new(&["one thread (s)", "two (s)", "speed-up", "peak (MB)"]);
    sheet.add("reproduce", "adversarial", || {
        let ((one, curves), (two, again)) = (reproduce("1")?, reproduce("2")?);
        if curves != again {
            return Err("the curves differ between one thread and two".into());
        }
        let speed_up = one.seconds / two.seconds;
        Ok(Row {
            cells: [one.seconds, two.seconds, speed_up, two.megabytes].map(rough).into(),
            targets: vec![Target::new(format!("speed-up {SPEED_UP}"), speed_up >= SPEED_UP)],
        })
    });
    sheet
}
