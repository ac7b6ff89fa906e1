//! The departure rates as a few simple shapes, which lend strength to rare states.

use qr_core::{checkpoint, total};

use super::likelihood::Likelihood;
use super::regression::{Rate, Sample};
use super::smooth::Smooth;
use super::{Cell, Domain, Tally, Totals};
use crate::Error;

/// Until its own data say otherwise, no state is taken to be slower than this share of what the
/// mean rate would make it. A shape that all but vanishes where nobody has been would give those
/// states all the weight.
const SLOWEST: f64 = 0.05;

/// The deviance that each effective coefficient of the smooth curve must earn back: Akaike's 2, raised
/// as the features' prices are, so that neither description is favoured.
const PRICE_OF_FREEDOM: f64 = 3.0;

/// What was seen, and the states on which rates are wanted.
#[derive(Clone, Copy)]
pub(crate) struct Data<'a> {
    /// For its numbering of the states.
    pub(crate) tally: &'a Tally,
    pub(crate) totals: &'a Totals,
    pub(crate) domain: &'a Domain,
}

impl<'a> Data<'a> {
    /// The events of one class, or of all, by the tally's numbering.
    fn samples(self, class: Option<usize>, events: fn(&Cell) -> u32) -> Vec<Sample<'a>> {
        let n = self.tally.classes;
        let counted = class.map_or(0..n, |class| class..class + 1);
        let rows = self.totals.times.iter().zip(self.totals.cells.chunks(n)).enumerate();
        rows.map(|(state, (&time, cells))| Sample {
            counts: self.tally.states.state(state),
            time,
            events: cells[counted.clone()].iter().map(|cell| f64::from(events(cell))).sum(),
        })
        .collect()
    }

    fn fit(self, class: Option<usize>, events: fn(&Cell) -> u32) -> Result<Rate, Error> {
        checkpoint()?;
        Ok(Rate::fit(&self.samples(class, events), class))
    }

    fn fit_each_class(self, events: fn(&Cell) -> u32) -> Result<Vec<Rate>, Error> {
        (0..self.tally.classes).map(|class| self.fit(Some(class), events)).collect()
    }

    fn refit(self, rates: &[Rate], events: fn(&Cell) -> u32) -> Vec<Rate> {
        rates.iter().map(|rate| rate.refit(&self.samples(rate.class, events))).collect()
    }

    /// The least departure rate of each state; see [`SLOWEST`].
    fn floors(self, likelihood: &Likelihood) -> Vec<f64> {
        let states = || self.domain.space.states().zip(&likelihood.times);
        let busy: f64 = likelihood.times[1..].iter().sum();
        let stays: f64 = states().map(|(x, time)| total(x) as f64 * time).sum();
        // Where no one has yet been seen to leave, suppose that one is about to.
        let (departures, duration) = (likelihood.departures().max(0.5), busy + likelihood.times[0]);
        let floor = |(x, time): (&[u32], &f64)| {
            let mean_gap =
                if busy > 0.0 { busy.max(stays / total(x).max(1) as f64) } else { duration };
            1.0 / (mean_gap / departures / SLOWEST + 2.0 * time)
        };
        states().map(floor).collect()
    }
}

/// Shared servers make the total rate simple, unlike service times the rate of each class, and a
/// network neither.
enum Completions {
    /// One rate for all classes, or one for each.
    Sums(Vec<Rate>),
    Smooth(Smooth),
}

impl Completions {
    fn at(&self, x: &[u32]) -> f64 {
        match self {
            Self::Sums(rates) => rates.iter().map(|rate| rate.at(x)).sum(),
            Self::Smooth(curve) => curve.at(x),
        }
    }

    /// What its terms must earn back in deviance.
    fn penalty(&self) -> f64 {
        match self {
            Self::Sums(rates) => rates.iter().map(Rate::penalty).sum(),
            Self::Smooth(curve) => PRICE_OF_FREEDOM * curve.freedom,
        }
    }
}

pub(super) struct Structure {
    completions: Completions,
    abandonments: Vec<Rate>,
    /// The abandonment rate of each state of the domain and each class.
    pub(super) abandonment_rates: Vec<f64>,
    /// The total departure rate of each state.
    pub(super) departure_rates: Vec<f64>,
}

impl Structure {
    /// Keeps the description of the completions that best explains who was seen to leave.
    pub(super) fn fit(data: Data<'_>, likelihood: &Likelihood) -> Result<Self, Error> {
        let abandonments = data.fit_each_class(|cell| cell.abandoned)?;
        let together = Completions::Sums(vec![data.fit(None, |cell| cell.completed)?]);
        let mut best = Self::new(data, likelihood, together, abandonments);
        let mut others = Vec::new();
        if data.tally.classes > 1 {
            others.push(Completions::Sums(data.fit_each_class(|cell| cell.completed)?));
        }
        others.extend(Smooth::fit(data.tally, data.totals, None).map(Completions::Smooth));
        let mut least = likelihood.at(&best.departure_rates).deviance + best.completions.penalty();
        for completions in others {
            checkpoint()?;
            let rates = departure_rates(data, likelihood, &completions, &best.abandonment_rates);
            let misfit = likelihood.at(&rates).deviance + completions.penalty();
            if misfit < least {
                (least, best.completions, best.departure_rates) = (misfit, completions, rates);
            }
        }
        Ok(best)
    }

    /// The same shapes, with coefficients from other data.
    pub(super) fn refit(&self, data: Data<'_>, likelihood: &Likelihood) -> Self {
        let completions = match &self.completions {
            Completions::Sums(rates) => Completions::Sums(data.refit(rates, |cell| cell.completed)),
            Completions::Smooth(curve) => Completions::Smooth(
                Smooth::fit(data.tally, data.totals, Some(curve)).unwrap_or_else(|| curve.clone()),
            ),
        };
        Self::new(
            data,
            likelihood,
            completions,
            data.refit(&self.abandonments, |cell| cell.abandoned),
        )
    }

    fn new(
        data: Data<'_>,
        likelihood: &Likelihood,
        completions: Completions,
        abandonments: Vec<Rate>,
    ) -> Self {
        let (n, mut abandonment_rates) = (data.tally.classes, Vec::new());
        for (index, counts) in data.domain.space.states().enumerate() {
            abandonment_rates.extend(abandonments.iter().enumerate().map(|(class, rate)| {
                let own = data.domain.seen[index].map(|state| data.totals.cell(state * n + class));
                let events = own.map_or(0.0, |cell| cell.abandoned.into());
                rate.given(Sample { counts, time: likelihood.times[index], events })
            }));
        }
        let departure_rates = departure_rates(data, likelihood, &completions, &abandonment_rates);
        Self { completions, abandonments, abandonment_rates, departure_rates }
    }
}

fn departure_rates(
    data: Data<'_>,
    likelihood: &Likelihood,
    completions: &Completions,
    abandonment_rates: &[f64],
) -> Vec<f64> {
    let states = data.domain.space.states().zip(abandonment_rates.chunks(data.tally.classes));
    let rates = states.map(|(x, abandoning)| completions.at(x) + abandoning.iter().sum::<f64>());
    rates.zip(data.floors(likelihood)).map(|(rate, floor)| rate.max(floor)).collect()
}
