//! Numbers for people.

/// `value` to at most `digits` significant digits, with an exponent only where it is shorter to read.
///
/// ```
/// assert_eq!(qr_report::significant(1218.764078, 6), "1218.76");
/// assert_eq!(qr_report::significant(0.000_012_345, 3), "1.23e-5");
/// ```
pub fn significant(value: f64, digits: usize) -> String {
    let rounded = format!("{value:.*e}", digits.clamp(1, 17) - 1).parse().unwrap_or(value) + 0.0;
    if rounded == 0.0 || (1e-4..1e12).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}
