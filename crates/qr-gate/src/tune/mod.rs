//! A gate that finds its own rule.
//!
//! | file | does | runs |
//! |---|---|---|
//! | `observer.rs` | counts arrivals, time and completions by level, in windows | under the gate's lock |
//! | `rates.rs`, `speed.rs`, `stays.rs` | estimate the arrivals, the speed, and the chance of being on time | in a plan |
//! | `quickest.rs`, `change.rs` | bound the stay of a request alone, and notice a new capacity | in a plan |
//! | `clumps.rs` | notices completions that an event loop reports together | in a plan |
//! | `solve.rs` | finds the best thresholds for those | in a plan |
//! | `planner.rs` | takes these steps in turn, forgets, and guards the answer | in a plan |

mod bands;
mod change;
mod clumps;
mod explanation;
mod observer;
mod planner;
mod quickest;
mod rates;
mod settings;
mod solve;
mod speed;
mod stays;
mod worth;

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::Rule;
pub use explanation::{ClassEstimates, Estimates, Explanation};
use observer::Window;
pub(crate) use observer::{Entry, Observer};
use planner::{Failure, Planner};
pub use settings::Tuning;

/// The part of a tuning gate that lies outside its lock.
#[derive(Debug)]
pub(crate) struct Tuner {
    tuning: Tuning,
    planner: Planner,
    /// The window that the observer is not filling.
    window: Window,
    /// The thresholds in force, unless the first rule still is.
    below: Option<Vec<u32>>,
    plans: u64,
    failed_plans: u64,
}

impl Tuner {
    pub(crate) fn new(tuning: Tuning) -> (Self, Observer) {
        let (classes, ceiling) = (tuning.worths.len(), tuning.ceiling);
        let planner = Planner::new(&tuning.worths, tuning.floor, ceiling);
        let window = Window::new(classes, ceiling);
        let tuner = Self { tuning, planner, window, below: None, plans: 0, failed_plans: 0 };
        (tuner, Observer::new(classes, ceiling))
    }

    /// Takes what the observer has counted.
    pub(crate) fn collect(&mut self, observer: &mut Observer) {
        observer.close(&mut self.window, self.planner.limits());
    }

    /// Plans from what was collected, and returns the rule if it has changed.
    pub(crate) fn plan(&mut self) -> Option<Rule> {
        let planned = catch_unwind(AssertUnwindSafe(|| self.planner.plan(&mut self.window)));
        self.window.clear();
        let planned = planned.unwrap_or_else(|_| {
            let Tuning { worths, floor, ceiling, .. } = &self.tuning;
            self.planner = Planner::new(worths, *floor, *ceiling);
            Err(Failure)
        });
        self.failed_plans += u64::from(planned.is_err());
        let below = planned.ok()??;
        self.plans += 1;
        let is_new = self.below.as_ref() != Some(&below);
        is_new.then(|| Rule::below(&self.tuning.classes, self.below.insert(below)))
    }

    pub(crate) fn explain(&self) -> Explanation {
        Explanation {
            rule: self.tuning.policy_file(self.below.as_deref()),
            estimates: self.planner.estimates(self.tuning.classes.names()),
            plans: self.plans,
            failed_plans: self.failed_plans,
            stuck: self.window.stuck,
        }
    }
}
