//! Bars by category.

use crate::canvas::{INK, fit, text_width};
use crate::figure::{DEFAULT_SIZE, Frame, Key};
use crate::{Axis, Colour, Figure};

/// Horizontal bars: for each category, one bar from each series.
#[derive(Clone, Debug, PartialEq)]
pub struct BarChart {
    title: String,
    axis: Axis,
    categories: Vec<String>,
    series: Vec<(String, Vec<f64>)>,
}

impl BarChart {
    /// A chart with no series yet.
    pub fn new(
        title: impl Into<String>,
        axis: Axis,
        categories: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        Self {
            title: title.into(),
            axis,
            categories: categories.into_iter().map(Into::into).collect(),
            series: Vec::new(),
        }
    }

    /// Adds a value for each category.
    #[must_use]
    pub fn with_series(
        mut self,
        label: impl Into<String>,
        values: impl IntoIterator<Item = f64>,
    ) -> Self {
        self.series.push((label.into(), values.into_iter().collect()));
        self
    }

    /// Draws it.
    pub fn draw(&self) -> Figure {
        const BAR: f64 = 15.0;
        let pitch = BAR * (self.series.len() as f64 + 0.8);
        let size = [DEFAULT_SIZE[0], 76.0 + pitch * self.categories.len() as f64];
        let labels: Vec<String> =
            self.categories.iter().map(|category| fit(category, 130.0)).collect();
        let frame = Frame {
            left: 20.0 + labels.iter().map(|label| text_width(label)).fold(0.0, f64::max),
            ..Frame::new(size, [].into_iter())
        };
        let scale = self.axis.scale(
            self.series.iter().flat_map(|(_, values)| values.iter().copied()).chain([0.0]),
            0.03,
            4.0,
        );
        let mut figure = Figure::titled(&self.title, size);
        frame.horizontal_axis(&mut figure.canvas, &scale);
        frame.titles(&mut figure.canvas, &self.axis.title, "");
        let across = |value: f64| frame.at(scale.fraction(value).clamp(0.0, 1.0), 0.0)[0];
        for (row, label) in labels.iter().enumerate() {
            figure.canvas.text(
                [frame.left - 8.0, frame.top + pitch * (row as f64 + 0.5) + 4.5],
                "end",
                "",
                label,
            );
        }
        for (k, (label, values)) in self.series.iter().enumerate() {
            for (row, &value) in
                values.iter().take(labels.len()).enumerate().filter(|(_, value)| value.is_finite())
            {
                let corner = [
                    across(value.min(0.0)),
                    frame.top + pitch * row as f64 + BAR * (k as f64 + 0.4),
                ];
                figure.canvas.rectangle(
                    corner,
                    [(across(value) - across(0.0)).abs(), BAR - 1.0],
                    Colour::nth(k).hex(),
                );
            }
            figure.keys.push(Key { label: label.clone(), colour: Colour::nth(k), dash: None });
        }
        figure.canvas.line([across(0.0), frame.top], [across(0.0), frame.bottom], INK, 1.0);
        figure
    }
}
