//! The cum-prod family, which has a parameter for each macrostate.

use std::ops::Range;

use qr_core::FerrersSet;
use qr_core::internal::Microstates;

use super::{Family, Sigmoids, sigmoid};
use crate::policy::mask::is_below;
use crate::policy::with_one_more;
use crate::{Error, Policy};

const MAX_ENTRIES: usize = 50_000_000;
const MAX_PARAMETERS: usize = 200_000;
/// States whose counts pack into this many bits are found without hashing.
const DIRECT_BITS: usize = 15;

/// `Γ(x) = Π_{0 < y ≤ x} σ(θ_y)`. Parameters are created as their states are reached.
#[derive(Clone, Debug)]
pub struct DynamicFamily {
    classes: usize,
    /// The first value of θ on an axis, and off the axes.
    initial: [f64; 2],
    /// The state of each parameter. The first is 0, whose parameter has no effect.
    states: Microstates,
    sigmoids: Sigmoids,
    /// One more than the number of each small state, by its packed counts.
    direct: Vec<u32>,
    /// For each state `x`, places in `entries`: for each class the parameters of `γ_i(x)`, then
    /// those of `Γ(x)`. `None` until needed.
    lists: Vec<Option<Range<u32>>>,
    entries: Vec<u32>,
}

impl DynamicFamily {
    /// The family whose `θ_y` start at `theta` where `y` has one class only, and else at `interaction_theta`.
    pub fn new(classes: usize, theta: f64, interaction_theta: f64) -> Self {
        let mut family = Self {
            classes,
            initial: [theta, interaction_theta],
            states: Microstates::default(),
            sigmoids: Sigmoids::default(),
            direct: vec![0; 1 << DIRECT_BITS],
            lists: Vec::new(),
            entries: Vec::new(),
        };
        family.insert(&vec![0; classes]);
        family
    }

    #[inline]
    fn packed(counts: &[u32]) -> Option<usize> {
        let bits = DIRECT_BITS / counts.len().max(1);
        let (packed, all) = counts
            .iter()
            .fold((0, 0), |(packed, all), &count| (packed << bits | count as usize, all | count));
        (all >> bits == 0).then_some(packed)
    }

    #[inline]
    fn find(&self, counts: &[u32]) -> Option<usize> {
        match Self::packed(counts) {
            Some(packed) => (self.direct[packed] as usize).checked_sub(1),
            None => self.states.index_of(counts),
        }
    }

    fn insert(&mut self, y: &[u32]) -> usize {
        let index = self.states.insert(y);
        if index == self.sigmoids.thetas.len() {
            self.sigmoids.extend(
                1,
                self.initial[usize::from(y.iter().filter(|&&count| count > 0).count() > 1)],
            );
            self.lists.extend(vec![None; self.classes + 1]);
            Self::packed(y).into_iter().for_each(|packed| self.direct[packed] = index as u32 + 1);
        }
        index
    }

    #[inline]
    fn list(&self, counts: &[u32], slot: usize) -> Option<&[u32]> {
        let range = self.lists[self.find(counts)? * (self.classes + 1) + slot].as_ref()?;
        Some(&self.entries[range.start as usize..range.end as usize])
    }

    /// Creates and lists the parameters of the states `y ≤ top` for which `keep` holds.
    fn fill(
        &mut self,
        counts: &[u32],
        slot: usize,
        top: &[u32],
        keep: impl Fn(&[u32]) -> bool,
    ) -> Result<(), Error> {
        let size: f64 = top.iter().map(|&count| f64::from(count) + 1.0).product();
        if size > MAX_PARAMETERS as f64
            || self.states.len() > MAX_PARAMETERS
            || self.entries.len() > MAX_ENTRIES
        {
            return Err(qr_core::Error::too_large(
                "parameters of the dynamic family",
                MAX_PARAMETERS,
            )
            .into());
        }
        let start = self.entries.len() as u32;
        for y in
            FerrersSet::from_maximal(self.classes, &[top])?.states().skip(1).filter(|y| keep(y))
        {
            let index = self.insert(y) as u32;
            self.entries.push(index);
        }
        let place = self.insert(counts) * (self.classes + 1) + slot;
        self.lists[place] = Some(start..self.entries.len() as u32);
        Ok(())
    }

    /// Reports the slope of each parameter in the list, or, with no list, of each that `applies`.
    #[inline]
    fn report(
        &self,
        list: Option<&[u32]>,
        applies: impl Fn(&[u32]) -> bool,
        mut add: impl FnMut(usize, f64),
    ) {
        let report = |index: usize| add(index, self.sigmoids.slope(index));
        match list {
            Some(list) => list.iter().map(|&index| index as usize).for_each(report),
            None => (1..self.states.len())
                .filter(|&index| applies(self.states.state(index)))
                .for_each(report),
        }
    }
}

impl Family for DynamicFamily {
    fn classes(&self) -> usize {
        self.classes
    }

    #[inline]
    fn parameters(&self) -> &[f64] {
        &self.sigmoids.thetas
    }

    #[inline]
    fn set_parameter(&mut self, index: usize, value: f64) {
        self.sigmoids.set(index, value);
    }

    #[inline]
    fn admission_probability(&self, counts: &[u32], class: usize) -> f64 {
        match self.list(counts, class) {
            Some(list) => list.iter().map(|&index| self.sigmoids.values[index as usize]).product(),
            None => {
                self.policy().map_or(f64::NAN, |policy| policy.admission_probability(counts, class))
            }
        }
    }

    #[inline]
    fn score(&self, counts: &[u32], add: impl FnMut(usize, f64)) {
        self.report(self.list(counts, self.classes), |y| is_below(y, counts), add);
    }

    #[inline]
    fn admission_score(&self, counts: &[u32], class: usize, add: impl FnMut(usize, f64)) {
        let applies = |y: &[u32]| {
            y[class] > counts[class] && with_one_more(counts, class, |next| is_below(y, next))
        };
        self.report(self.list(counts, class), applies, add);
    }

    #[inline]
    fn grow(&mut self, counts: &[u32], class: usize) -> Result<(), Error> {
        if self.list(counts, class).is_some() {
            return Ok(());
        }
        if self.list(counts, self.classes).is_none() {
            self.fill(counts, self.classes, counts, |_| true)?;
        }
        with_one_more(counts, class, |next| {
            self.fill(counts, class, next, |y| y[class] > counts[class])
        })
    }

    fn policy(&self) -> Result<Policy, Error> {
        let states: Vec<&[u32]> =
            (1..self.states.len()).map(|index| self.states.state(index)).collect();
        Policy::cum_prod_with_defaults(
            self.classes,
            &states,
            &self.sigmoids.values[1..],
            self.initial.map(sigmoid),
        )
    }
}
