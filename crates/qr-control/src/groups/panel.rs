//! Smooth functions, held by their values at Chebyshev's points on each of a row of panels.

use std::f64::consts::PI;
use std::sync::{Arc, LazyLock};

use nalgebra::{SMatrix, SVector};

const DEGREE: usize = 12;
const POINTS: usize = DEGREE + 1;

/// The values on one panel, from its lower end to its upper.
pub(super) type Values = SVector<f64, POINTS>;

struct Basis {
    /// The points, from 0 to 1.
    points: Values,
    /// The weights of barycentric interpolation, and those of Clenshaw and Curtis's integral.
    barycentric: Values,
    quadrature: Values,
    derivative: SMatrix<f64, POINTS, POINTS>,
}

static BASIS: LazyLock<Basis> = LazyLock::new(|| {
    let angle = |j: usize| PI * j as f64 / DEGREE as f64;
    let half_at = |j: usize, last: usize| if j == 0 || j == last { 0.5 } else { 1.0 };
    let points = Values::from_fn(|j, _| (0.5 * angle(j)).sin().powi(2));
    let barycentric = Values::from_fn(|j, _| half_at(j, DEGREE) * (-1f64).powi(j as i32));
    let quadrature = Values::from_fn(|j, _| {
        let term = |k: usize| {
            half_at(k, DEGREE / 2) * angle(2 * k * j).cos() / (1.0 - 4.0 * (k * k) as f64)
        };
        2.0 * half_at(j, DEGREE) * (0..=DEGREE / 2).map(term).sum::<f64>() / DEGREE as f64
    });
    let mut derivative = SMatrix::<f64, POINTS, POINTS>::from_fn(|i, j| {
        if i == j { 0.0 } else { barycentric[j] / barycentric[i] / (points[i] - points[j]) }
    });
    derivative.set_diagonal(&-derivative.column_sum());
    Basis { points, barycentric, quadrature, derivative }
});

/// The points of the panel from `lower` to `upper`.
pub(super) fn points(lower: f64, upper: f64) -> Values {
    BASIS.points.map(|point| lower + point * (upper - lower))
}

pub(super) fn last(values: &Values) -> f64 {
    values[DEGREE]
}

pub(super) fn reversed(values: &Values) -> Values {
    Values::from_fn(|j, _| values[DEGREE - j])
}

/// Solves `y' = growth y + source` from `start`, on a panel of width 1. The equation holds at every
/// point but the first, which keeps it stable however fast `y` decays.
///
/// This is the innermost step, and the elimination is written out because nalgebra's LU of the same
/// matrix takes about 1.4 times as long, as measured at `opt-level = 2` with debug assertions.
pub(super) fn solve(start: f64, growth: &Values, source: &Values) -> Values {
    let derivative = &BASIS.derivative;
    // The unknown is the change from the start, whose rounding is the smaller.
    let mut rows: [[f64; POINTS]; DEGREE] = std::array::from_fn(|i| {
        let mut row = std::array::from_fn(|j| derivative[(i + 1, (j + 1) % POINTS)]);
        row[i] -= growth[i + 1];
        row[DEGREE] = source[i + 1] + growth[i + 1] * start;
        row
    });
    for k in 0..DEGREE {
        let largest = (k..DEGREE).max_by(|&a, &b| rows[a][k].abs().total_cmp(&rows[b][k].abs()));
        rows.swap(k, largest.unwrap_or(k));
        let scale = rows[k][k].recip();
        let pivot = rows[k].map(|entry| entry * scale);
        for row in &mut rows[k + 1..] {
            let factor = row[k];
            row.iter_mut().zip(&pivot).for_each(|(entry, pivot)| *entry -= factor * pivot);
        }
        rows[k] = pivot;
    }
    let mut change = Values::zeros();
    for (k, row) in rows.iter().enumerate().rev() {
        change[k + 1] = row[DEGREE] - (k + 1..DEGREE).map(|j| row[j] * change[j + 1]).sum::<f64>();
    }
    change.add_scalar(start)
}

fn interpolate(values: &Values, at: f64) -> f64 {
    if let Some(j) = BASIS.points.iter().position(|&point| point == at) {
        return values[j];
    }
    let weights = BASIS.barycentric.zip_map(&BASIS.points, |weight, point| weight / (at - point));
    weights.dot(values) / weights.sum()
}

/// A function of age, which is 0 past its last panel.
#[derive(Clone, Debug)]
pub(crate) struct Density {
    edges: Arc<[f64]>,
    pub(super) panels: Vec<Values>,
}

impl Density {
    pub(super) fn zero(edges: &Arc<[f64]>) -> Self {
        Self { edges: edges.clone(), panels: vec![Values::zeros(); edges.len() - 1] }
    }

    pub(crate) fn total(&self) -> f64 {
        self.beyond(0.0)
    }

    /// The integral from `age` on.
    pub(crate) fn beyond(&self, age: f64) -> f64 {
        self.integral([age, f64::INFINITY], f64::INFINITY, |_| 1.0)
    }

    /// The integral up to `age`, where what came earlier has since faded at this `rate`.
    pub(crate) fn fading(&self, age: f64, rate: f64) -> f64 {
        const FORGOTTEN: f64 = 45.0;
        let from = (age - FORGOTTEN / rate).max(0.0);
        self.integral([from, age], 2.0 / rate, |then| (rate * (then - age)).exp())
    }

    /// The integral against a `weight` that is smooth over lengths up to `widest`.
    fn integral(&self, [from, to]: [f64; 2], widest: f64, weight: impl Fn(f64) -> f64) -> f64 {
        let mut sum = 0.0;
        for (ends, values) in self.edges.windows(2).zip(&self.panels) {
            let (lower, upper, width) = (ends[0].max(from), ends[1].min(to), ends[1] - ends[0]);
            let pieces =
                if lower < upper { ((upper - lower) / widest).ceil().max(1.0) } else { 0.0 };
            let step = (upper - lower) / pieces;
            for piece in (0..pieces as u32).map(f64::from) {
                let ages = points(lower + piece * step, lower + (piece + 1.0) * step);
                let between = |age: f64| interpolate(values, (age - ends[0]) / width);
                let values = if step == width { *values } else { ages.map(between) };
                sum += step * BASIS.quadrature.dot(&values.component_mul(&ages.map(&weight)));
            }
        }
        sum.max(0.0)
    }
}
