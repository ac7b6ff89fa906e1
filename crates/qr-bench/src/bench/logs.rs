//! The commands that read a log, on ten million rows.

use qr_models::Example;
use qr_report::AtomicFile;

use super::process::{best_of, built, qrq_on};
use super::sheet::{Row, Sheet, Target, rough};
use crate::Outcome;

const SCENARIO: &str = "call-centre";
/// What a replay may take, in times `inspect`'s time and in memory.
const REPLAY_TIME: f64 = 3.0;
const REPLAY_MEGABYTES: f64 = 2_000.0;

pub(super) fn sheet(repeats: u8) -> Outcome<Sheet> {
    // The system's temporary folder may be in memory, and too small.
    let folder = tempfile::tempdir_in(built(".")?)?;
    let [scenario, log] = ["scenario.toml", "log.csv"].map(|name| folder.path().join(name));
    AtomicFile::save(&scenario, Example::named(SCENARIO).ok_or("no such example")?.text())?;
    qrq_on("simulate --steps 1e7 --runs 1 --log", &[&log, &scenario])?;

    let mut sheet = Sheet::new(&["time (s)", "time / inspect", "peak (MB)"]);
    let mut inspect = None;
    for command in ["inspect", "fit", "replay"] {
        sheet.add(command, &format!("{SCENARIO}, 10 million rows"), || {
            let run = best_of(repeats, || match command {
                "inspect" => qrq_on(command, &[&log]),
                _ => qrq_on(&format!("{command} --rewards"), &[&scenario, &log]),
            })?;
            inspect = inspect.or((command == "inspect").then_some(run.seconds));
            let ratio = inspect.map(|inspect| run.seconds / inspect);
            let mut targets = Vec::new();
            if command == "replay" {
                let fast = ratio.is_some_and(|ratio| ratio <= REPLAY_TIME);
                targets.push(Target::new(format!("time {REPLAY_TIME}"), fast));
                let small = run.megabytes < REPLAY_MEGABYTES;
                targets.push(Target::new(format!("{REPLAY_MEGABYTES} MB"), small));
            }
            let cells = vec![rough(run.seconds), ratio.map(rough).into(), rough(run.megabytes)];
            Ok(Row { cells, targets })
        });
    }
    Ok(sheet)
}
