//! Cycles in the arrival rate are found where they are, and only there.

use std::f64::consts::TAU;

use qr_log::{Period, Records};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use crate::support::read;

/// Monday 1 January 2024, in seconds from 1970.
const START: f64 = 1_704_067_200.0;

/// A Poisson log whose classes have the given rate in each hour.
fn log(classes: &[Vec<f64>], random: &mut Random) -> Records {
    let mut text = String::from("class,arrival,exit\n");
    for (class, rates) in classes.iter().enumerate() {
        for (hour, rate) in rates.iter().enumerate() {
            let mut time = 0.0;
            while let ..1.0 = {
                time -= (1.0 - random.random::<f64>()).ln() / rate;
                time
            } {
                text += &format!("{class},{},\n", (START + 3_600.0 * (hour as f64 + time)) as u64);
            }
        }
    }
    read(text, "time_unit=hour")
}

fn hourly(days: usize, rate: impl FnMut(f64) -> f64) -> Vec<f64> {
    (0..24 * days).map(|hour| hour as f64).map(rate).collect()
}

fn periods(records: &Records) -> Vec<Period> {
    records.cycles().iter().map(|cycle| cycle.period()).collect()
}

#[test]
fn daily_and_weekly_cycles_are_told_apart() {
    let random = &mut Random::seed_from_u64(1);
    let office = log(
        &[hourly(3, |hour| if (9.0..17.0).contains(&(hour % 24.0)) { 60.0 } else { 0.0 })],
        random,
    );
    assert_eq!(periods(&office), [Period::Day]);
    let [low, high] = office.cycles()[0].rates();
    assert!(low == 0.0 && (60.0..80.0).contains(&high));

    let weekdays =
        log(&[hourly(21, |hour| if hour % 168.0 < 120.0 { 20.0 } else { 10.0 })], random);
    assert_eq!(periods(&weekdays), [Period::Week]);
    let rates = weekdays.weekday_rates(None).unwrap();
    assert!((rates[0].unwrap() - 20.0).abs() < 2.0 && (rates[6].unwrap() - 10.0).abs() < 1.5);
}

#[test]
fn a_daily_cycle_is_found_though_weekends_have_another_shape() {
    let rate = |hour: f64| match ((hour / 24.0) as usize % 7, hour % 24.0) {
        (0..5, 7.0..) | (5, 7.0..14.0) | (6, 20.0..) => 40.0,
        _ => 0.0,
    };
    let cycles = log(&[hourly(28, rate)], &mut Random::seed_from_u64(4));
    assert_eq!(periods(&cycles), [Period::Day, Period::Week]);
}

#[test]
fn cycles_that_cancel_in_the_total_are_found_in_a_class() {
    let wave = |sign: f64| hourly(7, |hour| 20.0 + sign * 10.0 * (TAU * hour / 24.0).sin());
    let cycles = log(&[wave(1.0), wave(-1.0)], &mut Random::seed_from_u64(2)).cycles();
    assert!(cycles.len() == 1 && cycles[0].class().is_some());
}

#[test]
fn trends_steps_bursts_and_slow_swings_are_no_cycles() {
    let random = &mut Random::seed_from_u64(3);
    let mut alarms = 0;
    for days in [2, 3, 7, 14, 16, 21].repeat(4) {
        let (end, mut level) = (24.0 * days as f64, 0.0);
        let shapes = [
            hourly(days, |_| 10.0),
            hourly(days, |hour| 1.0 + 30.0 * hour / end),
            hourly(days, |hour| if hour < end / 2.0 { 3.0 } else { 30.0 }),
            hourly(days, |_| if random.random_bool(0.1) { 80.0 } else { 4.0 }),
            hourly(days, |_| {
                level = 0.9 * level + random.random_range(-0.5..0.5);
                10.0 * f64::exp(level)
            }),
        ];
        alarms += shapes
            .into_iter()
            .filter(|shape| !log(std::slice::from_ref(shape), random).cycles().is_empty())
            .count();
    }
    // At a level of 0.001, two alarms in 120 logs have a chance under 1%.
    assert!(alarms <= 1, "{alarms}");
}
