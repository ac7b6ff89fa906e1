//! A log in several files.

use std::io::Cursor;

use qr_input::InputError;
use qr_log::Records;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::support::{format, read, says, sojourns, stamps};

const HAPROXY: &str = include_str!("../files/haproxy.log");

/// Reads `files`, which are called `0`, `1` and so on.
fn read_all(files: &[impl AsRef<[u8]>]) -> Result<Records, InputError> {
    let named =
        files.iter().enumerate().map(|(k, file)| (k.to_string(), Cursor::new(file.as_ref())));
    Records::read_all(named.collect(), &format(""))
}

#[test]
fn a_log_reads_the_same_however_it_is_cut_and_ordered() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    for log in [HAPROXY, include_str!("../files/nginx.log"), include_str!("../files/queue_log")] {
        let (whole, lines) = (read(log, ""), Vec::from_iter(log.split_inclusive('\n')));
        for _ in 0..10 {
            let mut cuts = [0, 0].map(|_| random.random_range(0..=lines.len()));
            cuts.sort_unstable();
            let mut files =
                [&lines[..cuts[0]], &lines[cuts[0]..cuts[1]], &lines[cuts[1]..]].map(<[_]>::concat);
            files.shuffle(&mut random);
            let joined = read_all(&files).unwrap();
            assert_eq!(
                (joined.rows(), stamps(&joined)),
                (whole.rows(), stamps(&whole)),
                "{cuts:?}"
            );
            assert_eq!(
                (joined.class_summaries(), joined.rows_read()),
                (whole.class_summaries(), whole.rows_read())
            );
        }
    }
}

#[test]
fn rows_that_two_files_share_count_once() {
    let (whole, lines) = (read(HAPROXY, ""), Vec::from_iter(HAPROXY.split_inclusive('\n')));
    let twice = read_all(&[HAPROXY; 2]).unwrap();
    assert!(twice.class_summaries() == whole.class_summaries() && says(twice.warnings(), "twice"));
    let overlapping = read_all(&[lines[20..].concat(), lines[..30].concat()]).unwrap();
    assert_eq!(overlapping.rows(), whole.rows());
    assert!(says(overlapping.warnings(), "`1` and `0` overlap; the 7 row(s)"));

    let table = |rows: std::ops::Range<u32>, step: usize| {
        rows.step_by(step).fold("arrival,duration\n".to_owned(), |log, k| log + &format!("{k},1\n"))
    };
    let doubtful = read_all(&[table(0..50, 1), table(49..99, 1)]).unwrap();
    assert!(doubtful.rows().len() == 100 && says(doubtful.warnings(), "may overlap"));
    let two_servers = read_all(&[table(0..100, 2), table(1..100, 2)]).unwrap();
    assert!(two_servers.rows().len() == 100 && says(two_servers.warnings(), "different rows"));
    assert!(read_all(&[table(0..50, 1), table(50..99, 1)]).unwrap().warnings().is_empty());
}

#[test]
fn tables_may_differ_in_form_and_settle_each_others_dates() {
    let files = [
        "arrival,duration\n01/02/2024 09:00,5\n",
        "Title\nnote;Duration;Arrival\nx;7;31/01/2024 09:00\n",
        "{\"duration\":9,\"arrival\":\"02/02/2024 09:00\"}\n",
    ];
    let records = read_all(&files).unwrap();
    assert_eq!(
        (sojourns(&records), &stamps(&records)[1][..10]),
        (vec![7.0, 5.0, 9.0], "2024-02-01")
    );
}

#[test]
fn a_fault_names_its_file_and_its_line_there() {
    let sound = "arrival,exit\n1,2\n2,3\n3,4\n";
    let place = |other: &str| {
        let [first, second] =
            [[sound, other], [other, sound]].map(|files| read_all(&files).unwrap_err());
        assert_eq!(
            (first.file(), second.file(), first.line()),
            (Some("1"), Some("0"), second.line())
        );
        first.line()
    };
    assert_eq!(place("arrival,exit\n5,6\n7,x\n"), Some(3));
    assert_eq!(place("arrival,exit\n0,1\n0"), Some(3));
    assert_eq!(place("arrival,exit\n5,6,7\n"), Some(2));
    assert_eq!(place("arrival,end\n5,6\n"), Some(1));
    let totals = read_all(&["arrival,exit\n5,6\nTotal,\n", sound]).unwrap();
    assert_eq!(
        (totals.skipped()[0].first_file(), totals.skipped()[0].first_line()),
        (Some("0"), 3)
    );
    assert!(read_all(&[sound; 501]).unwrap_err().cause().contains("limit"));
}
