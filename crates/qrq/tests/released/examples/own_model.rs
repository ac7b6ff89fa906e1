//! A model defined outside qrq, which is then checked, solved, simulated and learned on.

use qr_core::{Capacity, Chain, Change, Event, ProductForm, QueueingSystem, Rewards, Transition};
use qr_learn::{AgentKind, Settings, Simulation, Training};

/// One server that always works on the newest customer. The microstate is the stack of classes.
struct Stack {
    arrival_rates: [f64; 2],
    service_rates: [f64; 2],
}

impl QueueingSystem for Stack {
    fn arrival_rates(&self) -> &[f64] {
        &self.arrival_rates
    }

    fn empty(&self) -> Vec<u32> {
        Vec::new()
    }

    fn count(&self, stack: &[u32], counts: &mut [u32]) {
        stack.iter().for_each(|&class| counts[class as usize] += 1);
    }

    fn transitions(&self, stack: &[u32], out: &mut Vec<Transition>) {
        for (class, &rate) in self.arrival_rates.iter().enumerate() {
            out.push(Transition::new(Event::Arrival(class), rate, Change::Push(class as u32)));
        }
        if let Some(top) = stack.last().map(|&class| class as usize) {
            out.push(Transition::new(
                Event::Completion(top),
                self.service_rates[top],
                Change::Remove(stack.len() - 1),
            ));
        }
    }
}

impl ProductForm for Stack {}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let model = Capacity::default()
        .with_max_total(8)
        .apply(Stack { arrival_rates: [0.6, 0.5], service_rates: [1.0, 2.0] })?;
    let rewards =
        Rewards::default().with_completion_rewards([4.0, 6.0]).with_holding_costs([1.0, 1.0]);
    qr_core::check_quasi_reversibility(&Chain::new(&model)?)?;

    let best = qr_control::best_balanced(&model, &rewards)?;
    println!(
        "gain {:.4}: {}",
        best.metrics.gain,
        best.policy.describe(&["slow", "fast"]).join("; ")
    );

    let estimate = Simulation::new(100_000).run(&model, &rewards, &best.policy)?;
    println!("simulated {:.4} ± {:.4}", estimate.metrics.gain, estimate.half_width.gain);
    assert!((estimate.metrics.gain - best.metrics.gain).abs() < 3.0 * estimate.half_width.gain);

    let training = Training::new(&model, &rewards, 50_000)?;
    let learned = AgentKind::PlugIn.train(&training, &Settings::default(), 0, 0)?.policy;
    println!("the learned policy falls short by {:?}", training.gap(&learned));
    Ok(())
}
