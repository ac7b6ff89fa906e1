//! Tests of a log against the assumptions of the method.

use super::replay::Replay;
use crate::estimate::Tally;
use crate::{Log, Summary};
use qr_core::internal::class_name;
use qr_sim::internal::{exceeds_chi_squared, student_quantile};

/// The chance that one family of tests cries wolf on a log that meets the assumptions.
const FALSE_ALARM: f64 = 1e-3;
/// Past this fraction of tied events, their order and spacing mean little.
const COARSE: f64 = 0.1;

/// A way in which a log contradicts the assumptions, or falls short.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// A class does not arrive at a constant rate.
    #[non_exhaustive]
    Drift {
        /// The class.
        class: usize,
        /// Its least and greatest rate over equal parts of the log.
        rates: [f64; 2],
    },
    /// Two classes are admitted more readily in one order than in the other.
    #[non_exhaustive]
    UnbalancedRejections {
        /// The macrostate from which they are.
        counts: Vec<u32>,
        /// The classes.
        classes: [usize; 2],
    },
    /// A class leaves a macrostate more or less often than it enters it.
    #[non_exhaustive]
    Circulation {
        /// The class.
        class: usize,
    },
    /// The time from a departure to the next event is not what partial balance implies.
    #[non_exhaustive]
    DepartureTiming,
    /// Many events share a time stamp.
    #[non_exhaustive]
    CoarseTimes {
        /// The fraction that do.
        tied: f64,
    },
    /// In a matching market, the time stamps are too coarse to tell who waited for whom.
    #[non_exhaustive]
    HiddenMatches,
    /// There is too little data to recommend any change.
    #[non_exhaustive]
    TooShort {
        /// The number of rows.
        arrivals: usize,
    },
    /// The best policy found would spend its time in states that the log hardly saw.
    #[non_exhaustive]
    Unexplored,
    /// The estimates do not give back the gain of the log's own policy, so they support no change.
    #[non_exhaustive]
    Misfit {
        /// That gain as the estimates have it.
        estimated: f64,
        /// As the log earned it, after its start-up.
        observed: f64,
    },
}

impl Warning {
    /// The message, with classes called by `names`.
    pub fn describe(&self, names: &[impl AsRef<str>]) -> String {
        let name = |class| class_name(names, class);
        let round = |value: &f64| format!("{value:.2e}").parse::<f64>().unwrap_or(*value);
        match self {
            Self::Drift { class, rates: [low, high] } => {
                format!("the arrival rate of {} drifts, between {} and {}; fit each steady period by itself", name(*class), round(low), round(high))
            }
            Self::UnbalancedRejections { counts, classes: [i, j] } => format!(
                "no balanced policy explains the rejections: from {counts:?}, {} then {} is not admitted as often as the reverse; the estimates may be biased",
                name(*i), name(*j)
            ),
            Self::Circulation { class } => format!(
                "departures of {} break partial balance, as under priorities: the system does not look quasi-reversible, so the estimates may be wrong",
                name(*class)
            ),
            Self::DepartureTiming => "the timing of departures breaks partial balance, as with non-exponential service in order of arrival: \
                the system does not look quasi-reversible, so the estimates may be wrong".into(),
            Self::CoarseTimes { tied } => format!("{:.0}% of events share a time stamp, so their order is uncertain; finer times would be safer", 100.0 * tied),
            Self::HiddenMatches => "such stamps hide who waited for whom in a match, so the log cannot support a change".into(),
            Self::TooShort { arrivals } => format!("the log has only {arrivals} arrivals, too few to support a change"),
            Self::Unexplored => "a better policy may lie in states that the log hardly saw; try it on a model, or learn online".into(),
            Self::Misfit { estimated, observed } => format!(
                "the estimates give the log's own policy a gain of {}, but it earned {}, so they cannot support a change",
                round(estimated), round(observed)
            ),
        }
    }

    pub(super) fn is_about_rejections(&self) -> bool {
        matches!(self, Self::UnbalancedRejections { .. })
    }
}

pub(super) fn diagnose(log: &Log, replay: &Replay) -> Vec<Warning> {
    let mut warnings: Vec<Warning> =
        (0..log.classes).filter_map(|class| drift(log, class)).collect();
    let coarse = replay.stamps.tied > COARSE;
    warnings.extend(coarse.then_some(Warning::CoarseTimes { tied: replay.stamps.tied }));
    if coarse && replay.stamps.market {
        warnings.push(Warning::HiddenMatches);
        return warnings;
    }
    // Unbalanced rejections break partial balance by themselves, so the departures then prove nothing.
    warnings.extend(
        unbalanced_square(&replay.tally)
            .or_else(|| circulation(replay))
            .or_else(|| timing(replay).filter(|_| replay.stamps.tied < 0.01)),
    );
    warnings
}

/// Compares the arrivals in equal parts of the log with a Poisson stream, at three time scales.
fn drift(log: &Log, class: usize) -> Option<Warning> {
    const FINEST: usize = 256;
    let (start, span) =
        (log.rows.first()?.arrival(), log.rows.last()?.arrival() - log.rows.first()?.arrival());
    let mut fine = [0.0; FINEST];
    for row in log.rows.iter().filter(|row| row.class() == class) {
        fine[(((row.arrival() - start) / span * FINEST as f64) as usize).min(FINEST - 1)] += 1.0;
    }
    // A part that is only a few ticks of the clock long would look uneven by rounding alone.
    let tick = log
        .rows
        .windows(2)
        .take(100_000)
        .map(|pair| pair[1].arrival() - pair[0].arrival())
        .filter(|&gap| gap > 0.0)
        .fold(span, f64::min);
    [4, 32, FINEST].into_iter().find_map(|parts| {
        let counts: Vec<f64> = fine.chunks(FINEST / parts).map(|part| part.iter().sum()).collect();
        let (mean, length) = (counts.iter().sum::<f64>() / parts as f64, span / parts as f64);
        let statistic = counts.iter().map(|count| (count - mean).powi(2)).sum::<f64>()
            / (mean + (mean * tick / length).powi(2));
        let rates =
            [f64::min, f64::max].map(|extreme| counts.iter().copied().fold(mean, extreme) / length);
        (mean >= 10.0
            && exceeds_chi_squared(statistic, parts - 1, FALSE_ALARM / (3 * log.classes) as f64))
        .then_some(Warning::Drift { class, rates })
    })
}

fn shifted(tally: &Tally, state: usize, class: usize) -> Option<usize> {
    let mut next = tally.states.state(state).to_vec();
    next[class] += 1;
    tally.states.index_of(&next)
}

/// Balance asks that `γ_i(x) γ_j(x + e_i) = γ_j(x) γ_i(x + e_j)`. Each γ gets a Wilson interval,
/// and a square fails if the ranges of the two products do not meet.
fn unbalanced_square(tally: &Tally) -> Option<Warning> {
    let n = tally.classes;
    // The two ends of a product are rarely both reached, which leaves room for a smaller z.
    let z = 0.75 * student_quantile(FALSE_ALARM / tally.totals.cells.len() as f64, usize::MAX);
    let range = |state: Option<usize>, class: usize| {
        let cell = state.map(|state| tally.totals.cell(state * n + class)).unwrap_or_default();
        let (yes, all) = (f64::from(cell.admitted), cell.decided());
        let margin = z * (yes * (all - yes) / all.max(1.0) + z * z / 4.0).sqrt();
        [-margin, margin].map(|margin| (yes + z * z / 2.0 + margin) / (all + z * z))
    };
    let failing = (0..tally.states.len())
        .flat_map(|state| (0..n).flat_map(move |i| (0..n).map(move |j| (state, i, j))))
        .filter(|&(state, i, j)| {
            let path = |first, second, end: usize| {
                range(Some(state), first)[end] * range(shifted(tally, state, first), second)[end]
            };
            i != j && tally.totals.cell(state * n + i).admitted > 0 && path(i, j, 0) > path(j, i, 1)
        });
    let (state, i, j) =
        failing.max_by(|a, b| tally.totals.times[a.0].total_cmp(&tally.totals.times[b.0]))?;
    Some(Warning::UnbalancedRejections {
        counts: tally.states.state(state).to_vec(),
        classes: [i, j],
    })
}

/// Under partial balance each edge of the lattice is crossed as often up as down. This tests the
/// net flow, block by block: on each busy edge, and summed with the count of another class as
/// weight, which adds up a circulation that turns the same way everywhere.
fn circulation(replay: &Replay) -> Option<Warning> {
    let (tally, blocks) = (&replay.tally, &replay.blocks);
    let n = tally.classes;
    let edges: Vec<(usize, usize, usize)> = (0..tally.states.len() * n)
        .filter_map(|cell| Some((cell / n, cell % n, shifted(tally, cell / n, cell % n)?)))
        .collect();
    let net = |&(low, class, high): &(usize, usize, usize)| {
        blocks.iter().map(move |block| {
            f64::from(block.cell(low * n + class).admitted)
                - block.cell(high * n + class).departed()
        })
    };
    let busy = edges.iter().filter(|&&(low, class, _)| {
        tally.totals.cell(low * n + class).admitted as usize >= 10 * blocks.len()
    });
    let mut series: Vec<(usize, Vec<f64>)> =
        busy.map(|edge| (edge.1, net(edge).collect())).collect();
    let mut areas = vec![vec![0.0; blocks.len()]; n * n];
    for edge in &edges {
        for (other, &count) in tally
            .states
            .state(edge.0)
            .iter()
            .enumerate()
            .filter(|&(other, &count)| other != edge.1 && count > 0)
        {
            areas[edge.1 * n + other]
                .iter_mut()
                .zip(net(edge))
                .for_each(|(area, net)| *area += f64::from(count) * net);
        }
    }
    series.extend(areas.into_iter().enumerate().map(|(pair, areas)| (pair / n, areas)));
    let threshold = student_quantile(FALSE_ALARM / series.len() as f64, blocks.len() - 1);
    let scores = series.into_iter().filter_map(|(class, values)| {
        Summary::of(values).map(|flow| (flow.mean.abs() / flow.standard_error().max(0.05), class))
    });
    scores
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .filter(|&(score, _)| score > threshold && blocks.len() > 2)
        .map(|(_, class)| Warning::Circulation { class })
}

/// Run backwards, the departures of a quasi-reversible system are arrivals, at a rate that depends
/// on the macrostate alone. So short stays are begun by a departure in proportion to their time.
fn timing(replay: &Replay) -> Option<Warning> {
    let (mut excess, mut variance) = (0.0, 0.0);
    for stays in replay
        .stays
        .iter()
        .filter(|stays| stays.after_departure[1] >= 20.0 && stays.exposure[1] > 0.0)
    {
        let share = stays.exposure[0] / stays.exposure[1];
        excess += stays.after_departure[0] - share * stays.after_departure[1];
        variance += share * (1.0 - share) * stays.after_departure[1];
    }
    (variance > 20.0
        && excess.abs() > student_quantile(0.1 * FALSE_ALARM, usize::MAX) * variance.sqrt())
    .then_some(Warning::DepartureTiming)
}
