//! Reading the files that people write, with errors that point at the fault.

mod document;
mod error;
mod interrupt;
mod paths;
#[cfg(feature = "tables")]
pub mod table;
mod text;
mod wording;

pub use document::{Document, Node, Table};
pub use error::InputError;
pub use interrupt::{Interrupt, is_interrupted};
pub use paths::{ClassPaths, unescape, url_path};
pub use text::{closest, decode, hint};
pub use wording::Wording;
