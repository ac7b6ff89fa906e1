//! What the plug-in agent does between two plans. All of it is balanced, so all the data pool.
//!
//! A better mask may lie next to the best one, or far from it, past states that are worse: spare
//! servers may switch on only in a long queue. A soft margin finds the first kind, and excursions
//! find the second.

use qr_control::Policy;
use qr_core::Rewards;

use crate::Error;
use crate::estimate::{Domain, Estimate, Model};

/// How many customers beyond a mask its margin reaches.
const LAYERS: u32 = 2;
/// The margin is hardened while it would hold the system for more than this share of the time, at
/// full curiosity; but only to `HARDEST` of its softness, or an early misjudgement would stand.
const MAX_TIME_IN_MARGIN: f64 = 0.5;
const HARDEST: f64 = 0.1;
/// A confidence bound on a rate is this times `√(ln arrivals)` standard errors above it. It grows,
/// so that no run of bad luck hides a state for ever.
const CONFIDENCE: f64 = 0.6;
/// A state never seen is as uncertain as one that has had this many events.
const PRIOR_EVENTS: f64 = 2.0;
/// An excursion takes as many of the arrivals as it can while it is expected to lose this share of
/// the gain, at full curiosity. So a mask that is nearly as good as the best gets the most data.
const EXCURSION_BUDGET: f64 = 0.1;
/// Its least share of the arrivals at full curiosity, and its greatest at any.
const SHORTEST_EXCURSION: f64 = 0.03;
const LONGEST_EXCURSION: f64 = 0.4;
/// On a larger domain excursions would add states faster than data could fill them.
const MAX_EXCURSION_STATES: usize = 50_000;

/// The policies for the arrivals up to the next plan.
pub(super) struct Plan {
    /// The policy to start with, and its share of the arrivals.
    pub(super) excursion: Option<(Policy, f64)>,
    /// The best mask, with its margin.
    pub(super) usual: Policy,
}

impl Plan {
    /// `curiosity`, from 0 to 1, scales all exploration.
    pub(super) fn new(
        estimate: &Estimate<'_>,
        domain: &Domain,
        rewards: &Rewards,
        arrivals: f64,
        curiosity: f64,
    ) -> Result<Self, Error> {
        let rates = estimate.departure_rates();
        let model = estimate.model(&rates, rewards)?;
        let best = domain.balance(&model.best_mask(&model.rates)?);
        let hopeful = estimate.model(&upper_bounds(estimate, &rates, arrivals), rewards)?;
        let plausible = domain.balance(&hopeful.best_mask(&hopeful.rates)?);
        // An excursion has a margin too, or a class that its mask shuts out would go unobserved.
        let softened = |mask: &[f64]| domain.policy(&margin(domain, &model, mask, curiosity));
        let usual = softened(&best)?;
        if plausible == best || domain.space.len() > MAX_EXCURSION_STATES {
            return Ok(Self { excursion: None, usual });
        }
        let share = excursion_share(model.gain(&best), model.gain(&plausible), curiosity);
        Ok(Self { excursion: Some((softened(&plausible)?, share)), usual })
    }
}

/// An upper confidence bound on each state's departure rate. Its width comes from that state's own
/// data alone, since the structure is what may be wrong.
fn upper_bounds(estimate: &Estimate<'_>, rates: &[f64], arrivals: f64) -> Vec<f64> {
    let offered: f64 = estimate.arrival_rates().iter().sum();
    let z = CONFIDENCE * arrivals.ln().sqrt();
    let raised = |(&rate, &time): (&f64, &f64)| {
        let time = time + PRIOR_EVENTS / rate.max(offered);
        rate + z * (rate / time).sqrt() + 0.5 * z * z / time
    };
    rates.iter().zip(estimate.times()).map(raised).collect()
}

fn excursion_share(best_gain: f64, excursion_gain: f64, curiosity: f64) -> f64 {
    let loss = (best_gain - excursion_gain).abs() / best_gain.abs();
    let affordable = if loss > 0.0 { curiosity * EXCURSION_BUDGET / loss } else { curiosity };
    affordable.clamp(curiosity * SHORTEST_EXCURSION, LONGEST_EXCURSION)
}

/// `Γ = β^d`, with `d` the distance above a mask.
fn margin(domain: &Domain, model: &Model, mask: &[f64], curiosity: f64) -> Vec<f64> {
    let space = &domain.space;
    let mut distances = vec![0; space.len()];
    for index in (0..space.len()).filter(|&index| mask[index] == 0.0) {
        distances[index] =
            1 + space.lower_neighbours(index).map(|(_, below)| distances[below]).min().unwrap_or(0);
    }
    let balance = |softness: f64| -> Vec<f64> {
        let value =
            |&distance| if distance <= LAYERS { softness.powi(distance as i32) } else { 0.0 };
        distances.iter().map(value).collect()
    };
    let time_in_margin =
        |softness| model.mean(&balance(softness), |index| (distances[index] > 0).into());
    let mut softness = curiosity;
    while softness > HARDEST * curiosity
        && time_in_margin(softness) > MAX_TIME_IN_MARGIN * curiosity
    {
        softness *= 0.7;
    }
    balance(softness)
}
