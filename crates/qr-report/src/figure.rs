//! Finished figures, and the frame that the charts share.

use crate::axis::Scale;
use crate::canvas::{Canvas, FONT, INK, escape, fit, text_width};
use crate::{Colour, Dash};

pub(crate) const DEFAULT_SIZE: [f64; 2] = [440.0, 300.0];
const ROW: f64 = 20.0;

/// A legend entry: a line with this dash, or else a filled square.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Key {
    pub(crate) label: String,
    pub(crate) colour: Colour,
    pub(crate) dash: Option<Dash>,
}

/// A drawn figure.
#[derive(Clone, Debug)]
pub struct Figure {
    pub(crate) title: String,
    pub(crate) size: [f64; 2],
    pub(crate) canvas: Canvas,
    pub(crate) keys: Vec<Key>,
}

impl Figure {
    /// An empty figure under its title.
    pub(crate) fn titled(title: &str, size: [f64; 2]) -> Self {
        let mut canvas = Canvas::default();
        canvas.text(
            [size[0] / 2.0, 18.0],
            "middle",
            r#" font-weight="bold""#,
            &fit(title, size[0] / 1.05),
        );
        Self { title: title.into(), size, canvas, keys: Vec::new() }
    }

    /// Panels in rows of `columns`, with one legend. `title` is for screen readers.
    pub fn grid(title: &str, panels: impl IntoIterator<Item = Self>, columns: usize) -> Self {
        let panels: Vec<Self> = panels.into_iter().collect();
        let mut grid = Self {
            title: title.into(),
            size: [0.0; 2],
            canvas: Canvas::default(),
            keys: Vec::new(),
        };
        for row in panels.chunks(columns.max(1)) {
            let mut left = 0.0;
            for panel in row {
                grid.canvas.shifted([left, grid.size[1]], &panel.canvas);
                left += panel.size[0];
                let fresh: Vec<Key> =
                    panel.keys.iter().filter(|key| !grid.keys.contains(key)).cloned().collect();
                grid.keys.extend(fresh);
            }
            grid.size = [
                grid.size[0].max(left),
                grid.size[1] + row.iter().map(|panel| panel.size[1]).fold(0.0, f64::max),
            ];
        }
        grid
    }

    /// The legend, in even columns under the figure, and its height.
    fn legend(&self) -> (Canvas, f64) {
        let labels: Vec<String> =
            self.keys.iter().map(|key| fit(&key.label, self.size[0] - 70.0)).collect();
        let pitch = labels.iter().map(|label| text_width(label)).fold(0.0, f64::max) + 46.0;
        let rows = labels.len().div_ceil((((self.size[0] - 10.0) / pitch) as usize).max(1));
        let left = (self.size[0] - pitch * labels.len().div_ceil(rows.max(1)) as f64) / 2.0 + 8.0;
        let mut canvas = Canvas::default();
        for (k, (key, label)) in self.keys.iter().zip(&labels).enumerate() {
            let [x, y] =
                [left + pitch * (k / rows) as f64, self.size[1] + ROW * ((k % rows) as f64 + 0.5)];
            match key.dash {
                Some(dash) => canvas.curve(&[[x, y], [x + 25.0, y]], key.colour, dash, 2.0),
                None => canvas.rectangle([x + 12.0, y - 6.0], [13.0; 2], key.colour.hex()),
            }
            canvas.text([x + 31.0, y + 4.5], "start", "", label);
        }
        (canvas, if rows > 0 { ROW * rows as f64 + 8.0 } else { 0.0 })
    }

    /// The figure as an `svg` element, with these further attributes.
    pub(crate) fn element(&self, attributes: &str) -> String {
        let (legend, extra) = self.legend();
        let (width, height, title) = (self.size[0], self.size[1] + extra, escape(&self.title));
        format!(
            r##"<svg{attributes} width="{width}" height="{height}" viewBox="0 0 {width} {height}" role="img" font-family="Helvetica, Arial, sans-serif" font-size="{FONT}" fill="{INK}"><title>{title}</title><rect width="{width}" height="{height}" fill="#fff"/>{}{}</svg>"##,
            self.canvas.0, legend.0
        )
    }

    /// The figure as an SVG file.
    pub fn to_svg(&self) -> String {
        self.element(r#" xmlns="http://www.w3.org/2000/svg""#) + "\n"
    }
}

/// The rectangle inside the axes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Frame {
    pub(crate) left: f64,
    pub(crate) top: f64,
    pub(crate) right: f64,
    pub(crate) bottom: f64,
}

impl Frame {
    /// A frame that leaves room for `labels` and an axis title on its left.
    pub(crate) fn new<'a>(size: [f64; 2], labels: impl Iterator<Item = &'a str>) -> Self {
        Self {
            left: 34.0 + labels.map(text_width).fold(8.0, f64::max),
            top: 30.0,
            right: size[0] - 18.0,
            bottom: size[1] - 46.0,
        }
    }

    pub(crate) fn size(&self) -> [f64; 2] {
        [self.right - self.left, self.bottom - self.top]
    }

    /// The pixel at these fractions of the width and the height.
    pub(crate) fn at(&self, x: f64, y: f64) -> [f64; 2] {
        [self.left + x * self.size()[0], self.bottom - y * self.size()[1]]
    }

    pub(crate) fn titles(&self, canvas: &mut Canvas, horizontal: &str, vertical: &str) {
        canvas.text(
            [self.at(0.5, 0.0)[0], self.bottom + 37.0],
            "middle",
            "",
            &fit(horizontal, self.size()[0] + 30.0),
        );
        canvas.upright_text([17.0, self.at(0.0, 0.5)[1]], &fit(vertical, self.size()[1] + 60.0));
    }

    pub(crate) fn horizontal_axis(&self, canvas: &mut Canvas, scale: &Scale) {
        for (value, label) in &scale.ticks {
            let [x, y] = self.at(scale.fraction(*value), 0.0);
            canvas.line([x, self.top], [x, y], "#e8e8e8", 1.0);
            canvas.line([x, y], [x, y + 4.0], INK, 1.0);
            // A long label at either end moves inwards, to stay on the figure.
            let half = text_width(label) / 2.0;
            canvas.text([x.min(self.right + 18.0 - half).max(half), y + 18.0], "middle", "", label);
        }
        canvas.line(self.at(0.0, 0.0), self.at(1.0, 0.0), INK, 1.0);
    }

    pub(crate) fn vertical_axis(&self, canvas: &mut Canvas, scale: &Scale) {
        for (value, label) in &scale.ticks {
            let [x, y] = self.at(0.0, scale.fraction(*value));
            canvas.line([x, y], [self.right, y], "#e8e8e8", 1.0);
            canvas.line([x - 4.0, y], [x, y], INK, 1.0);
            canvas.text([x - 7.0, y + 4.5], "end", "", label);
        }
        canvas.line(self.at(0.0, 0.0), self.at(0.0, 1.0), INK, 1.0);
    }
}
