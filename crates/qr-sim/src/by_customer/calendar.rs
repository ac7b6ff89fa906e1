//! Who is next at the door: a new customer, or one who comes back.

use super::agenda::Agenda;
use super::customer::{Attempt, Fate};

/// Where customers come from. Any iterator over attempts is a source to which nobody returns.
pub(crate) trait Source {
    /// The next new customer, in order of arrival.
    fn next_attempt(&mut self) -> Option<Attempt>;

    /// The next attempt of a customer who has just met this `fate`, if it makes one.
    #[inline]
    fn comes_back(&mut self, _fate: &Fate) -> Option<Attempt> {
        None
    }
}

impl<I: Iterator<Item = Attempt>> Source for I {
    #[inline]
    fn next_attempt(&mut self) -> Option<Attempt> {
        self.next()
    }
}

/// The attempts to come.
#[derive(Clone, Debug)]
pub(super) struct Calendar<S> {
    source: S,
    /// The next new customer. Drawn one turn early, its arithmetic overlaps the engine's work.
    fresh: Option<Attempt>,
    returning: Agenda<Attempt>,
}

impl<S: Source> Calendar<S> {
    pub(super) fn new(mut source: S) -> Self {
        Self { fresh: source.next_attempt(), source, returning: Agenda::default() }
    }

    #[inline]
    fn next_fresh_time(&self) -> f64 {
        self.fresh.as_ref().map_or(f64::INFINITY, |fresh| fresh.customer.arrival)
    }

    /// When the next attempt is made; infinite if there is none.
    #[inline]
    pub(super) fn next_time(&self) -> f64 {
        let (fresh, returning) = (self.next_fresh_time(), self.returning.next_time());
        if returning < fresh { returning } else { fresh }
    }

    /// Those who have yet to come back.
    pub(super) fn returning(&self) -> &Agenda<Attempt> {
        &self.returning
    }

    /// Takes the next attempt. In a tie, a new customer goes first.
    #[inline]
    pub(super) fn pop(&mut self) -> Option<Attempt> {
        if self.returning.next_time() < self.next_fresh_time() {
            return self.returning.pop();
        }
        std::mem::replace(&mut self.fresh, self.source.next_attempt())
    }

    /// Books the return of a customer who has met this `fate`, and gives its time, if it returns.
    #[inline]
    pub(super) fn book_return(&mut self, fate: &Fate) -> Option<f64> {
        let attempt = self.source.comes_back(fate)?;
        self.returning.push(attempt.customer.arrival, attempt);
        Some(attempt.customer.arrival)
    }
}
