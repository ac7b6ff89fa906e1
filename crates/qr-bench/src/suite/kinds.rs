//! A random scenario file of each kind.

use crate::dice::Dice;

pub(super) const KINDS: [&str; 7] = [
    "processor-sharing",
    "redundancy",
    "multi-server",
    "loss",
    "matching",
    "order-independent",
    "network",
];

/// A scenario with classes `c0`, `c1`, …
pub(super) fn scenario_text(
    dice: &mut Dice,
    kind: &str,
    classes: usize,
    max_total: Option<u32>,
) -> String {
    let capacity = max_total.map_or(String::new(), |most| format!("max_total = {most}\n"));
    let mut text = format!("[model]\nkind = '{kind}'\n{capacity}{}", model_keys(dice, kind));
    for class in 0..classes {
        text += &format!(
            "[[class]]\nname = 'c{class}'\narrival_rate = {}\ncompletion_reward = {}\n\
             abandonment_cost = {}\nholding_cost = {}\n{}",
            dice.real(0.4, 1.6),
            dice.real(2.0, 12.0),
            dice.real(0.0, 2.0),
            dice.real(0.2, 1.0),
            class_keys(dice, kind, class, classes),
        );
    }
    text
}

/// Half of all customers never abandon.
fn abandonment_rate(dice: &mut Dice) -> f64 {
    if dice.chance(0.5) { dice.real(0.05, 0.5) } else { 0.0 }
}

fn model_keys(dice: &mut Dice, kind: &str) -> String {
    match kind {
        "processor-sharing" => format!("servers = {}\n", dice.whole(1, 4)),
        "redundancy" => (0..3)
            .map(|k| format!("[[server]]\nname = 's{k}'\nrate = {}\n", dice.real(0.3, 1.5)))
            .collect(),
        "multi-server" => {
            let servers = dice.whole(1, 6);
            format!(
                "servers = {servers}\nservice_rate = {}\nabandonment_rate = {}\n",
                dice.real(1.0, 3.0) / f64::from(servers),
                abandonment_rate(dice)
            )
        }
        "loss" => (0..2)
            .map(|k| format!("[[link]]\nname = 'l{k}'\ncapacity = {}\n", dice.whole(6, 14)))
            .collect(),
        "order-independent" => format!(
            "rate = '{} + {} * min(c0, 2) + {} * sqrt(c1)'\n",
            dice.real(0.3, 1.0),
            dice.real(0.2, 0.8),
            dice.real(0.2, 0.8)
        ),
        "network" => format!(
            "[[station]]\nname = 'p'\ndiscipline = 'processor-sharing'\nservers = {}\n\
             [[station]]\nname = 'q'\ndiscipline = '{}'\n",
            dice.whole(1, 2),
            if dice.chance(0.5) { "infinite-server" } else { "processor-sharing" }
        ),
        _ => String::new(),
    }
}

fn class_keys(dice: &mut Dice, kind: &str, class: usize, classes: usize) -> String {
    match kind {
        "processor-sharing" => format!("service_rate = {}\n", dice.real(0.4, 2.0)),
        "redundancy" => format!(
            "servers = {:?}\nabandonment_rate = {}\n",
            dice.subset(3).iter().map(|server| format!("s{server}")).collect::<Vec<_>>(),
            abandonment_rate(dice)
        ),
        "loss" => format!(
            "service_rate = {}\ndemand = {{ l0 = {}, l1 = {} }}\n",
            dice.real(0.15, 0.8),
            dice.whole(1, 3),
            dice.whole(0, 2)
        ),
        "matching" => {
            let partners = (0..classes).filter(|other| other.abs_diff(class) == 1);
            format!(
                "matches = {:?}\nabandonment_rate = {}\n",
                partners.map(|other| format!("c{other}")).collect::<Vec<_>>(),
                abandonment_rate(dice)
            )
        }
        "network" => format!(
            "service_rates = {{ p = {}, q = {} }}\nentry = {{ p = 0.75, q = 0.25 }}\n\
             routing = {{ p = {{ q = {} }}, q = {{ p = {} }} }}\n",
            dice.real(1.0, 4.0),
            dice.real(1.0, 4.0),
            dice.real(0.1, 0.6),
            dice.real(0.0, 0.5)
        ),
        _ => String::new(),
    }
}
