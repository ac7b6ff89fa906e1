//! Multi-class Whittle networks with any balance function.

use std::sync::Arc;

use qr_core::validate::{require_length, require_positive};
use qr_core::{
    FAR, FerrersSet, Measure, Overload, ProductForm, QueueingSystem, Service, Tail, Transition,
    Truncation, Usage, Weight, total,
};

use crate::{Error, OrderIndependent, Routing, error};

/// The service rate φ at an occupied label, in a microstate.
type ServiceRate = dyn Fn(&[u32], usize) -> f64 + Send + Sync;

/// A network whose service rates are balanced by a function Φ: `φ_l(s) = Φ(s − e_l) / Φ(s)`.
///
/// A *label* is a stage of a class. Labels are numbered class after class, and the microstate
/// counts the customers at each. On an unbounded space the total service rate must be
/// non-decreasing, since the tail is bounded through the equivalent order-independent queue.
///
/// ```
/// use qr_models::{Routing, Whittle};
///
/// // One class through two single-server queues in series, of rates 2 and 3.
/// let ln_phi = |s: &[u32]| -f64::from(s[0]) * 2f64.ln() - f64::from(s[1]) * 3f64.ln();
/// let tandem = Whittle::new([1.0], [Routing::series(2)?], ln_phi)?;
/// # Ok::<(), qr_models::Error>(())
/// ```
#[derive(Clone)]
pub struct Whittle {
    arrival_rates: Vec<f64>,
    routings: Vec<Routing>,
    /// The class of each label, and its traffic: arrival rate times visits.
    labels: Vec<(usize, f64)>,
    service: Arc<ServiceRate>,
    /// Whether each label is served by itself, as in a Jackson network.
    separable: bool,
    /// The macrostates on which `service` is defined, if not all.
    space: Option<Arc<FerrersSet>>,
}

impl Whittle {
    /// A network with one arrival rate and one routing for each class, given `ln Φ`.
    pub fn new(
        arrival_rates: impl Into<Vec<f64>>,
        routings: impl Into<Vec<Routing>>,
        ln_balance: impl Fn(&[u32]) -> f64 + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        let service = move |state: &[u32], label: usize| {
            let mut below = state.to_vec();
            below[label] -= 1;
            (ln_balance(&below) - ln_balance(state)).exp()
        };
        Self::from_service(arrival_rates.into(), routings.into(), Arc::new(service))
    }

    /// A multi-class Jackson network: a label with `count` customers serves at `rate(label, count)`.
    pub fn jackson(
        arrival_rates: impl Into<Vec<f64>>,
        routings: impl Into<Vec<Routing>>,
        rate: impl Fn(usize, u32) -> f64 + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        let service = Arc::new(move |state: &[u32], label: usize| rate(label, state[label]));
        Ok(Self {
            separable: true,
            ..Self::from_service(arrival_rates.into(), routings.into(), service)?
        })
    }

    /// The network without routing that has, on `space`, the macrostate distribution of `queue`
    /// under every balanced policy. For an order-independent queue this is the paper's equivalence.
    pub fn equivalent_to(queue: &dyn ProductForm, space: &FerrersSet) -> Result<Self, Error> {
        let (measure, space, rates) =
            (queue.measure(space)?, Arc::new(space.clone()), queue.arrival_rates().to_vec());
        let states = space.clone();
        let service = move |x: &[u32], class: usize| {
            let pair =
                states.index_of(x).and_then(|index| Some((index, states.below(index, class)?)));
            pair.map_or(f64::NAN, |(index, below)| {
                rates[class] * measure.weights()[below].over(measure.weights()[index])
            })
        };
        let routings = vec![Routing::series(1)?; queue.classes()];
        Ok(Self {
            space: Some(space),
            ..Self::from_service(queue.arrival_rates().to_vec(), routings, Arc::new(service))?
        })
    }

    /// The order-independent queue whose macrostate is distributed as this network's microstate.
    /// It has a class for each label that is visited, in order; arrival rates `ν_i λ_ik`; and
    /// rate function `Σ φ`. The match holds under any Γ of the original classes' totals.
    ///
    /// # Errors
    /// [`qr_core::Error::RateFunction`] if `Σ φ` is seen to decrease; there is then no such queue.
    pub fn to_order_independent(&self) -> Result<OrderIndependent, Error> {
        let (network, visited) = (self.clone(), self.visited());
        let traffic: Vec<f64> = visited.iter().map(|&label| self.labels[label].1).collect();
        let rate = move |x: &[u32]| {
            let mut state = network.empty();
            visited.iter().zip(x).for_each(|(&label, &count)| state[label] = count);
            visited
                .iter()
                .filter(|&&label| state[label] > 0)
                .map(|&label| (network.service)(&state, label))
                .sum()
        };
        OrderIndependent::within(traffic, rate, &|x| self.contains(&self.totals(x)))
    }

    fn from_service(
        arrival_rates: Vec<f64>,
        routings: Vec<Routing>,
        service: Arc<ServiceRate>,
    ) -> Result<Self, Error> {
        let arrival_rates = error::arrival_rates(arrival_rates)?;
        require_length("the list of routings", routings.len(), arrival_rates.len())?;
        let mut labels = Vec::new();
        for (class, routing) in routings.iter().enumerate() {
            labels.extend(
                routing.visits().iter().map(|visits| (class, arrival_rates[class] * visits)),
            );
        }
        Ok(Self { arrival_rates, routings, labels, service, separable: false, space: None })
    }

    fn visited(&self) -> Vec<usize> {
        (0..self.labels.len()).filter(|&label| self.labels[label].1 > 0.0).collect()
    }

    /// The class totals of a count for each visited label.
    fn totals(&self, x: &[u32]) -> Vec<u32> {
        let mut counts = vec![0u32; self.classes()];
        let visited = self.labels.iter().filter(|(_, traffic)| *traffic > 0.0);
        visited.zip(x).for_each(|(&(class, _), &count)| {
            counts[class] = counts[class].saturating_add(count).min(FAR)
        });
        counts
    }
}

impl QueueingSystem for Whittle {
    fn arrival_rates(&self) -> &[f64] {
        &self.arrival_rates
    }

    fn empty(&self) -> Vec<u32> {
        vec![0; self.labels.len()]
    }

    fn count(&self, state: &[u32], counts: &mut [u32]) {
        self.labels.iter().zip(state).for_each(|(&(class, _), count)| counts[class] += count);
    }

    fn service(&self) -> Option<Service> {
        Some(Service::Shared)
    }

    fn transitions(&self, state: &[u32], out: &mut Vec<Transition>) {
        let mut first = 0;
        for (class, routing) in self.routings.iter().enumerate() {
            let service = |stage: usize| {
                if state[first + stage] > 0 { (self.service)(state, first + stage) } else { 0.0 }
            };
            routing.transitions(class, self.arrival_rates[class], first, service, out);
            first += routing.stages();
        }
    }

    /// Each label counts as a station, with no capacity of its own.
    fn usage(&self, state: &[u32], out: &mut Vec<Usage>) {
        out.extend(state.iter().map(|&count| Usage::new(None, Some(count.into()))));
    }

    fn contains(&self, counts: &[u32]) -> bool {
        self.space.as_ref().is_none_or(|space| space.contains(counts))
    }

    fn microstates_in(&self, counts: &[u32]) -> Option<f64> {
        Some(
            self.routings
                .iter()
                .zip(counts)
                .map(|(routing, &count)| routing.placements(count))
                .product(),
        )
    }
}

impl ProductForm for Whittle {
    /// Sums `Φ(s) Π (ν λ)^s` over the microstates of each macrostate.
    fn measure(&self, space: &FerrersSet) -> Result<Measure, qr_core::Error> {
        require_length("a state of the space", space.classes(), self.classes())?;
        let visited = self.visited();
        let micro = FerrersSet::new(visited.len(), |x| space.contains(&self.totals(x)))?;
        let (mut fine, mut weights, mut state) =
            (vec![Weight::ONE; micro.len()], vec![Weight::ZERO; space.len()], self.empty());
        for (index, x) in micro.states().enumerate() {
            visited.iter().zip(x).for_each(|(&label, &count)| state[label] = count);
            if let Some((k, below)) = micro.lower_neighbours(index).next() {
                let rate = (self.service)(&state, visited[k]);
                require_positive("a service rate", &[rate])?;
                fine[index] = fine[below] * (self.labels[visited[k]].1 / rate);
            }
            space
                .index_of(&self.totals(x))
                .into_iter()
                .for_each(|home| weights[home] += fine[index]);
        }
        Measure::new(space, weights)
    }

    fn tail(&self, truncation: &Truncation<'_>) -> Option<Tail> {
        let queue = self.to_order_independent().ok()?;
        let contains = |x: &[u32]| (truncation.contains)(&self.totals(x));
        let space = FerrersSet::new(queue.classes(), |x| {
            total(x) <= truncation.level.into() && contains(x)
        })
        .ok()?;
        let thinning: Vec<f64> = self
            .visited()
            .iter()
            .map(|&label| truncation.thinning.map_or(1.0, |all| all[self.labels[label].0]))
            .collect();
        // Thinning the arrivals is the same as scaling the loads. Any other Γ is at most 1.
        let rates: Vec<f64> = queue
            .arrival_rates()
            .iter()
            .zip(&thinning)
            .map(|(rate, share)| (rate * share).max(f64::MIN_POSITIVE))
            .collect();
        let thinned = OrderIndependent::within(
            rates,
            move |x| qr_core::RateFunction::service_rate(&queue, x),
            &|x| total(x) == 0,
        )
        .ok()?;
        let measure = thinned.measure(&space).ok()?;
        thinned.tail(&Truncation::new(&space, measure.weights(), truncation.level, None, &contains))
    }

    fn overload(&self, thinning: &[f64], allowed: &dyn Fn(&[u32]) -> bool) -> Option<Overload> {
        self.visited().into_iter().filter(|_| self.separable).find_map(|label| {
            let (class, traffic) = self.labels[label];
            let (mut state, mut counts) = (self.empty(), vec![0; self.classes()]);
            (state[label], counts[class]) = (FAR, FAR);
            let load = traffic * thinning[class] / (self.service)(&state, label);
            (load >= 1.0 && allowed(&counts))
                .then(|| Overload::new(vec![class], load).with_station(format!("label {label}")))
        })
    }
}

impl std::fmt::Debug for Whittle {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Whittle")
            .field("arrival_rates", &self.arrival_rates)
            .field("routings", &self.routings)
            .finish_non_exhaustive()
    }
}
