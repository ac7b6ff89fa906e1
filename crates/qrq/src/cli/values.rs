//! The values of flags.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use serde::de::{DeserializeOwned, IntoDeserializer};

/// The variant of one of the library's enums that has this name.
pub(crate) fn named<T: DeserializeOwned>(name: &str) -> Result<T, serde::de::value::Error> {
    T::deserialize(name.into_deserializer())
}

/// One of these names, as that variant.
pub(crate) fn choice<T: DeserializeOwned + Clone + Send + Sync + 'static, const N: usize>(
    names: [PossibleValue; N],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(names).try_map(|name| named(&name))
}

/// A whole number, also as `1e7` or `10_000_000`.
pub(crate) fn count(text: &str) -> Result<u64, String> {
    let digits = text.replace('_', "");
    let whole = |value: &f64| value.fract() == 0.0 && (0.0..=1e18).contains(value);
    let float = || digits.parse().ok().filter(whole).map(|value| value as u64);
    digits
        .parse()
        .ok()
        .or_else(float)
        .ok_or_else(|| "give a whole number, such as 1000, 1e7 or 10_000_000".into())
}

/// A count from 1 to `MOST`.
pub(crate) fn up_to<const MOST: usize>(text: &str) -> Result<usize, String> {
    usize::try_from(count(text)?)
        .ok()
        .filter(|value| (1..=MOST).contains(value))
        .ok_or_else(|| format!("give a number from 1 to {MOST}"))
}

/// A number of arrivals.
pub(crate) fn steps(text: &str) -> Result<u64, String> {
    Some(count(text)?)
        .filter(|steps| (1..=10u64.pow(13)).contains(steps))
        .ok_or_else(|| "give a number from 1 to 1e13".into())
}

/// `PATH=VALUE`.
pub(crate) fn assignment(text: &str) -> Result<(String, String), String> {
    let pair = text
        .split_once('=')
        .map(|(path, value)| (path.trim(), value.trim()))
        .filter(|(path, value)| !path.is_empty() && !value.is_empty());
    pair.map(|(path, value)| (path.into(), value.into()))
        .ok_or_else(|| "write PATH=VALUE, such as class.a.arrival_rate=0.7".into())
}

/// `PATH=A,B,C` or `PATH=FROM:TO:STEP`.
pub(crate) fn axis(text: &str) -> Result<(String, Vec<String>), String> {
    let (path, list) = assignment(text).map_err(|_| "write PATH=A,B,C or PATH=FROM:TO:STEP")?;
    Ok((path, crate::sweep_values(&list).map_err(|error| error.reason())?))
}
