//! Whether plain `solve` answers or refuses soon, on the cases in `cases/slow` and on random ones.

use std::collections::BTreeMap;
use std::path::PathBuf;

use qr_report::{AtomicFile, significant};

use super::large::YARDSTICK;
use super::ordinary;
use super::process::{best_of, own, qrq, qrq_or_refusal};
use super::sheet::{Row, Sheet, Target, rough};
use crate::dice::Dice;
use crate::{Outcome, built};

const COMMANDS: [&str; 3] = ["solve", "solve --rule caps", "solve --rule reservation"];
const SLOW_CASES: [&str; 4] = ["deadlines", "link", "no-holding-cost", "sharing"];
/// The most time, in yardsticks.
const MAX_TIME: f64 = 10.0;
const MAX_MEGABYTES: f64 = 500.0;

/// Which random scenarios to run.
#[derive(Debug, clap::Args)]
pub(super) struct Draws {
    /// For `prompt`: the number of random scenarios
    #[arg(long, default_value_t = 500)]
    scenarios: usize,
    /// For `prompt`: the seed that draws them
    #[arg(long, default_value_t = 4)]
    seed: u64,
}

pub(super) fn sheet(draws: &Draws, repeats: u8) -> Outcome<Sheet> {
    let yardstick = best_of(repeats, || qrq(YARDSTICK))?.seconds;
    let worst = format!("worst / {} s", significant(yardstick, 3));
    let mut sheet = Sheet::new(&["median (s)", &worst, "on", "peak (MB)", "methods"]);
    let random = write_scenarios(draws)?;
    for (number, command) in COMMANDS.into_iter().enumerate() {
        for name in SLOW_CASES {
            let file = own(&format!("cases/slow/{name}.toml"));
            sheet.add(command, name, || row(command, &[file], yardstick));
        }
        // Each is solved without a rule, and with one of the two in turn.
        let files: Vec<PathBuf> = match number {
            0 => random.clone(),
            _ => random.iter().skip(number - 1).step_by(2).cloned().collect(),
        };
        let name = format!("{} of seed {}", files.len(), draws.seed);
        sheet.add(command, &name, || row(command, &files, yardstick));
    }
    Ok(sheet)
}

/// The files are kept beside this program, so that the slowest can be looked at.
fn write_scenarios(draws: &Draws) -> Outcome<Vec<PathBuf>> {
    let folder = built("prompt")?;
    std::fs::create_dir_all(&folder)?;
    let write = |number: usize| {
        let file = folder.join(format!("{}-{number}.toml", draws.seed));
        AtomicFile::save(&file, ordinary::scenario(&mut Dice::new(draws.seed, number)))?;
        Ok(file)
    };
    (0..draws.scenarios).map(write).collect()
}

fn row(command: &str, files: &[PathBuf], yardstick: f64) -> Outcome<Row> {
    let (mut times, mut megabytes) = (Vec::new(), 0.0_f64);
    let mut methods = BTreeMap::<String, usize>::new();
    for file in files {
        let run = qrq_or_refusal(command, file)
            .map_err(|error| format!("{}: {error}", file.display()))?;
        *methods.entry(run.json["method"].as_str().unwrap_or("refused").into()).or_default() += 1;
        times.push((run.seconds, file));
        megabytes = megabytes.max(run.megabytes);
    }
    times.sort_by(|a, b| a.0.total_cmp(&b.0));
    let &(longest, slowest) = times.last().ok_or("there is no scenario to run")?;
    let methods: Vec<_> = methods.iter().map(|(name, count)| format!("{count} {name}")).collect();
    Ok(Row {
        cells: vec![
            rough(times[times.len() / 2].0),
            rough(longest / yardstick),
            slowest.file_stem().and_then(|name| name.to_str()).into(),
            rough(megabytes),
            methods.join(", ").into(),
        ],
        targets: vec![
            Target::new(format!("time {MAX_TIME}"), longest <= MAX_TIME * yardstick),
            Target::new(format!("{MAX_MEGABYTES} MB"), megabytes <= MAX_MEGABYTES),
        ],
    })
}

#[cfg(test)]
mod tests {
    use qr_models::Scenario;

    use super::{Dice, ordinary};

    #[test]
    fn every_draw_is_a_scenario_with_a_promise() {
        for number in 0..300 {
            let text = ordinary::scenario(&mut Dice::new(1, number));
            let scenario = Scenario::parse_general(&text, &[] as &[(&str, &str)]).unwrap();
            assert!(scenario.promises().iter().any(|promise| *promise != Default::default()));
        }
    }
}
