//! The balance function `Γ(x) = Π_{0 < y ≤ x} ψ(y)`.

use qr_gate::internal::Grid;

use super::ln_power;
use super::mask::is_below;

#[derive(Clone, Debug)]
pub(crate) struct CumProd {
    pub(super) listed: Vec<(Vec<u32>, f64)>,
    /// ψ at the other states: on an axis, and off the axes.
    pub(super) defaults: [f64; 2],
    /// The sum of `excess` over the listed states at or below each state.
    sums: Option<Grid<f64>>,
}

impl CumProd {
    pub(super) fn new(classes: usize, listed: Vec<(Vec<u32>, f64)>, defaults: [f64; 2]) -> Self {
        let mut this = Self { listed, defaults, sums: None };
        let tops = (0..classes)
            .map(|class| this.listed.iter().map(|(y, _)| y[class]).max().unwrap_or(0))
            .collect();
        this.sums = Grid::new(tops, 0.0).map(|mut sums| {
            this.listed
                .iter()
                .for_each(|(y, factor)| sums.combine(y, this.excess(y, *factor), |a, b| a + b));
            sums.spread(true, |a, b| a + b);
            sums
        });
        this
    }

    /// The logarithm of a listed factor over the default that it replaces.
    fn excess(&self, y: &[u32], factor: f64) -> f64 {
        match y.iter().filter(|&&count| count > 0).count() {
            0 => 0.0,
            present => (factor / self.defaults[usize::from(present > 1)]).ln(),
        }
    }

    pub(super) fn ln_value(&self, x: &[u32]) -> f64 {
        let scan = || {
            self.listed
                .iter()
                .filter(|(y, _)| is_below(y, x))
                .map(|(y, factor)| self.excess(y, *factor))
                .sum()
        };
        let on_axes = qr_core::total(x) as f64;
        let off_axes =
            x.iter().map(|&count| f64::from(count) + 1.0).product::<f64>() - 1.0 - on_axes;
        let defaults =
            ln_power(self.defaults[0], on_axes) + ln_power(self.defaults[1], off_axes.min(1e300));
        defaults + self.sums.as_ref().map_or_else(scan, |sums| sums.get(x))
    }
}
