//! The servers that an admission rule saves.
//!
//! Each staffing takes a whole search for a rule, so few are tried. The groups first shrink in
//! proportion, and then give up single servers, the dearest first. No server moves to another group.

use super::super::probe::Probe;
use super::bounds::Work;
use super::judge::{Centre, Staffing, are_met};
use crate::Result;

/// The cheapest staffing so far at which some rule meets the limits.
pub(super) struct Trimmed {
    pub(super) staffing: Staffing,
    /// That rule and its metrics; `None` if no server was saved.
    pub(super) probe: Option<Probe>,
    /// Whether some single servers were left untried.
    pub(super) ran_short: bool,
}

/// Takes servers from a staffing that needs no control. At most so many `singles` are tried.
pub(super) fn trim(centre: Centre<'_>, fixed: &Staffing, singles: usize) -> Result<Trimmed> {
    let work = Work::required(centre);
    let mut best = Trimmed { staffing: fixed.clone(), probe: None, ran_short: false };

    let path = in_proportion(&work, fixed);
    let (mut met, mut missed) = (0, path.len());
    while met + 1 < missed {
        let next = (2 * met + 1).min(met.midpoint(missed));
        if best.moves_to(centre, &path[next])? { met = next } else { missed = next }
    }

    // A group that could not spare a server is not asked again.
    let groups = &centre.facility.groups;
    let has_failed =
        |group: usize| path.get(missed).is_some_and(|own| own[group] < path[met][group]);
    let mut open: Vec<usize> = (0..groups.len()).filter(|&group| !has_failed(group)).collect();
    open.sort_by(|&a, &b| groups[b].cost.total_cmp(&groups[a].cost));
    let mut tried = 0;
    for group in open {
        while let Some(fewer) = one_fewer(&work, &best.staffing, group) {
            if tried == singles {
                return Ok(Trimmed { ran_short: true, ..best });
            }
            tried += 1;
            if !best.moves_to(centre, &fewer)? {
                break;
            }
        }
    }
    Ok(best)
}

impl Trimmed {
    /// Takes a staffing if a rule is found that meets the limits there, and says whether it did.
    fn moves_to(&mut self, centre: Centre<'_>, staffing: &Staffing) -> Result<bool> {
        let Centre { options, .. } = centre;
        let probe = Probe::controlled(&centre.scenario_at(staffing), options, &options.quantiles)?;
        let is_met =
            probe.met().is_some() && centre.margins_of(&probe).is_some_and(|own| are_met(&own));
        if is_met {
            self.staffing.clone_from(staffing);
            self.probe = Some(probe);
        }
        Ok(is_met)
    }
}

/// From `fixed` down to the least that carries the work, a server at a time. Each comes from the
/// group that has the largest share of its own left.
fn in_proportion(work: &Work<'_>, fixed: &Staffing) -> Vec<Staffing> {
    let shrink = |from: &Staffing| {
        let left = |group: usize| (f64::from(from[group]) - 0.5) / f64::from(fixed[group]);
        let mut groups: Vec<usize> = (0..from.len()).collect();
        groups.sort_by(|&a, &b| left(b).total_cmp(&left(a)));
        groups.into_iter().find_map(|group| one_fewer(work, from, group))
    };
    std::iter::successors(Some(fixed.clone()), shrink).collect()
}

/// The staffing without one server of a group, if it has one and the rest can carry the work.
fn one_fewer(work: &Work<'_>, from: &Staffing, group: usize) -> Option<Staffing> {
    let mut fewer = from.clone();
    fewer[group] = from[group].checked_sub(1)?;
    work.is_carried_by(&fewer).then_some(fewer)
}
