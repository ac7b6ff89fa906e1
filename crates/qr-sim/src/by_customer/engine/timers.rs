//! The timeouts that are running.
//!
//! Timeouts of one length fall due in the order in which they were set. So each length has a plain
//! list, and no heap is needed.

use std::collections::VecDeque;

#[derive(Clone, Debug)]
struct List<T> {
    length: f64,
    /// When each falls due. Those that no longer matter stay, but never at the front.
    timers: VecDeque<(f64, T)>,
}

#[derive(Clone, Debug)]
pub(super) struct Timers<T> {
    lists: Vec<List<T>>,
    /// The list of each class that has a timeout.
    of_class: Vec<Option<usize>>,
    /// The earliest time, and its list.
    next: (f64, usize),
}

impl<T: Copy + PartialEq> Timers<T> {
    /// The timers of classes whose timeouts have these lengths.
    pub(super) fn new(lengths: impl Iterator<Item = Option<f64>>) -> Self {
        let mut lists: Vec<List<T>> = Vec::new();
        let mut list_of = |length: f64| {
            lists.iter().position(|list| list.length == length).unwrap_or_else(|| {
                lists.push(List { length, timers: VecDeque::new() });
                lists.len() - 1
            })
        };
        let of_class = lengths.map(|length| length.map(&mut list_of)).collect();
        Self { lists, of_class, next: (f64::INFINITY, 0) }
    }

    /// The earliest time; infinite if no timer is running.
    #[inline]
    pub(super) fn next_time(&self) -> f64 {
        self.next.0
    }

    /// The owner of the earliest timer.
    #[inline]
    pub(super) fn first(&self) -> Option<T> {
        Some(self.lists.get(self.next.1)?.timers.front()?.1)
    }

    /// Starts a timer `now`, if `class` has a timeout.
    #[inline]
    pub(super) fn start(&mut self, class: usize, now: f64, owner: T) {
        let Some(list) = self.of_class[class] else { return };
        let due = now + self.lists[list].length;
        self.lists[list].timers.push_back((due, owner));
        if due < self.next.0 {
            self.next = (due, list);
        }
    }

    /// Stops the timer of an `owner` of `class`. `matters` tells which others are still running.
    #[inline]
    pub(super) fn stop(&mut self, class: usize, owner: T, matters: impl Fn(T) -> bool) {
        let Some(list) = self.of_class[class] else { return };
        let timers = &mut self.lists[list].timers;
        if timers.front().is_none_or(|first| first.1 != owner) {
            return;
        }
        timers.pop_front();
        while timers.front().is_some_and(|first| !matters(first.1)) {
            timers.pop_front();
        }
        self.next = (f64::INFINITY, 0);
        for (position, list) in self.lists.iter().enumerate() {
            if let Some(&(due, _)) = list.timers.front().filter(|first| first.0 < self.next.0) {
                self.next = (due, position);
            }
        }
    }
}
