//! What happens to customers once they have arrived.

mod census;
mod chain;
mod groups;
mod lines;
mod overload;
mod queue;
mod roster;
mod sharing;
mod timers;

use std::sync::Arc;

use qr_control::Policy;
use qr_core::validate::require;
use qr_core::{Capacity, Facility, QueueingSystem, Resource, Rewards};
use qr_log::Outcome;

use super::customer::{Attempt, Customer, Fate};
use crate::Error;
use census::Census;
pub(crate) use census::{Exposure, Load, Work};
use chain::Chain;
use groups::Groups;
use overload::Overloaded;
use queue::Queue;
use sharing::Sharing;

/// A run has plainly run away once this many are present. They take from 150 to 300 MB.
pub(super) const MAX_POPULATION: usize = 2_000_000;

/// Hears each fate as it happens, and says how far the engine may go. A fate may change that.
pub(super) trait Listener {
    /// The last time at which anything may happen. It is finite.
    fn until(&self) -> f64;

    fn tell(&mut self, fate: Fate);

    /// The server is done with a try whose client had timed out.
    fn orphan_ends(&mut self, _customer: &Customer, _sojourn: f64) {}
}

#[derive(Clone)]
enum Dynamics<'a> {
    Queue(Queue),
    Sharing(Sharing),
    Overloaded(Box<Overloaded>),
    Groups(Box<Groups>),
    Chain(Chain<'a>),
}

/// A system and the customers in it. It starts empty, with no server at work.
#[derive(Clone)]
pub(crate) struct Engine<'a> {
    census: Census,
    capacity: Capacity,
    dynamics: Dynamics<'a>,
}

impl<'a> Engine<'a> {
    /// A facility. Of the `rewards` it pays those tied to macrostates, into [`Exposure::bonus`].
    pub(crate) fn facility(facility: &Facility, rewards: &Rewards) -> Result<Self, Error> {
        let Facility { resource, capacity, speed, .. } = facility;
        let classes = facility.classes.len();
        let has_timeouts = facility.classes.iter().any(|class| class.timeout.is_some());
        if rewards.depends_on_microstates() {
            return Err(Error::unsupported("rewards that do not depend on microstates"));
        }
        let dynamics = match resource {
            _ if !facility.groups.is_empty() => {
                if *resource != Resource::Servers || speed.is_some() || has_timeouts {
                    return Err(Error::unsupported(
                        "groups of servers, with no shared speed or timeout",
                    ));
                }
                facility.validate_groups()?;
                Dynamics::Groups(Groups::new(facility).into())
            }
            _ if speed.is_some() || has_timeouts => {
                Dynamics::Overloaded(Overloaded::new(facility)?.into())
            }
            Resource::Servers => Dynamics::Queue(Queue::default()),
            Resource::SharedServers => Dynamics::Sharing(Sharing::servers()),
            Resource::Links(links) => Dynamics::Sharing(Sharing::links(classes, links)?),
            _ => return Err(Error::unsupported("servers, shared servers or links")),
        };
        Ok(Self { census: Census::new(classes, rewards), capacity: capacity.clone(), dynamics })
    }

    pub(crate) fn chain(
        system: Arc<dyn QueueingSystem + 'a>,
        rewards: &Rewards,
    ) -> Result<Self, Error> {
        let mut census = Census::new(system.classes(), rewards);
        let dynamics = Dynamics::Chain(Chain::new(system, &mut census)?);
        Ok(Self { census, capacity: Capacity::default(), dynamics })
    }

    /// Makes a Markov chain measure its loads too, as a facility always does.
    pub(crate) fn measure_usage(&mut self) {
        if let Dynamics::Chain(chain) = &mut self.dynamics {
            chain.measure_usage();
        }
    }

    #[inline]
    pub(crate) fn now(&self) -> f64 {
        self.census.now
    }

    #[inline]
    pub(crate) fn counts(&self) -> &[u32] {
        &self.census.counts
    }

    /// All the tries that it holds, even those that the counts have forgotten.
    #[inline]
    pub(crate) fn population(&self) -> usize {
        self.census.population + self.census.forgotten
    }

    pub(crate) fn is_chain(&self) -> bool {
        matches!(self.dynamics, Dynamics::Chain(_))
    }

    /// A chain's own; for servers, the classes in order of arrival; and else the counts.
    pub(crate) fn microstate(&self) -> Vec<u32> {
        match &self.dynamics {
            Dynamics::Chain(chain) => chain.state.clone(),
            Dynamics::Sharing(_) => self.census.counts.clone(),
            Dynamics::Overloaded(own) if !own.has_queue() => self.census.counts.clone(),
            Dynamics::Overloaded(own) => own.word(),
            Dynamics::Queue(_) | Dynamics::Groups(_) => {
                self.present().iter().map(|fate| fate.customer.class as u32).collect()
            }
        }
    }

    /// Those still present, in order of arrival.
    pub(crate) fn present(&self) -> Vec<Fate> {
        let mut present = match &self.dynamics {
            Dynamics::Queue(queue) => queue.present(),
            Dynamics::Sharing(sharing) => sharing.present(),
            Dynamics::Overloaded(own) => own.present(),
            Dynamics::Groups(groups) => groups.present(),
            Dynamics::Chain(chain) => chain.present(),
        };
        present.sort_unstable_by(|(a, _), (b, _)| {
            a.arrival.total_cmp(&b.arrival).then(a.id.cmp(&b.id))
        });
        let so_far = |(customer, start): (Customer, _)| {
            customer.ends(Outcome::Present, start, self.now() - customer.arrival)
        };
        present.into_iter().map(so_far).collect()
    }

    /// What `policy` says of the customer at the door. Only a chain can show it a microstate.
    #[inline]
    pub(crate) fn admits(&self, policy: &Policy, attempt: &Attempt) -> Result<bool, Error> {
        let Attempt { customer, draw, .. } = attempt;
        let probability = match &self.dynamics {
            Dynamics::Chain(chain) => {
                policy.admission_probability_in(&chain.state, self.counts(), customer.class)
            }
            _ if policy.depends_on_microstates() => {
                return Err(Error::unsupported("a policy that looks only at the counts"));
            }
            _ => policy.admission_probability(self.counts(), customer.class),
        };
        if !(0.0..=1.0).contains(&probability) {
            require(false, "an admission probability", probability, "from 0 to 1")?;
        }
        Ok(*draw < probability)
    }

    /// Sets the clock of an engine that has not yet run.
    pub(super) fn start_at(&mut self, time: f64) {
        self.census.now = time;
    }

    /// Lets all happen that falls due by the time that the `listener` gives.
    #[inline]
    pub(super) fn advance(&mut self, listener: &mut impl Listener) -> Result<(), Error> {
        match &mut self.dynamics {
            Dynamics::Queue(queue) => queue.advance(&mut self.census, listener),
            Dynamics::Sharing(sharing) => sharing.advance(&mut self.census, listener),
            Dynamics::Overloaded(own) => own.advance(&mut self.census, listener),
            Dynamics::Groups(groups) => groups.advance(&mut self.census, listener),
            Dynamics::Chain(chain) => chain.advance(&mut self.census, listener)?,
        }
        Ok(())
    }

    /// Moves the clock to a time before which nothing more happens.
    #[inline]
    pub(super) fn pause(&mut self, at: f64) {
        match &mut self.dynamics {
            Dynamics::Queue(queue) => queue.pause(&mut self.census, at),
            Dynamics::Sharing(sharing) => sharing.pause(&mut self.census, at),
            Dynamics::Overloaded(own) => own.pause(&mut self.census, at),
            Dynamics::Groups(_) => drop(self.census.tick(at)),
            Dynamics::Chain(chain) => chain.pause(&mut self.census, at),
        }
    }

    /// Groups take their servers from the `period`, and others the number.
    pub(super) fn staff(&mut self, servers: usize, period: Option<usize>) {
        match &mut self.dynamics {
            Dynamics::Queue(queue) => queue.staff(self.census.now, servers),
            Dynamics::Sharing(sharing) => sharing.staff(servers),
            Dynamics::Overloaded(own) => own.staff(self.census.now, servers),
            Dynamics::Groups(groups) => groups.staff(self.census.now, period),
            Dynamics::Chain(_) => {}
        }
    }

    /// Lets in the customer who arrives now, if it is admitted and there is room.
    #[inline]
    pub(super) fn offer(
        &mut self,
        customer: Customer,
        seed: u64,
        admit: bool,
        listener: &mut impl Listener,
    ) -> Result<(), Error> {
        let class = customer.class;
        let Self { census, capacity, dynamics } = self;
        let has_room = capacity.max(class).is_none_or(|max| census.counts[class] < max)
            && capacity.max_total().is_none_or(|max| census.population < max as usize);
        let mut held = census.population + census.forgotten;
        match dynamics {
            Dynamics::Queue(queue) if admit && has_room => {
                held = held.max(queue.join(customer));
                census.enter(class);
            }
            Dynamics::Sharing(sharing) if admit && has_room && sharing.has_room(class) => {
                sharing.join(customer);
                census.enter(class);
            }
            Dynamics::Overloaded(own) if admit && has_room => {
                held = held.max(own.join(customer));
                census.enter(class);
            }
            Dynamics::Groups(groups) if admit && has_room => {
                held = held.max(groups.join(customer));
                census.enter(class);
            }
            Dynamics::Chain(chain) => {
                if !chain.offer(census, customer, seed, admit, listener)? {
                    listener.tell(customer.ends(Outcome::Rejected, None, 0.0));
                }
            }
            _ => listener.tell(customer.ends(Outcome::Rejected, None, 0.0)),
        }
        if held >= MAX_POPULATION {
            return Err(Error::Unsettled { population: self.population() as u64 });
        }
        Ok(())
    }

    /// Shows `read` the integrals since this was last called.
    pub(super) fn take_exposure(&mut self, read: impl FnOnce(&Exposure)) {
        self.census.settle_all();
        match &mut self.dynamics {
            Dynamics::Queue(queue) => self.census.exposure.loads.push(queue.take_load()),
            Dynamics::Sharing(sharing) => sharing.take_loads(&mut self.census.exposure),
            Dynamics::Overloaded(own) => own.take_loads(&mut self.census.exposure),
            Dynamics::Groups(groups) => {
                self.census.exposure.loads.extend(groups.take_loads(self.census.now))
            }
            Dynamics::Chain(_) => {}
        }
        read(&self.census.exposure);
        self.census.clear_exposure();
    }

    /// What the states have paid, less the `holding_costs`, since the integrals were last taken.
    #[inline]
    pub(super) fn take_earnings(&mut self, holding_costs: &[f64]) -> f64 {
        self.census.settle_all();
        let Exposure { presence, bonus, .. } = &mut self.census.exposure;
        let held = presence.iter_mut().zip(holding_costs);
        held.fold(std::mem::take(bonus), |sum, (time, cost)| sum - cost * std::mem::take(time))
    }
}
