//! What the columns of a log tell, and the cleaned log.

use qr_log::{LogFormat, Outcome, Records};

use crate::support::{assert_refused, format, read, says, stamps, stays, try_read};

fn parts(records: &Records) -> Vec<[Option<f64>; 3]> {
    let rows = records.rows().iter().enumerate();
    rows.map(|(k, row)| [row.exit(), records.wait(k), records.service(k)]).collect()
}

#[test]
fn any_two_parts_of_a_stay_tell_the_rest() {
    let logs = [
        "arrival,outcome,start,exit\n1,completed,3,8\n2,abandoned,,6\n3,rejected,,\n4,,,\n",
        "arrival,outcome,wait,exit\n1,completed,2,8\n2,abandoned,4,6\n3,rejected,0,3\n4,,,\n",
        "arrival,outcome,service,exit\n1,completed,5,8\n2,abandoned,0,6\n3,rejected,,\n4,,,\n",
        "arrival,outcome,wait,duration\n1,completed,2,7\n2,abandoned,,4\n3,rejected,,\n4,,,\n",
        "arrival,outcome,wait,service\n1,completed,2,5\n2,abandoned,4,\n3,rejected,,\n4,,,\n",
    ];
    let (served, gone) = ([8.0, 2.0, 5.0].map(Some), [Some(6.0), Some(4.0), None]);
    for log in logs {
        let records = read(log, "");
        assert_eq!(parts(&records), [served, gone, [Some(3.0), None, None], [None; 3]], "{log}");
        assert_eq!((records.summary().mean_wait, records.warnings()), (Some(3.0), &[][..]));
    }
}

#[test]
fn parts_that_contradict_or_fall_short_are_refused() {
    assert_refused("arrival,wait\n1,2\n", "", Some(1), "--service-column");
    assert_refused("arrival,exit,wait\n1,5,400\n", "", Some(2), "longer than the whole stay");
    assert_refused("arrival,start,exit\n1,7,5\n", "", Some(2), "before the start");
    assert_refused("arrival,start,service,outcome\n1,,,abandoned\n", "", Some(2), "when");
    assert_refused("arrival,exit\n1,2\n", "completed=ok", Some(1), "--outcome-column");
    assert_refused("arrival,exit,p\n1,2,1.5\n", "priority_column=p", Some(2), "whole number");
    assert!(says(read("arrival,exit,wait,service\n0,90,10,20\n", "").warnings(), "do not add up"));
    assert!(says(read("arrival,exit,status\n0,1,500\n", "").warnings(), "`status`"));
}

#[test]
fn a_default_name_yields_to_other_uses() {
    let products = "arrival,exit,service\n1,2,billing\n";
    assert!(!read(products, "").has_waits());
    assert_eq!(read(products, "class_column=service").class_names(), ["billing"]);
    assert!(!read("start,exit\n1,2\n", "arrival_column=start").has_waits());
    let numbered = "arrival,exit,service\n1,2,8080\n";
    assert!(!read(numbered, "service_column=").has_waits());
    assert!(try_read(numbered, &LogFormat::default().without_waits()).is_ok());
}

#[test]
fn rows_are_sorted_with_all_that_belongs_to_them() {
    let log = "class,arrival,wait,service,priority\nb,5,1,1,-1\nB,2,2,1,2\na,2,0,1,3\n";
    let records = read(log, "priority_column=priority");
    let found = |k: usize| (records.rows()[k].class(), records.wait(k), records.priority(k));
    assert_eq!(records.class_names(), ["a", "b"]);
    assert_eq!(
        [0, 1, 2].map(found),
        [(1, Some(2.0), Some(2)), (0, Some(0.0), Some(3)), (1, Some(1.0), Some(-1))]
    );
    assert!(!read(log, "").has_priorities());
    let given = try_read(log, &format("").with_classes(&["c", "b", "a"])).unwrap();
    assert_eq!(
        given.class_summaries().iter().map(|class| class.arrivals).collect::<Vec<_>>(),
        [0, 2, 1]
    );
}

#[test]
fn an_exact_code_beats_a_range() {
    let log = "arrival,exit,outcome\n1,2,200\n2,3,499\n3,4,404.0\n";
    let records = read(log, "abandoned=499 completed=2xx rejected=4xx");
    let outcomes: Vec<Outcome> = records.rows().iter().map(|row| row.outcome()).collect();
    assert_eq!(outcomes, [Outcome::Completed, Outcome::Abandoned, Outcome::Rejected]);
    assert_refused(log.replace("200", "2000"), "completed=2xx", Some(2), "unknown outcome");
}

#[test]
fn a_cleaned_log_reads_back_the_same_with_no_options() {
    let dated = "class;arrival;wait;service;outcome\n=1+1;27.10.2024 01:59:59,25;7;11;completed\n\
        \"x,\"\"y\";27.10.2024 03:00:01;13;;abandoned\nNA;28.10.2024 00:00;;;rejected\nNA;29.10.2024 00:00;5;;\n";
    let logs = [
        (dated.to_owned(), "zone=Europe/Berlin number_unit=s time_unit=minute"),
        (dated.to_owned(), ""),
        (stays(&[("40000", "40000.5")]), "number_unit=s"),
        (stays(&[("1.125", "2.250")]), ""),
        (stays(&[("11:00", "11:30")]), ""),
    ];
    for (log, options) in logs {
        let (records, mut clean) = (read(log, options), Vec::new());
        records.write_csv(&mut clean).unwrap();
        let again = read(&clean, "");
        assert_eq!((again.class_names(), again.rows()), (records.class_names(), records.rows()));
        assert_eq!((parts(&again), again.time_unit()), (parts(&records), records.time_unit()));
        assert_eq!(
            again.calendar().map(|_| stamps(&again)),
            records.calendar().map(|_| stamps(&records))
        );
        assert!(again.warnings().is_empty() && !String::from_utf8(clean).unwrap().contains("\n="));
    }
}

#[test]
fn an_exit_with_a_duration_tells_the_arrival() {
    let by_exit =
        read("exit,duration,start,outcome\n8,7,3,completed\n6,4,,abandoned\n3,,,rejected\n", "");
    let by_arrival =
        read("arrival,exit,start,outcome\n1,8,3,completed\n2,6,,abandoned\n3,,,rejected\n", "");
    assert_eq!((by_exit.rows(), parts(&by_exit)), (by_arrival.rows(), parts(&by_arrival)));
    assert_refused("exit,duration\n8,\n", "", Some(2), "arrival is unknown");
    assert_refused("exit,wait\n8,1\n", "", Some(1), "--duration-column");
}

#[test]
fn one_who_left_with_no_start_was_never_served() {
    let records = read("arrival,start,exit\n0,2,9\n1,,5\n", "");
    let summary = records.summary();
    assert_eq!((summary.completed, summary.abandoned, summary.mean_wait), (1, 1, Some(3.0)));
    assert!(says(records.notes(), "never served"));
}

#[test]
fn a_trace_has_work_and_tells_no_stay() {
    let log = "arrival,tokens\n2023-11-16 18:17:03.97996,10\n2023-11-16 18:17:04,40\n";
    let records = read(log, "work_column=tokens work_time=20ms time_unit=ms");
    let mut clean = Vec::new();
    records.write_csv(&mut clean).unwrap();
    for records in [records, read(clean, "")] {
        let summary = records.summary();
        assert_eq!(
            (summary.mean_service, summary.mean_sojourn, summary.mean_wait),
            (Some(500.0), None, None)
        );
    }
    assert_refused(log.replace(",40", ","), "work_column=tokens", Some(3), "work is empty");
    assert_refused("arrival,exit\n1,2\n", "work_time=1s", None, "--work-column");
}
