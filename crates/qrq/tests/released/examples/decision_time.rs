//! Times one admission decision under policies of several kinds. Run it with `--release`.

use std::hint::black_box;
use std::time::Instant;

use qr_control::{Policy, best_balanced};
use qr_learn::{AgentKind, Settings, Training};
use qr_models::Scenario;

const DECISIONS: u32 = 10_000_000;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [link, cluster] =
        [include_str!("../cases/bench-multirate.toml"), include_str!("../cases/adversarial.toml")]
            .map(Scenario::parse);
    let (link, cluster) = (link?, cluster?);
    let training = Training::new(cluster.model(), cluster.rewards(), 1_000_000)?;
    let mut policies: Vec<(Policy, u32)> = vec![
        (best_balanced(link.model(), link.rewards())?.policy, 64),
        (best_balanced(cluster.model(), cluster.rewards())?.policy, 4),
    ];
    for agent in [AgentKind::SageStatic, AgentKind::SageSemiStatic, AgentKind::SageDynamic] {
        policies.push((agent.train(&training, &Settings::default(), 0, 0)?.policy, 4));
    }
    for (policy, side) in policies {
        let start = Instant::now();
        for k in (0..DECISIONS).map(|k| k.wrapping_mul(0x9e37_79b9)) {
            black_box(policy.admission_probability(
                &[8, 16, 24].map(|shift| (k >> shift) % side),
                k as usize % 3,
            ));
        }
        println!(
            "{:12} counts below {side:2}: {:.0} ns",
            policy.kind_name(),
            1e9 * start.elapsed().as_secs_f64() / f64::from(DECISIONS)
        );
    }
    Ok(())
}
