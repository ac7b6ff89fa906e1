//! The commands that read a log, on ten million rows.

use std::io::{BufWriter, Write};
use std::path::Path;

use qr_models::Example;
use qr_report::AtomicFile;
use qr_sim::Random;

use super::process::{Measured, best_of, qrq_on};
use super::sheet::{Row, Sheet, Target, rough};
use crate::{Outcome, built};

const SCENARIO: &str = "call-centre";
/// What a replay may take, in times `inspect`'s time and in memory.
const REPLAY_TIME: f64 = 3.0;
const REPLAY_MEGABYTES: f64 = 2_000.0;
/// What a server's own lines may take, in times what CSV does: of time for each byte, and of memory.
const LINES_TIME: f64 = 2.0;
const LINES_MEMORY: f64 = 1.5;

pub(super) fn sheet(repeats: u8) -> Outcome<Sheet> {
    // The system's temporary folder may be in memory, and too small.
    let folder = tempfile::tempdir_in(built(".")?)?;
    let [scenario, log] = ["scenario.toml", "log.csv"].map(|name| folder.path().join(name));
    AtomicFile::save(&scenario, Example::named(SCENARIO).ok_or("no such example")?.text())?;
    qrq_on("simulate --steps 1e7 --runs 1 --log", &[&log, &scenario])?;

    let mut sheet = Sheet::new(&["time (s)", "time / inspect", "peak (MB)"]);
    let mut inspect = None;
    for command in ["inspect", "fit", "replay"] {
        sheet.add(command, &format!("{SCENARIO}, 10 million rows"), || {
            let run = best_of(repeats, || match command {
                "inspect" => qrq_on(command, &[&log]),
                _ => qrq_on(&format!("{command} --rewards"), &[&scenario, &log]),
            })?;
            inspect = inspect.or((command == "inspect").then_some(run.seconds));
            let ratio = inspect.map(|inspect| run.seconds / inspect);
            let mut targets = Vec::new();
            if command == "replay" {
                let fast = ratio.is_some_and(|ratio| ratio <= REPLAY_TIME);
                targets.push(Target::new(format!("time {REPLAY_TIME}"), fast));
                let small = run.megabytes < REPLAY_MEGABYTES;
                targets.push(Target::new(format!("{REPLAY_MEGABYTES} MB"), small));
            }
            let cells = vec![rough(run.seconds), ratio.map(rough).into(), rough(run.megabytes)];
            Ok(Row { cells, targets })
        });
    }
    Ok(sheet)
}

/// `inspect` on HAProxy's own lines, beside the same rows as the CSV that it writes of them.
pub(super) fn lines(repeats: u8) -> Outcome<Sheet> {
    let folder = tempfile::tempdir_in(built(".")?)?;
    let [lines, csv] = ["haproxy.log", "haproxy.csv"].map(|name| folder.path().join(name));
    write_haproxy(&lines)?;
    qrq_on("inspect --out", &[&csv, &lines])?;

    let mut sheet =
        Sheet::new(&["size (MB)", "time (s)", "peak (MB)", "time a byte / CSV", "peak / CSV"]);
    let mut first: Option<(f64, Measured)> = None;
    for (form, path) in [("CSV", &csv), ("HAProxy's lines", &lines)] {
        sheet.add("inspect", &format!("{form}, 10 million rows"), || {
            let size = path.metadata()?.len() as f64 / 1e6;
            let run = best_of(repeats, || qrq_on("inspect", &[path]))?;
            let mut row = Row {
                cells: [size, run.seconds, run.megabytes].map(rough).into(),
                targets: Vec::new(),
            };
            let Some((csv_size, csv)) = &first else {
                first = Some((size, run));
                return Ok(row);
            };
            let time = (run.seconds / size) / (csv.seconds / csv_size);
            let memory = run.megabytes / csv.megabytes;
            row.cells.extend([time, memory].map(rough));
            row.targets = vec![
                Target::new(format!("time {LINES_TIME}"), time <= LINES_TIME),
                Target::new(format!("memory {LINES_MEMORY}"), memory <= LINES_MEMORY),
                Target::new(
                    "same counts",
                    ["arrivals", "abandoned"].iter().all(|key| run.json[key] == csv.json[key]),
                ),
            ];
            Ok(row)
        });
    }
    Ok(sheet)
}

/// A few hours of `option httplog` through syslog, in order of exit, from 65,000 clients.
fn write_haproxy(path: &Path) -> Outcome<()> {
    let (mut file, mut random) = (BufWriter::new(AtomicFile::create(path)?), Random::new(0, 0));
    let clock =
        |ms: u64| format!("{:02}:{:02}:{:02}", ms / 3_600_000, ms / 60_000 % 60, ms / 1_000 % 60);
    let mut exit = 60_000;
    for _ in 0..10_000_000 {
        exit += (3.0 * random.exponential()) as u64;
        let [wait, service] = [300.0, 60.0].map(|mean| (mean * random.exponential()) as u64);
        let (stay, result) = match wait {
            0..1_000 => (
                wait + service,
                format!("app1 0/{wait}/0/{service}/{} 200 5120 - - ----", wait + service),
            ),
            _ => (1_000, "<NOSRV> 0/1000/-1/-1/1000 503 217 - - sQ--".into()),
        };
        let (arrival, bits) = (exit - stay, random.bits());
        writeln!(
            file,
            "Jan  6 {} lb1 haproxy[1494]: 10.0.{}.{}:{} [06/Jan/2025:{}.{:03}] web shop/{result} 75/75/74/4/0 0/50 \"GET /{}/{}?ref=home HTTP/1.1\"",
            clock(exit),
            bits as u8,
            (bits >> 8) as u8,
            (bits >> 16) as u16,
            clock(arrival),
            arrival % 1_000,
            ["checkout", "browse"][(bits >> 32) as usize % 2],
            bits >> 44,
        )?;
    }
    Ok(file.into_inner().map_err(|error| error.into_error())?.commit()?)
}
