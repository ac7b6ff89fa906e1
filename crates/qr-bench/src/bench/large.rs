//! Systems of the sizes that people run, against the values in `cases/large/expected.json`.

use qr_models::Scenario;
use qr_report::significant;
use serde_json::Value;

use super::process::{Measured, best_of, own, qrq};
use super::sheet::{Row, Sheet, Target, rough};
use crate::Outcome;

/// Times are given as multiples of this command's.
pub(super) const YARDSTICK: &str = "solve bench-multirate.toml";
const MAX_MEGABYTES: f64 = 200.0;
/// Plain `solve` may take this many yardsticks.
const PLAIN_SOLVE_TIME: f64 = 20.0;
const TOLERANCE: f64 = 1e-9;
/// The optimum of `no-threshold` is known to seven decimals.
const NO_THRESHOLD: (f64, f64) = (1.231_118_0, 5e-8);
/// Ten times the size may take the square of that in time.
const MAX_GROWTH: f64 = 100.0;

struct Bench {
    sheet: Sheet,
    yardstick: f64,
    repeats: u8,
}

/// A job's gain, and the targets that concern its answer.
type Judged = Outcome<(f64, Vec<Target>)>;

impl Bench {
    fn add(&mut self, command: &str, name: &str, judge: impl FnOnce(&Measured) -> Judged) {
        self.sheet.add(command, name, || {
            let plain = command == "solve";
            let line = format!("{command} large/{name}.toml");
            let run = best_of(if plain { 1 } else { self.repeats }, || qrq(&line))?;
            let ((gain, mut targets), time) = (judge(&run)?, run.seconds / self.yardstick);
            let most = if plain { PLAIN_SOLVE_TIME } else { 1.0 };
            targets.push(Target::new(format!("time {most}"), time <= most));
            if !plain {
                let met = run.megabytes <= MAX_MEGABYTES;
                targets.push(Target::new(format!("{MAX_MEGABYTES} MB"), met));
            }
            let gap = run.number("/gap").ok().map(|gap| format!("{gap:.1e}"));
            let mut cells = [run.seconds, time, run.megabytes].map(rough).to_vec();
            cells.extend([run.json["method"].as_str().into(), significant(gain, 11).into()]);
            cells.push(gap.into());
            Ok(Row { cells, targets })
        });
    }

    fn optimum(&mut self, name: &str, (expected, error): (f64, f64)) {
        self.add("solve --optimal", name, |run| equal(run, "/optimal/gain", expected, error));
        self.add("solve --rule reservation", name, |run| equal(run, "/gain", expected, error));
    }

    fn pool(&mut self, name: &str, expected: &Value) {
        let value = |key: &str| expected[key].as_f64();
        if let Some(gain) = value("admit_all_gain") {
            self.add("evaluate", name, |run| equal(run, "/gain", gain, TOLERANCE * gain));
        }
        if let Some(gain) = value("optimal_gain") {
            self.optimum(name, (gain, TOLERANCE * gain));
        }
        if let Some((gain, bound)) = value("caps_gain").zip(value("upper_bound")) {
            self.add("solve --rule caps", name, |run| at_least(run, gain, bound));
        }
        self.add("solve", name, any_answer);
    }
}

fn any_answer(run: &Measured) -> Judged {
    Ok((run.number("/gain")?, Vec::new()))
}

fn equal(run: &Measured, pointer: &str, expected: f64, error: f64) -> Judged {
    let gain = run.number(pointer)?;
    Ok((gain, vec![Target::new("gain", (gain - expected).abs() <= error)]))
}

fn at_least(run: &Measured, least_gain: f64, loosest_bound: f64) -> Judged {
    let gain = run.number("/gain")?;
    let bound = gain / (1.0 - run.number("/gap")?);
    let targets = vec![
        Target::new("gain", gain >= least_gain * (1.0 - TOLERANCE)),
        Target::new("bound", bound <= loosest_bound * (1.0 + TOLERANCE)),
    ];
    Ok((gain, targets))
}

/// The answer's interval must lie wholly above that of admitting everyone.
fn beats_admit_all(run: &Measured) -> Judged {
    let all = qrq("simulate large/cluster-8-12.toml --steps 5e5 --runs 10")?;
    let to_beat = all.number("/gain")? + all.number("/half_width/gain")?;
    let met = run.number("/gain_interval/0")? > to_beat;
    let target = Target::new(format!("above admit-all's {}", significant(to_beat, 4)), met);
    Ok((run.number("/gain")?, vec![target]))
}

pub(super) fn answers(repeats: u8) -> Outcome<Sheet> {
    let expected: Value =
        serde_json::from_slice(&std::fs::read(own("cases/large/expected.json"))?)?;
    let yardstick = best_of(repeats, || qrq(YARDSTICK))?.seconds;
    let time = format!("time / {} s", significant(yardstick, 3));
    let sheet = Sheet::new(&["time (s)", &time, "peak (MB)", "method", "gain", "gap"]);
    let mut bench = Bench { sheet, yardstick, repeats };
    for (name, expected) in expected.as_object().into_iter().flatten() {
        bench.pool(name, expected);
    }
    bench.optimum("no-threshold", NO_THRESHOLD);
    bench.add("solve", "no-threshold", any_answer);
    bench.add("solve", "cluster-8-12", beats_admit_all);
    Ok(bench.sheet)
}

/// A case whose `size` is at `path`.
struct Pool {
    name: &'static str,
    path: &'static str,
    size: u32,
}

impl Pool {
    /// Runs `command` with the size and the arrival rates multiplied by `factor`.
    fn run(&self, command: &str, factor: u32, repeats: u8) -> Outcome<Measured> {
        let file = format!("large/{}.toml", self.name);
        let scenario = Scenario::parse(std::fs::read(own("cases").join(&file))?)?;
        let mut line = format!("{command} {file} --set {}={}", self.path, self.size * factor);
        for (class, rate) in scenario.class_names().iter().zip(scenario.model().arrival_rates()) {
            line += &format!(" --set class.{class}.arrival_rate={}", rate * f64::from(factor));
        }
        best_of(repeats, || qrq(&line))
    }
}

pub(super) fn growth(repeats: u8) -> Sheet {
    let centre = Pool { name: "centre-2000-2", path: "model.servers", size: 2_000 };
    let link = Pool { name: "link-1000-6", path: "link.link.capacity", size: 1_000 };
    // The smallest runs are mostly the start of the process, so the centre grows twice.
    let steps = [
        ("evaluate", &centre, 1),
        ("evaluate", &centre, 10),
        ("evaluate", &link, 1),
        ("solve --optimal", &centre, 1),
        ("solve --optimal", &centre, 10),
    ];
    let mut sheet = Sheet::new(&["time (s)", "at ten times (s)", "growth", "peak (MB)"]);
    for (command, pool, factor) in steps {
        let size = pool.size * factor;
        sheet.add(command, &format!("{}, {size} to {}", pool.name, 10 * size), || {
            let small = pool.run(command, factor, repeats)?;
            let large = pool.run(command, 10 * factor, repeats)?;
            let growth = large.seconds / small.seconds;
            Ok(Row {
                cells: [small.seconds, large.seconds, growth, large.megabytes].map(rough).into(),
                targets: vec![Target::new(format!("growth {MAX_GROWTH}"), growth <= MAX_GROWTH)],
            })
        });
    }
    sheet
}
