//! The tuning gate inside an event loop, which sees arrivals and answers only when it wakes.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use qr_gate::{Gate, Tuning};

/// A step lasts 0.1 ms. In one, each of four servers answers with this chance: 125 a second.
const ANSWER: f64 = 0.0125;
const CAPACITY: f64 = 500.0;
const STEPS: u64 = 10_000;

/// The parts of the capacity that are served and refused, over a minute at this load.
///
/// The loop handles one event in a step. Once it has none left, it sleeps for a mean of `sleep` steps.
fn serve(load: f64, sleep: f64) -> [f64; 2] {
    let (clock, read) = crate::clock(0, |steps| Duration::from_micros(100 * steps));
    let rewards = "[[class]]\nname = 'all'\ncompletion_reward = 1\ndeadline = 0.5";
    let gate = Gate::tuning(Tuning::from_toml(rewards).unwrap()).with_clock(read).build();
    let mut dice = crate::Dice(1);
    let (mut present, mut answered, mut waiting) = (VecDeque::new(), Vec::new(), 0);
    let (mut is_awake, mut served, mut refused) = (false, 0.0, 0.0);
    for step in 0..60 * STEPS {
        clock.store(step, Relaxed);
        waiting += u32::from(dice.chance(load * CAPACITY / STEPS as f64));
        if dice.chance(ANSWER * present.len().min(4) as f64) {
            answered.push(present.pop_front().unwrap());
        }
        is_awake = is_awake || dice.chance(1.0 / sleep);
        if !is_awake {
            continue;
        }
        if let Some((arrival, _permit)) = answered.pop() {
            served += f64::from(step - arrival <= STEPS / 2);
        } else if waiting > 0 {
            waiting -= 1;
            match gate.admit("all") {
                Some(permit) => present.push_back((step, permit)),
                None => refused += 1.0,
            }
        } else {
            is_awake = false;
        }
    }
    [served, refused].map(|count| count / (60.0 * CAPACITY))
}

#[test]
fn answers_in_clumps_are_no_reason_to_refuse() {
    for sleep in [1.0, 5.0, 20.0, 50.0] {
        let [_, refused] = serve(0.6, sleep);
        let [served, _] = serve(2.5, sleep);
        assert!(refused < 0.001 * 0.6 && served > 0.95, "{sleep}: {refused} {served}");
    }
}
