//! All that a gate knows. One lock guards it, so a decision and its count are a single step.

use std::sync::Arc;

use crate::tune::{Entry, Observer};
use crate::{ClassCounters, Counters, Rule};

/// A time, in nanoseconds on the gate's clock.
pub(crate) type Nanos = u64;

/// How a request ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Completed,
    Abandoned,
    Rejected,
}

/// What the state needs back when a request leaves.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stay {
    pub(crate) account: u32,
    /// Whether only a dry run let it in.
    excused: bool,
}

pub(crate) enum Decision {
    Admit(Stay),
    /// With the class's account.
    Refuse(u32),
}

/// The counts of one class. It outlives the rule that named it while its requests are in flight.
#[derive(Debug)]
struct Account {
    counters: ClassCounters,
    /// The class's position in the rule, if the rule in force has it.
    position: Option<usize>,
    /// How many of those in flight only a dry run let in.
    excused: u64,
}

impl Account {
    fn is_closed(&self) -> bool {
        self.position.is_none() && self.counters.in_flight() == 0
    }
}

#[derive(Debug)]
pub(crate) struct State {
    rule: Arc<Rule>,
    /// The counts that the rule sees. In a dry run they leave out the requests that it would have
    /// refused, so that it decides as it would in earnest.
    counts: Vec<u32>,
    /// The account of each class of the rule.
    account_of: Vec<u32>,
    accounts: Vec<Account>,
    dry_run: bool,
    coin: Coin,
    latest: Nanos,
    unclassified: u64,
    /// Whether the rule has the classes and paths that the gate began with.
    pub(crate) has_first_classes: bool,
    pub(crate) reloads: u64,
    pub(crate) failed_reloads: u64,
    /// While the gate tunes itself. Its classes are then those of the first rule, and of the accounts.
    pub(crate) observer: Option<Box<Observer>>,
}

impl State {
    pub(crate) fn new(rule: Rule, seed: u64) -> Self {
        let mut state = Self {
            rule: Arc::new(rule),
            counts: Vec::new(),
            account_of: Vec::new(),
            accounts: Vec::new(),
            dry_run: false,
            coin: Coin(seed),
            latest: 0,
            unclassified: 0,
            has_first_classes: true,
            reloads: 0,
            failed_reloads: 0,
            observer: None,
        };
        state.open_accounts();
        state
    }

    #[inline]
    pub(crate) fn rule(&self) -> &Arc<Rule> {
        &self.rule
    }

    pub(crate) fn name(&self, account: u32) -> Arc<str> {
        self.accounts[account as usize].counters.name.clone()
    }

    /// `now`, or the latest time seen if that is later. Threads read the clock before they take
    /// the lock, and this keeps their times in the order of the decisions.
    pub(crate) fn stamp(&mut self, now: Nanos) -> Nanos {
        self.latest = self.latest.max(now);
        self.latest
    }

    /// Counts a request of no class.
    pub(crate) fn pass(&mut self) {
        self.unclassified += 1;
    }

    /// Decides on a request of the class at this position in the rule, and counts it.
    #[inline]
    pub(crate) fn arrive(&mut self, class: usize) -> Decision {
        let probability = self.rule.admission_probability(&self.counts, class);
        let admits = probability >= 1.0 || probability > 0.0 && self.coin.toss() < probability;
        let number = self.account_of[class];
        let account = &mut self.accounts[number as usize];
        if admits {
            self.counts[class] += 1;
        } else if self.dry_run {
            account.counters.would_refuse += 1;
            account.excused += 1;
        } else {
            account.counters.refused += 1;
            return Decision::Refuse(number);
        }
        account.counters.admitted += 1;
        Decision::Admit(Stay { account: number, excused: !admits })
    }

    #[inline]
    pub(crate) fn depart(&mut self, stay: Stay, outcome: Outcome) {
        let account = &mut self.accounts[stay.account as usize];
        match outcome {
            Outcome::Completed => account.counters.completed += 1,
            _ => account.counters.abandoned += 1,
        }
        account.excused -= u64::from(stay.excused);
        if let Some(class) = account.position.filter(|_| !(stay.excused && self.dry_run)) {
            self.counts[class] -= 1;
        }
    }

    /// Shows the observer a decision, and returns what it needs back.
    #[inline]
    pub(crate) fn observe(&mut self, now: Nanos, class: usize, decision: &Decision) -> Entry {
        let (admits, enters) = match decision {
            Decision::Admit(stay) => (!stay.excused, true),
            Decision::Refuse(_) => (false, false),
        };
        let arrive = |observer: &mut Box<Observer>| observer.arrive(now, class, admits, enters);
        self.observer.as_mut().map(arrive).unwrap_or_default()
    }

    /// Puts `rule` in force, and returns the old one so that it can be freed outside the lock.
    pub(crate) fn replace_rule(&mut self, rule: Arc<Rule>) -> Arc<Rule> {
        let old = std::mem::replace(&mut self.rule, rule);
        if old.class_names() != self.rule.class_names() {
            self.open_accounts();
        }
        old
    }

    pub(crate) fn is_dry_run(&self) -> bool {
        self.dry_run
    }

    pub(crate) fn set_dry_run(&mut self, dry_run: bool) {
        self.dry_run = dry_run;
        self.recount();
    }

    /// Gives each class of the rule the account with its name, or else a fresh one. Closed
    /// accounts are used again, so that no series of rules makes the list grow for ever.
    fn open_accounts(&mut self) {
        for account in &mut self.accounts {
            account.position = self.rule.classes.named(&account.counters.name);
        }
        self.account_of.clear();
        for (class, name) in self.rule.class_names().iter().enumerate() {
            let own = self.accounts.iter().position(|account| account.position == Some(class));
            let number = own.unwrap_or_else(|| {
                let fresh = Account {
                    counters: ClassCounters::new(name),
                    position: Some(class),
                    excused: 0,
                };
                if let Some(closed) = self.accounts.iter().position(Account::is_closed) {
                    self.accounts[closed] = fresh;
                    return closed;
                }
                self.accounts.push(fresh);
                self.accounts.len() - 1
            });
            self.account_of.push(number as u32);
        }
        self.recount();
    }

    fn recount(&mut self) {
        let seen = |&number: &u32| {
            let account = &self.accounts[number as usize];
            (account.counters.in_flight() - if self.dry_run { account.excused } else { 0 }) as u32
        };
        self.counts = self.account_of.iter().map(seen).collect();
    }

    pub(crate) fn counters(&self, dropped_log_lines: u64) -> Counters {
        let in_rule = self.account_of.iter().map(|&number| &self.accounts[number as usize]);
        let draining = self
            .accounts
            .iter()
            .filter(|account| account.position.is_none() && !account.is_closed());
        Counters {
            classes: in_rule.chain(draining).map(|account| account.counters.clone()).collect(),
            unclassified: self.unclassified,
            dry_run: self.dry_run,
            reloads: self.reloads,
            failed_reloads: self.failed_reloads,
            dropped_log_lines,
        }
    }
}

/// The generator SplitMix64.
#[derive(Debug)]
struct Coin(u64);

impl Coin {
    /// A uniform number from 0 up to 1.
    fn toss(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ mixed >> 31) >> 11) as f64 / (1u64 << 53) as f64
    }
}
