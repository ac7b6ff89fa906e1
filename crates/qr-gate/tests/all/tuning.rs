//! The tuning gate, in front of a pool of servers in virtual time.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use qr_gate::{Gate, Permit, Rule, Tuning};

use crate::Dice;

const REWARDS: &str = "
[[class]]
name = 'checkout'
paths = ['/api/cart']
completion_reward = 10
deadline = 0.2

[[class]]
name = 'browse'
completion_reward = 1
deadline = 0.2
";
const NAMES: [&str; 2] = ["checkout", "browse"];
/// Each millisecond, each request in service completes with this chance: 50 a second.
const COMPLETION: f64 = 0.05;

fn tuning() -> Tuning {
    Tuning::from_toml(REWARDS).unwrap()
}

#[derive(Clone, Copy, PartialEq)]
enum Fault {
    None,
    Hang,
    FailFast,
    /// Nothing completes, and clients leave after 300 ms.
    TimeOut,
    /// It answers at once, as with a page of error.
    AnswerFast,
    ClockStops,
}

/// Eight servers, which answer 400 requests a second in order of arrival.
struct Shop {
    gate: Gate,
    clock: Arc<AtomicU64>,
    servers: usize,
    fault: Fault,
    present: VecDeque<(usize, u64, Permit)>,
    hung: Vec<Permit>,
    millis: u64,
    dice: Dice,
}

/// The requests of each class, in a second.
#[derive(Debug, Default, PartialEq)]
struct Rates {
    on_time: [f64; 2],
    refused: [f64; 2],
}

impl Shop {
    fn new(tuning: Tuning) -> Self {
        let (clock, read) = crate::clock(1 << 40, Duration::from_millis);
        let gate = Gate::tuning(tuning).with_clock(read).build();
        let (present, hung) = Default::default();
        Self {
            gate,
            clock,
            servers: 8,
            fault: Fault::None,
            present,
            hung,
            millis: 0,
            dice: Dice(1),
        }
    }

    fn run(&mut self, seconds: u64, arrivals: [f64; 2]) -> Rates {
        let (mut rates, one) = (Rates::default(), 1.0 / seconds as f64);
        for _ in 0..1000 * seconds {
            self.millis += 1;
            self.clock.fetch_add((self.fault != Fault::ClockStops).into(), Relaxed);
            let is_stalled = self.fault == Fault::TimeOut;
            while is_stalled && self.present.front().is_some_and(|own| self.millis > own.1 + 300) {
                self.present.pop_front().unwrap().2.abandon();
            }
            for server in (0..self.servers.min(self.present.len())).rev() {
                if !is_stalled && self.dice.chance(COMPLETION) {
                    let (class, arrival, _permit) = self.present.remove(server).unwrap();
                    rates.on_time[class] += one * f64::from(self.millis - arrival <= 200);
                }
            }
            for class in [0, 1, 0, 1] {
                if !self.dice.chance(arrivals[class] / 2000.0) {
                    continue;
                }
                match (self.gate.admit(NAMES[class]), self.fault) {
                    (None, _) => rates.refused[class] += one,
                    (Some(permit), Fault::Hang) => self.hung.push(permit),
                    (Some(permit), Fault::FailFast) => permit.abandon(),
                    (Some(permit), Fault::AnswerFast) => drop(permit),
                    (Some(permit), _) => self.present.push_back((class, self.millis, permit)),
                }
            }
        }
        rates
    }

    /// Under twice the capacity, no rule can do better than all 200 of `checkout` and 200 of `browse`.
    #[track_caller]
    fn assert_sheds_well(&mut self) {
        let Rates { on_time: [checkout, browse], .. } = self.run(30, OVERLOAD);
        assert!(10.0 * checkout + browse > 0.95 * 2200.0 && browse > 150.0, "{checkout} {browse}");
    }

    fn thresholds(&self) -> [usize; 2] {
        let rule = self.gate.rule();
        [0, 1].map(|class| {
            (0..).take_while(|&level| rule.admission_probability(&[level, 0], class) > 0.0).count()
        })
    }
}

const OVERLOAD: [f64; 2] = [200.0, 600.0];
const CALM: [f64; 2] = [100.0, 140.0];

#[test]
fn from_a_cold_start_it_sheds_the_cheap_class_and_repeats() {
    let [mut first, mut second] = [Shop::new(tuning()), Shop::new(tuning())];
    assert_eq!(first.run(3, OVERLOAD), second.run(3, OVERLOAD));
    assert_eq!(first.gate.explain(), second.gate.explain());
    first.assert_sheds_well();
}

#[test]
fn it_refuses_no_one_in_a_calm_and_is_ready_for_a_surge() {
    let mut shop = Shop::new(tuning());
    assert_eq!(shop.run(120, CALM).refused, [0.0; 2]);
    shop.assert_sheds_well();
    shop.run(3, CALM);
    assert_eq!(shop.run(30, CALM).refused, [0.0; 2]);
}

#[test]
fn it_finds_capacity_that_has_returned() {
    let mut shop = Shop::new(tuning());
    shop.run(20, OVERLOAD);
    shop.servers = 1;
    assert!(shop.run(60, OVERLOAD).on_time[0] > 35.0);
    shop.servers = 8;
    shop.run(20, OVERLOAD);
    shop.assert_sheds_well();
}

#[test]
fn a_class_that_was_silent_has_its_room_at_once() {
    let mut shop = Shop::new(tuning());
    assert!(shop.run(60, [0.0, 800.0]).on_time[1] > 370.0);
    assert_eq!(shop.run(30, [0.5, 800.0]).refused[0], 0.0);
    shop.assert_sheds_well();
}

#[test]
fn it_outlives_jumps_of_the_clock() {
    for time in [0, 1 << 39, (1 << 40) + 3_600_000, 1 << 43] {
        let mut shop = Shop::new(tuning());
        shop.run(10, OVERLOAD);
        shop.clock.store(time, Relaxed);
        shop.assert_sheds_well();
        assert_eq!(shop.gate.explain().unwrap().failed_plans, 0);
    }
}

#[test]
fn a_plan_that_fails_leaves_the_last_rule() {
    let mut shop = Shop::new(tuning());
    shop.run(10, OVERLOAD);
    shop.fault = Fault::ClockStops;
    shop.run(6, OVERLOAD);
    let before = shop.gate.explain().unwrap();
    shop.assert_sheds_well();
    let after = shop.gate.explain().unwrap();
    assert!(after.failed_plans > before.failed_plans);
    assert_eq!((after.rule, after.plans), (before.rule, before.plans));
}

#[test]
fn it_comes_back_after_requests_have_hung_or_failed_fast() {
    for fault in [Fault::Hang, Fault::FailFast, Fault::AnswerFast] {
        for seconds_before in [0, 10] {
            let mut shop = Shop::new(tuning());
            shop.run(seconds_before, OVERLOAD);
            shop.fault = fault;
            shop.run(20, OVERLOAD);
            shop.fault = Fault::None;
            shop.run(30, OVERLOAD);
            shop.assert_sheds_well();
            assert_eq!(shop.gate.explain().unwrap().stuck as usize, shop.hung.len());
            assert!(shop.hung.len() < 1_000, "{}", shop.hung.len());
            shop.hung.clear();
            shop.assert_sheds_well();
        }
    }
}

#[test]
fn it_lets_a_server_drain_while_all_requests_time_out() {
    for seconds_before in [0, 10] {
        let mut shop = Shop::new(tuning());
        shop.run(seconds_before, OVERLOAD);
        shop.fault = Fault::TimeOut;
        shop.run(10, OVERLOAD);
        for _ in 0..20 {
            shop.run(1, OVERLOAD);
            // The floor, and one more at the top of a swing.
            assert!(shop.present.len() <= 2, "{:?}", shop.thresholds());
        }
        shop.fault = Fault::None;
        shop.run(20, OVERLOAD);
        shop.assert_sheds_well();
    }
}

#[test]
fn it_keeps_to_max_blocking_where_it_can() {
    let limited =
        |limit: f64| Tuning::from_toml(format!("{REWARDS}max_blocking = {limit}")).unwrap();
    // Left to itself it would refuse two thirds of `browse`.
    let mut shop = Shop::new(limited(0.1));
    shop.run(5, [300.0; 2]);
    let rates = shop.run(60, [300.0; 2]);
    assert!(rates.refused[1] < 30.0 && rates.on_time[0] > 100.0, "{rates:?}");
    // Where it cannot, the servers still answer on time.
    let rates = Shop::new(limited(0.01)).run(60, OVERLOAD);
    assert!(rates.on_time.iter().sum::<f64>() > 360.0, "{rates:?}");
}

#[test]
fn it_keeps_to_its_floor_and_ceiling() {
    let mut shop = Shop::new(tuning().with_bounds(20, 25).unwrap());
    for arrivals in [CALM, OVERLOAD, [900.0; 2]].repeat(10) {
        assert!(shop.thresholds().iter().all(|below| (20..=25).contains(below)));
        shop.run(2, arrivals);
    }
    assert_eq!(shop.thresholds()[1], 20);
    for (floor, ceiling) in [(0, 5), (6, 5), (1, u32::MAX)] {
        assert!(tuning().with_bounds(floor, ceiling).is_err());
    }
}

#[test]
fn it_starts_from_a_policy_file_and_ends_with_one() {
    let start = "kind = 'reservation'\nclasses = ['browse', 'checkout']\nbelow = { browse = 1, checkout = 2 }";
    let mut shop = Shop::new(tuning().with_start_toml(start).unwrap());
    assert_eq!((shop.thresholds(), shop.gate.explain().unwrap().rule), ([2, 1], start.into()));
    shop.run(20, OVERLOAD);
    shop.assert_sheds_well();

    shop.gate.reload_toml(start).unwrap();
    shop.run(5, OVERLOAD);
    assert_eq!((shop.thresholds(), shop.gate.explain()), ([1, 2], None));
    let error = tuning().with_start_toml(start.replace("browse", "search")).unwrap_err();
    assert!(error.cause().contains("other classes"), "{error}");
}

#[test]
fn it_explains_its_rule_and_the_service() {
    let mut shop = Shop::new(tuning());
    assert_eq!(shop.gate.explain().unwrap().estimates, None);
    shop.run(60, [100.0, 220.0]);
    let explanation = shop.gate.explain().unwrap();
    let (written, in_force) = (Rule::from_toml(&explanation.rule).unwrap(), shop.gate.rule());
    assert_eq!(format!("{written:?}"), format!("{in_force:?}"));
    assert_eq!(written.class_of("/api/cart/7"), Some("checkout"));

    let estimates = explanation.estimates.unwrap();
    let is_near = |value: f64, truth: f64| (value / truth - 1.0).abs() < 0.15;
    for (class, rate) in estimates.classes.iter().zip([100.0, 220.0]) {
        assert!(is_near(class.arrival_rate, rate) && is_near(class.mean_work, 0.02), "{class:?}");
    }
    for &(level, speed) in estimates.speed.iter().filter(|(level, _)| *level <= 20) {
        assert!(is_near(speed, level.min(8).into()), "{estimates:?}");
    }
    assert!(is_near(estimates.load, 0.8), "{estimates:?}");
}

#[test]
fn a_dry_run_plans_and_refuses_no_one() {
    let mut shop = Shop::new(tuning());
    shop.gate.set_dry_run(true);
    assert_eq!(shop.run(3, OVERLOAD).refused, [0.0; 2]);
    assert!(crate::counters(&shop.gate, "browse").would_refuse > 0);
    shop.gate.set_dry_run(false);
    shop.run(20, OVERLOAD);
    shop.assert_sheds_well();
}

#[test]
fn a_thread_plans_while_requests_allocate_nothing() {
    let (gate, start) = (Gate::tuning(tuning()).build(), Instant::now());
    while gate.explain().unwrap().plans < 2 {
        assert!(start.elapsed() < Duration::from_secs(60), "no plan was made");
        let requests = || (0..5_000).for_each(|_| drop(gate.admit("browse")));
        assert_eq!(allocation_counter::measure(requests).count_total, 0);
        std::thread::sleep(Duration::from_millis(20));
    }
}

#[test]
fn memory_stays_bounded() {
    let mut shop = Shop::new(tuning());
    shop.run(5, OVERLOAD);
    let grown = allocation_counter::measure(|| _ = shop.run(200, OVERLOAD)).bytes_current;
    assert!(grown < 20_000, "{grown}");
}

#[test]
fn times_follow_the_unit_of_the_file() {
    for (unit, deadline) in [("ms", "200"), ("Millis", "200"), ("2s", "0.1"), ("100 ms", "2")] {
        let file = format!("time_unit = '{unit}'\n{}", REWARDS.replace("0.2", deadline));
        let mut shop = Shop::new(Tuning::from_toml(file).unwrap());
        assert_eq!(shop.run(5, OVERLOAD), Shop::new(tuning()).run(5, OVERLOAD), "{unit}");
    }
}

#[test]
fn a_bad_file_is_explained() {
    for (text, line, words) in [
        (REWARDS.replace("deadline", "dedline"), Some(6), "deadline"),
        (REWARDS.replace("0.2", "-1"), Some(6), "0 or more"),
        (REWARDS.replace("10", "nan"), Some(5), "1e30"),
        (REWARDS.replace("browse", "checkout"), Some(9), "taken"),
        (REWARDS.replace("deadline", "late_cost"), Some(6), "needs a `deadline`"),
        (format!("time_unit = 'tick'{REWARDS}"), Some(1), "unit of time"),
        ("class = [{ name = 'a' }]".into(), Some(1), "completion_reward"),
        (crate::shop(3.0, 1.0), Some(1), "policy file"),
        (String::new(), None, "[[class]]"),
    ] {
        let error = Tuning::from_toml(&text).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
        assert!(line.is_none() || error.line() == line, "{error}");
    }
}
