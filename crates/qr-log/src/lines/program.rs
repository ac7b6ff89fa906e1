//! What the line reader must know of a program's log.

use qr_input::InputError;

use super::nginx;
use super::pattern::Patterns;
use crate::format::{Column, Preset};
use crate::row::Outcome;

/// One way in which a program writes its log. Its numbers are seconds, unless a group's name ends
/// in another unit.
#[derive(Debug, PartialEq)]
pub(crate) struct Program {
    pub(super) preset: Preset,
    /// What messages call the log.
    pub(crate) name: &'static str,
    pub(super) syntax: Syntax,
    /// A pattern that half of its lines match, where another way of writing has the same shape.
    pub(super) mostly: Option<&'static str>,
    /// The groups that hold each column, the best first. A group that has a column's name holds it too.
    pub(super) columns: &'static [(Column, &'static str)],
    /// What comes before the two hexadecimal digits of an escaped byte.
    pub(super) escape: Option<&'static str>,
    pub(super) rewrites: &'static [(&'static str, Rewrite)],
    /// The groups that the `rules` see, with a space after each.
    pub(super) judged_by: &'static [&'static str],
    /// The first that matches and is no warning gives the verdict.
    pub(super) rules: &'static [&'static [Rule]],
    /// Whether a line is one event of a call, and not a whole stay.
    pub(super) logs_events: bool,
    /// Whether its waits are those of a queue that may be turned off, with the real one behind it.
    pub(crate) has_optional_queue: bool,
    /// Why such a log cannot serve, if it cannot.
    pub(super) fault: Option<&'static str>,
    /// How to make the program write a log that serves.
    pub(crate) advice: &'static str,
}

#[derive(Debug, PartialEq)]
pub(super) enum Syntax {
    Patterns(&'static [&'static str]),
    /// Any of these `log_format`s.
    Nginx(&'static [&'static str]),
}

/// How a group's text becomes a cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Rewrite {
    /// It ends before the last of this mark, as an address does before its port.
    CutAtLast(char),
    /// Seconds and microseconds, with a space between, become one number.
    Microseconds,
    /// A list of times becomes their sum.
    Sum,
}

/// What the lines that match a pattern are.
#[derive(Debug, PartialEq)]
pub(super) struct Rule {
    pub(super) pattern: &'static str,
    pub(super) verdict: Verdict,
    /// What to call such lines in a note, if the verdict is not obvious.
    pub(super) note: Option<&'static str>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Verdict {
    /// The row's own cells tell.
    #[default]
    Open,
    Count(Outcome),
    LeaveOut(&'static str),
    /// The lines have this flaw. Later rules still apply.
    Warn(&'static str),
    /// The log cannot serve, for this cause.
    Refuse(&'static str),
    /// A call joins a queue.
    Enter,
    /// A call is answered.
    Answer,
    /// The program starts again, so no earlier call goes on.
    Restart,
}

impl Program {
    pub(super) fn patterns(&self) -> Result<Patterns, InputError> {
        match self.syntax {
            Syntax::Patterns(patterns) => Patterns::of_program(patterns),
            Syntax::Nginx(formats) => nginx::patterns(formats),
        }
    }

    /// The groups that may hold `column`, the best first.
    pub(super) fn headings(&self, column: Column) -> impl Iterator<Item = &'static str> {
        let listed = self.columns.iter().filter(move |(listed, _)| *listed == column);
        listed.map(|&(_, name)| name).chain([column.name()])
    }
}
