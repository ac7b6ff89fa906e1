//! The verdicts of a full run at seed 0, and how far another run may stray from them.

use std::path::Path;

use super::claims::{Claim, Verdict};
use crate::Outcome;

/// A line for each claim: `example | claim | verdict`. Every run writes such a file.
const RECORDED: &str = include_str!("../../cases/verdicts.txt");

/// How a run compares with the one recorded.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Match {
    /// The same run, so the same verdicts.
    Same,
    /// Sampled claims may move into or out of the noise, but not from one side to the other.
    OtherSeed,
    /// Besides, they may be out of reach.
    Smaller,
}

impl Match {
    fn allows(self, recorded: Verdict, claim: &Claim) -> bool {
        match (recorded, claim.verdict) {
            (recorded, found) if recorded == found => true,
            _ if self == Self::Same || !claim.sampled => false,
            (_, Verdict::NotRun) => self == Self::Smaller,
            (recorded, found) => recorded == Verdict::Noise || found == Verdict::Noise,
        }
    }
}

fn name(claim: &Claim) -> String {
    format!("{} | {}", claim.subject, claim.text)
}

pub(super) fn text(claims: &[&Claim]) -> String {
    claims.iter().map(|claim| format!("{} | {}\n", name(claim), claim.verdict.word())).collect()
}

pub(super) struct Recorded(Vec<(String, Verdict)>);

impl Recorded {
    /// The verdicts in `file`, or else the project's.
    pub(super) fn read(file: Option<&Path>) -> Outcome<Self> {
        let Some(file) = file else { return Self::parse(RECORDED) };
        let read = std::fs::read_to_string(file).map_err(Into::into);
        read.and_then(|text| Self::parse(&text))
            .map_err(|error| format!("cannot read {}: {error}", file.display()).into())
    }

    fn parse(text: &str) -> Outcome<Self> {
        let entry = |line: &str| {
            let (name, word) = line.rsplit_once(" | ")?;
            Some((name.into(), Verdict::ALL.into_iter().find(|verdict| verdict.word() == word)?))
        };
        let entries = text.lines().zip(1..).map(|(line, number)| {
            entry(line).ok_or_else(|| format!("line {number} is not `example | claim | verdict`"))
        });
        Ok(Self(entries.collect::<Result<_, _>>()?))
    }

    /// A line for each claim that strays too far, is new, or has gone from an example that was run.
    pub(super) fn differences(&self, claims: &[&Claim], expected: Match) -> Vec<String> {
        let changed = claims.iter().filter_map(|claim| {
            let (name, found) = (name(claim), claim.verdict.word());
            match self.0.iter().find(|(recorded, _)| *recorded == name) {
                Some(&(_, was)) if expected.allows(was, claim) => None,
                Some((_, was)) => Some(format!("{name}: was {}, is {found}", was.word())),
                None => Some(format!("{name}: is not recorded")),
            }
        });
        let is_gone = |recorded: &&String| {
            let example = recorded.split(" | ").next();
            claims.iter().any(|claim| Some(claim.subject.as_str()) == example)
                && claims.iter().all(|claim| name(claim) != **recorded)
        };
        let gone = self.0.iter().map(|(name, _)| name).filter(is_gone);
        changed.chain(gone.map(|name| format!("{name}: is no longer tested"))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::Verdict::{Fails, Holds, Noise, NotRun};
    use super::{Claim, Match, Recorded};

    #[test]
    fn only_sampled_claims_of_another_run_may_stray() {
        let recorded = Recorded::parse("a | claim | holds\nb | claim | holds").unwrap();
        let claim = |verdict| Claim::new("a", "claim", "", String::new(), verdict);
        let passes = |claim: Claim| {
            [Match::Same, Match::OtherSeed, Match::Smaller]
                .map(|expected| recorded.differences(&[&claim], expected).is_empty())
        };
        assert_eq!(passes(claim(Holds)), [true; 3]);
        assert_eq!(passes(claim(Noise)), [false; 3]);
        assert_eq!(passes(claim(Noise).sampled()), [false, true, true]);
        assert_eq!(passes(claim(NotRun).sampled()), [false, false, true]);
        assert_eq!(passes(claim(Fails).sampled()), [false; 3]);

        let renamed = Claim::new("a", "other", "", String::new(), Holds);
        assert_eq!(
            recorded.differences(&[&renamed], Match::Smaller),
            ["a | other: is not recorded", "a | claim: is no longer tested"]
        );
    }
}
