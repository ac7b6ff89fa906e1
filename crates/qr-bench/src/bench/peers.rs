//! The comparisons with other tools.

use qr_report::{Cell, significant};

use super::jobs::{Job, Side};
use super::large::YARDSTICK;
use super::process::{LONG_RUN, Measured, qrq};
use super::python::Python;
use super::sheet::{Row, Sheet, Target, rough};
use crate::Outcome;

impl Side {
    fn name(self) -> String {
        match self {
            Self::Qrq(line) | Self::Other(line) | Self::Peer(line) => line.into(),
            Self::Yardstick => YARDSTICK.into(),
            Self::Environment(name, form) => format!("{name}, {form}"),
        }
    }

    /// `None` if it needs Python, and there is none.
    fn run(self, scenario: &str, python: Option<&Python>) -> Outcome<Option<Measured>> {
        let file = format!("{scenario}.toml");
        let run = match self {
            Self::Qrq(line) => Some(qrq(&format!("{line} {file}"))),
            Self::Yardstick => Some(qrq(YARDSTICK)),
            Self::Other(line) => Some(qrq(line)),
            Self::Peer(name) => python.map(|python| python.run("peers.py", &[name, &file])),
            Self::Environment(name, form) => {
                python.map(|python| python.run("environments.py", &[name, form]))
            }
        };
        run.transpose()
    }
}

/// A run of ours, and one of the peer's.
type Pair = (Measured, Option<Measured>);

/// How many times as fast we are: for each step if the runs count steps, and else in all.
fn ratio((ours, theirs): &Pair) -> Option<f64> {
    let pace = |run: &Measured| run.seconds / run.number("/steps").unwrap_or(1.0);
    Some(pace(theirs.as_ref()?) / pace(ours))
}

/// The two sides take turns, so that a busy spell of the machine falls on both.
fn pairs(job: &Job, python: Option<&Python>, repeats: u8) -> Outcome<Vec<Pair>> {
    let mut pairs = Vec::new();
    for _ in 0..job.pairs.unwrap_or(repeats) {
        let Some(ours) = job.ours.run(job.scenario, python)? else { break };
        let earlier = pairs.iter().filter_map(|(_, theirs): &Pair| theirs.as_ref());
        let enough = job.pairs.is_none() && earlier.map(|run| run.seconds).any(|s| s > LONG_RUN);
        pairs.push((ours, if enough { None } else { job.theirs.run(job.scenario, python)? }));
    }
    Ok(pairs)
}

fn median(mut pairs: Vec<Pair>) -> Option<Pair> {
    pairs.sort_by(|a, b| ratio(a).unwrap_or(0.0).total_cmp(&ratio(b).unwrap_or(0.0)));
    let middle = pairs.len() / 2;
    pairs.into_iter().nth(middle)
}

fn fastest(pairs: Vec<Pair>) -> Option<Pair> {
    let (ours, theirs): (Vec<_>, Vec<_>) = pairs.into_iter().unzip();
    let sooner = |a: &Measured, b: &Measured| a.seconds.total_cmp(&b.seconds);
    Some((ours.into_iter().min_by(sooner)?, theirs.into_iter().flatten().min_by(sooner)))
}

fn row(job: &Job, python: Option<&Python>, repeats: u8) -> Outcome<Row> {
    let choose = if job.pairs.is_some() { median } else { fastest };
    let Some(pair) = choose(pairs(job, python, repeats)?) else {
        return Ok(Row { cells: vec![job.theirs.name().into()], targets: Vec::new() });
    };
    let (ratio, (ours, theirs)) = (ratio(&pair), pair);
    let answer = job.answer.map(|answer| answer(&ours)).transpose()?;
    let other = theirs.as_ref().and_then(|theirs| theirs.number("/value").ok());
    let apart = answer.zip(other).map(|(answer, other)| other / answer - 1.0);

    let mut cells = vec![job.theirs.name().into()];
    let (seconds, megabytes) = theirs.map(|theirs| (theirs.seconds, theirs.megabytes)).unzip();
    let measures = [Some(ours.seconds), seconds, ratio, Some(ours.megabytes), megabytes];
    cells.extend(measures.map(|measure| Cell::from(measure.map(rough))));
    cells.push(answer.map(|answer| significant(answer, 12)).into());
    cells.push(apart.map(|apart| format!("{apart:.1e}")).into());

    let fast = |(target, ratio)| Target::new(format!("ratio {target}"), ratio >= target);
    let close = |(most, _)| Target::new("same answer", apart.is_some_and(|by| by.abs() <= most));
    let targets = [job.target.zip(ratio).map(fast), job.tolerance.zip(ratio).map(close)];
    Ok(Row { cells, targets: targets.into_iter().flatten().collect() })
}

pub(super) fn compare(jobs: &[Job], python: Option<&Python>, repeats: u8) -> Sheet {
    let mut sheet = Sheet::new(&[
        "peer",
        "ours (s)",
        "peer (s)",
        "speed ratio",
        "ours (MB)",
        "peer (MB)",
        "our answer",
        "peer's, relative",
    ]);
    for job in jobs {
        sheet.add(job.name, job.scenario, || row(job, python, repeats));
    }
    sheet
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::{Measured, fastest, median, ratio};

    #[test]
    fn the_median_keeps_pairs_together_and_ratios_are_per_step() {
        let run =
            |seconds, steps| Measured { seconds, megabytes: 0.0, json: json!({"steps": steps}) };
        let times = [(1.0, 2.0), (2.0, 18.0), (4.0, 12.0)];
        let pairs = || times.map(|(ours, theirs)| (run(ours, 8), Some(run(theirs, 1)))).into();
        assert_eq!(ratio(&median(pairs()).unwrap()), Some(24.0));
        assert_eq!(ratio(&fastest(pairs()).unwrap()), Some(16.0));
    }
}
