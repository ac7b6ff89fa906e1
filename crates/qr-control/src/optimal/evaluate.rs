//! The performance of any policy on the microstate chain, without the product form.

use qr_core::internal::Poisson;
use qr_core::{Chain, Event, QueueingSystem, Rewards, checkpoint};

use crate::metrics::{Flows, TOLERANCE, metrics_from_flows, turnover};
use crate::optimal::decision::{Decision, ROUNDING, chain_under};
use crate::optimal::stiff;
use crate::stationary::stationary_law;
use crate::{Bounds, Error, Evaluation, Policy};

const MAX_SOLVES: usize = 20;

pub(crate) fn on_chain(
    system: &dyn QueueingSystem,
    rewards: &Rewards,
    policy: &Policy,
) -> Result<Evaluation, Error> {
    let (chain, admission) = chain_under(system, policy)?;
    let probabilities = stationary_law(&chain, &admission)?;
    let flows = flows(&chain, &admission, &probabilities);
    let decision = Decision::new(chain, rewards)?;
    let rates = decision.reward_rates(&admission);
    let gain: f64 =
        probabilities.iter().zip(&rates).map(|(probability, rate)| probability * rate).sum();
    let by_class = metrics_from_flows(&flows, rewards, 0.0, 0.0).gain;
    let metrics = metrics_from_flows(&flows, rewards, gain - by_class, probabilities[0]);

    // The Poisson equation is solved apart from the distribution, so its bounds check it too.
    let size = turnover(&flows, rewards).max(gain.abs());
    let largest = rates.iter().fold(0.0, |largest: f64, rate| largest.max(rate.abs()));
    let with_gain = |proved: Bounds| {
        Bounds::new(proved.lower.min(metrics.gain), proved.upper.max(metrics.gain))
    };
    let is_met = |proved| with_gain(proved).is_tight(TOLERANCE, TOLERANCE * size + 1e-13 * largest);
    let mut proved = iterated_bounds(&decision, &admission, &rates, size)?;
    if !is_met(proved) {
        proved = stiff::gain_bounds(&decision, &admission, stiff::BUDGET)?.unwrap_or(proved);
    }
    // Rewards that cancel within each state leave nothing but their own rounding.
    if !is_met(proved) && !with_gain(proved).is_tight(0.0, 4.0 * ROUNDING * decision.size()) {
        return Err(Error::NotConverged { bounds: proved });
    }
    Ok(Evaluation { gain_bounds: with_gain(proved), metrics, states: decision.chain.len() })
}

fn iterated_bounds(
    decision: &Decision,
    admission: &[f64],
    rates: &[f64],
    size: f64,
) -> Result<Bounds, Error> {
    let mut h = vec![0.0; rates.len()];
    let poisson = Poisson::new(&decision.chain, admission);
    let mut proved = Bounds::new(f64::NEG_INFINITY, f64::INFINITY);
    for _ in 0..MAX_SOLVES {
        poisson.solve(rates, &mut h, 1e-12 * size);
        checkpoint()?;
        proved = decision.gain_bounds(admission, &h);
        if proved.is_tight(0.0, 0.1 * TOLERANCE * size) {
            break;
        }
    }
    Ok(proved)
}

fn flows(chain: &Chain, admission: &[f64], probabilities: &[f64]) -> Vec<Flows> {
    let n = chain.classes();
    let mut flows: Vec<Flows> = chain
        .arrival_rates()
        .iter()
        .map(|&offered| Flows { offered, ..Flows::default() })
        .collect();
    let mut admitted = vec![0.0; n];
    for (state, &probability) in probabilities.iter().enumerate() {
        admitted.fill(0.0);
        for (event, rate, _) in chain.transitions(state) {
            match event {
                Event::Arrival(class) => admitted[class] += rate * admission[state * n + class],
                Event::Completion(class) => flows[class].completed += probability * rate,
                Event::Abandonment(class) => flows[class].abandoned += probability * rate,
                Event::Match { arriving, waiting } => {
                    admitted[arriving] += rate;
                    flows[arriving].completed += probability * rate;
                    flows[waiting].completed += probability * rate;
                }
                _ => {}
            }
        }
        for (class, flow) in flows.iter_mut().enumerate() {
            flow.admitted += probability * admitted[class];
            flow.rejected += probability
                * Some(flow.offered - admitted[class])
                    .filter(|&lost| lost > 1e-14 * flow.offered)
                    .unwrap_or(0.0);
            flow.present += probability * f64::from(chain.counts(state)[class]);
        }
    }
    flows
}
