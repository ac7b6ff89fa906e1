//! Those who wait: by priority, then in order of arrival, until their patience ends.

use std::collections::VecDeque;

use crate::by_customer::agenda::Agenda;

/// The ends of patience that no longer matter are swept out once they are this many more than
/// those that do.
const STALE: usize = 32;

/// Where someone waits.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Place {
    priority: i32,
    /// Counted from the first who ever joined the line.
    number: u64,
}

/// Those who wait with one priority. One who leaves early leaves a gap, but never at the front.
#[derive(Clone, Debug)]
struct Line<T> {
    priority: i32,
    places: VecDeque<Option<T>>,
    /// How many places have passed the front.
    passed: u64,
}

impl<T> Line<T> {
    #[inline]
    fn take(&mut self, number: u64) -> Option<T> {
        let waiting = self.places.get_mut(number.checked_sub(self.passed)? as usize)?.take();
        while let Some(None) = self.places.front() {
            self.places.pop_front();
            self.passed += 1;
        }
        waiting
    }

    fn holds(&self, place: Place) -> bool {
        let position =
            place.number.checked_sub(self.passed).filter(|_| self.priority == place.priority);
        position.is_some_and(|position| matches!(self.places.get(position as usize), Some(Some(_))))
    }
}

#[derive(Clone, Debug)]
pub(super) struct Lines<T> {
    /// By falling priority.
    lines: Vec<Line<T>>,
    waiting: usize,
    /// When patience ends. Most have been served by then.
    impatient: Agenda<Place>,
    longest: usize,
}

impl<T> Default for Lines<T> {
    fn default() -> Self {
        Self { lines: Vec::new(), waiting: 0, impatient: Agenda::default(), longest: 0 }
    }
}

impl<T> Lines<T> {
    /// The most places that a line has held, gaps included.
    #[inline]
    pub(super) fn longest(&self) -> usize {
        self.longest
    }

    /// Adds someone who gives up at the time `until`, which may be infinite.
    #[inline]
    pub(super) fn join(&mut self, waiter: T, priority: i32, until: f64) -> Place {
        let rank = self.lines.partition_point(|line| line.priority > priority);
        if self.lines.get(rank).is_none_or(|line| line.priority != priority) {
            self.lines.insert(rank, Line { priority, places: VecDeque::new(), passed: 0 });
        }
        let line = &mut self.lines[rank];
        let place = Place { priority, number: line.passed + line.places.len() as u64 };
        line.places.push_back(Some(waiter));
        self.longest = self.longest.max(line.places.len());
        self.waiting += 1;
        if until < f64::INFINITY {
            self.impatient.push(until, place);
            if self.impatient.len() > 2 * self.waiting + STALE {
                self.sweep();
            }
        }
        place
    }

    fn sweep(&mut self) {
        self.impatient.retain(|&place| self.lines.iter().any(|line| line.holds(place)));
    }

    /// Takes out whoever is next to be served.
    #[inline]
    pub(super) fn take_first(&mut self) -> Option<T> {
        if self.waiting == 0 {
            return None;
        }
        self.waiting -= 1;
        let line = self.lines.iter_mut().find(|line| !line.places.is_empty())?;
        line.take(line.passed)
    }

    #[inline]
    fn rank(&self, priority: i32) -> Option<usize> {
        self.lines.binary_search_by(|line| priority.cmp(&line.priority)).ok()
    }

    /// Whoever has waited longest with this priority.
    #[inline]
    pub(super) fn first_of(&self, priority: i32) -> Option<&T> {
        self.lines[self.rank(priority)?].places.front()?.as_ref()
    }

    #[inline]
    pub(super) fn take_first_of(&mut self, priority: i32) -> Option<T> {
        self.take(Place { priority, number: self.lines[self.rank(priority)?].passed })
    }

    /// Takes out whoever is still at a place.
    #[inline]
    pub(super) fn take(&mut self, place: Place) -> Option<T> {
        let line = self.lines.iter_mut().find(|line| line.priority == place.priority)?;
        line.take(place.number).inspect(|_| self.waiting -= 1)
    }

    /// When the next patience ends, perhaps of someone who no longer waits.
    #[inline]
    pub(super) fn next_expiry(&self) -> f64 {
        self.impatient.next_time()
    }

    /// Takes out the one whose patience ends then, if it still waits.
    #[inline]
    pub(super) fn expire(&mut self) -> Option<T> {
        self.impatient.pop().and_then(|place| self.take(place))
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &T> {
        self.lines.iter().flat_map(|line| line.places.iter().flatten())
    }
}
