//! Sums of weights over the macrostates of each level, class by class.

use qr_core::{Error, Weight};

use super::control::{Control, least};
use super::depth::far_count;
use super::series::convolve;

/// The most cells when the number present is followed beside the level; a series is then 32 MB.
const MAX_CELLS: usize = 2_000_000;
/// How much slower a product is when the number present is followed too, and series are sparse.
const SPARSE: f64 = 4.0;

/// The cells over which weights are summed: the levels up to a top, and if the number present is
/// limited apart from the level, one row of them for each number. Rows lie end to end, with as
/// many empty cells between them, so that one more customer is always the same shift.
pub(in crate::pool) struct Grid<'a> {
    control: &'a Control<'a>,
    top: usize,
    rows: usize,
    row_length: usize,
    /// The loads, in units of the first customer's speed, so that `factors` start flat.
    loads: Vec<f64>,
    /// `F(m)`, times the policy's own factor for the level.
    factors: Vec<Weight>,
}

/// A class and its cap.
pub(in crate::pool) type Capped = (usize, usize);

/// What is done with each class and a series.
pub(in crate::pool) type Visit<'v, T> = &'v mut dyn FnMut(T, &[Weight]) -> Result<(), Error>;

impl<'a> Grid<'a> {
    pub(in crate::pool) fn new(control: &'a Control<'a>, top: usize) -> Result<Self, Error> {
        let pool = control.pool;
        let (rows, row_length) =
            control.max_total.map_or((1, top + 1), |max| (max as usize + 1, 2 * (top + 1)));
        if control.max_total.is_some() && rows.saturating_mul(row_length) > MAX_CELLS {
            return Err(Error::too_large("pairs of a level and a number present", MAX_CELLS / 2));
        }
        let (unit, gate) = (pool.speed(1), control.common_gate());
        let factors = (1..=top as u32).scan(Weight::ONE, |factor, level| {
            let step = f64::from(level) * unit / pool.speed(level);
            *factor = *factor * step * gate.at(u64::from(level) - 1);
            Some(*factor)
        });
        let loads = pool.loads().iter().zip(&control.thinning).map(|(a, share)| a * share / unit);
        let factors = [Weight::ONE].into_iter().chain(factors).collect();
        Ok(Self { control, top, rows, row_length, loads: loads.collect(), factors })
    }

    pub(in crate::pool) fn len(&self) -> usize {
        (self.rows - 1) * self.row_length + self.top + 1
    }

    /// Each cell that is in use, with its level.
    pub(in crate::pool) fn cells(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.rows)
            .flat_map(move |row| (0..=self.top).map(move |m| (row * self.row_length + m, m)))
    }

    pub(in crate::pool) fn factor(&self, level: usize) -> Weight {
        self.factors[level]
    }

    /// The chance that `class` is admitted in a cell, if it is under its own cap.
    pub(in crate::pool) fn admits(&self, class: usize, cell: usize, level: usize) -> f64 {
        let is_full = self.control.max_total.is_some() && cell >= (self.rows - 1) * self.row_length;
        if is_full { 0.0 } else { self.control.admits(class, level) }
    }

    fn width(&self, class: usize) -> usize {
        self.control.pool.widths()[class] as usize
    }

    /// How many cells further one more customer of `class` lies.
    pub(in crate::pool) fn shift(&self, class: usize) -> usize {
        self.width(class) + if self.control.max_total.is_some() { self.row_length } else { 0 }
    }

    /// The most customers of `class` that the cells hold; if it takes no room, all that matter.
    pub(in crate::pool) fn room(&self, class: usize) -> usize {
        let by_number = self.control.max_total.map(|max| max as usize);
        least(self.top.checked_div(self.width(class)), by_number)
            .unwrap_or_else(|| far_count(self.loads[class]) as usize)
    }

    /// The classes that need a series of their own.
    pub(in crate::pool) fn capped(&self) -> Vec<Capped> {
        let cap = |class: usize| {
            let (room, max) = (self.room(class), self.control.max[class].map(|max| max as usize));
            let cap = max.filter(|&max| max <= room).or((self.shift(class) == 0).then_some(room));
            Some((class, cap?))
        };
        self.control.admitted().filter_map(cap).collect()
    }

    /// The number of products in convolving `terms` terms with a whole series.
    pub(in crate::pool) fn work(&self, terms: f64) -> f64 {
        self.len() as f64 * terms * if self.rows > 1 { SPARSE } else { 1.0 }
    }

    /// `a^k / k!`, for `k` under `count`.
    pub(in crate::pool) fn terms(&self, class: usize, count: usize) -> Vec<Weight> {
        let next = |term: &mut Weight, k: usize| {
            Some(std::mem::replace(term, *term * (self.loads[class] / k as f64)))
        };
        (1..=count).scan(Weight::ONE, next).collect()
    }

    /// The series of all the classes but `left_out`, with no caps, by the recursion of Kaufman and
    /// Roberts on the level, or else on the number present.
    pub(in crate::pool) fn without(&self, left_out: &[Capped]) -> Vec<Weight> {
        let is_free = |class: &usize| left_out.iter().all(|(other, _)| other != class);
        let free: Vec<usize> = self.control.admitted().filter(is_free).collect();
        if free.is_empty() {
            return vec![Weight::ONE];
        }
        let by_number = self.control.max_total.is_some();
        let mut series = vec![Weight::ZERO; self.len()];
        series[0] = Weight::ONE;
        for (cell, level) in self.cells().skip(if by_number { self.top + 1 } else { 1 }) {
            let inflow = free.iter().filter(|&&class| self.width(class) <= level).map(|&class| {
                let size = if by_number { 1 } else { self.width(class) };
                series[cell - self.shift(class)] * (self.loads[class] * size as f64)
            });
            let size = if by_number { cell / self.row_length } else { level };
            series[cell] = inflow.sum::<Weight>() / size as f64;
        }
        series
    }

    /// `series`, joined by fewer than `count` customers of `class`.
    pub(in crate::pool) fn join(
        &self,
        series: &[Weight],
        class: usize,
        count: usize,
    ) -> Result<Vec<Weight>, Error> {
        let mut joined =
            convolve(series, &self.terms(class, count), self.shift(class), self.len())?;
        for gap in joined.chunks_mut(self.row_length).filter_map(|row| row.get_mut(self.top + 1..))
        {
            gap.fill(Weight::ZERO);
        }
        Ok(joined)
    }

    /// `series`, joined by each of `classes` up to its cap.
    pub(in crate::pool) fn join_all(
        &self,
        series: &[Weight],
        classes: &[Capped],
    ) -> Result<Vec<Weight>, Error> {
        let join = |series: Vec<Weight>, &(class, cap): &Capped| self.join(&series, class, cap + 1);
        classes.iter().try_fold(series.to_vec(), join)
    }

    /// Visits each of `classes` with `series` joined by all the others. Halving the list takes
    /// `n log n` convolutions, and none of the subtractions that would lose digits.
    pub(in crate::pool) fn leave_each_out(
        &self,
        series: &[Weight],
        classes: &[Capped],
        visit: Visit<'_, Capped>,
    ) -> Result<(), Error> {
        match classes {
            [] => Ok(()),
            [only] => visit(*only, series),
            _ => {
                let (left, right) = classes.split_at(classes.len() / 2);
                self.leave_each_out(&self.join_all(series, right)?, left, visit)?;
                self.leave_each_out(&self.join_all(series, left)?, right, visit)
            }
        }
    }
}
