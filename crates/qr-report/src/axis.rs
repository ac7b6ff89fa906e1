//! Axes and their ticks.

use crate::canvas::{fit, text_width};
use crate::significant;

/// The pixels that a tick with a number needs.
pub(crate) const TICK_ROOM: f64 = 80.0;
/// Steps between labels. They divide a day of hours, half-hours or quarters, or are whole days.
const STRIDES: [usize; 10] = [1, 2, 3, 4, 6, 8, 12, 24, 48, 96];

/// An axis: its title, its kind, and optionally its range.
#[derive(Clone, Debug, PartialEq)]
pub struct Axis {
    pub(crate) title: String,
    logarithmic: bool,
    whole: bool,
    with_zero: bool,
    range: Option<[f64; 2]>,
    labels: Vec<String>,
}

impl Axis {
    /// A linear axis that fits the data.
    pub fn linear(title: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            logarithmic: false,
            whole: false,
            with_zero: false,
            range: None,
            labels: Vec::new(),
        }
    }

    /// A linear axis with ticks at whole numbers only.
    pub fn counts(title: impl Into<String>) -> Self {
        Self { whole: true, ..Self::linear(title) }
    }

    /// A logarithmic axis. Values of 0 or less fall off its low end.
    pub fn logarithmic(title: impl Into<String>) -> Self {
        Self { logarithmic: true, ..Self::linear(title) }
    }

    /// A horizontal axis with the first label at 0, the next at 1, and so on. As many are shown as
    /// there is room for.
    pub fn labelled(
        title: impl Into<String>,
        labels: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        let labels = labels.into_iter().map(|label| fit(&label.into(), 130.0)).collect();
        Self { labels, ..Self::counts(title) }
    }

    /// Widens the range to take in 0.
    #[must_use]
    pub fn with_zero(self) -> Self {
        Self { with_zero: true, ..self }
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
        let mut values = values.chain(self.with_zero.then_some(0.0));
        let [low, high] = fixed.or_else(|| extent(&mut values)).unwrap_or([0.0, 1.0]);
        let flat = high - low <= 1e-9 * high.abs().max(1e-200);
        let margin = if flat {
            (0.05 * high.abs()).max(f64::from(high == 0.0 || self.whole))
        } else {
            f64::from(fixed.is_none()) * padding * (high - low)
        };
        let starts_at_zero = self.with_zero && low == 0.0;
        scale.ends = [if starts_at_zero { low } else { low - margin }, high + margin];
        scale.ticks = if self.logarithmic {
            decades(scale.ends, ticks)
        } else if self.labels.is_empty() {
            steps(scale.ends, ticks, self.whole)
        } else {
            thinned(&self.labels, scale.ends, ticks)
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

fn thinned(labels: &[String], [low, high]: [f64; 2], ticks: f64) -> Vec<(f64, String)> {
    let room = 24.0 + labels.iter().map(|label| text_width(label)).fold(0.0, f64::max);
    let least = ((high - low) * room / (0.85 * ticks * TICK_ROOM).max(1.0)).ceil() as usize;
    let longest = STRIDES[STRIDES.len() - 1];
    let stride = STRIDES.into_iter().find(|&stride| stride >= least);
    (0..)
        .map(f64::from)
        .zip(labels.iter().cloned())
        .step_by(stride.unwrap_or(least.div_ceil(longest).saturating_mul(longest)))
        .filter(|(place, _)| (low..=high).contains(place))
        .collect()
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
