//! The microstate chain of a finite system, in sparse form.

mod build;
mod gth;
mod krylov;
pub(crate) mod poisson;

use crate::model::system::{is_bounded, total};
use crate::validate::require_length;
use crate::{Error, Event, FerrersSet, Microstates, QueueingSystem, Weight};

/// The most microstates in a [`Chain`].
pub const MAX_MICROSTATES: usize = 10_000_000;

#[derive(Clone, Copy, Debug)]
struct Edge {
    target: u32,
    /// Index into `Chain::kinds`; few distinct pairs of event and rate occur.
    kind: u32,
}

#[derive(Clone, Copy, Debug)]
struct Kind {
    rate: f64,
    /// The class that joins, for an arrival.
    class: usize,
    event: Event,
}

/// Where a state's departures, internal transitions and arrivals start and end in `Chain::edges`.
#[derive(Clone, Copy, Debug)]
struct Row {
    down: u32,
    side: u32,
    up: u32,
    end: u32,
}

/// The microstates that can be reached from the empty one, and the transitions between them.
///
/// States are numbered by increasing number of customers, so the empty state is 0. An *admission
/// table* for a chain lists, state after state, the admission probability of each class.
#[derive(Clone, Debug)]
pub struct Chain {
    arrival_rates: Vec<f64>,
    microstates: Microstates,
    counts: Vec<u32>,
    rows: Vec<Row>,
    edges: Vec<Edge>,
    kinds: Vec<Kind>,
    /// The first state with each number of customers, then the number of states.
    levels: Vec<usize>,
}

impl Chain {
    /// The chain of a finite system.
    ///
    /// # Errors
    /// [`Error::Unbounded`], [`Error::TooLarge`] past [`MAX_MICROSTATES`], or
    /// [`Error::Transition`] if an event disagrees with the counting function.
    pub fn new(system: &dyn QueueingSystem) -> Result<Self, Error> {
        if !is_bounded(system.classes(), |x| system.contains(x)) {
            return Err(Error::Unbounded);
        }
        if system.microstates_in(&vec![0; system.classes()]).is_some() {
            refuse_if_too_large(
                system,
                &FerrersSet::new(system.classes(), |x| system.contains(x))?,
            )?;
        }
        Self::reachable(system, |_, _, _| true)
    }

    /// The chain of a system kept within `space`.
    pub fn within(system: &dyn QueueingSystem, space: &FerrersSet) -> Result<Self, Error> {
        require_length("a state of the space", space.classes(), system.classes())?;
        refuse_if_too_large(system, space)?;
        Self::reachable(system, |_, counts, class| {
            let mut next = counts.to_vec();
            next[class] += 1;
            space.contains(&next)
        })
    }

    /// The chain of a system that takes only the arrivals for which
    /// `may_join(microstate, macrostate, class)` holds.
    pub fn reachable(
        system: &dyn QueueingSystem,
        may_join: impl Fn(&[u32], &[u32], usize) -> bool,
    ) -> Result<Self, Error> {
        build::explore(system, may_join)
    }

    /// The number of microstates, at least 1.
    #[inline]
    #[expect(clippy::len_without_is_empty, reason = "a chain always holds the empty state")]
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// The number of classes.
    #[inline]
    pub fn classes(&self) -> usize {
        self.arrival_rates.len()
    }

    /// The arrival rate that each class offers.
    pub fn arrival_rates(&self) -> &[f64] {
        &self.arrival_rates
    }

    /// The microstate numbered `state`.
    #[inline]
    pub fn microstate(&self, state: usize) -> &[u32] {
        self.microstates.state(state)
    }

    /// The macrostate of the microstate numbered `state`.
    #[inline]
    pub fn counts(&self, state: usize) -> &[u32] {
        &self.counts[state * self.classes()..][..self.classes()]
    }

    /// The event, rate and target of each transition out of `state`.
    #[inline]
    pub fn transitions(&self, state: usize) -> impl Iterator<Item = (Event, f64, usize)> {
        let Row { down, end, .. } = self.rows[state];
        self.span(down, end).map(|(kind, target)| (kind.event, kind.rate, target))
    }

    #[inline]
    fn span(&self, from: u32, to: u32) -> impl Iterator<Item = (&Kind, usize)> {
        self.edges[from as usize..to as usize]
            .iter()
            .map(|edge| (&self.kinds[edge.kind as usize], edge.target as usize))
    }

    /// The rate and target of each transition out of `state` under an admission table.
    #[inline]
    fn controlled(&self, state: usize, admission: &[f64]) -> impl Iterator<Item = (f64, usize)> {
        let Row { down, up, .. } = self.rows[state];
        self.span(down, up)
            .map(|(kind, target)| (kind.rate, target))
            .chain(self.admitted(state, admission))
    }

    #[inline]
    fn admitted(&self, state: usize, admission: &[f64]) -> impl Iterator<Item = (f64, usize)> {
        let (Row { up, end, .. }, first) = (self.rows[state], state * self.classes());
        self.span(up, end)
            .map(move |(kind, target)| (kind.rate * admission[first + kind.class], target))
    }

    pub(crate) fn levels(&self) -> impl DoubleEndedIterator<Item = std::ops::Range<usize>> {
        self.levels.windows(2).map(|pair| pair[0]..pair[1])
    }

    fn level_of(&self, state: usize) -> u64 {
        total(self.counts(state))
    }

    /// The stationary distribution when everyone is admitted.
    pub fn stationary_distribution(&self) -> Result<Vec<f64>, Error> {
        self.stationary_distribution_under(&vec![1.0; self.counts.len()])
    }

    /// The stationary distribution under an admission table. It does not use the product form.
    ///
    /// Small or narrow chains are solved by GTH elimination, which gives every probability to
    /// full relative precision. Others are solved iteratively, to about 1e-13 absolute.
    pub fn stationary_distribution_under(&self, admission: &[f64]) -> Result<Vec<f64>, Error> {
        require_length("the admission table", admission.len(), self.counts.len())?;
        crate::validate::require_non_negative("an admission probability", admission)?;
        crate::check::check_empties(self)?;
        let Some(weights) = gth::solve(self, admission)? else {
            return poisson::Poisson::new(self, admission).stationary_distribution();
        };
        let sum: Weight = weights.iter().copied().sum();
        Ok(weights.iter().map(|weight| weight.over(sum)).collect())
    }

    /// The stationary measure by elimination, if that is affordable.
    pub(crate) fn eliminate(&self) -> Result<Option<Vec<Weight>>, Error> {
        gth::solve(self, &vec![1.0; self.counts.len()])
    }
}

fn refuse_if_too_large(system: &dyn QueueingSystem, space: &FerrersSet) -> Result<(), Error> {
    let mut microstates = 0.0;
    for x in space.states() {
        microstates += system.microstates_in(x).unwrap_or(1.0);
        if microstates > MAX_MICROSTATES as f64 {
            return Err(Error::too_large("microstates", MAX_MICROSTATES));
        }
    }
    Ok(())
}
