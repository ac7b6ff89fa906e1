//! The gate's log. Requests put their lines in a queue, and one thread writes them.

use std::fmt::Write as _;
use std::fs::File;
use std::io::{self, Seek, Write};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use crate::state::{Nanos, Outcome};

/// The lines that can wait for the writer. They take 3 MiB.
const QUEUE_LINES: usize = 1 << 16;
/// The most lines in one write.
const BATCH_LINES: usize = 512;

/// Where a gate writes a line of JSON for each request of a class, as the request ends.
///
/// `qrq inspect`, `calibrate` and `replay` read it with no flags. A request never waits for the
/// log: if 65,536 lines are waiting, or a write fails, lines are dropped and
/// [counted](crate::Counters::dropped_log_lines).
///
/// ```text
/// {"class":"browse","arrival":1736154001.073208,"exit":1736154001.115930,"outcome":"completed"}
/// ```
#[derive(Debug)]
pub struct Log {
    queue: SyncSender<Line>,
    queued: AtomicU64,
    progress: Arc<Progress>,
}

#[derive(Debug)]
pub(crate) struct Line {
    pub(crate) class: Arc<str>,
    pub(crate) arrival: Nanos,
    pub(crate) exit: Nanos,
    pub(crate) outcome: Outcome,
}

#[derive(Debug, Default)]
struct Progress {
    dropped: AtomicU64,
    /// The lines that the writer has taken from the queue and is done with.
    handled: Mutex<u64>,
    advanced: Condvar,
}

impl Log {
    /// Appends to a file, which is made if it is missing.
    pub fn to_file(path: impl AsRef<Path>) -> io::Result<Self> {
        Self::to_writer(WholeLines(File::options().create(true).append(true).open(path)?))
    }

    /// Writes to `sink`, which needs no buffer of its own.
    ///
    /// # Errors
    /// If the writer's thread cannot be started.
    pub fn to_writer(sink: impl Write + Send + 'static) -> io::Result<Self> {
        let (queue, lines) = sync_channel(QUEUE_LINES);
        let progress = Arc::<Progress>::default();
        let writer = Writer { sink, torn: Vec::new(), progress: progress.clone() };
        std::thread::Builder::new().name("qr-gate-log".into()).spawn(move || writer.run(&lines))?;
        Ok(Self { queue, queued: AtomicU64::new(0), progress })
    }

    pub(crate) fn push(&self, line: Line) {
        // Counted first, so that a flush never overlooks a line that is ahead of its own.
        self.queued.fetch_add(1, Ordering::Relaxed);
        if self.queue.try_send(line).is_err() {
            self.queued.fetch_sub(1, Ordering::Relaxed);
            self.progress.dropped.fetch_add(1, Ordering::Relaxed);
        }
    }

    pub(crate) fn dropped(&self) -> u64 {
        self.progress.dropped.load(Ordering::Relaxed)
    }

    pub(crate) fn flush(&self, timeout: Duration) -> bool {
        let queued = self.queued.load(Ordering::Relaxed);
        let handled = self.progress.handled.lock().unwrap_or_else(PoisonError::into_inner);
        let waited = self.progress.advanced.wait_timeout_while(handled, timeout, |n| *n < queued);
        waited.is_ok_and(|(handled, _)| *handled >= queued)
    }
}

impl Line {
    fn write_to(&self, text: &mut String) -> std::fmt::Result {
        text.push_str("{\"class\":\"");
        for c in self.class.chars() {
            match c {
                '"' | '\\' | ..' ' => write!(text, "\\u{:04x}", u32::from(c))?,
                _ => text.push(c),
            }
        }
        text.push('"');
        for (key, time) in [("arrival", self.arrival), ("exit", self.exit)] {
            let time = Duration::from_nanos(time);
            write!(text, ",\"{key}\":{}.{:06}", time.as_secs(), time.subsec_micros())?;
        }
        let outcome = match self.outcome {
            Outcome::Completed => "completed",
            Outcome::Abandoned => "abandoned",
            Outcome::Rejected => "rejected",
        };
        writeln!(text, ",\"outcome\":\"{outcome}\"}}")
    }
}

struct Writer<W> {
    sink: W,
    /// The rest of a line that the sink took only a part of. It goes before any other.
    torn: Vec<u8>,
    progress: Arc<Progress>,
}

impl<W: Write> Writer<W> {
    /// Writes until the gate is gone and the queue is empty.
    fn run(mut self, lines: &Receiver<Line>) {
        let mut text = String::new();
        while let Ok(first) = lines.recv() {
            text.clear();
            let mut taken = 0;
            for line in std::iter::once(first).chain(lines.try_iter()).take(BATCH_LINES) {
                line.write_to(&mut text).ok();
                taken += 1;
            }
            let lost = self.write(text.as_bytes());
            self.progress.dropped.fetch_add(line_count(lost), Ordering::Relaxed);
            *self.progress.handled.lock().unwrap_or_else(PoisonError::into_inner) += taken;
            self.progress.advanced.notify_all();
        }
    }

    /// Returns the lines of `batch` that were not begun.
    fn write<'b>(&mut self, batch: &'b [u8]) -> &'b [u8] {
        let mended = write_some(&mut self.sink, &self.torn);
        self.torn.drain(..mended);
        if !self.torn.is_empty() {
            return batch;
        }
        let (written, mut rest) = batch.split_at(write_some(&mut self.sink, batch));
        if written.last().is_some_and(|&last| last != b'\n') {
            let end = rest.iter().position(|&byte| byte == b'\n').map_or(0, |end| end + 1);
            self.torn.extend(&rest[..end]);
            rest = &rest[end..];
        }
        self.sink.flush().ok();
        rest
    }
}

fn line_count(text: &[u8]) -> u64 {
    text.iter().filter(|&&byte| byte == b'\n').count() as u64
}

/// Writes until all is written or the sink fails, and returns how much it took.
fn write_some(sink: &mut impl Write, bytes: &[u8]) -> usize {
    let mut written = 0;
    while written < bytes.len() {
        match sink.write(&bytes[written..]) {
            Ok(more @ 1..) => written += more,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            _ => break,
        }
    }
    written
}

/// A file that takes back half a line, so that a log on a full disk can still be read.
struct WholeLines(File);

impl Write for WholeLines {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.0.write(bytes)?;
        let whole =
            bytes[..written].iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
        let mut take_back = |extra: u64| {
            let end = self.0.stream_position().ok()?;
            // Another process may have appended since.
            (self.0.metadata().ok()?.len() == end).then_some(())?;
            self.0.set_len(end.checked_sub(extra)?).ok()
        };
        let is_taken_back = whole < written && take_back((written - whole) as u64).is_some();
        Ok(if is_taken_back { whole } else { written })
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
