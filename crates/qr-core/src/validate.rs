//! Checks on the numbers and lists that a model or a method is given.

use crate::Error;

/// Fails with [`Error::Parameter`] unless `holds`.
pub fn require(holds: bool, name: &str, value: f64, expected: &'static str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Parameter { name: name.into(), value, expected }) }
}

/// Fails unless every value is finite and positive.
pub fn require_positive(name: &str, values: &[f64]) -> Result<(), Error> {
    values
        .iter()
        .try_for_each(|&v| require(v > 0.0 && v.is_finite(), name, v, "finite and positive"))
}

/// Fails unless every value is finite and at least 0.
pub fn require_non_negative(name: &str, values: &[f64]) -> Result<(), Error> {
    values
        .iter()
        .try_for_each(|&v| require(v >= 0.0 && v.is_finite(), name, v, "finite and at least 0"))
}

/// Fails with [`Error::Length`] unless the lengths agree.
pub fn require_length(name: &str, found: usize, expected: usize) -> Result<(), Error> {
    if found == expected {
        Ok(())
    } else {
        Err(Error::Length { name: name.into(), found, expected })
    }
}
