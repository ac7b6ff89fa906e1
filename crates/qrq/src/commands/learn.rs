//! `qrq learn`. Each run is a unit of work, stored as JSON, so that a merge prints what one
//! machine would have.

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use qr_control::{Policy, evaluate};
use qr_learn::{AgentKind, Checkpoint, Settings, Summary, Training};
use qr_report::{Axis, Dash, LineChart, Series, Table, significant};
use serde_json::{Value, json};

use super::simulate::RunArgs;
use crate::failure::{Failure, Outcome};
use crate::input::{ScenarioArgs, Source};
use crate::output::{Output, OutputArgs, save};
use crate::report::{self, Baseline};
use crate::view::{block, facts, number, percent, policy_file, rules_in};
use crate::work::{Job, WorkArgs};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// The agent [default: plug-in where the macrostates are few enough, else sage-static]
    #[arg(long, value_name = "NAME", value_parser = PossibleValuesParser::new(AgentKind::all().iter().map(|kind| kind.name())))]
    agent: Option<String>,
    #[command(flatten)]
    runs: RunArgs,
    /// Write the policy that the first run hands over to this file
    #[arg(long, value_name = "POLICY")]
    out: Option<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    work: WorkArgs,
    #[command(flatten)]
    tuning: Tuning,
}

/// Declares a flag for each field of [`Settings`], with the same default.
macro_rules! tuning {
    ($($(#[doc = $help:literal])* $field:ident: $type:ty $(= $parser:path)?,)*) => {
        #[derive(Debug, clap::Args)]
        #[command(next_help_heading = "Agent settings")]
        struct Tuning {
            $($(#[doc = $help])*
            #[arg(long, value_name = "X", allow_negative_numbers = true, default_value_t = Settings::default().$field $(, value_parser = $parser)?)]
            $field: $type,)*
        }

        impl Tuning {
            fn settings(&self) -> (Settings, Value) {
                let mut settings = Settings::default();
                $(settings.$field = self.$field;)*
                (settings, json!({ $(stringify!($field): self.$field),* }))
            }
        }
    };
}

tuning! {
    /// SAGE: the step size of the parameters
    sage_step_size: f64,
    /// Actor-critic: the step size of the parameters
    actor_step_size: f64,
    /// Actor-critic and Q-learning: the step size of the values
    value_step_size: f64,
    /// Actor-critic and Q-learning: the step size of the average reward
    average_step_size: f64,
    /// SAGE and Q-learning: the arrivals between two updates
    batch_length: u64 = crate::values::count,
    /// The first value of the parameters of single classes
    initial_theta: f64,
    /// The first value of the parameters that join several customers' classes
    initial_interaction_theta: f64,
    /// Q-learning: the first exploration rate
    initial_epsilon: f64,
    /// Q-learning: what the exploration rate loses after each batch
    epsilon_decrement: f64,
    /// Q-learning: the least exploration rate
    final_epsilon: f64,
    /// Plug-in: the arrivals after which exploration starts to fade
    exploration_horizon: f64,
    /// Plug-in: the factor by which the data grows between two plans
    replan_growth: f64,
}

pub(crate) fn run(args: &Args) -> Outcome {
    let output = args.output.prepare(&[Some(&args.scenario.file)], &[args.out.as_ref()])?;
    let (source, scenario) = args.scenario.load()?;
    let (names, RunArgs { steps, runs, seed }) = (scenario.class_names(), &args.runs);
    let explain = |error| Failure::explain(error, names);
    let (settings, tuning) = args.tuning.settings();
    settings.validate().map_err(explain)?;
    if scenario.max_blocking().iter().any(Option::is_some) {
        crate::failure::warn(
            "the agents and their gap leave `max_blocking` aside; only `qrq solve` meets blocking limits",
        );
    }
    let training = Training::new(scenario.model(), scenario.rewards(), *steps).map_err(explain)?;
    let agent = args
        .agent
        .as_deref()
        .and_then(AgentKind::named)
        .unwrap_or_else(|| AgentKind::default_for(&training));
    let identity = json!({ "scenario": source.to_json(), "agent": agent.name(), "steps": steps, "runs": runs, "seed": seed, "tuning": tuning });
    let job = Job::new("learn", source.short_name(), identity, *runs);
    let keeps_policy =
        args.out.is_some() || args.output.report.is_some() || args.work.work_dir.is_some();
    let unit = |run: usize| {
        let outcome = agent.train(&training, &settings, *seed, run).map_err(explain)?;
        let checkpoint = |at: &Checkpoint| json!({ "step": at.step, "running_reward": at.running_reward, "gap": at.gap });
        let rules = rules_in(&scenario, &outcome.policy);
        let policy = (run == 0 && keeps_policy)
            .then(|| policy_file(&outcome.policy, &rules, names))
            .transpose()?;
        let checkpoints: Vec<Value> = outcome.checkpoints.iter().map(checkpoint).collect();
        Ok(
            json!({ "best_balanced_gain": training.best_balanced_gain(), "checkpoints": checkpoints, "rules": rules, "policy": policy }),
        )
    };
    args.work
        .run(&job, unit)?
        .map_or(Ok(()), |runs| present(&job, &source, &runs, args.out.as_ref(), &output))
}

/// One checkpoint, over the runs. The gap is known only if it is for all of them.
struct Stage {
    step: u64,
    reward: Option<Summary>,
    gap: Option<Summary>,
}

fn stages(runs: &[Value]) -> Vec<Stage> {
    let stage = |(k, first): (usize, &Value)| {
        let over = |key: &str| {
            Summary::of(
                runs.iter()
                    .map(|run| run["checkpoints"][k][key].as_f64())
                    .collect::<Option<Vec<_>>>()?,
            )
        };
        Stage {
            step: first["step"].as_u64().unwrap_or(0),
            reward: over("running_reward"),
            gap: over("gap"),
        }
    };
    runs[0]["checkpoints"].as_array().into_iter().flatten().enumerate().map(stage).collect()
}

pub(super) fn present(
    job: &Job,
    source: &Source,
    runs: &[Value],
    out: Option<&PathBuf>,
    output: &Output<'_>,
) -> Outcome {
    let (scenario, stages, settings) = (source.scenario(&[])?, stages(runs), &job.settings);
    let (best, file) =
        (runs[0]["best_balanced_gain"].as_f64(), runs[0]["policy"].as_str().unwrap_or(""));
    let rules: Vec<String> = serde_json::from_value(runs[0]["rules"].clone()).unwrap_or_default();
    out.map_or(Ok(()), |path| save(path, file))?;
    let arrival_rate: f64 = scenario.model().arrival_rates().iter().sum();
    let agent = settings["agent"].as_str().unwrap_or("");
    let target =
        best.map_or("unknown: the problem is too large, or has no proved optimum".into(), |gain| {
            format!("{} per unit time, {} per arrival", number(gain), number(gain / arrival_rate))
        });
    let rows = [
        (
            "agent",
            format!(
                "{agent}, {} × {} arrivals, seed {}",
                runs.len(),
                settings["steps"],
                settings["seed"]
            ),
        ),
        ("best balanced gain", target),
    ];
    let mut table = Table::new(["arrivals", "reward per arrival", "sd", "exact gap", "sd"]);
    for (k, stage) in stages.iter().enumerate().filter(|(k, stage)| {
        k + 1 == stages.len() || (stage.step >= 100 && stage.step == 10u64.pow(stage.step.ilog10()))
    }) {
        let (reward, gap) = (stages[k].reward, stage.gap);
        let spread = |summary: Summary, unit: f64, sign: &str| {
            (summary.count > 1).then(|| significant(summary.sd * unit, 2) + sign)
        };
        let sds = [
            reward.and_then(|reward| spread(reward, 1.0, "")),
            gap.and_then(|gap| spread(gap, 100.0, "%")),
        ];
        table.push([
            stage.step.to_string().into(),
            reward.map(|reward| reward.mean).into(),
            sds[0].clone().into(),
            gap.map(|gap| percent(gap.mean)).into(),
            sds[1].clone().into(),
        ]);
    }
    let text = || {
        format!(
            "{}{}\n{}",
            block("Policy learned in the first run", &rules),
            facts(&rows),
            table.to_text()
        )
    };
    let json = || {
        let summary = |summary: Option<Summary>| {
            summary.map(|summary| json!({ "mean": summary.mean, "sd": summary.sd }))
        };
        let checkpoint = |stage: &Stage| json!({ "step": stage.step, "running_reward": summary(stage.reward), "gap": summary(stage.gap) });
        json!({
            "agent": agent, "best_balanced_gain": best, "checkpoints": stages.iter().map(checkpoint).collect::<Vec<_>>(), "rules": rules,
            "steps": settings["steps"], "runs": runs.len(), "seed": settings["seed"], "settings": settings["tuning"],
        })
    };
    output.finish(text, json, || {
        let mut page = report::opening(&format!("Policy learned for {}", source.short_name()), &rules, &[]);
        let policy = Policy::from_toml(file, scenario.class_names()).ok().filter(|policy| policy.is_balanced() || stages.iter().any(|stage| stage.gap.is_some()));
        page = match policy.and_then(|policy| Some((evaluate(scenario.model(), scenario.rewards(), &policy).ok()?, policy))) {
            Some((evaluation, policy)) => report::performance(page, &scenario, &policy, &evaluation.metrics, None, &Baseline::new(&scenario)),
            None => page.paragraph("This policy cannot be evaluated exactly here; qrq simulate estimates its performance."),
        };
        let page = page.heading("Learning").figures(curves(&stages, best.map(|gain| gain / arrival_rate))).table(&table);
        report::provenance(report::bounds(page, &rows), source, &[("seed", settings["seed"].to_string()), ("agent settings", settings["tuning"].to_string())])
    })
}

fn curves(stages: &[Stage], best_per_arrival: Option<f64>) -> Vec<qr_report::Figure> {
    let last = stages.last().map_or(0, |stage| stage.step);
    let series = |pick: fn(&Stage) -> Option<Summary>, unit: f64| {
        let known = || {
            stages
                .iter()
                .filter(|stage| stage.step >= 100 || last < 1_000)
                .filter_map(move |stage| Some((stage.step as f64, pick(stage)?)))
        };
        Series::new(
            "mean of the runs, ± sd",
            known().map(|(step, summary)| (step, unit * summary.mean)),
        )
        .with_band(known().map(|(_, summary)| unit * summary.sd))
    };
    let reward = LineChart::new(
        "Running reward",
        Axis::logarithmic("arrivals"),
        Axis::linear("reward per arrival"),
    )
    .with_series(series(|stage| stage.reward, 1.0));
    let reward = best_per_arrival
        .into_iter()
        .fold(reward, |chart, gain| chart.with_level("best balanced", gain, Dash::Dashed));
    let gap = LineChart::new(
        "Exact gap",
        Axis::logarithmic("arrivals"),
        Axis::linear("% of the best balanced gain"),
    )
    .with_series(series(|stage| stage.gap, 100.0));
    [reward.draw()]
        .into_iter()
        .chain(stages.iter().any(|stage| stage.gap.is_some()).then(|| gap.draw()))
        .collect()
}
