//! Everyone is served at once: on servers shared equally, or at full speed on links.
//!
//! All those present get the same speed, so one *virtual time*, the work that each has had since
//! the start, says when any of them completes, and an event costs one step of a heap.

use std::sync::Arc;

use qr_core::validate::require_length;
use qr_log::Outcome;

use super::agenda::Agenda;
use super::census::{Census, Exposure, Load};
use crate::Error;
use crate::follow::customer::{Fate, Ticket};

#[derive(Clone, Copy, Debug)]
struct Job {
    ticket: Ticket,
    service: f64,
    /// The lag when it arrived.
    lag: f64,
}

/// The capacity of each link, and for each class the links that it uses and their units.
#[derive(Debug)]
struct Links {
    capacities: Vec<u32>,
    demands: Vec<Vec<(usize, u32)>>,
}

#[derive(Clone, Debug)]
pub(super) struct Sharing {
    /// Infinite on links.
    servers: f64,
    jobs: Agenda<Job>,
    virtual_time: f64,
    /// The time lost to sharing. A stay is its work plus the growth of this, so one that was never
    /// slowed is exact.
    lag: f64,
    /// The integrals of the busy servers, and of those at work.
    busy: [f64; 2],
    links: Option<Arc<Links>>,
    free: Vec<u32>,
}

impl Sharing {
    pub(super) fn servers() -> Self {
        Self {
            servers: 0.0,
            jobs: Agenda::new(),
            virtual_time: 0.0,
            lag: 0.0,
            busy: [0.0; 2],
            links: None,
            free: Vec::new(),
        }
    }

    pub(super) fn links(classes: usize, links: &[(u32, Vec<u32>)]) -> Result<Self, Error> {
        let mut demands = vec![Vec::new(); classes];
        for (link, (_, units)) in links.iter().enumerate() {
            require_length("the list of demands", units.len(), classes)?;
            for (demand, &units) in demands.iter_mut().zip(units) {
                demand.extend((units > 0).then_some((link, units)));
            }
        }
        let free: Vec<u32> = links.iter().map(|link| link.0).collect();
        let links = Some(Arc::new(Links { capacities: free.clone(), demands }));
        Ok(Self { servers: f64::INFINITY, links, free, ..Self::servers() })
    }

    #[inline]
    fn speed(&self) -> f64 {
        let present = f64::from(self.jobs.len() as u32);
        if present <= self.servers { 1.0 } else { self.servers / present }
    }

    /// Moves the clock to a time before which nothing more happens.
    #[inline]
    pub(super) fn pause(&mut self, census: &mut Census, at: f64) {
        let (elapsed, speed) = (census.tick(at), self.speed());
        self.virtual_time += elapsed * speed;
        self.lag += elapsed * (1.0 - speed);
        self.busy[0] += elapsed * speed * f64::from(self.jobs.len() as u32);
        self.busy[1] += elapsed * self.servers;
    }

    #[inline]
    pub(super) fn advance(&mut self, census: &mut Census, until: f64, tell: &mut impl FnMut(Fate)) {
        while self.servers > 0.0 {
            let work = (self.jobs.next_time() - self.virtual_time).max(0.0);
            let next = census.now + work / self.speed();
            if next > until {
                return;
            }
            self.pause(census, next);
            let Some(Job { ticket, service, lag }) = self.jobs.pop() else { return };
            if let Some(links) = &self.links {
                links.demands[ticket.class()]
                    .iter()
                    .for_each(|&(link, units)| self.free[link] += units);
            }
            census.leave(ticket.class());
            tell(ticket.ends(Outcome::Completed, Some(0.0), service + (self.lag - lag)));
        }
    }

    pub(super) fn staff(&mut self, servers: usize) {
        if self.links.is_none() {
            self.servers = servers as f64;
        }
    }

    #[inline]
    pub(super) fn has_room(&self, class: usize) -> bool {
        self.links.as_ref().is_none_or(|links| {
            links.demands[class].iter().all(|&(link, units)| units <= self.free[link])
        })
    }

    #[inline]
    pub(super) fn join(&mut self, ticket: Ticket, service: f64) {
        if let Some(links) = &self.links {
            links.demands[ticket.class()]
                .iter()
                .for_each(|&(link, units)| self.free[link] -= units);
        }
        self.jobs.push(self.virtual_time + service, Job { ticket, service, lag: self.lag });
    }

    /// Fills in the loads of an exposure that is otherwise complete.
    pub(super) fn take_loads(&mut self, exposure: &mut Exposure) {
        let Exposure { time, presence, loads, .. } = exposure;
        let load = |busy| Load { busy, ..Load::default() };
        let Some(links) = &self.links else {
            return loads.push(load(std::mem::take(&mut self.busy)));
        };
        loads.extend(links.capacities.iter().map(|&units| load([0.0, *time * f64::from(units)])));
        for (demands, presence) in links.demands.iter().zip(presence) {
            demands
                .iter()
                .for_each(|&(link, units)| loads[link].busy[0] += *presence * f64::from(units));
        }
    }

    pub(super) fn present(&self) -> Vec<(Ticket, Option<f64>)> {
        self.jobs.iter().map(|job| (job.ticket, Some(0.0))).collect()
    }
}
