//! Symmetric Gauss–Seidel sweeps on balance equations, accelerated by conjugate residuals.

/// The sweeps that are combined before a restart.
const DEPTH: usize = 16;
/// Plain sweeps before each run, which carry the law towards its bulk and keep it positive.
const PLAIN: usize = 3;

/// For each state, the states that lead to it, each with its rate over the rate of leaving.
pub(super) struct Sweeper(pub(super) Vec<Vec<(u32, f64)>>);

impl Sweeper {
    fn sweep(&self, x: &mut [f64]) {
        for state in (0..x.len()).chain((0..x.len()).rev()) {
            x[state] = self.0[state].iter().map(|&(from, share)| x[from as usize] * share).sum();
        }
    }

    /// What a sweep would add to `x`.
    fn step(&self, x: &[f64]) -> Vec<f64> {
        let mut swept = x.to_vec();
        self.sweep(&mut swept);
        add(&mut swept, -1.0, x);
        swept
    }

    /// Moves `law` to the combination of its sweeps that another sweep would change least.
    pub(super) fn accelerate(&self, law: &mut [f64], tolerance: f64) {
        for _ in 0..PLAIN {
            self.sweep(law);
            normalise(law);
        }
        let mut residual = self.step(law);
        let mut basis: Vec<(Vec<f64>, Vec<f64>)> = Vec::new();
        while basis.len() < DEPTH
            && residual.iter().map(|r| r.abs()).sum::<f64>() > 0.01 * tolerance
        {
            // A direction adds up to 0, or the law could shrink to nothing, which no sweep changes.
            let mut direction = residual.clone();
            add(&mut direction, -residual.iter().sum::<f64>(), law);
            let mut effect = self.step(&direction);
            for (earlier, its_effect) in &basis {
                let overlap = dot(&effect, its_effect);
                add(&mut effect, -overlap, its_effect);
                add(&mut direction, -overlap, earlier);
            }
            let size = dot(&effect, &effect).sqrt();
            if !size.is_normal() {
                break;
            }
            effect.iter_mut().chain(&mut direction).for_each(|entry| *entry /= size);
            let length = -dot(&residual, &effect);
            add(law, length, &direction);
            add(&mut residual, length, &effect);
            basis.push((direction, effect));
        }
        law.iter_mut().for_each(|probability| *probability = probability.max(0.0));
        self.sweep(law);
        normalise(law);
    }
}

fn normalise(law: &mut [f64]) {
    let sum: f64 = law.iter().sum();
    law.iter_mut().for_each(|probability| *probability /= sum);
}

fn add(x: &mut [f64], factor: f64, y: &[f64]) {
    x.iter_mut().zip(y).for_each(|(x, y)| *x += factor * y);
}

/// `Σ a b`, as far as both go. Separate running sums let the compiler use vector instructions.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    const LANES: usize = 8;
    let len = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..len].as_chunks::<LANES>(), b[..len].as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}
