//! The mean load on stations, servers and links, against the chain and against textbook formulas.

use qr_control::{Policy, evaluate, mean_usage};
use qr_core::Usage;
use qr_models::{Example, Scenario};

use crate::support::{assert_close, direct, small_scenarios};

fn usage_under(scenario: &Scenario, policy: &Policy) -> Vec<Usage> {
    let metrics = evaluate(scenario.model(), scenario.rewards(), policy).unwrap().metrics;
    mean_usage(scenario.model(), policy, &metrics).unwrap()
}

fn assert_matches_the_chain(scenario: &Scenario, policy: &Policy) {
    let model = scenario.model();
    let truth = direct(model, scenario.rewards(), |state, counts, class| {
        policy.admission_probability_in(state, counts, class)
    });
    let found = usage_under(scenario, policy);
    assert_eq!(found.len(), scenario.resources().map_or(0, |all| all.names().len()));
    for (resource, found) in found.iter().enumerate() {
        for part in [|usage: &Usage| usage.utilization, |usage: &Usage| usage.number] {
            let term = |(state, probability): (&Vec<u32>, &f64)| {
                let mut now = Vec::new();
                model.usage(state, &mut now);
                Some(probability * part(&now[resource])?)
            };
            let mean: Option<f64> =
                truth.microstates.iter().zip(&truth.probabilities).map(term).sum();
            assert_close(part(found).unwrap_or(-1.0), mean.unwrap_or(-1.0), 1e-10);
        }
    }
}

#[test]
fn every_kind_matches_its_chain_under_balanced_and_other_policies() {
    let three_queues =
        [("model.max_total", "4"), ("station.remote.discipline", "processor-sharing")];
    let web = Scenario::parse_with(Example::named("web-service").unwrap().text(), &three_queues);
    for scenario in small_scenarios(21, 5).chain([web.unwrap()]) {
        let n = scenario.model().classes();
        let unbalanced = Policy::admission_table(n, [(vec![0; n], vec![0.3; n])], 0.8).unwrap();
        let thinned = Policy::static_probabilities(&[0.9, 0.4, 0.7][..n]).unwrap();
        for policy in [Policy::admit_all(), thinned, unbalanced] {
            assert_matches_the_chain(&scenario, &policy);
        }
    }
}

#[test]
fn an_open_network_near_saturation_is_a_row_of_queues() {
    let scenario = Scenario::parse(
        "model = { kind = 'network' }
         station = [{ name = 'one', discipline = 'processor-sharing' },
                    { name = 'two', discipline = 'processor-sharing', servers = 2 },
                    { name = 'delay', discipline = 'infinite-server' }]
         [[class]]
         name = 'a'
         arrival_rate = 2
         mean_service = { one = 0.999, two = 1, delay = 3 }
         entry = { one = 1 }
         routing = { one = { two = 1 }, two = { delay = 1 } }",
    )
    .unwrap();
    let found = usage_under(&scenario, &Policy::static_probabilities([0.5]).unwrap());
    let expected = [(Some(0.999), 999.0), (Some(0.5), 4.0 / 3.0), (None, 3.0)];
    for (found, (utilization, number)) in found.iter().zip(expected) {
        assert_close(found.utilization.unwrap_or(-1.0), utilization.unwrap_or(-1.0), 1e-10);
        assert_close(found.number.unwrap(), number, 1e-9);
    }
}

#[test]
fn unbounded_redundant_servers_do_all_the_work_offered() {
    let scenario = Scenario::parse(
        "model = { kind = 'redundancy' }
         server = [{ name = 's', rate = 1 }, { name = 't', mean_service = 0.5 }]
         class = [{ name = 'a', arrival_rate = 0.9, servers = ['s'] },
                  { name = 'b', arrival_rate = 2, servers = ['s', 't'] }]",
    )
    .unwrap();
    let found = usage_under(&scenario, &Policy::admit_all());
    assert_close(found[0].utilization.unwrap() + 2.0 * found[1].utilization.unwrap(), 2.9, 1e-11);
}
