//! Levels in bands, so that memory grows with the logarithm of the level.
//!
//! Each level below 32 is a band. After that each doubling has 16.

const PER_DOUBLING: u32 = 16;

/// The band of a level.
#[inline]
pub(super) fn band(level: u32) -> usize {
    let shift = (level | PER_DOUBLING).ilog2() - PER_DOUBLING.ilog2();
    (shift * PER_DOUBLING + (level >> shift)) as usize
}

/// The lowest level of a band.
pub(super) fn lowest(band: usize) -> u32 {
    let shift = (band as u32 / PER_DOUBLING).saturating_sub(1);
    (band as u32 - shift * PER_DOUBLING) << shift
}

#[cfg(test)]
mod tests {
    use super::{band, lowest};

    #[test]
    fn each_level_lies_in_its_band_and_bands_are_narrow() {
        for level in 0..70_000 {
            let (start, end) = (lowest(band(level)), lowest(band(level) + 1));
            assert!((start..end).contains(&level) && end - start <= (level / 16).max(1), "{level}");
        }
    }
}
