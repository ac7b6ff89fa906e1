//! No row is lost in silence.

use qr_log::Outcome;

use crate::support::{assert_refused, read, reasons, says};

const HEADER: &str = "class,arrival,exit,outcome\n";

#[test]
fn a_stray_quote_is_named_and_swallows_no_row() {
    for separator in ["\t", ",", "|"] {
        for closing in ["5\" disk", "disk of 5\"", "\"quoted\""] {
            let note = |k| {
                if k == 100 {
                    "\"urgent"
                } else if k == 2_900 {
                    closing
                } else {
                    ""
                }
            };
            let rows: String =
                (0..3_000).map(|k| format!("a,{k},{k},completed,{}\n", note(k))).collect();
            let log = format!("class,arrival,exit,outcome,note\n{rows}").replace(',', separator);
            assert_refused(log, "", Some(102), "quote");
        }
    }
    let neighbours = "note,arrival,exit\n\"urgent,1,2\n5\",3,4\n";
    assert_refused(neighbours, "", Some(2), "quote");
}

#[test]
fn line_breaks_inside_cells_are_ordinary() {
    let logs = [
        "\"call\nnote, if any\",arrival,exit\n,1,2\n\"a, b, c\nd, e\n\nf\",3,5\n",
        "arrival,\"my\r\nnote\",exit\r\n1,5\" disk,2\r\n3,\"two\n2, 3\",5\r\n",
        "arrival,exit,note\r1,2,\"two\nlines\nor\nfour\nor\nsix\"\r3,5,\r",
        "arrival,exit,note\r1,2,two\nlines\r3,5,\r",
        "arrival,exit,note\r\r\n1,2,two\rlines\r\r\n3,5,\r\r\n",
    ];
    for log in logs {
        assert_eq!(read(log, "").summary().mean_sojourn, Some(1.5), "{log:?}");
    }
    let broken = "\"Queue\nname\",arrival,exit\na,1,2\nb,x,3\n";
    assert_refused(broken, "class_column=queue_name", Some(4), "`x`");
}

#[test]
fn a_last_line_cut_short_is_named() {
    let whole = format!("{HEADER}jobs,1,2,completed\njobs,290,295,completed\n");
    let last = whole.rfind("jobs").unwrap();
    for end in last + 1..whole.len() - 1 {
        assert_refused(&whole[..end], "", Some(3), "");
    }
    assert_refused(format!("{HEADER}jobs,1,2,completed\njobs,29\n"), "", Some(3), "cut short");
    assert_refused("arrival,duration,note\n1,120,\n2,12", "", Some(3), "cut short");
    assert!(says(read("arrival,duration\n1,120\n2,12", "").warnings(), "cut short"));
    assert_refused("{\"arrival\":1,\"exit\":2}\n{\"arrival\":3", "", Some(2), "cut short");

    // Some programs leave off the empty cells at the end of every row.
    let trimmed = read(format!("{HEADER}jobs,1\njobs,2,3,completed\njobs,4\n"), "");
    assert_eq!(trimmed.summary().present, 2);
    assert!(says(trimmed.warnings(), "fewer fields"));
}

#[test]
fn the_frame_of_a_report_is_left_out_and_counted() {
    let log = format!(
        "{HEADER},s,s,\n-----,---,---,---\na,1,2,completed\na Total,,,\n{HEADER}b,3,4,completed\nGrand total:,,2,\n"
    );
    let records = read(log, "");
    assert_eq!(
        reasons(&records),
        [("units", 1, 2), ("rule", 1, 3), ("totals", 2, 5), ("repeated header", 1, 6)]
    );
    assert_eq!(
        (records.rows_read(), records.class_names()),
        (7, &["a".to_owned(), "b".to_owned()][..])
    );
}

#[test]
fn a_class_is_never_taken_for_totals() {
    let log = format!("{HEADER}sum,1,2,completed\n");
    assert_eq!(read(&log, "").class_names(), ["sum"]);
    assert_refused(log + "sum,x,2,completed\n", "", Some(3), "`x`");
    let summed = read(format!("{HEADER},-,-,\na,1,2,completed\nTotal,1,2,\n"), "");
    assert_eq!(reasons(&summed), [("rule", 1, 2), ("totals", 1, 4)]);
    assert_refused(format!("{HEADER}a,1,2,completed\nTotal,1,,\n"), "", Some(3), "ambiguous");
    assert_refused(format!("{HEADER}a,later,,\nb,1,2,completed\n"), "", Some(2), "`later`");
}

#[test]
fn rows_are_skipped_by_rule_before_they_are_read() {
    let log = "arrival,exit,outcome,tries,site\nx,y,Test,1,\n1,2,hang,0.0,\n2,3,hang,1,\n3,4,hang,1,\"a,b\"\n";
    let records = read(
        log,
        "abandoned=HANG skip=outcome=test skip=outcome=hang,tries=0 skip=site=a,b skip=tries=9",
    );
    assert_eq!(
        reasons(&records),
        [("outcome=test", 1, 2), ("outcome=hang,tries=0", 1, 3), ("site=a,b", 1, 5)]
    );
    assert_eq!((records.rows().len(), records.rows()[0].outcome()), (1, Outcome::Abandoned));
    assert!(says(records.notes(), "no row was left out for `tries=9`"));
    assert_refused(log, "skip=trie=0", Some(1), "`tries`");
    assert_refused(log, "skip=site= skip=tries=1", None, "all 4 rows");
}
