//! Reading the files that people write, with errors that point at the fault.

mod document;
mod error;
mod interrupt;
mod paths;
mod routes;
#[cfg(feature = "tables")]
pub mod table;
mod text;
mod unit;
mod wording;

pub use document::{Document, Node, Table};
pub use error::InputError;
pub use interrupt::{Interrupt, is_interrupted};
pub use paths::{ClassPaths, unescape, url_path};
#[doc(hidden)]
pub use routes::{HEALTH_CHECKS, MONITORED, Route, Routes};
#[doc(hidden)]
pub use text::quoted;
pub use text::{closest, decode, hint};
#[doc(hidden)]
pub use unit::{TIME_UNITS, time_unit};
pub use wording::Wording;
