//! Values on a grid.

use crate::canvas::{fit, text_width};
use crate::figure::Frame;
use crate::style::{NO_TO_YES, VIRIDIS, shade};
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
        let (mut figure, frame) = (
            Figure::titled(&self.title, size),
            Frame { right, ..Frame::new(size, rows.iter().map(String::as_str)) },
        );
        let (canvas, cell) = (
            &mut figure.canvas,
            [frame.size()[0] / columns.len() as f64, frame.size()[1] / rows.len() as f64],
        );
        frame.titles(canvas, &self.axes[0].0, &self.axes[1].0);
        let centre = |column: usize, row: usize| {
            [
                frame.left + cell[0] * (column as f64 + 0.5),
                frame.bottom - cell[1] * (row as f64 + 0.5),
            ]
        };
        let gap = if cell[0].min(cell[1]) > 8.0 { 1.0 } else { -0.3 };
        for (k, value) in self.values.iter().enumerate() {
            let [x, y] = centre(k % columns.len(), k / columns.len());
            let (fill, ink) = value
                .map_or(("#eeeeee".into(), ""), |value| shade(ramp, (value - low) / (high - low)));
            canvas.rectangle(
                [x - cell[0] / 2.0, y - cell[1] / 2.0],
                cell.map(|side| side - gap),
                &fill,
            );
            if let Some(value) =
                value.filter(|_| !self.probabilities && cell[0] > 52.0 && cell[1] > 18.0)
            {
                canvas.text(
                    [x, y + 4.5],
                    "middle",
                    &format!(r#" fill="{ink}""#),
                    &significant(value, 4),
                );
            }
        }
        let widest = columns.iter().map(|label| text_width(label)).fold(0.0, f64::max);
        for (column, label) in
            columns.iter().enumerate().step_by((((widest + 8.0) / cell[0]).ceil() as usize).max(1))
        {
            canvas.text([centre(column, 0)[0], frame.bottom + 16.0], "middle", "", label);
        }
        for (row, label) in
            rows.iter().enumerate().step_by(((17.0 / cell[1]).ceil() as usize).max(1))
        {
            canvas.text([frame.left - 6.0, centre(0, row)[1] + 4.5], "end", "", label);
        }
        let slice = frame.size()[1] / SHADES as f64;
        for k in 0..SHADES {
            canvas.rectangle(
                [right + 10.0, frame.bottom - slice * (k + 1) as f64],
                [11.0, slice + 0.5],
                &shade(ramp, k as f64 / (SHADES - 1) as f64).0,
            );
        }
        for (k, mark) in marks.iter().enumerate() {
            canvas.text(
                [right + 25.0, frame.bottom - (frame.size()[1] - 10.0) * k as f64 / 2.0],
                "start",
                "",
                mark,
            );
        }
        figure
    }
}
