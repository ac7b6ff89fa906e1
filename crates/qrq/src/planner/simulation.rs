//! The search by simulation, for what no exact method fits.

use qr_control::{Policy, pool};
use qr_core::Resource;
use qr_core::effort::{self, Effort};
use qr_sim::{Rule, Search, Tuned, Verdict};

use super::{Aim, Question};
use crate::jobs::caveats::highest_level;
use crate::jobs::estimate::study;
use crate::results::Method;
use crate::{Error, Result};

/// The work of a thorough search, where an arrival is dearest.
const FULL_WORK: f64 = 7.5e9;
/// The work of a usual one.
pub(super) const WORK: f64 = 4e9;
/// The share of the work that may go on finding a rule to start from.
const FOR_START: f64 = 0.1;

pub(super) fn tune(question: &Question<'_>, effort: Effort) -> Result<Tuned> {
    let Question { scenario, parsed, .. } = *question;
    let is_overloadable = parsed
        .facility()
        .is_some_and(|own| own.resource == Resource::SharedServers && own.may_not_recover());
    let rule = match question.aim {
        Aim::Reservation => Rule::Reservation,
        Aim::Caps => Rule::Caps,
        _ if parsed.has_one_queue() || is_overloadable => Rule::Reservation,
        _ => Rule::Caps,
    };
    // The number present in all does not say which group is full, so caps may do better.
    let is_free = !matches!(question.aim, Aim::Reservation | Aim::Caps);
    let has_groups = parsed.facility().is_some_and(|own| own.groups.len() > 1);
    let rival = (is_free && has_groups).then_some(Rule::Caps);
    if rule == Rule::Reservation {
        let open = Policy::reservation(&vec![f64::INFINITY; parsed.class_names().len()]);
        open.and_then(|open| open.for_system(parsed.outline()))
            .map_err(|error| scenario.explain(error).with_hint("use {rule=caps}"))?;
    }
    let for_start = Effort { work: FOR_START * effort.work, ..effort };
    let start_of = |rule: Rule| for_start.run("finding a start", || start(parsed, rule)).0;
    let start = start_of(rule);
    let rival = rival.map(|rule| (rule, start_of(rule)));
    // An earlier solver may have left less than the usual.
    let work = if effort::affords(WORK) { effort.work.min(FULL_WORK) } else { effort.work };
    let search = Search::new(rule).with_seed(question.seed).with_effort(work / FULL_WORK);
    let search = start.iter().fold(search, Search::with_start);
    let search =
        rival.into_iter().fold(search, |search, (rule, start)| search.with_rival(rule, start));
    let search = highest_level(parsed).into_iter().fold(search, Search::with_highest_level);
    let study = study(parsed).with_quantiles(question.quantiles);
    let tuned =
        effort::unmetered(|| search.run(&study)).map_err(|error| scenario.explain(error))?;
    effort::spend(work).map_err(|error| scenario.explain(error))?;
    Ok(tuned)
}

/// The rule that the nearest model with a product form proposes, if it is a pool. The search only
/// weighs it against its own start, so any failure here is passed over.
fn start(parsed: &qr_models::Scenario, rule: Rule) -> Option<Policy> {
    let (nearest, rewards) = (parsed.model(), parsed.rewards());
    let propose = |promises| match rule {
        Rule::Caps => pool::best_caps(nearest, rewards, promises).map(|best| best.solution.policy),
        _ => Policy::reservation(&pool::starting_thresholds(nearest, rewards, promises)?),
    };
    propose(parsed.promises()).or_else(|_| propose(&[])).ok()
}

/// The error of a search that ended beyond the limits.
pub(super) fn missed(parsed: &qr_models::Scenario, tuned: &Tuned) -> Error {
    let cause = format!(
        "the search by simulation found no rule that meets the limits; under the nearest, {}",
        listed(parsed, tuned, Verdict::Missed)
    );
    Error::limits_not_met(Method::Simulation, cause, "loosen those limits, or add capacity")
}

/// The limits with this verdict, in words.
pub(super) fn listed(parsed: &qr_models::Scenario, tuned: &Tuned, verdict: Verdict) -> String {
    let checks = tuned.limits.iter().filter(|check| check.verdict == verdict).map(|check| {
        let (class, key) = (&parsed.class_names()[check.class], check.fraction.key());
        format!(
            "class `{class}` has {:.4} ± {:.4} for a `{key}` of {}",
            check.value, check.half_width, check.limit
        )
    });
    checks.collect::<Vec<_>>().join("; ")
}
