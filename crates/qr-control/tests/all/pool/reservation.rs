//! Reservations and caps as policies: their files, their words, and their level.

use qr_control::{Controlled, Error, Policy, check_balanced, evaluate, stationary_distribution};
use qr_core::{Chain, Rewards};
use qr_models::{Loss, MultiServer};

use crate::support::assert_close;

const NAMES: [&str; 2] = ["a", "b"];

fn link() -> Loss {
    Loss::new([1.0, 1.0], [1.0, 1.0]).unwrap().with_link(6, [1, 3]).unwrap()
}

fn read(text: &str) -> Policy {
    Policy::from_toml(format!("kind = 'reservation'\n{text}"), &NAMES).unwrap()
}

#[test]
fn a_file_reads_back_and_is_put_in_words() {
    let policy = read("below = { b = 11.4 }");
    let chances = [10, 11, 12].map(|present| policy.admission_probability(&[present - 3, 3], 1));
    chances.into_iter().zip([1.0, 0.4, 0.0]).for_each(|(a, b)| assert_close(a, b, 1e-14));
    assert_eq!(
        policy.describe(&NAMES),
        [
            "always admit a",
            "admit b while fewer than 11 are present in all, and at 11 with probability 0.4"
        ]
    );
    let policy = read("below = { a = 5 }\nadmit = { b = [1, 1, 0, 0.5] }").bind(&link()).unwrap();
    assert_eq!(
        policy.describe(&NAMES),
        [
            "admit a while fewer than 5 units are in use",
            "admit b only when 0 to 1 or 3 (with probability 0.5) units are in use"
        ]
    );
    let deployed = Policy::from_toml(policy.to_toml(&NAMES).unwrap(), &["b", "a"]).unwrap();
    let mut chances = [0.0; 2];
    let used = allocation_counter::measure(|| {
        chances = [
            deployed.admission_probability(&[1, 0], 0),
            deployed.admission_probability(&[1, 2], 1),
        ];
    });
    assert_eq!((chances, used.count_total), ([0.5, 0.0], 0));
}

#[test]
fn faulty_files_name_the_cause() {
    let faults = [
        ("kind = 'reservation'", "below"),
        ("kind = 'reservation'\nbelow = { a = -1 }", "cannot be -1"),
        ("kind = 'reservation'\nbelow = { a = nan }", "cannot be"),
        ("kind = 'reservation'\nbelow = { c = 1 }", "no class `c`"),
        ("kind = 'reservation'\nbelow = { a = 1 }\nadmit = { a = [1] }", "both"),
        ("kind = 'reservation'\nbelow = { a = 1 }\nwidths = { a = 2 }", "lacks class `b`"),
        ("kind = 'mask'\nmax_level = 3", "widths"),
    ];
    for (text, cause) in faults {
        let error = Policy::from_toml(text, &NAMES).unwrap_err();
        assert!(error.cause().contains(cause), "{error}");
    }
}

#[test]
fn on_a_link_the_level_is_the_units_in_use() {
    // By units, an `a` is refused beside one `b`; by the number present it would not be.
    let policy = read("below = { a = 3, b = 1 }");
    let law = stationary_distribution(&link(), &policy, 1e-9).unwrap();
    let states: Vec<&[u32]> = law.iter().map(|(x, _)| x).collect();
    assert_eq!(states, [[0, 0], [0, 1], [1, 0], [2, 0], [3, 0]]);
    let controlled = Controlled::new(link(), policy.clone()).unwrap();
    assert_eq!(Chain::new(&controlled).unwrap().len(), 5);
    assert!(check_balanced(&link(), &policy).is_ok());
    assert!(matches!(
        check_balanced(&link(), &read("below = { a = 4, b = 1 }")),
        Err(Error::Unbalanced { .. })
    ));
}

#[test]
fn a_policy_for_another_system_is_refused() {
    let (policy, queue) = (read("below = { a = 3 }"), MultiServer::new([1.0; 2], 2, 1.0).unwrap());
    let for_link = policy.for_system(&link()).unwrap();
    assert!(for_link.bind(&queue).unwrap_err().cause().contains("[1, 3]"));
    assert!(evaluate(&queue, &Rewards::default(), &for_link).is_err());
    let network = link().with_link(4, [1, 0]).unwrap();
    assert!(policy.bind(&network).unwrap_err().cause().contains("2 links"));
    assert!(evaluate(&network, &Rewards::default(), &policy).is_err());
    let table = Policy::microstate_table(2, [(vec![0, 1, 1], vec![0.0; 2])], 1.0).unwrap();
    assert!(table.bind(&queue).is_ok());
    assert!(table.bind(&link()).unwrap_err().cause().contains("no microstate"));
}

#[test]
fn caps_are_recognised_however_they_are_written() {
    let caps = |text: &str| {
        let policy = Policy::from_toml(format!("kind = 'mask'\n{text}"), &NAMES).unwrap();
        policy.as_caps(2).map(|caps| (caps.max, caps.max_total))
    };
    assert_eq!(
        caps("maximal = [[3, inf], [2, 2]]\nmax_total = 9"),
        Some((vec![Some(3), None], Some(9)))
    );
    assert_eq!(caps("excluded = [[0, 5], [0, 3]]"), Some((vec![None, Some(2)], None)));
    assert_eq!((caps("excluded = [[1, 1]]"), caps("maximal = [[3, 1], [1, 3]]")), (None, None));

    let policy = Policy::caps(&[Some(4), None], None).unwrap().with_max_level(&[1, 3], 5).unwrap();
    let back = Policy::from_toml(policy.to_toml(&NAMES).unwrap(), &NAMES).unwrap();
    assert_eq!(back.as_caps(2), policy.as_caps(2));
    assert_eq!([[2, 0], [3, 0]].map(|x| back.admission_probability(&x, 1)), [1.0, 0.0]);
    assert_eq!(back.describe(&NAMES)[0], "admit no one who would bring the units in use above 5");
}
