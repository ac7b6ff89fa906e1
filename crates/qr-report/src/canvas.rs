//! SVG elements. All text passes through [`escape`].

use unicode_width::UnicodeWidthStr;

use crate::{Colour, Dash};

pub(crate) const FONT: f64 = 13.0;
pub(crate) const INK: &str = "#222";

/// Text made safe for HTML and SVG, in an element or in an attribute.
pub(crate) fn escape(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' => safe += "&amp;",
            '<' => safe += "&lt;",
            '>' => safe += "&gt;",
            '"' => safe += "&quot;",
            '\'' => safe += "&#39;",
            '\n' | '\t' => safe.push(c),
            _ if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') => safe.push('\u{fffd}'),
            _ => safe.push(c),
        }
    }
    safe
}

/// An estimate from the columns that it takes in a terminal, since no font is loaded.
pub(crate) fn text_width(text: &str) -> f64 {
    0.53 * FONT * text.width() as f64
}

/// `text`, cut with an ellipsis to fit `width`.
pub(crate) fn fit(text: &str, width: f64) -> String {
    let mut kept: String = text.chars().take(200).collect();
    if text_width(text) > width {
        while text_width(&kept) > width - FONT && kept.pop().is_some() {}
        kept.push('…');
    }
    kept
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Canvas(pub(crate) String);

impl Canvas {
    /// `anchor` is `start`, `middle` or `end`; `extra` holds further attributes.
    pub(crate) fn text(&mut self, [x, y]: [f64; 2], anchor: &str, extra: &str, text: &str) {
        self.0 += &format!(
            r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}"{extra}>{}</text>"#,
            escape(text)
        );
    }

    pub(crate) fn upright_text(&mut self, [x, y]: [f64; 2], text: &str) {
        self.text([x, y], "middle", &format!(r#" transform="rotate(-90 {x:.1} {y:.1})""#), text);
    }

    pub(crate) fn line(
        &mut self,
        [x1, y1]: [f64; 2],
        [x2, y2]: [f64; 2],
        colour: &str,
        width: f64,
    ) {
        self.0 += &format!(
            r#"<path d="M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}" stroke="{colour}" stroke-width="{width}"/>"#
        );
    }

    pub(crate) fn curve(&mut self, points: &[[f64; 2]], colour: Colour, dash: Dash, width: f64) {
        let (colour, dash) = (colour.hex(), dash.pattern());
        self.0 += &format!(
            r#"<polyline points="{}" fill="none" stroke="{colour}" stroke-width="{width}" stroke-dasharray="{dash}" stroke-linejoin="round"/>"#,
            list(points)
        );
    }

    pub(crate) fn polygon(&mut self, points: &[[f64; 2]], colour: Colour, opacity: f64) {
        self.0 += &format!(
            r#"<polygon points="{}" fill="{}" fill-opacity="{opacity}"/>"#,
            list(points),
            colour.hex()
        );
    }

    pub(crate) fn rectangle(&mut self, [x, y]: [f64; 2], [width, height]: [f64; 2], fill: &str) {
        self.0 += &format!(
            r#"<rect x="{x:.1}" y="{y:.1}" width="{:.1}" height="{:.1}" fill="{fill}"/>"#,
            width.max(0.0),
            height.max(0.0)
        );
    }

    pub(crate) fn circle(&mut self, [x, y]: [f64; 2], radius: f64, fill: &str, stroke: &str) {
        self.0 += &format!(
            r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius}" fill="{fill}" stroke="{stroke}"/>"#
        );
    }

    /// Draws `inner`, in the same coordinates, cut off outside a rectangle.
    pub(crate) fn clipped(&mut self, [x, y]: [f64; 2], [width, height]: [f64; 2], inner: &Self) {
        self.0 += &format!(
            r#"<svg x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}" viewBox="{x:.1} {y:.1} {width:.1} {height:.1}">{}</svg>"#,
            inner.0
        );
    }

    pub(crate) fn shifted(&mut self, [x, y]: [f64; 2], inner: &Self) {
        self.0 += &format!(r#"<g transform="translate({x:.1} {y:.1})">{}</g>"#, inner.0);
    }
}

/// Points closer than a pixel to the last one kept are left out.
fn list(points: &[[f64; 2]]) -> String {
    let mut kept = points.to_vec();
    kept.dedup_by(|next, last| (next[0] - last[0]).hypot(next[1] - last[1]) < 1.0);
    kept.iter().map(|[x, y]| format!("{x:.1},{y:.1}")).collect::<Vec<_>>().join(" ")
}
