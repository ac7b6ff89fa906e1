//! Everyone is served at once: on servers shared equally, or at full speed on links.
//!
//! All those present get the same speed, so one *virtual time*, the work that each has had since
//! the start, says when any of them completes, and an event costs one step of a heap.

use std::sync::Arc;

use qr_core::Speed;
use qr_core::validate::require_length;
use qr_log::Outcome;

use super::Listener;
use super::census::{Census, Exposure, Load};
use crate::Error;
use crate::by_customer::agenda::Agenda;
use crate::by_customer::customer::Customer;
use crate::tally::Ratio;

#[derive(Clone, Copy, Debug)]
struct Job {
    customer: Customer,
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
    /// On links, that of infinitely many servers.
    speed: Speed,
    jobs: Agenda<Job>,
    virtual_time: f64,
    /// The time lost to sharing. A stay is its work plus the growth of this, so one that was never
    /// slowed is exact.
    lag: f64,
    /// The integral of the busy servers, over that of those at work.
    busy: Ratio,
    links: Option<Arc<Links>>,
    free: Vec<u32>,
}

impl Sharing {
    pub(super) fn servers() -> Self {
        Self {
            speed: Speed::of_servers(0.0),
            jobs: Agenda::default(),
            virtual_time: 0.0,
            lag: 0.0,
            busy: Ratio::default(),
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
        Ok(Self { speed: Speed::of_servers(f64::INFINITY), links, free, ..Self::servers() })
    }

    #[inline]
    fn present_count(&self) -> f64 {
        f64::from(self.jobs.len() as u32)
    }

    /// Moves the clock to a time before which nothing more happens.
    #[inline]
    pub(super) fn pause(&mut self, census: &mut Census, at: f64) {
        let (elapsed, speed) = (census.tick(at), self.speed.each(self.present_count()));
        self.virtual_time += elapsed * speed;
        self.lag += elapsed * (1.0 - speed);
        self.busy.add(elapsed * speed * self.present_count(), elapsed * self.speed.peak());
    }

    #[inline]
    pub(super) fn advance(&mut self, census: &mut Census, listener: &mut impl Listener) {
        while self.speed.peak() > 0.0 {
            let work = (self.jobs.next_time() - self.virtual_time).max(0.0);
            let next = census.now + work / self.speed.each(self.present_count());
            if next > listener.until() {
                return;
            }
            self.pause(census, next);
            let Some(Job { customer, lag }) = self.jobs.pop() else { return };
            if let Some(links) = &self.links {
                links.demands[customer.class]
                    .iter()
                    .for_each(|&(link, units)| self.free[link] += units);
            }
            census.leave(customer.class);
            listener.tell(customer.ends(
                Outcome::Completed,
                Some(0.0),
                customer.service + (self.lag - lag),
            ));
        }
    }

    pub(super) fn staff(&mut self, servers: usize) {
        if self.links.is_none() {
            self.speed = Speed::of_servers(servers as f64);
        }
    }

    #[inline]
    pub(super) fn has_room(&self, class: usize) -> bool {
        self.links.as_ref().is_none_or(|links| {
            links.demands[class].iter().all(|&(link, units)| units <= self.free[link])
        })
    }

    #[inline]
    pub(super) fn join(&mut self, customer: Customer) {
        if let Some(links) = &self.links {
            links.demands[customer.class]
                .iter()
                .for_each(|&(link, units)| self.free[link] -= units);
        }
        self.jobs.push(self.virtual_time + customer.service, Job { customer, lag: self.lag });
    }

    /// Fills in the loads of an exposure that is otherwise complete.
    pub(super) fn take_loads(&mut self, exposure: &mut Exposure) {
        let Exposure { time, presence, loads, .. } = exposure;
        let load = |busy| Load { busy, ..Load::default() };
        let Some(links) = &self.links else {
            return loads.push(load(std::mem::take(&mut self.busy)));
        };
        loads.extend(
            links
                .capacities
                .iter()
                .map(|&units| load(Ratio { sum: 0.0, weight: *time * f64::from(units) })),
        );
        for (demands, presence) in links.demands.iter().zip(presence) {
            demands
                .iter()
                .for_each(|&(link, units)| loads[link].busy.sum += *presence * f64::from(units));
        }
    }

    pub(super) fn present(&self) -> Vec<(Customer, Option<f64>)> {
        self.jobs.iter().map(|job| (job.customer, Some(0.0))).collect()
    }
}
