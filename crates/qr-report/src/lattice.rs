//! States of two classes on a grid, joined by arrows.

use crate::canvas::{Canvas, INK};
use crate::figure::Frame;
use crate::style::{WHITE_TO_BLUE, shade};
use crate::{Colour, Figure};

const PITCH: f64 = 66.0;
const RADIUS: f64 = 20.5;
const RIGHT_AND_UP: [[f64; 2]; 2] = [[1.0, 0.0], [0.0, -1.0]];

/// A small grid of nodes. A node may show a value, and have arrows to its right and above.
#[derive(Clone, Debug, PartialEq)]
pub struct LatticeDiagram {
    title: String,
    axes: [String; 2],
    nodes: Vec<([u32; 2], Option<f64>, [bool; 2])>,
}

impl LatticeDiagram {
    /// An empty diagram with these axis titles.
    pub fn new(
        title: impl Into<String>,
        horizontal: impl Into<String>,
        vertical: impl Into<String>,
    ) -> Self {
        Self { title: title.into(), axes: [horizontal.into(), vertical.into()], nodes: Vec::new() }
    }

    /// Adds a node, darker for a higher value, with arrows to the right and upwards as given.
    #[must_use]
    pub fn with_node(mut self, place: [u32; 2], value: Option<f64>, arrows: [bool; 2]) -> Self {
        self.nodes.push((place, value, arrows));
        self
    }

    /// Draws it.
    pub fn draw(&self) -> Figure {
        let tops =
            [0, 1].map(|axis| self.nodes.iter().map(|(place, ..)| place[axis]).max().unwrap_or(0));
        let size = [PITCH * f64::from(tops[0] + 1) + 56.0, PITCH * f64::from(tops[1] + 1) + 72.0];
        let (mut figure, frame) =
            (Figure::titled(&self.title, size), Frame::new(size, [].into_iter()));
        let canvas = &mut figure.canvas;
        frame.titles(canvas, &self.axes[0], &self.axes[1]);
        let centre = |[x, y]: [u32; 2]| {
            [frame.left + PITCH * (f64::from(x) + 0.5), frame.bottom - PITCH * (f64::from(y) + 0.4)]
        };
        (0..=tops[0]).for_each(|x| {
            canvas.text([centre([x, 0])[0], frame.bottom + 16.0], "middle", "", &x.to_string())
        });
        (0..=tops[1]).for_each(|y| {
            canvas.text([frame.left, centre([0, y])[1] + 4.5], "end", "", &y.to_string())
        });
        let values = || self.nodes.iter().filter_map(|&(_, value, _)| value);
        let (low, high) =
            (values().fold(f64::INFINITY, f64::min), values().fold(f64::NEG_INFINITY, f64::max));
        for &(place, value, arrows) in &self.nodes {
            let [x, y] = centre(place);
            for (direction, _) in RIGHT_AND_UP.into_iter().zip(arrows).filter(|&(_, drawn)| drawn) {
                arrow(canvas, [x, y], direction);
            }
            let Some(value) = value else {
                canvas.circle([x, y], 3.0, "#fff", Colour::Grey.hex());
                continue;
            };
            let (fill, _) = shade(WHITE_TO_BLUE, (value - low) / (high - low));
            canvas.circle([x, y], RADIUS, &fill, INK);
            let label = format!("{value:.2}").replace('-', "−");
            canvas.text([x, y + 4.0], "middle", r#" font-size="11.5""#, &label);
        }
        figure
    }
}

fn arrow(canvas: &mut Canvas, [x, y]: [f64; 2], [dx, dy]: [f64; 2]) {
    let at = |along: f64, aside: f64| [x + along * dx + aside * dy, y + along * dy + aside * dx];
    let (tip, colour) = (PITCH - RADIUS - 1.0, Colour::Vermilion);
    canvas.line(at(RADIUS + 1.0, 0.0), at(tip - 6.0, 0.0), colour.hex(), 2.2);
    canvas.polygon(&[at(tip, 0.0), at(tip - 9.0, 4.5), at(tip - 9.0, -4.5)], colour, 1.0);
}
