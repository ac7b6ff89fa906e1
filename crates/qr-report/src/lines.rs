//! Curves, with bands and reference lines.

use crate::canvas::Canvas;
use crate::figure::{DEFAULT_SIZE, Frame, Key};
use crate::{Axis, Colour, Dash, Figure};

/// With no more points than this, each is marked.
const MARKED: usize = 12;

/// One curve.
#[derive(Clone, Debug, PartialEq)]
pub struct Series {
    label: String,
    points: Vec<(f64, f64)>,
    band: Vec<f64>,
    colour: Option<Colour>,
    dash: Dash,
}

impl Series {
    /// A solid curve in the chart's next colour. It breaks at a point that is not finite. With an
    /// empty label it stays out of the legend.
    pub fn new(label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self {
            label: label.into(),
            points: points.into_iter().collect(),
            band: Vec::new(),
            colour: None,
            dash: Dash::Solid,
        }
    }

    /// Shades this far above and below each point.
    #[must_use]
    pub fn with_band(self, half_widths: impl IntoIterator<Item = f64>) -> Self {
        Self { band: half_widths.into_iter().collect(), ..self }
    }

    /// Sets the colour and the dash.
    #[must_use]
    pub fn with_style(self, colour: Colour, dash: Dash) -> Self {
        Self { colour: Some(colour), dash, ..self }
    }

    /// The points at one edge of the band: `side` is −1 or 1.
    fn edge(&self, side: f64) -> impl DoubleEndedIterator<Item = (f64, f64)> {
        self.points
            .iter()
            .zip(&self.band)
            .map(move |(&(x, y), width)| (x, y + side * width))
            .filter(|(x, y)| (x + y).is_finite())
    }
}

/// A horizontal reference line.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Level(pub(crate) String, pub(crate) f64, pub(crate) Dash);

impl Level {
    pub(crate) fn draw(&self, figure: &mut Figure, frame: &Frame, fraction: f64) {
        if (0.0..=1.0).contains(&fraction) {
            figure.canvas.curve(
                &[frame.at(0.0, fraction), frame.at(1.0, fraction)],
                Colour::Grey,
                self.2,
                1.2,
            );
            figure.keys.push(Key {
                label: self.0.clone(),
                colour: Colour::Grey,
                dash: Some(self.2),
            });
        }
    }
}

/// A chart of curves.
#[derive(Clone, Debug, PartialEq)]
pub struct LineChart {
    title: String,
    axes: [Axis; 2],
    size: [f64; 2],
    series: Vec<Series>,
    levels: Vec<Level>,
}

impl LineChart {
    /// An empty chart.
    pub fn new(title: impl Into<String>, horizontal: Axis, vertical: Axis) -> Self {
        Self {
            title: title.into(),
            axes: [horizontal, vertical],
            size: DEFAULT_SIZE,
            series: Vec::new(),
            levels: Vec::new(),
        }
    }

    /// Sets the size in pixels, legend aside.
    #[must_use]
    pub fn with_size(self, width: u32, height: u32) -> Self {
        Self { size: [width.into(), height.into()], ..self }
    }

    /// Adds a curve.
    #[must_use]
    pub fn with_series(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    /// Adds a horizontal reference line.
    #[must_use]
    pub fn with_level(mut self, label: impl Into<String>, value: f64, dash: Dash) -> Self {
        self.levels.push(Level(label.into(), value, dash));
        self
    }

    /// Draws it.
    pub fn draw(&self) -> Figure {
        let points = || {
            self.series.iter().flat_map(|series| {
                series.points.iter().copied().chain(series.edge(-1.0)).chain(series.edge(1.0))
            })
        };
        let heights = points().map(|(_, y)| y).chain(self.levels.iter().map(|level| level.1));
        let vertical = self.axes[1].scale(heights, 0.04, self.size[1] / 55.0);
        let horizontal = self.axes[0].scale(points().map(|(x, _)| x), 0.0, self.size[0] / 80.0);
        let (mut figure, frame) =
            (Figure::titled(&self.title, self.size), Frame::new(self.size, vertical.labels()));
        frame.horizontal_axis(&mut figure.canvas, &horizontal);
        frame.vertical_axis(&mut figure.canvas, &vertical);
        frame.titles(&mut figure.canvas, &self.axes[0].title, &self.axes[1].title);

        let place = |(x, y): (f64, f64)| frame.at(horizontal.fraction(x), vertical.fraction(y));
        let (mut bands, mut curves) = (Canvas::default(), Canvas::default());
        for (k, series) in self.series.iter().enumerate() {
            let colour = series.colour.unwrap_or(Colour::nth(k));
            if !series.band.is_empty() {
                bands.polygon(
                    &series.edge(1.0).chain(series.edge(-1.0).rev()).map(place).collect::<Vec<_>>(),
                    colour,
                    0.13,
                );
            }
            for piece in series.points.split(|(x, y)| !(x + y).is_finite()) {
                let piece: Vec<[f64; 2]> = piece.iter().copied().map(place).collect();
                curves.curve(&piece, colour, series.dash, 1.8);
                for &point in
                    piece.iter().filter(|_| series.points.len() <= MARKED || piece.len() == 1)
                {
                    curves.circle(point, 2.6, colour.hex(), "none");
                }
            }
            if !series.label.is_empty() {
                figure.keys.push(Key {
                    label: series.label.clone(),
                    colour,
                    dash: Some(series.dash),
                });
            }
        }
        figure.canvas.clipped([frame.left, frame.top], frame.size(), &bands);
        self.levels
            .iter()
            .for_each(|level| level.draw(&mut figure, &frame, vertical.fraction(level.1)));
        figure.canvas.clipped(
            [frame.left - 3.0, frame.top - 3.0],
            frame.size().map(|side| side + 6.0),
            &curves,
        );
        figure
    }
}
