//! The policy map: where each class is admitted.

use qr_control::Policy;
use qr_report::{Axis, Figure, HeatMap, LineChart, Page, Series};

use crate::results::Performance;

const MAX_CELLS: u32 = 40;
const MAX_CLASSES: usize = 6;

/// The part of the lattice worth showing.
pub(crate) struct Extent {
    pub(crate) most: Vec<u32>,
    /// Where the classes that are on no axis are held.
    pub(crate) typical: Vec<u32>,
}

impl Extent {
    /// A few standard deviations of a Poisson count past each mean, or further if the `law` of the
    /// number present has a long tail.
    pub(super) fn around(performance: &Performance, law: Option<&[f64]>) -> Self {
        const RARE: f64 = 1e-4;
        let means = || performance.classes.iter().map(|class| class.mean_number);
        let reach = law.and_then(|law| {
            let floor = RARE * law.iter().copied().fold(0.0, f64::max);
            law.iter().rposition(|&probability| probability > floor)
        });
        let stretch = reach.unwrap_or(0) as f64 / means().sum::<f64>().max(f64::MIN_POSITIVE);
        Self {
            most: means()
                .map(|mean| (mean + 4.0 * mean.sqrt() + 3.0).max(mean * stretch) as u32)
                .collect(),
            typical: means().map(|mean| mean as u32).collect(),
        }
    }

    fn counts(&self, class: usize, cells: u32) -> Vec<u32> {
        let last = self.most[class].max(2) + 1;
        (0..=last).step_by(last.div_ceil(cells) as usize).collect()
    }
}

/// `fits` tells which macrostates the system has room for.
pub(crate) fn policy_map(
    page: Page,
    policy: &Policy,
    names: &[String],
    extent: &Extent,
    fits: &dyn Fn(&[u32]) -> bool,
) -> Page {
    let (page, n) = (page.heading("Policy map"), names.len());
    if policy.depends_on_microstates() {
        return page.paragraph("This policy depends on more than the counts, so it has no map.");
    }
    if policy.admission_at_level(0, 0).is_some() {
        return page.figures([by_level(policy, names, extent)]);
    }
    let admission = |x: &[u32], class: usize| {
        let next: Vec<u32> = (0..n).map(|k| x[k] + u32::from(k == class)).collect();
        (fits(&next) && policy.ln_balance(x).is_none_or(f64::is_finite))
            .then(|| policy.admission_probability(x, class))
    };
    if n == 1 {
        let points = extent
            .counts(0, 400)
            .into_iter()
            .map(|count| (count.into(), admission(&[count], 0).unwrap_or(0.0)));
        let chart = LineChart::new(
            format!("Admission of {}", names[0]),
            Axis::counts(format!("{} present", names[0])),
            Axis::linear("probability").with_range(0.0, 1.0),
        );
        return page.figures([chart.with_series(Series::new("", points)).draw()]);
    }
    panels(page, names, extent, &admission)
}

/// A map over the first two classes for each class, at a few counts of the third.
fn panels(
    page: Page,
    names: &[String],
    extent: &Extent,
    admission: &dyn Fn(&[u32], usize) -> Option<f64>,
) -> Page {
    let (n, label) = (names.len(), |class: usize| format!("{} present", names[class]));
    let mut slices = if n > 2 {
        vec![0, extent.typical[2].max(1), extent.typical[2].midpoint(extent.most[2]).max(2)]
    } else {
        vec![0]
    };
    slices.dedup();
    let [columns, rows] = [0, 1].map(|class| extent.counts(class, MAX_CELLS));
    let side =
        |class: usize, counts: &[u32]| (label(class), counts.iter().map(u32::to_string).collect());
    let panel = |class: usize, slice: u32| -> Figure {
        let state = |column: usize, row: usize| {
            [columns[column], rows[row], slice]
                .into_iter()
                .chain(extent.typical.iter().copied().skip(3))
                .take(n)
                .collect::<Vec<_>>()
        };
        let title = if n > 2 {
            format!("Admit {}, with {slice} {}", names[class], names[2])
        } else {
            format!("Admit {}", names[class])
        };
        HeatMap::new(title, side(0, &columns), side(1, &rows), |column, row| {
            admission(&state(column, row), class)
        })
        .of_probabilities()
        .draw()
    };
    let held: Vec<String> =
        (3..n.min(12)).map(|class| format!("{} {}", extent.typical[class], names[class])).collect();
    let others = if n > 3 {
        format!(
            " The other classes are held at their usual counts: {}{}",
            held.join(", "),
            if n > 12 { ", …" } else { "." }
        )
    } else {
        String::new()
    };
    let page = page.paragraph(&format!("The probability of admitting an arrival: blue is always and orange never. Grey states have no room for it, or are never reached.{others}"));
    let page = page.figures(
        (0..n.min(MAX_CLASSES))
            .flat_map(|class| slices.iter().map(move |&slice| (class, slice)))
            .map(|(class, slice)| panel(class, slice)),
    );
    if n > MAX_CLASSES {
        page.paragraph(&format!("Only the first {MAX_CLASSES} classes are shown."))
    } else {
        page
    }
}

/// A reservation, over the levels at which it changes.
fn by_level(policy: &Policy, names: &[String], extent: &Extent) -> Figure {
    const POINTS: u64 = 500;
    let thresholds =
        policy.thresholds().unwrap_or_default().into_iter().filter(|below| below.is_finite());
    let usual = || extent.most.iter().map(|&most| f64::from(most)).sum();
    let last = (1.1 * thresholds.reduce(f64::max).unwrap_or_else(usual)) as u64 + 2;
    let series = |(class, name): (usize, &String)| {
        let levels = (0..=last).step_by(last.div_ceil(POINTS) as usize);
        let points = levels
            .map(|level| (level as f64, policy.admission_at_level(level, class).unwrap_or(0.0)));
        Series::new(name, points).stepped()
    };
    let chart = LineChart::new(
        "Admission by level",
        Axis::counts("level"),
        Axis::linear("probability").with_range(0.0, 1.0),
    );
    names
        .iter()
        .enumerate()
        .take(MAX_CLASSES)
        .map(series)
        .fold(chart, LineChart::with_series)
        .draw()
}
