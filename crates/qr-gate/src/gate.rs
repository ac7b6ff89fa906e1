//! The gate and its permits.

use std::hash::{BuildHasher, RandomState};
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use crate::log::{Line, Log};
use crate::rule::classes::Classes;
use crate::state::{Decision, Nanos, Outcome, State, Stay};
use crate::tune::{Entry, Tuner};
use crate::{Counters, Explanation, InputError, Rule, Tuning};

/// How long a thread spins before each further try at the lock: some microseconds in all.
const BACK_OFF: [u32; 3] = [64, 128, 256];

/// How often the planning thread looks whether a plan is due.
const LOOK: Duration = Duration::from_millis(50);
/// If that thread has left a plan undone for so long, as after a fork, a request makes the plan.
const OVERDUE: Nanos = 5_000_000_000;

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
    /// Whether anything needs the time. Reading a clock costs as much as a decision.
    is_timed: bool,
    log: Option<Log>,
    clock: Clock,
    /// Whoever takes both locks takes this one first.
    tuner: Option<Box<Mutex<Tuner>>>,
    /// How long a plan must have been due before a request makes it.
    plan_after: Nanos,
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
    has_own_clock: bool,
    tuning: Option<Tuning>,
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

    /// Takes the time from `clock`, as lengths since 1970 or any other start. The default
    /// starts from the system's time, and then never jumps.
    ///
    /// A tuning gate then has no thread. It plans in step with this clock, inside the call to
    /// `admit` at which a plan falls due, so that a run in virtual time repeats.
    pub fn with_clock(self, clock: impl Fn() -> Duration + Send + Sync + 'static) -> Self {
        Self { clock: Box::new(clock), has_own_clock: true, ..self }
    }

    /// The gate.
    pub fn build(self) -> Gate {
        let Self { rule, seed, log, clock, has_own_clock, tuning } = self;
        let first_classes = rule.classes.clone();
        let (tuner, observer) = tuning.map(Tuner::new).unzip();
        let mut state = State::new(rule, seed);
        state.observer = observer.map(Box::new);
        let gate = Gate(Arc::new(Shared {
            state: Mutex::new(state),
            first_classes,
            is_timed: log.is_some() || tuner.is_some(),
            log,
            clock,
            tuner: tuner.map(|tuner| Box::new(Mutex::new(tuner))),
            plan_after: if has_own_clock { 0 } else { OVERDUE },
        }));
        if gate.0.tuner.is_some() && !has_own_clock {
            gate.plan_in_background();
        }
        gate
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
        let seed = RandomState::new().hash_one(0);
        GateBuilder { rule, seed, log: None, clock, has_own_clock: false, tuning: None }
    }

    /// Starts a gate that finds its own rule. It learns the service from the requests that pass,
    /// and a thread of its own puts a new reservation in force up to five times a second.
    pub fn tuning(tuning: Tuning) -> GateBuilder {
        let builder = Self::builder(tuning.first_rule());
        GateBuilder { tuning: Some(tuning), ..builder }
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
        let decision = state.arrive(class);
        let (mut arrival, mut entry, mut must_plan) = (0, Entry::default(), false);
        if let Some(now) = now {
            (arrival, entry) = (state.stamp(now), state.observe(now, class, &decision));
            must_plan =
                state.observer.as_mut().is_some_and(|own| own.is_due_for(self.0.plan_after));
        }
        match (&decision, &self.0.log) {
            (&Decision::Refuse(account), Some(log)) => {
                record(log, state, account, [arrival; 2], Outcome::Rejected);
            }
            _ => drop(state),
        }
        if must_plan {
            self.plan();
        }
        let Decision::Admit(stay) = decision else { return None };
        Some(Permit(Some(Held { gate: self.clone(), stay, arrival, entry })))
    }

    #[inline]
    fn depart(&self, stay: Stay, arrival: Nanos, entry: Entry, outcome: Outcome) {
        let now = self.now();
        let mut state = self.state();
        state.depart(stay, outcome);
        let Some(now) = now else { return };
        if let Some(observer) = &mut state.observer {
            observer.depart(now, stay.account as usize, entry, outcome == Outcome::Completed);
        }
        if let Some(log) = &self.0.log {
            let exit = state.stamp(now);
            record(log, state, stay.account, [arrival, exit], outcome);
        }
    }

    /// Makes a plan if one is due, and no other thread is at it. False once the tuning has ended.
    #[cold]
    fn plan(&self) -> bool {
        let Some(tuner) = &self.0.tuner else { return false };
        let Ok(mut tuner) = tuner.try_lock() else { return true };
        let mut state = self.state();
        let Some(observer) = &mut state.observer else { return false };
        if !observer.is_due_for(0) {
            return true;
        }
        tuner.collect(observer);
        drop(state);
        if let Some(rule) = tuner.plan().map(Arc::new) {
            let mut state = self.state();
            let old = state.observer.is_some().then(|| state.replace_rule(rule));
            drop(state);
            drop(old);
        }
        true
    }

    /// The thread ends with the gate. If it cannot start, requests make the overdue plans.
    fn plan_in_background(&self) {
        let shared = Arc::downgrade(&self.0);
        let keep_planning = move || {
            while shared.upgrade().is_some_and(|shared| Self(shared).plan()) {
                std::thread::sleep(LOOK);
            }
        };
        std::thread::Builder::new().name("qr-gate-planner".into()).spawn(keep_planning).ok();
    }

    /// The rule in force and the estimates behind it; `None` unless the gate is tuning itself.
    pub fn explain(&self) -> Option<Explanation> {
        let tuner = self.0.tuner.as_ref()?.lock().unwrap_or_else(PoisonError::into_inner);
        let is_tuning = self.state().observer.is_some();
        is_tuning.then(|| tuner.explain())
    }

    #[inline]
    fn now(&self) -> Option<Nanos> {
        self.0.is_timed.then(|| (self.0.clock)().as_nanos().try_into().unwrap_or(Nanos::MAX))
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
    /// classes. So a stricter rule refuses until enough have left. A tuning gate stops tuning.
    pub fn set_rule(&self, rule: Rule) {
        let has_first_classes = rule.classes == self.0.first_classes;
        let rule = Arc::new(rule);
        let mut state = self.state();
        state.has_first_classes = has_first_classes;
        let old = (state.replace_rule(rule), state.observer.take());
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
    entry: Entry,
}

impl Permit {
    /// Ends the stay of a request that got no answer, as when its client has left.
    pub fn abandon(mut self) {
        self.end(Outcome::Abandoned);
    }

    #[inline]
    pub(crate) fn end(&mut self, outcome: Outcome) {
        if let Some(Held { gate, stay, arrival, entry }) = self.0.take() {
            gate.depart(stay, arrival, entry, outcome);
        }
    }
}

impl Drop for Permit {
    #[inline]
    fn drop(&mut self) {
        self.end(if std::thread::panicking() { Outcome::Abandoned } else { Outcome::Completed });
    }
}
