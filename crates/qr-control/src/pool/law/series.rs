//! Convolution of series whose terms span more than the range of an `f64`.
//!
//! A series is cut into pieces, each a run of plain floats times one [`Weight`]. Two pieces are
//! multiplied at the speed of floats, and no term is dropped, so every sum of positive terms keeps
//! its relative precision.

use qr_core::{Error, Weight, effort};

use crate::stationary::sweeps::dot;

/// A piece keeps within this factor of its scale, so that sums of products stay normal floats.
const SPAN: f64 = 1e135;
/// The work of a product of floats, and of handling a term with its own exponent.
const PRODUCT_WORK: f64 = 0.15;
const TERM_WORK: f64 = 15.0;

struct Piece {
    start: usize,
    scale: Weight,
    values: Vec<f64>,
}

impl Piece {
    fn end(&self) -> usize {
        self.start + self.values.len()
    }
}

fn pieces(series: &[Weight]) -> Vec<Piece> {
    let mut pieces: Vec<Piece> = Vec::new();
    for (index, &term) in series.iter().enumerate().filter(|&(_, &term)| term != Weight::ZERO) {
        match pieces.last_mut().map(|piece| (term.over(piece.scale), piece)) {
            Some((value, piece)) if (1.0 / SPAN..SPAN).contains(&value.abs()) => {
                piece.values.resize(index - piece.start, 0.0);
                piece.values.push(value);
            }
            _ => pieces.push(Piece { start: index, scale: term, values: vec![1.0] }),
        }
    }
    pieces
}

/// `out[j + k stride] = Σ series[j] terms[k]`, up to `limit` entries.
pub(super) fn convolve(
    series: &[Weight],
    terms: &[Weight],
    stride: usize,
    limit: usize,
) -> Result<Vec<Weight>, Error> {
    let Some(last) = terms.len().checked_sub(1) else { return Ok(Vec::new()) };
    let mut out = vec![Weight::ZERO; limit.min(series.len() + last * stride)];
    let count = terms.len().min(out.len() / stride.max(1) + 1);
    let term_work = TERM_WORK * (out.len() + count) as f64;
    let (terms, mut sums) = (pieces(terms), Vec::new());
    for piece in pieces(series) {
        effort::spend(PRODUCT_WORK * (piece.values.len() * count) as f64 + term_work)?;
        // Copies of a piece that do not overlap have nothing to share, so each is added by itself.
        let together = if stride < piece.values.len() { usize::MAX } else { 1 };
        for factors in &terms {
            for (skipped, run) in factors.values.chunks(together).enumerate() {
                let first = piece.start + (factors.start + skipped) * stride;
                let Some(target) = out.get_mut(first..) else { break };
                sums.clear();
                sums.resize(target.len().min(piece.values.len() + (run.len() - 1) * stride), 0.0);
                add_copies(&mut sums, &piece.values, run, stride);
                let scale = piece.scale * factors.scale;
                for (entry, &sum) in target.iter_mut().zip(&sums).filter(|&(_, &sum)| sum != 0.0) {
                    *entry += scale * sum;
                }
            }
        }
    }
    Ok(out)
}

fn add_copies(sums: &mut [f64], values: &[f64], factors: &[f64], stride: usize) {
    for (k, factor) in factors.iter().enumerate() {
        let Some(shifted) = sums.get_mut(k * stride..) else { break };
        shifted.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
    }
}

/// `out[k] = Σ_j series[j] values[j + k stride]`, for `k` under `count`.
pub(in crate::pool) fn correlate(
    values: &[Weight],
    series: &[Weight],
    stride: usize,
    count: usize,
) -> Result<Vec<Weight>, Error> {
    let term_work = TERM_WORK * (values.len() + count) as f64;
    let (mut out, values) = (vec![Weight::ZERO; count], pieces(values));
    for piece in pieces(series) {
        effort::spend(PRODUCT_WORK * (piece.values.len() * count) as f64 + term_work)?;
        for window in &values {
            let scale = piece.scale * window.scale;
            let first = (window.start + 1).saturating_sub(piece.end()).div_ceil(stride.max(1));
            for (k, entry) in out.iter_mut().enumerate().skip(first) {
                let start = piece.start + k * stride;
                let from = start.max(window.start);
                let (Some(own), Some(other @ [_, ..])) =
                    (piece.values.get(from - start..), window.values.get(from - window.start..))
                else {
                    break;
                };
                *entry += scale * dot(own, other);
            }
        }
    }
    Ok(out)
}

#[cfg(test)]
mod tests {
    use qr_core::Weight;
    use rand::{RngExt, SeedableRng};

    use super::{convolve, correlate};

    #[test]
    fn pieces_give_the_plain_sums_over_any_range() {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for _ in 0..300 {
            let (stride, limit) = (rng.random_range(0..5), rng.random_range(1..90));
            let [a, b] = [rng.random_range(1..60), rng.random_range(1..30)].map(|len| {
                let mut ln = 0.0;
                let term = |_| {
                    ln += rng.random_range(-100.0..130.0);
                    if rng.random_bool(0.2) { Weight::ZERO } else { Weight::from_ln(ln) }
                };
                (0..len).map(term).collect::<Vec<_>>()
            });
            let at =
                |series: &[Weight], index: usize| series.get(index).copied().unwrap_or_default();
            let same = |x: Weight, y: Weight| x == y || (x.over(y) - 1.0).abs() < 1e-13;
            let product = convolve(&a, &b, stride, limit).unwrap();
            let overlap = correlate(&a, &b, stride, limit).unwrap();
            for (m, &overlap) in overlap.iter().enumerate() {
                let terms = (0..b.len()).filter(|k| k * stride <= m);
                assert!(same(at(&product, m), terms.map(|k| b[k] * at(&a, m - k * stride)).sum()));
                assert!(same(overlap, (0..b.len()).map(|j| b[j] * at(&a, j + m * stride)).sum()));
            }
        }
    }
}
