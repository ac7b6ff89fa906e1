//! Delays against formulas, stored values, and a tagged chain that shares no code with them.

mod best;
mod cases;
mod metrics;
pub(crate) mod tagged;

use qr_control::Policy;
use qr_control::delay::{Delays, Request, evaluate};
use qr_core::{ProductForm, Promise, Rewards};

fn timed(target_wait: f64, deadline: f64) -> Promise {
    let mut promise = Promise::default();
    (promise.target_wait, promise.deadline) = (Some(target_wait), Some(deadline));
    promise
}

fn delays_of(model: &dyn ProductForm, policy: &Policy, request: &Request) -> Delays {
    evaluate(model, &Rewards::default(), policy, request).unwrap().1
}
