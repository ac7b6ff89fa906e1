//! The metrics and the delays of servers with skills.

use qr_core::{Facility, Rewards, Usage};

use super::fate::{Fate, Method, Waits};
use super::law::{Formula, Law};
use super::measure::read_all;
use super::request::{Delays, Request};
use crate::groups::{Class, Route, Skills, Stationary};
use crate::metrics::{Flows, metrics_from_flows};
use crate::{Bounds, Error, Evaluation};

/// The width of the panels, against the usual one: for an answer, for the second pass that measures
/// its error, and for a search.
const FINE: f64 = 0.7;
const CHECK: f64 = 1.0;
const ROUGH: f64 = 2.0;
const LEAST_ERROR: f64 = 1e-12;

/// The performance of servers in groups, with everyone admitted.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GroupsEvaluation {
    /// The metrics, with the late costs charged. The bounds come from the difference to a second,
    /// coarser integration, so they are an estimate of the numerical error and no proof of it.
    pub evaluation: Evaluation,
    /// The delays.
    pub delays: Delays,
    /// The load on each group.
    pub usage: Vec<Usage>,
}

/// Evaluates a facility with [groups](qr_core::Group) exactly, with everyone admitted.
///
/// It must be steady and exponential, with unlimited room and the longest idle server first. The
/// classes of a group must have one priority and one mean service, but each has its own patience.
///
/// ```
/// use qr_control::delay::{Request, evaluate_groups};
/// use qr_core::{Customers, Facility, Group, Law, Period, Resource, Rewards};
///
/// // Two groups of one server who serve the same class are Erlang's C formula with two.
/// let calls = Customers::new(Law::Exponential { mean: 1.0 });
/// let centre = Facility::new(Resource::Servers, vec![calls], vec![Period::new(1.0, 0.0, [1.0])])
///     .with_groups(vec![Group::new(1, [0]), Group::new(1, [0])]);
/// let exact = evaluate_groups(&centre, &Rewards::default(), &Request::default())?;
/// assert!((exact.delays.classes[0].wait_probability.unwrap() - 1.0 / 3.0).abs() < 1e-10);
/// # Ok::<(), qr_control::Error>(())
/// ```
pub fn evaluate_groups(
    facility: &Facility,
    rewards: &Rewards,
    request: &Request,
) -> Result<GroupsEvaluation, Error> {
    let skills = Skills::new(facility)?;
    let stationary = skills.stationary(FINE)?;
    let error = difference(&skills, &stationary, &skills.stationary(CHECK)?);
    let empty = skills.empty_probability(&stationary, FINE)?;
    Solved { skills, stationary, error }.price(rewards, request, empty)
}

/// As [`evaluate_groups`], to about five digits and with no probability of being empty.
pub fn evaluate_groups_roughly(
    facility: &Facility,
    request: &Request,
) -> Result<GroupsEvaluation, Error> {
    let skills = Skills::new(facility)?;
    let solved = Solved { stationary: skills.stationary(ROUGH)?, skills, error: 1e-5 };
    solved.price(&Rewards::default(), request, f64::NAN)
}

/// The most by which two passes differ, or by which a class's flows fail to add up to its arrivals.
fn difference(skills: &Skills<'_>, own: &Stationary, other: &Stationary) -> f64 {
    let mut most = LEAST_ERROR;
    for (class, (own, other)) in own.classes.iter().zip(&other.classes).enumerate() {
        let (arrivals, served) = (skills.arrival_rates[class], own.routes.iter().map(Route::flow));
        let left = arrivals - served.sum::<f64>() - own.waiting * skills.abandonment_rates[class];
        let moved = own.routes.iter().zip(&other.routes).map(|(a, b)| (a.flow() - b.flow()).abs());
        let gaps = [
            (left.abs() + moved.sum::<f64>()) / arrivals,
            (own.wait_probability - other.wait_probability).abs(),
            (own.waiting - other.waiting).abs()
                / own.waiting.max(arrivals / skills.service_rates[own.routes[0].group]),
        ];
        most = gaps.into_iter().fold(most, f64::max);
    }
    most
}

struct Solved<'a> {
    skills: Skills<'a>,
    stationary: Stationary,
    error: f64,
}

impl Solved<'_> {
    fn price(
        &self,
        rewards: &Rewards,
        request: &Request,
        empty: f64,
    ) -> Result<GroupsEvaluation, Error> {
        let Skills { arrival_rates, abandonment_rates, servers, service_rates, .. } = &self.skills;
        rewards.validate(arrival_rates.len())?;
        request.validate(arrival_rates.len())?;
        if rewards.depends_on_microstates() || rewards.state_rewards().next().is_some() {
            return Err(Error::Unsupported { needs: "rewards that are not tied to states" });
        }
        let (mut flows, mut busy, mut at_stake) = (Vec::new(), vec![0.0; servers.len()], 0.0);
        for (class, Class { waiting, routes, .. }) in self.stationary.classes.iter().enumerate() {
            let (offered, abandoned) = (arrival_rates[class], waiting * abandonment_rates[class]);
            let mut present = *waiting;
            for route in routes {
                let serving = route.flow() / service_rates[route.group];
                busy[route.group] += serving;
                present += serving;
            }
            let completed = (offered - abandoned).max(0.0);
            flows.push(Flows {
                offered,
                admitted: offered,
                rejected: 0.0,
                completed,
                abandoned,
                present,
            });
            let own = rewards.class(class);
            at_stake += offered
                * (own.admission_reward.abs()
                    + own.completion_reward.abs()
                    + own.abandonment_cost.abs())
                + present * own.holding_cost.abs();
        }
        let metrics = metrics_from_flows(&flows, rewards, 0.0, empty);
        let delays = read_all(self, arrival_rates, &metrics, request)?;
        let (gain, width) = (metrics.gain, self.error * at_stake);
        let gain_bounds = Bounds::new(gain - width, gain + width);
        let mut evaluation = Evaluation { metrics, gain_bounds, states: self.stationary.sets };
        delays.charge(&mut evaluation);
        let load = |(busy, &servers): (&f64, &f64)| {
            Usage::new((servers > 0.0).then(|| (busy / servers).min(1.0)), None)
        };
        Ok(GroupsEvaluation {
            evaluation,
            delays,
            usage: busy.iter().zip(servers).map(load).collect(),
        })
    }
}

impl Method for Solved<'_> {
    fn fate(&self, class: usize) -> Box<dyn Fate + '_> {
        let (own, arrivals) = (&self.stationary.classes[class], self.skills.arrival_rates[class]);
        Box::new(Routed { solved: self, own, arrivals })
    }
}

struct Routed<'a> {
    solved: &'a Solved<'a>,
    own: &'a Class,
    arrivals: f64,
}

impl Routed<'_> {
    /// The fraction of the arrivals that a flow makes up, over all the routes.
    fn share(&self, flow: impl Fn(&Route) -> f64) -> f64 {
        self.own.routes.iter().map(flow).sum::<f64>() / self.arrivals
    }
}

impl Fate for Routed<'_> {
    fn waits(&self) -> Option<Waits> {
        let time = self.own.waiting / self.arrivals;
        Some(Waits { admitted: 1.0, delayed: self.own.wait_probability, time })
    }

    fn start(&self) -> Box<dyn Law + '_> {
        let beyond = |time: f64| self.share(|route| route.after.beyond(time));
        Box::new(Formula(self.share(Route::flow), beyond))
    }

    fn stay(&self) -> Result<Box<dyn Law + '_>, Error> {
        let beyond = |time: f64| {
            self.share(|Route { group, at_once, after }| {
                let rate = self.solved.skills.service_rates[*group];
                at_once * (-rate * time).exp() + after.fading(time, rate) + after.beyond(time)
            })
        };
        Ok(Box::new(Formula(self.share(Route::flow), beyond)))
    }

    fn error(&self) -> f64 {
        self.solved.error
    }
}
