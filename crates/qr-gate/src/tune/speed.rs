//! How fast the service works with each number in flight.
//!
//! With `m` in flight, a request of class `i` completes at the rate `μᵢ e(m)`. A candidate for `e`
//! is 1 up to a knee `c`, and `(c / m)^(1 + β)` beyond it, so that the total speed `m e(m)` stays
//! flat for `β = 0` and falls for `β > 0`. Completions over exposure give each candidate a Poisson
//! likelihood, with the `μᵢ` at their best. The curve is the mean of the candidates under their
//! posterior weights. So where the levels seen leave the knee in doubt, the curve still rises a
//! little beyond them, and the rule goes to look.

use super::bands::{band, lowest};
use super::observer::{ClassCounts, Exposure, Window};

/// Each `β`, and its prior weight.
const FALLS: [(f64, f64); 6] =
    [(0.0, 0.4), (0.08, 0.16), (0.16, 0.14), (0.3, 0.12), (0.5, 0.08), (0.9, 0.04)];
/// A candidate loses this much of the logarithm of its weight for each factor of `e` by which it
/// makes a request alone stay longer than requests have been seen to; and for each by which it
/// makes that stay less than a third as long.
const DOUBTS: [f64; 2] = [10.0, 1.5];
/// A class's own figures are mixed with this many requests of the mean class.
const BORROWED: f64 = 1.0;
/// The level moves while a band is held. The band's mean level may lie this many widths outside it.
const STRAY: f64 = 3.0;
/// The curve runs to this many times the highest level that `SHOWN` completions reach, and to
/// `LEAST_REACH` at least.
const REACH: u32 = 3;
const SHOWN: f64 = 3.0;
const LEAST_REACH: u32 = 64;

/// The windows so far, of which the older count for less.
#[derive(Debug)]
pub(super) struct Evidence {
    exposure: Exposure,
    classes: Vec<ClassCounts>,
}

/// How far the evidence is believed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Caution {
    /// Completions vary this many times as much as Poisson counts do.
    pub(super) dispersion: f64,
    /// The lowest mean stay of late.
    pub(super) quickest: f64,
}

/// The fitted speed, and the classes' needs.
#[derive(Clone, Debug)]
pub(super) struct Speed {
    /// The speed of each request, at each level from 0. It is 1 for a request that is alone.
    pub(super) each: Vec<f64>,
    /// For each class, the work that an admission brings: its mean stay, if it were alone.
    pub(super) work: Vec<f64>,
    /// For each class, the completions for each unit of work.
    yields: Vec<f64>,
}

impl Speed {
    pub(super) fn reach(&self) -> usize {
        self.each.len() - 1
    }

    pub(super) fn total(&self, level: usize) -> f64 {
        level as f64 * self.each[level]
    }

    /// The mean stay of a class, if the level were to stay as it is.
    pub(super) fn stay(&self, class: usize, level: u32) -> f64 {
        self.work[class] / self.each_at(level.into())
    }

    /// Past the curve's end, the total speed stays the same.
    fn each_at(&self, level: f64) -> f64 {
        let whole = level as usize;
        match self.each.get(whole..whole + 2) {
            Some(&[low, high]) => low + (high - low) * level.fract(),
            _ => self.total(self.reach()) / level,
        }
    }

    /// The completions that it predicts for this exposure.
    pub(super) fn expects(&self, exposure: &Exposure) -> f64 {
        let visited = exposure.rows().zip(&exposure.seconds).filter(|(_, time)| **time > 0.0);
        let in_band = |(row, time): (&[f64], &f64)| {
            let unslowed: f64 = row.iter().zip(&self.yields).map(|(own, rate)| own * rate).sum();
            unslowed * self.each_at(row.iter().sum::<f64>() / time)
        };
        visited.map(in_band).sum()
    }
}

/// A band of levels, as the fit sees it.
struct Band<'a> {
    level: f64,
    completed: f64,
    presence: &'a [f64],
    /// The prior weight of a knee here, which is the same for each doubling.
    prior: f64,
}

/// A knee and a fall.
#[derive(Clone, Copy, Default)]
struct Candidate {
    ln_weight: f64,
    /// `level^-(1 + β)` at its knee.
    power: f64,
    /// The work done in all the evidence, if this is the curve.
    work: f64,
}

impl Evidence {
    pub(super) fn like(window: &Window) -> Self {
        Self { exposure: window.exposure.clone(), classes: window.classes.clone() }
    }

    pub(super) fn completed(&self) -> f64 {
        self.classes.iter().map(|class| class.completed).sum()
    }

    /// For each class, its time in flight and its departures.
    pub(super) fn stays(&self) -> impl Iterator<Item = (f64, f64)> {
        self.classes.iter().enumerate().map(|(class, counts)| {
            (self.exposure.rows().map(|row| row[class]).sum(), counts.left())
        })
    }

    /// The mean stay of those who have left, if each had been alone.
    pub(super) fn mean_work(&self, speed: &Speed) -> f64 {
        let left = || self.classes.iter().map(ClassCounts::left);
        left().zip(&speed.work).map(|(left, work)| left * work).sum::<f64>() / left().sum::<f64>()
    }

    /// Adds a window, and keeps this part of what was there.
    pub(super) fn add(&mut self, window: &mut Window, kept: f64) {
        for (sums, more) in self.exposure.columns().into_iter().zip(window.exposure.columns()) {
            sums.iter_mut().zip(more).for_each(|(sum, more)| *sum = fade(*sum, kept) + *more);
        }
        for (sums, more) in self.classes.iter_mut().zip(&window.classes) {
            sums.completed = fade(sums.completed, kept) + more.completed;
            sums.abandoned = fade(sums.abandoned, kept) + more.abandoned;
        }
    }

    /// The lowest and the highest level that `SHOWN` completions reach.
    pub(super) fn levels(&self) -> [u32; 2] {
        let enough = || {
            let mut sum = 0.0;
            move |completed: &f64| {
                sum += completed;
                sum >= SHOWN
            }
        };
        let completed = &self.exposure.completed;
        let low = completed.iter().position(enough()).map_or(0, lowest);
        [low, completed.iter().rposition(enough()).map_or(0, |band| lowest(band + 1) - 1)]
    }

    /// The bands from the level 1, as far as the curve runs or anything was seen. Their levels rise.
    fn bands(&self, reach: u32) -> Vec<Band<'_>> {
        let Exposure { seconds, completed, .. } = &self.exposure;
        let last = seconds.iter().rposition(|&time| time > 0.0).unwrap_or(0).max(band(reach) + 1);
        let mut level = 0.0;
        let describe = |(number, presence): (usize, _)| {
            let (start, end) = (f64::from(lowest(number)), f64::from(lowest(number + 1)));
            let mean = <[f64]>::iter(presence).sum::<f64>() / seconds[number];
            let stray = STRAY * (end - start);
            let is_seen = number > 1 && seconds[number] > 0.0;
            let own = if is_seen { mean.clamp(start - stray, end - 1.0 + stray) } else { start };
            level = own.max(level + 0.01);
            Band { level, completed: completed[number], presence, prior: (end / start).ln() }
        };
        self.exposure.rows().enumerate().take(last + 1).skip(1).map(describe).collect()
    }

    /// The candidates with this fall, one for a knee in each band.
    fn candidates(
        &self,
        bands: &[Band<'_>],
        (fall, prior): (f64, f64),
        caution: Caution,
    ) -> Vec<Candidate> {
        let Caution { dispersion, quickest } = caution;
        let longest =
            1.2 * quickest * self.classes.iter().map(ClassCounts::left).sum::<f64>().max(1.0);

        let classes = self.classes.len();
        let mut candidates = vec![Candidate::default(); bands.len()];
        // For a knee in each band, the work that each class has had beyond it.
        let mut work = vec![0.0; bands.len() * classes];
        let (mut beyond, mut completed, mut ln_powers) = (vec![0.0; classes], 0.0, 0.0);
        for (knee, band) in bands.iter().enumerate().rev() {
            let ln_power = -(1.0 + fall) * band.level.ln();
            let power = ln_power.exp();
            let ln_weight = (ln_powers - completed * ln_power) / dispersion;
            candidates[knee] = Candidate { ln_weight, power, work: 0.0 };
            for (class, beyond) in beyond.iter_mut().enumerate() {
                work[knee * classes + class] = *beyond / power;
                *beyond += band.presence[class] * power;
            }
            completed += band.completed;
            ln_powers += band.completed * ln_power;
        }
        let mut within = vec![0.0; classes];
        for ((candidate, band), work) in candidates.iter_mut().zip(bands).zip(work.chunks(classes))
        {
            candidate.ln_weight += (prior * band.prior).ln();
            for (class, counts) in self.classes.iter().enumerate() {
                within[class] += band.presence[class];
                let work = within[class] + work[class];
                candidate.work += work;
                if work > 0.0 {
                    candidate.ln_weight -= counts.completed * work.ln() / dispersion;
                }
            }
            candidate.ln_weight -= DOUBTS[0] * (candidate.work / longest).clamp(1.0, 10.0).ln();
            if quickest.is_finite() {
                candidate.ln_weight += DOUBTS[1] * (3.0 * candidate.work / longest).min(1.0).ln();
            }
        }
        candidates
    }

    /// The posterior mean of the speed of each request, band by band. Each candidate is scaled to
    /// have done the same work, so that they agree at the levels that were seen.
    fn mean_curve(&self, bands: &[Band<'_>], caution: Caution) -> Vec<f64> {
        let families = FALLS.map(|fall| self.candidates(bands, fall, caution));
        let best = families.iter().flatten().map(|own| own.ln_weight).fold(f64::MIN, f64::max);
        let mut curve = vec![0.0; bands.len()];
        for family in &families {
            let weight = |own: &Candidate| (own.ln_weight - best).max(-60.0).exp() / own.work;
            let weights: Vec<f64> = family.iter().map(weight).collect();
            let (mut unslowed, mut slowed) = (0.0, 0.0);
            for (each, weight) in curve.iter_mut().zip(&weights).rev() {
                unslowed += weight;
                *each += unslowed;
            }
            for ((each, weight), own) in curve.iter_mut().zip(&weights).zip(family) {
                *each += slowed * own.power;
                slowed += weight / own.power;
            }
        }
        curve.iter().map(|each| each / curve[0]).collect()
    }

    /// The speed up to `ceiling` at most.
    pub(super) fn fit(&self, ceiling: u32, caution: Caution) -> Speed {
        let reach = (REACH * self.levels()[1]).max(LEAST_REACH).min(ceiling);
        let bands = self.bands(reach);
        let curve = self.mean_curve(&bands, caution);

        let (mut each, mut at) = (vec![1.0], 0);
        for level in (1..=reach).map(f64::from) {
            while at + 2 < bands.len() && bands[at + 1].level < level {
                at += 1;
            }
            let (low, high) = (bands[at].level, bands[at + 1].level);
            let part = ((level - low) / (high - low)).clamp(0.0, 1.0);
            each.push((curve[at] * low * (1.0 - part) + curve[at + 1] * high * part) / level);
        }

        let had = |class: usize| -> f64 {
            bands.iter().zip(&curve).map(|(band, each)| band.presence[class] * each).sum()
        };
        let had: Vec<f64> = (0..self.classes.len()).map(had).collect();
        let all_left = self.classes.iter().map(ClassCounts::left).sum::<f64>().max(1.0);
        let borrowed = BORROWED * had.iter().sum::<f64>() / all_left;
        let classes = || had.iter().map(|had| had + borrowed).zip(&self.classes);
        Speed {
            each,
            work: classes().map(|(had, counts)| had / (counts.left() + BORROWED)).collect(),
            yields: classes().map(|(had, counts)| (counts.completed + BORROWED) / had).collect(),
        }
    }
}

/// `sum` times `kept`, or 0 once that is negligible.
pub(super) fn fade(sum: f64, kept: f64) -> f64 {
    if sum > 1e-15 { sum * kept } else { 0.0 }
}
