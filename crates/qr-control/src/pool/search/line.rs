//! The gain and the misses of every value of one cap, in one pass.
//!
//! Each is a sum over the admissions of each class, divided by the sum of the weights. With the
//! other classes convolved, the macrostates that hold `k` of one class are a shifted series, so
//! their share of each sum is one dot product, and a cap's is a running total.

use qr_core::{Error, Weight};

use crate::pool::law::control::{Control, least};
use crate::pool::law::grid::{Capped, Grid, Visit};
use crate::pool::law::series::correlate;
use crate::pool::problem::Problem;
use crate::rule::Thresholds;
use crate::rule::rank::{Goal, Rank};

/// The products that take as long as the handling of one cell of a series.
const CELL_COST: f64 = 60.0;

/// A figure that is linear in the admissions.
struct Figure {
    when_rejecting_all: f64,
    /// For each class that it depends on, what admitting that class adds at each level.
    worths: Vec<Option<Vec<f64>>>,
}

/// The gain, and then minus the miss of each limit.
pub(super) struct Lines<'a> {
    problem: &'a Problem<'a>,
    figures: Vec<Figure>,
    /// The highest level considered.
    pub(super) horizon: u32,
}

/// What each value of a cap adds to the sum of the weights, and to each figure's sum.
struct Increments {
    weights: Vec<Weight>,
    figures: Vec<Vec<Weight>>,
}

impl<'a> Lines<'a> {
    pub(super) fn new(problem: &'a Problem<'a>, horizon: u32) -> Self {
        let figure = |row: Option<usize>| {
            let prices: Vec<f64> =
                (0..problem.constraints.len()).map(|k| f64::from(Some(k) == row)).collect();
            let costs = problem.costs(&problem.objective(row.is_none(), &prices));
            let worths = (0..problem.pool.classes()).map(|class| {
                let counts = row.is_none_or(|row| problem.constraints[row].class == class);
                counts.then(|| problem.worths(&costs, class, horizon as usize + 1))
            });
            Figure { when_rejecting_all: problem.rejecting_all(&costs), worths: worths.collect() }
        };
        let rows = [None].into_iter().chain((0..problem.constraints.len()).map(Some));
        Self { problem, figures: rows.map(figure).collect(), horizon }
    }

    /// The control under the classes' `caps`, with the level at most `top`.
    fn control(&self, caps: &Thresholds, top: u32) -> Control<'a> {
        let mut control = Control::open(&self.problem.pool);
        control.max.iter_mut().enumerate().for_each(|(k, own)| *own = least(*own, caps.cap(k)));
        // Arrivals are refused at the top even where the pool has room, as nothing past it is summed.
        control.max_level = least(control.max_level, Some(top));
        control
    }

    /// About the products in one pass up to `horizon`, if every class has a cap.
    pub(super) fn work(problem: &Problem<'_>, horizon: u32) -> Result<f64, Error> {
        let control = Control::open(&problem.pool);
        let (grid, n) = (Grid::new(&control, horizon as usize)?, problem.pool.classes() as f64);
        let room =
            (0..problem.pool.classes()).map(|class| grid.room(class) as f64).sum::<f64>() / n;
        let convolutions = n * (n.log2() + 1.0) * grid.work(room / n + CELL_COST);
        let sums = (n + 1.0 + problem.constraints.len() as f64) * grid.work(room / 2.0 + CELL_COST);
        Ok(convolutions + sums)
    }

    /// The rank of each cap on `class`, from 0 to the most that there is room for.
    pub(super) fn of_class(
        &self,
        caps: &Thresholds,
        class: usize,
        goal: &Goal,
    ) -> Result<Vec<Rank>, Error> {
        let top = caps.cap(caps.classes()).unwrap_or(self.horizon);
        let control = self.control(caps, top);
        let grid = Grid::new(&control, top as usize)?;
        let room = grid.room(class);
        let count = 1 + self.problem.pool.max()[class].map_or(room, |max| room.min(max as usize));
        let terms = grid.terms(class, count);
        let by_count = |values: &dyn Fn(usize, usize) -> f64, series: &[Weight]| {
            let mut cells = vec![Weight::ZERO; grid.len()];
            grid.cells().for_each(|(cell, m)| cells[cell] = grid.factor(m) * values(cell, m));
            let sums = correlate(&cells, series, grid.shift(class), count)?;
            Ok::<Vec<Weight>, Error>(
                sums.into_iter().zip(&terms).map(|(sum, &term)| sum * term).collect(),
            )
        };
        let mut figures = vec![vec![Weight::ZERO; count]; self.figures.len()];
        let others =
            under_caps(&grid, Some(class), self.problem.pool.classes(), &mut |k, series| {
                for (figure, sums) in self.figures.iter().zip(&mut figures) {
                    let Some(worths) = &figure.worths[k] else { continue };
                    let added = by_count(&|cell, m| worths[m] * grid.admits(k, cell, m), series)?;
                    // The class itself is admitted at a count only if its cap is higher.
                    let caps = sums.iter_mut().skip(usize::from(k == class));
                    caps.zip(added).for_each(|(sum, added)| *sum += added);
                }
                Ok(())
            })?;
        Ok(self.ranks(&Increments { weights: by_count(&|_, _| 1.0, &others)?, figures }, goal))
    }

    /// The rank of each cap on the level, from 0 to the horizon.
    pub(super) fn of_level(&self, caps: &Thresholds, goal: &Goal) -> Result<Vec<Rank>, Error> {
        let control = self.control(caps, self.horizon);
        let (grid, count) =
            (Grid::new(&control, self.horizon as usize)?, self.horizon as usize + 1);
        let mut figures = vec![vec![Weight::ZERO; count]; self.figures.len()];
        let all = under_caps(&grid, None, self.problem.pool.classes(), &mut |class, series| {
            let width = self.problem.pool.widths()[class] as usize;
            for (figure, sums) in self.figures.iter().zip(&mut figures) {
                let Some(worths) = &figure.worths[class] else { continue };
                for (cell, m) in
                    grid.cells().filter(|&(cell, m)| cell < series.len() && m + width < count)
                {
                    let worth = worths[m] * grid.admits(class, cell, m);
                    sums[m + width] += series[cell] * grid.factor(m) * worth;
                }
            }
            Ok(())
        })?;
        let mut weights = vec![Weight::ZERO; count];
        for (cell, level) in grid.cells().filter(|&(cell, _)| cell < all.len()) {
            weights[level] += all[cell] * grid.factor(level);
        }
        Ok(self.ranks(&Increments { weights, figures }, goal))
    }

    fn ranks(&self, increments: &Increments, goal: &Goal) -> Vec<Rank> {
        let (mut weight, mut sums) = (Weight::ZERO, vec![Weight::ZERO; self.figures.len()]);
        let rank = |(value, &added): (usize, &Weight)| {
            weight += added;
            sums.iter_mut().zip(&increments.figures).for_each(|(sum, added)| *sum += added[value]);
            let figure = |k: usize| self.figures[k].when_rejecting_all + sums[k].over(weight);
            goal.rank(figure(0), (1..sums.len()).map(|k| -figure(k)))
        };
        increments.weights.iter().enumerate().map(rank).collect()
    }
}

/// Visits each class with the series of the macrostates where it is under its cap, and returns that
/// of them all. No macrostate holds anyone of the class `left_out`.
fn under_caps(
    grid: &Grid<'_>,
    left_out: Option<usize>,
    classes: usize,
    visit: Visit<'_, usize>,
) -> Result<Vec<Weight>, Error> {
    let capped: Vec<Capped> =
        grid.capped().into_iter().filter(|&(k, _)| Some(k) != left_out).collect();
    let apart: Vec<Capped> =
        capped.iter().copied().chain(left_out.map(|class| (class, 0))).collect();
    let free = grid.without(&apart);
    let all = grid.join_all(&free, &capped)?;
    grid.leave_each_out(&free, &capped, &mut |(class, cap), others| {
        visit(class, &grid.join(others, class, cap)?)
    })?;
    let mut uncapped = (0..classes).filter(|class| capped.iter().all(|(k, _)| k != class));
    uncapped.try_for_each(|class| visit(class, &all))?;
    Ok(all)
}
