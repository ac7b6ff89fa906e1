//! Axes and their ticks.

use crate::significant;

/// An axis: its title, its kind, and optionally its range.
#[derive(Clone, Debug, PartialEq)]
pub struct Axis {
    pub(crate) title: String,
    logarithmic: bool,
    whole: bool,
    range: Option<[f64; 2]>,
}

impl Axis {
    /// A linear axis that fits the data.
    pub fn linear(title: impl Into<String>) -> Self {
        Self { title: title.into(), logarithmic: false, whole: false, range: None }
    }

    /// A linear axis with ticks at whole numbers only.
    pub fn counts(title: impl Into<String>) -> Self {
        Self { whole: true, ..Self::linear(title) }
    }

    /// A logarithmic axis. Values of 0 or less fall off its low end.
    pub fn logarithmic(title: impl Into<String>) -> Self {
        Self { logarithmic: true, ..Self::linear(title) }
    }

    /// Fixes the range; what lies outside is cut off.
    #[must_use]
    pub fn with_range(self, low: f64, high: f64) -> Self {
        Self { range: Some([low, high]), ..self }
    }

    /// The scale for `values`, widened by `padding` of their range, with about `ticks` ticks.
    pub(crate) fn scale(
        &self,
        values: impl Iterator<Item = f64>,
        padding: f64,
        ticks: f64,
    ) -> Scale {
        let mut scale =
            Scale { logarithmic: self.logarithmic, ends: [0.0, 1.0], ticks: Vec::new() };
        let extent = |values: &mut dyn Iterator<Item = f64>| {
            values
                .map(|value| scale.warp(value))
                .filter(|value| value.is_finite())
                .map(|value| [value; 2])
                .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
        };
        let fixed = self.range.and_then(|range| extent(&mut range.into_iter()));
        let [low, high] = fixed.or_else(|| extent(&mut { values })).unwrap_or([0.0, 1.0]);
        let flat = high - low <= 1e-9 * high.abs().max(1e-200);
        let margin = if flat {
            (0.05 * high.abs()).max(f64::from(high == 0.0 || self.whole))
        } else {
            f64::from(fixed.is_none()) * padding * (high - low)
        };
        scale.ends = [low - margin, high + margin];
        scale.ticks = if self.logarithmic {
            decades(scale.ends, ticks)
        } else {
            steps(scale.ends, ticks, self.whole)
        };
        scale
    }
}

pub(crate) struct Scale {
    logarithmic: bool,
    ends: [f64; 2],
    pub(crate) ticks: Vec<(f64, String)>,
}

impl Scale {
    fn warp(&self, value: f64) -> f64 {
        if self.logarithmic { value.max(0.0).log10() } else { value }
    }

    /// How far along the axis a value is; what is far off it is brought near.
    pub(crate) fn fraction(&self, value: f64) -> f64 {
        ((self.warp(value) - self.ends[0]) / (self.ends[1] - self.ends[0])).clamp(-2.0, 3.0)
    }

    pub(crate) fn labels(&self) -> impl Iterator<Item = &str> {
        self.ticks.iter().map(|(_, label)| label.as_str())
    }
}

fn multiples([low, high]: [f64; 2], step: f64) -> impl Iterator<Item = f64> {
    ((low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64)
        .take(30)
        .map(move |k| k as f64 * step + 0.0)
}

fn steps(ends: [f64; 2], ticks: f64, whole: bool) -> Vec<(f64, String)> {
    let rough = ((ends[1] - ends[0]) / ticks.max(2.0)).max(whole.into());
    let power = 10f64.powf(rough.log10().floor());
    let step = power
        * [1.0, 2.0, 5.0].into_iter().find(|&factor| 1.3 * factor * power >= rough).unwrap_or(10.0);
    let decimals = (-step.log10() - 1e-9).ceil().max(0.0) as usize;
    let label = |value: f64| {
        if decimals <= 4 && value.abs() < 1e7 {
            format!("{value:.decimals$}")
        } else {
            significant(value, 12)
        }
    };
    multiples(ends, step).map(|value| (value, label(value).replacen('-', "−", 1))).collect()
}

fn decades(ends: [f64; 2], ticks: f64) -> Vec<(f64, String)> {
    let plain = ends[0] > -4.5 && ends[1] < 3.5;
    let label = |exponent: f64| {
        let raised = |digit: char| {
            digit
                .to_digit(10)
                .and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize))
                .unwrap_or('⁻')
        };
        if plain {
            significant(10f64.powf(exponent), 1)
        } else {
            "10".chars().chain(exponent.to_string().chars().map(raised)).collect()
        }
    };
    let powers: Vec<_> = multiples(ends, ((ends[1] - ends[0]) / (1.5 * ticks.max(2.0))).ceil())
        .map(|exponent| (10f64.powf(exponent), label(exponent)))
        .collect();
    if powers.len() >= 2 { powers } else { steps(ends.map(|end| 10f64.powf(end)), 3.0, false) }
}
