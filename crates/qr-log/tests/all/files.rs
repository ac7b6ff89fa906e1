//! Encodings, packed files, JSON Lines and Excel.

use std::io::{Cursor, Write};

use encoding_rs::{EUC_KR, GBK, SHIFT_JIS, WINDOWS_1251, WINDOWS_1252};
use flate2::Compression;
use flate2::write::GzEncoder;
use qr_input::Interrupt;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::support::{assert_refused, format, read, says, sojourns, stamps, try_read};

const XLSX: &[u8] = include_bytes!("../files/calls.xlsx");
const XLS: &[u8] = include_bytes!("../files/calls.xls");

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = GzEncoder::new(Vec::new(), Compression::default());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

fn log_of(classes: &[&str]) -> String {
    classes.iter().fold("class|arrival|exit\n".into(), |log, name| log + name + "|1|2\n")
}

#[test]
fn legacy_encodings_are_detected_or_given() {
    let cases = [
        (WINDOWS_1251, "cp1251", ["Поддержка", "Продажи"]),
        (GBK, "gbk", ["技术支持", "销售咨询"]),
        (EUC_KR, "cp949", ["기술지원", "판매상담"]),
        // The second byte of ポ is that of the separator.
        (SHIFT_JIS, "shift-jis", ["サポート", "営業窓口"]),
        (WINDOWS_1252, "latin-1", ["Rückruf", "Réclamation"]),
    ];
    for (encoding, label, mut names) in cases {
        let log = log_of(&names);
        let bytes = encoding.encode(&log).0;
        names.sort_unstable();
        let guessed = read(&bytes, "");
        assert_eq!(guessed.class_names(), names);
        assert!(says(guessed.notes(), "{encoding}"));
        assert_eq!(read(gzip(&bytes), &format!("encoding={label}")).class_names(), names);
        assert_refused(&bytes, "encoding=utf-8", Some(2), "--encoding");
    }
    assert_refused(log_of(&["a"]), "encoding=klingon", None, "unknown encoding");
}

#[test]
fn known_names_settle_an_encoding_that_is_too_short_to_guess() {
    for (encoding, name) in [(WINDOWS_1252, "è"), (WINDOWS_1251, "я"), (GBK, "销"), (EUC_KR, "가")]
    {
        let log = log_of(&[name]);
        assert!(
            try_read(encoding.encode(&log).0, &format("").with_classes(&[name])).is_ok(),
            "{name}"
        );
    }
}

#[test]
fn legacy_text_is_found_late_in_a_file_and_beside_utf8() {
    let ascii = log_of(&vec!["a"; 60_000]);
    let log = [ascii.as_bytes(), "café|1|2\n".as_bytes(), b"caf\xe9|1|2\n"].concat();
    assert_eq!(read(log, "").class_names(), ["a", "café"]);
}

#[test]
fn json_lines_may_nest_reorder_and_omit_keys() {
    let log = "{\"arrival\":1,\"http\":{\"route\":\"a\"}}\r\n\n{\"exit\":5,\"http\":{\"route\":\"b\"},\"arrival\":\"2\",\"tags\":[1]}\n";
    for bytes in [log.into(), gzip(log.as_bytes())] {
        let records = read(bytes, "class_column=http.route");
        assert_eq!(
            (records.class_names().len(), sojourns(&records)),
            (2, vec![f64::INFINITY, 3.0])
        );
    }
    assert_refused(format!("{log}oops\n"), "", Some(4), "not a JSON object");
    assert_refused(format!("# March\n{log}"), "", Some(1), "not a JSON object");
    assert_eq!(read("{\"arrival\": 1, \"exit\": NaN}", "").summary().present, 1);
    assert_refused("[{\"arrival\":1}]", "", None, "JSON Lines");
    let late =
        "{\"arrival\":1,\"exit\":2}\n".repeat(10_000) + "{\"arrival\":1,\"outcome\":\"rejected\"}";
    assert_refused(late, "", Some(10_001), "`outcome`");
}

#[test]
fn excel_dates_and_lengths_are_read_as_such() {
    for records in [read(XLSX, ""), read(gzip(XLSX), "sheet=calls"), read(XLS, "sheet=Again")] {
        let arrivals = ["2024-03-04T09:00:00", "2024-03-04T23:58:00.5", "2024-03-05T00:00:00"];
        assert_eq!(stamps(&records), arrivals);
        assert_eq!(sojourns(&records), [190.0, 90_020.0, 60.0]);
    }
    assert_refused(XLS, "", None, "--sheet");
    assert_refused(XLSX, "sheet=Cals", None, "`Calls`");
    assert_refused(XLSX, "outcome_column=class", Some(4), "unknown outcome `Sales`");
}

#[test]
fn files_that_unfold_too_far_are_refused() {
    let rows = gzip("1,2\n".repeat(1 << 18).as_bytes());
    let bomb = [gzip(b"arrival,exit\n"), rows.repeat(10_000)].concat();
    assert_refused(bomb, "", None, "unfolds past");
    assert_refused(gzip(&[b'x'; 1 << 20]).repeat(10_000), "", None, "unfolds past");
    assert_refused(&rows[..rows.len() - 9], "", None, "cut short");

    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let options = zip::write::SimpleFileOptions::default().compression_level(Some(2));
    archive.start_file("xl/sharedStrings.xml", options).unwrap();
    (0..80).for_each(|_| archive.write_all(&[b' '; 1 << 20]).unwrap());
    assert_refused(archive.finish().unwrap().into_inner(), "", None, "unfolds past");
}

#[test]
fn damaged_files_never_panic() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let text = "class,date,arrival,start,exit,wait\n\"é,\",4.3.24,9:00:01.5 PM,2024-03-04T22:10+01:00,23:00,1-0:00:00\n";
    let numbers = "arrival;exit;service\n1706605227717;1706605227718;1,5\n";
    for round in 0..1_500 {
        let mut bytes = [text.as_bytes(), numbers.as_bytes(), XLSX][round % 3].to_vec();
        for _ in 0..random.random_range(1..4) {
            let (at, marks) = (random.random_range(0..bytes.len()), b"09e:-.,;\"\n\r\xc3\xff\0 T");
            let mark = marks[random.random_range(0..marks.len())];
            if random.random() { bytes[at] = mark } else { bytes.insert(at, mark) }
        }
        if let Ok(records) = try_read(&bytes, &format("zone=Europe/Berlin number_unit=ms")) {
            assert!(records.rows().iter().all(|row| row.end() >= row.arrival()));
            assert!(records.cycles().is_empty() && records.write_csv(Vec::new()).is_ok());
        }
    }
}

#[test]
fn reading_stops_when_asked() {
    let stopped = std::thread::spawn(|| {
        let interrupt = Interrupt::default();
        interrupt.watch();
        interrupt.raise();
        try_read(log_of(&["a"]), &format(""))
    });
    assert_eq!(stopped.join().unwrap().unwrap_err().cause(), "interrupted");
}

#[test]
fn gzip_may_have_several_members_and_end_in_zeros() {
    let packed = [gzip(b"arrival,exit\n1,2\n"), gzip(b"3,5\n"), vec![0; 70_000]].concat();
    assert_eq!(sojourns(&read(&packed, "")), [1.0, 2.0]);
    assert_refused([&packed[..], b"more"].concat(), "", None, "damaged");
}
