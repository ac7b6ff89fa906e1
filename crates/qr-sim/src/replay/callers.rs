//! A log's rows as customers, with what the log cannot tell drawn at random.
//!
//! | a customer who | has the service | and the patience |
//! |---|---|---|
//! | was served | that it had | of its class, given that it outlasted its wait |
//! | abandoned | of another of its class | that it showed |
//! | was rejected | of another of its class | of its class |

use qr_log::infer::{Patience, class_priorities, overtaking_priorities};
use qr_log::{Outcome, Records};

use crate::by_customer::customer::{Attempt, Customer};
use crate::{Error, Random};

/// A missing service is drawn from at most about this many of its class.
const SERVICES_KEPT: usize = 50_000;

/// The laws that fill the gaps in a log.
#[derive(Clone, Debug)]
pub(super) struct Callers<'a> {
    records: &'a Records,
    patience: Vec<Patience>,
    services: Vec<Vec<f64>>,
    /// Each class's priority, which a customer's own overrides.
    pub(super) priorities: Vec<i32>,
    /// The last arrival, by which those still present had not left.
    end: f64,
}

/// The service of the customer in `row`, if it completed.
#[inline]
fn service(records: &Records, row: usize) -> Option<f64> {
    let logged = &records.rows()[row];
    let rest = || (logged.end() - logged.arrival() - records.wait(row).unwrap_or(0.0)).max(0.0);
    (logged.outcome() == Outcome::Completed).then(|| records.service(row).unwrap_or_else(rest))
}

/// The services of each class.
pub(super) fn services(records: &Records) -> Vec<Vec<f64>> {
    let mut services = vec![Vec::new(); records.class_names().len()];
    for (k, row) in records.rows().iter().enumerate() {
        services[row.class()].extend(service(records, k));
    }
    services
}

/// At most about `most` of the `values`, evenly spread.
pub(super) fn thinned(values: &[f64], most: usize) -> Vec<f64> {
    values.iter().step_by(values.len().div_ceil(most).max(1)).copied().collect()
}

/// Gives a class of which nobody was served the services of the others.
pub(super) fn lend_services(services: &mut [Vec<f64>]) -> Result<(), Error> {
    let is_lacking = |own: &Vec<f64>| own.iter().all(|&service| service == 0.0);
    if services.iter().all(is_lacking) {
        return Err(Error::unsupported("a log in which someone is served, for some time"));
    }
    if services.iter().any(is_lacking) {
        let all = thinned(&services.concat(), SERVICES_KEPT);
        services.iter_mut().filter(|own| own.is_empty()).for_each(|own| own.clone_from(&all));
    }
    Ok(())
}

/// Each class's priority, from the log's column or else from who overtakes whom.
pub(super) fn priorities(records: &Records) -> Vec<i32> {
    if records.has_priorities() {
        class_priorities(records)
    } else {
        overtaking_priorities(records)
    }
}

impl<'a> Callers<'a> {
    pub(super) fn new(records: &'a Records) -> Result<Self, Error> {
        let mut services: Vec<_> =
            services(records).iter().map(|own| thinned(own, SERVICES_KEPT)).collect();
        lend_services(&mut services)?;
        let end = records.rows()[records.rows().len() - 1].arrival();
        let (patience, priorities) = (Patience::of_classes(records), priorities(records));
        Ok(Self { records, patience, services, priorities, end })
    }

    /// The customer in `row`. If it `keeps_verdict`, one who was rejected is so again by any policy.
    #[inline]
    pub(super) fn draw(&self, row: usize, keeps_verdict: bool, random: &mut Random) -> Attempt {
        let logged = &self.records.rows()[row];
        let (arrival, class, outcome) = (logged.arrival(), logged.class(), logged.outcome());
        let wait = self.records.wait(row);
        let service = service(self.records, row).unwrap_or_else(|| {
            let others = &self.services[class];
            let so_far =
                wait.filter(|_| outcome == Outcome::Present).map(|wait| self.end - arrival - wait);
            so_far.unwrap_or(0.0).max(0.0)
                + others[(random.uniform() * others.len() as f64) as usize]
        });
        let patience = match outcome {
            Outcome::Abandoned => wait.unwrap_or(logged.end() - arrival),
            _ => self.patience[class].beyond(wait.unwrap_or(0.0), random.uniform()),
        };
        let draw = random.uniform();
        let customer = Customer {
            id: row as u64,
            arrival,
            class,
            priority: self.records.priority(row).unwrap_or(self.priorities[class]),
            service,
            patience,
            cell: None,
        };
        let draw = if keeps_verdict && outcome == Outcome::Rejected { 1.0 } else { draw };
        Attempt { draw, ..Attempt::of(customer) }
    }
}
