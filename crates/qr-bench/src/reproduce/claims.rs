//! Claims, and verdicts that allow for sampling error.

use qr_learn::Summary;
use qr_learn::internal::student_quantile;
use qr_report::Table;

/// In rising order of weight: one part that fails sinks a whole claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Verdict {
    Holds,
    Noise,
    NotRun,
    Fails,
}

impl Verdict {
    fn word(self) -> &'static str {
        match self {
            Self::Holds => "holds",
            Self::Noise => "within noise",
            Self::NotRun => "not run",
            Self::Fails => "FAILS",
        }
    }
}

impl From<bool> for Verdict {
    fn from(holds: bool) -> Self {
        if holds { Self::Holds } else { Self::Fails }
    }
}

pub(super) struct Claim {
    pub(super) subject: String,
    pub(super) text: String,
    pub(super) paper: String,
    pub(super) ours: String,
    pub(super) verdict: Verdict,
}

impl Claim {
    pub(super) fn new(
        subject: &str,
        text: &str,
        paper: &str,
        ours: String,
        verdict: impl Into<Verdict>,
    ) -> Self {
        Self {
            subject: subject.into(),
            text: text.into(),
            paper: paper.into(),
            ours,
            verdict: verdict.into(),
        }
    }
}

/// An estimate with its standard error, and the degrees of freedom of that.
#[derive(Clone, Copy, Debug)]
pub(super) struct Difference {
    pub(super) mean: f64,
    error: f64,
    degrees: f64,
}

impl Difference {
    pub(super) fn new(mean: f64, sd: f64, count: usize) -> Self {
        Self { mean, error: sd / (count as f64).sqrt(), degrees: count as f64 - 1.0 }
    }

    pub(super) fn of(summary: Summary) -> Self {
        Self::new(summary.mean, summary.sd, summary.count)
    }

    /// The difference of independent estimates, after Welch.
    pub(super) fn minus(self, other: Self) -> Self {
        let error = self.error.hypot(other.error);
        let degrees = error.powi(4)
            / (self.error.powi(4) / self.degrees + other.error.powi(4) / other.degrees);
        Self { mean: self.mean - other.mean, error, degrees }
    }

    pub(super) fn half_width(self, tail: f64) -> f64 {
        student_quantile(tail, self.degrees as usize) * self.error
    }

    /// Whether the true value lies between `low` and `high`.
    pub(super) fn within(self, low: f64, high: f64) -> Verdict {
        let (least, most) = (self.mean - self.half_width(0.05), self.mean + self.half_width(0.05));
        if least > low && most < high {
            Verdict::Holds
        } else if most < low || least > high {
            Verdict::Fails
        } else {
            Verdict::Noise
        }
    }
}

pub(super) fn table<'a>(claims: impl Iterator<Item = &'a Claim>) -> Table {
    let mut table = Table::new(["example", "claim", "paper", "ours", "verdict"]);
    claims.for_each(|claim| {
        table.push(
            [&claim.subject, &claim.text, &claim.paper, &claim.ours, claim.verdict.word()]
                .map(Into::into),
        )
    });
    table
}

pub(super) fn summary<'a>(claims: impl Iterator<Item = &'a Claim> + Clone) -> String {
    let count = |verdict: Verdict| claims.clone().filter(|claim| claim.verdict == verdict).count();
    let [hold, fail, noise, skipped] =
        [Verdict::Holds, Verdict::Fails, Verdict::Noise, Verdict::NotRun].map(count);
    format!(
        "Claims that hold: {hold}. That fail: {fail}. That cannot be told from noise: {noise}. Not run at this scale: {skipped}."
    )
}

#[cfg(test)]
mod tests {
    use super::{Difference, Verdict};

    #[test]
    fn a_verdict_needs_the_whole_interval() {
        // The half-width of this difference is 2.101 × √(2 / 10) = 0.94.
        let lead = |by: f64| {
            Difference::new(by, 1.0, 10)
                .minus(Difference::new(0.0, 1.0, 10))
                .within(0.0, f64::INFINITY)
        };
        assert_eq!(
            [1.0, 0.9, -0.9, -1.0].map(lead),
            [Verdict::Holds, Verdict::Noise, Verdict::Noise, Verdict::Fails]
        );
    }
}
