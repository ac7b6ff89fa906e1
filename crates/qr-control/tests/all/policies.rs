//! Policies of every kind: their files, and their use in a running system.

use qr_control::Policy;
use qr_core::FerrersSet;
use rand::RngExt;

use crate::support::{Rng, assert_close, rng};

/// A random balanced policy of each kind that can be written down.
pub(crate) fn balanced_policies(rng: &mut Rng, n: usize) -> Vec<Policy> {
    let mut draw = |count: usize| {
        (0..count)
            .map(|_| if rng.random_bool(0.3) { 1.0 } else { rng.random_range(0.2..1.0) })
            .collect::<Vec<f64>>()
    };
    let space = FerrersSet::from_maximal(n, &[vec![2; n]]).unwrap();
    let states: Vec<&[u32]> = space.states().collect();
    let cum_prod = Policy::cum_prod(&states, &draw(states.len())).unwrap();
    let values: Vec<f64> =
        states.iter().map(|x| 3.0 * cum_prod.ln_balance(x).unwrap().exp()).collect();
    let last_step = |x: &&[u32]| {
        let class = x.iter().rposition(|&count| count > 0).unwrap();
        cum_prod.admission_probability(
            &(0..n).map(|k| x[k] - u32::from(k == class)).collect::<Vec<_>>(),
            class,
        )
    };
    let own: Vec<_> = (0..n).map(|class| (class != 1).then(|| draw(2))).collect();
    let pairs: Vec<_> = (1..n).map(|class| ([0, class], draw(3))).collect();
    let mut policies = vec![
        Policy::admit_all(),
        Policy::static_probabilities(draw(n)).unwrap(),
        Policy::semi_static(draw(n), &(0..n).map(|_| draw(n)).collect::<Vec<_>>()).unwrap(),
        Policy::size_based(draw(3)).unwrap(),
        Policy::decentralized(&own).unwrap(),
        Policy::pairwise(&own, &pairs).unwrap(),
        Policy::balance_table(&states, &values).unwrap(),
        Policy::axis_paths(&states[1..], &states[1..].iter().map(last_step).collect::<Vec<_>>())
            .unwrap(),
    ];
    let mut point = |least: u32| {
        (0..n)
            .map(|class| rng.random_range(if class == 0 { least } else { 0 }..4))
            .collect::<Vec<u32>>()
    };
    let open: Vec<u32> =
        (0..n).map(|class| if class == 0 { Policy::UNLIMITED } else { 0 }).collect();
    let masks = [
        Policy::mask(&[point(0), point(0), open]).unwrap(),
        Policy::excluding(&[point(1), point(1)]).unwrap(),
    ];
    policies.extend([
        cum_prod,
        Policy::mixture(&[(masks[0].clone(), 0.3), (masks[1].clone(), 2.0)]).unwrap(),
    ]);
    policies.extend(masks);
    policies
}

#[test]
fn probabilities_are_ratios_of_the_balance_function() {
    let space = FerrersSet::from_maximal(3, &[[4; 3]]).unwrap();
    for policy in balanced_policies(&mut rng(1), 3) {
        let balance = |x: &[u32]| policy.ln_balance(x).unwrap().exp();
        assert_close(balance(&[0; 3]), 1.0, 1e-15);
        for (index, x) in space.states().enumerate() {
            for (class, below) in
                space.lower_neighbours(index).map(|(class, below)| (class, space.state(below)))
            {
                assert_close(
                    balance(below) * policy.admission_probability(below, class),
                    balance(x),
                    1e-12,
                );
            }
        }
    }
}

#[test]
fn axis_paths_rebuild_the_policy_that_they_came_from() {
    let policies = balanced_policies(&mut rng(2), 3);
    for x in FerrersSet::from_maximal(3, &[[2; 3]]).unwrap().states() {
        assert_close(policies[7].ln_balance(x).unwrap(), policies[8].ln_balance(x).unwrap(), 1e-12);
    }
    assert!(matches!(
        Policy::axis_paths(&[[1, 0], [0, 1], [1, 1]], &[1.0, 0.5, 1.0]),
        Err(qr_control::Error::Increasing { .. })
    ));
}

#[test]
fn files_round_trip_in_any_order_of_classes() {
    let names = ["a", "<b>", "ç \"c\""];
    let mut policies = balanced_policies(&mut rng(3), 3);
    policies
        .push(Policy::admission_table(3, [(vec![1, 0, 2], vec![0.0, 0.5, 1.0])], 0.75).unwrap());
    policies.push(Policy::arrival_control_table(&[[0, 0, 0], [0, 1, 0]], &[1.0, 3.0]).unwrap());
    for policy in policies {
        let read =
            Policy::from_toml(policy.to_toml(&names).unwrap(), &[names[2], names[0], names[1]])
                .unwrap();
        assert!(!read.describe(&names).is_empty());
        for x in FerrersSet::from_maximal(3, &[[4; 3]]).unwrap().states() {
            (0..3).for_each(|class| {
                assert_close(
                    read.admission_probability(&[x[2], x[0], x[1]], (class + 1) % 3),
                    policy.admission_probability(x, class),
                    1e-12,
                )
            });
        }
    }
}

#[test]
fn faulty_files_name_the_line_and_the_cause() {
    let faults = [
        ("kind = 'statik'", 1, "no kind of policy"),
        ("kind = 'static'\nadmit = { a = 1.5 }", 2, "cannot be 1.5"),
        ("kind = 'static'\nadmit = { c = 1 }", 2, "no class `c`"),
        ("kind = 'static'\nclasses = ['a', 'c']", 2, "other classes"),
        ("kind = 'mask'\nmaximal = [[1, 2, 3]]", 2, "3 entries"),
        ("kind = 'mask'\nmaximal = []", 2, "at least one"),
        ("kind = 'mask'\nadmit = [1]", 2, "unknown key"),
        ("kind = 'balance-table'\nstates = [[0, 0], [1, 1]]\nvalues = [1, 1]", 2, "but not"),
        ("kind = 'balance-table'\nstates = [[0, 0], [1, 0]]\nvalues = [1, 2]", 3, "rises"),
        ("kind = 'balance-table'\nstates = [[0, 0], [0, 0]]\nvalues = [1, 1]", 2, "twice"),
        ("kind = 'balance-table'\nstates = [[0, 0]]\nvalues = [0]", 2, "empty state"),
        ("kind = 'balance-table'\nstates = [[0, 0]]\nvalues = []", 3, "0 entries"),
    ];
    for (text, line, cause) in faults {
        let error = Policy::from_toml(text, &["a", "b"]).unwrap_err();
        assert!(error.line() == Some(line) && error.cause().contains(cause), "{error}");
    }
}

#[test]
fn a_decision_does_not_allocate() {
    fn shared<T: Send + Sync>(value: T) -> T {
        value
    }
    let policies = shared(balanced_policies(&mut rng(4), 3));
    let mut sum = 0.0;
    let used = allocation_counter::measure(|| {
        policies.iter().for_each(|policy| sum += policy.admission_probability(&[1, 0, 1], 1))
    });
    assert!(sum > 0.0 && used.count_total == 0);
}
