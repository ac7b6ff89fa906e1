//! Gives a line its outcome, from its program's rules and the caller's words.

use regex::RegexSet;

use super::pattern::Patterns;
use super::program::{Program, Rule, Verdict};
use crate::format::LogFormat;
use crate::read::words::{Spellings, outcome_of};
use crate::row::Outcome;

/// What a line is, and what to tell the user of it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Judgement {
    pub(super) verdict: Verdict,
    /// What to call such lines, and what they count as.
    pub(crate) note: Option<(&'static str, Outcome)>,
    pub(crate) warning: Option<&'static str>,
}

impl Judgement {
    pub(super) fn left_out(reason: &'static str) -> Self {
        Self { verdict: Verdict::LeaveOut(reason), ..Self::default() }
    }

    /// Why the line is left out, if it is.
    #[inline]
    pub(crate) fn reason(&self) -> Option<&'static str> {
        if let Verdict::LeaveOut(reason) = self.verdict { Some(reason) } else { None }
    }
}

/// A log has few distinct codes, so each is judged once.
pub(super) struct Judge {
    columns: Vec<Option<usize>>,
    rules: Vec<&'static Rule>,
    patterns: RegexSet,
    words: Vec<(String, Outcome)>,
    codes: String,
    known: Spellings<Judgement>,
}

impl Judge {
    pub(super) fn new(program: Option<&Program>, patterns: &Patterns, format: &LogFormat) -> Self {
        let names = program.iter().flat_map(|program| program.judged_by);
        let rules: Vec<&Rule> =
            program.iter().flat_map(|program| program.rules).copied().flatten().collect();
        Self {
            columns: names.map(|name| patterns.position(name)).collect(),
            patterns: RegexSet::new(rules.iter().map(|rule| rule.pattern))
                .expect("the rules are constants"),
            rules,
            words: format.words.clone(),
            codes: String::new(),
            known: Spellings::new(),
        }
    }

    #[inline]
    pub(super) fn judge<'t>(&mut self, cell: impl Fn(usize) -> &'t str) -> Judgement {
        self.codes.clear();
        for column in &self.columns {
            self.codes.extend([column.map_or("", &cell), " "]);
        }
        self.known.get(&self.codes).unwrap_or_else(|| self.learn())
    }

    #[cold]
    fn learn(&mut self) -> Judgement {
        let mut judgement = Judgement::default();
        for rule in self.patterns.matches(&self.codes).iter().map(|k| self.rules[k]) {
            match rule.verdict {
                Verdict::Warn(warning) => judgement.warning = Some(warning),
                verdict => {
                    let outcome =
                        if let Verdict::Count(outcome) = verdict { Some(outcome) } else { None };
                    judgement = Judgement { verdict, note: rule.note.zip(outcome), ..judgement };
                    break;
                }
            }
        }
        // Flags follow the status, and tell more.
        let mut codes = self.codes.rsplit([' ', ',']).filter(|code| !code.is_empty());
        let said = codes.find_map(|code| outcome_of(&self.words, code));
        if let (Some(outcome), Verdict::Count(_) | Verdict::LeaveOut(_)) = (said, judgement.verdict)
        {
            judgement = Judgement { verdict: Verdict::Count(outcome), note: None, ..judgement };
        }
        self.known.insert(&self.codes, judgement)
    }
}
