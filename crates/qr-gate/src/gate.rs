//! The gate and its permits.

use std::hash::{BuildHasher, RandomState};
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use crate::log::{Line, Log};
use crate::rule::classes::Classes;
use crate::state::{Decision, Nanos, Outcome, State, Stay};
use crate::{Counters, InputError, Rule};

/// How long a thread spins before each further try at the lock: some microseconds in all.
const BACK_OFF: [u32; 3] = [64, 128, 256];

type Clock = Box<dyn Fn() -> Duration + Send + Sync>;

/// Admits requests by a [`Rule`], and counts those in flight. Its clones are the same gate.
///
/// A decision and its count are one step under one lock, so no interleaving of threads takes the
/// gate past a bound. Admitting and releasing never allocate, and never wait for input or output.
#[derive(Clone)]
pub struct Gate(Arc<Shared>);

/// The order keeps the lock on the cache line of the `Arc`'s count, and what is only read off it.
#[repr(C)]
struct Shared {
    state: Mutex<State>,
    /// The classes of the first rule. Most later rules keep them, and need no lock to be read.
    first_classes: Classes,
    log: Option<Log>,
    clock: Clock,
}

// No caller's code runs under the lock, so a panic cannot leave the state half changed.
impl std::panic::UnwindSafe for Shared {}
impl std::panic::RefUnwindSafe for Shared {}

/// The settings of a gate that cannot change once it runs.
#[must_use]
pub struct GateBuilder {
    rule: Rule,
    seed: u64,
    log: Option<Log>,
    clock: Clock,
}

impl GateBuilder {
    /// Writes a line for each request of a class.
    pub fn with_log(self, log: Log) -> Self {
        Self { log: Some(log), ..self }
    }

    /// Seeds the coin that a randomised rule tosses. By default each gate has a seed of its own.
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Takes the log's times from `clock`, as lengths since 1970 or any other start. The default
    /// starts from the system's time, and then never jumps.
    pub fn with_clock(self, clock: impl Fn() -> Duration + Send + Sync + 'static) -> Self {
        Self { clock: Box::new(clock), ..self }
    }

    /// The gate.
    pub fn build(self) -> Gate {
        let Self { rule, seed, log, clock } = self;
        let first_classes = rule.classes.clone();
        let state = Mutex::new(State::new(rule, seed));
        Gate(Arc::new(Shared { state, first_classes, log, clock }))
    }
}

impl Gate {
    /// The gate for the contents of a policy file.
    pub fn from_toml(contents: impl AsRef<[u8]>) -> Result<Self, InputError> {
        Ok(Self::builder(Rule::from_toml(contents)?).build())
    }

    /// The gate for a policy file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, InputError> {
        Ok(Self::builder(Rule::load(path)?).build())
    }

    /// Starts a gate that has a log, a seed or a clock of the caller's.
    pub fn builder(rule: Rule) -> GateBuilder {
        let start = Instant::now();
        let since_1970 = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let clock = Box::new(move || since_1970 + start.elapsed());
        GateBuilder { rule, seed: RandomState::new().hash_one(0), log: None, clock }
    }

    /// A permit for a request of the class with this name, or `None` if it is refused.
    ///
    /// A name that the rule lacks is of no class. It always gets a permit, which takes no room.
    #[must_use = "the stay ends as soon as the permit is dropped"]
    #[inline]
    pub fn admit(&self, class: &str) -> Option<Permit> {
        self.decide(|classes| classes.named(class))
    }

    /// As [`admit`](Self::admit), for the [class of](Rule::class_of) a URL or its path.
    #[must_use = "the stay ends as soon as the permit is dropped"]
    #[inline]
    pub fn admit_path(&self, url: &str) -> Option<Permit> {
        self.decide(|classes| classes.of_url(url))
    }

    /// The class is looked up before the lock is taken, and again if the rule has other classes.
    #[inline]
    pub(crate) fn decide(&self, find: impl Fn(&Classes) -> Option<usize>) -> Option<Permit> {
        let (class, now) = (find(&self.0.first_classes), self.now());
        let mut state = self.state();
        let class = if state.has_first_classes { class } else { find(&state.rule().classes) };
        let Some(class) = class else {
            state.pass();
            return Some(Permit(None));
        };
        let arrival = now.map_or(0, |now| state.stamp(now));
        match state.arrive(class) {
            Decision::Admit(stay) => {
                drop(state);
                Some(Permit(Some(Held { gate: self.clone(), stay, arrival })))
            }
            Decision::Refuse(account) => {
                if let Some(log) = &self.0.log {
                    record(log, state, account, [arrival; 2], Outcome::Rejected);
                }
                None
            }
        }
    }

    #[inline]
    fn depart(&self, stay: Stay, arrival: Nanos, outcome: Outcome) {
        let now = self.now();
        let mut state = self.state();
        state.depart(stay, outcome);
        if let Some((log, now)) = self.0.log.as_ref().zip(now) {
            let exit = state.stamp(now);
            record(log, state, stay.account, [arrival, exit], outcome);
        }
    }

    /// The time, if anything needs it. Reading a clock costs as much as a decision.
    #[inline]
    fn now(&self) -> Option<Nanos> {
        self.0.log.as_ref().map(|_| (self.0.clock)().as_nanos().try_into().unwrap_or(Nanos::MAX))
    }

    #[inline]
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.state.try_lock().unwrap_or_else(|_| self.contended_state())
    }

    /// The lock is held for nanoseconds. A thread that watches it only takes its cache line away
    /// from the holder, so this one stays away for a growing while before it goes to sleep.
    #[cold]
    fn contended_state(&self) -> MutexGuard<'_, State> {
        let after = |spins: u32| {
            (0..spins).for_each(|_| std::hint::spin_loop());
            self.0.state.try_lock().ok()
        };
        let spun = BACK_OFF.into_iter().find_map(after);
        spun.unwrap_or_else(|| self.0.state.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// The rule in force.
    pub fn rule(&self) -> Arc<Rule> {
        self.state().rule().clone()
    }

    /// Puts another rule in force.
    ///
    /// The requests in flight go on, and count towards the new rule under the names of their
    /// classes. So a stricter rule refuses until enough have left.
    pub fn set_rule(&self, rule: Rule) {
        let has_first_classes = rule.classes == self.0.first_classes;
        let rule = Arc::new(rule);
        let mut state = self.state();
        state.has_first_classes = has_first_classes;
        let old = state.replace_rule(rule);
        state.reloads += 1;
        drop(state);
        drop(old);
    }

    /// [Sets the rule](Self::set_rule) from a policy file.
    ///
    /// # Errors
    /// If the file is bad. The old rule then stays in force, and the failure is counted.
    pub fn reload(&self, path: impl AsRef<Path>) -> Result<(), InputError> {
        self.try_rule(Rule::load(path))
    }

    /// As [`reload`](Self::reload), from the contents of a policy file.
    pub fn reload_toml(&self, contents: impl AsRef<[u8]>) -> Result<(), InputError> {
        self.try_rule(Rule::from_toml(contents))
    }

    fn try_rule(&self, rule: Result<Rule, InputError>) -> Result<(), InputError> {
        rule.map(|rule| self.set_rule(rule)).inspect_err(|_| self.state().failed_reloads += 1)
    }

    /// Starts or ends a dry run, in which everyone is admitted.
    ///
    /// The gate counts the requests that the rule would have refused, and the rule does not see
    /// them in flight until the dry run ends.
    pub fn set_dry_run(&self, dry_run: bool) {
        self.state().set_dry_run(dry_run);
    }

    /// Whether this is a [dry run](Self::set_dry_run).
    pub fn is_dry_run(&self) -> bool {
        self.state().is_dry_run()
    }

    /// All the counters, at one instant.
    pub fn counters(&self) -> Counters {
        self.state().counters(self.0.log.as_ref().map_or(0, Log::dropped))
    }

    /// Waits until the log has written or dropped the lines that it has so far; false if that
    /// takes longer than `timeout`. Call it before the process ends.
    pub fn flush_log(&self, timeout: Duration) -> bool {
        self.0.log.as_ref().is_none_or(|log| log.flush(timeout))
    }
}

/// Lets go of the lock, and then hands a request to the log.
fn record(
    log: &Log,
    state: MutexGuard<'_, State>,
    account: u32,
    [arrival, exit]: [Nanos; 2],
    outcome: Outcome,
) {
    let class = state.name(account);
    drop(state);
    log.push(Line { class, arrival, exit, outcome });
}

impl std::fmt::Debug for Gate {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Gate").field("counters", &self.counters()).finish_non_exhaustive()
    }
}

impl std::fmt::Debug for GateBuilder {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("GateBuilder").field("rule", &self.rule).finish_non_exhaustive()
    }
}

/// A request's place at a gate. Dropping it ends the stay, on any thread.
///
/// The request then counts as completed, or as abandoned if the thread is in a panic.
#[derive(Debug)]
#[must_use = "the stay ends as soon as the permit is dropped"]
pub struct Permit(Option<Held>);

#[derive(Debug)]
struct Held {
    gate: Gate,
    stay: Stay,
    arrival: Nanos,
}

impl Permit {
    /// Ends the stay of a request that got no answer, as when its client has left.
    pub fn abandon(mut self) {
        self.end(Outcome::Abandoned);
    }

    #[inline]
    pub(crate) fn end(&mut self, outcome: Outcome) {
        if let Some(Held { gate, stay, arrival }) = self.0.take() {
            gate.depart(stay, arrival, outcome);
        }
    }
}

impl Drop for Permit {
    #[inline]
    fn drop(&mut self) {
        self.end(if std::thread::panicking() { Outcome::Abandoned } else { Outcome::Completed });
    }
}
