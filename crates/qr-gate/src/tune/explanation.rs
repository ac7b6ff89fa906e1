//! What a tuning gate says of itself.

use super::speed::Speed;

/// The rule that a tuning gate has in force, and what that rests on.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Explanation {
    /// The rule, as a policy file that any gate loads.
    pub rule: String,
    /// The model behind it; `None` while the gate keeps its first rule.
    pub estimates: Option<Estimates>,
    /// The plans that were made.
    pub plans: u64,
    /// Those that failed, and left the last rule in force.
    pub failed_plans: u64,
    /// The requests that have been in flight for so long that they take up no room.
    pub stuck: u32,
}

/// A tuning gate's model of its service. These are estimates from recent requests, with no bounds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimates {
    /// Numbers in flight and their total speed, where a request that is alone has the speed 1.
    pub speed: Vec<(u32, f64)>,
    /// The fewest and the most in flight that recent completions show. Outside them the speed is a
    /// guess. If they are all past its knee, so is the scale of the speed and of the work.
    pub levels: [u32; 2],
    /// The completions behind the speed, of which the older count for less.
    pub completions: f64,
    /// The offered work over the peak speed.
    pub load: f64,
    /// The classes, in the order of the rewards file.
    pub classes: Vec<ClassEstimates>,
}

/// What a tuning gate has learned of one class.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ClassEstimates {
    /// The class.
    pub name: String,
    /// Its tries a second, with retries and those that are refused.
    pub arrival_rate: f64,
    /// The mean seconds that a request would stay if it were alone.
    pub mean_work: f64,
}

impl Estimates {
    pub(super) fn new(
        speed: &Speed,
        classes: Vec<ClassEstimates>,
        completions: f64,
        levels: [u32; 2],
    ) -> Self {
        let peak = (0..=speed.reach()).map(|level| speed.total(level)).fold(0.0, f64::max);
        let offered: f64 = classes.iter().map(|class| class.arrival_rate * class.mean_work).sum();
        let shown = std::iter::successors(Some(1), |level| Some(level + 1 + level / 4));
        let shown = shown.take_while(|&level| level < speed.reach()).chain([speed.reach()]);
        let speed = shown.map(|level| (level as u32, speed.total(level))).collect();
        Self { speed, levels, completions, load: offered / peak, classes }
    }
}
