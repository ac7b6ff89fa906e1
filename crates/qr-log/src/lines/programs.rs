//! The programs whose logs are known. Where two match as many lines, the earlier is taken.
//!
//! The patterns of busy servers never have to look back, which lets `regex` find their groups in
//! one pass. It does so for up to 16 groups.

use super::program::{Program, Rewrite, Rule, Syntax, Verdict};
use crate::format::{Column, Preset};
use crate::row::Outcome::{self, Abandoned, Completed, Rejected};

/// nginx's default format.
macro_rules! combined {
    () => {
        r#"$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent "$http_referer" "$http_user_agent""#
    };
}

/// The fields that every line of pgbench has.
macro_rules! transaction {
    () => {
        r"^(?<connection>\d{1,6}) \d+ (?:(?<latency_us>\d+)|(?<result>[a-z]+)) (?<script>\d{1,3}) (?<exit>\d{10} \d{1,6})"
    };
}

pub(super) static PROGRAMS: [&Program; 12] = [
    &HAPROXY,
    &Program {
        syntax: Syntax::Patterns(&[r"^Connect from \S+ to \S+ \("]),
        fault: Some("HAProxy logs only its connections here, with no timers"),
        ..HAPROXY
    },
    &NGINX,
    &Program {
        syntax: Syntax::Nginx(&[concat!(
            combined!(),
            r#" "$http_x_forwarded_for" $request_time $msec"#
        )]),
        ..NGINX
    },
    &Program {
        syntax: Syntax::Nginx(&[
            concat!(combined!(), " $request_time"),
            concat!(combined!(), r#" "$http_x_forwarded_for" $request_time"#),
        ]),
        ..NGINX
    },
    &Program {
        syntax: Syntax::Nginx(&[combined!(), concat!(combined!(), r#" "$http_x_forwarded_for""#)]),
        fault: Some("this is nginx's default format, which has no durations"),
        ..NGINX
    },
    &Program {
        syntax: Syntax::Nginx(&[concat!(combined!(), " $more")]),
        fault: Some(
            "this is nginx's default format with more fields, and the log does not say what they are",
        ),
        ..NGINX
    },
    &ENVOY,
    &PGBENCH,
    &Program {
        syntax: Syntax::Patterns(&[concat!(transaction!(), r"(?: (?<retries>\d+))?$")]),
        mostly: None,
        rules: &[
            &[rule(
                "",
                Verdict::Warn(
                    "come from a run of pgbench with no --rate, whose clients ask only as fast as they are answered",
                ),
            )],
            PGBENCH_RULES,
        ],
        ..PGBENCH
    },
    &Program {
        syntax: Syntax::Patterns(&[r"^\d{10}(?: \d+){5,14}$"]),
        mostly: None,
        fault: Some("this log of pgbench has sums over intervals, and no single transactions"),
        ..PGBENCH
    },
    &ASTERISK,
];

const fn rule(pattern: &'static str, verdict: Verdict) -> Rule {
    Rule { pattern, verdict, note: None }
}

const fn count(pattern: &'static str, outcome: Outcome) -> Rule {
    rule(pattern, Verdict::Count(outcome))
}

const fn note(pattern: &'static str, outcome: Outcome, what: &'static str) -> Rule {
    Rule { note: Some(what), ..count(pattern, outcome) }
}

const fn leave_out(pattern: &'static str, reason: &'static str) -> Rule {
    rule(pattern, Verdict::LeaveOut(reason))
}

const FAILURES: &str = "failures that are no overload";
const MALFORMED: &str = "malformed or unfinished requests";
const TIMED_OUT: &str = "request(s) that the proxy gave up on";

/// What an HTTP status tells, where nothing else does.
const STATUSES: &[Rule] = &[
    count("^(429|503) ", Rejected),
    count("^499 ", Abandoned),
    note("^504 ", Abandoned, TIMED_OUT),
    leave_out("^101 ", "upgraded connections"),
    leave_out("^502 ", FAILURES),
    note("^[45]", Completed, "error(s) that the server answered"),
    count("", Completed),
];

/// `option httplog`, `httpslog` and `tcplog`: sections 8.2 to 8.5 of its Configuration Manual.
const HAPROXY: Program = Program {
    preset: Preset::Haproxy,
    name: "HAProxy's log",
    syntax: Syntax::Patterns(&[
        r#"(?x)^(?<client>[^\ ]+)\ \[(?<arrival>[^\]]+)\]\ (?<frontend>[^\ ]+)\ (?<backend>[^\ /]+)/(?<server>[^\ ]+)
            \ -?\d+/(?:-1|(?<wait_ms>\d+))/-?\d+/-?\d+/(?<logasap>\+)?(?<duration_ms>\d+)
            \ (?<status>-?\d+)\ \+?\d+\ [^\ ]+\ [^\ ]+\ (?<flags>[^\ ]{2})[^\ ]{2}\ [\d/+]+\ \d+/\d+
            (?:\ (?:\{(?<captures>[^}]*)\}\ (?:\{[^}]*\}\ )?)?"(?:(?<method>[A-Z]+)\ (?<path>[^\ "]*))?)?"#,
        r"(?x)^(?<client>[^\ ]+)\ \[(?<arrival>[^\]]+)\]\ (?<frontend>[^\ ]+)\ (?<class>(?<backend>[^\ /]+))/(?<server>[^\ ]+)
            \ (?:-1|(?<wait_ms>\d+))/-?\d+/(?<logasap>\+)?(?<duration_ms>\d+)
            \ \+?\d+\ (?<flags>[^\ ]{2})\ [\d/+]+\ \d+/\d+",
    ]),
    mostly: None,
    columns: &[(Column::Duration, "duration_ms"), (Column::Wait, "wait_ms")],
    escape: Some("#"),
    rewrites: &[("client", Rewrite::CutAtLast(':'))],
    // A TCP line has no status. The flags say who ended the session, and in which phase.
    judged_by: &["status", "flags", "logasap"],
    rules: &[
        &[
            rule(
                r"^ .. \+",
                Verdict::Refuse("this connection was logged as it began, so its length is unknown"),
            ),
            rule(
                r"\+",
                Verdict::Warn(
                    "were logged before their response was sent, so their stays are too short",
                ),
            ),
            count("^(429|503) [PL][RT]", Rejected),
            leave_out("^(400 PR|[^ ]* [Cc]R)", MALFORMED),
            leave_out("^(401 PR|[^ ]* L)", "statistics pages and the proxy's other own answers"),
            note(" (P[RT]|CT)", Rejected, "request(s) that a rule denied with neither 429 nor 503"),
            count(" (PC|R.)", Rejected),
            count(" (.Q|[Cc][CH])", Abandoned),
            note(" s[CH]", Abandoned, TIMED_OUT),
            leave_out("^101 ", "upgraded connections"),
            count("^ [Ccs]D| .L", Completed),
            count(" [Ccs]D", Abandoned),
            leave_out(" [A-Za-z]", FAILURES),
        ],
        STATUSES,
    ],
    logs_events: false,
    has_optional_queue: true,
    fault: None,
    advice: "put these lines in the frontend (`option tcplog` for TCP), and take out any `log-format`:\n    log global\n    option httplog\n    no option logasap\n    no option dontlog-normal",
};

/// The variables of `ngx_http_log_module`. Every stamp is of the request's end.
pub(super) const NGINX: Program = Program {
    preset: Preset::Nginx,
    name: "nginx's log",
    syntax: Syntax::Nginx(&[concat!(combined!(), " $request_time $msec")]),
    mostly: None,
    columns: &[
        (Column::Exit, "msec"),
        (Column::Exit, "time_iso8601"),
        (Column::Exit, "time_local"),
        (Column::Duration, "request_time"),
        (Column::Duration, "upstream_response_time"),
        (Column::Path, "request_uri"),
        (Column::Path, "request"),
        (Column::Path, "uri"),
        (Column::Client, "remote_addr"),
    ],
    escape: Some(r"\x"),
    rewrites: &[
        ("upstream_response_time", Rewrite::Sum),
        ("upstream_header_time", Rewrite::Sum),
        ("upstream_connect_time", Rewrite::Sum),
        ("upstream_queue_time", Rewrite::Sum),
    ],
    judged_by: &["status", "limit_conn_status", "limit_req_status"],
    rules: &[
        &[
            count(" REJECTED ", Rejected),
            rule("^ ", Verdict::Warn("have no `$status`, so they count as completed")),
            leave_out("^(000|400|408|414|49[4-7]) ", MALFORMED),
            leave_out("^444 ", "connections that a rule closed"),
        ],
        STATUSES,
    ],
    logs_events: false,
    has_optional_queue: false,
    fault: None,
    advice: concat!(
        "give the format as {log_format} if it has `$request_time` and `$msec`, or else put these lines in the http block:\n    log_format timed '",
        combined!(),
        " $request_time $msec';\n    access_log /var/log/nginx/timed.log timed;"
    ),
};

/// Its default line, and Istio's, which has three more fields after the flags.
const ENVOY: Program = Program {
    preset: Preset::Envoy,
    name: "Envoy's log",
    syntax: Syntax::Patterns(&[r#"(?x)^\[(?<arrival>[^\]]+)\]
        \ "(?:(?<tcp>-)|(?<method>[A-Z]+))\ (?<path>[^\ ]+)\ [^\ "]+"\ (?<status>\d+)\ (?<flags>[^\ ]+)
        \ (?:[^\ \d][^\ ]*\ [^\ ]+\ "[^"]*"\ )?\d+\ \d+\ (?<duration_ms>\d+)\ (?<upstream_ms>[^\ ]+)
        \ "(?<client>[^",]*)(?:,[^"]*)?"\ "(?<user_agent>[^"]*)"
        (?:\ "[^"]*"\ "(?<authority>[^"]*)"\ "(?<upstream>[^"]*)")?"#]),
    mostly: None,
    columns: &[(Column::Duration, "duration_ms")],
    escape: None,
    rewrites: &[],
    judged_by: &["status", "flags", "tcp"],
    rules: &[
        &[
            leave_out(r"\bLH\b", "health checks"),
            count(r"\b(UO|RL|OM|DO)\b", Rejected),
            leave_out("^101 ", "upgraded connections"),
            count(r"\b(DC|DR)\b", Abandoned),
            note(r"\b(UT|SI|DT|UMSDR)\b", Abandoned, TIMED_OUT),
            leave_out(r"\b(IH|DPE)\b", MALFORMED),
            leave_out(
                r"\b(NR|FI|UAEX|RFCF)\b",
                "statistics pages and the proxy's other own answers",
            ),
            leave_out(r"\b(UH|UF|UC|UR|URX|LR|UPE|NC|DF|RLSE|NFCF)\b", FAILURES),
            // An HTTP request with no response: its client left.
            count("^0 [^ ]+  ", Abandoned),
        ],
        STATUSES,
    ],
    logs_events: false,
    has_optional_queue: false,
    fault: None,
    advice: "give the connection manager this log, with no `log_format`:\n    access_log:\n    - name: envoy.access_loggers.stdout\n      typed_config:\n        \"@type\": type.googleapis.com/envoy.extensions.access_loggers.stream.v3.StdoutAccessLog",
};

const PGBENCH_RULES: &[Rule] = &[
    note("^skipped", Rejected, "transaction(s) that were skipped for being late"),
    leave_out("^[a-z]", "failed transactions, which have no time"),
    count("", Completed),
];

/// `pgbench --log` with `--rate`. The latency counts from the scheduled start, and the lag is the
/// wait for a connection. Without `--rate`, the seventh field is a count of retries.
const PGBENCH: Program = Program {
    preset: Preset::Pgbench,
    name: "pgbench's log",
    syntax: Syntax::Patterns(&[concat!(transaction!(), r" (?<lag_us>\d+)(?: (?<retries>\d+))?$")]),
    mostly: Some(r"^\d+ \d+ (?:skipped .*|\S+ \d+ \d+ \d+ (?:\d\d+|\d+ \d+))$"),
    columns: &[
        (Column::Class, "script"),
        (Column::Duration, "latency_us"),
        (Column::Wait, "lag_us"),
    ],
    escape: None,
    rewrites: &[("exit", Rewrite::Microseconds)],
    judged_by: &["result"],
    rules: &[PGBENCH_RULES],
    logs_events: false,
    has_optional_queue: false,
    fault: None,
    advice: "run it with these flags, and with no --aggregate-interval or --sampling-rate:\n    pgbench --log --rate=TRANSACTIONS_A_SECOND",
};

/// The `queue_log` of `app_queue`. `FULL` and the `JOIN` events are those that dialplans add.
const ASTERISK: Program = Program {
    preset: Preset::Asterisk,
    name: "Asterisk's queue_log",
    syntax: Syntax::Patterns(&[
        r"^(?<arrival>\d{9,10}(?:\.\d+)?)\|(?<call>[^|]*)\|(?<queue>[^|]*)\|(?<agent>[^|]*)\|(?<event>[A-Z_]+)(?:\|[^|]*\|(?<caller>[^|]*)|\||$)",
    ]),
    mostly: None,
    columns: &[(Column::Class, "queue"), (Column::Client, "caller")],
    escape: None,
    rewrites: &[],
    judged_by: &["event"],
    rules: &[&[
        rule("^ENTERQUEUE ", Verdict::Enter),
        rule("^CONNECT ", Verdict::Answer),
        rule("^QUEUESTART ", Verdict::Restart),
        count("^(COMPLETE(AGENT|CALLER)|(BLIND|ATTENDED)?TRANSFER) ", Completed),
        count("^(ABANDON|EXITWITHKEY|EXITWITHTIMEOUT|EXITEMPTY|SYSCOMPAT|WITHDRAW) ", Abandoned),
        count("^(FULL|JOINEMPTY|JOINUNAVAIL) ", Rejected),
        leave_out("", super::calls::OTHER_EVENTS),
    ]],
    logs_events: true,
    has_optional_queue: false,
    fault: None,
    advice: "put these lines under [general] in logger.conf:\n    queue_log = yes\n    queue_log_to_file = yes",
};
