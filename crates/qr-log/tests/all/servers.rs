//! Servers' own logs. HAProxy 2.6, nginx 1.22 and pgbench 15 wrote theirs; the others are made up.

use qr_log::{LogFormat, Records, Wording};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::support::{
    assert_refused, classes, format, millis, outcomes, read, reasons, says, stamps, try_read,
};

const HAPROXY: &str = include_str!("../files/haproxy.log");
const NGINX: &str = include_str!("../files/nginx.log");
const ASTERISK: &str = include_str!("../files/queue_log");
const PGBENCH: &str = "0 6 47387 0 1797826470 588868 26934\n0 7 skipped 0 1797826470 588890 0\n\
    1 1 failed 1 1797826470 874319 0\n0 9 14142 1 1797826471 14028 130\n";

fn failure(log: &str, format: &LogFormat) -> String {
    try_read(log, format).unwrap_err().worded(Wording::Flags).to_string()
}

fn waits(records: &Records) -> Vec<Option<f64>> {
    (0..records.rows().len()).map(|k| records.wait(k)).collect()
}

#[test]
fn haproxys_flags_tell_the_outcome() {
    let records = read(HAPROXY, "");
    assert_eq!(outcomes(&records), "cccrrrrraccaaccaccccacc");
    assert_eq!(
        reasons(&records),
        [
            ("other lines", 4, 1),
            ("statistics pages and the proxy's other own answers", 2, 8),
            ("failures that are no overload", 3, 14),
            ("health checks", 1, 18),
            ("malformed or unfinished requests", 4, 20),
        ]
    );
    // The queue's timeout, a client who left it, and one who left during service.
    assert_eq!(
        [11, 12, 15].map(|k| (millis(&records)[k], records.wait(k))),
        [(301, Some(0.301)), (103, Some(0.103)), (100, Some(0.0))]
    );
    assert_eq!((classes(&records)[9], &classes(&records)[19..]), ("items", &["db"; 4][..]));
    assert_eq!(millis(&records)[19..], [522, 305, 247, 1002]);
    assert_eq!(stamps(&records)[0], "2026-12-21T04:14:40.134");
    assert!(says(records.warnings(), "no option logasap") && records.warnings().len() == 1);
}

#[test]
fn the_callers_words_and_columns_beat_a_programs() {
    let records = read(HAPROXY, "rejected=SC abandoned=404 skip=status=403 class_column=backend");
    let count = |records: &Records| [records.summary().abandoned, records.summary().rejected];
    assert_eq!((count(&read(HAPROXY, "")), count(&records)), ([5, 5], [6, 6]));
    assert_eq!(records.class_names(), ["db", "dead", "none", "shop", "web"]);
    assert_eq!(
        read(HAPROXY, "number_unit=minute decimal_mark=comma").rows(),
        read(HAPROXY, "").rows()
    );
    assert_refused(HAPROXY, "class_column=bakend", None, "`backend`");
}

#[test]
fn any_syslog_prefix_or_none_reads_alike() {
    let prefixes = [
        "",
        "<6>",
        "Jan  6 09:00:00 lb1 app[12]: ",
        "<190>Dec 21 04:14:40 app: ",
        "2025-01-06T09:00:00.123456+01:00 lb-1.example.org app[12]: ",
        "<134>1 2025-01-06T09:00:00Z lb1 app 12 - [meta a=\"b c\"] ",
        "2025-01-06T09:00:00.123456789Z stdout F ",
    ];
    let bare: String =
        HAPROXY.lines().map(|line| line.split_once(": ").unwrap().1.to_owned() + "\n").collect();
    for log in [&bare, NGINX, PGBENCH, ASTERISK] {
        for prefix in prefixes {
            let prefixed: String = log.lines().map(|line| format!("{prefix}{line}\r\n")).collect();
            // An unknown wait is not a number, which equals nothing.
            let [found, expected] = [&prefixed, log].map(|log| format!("{:?}", read(log, "")));
            assert_eq!(found, expected, "{prefix}");
        }
    }
}

#[test]
fn nginx_stamps_the_exit() {
    let records = read(NGINX, "");
    assert_eq!(outcomes(&records), "ccccaccrac");
    assert_eq!(millis(&records), [21, 21, 21, 21, 1002, 21, 522, 0, 100, 21]);
    assert_eq!(stamps(&records)[0], "2026-12-21T04:14:47.558+00:00");
    assert_eq!((classes(&records)[5], records.skipped().len()), ("café", 4));

    let upstream = "log_format u '$remote_addr [$time_iso8601] \"$request\" $status ua=\"$http_user_agent\" '\n  \
        'up=$upstream_addr $upstream_response_time rt=${request_time} $limit_conn_status $msec';";
    let json = r#"{"t":"$msec","request":"$request","status":$status,"ua":"$http_user_agent","rt":$request_time}"#;
    let lists = include_str!("../files/nginx-upstream.log");
    for (log, log_format) in [(lists, upstream), (include_str!("../files/nginx-json.log"), json)] {
        assert_eq!(
            try_read(log, &format("").with_log_format(log_format)).unwrap().rows(),
            records.rows()
        );
    }
    let tries = lists.replace("0.000, 0.021", "0.004, - : 0.021");
    let by_upstream = format("duration_column=upstream_response_time").with_log_format(upstream);
    assert_eq!(millis(&try_read(tries, &by_upstream).unwrap())[1], 25);
}

#[test]
fn stamps_of_a_second_are_said_to_hide_short_stays() {
    let coarse: String =
        NGINX.lines().map(|line| line.rsplit_once(' ').unwrap().0.to_owned() + "\n").collect();
    assert!(says(read(coarse, "").warnings(), "$request_time $msec';"));
    assert!(read(NGINX, "").warnings().is_empty());
}

#[test]
fn a_log_that_cannot_serve_gives_the_lines_to_paste() {
    let combined = "::1 - - [21/Dec/2026:04:14:47 +0000] \"GET / HTTP/1.1\" 200 2 \"-\" \"-\"\n";
    assert_refused(combined, "", None, "log_format timed '$remote_addr");
    assert_refused(combined.replace('\n', " rt=0.1\n"), "", None, "--log-format");
    assert!(
        failure(combined, &format("").with_log_format("$msec $request")).contains("no durations")
    );
    assert!(
        failure(NGINX, &format("").with_log_format("$msec $request_time"))
            .contains("none of the 14 lines")
    );
    assert_refused(
        "Connect from 127.0.0.1:51070 to 127.0.0.1:80 (web/HTTP)\n",
        "",
        None,
        "option httplog",
    );
    assert_refused(HAPROXY.replace("1/0/522", "1/0/+1"), "", Some(35), "no option logasap");
    assert_refused("1797826471 7 7884 19052596 530 4072\n", "", None, "--aggregate-interval");
    assert_refused(NGINX, "preset=envoy", None, "access_log:");

    // Once the advice is taken, the new lines follow the old.
    let changed = read(combined.repeat(1_500) + NGINX, "");
    assert!(changed.rows() == read(NGINX, "").rows() && says(changed.warnings(), "1500 of 1514"));
}

#[test]
fn envoys_flags_tell_the_outcome() {
    let line = |(k, (request, result)): (usize, (&str, &str))| {
        format!(
            "[2025-01-06T09:00:{k:02}.250Z] \"{request}\" {result} 154 0 226 100 \"10.0.0.1, 10.0.0.2\" \"a b\" \"id\" \"shop\" \"10.0.2.1:80\"\n"
        )
    };
    let results = [
        "204 -",
        "503 UO",
        "429 RL",
        "0 DC",
        "0 -",
        "504 UT",
        "200 DI",
        "503 UF,URX",
        "404 NR",
        "503 LH",
        "200 - via_upstream - \"-\"",
    ];
    let requests = results.map(|result| ("POST /api/v1 HTTP/2", result)).into_iter();
    let records =
        read(requests.chain([("- - -", "0 -")]).enumerate().map(line).collect::<String>(), "");
    assert_eq!((outcomes(&records), records.rows_read()), ("crraaaccc".into(), 12));
    assert_eq!((millis(&records)[7], &stamps(&records)[0][11..]), (226, "09:00:00.25+00:00"));
    assert_eq!(records.class_names(), ["api", "other"]);
}

#[test]
fn pgbench_has_a_lag_or_retries_in_its_seventh_field() {
    let records = read(PGBENCH, "");
    assert_eq!((outcomes(&records), classes(&records)), ("crc".into(), vec!["0", "0", "1"]));
    assert_eq!(waits(&records), [Some(0.026934), None, Some(0.00013)]);
    assert_eq!(stamps(&records)[2], "2026-12-21T04:14:30.999886+00:00");
    assert_eq!(reasons(&records), [("failed transactions, which have no time", 1, 3)]);
    assert_eq!(waits(&read(PGBENCH.replace('\n', " 1\n"), "")), waits(&records));

    for end in ["\n", " 1\n"] {
        let closed = read(
            format!("1 1 14142 0 1797826471 14028{end}0 1 deadlock 0 1797826471 38062{end}"),
            "",
        );
        assert!(
            !closed.has_waits() && millis(&closed) == [14] && says(closed.warnings(), "--rate")
        );
    }
}

#[test]
fn a_call_is_joined_from_its_events() {
    let records = read(ASTERISK, "");
    assert_eq!(outcomes(&records), "cacacp");
    assert_eq!(waits(&records), [Some(20.0), Some(40.0), Some(10.0), Some(60.0), Some(50.0), None]);
    assert_eq!(records.summary().mean_service, Some(70.0));
    assert!(records.client(1) == records.client(2) && records.client(0) != records.client(1));

    let call = |id: usize, events: &str| -> String {
        let line =
            |(k, event)| format!("{}|{id}|q|a|{event}|\n", 1_736_154_000 + 100 * id + 10 * k);
        events.split(' ').enumerate().map(line).collect()
    };
    let ways = [
        "ENTERQUEUE CONNECT TRANSFER",
        "ENTERQUEUE AGENTDUMP CONNECT ATTENDEDTRANSFER",
        "ENTERQUEUE EXITWITHKEY",
        "ENTERQUEUE EXITEMPTY",
        "ENTERQUEUE SYSCOMPAT ABANDON",
        "FULL",
        "COMPLETEAGENT",
        "ENTERQUEUE CONNECT QUEUESTART",
        "ENTERQUEUE CONNECT",
    ];
    let log: String = ways.iter().enumerate().map(|(id, events)| call(id, events)).collect();
    let records = read(&log, "preset=asterisk");
    assert_eq!(
        (outcomes(&records), records.wait(1), records.wait(6)),
        ("ccaaarp".into(), Some(20.0), Some(10.0))
    );
    assert!(reasons(&records).contains(&("calls whose end is not in the log", 1, 17)));
    assert_eq!(outcomes(&read(log + &call(300, "PAUSE"), "")), "ccaaar");
}

#[test]
fn a_pattern_names_the_columns() {
    let log =
        "09:00:01.5 GET /orders/17 200 in 250ms\nTraceback\n\n09:00:02 GET /items?a 429 in 1ms\n";
    let with = |pattern: &str| format("completed=2xx rejected=429").with_pattern(pattern);
    let pattern = r"^(?<exit>\S+) \w+ (?<path>\S+) (?<outcome>\d+) in (?<duration_ms>\d+)ms";
    let records = try_read(log, &with(pattern)).unwrap();
    assert_eq!((classes(&records), millis(&records)), (vec!["orders", "items"], vec![250, 0]));
    assert_eq!(
        (records.rows()[0].arrival(), reasons(&records)),
        (32_401.25, vec![("other lines", 1, 2)])
    );

    assert!(failure(&log.replace("09:00:02", "soon"), &with(pattern)).contains("the exit `soon`"));
    assert!(failure("a\nb\n", &with(pattern)).contains("none of the 2 lines"));
    assert!(failure(log, &with(r"(\d+)")).contains("no named group"));
    assert!(failure(log, &with("(?<exit>")).contains("unclosed group"));
    for large in ["a".repeat(9_000), r"(?<exit>(\w{999}){999})".into()] {
        assert!(failure(log, &with(&large)).contains("past the limit"));
    }
    assert!(failure(&"x".repeat(2 << 20), &with(pattern)).contains("limit of 1 MiB"));
    assert!(format("preset=haproxy").with_option("pattern", pattern).is_err());
}

#[test]
fn no_line_of_a_damaged_log_is_lost_in_silence() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut readable = 0;
    for (log, preset) in [(HAPROXY, "haproxy"), (NGINX, "nginx"), (PGBENCH, "pgbench")] {
        for _ in 0..60 {
            let mut bytes = log.as_bytes().to_vec();
            for _ in 0..3 {
                let (place, marks) = (random.random_range(0..bytes.len()), b" \"#%/9-\\[\xe9");
                bytes[place] = marks[random.random_range(0..marks.len())];
            }
            if let Ok(records) = try_read(&bytes, &format(&format!("preset={preset}"))) {
                assert_eq!(records.rows_read(), String::from_utf8_lossy(&bytes).lines().count());
                readable += 1;
            }
        }
    }
    assert!(readable > 90, "{readable}");
}
