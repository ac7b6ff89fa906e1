//! What workbooks and JSON store beside a cell's text.

use std::io::{Cursor, Read, Write};

use qr_input::table::{DecimalMark, SmallTable, TableFormat};
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use crate::support::{assert_refused, millis, read, sojourns};

const NUMBERS: &[u8] = include_bytes!("../files/numbers.xlsx");
const FORMULAS: &[u8] = include_bytes!("../files/formulas.xlsx");
const DAYS: &[u8] = include_bytes!("../files/days.xlsx");

/// A workbook with some of its XML replaced.
fn edited(workbook: &[u8], old: &str, new: &str) -> Vec<u8> {
    let (mut source, mut copy) =
        (ZipArchive::new(Cursor::new(workbook)).unwrap(), ZipWriter::new(Cursor::new(Vec::new())));
    for k in 0..source.len() {
        let (mut part, mut text) = (source.by_index(k).unwrap(), String::new());
        part.read_to_string(&mut text).unwrap();
        copy.start_file(part.name().unwrap(), SimpleFileOptions::default()).unwrap();
        copy.write_all(text.replace(old, new).as_bytes()).unwrap();
    }
    copy.finish().unwrap().into_inner()
}

#[test]
fn a_stored_number_has_no_decimal_mark() {
    assert_eq!(sojourns(&read(NUMBERS, "decimal_mark=comma")), [1.125, 2.375, 3.0]);
    let json = "{\"arrival\":0.5,\"duration\":1.125}\n{\"arrival\":2,\"duration\":\"1,5\"}\n";
    assert_eq!(sojourns(&read(json, "")), [1.125, 1.5]);
    let table = SmallTable::read(Cursor::new(NUMBERS), &TableFormat::default(), &[]).unwrap();
    assert_eq!(table.numbers(&[1], Some(DecimalMark::Comma)).unwrap()[0], [1.125]);
}

#[test]
fn formulas_that_were_never_calculated_are_refused_where_they_are_read() {
    for workbook in [FORMULAS.into(), edited(FORMULAS, "</f><v>0</v>", "</f><v></v>")] {
        assert_refused(&workbook, "", Some(2), "never calculated");
        assert_eq!(millis(&read(&workbook, "exit_column=end")), [300_000; 4]);
        let table = SmallTable::read(Cursor::new(workbook), &TableFormat::default(), &[]).unwrap();
        assert!(table.numbers(&[2], None).unwrap_err().cause().contains("never calculated"));
    }
    assert_eq!(sojourns(&read(edited(FORMULAS, "fullCalcOnLoad=\"1\"", ""), "")), [0.0; 4]);
    assert_eq!(
        sojourns(&read(edited(FORMULAS, "</f><v>0</v>", "</f><v>0.125</v>"), "")),
        [10_800.0; 4]
    );
}

#[test]
fn plain_numbers_that_could_be_days_are_asked_about() {
    assert_refused(DAYS, "time_unit=minute", Some(1), "--number-unit day");
    assert_eq!(sojourns(&read(DAYS, "number_unit=day")), [300.0; 4]);
    assert_refused(edited(DAYS, "<v>0.0034", "<v>2.0034"), "", Some(1), "--number-unit day");
    assert_eq!(sojourns(&read(edited(DAYS, "0.003472222222222222", "12.5"), "")), [12.5; 4]);
}

#[test]
fn a_merged_cell_holds_for_all_its_rows() {
    let records = read(include_bytes!("../files/merged.xlsx"), "skip=queue=Test");
    assert_eq!((sojourns(&records), records.rows_read()), (vec![1.0], 4));
}

#[test]
fn times_of_day_may_run_past_midnight() {
    assert_eq!(sojourns(&read(include_bytes!("../files/past-midnight.xlsx"), "")), [1_200.0; 3]);
    assert_refused("arrival,exit\n23:50,45:30\n", "", Some(2), "`45:30`");
}

#[test]
fn json_may_be_as_python_writes_it() {
    let log = r#"{"arrival": 1, "exit": 2, "r": [-Infinity, NaN], "s": "\ud83d \\ud83d \" NaN", "class": "\ud83d\ude00: NaN"}"#;
    assert_eq!(read(log, "").class_names(), ["😀: NaN"]);
    assert_refused(r#"{"arrival": 1, "exit": Infinity}"#, "", Some(1), "`Infinity`");
}
