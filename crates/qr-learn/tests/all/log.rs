//! Reading untidy logs.

use std::io::Cursor;
use std::time::Duration;

use qr_core::InputError;
use qr_learn::{Column, DateOrder, Log, LogFormat, Outcome, Row};
use qr_log::Wording;

const CLEAN: &str = "class,arrival,exit,outcome\ncafé,0,90.5,completed\nb,30,30,rejected\nb,30,1260,abandoned\ncafé,60.25,,\n";

fn read_as(bytes: impl AsRef<[u8]>, format: &LogFormat) -> Result<Vec<Row>, InputError> {
    let log = Log::read(Cursor::new(bytes.as_ref()), &["café", "b"], format);
    log.map(|log| log.rows().to_vec()).map_err(|error| error.worded(Wording::Flags))
}

fn read(bytes: impl AsRef<[u8]>) -> Result<Vec<Row>, InputError> {
    read_as(bytes, &LogFormat::default())
}

fn expected() -> Vec<Row> {
    vec![
        Row::new(0, 0.0, Some(90.5), Outcome::Completed),
        Row::new(1, 30.0, Some(1260.0), Outcome::Abandoned),
        Row::new(1, 30.0, None, Outcome::Rejected),
        Row::new(0, 60.25, None, Outcome::Present),
    ]
}

#[test]
fn untidy_files_read_as_the_clean_one() {
    let european = CLEAN.replace(',', ";").replace('.', ",");
    let texts = [
        CLEAN.into(),
        CLEAN.replace(',', "\t"),
        CLEAN.replace('\n', "\r"),
        CLEAN.to_uppercase(),
        european.replace("1260", "1.260"),
        format!("\u{feff}sep=;\r\nCalls, \"March\r\n\r\n{}\r\n;;;\r\n", european.replace('\n', "\r\n")),
        CLEAN.replace("90.5", "\"90,5\"").replace("60.25", " \"60,25\" "),
        CLEAN.replace(",,", ",NA,NULL").replace("30,rejected", ",rejected"),
        "note, Outcome ,exit,arrival,class\n\"two\nlines, \"\"quoted\"\"\",,,60.25,café\n,abandoned,1260,30,b\n,rejected,,30,b\nnote,outcome,exit,arrival,class\n,completed,90.5,0,café".into(),
    ];
    let wide = |bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{european}").encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let encoded = [
        wide(u16::to_le_bytes),
        wide(u16::to_be_bytes),
        european.chars().map(|c| c as u8).collect(),
    ];
    for bytes in texts.map(String::into_bytes).into_iter().chain(encoded) {
        assert_eq!(read(&bytes), Ok(expected()), "{}", String::from_utf8_lossy(&bytes));
    }
}

fn dated(stamps: [&str; 5]) -> String {
    let [start, end, second, late, third] = stamps;
    format!(
        "class;arrival;exit;outcome\ncafé;{start};{end};completed\nb;{second};;rejected\nb;{second};{late};abandoned\ncafé;{third};;\n"
    )
}

#[test]
fn dates_are_read_across_midnight_and_zones() {
    let zoned = dated([
        "2024-03-12T23:59:00Z",
        "2024-03-13T01:00:30.5+01:00",
        "2024-03-12 18:59:30 -0500",
        "2024-03-13T00:20:00Z",
        "2024-03-13T00:00:00.25Z",
    ]);
    // Only the 13th shows that the month comes first.
    let american = dated([
        "3/12/2024 11:59 PM",
        "3/13/2024 12:00:30.5 AM",
        "3/12/2024 11:59:30 PM",
        "3/13/2024 12:20 AM",
        "3/13/2024 12:00:00.25 AM",
    ]);
    assert_eq!([read(zoned), read(american)], [Ok(expected()), Ok(expected())]);
}

#[test]
fn an_ambiguous_date_is_refused_until_it_is_settled() {
    let text = dated([
        "01/02/2024 23:59",
        "02/02/2024 00:00:30,5",
        "01/02/2024 23:59:30",
        "02/02/2024 00:20",
        "02/02/2024 00:00:00,25",
    ]);
    let error = read(&text).unwrap_err();
    assert!(
        error.line() == Some(2)
            && error.cause().contains("ambiguous")
            && error.hint().contains("--date-order")
    );
    let settled = LogFormat::default().with_date_order(DateOrder::DayFirst);
    assert_eq!(read_as(&text, &settled), Ok(expected()));
    assert_eq!(
        read_as(&text, &settled.with_time_unit(Duration::from_secs(60))).unwrap()[1].exit(),
        Some(21.0)
    );
}

#[test]
fn other_names_and_words_can_be_mapped() {
    let text = CLEAN.replace("class", "Queue Name").replace("completed", "Answered");
    assert!(read(&text).unwrap_err().hint().contains("--class-column"));
    assert_eq!(
        read_as(
            text,
            &LogFormat::default()
                .with_column(Column::Class, "queue name")
                .with_word("answered", Outcome::Completed)
        ),
        Ok(expected())
    );
}

#[test]
fn a_bad_row_is_named_and_never_dropped() {
    let faults = [
        ("b,5,4,completed", "before the arrival"),
        ("bb,5,6,completed", "unknown class"),
        ("b,5,6,done", "unknown outcome"),
        ("b,5,6,", "outcome is empty"),
        ("b,,6,completed", "cannot be read"),
        ("b,5,inf,completed", "cannot be read"),
        ("b,5,2024-01-01,completed", "cannot be read"),
        ("b,5,5,6,5,completed", "6 fields"),
        ("b,5,6,\"completed", "never closed"),
        ("Total,4", "unknown class"),
    ];
    for (row, cause) in faults {
        let error = read(format!("{CLEAN}\n{row}\n").replace('\n', "\r\n")).unwrap_err();
        assert!(error.line() == Some(7) && error.cause().contains(cause), "{error}");
    }
    assert!(
        read("class;arrival;exit;outcome\nb;1,250;2,500;completed")
            .unwrap_err()
            .hint()
            .contains("--decimal-mark")
    );
    assert!(read("").is_err() && read("class,arrival,exit,outcome\n").is_err());
}

#[test]
fn epochs_keep_their_values_and_other_columns_stay_unread() {
    let text =
        "class,arrival,exit,outcome,service,start\nb,1706605227.5,1706605230,completed,8080,7\n";
    let row = Row::new(1, 1_706_605_227.5, Some(1_706_605_230.0), Outcome::Completed);
    assert_eq!(read(text), Ok(vec![row]));
}
