//! The cheapest staffing of the groups that meets the limits.

mod bounds;
mod control;
mod descent;
mod judge;

use super::SizeOptions;
use super::probe::{Outcome, Probe};
use super::sample::require_limits;
use crate::results::{GroupStaffing, Method, Requirement};
use crate::{Error, Message, Policy, Result, Scenario};
use bounds::Work;
use judge::{Centre, Judge, Staffing};

/// The staffings that may be tried: in a search by a model, in one by simulation, in a proof, and
/// under control once the groups have shrunk in proportion.
struct Budget {
    exact: usize,
    simulated: usize,
    proof: usize,
    singles: usize,
}

const USUAL: Budget = Budget { exact: 3_000, simulated: 150, proof: 3_000, singles: 12 };
/// A forecast has many periods, so it gets only the proofs that are quick.
const BY_PERIOD: Budget = Budget { proof: 300, singles: 4, ..USUAL };
const THOROUGH: Budget = Budget { exact: 30_000, simulated: 1_000, proof: 100_000, singles: 200 };

#[derive(Clone)]
struct Found {
    staffing: Staffing,
    method: Method,
    ran_short: bool,
}

/// The scenario's groups, and the facility that has them.
pub(super) fn of(scenario: &Scenario) -> Result<(&[String], &qr_core::Facility)> {
    let parsed = scenario.parsed()?;
    let facility = parsed.facility().filter(|own| !own.groups.is_empty());
    parsed.resources().map(|own| own.names()).zip(facility).ok_or_else(|| {
        let hint = "add some, as in {qrq example} `skills`, or give {for=model.servers}";
        Error::bad_input("the scenario has no `[[group]]`", hint)
    })
}

impl<'a> Centre<'a> {
    fn new(scenario: &'a Scenario, options: &'a SizeOptions) -> Result<Self> {
        Ok(Self { scenario, parsed: scenario.parsed()?, facility: of(scenario)?.1, options })
    }
}

/// Sizes a steady scenario, which may be one of many periods.
pub(super) fn size(
    scenario: &Scenario,
    options: &SizeOptions,
    is_period: bool,
) -> Result<Requirement> {
    if options.cost.is_some() {
        return Err(Error::bad_input(
            "each group has a `cost` of its own",
            "set those, and drop {cost}",
        ));
    }
    let centre = Centre::new(scenario, options)?;
    require_limits(centre.parsed, options)?;
    let budget = match (options.thorough, is_period) {
        (true, _) => &THOROUGH,
        (_, true) => &BY_PERIOD,
        _ => &USUAL,
    };
    let fixed = cheapest(centre, budget)?.ok_or_else(|| unreachable(Vec::new()))?;
    let (found, probe) =
        if options.control { with_control(centre, &fixed, budget)? } else { (fixed.clone(), None) };
    let staffing = &found.staffing;
    let probe = match probe {
        Some(probe) => probe,
        None => Probe::fixed(&centre.scenario_at(staffing), options, &options.quantiles)?,
    };
    let Some(Outcome { policy, performance, half_width, mut warnings, .. }) = probe.met().cloned()
    else {
        return Err(unreachable(probe.outcome.map(|own| own.misses).unwrap_or_default()));
    };
    warnings.extend(Message::all([(
        found.ran_short,
        "the search ran out of effort; {thorough} may find that less will do",
    )]));
    let method = found.method.max(probe.method);
    let (cost, total) =
        (centre.cost(staffing), |own: &[u32]| own.iter().map(|&own| options.scheduled(own)).sum());
    let named = |own: &dyn Fn(u32) -> u32| {
        centre.names().iter().cloned().zip(staffing.iter().map(|&count| own(count))).collect()
    };
    let policy = Policy::of(policy, centre.parsed);
    Ok(Requirement {
        value: total(staffing),
        before_shrinkage: options.shrinkage.map(|_| staffing.iter().sum()),
        value_without_control: options.control.then(|| Some(total(&fixed.staffing))),
        net_gain: None,
        groups: Some(GroupStaffing {
            values: named(&|own| options.scheduled(own)),
            values_at_work: named(&|own| own),
            cost,
            cost_lower_bound: if method == Method::Exact {
                cost
            } else {
                Work::required(centre).least_cost().min(cost)
            },
            cost_without_cross_training: without_cross_training(centre, budget)?,
            cost_without_control: options.control.then(|| centre.cost(&fixed.staffing)),
        }),
        performance: Some(performance),
        half_width,
        rules: policy.rules().into(),
        policy: Some(policy),
        method,
        warnings,
    })
}

/// A search by the model, and then a proof, or a search by simulation where the model is not exact.
fn cheapest(centre: Centre<'_>, budget: &Budget) -> Result<Option<Found>> {
    let search = |judge: &mut Judge<'_>, guess: Option<&Staffing>, tried: usize| {
        let start = descent::start(judge, guess)?;
        start.map(|start| descent::descend(judge, start, tried)).transpose()
    };
    let mut judge = Judge::by_model(centre);
    let guess = match search(&mut judge, None, budget.exact) {
        Ok(None) if judge.is_exact() => return Ok(None),
        Ok(Some((found, has_ended))) if judge.is_exact() => {
            return Ok(Some(match bounds::prove(&mut judge, &found, budget.proof)? {
                Some(staffing) => Found { staffing, method: Method::Exact, ran_short: false },
                None => Found { staffing: found, method: Method::Search, ran_short: !has_ended },
            }));
        }
        Err(error) if !error.is_beyond_exact() => return Err(error),
        other => other.ok().flatten().map(|own| own.0),
    };
    let found = search(&mut Judge::by_simulation(centre), guess.as_ref(), budget.simulated)?;
    Ok(found.map(|(staffing, has_ended)| Found {
        staffing,
        method: Method::Simulation,
        ran_short: !has_ended,
    }))
}

/// The staffing under control, and the probe of its rule if it needs one.
///
/// Rules are only searched for. So a staffing is proved the cheapest only where no cheaper one can
/// carry the work that the limits require, whoever is turned away.
fn with_control(
    centre: Centre<'_>,
    fixed: &Found,
    budget: &Budget,
) -> Result<(Found, Option<Probe>)> {
    let control::Trimmed { staffing, probe, ran_short } =
        control::trim(centre, &fixed.staffing, budget.singles)?;
    let rivals = Work::required(centre).cheaper_than(centre.cost(&staffing), budget.proof);
    let is_proved = rivals.is_some_and(|rivals| rivals.is_empty());
    let ran_short = !is_proved && (ran_short || fixed.ran_short);
    Ok((Found { staffing, method: Method::of_proof(is_proved), ran_short }, probe))
}

/// The cost where each class has a group to itself. That is like its cheapest group that serves no
/// other class, or else like its cheapest of all.
fn without_cross_training(centre: Centre<'_>, budget: &Budget) -> Result<Option<f64>> {
    let (work, groups) = (Work::offered(centre), &centre.facility.groups);
    let own_group = |(class, name): (usize, &String)| {
        let alone = work.cheapest(class, |&group| groups[group].serves.len() == 1);
        let like = &groups[alone.or(work.cheapest(class, |_| true))?];
        let name = name.as_str();
        let keys: [(_, toml::Value); 5] = [
            ("name", name.into()),
            ("serves", vec![name].into()),
            ("servers", 1.into()),
            ("speed", like.speed.into()),
            ("cost", like.cost.into()),
        ];
        Some(toml::Table::from_iter(keys.map(|(key, value)| (key.to_owned(), value))))
    };
    let apart: Vec<_> =
        centre.parsed.class_names().iter().enumerate().filter_map(own_group).collect();
    let scenario = centre.scenario.with("group", toml::Value::from(apart));
    // There may be more classes than there can be groups.
    let Ok(apart) = Centre::new(&scenario, centre.options) else { return Ok(None) };
    Ok(cheapest(apart, &Budget { proof: 0, ..*budget })?.map(|found| apart.cost(&found.staffing)))
}

fn unreachable(misses: Vec<String>) -> Error {
    let there: String = misses.iter().map(|miss| format!("\n  {miss}")).collect();
    Error::no_answer(
        format!(
            "no staffing was found that meets the limits, even with many servers to spare{there}"
        ),
        "loosen a limit, or change what else holds it back: the policy, the room, or the time of service",
    )
}
