//! How busy a policy keeps the stations, servers or links.

use qr_core::{ProductForm, Rewards, Truncation, Usage};

use crate::evaluate::settle::{Depth, StationaryLaw};
use crate::optimal::decision::chain_under;
use crate::stationary::stationary_law;
use crate::{Error, Metrics, Policy};

/// The exact mean load on each station, server or link under `policy`, whose `metrics` are given.
///
/// For pools and links it follows from the metrics alone, at any size. Otherwise it costs about as
/// much as [`evaluate`](crate::evaluate) does.
///
/// ```
/// use qr_control::{Policy, evaluate, mean_usage};
///
/// let (queue, policy) = (qr_models::MultiServer::new([3.0], 4, 1.0)?, Policy::admit_all());
/// let metrics = evaluate(&queue, &Default::default(), &policy)?.metrics;
/// let utilization = mean_usage(&queue, &policy, &metrics)?[0].utilization;
/// assert!((utilization.unwrap() - 0.75).abs() < 1e-12);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn mean_usage(
    model: &dyn ProductForm,
    policy: &Policy,
    metrics: &Metrics,
) -> Result<Vec<Usage>, Error> {
    let classes = model.classes();
    qr_core::validate::require_length("the list of class metrics", metrics.classes.len(), classes)?;
    let (throughputs, numbers): (Vec<f64>, Vec<f64>) =
        metrics.classes.iter().map(|class| (class.throughput, class.mean_number)).unzip();
    if let Some(usage) = model.usage_from_means(&throughputs, &numbers) {
        return Ok(usage);
    }
    let mut idle = Vec::new();
    model.usage(&model.empty(), &mut idle);
    if idle.is_empty() {
        return Ok(idle);
    }
    if policy.is_balanced()
        && let Some(usage) = on_macrostates(model, policy)?
    {
        return Ok(usage);
    }
    on_microstates(model, policy, idle.len())
}

fn on_macrostates(model: &dyn ProductForm, policy: &Policy) -> Result<Option<Vec<Usage>>, Error> {
    let law = StationaryLaw::new(model, &Rewards::default(), policy, Depth::METRICS)?;
    let contains = |x: &[u32]| policy.supports(x) && model.contains(x);
    let thinning = policy.thinning(model.classes());
    let (level, tail) = law.tail.as_ref().map_or((u32::MAX, None), |(at, tail)| (*at, Some(tail)));
    let truncation =
        Truncation::new(&law.lattice.space, &law.weights, level, thinning.as_deref(), &contains);
    let usage = model.mean_usage(&truncation, tail);
    qr_core::checkpoint()?;
    Ok(usage)
}

fn on_microstates(
    model: &dyn ProductForm,
    policy: &Policy,
    resources: usize,
) -> Result<Vec<Usage>, Error> {
    let (chain, admission) = chain_under(model, policy)?;
    let (mut means, mut now) = (vec![Usage::default(); resources], Vec::new());
    for (state, probability) in stationary_law(&chain, &admission)?.iter().enumerate() {
        let add =
            |sum: Option<f64>, value: Option<f64>| Some(sum.unwrap_or(0.0) + probability * value?);
        now.clear();
        model.usage(chain.microstate(state), &mut now);
        for (mean, now) in means.iter_mut().zip(&now) {
            *mean =
                Usage::new(add(mean.utilization, now.utilization), add(mean.number, now.number));
        }
    }
    Ok(means)
}
