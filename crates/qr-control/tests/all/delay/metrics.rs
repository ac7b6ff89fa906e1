//! The delays under a given policy.

use qr_control::delay::{Request, evaluate};
use qr_control::{ClassDelays, Error, Policy};
use qr_core::{Capacity, ProductForm, Rewards};
use qr_models::{MultiServer, OrderIndependent, ProcessorSharing, Redundancy, Scenario};
use rand::RngExt;

use super::tagged::Tagged;
use super::{delays_of, timed};
use crate::support::{KINDS, Rng, assert_close, rng, scenario_text, usual_rewards};

/// Balanced policies of three kinds, and one that is not.
fn some_policy(rng: &mut Rng, classes: usize, turn: usize) -> Policy {
    let mut chances =
        |count: usize| -> Vec<f64> { (0..count).map(|_| rng.random_range(0.3..1.0)).collect() };
    match turn % 4 {
        0 => Policy::admit_all(),
        1 => Policy::static_probabilities(chances(classes)).unwrap(),
        2 => Policy::decentralized(&vec![Some(chances(2)); classes]).unwrap(),
        _ => {
            let admit = chances(5);
            Policy::from_rule(move |x, class| admit[(x[0] as usize + 2 * class) % 5])
        }
    }
}

fn assert_as_tagged(model: &dyn ProductForm, policy: &Policy, waits: bool) {
    let (target, deadline, probability) = (0.4, 1.3, 0.8);
    let request = Request::new(&vec![timed(target, deadline); model.classes()]);
    let delays = delays_of(model, policy, &request.with_quantiles(&[probability]));
    for (class, found) in delays.classes.iter().enumerate() {
        let tagged = Tagged::new(model, policy, class);
        assert_close(found.on_time.unwrap(), tagged.completed_within(deadline), 1e-10);
        assert_close(found.service_level.unwrap(), tagged.started_within(target), 1e-10);
        let (stay, completed) = (found.sojourn_quantiles[0], tagged.completed());
        let reached = tagged.completed_within(stay) / completed;
        assert!((reached - probability).abs() < 1e-9 || (stay == 0.0 && reached >= probability));
        if !waits {
            assert_eq!((found.wait_probability, found.mean_wait), (None, None));
            assert!(found.wait_quantiles.is_empty());
            continue;
        }
        assert_close(found.wait_probability.unwrap(), tagged.wait_probability(), 1e-10);
        assert_close(found.mean_wait.unwrap(), tagged.mean_wait(), 1e-10);
        let wait = found.wait_quantiles[0];
        let reached = 1.0 - tagged.completed_after_waiting(wait) / completed;
        assert!((reached - probability).abs() < 1e-9 || (wait == 0.0 && reached >= probability));
    }
}

#[test]
fn every_kind_agrees_with_a_tagged_chain_on_microstates() {
    let mut rng = rng(11);
    for turn in 0..8 {
        for kind in KINDS {
            let classes = rng.random_range(1..=if kind == "network" { 2 } else { 3 });
            let text =
                scenario_text(&mut rng, kind, classes, Some([6, 3, 3][classes - 1]), usual_rewards);
            let waits = !["processor-sharing", "loss", "network"].contains(&kind);
            let policy = some_policy(&mut rng, classes, turn);
            assert_as_tagged(Scenario::parse(&text).unwrap().model(), &policy, waits);
        }
    }
}

/// The third in line is served, the second is not, and the first is again.
#[test]
fn a_wait_ends_when_service_first_starts() {
    let rate = |x: &[u32]| [0.0, 1.0, 1.0, 2.5, 2.5][(x[0] + x[1]).min(4) as usize];
    let queue = OrderIndependent::new([1.0, 0.7], rate).unwrap();
    let queue = Capacity::default().with_max_total(4).apply(queue).unwrap();
    assert_as_tagged(&queue, &Policy::admit_all(), true);
}

#[test]
fn levels_serve_reservations_caps_and_equal_rates() {
    let room = Capacity::default().with_max_total(4);
    let centre = MultiServer::new([1.0, 1.5], 2, 0.8).unwrap().with_abandonment(0.3).unwrap();
    let centre = room.clone().apply(centre).unwrap();
    assert_as_tagged(&centre, &Policy::reservation(&[4.0, 2.4]).unwrap(), true);
    assert_as_tagged(&centre, &Policy::caps(&[Some(1), None], None).unwrap(), true);
    let cores = room.apply(ProcessorSharing::new([1.0, 1.5], [0.9, 0.9], 2).unwrap()).unwrap();
    assert_as_tagged(&cores, &Policy::static_probabilities([0.5, 0.9]).unwrap(), false);
    assert_as_tagged(&cores, &Policy::caps(&[Some(1), None], Some(3)).unwrap(), false);
}

fn assert_same(found: &ClassDelays, expected: &ClassDelays, tolerance: f64) {
    let numbers = |delays: &ClassDelays| -> Vec<f64> {
        let single =
            [delays.service_level, delays.on_time, delays.wait_probability, delays.mean_wait];
        let lists = delays.sojourn_quantiles.iter().chain(&delays.wait_quantiles);
        single.into_iter().flatten().chain(lists.copied()).collect()
    };
    assert_eq!(numbers(found).len(), numbers(expected).len());
    numbers(found)
        .into_iter()
        .zip(numbers(expected))
        .for_each(|(a, b)| assert_close(a, b, tolerance));
}

/// The closed form, the pass over levels and the chain of those ahead are three methods.
#[test]
fn erlang_c_is_its_formula_by_every_method() {
    for (servers, load) in [(1, 0.7), (2, 1.0), (14, 10.0), (550, 540.0), (3_000, 2_900.0)] {
        let (c, mu) = (f64::from(servers), 0.5);
        let blocking = (1..=servers).fold(1.0, |b, k| load * b / (f64::from(k) + load * b));
        let (waits, spare) = (c * blocking / (c - load * (1.0 - blocking)), mu * (c - load));
        let request = Request::new(&[timed(0.5 / spare, 3.0)]).with_quantiles(&[0.5, 0.999]);
        let centre = MultiServer::new([load * mu], servers, mu).unwrap();
        let found = delays_of(&centre, &Policy::admit_all(), &request).classes.remove(0);
        assert_close(found.wait_probability.unwrap(), waits, 1e-12);
        assert_close(found.mean_wait.unwrap(), waits / spare, 1e-12);
        assert_close(found.service_level.unwrap(), 1.0 - waits * (-0.5f64).exp(), 1e-12);
        assert_close(found.wait_quantiles[1], (waits / 0.001).ln() / spare, 1e-10);

        let distant = Policy::caps(&[None], Some(servers + 4_000)).unwrap();
        assert_same(&delays_of(&centre, &distant, &request).classes[0], &found, 1e-8);
        if servers <= 14 {
            let ordered = OrderIndependent::new([load * mu], move |x| mu * f64::from(x[0]).min(c));
            let by_cells = delays_of(&ordered.unwrap(), &Policy::admit_all(), &request);
            assert_same(&by_cells.classes[0], &found, 1e-9);
        }
    }
}

/// Those who wait abandon at a known rate, and the others are in service.
#[test]
fn mean_waits_obey_littles_law_in_a_large_pool() {
    let (mu, theta) = (0.2, 0.05);
    let centre =
        MultiServer::new([250.0, 170.0], 2_000, mu).unwrap().with_abandonment(theta).unwrap();
    for policy in [Policy::admit_all(), Policy::reservation(&[2_300.0, 2_050.5]).unwrap()] {
        let request = Request::new(&[timed(1e4, 1e4); 2]);
        let (evaluation, delays) =
            evaluate(&centre, &Rewards::default(), &policy, &request).unwrap();
        for (metrics, delays) in evaluation.metrics.classes.iter().zip(&delays.classes) {
            let (admitted, wait) = (1.0 - metrics.blocking, delays.mean_wait.unwrap());
            let served = admitted - metrics.abandonment;
            assert_close(theta * wait * admitted, metrics.abandonment, 1e-10);
            assert_close(wait + served / admitted / mu, metrics.mean_sojourn.unwrap(), 1e-10);
            assert_close(delays.on_time.unwrap(), served, 1e-10);
            assert_close(delays.service_level.unwrap(), served, 1e-10);
        }
    }
}

/// With no abandonment, the area above the distribution function is the mean stay.
#[test]
fn curves_obey_littles_law_on_unbounded_spaces() {
    let servers = [vec![0], vec![0, 1], vec![1, 2]];
    let redundancy = Redundancy::new([0.5, 0.9, 1.0], [1.0; 3], &servers).unwrap();
    let cores = ProcessorSharing::new([0.5, 0.8], [1.0, 2.0], 2).unwrap();
    for model in [&redundancy as &dyn ProductForm, &cores] {
        let request = Request::default().with_curves();
        let (evaluation, delays) =
            evaluate(model, &Rewards::default(), &Policy::admit_all(), &request).unwrap();
        for (metrics, curves) in evaluation.metrics.classes.iter().zip(&delays.curves) {
            let points = &curves.sojourn;
            let strip = |w: &[[f64; 2]]| (w[1][0] - w[0][0]) * (1.0 - w[0][1].midpoint(w[1][1]));
            let ([t, p], [end, last]) = (points[points.len() - 2], points[points.len() - 1]);
            let tail = (1.0 - last) * (end - t) / ((1.0 - p) / (1.0 - last)).ln();
            let area = points.windows(2).map(strip).sum::<f64>() + tail;
            assert_close(area, metrics.mean_sojourn.unwrap(), 2e-3);
        }
    }
}

/// A tail summed by cells, or left out, against a distant limit on the total.
#[test]
fn an_unbounded_space_is_the_limit_of_bounded_ones() {
    let mut rng = rng(12);
    for kind in ["redundancy", "matching", "order-independent", "processor-sharing"] {
        let mut compared = 0;
        while compared < 4 {
            let scenario =
                Scenario::parse(scenario_text(&mut rng, kind, 2, None, usual_rewards)).unwrap();
            let policy = Policy::static_probabilities([0.4, 0.6]).unwrap();
            let capped = Capacity::default().with_max_total(60).apply(scenario.model()).unwrap();
            let law = qr_control::stationary_distribution(&capped, &policy, 1e-12).unwrap();
            if law.iter().any(|(x, probability)| x[0] + x[1] == 60 && probability > 1e-14) {
                continue;
            }
            let request = Request::new(&[timed(0.3, 2.0); 2]).with_quantiles(&[0.9]);
            let [open, closed] =
                [scenario.model(), &capped].map(|model| delays_of(model, &policy, &request));
            assert!(open.error < 1e-10);
            (0..2)
                .for_each(|class| assert_same(&open.classes[class], &closed.classes[class], 1e-9));
            compared += 1;
        }
    }
}

/// A class that every server can take stays as long as in one queue with all the capacity.
#[test]
fn a_load_near_one_needs_no_deep_truncation() {
    let servers = [vec![0, 1], vec![0], vec![1]];
    let system = Redundancy::new([0.999, 0.5, 0.5], [1.0; 2], &servers).unwrap();
    let request = Request::new(&[timed(0.0, 700.0); 3]);
    let delays = delays_of(&system, &Policy::admit_all(), &request);
    assert_close(delays.classes[0].on_time.unwrap(), 1.0 - (-0.7f64).exp(), 1e-9);
}

#[test]
fn what_is_out_of_reach_or_makes_no_sense_is_refused() {
    let ask = |model: &dyn ProductForm, request: Request| {
        evaluate(model, &Rewards::default(), &Policy::admit_all(), &request)
            .map(|(_, delays)| delays)
    };
    let cores = ProcessorSharing::new([10.0; 5], [1.0, 2.0, 0.5, 0.9, 1.1], 64).unwrap();
    let error = ask(&cores, Request::new(&[timed(0.0, 1.0); 5])).unwrap_err();
    assert!(matches!(error, Error::NoExactDelays { .. }), "{error}");
    assert_eq!(ask(&cores, Request::default()).unwrap().classes[0], ClassDelays::default());
    let alike = ProcessorSharing::new([12.0; 5], [1.0; 5], 64).unwrap();
    assert!(
        ask(&alike, Request::new(&[timed(0.0, 1.0); 5])).unwrap().classes[0].on_time < Some(0.633)
    );

    assert!(ask(&alike, Request::default().with_quantiles(&[1.0])).is_err());
    assert!(ask(&alike, Request::new(&[timed(0.0, 1.0)])).is_err());
    assert!(ask(&alike, Request::new(&[timed(f64::NAN, 1.0); 5])).is_err());
}

#[test]
fn a_class_that_is_never_admitted_has_no_wait_and_keeps_no_promise() {
    let policy = Policy::static_probabilities([1.0, 0.0]).unwrap();
    let request = Request::new(&[timed(0.0, 1e300); 2]).with_quantiles(&[0.0, 0.5]).with_curves();
    let mut rng = rng(13);
    for kind in KINDS.into_iter().filter(|&kind| kind != "matching") {
        let scenario =
            Scenario::parse(scenario_text(&mut rng, kind, 2, Some(4), usual_rewards)).unwrap();
        let delays = delays_of(scenario.model(), &policy, &request);
        let mut nothing = ClassDelays::default();
        (nothing.service_level, nothing.on_time) = (Some(0.0), Some(0.0));
        assert_same(&delays.classes[1], &nothing, 0.0);
        assert!(delays.curves[1].sojourn.is_empty() && delays.classes[0].on_time > Some(0.0));
    }
}
