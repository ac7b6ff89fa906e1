//! The chain seen through the counting function.

use crate::check::{TOLERANCE, macrostates, product_measure};
use crate::{Chain, Error, Event, FerrersSet, Violation, Weight};

/// The paper's aggregated chain `Q*`: the macrostates, with the mean stationary rates between them.
///
/// It is reversible whenever the system is quasi-reversible, which
/// [`check_kolmogorov`](Self::check_kolmogorov) confirms or refutes.
#[derive(Clone, Debug)]
pub struct ReversibleChain {
    space: FerrersSet,
    weights: Vec<Weight>,
    up: Vec<f64>,
    down: Vec<f64>,
}

impl ReversibleChain {
    /// Aggregates a chain whose macrostates form a Ferrers set. A chain that is not
    /// quasi-reversible must be small enough for elimination.
    pub fn aggregate(chain: &Chain) -> Result<Self, Error> {
        let space = macrostates(chain)?;
        let measure = product_measure(chain).or_else(|error| match error {
            Error::Violation(Violation::PartialBalance { .. }) => chain.eliminate()?.ok_or(error),
            other => Err(other),
        })?;
        let n = space.classes();
        let homes: Vec<usize> =
            (0..chain.len()).filter_map(|state| space.index_of(chain.counts(state))).collect();
        let mut weights = vec![Weight::ZERO; space.len()];
        homes.iter().zip(&measure).for_each(|(&home, &weight)| weights[home] += weight);
        let (mut up, mut down) = (vec![0.0; space.len() * n], vec![0.0; space.len() * n]);
        for (state, &home) in homes.iter().enumerate() {
            let share = measure[state].over(weights[home]);
            for (event, rate, _) in chain.transitions(state) {
                if let Event::Arrival(class) = event {
                    up[home * n + class] += share * rate;
                } else if let Some(class) = event.departing() {
                    down[home * n + class] += share * rate;
                }
            }
        }
        Ok(Self { space, weights, up, down })
    }

    /// The macrostates.
    pub fn space(&self) -> &FerrersSet {
        &self.space
    }

    /// The stationary measure `Π*`, by state number, with `Π*(0) = 1`.
    pub fn weights(&self) -> &[Weight] {
        &self.weights
    }

    /// The rate `q*(x, x + e_class)`, where `x` is the state numbered `index`.
    pub fn arrival_rate(&self, index: usize, class: usize) -> f64 {
        self.up[index * self.space.classes() + class]
    }

    /// The rate `q*(x, x − e_class)`, where `x` is the state numbered `index`.
    pub fn departure_rate(&self, index: usize, class: usize) -> f64 {
        self.down[index * self.space.classes() + class]
    }

    /// Kolmogorov's criterion: round any cycle, the product of the rates is the same both ways.
    /// Unit squares generate every cycle of a Ferrers set, so only they are tried.
    ///
    /// # Errors
    /// [`Violation::Circulation`] names a square at fault.
    pub fn check_kolmogorov(&self) -> Result<(), Error> {
        for top in 0..self.space.len() {
            for (i, without_i) in self.space.lower_neighbours(top) {
                for (j, without_j) in self.space.lower_neighbours(top).filter(|&(j, _)| j > i) {
                    let Some(bottom) = self.space.below(without_i, j) else { continue };
                    let round = |first, after_first, second, after_second| {
                        self.arrival_rate(bottom, first)
                            * self.arrival_rate(after_first, second)
                            * self.departure_rate(top, first)
                            * self.departure_rate(after_second, second)
                    };
                    let (one_way, other_way) =
                        (round(i, without_j, j, without_i), round(j, without_i, i, without_j));
                    if (one_way - other_way).abs() > TOLERANCE * one_way.max(other_way) {
                        let counts = self.space.state(bottom).to_vec();
                        return Err(Error::Violation(Violation::Circulation {
                            counts,
                            classes: [i, j],
                            ratio: one_way / other_way,
                        }));
                    }
                }
            }
        }
        Ok(())
    }
}
