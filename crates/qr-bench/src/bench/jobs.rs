//! What is compared with what.

use super::process::Measured;
use crate::Outcome;

/// One side of a comparison.
#[derive(Clone, Copy)]
pub(super) enum Side {
    /// A command and its flags, run on the job's scenario.
    Qrq(&'static str),
    /// The solve that stands for "about a second".
    Yardstick,
    /// A whole line for `qrq`, on another scenario.
    Other(&'static str),
    /// A peer of `peers.py`.
    Peer(&'static str),
    /// An environment of `environments.py`, and its form.
    Environment(&'static str, &'static str),
}

#[derive(Clone, Copy)]
pub(super) struct Job {
    pub(super) name: &'static str,
    pub(super) scenario: &'static str,
    pub(super) ours: Side,
    pub(super) theirs: Side,
    /// Finds our answer in our output.
    pub(super) answer: Option<fn(&Measured) -> Outcome<f64>>,
    /// The ratio of speeds to reach.
    pub(super) target: Option<f64>,
    /// How far apart the two answers may be, relative to ours.
    pub(super) tolerance: Option<f64>,
    /// Take the median of this many pairs of runs, in place of each side's best.
    pub(super) pairs: Option<u8>,
}

const SOLVE: Job = Job {
    name: "best balanced",
    scenario: "bench-sharing",
    ours: Side::Qrq("solve"),
    theirs: Side::Peer("ortools"),
    answer: Some(|run| run.number("/gain")),
    target: None,
    tolerance: None,
    pairs: None,
};

pub(super) const SOLVERS: &[Job] = &[
    Job { theirs: Side::Peer("highs"), target: Some(100.0), ..SOLVE },
    SOLVE,
    Job { scenario: "bench-multirate", target: Some(5.0), ..SOLVE },
    Job {
        name: "optimal",
        ours: Side::Qrq("solve --optimal"),
        theirs: Side::Peer("storm"),
        answer: Some(|run| run.number("/optimal/gain")),
        target: Some(5.0),
        ..SOLVE
    },
];

const EVALUATE: Job = Job {
    name: "evaluate",
    ours: Side::Qrq("evaluate"),
    theirs: Side::Peer("line"),
    tolerance: Some(1e-9),
    ..SOLVE
};

pub(super) const EVALUATION: &[Job] = &[
    Job { scenario: "large/centre-100-5", ..EVALUATE },
    Job { scenario: "large/centre-2000-2", ..EVALUATE },
    Job { scenario: "large/link-500-4", ..EVALUATE },
    Job { scenario: "large/link-1000-6", ..EVALUATE },
];

pub(super) const SIZING: &[Job] = &[
    Job {
        name: "size 336 periods",
        scenario: "bench/week",
        ours: Side::Qrq("size --for model.servers --forecast bench/week.csv"),
        theirs: Side::Peer("pyworkforce"),
        answer: Some(agents_over_all_periods),
        target: Some(1.0),
        tolerance: Some(0.0),
        pairs: None,
    },
    Job {
        name: "size --control",
        scenario: "delays/two-tiers",
        ours: Side::Qrq("size --for model.servers --control"),
        theirs: Side::Yardstick,
        answer: Some(|run| run.number("/value")),
        target: Some(1.0),
        ..SOLVE
    },
];

fn agents_over_all_periods(run: &Measured) -> Outcome<f64> {
    let periods = run.json["periods"].as_array().ok_or("its output has no periods")?;
    (0..periods.len()).map(|k| run.number(&format!("/periods/{k}/value"))).sum()
}

const SIMULATE: Job = Job {
    name: "simulation",
    scenario: "erlang-a",
    ours: Side::Qrq("simulate --steps 3e7 --warm-up 0 --runs 1 --threads 1"),
    theirs: Side::Peer("ciw"),
    answer: Some(|run| run.number("/classes/0/mean_number")),
    target: Some(300.0),
    ..SOLVE
};

pub(super) const SIMULATION: &[Job] = &[
    SIMULATE,
    Job {
        scenario: "bench/priorities",
        ours: Side::Qrq("simulate --steps 1e7 --warm-up 0 --runs 1 --threads 1"),
        target: Some(100.0),
        ..SIMULATE
    },
    Job {
        scenario: "bench/priorities-overloaded",
        ours: Side::Qrq("simulate --steps 1e7 --warm-up 0 --runs 1 --threads 1"),
        theirs: Side::Other(
            "simulate --steps 1e7 --warm-up 0 --runs 1 --threads 1 bench/priorities.toml",
        ),
        target: Some(0.5),
        pairs: Some(5),
        ..SIMULATE
    },
];

pub(super) const GROUPS: &[Job] = &[
    Job {
        scenario: "bench/twelve-groups",
        ours: Side::Qrq("simulate --steps 1e7 --warm-up 0 --runs 1 --threads 1"),
        theirs: Side::Other(
            "simulate --steps 1e7 --warm-up 0 --runs 1 --threads 1 bench/one-group.toml",
        ),
        target: Some(0.334),
        pairs: Some(5),
        ..SIMULATE
    },
    Job {
        scenario: "groups/languages",
        theirs: Side::Yardstick,
        target: Some(1.0),
        tolerance: None,
        ..EVALUATE
    },
    Job {
        name: "size --for groups",
        scenario: "bench/twelve-groups",
        ours: Side::Qrq("size --for groups"),
        theirs: Side::Other("solve large/cluster-8-12.toml"),
        answer: Some(|run| run.number("/cost")),
        target: Some(0.05),
        ..SOLVE
    },
];

pub(super) const SAGE: &[Job] = &[Job {
    name: "SAGE static",
    scenario: "adversarial",
    ours: Side::Qrq("learn --agent sage-static --steps 3e7 --runs 1 --threads 1"),
    theirs: Side::Peer("numba"),
    answer: Some(|run| run.number("/checkpoints/23/running_reward/mean")),
    target: Some(4.0),
    tolerance: None,
    pairs: Some(5),
}];

const STEP: Job = Job {
    name: "one environment",
    scenario: "call-centre",
    ours: Side::Environment("qrq", "single"),
    theirs: Side::Environment("cartpole", "single"),
    answer: None,
    target: Some(1.0),
    ..SOLVE
};
const VECTOR: Job =
    Job { name: "1,024 environments", ours: Side::Environment("qrq", "vector"), ..STEP };

pub(super) const GYMNASIUM: &[Job] = &[
    STEP,
    Job { target: Some(50.0), ..VECTOR },
    Job { theirs: Side::Environment("cartpole", "vector"), target: None, ..VECTOR },
];
