//! What a staffing needs to carry the work at all, and the proof that rests on it.
//!
//! Nothing is assumed of how the limits answer to more servers. A staffing is proved the cheapest
//! only once every cheaper one that could carry the work has been tried.

use qr_core::{Customers, Fraction, Promise};

use super::descent::SAME_COST;
use super::judge::{Centre, Judge, Staffing};
use crate::Result;

/// The staffings that may be looked at for each one that may be tried.
const LOOKS: usize = 100;
/// The staffings of a proof that are tried side by side.
const BATCH: usize = 64;

/// The work of each class in a unit of time.
pub(super) struct Work<'a> {
    centre: Centre<'a>,
    of_class: Vec<f64>,
}

impl<'a> Work<'a> {
    pub(super) fn offered(centre: Centre<'a>) -> Self {
        let classes = centre.facility.classes.iter().zip(&centre.facility.periods[0].arrival_rates);
        Self {
            centre,
            of_class: classes.map(|(class, rate)| rate * class.service.mean()).collect(),
        }
    }

    /// The part of it that the limits oblige the servers to do, over the utilization allowed.
    pub(super) fn required(centre: Centre<'a>) -> Self {
        let Centre { parsed, facility, options, .. } = centre;
        let can_block =
            options.control || options.policy.is_given() || !facility.capacity.is_unlimited();
        let served = |(class, promise): (&Customers, &Promise)| {
            let limit =
                |which: Fraction| promise.limits().find(|own| own.0 == which).map(|own| own.1);
            let lost = |can: bool, which| if can { limit(which).unwrap_or(1.0) } else { 0.0 };
            let kept = 1.0
                - lost(can_block, Fraction::Blocking)
                - lost(class.patience.is_some(), Fraction::Abandonment);
            [Fraction::ServiceLevel, Fraction::OnTime]
                .into_iter()
                .filter_map(limit)
                .fold(kept.max(0.0), f64::max)
        };
        let mut work = Self::offered(centre);
        for (work, share) in
            work.of_class.iter_mut().zip(facility.classes.iter().zip(parsed.promises()).map(served))
        {
            *work *= share / options.max_utilization.unwrap_or(1.0);
        }
        work
    }

    fn serving(&self, class: usize) -> impl Iterator<Item = usize> {
        let groups = &self.centre.facility.groups;
        (0..groups.len()).filter(move |&group| groups[group].serves.contains(&class))
    }

    /// The group that does a class's work most cheaply, of those that are `allowed`.
    pub(super) fn cheapest(&self, class: usize, allowed: impl Fn(&usize) -> bool) -> Option<usize> {
        let groups = &self.centre.facility.groups;
        let price = |group: &usize| groups[*group].cost / groups[*group].speed;
        self.serving(class).filter(allowed).min_by(|a, b| price(a).total_cmp(&price(b)))
    }

    /// The busy servers of each group if each class is shared equally among the groups that it is given.
    fn loads(&self, given: impl Fn(usize) -> Vec<usize>) -> Vec<f64> {
        let groups = &self.centre.facility.groups;
        let mut loads = vec![0.0; groups.len()];
        for (class, work) in self.of_class.iter().enumerate() {
            let own = given(class);
            own.iter()
                .for_each(|&group| loads[group] += work / groups[group].speed / own.len() as f64);
        }
        loads
    }

    pub(super) fn on_cheapest(&self) -> Vec<f64> {
        self.loads(|class| Vec::from_iter(self.cheapest(class, |_| true)))
    }

    pub(super) fn spread(&self) -> Vec<f64> {
        self.loads(|class| self.serving(class).collect())
    }

    /// The cost of doing it with servers who are never idle.
    pub(super) fn least_cost(&self) -> f64 {
        let groups = self.centre.facility.groups.iter().zip(self.on_cheapest());
        let at_work: f64 = groups.map(|(group, load)| group.cost * load).sum();
        at_work / (1.0 - self.centre.options.shrinkage.unwrap_or(0.0))
    }

    pub(super) fn is_carried_by(&self, staffing: &[u32]) -> bool {
        let overload = || self.centre.facility.overloaded_groups(staffing, &self.of_class);
        self.centre.facility.serves_all(staffing)
            && overload().is_none_or(|own| own.load <= 1.0 + 1e-9)
    }

    /// All that carry it for less than `ceiling`, unless they are more than `most`.
    pub(super) fn cheaper_than(&self, ceiling: f64, most: usize) -> Option<Vec<Staffing>> {
        let (mut staffing, mut found) = (vec![0; self.centre.facility.groups.len()], Vec::new());
        let floor = self.least_cost() * (1.0 - SAME_COST);
        for _ in 0..LOOKS * most {
            if self.centre.cost(&staffing) >= floor && self.is_carried_by(&staffing) {
                found.push(staffing.clone());
            }
            let carry = |group: usize| {
                staffing[group] += 1;
                let fits = self.centre.cost(&staffing) < ceiling * (1.0 - SAME_COST);
                staffing[group] *= u32::from(fits);
                fits
            };
            if found.len() > most {
                break;
            } else if !(0..self.centre.facility.groups.len()).any(carry) {
                return Some(found);
            }
        }
        None
    }
}

/// The cheapest staffing of all, if it takes no more than `most` trials to be sure, given one that
/// meets the limits. There is no proof if a cheaper one is past what can be evaluated exactly.
pub(super) fn prove(
    judge: &mut Judge<'_>,
    found: &Staffing,
    most: usize,
) -> Result<Option<Staffing>> {
    let centre = judge.centre;
    let Some(mut rivals) = Work::required(centre).cheaper_than(centre.cost(found), most) else {
        return Ok(None);
    };
    rivals.sort_by(|a, b| centre.cost(a).total_cmp(&centre.cost(b)));
    for batch in rivals.chunks(BATCH) {
        match judge.try_all(batch) {
            Err(error) if error.is_beyond_exact() => return Ok(None),
            tried => tried?,
        }
        if let Some(cheapest) = batch.iter().find(|own| judge.accepts(own)) {
            return Ok(Some(cheapest.clone()));
        }
    }
    Ok(Some(found.clone()))
}
