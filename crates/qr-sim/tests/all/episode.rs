//! Episodes against the exact evaluator and the simulator.

use qr_control::{Policy, evaluate};
use qr_core::{Customers, Facility, Law, Period, Resource, Rewards};
use qr_sim::{Episode, Simulation, Study, Summary};

use crate::support::small_scenarios;
use crate::{assert_within, promise};

/// The reward per arrival, over 20 seeds, of admitting while fewer than three are present.
fn earned(episode: &mut Episode) -> Summary {
    let run = |seed| {
        episode.reset(seed).unwrap();
        let mut step = |_| episode.step(episode.counts().iter().sum::<u32>() < 3).unwrap();
        (0..3_100)
            .map(&mut step)
            .enumerate()
            .map(|(k, reward)| if k < 100 { 0.0 } else { reward })
            .sum::<f64>()
            / 3_000.0
    };
    Summary::of((0..20).map(run)).unwrap()
}

#[test]
fn the_rewards_of_every_kind_add_up_to_the_exact_gain() {
    for scenario in small_scenarios(4, 2) {
        let (model, policy) = (scenario.model(), Policy::size_based([1.0; 3]).unwrap());
        let rewards = scenario.rewards().clone().with_state_rate(&vec![0; model.classes()], 1.5);
        let mut episode = Episode::of_system(scenario.shared_model(), &rewards, &[]).unwrap();
        let (found, exact) = (earned(&mut episode), evaluate(model, &rewards, &policy).unwrap());
        assert_within(
            found.mean,
            found.half_width(),
            exact.metrics.gain_per_arrival,
            &format!("the gain of {}", scenario.kind()),
        );
        let mut counts = vec![0; model.classes()];
        model.count(&episode.microstate(), &mut counts);
        assert_eq!(counts, episode.counts());
    }
}

fn shifts() -> Facility {
    let periods = vec![Period::new(2.0, 1.5, [1.0, 0.5]), Period::new(1.0, 0.0, [0.2, 1.0])];
    let mut classes = vec![Customers::new(Law::Lognormal { mean: 1.0, cv: 0.7 }); 2];
    classes[1].patience = Some(Law::Constant { mean: 0.5 });
    Facility::new(Resource::Servers, classes, periods)
}

#[test]
fn a_facility_pays_its_late_and_holding_costs() {
    let rewards =
        Rewards::default().with_admission_rewards([1.0, 2.0]).with_holding_costs([1.0, 0.5]);
    let (desk, promises) = (shifts(), [promise(0.0, 1.5, 4.0); 2]);
    let study = Study::of_facility(&desk, &rewards).with_promises(&promises);
    let estimate =
        Simulation::new(20_000).estimate(&study, &Policy::size_based([1.0; 3]).unwrap()).unwrap();
    let found = earned(&mut Episode::of_facility(&desk, &rewards, &promises).unwrap());
    let width = found.half_width().hypot(estimate.half_width.gain_per_arrival);
    assert_within(found.mean, width, estimate.metrics.gain_per_arrival, "the reward per arrival");
}

#[test]
fn a_seed_draws_the_same_customers_whatever_the_decisions() {
    let mut open = Episode::of_facility(&shifts(), &Rewards::default(), &[]).unwrap();
    open.step(true).unwrap();
    let mut closed = std::thread::scope(|scope| scope.spawn(|| open.clone()).join().unwrap());
    open.reset(5).and(closed.reset(5)).unwrap();
    for _ in 0..200 {
        assert_eq!((open.class(), open.time()), (closed.class(), closed.time()));
        assert_eq!(
            (closed.counts(), open.period()),
            (&[0, 0][..], usize::from(open.time() % 3.0 >= 2.0))
        );
        open.step(true).and(closed.step(false)).unwrap();
    }
}
