//! Whom a gate admits, against arithmetic that shares no code with its rules.

use std::sync::Barrier;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use qr_gate::{Gate, Log, Permit, Rule};

use crate::{Dice, counters, shop};

const NAMES: [&str; 3] = ["a", "b", "c"];

type Admits = Box<dyn Fn([u32; 3], usize) -> bool>;

/// The keys of a rule, and whom it admits.
fn random_rule(dice: &mut Dice) -> (String, Admits) {
    let by_name = |[a, b, c]: [u32; 3]| format!("{{ a = {a}, b = {b}, c = {c} }}");
    let widths = dice.each(4);
    let level = move |x: [u32; 3]| x[0] * widths[0] + x[1] * widths[1] + x[2] * widths[2];
    if dice.below(2) == 0 {
        let below = dice.each(15);
        let keys = format!(
            "kind = 'reservation'\nbelow = {}\nwidths = {}",
            by_name(below),
            by_name(widths)
        );
        return (keys, Box::new(move |x, class| level(x) < below[class]));
    }
    let corners: Vec<[u32; 3]> = (0..=dice.below(7)).map(|_| dice.each(7)).collect();
    let (max_total, max_level) = (dice.below(14), dice.below(25));
    let keys = format!(
        "kind = 'mask'\nmaximal = {corners:?}\nmax_total = {max_total}\nmax_level = {max_level}\nwidths = {}",
        by_name(widths)
    );
    let admits = move |mut x: [u32; 3], class: usize| {
        x[class] += 1;
        corners.iter().any(|corner| (0..3).all(|k| x[k] <= corner[k]))
            && x.iter().sum::<u32>() <= max_total
            && level(x) <= max_level
    };
    (keys, Box::new(admits))
}

#[test]
fn a_gate_admits_what_its_rule_says_through_any_swaps() {
    let (mut dice, mut held, mut decided) = (Dice(1), Vec::<(usize, Permit)>::new(), [0; 2]);
    let gate = Gate::from_toml(shop(1.0, 1.0)).unwrap();
    for _ in 0..300 {
        let (keys, admits) = random_rule(&mut dice);
        gate.reload_toml(format!("classes = {NAMES:?}\n{keys}")).unwrap();
        for _ in 0..100 {
            if dice.below(5) < 2 && !held.is_empty() {
                drop(held.swap_remove(dice.below(held.len() as u32) as usize));
                continue;
            }
            let class = dice.below(3) as usize;
            let x = [0, 1, 2].map(|k| held.iter().filter(|(own, _)| *own == k).count() as u32);
            let permit = gate.admit(NAMES[class]);
            assert_eq!(permit.is_some(), admits(x, class), "{keys}\n{x:?}, class {class}");
            decided[usize::from(permit.is_some())] += 1;
            held.extend(permit.map(|permit| (class, permit)));
        }
    }
    assert!(decided.iter().all(|&count| count > 5000), "{decided:?}");
}

#[test]
fn the_coin_has_the_rules_odds_and_follows_its_seed() {
    const TOSSES: usize = 40_000;
    let mixture = "kind = 'mixture'\nclasses = ['browse']
        mask = [{ weight = 3, max_total = 0 }, { weight = 1, max_total = 1 }]";
    let fixed = "kind = 'static'\nadmit = { browse = 0.9 }";
    for (text, odds) in [(shop(1.0, 0.4).as_str(), 0.4), (mixture, 0.25), (fixed, 0.9)] {
        let tosses = |seed| -> Vec<bool> {
            let gate = Gate::builder(Rule::from_toml(text).unwrap()).with_seed(seed).build();
            (0..TOSSES).map(|_| gate.admit("browse").is_some()).collect()
        };
        let share = tosses(1).iter().filter(|&&admitted| admitted).count() as f64 / TOSSES as f64;
        let deviation = (odds * (1.0 - odds) / TOSSES as f64).sqrt();
        assert!((share - odds).abs() < 4.0 * deviation, "{share} against {odds}");
        assert!(tosses(1) == tosses(1) && tosses(1) != tosses(2));
    }
}

/// Each thread counts a permit only while it holds it, so its count is never above the truth.
#[test]
fn threads_never_pass_a_bound_and_lose_no_permit() {
    const THREADS: u64 = 8;
    const ROUNDS: u64 = 20_000;
    let caps = |classes: &str, maximal: &str| {
        format!("kind = 'mask'\nclasses = {classes}\nmaximal = [{maximal}]\nmax_total = 3")
    };
    let rules = [caps("['a', 'b']", "[2, 3]"), caps("['c', 'b', 'a']", "[0, 3, 2]")];
    let gate = Gate::from_toml(&rules[0]).unwrap();
    let (own, all) = ([0, 0].map(AtomicU32::new), AtomicU32::new(0));
    let start = Barrier::new(THREADS as usize);
    let work = |thread: u64| {
        let class = thread as usize % 2;
        start.wait();
        for round in 0..ROUNDS {
            if round % 500 == thread {
                gate.reload_toml(&rules[(round / 500 % 2) as usize]).unwrap();
            }
            let Some(_permit) = gate.admit(NAMES[class]) else { continue };
            assert!(own[class].fetch_add(1, SeqCst) < [2, 3][class]);
            assert!(all.fetch_add(1, SeqCst) < 3);
            std::thread::yield_now();
            all.fetch_sub(1, SeqCst);
            own[class].fetch_sub(1, SeqCst);
        }
    };
    std::thread::scope(|scope| {
        (0..THREADS).for_each(|thread| drop(scope.spawn(move || work(thread))))
    });
    for class in ["a", "b"].map(|name| counters(&gate, name)) {
        assert_eq!((class.in_flight(), class.admitted + class.refused), (0, THREADS * ROUNDS / 2));
    }
}

#[test]
fn a_burst_from_many_threads_takes_exactly_the_room() {
    let gate = Gate::from_toml(shop(5.0, 5.0)).unwrap();
    for _ in 0..100 {
        let start = Barrier::new(4);
        let burst = || {
            start.wait();
            [(); 4].map(|()| gate.admit("browse"))
        };
        let permits = std::thread::scope(|scope| {
            [(); 4].map(|()| scope.spawn(burst)).map(|thread| thread.join().unwrap())
        });
        assert_eq!(permits.iter().flatten().flatten().count(), 5);
    }
}

#[test]
fn a_decision_does_not_allocate() {
    let names: Vec<String> = (0..499).map(|k| format!("c{k}")).chain(["browse".into()]).collect();
    let wide = format!(
        "kind = 'mixture'\nclasses = {names:?}\nmask = [{{ weight = 1, max_total = 1 }}, {{ weight = 1, max_total = 2 }}]"
    );
    for text in [shop(2.0, 1.5), wide] {
        let log = Log::to_writer(std::io::sink()).unwrap();
        let gate = Gate::builder(Rule::from_toml(text).unwrap()).with_log(log).build();
        let allocations = allocation_counter::measure(|| {
            for _ in 0..100 {
                let urls = ["/browse/1?a=b", "//%62rowse//", "http://shop/browse", "/healthz"];
                drop((gate.admit("browse"), urls.map(|url| gate.admit_path(url))));
            }
        });
        assert_eq!(allocations.count_total, 0);
        assert!(counters(&gate, "browse").refused >= 200);
    }
}
