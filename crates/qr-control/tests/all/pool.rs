//! Pools by their level, against the lattice, the microstate chain and a separate implementation.

mod evaluation;
mod large;
mod optimum;
mod reservation;
mod search;

use qr_control::{Error, Evaluation, Policy, evaluate};
use qr_core::Promise;
use qr_models::Scenario;
use rand::RngExt;

use crate::support::{Rng, scenario_text};

const KINDS: [&str; 3] = ["multi-server", "processor-sharing", "loss"];

/// A pool of `kind`. With `with_max`, some classes have a limit of their own.
fn random_pool(
    rng: &mut Rng,
    kind: &str,
    max_total: Option<u32>,
    with_max: bool,
    rewards: fn(&mut Rng) -> String,
) -> Scenario {
    let classes = rng.random_range(1..=3);
    let mut text = match kind {
        "loss" => link_text(rng, classes, max_total, rewards),
        _ => scenario_text(rng, kind, classes, max_total, rewards),
    };
    for class in 0..classes {
        if with_max && rng.random_bool(0.5) {
            let name = format!("name = 'c{class}'\n");
            text = text.replace(&name, &format!("{name}max = {}\n", rng.random_range(1..4)));
        }
    }
    Scenario::parse(&text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

/// One link, of which a class may take none.
fn link_text(
    rng: &mut Rng,
    classes: usize,
    max_total: Option<u32>,
    rewards: fn(&mut Rng) -> String,
) -> String {
    let limit = max_total.map_or(String::new(), |max| format!("max_total = {max}\n"));
    let capacity = rng.random_range(3..12);
    let mut text =
        format!("[model]\nkind = 'loss'\n{limit}[[link]]\nname = 'l'\ncapacity = {capacity}\n");
    for class in 0..classes {
        let [arrivals, service] = [(); 2].map(|()| f64::from(rng.random_range(3..20)) / 10.0);
        let demand = rng.random_range(u32::from(class == 0)..4);
        text += &format!(
            "[[class]]\nname = 'c{class}'\narrival_rate = {arrivals}\nservice_rate = {service}\ndemand = {{ l = {demand} }}\n{}",
            rewards(rng)
        );
    }
    text
}

/// A reward tied to a state, even of 0, keeps an evaluation off the levels.
fn on_lattice(scenario: &Scenario, policy: &Policy) -> Result<Evaluation, Error> {
    let empty = vec![0; scenario.model().classes()];
    evaluate(scenario.model(), &scenario.rewards().clone().with_state_rate(&empty, 0.0), policy)
}

fn promise(set: impl FnOnce(&mut Promise)) -> Promise {
    let mut promise = Promise::default();
    set(&mut promise);
    promise
}

fn case(path: &str) -> String {
    std::fs::read_to_string(format!("{}/../qr-bench/cases/{path}", env!("CARGO_MANIFEST_DIR")))
        .unwrap()
}
