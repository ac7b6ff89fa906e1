//! Reading the files that people write, with errors that point at the fault.

mod document;
mod error;
mod text;

pub use document::{Document, Node, Table};
pub use error::InputError;
pub use text::{closest, decode, hint};
