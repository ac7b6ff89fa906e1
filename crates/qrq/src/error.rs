//! Why a job gave no answer.

use qr_control::Error as Control;
use qr_core::Error as Core;
use qr_input::{InputError, Wording};

use crate::Message;
use crate::results::Method;

/// The result of a job.
pub type Result<T = ()> = std::result::Result<T, Error>;

/// Whose fault an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file, a value or an option is wrong, or past its limit.
    BadInput,
    /// The question is sound, but has no answer that can be trusted.
    NoAnswer,
    /// The caller asked for the job to stop.
    Interrupted,
    /// The reader of the output has gone.
    ClosedOutput,
}

/// What went wrong, where, and how to fix it.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    fault: InputError,
    /// The part of the job that failed, where the cause alone does not name it.
    part: Option<Box<str>>,
    ground: Ground,
    /// The solvers that broke down on the way.
    failures: Box<[Message]>,
    /// Whether the bound on effort may be the cause.
    pub(crate) thorough_may_help: bool,
}

/// What an error rests on, for the jobs that go on to another method.
#[derive(Clone, Debug)]
enum Ground {
    Other,
    /// A library's error, and the names of the classes that it numbers.
    Library(Box<(qr_sim::Error, Vec<String>)>),
    NeedsSimulation,
    /// This method found nothing within the limits.
    LimitsNotMet(Method),
}

const FINITE: &str =
    "limit the population with `model.max_total`, for example {set=model.max_total=10}";
const CALM: &str =
    "lower an arrival rate, add capacity, set `model.max_total`, or use a policy from {qrq solve}";

impl Error {
    pub(crate) fn new(kind: ErrorKind, cause: impl ToString, hint: &str) -> Self {
        Self { kind, ..InputError::new(cause.to_string(), hint).into() }
    }

    pub(crate) fn bad_input(cause: impl ToString, hint: &str) -> Self {
        Self::new(ErrorKind::BadInput, cause, hint)
    }

    pub(crate) fn no_answer(cause: impl ToString, hint: &str) -> Self {
        Self::new(ErrorKind::NoAnswer, cause, hint)
    }

    /// The scenario has no exact answer.
    pub(crate) fn needs_simulation(cause: String, hint: &str) -> Self {
        Self { ground: Ground::NeedsSimulation, ..Self::no_answer(cause, hint) }
    }

    /// A `method` found nothing within the limits, and knows no more of why.
    pub(crate) fn limits_not_met(method: Method, cause: impl ToString, hint: &str) -> Self {
        Self { ground: Ground::LimitsNotMet(method), ..Self::no_answer(cause, hint) }
    }

    /// Explains a library's error, with the classes called by `names`.
    pub(crate) fn explain(error: impl Into<qr_sim::Error>, names: &[String]) -> Self {
        let error = error.into();
        let explained = match &error {
            qr_sim::Error::Control(error) => Self::of_control(error, names),
            qr_sim::Error::Unsettled { .. } => Self::no_answer(
                &error,
                &format!(
                    "{CALM}; if it is only slow to fill, raise {{warm_up}} in {{qrq simulate}}"
                ),
            ),
            qr_sim::Error::NoRecovery => {
                Self::no_answer(&error, "add capacity, or give each `retry` fewer `tries`")
            }
            qr_sim::Error::LogTooShort => Self::no_answer(&error, "give a longer log"),
            _ => Self::bad_input(&error, "choose another option, policy or scenario"),
        };
        Self { ground: Ground::Library(Box::new((error, names.into()))), ..explained }
    }

    fn of_control(error: &qr_control::Error, names: &[String]) -> Self {
        use qr_control::Error::{
            Core, Infeasible, LimitsNotMet, NoExactDelays, NotConverged, TailUnknown, Unsupported,
        };
        match error {
            Core(error) => Self::of_core(error, names),
            Unsupported { .. } => {
                Self::bad_input(error, "choose another option, policy or scenario")
            }
            Infeasible(conflict) => Self::no_answer(
                conflict.describe(names),
                "loosen the limits that far, or add capacity",
            ),
            LimitsNotMet { .. } => Self::no_answer(
                error,
                "loosen each limit by more than that, or set `model.max_total`",
            ),
            NoExactDelays { .. } => {
                Self::no_answer(error, "{qrq simulate} estimates them, with intervals")
            }
            TailUnknown { .. } => Self::no_answer(error, FINITE),
            NotConverged { .. } => Self::no_answer(
                error,
                "if the population has no limit, set `model.max_total` or give every class a `holding_cost`; \
                 otherwise look for rates many orders of magnitude apart, or a limit that can barely be met",
            ),
            _ => Self::no_answer(
                error,
                "{qrq check} shows whether the scenario meets the assumptions",
            ),
        }
    }

    fn of_core(error: &qr_core::Error, names: &[String]) -> Self {
        match error {
            Core::Interrupted => Self::interrupted(),
            Core::Unstable(overload) => Self::no_answer(overload.describe(names), CALM),
            Core::Unbounded => Self::bad_input(error, FINITE),
            Core::TooLarge { .. } => Self::no_answer(
                error,
                "try a lower `model.max_total` or class `max`, or fewer classes; {qrq simulate} works at any size",
            ),
            Core::RateFunction { .. } | Core::Transition { .. } => Self::bad_input(
                error,
                &format!(
                    "make `model.rate` positive and non-decreasing in each count, or set `model.max_total`; states list `{}`",
                    names.join("`, `")
                ),
            ),
            Core::Parameter { .. } | Core::Length { .. } => {
                Self::bad_input(error, "change that option or value")
            }
            _ => Self::no_answer(
                error,
                "{qrq check} shows whether the scenario meets the assumptions",
            ),
        }
    }

    fn interrupted() -> Self {
        Self::new(ErrorKind::Interrupted, "the job was interrupted", "run it again")
    }

    /// The same, for a part of the job that the cause alone does not name.
    pub(crate) fn during(self, part: &str) -> Self {
        Self { part: Some(part.into()), ..self }
    }

    /// The same, with another hint.
    pub(crate) fn with_hint(self, hint: &str) -> Self {
        Self { fault: InputError::new(self.fault.cause(), hint), ..self }
    }

    /// The same, with the advice to lift the bound on effort if that `may_help`.
    pub(crate) fn suggesting_thorough(self, may_help: bool) -> Self {
        let fault =
            if may_help { self.fault.or_hint("try harder, with {thorough}") } else { self.fault };
        Self { fault, thorough_may_help: may_help, ..self }
    }

    /// The same, with a warning for each solver that broke down on the way.
    pub(crate) fn after_failures(self, failures: Vec<Message>) -> Self {
        Self { failures: failures.into(), ..self }
    }

    /// The same, with this hint if the job needs too many states.
    pub(crate) fn if_too_large(self, hint: &str) -> Self {
        match self.facts() {
            Some(Control::Core(Core::TooLarge { .. })) => self.with_hint(hint),
            _ => self,
        }
    }

    /// Whether the question is sound, but past what the exact method that was tried can do.
    pub(crate) fn is_beyond_exact(&self) -> bool {
        matches!(self.ground, Ground::NeedsSimulation)
            || matches!(
                self.facts(),
                Some(
                    Control::Core(
                        Core::TooLarge { .. } | Core::Unbounded | Core::NotConverged { .. }
                    ) | Control::TailUnknown { .. }
                        | Control::NotConverged { .. }
                        | Control::NoExactDelays { .. }
                )
            )
    }

    /// Whether the system was proved or seen to have no steady state.
    pub(crate) fn is_unstable(&self) -> bool {
        matches!(
            self.library(),
            Some((qr_sim::Error::Unsettled { .. } | qr_sim::Error::NoRecovery, _))
        ) || matches!(self.facts(), Some(Control::Core(Core::Unstable(_))))
    }

    /// Whether a simulated population kept growing.
    pub(crate) fn is_runaway(&self) -> bool {
        matches!(self.library(), Some((qr_sim::Error::Unsettled { .. }, _)))
    }

    /// Whether a solver broke down on a problem that is within its limits.
    pub(crate) fn is_solver_failure(&self) -> bool {
        matches!(
            self.facts(),
            Some(
                Control::NotConverged { .. }
                    | Control::LinearProgram { .. }
                    | Control::Core(Core::NotConverged { .. })
            )
        )
    }

    /// If no policy was found within the limits, how that was established.
    pub(crate) fn unmet_limits(&self) -> Option<Method> {
        match (&self.ground, self.facts()) {
            (Ground::LimitsNotMet(method), _) => Some(*method),
            (_, Some(Control::Infeasible(conflict))) => {
                Some(Method::of_proof(conflict.is_proved()))
            }
            (_, Some(Control::LimitsNotMet { .. })) => Some(Method::Search),
            _ => None,
        }
    }

    fn library(&self) -> Option<&(qr_sim::Error, Vec<String>)> {
        if let Ground::Library(library) = &self.ground { Some(library) } else { None }
    }

    /// Whose fault it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The error of a model or a solver behind this one, with the values at fault.
    pub fn facts(&self) -> Option<&qr_control::Error> {
        match &self.library()?.0 {
            qr_sim::Error::Control(error) => Some(error),
            _ => None,
        }
    }

    /// The names of the classes that [`facts`](Self::facts) numbers.
    pub(crate) fn class_names(&self) -> &[String] {
        self.library().map_or(&[], |(_, names)| names)
    }

    /// The part of the job that failed, unless it is the main one.
    pub(crate) fn part(&self) -> Option<&str> {
        self.part.as_deref()
    }

    /// The line at fault in a file, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.fault.line()
    }

    /// The cause alone, on one line.
    pub fn reason(&self) -> String {
        self.in_part(&self.fault.cause().lines().map(str::trim).collect::<Vec<_>>().join("; "))
    }

    /// The cause, the place and the hint, with options spelt as a front end does.
    pub fn worded(&self, wording: Wording) -> String {
        let warnings =
            self.failures.iter().map(|failure| format!("\n  warning: {}", failure.worded(wording)));
        self.in_part(&self.fault.clone().worded(wording).to_string())
            + &warnings.collect::<String>()
    }

    fn in_part(&self, text: &str) -> String {
        self.part().map_or_else(|| text.into(), |part| format!("for {part}, {text}"))
    }
}

impl From<InputError> for Error {
    fn from(fault: InputError) -> Self {
        let kind =
            if qr_input::is_interrupted() { ErrorKind::Interrupted } else { ErrorKind::BadInput };
        Self {
            kind,
            fault,
            part: None,
            ground: Ground::Other,
            failures: Box::default(),
            thorough_may_help: false,
        }
    }
}

impl std::fmt::Display for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.worded(Wording::Plain))
    }
}

impl std::error::Error for Error {}
