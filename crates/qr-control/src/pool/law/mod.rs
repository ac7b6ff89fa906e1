//! The stationary law of the level: by a recursion where the level alone decides who is admitted,
//! and by convolution under caps.

pub(super) mod control;
pub(super) mod depth;
pub(super) mod grid;
pub(super) mod levels;
pub(super) mod series;

use qr_core::{Error, Weight, checkpoint, effort};

use control::Control;
use depth::{Beyond, Depth};
use grid::Grid;
use levels::Levels;

/// The most products in one evaluation under caps, which is some ten seconds' work.
const MAX_PRODUCTS: f64 = 4e10;
/// The levels between two looks at whether the caller has asked to stop.
pub(super) const CHECK_EVERY: usize = 1 << 15;

/// How deep the law goes, unless there is none or it is too much work.
pub(super) fn plan(control: &Control<'_>) -> Result<Depth, Error> {
    let depth = Depth::of(control)?;
    if !control.is_by_level() {
        let grid = Grid::new(control, depth.top)?;
        let capped = grid.capped();
        let terms: f64 = capped.iter().map(|&(_, cap)| cap as f64).sum();
        let too_long = capped.iter().any(|&(_, cap)| cap > depth::MAX_LEVELS);
        if too_long || grid.work(terms) * ((capped.len() as f64).log2() + 1.0) > MAX_PRODUCTS {
            return Err(Error::too_large("billion products", (MAX_PRODUCTS / 1e9) as usize));
        }
    }
    Ok(depth)
}

pub(super) fn solve(control: &Control<'_>) -> Result<Levels, Error> {
    let depth = plan(control)?;
    if control.is_by_level() {
        by_recursion(control, depth)
    } else {
        by_convolution(control, depth)
    }
}

/// The law that partial balance gives, summed over each level, whether or not the policy keeps it.
pub(super) fn solve_relaxed(control: &Control<'_>) -> Result<Levels, Error> {
    by_recursion(control, Depth::of(control)?)
}

/// `s(m) p(m) = Σ_i a_i b_i γ_i(m − b_i) p(m − b_i)`.
fn by_recursion(control: &Control<'_>, Depth { top, beyond }: Depth) -> Result<Levels, Error> {
    let pool = control.pool;
    effort::spend((top * (30 + 30 * pool.classes())) as f64)?;
    let mut weights = vec![Weight::ONE];
    for level in 1..=top {
        if level % CHECK_EVERY == 0 {
            checkpoint()?;
        }
        let inflow = control.admitted().filter_map(|class| {
            let width = pool.widths()[class];
            let from = level.checked_sub(width as usize).filter(|_| width > 0)?;
            let load = pool.loads()[class] * f64::from(width) * control.admits(class, from);
            (load > 0.0).then(|| weights[from] * load)
        });
        weights.push(inflow.sum::<Weight>() / pool.speed(level as u32));
    }
    let mut sum: Weight = weights.iter().copied().sum();
    if let Beyond::Geometric(ratio) = beyond {
        sum += weights[top] * (ratio / (1.0 - ratio));
    }
    let law: Vec<f64> = weights.iter().map(|weight| weight.over(sum)).collect();
    let split = |class: usize| {
        let levels = || law.iter().enumerate().map(move |(m, p)| (p, control.admits(class, m)));
        let rejected: f64 = levels().map(|(probability, admit)| probability * (1.0 - admit)).sum();
        (levels().map(|(probability, admit)| probability * admit).collect::<Vec<_>>(), rejected)
    };
    let (admitted, rejected) = (0..pool.classes()).map(split).unzip();
    Ok(Levels { empty: law[0], law, admitted, rejected, beyond })
}

/// A class is admitted in the macrostates where it is under its cap, and those are one convolution.
fn by_convolution(control: &Control<'_>, Depth { top, beyond }: Depth) -> Result<Levels, Error> {
    let (grid, classes) = (Grid::new(control, top)?, control.pool.classes());
    effort::spend((grid.len() * (30 + 30 * classes)) as f64)?;
    let capped = grid.capped();
    let free = grid.without(&capped);
    let all = grid.join_all(&free, &capped)?;
    let weight = |series: &[Weight], cell: usize, level: usize| {
        series.get(cell).map_or(Weight::ZERO, |&term| term * grid.factor(level))
    };
    let sum: Weight = grid.cells().map(|(cell, level)| weight(&all, cell, level)).sum();
    let mut law = vec![0.0; top + 1];
    grid.cells().for_each(|(cell, level)| law[level] += weight(&all, cell, level).over(sum));

    let split = |class: usize, under_cap: &[Weight]| {
        let (mut admitted, mut rejected) = (vec![0.0; top + 1], 0.0);
        for (cell, level) in grid.cells() {
            let probability = weight(under_cap, cell, level).over(sum);
            let admit = grid.admits(class, cell, level);
            admitted[level] += probability * admit;
            rejected += probability * (1.0 - admit);
        }
        (admitted, rejected)
    };
    let (mut admitted, mut rejected): (Vec<_>, Vec<_>) =
        (0..classes).map(|class| split(class, &all)).unzip();
    grid.leave_each_out(&free, &capped, &mut |(class, cap), others| {
        if control.max[class] != Some(cap as u32) {
            return Ok(());
        }
        (admitted[class], rejected[class]) = split(class, &grid.join(others, class, cap)?);
        let (units, shift) = (cap * control.pool.widths()[class] as usize, cap * grid.shift(class));
        let at_cap = grid.cells().filter(|&(cell, level)| cell >= shift && level >= units);
        let at_cap: Weight = at_cap.map(|(cell, level)| weight(others, cell - shift, level)).sum();
        rejected[class] += (at_cap * grid.terms(class, cap + 1)[cap]).over(sum);
        Ok(())
    })?;
    Ok(Levels { law, admitted, rejected, empty: Weight::ONE.over(sum), beyond })
}
