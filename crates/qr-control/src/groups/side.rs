//! One side of the system: the customers who wait, or the servers who are idle.
//!
//! Both have the same form when they are listed by *age*. Members of kind `k` lie along the ages
//! with the intensity `r_k(a)`, and each *claims* the kinds of the other side that suit it. While
//! those older than `a` claim the set `S`, the weight decays at `κ(S)`, the rate at which those kinds
//! turn up. So the weight `F` of the older ones, and the weight `B` of the younger, obey
//!
//! ```text
//! −F_S' = Σ r_k F_T over all T and k with T ∪ k = S, less κ(S) F_S
//!  B_S' = Σ r_k B_{S ∪ k} over all k,               less κ(S) B_S
//! ```
//!
//! The numbers of customers and servers are only in the intensities, so no state is listed.

use std::collections::BTreeSet;
use std::sync::Arc;

use qr_core::{Weight, effort};

use super::panel::{self, Density, Values};
use crate::Error;

/// The most sets that can be claimed on one side.
const MAX_SETS: usize = 1_024;
/// The most sets times panels that are passed through, and that are kept.
const MAX_CELLS: usize = 8_000_000;
const MAX_KEPT_CELLS: usize = 1_000_000;
const CELL_WORK: f64 = 1_500.0;
/// On a panel of the usual width, nothing that matters changes by more than this exponent.
const REACH: f64 = 2.5;
/// The ages end where the weight has fallen by this exponent.
const DEPTH: f64 = 45.0;
/// A share of the customers is taken never to abandon, so that no weight underflows. It outweighs
/// the rest after so many mean patiences.
const STEADFAST: f64 = 1e-15;
const PATIENCES: f64 = 38.0;

#[derive(Clone, Copy, Debug)]
pub(super) enum Intensity {
    /// The arrivals whose patience has lasted.
    Waiting { arrival_rate: f64, abandonment_rate: f64 },
    /// `servers / (age + offset)`, whose exponential integral weighs a group that is no older.
    Idle { servers: f64, offset: f64 },
}

impl Intensity {
    fn at(self, age: f64) -> f64 {
        match self {
            Self::Waiting { arrival_rate, abandonment_rate } => {
                arrival_rate * (STEADFAST + (1.0 - STEADFAST) * (-abandonment_rate * age).exp())
            }
            Self::Idle { servers, offset } => servers / (age + offset),
        }
    }

    /// The rate at which it fades.
    fn fading(self, age: f64) -> f64 {
        match self {
            Self::Waiting { abandonment_rate: rate, .. } if rate * age < PATIENCES => rate,
            Self::Waiting { .. } => 0.0,
            Self::Idle { offset, .. } => (age + offset).recip(),
        }
    }
}

/// A class of waiting customers, or a group of idle servers.
#[derive(Clone, Copy, Debug)]
pub(super) struct Kind {
    /// A bit for each kind of the other side that suits it.
    pub(super) claims: u64,
    pub(super) intensity: Intensity,
}

pub(super) fn bits(set: u64) -> impl Iterator<Item = usize> {
    let rest = |&rest: &u64| Some(rest & rest.wrapping_sub(1));
    let rests = std::iter::successors(Some(set), rest).take_while(|&rest| rest != 0);
    rests.map(|rest| rest.trailing_zeros() as usize)
}

pub(super) struct Side {
    kinds: Vec<Kind>,
    /// The rate at which each kind of the other side turns up.
    supply: Vec<f64>,
    /// All that can be claimed, in rising order, so that a set comes after those within it.
    pub(super) sets: Vec<u64>,
    /// For each set and kind, the position of their union.
    unions: Vec<usize>,
    decay: Vec<f64>,
    edges: Arc<[f64]>,
}

/// The weights `F`.
pub(super) struct Older {
    /// At age 0: the weight of all the states that claim each set.
    pub(super) totals: Vec<Weight>,
    /// By panel and set: the weight at the upper end, and the values over that.
    cells: Vec<Vec<(Weight, Values)>>,
}

/// What becomes of the members of one kind.
pub(super) struct Fortune {
    /// The chance that one who arrives finds nobody to suit it.
    pub(super) unmatched: f64,
    /// For those who wait, their mean number at each age.
    pub(super) present: Density,
    /// For each kind that suits it, the rate at which one of each age is taken by that.
    pub(super) taken: Vec<(usize, Density)>,
}

impl Side {
    /// The panels are `coarseness` times the usual width. Every set must decay in the end.
    pub(super) fn new(kinds: Vec<Kind>, supply: Vec<f64>, coarseness: f64) -> Result<Self, Error> {
        let mut sets = BTreeSet::from([0]);
        for kind in &kinds {
            sets.extend(sets.clone().iter().map(|set| set | kind.claims));
            if sets.len() > MAX_SETS {
                return Err(qr_core::Error::too_large("combinations of skills", MAX_SETS).into());
            }
        }
        let sets = Vec::from_iter(sets);
        let position = |union: u64| sets.partition_point(|&set| set < union);
        let unions = sets.iter().flat_map(|set| kinds.iter().map(move |kind| set | kind.claims));
        let unions = unions.map(position).collect();
        let decay = sets.iter().map(|&set| bits(set).map(|bit| supply[bit]).sum()).collect();
        let mut side = Self { kinds, supply, sets, unions, decay, edges: Arc::new([]) };
        side.edges = side.mesh(coarseness)?;
        Ok(side)
    }

    fn unions(&self, set: usize) -> &[usize] {
        &self.unions[set * self.kinds.len()..][..self.kinds.len()]
    }

    /// The rate at which a set's weight grows by the kinds within it, less its decay.
    fn growth(&self, set: usize, intensities: &[f64]) -> f64 {
        let within = self.unions(set).iter().zip(intensities).filter(|&(&union, _)| union == set);
        within.map(|(_, intensity)| intensity).sum::<f64>() - self.decay[set]
    }

    fn growth_on(&self, set: usize, intensities: &[Values]) -> Values {
        let within = self.unions(set).iter().zip(intensities).filter(|&(&union, _)| union == set);
        within.fold(Values::repeat(-self.decay[set]), |sum, (_, intensity)| sum + intensity)
    }

    fn intensities(&self, age: f64) -> Vec<f64> {
        self.kinds.iter().map(|kind| kind.intensity.at(age)).collect()
    }

    fn intensities_on(&self, panel: usize) -> Vec<Values> {
        let ages = panel::points(self.edges[panel], self.edges[panel + 1]);
        self.kinds.iter().map(|kind| ages.map(|age| kind.intensity.at(age))).collect()
    }

    /// The edges of the panels. All rates fall with age, so those at a panel's lower end decide it.
    fn mesh(&self, coarseness: f64) -> Result<Arc<[f64]>, Error> {
        let (mut edges, mut age, mut fallen) = (vec![0.0], 0.0, 0.0);
        while fallen < DEPTH / coarseness.max(1.0) {
            if edges.len() * self.sets.len() > MAX_CELLS {
                return Err(too_fine(MAX_CELLS));
            }
            let intensities = self.intensities(age);
            let growths = (1..self.sets.len()).map(|set| self.growth(set, &intensities));
            let (least, most) =
                growths.fold((0f64, f64::MIN), |(a, b), own| (a.min(own), b.max(own)));
            let fadings = || self.kinds.iter().map(|kind| kind.intensity.fading(age));
            let slope: f64 = fadings().zip(&intensities).map(|(rate, own)| rate * own).sum();
            let widths = [
                // A fast decay is over by the time that the panels are too wide for it.
                (REACH / least.abs()).max(0.5 * age),
                REACH / most.max(0.0),
                // Where a growth turns into a decay, the weight is a bell of about this width.
                1.2 / slope.sqrt(),
                REACH / fadings().sum::<f64>().max(6.0 * self.poles(age)),
            ];
            let width = coarseness * widths.into_iter().fold(f64::INFINITY, f64::min);
            fallen -= width * most.min(0.0);
            age += width;
            edges.push(age);
        }
        Ok(edges.into())
    }

    /// The inverse of the distance to the nearest pole of an intensity.
    fn poles(&self, age: f64) -> f64 {
        let idle =
            self.kinds.iter().filter(|kind| matches!(kind.intensity, Intensity::Idle { .. }));
        idle.map(|kind| kind.intensity.fading(age)).fold(0.0, f64::max)
    }

    /// Follows `F` down to age 0. Its values on the way are kept if the `fortunes` are to follow.
    pub(super) fn older(&self, keeps: bool) -> Result<Older, Error> {
        let (sets, panels) = (self.sets.len(), self.edges.len() - 1);
        if keeps && sets * panels > MAX_KEPT_CELLS {
            return Err(too_fine(MAX_KEPT_CELLS));
        }
        let (mut totals, mut cells) = (self.at_horizon(), Vec::new());
        for panel in (0..panels).rev() {
            effort::spend(CELL_WORK * sets as f64)?;
            let width = self.edges[panel + 1] - self.edges[panel];
            let (intensities, mut sources) =
                (self.intensities_on(panel), vec![Values::zeros(); sets]);
            let mut row = Vec::with_capacity(sets);
            for set in 0..sets {
                let growth = panel::reversed(&self.growth_on(set, &intensities)) * width;
                let source = panel::reversed(&sources[set]) * width;
                let values = panel::reversed(&panel::solve(1.0, &growth, &source));
                for (&union, intensity) in self.unions(set).iter().zip(&intensities) {
                    sources[union] +=
                        intensity.component_mul(&values) * totals[set].over(totals[union]);
                }
                row.push((totals[set], values));
            }
            totals =
                row.iter().map(|(scale, values)| *scale * values[0].max(f64::EPSILON)).collect();
            cells.extend(keeps.then_some(row));
        }
        cells.reverse();
        Ok(Older { totals, cells })
    }

    /// `F` at the last age, as if the intensities no longer changed.
    fn at_horizon(&self) -> Vec<Weight> {
        let intensities = self.intensities(self.edges[self.edges.len() - 1]);
        let mut weights = vec![Weight::ZERO; self.sets.len()];
        for set in 0..self.sets.len() {
            let own =
                if set == 0 { Weight::ONE } else { weights[set] / -self.growth(set, &intensities) };
            for (&union, &intensity) in self.unions(set).iter().zip(&intensities) {
                weights[union] += own * intensity;
            }
            weights[set] = own;
        }
        weights
    }

    /// Follows `B` up from age 0, where `chances` has the probability of each set.
    pub(super) fn fortunes(
        &self,
        older: &Older,
        mut chances: Vec<f64>,
    ) -> Result<Vec<Fortune>, Error> {
        let zero = Density::zero(&self.edges);
        let empty = |kind: &Kind| Fortune {
            unmatched: 0.0,
            present: zero.clone(),
            taken: bits(kind.claims).map(|bit| (bit, zero.clone())).collect(),
        };
        let mut fortunes: Vec<Fortune> = self.kinds.iter().map(empty).collect();
        let mut younger = vec![Values::zeros(); self.sets.len()];
        // For each kind, `B` of its union with the set at hand, on the scale of that set.
        let mut beyond = vec![Values::zeros(); self.kinds.len()];
        for (panel, row) in older.cells.iter().enumerate() {
            effort::spend(CELL_WORK * row.len() as f64)?;
            let width = self.edges[panel + 1] - self.edges[panel];
            let intensities = self.intensities_on(panel);
            for (set, (scale, values)) in row.iter().enumerate().rev() {
                let mut source = Values::zeros();
                for (kind, &union) in self.unions(set).iter().enumerate() {
                    if union != set {
                        beyond[kind] = younger[union] * scale.over(row[union].0);
                        source += intensities[kind].component_mul(&beyond[kind]);
                    }
                }
                let growth = self.growth_on(set, &intensities) * width;
                younger[set] = panel::solve(chances[set] / values[0], &growth, &(source * width));
                chances[set] = panel::last(&younger[set]);
                for ((fortune, &union), beyond) in
                    fortunes.iter_mut().zip(self.unions(set)).zip(&beyond)
                {
                    let behind =
                        values.component_mul(if union == set { &younger[set] } else { beyond });
                    fortune.present.panels[panel] += behind;
                    let unclaimed =
                        fortune.taken.iter_mut().filter(|own| self.sets[set] >> own.0 & 1 == 0);
                    unclaimed.for_each(|(_, taken)| taken.panels[panel] += behind);
                }
            }
            for (fortune, intensity) in fortunes.iter_mut().zip(&intensities) {
                if panel == 0 {
                    fortune.unmatched = fortune.present.panels[0][0];
                }
                fortune.present.panels[panel].component_mul_assign(intensity);
                for (bit, taken) in &mut fortune.taken {
                    taken.panels[panel].component_mul_assign(&(intensity * self.supply[*bit]));
                }
            }
        }
        Ok(fortunes)
    }
}

fn too_fine(limit: usize) -> Error {
    qr_core::Error::too_large("steps over the ages of those who wait or are idle", limit).into()
}
