//! Classes from URLs, and who asked for them.

use qr_input::{ClassPaths, Document, InputError};

use crate::support::{classes, format, read, reasons, says, try_read};

fn log_of(urls: &[impl AsRef<str>]) -> String {
    let row = |(k, url): (usize, &_)| format!("{k}\t1\t{}\n", AsRef::<str>::as_ref(url));
    "arrival\tduration\tpath\n".to_owned() + &urls.iter().enumerate().map(row).collect::<String>()
}

/// The lists of the classes `a`, `b` and `c`.
fn paths(toml: &str) -> Result<ClassPaths, InputError> {
    let document = Document::parse(toml.as_bytes(), 1_000)?;
    ClassPaths::read(["a", "b", "c"].map(|class| document.root().get(class)))
}

#[test]
fn the_longest_prefix_of_whole_segments_wins() {
    let listed = paths("a = ['/api/cart/', '/café', '/ping']\nb = ['/api']\nc = ['/']").unwrap();
    let urls = [
        ("/api/cart", "a"),
        ("GET //api/cart/7?x=/y HTTP/1.1", "a"),
        ("https://shop/caf%C3%A9#top", "a"),
        ("/ping", "a"),
        ("/api/carts", "b"),
        ("/api?/cart", "b"),
        ("/apis", "c"),
        ("*", "c"),
    ];
    let log = log_of(&urls.map(|(url, _)| url)) + "9\t1\t/healthz\n";
    let records = try_read(&log, &format("").with_class_paths(&["a", "b", "c"], &listed)).unwrap();
    assert_eq!(
        (classes(&records), reasons(&records)),
        (urls.map(|(_, class)| class).into(), vec![("health checks", 1, 10)])
    );

    let some = format("").with_class_paths(&["a", "apis"], &paths("a = ['/api']").unwrap());
    let records = try_read(&log, &some).unwrap();
    assert_eq!(classes(&records), ["a", "a", "a", "a", "apis"]);
    assert!(says(records.warnings(), "2 request(s) belong to no class"));
    for faulty in ["a = ['api']", "a = ['/api/*']", "a = '/api'", "a = ['/x']\nb = ['/x/']"] {
        assert_eq!(paths(faulty).unwrap_err().line(), Some(faulty.lines().count()));
    }
}

#[test]
fn first_segments_give_few_classes() {
    let urls = [
        "/v2/a",
        "/",
        "/1234/x",
        "/550e8400-e29b-41d4-a716-446655440000",
        "/%0A",
        "/ann@example.org",
    ];
    assert_eq!(classes(&read(log_of(&urls), "")), ["v2", "/", "other", "other", "other", "other"]);

    let word = |k: u32| {
        (0..4).map(|place| char::from(b'a' + (k >> (4 * place) & 15) as u8)).collect::<String>()
    };
    let scanned =
        (0..12_000).map(|k| format!("/{}", if k % 8 == 0 { "shop".into() } else { word(k) }));
    let records = read(log_of(&scanned.collect::<Vec<_>>()), "");
    assert_eq!((records.class_names().len(), records.rows().len()), (20, 12_000));
    assert_eq!(classes(&records).iter().filter(|&&class| class == "shop").count(), 1_500);
}

#[test]
fn a_column_called_path_yields_to_other_uses() {
    assert_eq!(read(log_of(&["ivr", "direct"]), "").class_names(), ["all"]);
    assert_eq!(classes(&read("arrival,exit,path,class\n1,2,/health,a\n", "")), ["a"]);
    let one = try_read(log_of(&["/a", "/b"]), &format("").with_classes(&["requests"])).unwrap();
    assert_eq!(one.rows().len(), 2);
}

#[test]
fn clients_link_tries_and_are_kept_out_of_all_else() {
    let log = "arrival,exit,who,path\n4,5,5550101,/a/1\n1,2,5550101.0,/a/1\n2,3,0,/a/2\n3,4,5550102,/a/2\n5,6,,/a\n";
    let records = read(log, "client_column=who unknown_client=0");
    let clients = [0, 1, 2, 3, 4].map(|k| records.client(k));
    assert_eq!(clients.map(|client| client.is_some()), [true, false, true, true, false]);
    assert!(clients[0] == clients[3] && clients[0] != clients[2]);
    assert!(records.request(0) == records.request(3) && records.request(0) != records.request(1));
    let mut clean = Vec::new();
    records.write_csv(&mut clean).unwrap();
    assert!(!format!("{}{records:?}", String::from_utf8(clean).unwrap()).contains("555010"));
    assert!(!read(log, "").has_clients());
}
