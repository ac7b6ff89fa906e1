//! Processor sharing where the level says all: the classes have one service rate, and admission
//! depends on nothing else.

use qr_core::{Pool, ProductForm};

use crate::Policy;
use crate::delay::erlang_c::static_admission;
use crate::delay::law::rounding;
use crate::delay::phases::{Passage, Phases, Scale};
use crate::pool::{self, Levels};

/// Service rates come from quotients, so equal ones may differ by this share.
const SAME_RATE: f64 = 1e-15;
/// Levels are left out from the top while they add less than this to the mean level.
const LEFT_OUT: f64 = 1e-15;

pub(super) struct EqualRates {
    pool: Pool,
    service_rate: f64,
    levels: Levels,
    /// The highest level followed.
    top: usize,
}

impl EqualRates {
    /// `None` unless the level is a Markov chain whose law is known.
    pub(super) fn new(model: &dyn ProductForm, policy: &Policy) -> Option<Self> {
        let pool = model.pool()?;
        let rate = |class: usize| pool.arrival_rates()[class] / pool.loads()[class];
        let service_rate = rate(0);
        let equal = (1..pool.classes()).all(|k| (rate(k) / service_rate - 1.0).abs() <= SAME_RATE);
        let sharing = pool.shared_speed().is_some();
        if !(sharing && equal && admits_by_level(&pool, policy)) {
            return None;
        }
        let levels = pool::levels(model, policy).ok()?;
        let mut beyond = 0.0;
        let top = levels.law().iter().enumerate().rposition(|(level, probability)| {
            beyond += probability * (level + 1) as f64;
            beyond > LEFT_OUT
        })?;
        // One more, so that a class that is hardly ever present still has a level to join.
        let top = (top + 1).min(levels.law().len() - 1);
        Some(Self { pool, service_rate, levels, top })
    }

    /// The rate of admissions at a level.
    fn admissions(&self, level: usize) -> f64 {
        let flow = |(class, rate): (usize, &f64)| rate * self.levels.admitted(class)[level];
        let flow: f64 = self.pool.arrival_rates().iter().enumerate().map(flow).sum();
        if flow > 0.0 { flow / self.levels.law()[level] } else { 0.0 }
    }

    /// The stay of `class`, and a bound on its error. Phase `k` has `k` other customers.
    pub(super) fn follow(&self, class: usize, scale: Scale) -> (Passage, f64) {
        let mut phases = Phases::default();
        for others in 0..self.top {
            let level = others + 1;
            let each = self.service_rate * self.pool.speed(level as u32) / level as f64;
            let up = if level < self.top { self.admissions(level) } else { 0.0 };
            let moves = [(others.saturating_sub(1), each * others as f64), (others + 1, up)];
            phases.push(moves.into_iter(), each);
        }
        let admitted = self.levels.admitted(class);
        let passage =
            Passage::new(phases, admitted[..self.top].to_vec(), vec![1.0; self.top], 0.0, scale);
        // A stay is wrong only if it begins above the top, or if someone is admitted at the top.
        let unfollowed = admitted[self.top..].iter().sum::<f64>() + 2.0 * self.levels.omitted();
        let at_top = self.levels.law()[self.top] * self.top as f64;
        let refused = at_top * self.admissions(self.top) / self.pool.arrival_rates()[class];
        (passage, unfollowed + refused + rounding(self.top))
    }
}

fn admits_by_level(pool: &Pool, policy: &Policy) -> bool {
    let unlimited = |max: &[Option<u32>]| max.iter().all(Option::is_none);
    let by_level = match policy.as_caps(pool.classes()) {
        Some(caps) => unlimited(&caps.max) && caps.max_level.is_none(),
        None => policy.by_size().is_some() || static_admission(policy, pool.classes()).is_some(),
    };
    pool.classes() == 1 || (by_level && unlimited(pool.max()))
}
