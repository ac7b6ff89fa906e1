//! An agent defined outside qrq, run in its environment and scored by its exact gap.

use qr_control::Policy;
use qr_learn::{Agent, Arrival, Error, Random, Training};
use qr_models::{Example, Scenario};

const TRIAL: u64 = 5_000;

/// Tries each limit on the total population in turn, and hands over the one that has earned most.
struct Thresholds {
    earned: Vec<f64>,
    steps: u64,
}

impl Thresholds {
    fn on_trial(&self) -> usize {
        (self.steps / TRIAL) as usize % self.earned.len()
    }
}

impl Agent for Thresholds {
    fn decide(&mut self, arrival: &Arrival<'_>, _random: &mut Random) -> Result<bool, Error> {
        Ok(arrival.counts().iter().sum::<u32>() < self.on_trial() as u32)
    }

    fn reward(&mut self, amount: f64) {
        let limit = self.on_trial();
        self.earned[limit] += amount;
        self.steps += 1;
    }

    fn policy(&self) -> Result<Policy, Error> {
        let best =
            (0..self.earned.len()).max_by(|&a, &b| self.earned[a].total_cmp(&self.earned[b]));
        Ok(Policy::size_based(vec![1.0; best.unwrap_or(0)])?)
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let scenario = Scenario::parse(Example::named("call-centre").ok_or("no such example")?.text())?;
    let training = Training::new(scenario.model(), scenario.rewards(), 200_000)?;
    let run = training.run(&mut Thresholds { earned: vec![0.0; 20], steps: 0 }, 0, 0)?;
    for checkpoint in run.checkpoints.iter().filter(|checkpoint| checkpoint.step >= 10_000) {
        let gap = checkpoint.gap.ok_or("the gap is unknown")?;
        assert!(gap >= 0.0, "no balanced policy beats the best one");
        println!("after {} arrivals: gap {:.2}%", checkpoint.step, 100.0 * gap);
    }
    Ok(())
}
