//! Column generation: the best mixture of an oracle's plans within limits.
//!
//! For any prices, the best priced objective plus the price of the misses allowed bounds the
//! limited problem (Lagrangian duality). The master program mixes the plans found so far and
//! proposes prices, until its mix meets that bound.

use crate::constrained::conflict::{Conflict, Limit};
use crate::constrained::constraint::{Constraint, Objective, SLACK};
use crate::constrained::master::{Master, Mix, singular};
use crate::constrained::oracle::{Column, Mixed, Oracle};
use crate::metrics::TOLERANCE;
use crate::{BestFound, Bounds, Error, Solution};

const MAX_COLUMNS: usize = 500;
/// A limit with a lower price in the search for feasibility has no part in a conflict.
const LEAST_PRICE: f64 = 1e-9;

/// The best mixture that meets `constraints`, with the price and the cost of each. `scale` is the
/// size of the reward rates, which sets the absolute tolerance.
pub(crate) fn optimise<O: Oracle>(
    oracle: &mut O,
    constraints: &[Constraint],
    scale: f64,
) -> Result<BestFound, Error> {
    let mut generation = Generation::new(oracle, constraints, scale)?;
    let rows: Vec<usize> = (0..constraints.len()).collect();
    let (mut optimum, prices) = generation.optimise(&rows)?;
    for (row, price) in prices.into_iter().enumerate() {
        let gain = optimum.solution.metrics.gain;
        let cost =
            if price > 0.0 { generation.cost(row, gain, optimum.proved)? } else { Some(0.0) };
        optimum.solution.limits.push(Limit::new(constraints[row], cost, price));
    }
    Ok(optimum)
}

/// As [`optimise`], without the further searches that explain the answer: a limit has its price
/// but no cost, and a conflict names no limit.
pub(crate) fn optimise_quickly<O: Oracle>(
    oracle: &mut O,
    constraints: &[Constraint],
    scale: f64,
) -> Result<BestFound, Error> {
    let mut generation =
        Generation { names_conflicts: false, ..Generation::new(oracle, constraints, scale)? };
    let rows: Vec<usize> = (0..constraints.len()).collect();
    let (mut optimum, prices) = generation.optimise(&rows)?;
    let limit = |(&constraint, price)| Limit::new(constraint, None, price);
    optimum.solution.limits = constraints.iter().zip(prices).map(limit).collect();
    Ok(optimum)
}

/// The plans found so far. `rows` are the numbers of the constraints in force.
struct Generation<'a, O: Oracle> {
    oracle: &'a mut O,
    constraints: &'a [Constraint],
    scale: f64,
    columns: Vec<Column<O::Plan>>,
    /// A bound on the gain with no limit.
    unlimited: f64,
    names_conflicts: bool,
}

impl<'a, O: Oracle> Generation<'a, O> {
    fn new(oracle: &'a mut O, constraints: &'a [Constraint], scale: f64) -> Result<Self, Error> {
        let mut generation = Self {
            oracle,
            constraints,
            scale,
            columns: Vec::new(),
            unlimited: f64::INFINITY,
            names_conflicts: true,
        };
        generation.unlimited = generation.price(true, &[], &[], f64::INFINITY)?;
        Ok(generation)
    }

    /// Adds the oracle's best plan at these prices, and returns its bound.
    fn price(
        &mut self,
        with_gain: bool,
        rows: &[usize],
        row_prices: &[f64],
        enough: f64,
    ) -> Result<f64, Error> {
        qr_core::checkpoint()?;
        let mut prices = vec![0.0; self.constraints.len()];
        rows.iter().zip(row_prices).for_each(|(&row, &price)| prices[row] = price);
        let objective =
            Objective { with_gain, constraints: self.constraints, prices: &prices, enough };
        let priced = self.oracle.price(&objective)?;
        self.columns.push(priced.column);
        Ok(priced.upper)
    }

    fn allowed(&self, rows: &[usize]) -> Vec<f64> {
        rows.iter().map(|&row| self.constraints[row].allowed()).collect()
    }

    /// Alternates between the master and the oracle, until `done(value, upper bound)` or until no
    /// plan improves the mix. Returns the mix and the upper bound.
    fn generate(
        &mut self,
        master: &mut Master,
        rows: &[usize],
        mut upper: f64,
        done: impl Fn(f64, f64) -> bool,
    ) -> Result<(Mix, f64), Error> {
        for _ in 0..MAX_COLUMNS {
            let mix = master.solve().ok_or_else(singular)?;
            if done(mix.value, upper) {
                return Ok((mix, upper));
            }
            let allowed: f64 =
                self.allowed(rows).iter().zip(&mix.prices).map(|(miss, price)| miss * price).sum();
            // Any plan within the priced limits brings a feasible mix nearer, and there may be no best.
            let enough = if master.is_feasible() { f64::INFINITY } else { -allowed };
            upper =
                upper.min(self.price(master.is_feasible(), rows, &mix.prices, enough)? + allowed);
            tracing::info!("mixing {} policies: [{}, {upper}]", self.columns.len(), mix.value);
            let (new, old) = self.columns.split_last().ok_or_else(singular)?;
            master.add(&misses(new, rows), new.gain);
            if old.iter().any(|column| column.gain == new.gain && column.misses == new.misses) {
                break;
            }
        }
        Ok((master.solve().ok_or_else(singular)?, upper))
    }

    /// A master program whose plans can meet the limits.
    fn feasible_master(&mut self, rows: &[usize]) -> Result<Master, Error> {
        let (first, others) = self.columns.split_first().ok_or_else(singular)?;
        let mut master = Master::new(&self.allowed(rows), &misses(first, rows), first.gain);
        others.iter().for_each(|column| master.add(&misses(column, rows), column.gain));
        let decided = |value: f64, upper: f64| {
            value >= -SLACK || (upper < 0.0 && upper - value <= -1e-8 * value)
        };
        let (mix, upper) = self.generate(&mut master, rows, 0.0, decided)?;
        if mix.value < -SLACK {
            return Err(if upper < 0.0 {
                Error::Infeasible(self.conflict(rows, &mix)?)
            } else {
                Error::LimitsNotMet { excess: -mix.value }
            });
        }
        master.accept_excess(-mix.value).ok_or_else(singular)?;
        Ok(master)
    }

    /// The best mixture, and the price of each limit.
    fn optimise(&mut self, rows: &[usize]) -> Result<(BestFound, Vec<f64>), Error> {
        let mut master = self.feasible_master(rows)?;
        let floor = 1e-12 * self.scale + 1e-290;
        let tight = |value: f64, upper: f64| {
            Bounds::new(value, upper).is_tight(0.2 * TOLERANCE, 0.2 * floor)
        };
        let (mix, upper) = self.generate(&mut master, rows, self.unlimited, tight)?;
        let plans = self.columns.iter().map(|column| &column.plan);
        let parts: Vec<_> = plans.zip(mix.shares).filter(|&(_, share)| share > 1e-15).collect();
        let mixed = self.oracle.mix(&parts)?;
        // The upper bound is a difference of terms as large as the prices, and has their rounding.
        let rounding = (1e-13 * mix.prices.iter().sum::<f64>()).min(TOLERANCE * self.scale);
        Ok((self.judge(mixed, rows, upper, floor + rounding)?, mix.prices))
    }

    /// Holds a mixture's own evaluation against the limits and the upper bound.
    fn judge(
        &self,
        Mixed { policy, evaluation, misses }: Mixed,
        rows: &[usize],
        upper: f64,
        floor: f64,
    ) -> Result<BestFound, Error> {
        let solution = Solution::new(policy, evaluation, upper);
        let gain_bounds = solution.gain_bounds;
        if !rows.iter().all(|&row| self.constraints[row].is_met(misses[row])) {
            let bounds = Bounds::new(f64::NEG_INFINITY, gain_bounds.upper);
            return Err(Error::NotConverged { bounds });
        }
        // Beating the bound means profiting from the slack, as where a limit is only approached.
        if upper.is_finite() && !Bounds::new(upper, gain_bounds.lower).is_tight(TOLERANCE, floor) {
            let over = rows.iter().map(|&row| misses[row] - self.constraints[row].allowed());
            let excess = over.fold(0.0, f64::max);
            return Err(Error::LimitsNotMet { excess });
        }
        Ok(BestFound { solution, proved: gain_bounds.is_tight(TOLERANCE, floor) })
    }

    /// What dropping one limit adds to `gain`. Beside a proved gain, only a proved one counts.
    fn cost(&mut self, dropped: usize, gain: f64, proved: bool) -> Result<Option<f64>, Error> {
        let others: Vec<usize> =
            (0..self.constraints.len()).filter(|&row| row != dropped).collect();
        match self.optimise(&others) {
            Ok((freer, _)) if freer.proved || !proved => {
                Ok(Some((freer.solution.metrics.gain - gain).max(0.0)))
            }
            Err(error @ Error::Core(qr_core::Error::Interrupted)) => Err(error),
            _ => Ok(None),
        }
    }

    /// The limits with a price in the search for feasibility conflict, and so does any that
    /// cannot be met by itself.
    fn conflict(&mut self, rows: &[usize], mix: &Mix) -> Result<Conflict, Error> {
        let mut conflicting = Vec::new();
        let named = if self.names_conflicts { rows } else { &[] };
        for (&row, &price) in named.iter().zip(&mix.prices) {
            let (constraint, binds) = (self.constraints[row], price > LEAST_PRICE);
            let enough = if binds { f64::INFINITY } else { -constraint.allowed() };
            self.price(false, &[row], &[1.0], enough)?;
            let least = self.columns.iter().map(|column| column.misses[row]).fold(1.0, f64::min);
            if binds || least > constraint.allowed() + SLACK {
                conflicting.push((constraint, least.max(0.0)));
            }
        }
        Ok(Conflict::new(&conflicting, -mix.value, self.oracle.among()))
    }
}

fn misses<P>(column: &Column<P>, rows: &[usize]) -> Vec<f64> {
    rows.iter().map(|&row| column.misses[row]).collect()
}
