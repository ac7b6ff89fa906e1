//! A log's rows as customers, with what the log cannot tell drawn at random.
//!
//! | a try that | has the work | and the patience |
//! |---|---|---|
//! | was served | that it had | of its class, given that it outlasted its wait |
//! | abandoned | of another of its class | that it showed |
//! | timed out | of another of its class, given that it outlasted what was done | as one that was served |
//! | was rejected | of another of its class | of its class |
//!
//! Only first tries are taken from the log. The replay makes its own retries.

use qr_log::infer::{Patience, class_priorities, overtaking_priorities};
use qr_log::{Outcome, Records};

use super::findings::{Findings, Work};
use crate::by_customer::customer::{Attempt, Customer};
use crate::{Error, Random};

/// A missing service is drawn from at most about this many of its class.
const SERVICES_KEPT: usize = 50_000;

/// The laws that fill the gaps in a log.
#[derive(Clone, Debug)]
pub(super) struct Callers<'a> {
    records: &'a Records,
    patience: Vec<Patience>,
    /// In rising order, if any try was cut short.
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

/// The work of each class: that of its tries, or a sample of its law if some were cut short.
pub(super) fn services(records: &Records, findings: &Findings) -> Vec<Vec<f64>> {
    let (rows, work) = (records.rows(), &findings.speed.work);
    let mut whole = vec![Vec::new(); records.class_names().len()];
    if work.is_empty() {
        rows.iter().enumerate().for_each(|(k, row)| whole[row.class()].extend(service(records, k)));
        return whole;
    }
    let mut partial = whole.clone();
    for (row, work) in rows.iter().zip(work) {
        match *work {
            Work::Exactly(work) => whole[row.class()].push(work),
            Work::AtLeast(work) => partial[row.class()].extend((work > 0.0).then_some(work)),
        }
    }
    whole.into_iter().zip(partial).map(|(whole, partial)| uncensored(whole, partial)).collect()
}

/// As many quantiles of Kaplan and Meier's law as there are `whole` lengths. The long ones are the
/// likeliest to be cut short, so these alone would be too short. The law ends in an exponential tail.
fn uncensored(mut whole: Vec<f64>, mut partial: Vec<f64>) -> Vec<f64> {
    whole.sort_by(f64::total_cmp);
    partial.sort_by(f64::total_cmp);
    let (Some(&longest), false) = (whole.last(), partial.is_empty()) else { return whole };
    let count = whole.len();
    let (mut quantiles, mut survival) = (Vec::with_capacity(count), 1.0);
    let above = |done: usize| 1.0 - (done as f64 + 0.5) / count as f64;
    for (before, &length) in whole.iter().enumerate() {
        let at_risk = count - before + partial.len() - partial.partition_point(|&own| own < length);
        survival *= 1.0 - 1.0 / at_risk as f64;
        while quantiles.len() < count && above(quantiles.len()) >= survival {
            quantiles.push(length);
        }
    }
    let tenth = &whole[count * 9 / 10..];
    let excess = tenth.iter().map(|length| length - tenth[0]).sum::<f64>() / tenth.len() as f64;
    let tail =
        (quantiles.len()..count).map(|done| longest + excess * (survival / above(done)).ln());
    quantiles.extend(tail);
    quantiles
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
        let mut all = thinned(&services.concat(), SERVICES_KEPT);
        all.sort_by(f64::total_cmp);
        services.iter_mut().filter(|own| own.is_empty()).for_each(|own| own.clone_from(&all));
    }
    Ok(())
}

/// Each class's priority, from the log's column or else from who overtakes whom.
pub(super) fn priorities(records: &Records) -> Vec<i32> {
    if records.has_priorities() {
        class_priorities(records)
    } else if records.has_waits() {
        overtaking_priorities(records)
    } else {
        vec![0; records.class_names().len()]
    }
}

impl<'a> Callers<'a> {
    pub(super) fn new(records: &'a Records, findings: &Findings) -> Result<Self, Error> {
        let mut services: Vec<_> =
            services(records, findings).iter().map(|own| thinned(own, SERVICES_KEPT)).collect();
        lend_services(&mut services)?;
        let end = records.rows()[records.rows().len() - 1].arrival();
        let patience = Patience::of_classes(records, &findings.timeouts);
        Ok(Self { records, patience, services, priorities: priorities(records), end })
    }

    /// The work of a try of `class`, given that it is more than `done`.
    #[inline]
    pub(super) fn work_beyond(&self, class: usize, done: f64, random: &mut Random) -> f64 {
        let all = &self.services[class];
        let longer = if done > 0.0 { &all[all.partition_point(|&own| own <= done)..] } else { all };
        let mut pick = |among: &[f64]| among[(random.uniform() * among.len() as f64) as usize];
        if longer.is_empty() { done + pick(all) } else { pick(longer) }
    }

    /// The patience of a try of `class`, given that it is more than `wait`.
    #[inline]
    pub(super) fn patience_beyond(&self, class: usize, wait: f64, random: &mut Random) -> f64 {
        self.patience[class].beyond(wait, random.uniform())
    }

    /// The customer in `row`. If it `keeps_verdict`, one who was rejected is so again by any policy.
    #[inline]
    pub(super) fn draw(
        &self,
        findings: &Findings,
        row: usize,
        keeps_verdict: bool,
        random: &mut Random,
    ) -> Attempt {
        let logged = &self.records.rows()[row];
        let (arrival, class, outcome) = (logged.arrival(), logged.class(), logged.outcome());
        let wait = self.records.wait(row);
        let service = match findings.speed.work.get(row) {
            Some(&Work::Exactly(work)) => work,
            Some(&Work::AtLeast(done)) => self.work_beyond(class, done, random),
            None => service(self.records, row).unwrap_or_else(|| {
                let so_far = wait
                    .filter(|_| outcome == Outcome::Present)
                    .map(|wait| self.end - arrival - wait);
                so_far.unwrap_or(0.0).max(0.0) + self.work_beyond(class, 0.0, random)
            }),
        };
        let patience = match outcome {
            Outcome::Abandoned
                if self.records.has_waits() && !findings.timeouts.ended(self.records, row) =>
            {
                wait.unwrap_or(logged.end() - arrival)
            }
            _ => self.patience_beyond(class, wait.unwrap_or(0.0), random),
        };
        let draw = random.uniform();
        let priority = self.records.priority(row).unwrap_or(self.priorities[class]);
        let customer = Customer {
            id: row as u64,
            arrival,
            class,
            priority,
            service,
            patience,
            ..Customer::default()
        };
        let draw = if keeps_verdict && outcome == Outcome::Rejected { 1.0 } else { draw };
        Attempt { draw, ..Attempt::of(customer) }
    }
}
