//! The best thresholds for a model of the level alone.
//!
//! Class `i` offers the work `ρᵢ` a second, and earns `rᵢ(m)` for each unit of work that is admitted
//! at the level `m`. The level falls at the total speed `s(m)`. With the gain `g`, the cost `Δ(m)` of
//! one more at the level `m` obeys
//!
//! ```text
//! g = Σᵢ ρᵢ max(0, rᵢ(m) − Δ(m)) + s(m) Δ(m − 1)
//! ```
//!
//! A trial `g` gives each `Δ` from the top down, and what is left over at the level 0 says whether
//! it was too high. A class is admitted up to the last level at which `rᵢ(m) > Δ(m)`.

const HALVINGS: usize = 18;
/// A service that reaches the level of its collapse with this chance must refuse many anyway.
const OUT_OF_REACH: f64 = 0.01;

pub(super) struct Model {
    /// `ρ`, for each class.
    pub(super) loads: Vec<f64>,
    /// `s`, for each level from 0 to the highest that may be reached.
    pub(super) speeds: Vec<f64>,
    /// `r`, in a row for each level but that highest.
    pub(super) earnings: Vec<f64>,
}

impl Model {
    /// Whether the `gain` can be earned. It shows `visit` the earnings and the cost at each level.
    fn descend(&self, gain: f64, mut visit: impl FnMut(usize, &[f64], f64)) -> bool {
        let mut earned = 0.0;
        for (level, row) in self.earnings.chunks_exact(self.loads.len()).enumerate().rev() {
            // Far below the usual levels the cost runs off to one side, and only its sign matters.
            let cost = ((gain - earned) / self.speeds[level + 1]).clamp(-1e200, 1e200);
            visit(level, row, cost);
            earned = row.iter().zip(&self.loads).map(|(r, load)| load * (r - cost).max(0.0)).sum();
        }
        earned >= gain
    }

    /// Thresholds that give up about the part `slack` of the best gain, in favour of admitting.
    pub(super) fn thresholds(&self, slack: f64) -> Vec<u32> {
        let best_rate = self.earnings.iter().copied().fold(0.0, f64::max);
        let peak = self.speeds.iter().copied().fold(0.0, f64::max);
        let (mut low, mut high) = (0.0, best_rate * peak.min(self.loads.iter().sum()));
        for _ in 0..HALVINGS {
            let middle = f64::midpoint(low, high);
            *(if self.descend(middle, |_, _, _| ()) { &mut low } else { &mut high }) = middle;
        }
        let mut below = vec![0; self.loads.len()];
        self.descend(low * (1.0 - slack), |level, row, cost| {
            for (below, &rate) in below.iter_mut().zip(row) {
                if *below == 0 && rate > cost.max(0.0) {
                    *below = level as u32 + 1;
                }
            }
        });
        below
    }

    /// If everyone is admitted, the level past the usual ones that is this `rare`, or else the last
    /// from which the service still catches up; 0 if that one is not rare at all.
    pub(super) fn rare_level(&self, load: f64, rare: f64) -> u32 {
        let rising = self.speeds.iter().take_while(|&&speed| speed <= load).count();
        let mut chance = 1.0;
        let falling = self.speeds[rising..].iter().take_while(|&&speed| {
            chance *= load / speed;
            speed > load && chance > rare
        });
        let level = (rising + falling.count()).min(self.speeds.len() - 1);
        if chance < OUT_OF_REACH || self.speeds[level] > load { level as u32 } else { 0 }
    }
}

#[cfg(test)]
mod tests {
    use super::Model;

    /// The gain of two thresholds, from the stationary law of the level.
    fn gain(model: &Model, below: [u32; 2]) -> f64 {
        let (mut weight, mut weights, mut earned) = (1.0, 1.0, 0.0);
        for (level, row) in model.earnings.chunks(2).enumerate() {
            let admitted = || (0..2).filter(|&class| level < below[class] as usize);
            earned += weight * admitted().map(|own| model.loads[own] * row[own]).sum::<f64>();
            weight *= admitted().map(|own| model.loads[own]).sum::<f64>() / model.speeds[level + 1];
            weights += weight;
        }
        earned / weights
    }

    #[test]
    fn the_thresholds_earn_what_the_best_of_all_pairs_does() {
        for (cores, load, fall) in [(1., 0.5, 0.), (4., 3., 0.), (4., 9., 0.03), (12., 8., 0.01)] {
            let speed = |level: f64| level.min(cores) / (1.0 + fall * (level - cores).max(0.0));
            let row =
                |level: u32| [5.0, 1.0].map(|r| r * (1.0 - (f64::from(level) / 30.0).powi(2)));
            let model = Model {
                loads: vec![0.6 * load, load],
                speeds: (0..=40).map(|level| speed(level.into())).collect(),
                earnings: (0..40).flat_map(row).collect(),
            };
            let pairs = (0..=40).flat_map(|first| (0..=40).map(move |second| [first, second]));
            let best = pairs.map(|below| gain(&model, below)).fold(0.0, f64::max);
            let found = model.thresholds(0.0);
            assert!(gain(&model, [found[0], found[1]]) > best * (1.0 - 1e-4), "{cores} {load}");
        }
    }
}
