//! The exact gradient against finite differences, and ascent on it.

use qr_control::{
    DynamicFamily, Family, SemiStaticFamily, StaticFamily, ascend, best_balanced, gradient,
};
use qr_core::FerrersSet;
use qr_models::{Example, Scenario};
use rand::RngExt;

use crate::support::{Rng, assert_close, direct, rng, small_scenarios};

fn dynamic(scenario: &Scenario) -> DynamicFamily {
    let n = scenario.model().classes();
    let mut family = DynamicFamily::new(n, 0.0, 5.0);
    for x in FerrersSet::new(n, |x| scenario.model().contains(x)).unwrap().states() {
        (0..n).for_each(|class| family.grow(x, class).unwrap());
    }
    family
}

fn assert_gradient(scenario: &Scenario, mut family: impl Family + Clone, rng: &mut Rng) {
    let (model, rewards, size) = (scenario.model(), scenario.rewards(), family.parameters().len());
    (0..size).for_each(|index| family.set_parameter(index, rng.random_range(0.0..3.0)));
    let exact = gradient(model, rewards, &family).unwrap();
    for index in (0..size).step_by(1 + size / 6) {
        let gain = |shift: f64| {
            let mut moved = family.clone();
            moved.set_parameter(index, family.parameters()[index] + shift);
            direct(model, rewards, |_, x, class| moved.admission_probability(x, class)).gain
        };
        assert!((exact.partials[index] - (gain(1e-4) - gain(-1e-4)) / 2e-4).abs() < 1e-6);
    }
}

#[test]
fn it_matches_finite_differences_on_the_chain() {
    let mut rng = rng(1);
    for scenario in small_scenarios(2, 2) {
        let n = scenario.model().classes();
        assert_gradient(&scenario, StaticFamily::new(n, 0.0), &mut rng);
        assert_gradient(&scenario, SemiStaticFamily::new(n, 0.0, 5.0), &mut rng);
        assert_gradient(&scenario, dynamic(&scenario), &mut rng);
    }
}

#[test]
fn the_score_of_an_admission_is_a_difference_of_scores() {
    fn check(family: &impl Family) {
        let mut sums = vec![0.0; family.parameters().len()];
        family.admission_score(&[1, 2], 0, |index, amount| sums[index] += amount);
        assert!(sums.iter().any(|&sum| sum > 0.0));
        family.score(&[2, 2], |index, amount| sums[index] -= amount);
        family.score(&[1, 2], |index, amount| sums[index] += amount);
        assert!(sums.iter().all(|sum| sum.abs() < 1e-14));
    }
    check(&StaticFamily::new(2, 0.3));
    check(&SemiStaticFamily::new(2, 0.3, 1.0));
    check(&dynamic(&Scenario::parse(Example::named("custom-rate").unwrap().text()).unwrap()));
}

#[test]
fn ascent_reaches_the_best_of_each_family() {
    let scenario = Scenario::parse(Example::named("adversarial").unwrap().text()).unwrap();
    let (model, rewards) = (scenario.model(), scenario.rewards());
    assert_close(
        ascend(model, rewards, &mut StaticFamily::new(3, 0.0)).unwrap().gain,
        3.841_094_6,
        2e-8,
    );
    assert_close(
        ascend(model, rewards, &mut SemiStaticFamily::new(3, 0.0, 5.0)).unwrap().gain,
        3.862_535_3,
        2e-8,
    );
}

#[test]
fn ascent_on_the_dynamic_family_approaches_the_best_mask() {
    let scenario = Scenario::parse_with(
        Example::named("adversarial").unwrap().text(),
        &[("model.max_total", "3")],
    )
    .unwrap();
    let reached =
        ascend(scenario.model(), scenario.rewards(), &mut dynamic(&scenario)).unwrap().gain;
    assert_close(
        reached,
        best_balanced(scenario.model(), scenario.rewards()).unwrap().metrics.gain,
        1e-3,
    );
}

#[test]
fn ascent_grows_a_new_dynamic_family() {
    let queue = qr_models::Loss::new([2.0], [1.0]).unwrap();
    let queue = qr_core::Capacity::default().with_max_total(4).apply(queue).unwrap();
    let rewards = qr_core::Rewards::default().with_admission_rewards([1.0]);
    let reached = ascend(&queue, &rewards, &mut DynamicFamily::new(1, 0.0, 0.0)).unwrap().gain;
    // Admitting everyone is best, and Erlang's B(4, 2) is 2/21.
    assert_close(reached, 2.0 * 19.0 / 21.0, 1e-6);
}
