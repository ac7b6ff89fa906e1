//! Values and lines as a scenario file has them.

use qr_core::{Law, Retry};
use qr_input::quoted;
use qr_report::significant;
use qr_sim::replay::Measured;

use crate::results::law_name;

/// The digits of a fitted value, which are more than any log supports, and of an interval.
const DIGITS: usize = 4;
const INTERVAL_DIGITS: usize = 3;
/// Where the comments at the ends of lines start.
const COMMENT_COLUMN: usize = 26;

pub(super) fn number(value: f64) -> String {
    significant(value, DIGITS)
}

/// A number of servers, which is written in full if it is whole.
pub(super) fn servers(value: f64) -> String {
    ((100.0 * value).round().max(f64::from(value > 0.0)) / 100.0).to_string()
}

pub(super) fn exactly(value: f64) -> String {
    significant(value, 17)
}

pub(super) fn key(name: &str) -> String {
    let is_bare = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte));
    if is_bare && !name.is_empty() { name.into() } else { quoted(name) }
}

pub(super) fn law(law: &Law) -> String {
    let values = match law {
        Law::Lognormal { mean, cv } | Law::Gamma { mean, cv } => {
            format!("mean = {}, cv = {}", number(*mean), significant(*cv, 3))
        }
        Law::Empirical { quantiles } => {
            format!(
                "quantiles = [{}]",
                quantiles.iter().map(|&quantile| number(quantile)).collect::<Vec<_>>().join(", ")
            )
        }
        _ => format!("mean = {}", number(law.mean())),
    };
    format!("{{ law = \"{}\", {values} }}", law_name(law))
}

pub(super) fn retry(retry: &Retry) -> String {
    let delay =
        if let Law::Constant { mean } = retry.delay { number(mean) } else { law(&retry.delay) };
    let keys = [
        retry.tries.map(|tries| format!("tries = {tries}")),
        (retry.probability < 1.0).then(|| format!("probability = {}", number(retry.probability))),
        Some(format!("delay = {delay}")),
        (retry.backoff > 1.0).then(|| format!("backoff = {}", number(retry.backoff))),
    ];
    format!("{{ {} }}", keys.into_iter().flatten().collect::<Vec<_>>().join(", "))
}

pub(super) fn range(measured: Measured) -> String {
    let [lower, upper] = [measured.interval.lower, measured.interval.upper];
    let shown = |end: f64| {
        if end.fract() == 0.0 { end.to_string() } else { significant(end, INTERVAL_DIGITS) }
    };
    match () {
        () if upper.is_infinite() => format!("{} or more", shown(lower)),
        () if shown(lower) == shown(upper) => shown(lower),
        () => format!("{} to {}", shown(lower), shown(upper)),
    }
}

/// The text of a file.
#[derive(Default)]
pub(super) struct Lines(pub(super) String);

impl Lines {
    pub(super) fn line(&mut self, text: &str) {
        self.0.extend([text, "\n"]);
    }

    pub(super) fn set(&mut self, key: &str, value: impl std::fmt::Display) {
        self.line(&format!("{key} = {value}"));
    }

    pub(super) fn explain(&mut self, key: &str, value: impl std::fmt::Display, comment: &str) {
        self.line(&format!("{:COMMENT_COLUMN$} # {comment}", format!("{key} = {value}")));
    }
}
