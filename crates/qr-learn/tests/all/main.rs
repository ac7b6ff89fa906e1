//! The tests of this crate, in one program so that it is linked once.

mod agents;
mod fit;
mod log;
mod plug_in;
mod simulate;
#[path = "../../../qr-models/tests/support/mod.rs"]
mod support;

use qr_models::{Example, Scenario};

fn example(name: &str) -> Scenario {
    Scenario::parse(Example::named(name).unwrap().text()).unwrap()
}

/// Spare servers switch on as the queue grows, which no sum of the learner's features describes.
fn stepped() -> Scenario {
    Scenario::parse(include_str!("../../../qr-bench/cases/stepped.toml")).unwrap()
}
