//! The Rust of the release's README and manual, word for word.

#[test]
#[rustfmt::skip]
fn readme() -> Result<(), Box<dyn std::error::Error>> {
    use qr_core::Rewards;
    use qr_models::ProcessorSharing;

    fn main() -> Result<(), Box<dyn std::error::Error>> {
        // Two classes share one server, and together overload it.
        let queue = ProcessorSharing::new([0.5, 0.7], [1.0, 1.0], 1)?;
        let rewards =
            Rewards::default().with_admission_rewards([3.0, 12.0]).with_holding_costs([1.0, 1.0]);

        let best = qr_control::best_balanced(&queue, &rewards)?;
        println!("gain in {}", best.gain_bounds);
        println!("{}", best.policy.describe(&["free", "paid"]).join("\n"));
        assert_eq!(best.policy.admission_probability(&[0, 2], 1), 1.0);
        Ok(())
    }
    main()
}

#[test]
#[rustfmt::skip]
fn tutorial() -> Result<(), Box<dyn std::error::Error>> {
    use qr_control::Policy;

    // The contents of policy.toml.
    let file = r#"
        kind = "mask"
        classes = ["sales", "support"]
        maximal = [[inf, 6]]
    "#;
    let policy = Policy::from_toml(file, &["sales", "support"])?;

    // Eight sales calls and six support calls are in the system, and a support call arrives.
    let probability = policy.admission_probability(&[8, 6], 1);
    assert_eq!(probability, 0.0);
    Ok::<(), Box<dyn std::error::Error>>(())
}

#[test]
#[rustfmt::skip]
fn a_model_of_ones_own() -> Result<(), Box<dyn std::error::Error>> {
    use qr_core::{
        Capacity, Chain, Change, Event, FerrersSet, Measure, ProductForm, QueueingSystem, RateFunction,
        Rewards, Transition,
    };

    struct Turbo;

    fn speed(counts: &[u32]) -> f64 {
        f64::from(counts[0] + counts[1]).sqrt().min(3.0)
    }

    impl QueueingSystem for Turbo {
        fn arrival_rates(&self) -> &[f64] {
            &[1.5, 1.0]
        }
        fn empty(&self) -> Vec<u32> {
            vec![0, 0]
        }
        fn count(&self, state: &[u32], counts: &mut [u32]) {
            counts.copy_from_slice(state);
        }
        fn transitions(&self, x: &[u32], out: &mut Vec<Transition>) {
            for (class, &rate) in self.arrival_rates().iter().enumerate() {
                out.push(Transition::new(Event::Arrival(class), rate, Change::Increment(class)));
                if x[class] > 0 {
                    let share = speed(x) * f64::from(x[class]) / f64::from(x[0] + x[1]);
                    out.push(Transition::new(Event::Completion(class), share, Change::Decrement(class)));
                }
            }
        }
    }

    // Optional: the weights satisfy w(x) speed(x) = Σ load_i w(x − e_i).
    impl RateFunction for Turbo {
        fn loads(&self) -> &[f64] {
            self.arrival_rates()
        }
        fn service_rate(&self, counts: &[u32]) -> f64 {
            speed(counts)
        }
    }

    impl ProductForm for Turbo {
        fn rate_function(&self) -> Option<&dyn RateFunction> {
            Some(self)
        }
    }

    // Check the claim on a small piece of the chain, and the shortcut against the dynamics.
    let small = Capacity::default().with_max_total(5).apply(Turbo)?;
    qr_core::check_quasi_reversibility(&Chain::new(&small)?)?;
    let space = FerrersSet::new(2, |x| small.contains(x))?;
    let (fast, plain) = (Turbo.measure(&space)?, Measure::from_dynamics(&space, &Turbo)?);
    for (fast, plain) in fast.weights().iter().zip(plain.weights()) {
        assert!((fast.over(*plain) - 1.0).abs() < 1e-12);
    }

    let rewards = Rewards::default().with_completion_rewards([2.0, 5.0]).with_holding_costs([1.0; 2]);
    assert!(qr_control::best_balanced(&Turbo, &rewards)?.gain_bounds.upper.is_finite());
    Ok::<(), Box<dyn std::error::Error>>(())
}

#[test]
#[rustfmt::skip]
fn an_agent_of_ones_own() -> Result<(), Box<dyn std::error::Error>> {
    use qr_control::Policy;
    use qr_learn::{Agent, Arrival, Error, Random, Training};
    use qr_models::{Example, Scenario};

    /// Learns nothing: admits while fewer than 13 are present.
    struct Threshold;

    impl Agent for Threshold {
        fn decide(&mut self, arrival: &Arrival<'_>, _: &mut Random) -> Result<bool, Error> {
            Ok(arrival.counts().iter().sum::<u32>() < 13)
        }
        fn policy(&self) -> Result<Policy, Error> {
            Ok(Policy::size_based([1.0; 13])?)
        }
    }

    let scenario = Scenario::parse(Example::named("call-centre").ok_or("no such example")?.text())?;
    let training = Training::new(scenario.model(), scenario.rewards(), 10_000)?;
    let run = training.run(&mut Threshold, 0, 0)?;
    assert!(run.checkpoints.last().and_then(|last| last.gap).is_some_and(|gap| gap > 0.0));
    Ok::<(), Box<dyn std::error::Error>>(())
}
