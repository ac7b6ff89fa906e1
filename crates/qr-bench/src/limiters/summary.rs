//! The suite's tables, and its figure.

use qr_report::{Axis, Cell, Figure, LineChart, Series, Table};

use super::peers::Peer;
use super::{CALM_REFUSALS, Measured, refused};

const GATE: &str = "tuning gate";

/// A limiter, and its gain on each service.
struct Contestant {
    name: String,
    family: &'static str,
    gains: Vec<f64>,
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let values: Vec<f64> = values.collect();
    values.iter().sum::<f64>() / values.len() as f64
}

fn percent(part: f64, digits: usize) -> Cell {
    format!("{:.digits$}%", 100.0 * part).into()
}

impl Contestant {
    fn mean(&self) -> f64 {
        mean(self.gains.iter().copied())
    }

    fn mean_with_one_class(&self, all: &[Measured]) -> f64 {
        let pairs = self.gains.iter().zip(all).filter(|(_, own)| own.service.classes.len() == 1);
        mean(pairs.map(|(&gain, _)| gain))
    }
}

/// The gate, and then each peer at each setting.
fn contestants(all: &[Measured]) -> Vec<Contestant> {
    let gains = all.iter().map(|own| own.gain).collect();
    let peer = |(column, (peer, _)): (usize, &(Peer, f64))| Contestant {
        name: peer.name(),
        family: peer.family(),
        gains: all.iter().map(|own| own.peers[column].1).collect(),
    };
    let gate = Contestant { name: GATE.into(), family: GATE, gains };
    [gate].into_iter().chain(all[0].peers.iter().enumerate().map(peer)).collect()
}

/// The contestant of each family that does best by `score`, with the gate first.
fn best(contestants: &[Contestant], score: impl Fn(&Contestant) -> f64) -> Vec<&Contestant> {
    let of_family = |family| {
        let members = contestants.iter().filter(|own| own.family == family);
        members.max_by(|a, b| score(a).total_cmp(&score(b)))
    };
    [GATE].into_iter().chain(Peer::DEFAULTS.map(Peer::family)).filter_map(of_family).collect()
}

fn standings(all: &[Measured], contestants: &[Contestant]) -> Table {
    let mut table = Table::new(["limiter", "mean", "worst", "one class", "beats the gate on"]);
    let defaults = Peer::DEFAULTS.map(Peer::name);
    let shown = [
        best(contestants, Contestant::mean),
        best(contestants, |own| own.mean_with_one_class(all)),
    ];
    let is_shown = |own: &&Contestant| {
        defaults.contains(&own.name) || shown.iter().flatten().any(|best| best.name == own.name)
    };
    for own in contestants.iter().filter(is_shown) {
        let wins = own.gains.iter().zip(all).filter(|(gain, gate)| **gain > gate.gain).count();
        table.push([
            own.name.as_str().into(),
            percent(own.mean(), 1),
            percent(own.gains.iter().copied().fold(f64::INFINITY, f64::min), 1),
            percent(own.mean_with_one_class(all), 1),
            format!("{wins} of {}", all.len()).into(),
        ]);
    }
    table
}

fn by_service(all: &[Measured], contestants: &[Contestant]) -> Table {
    let mut table = Table::new([
        "service",
        "classes",
        "gain",
        "best peer",
        "refused at 60%",
        "by the best limit",
        "back after (s)",
    ]);
    let defaults = Peer::DEFAULTS.map(Peer::name);
    let mut rivals = best(contestants, Contestant::mean).split_off(1);
    rivals.extend(contestants.iter().filter(|own| defaults.contains(&own.name)));
    for (number, own) in all.iter().enumerate() {
        let rival = rivals.iter().max_by(|a, b| a.gains[number].total_cmp(&b.gains[number]));
        let rival = rival.map(|it| format!("{:.1}% {}", 100.0 * it.gains[number], it.family));
        table.push([
            format!("{number}: {}", own.service.describe()).into(),
            own.service.classes.len().to_string().into(),
            percent(own.gain, 1),
            rival.into(),
            percent(refused(&own.calm), 3),
            own.least_refused.map_or(Cell::Empty, |least| percent(least, 3)),
            own.recovery.map(|seconds| seconds.to_string()).into(),
        ]);
    }
    table
}

pub(super) fn text(all: &[Measured]) -> String {
    let contestants = contestants(all);
    let (refusals, tries) =
        all.iter().fold((0, 0), |sums, own| (sums.0 + own.calm.refused, sums.1 + own.calm.tries));
    format!(
        "{}\nGains are parts of that of the best fixed reservation found.\n\n{}\n\
         Under 60% load the gate refused {:.3}% of all tries, {:.3}% as a mean over the services, \
         and 0.1% or more on {} of them.\nAfter capacity returned, its gain was back within {} s.",
        by_service(all, &contestants).to_text(),
        standings(all, &contestants).to_text(),
        100.0 * refusals as f64 / tries as f64,
        100.0 * mean(all.iter().map(|own| refused(&own.calm))),
        all.iter().filter(|own| refused(&own.calm) >= CALM_REFUSALS).count(),
        all.iter().filter_map(|own| own.recovery).max().unwrap_or(0),
    )
}

/// A row for each limiter and setting, and a column for each service.
pub(super) fn every_gain(all: &[Measured]) -> Table {
    let numbers = (0..all.len()).map(|number| number.to_string());
    let mut table = Table::new(["limiter".into()].into_iter().chain(numbers));
    for Contestant { name, gains, .. } in contestants(all) {
        table.push([name.into()].into_iter().chain(gains.into_iter().map(Cell::from)));
    }
    table
}

pub(super) fn figure(all: &[Measured]) -> Figure {
    let curve = |own: &Contestant| {
        let mut gains: Vec<f64> = own.gains.iter().map(|gain| 100.0 * gain).collect();
        gains.sort_by(f64::total_cmp);
        Series::new(own.family, (1..).map(f64::from).zip(gains))
    };
    let chart = LineChart::new(
        "Each limiter at its best setting",
        Axis::counts("services, from each limiter's worst to its best"),
        Axis::linear("% of the best fixed gain").with_zero(),
    );
    let contestants = contestants(all);
    let shown = best(&contestants, Contestant::mean).into_iter().map(curve);
    shown.fold(chart, LineChart::with_series).draw()
}
