//! The stationary measure, summed over the microstates of each macrostate.

use crate::check::product_measure;
use crate::validate::require_length;
use crate::{Chain, Error, Event, FerrersSet, QueueingSystem, RateFunction, Weight};

/// The states weighed between two looks for an interrupt.
const CHECK_EVERY: usize = 4_096;

/// One number for each macrostate and class, allocated only once an entry leaves the default.
#[derive(Clone, Debug, PartialEq)]
struct Column {
    default: f64,
    values: Vec<f64>,
}

impl Column {
    fn filled(default: f64) -> Self {
        Self { default, values: Vec::new() }
    }

    #[inline]
    fn get(&self, cell: usize) -> f64 {
        self.values.get(cell).copied().unwrap_or(self.default)
    }

    #[inline]
    fn set(&mut self, cell: usize, cells: usize, value: f64) {
        if value != self.get(cell) {
            self.values.resize(cells, self.default);
            self.values[cell] = value;
        }
    }
}

/// The weight `w(x)` of each state of a [`FerrersSet`], with `w(0) = 1`, and what becomes of
/// customers there. None of it depends on the balanced policy in force.
#[derive(Clone, Debug, PartialEq)]
pub struct Measure {
    classes: usize,
    weights: Vec<Weight>,
    abandonment: Column,
    matched: Column,
    joining: Column,
}

impl Measure {
    /// The measure of a system where every arrival can join and every departure is a completion.
    pub fn new(space: &FerrersSet, weights: Vec<Weight>) -> Result<Self, Error> {
        require_length("the list of weights", weights.len(), space.len())?;
        let (abandonment, matched, joining) =
            (Column::filled(0.0), Column::filled(0.0), Column::filled(1.0));
        Ok(Self { classes: space.classes(), weights, abandonment, matched, joining })
    }

    /// Runs the order-independent recursion, in time linear in the number of macrostates.
    ///
    /// # Errors
    /// [`Error::RateFunction`] if the rate is not positive and non-decreasing on `space`.
    pub fn from_rate_function(space: &FerrersSet, rates: &dyn RateFunction) -> Result<Self, Error> {
        require_length("the list of loads", rates.loads().len(), space.classes())?;
        let loads: Vec<Weight> = rates.loads().iter().map(|&load| load.into()).collect();
        let mut measure = Self::new(space, vec![Weight::ONE; space.len()])?;
        let cells = space.len() * space.classes();
        let mut totals = vec![0.0; space.len()];
        let least_rise = if rates.curve().is_some() { 0.0 } else { 1.0 - 1e-12 };
        for (index, x) in space.states().enumerate().skip(1) {
            if index.is_multiple_of(CHECK_EVERY) {
                crate::checkpoint()?;
            }
            let mut rate = rates.service_rate(x);
            for class in 0..x.len() {
                let (cell, abandonment) =
                    (index * x.len() + class, rates.abandonment_rate(x, class));
                rate += abandonment;
                measure.abandonment.set(cell, cells, abandonment);
                measure.matched.set(cell, cells, f64::from(rates.matches_on_arrival(x, class)));
            }
            let mut inflow = Weight::ZERO;
            for (class, below) in space.lower_neighbours(index) {
                if !(rate > 0.0 && rate.is_finite() && rate >= totals[below] * least_rise) {
                    let (rate_below, below) = (totals[below], space.state(below).to_vec());
                    return Err(Error::RateFunction { state: x.to_vec(), rate, below, rate_below });
                }
                inflow += measure.weights[below] * loads[class];
            }
            totals[index] = rate;
            measure.weights[index] = inflow / rate;
        }
        Ok(measure)
    }

    /// Derives the measure from the dynamics alone, by visiting every microstate of `space`.
    ///
    /// # Errors
    /// [`Error::Violation`] if the system is not quasi-reversible.
    pub fn from_dynamics(space: &FerrersSet, system: &dyn QueueingSystem) -> Result<Self, Error> {
        let (n, cells) = (space.classes(), space.len() * space.classes());
        let chain = Chain::within(system, space)?;
        let micro = product_measure(&chain)?;
        let mut measure = Self::new(space, vec![Weight::ZERO; space.len()])?;
        let homes: Vec<usize> =
            (0..chain.len()).filter_map(|s| space.index_of(chain.counts(s))).collect();
        for (&home, &weight) in homes.iter().zip(&micro) {
            measure.weights[home] += weight;
        }
        if let Some(index) = measure.weights.iter().position(|weight| !weight.is_positive()) {
            return Err(Error::Violation(crate::Violation::MacrostateMissing {
                counts: space.state(index).to_vec(),
            }));
        }
        // Arrivals that leave `space` are not in the chain, so ask the system itself.
        let [mut abandonment, mut matched, mut joining] = [(); 3].map(|()| vec![0.0; cells]);
        let mut transitions = Vec::new();
        for (s, &home) in homes.iter().enumerate() {
            transitions.clear();
            system.transitions(chain.microstate(s), &mut transitions);
            let share = micro[s].over(measure.weights[home]);
            for transition in &transitions {
                let (flow, offered) = (share * transition.rate, system.arrival_rates());
                match transition.event {
                    Event::Abandonment(class) => abandonment[home * n + class] += flow,
                    Event::Arrival(class) => joining[home * n + class] += flow / offered[class],
                    Event::Match { arriving, .. } => {
                        matched[home * n + arriving] += flow / offered[arriving]
                    }
                    _ => {}
                }
            }
        }
        let tidy = |fraction: f64| if (fraction - 1.0).abs() < 1e-13 { 1.0 } else { fraction };
        for cell in 0..cells {
            let (matched, joining) = (tidy(matched[cell]), joining[cell]);
            measure.abandonment.set(cell, cells, abandonment[cell]);
            measure.matched.set(cell, cells, matched);
            measure.joining.set(
                cell,
                cells,
                if matched < 1.0 { tidy(joining / (1.0 - matched)) } else { 1.0 },
            );
        }
        Ok(measure)
    }

    /// Sets the mean abandonment rate for each state number and class.
    #[must_use]
    pub fn with_abandonment(mut self, rate: impl Fn(usize, usize) -> f64) -> Self {
        Self::fill(&mut self.abandonment, self.weights.len(), self.classes, rate);
        self
    }

    /// Sets the fraction of arrivals matched at once, for each state number and class.
    #[must_use]
    pub fn with_matches(mut self, fraction: impl Fn(usize, usize) -> f64) -> Self {
        Self::fill(&mut self.matched, self.weights.len(), self.classes, fraction);
        self
    }

    /// Sets the fraction of the unmatched arrivals that join, given room and permission, for each
    /// state number and class.
    #[must_use]
    pub fn with_joining(mut self, fraction: impl Fn(usize, usize) -> f64) -> Self {
        Self::fill(&mut self.joining, self.weights.len(), self.classes, fraction);
        self
    }

    fn fill(
        column: &mut Column,
        states: usize,
        classes: usize,
        value: impl Fn(usize, usize) -> f64,
    ) {
        for cell in 0..states * classes {
            column.set(cell, states * classes, value(cell / classes, cell % classes));
        }
    }

    /// The weights, by state number.
    #[inline]
    pub fn weights(&self) -> &[Weight] {
        &self.weights
    }

    /// The mean rate at which `class` abandons in a state.
    #[inline]
    pub fn abandonment_rate(&self, index: usize, class: usize) -> f64 {
        self.abandonment.get(index * self.classes + class)
    }

    /// The fraction of the arrivals of `class` that are matched at once in a state.
    #[inline]
    pub fn matched_fraction(&self, index: usize, class: usize) -> f64 {
        self.matched.get(index * self.classes + class)
    }

    /// The fraction of the arrivals of `class` that join in a state, given room and permission.
    #[inline]
    pub fn joining_fraction(&self, index: usize, class: usize) -> f64 {
        (1.0 - self.matched_fraction(index, class)) * self.joining.get(index * self.classes + class)
    }
}
