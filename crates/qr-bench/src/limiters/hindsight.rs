//! The best fixed reservation that a search finds, on the very customers that it is scored on.

use std::collections::HashMap;

use super::run::{Answer, Door, Run};
use super::services::{Customer, Service};

/// The thresholds, in cores, that are first tried for all classes at once.
const COMMON: [f64; 7] = [0.6, 1.0, 1.2, 1.6, 2.2, 3.2, 5.0];
/// The factors by which thresholds then move, from coarse to fine.
const STEPS: [f64; 4] = [1.6, 1.2, 1.07, 1.02];

pub(super) struct Fixed<'a> {
    below: &'a [u32],
    level: u32,
}

impl<'a> Fixed<'a> {
    pub(super) fn new(below: &'a [u32]) -> Self {
        Self { below, level: 0 }
    }
}

impl Door for Fixed<'_> {
    fn arrive(&mut self, _now: f64, _slot: usize, class: usize) -> Answer {
        let admits = self.level < self.below[class];
        self.level += u32::from(admits);
        if admits { Answer::Admit } else { Answer::Refuse }
    }

    fn leave(&mut self, _now: f64, _slot: usize, _stay: f64, _is_answered: bool) {
        self.level -= 1;
    }
}

/// The gain and the thresholds. The search moves one threshold, or all those up to or from some
/// rank of worth for work, until no move helps. It is local, and proves nothing.
pub(super) fn best_reservation(service: &Service, customers: &[Customer]) -> (f64, Vec<u32>) {
    let mut known = HashMap::new();
    let mut score = |below: Vec<u32>| {
        let run = || Run::new(service, customers, Fixed::new(&below)).finish().gain();
        (*known.entry(below.clone()).or_insert_with(run), below)
    };
    let count = service.classes.len();
    let density = |class: usize| service.classes[class].worth / service.classes[class].mean_work;
    let mut ranked: Vec<usize> = (0..count).collect();
    ranked.sort_by(|&a, &b| density(a).total_cmp(&density(b)));
    let blocks = (2..=count).flat_map(|size| [&ranked[..size], &ranked[count - size..]]);
    let groups: Vec<&[usize]> = ranked.chunks(1).chain(blocks).collect();

    let starts = COMMON.map(|cores| score(vec![(cores * service.cores).ceil() as u32; count]));
    let mut best = starts.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    for step in STEPS {
        let mut before = f64::NEG_INFINITY;
        while best.0 > before * 1.0005 {
            before = best.0;
            for (group, is_up) in groups.iter().flat_map(|group| [(group, false), (group, true)]) {
                let mut below = best.1.clone();
                for &class in *group {
                    let old = f64::from(below[class]);
                    let new = if is_up { (old * step).floor() + 1.0 } else { old / step };
                    below[class] = new as u32;
                }
                let tried = score(below);
                if tried.0 > best.0 {
                    best = tried;
                }
            }
        }
    }
    best
}
