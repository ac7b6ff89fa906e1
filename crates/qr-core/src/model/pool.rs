//! Systems whose classes draw on one resource, so that one number stands for the state.

use crate::validate::require_length;
use crate::{Error, Speed};

/// How a [`Pool`] serves those present.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Discipline {
    /// Identical servers take the customers in order of arrival, whatever their class.
    FirstCome {
        /// The number of servers.
        servers: u32,
        /// The rate of each.
        service_rate: f64,
        /// The rate at which each waiting customer abandons.
        abandonment_rate: f64,
    },
    /// The servers are shared equally, and no customer gets more than one.
    Sharing {
        /// The number of servers.
        servers: u32,
    },
    /// Each customer holds its units of a link for as long as it lasts.
    Link,
    /// A total speed that depends on the number present is shared equally. It may fall.
    /// [`Pool::speed`] gives it.
    SharedSpeed,
}

/// One resource, and the classes that draw on it.
///
/// Class `i` has the width `b_i` and the load `a_i`. The *level* is `m = Σ b_i x_i`, and the weight
/// of a macrostate is `F(m) Π a_i^x_i / x_i!`, where `F(m) = Π_{k ≤ m} k / s(k)` for the speed `s`.
#[derive(Clone, Debug, PartialEq)]
pub struct Pool {
    discipline: Discipline,
    arrival_rates: Vec<f64>,
    loads: Vec<f64>,
    widths: Vec<u32>,
    max_level: Option<u32>,
    max: Vec<Option<u32>>,
    max_total: Option<u32>,
    /// The speed, under both ways of sharing.
    shared: Option<Speed>,
}

impl Pool {
    /// A pool whose classes have these `loads` and a width of 1, with no limit on the population.
    pub fn new(
        discipline: Discipline,
        arrival_rates: &[f64],
        loads: &[f64],
    ) -> Result<Self, Error> {
        let classes = arrival_rates.len();
        require_length("the list of loads", loads.len(), classes)?;
        let shared = match discipline {
            Discipline::Sharing { servers } => Some(Speed::of_servers(servers.into())),
            Discipline::SharedSpeed => Some(Speed::of_servers(1.0)),
            _ => None,
        };
        Ok(Self {
            shared,
            discipline,
            arrival_rates: arrival_rates.into(),
            loads: loads.into(),
            widths: vec![1; classes],
            max_level: None,
            max: vec![None; classes],
            max_total: None,
        })
    }

    /// The same classes on a link of `capacity` units, of which each holds its entry in `widths`.
    pub fn on_link(self, capacity: u32, widths: &[u32]) -> Result<Self, Error> {
        require_length("the list of widths", widths.len(), self.classes())?;
        Ok(Self { widths: widths.into(), max_level: Some(capacity), ..self })
    }

    /// The same classes, sharing this `speed`.
    #[must_use]
    pub fn sharing(self, speed: &Speed) -> Self {
        let discipline = match speed.points() {
            [] => Discipline::Sharing { servers: speed.peak() as u32 },
            _ => Discipline::SharedSpeed,
        };
        Self { discipline, shared: Some(speed.clone()), ..self }
    }

    /// The speed that those present share, under either discipline that does.
    #[doc(hidden)]
    pub fn shared_speed(&self) -> Option<&Speed> {
        self.shared.as_ref()
    }

    /// The level at which the servers are all at work; `None` on a link.
    #[doc(hidden)]
    pub fn knee(&self) -> Option<u32> {
        match self.discipline {
            Discipline::FirstCome { servers, .. } => Some(servers),
            _ => self.shared.as_ref().map(Speed::knee),
        }
    }

    /// The least and the greatest speed from level `from` up to the level `to`, or without end.
    #[doc(hidden)]
    pub fn speed_range(&self, from: u32, to: Option<u32>) -> [f64; 2] {
        match &self.shared {
            Some(speed) => speed.range(from, to.unwrap_or(u32::MAX).max(from)),
            None => [self.speed(from), to.map_or(self.top_speed(), |to| self.speed(to))],
        }
    }

    /// The pool under further limits on each class and on the number present.
    pub(crate) fn limited(mut self, max: &[u32], max_total: Option<u32>) -> Self {
        let least = |a: Option<u32>, b: Option<u32>| a.into_iter().chain(b).min();
        for (own, &max) in self.max.iter_mut().zip(max) {
            *own = least(*own, Some(max).filter(|&max| max < u32::MAX));
        }
        if self.counts_customers() {
            self.max_level = least(self.max_level, max_total);
        } else {
            self.max_total = least(self.max_total, max_total);
        }
        self
    }

    /// How those present are served.
    pub fn discipline(&self) -> Discipline {
        self.discipline
    }

    /// The number of classes.
    pub fn classes(&self) -> usize {
        self.loads.len()
    }

    /// The arrival rate ν of each class, as in the system itself.
    pub fn arrival_rates(&self) -> &[f64] {
        &self.arrival_rates
    }

    /// The load `a` of each class: ν under [`Discipline::FirstCome`], and else ν over its service rate.
    pub fn loads(&self) -> &[f64] {
        &self.loads
    }

    /// The width `b` of each class. It is 0 for a class that does not use the link.
    pub fn widths(&self) -> &[u32] {
        &self.widths
    }

    /// Whether every width is 1, so that the level is the number present.
    pub fn counts_customers(&self) -> bool {
        self.widths.iter().all(|&width| width == 1)
    }

    /// The highest level that there is room for.
    pub fn max_level(&self) -> Option<u32> {
        self.max_level
    }

    /// The most customers of each class that there is room for.
    pub fn max(&self) -> &[Option<u32>] {
        &self.max
    }

    /// The most customers in all, where the widths differ from 1 so that this is no limit on the level.
    pub fn max_total(&self) -> Option<u32> {
        self.max_total
    }

    /// The limit of the speed as the level grows, which may be infinite.
    pub fn top_speed(&self) -> f64 {
        match self.discipline {
            Discipline::FirstCome { servers, abandonment_rate: 0.0, .. } => self.speed(servers),
            Discipline::Sharing { .. } | Discipline::SharedSpeed => self.speed(u32::MAX),
            Discipline::FirstCome { .. } | Discipline::Link => f64::INFINITY,
        }
    }

    /// The speed `s` at a level.
    #[inline]
    pub fn speed(&self, level: u32) -> f64 {
        match self.discipline {
            Discipline::FirstCome { servers, service_rate, abandonment_rate } => {
                service_rate * f64::from(level.min(servers))
                    + abandonment_rate * f64::from(level.saturating_sub(servers))
            }
            _ => self.shared.as_ref().map_or(level.into(), |speed| speed.total(level.into())),
        }
    }
}
