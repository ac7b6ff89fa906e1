//! Random scenarios of the sizes that people run, each with at least one promise.
//!
//! Half are pools of up to 500 servers, and a fifth are links of up to 1,000 units. The rest are of
//! the other kinds. There are up to six classes, and the load is from 0.6 to 1.5.

use crate::dice::Dice;

/// Each kind, as often as it is to be drawn.
const KINDS: [&str; 10] = [
    "multi-server",
    "multi-server",
    "processor-sharing",
    "processor-sharing",
    "loss",
    "loss",
    "any pool",
    "redundancy",
    "network",
    "matching or a formula",
];
const SERVICE_RATES: [f64; 5] = [0.2, 0.5, 1.0, 1.0, 2.0];

/// The keys of a model, and of each class, that belong to its kind.
struct System {
    model: String,
    classes: Vec<Class>,
    has_waits: bool,
}

struct Class {
    arrival_rate: f64,
    /// About the time that its service takes, which sets its targets.
    mean_service: f64,
    keys: String,
}

/// The text of a scenario with classes `c0`, `c1`, …
pub(super) fn scenario(dice: &mut Dice) -> String {
    let classes = dice.pick(&[1, 2, 2, 3, 3, 3, 4, 4, 5, 6]);
    let weights: Vec<f64> = (0..classes).map(|_| dice.real(0.3, 1.0)).collect();
    let load = dice.real(0.6, 1.5) / weights.iter().sum::<f64>();
    let loads: Vec<f64> = weights.iter().map(|weight| weight * load).collect();
    let system = match dice.pick(&KINDS) {
        "multi-server" => first_come(dice, &loads, false),
        "any pool" => first_come(dice, &loads, true),
        "processor-sharing" => sharing(dice, &loads),
        "loss" => links(dice, &loads),
        "redundancy" => redundancy(dice, &loads),
        "network" => network(dice, &loads),
        _ if classes > 1 && dice.chance(0.6) => matching(dice, &loads),
        _ => formula(dice, &loads),
    };
    let holding_cost = dice.pick(&[0.0, 0.1, 0.5, 0.5]);
    let promised = dice.whole(0, classes - 1) as usize;
    let mut text = format!("[model]\n{}", system.model);
    for (number, class) in system.classes.iter().enumerate() {
        text += &format!(
            "\n[[class]]\nname = 'c{number}'\narrival_rate = {}\ncompletion_reward = {}\n\
             holding_cost = {holding_cost}\n{}",
            class.arrival_rate,
            class.mean_service * dice.real(1.0, 8.0),
            class.keys,
        );
        if number == promised || dice.chance(0.3) {
            text += &promise(dice, class.mean_service, system.has_waits);
        }
    }
    text
}

fn promise(dice: &mut Dice, mean_service: f64, has_waits: bool) -> String {
    let deadline = mean_service * dice.pick(&[2.0, 3.0, 5.0, 10.0]);
    match dice.whole(0, if has_waits { 5 } else { 3 }) {
        0 | 1 => format!("max_blocking = {}\n", dice.pick(&[0.01, 0.05, 0.1, 0.3, 0.5])),
        2 => format!("deadline = {deadline}\nlate_cost = {}\n", mean_service * dice.real(1.0, 8.0)),
        3 => format!("deadline = {deadline}\nmin_on_time = {}\n", dice.pick(&[0.5, 0.7, 0.8])),
        4 => format!("max_abandonment = {}\n", dice.pick(&[0.02, 0.05, 0.1])),
        _ => format!(
            "target_wait = {}\nmin_service_level = {}\n",
            mean_service * dice.pick(&[0.1, 0.3, 1.0]),
            dice.pick(&[0.6, 0.8, 0.9])
        ),
    }
}

/// One system in four has limited room, for more than its `servers`.
fn room(dice: &mut Dice, servers: u32) -> String {
    let most = (f64::from(servers) * dice.real(1.2, 3.0)) as u32 + 5;
    if dice.chance(0.25) { format!("max_total = {most}\n") } else { String::new() }
}

/// A class that brings this much `work` per unit time.
fn class(work: f64, service_rate: f64, keys: String) -> Class {
    Class { arrival_rate: work * service_rate, mean_service: 1.0 / service_rate, keys }
}

/// If it `is_general`, the classes have priorities and lognormal services of their own.
fn first_come(dice: &mut Dice, loads: &[f64], is_general: bool) -> System {
    let (servers, rate) = (dice.size(2, 500), dice.pick(&SERVICE_RATES));
    let model = format!(
        "kind = 'multi-server'\nservers = {servers}\nservice_rate = {rate}\n\
         abandonment_rate = {}\n{}",
        rate * dice.pick(&[0.0, 0.2, 1.0]),
        room(dice, servers)
    );
    let of_load = |load: &f64| {
        if !is_general {
            return class(load * f64::from(servers), rate, String::new());
        }
        let rate = dice.pick(&SERVICE_RATES);
        let keys = format!(
            "priority = {}\nservice = {{ law = 'lognormal', mean = {}, cv = {} }}\n",
            dice.whole(0, 1),
            1.0 / rate,
            dice.real(0.5, 2.0)
        );
        class(load * f64::from(servers), rate, keys)
    };
    System { model, classes: loads.iter().map(of_load).collect(), has_waits: true }
}

fn sharing(dice: &mut Dice, loads: &[f64]) -> System {
    let servers = dice.size(1, 500);
    let model = format!("kind = 'processor-sharing'\nservers = {servers}\n{}", room(dice, servers));
    let of_load = |load: &f64| {
        let rate = dice.pick(&SERVICE_RATES);
        class(load * f64::from(servers), rate, format!("service_rate = {rate}\n"))
    };
    System { model, classes: loads.iter().map(of_load).collect(), has_waits: false }
}

/// One link, or one time in four a second that some classes use too.
fn links(dice: &mut Dice, loads: &[f64]) -> System {
    let capacity = dice.size(10, 1_000);
    let mut model = format!("kind = 'loss'\n[[link]]\nname = 'a'\ncapacity = {capacity}\n");
    let has_second = dice.chance(0.25);
    if has_second {
        model += &format!("[[link]]\nname = 'b'\ncapacity = {}\n", capacity / 2);
    }
    let of_load = |load: &f64| {
        let (rate, width) = (dice.pick(&SERVICE_RATES), dice.pick(&[1, 1, 2, 3, 5]));
        let second =
            if has_second && dice.chance(0.5) { format!(", b = {width}") } else { String::new() };
        let keys = format!("service_rate = {rate}\ndemand = {{ a = {width}{second} }}\n");
        class(load * f64::from(capacity) / f64::from(width), rate, keys)
    };
    System { model, classes: loads.iter().map(of_load).collect(), has_waits: false }
}

fn redundancy(dice: &mut Dice, loads: &[f64]) -> System {
    let servers = dice.whole(2, 8);
    let mut model = format!("kind = 'redundancy'\n{}", room(dice, servers));
    for server in 0..servers {
        model += &format!("[[server]]\nname = 's{server}'\nrate = {}\n", dice.real(0.5, 1.5));
    }
    let of_load = |load: &f64| {
        let own: Vec<_> = dice.subset(servers as usize).iter().map(|k| format!("s{k}")).collect();
        let keys = format!("servers = {own:?}\nabandonment_rate = {}\n", dice.pick(&[0.0, 0.2]));
        class(load * f64::from(servers), 1.0, keys)
    };
    System { model, classes: loads.iter().map(of_load).collect(), has_waits: true }
}

/// Shared cores, from which some go on to a delay.
fn network(dice: &mut Dice, loads: &[f64]) -> System {
    let servers = dice.size(1, 32);
    let model = format!(
        "kind = 'network'\n{}[[station]]\nname = 'p'\ndiscipline = 'processor-sharing'\n\
         servers = {servers}\n[[station]]\nname = 'q'\ndiscipline = 'infinite-server'\n",
        room(dice, servers)
    );
    let of_load = |load: &f64| {
        let rate = dice.pick(&SERVICE_RATES);
        let keys = format!(
            "service_rates = {{ p = {rate}, q = {} }}\nentry = {{ p = 1 }}\n\
             routing = {{ p = {{ q = {} }} }}\n",
            rate * dice.real(1.0, 4.0),
            dice.real(0.1, 0.9)
        );
        class(load * f64::from(servers), rate, keys)
    };
    System { model, classes: loads.iter().map(of_load).collect(), has_waits: false }
}

/// Each class matches its neighbours in the list.
fn matching(dice: &mut Dice, loads: &[f64]) -> System {
    let model = format!("kind = 'matching'\n{}", room(dice, 5));
    let of_load = |(number, load): (usize, &f64)| {
        let partners = (0..loads.len()).filter(|other| other.abs_diff(number) == 1);
        let keys = format!(
            "matches = {:?}\nabandonment_rate = {}\n",
            partners.map(|other| format!("c{other}")).collect::<Vec<_>>(),
            dice.pick(&[0.0, 0.1, 0.5])
        );
        class(load * loads.len() as f64, 1.0, keys)
    };
    System { model, classes: loads.iter().enumerate().map(of_load).collect(), has_waits: true }
}

/// An order-independent queue, in which the first class has one more server to itself.
fn formula(dice: &mut Dice, loads: &[f64]) -> System {
    let servers = dice.size(1, 20);
    let present: Vec<String> = (0..loads.len()).map(|number| format!("c{number}")).collect();
    let model = format!(
        "kind = 'order-independent'\nrate = 'min({}, {servers}) + min(c0, 1)'\n{}",
        present.join(" + "),
        room(dice, servers)
    );
    let of_load = |load: &f64| class(load * f64::from(servers + 1), 1.0, String::new());
    System { model, classes: loads.iter().map(of_load).collect(), has_waits: true }
}
