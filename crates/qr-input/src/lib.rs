//! Reading the files that people write, with errors that point at the fault.

mod document;
mod error;
mod interrupt;
#[cfg(feature = "tables")]
pub mod table;
mod text;
mod wording;

pub use document::{Document, Node, Table};
pub use error::InputError;
pub use interrupt::{Interrupt, is_interrupted};
pub use text::{closest, decode, hint};
pub use wording::Wording;
