//! Curves, with bands and reference lines.

use crate::axis::{Scale, TICK_ROOM};
use crate::canvas::Canvas;
use crate::figure::{DEFAULT_SIZE, Frame, Key};
use crate::{Axis, Colour, Dash, Figure};

/// With no more points than this, each is marked.
const MARKED: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Shape {
    Curve,
    Steps,
    Dots,
}

/// One curve.
#[derive(Clone, Debug, PartialEq)]
pub struct Series {
    label: String,
    points: Vec<(f64, f64)>,
    band: Vec<f64>,
    colour: Option<Colour>,
    dash: Dash,
    shape: Shape,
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
            shape: Shape::Curve,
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

    /// Holds each value until the next point, and the last for as long as the one before it.
    #[must_use]
    pub fn stepped(self) -> Self {
        Self { shape: Shape::Steps, ..self }
    }

    /// Marks the points, and draws no line between them.
    #[must_use]
    pub fn scattered(self) -> Self {
        Self { shape: Shape::Dots, ..self }
    }

    /// The corners of the line through these heights, one for each point.
    fn corners(&self, heights: impl Iterator<Item = f64>) -> Vec<(f64, f64)> {
        let starts = self.points.iter().map(|&(x, _)| x);
        if self.shape != Shape::Steps {
            return starts.zip(heights).collect();
        }
        let end = match self.points[..] {
            [.., (before, _), (last, _)] => last + (last - before),
            [(only, _)] => only + 1.0,
            [] => 0.0,
        };
        let spans = starts.clone().zip(starts.skip(1).chain([end]));
        spans.zip(heights).flat_map(|((from, to), y)| [(from, y), (to, y)]).collect()
    }

    fn line(&self) -> Vec<(f64, f64)> {
        self.corners(self.points.iter().map(|&(_, y)| y))
    }

    /// One edge of the band: `side` is −1 or 1.
    fn edge(&self, side: f64) -> Vec<(f64, f64)> {
        self.corners(self.points.iter().zip(&self.band).map(|(&(_, y), width)| y + side * width))
    }

    fn draw_band(&self, canvas: &mut Canvas, plane: &Plane, colour: Colour) {
        let (upper, lower) = (self.edge(1.0), self.edge(-1.0));
        for (upper, lower) in pieces(&upper).zip(pieces(&lower)) {
            canvas.polygon(&plane.pixels(upper.iter().chain(lower.iter().rev())), colour, 0.13);
        }
    }

    fn draw_line(&self, canvas: &mut Canvas, plane: &Plane, colour: Colour) {
        for piece in pieces(&self.line()).map(|piece| plane.pixels(piece.iter())) {
            let marked = match self.shape {
                Shape::Curve => self.points.len() <= MARKED || piece.len() == 1,
                Shape::Steps => false,
                Shape::Dots => true,
            };
            if self.shape != Shape::Dots {
                canvas.curve(&piece, colour, self.dash, 1.8);
            }
            for &point in piece.iter().filter(|_| marked) {
                canvas.circle(point, 2.6, colour.hex(), "none");
            }
        }
    }
}

/// The runs of finite points.
fn pieces(points: &[(f64, f64)]) -> impl Iterator<Item = &[(f64, f64)]> {
    points.split(|(x, y)| !(x + y).is_finite()).filter(|piece| !piece.is_empty())
}

/// A frame with its two scales.
struct Plane {
    frame: Frame,
    horizontal: Scale,
    vertical: Scale,
}

impl Plane {
    fn pixels<'a>(&self, points: impl Iterator<Item = &'a (f64, f64)>) -> Vec<[f64; 2]> {
        points
            .map(|&(x, y)| self.frame.at(self.horizontal.fraction(x), self.vertical.fraction(y)))
            .collect()
    }
}

/// A labelled line across a chart.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Reference {
    pub(crate) label: String,
    pub(crate) value: f64,
    pub(crate) dash: Dash,
}

impl Reference {
    pub(crate) fn draw_horizontal(&self, figure: &mut Figure, frame: &Frame, scale: &Scale) {
        self.draw(figure, scale, |y| [frame.at(0.0, y), frame.at(1.0, y)]);
    }

    fn draw(&self, figure: &mut Figure, scale: &Scale, ends: impl Fn(f64) -> [[f64; 2]; 2]) {
        let fraction = scale.fraction(self.value);
        if (0.0..=1.0).contains(&fraction) {
            figure.canvas.curve(&ends(fraction), Colour::Grey, self.dash, 1.2);
            let label = self.label.clone();
            figure.keys.push(Key { label, colour: Colour::Grey, dash: Some(self.dash) });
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
    levels: Vec<Reference>,
    markers: Vec<Reference>,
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
            markers: Vec::new(),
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
        self.levels.push(Reference { label: label.into(), value, dash });
        self
    }

    /// Adds a vertical reference line.
    #[must_use]
    pub fn with_marker(mut self, label: impl Into<String>, value: f64, dash: Dash) -> Self {
        self.markers.push(Reference { label: label.into(), value, dash });
        self
    }

    /// The scales that take in everything drawn.
    fn plane(&self) -> Plane {
        let outlines = |series: &Series| [series.line(), series.edge(-1.0), series.edge(1.0)];
        let (mut xs, mut ys): (Vec<f64>, Vec<f64>) =
            self.series.iter().flat_map(outlines).flatten().unzip();
        xs.extend(self.markers.iter().map(|marker| marker.value));
        ys.extend(self.levels.iter().map(|level| level.value));
        let horizontal = self.axes[0].scale(xs.into_iter(), 0.0, self.size[0] / TICK_ROOM);
        let vertical = self.axes[1].scale(ys.into_iter(), 0.04, self.size[1] / 55.0);
        Plane { frame: Frame::new(self.size, vertical.labels()), horizontal, vertical }
    }

    /// Draws it.
    pub fn draw(&self) -> Figure {
        let (plane, mut figure) = (self.plane(), Figure::titled(&self.title, self.size));
        let frame = plane.frame;
        frame.horizontal_axis(&mut figure.canvas, &plane.horizontal);
        frame.vertical_axis(&mut figure.canvas, &plane.vertical);
        frame.titles(&mut figure.canvas, &self.axes[0].title, &self.axes[1].title);

        let (mut bands, mut lines) = (Canvas::default(), Canvas::default());
        for (k, series) in self.series.iter().enumerate() {
            let colour = series.colour.unwrap_or(Colour::nth(k));
            series.draw_band(&mut bands, &plane, colour);
            series.draw_line(&mut lines, &plane, colour);
            if !series.label.is_empty() {
                let dash = (series.shape != Shape::Dots).then_some(series.dash);
                figure.keys.push(Key { label: series.label.clone(), colour, dash });
            }
        }
        figure.canvas.clipped([frame.left, frame.top], frame.size(), &bands);
        for level in &self.levels {
            level.draw_horizontal(&mut figure, &frame, &plane.vertical);
        }
        for marker in &self.markers {
            marker.draw(&mut figure, &plane.horizontal, |x| [frame.at(x, 0.0), frame.at(x, 1.0)]);
        }
        // The margin keeps whole the marks that lie on an axis.
        let size = frame.size().map(|side| side + 6.0);
        figure.canvas.clipped([frame.left - 3.0, frame.top - 3.0], size, &lines);
        figure
    }
}
