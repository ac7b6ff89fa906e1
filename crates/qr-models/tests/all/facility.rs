//! Laws, priorities and periods: what breaks the product form, and the nearest model that has one.

use qr_core::{Discipline, Law};
use qr_models::{Exactness, Example, Obstacle, Scenario};

use crate::support::{assert_close, direct};

const CENTRE: &str = "
    model = { kind = 'multi-server', servers = 3, mean_service = 3, mean_patience = 2 }
    class = [{ name = 'a', arrival_rate = 1 }, { name = 'b', arrival_rate = 0.5 }]";
const LOGNORMAL: &str = "{ law = 'lognormal', mean = 3, cv = 2 }";

fn centre(settings: &[(&str, &str)]) -> Scenario {
    let scenario = Scenario::parse_general(CENTRE, settings).unwrap();
    assert_eq!(Scenario::parse_with(CENTRE, settings).is_ok(), scenario.obstacles().is_empty());
    scenario
}

#[test]
fn spelling_out_an_exact_model_leaves_it_exact() {
    let spelt = centre(&[
        ("class.a.service", "{ law = 'gamma', mean = 3, cv = 1 }"),
        ("class.b.service_rate", "0.33333333333333"),
        ("class.a.patience", "{ law = 'exponential', mean = 2 }"),
        ("class.a.priority", "2"),
        ("class.b.priority", "2"),
        ("period", "[{ length = 7 }, { length = 0.1, servers = 3, arrival_rates = { a = 1 } }]"),
    ]);
    assert_eq!(spelt.exactness(), Exactness::Exact);
    assert_eq!(spelt.model().pool(), centre(&[]).model().pool());
    assert_eq!(spelt.period_names(), ["1", "2"]);
}

#[test]
fn each_departure_is_named_alone() {
    for (path, value, words) in [
        ("period", "[{ length = 1 }, { length = 1, arrival_rates = { b = 0 } }]", "arrival rates"),
        ("period", "[{ length = 1 }, { length = 1, servers = 0 }]", "number of servers"),
        ("period", "[{ length = 1, servers = 2.5 }]", "number of servers"),
        ("class.b.priority", "-1", "priorities"),
        ("class.b.mean_service", "4", "service rates"),
        ("class.a.abandonment_rate", "0", "abandonment rates"),
        ("class.b.mean_patience", "inf", "abandonment rates"),
        ("class.b.service", LOGNORMAL, "service of `b`"),
        ("class.a.patience", "{ law = 'constant', mean = 2 }", "patience of `a`"),
    ] {
        let scenario = centre(&[(path, value)]);
        let [obstacle] = scenario.obstacles() else { panic!("{path}: {:?}", scenario.obstacles()) };
        assert!(obstacle.to_string().contains(words), "{path}: {obstacle}");
        assert_eq!(scenario.exactness(), Exactness::Approximate);
    }
}

#[test]
fn means_are_insensitive_where_no_one_waits() {
    let law = ("class.1.service", LOGNORMAL);
    for limits in [&[("model.max_total", "3")][..], &[("class.a.max", "2"), ("class.b.max", "1")]] {
        assert_eq!(centre(&[limits, &[law]].concat()).exactness(), Exactness::Means);
    }
    assert_eq!(centre(&[("model.max_total", "4"), law]).exactness(), Exactness::Approximate);
    for model in [
        "model = { kind = 'processor-sharing' }\nclass = [{ name = 'a', arrival_rate = 1 }]",
        "model = { kind = 'loss' }\nlink = [{ name = 'l', capacity = 2 }]
         class = [{ name = 'a', arrival_rate = 1, demand = { l = 1 } }]",
    ] {
        let scenario = Scenario::parse_with(model, &[law]).unwrap();
        assert_eq!(scenario.exactness(), Exactness::Means);
        assert_close(scenario.model().pool().unwrap().loads()[0], 3.0, 1e-15);
    }
}

#[test]
fn classes_that_never_wait_keep_their_own_rates() {
    let settings =
        [("model.max_total", "3"), ("class.b.mean_service", "2"), ("class.b.priority", "1")];
    let scenario = centre(&settings);
    assert_eq!(scenario.exactness(), Exactness::Exact);
    // Erlang B with 3 servers at load 4, of which `b` brings a quarter.
    let [blocking, _, _, number] =
        direct(scenario.model(), scenario.rewards(), |_, _, _| 1.0).classes[1];
    assert_close(blocking, 32.0 / 71.0, 1e-12);
    assert_close(number, 39.0 / 71.0, 1e-12);
}

#[test]
fn the_nearest_model_keeps_the_mean_load_and_staffing() {
    let text = Example::named("shifts").unwrap().text();
    let scenario = Scenario::parse_general(text, &[("model.max_total", "50")]).unwrap();
    assert!(scenario.obstacles().contains(&Obstacle::Priorities));
    let facility = scenario.facility().unwrap();
    assert_eq!(facility.classes[1].patience, Some(Law::Exponential { mean: 4.0 }));
    assert_eq!((facility.classes[0].priority, facility.capacity.max_total()), (1, Some(50)));
    let pool = scenario.model().pool().unwrap();
    let Discipline::FirstCome { servers, service_rate, .. } = pool.discipline() else {
        panic!("a multi-server model")
    };
    let (gold, standard) = (744.0 / 1440.0, 1368.0 / 1440.0);
    assert_eq!(servers, 5);
    assert_close(pool.arrival_rates()[0], gold, 1e-14);
    assert_close((gold + standard) / service_rate, 4.0 * gold + 3.0 * standard, 1e-14);
}

#[test]
fn a_scenario_with_obstacles_has_no_product_form_but_an_approximation_at_any_scale() {
    for (small, large) in [("0.5", "2"), ("1e-30", "1e30"), ("1e30", "1e-30")] {
        let text = format!(
            "model = {{ kind = 'multi-server', max_total = 9 }}
            class = [
              {{ name = 'a', service_rate = {small}, mean_patience = {small} }},
              {{ name = 'b', service = {{ law = 'lognormal', mean = {small}, cv = 2 }} }},
            ]
            period = [
              {{ length = {small}, servers = 0.1, arrival_rates = {{ a = {small}, b = {large} }} }},
              {{ length = {large}, servers = 0, arrival_rates = {{ a = 0, b = 0 }} }},
            ]"
        );
        let scenario = Scenario::parse_general(text, &[] as &[(&str, &str)]).unwrap();
        assert!(scenario.product_form().is_none());
        assert_eq!(scenario.model().arrival_rates(), scenario.outline().arrival_rates());
        assert!(scenario.outline().contains(&[4, 5]) && !scenario.outline().contains(&[5, 5]));
    }
}
