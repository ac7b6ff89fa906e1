//! The tests of this crate, in one program so that it is linked once.

mod facility;
mod product_form;
mod scenario;
#[path = "../support/mod.rs"]
mod support;
