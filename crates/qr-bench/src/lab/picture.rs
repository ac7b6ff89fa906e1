//! What the customers got in each run, beside what qrq predicted.

use qr_report::{Axis, Cell, Colour, Dash, Figure, LineChart, Series, Table, significant};

use super::clients::{Load, Visit};

/// The seconds that one step of a curve covers.
const STEP: f64 = 2.0;

pub(super) struct Run {
    pub(super) label: &'static str,
    /// One for each arrival of the load.
    pub(super) visits: Vec<Visit>,
    /// The gain a second that a replay of the first log gave.
    pub(super) predicted: f64,
}

/// The time of arrival and the worth of each customer whose number `counts`.
fn worths(load: &Load, counts: impl Fn(usize) -> bool) -> Vec<(f64, f64)> {
    let counted = load.arrivals.iter().enumerate().filter(|&(number, _)| counts(number));
    counted.map(|(_, &(time, class))| (time, load.classes[class].worth)).collect()
}

fn offered(load: &Load) -> Vec<(f64, f64)> {
    worths(load, |_| true)
}

fn earned(load: &Load, run: &Run) -> Vec<(f64, f64)> {
    worths(load, |number| run.visits[number] == Visit::OnTime)
}

fn mean(load: &Load, worths: &[(f64, f64)]) -> f64 {
    worths.iter().map(|(_, worth)| worth).sum::<f64>() / f64::from(load.seconds)
}

/// The worth a second in each whole step.
fn curve(load: &Load, worths: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let steps = (f64::from(load.seconds) / STEP) as usize;
    let mut points: Vec<_> = (0..steps).map(|step| (step as f64 * STEP, 0.0)).collect();
    for (time, worth) in worths {
        if let Some((_, rate)) = points.get_mut((time / STEP) as usize) {
            *rate += worth / STEP;
        }
    }
    points
}

pub(super) fn draw(load: &Load, runs: &[Run]) -> Figure {
    let panel = |run: &Run| {
        let earned = earned(load, run);
        let level = |gain| [(0.0, gain), (load.seconds.into(), gain)];
        let series = [
            Series::new("offered", curve(load, &offered(load)))
                .stepped()
                .with_style(Colour::Grey, Dash::Solid),
            Series::new("answered on time", curve(load, &earned))
                .stepped()
                .with_style(Colour::Blue, Dash::Solid),
            Series::new("its mean", level(mean(load, &earned)))
                .with_style(Colour::Black, Dash::Dotted),
            Series::new("predicted mean", level(run.predicted))
                .with_style(Colour::Vermilion, Dash::Dashed),
        ];
        let chart = LineChart::new(
            run.label,
            Axis::linear("seconds"),
            Axis::linear("worth a second").with_zero(),
        );
        series.into_iter().fold(chart, LineChart::with_series).draw()
    };
    Figure::grid("A service under surges, with no rule and with one", runs.iter().map(panel), 2)
}

pub(super) fn table(load: &Load, runs: &[Run]) -> Table {
    let gains = ["run", "offered", "predicted", "measured"].map(String::from);
    let on_time = load.classes.iter().map(|class| format!("{} on time", class.name));
    let mut table = Table::new(gains.into_iter().chain(on_time).chain(["refused".into()]));
    for run in runs {
        let share = |visit: Visit, class: Option<usize>| {
            let all = load.arrivals.iter().zip(&run.visits);
            let visits = all.filter(|((_, own), _)| class.is_none_or(|class| class == *own));
            let hits: Vec<bool> = visits.map(|(_, &own)| own == visit).collect();
            let share = hits.iter().filter(|&&hit| hit).count() as f64 / hits.len() as f64;
            format!("{:.1}%", 100.0 * share)
        };
        let gains = [mean(load, &offered(load)), run.predicted, mean(load, &earned(load, run))];
        let on_time = (0..load.classes.len()).map(|class| share(Visit::OnTime, Some(class)));
        let cells = gains.into_iter().map(|gain| significant(gain, 3)).chain(on_time);
        let cells =
            std::iter::once(run.label.into()).chain(cells).chain([share(Visit::Refused, None)]);
        table.push(cells.map(Cell::from));
    }
    table
}

#[cfg(test)]
mod tests {
    use super::super::clients::{Class, Load, Visit};
    use super::{Run, curve, earned, table};

    #[test]
    fn only_answers_on_time_earn() {
        let class = |name, worth| Class { name, worth, rate: 1.0 };
        let arrivals = vec![(0.5, 0), (1.0, 1), (2.5, 0), (3.0, 1), (3.5, 1)];
        let load = Load { classes: vec![class("a", 10.0), class("b", 2.0)], seconds: 4, arrivals };
        let visits = vec![Visit::OnTime, Visit::Refused, Visit::Late, Visit::OnTime, Visit::Failed];
        let run = Run { label: "run", visits, predicted: 7.0 };
        assert_eq!(curve(&load, &earned(&load, &run)), [(0.0, 5.0), (2.0, 1.0)]);
        let text = table(&load, &[run]).to_text();
        let row: Vec<&str> = text.lines().last().unwrap().split_whitespace().collect();
        assert_eq!(row, ["run", "6.5", "7", "3", "50.0%", "33.3%", "20.0%"]);
    }
}
