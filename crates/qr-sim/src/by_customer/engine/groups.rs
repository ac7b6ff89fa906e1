//! Servers with skills. A free server takes the highest priority that it can serve, and within that
//! the longest wait. An arrival takes a free server as the routing says.

use std::collections::VecDeque;
use std::sync::Arc;

use qr_core::{Facility, Group, Routing};
use qr_log::Outcome;

use super::Listener;
use super::census::{Census, Load};
use super::lines::Lines;
use crate::by_customer::agenda::Agenda;
use crate::by_customer::customer::Customer;
use crate::tally::Ratio;

#[derive(Clone, Copy, Debug)]
struct Serving {
    customer: Customer,
    wait: f64,
    group: usize,
}

#[derive(Debug)]
struct Layout {
    groups: Vec<Group>,
    /// The groups that serve each class.
    of_class: Vec<Vec<usize>>,
    /// The servers of each group in each period, and then those outside the periods.
    staffing: Vec<Vec<u32>>,
    routing: Routing,
}

#[derive(Clone, Debug, Default)]
struct Team {
    servers: u32,
    busy: u32,
    /// When the idle came free, from the earliest, with how many did so then.
    idle: VecDeque<(f64, u32)>,
    /// The integral of the busy servers over that of those at work, and up to when it is added up.
    load: Ratio,
    settled_at: f64,
}

impl Team {
    #[inline]
    fn settle(&mut self, now: f64) {
        let elapsed = now - std::mem::replace(&mut self.settled_at, now);
        let at_work = self.busy.max(self.servers);
        self.load.add(elapsed * f64::from(self.busy), elapsed * f64::from(at_work));
    }

    /// Takes away so many of the longest idle.
    #[inline]
    fn call_up(&mut self, mut wanted: u32) {
        while let Some((_, count)) = self.idle.front_mut().filter(|_| wanted > 0) {
            let taken = wanted.min(*count);
            (*count, wanted) = (*count - taken, wanted - taken);
            if *count == 0 {
                self.idle.pop_front();
            }
        }
    }

    fn free(&self) -> u32 {
        self.servers.saturating_sub(self.busy)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Groups {
    layout: Arc<Layout>,
    teams: Vec<Team>,
    /// Since when each team's longest idle server has been so; infinite if it has none.
    idle_since: Vec<f64>,
    serving: Agenda<Serving>,
    /// Each class has a line of its own.
    lines: Lines<Customer>,
    /// The priority and the arrival of the first in each.
    heads: Vec<Option<(i32, f64)>>,
}

impl Groups {
    pub(super) fn new(facility: &Facility) -> Self {
        let Facility { classes, groups, periods, routing, .. } = facility;
        let serving = |class| (0..groups.len()).filter(move |&k| groups[k].serves.contains(&class));
        let by_period = periods.iter().map(|period| facility.staffing(period).collect());
        let layout = Layout {
            of_class: (0..classes.len()).map(|class| serving(class).collect()).collect(),
            staffing: by_period.chain([groups.iter().map(|own| own.servers).collect()]).collect(),
            groups: groups.clone(),
            routing: *routing,
        };
        Self {
            layout: layout.into(),
            teams: vec![Team::default(); groups.len()],
            idle_since: vec![f64::INFINITY; groups.len()],
            serving: Agenda::default(),
            lines: Lines::default(),
            heads: vec![None; classes.len()],
        }
    }

    /// Runs as far as the `listener` allows. In a tie, a server comes free before anyone gives up.
    #[inline]
    pub(super) fn advance(&mut self, census: &mut Census, listener: &mut impl Listener) {
        loop {
            let (completion, abandonment) = (self.serving.next_time(), self.lines.next_expiry());
            let next = if completion <= abandonment { completion } else { abandonment };
            if next > listener.until() {
                return;
            }
            if completion > abandonment {
                if let Some(customer) = self.lines.expire() {
                    census.tick(next);
                    census.leave(customer.class);
                    self.look_at(customer.class);
                    listener.tell(customer.ends(Outcome::Abandoned, None, customer.patience));
                }
            } else if let Some(Serving { customer, wait, group }) = self.serving.pop() {
                census.tick(next);
                census.leave(customer.class);
                let stay = wait + customer.service / self.layout.groups[group].speed;
                listener.tell(customer.ends(Outcome::Completed, Some(wait), stay));
                let team = &mut self.teams[group];
                team.settle(next);
                team.busy -= 1;
                if team.free() > 0 {
                    self.release(group, 1, next);
                }
            }
        }
    }

    #[inline]
    fn look_at(&mut self, class: usize) {
        let first = self.lines.first_of(class as i32);
        self.heads[class] = first.map(|first| (first.priority, first.arrival));
    }

    /// So many servers of a `group` come free, and take those who wait or fall idle.
    #[inline]
    fn release(&mut self, group: usize, mut free: u32, now: f64) {
        while free > 0 {
            let mut best: Option<(usize, (i32, f64))> = None;
            for &class in &self.layout.groups[group].serves {
                if let Some(own) = self.heads[class]
                    && best.is_none_or(|(_, best)| (own.0, -own.1) > (best.0, -best.1))
                {
                    best = Some((class, own));
                }
            }
            let next = best.and_then(|(class, _)| self.lines.take_first_of(class as i32));
            let Some(customer) = next else { break };
            self.look_at(customer.class);
            self.serve(customer, group, now);
            free -= 1;
        }
        if free > 0 {
            self.teams[group].idle.push_back((now, free));
            self.idle_since[group] = self.idle_since[group].min(now);
        }
    }

    #[inline]
    fn serve(&mut self, customer: Customer, group: usize, now: f64) {
        self.teams[group].busy += 1;
        let end = now + customer.service / self.layout.groups[group].speed;
        self.serving.push(end, Serving { customer, wait: now - customer.arrival, group });
    }

    #[inline]
    fn call_up(&mut self, group: usize, count: u32) {
        let team = &mut self.teams[group];
        team.call_up(count);
        self.idle_since[group] = team.idle.front().map_or(f64::INFINITY, |first| first.0);
    }

    /// When a group's servers fall, the idle go first, and the others finish their customers.
    pub(super) fn staff(&mut self, now: f64, period: Option<usize>) {
        let layout = self.layout.clone();
        let staffing =
            &layout.staffing[period.unwrap_or(usize::MAX).min(layout.staffing.len() - 1)];
        for (group, &servers) in staffing.iter().enumerate() {
            let team = &mut self.teams[group];
            team.settle(now);
            let before = team.free();
            team.servers = servers;
            let after = team.free();
            self.call_up(group, before.saturating_sub(after));
            self.release(group, after.saturating_sub(before), now);
        }
    }

    /// Lets a customer in. Returns the most places that a line has held.
    #[inline]
    pub(super) fn join(&mut self, customer: Customer) -> usize {
        let Customer { class, arrival, patience, priority, .. } = customer;
        let (mut chosen, mut earliest) = (0, f64::INFINITY);
        for &group in &self.layout.of_class[class] {
            if self.idle_since[group] < earliest {
                (chosen, earliest) = (group, self.idle_since[group]);
                if self.layout.routing == Routing::InOrder {
                    break;
                }
            }
        }
        if earliest < f64::INFINITY {
            self.teams[chosen].settle(arrival);
            self.call_up(chosen, 1);
            self.serve(customer, chosen, arrival);
            return 0;
        }
        self.lines.join(customer, class as i32, arrival + patience);
        self.heads[class].get_or_insert((priority, arrival));
        self.lines.longest()
    }

    pub(super) fn take_loads(&mut self, now: f64) -> impl Iterator<Item = Load> {
        self.teams.iter_mut().map(move |team| {
            team.settle(now);
            Load { busy: std::mem::take(&mut team.load), ..Load::default() }
        })
    }

    /// Those present, each with its wait if its service has started.
    pub(super) fn present(&self) -> Vec<(Customer, Option<f64>)> {
        let serving = self.serving.iter().map(|serving| (serving.customer, Some(serving.wait)));
        serving.chain(self.lines.iter().map(|&customer| (customer, None))).collect()
    }
}
