//! The jobs, one to a file.

mod calibrate;
pub(crate) mod caveats;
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

pub use calibrate::{CalibrateOptions, calibrate};
pub use check::{CheckOptions, check};
pub use evaluate::{EvaluateOptions, evaluate};
pub use example::examples;
pub use export::{ExportFormat, ExportOptions, Program, export, export_rule};
pub use fit::{FitOptions, fit};
pub use grid::sweep_values;
pub use inspect::{InspectOptions, inspect};
pub use learn::{LearnOptions, Settings, learn};
pub use log::{LogFormat, LogOptions, LogSource};
pub use merge::merge;
pub use replay::{ReplayOptions, replay};
pub use simulate::{SimulateOptions, simulate};
pub use size::{Forecast, ForecastOptions, SizeOptions, size};
pub use solve::{Rule, SolveOptions, solve};
pub(crate) use solve::{compare, is_promised};
pub use sweep::{SweepOptions, sweep};
