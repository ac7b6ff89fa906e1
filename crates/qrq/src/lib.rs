//! Whom should this system let in? One function for each command of `qrq`.
//!
//! Each function takes its options as a struct whose fields are the command's flags, and returns a
//! typed result. A result serialises to the command's JSON, and as an [`Answer`] it gives the
//! command's text, its main table and its HTML page.
//!
//! ```
//! use qrq::{Answer, Scenario, SolveOptions};
//!
//! let centre = Scenario::example("call-centre")?.with("model.servers", "12");
//! let best = qrq::solve(&centre, &SolveOptions::default())?;
//! assert!((best.performance.gain - 42.02625).abs() < 1e-5);
//! assert_eq!(best.policy.admission_probability(&[0, 0], "support")?, 1.0);
//! println!("{}", best.to_json());
//! # Ok::<(), qrq::Error>(())
//! ```
//!
//! The default feature `cli` builds the command. A library user can turn it off.

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod episode;
mod error;
pub mod files;
mod jobs;
mod message;
mod planner;
mod policy;
mod progress;
mod report;
pub mod results;
mod scenario;
mod tabulate;
mod work;

pub use episode::Episode;
pub use error::{Error, ErrorKind, Result};
pub use jobs::{
    CalibrateOptions, CheckOptions, EvaluateOptions, ExportFormat, ExportOptions, FitOptions,
    Forecast, ForecastOptions, InspectOptions, LearnOptions, LogFormat, LogOptions, LogSource,
    Program, ReplayOptions, Rule, Settings, SimulateOptions, SizeOptions, SolveOptions,
    SweepOptions, calibrate, check, evaluate, examples, export, export_rule, fit, inspect, learn,
    merge, replay, simulate, size, solve, sweep, sweep_values,
};
pub use message::Message;
pub use policy::{Policy, PolicySource};
#[doc(hidden)]
pub use progress::Progress;
pub use qr_input::{ClassPaths, Interrupt, Wording, is_interrupted};
pub use report::Answer;
pub use scenario::Scenario;
pub use work::Shard;
