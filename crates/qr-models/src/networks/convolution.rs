//! The weights of a network's macrostates, as the convolution of one series for each station.
//!
//! Let `L` add one customer at a station: `(L w)(x) = Σ_i load_i w(x − e_i)`. With `c` servers the
//! station's series is `Σ_k L^k / Π_{j ≤ k} min(j, c)`, which is geometric from `k = c − 1` on.

use qr_core::{Error, FerrersSet, Usage, Weight, checkpoint, effort, total};

use crate::Station;

pub(super) struct Convolution<'a> {
    space: &'a FerrersSet,
    stations: &'a [Station],
    loads: &'a [Vec<f64>],
    /// The stations that can fill within the space. The others act as one infinite-server station.
    queues: Vec<usize>,
}

impl<'a> Convolution<'a> {
    pub(super) fn new(
        space: &'a FerrersSet,
        stations: &'a [Station],
        loads: &'a [Vec<f64>],
    ) -> Self {
        let deepest = space.states().map(total).max().unwrap_or(0) as f64;
        let queues = (0..stations.len()).filter(|&k| stations[k].servers < deepest).collect();
        Self { space, stations, loads, queues }
    }

    /// The weight `w` of each macrostate.
    pub(super) fn weights(&self) -> Result<Vec<Weight>, Error> {
        self.with_queues(self.delay_weights(), &self.queues)
    }

    /// The mean load on each station, when the macrostates have the weights `law`.
    pub(super) fn mean_usage(&self, law: &[Weight]) -> Result<Vec<Usage>, Error> {
        let (weights, sum) = (self.weights()?, law.iter().copied().sum::<Weight>());
        // Given the macrostate, a quantity's mean is its weighted sum over `w`, whatever the policy.
        let mean = |weighted: &dyn Fn(usize) -> Weight| -> f64 {
            (0..law.len()).map(|k| law[k].over(sum) * weighted(k).over(weights[k])).sum()
        };
        let mut waiting = vec![0.0; self.stations.len()];
        self.leave_each_out(self.delay_weights(), &self.queues, &mut |station, others| {
            let weighted = self.weighted_waiting(others, station)?;
            waiting[station] = mean(&|index| weighted[index]);
            Ok(())
        })?;
        let usage = |(station, waiting): (usize, &f64)| {
            let busy = mean(&|index| self.lift(&self.loads[station], &weights, index));
            self.stations[station].usage(busy, busy + waiting)
        };
        Ok(waiting.iter().enumerate().map(usage).collect())
    }

    /// `(L w)(x)` for the state numbered `index`.
    #[inline]
    fn lift(&self, loads: &[f64], weights: &[Weight], index: usize) -> Weight {
        self.space.lower_neighbours(index).map(|(class, below)| weights[below] * loads[class]).sum()
    }

    /// The weights of the stations that never fill.
    fn delay_weights(&self) -> Vec<Weight> {
        let delays = || (0..self.stations.len()).filter(|station| !self.queues.contains(station));
        let loads: Vec<f64> = (0..self.space.classes())
            .map(|class| delays().map(|station| self.loads[station][class]).sum())
            .collect();
        let mut weights = vec![Weight::ONE; self.space.len()];
        for (index, x) in self.space.states().enumerate().skip(1) {
            weights[index] = self.lift(&loads, &weights, index) / total(x) as f64;
        }
        weights
    }

    fn with_queues(
        &self,
        mut weights: Vec<Weight>,
        queues: &[usize],
    ) -> Result<Vec<Weight>, Error> {
        for &station in queues {
            let (light, heavy) = self.split(weights, station)?;
            weights = light;
            weights.iter_mut().zip(heavy).for_each(|(sum, part)| *sum += part);
        }
        Ok(weights)
    }

    /// Adds a station to `others`: the weights with under `c − 1` customers there, and with the rest.
    fn split(
        &self,
        others: Vec<Weight>,
        station: usize,
    ) -> Result<(Vec<Weight>, Vec<Weight>), Error> {
        let (loads, servers) = (&self.loads[station], self.stations[station].servers);
        let (mut light, mut term) = (vec![Weight::ZERO; others.len()], others);
        for k in 1..servers as u32 {
            effort::spend((term.len() * (10 + 8 * loads.len())) as f64)?;
            for index in (0..term.len()).rev() {
                light[index] += term[index];
                term[index] = self.lift(loads, &term, index) / f64::from(k);
            }
        }
        checkpoint()?;
        for index in 0..term.len() {
            let queued = self.lift(loads, &term, index) / servers;
            term[index] += queued;
        }
        Ok((light, term))
    }

    /// For each macrostate, the sum of weight times the number past `c` at the station. With
    /// `M = L / c`, that is `M² (1 − M)⁻¹` of the weights with at least `c − 1` there.
    fn weighted_waiting(&self, others: Vec<Weight>, station: usize) -> Result<Vec<Weight>, Error> {
        let (loads, servers) = (&self.loads[station], self.stations[station].servers);
        let (_, mut weighted) = self.split(others, station)?;
        for _ in 0..2 {
            for index in (0..weighted.len()).rev() {
                weighted[index] = self.lift(loads, &weighted, index) / servers;
            }
        }
        for index in 0..weighted.len() {
            let deeper = self.lift(loads, &weighted, index) / servers;
            weighted[index] += deeper;
        }
        Ok(weighted)
    }

    /// Visits each of `queues` with the weights of all the other stations. By halving, `m` queues
    /// take `m log m` convolutions.
    fn leave_each_out(
        &self,
        weights: Vec<Weight>,
        queues: &[usize],
        visit: &mut dyn FnMut(usize, Vec<Weight>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        match *queues {
            [] => Ok(()),
            [station] => visit(station, weights),
            _ => {
                let (left, right) = queues.split_at(queues.len() / 2);
                self.leave_each_out(self.with_queues(weights.clone(), right)?, left, visit)?;
                self.leave_each_out(self.with_queues(weights, left)?, right, visit)
            }
        }
    }
}
