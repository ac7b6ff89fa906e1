//! Servers with skills, as the chain on the words of those who wait and those who are idle.

use qr_core::{Change, Event, Facility, ProductForm, QueueingSystem, Transition};

/// A steady, exponential facility with groups, in which the longest idle server is taken first.
///
/// Its "classes" are the facility's classes, of which it counts those who wait, and then its groups,
/// of which it counts the idle servers. A microstate lists the first in order of arrival, and then
/// the second in the order in which they came free. So in the empty one, every server is busy.
#[derive(Clone, Debug)]
pub struct WaitingAndIdle {
    classes: usize,
    /// The rate at which each kind turns up while none of it is present.
    rates: Vec<f64>,
    abandonment_rates: Vec<f64>,
    servers: Vec<u32>,
    /// For each kind, those of the other side that suit it.
    suits: Vec<Vec<usize>>,
}

impl WaitingAndIdle {
    /// The chain of the first period of a valid `facility`.
    pub fn new(facility: &Facility) -> Self {
        let (classes, period) = (facility.classes.len(), &facility.periods[0]);
        let servers: Vec<u32> = facility.staffing(period).collect();
        let mut suits = vec![Vec::new(); classes];
        let mut rates = period.arrival_rates.clone();
        for (group, &count) in facility.groups.iter().zip(&servers) {
            group.serves.iter().for_each(|&class| suits[class].push(rates.len()));
            suits.push(group.serves.clone());
            let mean = facility.classes[group.serves[0]].service.mean();
            rates.push(f64::from(count.max(1)) * group.speed / mean);
        }
        let patiences = facility.classes.iter().map(|class| class.patience.as_ref());
        let abandonment_rates = patiences.map(|law| law.map_or(0.0, |law| law.mean().recip()));
        Self { classes, rates, abandonment_rates: abandonment_rates.collect(), servers, suits }
    }
}

impl QueueingSystem for WaitingAndIdle {
    fn arrival_rates(&self) -> &[f64] {
        &self.rates
    }

    fn empty(&self) -> Vec<u32> {
        Vec::new()
    }

    fn count(&self, state: &[u32], counts: &mut [u32]) {
        state.iter().for_each(|&kind| counts[kind as usize] += 1);
    }

    fn transitions(&self, state: &[u32], out: &mut Vec<Transition>) {
        let waiting = state.partition_point(|&kind| (kind as usize) < self.classes);
        for (kind, &full_rate) in self.rates.iter().enumerate() {
            let rate = kind.checked_sub(self.classes).map_or(full_rate, |group| {
                let idle = state.iter().filter(|&&own| own as usize == kind).count();
                let servers = f64::from(self.servers[group]);
                full_rate * (servers - idle as f64) / servers.max(1.0)
            });
            let oldest = state.iter().position(|&own| self.suits[kind].contains(&(own as usize)));
            let (event, change) = match oldest {
                Some(place) => (Event::Completion(state[place] as usize), Change::Remove(place)),
                None => {
                    let mut next = state.to_vec();
                    next.insert(
                        if kind < self.classes { waiting } else { state.len() },
                        kind as u32,
                    );
                    (Event::Arrival(kind), Change::Replace(next))
                }
            };
            out.push(Transition::new(event, rate, change));
        }
        for (place, &class) in state[..waiting].iter().enumerate() {
            let (event, rate) =
                (Event::Abandonment(class as usize), self.abandonment_rates[class as usize]);
            out.push(Transition::new(event, rate, Change::Remove(place)));
        }
    }

    fn contains(&self, counts: &[u32]) -> bool {
        let (waiting, idle) = counts.split_at(self.classes);
        let is_kept_waiting = |class: usize| self.suits[class].iter().any(|&kind| counts[kind] > 0);
        idle.iter().zip(&self.servers).all(|(idle, servers)| idle <= servers)
            && !(0..self.classes).any(|class| waiting[class] > 0 && is_kept_waiting(class))
    }

    fn microstates_in(&self, counts: &[u32]) -> Option<f64> {
        let orders = |counts: &[u32]| {
            let members = counts.iter().flat_map(|&count| 1..=count).zip(1u32..);
            members.map(|(own, all)| f64::from(all) / f64::from(own)).product::<f64>()
        };
        Some(orders(&counts[..self.classes]) * orders(&counts[self.classes..]))
    }
}

impl ProductForm for WaitingAndIdle {}
