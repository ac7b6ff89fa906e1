//! The tests of this crate, in one program so that it is linked once.

mod best;
mod closed_forms;
mod delay;
mod gradient;
mod groups;
mod hard;
mod hard_cases;
mod limits;
mod optimal;
mod policies;
mod pool;
mod speed;
#[path = "../../../qr-models/tests/support/mod.rs"]
mod support;
mod theorems;
mod usage;
