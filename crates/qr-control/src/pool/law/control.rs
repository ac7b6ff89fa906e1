//! A pool and a policy, reduced to who may enter at each level.

use qr_core::{Discipline, Pool};

use crate::Policy;
use crate::policy::reservation::Gate;

/// Whom a pool admits, by its own room and by the policy together.
#[derive(Clone, Debug)]
pub(in crate::pool) struct Control<'a> {
    pub(in crate::pool) pool: &'a Pool,
    pub(in crate::pool) max: Vec<Option<u32>>,
    pub(in crate::pool) max_level: Option<u32>,
    /// A limit on the number present, where that is not the level.
    pub(in crate::pool) max_total: Option<u32>,
    pub(super) thinning: Vec<f64>,
    pub(super) gates: Vec<Gate>,
}

pub(in crate::pool) fn least<T: Ord>(a: Option<T>, b: Option<T>) -> Option<T> {
    a.into_iter().chain(b).min()
}

impl<'a> Control<'a> {
    /// Admits everyone for whom there is room.
    pub(in crate::pool) fn open(pool: &'a Pool) -> Self {
        Self {
            pool,
            max: pool.max().to_vec(),
            max_level: pool.max_level(),
            max_total: pool.max_total(),
            thinning: vec![1.0; pool.classes()],
            gates: vec![Gate::OPEN; pool.classes()],
        }
    }

    /// Admits by `gates`, and forgets every limit that the level does not show.
    pub(in crate::pool) fn relaxed(pool: &'a Pool, gates: Vec<Gate>) -> Self {
        let own = Self::open(pool);
        let max_level = own.ceiling().and_then(|ceiling| u32::try_from(ceiling).ok());
        let thinning = pool.max().iter().map(|&max| f64::from(max != Some(0))).collect();
        Self { max: vec![None; pool.classes()], max_level, max_total: None, thinning, gates, pool }
    }

    /// The control of a policy under which the law of the level is known without the macrostates.
    pub(in crate::pool) fn of(pool: &'a Pool, policy: &Policy) -> Option<Self> {
        let (n, mut control) = (pool.classes(), Self::open(pool));
        let counts_heads = pool.counts_customers();
        if let Some(caps) = policy.as_caps(n) {
            control.max = caps.max.iter().zip(pool.max()).map(|(&a, &b)| least(a, b)).collect();
            let total = if counts_heads { &mut control.max_level } else { &mut control.max_total };
            *total = least(*total, caps.max_total);
            if let Some((widths, max)) = caps.max_level {
                (widths == pool.widths()).then_some(())?;
                control.max_level = least(control.max_level, Some(max));
            }
        } else if policy.kind_name() == "static" {
            control.thinning = policy.thinning(n)?;
        } else if let Some(admit) = policy.by_size() {
            counts_heads.then_some(())?;
            control.gates = vec![Gate::of(admit); n];
        } else {
            control.gates.clone_from(&policy.as_reservation()?.gates);
        }
        control.simplify();
        let is_first_come = matches!(pool.discipline(), Discipline::FirstCome { .. });
        (control.is_balanced() || is_first_come && control.is_by_level()).then_some(control)
    }

    /// Restates the limits in the forms that cost least.
    fn simplify(&mut self) {
        for class in 0..self.pool.classes() {
            if self.max[class] == Some(0) || self.gates[class] == Gate::SHUT {
                self.thinning[class] = 0.0;
            }
            if self.thinning[class] == 0.0 {
                self.max[class] = None;
            }
        }
        if let ([class], true) =
            (&self.admitted().collect::<Vec<_>>()[..], self.pool.counts_customers())
        {
            self.max_level = least(self.max_level, self.max[*class].take());
        }
        let Some(max_level) = self.max_level else { return };
        let most = |width: u32| max_level.checked_div(width).unwrap_or(u32::MAX);
        for (max, &width) in self.max.iter_mut().zip(self.pool.widths()) {
            *max = max.filter(|&max| max < most(width));
        }
        let crowd = self.pool.widths().iter().map(|&width| most(width)).max();
        self.max_total = self.max_total.filter(|&max| Some(max) < crowd);
    }

    /// The classes that may ever be admitted.
    pub(super) fn admitted(&self) -> impl Iterator<Item = usize> {
        (0..self.pool.classes()).filter(|&class| self.thinning[class] > 0.0)
    }

    /// The gate of the first class admitted, which under a balanced policy is that of all.
    pub(super) fn common_gate(&self) -> &Gate {
        self.admitted().next().map_or(&Gate::OPEN, |class| &self.gates[class])
    }

    fn is_balanced(&self) -> bool {
        let gate = self.common_gate();
        self.admitted().all(|class| self.gates[class] == *gate)
            && (*gate == Gate::OPEN || self.pool.counts_customers())
    }

    /// Whether the level alone says who is admitted, and is 0 only when no one is present.
    pub(in crate::pool) fn is_by_level(&self) -> bool {
        self.max_total.is_none()
            && self.max.iter().all(Option::is_none)
            && !self.pool.widths().contains(&0)
    }

    /// The chance that `class` is admitted at `level`, if no count is at its limit.
    #[inline]
    pub(in crate::pool) fn admits(&self, class: usize, level: usize) -> f64 {
        let after = level as u64 + u64::from(self.pool.widths()[class]);
        if self.max_level.is_some_and(|max| after > max.into()) {
            return 0.0;
        }
        self.thinning[class] * self.gates[class].at(level as u64)
    }

    /// A level that is never passed.
    pub(in crate::pool) fn ceiling(&self) -> Option<u64> {
        let width = |class: usize| u64::from(self.pool.widths()[class]);
        let wide = || self.admitted().filter(|&class| width(class) > 0);
        let by_counts = wide().try_fold(0u64, |sum, class| {
            Some(sum.saturating_add(width(class) * u64::from(self.max[class]?)))
        });
        let by_gates = wide().try_fold(0, |most: u64, class| {
            Some(most.max((self.gates[class].end()? + width(class)).saturating_sub(1)))
        });
        let by_total =
            self.max_total.map(|max| u64::from(max) * wide().map(width).max().unwrap_or(0));
        [by_counts, by_gates, by_total, self.max_level.map(u64::from)].into_iter().flatten().min()
    }
}
