//! What a limit costs, and which limits cannot be met.

use qr_core::Fraction;
use qr_core::internal::class_name;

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
    /// The share of arrivals that may go against each limit: for one on blocking, the limit itself.
    pub max_blocking: Vec<f64>,
    /// The least share that go against each: for a limit on blocking, the least blocking.
    pub least_blocking: Vec<f64>,
    /// The least amount by which all the limits must be eased to be met together.
    pub excess: f64,
    /// Boxed, so that an [`Error`](crate::Error) stays small.
    details: Box<Details>,
}

#[derive(Clone, Debug, PartialEq)]
struct Details {
    fractions: Vec<Fraction>,
    limits: Vec<f64>,
    attainable: Vec<f64>,
    among: &'static str,
    evidence: Evidence,
}

/// What stands behind a [`Conflict`].
#[derive(Clone, Copy, Debug, PartialEq)]
enum Evidence {
    /// A proof, with best values that can be reached.
    Optimum,
    /// A proof for an easier problem, whose best values the true one may fall short of.
    Relaxation,
    /// A search that failed, with the best values that it found.
    Search,
}

impl Conflict {
    /// `least` pairs each limit with its least miss. `among` names the policies that were open.
    pub(crate) fn new(least: &[(Constraint, f64)], excess: f64, among: &'static str) -> Self {
        let details = Details {
            fractions: least.iter().map(|(limit, _)| limit.fraction).collect(),
            limits: least.iter().map(|(limit, _)| limit.limit).collect(),
            attainable: least.iter().map(|(limit, miss)| limit.miss(*miss)).collect(),
            among,
            evidence: Evidence::Optimum,
        };
        Self {
            classes: least.iter().map(|(limit, _)| limit.class).collect(),
            max_blocking: least.iter().map(|(limit, _)| limit.allowed()).collect(),
            least_blocking: least.iter().map(|&(_, miss)| miss).collect(),
            excess,
            details: Box::new(details),
        }
    }

    pub(crate) fn of_relaxation(mut self) -> Self {
        self.details.evidence = Evidence::Relaxation;
        self
    }

    pub(crate) fn of_search(mut self) -> Self {
        self.details.evidence = Evidence::Search;
        self
    }

    /// The fractions limited.
    pub fn fractions(&self) -> &[Fraction] {
        &self.details.fractions
    }

    /// The limits.
    pub fn limits(&self) -> &[f64] {
        &self.details.limits
    }

    /// The best value of each fraction, whatever happens to the others. After a search it is a bound
    /// if the conflict [is proved](Self::is_proved), and else the best value found.
    pub fn attainable(&self) -> &[f64] {
        &self.details.attainable
    }

    /// Whether the limits are proved to conflict. If not, a search found no policy that meets them.
    pub fn is_proved(&self) -> bool {
        self.details.evidence != Evidence::Search
    }

    /// The message, with classes called by `names`.
    pub fn describe(&self, names: &[impl AsRef<str>]) -> String {
        let all_blocking =
            self.details.fractions.iter().all(|&fraction| fraction == Fraction::Blocking);
        let (kind, ease) = if all_blocking { ("blocking ", "rise") } else { ("", "are eased") };
        let line = |(k, &class): (usize, &usize)| {
            let name = class_name(names, class);
            let (fraction, limit) = (self.details.fractions[k], self.details.limits[k]);
            let alone = rounded(fraction, self.details.attainable[k]);
            let eased = if fraction.is_floor() { limit - self.excess } else { limit + self.excess };
            let jointly = if self.classes.len() > 1 {
                let together = rounded(fraction, eased.clamp(0.0, 1.0));
                format!(" by itself, and {together} when all the limits {ease} equally")
            } else {
                String::new()
            };
            let (key, best) = (fraction.key(), best_of(fraction));
            let is = match self.details.evidence {
                Evidence::Optimum => "that can be reached is",
                Evidence::Relaxation => "that can be reached is no better than",
                Evidence::Search => "found is",
            };
            format!("\n  class {name}: {key} is {limit}, but the {best} {is} {alone}{jointly}")
        };
        let (among, lines) = (self.details.among, self.classes.iter().enumerate().map(line));
        let verdict = if self.is_proved() {
            format!("the {kind}limits are infeasible: no {among} meets them all")
        } else {
            format!("the search found no {among} that meets all the limits, though one may exist")
        };
        verdict + &lines.collect::<String>()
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
