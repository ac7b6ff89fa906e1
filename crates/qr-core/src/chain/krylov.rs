//! BiCGSTAB with restarts. Every sum runs over fixed blocks, so threads never change a result.

use rayon::prelude::*;

use crate::effort::{spend, unmetered};

/// The states that one thread takes at a time.
pub(super) const BLOCK: usize = 16_384;

const MAX_ITERATIONS: usize = 4_000;
/// Iterations without a new least residual before a restart.
const STALL_ITERATIONS: usize = 60;
/// Runs that hardly lower the residual before giving up.
const MAX_FAILED_RUNS: usize = 3;

/// A linear map, written into its second argument.
pub(super) type Map<'a> = &'a (dyn Fn(&[f64], &mut [f64]) + Sync);

/// Sets `out[k] = value(k, out[k])` for every `k`.
pub(super) fn update(out: &mut [f64], value: impl Fn(usize, f64) -> f64 + Sync) {
    let fill = |(block, chunk): (usize, &mut [f64])| {
        chunk
            .iter_mut()
            .enumerate()
            .for_each(|(k, entry)| *entry = value(block * BLOCK + k, *entry));
    };
    if out.len() <= BLOCK {
        fill((0, out))
    } else {
        unmetered(|| out.par_chunks_mut(BLOCK).enumerate().for_each(fill))
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    let part = |(a, b): (&[f64], &[f64])| {
        let mut lanes = [0.0; 8];
        for (a, b) in a.chunks(8).zip(b.chunks(8)) {
            lanes.iter_mut().zip(a).zip(b).for_each(|((lane, a), b)| *lane += a * b);
        }
        lanes.iter().sum::<f64>()
    };
    if a.len() <= BLOCK {
        return part((a, b));
    }
    let parts = || a.par_chunks(BLOCK).zip(b.par_chunks(BLOCK)).map(part).collect::<Vec<_>>();
    unmetered(parts).iter().sum()
}

fn largest(values: &[f64]) -> f64 {
    let step = |largest: f64, value: &f64| {
        if value.abs() > largest || value.is_nan() { value.abs() } else { largest }
    };
    values.iter().fold(0.0, step)
}

/// Improves `x` until `operator(x)` is within `tolerance` of `rhs` in every entry, or until
/// restarts stop helping. Returns the largest entry of the residual. It also stops once the
/// effort, which each iteration lowers by `iteration_work`, runs out.
pub(super) fn solve(
    operator: Map<'_>,
    preconditioner: Map<'_>,
    rhs: &[f64],
    x: &mut [f64],
    tolerance: f64,
    iteration_work: f64,
) -> f64 {
    let residual_of = |x: &[f64], out: &mut [f64]| {
        operator(x, out);
        update(out, |k, image| rhs[k] - image);
        largest(out)
    };
    let mut residual = vec![0.0; x.len()];
    let mut best = residual_of(x, &mut residual);
    let mut iterations = 0..MAX_ITERATIONS;
    let mut may_iterate = || iterations.next().is_some() && spend(iteration_work).is_ok();
    let mut failures = 0;
    while best > tolerance && failures < MAX_FAILED_RUNS && may_iterate() {
        // The preconditioner is itself rounded, so ask each run for seven digits at most.
        let target = (0.5 * tolerance).max(1e-7 * best);
        let mut trial =
            correction(operator, preconditioner, &mut residual, target, failures, &mut may_iterate);
        update(&mut trial, |k, step| x[k] + step);
        let reached = residual_of(&trial, &mut residual);
        failures += usize::from(reached.is_nan() || reached > 0.7 * best);
        if reached < best {
            best = reached;
            x.copy_from_slice(&trial);
        } else {
            residual_of(x, &mut residual);
        }
    }
    best
}

/// One run of BiCGSTAB from zero; returns its best iterate. `attempt` varies the shadow residual,
/// so that a run that broke down is not repeated.
fn correction(
    operator: Map<'_>,
    preconditioner: Map<'_>,
    r: &mut [f64],
    target: f64,
    attempt: usize,
    may_iterate: &mut dyn FnMut() -> bool,
) -> Vec<f64> {
    let [mut x, mut best, mut shadow, mut p, mut v, mut y, mut t] =
        [(); 7].map(|()| vec![0.0; r.len()]);
    let scramble = |k: usize| {
        ((k + 1) as f64 * (0.618_033_988_749_895 + 0.1 * attempt as f64 * std::f64::consts::SQRT_2))
            .fract()
    };
    update(&mut shadow, |k, _| 0.5 + scramble(k));
    let (mut rho, mut alpha, mut omega) = (1.0, 1.0, 1.0);
    let (mut least, mut stale) = (f64::INFINITY, 0);
    while least > target && stale < STALL_ITERATIONS << attempt && may_iterate() {
        let previous = std::mem::replace(&mut rho, dot(&shadow, r));
        let beta = rho / previous * alpha / omega;
        update(&mut p, |k, p| r[k] + beta * (p - omega * v[k]));
        preconditioner(&p, &mut y);
        operator(&y, &mut v);
        alpha = rho / dot(&shadow, &v);
        if !alpha.is_finite() {
            break;
        }
        update(&mut x, |k, x| x + alpha * y[k]);
        update(r, |k, r| r - alpha * v[k]);
        preconditioner(r, &mut y);
        operator(&y, &mut t);
        omega = Some(dot(&t, r) / dot(&t, &t)).filter(|omega| omega.is_finite()).unwrap_or(0.0);
        update(&mut x, |k, x| x + omega * y[k]);
        update(r, |k, r| r - omega * t[k]);
        let size = largest(r);
        stale += 1;
        if size < least {
            (least, stale) = (size, 0);
            best.copy_from_slice(&x);
        }
    }
    best
}
