//! First-come, first-matched markets.

use qr_core::{Change, Event, QueueingSystem, RateFunction, Transition};

use crate::layout::{own_rate_function, word_microstates};
use crate::{Error, error};

/// An arrival leaves at once with the oldest compatible item, or else may wait. A policy decides
/// only who may wait.
#[derive(Clone, Debug)]
pub struct Matching {
    arrival_rates: Vec<f64>,
    abandonment_rates: Vec<f64>,
    /// The classes compatible with each class, sorted.
    partners: Vec<Vec<usize>>,
}

impl Matching {
    /// A market where the two classes of each pair match. A class may be paired with itself.
    pub fn new(
        arrival_rates: impl Into<Vec<f64>>,
        pairs: &[(usize, usize)],
    ) -> Result<Self, Error> {
        let arrival_rates = arrival_rates.into();
        let patient = vec![0.0; arrival_rates.len()];
        Self::new_with_abandonment(arrival_rates, pairs, patient)
    }

    /// As [`new`](Self::new), with each waiting item abandoning at its class's rate.
    pub fn new_with_abandonment(
        arrival_rates: impl Into<Vec<f64>>,
        pairs: &[(usize, usize)],
        abandonment_rates: impl Into<Vec<f64>>,
    ) -> Result<Self, Error> {
        let arrival_rates = error::arrival_rates(arrival_rates)?;
        let abandonment_rates = error::abandonment_rates(abandonment_rates, arrival_rates.len())?;
        let mut partners = vec![Vec::new(); arrival_rates.len()];
        for &(a, b) in pairs {
            error::require_index("a class", a.max(b), arrival_rates.len())?;
            partners[a].push(b);
            partners[b].push(a);
        }
        for (class, partners) in partners.iter_mut().enumerate() {
            partners.sort_unstable();
            partners.dedup();
            if partners.is_empty() && abandonment_rates[class] == 0.0 {
                return Err(Error::NeverLeaves { class });
            }
        }
        Ok(Self { arrival_rates, abandonment_rates, partners })
    }
}

impl QueueingSystem for Matching {
    word_microstates!();

    fn transitions(&self, word: &[u32], out: &mut Vec<Transition>) {
        for (arriving, (partners, &rate)) in
            self.partners.iter().zip(&self.arrival_rates).enumerate()
        {
            out.push(
                match word
                    .iter()
                    .position(|&class| partners.binary_search(&(class as usize)).is_ok())
                {
                    Some(oldest) => Transition::new(
                        Event::Match { arriving, waiting: word[oldest] as usize },
                        rate,
                        Change::Remove(oldest),
                    ),
                    None => Transition::new(
                        Event::Arrival(arriving),
                        rate,
                        Change::Push(arriving as u32),
                    ),
                },
            );
        }
        for (position, class) in word.iter().map(|&class| class as usize).enumerate() {
            out.push(Transition::new(
                Event::Abandonment(class),
                self.abandonment_rates[class],
                Change::Remove(position),
            ));
        }
    }

    /// No two items that wait are compatible.
    fn contains(&self, counts: &[u32]) -> bool {
        let alone = |class: usize| {
            self.partners[class].iter().all(|&other| counts[other] <= u32::from(other == class))
        };
        (0..counts.len()).all(|class| counts[class] == 0 || alone(class))
    }
}

impl RateFunction for Matching {
    fn loads(&self) -> &[f64] {
        &self.arrival_rates
    }

    fn service_rate(&self, counts: &[u32]) -> f64 {
        (0..counts.len())
            .filter(|&class| self.matches_on_arrival(counts, class))
            .map(|class| self.arrival_rates[class])
            .sum()
    }

    fn abandonment_rate(&self, counts: &[u32], class: usize) -> f64 {
        self.abandonment_rates[class] * f64::from(counts[class])
    }

    fn matches_on_arrival(&self, counts: &[u32], class: usize) -> bool {
        self.partners[class].iter().any(|&partner| counts[partner] > 0)
    }
}

own_rate_function!(Matching);
