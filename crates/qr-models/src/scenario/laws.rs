//! How long service and patience last, given as a rate, a mean or a law.

use qr_core::{InputError, Law};
use qr_input::{Node, Table};

use super::fields::{duration, duration_or_zero, is_positive, one_of, rate, rate_or_zero};

/// Outside this range, a law's own parameters lose their digits.
const CV_RANGE: std::ops::RangeInclusive<f64> = 1e-6..=1e3;

/// A random length of time.
#[derive(Clone)]
pub(super) struct Lifetime {
    pub(super) law: Law,
    /// The inverse of the mean. It is kept apart so that a rate that was given keeps its last digit.
    pub(super) rate: f64,
}

impl Lifetime {
    fn at_rate(rate: f64) -> Self {
        Self { law: Law::Exponential { mean: rate.recip() }, rate }
    }

    fn of_law(law: Law) -> Self {
        Self { rate: law.mean().recip(), law }
    }
}

/// The service that `table` gives under `rate_key`, `mean_service` or `service`, if any.
pub(super) fn service(table: Table<'_>, rate_key: &str) -> Result<Option<Lifetime>, InputError> {
    let Some(node) = one_of(table, &[rate_key, "mean_service", "service"])? else {
        return Ok(None);
    };
    Ok(Some(match node.key() {
        "service" => Lifetime::of_law(law(node)?),
        "mean_service" => Lifetime::of_law(Law::Exponential { mean: duration(node)? }),
        _ => Lifetime::at_rate(rate(node)?),
    }))
}

/// As [`service`], where the table must give one.
pub(super) fn required_service(table: Table<'_>, rate_key: &str) -> Result<Lifetime, InputError> {
    service(table, rate_key)?.ok_or_else(|| no_service(table, rate_key))
}

pub(super) fn no_service(table: Table<'_>, rate_key: &str) -> InputError {
    table.node().error(
        format!("this `{}` has no `{rate_key}`", table.node().key()),
        format!("add a line such as `{rate_key} = 0.2`, or `mean_service = 5`"),
    )
}

/// The patience that `table` gives, or else `default`. `None` is patience without end.
pub(super) fn patience(
    table: Table<'_>,
    default: Option<&Lifetime>,
) -> Result<Option<Lifetime>, InputError> {
    let Some(node) = one_of(table, &["abandonment_rate", "mean_patience", "patience"])? else {
        return Ok(default.cloned());
    };
    Ok(match node.key() {
        "patience" => Some(Lifetime::of_law(law(node)?)),
        "mean_patience" if node.number()? == f64::INFINITY => None,
        "mean_patience" => Some(Lifetime::of_law(Law::Exponential { mean: duration(node)? })),
        _ => Some(rate_or_zero(node)?).filter(|&rate| rate > 0.0).map(Lifetime::at_rate),
    })
}

/// The rate at which the customers of `table` abandon, which is 0 unless it says otherwise.
pub(super) fn abandonment_rate(table: Table<'_>) -> Result<f64, InputError> {
    Ok(patience(table, None)?.map_or(0.0, |patience| patience.rate))
}

pub(super) fn law(node: &Node) -> Result<Law, InputError> {
    const LAWS: [(&str, &[&str]); 5] = [
        ("exponential", &["law", "mean"]),
        ("constant", &["law", "mean"]),
        ("lognormal", &["law", "mean", "cv"]),
        ("gamma", &["law", "mean", "cv"]),
        ("empirical", &["law", "quantiles"]),
    ];
    let table = node.table().map_err(|_| not_a_law(node))?;
    table.allow(&["law", "mean", "cv", "quantiles"])?;
    let name = table.require("law", "`law = \"lognormal\"`, or another law")?;
    let (name, keys) = LAWS[name.choice("law", &LAWS.map(|(name, _)| name))?];
    if let Some(extra) = table.entries().iter().find(|entry| !keys.contains(&entry.key())) {
        return Err(extra.key_error(
            format!("the `{name}` law has no `{}`", extra.key()),
            format!("remove it; this law takes `{}`", keys[1..].join("` and `")),
        ));
    }
    if name == "empirical" {
        return empirical(table.require("quantiles", "a list such as `quantiles = [0, 2, 9]`")?);
    }
    let mean = duration(table.require("mean", "the mean length, such as `mean = 3`")?)?;
    Ok(match name {
        "exponential" => Law::Exponential { mean },
        "constant" => Law::Constant { mean },
        _ => match variation(table)? {
            0.0 => Law::Constant { mean },
            cv if name == "gamma" => Law::Gamma { mean, cv },
            cv => Law::Lognormal { mean, cv },
        },
    })
}

fn not_a_law(node: &Node) -> InputError {
    let key = node.key();
    node.error(
        format!("`{key}` needs a law, which is a table"),
        format!("write `{key} = {{ law = \"gamma\", mean = 3, cv = 0.5 }}`, or `mean_{key} = 3`"),
    )
}

/// The coefficient of variation.
fn variation(table: Table<'_>) -> Result<f64, InputError> {
    table.require("cv", "the standard deviation over the mean, such as `cv = 1.2`")?.number_where(
        |cv| cv == 0.0 || CV_RANGE.contains(&cv),
        "0, or a standard deviation over the mean from 1e-6 to 1000",
    )
}

fn empirical(node: &Node) -> Result<Law, InputError> {
    let items = node.list()?;
    let quantiles = items.iter().map(duration_or_zero).collect::<Result<Vec<_>, _>>()?;
    if quantiles.len() < 2 {
        return Err(node.error(
            "an empirical law needs at least two quantiles",
            "list the shortest time first and the longest last, or use the `constant` law",
        ));
    }
    if let Some(k) = quantiles.windows(2).position(|pair| pair[1] < pair[0]) {
        return Err(items[k + 1].error(
            format!("the quantiles fall from {} to {}", quantiles[k], quantiles[k + 1]),
            "list them from the shortest time to the longest",
        ));
    }
    let law = Law::Empirical { quantiles };
    if !is_positive(law.mean()) {
        return Err(node.error("these quantiles have a mean of 0", "make the last one positive"));
    }
    Ok(law)
}
