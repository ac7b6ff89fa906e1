//! Distributions side by side.

use crate::canvas::{Canvas, INK, fit};
use crate::figure::{DEFAULT_SIZE, Frame};
use crate::lines::Reference;
use crate::{Axis, Colour, Dash, Figure};

const SAMPLES: usize = 40;

/// Violins: a kernel density for each group, with marks at its least, mean and greatest value.
#[derive(Clone, Debug, PartialEq)]
pub struct ViolinChart {
    title: String,
    axis: Axis,
    size: [f64; 2],
    groups: Vec<(String, Colour, Vec<f64>)>,
    levels: Vec<Reference>,
}

impl ViolinChart {
    /// An empty chart, with values on the vertical axis.
    pub fn new(title: impl Into<String>, axis: Axis) -> Self {
        Self {
            title: title.into(),
            axis,
            size: DEFAULT_SIZE,
            groups: Vec::new(),
            levels: Vec::new(),
        }
    }

    /// Sets the size in pixels, legend aside.
    #[must_use]
    pub fn with_size(self, width: u32, height: u32) -> Self {
        Self { size: [width.into(), height.into()], ..self }
    }

    /// Adds a violin.
    #[must_use]
    pub fn with_group(
        mut self,
        label: impl Into<String>,
        colour: Colour,
        values: impl IntoIterator<Item = f64>,
    ) -> Self {
        self.groups.push((
            label.into(),
            colour,
            values.into_iter().filter(|value| value.is_finite()).collect(),
        ));
        self
    }

    /// Adds a horizontal reference line.
    #[must_use]
    pub fn with_level(mut self, label: impl Into<String>, value: f64, dash: Dash) -> Self {
        self.levels.push(Reference { label: label.into(), value, dash });
        self
    }

    /// Draws it.
    pub fn draw(&self) -> Figure {
        let values = self
            .groups
            .iter()
            .flat_map(|(.., values)| values.iter().copied())
            .chain(self.levels.iter().map(|level| level.value));
        let scale = self.axis.scale(values, 0.05, self.size[1] / 65.0);
        let mut figure = Figure::titled(&self.title, self.size);
        let frame = Frame { bottom: self.size[1] - 88.0, ..Frame::new(self.size, scale.labels()) };
        frame.vertical_axis(&mut figure.canvas, &scale);
        frame.titles(&mut figure.canvas, "", &self.axis.title);
        figure.canvas.line(frame.at(0.0, 0.0), frame.at(1.0, 0.0), INK, 1.0);
        for level in &self.levels {
            level.draw_horizontal(&mut figure, &frame, &scale);
        }
        let pitch = 1.0 / self.groups.len() as f64;
        for (k, (label, colour, values)) in self.groups.iter().enumerate() {
            let at = |offset: f64, value: f64| {
                frame.at(pitch * (k as f64 + 0.5 + offset), scale.fraction(value))
            };
            let [x, y] = [at(0.1, 0.0)[0], frame.bottom + 14.0];
            figure.canvas.text(
                [x, y],
                "end",
                &format!(r#" transform="rotate(-40 {x:.1} {y:.1})""#),
                &fit(label, 120.0),
            );
            violin(&mut figure.canvas, values, *colour, at);
        }
        figure
    }
}

/// `at` gives the pixel of a value, at an offset from the violin's middle in widths of its slot.
fn violin(canvas: &mut Canvas, values: &[f64], colour: Colour, at: impl Fn(f64, f64) -> [f64; 2]) {
    let Some(low) = values.iter().copied().reduce(f64::min) else { return };
    let (high, count) = (values.iter().copied().fold(low, f64::max), values.len() as f64);
    let mean = values.iter().sum::<f64>() / count;
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count;
    // Scott's rule.
    let bandwidth = variance.sqrt() * count.powf(-0.2);
    if bandwidth > 0.0 {
        let kernel = |distance: f64| (-0.5 * (distance / bandwidth).powi(2)).exp();
        let density = |y: f64| values.iter().map(|value| kernel(value - y)).sum::<f64>();
        let heights = (0..=SAMPLES).map(|k| low + (high - low) * k as f64 / SAMPLES as f64);
        let widest = heights.clone().map(density).fold(0.0, f64::max);
        let edge = |reach: f64, y: f64| at(reach * density(y) / widest, y);
        let right = heights.clone().map(|y| edge(0.42, y));
        let outline: Vec<_> = right.chain(heights.rev().map(|y| edge(-0.42, y))).collect();
        canvas.polygon(&outline, colour, 0.4);
    }
    canvas.line(at(0.0, low), at(0.0, high), colour.hex(), 1.2);
    for (value, reach) in [(low, 0.15), (mean, 0.27), (high, 0.15)] {
        canvas.line(at(-reach, value), at(reach, value), colour.hex(), 1.5);
    }
}
