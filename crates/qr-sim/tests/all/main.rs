//! The tests of this crate, in one program so that it is linked once.

mod chains;
mod episode;
mod facility;
mod overload;
mod periods;
mod replay;
mod search;
#[path = "../../../qr-models/tests/support/mod.rs"]
mod support;

use qr_core::{Customers, Facility, Law, Period, Promise, Resource};

/// Among some thousands of comparisons on 20 runs, 2.7 half-widths is passed by chance about once
/// in 50,000. An interval so wide that anything would agree with it fails too. A gain is a
/// difference of larger terms, so it may be less precise.
#[track_caller]
fn assert_within(found: f64, half_width: f64, expected: f64, what: &str) {
    let widest = 0.1 * expected.abs() + if what.contains("gain") { 0.1 } else { 0.015 };
    assert!(
        half_width <= widest && (found - expected).abs() <= 2.7 * half_width + 1e-9,
        "{what}: {found} ± {half_width} against {expected}"
    );
}

/// Compares one field of an estimate, such as `delays[0].mean_wait`, with its exact value.
#[macro_export]
macro_rules! agrees {
    ($estimate:expr, metrics $(.$field:ident $([$index:expr])?)+, $expected:expr) => {
        $crate::agrees!(@ $estimate.metrics$(.$field$([$index])?)+, $estimate.half_width$(.$field$([$index])?)+, $expected)
    };
    ($estimate:expr, delays[$class:expr].$field:ident $([$index:expr])?, $expected:expr) => {
        $crate::agrees!(@ $estimate.delays[$class].$field$([$index])?, $estimate.delays_half_width[$class].$field$([$index])?, $expected)
    };
    ($estimate:expr, usage[$place:expr].$field:ident, $expected:expr) => {
        $crate::agrees!(@ $estimate.usage[$place].$field, $estimate.usage_half_width[$place].$field, $expected)
    };
    (@ $found:expr, $width:expr, $expected:expr) => {{
        let [found, width, expected]: [Option<f64>; 3] = [$found.into(), $width.into(), $expected.into()];
        assert_eq!(found.is_some(), expected.is_some(), stringify!($found));
        let [found, width, expected] = [found, width, expected].map(Option::unwrap_or_default);
        $crate::assert_within(found, width, expected, stringify!($found));
    }};
}

fn exponential(mean: f64) -> Law {
    Law::Exponential { mean }
}

/// A facility with one period, given each class's arrival rate and law of service.
fn steady(resource: Resource, servers: f64, classes: &[(f64, Law)]) -> Facility {
    let rates: Vec<f64> = classes.iter().map(|class| class.0).collect();
    let classes = classes.iter().map(|class| Customers::new(class.1.clone())).collect();
    Facility::new(resource, classes, vec![Period::new(1.0, servers, rates)])
}

fn promise(target_wait: f64, deadline: f64, late_cost: f64) -> Promise {
    let mut promise = Promise::default();
    (promise.target_wait, promise.deadline) = (Some(target_wait), Some(deadline));
    promise.late_cost = late_cost;
    promise
}
