//! Every public item of the release, by its path and with its signature. Compiling is the test.

#![allow(dead_code, clippy::all, reason = "nothing here runs")]

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::io::{self, Read, Seek, Write};
use std::iter::Sum;
use std::ops::{Add, AddAssign, Neg, Sub, SubAssign};
use std::path::Path;
use std::time::Duration;

/// Has the released methods of `T`, each of which calls today's.
struct Of<T>(T);
/// Implements each trait with only the methods that were required.
enum Least {}
/// Implements each trait with all the methods that it had.
enum Whole {}

macro_rules! implements {
    ($type:ty: $($bounds:tt)+) => {
        const _: fn() = || {
            fn check<T: $($bounds)+>() {}
            check::<$type>()
        };
    };
}

macro_rules! fields {
    ($type:ty, $($path:ident)::+ { $($field:ident: $of:ty),+ }) => {
        #[allow(irrefutable_let_patterns)]
        const _: fn($type) = |it| {
            if let $($path)::+ { $($field,)+ .. } = it {
                $(let _: $of = $field;)+
            }
        };
    };
}

#[rustfmt::skip]
mod core {
    use super::*;
    use qr_core::{
        Capacity, Capped, Chain, Change, ClassRewards, Error, Event, FerrersSet, InputError,
        MAX_MACROSTATES, MAX_MICROSTATES, Measure, Overload, ProductForm, QueueingSystem,
        RateFunction, ReversibleChain, Rewards, Tail, Transition, Truncation, Violation, Weight,
    };

    implements!(Capacity: Clone + Debug + Default + PartialEq + Eq + Send + Sync);
    implements!(Capped<qr_models::Loss>: Clone + Debug + Send + Sync);
    impl Of<Capacity> {
        fn with_max(self, class: usize, max: u32) -> Capacity { Capacity::with_max(self.0, class, max) }
        fn with_max_total(self, max_total: u32) -> Capacity { Capacity::with_max_total(self.0, max_total) }
        fn contains(&self, counts: &[u32]) -> bool { Capacity::contains(&self.0, counts) }
        fn apply<S: QueueingSystem>(self, inner: S) -> Result<Capped<S>, Error> { Capacity::apply(self.0, inner) }
    }
    const _: usize = MAX_MICROSTATES;
    implements!(Chain: Clone + Debug + Send + Sync);
    impl Of<Chain> {
        fn new(system: &dyn QueueingSystem) -> Result<Chain, Error> { Chain::new(system) }
        fn within(system: &dyn QueueingSystem, space: &FerrersSet) -> Result<Chain, Error> { Chain::within(system, space) }
        fn reachable(system: &dyn QueueingSystem, may_join: impl Fn(&[u32], &[u32], usize) -> bool) -> Result<Chain, Error> { Chain::reachable(system, may_join) }
        fn len(&self) -> usize { Chain::len(&self.0) }
        fn classes(&self) -> usize { Chain::classes(&self.0) }
        fn arrival_rates(&self) -> &[f64] { Chain::arrival_rates(&self.0) }
        fn microstate(&self, state: usize) -> &[u32] { Chain::microstate(&self.0, state) }
        fn counts(&self, state: usize) -> &[u32] { Chain::counts(&self.0, state) }
        fn transitions(&self, state: usize) -> impl Iterator<Item = (Event, f64, usize)> { Chain::transitions(&self.0, state) }
        fn stationary_distribution(&self) -> Result<Vec<f64>, Error> { Chain::stationary_distribution(&self.0) }
        fn stationary_distribution_under(&self, admission: &[f64]) -> Result<Vec<f64>, Error> { Chain::stationary_distribution_under(&self.0, admission) }
    }
    fn check_unichain(chain: &Chain) -> Result<(), Error> { qr_core::check_unichain(chain) }
    fn check_quasi_reversibility(chain: &Chain) -> Result<Vec<Weight>, Error> { qr_core::check_quasi_reversibility(chain) }
    implements!(Violation: Clone + Debug + PartialEq + std::error::Error + Send + Sync);
    fields!(Violation, Violation::SecondEmptyState { state: Vec<u32> });
    fields!(Violation, Violation::NotReachedByArrivals { state: Vec<u32> });
    fields!(Violation, Violation::CannotEmpty { state: Vec<u32> });
    fields!(Violation, Violation::MacrostateMissing { counts: Vec<u32> });
    fields!(Violation, Violation::PartialBalance { state: Vec<u32>, class: usize, arrival_rate: f64, departure_rate: f64 });
    fields!(Violation, Violation::Circulation { counts: Vec<u32>, classes: [usize; 2], ratio: f64 });
    implements!(Error: Clone + Debug + PartialEq + std::error::Error + Send + Sync);
    fields!(Error, Error::Parameter { name: String, value: f64, expected: &'static str });
    fields!(Error, Error::Length { name: String, found: usize, expected: usize });
    fields!(Error, Error::NotFerrers { state: Vec<u32>, missing: Vec<u32> });
    fields!(Error, Error::RateFunction { state: Vec<u32>, rate: f64, below: Vec<u32>, rate_below: f64 });
    fields!(Error, Error::Transition { state: Vec<u32>, fault: String });
    fields!(Error, Error::TooLarge { what: &'static str, limit: usize });
    const _: fn(Overload) -> Error = Error::Unstable;
    const _: fn(Violation) -> Error = Error::Violation;
    fields!(Error, Error::NotConverged { residual: f64 });
    const _: fn(Error) -> bool = |it| matches!(it, Error::Unbounded { .. });
    impl Of<Error> {
        fn too_large(what: &'static str, limit: usize) -> Error { Error::too_large(what, limit) }
    }
    const _: usize = MAX_MACROSTATES;
    implements!(FerrersSet: Clone + Debug + PartialEq + Eq + Send + Sync);
    impl Of<FerrersSet> {
        fn new(classes: usize, contains: impl Fn(&[u32]) -> bool) -> Result<FerrersSet, Error> { FerrersSet::new(classes, contains) }
        fn from_states(classes: usize, states: &[impl AsRef<[u32]>]) -> Result<FerrersSet, Error> { FerrersSet::from_states(classes, states) }
        fn from_maximal(classes: usize, points: &[impl AsRef<[u32]>]) -> Result<FerrersSet, Error> { FerrersSet::from_maximal(classes, points) }
        fn classes(&self) -> usize { FerrersSet::classes(&self.0) }
        fn len(&self) -> usize { FerrersSet::len(&self.0) }
        fn state(&self, index: usize) -> &[u32] { FerrersSet::state(&self.0, index) }
        fn states(&self) -> impl ExactSizeIterator<Item = &[u32]> + DoubleEndedIterator + Clone { FerrersSet::states(&self.0) }
        fn index_of(&self, state: &[u32]) -> Option<usize> { FerrersSet::index_of(&self.0, state) }
        fn contains(&self, state: &[u32]) -> bool { FerrersSet::contains(&self.0, state) }
        fn below(&self, index: usize, class: usize) -> Option<usize> { FerrersSet::below(&self.0, index, class) }
        fn lower_neighbours(&self, index: usize) -> impl Iterator<Item = (usize, usize)> { FerrersSet::lower_neighbours(&self.0, index) }
        fn maximal_points(&self) -> Vec<Vec<u32>> { FerrersSet::maximal_points(&self.0) }
        fn union(&self, other: &FerrersSet) -> Result<FerrersSet, Error> { FerrersSet::union(&self.0, other) }
        fn intersection(&self, other: &FerrersSet) -> Result<FerrersSet, Error> { FerrersSet::intersection(&self.0, other) }
        fn subsets(&self) -> impl Iterator<Item = FerrersSet> { FerrersSet::subsets(&self.0) }
    }
    implements!(InputError: Clone + Debug + PartialEq + Eq + Display + std::error::Error + Send + Sync);
    impl Of<InputError> {
        fn new(cause: impl Into<String>, mend: impl Into<String>) -> InputError { InputError::new(cause, mend) }
        fn in_file(self, name: impl Into<String>) -> InputError { InputError::in_file(self.0, name) }
        fn on_line(self, line: usize) -> InputError { InputError::on_line(self.0, line) }
        fn cause(&self) -> &str { InputError::cause(&self.0) }
        fn mend(&self) -> &str { InputError::mend(&self.0) }
        fn line(&self) -> Option<usize> { InputError::line(&self.0) }
    }
    implements!(Measure: Clone + Debug + PartialEq + Send + Sync);
    impl Of<Measure> {
        fn new(space: &FerrersSet, weights: Vec<Weight>) -> Result<Measure, Error> { Measure::new(space, weights) }
        fn from_rate_function(space: &FerrersSet, rates: &dyn RateFunction) -> Result<Measure, Error> { Measure::from_rate_function(space, rates) }
        fn from_dynamics(space: &FerrersSet, system: &dyn QueueingSystem) -> Result<Measure, Error> { Measure::from_dynamics(space, system) }
        fn with_abandonment(self, rate: impl Fn(usize, usize) -> f64) -> Measure { Measure::with_abandonment(self.0, rate) }
        fn with_matches(self, fraction: impl Fn(usize, usize) -> f64) -> Measure { Measure::with_matches(self.0, fraction) }
        fn weights(&self) -> &[Weight] { Measure::weights(&self.0) }
        fn abandonment_rate(&self, index: usize, class: usize) -> f64 { Measure::abandonment_rate(&self.0, index, class) }
        fn matched_fraction(&self, index: usize, class: usize) -> f64 { Measure::matched_fraction(&self.0, index, class) }
        fn joining_fraction(&self, index: usize, class: usize) -> f64 { Measure::joining_fraction(&self.0, index, class) }
    }
    implements!(Overload: Clone + Debug + PartialEq + Display + Send + Sync);
    fields!(Overload, Overload { classes: Vec<usize>, load: f64, station: Option<String> });
    impl Of<Overload> {
        fn new(classes: Vec<usize>, load: f64) -> Overload { Overload::new(classes, load) }
        fn with_station(self, name: impl Into<String>) -> Overload { Overload::with_station(self.0, name) }
        fn describe(&self, names: &[impl AsRef<str>]) -> String { Overload::describe(&self.0, names) }
    }
    impl ProductForm for Least {
    }
    impl ProductForm for Whole {
        fn rate_function(&self) -> Option<&dyn RateFunction> { match *self {} }
        fn measure(&self, _: &FerrersSet) -> Result<Measure, Error> { match *self {} }
        fn tail(&self, _: &Truncation<'_>) -> Option<Tail> { match *self {} }
        fn overload(&self, _: &[f64], _: &dyn Fn(&[u32]) -> bool) -> Option<Overload> { match *self {} }
        fn completion_ceiling(&self, _: &[f64]) -> Option<f64> { match *self {} }
    }
    impl RateFunction for Least {
        fn loads(&self) -> &[f64] { match *self {} }
        fn service_rate(&self, _: &[u32]) -> f64 { match *self {} }
    }
    impl RateFunction for Whole {
        fn loads(&self) -> &[f64] { match *self {} }
        fn service_rate(&self, _: &[u32]) -> f64 { match *self {} }
        fn abandonment_rate(&self, _: &[u32], _: usize) -> f64 { match *self {} }
        fn matches_on_arrival(&self, _: &[u32], _: usize) -> bool { match *self {} }
    }
    implements!(ReversibleChain: Clone + Debug + Send + Sync);
    impl Of<ReversibleChain> {
        fn aggregate(chain: &Chain) -> Result<ReversibleChain, Error> { ReversibleChain::aggregate(chain) }
        fn space(&self) -> &FerrersSet { ReversibleChain::space(&self.0) }
        fn weights(&self) -> &[Weight] { ReversibleChain::weights(&self.0) }
        fn arrival_rate(&self, index: usize, class: usize) -> f64 { ReversibleChain::arrival_rate(&self.0, index, class) }
        fn departure_rate(&self, index: usize, class: usize) -> f64 { ReversibleChain::departure_rate(&self.0, index, class) }
        fn check_kolmogorov(&self) -> Result<(), Error> { ReversibleChain::check_kolmogorov(&self.0) }
    }
    implements!(ClassRewards: Clone + Copy + Debug + Default + PartialEq + Send + Sync);
    fields!(ClassRewards, ClassRewards { admission_reward: f64, completion_reward: f64, rejection_cost: f64, abandonment_cost: f64, holding_cost: f64 });
    implements!(Rewards: Clone + Default + Debug + Send + Sync);
    impl Of<Rewards> {
        fn with_admission_rewards(self, amounts: impl AsRef<[f64]>) -> Rewards { Rewards::with_admission_rewards(self.0, amounts) }
        fn with_completion_rewards(self, amounts: impl AsRef<[f64]>) -> Rewards { Rewards::with_completion_rewards(self.0, amounts) }
        fn with_rejection_costs(self, amounts: impl AsRef<[f64]>) -> Rewards { Rewards::with_rejection_costs(self.0, amounts) }
        fn with_abandonment_costs(self, amounts: impl AsRef<[f64]>) -> Rewards { Rewards::with_abandonment_costs(self.0, amounts) }
        fn with_holding_costs(self, amounts: impl AsRef<[f64]>) -> Rewards { Rewards::with_holding_costs(self.0, amounts) }
        fn with_state_rate(self, counts: &[u32], rate: f64) -> Rewards { Rewards::with_state_rate(self.0, counts, rate) }
        fn with_state_admission(self, counts: &[u32], class: usize, amount: f64) -> Rewards { Rewards::with_state_admission(self.0, counts, class, amount) }
        fn with_microstate_rate(self, rate: impl Fn(&[u32]) -> f64 + Send + Sync + 'static) -> Rewards { Rewards::with_microstate_rate(self.0, rate) }
        fn with_transition_amount(self, amount: impl Fn(&[u32], Event, &[u32]) -> f64 + Send + Sync + 'static) -> Rewards { Rewards::with_transition_amount(self.0, amount) }
        fn validate(&self, classes: usize) -> Result<(), Error> { Rewards::validate(&self.0, classes) }
        fn class(&self, class: usize) -> ClassRewards { Rewards::class(&self.0, class) }
        fn state_rewards(&self) -> impl Iterator<Item = (&[u32], Option<usize>, f64)> { Rewards::state_rewards(&self.0) }
        fn rate(&self, counts: &[u32]) -> f64 { Rewards::rate(&self.0, counts) }
        fn amount(&self, counts: &[u32], event: Event) -> f64 { Rewards::amount(&self.0, counts, event) }
        fn depends_on_microstates(&self) -> bool { Rewards::depends_on_microstates(&self.0) }
        fn microstate_rate(&self, state: &[u32]) -> f64 { Rewards::microstate_rate(&self.0, state) }
        fn transition_amount(&self, from: &[u32], event: Event, to: &[u32]) -> f64 { Rewards::transition_amount(&self.0, from, event, to) }
    }
    impl QueueingSystem for Least {
        fn arrival_rates(&self) -> &[f64] { match *self {} }
        fn empty(&self) -> Vec<u32> { match *self {} }
        fn count(&self, _: &[u32], _: &mut [u32]) { match *self {} }
        fn transitions(&self, _: &[u32], _: &mut Vec<Transition>) { match *self {} }
    }
    impl QueueingSystem for Whole {
        fn arrival_rates(&self) -> &[f64] { match *self {} }
        fn empty(&self) -> Vec<u32> { match *self {} }
        fn count(&self, _: &[u32], _: &mut [u32]) { match *self {} }
        fn transitions(&self, _: &[u32], _: &mut Vec<Transition>) { match *self {} }
        fn contains(&self, _: &[u32]) -> bool { match *self {} }
        fn microstates_in(&self, _: &[u32]) -> Option<f64> { match *self {} }
        fn classes(&self) -> usize { match *self {} }
    }
    implements!(Event: Clone + Copy + Debug + PartialEq + Eq + Hash + PartialOrd + Ord + Send + Sync);
    const _: fn(usize) -> Event = Event::Arrival;
    const _: fn(usize) -> Event = Event::Completion;
    const _: fn(usize) -> Event = Event::Abandonment;
    fields!(Event, Event::Match { arriving: usize, waiting: usize });
    const _: fn(Event) -> bool = |it| matches!(it, Event::Internal { .. });
    implements!(Change: Clone + Debug + PartialEq + Eq + Send + Sync);
    const _: fn(u32) -> Change = Change::Push;
    const _: fn(usize) -> Change = Change::Remove;
    const _: fn(usize) -> Change = Change::Increment;
    const _: fn(usize) -> Change = Change::Decrement;
    fields!(Change, Change::Transfer { from: usize, to: usize });
    const _: fn(Vec<u32>) -> Change = Change::Replace;
    implements!(Transition: Clone + Debug + PartialEq + Send + Sync);
    fields!(Transition, Transition { event: Event, rate: f64, change: Change });
    impl Of<Event> {
        fn departing(self) -> Option<usize> { Event::departing(self.0) }
        fn arriving(self) -> Option<usize> { Event::arriving(self.0) }
    }
    impl Of<Change> {
        fn apply(&self, state: &mut Vec<u32>) { Change::apply(&self.0, state) }
    }
    impl Of<Transition> {
        fn new(event: Event, rate: f64, change: Change) -> Transition { Transition::new(event, rate, change) }
    }
    fields!(Truncation<'static>, Truncation { space: &'static FerrersSet, weights: &'static [Weight], level: u32, thinning: Option<&'static [f64]>, contains: &'static dyn Fn(&[u32]) -> bool });
    implements!(Tail: Clone + Debug + PartialEq + Send + Sync);
    impl Of<Tail> {
        fn bounded(mass: Weight, customers: Weight) -> Tail { Tail::bounded(mass, customers) }
        fn mass(&self) -> Weight { Tail::mass(&self.0) }
        fn customers(&self) -> Weight { Tail::customers(&self.0) }
    }
    implements!(Weight: Clone + Copy + Debug + PartialEq + Default + From<f64> + PartialOrd + Add + Neg + Sub + AddAssign + SubAssign + Sum + Send + Sync);
    const _: Weight = Weight::ZERO;
    const _: Weight = Weight::ONE;
    impl Of<Weight> {
        fn from_ln(ln: f64) -> Weight { Weight::from_ln(ln) }
        fn ln(self) -> f64 { Weight::ln(self.0) }
        fn over(self, other: Weight) -> f64 { Weight::over(self.0, other) }
        fn is_positive(self) -> bool { Weight::is_positive(self.0) }
        fn abs(self) -> Weight { Weight::abs(self.0) }
        fn max(self, other: Weight) -> Weight { Weight::max(self.0, other) }
    }
}

#[rustfmt::skip]
mod models {
    use super::*;
    use qr_models::{
        Error, Example, Loss, MAX_SCENARIO_BYTES, Matching, MultiServer, Network, OrderIndependent,
        PhaseType, ProcessorSharing, Redundancy, RewardSheet, Route, Routing, Scenario, Station,
        Whittle,
    };
    use qr_core::{
        FerrersSet, InputError, ProductForm, QueueingSystem, RateFunction, Rewards,
    };

    implements!(Error: Clone + Debug + PartialEq + std::error::Error + Send + Sync);
    const _: fn(qr_core::Error) -> Error = Error::Core;
    fields!(Error, Error::NeverLeaves { class: usize });
    fields!(Error, Error::NoWayOut { stage: usize });
    implements!(Loss: Clone + Debug + QueueingSystem + RateFunction + ProductForm + Send + Sync);
    impl Of<Loss> {
        fn new(arrival_rates: impl Into<Vec<f64>>, service_rates: impl Into<Vec<f64>>) -> Result<Loss, Error> { Loss::new(arrival_rates, service_rates) }
        fn with_link(self, capacity: u32, demands: impl Into<Vec<u32>>) -> Result<Loss, Error> { Loss::with_link(self.0, capacity, demands) }
    }
    implements!(Matching: Clone + Debug + QueueingSystem + RateFunction + ProductForm + Send + Sync);
    impl Of<Matching> {
        fn new(arrival_rates: impl Into<Vec<f64>>, pairs: &[(usize, usize)]) -> Result<Matching, Error> { Matching::new(arrival_rates, pairs) }
        fn new_with_abandonment(arrival_rates: impl Into<Vec<f64>>, pairs: &[(usize, usize)], abandonment_rates: impl Into<Vec<f64>>) -> Result<Matching, Error> { Matching::new_with_abandonment(arrival_rates, pairs, abandonment_rates) }
    }
    implements!(MultiServer: Clone + Debug + QueueingSystem + RateFunction + ProductForm + Send + Sync);
    impl Of<MultiServer> {
        fn new(arrival_rates: impl Into<Vec<f64>>, servers: u32, service_rate: f64) -> Result<MultiServer, Error> { MultiServer::new(arrival_rates, servers, service_rate) }
        fn with_abandonment(self, rate: f64) -> Result<MultiServer, Error> { MultiServer::with_abandonment(self.0, rate) }
    }
    implements!(Station: Clone + Debug + PartialEq + Send + Sync);
    implements!(Route: Clone + Debug + PartialEq + Send + Sync);
    implements!(Network: Clone + Debug + QueueingSystem + ProductForm + Send + Sync);
    impl Of<Station> {
        fn processor_sharing(name: impl Into<String>, servers: u32) -> Station { Station::processor_sharing(name, servers) }
        fn infinite_server(name: impl Into<String>) -> Station { Station::infinite_server(name) }
    }
    impl Of<Route> {
        fn new(stages: &[(usize, PhaseType)], routing: &Routing) -> Result<Route, Error> { Route::new(stages, routing) }
    }
    impl Of<Network> {
        fn new(arrival_rates: impl Into<Vec<f64>>, stations: impl Into<Vec<Station>>, routes: impl Into<Vec<Route>>) -> Result<Network, Error> { Network::new(arrival_rates, stations, routes) }
    }
    implements!(OrderIndependent: Clone + QueueingSystem + RateFunction + Debug + ProductForm + Send + Sync);
    impl Of<OrderIndependent> {
        fn new(arrival_rates: impl Into<Vec<f64>>, rate: impl Fn(&[u32]) -> f64 + Send + Sync + 'static) -> Result<OrderIndependent, Error> { OrderIndependent::new(arrival_rates, rate) }
    }
    implements!(ProcessorSharing: Clone + Debug + QueueingSystem + RateFunction + ProductForm + Send + Sync);
    impl Of<ProcessorSharing> {
        fn new(arrival_rates: impl Into<Vec<f64>>, service_rates: impl Into<Vec<f64>>, servers: u32) -> Result<ProcessorSharing, Error> { ProcessorSharing::new(arrival_rates, service_rates, servers) }
    }
    implements!(Redundancy: Clone + Debug + QueueingSystem + RateFunction + ProductForm + Send + Sync);
    impl Of<Redundancy> {
        fn new(arrival_rates: impl Into<Vec<f64>>, server_rates: impl Into<Vec<f64>>, servers: &[impl AsRef<[usize]>]) -> Result<Redundancy, Error> { Redundancy::new(arrival_rates, server_rates, servers) }
        fn new_with_abandonment(arrival_rates: impl Into<Vec<f64>>, server_rates: impl Into<Vec<f64>>, servers: &[impl AsRef<[usize]>], abandonment_rates: impl Into<Vec<f64>>) -> Result<Redundancy, Error> { Redundancy::new_with_abandonment(arrival_rates, server_rates, servers, abandonment_rates) }
    }
    implements!(Routing: Clone + Debug + PartialEq + Send + Sync);
    implements!(PhaseType: Clone + Debug + PartialEq + Send + Sync);
    impl Of<Routing> {
        fn new(entry: impl Into<Vec<f64>>, moves: &[impl AsRef<[f64]>]) -> Result<Routing, Error> { Routing::new(entry, moves) }
        fn series(stages: usize) -> Result<Routing, Error> { Routing::series(stages) }
        fn visits(&self) -> &[f64] { Routing::visits(&self.0) }
    }
    impl Of<PhaseType> {
        fn new(rates: impl Into<Vec<f64>>, routing: Routing) -> Result<PhaseType, Error> { PhaseType::new(rates, routing) }
        fn exponential(rate: f64) -> Result<PhaseType, Error> { PhaseType::exponential(rate) }
        fn erlang(phases: usize, rate: f64) -> Result<PhaseType, Error> { PhaseType::erlang(phases, rate) }
    }
    implements!(Example: Clone + Copy + Debug + PartialEq + Eq + Send + Sync);
    impl Of<Example> {
        fn all() -> &'static [Example] { Example::all() }
        fn named(name: &str) -> Option<Example> { Example::named(name) }
        fn name(&self) -> &'static str { Example::name(&self.0) }
        fn summary(&self) -> &'static str { Example::summary(&self.0) }
        fn text(&self) -> &'static str { Example::text(&self.0) }
    }
    const _: usize = MAX_SCENARIO_BYTES;
    implements!(Scenario: Debug + Send + Sync);
    impl Of<Scenario> {
        fn parse(contents: impl AsRef<[u8]>) -> Result<Scenario, InputError> { Scenario::parse(contents) }
        fn parse_with(contents: impl AsRef<[u8]>, settings: &[(impl AsRef<str>, impl AsRef<str>)]) -> Result<Scenario, InputError> { Scenario::parse_with(contents, settings) }
        fn kind(&self) -> &str { Scenario::kind(&self.0) }
        fn model(&self) -> &dyn ProductForm { Scenario::model(&self.0) }
        fn class_names(&self) -> &[String] { Scenario::class_names(&self.0) }
        fn rewards(&self) -> &Rewards { Scenario::rewards(&self.0) }
        fn max_blocking(&self) -> &[Option<f64>] { Scenario::max_blocking(&self.0) }
    }
    implements!(RewardSheet: Clone + Debug + Send + Sync);
    impl Of<RewardSheet> {
        fn parse(contents: impl AsRef<[u8]>) -> Result<RewardSheet, InputError> { RewardSheet::parse(contents) }
        fn parse_with(contents: impl AsRef<[u8]>, settings: &[(impl AsRef<str>, impl AsRef<str>)]) -> Result<RewardSheet, InputError> { RewardSheet::parse_with(contents, settings) }
        fn max_blocking(&self) -> &[Option<f64>] { RewardSheet::max_blocking(&self.0) }
        fn class_names(&self) -> &[String] { RewardSheet::class_names(&self.0) }
        fn rewards(&self) -> &Rewards { RewardSheet::rewards(&self.0) }
    }
    implements!(Whittle: Clone + QueueingSystem + ProductForm + Debug + Send + Sync);
    impl Of<Whittle> {
        fn new(arrival_rates: impl Into<Vec<f64>>, routings: impl Into<Vec<Routing>>, ln_balance: impl Fn(&[u32]) -> f64 + Send + Sync + 'static) -> Result<Whittle, Error> { Whittle::new(arrival_rates, routings, ln_balance) }
        fn jackson(arrival_rates: impl Into<Vec<f64>>, routings: impl Into<Vec<Routing>>, rate: impl Fn(usize, u32) -> f64 + Send + Sync + 'static) -> Result<Whittle, Error> { Whittle::jackson(arrival_rates, routings, rate) }
        fn equivalent_to(queue: &dyn ProductForm, space: &FerrersSet) -> Result<Whittle, Error> { Whittle::equivalent_to(queue, space) }
        fn to_order_independent(&self) -> Result<OrderIndependent, Error> { Whittle::to_order_independent(&self.0) }
    }
}

#[rustfmt::skip]
mod control {
    use super::*;
    use qr_control::{
        Bounds, ClassMetrics, Conflict, Controlled, Distribution, DynamicFamily, Error, Evaluation,
        Family, Gradient, Limit, LinearProgram, LpSolution, MAX_POLICY_BYTES, Metrics,
        Normalization, Optimum, Policy, SemiStaticFamily, Solution, StaticFamily,
    };
    use qr_core::{
        Chain, FerrersSet, InputError, ProductForm, QueueingSystem, Rewards, Weight,
    };

    fn check_balanced(system: &dyn QueueingSystem, policy: &Policy) -> Result<Policy, Error> { qr_control::check_balanced(system, policy) }
    fn best_balanced(model: &dyn ProductForm, rewards: &Rewards) -> Result<Solution, Error> { qr_control::best_balanced(model, rewards) }
    fn nearly_best_balanced(model: &dyn ProductForm, rewards: &Rewards, shortfall: f64) -> Result<Solution, Error> { qr_control::nearly_best_balanced(model, rewards, shortfall) }
    implements!(Solution: Clone + Debug + Send + Sync);
    fields!(Solution, Solution { policy: Policy, metrics: Metrics, gain_bounds: Bounds, states: usize, limits: Vec<Limit> });
    fn microstate_distribution(chain: &Chain, policy: &Policy) -> Result<Vec<f64>, Error> { qr_control::microstate_distribution(chain, policy) }
    implements!(Controlled<qr_models::Loss>: Clone + Debug + QueueingSystem + ProductForm + Send + Sync);
    impl<S: QueueingSystem> Of<Controlled<S>> {
        fn new(system: S, policy: Policy) -> Result<Controlled<S>, Error> { Controlled::new(system, policy) }
    }
    implements!(Error: Clone + Debug + PartialEq + std::error::Error + Send + Sync);
    const _: fn(qr_core::Error) -> Error = Error::Core;
    fields!(Error, Error::TailUnknown { level: u32 });
    fields!(Error, Error::NotConverged { bounds: Bounds });
    const _: fn(Conflict) -> Error = Error::Infeasible;
    fields!(Error, Error::LimitsNotMet { excess: f64 });
    fields!(Error, Error::Unbalanced { counts: Vec<u32>, classes: [usize; 2], products: [f64; 2] });
    fields!(Error, Error::DependsOnMicrostate { states: [Vec<u32>; 2], class: usize });
    fields!(Error, Error::Increasing { counts: Vec<u32>, below: Vec<u32> });
    fields!(Error, Error::DuplicateState { state: Vec<u32> });
    fields!(Error, Error::LinearProgram { reason: String });
    fields!(Error, Error::Unsupported { needs: &'static str });
    fn evaluate(model: &dyn ProductForm, rewards: &Rewards, policy: &Policy) -> Result<Evaluation, Error> { qr_control::evaluate(model, rewards, policy) }
    fn stationary_distribution(model: &dyn ProductForm, policy: &Policy, tolerance: f64) -> Result<Distribution, Error> { qr_control::stationary_distribution(model, policy, tolerance) }
    implements!(Evaluation: Clone + Debug + PartialEq + Send + Sync);
    fields!(Evaluation, Evaluation { metrics: Metrics, gain_bounds: Bounds, states: usize });
    implements!(Distribution: Clone + Debug + PartialEq + Send + Sync);
    fields!(Distribution, Distribution { omitted: f64 });
    impl Of<Distribution> {
        fn iter(&self) -> impl ExactSizeIterator<Item = (&[u32], f64)> { Distribution::iter(&self.0) }
    }
    fn prism(system: &dyn QueueingSystem, rewards: &Rewards) -> Result<String, Error> { qr_control::export::prism(system, rewards) }
    fn drn(system: &dyn QueueingSystem, rewards: &Rewards) -> Result<String, Error> { qr_control::export::drn(system, rewards) }
    fn mps(model: &dyn ProductForm, rewards: &Rewards, program: LinearProgram) -> Result<String, Error> { qr_control::export::mps(model, rewards, program) }
    implements!(DynamicFamily: Clone + Debug + Family + Send + Sync);
    impl Of<DynamicFamily> {
        fn new(classes: usize, theta: f64, interaction_theta: f64) -> DynamicFamily { DynamicFamily::new(classes, theta, interaction_theta) }
    }
    implements!(StaticFamily: Clone + Debug + Family + Send + Sync);
    implements!(SemiStaticFamily: Clone + Debug + Family + Send + Sync);
    impl Of<StaticFamily> {
        fn new(classes: usize, theta: f64) -> StaticFamily { StaticFamily::new(classes, theta) }
    }
    impl Of<SemiStaticFamily> {
        fn new(classes: usize, theta: f64, interaction_theta: f64) -> SemiStaticFamily { SemiStaticFamily::new(classes, theta, interaction_theta) }
    }
    impl Family for Least {
        fn classes(&self) -> usize { match *self {} }
        fn parameters(&self) -> &[f64] { match *self {} }
        fn set_parameter(&mut self, _: usize, _: f64) { match *self {} }
        fn admission_probability(&self, _: &[u32], _: usize) -> f64 { match *self {} }
        fn score(&self, _: &[u32], _: impl FnMut(usize, f64)) { match *self {} }
        fn policy(&self) -> Result<Policy, Error> { match *self {} }
    }
    impl Family for Whole {
        fn classes(&self) -> usize { match *self {} }
        fn parameters(&self) -> &[f64] { match *self {} }
        fn set_parameter(&mut self, _: usize, _: f64) { match *self {} }
        fn admission_probability(&self, _: &[u32], _: usize) -> f64 { match *self {} }
        fn score(&self, _: &[u32], _: impl FnMut(usize, f64)) { match *self {} }
        fn admission_score(&self, _: &[u32], _: usize, _: impl FnMut(usize, f64)) { match *self {} }
        fn is_static(&self) -> bool { match *self {} }
        fn grow(&mut self, _: &[u32], _: usize) -> Result<(), Error> { match *self {} }
        fn policy(&self) -> Result<Policy, Error> { match *self {} }
    }
    fn gradient(model: &dyn ProductForm, rewards: &Rewards, family: &impl Family) -> Result<Gradient, Error> { qr_control::gradient(model, rewards, family) }
    fn ascend<F: Family>(model: &dyn ProductForm, rewards: &Rewards, family: &mut F) -> Result<Gradient, Error> { qr_control::ascend(model, rewards, family) }
    implements!(Gradient: Clone + Debug + PartialEq + Send + Sync);
    fields!(Gradient, Gradient { gain: f64, partials: Vec<f64> });
    fn best_balanced_within_limits(model: &dyn ProductForm, rewards: &Rewards, max_blocking: &[Option<f64>]) -> Result<Solution, Error> { qr_control::best_balanced_within_limits(model, rewards, max_blocking) }
    implements!(Limit: Clone + Copy + Debug + PartialEq + Send + Sync);
    fields!(Limit, Limit { class: usize, max_blocking: f64, cost: Option<f64>, price: f64 });
    implements!(Conflict: Clone + Debug + PartialEq + Send + Sync);
    fields!(Conflict, Conflict { classes: Vec<usize>, max_blocking: Vec<f64>, least_blocking: Vec<f64>, excess: f64 });
    impl Of<Conflict> {
        fn describe(&self, names: &[impl AsRef<str>]) -> String { Conflict::describe(&self.0, names) }
    }
    implements!(LinearProgram: Clone + Copy + Debug + PartialEq + Eq + Send + Sync);
    const _: fn(LinearProgram) -> bool = |it| matches!(it, LinearProgram::General { .. } | LinearProgram::Worst { .. } | LinearProgram::Balanced { .. } | LinearProgram::LocalBalance { .. });
    implements!(LpSolution: Clone + Debug + Send + Sync);
    fields!(LpSolution, LpSolution { policy: Policy, objective: f64, gain: f64, gain_bounds: Bounds });
    impl Of<LinearProgram> {
        fn solve(self, model: &dyn ProductForm, rewards: &Rewards) -> Result<LpSolution, Error> { LinearProgram::solve(self.0, model, rewards) }
    }
    implements!(Bounds: Clone + Copy + Debug + Default + PartialEq + Display + Send + Sync);
    fields!(Bounds, Bounds { lower: f64, upper: f64 });
    implements!(Metrics: Clone + Debug + Default + PartialEq + Send + Sync);
    fields!(Metrics, Metrics { gain: f64, gain_per_arrival: f64, empty_probability: f64, classes: Vec<ClassMetrics> });
    implements!(ClassMetrics: Clone + Copy + Debug + Default + PartialEq + Send + Sync);
    fields!(ClassMetrics, ClassMetrics { blocking: f64, abandonment: f64, throughput: f64, mean_number: f64, mean_sojourn: Option<f64>, gain: f64 });
    impl Of<Bounds> {
        fn new(lower: f64, upper: f64) -> Bounds { Bounds::new(lower, upper) }
        fn contains(&self, gain: f64) -> bool { Bounds::contains(&self.0, gain) }
    }
    fn optimal(system: &dyn QueueingSystem, rewards: &Rewards) -> Result<Optimum, Error> { qr_control::optimal(system, rewards) }
    fn worst(system: &dyn QueueingSystem, rewards: &Rewards) -> Result<Optimum, Error> { qr_control::worst(system, rewards) }
    fn cost_of_balance(optimal_gain: f64, balanced_gain: f64, worst_gain: f64) -> f64 { qr_control::cost_of_balance(optimal_gain, balanced_gain, worst_gain) }
    implements!(Optimum: Clone + Debug + Send + Sync);
    fields!(Optimum, Optimum { policy: Policy, gain: f64, gain_bounds: Bounds, states: usize, iterations: usize });
    impl Of<Policy> {
        fn admit_all() -> Policy { Policy::admit_all() }
        fn static_probabilities(admit: impl Into<Vec<f64>>) -> Result<Policy, Error> { Policy::static_probabilities(admit) }
        fn semi_static(admit: impl Into<Vec<f64>>, pairs: &[impl AsRef<[f64]>]) -> Result<Policy, Error> { Policy::semi_static(admit, pairs) }
        fn size_based(admit: impl AsRef<[f64]>) -> Result<Policy, Error> { Policy::size_based(admit) }
        fn decentralized(admit: &[Option<Vec<f64>>]) -> Result<Policy, Error> { Policy::decentralized(admit) }
        fn pairwise(admit: &[Option<Vec<f64>>], pairs: &[([usize; 2], Vec<f64>)]) -> Result<Policy, Error> { Policy::pairwise(admit, pairs) }
        fn mask(maximal: &[impl AsRef<[u32]>]) -> Result<Policy, Error> { Policy::mask(maximal) }
        fn excluding(excluded: &[impl AsRef<[u32]>]) -> Result<Policy, Error> { Policy::excluding(excluded) }
        fn mixture(masks: &[(Policy, f64)]) -> Result<Policy, Error> { Policy::mixture(masks) }
        fn cum_prod(states: &[impl AsRef<[u32]>], factors: &[f64]) -> Result<Policy, Error> { Policy::cum_prod(states, factors) }
        fn balance_table(states: &[impl AsRef<[u32]>], values: &[f64]) -> Result<Policy, Error> { Policy::balance_table(states, values) }
        fn arrival_control_table(states: &[impl AsRef<[u32]>], values: &[f64]) -> Result<Policy, Error> { Policy::arrival_control_table(states, values) }
        fn axis_paths(states: &[impl AsRef<[u32]>], admit: &[f64]) -> Result<Policy, Error> { Policy::axis_paths(states, admit) }
        fn from_balance_function(classes: usize, balance: impl Fn(&[u32]) -> f64 + Send + Sync + 'static) -> Result<Policy, Error> { Policy::from_balance_function(classes, balance) }
        fn from_arrival_control(classes: usize, balance: impl Fn(&[u32]) -> f64 + Send + Sync + 'static) -> Result<Policy, Error> { Policy::from_arrival_control(classes, balance) }
        fn from_ccdf(classes: usize, ccdf: impl Fn(&[f64]) -> f64 + Send + Sync + 'static) -> Result<Policy, Error> { Policy::from_ccdf(classes, ccdf) }
        fn from_rule(rule: impl Fn(&[u32], usize) -> f64 + Send + Sync + 'static) -> Policy { Policy::from_rule(rule) }
        fn admission_table(classes: usize, rows: impl IntoIterator<Item = (Vec<u32>, Vec<f64>)>, otherwise: f64) -> Result<Policy, Error> { Policy::admission_table(classes, rows, otherwise) }
        fn microstate_table(classes: usize, rows: impl IntoIterator<Item = (Vec<u32>, Vec<f64>)>, otherwise: f64) -> Result<Policy, Error> { Policy::microstate_table(classes, rows, otherwise) }
    }
    implements!(Policy: Clone + Debug + Send + Sync);
    const _: u32 = Policy::UNLIMITED;
    impl Of<Policy> {
        fn admission_probability(&self, counts: &[u32], class: usize) -> f64 { Policy::admission_probability(&self.0, counts, class) }
        fn admission_probability_in(&self, microstate: &[u32], counts: &[u32], class: usize) -> f64 { Policy::admission_probability_in(&self.0, microstate, counts, class) }
        fn is_balanced(&self) -> bool { Policy::is_balanced(&self.0) }
        fn depends_on_microstates(&self) -> bool { Policy::depends_on_microstates(&self.0) }
        fn is_admission_control(&self) -> bool { Policy::is_admission_control(&self.0) }
        fn ln_balance(&self, counts: &[u32]) -> Option<f64> { Policy::ln_balance(&self.0, counts) }
        fn validate(&self, classes: usize) -> Result<(), Error> { Policy::validate(&self.0, classes) }
        fn overload(&self, model: &dyn qr_core::ProductForm) -> Option<qr_core::Overload> { Policy::overload(&self.0, model) }
    }
    const _: usize = MAX_POLICY_BYTES;
    impl Of<Policy> {
        fn from_toml(contents: impl AsRef<[u8]>, names: &[impl AsRef<str>]) -> Result<Policy, InputError> { Policy::from_toml(contents, names) }
    }
    impl Of<Policy> {
        fn describe(&self, names: &[impl AsRef<str>]) -> Vec<String> { Policy::describe(&self.0, names) }
    }
    impl Of<Policy> {
        fn to_toml(&self, names: &[impl AsRef<str>]) -> Result<String, Error> { Policy::to_toml(&self.0, names) }
        fn to_serializable<S: AsRef<str>>(&self, names: &[S]) -> Result<impl serde::Serialize + use<S>, Error> { Policy::to_serializable(&self.0, names) }
        fn kind_name(&self) -> &'static str { Policy::kind_name(&self.0) }
    }
    fn decompose(space: &FerrersSet, policy: &Policy, normalization: Normalization<'_>) -> Result<Vec<(FerrersSet, f64)>, Error> { qr_control::decompose(space, policy, normalization) }
    implements!(Normalization<'static>: Clone + Copy + Debug + Send + Sync);
    const _: fn(&'static [Weight]) -> Normalization<'static> = Normalization::Probability;
    const _: fn(Normalization<'static>) -> bool = |it| matches!(it, Normalization::AtOrigin { .. });
}

#[rustfmt::skip]
mod learn {
    use super::*;
    use qr_learn::{
        ActorCritic, Agent, AgentKind, Arrival, Checkpoint, Column, DateOrder, DecimalMark,
        Environment, Error, Estimate, Fit, ImbalancedActorCritic, Log, LogFormat, MAX_RUNS,
        Observation, Outcome, PlugIn, QLearning, Random, Row, Run, Sage, Settings, Simulation,
        Summary, Training, Warning,
    };
    use qr_control::{
        Bounds, Family, Metrics, Policy,
    };
    use qr_core::{
        InputError, ProductForm, QueueingSystem, Rewards,
    };

    impl Agent for Least {
        fn decide(&mut self, _: &Arrival<'_>, _: &mut Random) -> Result<bool, Error> { match *self {} }
        fn policy(&self) -> Result<Policy, Error> { match *self {} }
    }
    impl Agent for Whole {
        fn decide(&mut self, _: &Arrival<'_>, _: &mut Random) -> Result<bool, Error> { match *self {} }
        fn reward(&mut self, _: f64) { match *self {} }
        fn observes(&self) -> bool { match *self {} }
        fn observe(&mut self, _: f64, _: Observation) { match *self {} }
        fn policy(&self) -> Result<Policy, Error> { match *self {} }
    }
    implements!(Observation: Clone + Copy + Debug + PartialEq + Eq + Send + Sync);
    const _: fn(usize) -> Observation = Observation::Admitted;
    const _: fn(usize) -> Observation = Observation::Rejected;
    const _: fn(usize) -> Observation = Observation::Matched;
    const _: fn(usize) -> Observation = Observation::Completed;
    const _: fn(usize) -> Observation = Observation::Abandoned;
    implements!(Arrival<'static>: Clone + Copy + Debug);
    impl<'a> Of<Arrival<'a>> {
        fn new(class: usize, counts: &'a [u32]) -> Arrival<'a> { Arrival::new(class, counts) }
        fn with_microstate(self, microstate: &'a [u32]) -> Arrival<'a> { Arrival::with_microstate(self.0, microstate) }
        fn class(&self) -> usize { Arrival::class(&self.0) }
        fn counts(&self) -> &'a [u32] { Arrival::counts(&self.0) }
        fn microstate(&self) -> &'a [u32] { Arrival::microstate(&self.0) }
    }
    implements!(ActorCritic<qr_control::StaticFamily>: Clone + Debug + Agent + Send + Sync);
    implements!(ImbalancedActorCritic: Clone + Debug + Agent + Send + Sync);
    impl<F: Family> Of<ActorCritic<F>> {
        fn new(family: F, settings: &Settings) -> Result<ActorCritic<F>, Error> { ActorCritic::new(family, settings) }
        fn family(&self) -> &F { ActorCritic::family(&self.0) }
    }
    impl Of<ImbalancedActorCritic> {
        fn new(classes: usize, settings: &Settings) -> Result<ImbalancedActorCritic, Error> { ImbalancedActorCritic::new(classes, settings) }
    }
    implements!(AgentKind: Clone + Copy + Debug + PartialEq + Eq + Hash + Send + Sync);
    const _: fn(AgentKind) -> bool = |it| matches!(it, AgentKind::SageStatic { .. } | AgentKind::SageSemiStatic { .. } | AgentKind::SageDynamic { .. } | AgentKind::ActorCriticStatic { .. } | AgentKind::ActorCriticSemiStatic { .. } | AgentKind::ActorCriticDynamic { .. } | AgentKind::ActorCriticImbalanced { .. } | AgentKind::QLearning { .. } | AgentKind::PlugIn { .. });
    impl Of<AgentKind> {
        fn all() -> &'static [AgentKind] { AgentKind::all() }
        fn name(self) -> &'static str { AgentKind::name(self.0) }
        fn named(name: &str) -> Option<AgentKind> { AgentKind::named(name) }
        fn default_for(training: &Training<'_>) -> AgentKind { AgentKind::default_for(training) }
        fn train(self, training: &Training<'_>, settings: &Settings, seed: u64, run: usize) -> Result<Run, Error> { AgentKind::train(self.0, training, settings, seed, run) }
    }
    implements!(PlugIn: Clone + Debug + Agent + Send + Sync);
    impl Of<PlugIn> {
        fn new(classes: usize, rewards: Rewards, settings: &Settings) -> Result<PlugIn, Error> { PlugIn::new(classes, rewards, settings) }
        fn exploration_policy(&self) -> &Policy { PlugIn::exploration_policy(&self.0) }
    }
    implements!(QLearning: Clone + Debug + Agent + Send + Sync);
    impl Of<QLearning> {
        fn new(classes: usize, settings: &Settings) -> Result<QLearning, Error> { QLearning::new(classes, settings) }
    }
    implements!(Sage<qr_control::StaticFamily>: Clone + Debug + Agent + Send + Sync);
    impl<F: Family> Of<Sage<F>> {
        fn new(family: F, settings: &Settings) -> Result<Sage<F>, Error> { Sage::new(family, settings) }
        fn family(&self) -> &F { Sage::family(&self.0) }
        fn gradient_estimate(&self) -> &[f64] { Sage::gradient_estimate(&self.0) }
    }
    implements!(Environment<'static>: Debug);
    impl<'a> Of<Environment<'a>> {
        fn new(system: &'a dyn QueueingSystem, rewards: &'a Rewards, random: Random) -> Result<Environment<'a>, Error> { Environment::new(system, rewards, random) }
        fn arrival(&self) -> Arrival<'_> { Environment::arrival(&self.0) }
        fn step(&mut self, admit: bool) -> Result<f64, Error> { Environment::step(&mut self.0, admit) }
    }
    implements!(Error: Clone + Debug + PartialEq + std::error::Error + From<qr_control::Error> + From<qr_core::Error> + Send + Sync);
    const _: fn(Box<qr_control::Error>) -> Error = Error::Control;
    fields!(Error, Error::Unsettled { population: u64 });
    const _: fn(Error) -> bool = |it| matches!(it, Error::LogTooShort { .. });
    implements!(Warning: Clone + Debug + PartialEq + Send + Sync);
    fields!(Warning, Warning::Drift { class: usize, rates: [f64; 2] });
    fields!(Warning, Warning::UnbalancedRejections { counts: Vec<u32>, classes: [usize; 2] });
    fields!(Warning, Warning::Circulation { class: usize });
    fields!(Warning, Warning::CoarseTimes { tied: f64 });
    fields!(Warning, Warning::TooShort { arrivals: usize });
    fields!(Warning, Warning::Misfit { estimated: f64, observed: f64 });
    const _: fn(Warning) -> bool = |it| matches!(it, Warning::DepartureTiming { .. } | Warning::HiddenMatches { .. } | Warning::Unexplored { .. });
    impl Of<Warning> {
        fn describe(&self, names: &[impl AsRef<str>]) -> String { Warning::describe(&self.0, names) }
    }
    fn fit(log: &Log, rewards: &Rewards, seed: u64) -> Result<Fit, Error> { qr_learn::fit(log, rewards, seed) }
    implements!(Fit: Clone + Debug + Send + Sync);
    fields!(Fit, Fit { policy: Policy, recommends_change: bool, gain: f64, gain_interval: Bounds, improvement_interval: Option<Bounds>, observed_gain: f64, most_seen: Vec<u32>, occupancy: Vec<f64>, class_gains: Vec<f64>, logged_class_gains: Vec<f64>, warnings: Vec<Warning> });
    impl Of<Fit> {
        fn describe(&self, names: &[impl AsRef<str>]) -> Vec<String> { Fit::describe(&self.0, names) }
    }
    implements!(Column: Clone + Copy + Debug + PartialEq + Eq + Send + Sync);
    const _: fn(Column) -> bool = |it| matches!(it, Column::Class { .. } | Column::Arrival { .. } | Column::Exit { .. } | Column::Outcome { .. });
    implements!(DateOrder: Clone + Copy + Debug + PartialEq + Eq + Send + Sync);
    const _: fn(DateOrder) -> bool = |it| matches!(it, DateOrder::DayFirst { .. } | DateOrder::MonthFirst { .. });
    implements!(DecimalMark: Clone + Copy + Debug + PartialEq + Eq + Send + Sync);
    const _: fn(DecimalMark) -> bool = |it| matches!(it, DecimalMark::Point { .. } | DecimalMark::Comma { .. });
    implements!(LogFormat: Clone + Debug + PartialEq + Default + Send + Sync);
    impl Of<LogFormat> {
        fn with_column(self, column: Column, name: &str) -> LogFormat { LogFormat::with_column(self.0, column, name) }
        fn with_word(self, word: &str, outcome: Outcome) -> LogFormat { LogFormat::with_word(self.0, word, outcome) }
        fn with_time_unit(self, unit: Duration) -> LogFormat { LogFormat::with_time_unit(self.0, unit) }
        fn with_number_unit(self, unit: Duration) -> LogFormat { LogFormat::with_number_unit(self.0, unit) }
        fn with_date_order(self, order: DateOrder) -> LogFormat { LogFormat::with_date_order(self.0, order) }
        fn with_decimal_mark(self, mark: DecimalMark) -> LogFormat { LogFormat::with_decimal_mark(self.0, mark) }
    }
    implements!(Outcome: Clone + Copy + Debug + PartialEq + Eq + Send + Sync);
    const _: fn(Outcome) -> bool = |it| matches!(it, Outcome::Completed { .. } | Outcome::Abandoned { .. } | Outcome::Rejected { .. } | Outcome::Present { .. });
    implements!(Row: Clone + Copy + Debug + PartialEq + Send + Sync);
    implements!(Log: Clone + Debug + PartialEq + Send + Sync);
    impl Of<Outcome> {
        fn word(self) -> &'static str { Outcome::word(self.0) }
    }
    impl Of<Row> {
        fn new(class: usize, arrival: f64, exit: Option<f64>, outcome: Outcome) -> Row { Row::new(class, arrival, exit, outcome) }
        fn class(&self) -> usize { Row::class(&self.0) }
        fn arrival(&self) -> f64 { Row::arrival(&self.0) }
        fn exit(&self) -> Option<f64> { Row::exit(&self.0) }
        fn outcome(&self) -> Outcome { Row::outcome(&self.0) }
    }
    impl Of<Log> {
        fn new(classes: usize, rows: Vec<Row>) -> Result<Log, Error> { Log::new(classes, rows) }
        fn rows(&self) -> &[Row] { Log::rows(&self.0) }
        fn notes(&self) -> &[String] { Log::notes(&self.0) }
    }
    impl Of<Log> {
        fn read(source: impl Read + Seek, names: &[impl AsRef<str>], format: &LogFormat) -> Result<Log, InputError> { Log::read(source, names, format) }
    }
    implements!(Random: Clone + Debug + Send + Sync);
    impl Of<Random> {
        fn new(seed: u64, run: usize) -> Random { Random::new(seed, run) }
        fn uniform(&mut self) -> f64 { Random::uniform(&mut self.0) }
        fn exponential(&mut self) -> f64 { Random::exponential(&mut self.0) }
    }
    implements!(Settings: Clone + Debug + PartialEq + Default + Send + Sync);
    fields!(Settings, Settings { sage_step_size: f64, actor_step_size: f64, value_step_size: f64, average_step_size: f64, batch_length: u64, initial_theta: f64, initial_interaction_theta: f64, initial_epsilon: f64, epsilon_decrement: f64, final_epsilon: f64, exploration_horizon: f64, replan_growth: f64 });
    impl Of<Settings> {
        fn validate(&self) -> Result<(), Error> { Settings::validate(&self.0) }
    }
    const _: usize = MAX_RUNS;
    implements!(Simulation: Clone + Debug + PartialEq + Eq + Send + Sync);
    implements!(Estimate: Clone + Debug + PartialEq + Send + Sync);
    fields!(Estimate, Estimate { metrics: Metrics, half_width: Metrics, occupancy: Vec<f64> });
    impl Of<Simulation> {
        fn new(steps: u64) -> Simulation { Simulation::new(steps) }
        fn with_runs(self, runs: usize) -> Simulation { Simulation::with_runs(self.0, runs) }
        fn with_warm_up(self, warm_up: u64) -> Simulation { Simulation::with_warm_up(self.0, warm_up) }
        fn with_seed(self, seed: u64) -> Simulation { Simulation::with_seed(self.0, seed) }
        fn run(&self, model: &dyn ProductForm, rewards: &Rewards, policy: &Policy) -> Result<Estimate, Error> { Simulation::run(&self.0, model, rewards, policy) }
        fn log(&self, model: &dyn ProductForm, policy: &Policy, sink: impl FnMut(Row) -> bool) -> Result<(), Error> { Simulation::log(&self.0, model, policy, sink) }
    }
    implements!(Summary: Clone + Copy + Debug + PartialEq + Send + Sync);
    fields!(Summary, Summary { mean: f64, sd: f64, count: usize });
    impl Of<Summary> {
        fn of(values: impl IntoIterator<Item = f64>) -> Option<Summary> { Summary::of(values) }
        fn standard_error(&self) -> f64 { Summary::standard_error(&self.0) }
        fn half_width(&self) -> f64 { Summary::half_width(&self.0) }
    }
    implements!(Training<'static>: Clone + Debug + Send + Sync);
    implements!(Run: Clone + Debug + Send + Sync);
    fields!(Run, Run { checkpoints: Vec<Checkpoint>, policy: Policy });
    implements!(Checkpoint: Clone + Debug + PartialEq + Send + Sync);
    fields!(Checkpoint, Checkpoint { step: u64, running_reward: f64, running_admission: Vec<f64>, gap: Option<f64> });
    impl<'a> Of<Training<'a>> {
        fn new(model: &'a dyn ProductForm, rewards: &'a Rewards, steps: u64) -> Result<Training<'a>, Error> { Training::new(model, rewards, steps) }
        fn with_checkpoints(self, steps: impl IntoIterator<Item = u64>) -> Training<'a> { Training::with_checkpoints(self.0, steps) }
        fn best_balanced_gain(&self) -> Option<f64> { Training::best_balanced_gain(&self.0) }
        fn gap(&self, policy: &Policy) -> Option<f64> { Training::gap(&self.0, policy) }
        fn run(&self, agent: &mut (impl Agent + ?Sized), seed: u64, run: usize) -> Result<Run, Error> { Training::run(&self.0, agent, seed, run) }
    }
}

#[rustfmt::skip]
mod report {
    use super::*;
    use qr_report::{
        AtomicFile, Axis, BarChart, Cell, Colour, Dash, Figure, HeatMap, LatticeDiagram, LineChart,
        Page, Series, Table, ViolinChart,
    };

    implements!(Axis: Clone + Debug + PartialEq + Send + Sync);
    impl Of<Axis> {
        fn linear(title: impl Into<String>) -> Axis { Axis::linear(title) }
        fn counts(title: impl Into<String>) -> Axis { Axis::counts(title) }
        fn logarithmic(title: impl Into<String>) -> Axis { Axis::logarithmic(title) }
        fn with_range(self, low: f64, high: f64) -> Axis { Axis::with_range(self.0, low, high) }
    }
    implements!(BarChart: Clone + Debug + PartialEq + Send + Sync);
    impl Of<BarChart> {
        fn new(title: impl Into<String>, axis: Axis, categories: impl IntoIterator<Item = impl Into<String>>) -> BarChart { BarChart::new(title, axis, categories) }
        fn with_series(self, label: impl Into<String>, values: impl IntoIterator<Item = f64>) -> BarChart { BarChart::with_series(self.0, label, values) }
        fn draw(&self) -> Figure { BarChart::draw(&self.0) }
    }
    implements!(Figure: Clone + Debug + Send + Sync);
    impl Of<Figure> {
        fn grid(title: &str, panels: impl IntoIterator<Item = Figure>, columns: usize) -> Figure { Figure::grid(title, panels, columns) }
        fn to_svg(&self) -> String { Figure::to_svg(&self.0) }
    }
    implements!(AtomicFile: Debug + Write + Send + Sync);
    impl Of<AtomicFile> {
        fn create(path: impl AsRef<Path>) -> io::Result<AtomicFile> { AtomicFile::create(path) }
        fn save(path: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> io::Result<()> { AtomicFile::save(path, contents) }
        fn commit(self) -> io::Result<()> { AtomicFile::commit(self.0) }
    }
    implements!(HeatMap: Clone + Debug + PartialEq + Send + Sync);
    impl Of<HeatMap> {
        fn new(title: impl Into<String>, columns: (String, Vec<String>), rows: (String, Vec<String>), value: impl Fn(usize, usize) -> Option<f64>) -> HeatMap { HeatMap::new(title, columns, rows, value) }
        fn of_probabilities(self) -> HeatMap { HeatMap::of_probabilities(self.0) }
        fn draw(&self) -> Figure { HeatMap::draw(&self.0) }
    }
    implements!(LatticeDiagram: Clone + Debug + PartialEq + Send + Sync);
    impl Of<LatticeDiagram> {
        fn new(title: impl Into<String>, horizontal: impl Into<String>, vertical: impl Into<String>) -> LatticeDiagram { LatticeDiagram::new(title, horizontal, vertical) }
        fn with_node(self, place: [u32; 2], value: Option<f64>, arrows: [bool; 2]) -> LatticeDiagram { LatticeDiagram::with_node(self.0, place, value, arrows) }
        fn draw(&self) -> Figure { LatticeDiagram::draw(&self.0) }
    }
    implements!(Series: Clone + Debug + PartialEq + Send + Sync);
    implements!(LineChart: Clone + Debug + PartialEq + Send + Sync);
    impl Of<Series> {
        fn new(label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Series { Series::new(label, points) }
        fn with_band(self, half_widths: impl IntoIterator<Item = f64>) -> Series { Series::with_band(self.0, half_widths) }
        fn with_style(self, colour: Colour, dash: Dash) -> Series { Series::with_style(self.0, colour, dash) }
    }
    impl Of<LineChart> {
        fn new(title: impl Into<String>, horizontal: Axis, vertical: Axis) -> LineChart { LineChart::new(title, horizontal, vertical) }
        fn with_size(self, width: u32, height: u32) -> LineChart { LineChart::with_size(self.0, width, height) }
        fn with_series(self, series: Series) -> LineChart { LineChart::with_series(self.0, series) }
        fn with_level(self, label: impl Into<String>, value: f64, dash: Dash) -> LineChart { LineChart::with_level(self.0, label, value, dash) }
        fn draw(&self) -> Figure { LineChart::draw(&self.0) }
    }
    fn significant(value: f64, digits: usize) -> String { qr_report::significant(value, digits) }
    implements!(Page: Clone + Debug + Send + Sync);
    impl Of<Page> {
        fn new(title: &str) -> Page { Page::new(title) }
        fn heading(self, text: &str) -> Page { Page::heading(self.0, text) }
        fn paragraph(self, text: &str) -> Page { Page::paragraph(self.0, text) }
        fn warning(self, text: &str) -> Page { Page::warning(self.0, text) }
        fn answer(self, lines: &[impl AsRef<str>]) -> Page { Page::answer(self.0, lines) }
        fn highlights<L: AsRef<str>, V: AsRef<str>>(self, items: &[(L, V)]) -> Page { Page::highlights(self.0, items) }
        fn table(self, table: &Table) -> Page { Page::table(self.0, table) }
        fn figures(self, figures: impl IntoIterator<Item = Figure>) -> Page { Page::figures(self.0, figures) }
        fn listing(self, text: &str) -> Page { Page::listing(self.0, text) }
        fn to_html(&self) -> String { Page::to_html(&self.0) }
    }
    implements!(Colour: Clone + Copy + Debug + PartialEq + Eq + Send + Sync);
    const _: fn(Colour) -> bool = |it| matches!(it, Colour::Blue { .. } | Colour::Orange { .. } | Colour::Green { .. } | Colour::Purple { .. } | Colour::Vermilion { .. } | Colour::SkyBlue { .. } | Colour::Black { .. } | Colour::Grey { .. });
    implements!(Dash: Clone + Copy + Debug + PartialEq + Eq + Send + Sync);
    const _: fn(Dash) -> bool = |it| matches!(it, Dash::Solid { .. } | Dash::Dashed { .. } | Dash::Dotted { .. });
    impl Of<Colour> {
        fn nth(index: usize) -> Colour { Colour::nth(index) }
    }
    implements!(Cell: Clone + Debug + PartialEq + From<f64> + From<String> + From<&'static str> + Send + Sync);
    const _: fn(String) -> Cell = Cell::Text;
    const _: fn(f64) -> Cell = Cell::Number;
    const _: fn(Cell) -> bool = |it| matches!(it, Cell::Empty { .. });
    implements!(Table: Clone + Debug + PartialEq + Send + Sync);
    impl Of<Cell> {
        fn to_csv(&self) -> String { Cell::to_csv(&self.0) }
    }
    impl Of<Table> {
        fn new(header: impl IntoIterator<Item = impl Into<String>>) -> Table { Table::new(header) }
        fn push(&mut self, row: impl IntoIterator<Item = Cell>) { Table::push(&mut self.0, row) }
        fn to_csv(&self) -> String { Table::to_csv(&self.0) }
        fn to_text(&self) -> String { Table::to_text(&self.0) }
    }
    implements!(ViolinChart: Clone + Debug + PartialEq + Send + Sync);
    impl Of<ViolinChart> {
        fn new(title: impl Into<String>, axis: Axis) -> ViolinChart { ViolinChart::new(title, axis) }
        fn with_size(self, width: u32, height: u32) -> ViolinChart { ViolinChart::with_size(self.0, width, height) }
        fn with_group(self, label: impl Into<String>, colour: Colour, values: impl IntoIterator<Item = f64>) -> ViolinChart { ViolinChart::with_group(self.0, label, colour, values) }
        fn with_level(self, label: impl Into<String>, value: f64, dash: Dash) -> ViolinChart { ViolinChart::with_level(self.0, label, value, dash) }
        fn draw(&self) -> Figure { ViolinChart::draw(&self.0) }
    }
}
