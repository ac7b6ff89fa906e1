//! The product form of a [`Network`]: convolution inside a truncation, generating functions beyond.

use qr_core::internal::{ErlangC, TailCell, most_of};
use qr_core::validate::require_length;
use qr_core::{
    Error, FAR, FerrersSet, Measure, Overload, ProductForm, QueueingSystem, Tail, Truncation,
    Usage, Weight,
};

use crate::networks::convolution::Convolution;
use crate::{Network, Station};

impl ProductForm for Network {
    /// Convolves the stations' weights, in time proportional to the number of macrostates times
    /// the number of servers.
    fn measure(&self, space: &FerrersSet) -> Result<Measure, Error> {
        require_length("a state of the space", space.classes(), self.classes())?;
        Measure::new(space, Convolution::new(space, &self.stations, &self.loads).weights()?)
    }

    fn mean_usage(&self, truncation: &Truncation<'_>, tail: Option<&Tail>) -> Option<Vec<Usage>> {
        let Some(thinning) = truncation.thinning.filter(|_| tail.and_then(Tail::cells).is_some())
        else {
            let convolution = Convolution::new(truncation.space, &self.stations, &self.loads);
            return convolution.mean_usage(truncation.weights).ok();
        };
        // The tail is exact only in an open network, whose stations are M/M/c queues.
        let enters = |class| most_of(self.classes(), class, truncation.contains) != Some(0);
        let admitted: Vec<f64> =
            (0..self.classes()).map(|class| thinning[class] * f64::from(enters(class))).collect();
        let usage = |(station, loads): (&Station, &Vec<f64>)| {
            let busy: f64 = loads.iter().zip(&admitted).map(|(load, share)| load * share).sum();
            Some(station.usage(busy, ErlangC::new(station.servers, busy, 1.0)?.mean_number()))
        };
        self.stations.iter().zip(&self.loads).map(usage).collect()
    }

    fn tail(&self, truncation: &Truncation<'_>) -> Option<Tail> {
        let caps: Vec<Option<u32>> = (0..self.classes())
            .map(|class| most_of(self.classes(), class, truncation.contains))
            .collect();
        let thinning = |class: usize| {
            if caps[class] == Some(0) {
                0.0
            } else {
                truncation.thinning.map_or(1.0, |all| all[class])
            }
        };
        let far: Vec<u32> = caps.iter().map(|&cap| if cap == Some(0) { 0 } else { FAR }).collect();
        if truncation.thinning.is_some() && (truncation.contains)(&far) {
            let (mut mass, means) = self.totals(thinning)?;
            let mut customers: Vec<Weight> = means.iter().map(|&mean| mass * mean).collect();
            let kept = || truncation.space.states().zip(truncation.weights);
            let noise = mass * 1e-7;
            mass -= kept().map(|(_, &weight)| weight).sum();
            for (class, sum) in customers.iter_mut().enumerate() {
                *sum = (*sum - kept().map(|(x, &weight)| weight * f64::from(x[class])).sum())
                    .max(Weight::ZERO);
            }
            // A difference that is all rounding is no bound.
            if mass > noise {
                return Some(Tail::exact(vec![TailCell { example: far, mass, customers }]));
            }
        }
        // Chernoff: weigh each customer by z > 1, and each one of a capped class by y ≤ 1 as well.
        let capped: f64 = caps.iter().flatten().map(|&cap| f64::from(cap)).sum();
        let grid = (-40..40).flat_map(|k| {
            (0..if capped > 0.0 { 30 } else { 1 })
                .map(move |j| (1.0 + 1.3f64.powi(k), 0.7f64.powi(j)))
        });
        let bounds = grid.filter_map(|(z, y)| {
            let (sum, means) = self.totals(|class| {
                z * thinning(class) * if caps[class].is_some() { y } else { 1.0 }
            })?;
            let mass =
                sum * Weight::from_ln(-f64::from(truncation.level + 1) * z.ln() - capped * y.ln());
            Some(Tail::bounded(mass, mass * means.iter().sum::<f64>()))
        });
        bounds.min_by(|a, b| a.customers().ln().total_cmp(&b.customers().ln()))
    }

    /// The weights grow at least as fast as those of the busiest station, or of pure delays.
    fn least_growth(&self, thinning: &[f64], level: u32) -> Option<f64> {
        let load = |loads: &Vec<f64>| {
            loads.iter().zip(thinning).map(|(load, share)| load * share).sum::<f64>()
        };
        let as_delays = self.loads.iter().map(load).sum::<f64>() / f64::from(level);
        let stations = self.stations.iter().zip(&self.loads);
        Some(
            stations
                .map(|(station, loads)| load(loads) / station.servers)
                .fold(as_delays, f64::max),
        )
    }

    fn overload(&self, thinning: &[f64], allowed: &dyn Fn(&[u32]) -> bool) -> Option<Overload> {
        let at_stations = self.stations.iter().zip(&self.loads).map(|(station, loads)| {
            let load = |class: usize| loads[class] * thinning[class] / station.servers;
            let mut classes: Vec<usize> =
                (0..self.classes()).filter(|&class| load(class) > 0.0).collect();
            classes.sort_by(|&a, &b| load(b).total_cmp(&load(a)));
            let mut crowd = vec![0; self.classes()];
            classes.retain(|&class| {
                crowd[class] = FAR;
                crowd[class] *= u32::from(allowed(&crowd));
                crowd[class] > 0
            });
            classes.sort_unstable();
            let load = classes.iter().map(|&class| load(class)).sum();
            Overload::new(classes, load).with_station(&station.name)
        });
        at_stations
            .max_by(|a, b| a.load.total_cmp(&b.load))
            .filter(|worst| worst.load >= 1.0 - 1e-14)
    }

    /// Charges each class to its own bottleneck, which at best works on its most valuable class.
    fn completion_ceiling(&self, amounts: &[f64]) -> Option<f64> {
        let mut best = vec![0.0f64; self.stations.len()];
        for (class, &amount) in amounts.iter().enumerate().filter(|&(_, &amount)| amount > 0.0) {
            let usage =
                |station: &usize| self.loads[*station][class] / self.stations[*station].servers;
            let bottleneck = (0..best.len())
                .max_by(|a, b| usage(a).total_cmp(&usage(b)))
                .filter(|station| usage(station) > 0.0)?;
            best[bottleneck] =
                best[bottleneck].max(amount * self.arrival_rates()[class] / usage(&bottleneck));
        }
        Some(best.iter().sum())
    }
}

impl Network {
    /// The sum of all weights and the mean number of each class, with each class's load scaled by
    /// `scale`. `None` if a station is then overloaded.
    fn totals(&self, scale: impl Fn(usize) -> f64) -> Option<(Weight, Vec<f64>)> {
        let (mut product, mut means) = (Weight::ONE, vec![0.0; self.classes()]);
        for (station, loads) in self.stations.iter().zip(&self.loads) {
            let load: f64 = loads.iter().enumerate().map(|(class, load)| load * scale(class)).sum();
            if load > 0.0 {
                let queue = ErlangC::new(station.servers, load, 1.0)?;
                let mean = queue.mean_number();
                product = product * queue.total_weight();
                means
                    .iter_mut()
                    .enumerate()
                    .for_each(|(class, own)| *own += mean * loads[class] * scale(class) / load);
            }
        }
        Some((product, means))
    }
}
