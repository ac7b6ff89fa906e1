//! Chains and the checks, on systems written out here.

use qr_core::{
    Capacity, Chain, Change, Error, Event, QueueingSystem, ReversibleChain, Transition, Violation,
    check_quasi_reversibility, check_unichain,
};

/// A system whose microstate is the count of each class, with any departure rates.
struct Counts<F>(Vec<f64>, F);

impl<F: Fn(&[u32], usize) -> f64 + Send + Sync> QueueingSystem for Counts<F> {
    fn arrival_rates(&self) -> &[f64] {
        &self.0
    }
    fn empty(&self) -> Vec<u32> {
        vec![0; self.0.len()]
    }
    fn count(&self, state: &[u32], counts: &mut [u32]) {
        counts.copy_from_slice(state);
    }
    fn transitions(&self, x: &[u32], out: &mut Vec<Transition>) {
        for (class, &rate) in self.0.iter().enumerate() {
            out.push(Transition::new(Event::Arrival(class), rate, Change::Increment(class)));
            if x[class] > 0 {
                out.push(Transition::new(
                    Event::Completion(class),
                    self.1(x, class),
                    Change::Decrement(class),
                ));
            }
        }
    }
}

/// One class, by a list of transitions between microstates `[count, label]`.
struct Listed(Vec<([u32; 2], Event, [u32; 2])>);

impl QueueingSystem for Listed {
    fn arrival_rates(&self) -> &[f64] {
        &[1.0]
    }
    fn empty(&self) -> Vec<u32> {
        vec![0, 0]
    }
    fn count(&self, state: &[u32], counts: &mut [u32]) {
        counts[0] = state[0];
    }
    fn transitions(&self, state: &[u32], out: &mut Vec<Transition>) {
        out.extend(
            self.0
                .iter()
                .filter(|(from, ..)| from == state)
                .map(|(_, event, to)| Transition::new(*event, 1.0, Change::Replace(to.to_vec()))),
        );
    }
}

fn chain(system: impl QueueingSystem, max_total: u32) -> Result<Chain, Error> {
    Chain::new(&Capacity::default().with_max_total(max_total).apply(system).unwrap())
}

#[test]
fn elimination_keeps_tiny_probabilities_precise() {
    let probabilities = chain(Counts(vec![0.1], |_: &[u32], _| 1.0), 250)
        .unwrap()
        .stationary_distribution()
        .unwrap();
    assert!((probabilities[250] / 0.9e-250 - 1.0).abs() < 1e-12);
}

#[test]
fn the_iterative_solver_gives_independent_poisson_laws() {
    // Too wide for elimination.
    let chain =
        chain(Counts(vec![3.0, 2.0, 4.0], |x: &[u32], class: usize| x[class].into()), 48).unwrap();
    let poisson = |mean: f64, count: u32| {
        (1..=count).fold((-mean).exp(), |term, k| term * mean / f64::from(k))
    };
    for (state, probability) in chain.stationary_distribution().unwrap().into_iter().enumerate() {
        let expected: f64 = chain
            .counts(state)
            .iter()
            .zip(chain.arrival_rates())
            .map(|(&count, &mean)| poisson(mean, count))
            .product();
        assert!((probability - expected).abs() < 1e-13);
    }
}

#[test]
fn priorities_break_partial_balance_and_circulate() {
    let chain =
        chain(Counts(vec![0.3, 0.4], |x: &[u32], class| f64::from(class == 0 || x[0] == 0)), 4)
            .unwrap();
    check_unichain(&chain).unwrap();
    let Err(Error::Violation(Violation::PartialBalance {
        state,
        class,
        arrival_rate,
        departure_rate,
        ..
    })) = check_quasi_reversibility(&chain)
    else {
        panic!("accepted")
    };
    // The witness must quote the true flows: the empty state is entered only from a lone customer.
    let probabilities = chain.stationary_distribution().unwrap();
    assert_eq!((state, class, arrival_rate), (vec![0, 0], 0, 0.3));
    assert!((departure_rate - probabilities[1] / probabilities[0]).abs() < 1e-12);
    assert!(matches!(
        ReversibleChain::aggregate(&chain).unwrap().check_kolmogorov(),
        Err(Error::Violation(Violation::Circulation { .. }))
    ));
}

#[test]
fn each_breach_of_the_unichain_assumption_is_named() {
    let (up, down) = (Event::Arrival(0), Event::Completion(0));
    let verdict =
        |transitions| chain(Listed(transitions), 2).and_then(|chain| check_unichain(&chain));
    let stuck = verdict(vec![
        ([0, 0], up, [1, 0]),
        ([1, 0], Event::Internal, [1, 1]),
        ([1, 0], down, [0, 0]),
    ]);
    assert!(
        matches!(stuck, Err(Error::Violation(Violation::CannotEmpty { state, .. })) if state == [1, 1])
    );
    let detour = verdict(vec![
        ([0, 0], up, [1, 0]),
        ([1, 0], up, [2, 0]),
        ([2, 0], down, [1, 1]),
        ([1, 1], down, [0, 0]),
        ([1, 0], down, [0, 0]),
    ]);
    assert!(
        matches!(detour, Err(Error::Violation(Violation::NotReachedByArrivals { state, .. })) if state == [1, 1])
    );
    assert!(matches!(
        verdict(vec![([0, 0], Event::Internal, [0, 1])]),
        Err(Error::Violation(Violation::SecondEmptyState { .. }))
    ));
    assert!(matches!(verdict(vec![([0, 0], up, [2, 0])]), Err(Error::Transition { .. })));
}

#[test]
fn bad_systems_are_refused() {
    assert!(matches!(
        chain(Counts(vec![1.0], |_: &[u32], _| -1.0), 2),
        Err(Error::Transition { .. })
    ));
    assert!(matches!(Chain::new(&Counts(vec![1.0], |_: &[u32], _| 2.0)), Err(Error::Unbounded)));
}

#[test]
fn a_limit_on_an_unknown_class_is_refused() {
    assert!(
        Capacity::default().with_max(9, 5).apply(Counts(vec![0.1], |_: &[u32], _| 1.0)).is_err()
    );
}
