//! A first-come pool under any policy whose law of the level is known.

use crate::Error;
use crate::delay::fate::{Fate, Method, Waits};
use crate::delay::law::{Formula, Law, rounding};
use crate::pool::Levels;
use crate::pool::first_come::FirstCome;

pub(super) struct ByLevel {
    pub(super) queue: FirstCome,
    pub(super) levels: Levels,
}

struct Admissions<'a> {
    queue: FirstCome,
    /// The fraction of arrivals that find each level and are admitted.
    admitted: &'a [f64],
    omitted: f64,
}

impl Method for ByLevel {
    fn fate(&self, class: usize) -> Box<dyn Fate + '_> {
        let (admitted, omitted) = (self.levels.admitted(class), self.levels.omitted());
        Box::new(Admissions { queue: self.queue, admitted, omitted })
    }
}

impl Admissions<'_> {
    /// The mean over arrivals of a function of the level found.
    fn mean(&self, value: impl Fn(u32) -> f64) -> f64 {
        (0..).zip(self.admitted).map(|(level, admitted)| admitted * value(level)).sum()
    }

    /// The law of an event that happens to all who are served, from its chances by level.
    fn law(&self, within: fn(FirstCome, f64, usize) -> Vec<f64>) -> Box<dyn Law + '_> {
        let completes = |level| self.queue.completes(level);
        Box::new(Formula(self.mean(completes), move |time| {
            let within = within(self.queue, time, self.admitted.len());
            self.mean(|level| completes(level) - within[level as usize])
        }))
    }
}

impl Fate for Admissions<'_> {
    fn waits(&self) -> Option<Waits> {
        Some(Waits {
            admitted: self.mean(|_| 1.0),
            delayed: self.mean(|level| f64::from(level >= self.queue.servers)),
            time: self.mean(|level| self.queue.mean_wait(level)),
        })
    }

    fn start(&self) -> Box<dyn Law + '_> {
        self.law(FirstCome::starts_within)
    }

    fn stay(&self) -> Result<Box<dyn Law + '_>, Error> {
        Ok(self.law(FirstCome::completes_within))
    }

    fn error(&self) -> f64 {
        2.0 * self.omitted + rounding(self.admitted.len())
    }
}
