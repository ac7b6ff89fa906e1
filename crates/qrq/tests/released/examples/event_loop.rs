//! The plug-in agent inside someone else's event loop. Here that loop is a bank of ten lines.

use qr_core::Rewards;
use qr_learn::{Agent, Arrival, Observation, PlugIn, Random, Settings};

const LINES: usize = 10;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let rewards = Rewards::default().with_admission_rewards([1.0, 20.0]);
    let mut agent = PlugIn::new(2, rewards, &Settings::default())?;
    let mut random = Random::new(0, 0);
    let (mut now, mut counts) = (0.0, [0, 0]);
    // The end and the class of each call in progress, the first to end last.
    let mut calls: Vec<(f64, usize)> = Vec::new();
    for _ in 0..50_000 {
        now += random.exponential() / 14.0;
        while let Some((end, class)) = calls.pop_if(|&mut (end, _)| end <= now) {
            counts[class] -= 1;
            agent.observe(end, Observation::Completed(class));
        }
        let class = usize::from(random.uniform() < 0.5);
        if agent.decide(&Arrival::new(class, &counts), &mut random)? && calls.len() < LINES {
            counts[class] += 1;
            calls.push((now + random.exponential(), class));
            calls.sort_by(|a, b| b.0.total_cmp(&a.0));
            agent.observe(now, Observation::Admitted(class));
        } else {
            agent.observe(now, Observation::Rejected(class));
        }
        // SAGE, actor-critic and Q-learning take `agent.reward(amount)` here, in place of `observe`.
    }
    let policy = agent.policy()?;
    println!("{}", policy.describe(&["cheap", "dear"]).join("\n"));
    assert_eq!(policy.admission_probability(&[3, 3], 0), 0.0);
    Ok(())
}
