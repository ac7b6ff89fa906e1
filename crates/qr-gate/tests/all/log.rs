//! The log, on disks that are sound, stuck and full.

use std::io::{self, Write};
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use qr_gate::{Gate, Log, Rule};

use crate::shop;

/// Only a fault makes a test wait this long.
const PATIENCE: Duration = Duration::from_secs(60);

/// It takes bytes until it has `room` of them. Whoever holds its lock makes it stuck.
#[derive(Clone, Default)]
struct Disk(Arc<Mutex<Contents>>);

#[derive(Default)]
struct Contents {
    bytes: Vec<u8>,
    room: usize,
}

impl Disk {
    fn with_gate(room: usize) -> (Self, Gate) {
        let disk = Self::default();
        disk.0.lock().unwrap().room = room;
        let log = Log::to_writer(disk.clone()).unwrap();
        (disk, Gate::builder(Rule::from_toml(shop(1.0, 1.0)).unwrap()).with_log(log).build())
    }

    /// The number of lines, each of which must be whole.
    fn lines(&self) -> u64 {
        let text = String::from_utf8(self.0.lock().unwrap().bytes.clone()).unwrap();
        for line in text.split_inclusive('\n') {
            assert_eq!(line.rfind("{\"class\":\"browse\","), Some(0), "{line}");
            assert!(line.ends_with(",\"outcome\":\"completed\"}\n"), "{line}");
        }
        text.lines().count() as u64
    }
}

impl Write for Disk {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut contents = self.0.lock().unwrap();
        let taken = bytes.len().min(contents.room - contents.bytes.len());
        contents.bytes.extend(&bytes[..taken]);
        if taken == 0 { Err(io::ErrorKind::StorageFull.into()) } else { Ok(taken) }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn serve(gate: &Gate, requests: u64) {
    (0..requests).for_each(|_| drop(gate.admit("browse").unwrap()));
}

#[test]
fn a_file_gets_a_line_for_each_request_of_a_class() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("gate.log");
    std::fs::write(&path, "earlier\n").unwrap();
    let (micros, read) = crate::clock(0, Duration::from_micros);
    let gate = Gate::builder(Rule::from_toml(shop(2.0, 1.0)).unwrap())
        .with_log(Log::to_file(&path).unwrap())
        .with_clock(read)
        .build();
    let at = |time| micros.store(time, Ordering::SeqCst);
    at(1_000_050);
    let (page, order) = (gate.admit("browse"), gate.admit("checkout").unwrap());
    at(2_500_000);
    drop((gate.admit("browse"), gate.admit_path("/healthz"), page));
    // A clock that goes back is taken to stand still.
    at(7);
    order.abandon();
    assert!(gate.flush_log(PATIENCE));
    let expected = r#"earlier
{"class":"browse","arrival":2.500000,"exit":2.500000,"outcome":"rejected"}
{"class":"browse","arrival":1.000050,"exit":2.500000,"outcome":"completed"}
{"class":"checkout","arrival":1.000050,"exit":2.500000,"outcome":"abandoned"}
"#;
    assert_eq!(std::fs::read_to_string(path).unwrap(), expected);
}

#[test]
fn a_stuck_disk_holds_up_no_request_and_its_losses_are_counted() {
    let (disk, gate) = Disk::with_gate(usize::MAX);
    let stuck = disk.0.lock().unwrap();
    serve(&gate, 70_000);
    assert!(!gate.flush_log(Duration::ZERO));
    drop(stuck);
    assert!(gate.flush_log(PATIENCE));
    assert!((65_536..70_000).contains(&disk.lines()));
    assert_eq!(disk.lines() + gate.counters().dropped_log_lines, 70_000);
}

#[test]
fn a_full_disk_loses_whole_lines_and_the_log_goes_on_after_it() {
    for room in [0, 1, 150, 1000] {
        let (disk, gate) = Disk::with_gate(room);
        for _ in 0..3 {
            serve(&gate, 20);
            assert!(gate.flush_log(PATIENCE));
        }
        let dropped = gate.counters().dropped_log_lines;
        disk.0.lock().unwrap().room = usize::MAX;
        serve(&gate, 5);
        assert!(gate.flush_log(PATIENCE));
        assert_eq!((gate.counters().dropped_log_lines, disk.lines()), (dropped, 65 - dropped));
        assert!(dropped >= 40);
    }
}
