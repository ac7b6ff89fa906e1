//! The job `calibrate`.

mod hours;
mod lines;
mod write;

use std::path::Path;

use qr_core::Law;
use qr_log::infer::{Repeat, Timeline};
use qr_log::unit_name;
use qr_sim::replay::Calibration;
use qr_sim::{Estimate, Simulation};
use serde::Deserialize;

use super::caveats::recovers;
use super::estimate::study;
use super::log::{LogFormat, LogSource};
use super::replay::misses::{self, Comparison};
use super::replay::reading::{Reading, delay_warning, require_servers, text_or_number};
use crate::results::{
    Calibrated, CalibratedClass, CalibratedPeriod, Figures, Inferred, StaffingScale, law_name,
};
use crate::{Error, Message, Result, Scenario, files};
use hours::modelled_hours;
use write::Draft;

/// The scenario is simulated in this many runs, of so many arrivals or of one cycle.
const RUNS: usize = 10;
const STEPS: u64 = 100_000;
/// A scenario has at most this many periods, and its file holds about this many rates.
const MAX_PERIODS: usize = 12_000;
const MAX_RATES: usize = 60_000;
/// The room that is kept in the file for `[evidence]`.
const EVIDENCE_BYTES: usize = 16_000;
/// A log may lack this share of its cycle unremarked, as the night before its first arrival.
const UNCOVERED: f64 = 0.1;

/// The options of [`calibrate`].
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct CalibrateOptions {
    /// How to read the log.
    #[serde(skip)]
    pub log: LogFormat,
    /// The length of a period: one such as `30m`, or a number in the log's unit.
    #[serde(deserialize_with = "text_or_number")]
    pub period: Option<String>,
    /// `day`, `week`, a length, or `none` for a steady scenario. By default, what the log shows.
    #[serde(deserialize_with = "text_or_number")]
    pub cycle: Option<String>,
    /// The servers at all times; inferred by default.
    pub servers: Option<f64>,
    /// The seed of the simulation.
    pub seed: u64,
}

/// Fits a scenario to a log, and simulates it. Of `rewards`, only the classes' names, amounts and
/// promises are read, and any speed, timeout or retry.
pub fn calibrate(
    source: &LogSource,
    rewards: Option<&Scenario>,
    options: &CalibrateOptions,
) -> Result<Calibrated> {
    require_servers(options.servers)?;
    let reading = Reading::new(
        source,
        &options.log,
        rewards,
        options.servers,
        [options.period.as_deref(), options.cycle.as_deref()],
    )?;
    reading.require_service(options.servers.is_some(), "give {servers}")?;
    let (Reading { records, timeline, findings, .. }, explain) =
        (&reading, |error| reading.explain(error));
    if timeline.periods().len() > MAX_PERIODS.min(MAX_RATES / records.class_names().len()) {
        return Err(too_many_periods(timeline));
    }
    let mut calibration = Calibration::with_findings(records, timeline, findings, options.servers)
        .map_err(explain)?;
    let has_come = |&class: &usize| calibration.classes[class].arrival_rate.value > 0.0;
    let classes: Vec<usize> = (0..calibration.classes.len()).filter(has_come).collect();
    let is_steady = match options.cycle {
        Some(_) => timeline.repeat() == Repeat::Never && options.period.is_none(),
        None => calibration.is_steady && options.period.is_none(),
    };
    let seen = reading.history().observed().map_err(explain)?;
    // The scaling has streams of its own, so that the simulation below is a fresh one.
    let scaling = (!is_steady).then(|| calibration.match_congestion(&seen, !options.seed));
    let scaling = scaling.transpose().map_err(explain)?.flatten();
    let (has_rewards, has_given_servers) = (rewards.is_some(), options.servers.is_some());
    let draft = Draft {
        reading: &reading,
        calibration: &calibration,
        classes: &classes,
        is_steady,
        has_rewards,
        has_given_servers,
        scaling,
    };
    let text = draft.text();
    if text.len() + EVIDENCE_BYTES > qr_models::MAX_SCENARIO_BYTES {
        return Err(too_many_periods(timeline));
    }
    let named = |text| Scenario::from_toml(text).named("the calibrated scenario");
    let scenario = named(text);
    let recovers = recovers(&scenario, &qr_control::Policy::admit_all(), options.seed)?;
    let simulated = simulate(&scenario, options.seed)?;

    let [mut observed, _] = Figures::of(records.class_names(), &seen);
    observed.classes = classes.iter().map(|&class| observed.classes[class].clone()).collect();
    let (mut misses, mut undecided) = (Vec::new(), Vec::new());
    let (mut hours, mut figures) = (Vec::new(), None);
    if let Some(estimate) = &simulated {
        let modelled = figures.insert(Figures::of(scenario.parsed()?.class_names(), estimate));
        let (outcomes, servers): (Vec<_>, Vec<_>) = modelled_hours(&draft, estimate).unzip();
        hours = misses::hours(timeline, &seen, outcomes.into_iter(), &servers);
        let length = estimate.arrivals as f64 / seen.arrivals as f64;
        let comparison = Comparison { observed: &observed, modelled, hours: &hours, length };
        (misses, undecided) = match records.is_trace() {
            true => (Vec::new(), vec!["the log has no exits to compare with".into()]),
            false => (comparison.misses(), comparison.undecided()),
        };
    }
    misses.splice(..0, reading.discord());
    let (notes, warnings) = remarks(&draft, simulated.is_some(), recovers);
    let scenario = named(format!("{}{}", scenario.text(), draft.evidence(seen.arrivals, &misses)));
    let (simulated, half_width) = figures.map(|[means, widths]| (means, widths)).unzip();
    Ok(Calibrated {
        observed,
        simulated,
        half_width,
        misses,
        undecided,
        kind: draft.kind().into(),
        time_unit: records.time_unit().map(unit_name),
        cycle: (!is_steady).then(|| timeline.periods().iter().map(|period| period.1).sum()),
        servers: calibration.servers.value,
        servers_interval: calibration.servers.interval,
        scaling: scaling.map(|scaling| StaffingScale {
            factor: scaling.factor,
            fitted_to: if scaling.fits_abandonment { "abandonment" } else { "mean_wait" }.into(),
            exponential_patience: scaling.simplifies_patience,
            abandonment_before: scaling.before.map(|before| before.abandonment),
            mean_wait_before: scaling.before.and_then(|before| before.mean_wait),
        }),
        max_total: calibration.facility.capacity.max_total(),
        inferred: Inferred::new(findings, records.class_names()),
        recovers,
        classes: classes.iter().map(|&class| fitted_class(&draft, class)).collect(),
        periods: if is_steady { Vec::new() } else { fitted_periods(&draft) },
        hours,
        arrivals: seen.arrivals,
        seed: options.seed,
        warnings,
        notes,
        scenario,
        log_name: reading.log_name,
        timeline: reading.timeline,
        has_rewards,
    })
}

impl Calibrated {
    /// Writes the scenario file.
    pub fn save_scenario(&self, path: impl AsRef<Path>) -> Result {
        files::save(path, self.scenario.text())
    }
}

fn too_many_periods(timeline: &Timeline) -> Error {
    Error::bad_input(
        format!(
            "a scenario file cannot hold {} periods of these classes",
            timeline.periods().len()
        ),
        "give a longer {period}, or a shorter {cycle}",
    )
}

/// The scenario as it is written, with everyone admitted; `None` if it has no steady state.
fn simulate(scenario: &Scenario, seed: u64) -> Result<Option<Estimate>> {
    let simulation =
        Simulation::new(STEPS).with_runs(RUNS).with_seed(seed).with_warm_up(STEPS / 10);
    let estimate =
        simulation.estimate(&study(scenario.parsed()?), &qr_control::Policy::admit_all());
    match estimate.map_err(|error| scenario.explain(error)) {
        Err(error) if error.is_unstable() => Ok(None),
        estimate => estimate.map(Some),
    }
}

fn fitted_class(draft: &Draft<'_>, class: usize) -> CalibratedClass {
    let (customers, fitted) =
        (&draft.calibration.facility.classes[class], &draft.calibration.classes[class]);
    CalibratedClass {
        name: draft.reading.records.class_names()[class].clone(),
        arrival_rate: fitted.arrival_rate.value,
        arrival_rate_interval: fitted.arrival_rate.interval,
        service_law: law_name(&customers.service).into(),
        mean_service: customers.service.mean(),
        mean_service_interval: fitted.mean_service.map(|mean| mean.interval),
        patience_law: customers.patience.as_ref().map(|law| law_name(law).into()),
        mean_patience: customers.patience.as_ref().map(Law::mean),
        mean_patience_interval: fitted.mean_patience.map(|mean| mean.interval),
        priority: customers.priority,
    }
}

fn fitted_periods(draft: &Draft<'_>) -> Vec<CalibratedPeriod> {
    let periods = draft.reading.timeline.periods().iter().zip(&draft.calibration.periods);
    let period = |((name, length), fitted): (&(String, f64), &qr_sim::replay::FittedPeriod)| {
        let rates = || draft.classes.iter().map(|&class| fitted.arrival_rates[class]);
        CalibratedPeriod {
            period: name.clone(),
            length: *length,
            servers: fitted.servers.value,
            servers_interval: fitted.servers.interval,
            arrival_rates: rates().map(|rate| rate.value).collect(),
            arrival_rate_intervals: rates()
                .map(|rate| [rate.interval.lower, rate.interval.upper])
                .collect(),
        }
    };
    periods.map(period).collect()
}

/// The notes and the warnings.
fn remarks(
    draft: &Draft<'_>,
    is_stable: bool,
    recovers: Option<bool>,
) -> (Vec<Message>, Vec<Message>) {
    let Draft { reading, calibration, .. } = draft;
    let (names, has_waits) = (reading.records.class_names(), reading.records.has_waits());
    let absent = (0..names.len()).filter(|class| !draft.classes.contains(class));
    let absent = absent.map(|class| {
        format!("class `{}` is not in the log, so the scenario leaves it out", names[class]).into()
    });
    let covered = calibration.periods.iter().map(|period| period.covered).sum::<f64>()
        / calibration.periods.len() as f64;
    let uncovered = format!(
        "the log covers only {:.0}% of the cycle, and the rest is given no arrivals; try a shorter {{cycle}}",
        100.0 * covered
    );
    let notes = Message::all([
        (
            !has_waits && !reading.has_idle_queue,
            "the log has no waits, so its servers are taken as shared by all present; for a queue, add a column \
                      `wait` or name yours with {wait_column}",
        ),
        (
            !draft.is_steady && reading.timeline.repeat() == Repeat::Never,
            "no cycle was found, so the periods follow the \
                      log from start to end; if it has one, give {cycle}",
        ),
    ]);
    let warnings = Message::all([
        (
            recovers == Some(false),
            "with everyone admitted, the scenario does not recover from a surge; {qrq solve} finds a rule that does",
        ),
        (
            !is_stable && recovers == Some(false),
            "the scenario collapses, so it has no long run to compare with the log; {qrq replay} compares them over time",
        ),
        (
            !is_stable && recovers != Some(false),
            "the scenario has no steady state, so it was not simulated: the log's load is more than its servers \
                      can take for ever",
        ),
        (
            calibration.has_policy,
            "no capacity explains the log's rejections, and the scenario admits everyone; \
                                  {qrq replay} keeps them",
        ),
        (
            calibration.servers.interval.upper.is_infinite()
                && calibration.facility.speed.is_none(),
            "the log shows no crowding, so it tells only the least number of \
                                  servers; if you know it, give {servers}",
        ),
        (covered < 1.0 - UNCOVERED, &uncovered),
    ]);
    (
        reading.notes.iter().cloned().chain(absent).chain(notes).collect(),
        reading
            .warnings
            .iter()
            .cloned()
            .chain(warnings)
            .chain(delay_warning(calibration.delay))
            .collect(),
    )
}
