//! What a limit costs, and which limits cannot be met.

use qr_core::Fraction;

use crate::constrained::constraint::Constraint;

/// A limit, and what it costs.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Limit {
    /// The class.
    pub class: usize,
    /// The fraction of its arrivals that is limited.
    pub fraction: Fraction,
    /// The limit: a least value if the fraction [is a floor](Fraction::is_floor), else a largest.
    pub limit: f64,
    /// The largest fraction of its arrivals that may be rejected, as far as this limit goes.
    pub max_blocking: f64,
    /// The gain that dropping this limit, and keeping the others, would add; `None` if the
    /// search without it finds no answer.
    pub cost: Option<f64>,
    /// The rate at which the gain rises as the limit is eased: its shadow price.
    pub price: f64,
}

impl Limit {
    pub(crate) fn new(constraint: Constraint, cost: Option<f64>, price: f64) -> Self {
        let Constraint { class, fraction, limit } = constraint;
        let max_blocking =
            if fraction == Fraction::Abandonment { 1.0 } else { constraint.allowed() };
        Self { class, fraction, limit, max_blocking, cost, price }
    }
}

/// Limits that cannot be met together. Each list has an entry for each limit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Conflict {
    /// The classes whose limits conflict. One with several such limits is listed for each.
    pub classes: Vec<usize>,
    /// The fractions limited.
    pub fractions: Vec<Fraction>,
    /// The limits.
    pub limits: Vec<f64>,
    /// The best value of each fraction, whatever happens to the others. Where on-time fractions
    /// are searched for, it is a bound that no policy passes.
    pub attainable: Vec<f64>,
    /// The share of arrivals that may go against each limit: for one on blocking, the limit itself.
    pub max_blocking: Vec<f64>,
    /// The least share that go against each: for a limit on blocking, the least blocking.
    pub least_blocking: Vec<f64>,
    /// The least amount by which all the limits must be eased to be met together.
    pub excess: f64,
    among: &'static str,
    /// Whether `attainable` and `excess` are reached, and not only bounds.
    reached: bool,
}

impl Conflict {
    /// `least` pairs each limit with its least miss. `among` names the policies that were open.
    pub(crate) fn new(least: &[(Constraint, f64)], excess: f64, among: &'static str) -> Self {
        Self {
            classes: least.iter().map(|(limit, _)| limit.class).collect(),
            fractions: least.iter().map(|(limit, _)| limit.fraction).collect(),
            limits: least.iter().map(|(limit, _)| limit.limit).collect(),
            attainable: least.iter().map(|(limit, miss)| limit.miss(*miss)).collect(),
            max_blocking: least.iter().map(|(limit, _)| limit.allowed()).collect(),
            least_blocking: least.iter().map(|&(_, miss)| miss).collect(),
            excess,
            among,
            reached: true,
        }
    }

    /// The conflict of a relaxed problem, whose best values the true one may fall short of.
    pub(crate) fn of_relaxation(self) -> Self {
        Self { reached: false, ..self }
    }

    /// The message, with classes called by `names`.
    pub fn describe(&self, names: &[impl AsRef<str>]) -> String {
        let all_blocking = self.fractions.iter().all(|&fraction| fraction == Fraction::Blocking);
        let (kind, ease) = if all_blocking { ("blocking ", "rise") } else { ("", "are eased") };
        let line = |(k, &class): (usize, &usize)| {
            let name = names
                .get(class)
                .map_or_else(|| class.to_string(), |name| format!("`{}`", name.as_ref()));
            let (fraction, limit) = (self.fractions[k], self.limits[k]);
            let alone = rounded(fraction, self.attainable[k]);
            let eased = if fraction.is_floor() { limit - self.excess } else { limit + self.excess };
            let jointly = if self.classes.len() > 1 {
                let together = rounded(fraction, eased.clamp(0.0, 1.0));
                format!(" by itself, and {together} when all the limits {ease} equally")
            } else {
                String::new()
            };
            let (key, best) = (fraction.key(), best_of(fraction));
            let is = if self.reached { "is" } else { "is no better than" };
            format!(
                "\n  class {name}: {key} is {limit}, but the {best} that can be reached {is} {alone}{jointly}"
            )
        };
        format!(
            "the {kind}limits are infeasible: no {} meets them all{}",
            self.among,
            self.classes.iter().enumerate().map(line).collect::<String>()
        )
    }
}

fn best_of(fraction: Fraction) -> &'static str {
    match fraction {
        Fraction::Abandonment => "least abandonment",
        Fraction::ServiceLevel => "highest service level",
        Fraction::OnTime => "highest on-time fraction",
        _ => "least blocking",
    }
}

/// Six digits, rounded to the easier side, so that a limit copied from a message can be met.
fn rounded(fraction: Fraction, value: f64) -> f64 {
    let unit = 10f64.powf(value.max(1e-300).log10().floor() - 5.0);
    let units = if fraction.is_floor() {
        (value / unit + 1e-7).floor()
    } else {
        (value / unit - 1e-7).ceil()
    };
    format!("{:.5e}", units * unit).parse().unwrap_or(units * unit) + 0.0
}
