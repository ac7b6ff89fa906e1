//! Random scenarios, and a direct solution of their chains that shares no code with the solvers.
//! The tests of the crates above this one use it too.
#![allow(dead_code, unreachable_pub)]

use std::collections::HashMap;

use nalgebra::{DMatrix, DVector};
use qr_core::{Event, QueueingSystem, Rewards};
use qr_models::Scenario;
use rand::{RngExt, SeedableRng};

pub type Rng = rand_xoshiro::Xoshiro256PlusPlus;

pub const KINDS: [&str; 7] = [
    "processor-sharing",
    "redundancy",
    "multi-server",
    "loss",
    "matching",
    "order-independent",
    "network",
];

pub fn rng(seed: u64) -> Rng {
    Rng::seed_from_u64(seed)
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance * expected.abs() + 1e-12,
        "found {found}, expected {expected}"
    );
}

/// Small whole amounts of either sign, which makes ties common.
pub fn any_rewards(rng: &mut Rng) -> String {
    let keys = [
        "admission_reward",
        "completion_reward",
        "rejection_cost",
        "abandonment_cost",
        "holding_cost",
    ];
    keys.map(|key| {
        format!("{key} = {}\n", if rng.random_bool(0.4) { 0 } else { rng.random_range(-2..6) })
    })
    .concat()
}

/// Rewards under which some customers are worth admitting and too many are not.
pub fn usual_rewards(rng: &mut Rng) -> String {
    format!(
        "completion_reward = {}\nabandonment_cost = {}\nholding_cost = {}\n",
        rng.random_range(3..12),
        rng.random_range(0..3),
        rng.random_range(0.5..1.5)
    )
}

/// A scenario of `kind` with classes `c0`, `c1`, …
pub fn scenario_text(
    rng: &mut Rng,
    kind: &str,
    classes: usize,
    max_total: Option<u32>,
    rewards: fn(&mut Rng) -> String,
) -> String {
    let rate = |rng: &mut Rng| f64::from(rng.random_range(3..20)) / 10.0;
    let maybe = |rng: &mut Rng| if rng.random_bool(0.5) { rate(rng) / 2.0 } else { 0.0 };
    let mut text = format!(
        "[model]\nkind = '{kind}'\n{}",
        max_total.map_or(String::new(), |max| format!("max_total = {max}\n"))
    );
    text += &match kind {
        "processor-sharing" => format!("servers = {}\n", rng.random_range(1..4)),
        "redundancy" => (0..3)
            .map(|server| format!("[[server]]\nname = 's{server}'\nrate = {}\n", rate(rng)))
            .collect(),
        "multi-server" => format!(
            "servers = {}\nservice_rate = {}\nabandonment_rate = {}\n",
            rng.random_range(1..4),
            rate(rng),
            maybe(rng)
        ),
        "loss" => (0..2)
            .map(|link| {
                format!("[[link]]\nname = 'l{link}'\ncapacity = {}\n", rng.random_range(3..8))
            })
            .collect(),
        "order-independent" => format!(
            "rate = 'min(c0, 2) * {} + sqrt({})'\n",
            rate(rng),
            (0..classes).map(|class| format!("c{class}")).collect::<Vec<_>>().join(" + ")
        ),
        "network" => format!(
            "[[station]]\nname = 'p'\ndiscipline = 'processor-sharing'\nservers = {}\n[[station]]\nname = 'q'\ndiscipline = '{}'\n",
            rng.random_range(1..3),
            if rng.random_bool(0.5) { "infinite-server" } else { "processor-sharing" }
        ),
        _ => String::new(),
    };
    let loops = rng.random_bool(0.3) || classes == 1;
    for class in 0..classes {
        text += &format!(
            "[[class]]\nname = 'c{class}'\narrival_rate = {}\n{}",
            rate(rng),
            rewards(rng)
        );
        text += &match kind {
            "processor-sharing" => format!("service_rate = {}\n", rate(rng)),
            "redundancy" => format!(
                "servers = {}\nabandonment_rate = {}\n",
                ["['s0']", "['s1']", "['s0', 's1']", "['s1', 's2']"][rng.random_range(0..4)],
                maybe(rng)
            ),
            "loss" => format!(
                "service_rate = {}\ndemand = {{ l0 = {}, l1 = {} }}\n",
                rate(rng) / 2.0,
                rng.random_range(1..3),
                rng.random_range(0..3)
            ),
            "matching" => {
                let partners = (0..classes).filter(|&other| {
                    other.abs_diff(class) == 1 || (loops && other == 0 && class == 0)
                });
                format!(
                    "matches = {:?}\nabandonment_rate = {}\n",
                    partners.map(|other| format!("c{other}")).collect::<Vec<_>>(),
                    maybe(rng)
                )
            }
            "network" => format!(
                "service_rates = {{ p = {}, q = {} }}\nentry = {{ p = 0.75, q = 0.25 }}\nrouting = {{ p = {{ p = 0.1, q = {} }}, q = {{ p = {} }} }}\n",
                2.0 * rate(rng),
                2.0 * rate(rng),
                rate(rng) / 4.0,
                maybe(rng)
            ),
            _ => String::new(),
        };
    }
    text
}

/// `per_kind` small finite scenarios of each kind, with rewards of any sign.
pub fn small_scenarios(seed: u64, per_kind: usize) -> impl Iterator<Item = Scenario> {
    let mut rng = rng(seed);
    (0..per_kind * KINDS.len()).map(move |k| {
        let classes = rng.random_range(1..=3);
        let max_total = [6, 4, 3][classes - 1];
        let mut text = scenario_text(&mut rng, KINDS[k % KINDS.len()], classes, Some(max_total), any_rewards);
        if rng.random_bool(0.3) {
            let state: Vec<u32> = (0..classes).map(|_| rng.random_range(0..2)).collect();
            text += &format!("[[state_reward]]\nstate = {state:?}\nrate = 3\n[[state_reward]]\nstate = {state:?}\nadmit = 'c0'\namount = -4\n");
        }
        Scenario::parse(&text).unwrap_or_else(|error| panic!("{error}\n{text}"))
    })
}

/// The stationary behaviour of a finite system, by LU decomposition of its generator.
pub struct Direct {
    pub microstates: Vec<Vec<u32>>,
    pub counts: Vec<Vec<u32>>,
    pub probabilities: Vec<f64>,
    pub gain: f64,
    /// For each class: blocking, abandonment, throughput and mean number.
    pub classes: Vec<[f64; 4]>,
}

/// `admit` takes the microstate, the macrostate and the class.
pub fn direct(
    system: &dyn QueueingSystem,
    rewards: &Rewards,
    admit: impl Fn(&[u32], &[u32], usize) -> f64,
) -> Direct {
    let count = |state: &[u32]| {
        let mut counts = vec![0; system.classes()];
        system.count(state, &mut counts);
        counts
    };
    let (mut microstates, mut numbers, mut edges) =
        (vec![system.empty()], HashMap::from([(system.empty(), 0)]), Vec::new());
    let mut from = 0;
    while let Some(state) = microstates.get(from).cloned() {
        let mut transitions = Vec::new();
        system.transitions(&state, &mut transitions);
        for transition in transitions.into_iter().filter(|transition| transition.rate > 0.0) {
            let mut next = state.clone();
            transition.change.apply(&mut next);
            let share = if let Event::Arrival(class) = transition.event {
                admit(&state, &count(&state), class)
            } else {
                1.0
            };
            if share > 0.0 && system.contains(&count(&next)) {
                let to = *numbers.entry(next.clone()).or_insert_with(|| {
                    microstates.push(next);
                    microstates.len() - 1
                });
                edges.push((from, to, share * transition.rate, transition.event));
            }
        }
        from += 1;
    }
    let (size, counts): (_, Vec<_>) =
        (microstates.len(), microstates.iter().map(|state| count(state)).collect());
    let mut equations = DMatrix::zeros(size, size);
    for &(from, to, rate, _) in &edges {
        equations[(to, from)] += rate;
        equations[(from, from)] -= rate;
    }
    equations.row_mut(0).fill(1.0);
    let probabilities: Vec<f64> = equations
        .lu()
        .solve(&DVector::from_fn(size, |row, _| f64::from(row == 0)))
        .unwrap()
        .iter()
        .copied()
        .collect();

    let offered = system.arrival_rates();
    let (mut gain, mut classes) = (0.0, vec![[1.0, 0.0, 0.0, 0.0]; offered.len()]);
    for (state, probability) in probabilities.iter().enumerate() {
        gain += probability
            * (rewards.rate(&counts[state]) + rewards.microstate_rate(&microstates[state]));
        classes
            .iter_mut()
            .zip(&counts[state])
            .for_each(|(class, &count)| class[3] += probability * f64::from(count));
    }
    for (from, to, rate, event) in edges {
        let flow = probabilities[from] * rate;
        gain += flow
            * (rewards.amount(&counts[from], event)
                + rewards.transition_amount(&microstates[from], event, &microstates[to]));
        event.arriving().into_iter().for_each(|class| classes[class][0] -= flow / offered[class]);
        match event {
            Event::Abandonment(class) => classes[class][1] += flow / offered[class],
            Event::Completion(class) => classes[class][2] += flow,
            Event::Match { arriving, waiting } => {
                [arriving, waiting].into_iter().for_each(|class| classes[class][2] += flow)
            }
            _ => {}
        }
    }
    gain -= (0..offered.len())
        .map(|class| classes[class][0] * offered[class] * rewards.class(class).rejection_cost)
        .sum::<f64>();
    Direct { microstates, counts, probabilities, gain, classes }
}
