//! The jobs, one to a file.

mod calibrate;
mod check;
pub(crate) mod estimate;
mod evaluate;
pub(crate) mod exact;
mod example;
mod export;
mod fit;
pub(crate) mod grid;
mod inspect;
mod learn;
mod log;
mod merge;
mod replay;
mod simulate;
mod size;
mod solve;
mod sweep;

pub use calibrate::*;
pub use check::*;
pub use evaluate::*;
pub use example::*;
pub use export::*;
pub use fit::*;
pub use grid::sweep_values;
pub use inspect::*;
pub use learn::*;
pub use log::*;
pub use merge::*;
pub use replay::*;
pub use simulate::*;
pub use size::*;
pub use solve::*;
pub use sweep::*;
