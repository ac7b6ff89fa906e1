//! Claims, and verdicts that allow for sampling error.

use qr_learn::Summary;
use qr_report::Table;
use qr_sim::internal::student_quantile;

/// In rising order of weight: one part that fails sinks a whole claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Verdict {
    Holds,
    Noise,
    NotRun,
    Fails,
}

impl Verdict {
    pub(super) const ALL: [Self; 4] = [Self::Holds, Self::Fails, Self::Noise, Self::NotRun];

    pub(super) fn word(self) -> &'static str {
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

/// In the place of what the paper says, this marks a claim of our own.
pub(super) const OUR_OWN: &str = "not in it";

pub(super) struct Claim {
    pub(super) subject: String,
    pub(super) text: String,
    pub(super) paper: String,
    pub(super) ours: String,
    pub(super) verdict: Verdict,
    /// Whether the verdict rests on random runs.
    pub(super) sampled: bool,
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
            sampled: false,
        }
    }

    pub(super) fn sampled(self) -> Self {
        Self { sampled: true, ..self }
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

/// Whether all the `differences` may be 0, and how many are within noise at 5% for all together.
/// One seed in twenty misses that by chance, so the claim fails only at 0.1%.
pub(super) fn agreement(differences: &[Difference]) -> (Verdict, usize) {
    let within_noise = |tail: f64| {
        let each = tail / differences.len() as f64;
        differences.iter().filter(|apart| apart.mean.abs() <= apart.half_width(each)).count()
    };
    let verdict = match differences.len() {
        0 => Verdict::NotRun,
        all if within_noise(0.05) == all => Verdict::Holds,
        all if within_noise(0.001) == all => Verdict::Noise,
        _ => Verdict::Fails,
    };
    (verdict, within_noise(0.05))
}

pub(super) fn table(claims: &[&Claim]) -> Table {
    let mut table = Table::new(["example", "claim", "paper", "ours", "verdict"]);
    for Claim { subject, text, paper, ours, verdict, .. } in claims {
        table.push([subject, text, paper, ours, verdict.word()].map(Into::into));
    }
    table
}

/// A line for the paper's claims, and one for ours.
pub(super) fn summary(claims: &[&Claim]) -> Vec<String> {
    let (ours, papers): (Vec<&Claim>, _) = claims.iter().partition(|claim| claim.paper == OUR_OWN);
    let line = |(whose, claims): (&str, Vec<&Claim>)| {
        let count = |verdict| claims.iter().filter(|claim| claim.verdict == verdict).count();
        let [hold, fail, noise, skipped] = Verdict::ALL.map(count);
        format!(
            "{whose} {} claims. Hold: {hold}. Fail: {fail}. Cannot be told from noise: {noise}. \
             Not run at this scale: {skipped}.",
            claims.len()
        )
    };
    let groups = [("The paper's", papers), ("Our own", ours)];
    groups.into_iter().filter(|(_, claims)| !claims.is_empty()).map(line).collect()
}

#[cfg(test)]
mod tests {
    use super::{Difference, Verdict, agreement};

    #[test]
    fn agreement_needs_points() {
        // With 9 degrees of freedom, the 5% and 0.1% points are 2.26 and 4.78 standard errors.
        let apart = |by: f64| agreement(&[Difference::new(by, 10f64.sqrt(), 10)]).0;
        assert_eq!([2.2, 4.7, -4.9].map(apart), [Verdict::Holds, Verdict::Noise, Verdict::Fails]);
        assert_eq!(agreement(&[]), (Verdict::NotRun, 0));
    }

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
