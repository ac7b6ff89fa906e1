//! The examples that this release added to its API documentation and manual, word for word.

#[test]
#[rustfmt::skip]
fn qr_control_balanced_best() -> Result<(), Box<dyn std::error::Error>> {
    use qr_core::Rewards;

    // At load 1 with no holding cost, a longer queue is always better, so no policy is best.
    let queue = qr_models::ProcessorSharing::new([0.5; 3], [1.5; 3], 1)?;
    let rewards = Rewards::default().with_completion_rewards([1.0; 3]);
    let found = qr_control::best_balanced_or_bounded(&queue, &rewards)?;
    assert!(!found.proved && found.solution.metrics.gain > 1.48);
    assert!(found.solution.gain_bounds.contains(1.5));
    Ok::<(), Box<dyn std::error::Error>>(())
}

#[test]
#[rustfmt::skip]
fn qr_control_delay() -> Result<(), Box<dyn std::error::Error>> {
    use qr_control::Policy;
    use qr_control::delay::{Request, evaluate};
    use qr_core::{Promise, Rewards};

    // Ten calls in three minutes, of three minutes each, for 14 agents.
    let centre = qr_models::MultiServer::new([10.0 / 3.0], 14, 1.0 / 3.0)?;
    let mut promise = Promise::default();
    promise.target_wait = Some(20.0 / 60.0);

    let request = Request::new(&[promise]);
    let (_, delays) = evaluate(&centre, &Rewards::default(), &Policy::admit_all(), &request)?;
    assert!((delays.classes[0].service_level.unwrap() - 0.88835).abs() < 1e-5);
    Ok::<(), Box<dyn std::error::Error>>(())
}

#[test]
#[rustfmt::skip]
fn qr_control_policy_reservation() -> Result<(), qr_control::Error> {
    let policy = qr_control::Policy::reservation(&[f64::INFINITY, 11.5])?;
    assert_eq!(policy.admission_probability(&[8, 3], 0), 1.0);
    assert_eq!(policy.admission_probability(&[8, 3], 1), 0.5);
    Ok::<(), qr_control::Error>(())
}

#[test]
#[rustfmt::skip]
fn qr_control_pool() -> Result<(), Box<dyn std::error::Error>> {
    use qr_core::Rewards;
    use qr_models::MultiServer;

    let centre = MultiServer::new([210.0, 210.0], 2000, 0.2)?.with_abandonment(0.25)?;
    let rewards = Rewards::default().with_completion_rewards([40.0, 8.0]);
    let best = qr_control::pool::best_by_level(&centre, &rewards, &[])?;
    let below = best.solution.policy.thresholds().unwrap();
    // The cheap class is turned away once a few wait.
    assert!(best.proved);
    assert_eq!(below, [f64::INFINITY, 2003.0]);
    Ok::<(), Box<dyn std::error::Error>>(())
}

#[test]
#[rustfmt::skip]
fn qr_control_usage() -> Result<(), Box<dyn std::error::Error>> {
    use qr_control::{Policy, evaluate, mean_usage};

    let (queue, policy) = (qr_models::MultiServer::new([3.0], 4, 1.0)?, Policy::admit_all());
    let metrics = evaluate(&queue, &Default::default(), &policy)?.metrics;
    let utilization = mean_usage(&queue, &policy, &metrics)?[0].utilization;
    assert!((utilization.unwrap() - 0.75).abs() < 1e-12);
    Ok::<(), Box<dyn std::error::Error>>(())
}

#[test]
#[rustfmt::skip]
fn qr_input_table_reader() -> Result<(), qr_input::InputError> {
    use qr_input::table::{TableFormat, TableReader};

    let file = std::io::Cursor::new("Calls in March\nHour;Sales\n9:00;12\n");
    let mut table = TableReader::open(file, &TableFormat::default(), &["sales"])?;
    assert_eq!(table.column("sales")?, Some(1));
    assert!(table.advance()?);
    assert_eq!((table.line(), table.cell(1)), (3, "12"));
    Ok::<(), qr_input::InputError>(())
}

#[test]
#[rustfmt::skip]
fn qr_input_table_small() -> Result<(), qr_input::InputError> {
    use qr_input::table::{SmallTable, TableFormat};

    let file = std::io::Cursor::new("Hour;Sales\n9:00;1.200\n9:30;12,5\n");
    let table = SmallTable::read(file, &TableFormat::default(), &["sales"])?;
    assert_eq!(table.rows()[1].cell(0), "9:30");
    assert_eq!(table.numbers(&[1], None)?, [[1200.0], [12.5]]);
    Ok::<(), qr_input::InputError>(())
}

#[test]
#[rustfmt::skip]
fn qr_input_wording() {
    use qr_input::Wording;

    let mend = "give {date_order=day-first} for `{a}`";
    assert_eq!(Wording::Flags.apply(mend), "give --date-order day-first for `{a}`");
    assert_eq!(Wording::Keywords.apply(mend), "give date_order=\"day-first\" for `{a}`");
}

#[test]
#[rustfmt::skip]
fn qr_log_lib() -> Result<(), qr_input::InputError> {
    use qr_log::{Column, LogFormat, Records};

    let log = "Queue;Arrival;Wait;Talk\nSales;2024-03-04 09:00;0:00:10;0:03:00\n";
    let format = LogFormat::default()
        .with_column(Column::Class, "Queue")
        .with_column(Column::Service, "Talk");
    let records = Records::read(std::io::Cursor::new(log), &format)?;
    assert_eq!(records.class_names(), ["Sales"]);
    assert_eq!(records.summary().mean_sojourn, Some(190.0));
    Ok::<(), qr_input::InputError>(())
}

#[test]
#[rustfmt::skip]
fn qr_log_options() -> Result<(), qr_input::InputError> {
    use qr_log::{Column, LogFormat};

    let format = LogFormat::default().with_option("class_column", "Queue")?;
    assert_eq!(format, LogFormat::default().with_column(Column::Class, "Queue"));
    Ok::<(), qr_input::InputError>(())
}

#[test]
#[rustfmt::skip]
fn qr_models_scenario_file() -> Result<(), qr_core::InputError> {
    use qr_models::{Example, ScenarioFile, Setting};

    let mut file = ScenarioFile::parse(Example::named("call-centre").unwrap().text())?;
    assert_eq!(file.get("model.servers")?, Some(Setting::Number(12.0)));
    file.set("class.sales.arrival_rate", "2")?;
    assert_eq!(file.scenario()?.model().arrival_rates(), [2.0, 1.5]);
    Ok::<(), qr_core::InputError>(())
}

#[test]
#[rustfmt::skip]
fn qr_sim_episode() -> Result<(), Box<dyn std::error::Error>> {
    use std::sync::Arc;

    let queue = Arc::new(qr_models::ProcessorSharing::new([0.5], [1.0], 1)?);
    let rewards = qr_core::Rewards::default().with_admission_rewards([2.0]);
    let mut episode = qr_sim::Episode::of_system(queue, &rewards, &[])?;
    episode.reset(7)?;
    assert_eq!((episode.class(), episode.counts()), (0, &[0][..]));
    assert_eq!(episode.step(true)?, 2.0);
    Ok::<(), Box<dyn std::error::Error>>(())
}

#[test]
#[rustfmt::skip]
fn qr_sim_replay() -> Result<(), Box<dyn std::error::Error>> {
    use qr_log::{LogFormat, Records, infer::Timeline};
    use qr_sim::replay::{Change, History, Replay};

    // The second customer waited for the only server. With two, it would not have.
    let log = "arrival,wait,service\n0,0,5\n1,4,2\n9,0,1\n";
    let records = Records::read(std::io::Cursor::new(log), &LogFormat::default())?;
    let (timeline, rewards) = (Timeline::new(&records, None, None)?, qr_core::Rewards::default());
    let replay = Replay::new(History::new(&records, &timeline, &rewards))?;
    let rerun = replay.run(&Change::default().with_added_servers(1.0))?;
    assert_eq!(rerun.observed.overall.mean_wait, Some(4.0 / 3.0));
    assert_eq!(rerun.replayed.overall.mean_wait, Some(0.0));
    Ok::<(), Box<dyn std::error::Error>>(())
}

#[test]
#[rustfmt::skip]
fn qr_sim_search() -> Result<(), Box<dyn std::error::Error>> {
    use qr_sim::{Rule, Search, Study};

    // At load 1, the best threshold earns 40.5.
    let queue = qr_models::ProcessorSharing::new([1.0], [1.0], 1)?;
    let rewards = qr_core::Rewards::default().with_admission_rewards([50.0]).with_holding_costs([1.0]);
    let tuned = Search::new(Rule::Caps).with_effort(0.05).run(&Study::of_model(&queue, &rewards))?;
    assert!(tuned.gain_interval.lower > 39.5 && tuned.admit_all.is_none());
    Ok::<(), Box<dyn std::error::Error>>(())
}

#[test]
#[rustfmt::skip]
fn qr_sim_study() -> Result<(), qr_sim::Error> {
    use qr_control::Policy;
    use qr_core::{Customers, Facility, Law, Period, Resource, Rewards};
    use qr_sim::{Simulation, Study};

    // M/D/1 at load 1/2 has a mean wait of 1/2.
    let calls = Customers::new(Law::Constant { mean: 1.0 });
    let desk = Facility::new(Resource::Servers, vec![calls], vec![Period::new(1.0, 1.0, [0.5])]);
    let rewards = Rewards::default();
    let study = Study::of_facility(&desk, &rewards).with_quantiles(&[0.25]);
    let estimate = Simulation::new(20_000).estimate(&study, &Policy::admit_all())?;
    assert!((estimate.delays[0].mean_wait.unwrap() - 0.5).abs() < 0.03);
    assert_eq!(estimate.delays[0].wait_quantiles, [0.0]);
    Ok::<(), qr_sim::Error>(())
}

#[test]
#[rustfmt::skip]
fn qr_sim_walker() -> Result<(), Box<dyn std::error::Error>> {
    use qr_core::Rewards;
    use qr_sim::{Environment, Random};

    let queue = qr_models::ProcessorSharing::new([0.5], [1.0], 1)?;
    let rewards = Rewards::default().with_admission_rewards([2.0]);
    let mut environment = Environment::new(&queue, &rewards, Random::new(0, 0))?;
    assert_eq!(environment.arrival().counts(), [0]);
    assert_eq!(environment.step(true)?, 2.0);
    Ok::<(), Box<dyn std::error::Error>>(())
}

#[test]
#[rustfmt::skip]
fn qrq_episode() -> Result<(), qrq::Error> {
    let mut episode = qrq::Episode::new(&qrq::Scenario::example("call-centre")?)?;
    episode.reset(7)?;
    assert_eq!(episode.counts(), [0, 0]);
    let reward = episode.step(episode.class() == 0)?;
    assert!(reward.is_finite());
    Ok::<(), qrq::Error>(())
}

#[test]
#[rustfmt::skip]
fn qrq_lib() -> Result<(), qrq::Error> {
    use qrq::{Answer, Scenario, SolveOptions};

    let centre = Scenario::example("call-centre")?.with("model.servers", "12");
    let best = qrq::solve(&centre, &SolveOptions::default())?;
    assert!((best.performance.gain - 42.02625).abs() < 1e-5);
    assert_eq!(best.policy.admission_probability(&[0, 0], "support")?, 1.0);
    println!("{}", best.to_json());
    Ok::<(), qrq::Error>(())
}

#[test]
#[rustfmt::skip]
fn docs_tutorial() -> Result<(), Box<dyn std::error::Error>> {
    use qr_control::Policy;

    // The contents of policy.toml.
    let file = r#"
        kind = "reservation"
        classes = ["sales", "support"]
        below = { sales = 23, support = 11 }
    "#;
    let policy = Policy::from_toml(file, &["sales", "support"])?;

    // Eight sales calls and six support calls are in the system, and a support call arrives.
    let probability = policy.admission_probability(&[8, 6], 1);
    assert_eq!(probability, 0.0);
    Ok::<(), Box<dyn std::error::Error>>(())
}
