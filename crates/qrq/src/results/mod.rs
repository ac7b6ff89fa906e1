//! What the jobs return. Each result serialises to its command's JSON.

mod calibrate;
mod check;
mod evaluate;
mod example;
mod export;
mod fit;
mod inspect;
mod learn;
mod limit;
mod merge;
mod performance;
mod replay;
mod shown;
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
pub use inspect::*;
pub use learn::*;
pub use limit::*;
pub use merge::*;
pub use performance::*;
pub use qr_control::Bounds;
pub use replay::*;
pub(crate) use shown::{Column, Shown};
pub use simulate::*;
pub use size::*;
pub use solve::*;
pub use sweep::*;
