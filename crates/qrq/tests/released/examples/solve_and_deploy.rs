//! Finds a policy, writes it down, and applies it as a running service would.

use qr_control::{Policy, best_balanced};
use qr_core::Rewards;
use qr_models::Redundancy;

const CLASSES: [&str; 3] = ["a", "b", "c"];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let servers = [vec![0, 1], vec![1, 2], vec![2]];
    let cluster = Redundancy::new_with_abandonment([0.5; 3], [0.5; 3], &servers, [0.1, 0.2, 0.5])?;
    let best =
        best_balanced(&cluster, &Rewards::default().with_completion_rewards([1.0, 2.0, 16.0]))?;
    println!("gain in {}\n{}", best.gain_bounds, best.policy.describe(&CLASSES).join("\n"));
    let file = best.policy.to_toml(&CLASSES)?;

    // The service loads the file once, and shares the policy among its threads.
    let policy = Policy::from_toml(file, &CLASSES)?;
    std::thread::scope(|scope| {
        for (present, expected) in [([3, 0, 1], true), ([4, 0, 1], false)] {
            let policy = &policy;
            scope.spawn(move || {
                // A randomised policy needs a uniform draw in place of 0.5.
                let admit = 0.5 < policy.admission_probability(&present, 1);
                assert_eq!(admit, expected);
                println!("with {present:?} present, admit b: {admit}");
            });
        }
    });
    Ok(())
}
