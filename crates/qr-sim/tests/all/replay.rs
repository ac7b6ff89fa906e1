//! Replays and calibrations of logs whose system is known.

use std::fmt::Write;

use qr_control::Policy;
use qr_core::{Capacity, Facility, Law, Period, Resource, Rewards};
use qr_log::infer::{Patience, Repeat, Timeline};
use qr_log::{LogFormat, Outcome, Records};
use qr_sim::replay::{Calibration, Change, History, Measured, Replay};
use qr_sim::{Random, Rule, Simulation, Study};

use crate::{exponential, steady};

fn read(text: &str) -> Records {
    Records::read(std::io::Cursor::new(text), &LogFormat::default()).unwrap()
}

/// The log of a facility, with times to so many `digits`.
fn logged(facility: &Facility, policy: &Policy, steps: u64, seed: u64, digits: usize) -> Records {
    let rewards = Rewards::default();
    let study = Study::of_facility(facility, &rewards);
    let mut text =
        format!("class,arrival,exit,outcome{}\n", if study.has_waits() { ",wait" } else { "" });
    let cell = |time: Option<f64>| time.map(|time| format!("{time:.digits$}")).unwrap_or_default();
    let write = |row: qr_log::Row, wait: Option<f64>| {
        let (arrival, exit) = (cell(Some(row.arrival())), cell(row.exit()));
        // The start is rounded, and not the wait, so that it never passes the exit.
        let start = wait.map(|wait| cell(Some(row.arrival() + wait)).parse::<f64>().unwrap());
        let wait = cell(start.map(|start| start - arrival.parse::<f64>().unwrap()));
        let wait = if study.has_waits() { format!(",{wait}") } else { String::new() };
        writeln!(text, "c{},{arrival},{exit},{}{wait}", row.class(), row.outcome().word()).is_ok()
    };
    Simulation::new(steps).with_seed(seed).trace(&study, policy, write).unwrap();
    read(&text)
}

fn log(facility: &Facility, steps: u64, seed: u64) -> Records {
    logged(facility, &Policy::admit_all(), steps, seed, 12)
}

fn calibrated(records: &Records) -> Calibration {
    Calibration::new(records, &Timeline::new(records, None, None).unwrap(), None).unwrap()
}

fn holds(measured: Measured, truth: f64) -> bool {
    (measured.interval.lower..=measured.interval.upper).contains(&truth)
}

/// Five servers at a load of 1.2, with impatient customers.
fn centre() -> Facility {
    let classes =
        [(2.0, Law::Lognormal { mean: 1.0, cv: 1.2 }), (2.0, Law::Gamma { mean: 2.0, cv: 0.5 })];
    let mut centre = steady(Resource::Servers, 5.0, &classes);
    centre.classes[0].patience = Some(exponential(3.0));
    centre.classes[1].patience = Some(exponential(1.5));
    centre
}

#[test]
fn a_replay_returns_the_waits_of_lindleys_recursion_with_any_staffing() {
    let mut random = Random::new(1, 0);
    let mut clock = 0.0;
    let mut next = || {
        clock += random.exponential();
        (clock, 5.0 * random.uniform())
    };
    let customers: Vec<(f64, f64)> = (0..3_000).map(|_| next()).collect();
    let waits = |servers: usize| {
        let mut free = vec![0.0f64; servers];
        let wait = |&(arrival, service): &(f64, f64)| {
            free.sort_by(f64::total_cmp);
            let start = free[0].max(arrival);
            free[0] = start + service;
            start - arrival
        };
        customers.iter().map(wait).collect::<Vec<_>>()
    };
    let rows = customers
        .iter()
        .zip(waits(3))
        .map(|((at, service), wait)| format!("{at},{wait},{service}\n"));
    let records = read(&rows.fold("arrival,wait,service\n".to_owned(), |text, row| text + &row));
    let (timeline, rewards) = (Timeline::new(&records, None, None).unwrap(), Rewards::default());
    let history = History::new(&records, &timeline, &rewards);
    let (given, inferred) =
        (Replay::with_servers(history, 3.0).unwrap(), Replay::new(history).unwrap());
    for (replay, added) in [(&given, 0), (&given, 2), (&inferred, 0), (&inferred, 1)] {
        let trace = replay.trace(&Change::default().with_added_servers(added as f64)).unwrap();
        assert!(
            trace
                .iter()
                .zip(waits(3 + added))
                .all(|(row, wait)| (row.1.unwrap() - wait).abs() < 1e-9)
        );
    }
}

#[test]
fn patience_is_the_product_limit_of_a_table_worked_by_hand() {
    // Of 100 who wait, 20 abandon at 1; 30 are served at 2; 25 of the other 50 abandon at 3.
    let groups =
        [(20, "abandoned", 1), (30, "completed", 2), (25, "abandoned", 3), (25, "completed", 4)];
    let rows = groups.iter().flat_map(|&(count, outcome, wait)| {
        (0..count).map(move |k| {
            format!("{k},{},{outcome},{wait}\n", k + wait + i32::from(outcome == "completed"))
        })
    });
    let records =
        read(&rows.fold("arrival,exit,outcome,wait\n".to_owned(), |text, row| text + &row));
    let patience = &Patience::of_classes(&records, &Default::default())[0];
    // So the survival function is 0.8 from 1, and 0.4 from 3.
    assert_eq!(
        [0.19, 0.21, 0.59].map(|probability| patience.beyond(0.0, probability)),
        [1.0, 3.0, 3.0]
    );
    assert!(patience.beyond(0.0, 0.61) > 3.0);
    assert!(patience.beyond(2.0, 0.49) == 3.0 && patience.beyond(2.0, 0.51) > 3.0);
    assert!(patience.beyond(4.0, 0.01) > 4.0);
}

#[test]
fn intervals_cover_the_rates_and_means_and_the_servers_are_exact() {
    let (centre, mut held) = (centre(), [0; 3]);
    for seed in 0..100 {
        // Half of the logs are stamped to a hundredth of a service.
        let fitted = calibrated(&logged(
            &centre,
            &Policy::admit_all(),
            2_000,
            seed,
            [12, 2][seed as usize % 2],
        ));
        assert!(fitted.is_steady && fitted.servers.value == 5.0, "{seed}: {:?}", fitted.servers);
        assert!(fitted.facility.classes.iter().all(|class| class.priority == 0));
        for (class, truth) in fitted.classes.iter().zip(&centre.classes) {
            let patience = truth.patience.as_ref().unwrap().mean();
            held[0] += u32::from(holds(class.arrival_rate, 2.0));
            held[1] += u32::from(holds(class.mean_service.unwrap(), truth.service.mean()));
            held[2] += u32::from(class.mean_patience.is_some_and(|mean| holds(mean, patience)));
        }
    }
    // Three standard deviations below 95% of 200.
    assert!(held.iter().all(|&count| count >= 181), "{held:?}");
}

#[test]
fn each_law_is_told_from_the_others() {
    let humps = Law::Empirical { quantiles: vec![0.1, 0.2, 0.3, 2.0, 2.1] };
    let laws = [
        exponential(1.0),
        Law::Constant { mean: 1.0 },
        Law::Lognormal { mean: 1.0, cv: 1.5 },
        Law::Gamma { mean: 1.0, cv: 0.6 },
        humps,
    ];
    let mut facility = steady(Resource::Servers, 4.0, &laws.clone().map(|law| (1.0, law)));
    let patient = [
        exponential(2.0),
        Law::Constant { mean: 1.0 },
        Law::Empirical { quantiles: vec![0.0, 0.2, 1.5, 2.0] },
    ];
    facility
        .classes
        .iter_mut()
        .zip(&patient)
        .for_each(|(class, law)| class.patience = Some(law.clone()));
    let fitted = calibrated(&log(&facility, 30_000, 0)).facility;
    let is_like = |found: &Law, truth: &Law| {
        std::mem::discriminant(found) == std::mem::discriminant(truth)
            && (found.mean() / truth.mean() - 1.0).abs() < 0.08
    };
    for (found, truth) in fitted.classes.iter().zip(&facility.classes) {
        assert!(is_like(&found.service, &truth.service), "{found:?}");
        let both = found.patience.as_ref().zip(truth.patience.as_ref());
        assert!(
            both.map_or(found.patience == truth.patience, |(found, truth)| is_like(found, truth)),
            "{found:?}"
        );
    }
}

#[test]
fn priorities_shifts_and_the_day_are_read_from_plain_numbers() {
    let mut facility = steady(Resource::Servers, 1.0, &vec![(1.0, exponential(2.0)); 4]);
    for (class, priority) in facility.classes.iter_mut().zip([1, 0, 2, 1]) {
        (class.priority, class.patience) = (priority, Some(exponential(5.0)));
    }
    facility.periods = vec![Period::new(480.0, 1.0, [0.1; 4]), Period::new(960.0, 4.0, [0.5; 4])];
    let records = log(&facility, 30_000, 0);
    let timeline = Timeline::new(&records, None, None).unwrap();
    assert_eq!((timeline.repeat(), timeline.periods().len()), (Repeat::Day, 48));
    let fitted = Calibration::new(&records, &timeline, None).unwrap();
    assert!(
        !fitted.is_steady
            && fitted.facility.classes.iter().map(|class| class.priority).eq([1, 0, 2, 1])
    );
    for (k, period) in fitted.periods.iter().enumerate() {
        assert_eq!(period.servers.value, if k < 16 { 1.0 } else { 4.0 }, "{k}");
    }
}

#[test]
fn stays_alone_give_shared_servers_and_their_work() {
    let facility = steady(
        Resource::SharedServers,
        3.0,
        &[(1.0, exponential(1.5)), (2.0, Law::Constant { mean: 0.5 })],
    );
    let fitted = calibrated(&log(&facility, 20_000, 0));
    assert_eq!((&fitted.facility.resource, fitted.servers.value), (&Resource::SharedServers, 3.0));
    assert!(
        matches!(fitted.facility.classes[1].service, Law::Constant { mean } if (mean - 0.5).abs() < 1e-6)
    );
    assert!((fitted.facility.classes[0].service.mean() - 1.5).abs() < 0.06);
}

#[test]
fn the_rule_behind_rejections_is_found_or_said_to_be_unknown() {
    let policies = [
        (Policy::caps(&[None, None], Some(7)).unwrap(), true),
        (Policy::caps(&[None, Some(3)], None).unwrap(), true),
        (Policy::reservation(&[f64::INFINITY, 5.0]).unwrap(), true),
        (Policy::static_probabilities([1.0, 0.7]).unwrap(), false),
    ];
    for (policy, is_known) in policies {
        let records = logged(&centre(), &policy, 5_000, 0, 12);
        let (timeline, rewards) =
            (Timeline::new(&records, None, None).unwrap(), Rewards::default());
        let replay = Replay::new(History::new(&records, &timeline, &rewards)).unwrap();
        assert_eq!(replay.knows_own_policy(), is_known);
        if is_known {
            assert_eq!(replay.own_policy().describe(&["a", "b"]), policy.describe(&["a", "b"]));
        }
        let trace = replay.trace(&Change::default()).unwrap();
        let is_rejected = |row: &qr_log::Row| row.outcome() == Outcome::Rejected;
        let differ = trace
            .iter()
            .zip(records.rows())
            .filter(|(new, old)| is_rejected(&new.0) != is_rejected(old));
        // Only those still present at the end have a service that is drawn.
        assert!(differ.count() <= 10);
    }
    let mut capped = centre();
    capped.capacity = Capacity::default().with_max_total(8);
    assert_eq!(calibrated(&log(&capped, 5_000, 0)).facility.capacity, capped.capacity);
}

#[test]
fn a_replay_under_a_change_agrees_with_the_changed_system() {
    let rewards = Rewards::default()
        .with_completion_rewards([5.0, 1.0])
        .with_holding_costs([1.0, 1.0])
        .with_state_rate(&[2, 2], 3.0);
    let (centre, policy) = (centre(), Policy::reservation(&[f64::INFINITY, 6.0]).unwrap());
    let records = logged(&centre, &Policy::caps(&[None, None], Some(8)).unwrap(), 60_000, 0, 12);
    let timeline = Timeline::new(&records, None, None).unwrap();
    let replay = Replay::new(History::new(&records, &timeline, &rewards)).unwrap().with_draws(4);
    let rerun =
        replay.run(&Change::default().with_policy(&policy).with_added_servers(-1.0)).unwrap();
    assert!((rerun.baseline.unwrap().metrics.gain - rerun.observed.metrics.gain).abs() < 1e-3);

    let mut smaller = centre;
    smaller.periods[0].servers = 4.0;
    let truth =
        Simulation::new(60_000).estimate(&Study::of_facility(&smaller, &rewards), &policy).unwrap();
    // The log is as long as one of the ten runs, so it strays the root of 11 times as far as their mean.
    let near = |found: f64, truth: f64, half_width: f64| {
        (found - truth).abs() < 1.5 * 11f64.sqrt() * half_width
    };
    let (found, widths) = (rerun.replayed.overall, truth.overall_half_width);
    assert!(near(rerun.replayed.metrics.gain, truth.metrics.gain, truth.half_width.gain));
    assert!(near(found.abandonment, truth.overall.abandonment, widths.abandonment));
    assert!(near(
        found.mean_wait.unwrap(),
        truth.overall.mean_wait.unwrap(),
        widths.mean_wait.unwrap()
    ));
}

#[test]
fn a_rule_is_shown_to_pay_only_where_one_does() {
    let tuned = |facility: &Facility, rewards: &Rewards, rule, seed| {
        let records = log(facility, 3_000, seed);
        let timeline = Timeline::new(&records, None, None).unwrap();
        let replay = Replay::new(History::new(&records, &timeline, rewards)).unwrap();
        replay.with_draws(10).tune(rule, &Change::default()).unwrap().improvement.unwrap()
    };
    let unequal =
        Rewards::default().with_completion_rewards([20.0, 1.0]).with_abandonment_costs([20.0, 2.0]);
    for rule in [Rule::Caps, Rule::Reservation] {
        assert!(tuned(&centre(), &unequal, rule, 0).lower > 0.0);
    }
    // Where all are alike and only completions count, turning anyone away can only idle a server.
    let mut alike = steady(Resource::Servers, 4.0, &vec![(2.0, exponential(1.0)); 2]);
    alike.classes.iter_mut().for_each(|class| class.patience = Some(exponential(2.0)));
    let equal = Rewards::default().with_completion_rewards([1.0, 1.0]);
    let false_alarms =
        (0..6).filter(|&seed| tuned(&alike, &equal, Rule::Reservation, seed).lower > 0.0);
    assert_eq!(false_alarms.count(), 0);
}

#[test]
fn a_delay_that_everyone_has_is_not_taken_for_a_queue() {
    let records = log(&steady(Resource::Servers, 8.0, &[(5.0, exponential(1.0))]), 10_000, 0);
    let rows = records.rows().iter().enumerate().filter(|(_, row)| row.exit().is_some());
    let rows = rows.map(|(k, row)| {
        format!("{},{},{}\n", row.arrival(), row.end() + 0.02, records.wait(k).unwrap() + 0.02)
    });
    let fitted =
        calibrated(&read(&rows.fold("arrival,exit,wait\n".to_owned(), |text, row| text + &row)));
    assert!(fitted.servers.value == 8.0 && (fitted.delay - 0.02).abs() < 1e-9, "{fitted:?}");
}

#[test]
fn a_schedulers_delay_tells_no_number_of_servers() {
    let mut random = Random::new(0, 0);
    let records = log(&steady(Resource::Servers, 1_000.0, &[(0.3, exponential(100.0))]), 5_000, 0);
    let rows = records.rows().iter().filter(|row| row.exit().is_some()).map(|row| {
        let wait = (random.uniform() - 0.4).max(0.0);
        format!("{},{},{wait}\n", row.arrival(), row.end() + wait)
    });
    let fitted =
        calibrated(&read(&rows.fold("arrival,exit,wait\n".to_owned(), |text, row| text + &row)));
    assert!(holds(fitted.servers, 1_000.0) && (fitted.delay - 0.3).abs() < 0.03, "{fitted:?}");
}

#[test]
fn rounded_stamps_hide_no_capacity_and_make_none() {
    let mut shared = steady(Resource::SharedServers, 4.0, &[(150.0, exponential(0.06))]);
    let at_random = logged(&shared, &Policy::static_probabilities([0.42]).unwrap(), 8_000, 0, 3);
    assert!(calibrated(&at_random).has_policy);
    shared.capacity = Capacity::default().with_max_total(40);
    let capped = logged(&shared, &Policy::admit_all(), 8_000, 0, 3);
    assert_eq!(calibrated(&capped).facility.capacity, shared.capacity);
}

#[test]
fn only_a_staffing_in_doubt_is_scaled_to_match_the_log() {
    let matched = |servers: [f64; 2]| {
        let mut centre = centre();
        centre.periods = servers.map(|servers| Period::new(100.0, servers, [2.0, 2.0])).into();
        let (records, rewards) = (log(&centre, 20_000, 0), Rewards::default());
        // This cycle is too short to see the two shifts apart.
        let timeline = Timeline::new(&records, Some(50.0), Some(Repeat::Every(100.0))).unwrap();
        let observed = History::new(&records, &timeline, &rewards).observed().unwrap();
        let mut fitted = Calibration::new(&records, &timeline, None).unwrap();
        let scaling = fitted.match_congestion(&observed, 0).unwrap();
        let study = Study::of_facility(&fitted.facility, &rewards);
        let model = Simulation::new(20_000).with_seed(1).estimate(&study, &Policy::admit_all());
        (scaling, model.unwrap().overall.abandonment - observed.overall.abandonment)
    };
    assert_eq!(matched([5.0, 5.0]).0, None);
    let (scaling, error) = matched([4.0, 8.0]);
    assert!(
        scaling.is_some_and(|scaling| scaling.fits_abandonment) && error.abs() < 0.01,
        "{error}"
    );
}
