//! Colours and dashes.

/// A colour of the Okabe–Ito palette, or a neutral one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Colour {
    Blue,
    Orange,
    Green,
    Purple,
    Vermilion,
    SkyBlue,
    Black,
    Grey,
}

impl Colour {
    /// The colour for series number `index`.
    pub fn nth(index: usize) -> Self {
        [
            Self::Blue,
            Self::Orange,
            Self::Green,
            Self::Purple,
            Self::Vermilion,
            Self::SkyBlue,
            Self::Black,
        ][index % 7]
    }

    pub(crate) fn hex(self) -> &'static str {
        match self {
            Self::Blue => "#0072b2",
            Self::Orange => "#e69f00",
            Self::Green => "#009e73",
            Self::Purple => "#cc79a7",
            Self::Vermilion => "#d55e00",
            Self::SkyBlue => "#56b4e9",
            Self::Black => "#111111",
            Self::Grey => "#777777",
        }
    }
}

/// How a line is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Dash {
    Solid,
    Dashed,
    Dotted,
}

impl Dash {
    pub(crate) fn pattern(self) -> &'static str {
        match self {
            Self::Solid => "none",
            Self::Dashed => "6 3",
            Self::Dotted => "1.8 2.4",
        }
    }
}

/// A continuous scale, by evenly spaced colours.
pub(crate) type Ramp = &'static [[f64; 3]];

/// Viridis (van der Walt and Smith), from light to dark.
pub(crate) const VIRIDIS: Ramp =
    &[[253., 231., 37.], [94., 201., 98.], [33., 145., 140.], [59., 82., 139.], [68., 1., 84.]];
/// From orange for "never" to blue for "always".
pub(crate) const NO_TO_YES: Ramp = &[[230., 159., 0.], [130., 165., 130.], [0., 114., 178.]];
pub(crate) const WHITE_TO_BLUE: Ramp = &[[255., 255., 255.], [86., 180., 233.]];

/// The colour at `position`, from 0 to 1, and a colour of text that shows on it.
pub(crate) fn shade(ramp: Ramp, position: f64) -> (String, &'static str) {
    let scaled =
        if position.is_nan() { 0.0 } else { position.clamp(0.0, 1.0) } * (ramp.len() - 1) as f64;
    let low = (scaled as usize).min(ramp.len() - 2);
    let [red, green, blue] =
        [0, 1, 2].map(|k| ramp[low][k] + (scaled - low as f64) * (ramp[low + 1][k] - ramp[low][k]));
    let light = 0.3 * red + 0.59 * green + 0.11 * blue > 135.0;
    (
        format!("#{:02x}{:02x}{:02x}", red as u8, green as u8, blue as u8),
        if light { "#111" } else { "#fff" },
    )
}
