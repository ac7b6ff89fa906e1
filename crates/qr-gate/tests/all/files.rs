//! Reading policy files, and the classes of URLs.

use qr_gate::{Gate, Rule};

use crate::shop;

#[test]
fn a_url_has_the_class_of_its_longest_prefix() {
    let rule = Rule::from_toml(shop(1.0, 1.0)).unwrap();
    let cases = [
        (Some("checkout"), &["/checkout", "/checkout/", "/api/cart/7?x=/y", "//api/%63art"][..]),
        (Some("checkout"), &["/api%2Fcart#top", "https://shop.example/checkout/%zz"]),
        (Some("browse"), &["/", "/checkouts", "/api", "/Checkout", "/api/%2563art", "/healthz/x"]),
        (None, &["/healthz", "/metrics/", "/api/health?full", "*", ""]),
    ];
    for (class, urls) in cases {
        urls.iter().for_each(|url| assert_eq!(rule.class_of(url), class, "{url}"));
    }
}

#[test]
fn with_no_prefix_the_first_segment_names_the_class() {
    let text = "kind = 'static'\nclasses = ['a', 'b', '/', 'ping', 'c/d']\npaths = { b = ['/a/b', '/ready'] }";
    let rule = Rule::from_toml(text).unwrap();
    let urls = ["/a/1", "/a/b/1", "/b", "/", "/ping", "/ready", "/c/d", "/ab"];
    let expected = ["a", "b", "b", "/", "ping", "b", "none", "none"];
    assert_eq!(urls.map(|url| rule.class_of(url).unwrap_or("none")), expected);
}

#[test]
fn a_file_with_no_list_has_the_classes_that_it_names() {
    let text = "kind = 'reservation'\nbelow = { b = 1 }\npaths = { a = ['/x'], b = ['/y'] }";
    assert_eq!(Rule::from_toml(text).unwrap().class_names(), ["b", "a"]);
}

#[test]
fn a_file_that_windows_saved_is_read() {
    let text = format!("\u{feff}{}", shop(1.0, 1.0).replace('\n', "\r\n"));
    let utf_16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for contents in [text.into_bytes(), utf_16] {
        assert_eq!(Rule::from_toml(contents).unwrap().class_names(), ["checkout", "browse"]);
    }
}

#[test]
fn a_bad_file_is_refused_with_its_place_and_a_remedy() {
    let many = format!(
        "kind = 'static'\nclasses = {:?}",
        (0..501).map(|k| k.to_string()).collect::<Vec<_>>()
    );
    let cases = [
        ("", None, "has no `kind`", "`qrq solve`"),
        ("format = 2", Some(1), "format 1", "upgrade"),
        ("kind = 'Reservation'", Some(1), "cannot enforce", "did you mean `reservation`?"),
        ("\nkind = 'semi-static'", Some(2), "cannot enforce", "find a reservation or caps"),
        (
            "kind = 'mask'\nmaximal = [[1]]\npaths = { a = ['/'] }",
            None,
            "list its classes",
            "classes = [",
        ),
        ("kind = 'static'\nclasses = ['a', 'a']", Some(2), "listed twice", "once"),
        ("kind = 'mixture'\nclasses = ['a']\nmask = []", Some(3), "at least one mask", "[[mask]]"),
        ("kind = 'reservation'\nbelow = { a = -1 }", Some(2), "cannot be -1", "from 0"),
        ("kind = 'reservation'\nbelow = { a = nan }", Some(2), "cannot be NaN", "from 0"),
        (
            "kind = 'static'\nclasses = ['cart']\npaths.carts = ['/']",
            Some(3),
            "no class",
            "`cart`?",
        ),
        ("kind = 'static'\npaths.a = ['a/*']", Some(2), "not the start", "whole segments"),
        (&many, None, "more than 500", "join"),
    ];
    for (text, line, cause, hint) in cases {
        let error = Gate::from_toml(text).unwrap_err();
        assert!(error.cause().contains(cause) && error.hint().contains(hint), "{error}");
        assert_eq!(error.line(), line, "{error}");
    }
    assert!(Gate::load("no/such.toml").unwrap_err().cause().contains("cannot read no/such.toml"));
}
