//! The clock, the counts, and their integrals over time.

use std::sync::Arc;

use qr_core::{Event, Rewards};

use crate::tally::Ratio;

/// Sums over time, or over arrivals, for one station, server or link.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Load {
    /// The capacity in use, over the capacity there was.
    pub(crate) busy: Ratio,
    /// The customers there.
    pub(crate) number: Ratio,
}

impl Load {
    /// Adds the `usage` of a state that was seen with this `weight`.
    pub(crate) fn observe(loads: &mut Vec<Self>, usage: &[qr_core::Usage], weight: f64) {
        let sums = |value: Option<f64>| {
            value.map_or(Ratio::default(), |value| Ratio { sum: weight * value, weight })
        };
        let seen = |usage: &qr_core::Usage| Self {
            busy: sums(usage.utilization),
            number: sums(usage.number),
        };
        Self::add(loads, usage.iter().map(seen));
    }

    pub(crate) fn add(loads: &mut Vec<Self>, more: impl ExactSizeIterator<Item = Self>) {
        loads.resize(loads.len().max(more.len()), Self::default());
        for (load, more) in loads.iter_mut().zip(more) {
            load.busy.add(more.busy.sum, more.busy.weight);
            load.number.add(more.number.sum, more.number.weight);
        }
    }
}

/// The work of servers that can be slowed, or left by their clients. Other engines leave it at 0.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Work {
    pub(crate) done: f64,
    /// The part of it for which no client waited to the end.
    pub(crate) wasted: f64,
    /// What would have been done had the speed never fallen from its peak.
    pub(crate) unslowed: f64,
}

impl std::ops::AddAssign for Work {
    fn add_assign(&mut self, more: Self) {
        self.done += more.done;
        self.wasted += more.wasted;
        self.unslowed += more.unslowed;
    }
}

/// Integrals over a stretch of time.
#[derive(Clone, Debug, Default)]
pub(crate) struct Exposure {
    pub(crate) time: f64,
    pub(crate) empty_time: f64,
    /// What the rewards tied to states have paid.
    pub(crate) bonus: f64,
    /// The integral of each class's count.
    pub(crate) presence: Vec<f64>,
    pub(crate) loads: Vec<Load>,
    pub(crate) work: Work,
}

/// Counts those present, in constant time for each event.
#[derive(Clone, Debug)]
pub(super) struct Census {
    pub(super) now: f64,
    pub(super) counts: Vec<u32>,
    pub(super) population: usize,
    /// The tries that a proxy counts no more, but that the server has not finished.
    pub(super) forgotten: usize,
    /// Up to when each class's presence has been added up.
    settled_at: Vec<f64>,
    pub(super) exposure: Exposure,
    /// The rewards tied to states, without the classes' own; `None` if there is none.
    pub(super) extras: Option<Arc<Rewards>>,
}

impl Census {
    pub(super) fn new(classes: usize, rewards: &Rewards) -> Self {
        let zeros = vec![0.0; classes];
        let is_tied = rewards.depends_on_microstates() || rewards.state_rewards().next().is_some();
        let extras = is_tied.then(|| {
            let earned =
                rewards.clone().with_admission_rewards(&zeros).with_completion_rewards(&zeros);
            let paid = earned.with_rejection_costs(&zeros).with_abandonment_costs(&zeros);
            Arc::new(paid.with_holding_costs(&zeros))
        });
        Self {
            now: 0.0,
            counts: vec![0; classes],
            population: 0,
            forgotten: 0,
            settled_at: zeros.clone(),
            exposure: Exposure { presence: zeros, ..Exposure::default() },
            extras,
        }
    }

    /// Moves the clock on, and returns by how much.
    #[inline]
    pub(super) fn tick(&mut self, to: f64) -> f64 {
        let elapsed = to - std::mem::replace(&mut self.now, to);
        self.exposure.time += elapsed;
        self.exposure.empty_time += if self.population == 0 { elapsed } else { 0.0 };
        if let Some(extras) = &self.extras {
            self.exposure.bonus += elapsed * extras.rate(&self.counts);
        }
        elapsed
    }

    /// Pays what the current macrostate adds for an event.
    #[inline]
    pub(super) fn pay(&mut self, event: Event) {
        if let Some(extras) = &self.extras {
            self.exposure.bonus += extras.amount(&self.counts, event);
        }
    }

    #[inline]
    pub(super) fn enter(&mut self, class: usize) {
        self.pay(Event::Arrival(class));
        self.settle(class);
        self.counts[class] += 1;
        self.population += 1;
    }

    #[inline]
    pub(super) fn leave(&mut self, class: usize) {
        self.settle(class);
        self.counts[class] -= 1;
        self.population -= 1;
    }

    #[inline]
    pub(super) fn forget(&mut self, class: usize) {
        self.leave(class);
        self.forgotten += 1;
    }

    #[inline]
    fn settle(&mut self, class: usize) {
        let since = std::mem::replace(&mut self.settled_at[class], self.now);
        self.exposure.presence[class] += f64::from(self.counts[class]) * (self.now - since);
    }

    /// Brings the exposure up to the present.
    #[inline]
    pub(super) fn settle_all(&mut self) {
        (0..self.counts.len()).for_each(|class| self.settle(class));
    }

    #[inline]
    pub(super) fn clear_exposure(&mut self) {
        let Exposure { time, empty_time, bonus, presence, loads, .. } = &mut self.exposure;
        (*time, *empty_time, *bonus) = (0.0, 0.0, 0.0);
        presence.fill(0.0);
        loads.clear();
    }
}
