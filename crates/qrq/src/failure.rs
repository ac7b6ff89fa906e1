//! Why a command gave no answer, in the user's terms.

use std::io::{IsTerminal, Write};
use std::process::ExitCode;

use qr_core::InputError;

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

const BAD_INPUT: u8 = 2;
const NO_ANSWER: u8 = 3;

#[derive(Debug)]
pub(crate) struct Failure {
    status: u8,
    message: String,
}

impl Failure {
    pub(crate) fn bad_input(cause: impl std::fmt::Display, mend: &str) -> Self {
        Self { status: BAD_INPUT, message: format!("{cause}\n  help: {mend}") }
    }

    pub(crate) fn no_answer(cause: impl std::fmt::Display, mend: &str) -> Self {
        Self { status: NO_ANSWER, ..Self::bad_input(cause, mend) }
    }

    /// The reader of standard output has gone, which is no fault.
    pub(crate) fn closed_output() -> Self {
        Self { status: 0, message: String::new() }
    }

    /// The same, for a part of the job that the cause alone does not name.
    pub(crate) fn during(self, part: &str) -> Self {
        Self { message: format!("for {part}, {}", self.message), ..self }
    }

    /// The cause alone, on one line.
    pub(crate) fn reason(&self) -> String {
        let cause = self
            .message
            .lines()
            .take_while(|line| !line.starts_with("  -->") && !line.starts_with("  help:"));
        cause.map(str::trim).collect::<Vec<_>>().join("; ")
    }

    pub(crate) fn announce(&self) -> ExitCode {
        if self.status != 0 {
            tell("error", "31", &self.message);
        }
        self.status.into()
    }

    /// Explains a library's error, with the classes called by `names`.
    pub(crate) fn explain(error: impl Into<qr_learn::Error>, names: &[String]) -> Self {
        use qr_control::Error as Control;
        use qr_core::Error as Core;
        const CAP: &str =
            "limit the population with `model.max_total`, for example --set model.max_total=10";
        const CALM: &str = "lower an arrival rate, add capacity, set `model.max_total`, or use a policy from `qrq solve`";
        let error = match error.into() {
            qr_learn::Error::Control(error) => *error,
            error @ qr_learn::Error::Unsettled { .. } => {
                return Self::no_answer(
                    error,
                    &format!("{CALM}; if it is only slow to fill, raise `qrq simulate --warm-up`"),
                );
            }
            error => return Self::no_answer(error, "give a longer log"),
        };
        match error {
            Control::Core(Core::Unstable(overload)) => {
                Self::no_answer(overload.describe(names), CALM)
            }
            Control::Core(Core::Unbounded) => Self::bad_input(error, CAP),
            Control::Core(Core::TooLarge { what, .. })
                if what.contains("learn") || what.contains("family") || what.contains("table") =>
            {
                Self::no_answer(
                    error,
                    "merge classes that are alike; given a scenario, `qrq learn --agent sage-static` needs no table",
                )
            }
            Control::Core(Core::TooLarge { .. }) => Self::no_answer(
                error,
                "try a lower `model.max_total` or class `max`, or fewer classes; `qrq simulate` and `qrq learn --agent sage-static` work at any size",
            ),
            Control::Core(Core::RateFunction { .. } | Core::Transition { .. }) => Self::bad_input(
                error,
                &format!(
                    "make `model.rate` positive and non-decreasing in each count, or set `model.max_total`; states list {}",
                    names.join(", ")
                ),
            ),
            Control::Core(Core::Parameter { .. } | Core::Length { .. })
            | Control::Unsupported { .. } => {
                Self::bad_input(error, "change that flag or value; --help lists them")
            }
            Control::Infeasible(conflict) => Self::no_answer(
                conflict.describe(names),
                "raise `max_blocking` to at least that, or add capacity",
            ),
            Control::LimitsNotMet { .. } => Self::no_answer(
                error,
                "raise each `max_blocking` by more than that, or set `model.max_total`",
            ),
            Control::TailUnknown { .. } => Self::no_answer(error, CAP),
            Control::NotConverged { .. } => Self::no_answer(
                error,
                "if the population has no limit, set `model.max_total` or give every class a `holding_cost`; \
                 otherwise look for rates many orders of magnitude apart, or a `max_blocking` that can barely be met",
            ),
            _ => Self::no_answer(
                error,
                "`qrq check` shows whether the scenario meets the assumptions",
            ),
        }
    }
}

impl From<InputError> for Failure {
    fn from(error: InputError) -> Self {
        Self { status: BAD_INPUT, message: error.to_string() }
    }
}

pub(crate) fn warn(message: &str) {
    tell("warning", "33", message);
}

pub(crate) fn note(message: &str) {
    tell("note", "36", message);
}

fn tell(label: &str, colour: &str, message: &str) {
    crate::progress::clear();
    let mut stderr = std::io::stderr();
    let plain = !stderr.is_terminal()
        || std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
        || cfg!(windows);
    let label = if plain { label.into() } else { format!("\x1b[1;{colour}m{label}\x1b[0m") };
    // A file's own control characters must not reach the terminal.
    let message: String =
        message.chars().map(|c| if c.is_control() && c != '\n' { '\u{fffd}' } else { c }).collect();
    writeln!(stderr, "{label}: {message}").ok();
}
