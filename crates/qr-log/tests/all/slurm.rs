//! What `sacct` prints.

use crate::support::{assert_refused, classes, outcomes, read, reasons, says};

/// A log with `more` columns, in which `@` stands for the day.
fn jobs(more: &str, rows: &[&str]) -> String {
    format!("JobID|Partition|Submit|Start|End{more}\n{}\n", rows.join("\n"))
        .replace('@', "2024-03-04T")
}

#[test]
fn a_job_that_never_ran_may_be_given_a_start() {
    let rows = [
        "1|cpu|@09:00|@09:31|@09:31|COMPLETED|n1",
        "2|cpu|@09:01|@09:31|@09:31|CANCELLED by 1000|None assigned",
        "3|cpu|@09:02|@10:00|@10:00|PENDING|None assigned",
        "4|cpu|@09:03|@09:31|@10:00|RUNNING|n1",
    ];
    for (more, expected) in
        [("|State|NodeList", "capp"), ("|State|x", "capp"), ("|x|NodeList", "caac")]
    {
        assert_eq!(outcomes(&read(jobs(more, &rows), "")), expected);
    }
    assert!(says(read(jobs("|x|y", &rows), "").warnings(), "add State and NodeList"));
}

#[test]
fn a_line_may_stand_for_many_tasks() {
    let rows = [
        "100_1|cpu|@09:00|@09:01|@09:10",
        "100_1.batch||@09:01|@09:01|@09:10",
        "100_[2-500%4]|cpu|@09:00|None|@09:30",
        "101_[1-97,200-204:2]|cpu|@09:40|Unknown|Unknown",
    ];
    let summary = read(jobs("", &rows), "preset=slurm").summary();
    assert_eq!([summary.arrivals, summary.abandoned, summary.present], [600, 499, 100]);
    assert_refused(jobs("", &["7_[1,3,5,...]|cpu|@09:00|None|@09:30"]), "", Some(2), "--array");
    assert_refused(jobs("", &["7_[1-4000000000]|cpu|@09:00|None|@09:30"]), "", Some(2), "limit");
}

#[test]
fn time_before_a_job_is_eligible_is_no_wait() {
    let rows = [
        "1|cpu|@09:00|@21:00|@22:00|@21:00",
        "2|cpu|@09:00|@09:10|@10:00|@09:05",
        "3|cpu|@09:00|None|@09:30|Unknown",
        "4|cpu|@09:00|None|@09:30|@23:00",
    ];
    let records = read(jobs("|Eligible", &rows), "");
    assert_eq!([records.wait(0), records.wait(1)], [Some(300.0), Some(0.0)]);
    assert_eq!(reasons(&records), [("jobs that were never eligible to run", 2, 4)]);
    assert_eq!(
        read(jobs("|Eligible", &rows), "preset=slurm arrival_column=Submit").wait(0),
        Some(43_200.0)
    );
}

#[test]
fn the_first_partition_is_the_class_and_quotes_are_text() {
    let rows = ["1|cpu,gpu|@09:00|None|@09:05|\"my job", "2|gpu,cpu|@09:01|Unknown|Unknown|x"];
    let records = read(jobs("|JobName", &rows), "");
    assert!(classes(&records) == ["cpu", "gpu"] && says(records.notes(), "several partitions"));
    let saved =
        jobs("", &["1|cpu|@09:00|None|@09:05"]).replace('|', "\"|\"").replace('\n', "\"\n\"");
    for separator in ["|", ";"] {
        let log =
            format!("Jobs in March\n\"{}", saved.trim_end_matches('"')).replace('|', separator);
        assert_eq!(classes(&read(log, "")), ["cpu"]);
    }
}
