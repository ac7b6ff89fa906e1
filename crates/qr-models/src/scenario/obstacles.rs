//! What keeps a scenario from having a product form.

use qr_core::internal::alike;
use qr_core::{Customers, Facility, Law, Period, Resource};

/// A feature of a scenario that breaks the product form.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Obstacle {
    /// The periods have different arrival rates.
    ArrivalRatesVary,
    /// The periods have different numbers of servers, or a fractional number.
    ServersVary,
    /// Classes of different priorities wait for the same servers.
    Priorities,
    /// Classes with different mean services wait in one line.
    ServiceRatesDiffer,
    /// Classes with different mean patiences wait in one line.
    AbandonmentRatesDiffer,
    /// Others wait for a service that is not exponential.
    #[non_exhaustive]
    ServiceLaw {
        /// The name of the first class that has one.
        class: String,
    },
    /// A patience is not exponential.
    #[non_exhaustive]
    PatienceLaw {
        /// The name of the first class that has one.
        class: String,
    },
    /// Those in service slow one another, and others wait for them.
    SlowdownBehindPool,
    /// Clients give up on a try that takes too long.
    Timeouts,
    /// Clients try again.
    Retries,
    /// The servers are in groups. If that is the only obstacle, admitting everyone can still be
    /// [evaluated exactly](crate::Scenario::exact_groups).
    Groups,
    /// An arrival takes the first group that has a free server.
    RoutingInOrder,
    /// There are groups, and a limit on the number present.
    LimitedRoom,
}

impl std::fmt::Display for Obstacle {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::ArrivalRatesVary => f.write_str("the arrival rates change from period to period"),
            Self::ServersVary => {
                f.write_str("the number of servers changes between or within periods")
            }
            Self::Priorities => f.write_str("the classes have different priorities"),
            Self::ServiceRatesDiffer => f.write_str("the classes have different service rates"),
            Self::AbandonmentRatesDiffer => {
                f.write_str("the classes have different abandonment rates")
            }
            Self::ServiceLaw { class } => write!(f, "the service of `{class}` is not exponential"),
            Self::PatienceLaw { class } => {
                write!(f, "the patience of `{class}` is not exponential")
            }
            Self::SlowdownBehindPool => f.write_str("a `speed` slows those whom others wait for"),
            Self::Timeouts => f.write_str("clients time out"),
            Self::Retries => f.write_str("clients try again"),
            Self::Groups => f.write_str("the servers are in groups"),
            Self::RoutingInOrder => f.write_str("arrivals are routed in order"),
            Self::LimitedRoom => f.write_str("the room is limited"),
        }
    }
}

/// How much of what is computed from a scenario's model holds for the scenario itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Exactness {
    /// Everything.
    Exact,
    /// The law of the macrostate under balanced policies, and so every mean. The only departure is
    /// a law of service to which they are insensitive. Delay tails and other policies depend on it.
    Means,
    /// Nothing: there are obstacles, and the model is only the nearest with a product form.
    Approximate,
}

/// The obstacles of a facility whose classes have these `names`.
pub(super) fn find(facility: &Facility, names: &[String]) -> Vec<Obstacle> {
    let Facility { periods, classes, .. } = facility;
    let varies = |value: &dyn Fn(&Period) -> f64| !alike(periods.iter().map(value));
    let mut found = Vec::new();
    if (0..classes.len()).any(|class| varies(&|period| period.arrival_rates[class])) {
        found.push(Obstacle::ArrivalRatesVary);
    }
    let regroups = periods.iter().any(|period| period.groups != periods[0].groups);
    if varies(&|period| period.servers) || periods[0].servers.fract() != 0.0 || regroups {
        found.push(Obstacle::ServersVary);
    }
    if !facility.groups.is_empty() {
        found.extend(among_groups(facility, names));
    } else if has_waiting(facility) {
        found.extend(in_the_queue(classes, names));
        found.extend(facility.speed.is_some().then_some(Obstacle::SlowdownBehindPool));
    }
    found.extend(classes.iter().any(|own| own.timeout.is_some()).then_some(Obstacle::Timeouts));
    found.extend(classes.iter().any(|own| own.retry.is_some()).then_some(Obstacle::Retries));
    found
}

/// Groups let each class have its own patience, and classes differ in all else if they share no group.
fn among_groups(facility: &Facility, names: &[String]) -> Vec<Obstacle> {
    let applies = |obstacle: &Obstacle| match obstacle {
        Obstacle::Priorities => facility.differs_within_a_group(|class| class.priority.into()),
        Obstacle::ServiceRatesDiffer => {
            facility.differs_within_a_group(|class| class.service.mean())
        }
        Obstacle::AbandonmentRatesDiffer => false,
        _ => true,
    };
    let own = [
        facility.routes_in_order().then_some(Obstacle::RoutingInOrder),
        (!facility.capacity.is_unlimited()).then_some(Obstacle::LimitedRoom),
        Some(Obstacle::Groups),
    ];
    in_the_queue(&facility.classes, names)
        .filter(applies)
        .chain(own.into_iter().flatten())
        .collect()
}

fn in_the_queue(classes: &[Customers], names: &[String]) -> impl Iterator<Item = Obstacle> {
    let differ = |value: fn(&Customers) -> f64| !alike(classes.iter().map(value));
    let first_with_memory = |law: fn(&Customers) -> Option<&Law>| {
        let has_memory = |class| law(class).is_some_and(|law| !law.is_exponential());
        classes.iter().position(has_memory).map(|class| names[class].clone())
    };
    [
        differ(|class| class.priority.into()).then_some(Obstacle::Priorities),
        differ(|class| class.service.mean()).then_some(Obstacle::ServiceRatesDiffer),
        differ(|class| class.patience.as_ref().map_or(0.0, Law::mean))
            .then_some(Obstacle::AbandonmentRatesDiffer),
        first_with_memory(|class| Some(&class.service)).map(|class| Obstacle::ServiceLaw { class }),
        first_with_memory(|class| class.patience.as_ref())
            .map(|class| Obstacle::PatienceLaw { class }),
    ]
    .into_iter()
    .flatten()
}

/// Whether the limits leave room for a customer who has no server.
pub(super) fn has_waiting(facility: &Facility) -> bool {
    let limit = |max: Option<u32>| max.map_or(f64::INFINITY, f64::from);
    let by_class: f64 =
        (0..facility.classes.len()).map(|class| limit(facility.capacity.max(class))).sum();
    let room = by_class.min(limit(facility.capacity.max_total()));
    facility.resource == Resource::Servers
        && facility.periods.iter().any(|period| period.servers < room)
}
