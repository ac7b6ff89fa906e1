//! Which customer a change of microstate concerns.
//!
//! In a word, the position tells. Where the microstate only counts customers, all those at one
//! entry are alike, and one is taken at random: that is processor sharing.

use qr_core::Change;

use crate::by_customer::customer::Customer;

/// A customer in a Markov chain.
#[derive(Clone, Copy, Debug)]
pub(super) struct Visitor {
    pub(super) customer: Customer,
    /// How long it waited for service, if that has started.
    pub(super) start: Option<f64>,
}

#[derive(Clone, Debug)]
pub(super) enum Roster {
    /// In order of arrival.
    Word(Vec<Visitor>),
    /// By the entry of the microstate that counts them.
    Counted(Vec<Vec<Visitor>>),
}

impl Roster {
    /// The roster of a system whose empty microstate is `empty`.
    pub(super) fn new(empty: &[u32]) -> Self {
        match empty.len() {
            0 => Self::Word(Vec::new()),
            entries => Self::Counted(vec![Vec::new(); entries]),
        }
    }

    #[inline]
    pub(super) fn add(&mut self, customer: Customer, change: &Change) {
        match self {
            Self::Word(word) => word.push(Visitor { customer, start: None }),
            Self::Counted(entries) => {
                let entry = match *change {
                    Change::Increment(entry) if entry < entries.len() => entry,
                    _ => 0,
                };
                entries[entry].push(Visitor { customer, start: Some(0.0) });
            }
        }
    }

    /// Takes out the customer of `class` who leaves by `change`. `draw` is uniform in `[0, 1)`.
    #[inline]
    pub(super) fn remove(&mut self, class: usize, change: &Change, draw: f64) -> Option<Visitor> {
        let is_of_class = |visitor: &Visitor| visitor.customer.class == class;
        match (&mut *self, change) {
            (Self::Word(word), &Change::Remove(position))
                if word.get(position).is_some_and(is_of_class) =>
            {
                return Some(word.remove(position));
            }
            (Self::Counted(entries), &Change::Decrement(entry)) if entry < entries.len() => {
                let there = &mut entries[entry];
                let chosen = (draw * there.len() as f64) as usize;
                if there.get(chosen).is_some_and(is_of_class) {
                    return Some(there.swap_remove(chosen));
                }
            }
            _ => {}
        }
        self.remove_any(class, draw)
    }

    /// For a change that names no customer.
    #[cold]
    fn remove_any(&mut self, class: usize, draw: f64) -> Option<Visitor> {
        let mut candidates = Vec::new();
        for (list, visitors) in self.lists().iter().enumerate() {
            let own =
                visitors.iter().enumerate().filter(|(_, visitor)| visitor.customer.class == class);
            candidates.extend(own.map(|(position, _)| (list, position)));
        }
        let &(list, position) = candidates.get((draw * candidates.len() as f64) as usize)?;
        Some(match self {
            Self::Word(word) => word.remove(position),
            Self::Counted(entries) => entries[list].swap_remove(position),
        })
    }

    /// Follows a change in which nobody arrives or leaves.
    #[inline]
    pub(super) fn shift(&mut self, change: &Change, draw: f64) {
        if let (Self::Counted(entries), &Change::Transfer { from, to }) = (self, change)
            && from.max(to) < entries.len()
            && !entries[from].is_empty()
        {
            let chosen = (draw * entries[from].len() as f64) as usize;
            let mover = entries[from].swap_remove(chosen);
            entries[to].push(mover);
        }
    }

    /// Notes that the customer whom `change` would remove is being served.
    #[inline]
    pub(super) fn serve(&mut self, change: &Change, now: f64) {
        if let (Self::Word(word), &Change::Remove(position)) = (self, change)
            && let Some(visitor) = word.get_mut(position)
        {
            visitor.start = visitor.start.or(Some(now - visitor.customer.arrival));
        }
    }

    pub(super) fn lists(&self) -> &[Vec<Visitor>] {
        match self {
            Self::Word(word) => std::slice::from_ref(word),
            Self::Counted(entries) => entries,
        }
    }
}
