//! An upper bound on the gain of every policy, from the rates of flow alone.
//!
//! Over rejecting it, a customer of class `i` adds `w_i` if it completes, and at most `u_i ≥ 0` if
//! it does not. With `c_i` completions per unit time, the gain is at most
//! `Σ ν_i (u_i − rejection cost) + Σ c_i (w_i − u_i)`, where `c_i ≤ ν_i` and the servers limit `c`:
//! the fluid linear program. For any prices `v ≥ 0` on completions, the last sum is at most
//! `Σ ν_i (w_i − u_i − v_i)⁺` plus the most that the servers can earn at those prices. That is the
//! dual, so every `v` gives a bound, and the search for a good one needs no proof.

use qr_core::internal::Workload;
use qr_core::{Discipline, Event, Facility, QueueingSystem, Resource, Speed};

use crate::study::Subject;
use crate::{Error, Study};

/// The prices tried along each direction.
const PRICES_TRIED: usize = 32;
/// Up to this many classes, each price is then also varied alone.
const POLISHED_CLASSES: usize = 32;

/// The most that can be earned per unit time when each completion pays its class's price.
type Ceiling<'a> = Box<dyn Fn(&[f64]) -> Option<f64> + 'a>;

/// What is known of how a system serves.
struct Service<'a> {
    ceiling: Ceiling<'a>,
    /// For each class, a least mean stay of those who complete.
    stays: Vec<f64>,
    can_abandon: Vec<bool>,
}

impl Study<'_> {
    /// A proved bound on the gain of every policy, by a fluid linear program that leaves the limits
    /// aside. There is none where rewards are tied to states, or a holding or late cost is negative.
    pub fn upper_bound(&self) -> Result<Option<f64>, Error> {
        Ok(upper_bound(self, self.setup(false)?.demand.mean_rates()))
    }
}

fn upper_bound(study: &Study<'_>, rates: &[f64]) -> Option<f64> {
    let (rewards, promises) = (study.questions.rewards, study.questions.promises);
    let is_bounded = !rewards.depends_on_microstates()
        && rewards.state_rewards().next().is_none()
        && (0..rates.len()).all(|class| rewards.class(class).holding_cost >= 0.0)
        && promises.iter().all(|promise| promise.late_cost >= 0.0);
    let service = is_bounded.then(|| service(study, rates))?;
    let (mut otherwise, mut worths) = (0.0, Vec::new());
    for (class, rate) in rates.iter().enumerate() {
        let amounts = rewards.class(class);
        let admitted = amounts.admission_reward + amounts.rejection_cost;
        let abandoned =
            if service.can_abandon[class] { admitted - amounts.abandonment_cost } else { 0.0 };
        let completed =
            admitted + amounts.completion_reward - amounts.holding_cost * service.stays[class];
        otherwise += rate * (abandoned.max(0.0) - amounts.rejection_cost);
        worths.push((completed - abandoned.max(0.0)).max(0.0));
    }
    Some(otherwise + least_dual(&worths, rates, &service.ceiling))
}

fn least_dual(worths: &[f64], rates: &[f64], ceiling: &Ceiling<'_>) -> f64 {
    let (classes, unpriced) =
        (worths.len(), worths.iter().zip(rates).map(|(w, rate)| w * rate).sum());
    let mut best: (f64, Vec<f64>) = (unpriced, vec![0.0; classes]);
    let consider = |best: &mut (f64, Vec<f64>), prices: Vec<f64>| {
        let left = (0..classes).map(|i| rates[i] * (worths[i] - prices[i]).max(0.0)).sum::<f64>();
        if let Some(bound) =
            ceiling(&prices).map(|earned| earned + left).filter(|&bound| bound < best.0)
        {
            *best = (bound, prices);
        }
    };
    // The time that a class takes of all its servers. On one resource, the best prices follow it.
    let time = |class: usize| {
        let alone: Vec<f64> = (0..classes).map(|other| f64::from(other == class)).collect();
        ceiling(&alone).filter(|&rate| rate > 0.0).map_or(0.0, f64::recip)
    };
    let times: Vec<f64> = (0..classes).map(time).collect();
    for direction in [times.iter().map(|&time| f64::from(time > 0.0)).collect(), times] {
        let mut kinks: Vec<f64> =
            worths.iter().zip(&direction).map(|(w, d)| w / d).filter(|k| k.is_finite()).collect();
        kinks.sort_by(f64::total_cmp);
        for kink in kinks.iter().step_by(classes.div_ceil(PRICES_TRIED)) {
            consider(
                &mut best,
                worths.iter().zip(&direction).map(|(w, d)| w.min(kink * d)).collect(),
            );
        }
    }
    for class in (0..classes).filter(|_| classes <= POLISHED_CLASSES) {
        for price in best.1.clone().into_iter().chain([0.0, worths[class]]) {
            let mut prices = best.1.clone();
            prices[class] = price;
            consider(&mut best, prices);
        }
    }
    best.0
}

fn service<'a>(study: &Study<'a>, rates: &[f64]) -> Service<'a> {
    let (stays, can_abandon) = (vec![0.0; rates.len()], vec![true; rates.len()]);
    let unknown = Service { ceiling: Box::new(|_| None), stays, can_abandon };
    match study.subject {
        // A timeout lets only the short tries complete, so their mean work is not the class's.
        Subject::Facility(facility) if facility.classes.iter().any(|own| own.timeout.is_some()) => {
            unknown
        }
        Subject::Facility(facility) => of_facility(facility),
        Subject::Model(model) if model.pool().is_none() && !has_matches(model) => {
            Service { ceiling: Box::new(|prices| model.completion_ceiling(prices)), ..unknown }
        }
        _ => study.system().and_then(of_pool).unwrap_or(unknown),
    }
}

/// A match completes a customer who was never present, which a model's ceiling leaves out.
fn has_matches(system: &dyn QueueingSystem) -> bool {
    let (mut entries, mut next) = (Vec::new(), Vec::new());
    system.transitions(&system.empty(), &mut entries);
    entries.retain(|entry| entry.rate > 0.0 && matches!(entry.event, Event::Arrival(_)));
    entries.iter().any(|entry| {
        let mut state = system.empty();
        entry.change.apply(&mut state);
        next.clear();
        system.transitions(&state, &mut next);
        next.iter().any(|transition| matches!(transition.event, Event::Match { .. }))
    })
}

/// A customer's work is drawn without regard to whether it gets served, so means suffice.
fn of_facility(facility: &Facility) -> Service<'static> {
    let work: Vec<f64> = facility.classes.iter().map(|class| class.service.mean()).collect();
    let resources = match &facility.resource {
        Resource::Links(links) => {
            links.iter().map(|(units, demands)| (f64::from(*units), demands.clone())).collect()
        }
        _ => Workload::new(facility)
            .most_busy_servers()
            .map(|servers| (servers, vec![1; work.len()]))
            .into_iter()
            .collect(),
    };
    let can_abandon = facility.classes.iter().map(|class| class.patience.is_some()).collect();
    let fastest = facility.groups.iter().map(|group| group.speed).reduce(f64::max).unwrap_or(1.0);
    let stays = at_best(&work, facility.speed.as_ref()).iter().map(|stay| stay / fastest).collect();
    Service { ceiling: tightest(resources, work), stays, can_abandon }
}

fn of_pool(system: &dyn QueueingSystem) -> Option<Service<'static>> {
    let pool = system.pool()?;
    let means =
        pool.loads().iter().zip(pool.arrival_rates()).map(|(load, rate)| load / rate).collect();
    let (units, work, can_abandon): (f64, Vec<f64>, bool) = match pool.discipline() {
        Discipline::FirstCome { servers, service_rate, abandonment_rate } => {
            (servers.into(), vec![1.0 / service_rate; pool.classes()], abandonment_rate > 0.0)
        }
        Discipline::Link => (pool.max_level()?.into(), means, false),
        _ => (pool.shared_speed()?.peak(), means, false),
    };
    let stays = at_best(&work, pool.shared_speed());
    let ceiling = tightest(vec![(units, pool.widths().to_vec())], work);
    Some(Service { ceiling, stays, can_abandon: vec![can_abandon; pool.classes()] })
}

/// The times that some work takes at the highest speed of one customer.
fn at_best(work: &[f64], speed: Option<&Speed>) -> Vec<f64> {
    work.iter().map(|work| work / speed.map_or(1.0, Speed::fastest_each)).collect()
}

/// At best, a resource gives all its units to the class that pays most for them.
fn tightest(resources: Vec<(f64, Vec<u32>)>, work: Vec<f64>) -> Ceiling<'static> {
    Box::new(move |prices| {
        let ceilings = resources.iter().map(|(units, demands)| {
            let paying = (0..prices.len()).filter(|&i| prices[i] > 0.0);
            units
                * paying.map(|i| prices[i] / (work[i] * f64::from(demands[i]))).fold(0.0, f64::max)
        });
        ceilings.filter(|ceiling| ceiling.is_finite()).min_by(f64::total_cmp)
    })
}
