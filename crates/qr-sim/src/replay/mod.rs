//! From a log to a system: its own customers run again, or a model that matches it.
//!
//! | to | use |
//! |---|---|
//! | measure what happened | [`History`] |
//! | find the speed, the timeouts and the retries | [`Findings`] |
//! | run the same customers under another policy or staffing, or tune a rule on them | [`Replay`] |
//! | fit a [`Facility`](qr_core::Facility) | [`Calibration`] |
//!
//! ```
//! use qr_log::{LogFormat, Records, infer::Timeline};
//! use qr_sim::replay::{Change, History, Replay};
//!
//! // The second customer waited for the only server. With two, it would not have.
//! let log = "arrival,wait,service\n0,0,5\n1,4,2\n9,0,1\n";
//! let records = Records::read(std::io::Cursor::new(log), &LogFormat::default())?;
//! let (timeline, rewards) = (Timeline::new(&records, None, None)?, qr_core::Rewards::default());
//! let replay = Replay::new(History::new(&records, &timeline, &rewards))?;
//! let rerun = replay.run(&Change::default().with_added_servers(1.0))?;
//! assert_eq!(rerun.observed.overall.mean_wait, Some(4.0 / 3.0));
//! assert_eq!(rerun.replayed.overall.mean_wait, Some(0.0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod calibration;
mod callers;
mod congestion;
pub(crate) mod findings;
mod history;
mod laws;
mod measured;
pub(crate) mod rerun;
mod staff;
mod stage;
mod system;
mod tuning;

pub use calibration::{Calibration, FittedClass, FittedPeriod};
pub use congestion::Scaling;
pub use findings::Findings;
pub use history::History;
pub use measured::Measured;
pub use rerun::{Replay, Rerun};
pub use system::Change;
