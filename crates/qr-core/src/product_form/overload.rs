//! Proofs of instability.

use crate::RateFunction;
use crate::model::system::FAR;
use crate::product_form::departure_rate;

/// Up to this many classes every subset is tried; past it, subsets are grown greedily.
const EXHAUSTIVE: usize = 14;

/// Classes that bring at least as much work as can be served, so that they pile up for ever.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Overload {
    /// The classes at fault.
    pub classes: Vec<usize>,
    /// The work they bring over the most that can be served; at least 1.
    pub load: f64,
    /// The station at fault, in a network.
    pub station: Option<String>,
    /// Whether the load is on the groups that serve those classes.
    is_on_groups: bool,
}

impl Overload {
    /// An overload by `classes`.
    pub fn new(classes: Vec<usize>, load: f64) -> Self {
        Self { classes, load, station: None, is_on_groups: false }
    }

    pub(crate) fn of_groups(self) -> Self {
        Self { is_on_groups: true, ..self }
    }

    /// Names the station at fault.
    #[must_use]
    pub fn with_station(self, name: impl Into<String>) -> Self {
        Self { station: Some(name.into()), ..self }
    }

    /// The message, with classes called by `names`.
    pub fn describe(&self, names: &[impl AsRef<str>]) -> String {
        let name = |&class: &usize| class_name(names, class);
        let list = self.classes.iter().map(name).collect::<Vec<_>>().join(", ");
        let subject = if self.classes.len() == 1 {
            format!("class {list} puts")
        } else {
            format!("classes {list} put")
        };
        let place = match (&self.station, self.is_on_groups, self.classes.len()) {
            (Some(name), ..) => &format!("station `{name}`"),
            (_, true, 1) => "the groups that serve it",
            (_, true, _) => "the groups that serve them",
            _ => "the servers",
        };
        let load = (self.load * 1e4).round() / 1e4;
        format!(
            "the system is unstable: {subject} a load of {load} on {place}, and a steady state needs less than 1"
        )
    }

    /// Looks for a set of classes that can all grow together and whose load reaches their rate.
    pub(crate) fn from_rate_function(
        rates: &dyn RateFunction,
        thinning: &[f64],
        contains: &dyn Fn(&[u32]) -> bool,
    ) -> Option<Self> {
        let n = thinning.len();
        let load = |classes: &[usize]| {
            let mut crowd = vec![0; n];
            classes.iter().for_each(|&class| crowd[class] = FAR);
            let offered: f64 =
                classes.iter().map(|&class| rates.loads()[class] * thinning[class]).sum();
            if contains(&crowd) { offered / departure_rate(rates, &crowd) } else { 0.0 }
        };
        let open: Vec<usize> = (0..n).filter(|&class| load(&[class]) > 0.0).collect();
        Self::worst_among(&open, load)
    }

    /// The set of the `open` classes with the highest `load`, if that reaches 1.
    pub(crate) fn worst_among(open: &[usize], load: impl Fn(&[usize]) -> f64) -> Option<Self> {
        let mut worst = Self::new(Vec::new(), 0.0);
        let mut consider = |classes: &[usize]| {
            let load = load(classes);
            if load > worst.load {
                worst = Self::new(classes.to_vec(), load);
            }
            load
        };
        if open.len() <= EXHAUSTIVE {
            for subset in 1..1usize << open.len() {
                let members = open.iter().enumerate().filter(|(bit, _)| subset >> bit & 1 == 1);
                consider(&members.map(|(_, &class)| class).collect::<Vec<_>>());
            }
        } else {
            let mut chosen = Vec::new();
            while chosen.len() < open.len() {
                let extended = open.iter().filter(|class| !chosen.contains(*class)).map(|&class| {
                    let classes = [chosen.as_slice(), &[class]].concat();
                    (consider(&classes), classes)
                });
                chosen = extended.max_by(|a, b| a.0.total_cmp(&b.0))?.1;
            }
        }
        worst.classes.sort_unstable();
        // The slack makes 0.1 + 0.7 against 0.8 count as the load of 1 that was meant.
        (worst.load >= 1.0 - 1e-14).then_some(worst)
    }
}

impl std::fmt::Display for Overload {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.describe(&[""; 0]))
    }
}

/// A class in a message: by its name, or by its number if it has none.
pub fn class_name(names: &[impl AsRef<str>], class: usize) -> String {
    names.get(class).map_or_else(|| class.to_string(), |name| format!("`{}`", name.as_ref()))
}
