//! Values on a grid.

use crate::canvas::{Canvas, fit, text_width};
use crate::figure::Frame;
use crate::style::{NO_TO_YES, Ramp, VIRIDIS, shade};
use crate::{Figure, significant};

const SHADES: usize = 32;

/// A grid of coloured cells, with its scale. Cells show their values where there is room.
#[derive(Clone, Debug, PartialEq)]
pub struct HeatMap {
    title: String,
    /// The title and the labels of the columns, and of the rows from the bottom up.
    axes: [(String, Vec<String>); 2],
    values: Vec<Option<f64>>,
    probabilities: bool,
}

impl HeatMap {
    /// A map of `value(column, row)`; rows run from the bottom up. Each axis is a title and its
    /// labels. A cell with no value is grey.
    pub fn new(
        title: impl Into<String>,
        columns: (String, Vec<String>),
        rows: (String, Vec<String>),
        value: impl Fn(usize, usize) -> Option<f64>,
    ) -> Self {
        let width = columns.1.len();
        let values = (0..width * rows.1.len())
            .map(|cell| value(cell % width, cell / width).filter(|value| value.is_finite()))
            .collect();
        Self { title: title.into(), axes: [columns, rows], values, probabilities: false }
    }

    /// Treats the values as probabilities: a smaller map, from orange at 0 to blue at 1.
    #[must_use]
    pub fn of_probabilities(self) -> Self {
        Self { probabilities: true, ..self }
    }

    /// Draws it.
    pub fn draw(&self) -> Figure {
        let (size, ramp) = if self.probabilities {
            ([296.0, 250.0], NO_TO_YES)
        } else {
            ([400.0, 320.0], VIRIDIS)
        };
        let extreme = |pick: fn(f64, f64) -> f64| {
            self.values.iter().flatten().copied().reduce(pick).unwrap_or(0.0)
        };
        let [low, high] =
            if self.probabilities { [0.0, 1.0] } else { [extreme(f64::min), extreme(f64::max)] };
        let [columns, rows] = self
            .axes
            .each_ref()
            .map(|(_, labels)| labels.iter().map(|label| fit(label, 80.0)).collect::<Vec<_>>());
        let marks = [low, low.midpoint(high), high].map(|value| significant(value, 3));
        let right = size[0] - 36.0 - marks.iter().map(|mark| text_width(mark)).fold(0.0, f64::max);
        let frame = Frame { right, ..Frame::new(size, rows.iter().map(String::as_str)) };
        let mut figure = Figure::titled(&self.title, size);
        frame.titles(&mut figure.canvas, &self.axes[0].0, &self.axes[1].0);
        let grid = Grid { frame, columns, rows };
        for (k, &value) in self.values.iter().enumerate() {
            let colours = value
                .map_or(("#eeeeee".into(), ""), |value| shade(ramp, (value - low) / (high - low)));
            grid.draw_cell(&mut figure.canvas, k, colours, value.filter(|_| !self.probabilities));
        }
        grid.draw_labels(&mut figure.canvas);
        draw_scale(&mut figure.canvas, &frame, ramp, &marks);
        figure
    }
}

struct Grid {
    frame: Frame,
    columns: Vec<String>,
    rows: Vec<String>,
}

impl Grid {
    fn cell(&self) -> [f64; 2] {
        let [width, height] = self.frame.size();
        [width / self.columns.len() as f64, height / self.rows.len() as f64]
    }

    fn centre(&self, column: usize, row: usize) -> [f64; 2] {
        let middle = |k: usize, labels: &[String]| (k as f64 + 0.5) / labels.len() as f64;
        self.frame.at(middle(column, &self.columns), middle(row, &self.rows))
    }

    fn draw_cell(
        &self,
        canvas: &mut Canvas,
        k: usize,
        colours: (String, &str),
        value: Option<f64>,
    ) {
        let ([width, height], (fill, ink)) = (self.cell(), colours);
        let [x, y] = self.centre(k % self.columns.len(), k / self.columns.len());
        // Small cells overlap, so that no seam shows.
        let gap = if width.min(height) > 8.0 { 1.0 } else { -0.3 };
        canvas.rectangle([x - width / 2.0, y - height / 2.0], [width - gap, height - gap], &fill);
        if let Some(value) = value.filter(|_| width > 52.0 && height > 18.0) {
            let fill = format!(r#" fill="{ink}""#);
            canvas.text([x, y + 4.5], "middle", &fill, &significant(value, 4));
        }
    }

    fn draw_labels(&self, canvas: &mut Canvas) {
        let stride = |room: f64, axis: usize| ((room / self.cell()[axis]).ceil() as usize).max(1);
        let widest = self.columns.iter().map(|label| text_width(label)).fold(0.0, f64::max);
        for (k, label) in self.columns.iter().enumerate().step_by(stride(widest + 8.0, 0)) {
            canvas.text([self.centre(k, 0)[0], self.frame.bottom + 16.0], "middle", "", label);
        }
        for (k, label) in self.rows.iter().enumerate().step_by(stride(17.0, 1)) {
            canvas.text([self.frame.left - 6.0, self.centre(0, k)[1] + 4.5], "end", "", label);
        }
    }
}

fn draw_scale(canvas: &mut Canvas, frame: &Frame, ramp: Ramp, marks: &[String; 3]) {
    let slice = frame.size()[1] / SHADES as f64;
    for k in 0..SHADES {
        let corner = [frame.right + 10.0, frame.bottom - slice * (k + 1) as f64];
        canvas.rectangle(
            corner,
            [11.0, slice + 0.5],
            &shade(ramp, k as f64 / (SHADES - 1) as f64).0,
        );
    }
    for (k, mark) in marks.iter().enumerate() {
        let y = frame.bottom - (frame.size()[1] - 10.0) * k as f64 / 2.0;
        canvas.text([frame.right + 25.0, y], "start", "", mark);
    }
}
