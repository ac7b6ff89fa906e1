//! The product form, estimated from a trajectory under balanced policies.
//!
//! A [`Tally`] follows the trajectory. On a [`Domain`] of macrostates, the departure rates get a
//! `structure` of a few simple shapes, and then a `correction` for each state, both judged by one
//! `likelihood`. The resulting [`Estimate`] gives a [`Model`] to optimise.

mod correction;
mod domain;
mod features;
mod field;
mod likelihood;
mod model;
mod regression;
mod smooth;
mod structure;
mod tally;

use qr_control::internal::Lattice;
use qr_core::{Measure, Rewards};

use crate::{Error, Random};
use correction::{Correction, Posterior};
pub(crate) use domain::Domain;
use likelihood::Likelihood;
pub(crate) use model::Model;
pub(crate) use structure::Data;
use structure::Structure;
pub(crate) use tally::{Cell, Tally, Totals};

/// At this stiffness neighbouring states may differ from the structure by about a tenth, and a few
/// dozen departures outweigh it.
const SCEPTICAL_STIFFNESS: f64 = 20.0;

/// The arrival rates, and the departure and abandonment rates of each state of a domain.
pub(crate) struct Estimate<'a> {
    domain: &'a Domain,
    arrival_rates: Vec<f64>,
    likelihood: Likelihood,
    structure: Structure,
    correction: Correction,
}

impl<'a> Estimate<'a> {
    pub(crate) fn new(tally: &'a Tally, domain: &'a Domain) -> Result<Self, Error> {
        let data = Data { tally, totals: &tally.totals, domain };
        let arrival_rates = data.totals.arrival_rates(data.tally.classes);
        let likelihood = Likelihood::new(data.totals, data.domain, &arrival_rates);
        let structure = Structure::fit(data, &likelihood)?;
        let correction = Posterior::new(&likelihood, &structure.departure_rates).likeliest()?;
        Ok(Self { domain, arrival_rates, likelihood, structure, correction })
    }

    /// The estimate from other data on the same domain, with the same shapes and stiffness.
    pub(crate) fn refit<'b>(&self, data: Data<'b>) -> Result<Estimate<'b>, Error> {
        let arrival_rates = data.totals.arrival_rates(data.tally.classes);
        let likelihood = Likelihood::new(data.totals, data.domain, &arrival_rates);
        let structure = self.structure.refit(data, &likelihood);
        let correction = Posterior::new(&likelihood, &structure.departure_rates)
            .mode(self.correction.stiffness, &self.correction)?;
        Ok(Estimate { domain: data.domain, arrival_rates, likelihood, structure, correction })
    }

    /// The time spent in each state.
    pub(crate) fn times(&self) -> &[f64] {
        &self.likelihood.times
    }

    pub(crate) fn arrival_rates(&self) -> &[f64] {
        &self.arrival_rates
    }

    /// The likeliest departure rate μ of each state.
    pub(crate) fn departure_rates(&self) -> Vec<f64> {
        self.correction.applied_to(&self.structure.departure_rates)
    }

    /// Departure rates that put little trust in the structure: noisier, but with next to no bias.
    /// With `random`, the structure is also shaken by as much as it is distrusted.
    pub(crate) fn sceptical_rates(&self, random: Option<&mut Random>) -> Result<Vec<f64>, Error> {
        let stiffness = self.correction.stiffness.min(SCEPTICAL_STIFFNESS);
        let mut posterior = Posterior::new(&self.likelihood, &self.structure.departure_rates);
        if let Some(random) = random {
            posterior = posterior.perturbed(stiffness, random);
        }
        Ok(posterior.mode(stiffness, &self.correction)?.applied_to(&self.structure.departure_rates))
    }

    /// The system with these departure rates, and all else as estimated.
    pub(crate) fn model(&self, departure_rates: &[f64], rewards: &Rewards) -> Result<Model, Error> {
        let (domain, n) = (self.domain, self.arrival_rates.len());
        let measure = Measure::new(&domain.space, self.likelihood.weights(departure_rates))?
            .with_abandonment(|index, class| self.structure.abandonment_rates[index * n + class])
            .with_matches(|index, class| domain.matched[index * n + class])
            .with_joining(|index, class| domain.joining[index * n + class]);
        let lattice = Lattice::estimated(self.arrival_rates.clone(), domain.space.clone(), measure);
        Model::new(lattice, n, rewards)
    }
}
