//! The figures and data of the case study. Colour shows the family, and the dash the algorithm.

use qr_learn::AgentKind;
use qr_report::{
    Axis, Cell, Colour, Dash, Figure, LineChart, Series, Table, ViolinChart, significant,
};

use super::case_study::{Curves, Quantity, Study};
use super::claims::Claim;
use super::section::Section;

/// Before this step a running mean is mostly noise.
const FIRST_DRAWN: u64 = 100;
/// A smaller gap, in per cent, is drawn at this height: 0 has no place on a logarithmic axis.
const LEAST_GAP: f64 = 1e-3;

pub(super) fn style(agent: AgentKind) -> (&'static str, Colour, Dash) {
    match agent {
        AgentKind::SageStatic => ("SAGE static", Colour::Blue, Dash::Solid),
        AgentKind::SageSemiStatic => ("SAGE semi-static", Colour::Orange, Dash::Solid),
        AgentKind::SageDynamic => ("SAGE dynamic", Colour::Green, Dash::Solid),
        AgentKind::ActorCriticStatic => ("AC static", Colour::Blue, Dash::Dashed),
        AgentKind::ActorCriticSemiStatic => ("AC semi-static", Colour::Orange, Dash::Dashed),
        AgentKind::ActorCriticDynamic => ("AC dynamic", Colour::Green, Dash::Dashed),
        AgentKind::ActorCriticImbalanced => ("AC imbalanced", Colour::Purple, Dash::Dashed),
        AgentKind::QLearning => ("Q-learning", Colour::Vermilion, Dash::Dotted),
        _ => ("plug-in (ours)", Colour::Black, Dash::Solid),
    }
}

/// The mean over the runs, with a band of one standard deviation except for the gap.
fn series(curves: &Curves, quantity: Quantity, label: &str) -> Series {
    let mut steps: Vec<u64> = curves.steps().filter(|&step| step >= FIRST_DRAWN).collect();
    if !matches!(quantity, Quantity::Gap) {
        steps.dedup_by(|next, last| {
            (*next as f64) < 1.04 * *last as f64 && *next != 10u64.pow(next.ilog10())
        });
    }
    let points: Vec<_> = steps
        .into_iter()
        .filter_map(|step| Some((step as f64, curves.summary(quantity, step)?)))
        .collect();
    let floor = if matches!(quantity, Quantity::Gap) { LEAST_GAP } else { f64::NEG_INFINITY };
    let series =
        Series::new(label, points.iter().map(|(step, summary)| (*step, summary.mean.max(floor))));
    if matches!(quantity, Quantity::Gap) {
        series
    } else {
        series.with_band(points.iter().map(|(_, summary)| summary.sd))
    }
}

fn by_agent<'a>(
    chart: LineChart,
    curves: impl Iterator<Item = &'a Curves>,
    quantity: Quantity,
) -> LineChart {
    curves.fold(chart, |chart, curves| {
        let (label, colour, dash) = style(curves.agent);
        let label =
            if curves.agent == AgentKind::PlugIn { "plug-in (ours; sees times)" } else { label };
        chart.with_series(series(curves, quantity, label).with_style(colour, dash))
    })
}

fn time_axis(study: &Study, from: u64) -> Axis {
    Axis::logarithmic("arrivals").with_range(from as f64, study.scale.steps as f64)
}

/// The exact rewards per arrival that are drawn as lines.
fn levels(study: &Study) -> [(&'static str, f64, Dash); 2] {
    [
        ("best balanced (exact)", study.best.metrics.gain_per_arrival, Dash::Solid),
        ("admit all (exact)", study.gains[0] / study.arrival_rate(), Dash::Dotted),
    ]
}

fn reward(study: &Study, title: &str, width: u32) -> Figure {
    let best = study.best.metrics.gain_per_arrival;
    let vertical = Axis::linear("reward per arrival").with_range(0.56 * best, 1.05 * best);
    let chart = by_agent(
        LineChart::new(title, time_axis(study, 1_000), vertical).with_size(width, 380),
        study.curves.iter(),
        Quantity::Reward,
    );
    levels(study)
        .into_iter()
        .fold(chart, |chart, (label, value, dash)| chart.with_level(label, value, dash))
        .draw()
}

fn gap(study: &Study, title: &str, width: u32) -> Figure {
    let vertical = Axis::logarithmic("gap to best balanced (%, floored at 0.001)")
        .with_range(0.7 * LEAST_GAP, 60.0);
    let scored =
        study.curves.iter().filter(|curves| curves.summary(Quantity::Gap, FIRST_DRAWN).is_some());
    let chart = by_agent(
        LineChart::new(title, time_axis(study, 1_000), vertical).with_size(width, 380),
        scored,
        Quantity::Gap,
    );
    chart
        .with_level(
            "admit all (exact)",
            100.0 * (1.0 - study.gains[0] / study.best.metrics.gain),
            Dash::Dotted,
        )
        .draw()
}

fn violins(study: &Study) -> Figure {
    let panel = |step: u64| {
        let power: String = step
            .ilog10()
            .to_string()
            .chars()
            .filter_map(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit.to_digit(10)? as usize))
            .collect();
        let chart = ViolinChart::new(
            format!("Running reward after 10{power} arrivals"),
            Axis::linear("reward per arrival"),
        )
        .with_size(470, 380);
        let groups = study
            .curves
            .iter()
            .map(|curves| (style(curves.agent), curves.values(Quantity::Reward, step)))
            .filter(|(_, values)| !values.is_empty());
        let chart = groups.fold(chart, |chart, ((label, colour, _), values)| {
            chart.with_group(label, colour, values)
        });
        levels(study)
            .into_iter()
            .fold(chart, |chart, (label, value, dash)| chart.with_level(label, value, dash))
            .draw()
    };
    Figure::grid("Running reward over the runs", [10_000, study.scale.steps].map(panel), 2)
}

fn admissions(study: &Study) -> [Figure; 2] {
    let chart = |title: &str, height| {
        LineChart::new(
            title,
            time_axis(study, FIRST_DRAWN),
            Axis::linear("fraction admitted").with_range(0.3, 1.0),
        )
        .with_size(315, height)
    };
    let classes = || {
        (0..study.scenario.class_names().len()).map(|class| (class, format!("class {}", class + 1)))
    };
    let of_agent = |curves: &Curves| {
        let styles = [
            (Colour::SkyBlue, Dash::Solid),
            (Colour::Vermilion, Dash::Dashed),
            (Colour::Black, Dash::Dotted),
        ];
        let lines = classes().zip(styles).map(|((class, label), (colour, dash))| {
            series(curves, Quantity::Admission(class), &label).with_style(colour, dash)
        });
        lines.fold(chart(style(curves.agent).0, 225), LineChart::with_series).draw()
    };
    let of_class = |(class, label): (usize, String)| {
        by_agent(chart(&label, 320), study.curves.iter(), Quantity::Admission(class)).draw()
    };
    [
        Figure::grid(
            "Running admission probability, by agent",
            study.curves.iter().map(of_agent),
            3,
        ),
        Figure::grid("Running admission probability, by class", classes().map(of_class), 3),
    ]
}

fn data(study: &Study) -> Vec<(String, Table)> {
    let quantities = [
        ("reward", Quantity::Reward),
        ("gap_percent", Quantity::Gap),
        ("admit_1", Quantity::Admission(0)),
        ("admit_2", Quantity::Admission(1)),
        ("admit_3", Quantity::Admission(2)),
    ];
    let header =
        quantities.iter().flat_map(|(name, _)| [format!("{name}_mean"), format!("{name}_sd")]);
    let mut means = Table::new(["agent".into(), "step".into()].into_iter().chain(header));
    let mut runs = Table::new(["agent", "step", "run", "reward"]);
    for curves in &study.curves {
        for step in curves.steps() {
            let key = || [Cell::from(curves.agent.name()), (step as f64).into()].into_iter();
            let summaries = quantities.map(|(_, quantity)| curves.summary(quantity, step));
            means.push(key().chain(summaries.into_iter().flat_map(|summary| {
                [summary.map(|own| own.mean).into(), summary.map(|own| own.sd).into()]
            })));
            if step >= 10_000 && step == 10u64.pow(step.ilog10()) {
                curves.values(Quantity::Reward, step).into_iter().zip(1..).for_each(
                    |(reward, run)| runs.push(key().chain([f64::from(run).into(), reward.into()])),
                );
            }
        }
    }
    let mut exact = Table::new(["policy", "gain", "gain_per_arrival"]);
    for (label, gain) in ["admit all", "best static", "best semi-static", "best balanced"]
        .into_iter()
        .zip(study.gains.into_iter().chain([study.best.metrics.gain]))
    {
        exact.push([label.into(), gain.into(), (gain / study.arrival_rate()).into()]);
    }
    [("curves", means), ("runs", runs), ("exact", exact)]
        .map(|(suffix, table)| (format!("{}-{suffix}", study.name), table))
        .into()
}

pub(super) fn section(study: &Study, claims: Vec<Claim>) -> Section {
    let [by_agent, by_class] = admissions(study);
    let overview = [
        reward(study, "Running average reward", 470),
        gap(study, "Exact gap of the policy handed over", 470),
    ];
    let figures = [
        ("learning", Figure::grid("Running reward and exact gap", overview, 2)),
        ("violins", violins(study)),
        ("admission-by-agent", by_agent),
        ("admission-by-class", by_class),
    ];
    let [all, fixed, semi] = study.gains.map(|gain| significant(gain, 8));
    let text = format!(
        "Exact gains per unit time: admit all {all}, best static {fixed}, best semi-static {semi}, best balanced {}. The best balanced policy: {}. \
         Lines are means over the runs, bands one standard deviation, and violins mark the least, the mean and the greatest run. \
         The plug-in agent is ours, and sees more than the paper's agents do: departures and their times.",
        significant(study.best.metrics.gain, 10),
        study.best.policy.describe(&["class 1", "class 2", "class 3"]).join("; ")
    );
    let figures =
        figures.map(|(suffix, figure)| (format!("{}-{suffix}", study.name), figure)).into();
    Section {
        title: format!("Case study: the {} scenario", study.name),
        text,
        figures,
        data: data(study),
        claims,
    }
}
