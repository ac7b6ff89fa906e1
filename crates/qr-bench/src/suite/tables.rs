//! The suite's results as tables, in per cent.

use qr_report::{Cell, Table};

use super::cases::Case;
use super::coverage::Recommendation;
use super::learning::Standing;

/// A case, and how the agent stood on it at each horizon.
type Learned<'a> = (&'a Case, Vec<Standing>);

fn percent(fraction: f64, decimals: usize) -> Cell {
    format!("{:.decimals$}", 100.0 * fraction).into()
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / f64::max(count, 1.0)
}

fn horizons<'a>(results: &'a [Learned<'_>]) -> impl Iterator<Item = String> + 'a {
    let standings = results.first().into_iter().flat_map(|(_, standings)| standings);
    standings.map(|standing| format!("1e{}", standing.arrivals.ilog10()))
}

pub(super) fn by_case(results: &[Learned<'_>]) -> Table {
    let columns = horizons(results)
        .flat_map(|at| [format!("gap at {at}"), "worst run".into(), "lost".into()]);
    let mut table = Table::new(["case".to_owned()].into_iter().chain(columns));
    for (case, standings) in results {
        let figures = standings
            .iter()
            .flat_map(|at| [percent(at.gap, 3), percent(at.worst_gap, 3), percent(at.regret, 1)]);
        table.push([case.name.as_str().into()].into_iter().chain(figures));
    }
    table
}

pub(super) fn by_horizon(results: &[Learned<'_>]) -> Table {
    let mut table = Table::new([
        "arrivals",
        "mean gap",
        "on the kinds",
        "outside the features",
        "worst gap",
        "on",
        "mean lost",
        "most lost",
        "on",
    ]);
    for (k, horizon) in horizons(results).enumerate() {
        let all = || results.iter().map(|(case, standings)| (*case, standings[k]));
        let gap = |keep: fn(&Case) -> bool| {
            percent(mean(all().filter(|(case, _)| keep(case)).map(|(_, at)| at.gap)), 3)
        };
        let worst = |figure: fn(Standing) -> f64, decimals| {
            let worst = all().max_by(|a, b| figure(a.1).total_cmp(&figure(b.1)));
            worst.into_iter().flat_map(move |(case, at)| {
                [percent(figure(at), decimals), case.name.as_str().into()]
            })
        };
        let mut row = vec![
            horizon.into(),
            gap(|_| true),
            gap(|case| !case.is_outside()),
            gap(Case::is_outside),
        ];
        row.extend(worst(|at| at.gap, 3));
        row.push(percent(mean(all().map(|(_, at)| at.regret)), 1));
        row.extend(worst(|at| at.regret, 1));
        table.push(row);
    }
    table
}

pub(super) fn coverage(studies: &[(&str, Vec<Recommendation>)]) -> Table {
    let mut table = Table::new([
        "stamps",
        "logs",
        "gain covered",
        "median half-width",
        "changes",
        "improvement covered",
        "harmful changes",
        "mean improvement",
        "possible",
    ]);
    for (clock, trials) in studies {
        let average =
            |figure: fn(&Recommendation) -> f64| percent(mean(trials.iter().map(figure)), 1);
        let changes = || trials.iter().filter_map(|trial| trial.covers_improvement);
        let mut half_widths: Vec<f64> = trials.iter().map(|trial| trial.half_width).collect();
        half_widths.sort_by(f64::total_cmp);
        table.push([
            Cell::from(*clock),
            trials.len().to_string().into(),
            average(|trial| trial.covers_gain.into()),
            percent(half_widths[trials.len() / 2], 1),
            changes().count().to_string().into(),
            percent(mean(changes().map(f64::from)), 1),
            trials.iter().filter(|trial| trial.improvement < 0.0).count().to_string().into(),
            average(|trial| trial.improvement),
            average(|trial| trial.possible),
        ]);
    }
    table
}
