//! Shows the libraries' `tracing` events: all of them with `-v`, and else only on long jobs.

use std::io::{IsTerminal, Write};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use tracing::field::Field;
use tracing::{Event, Subscriber};
use tracing_subscriber::Layer;
use tracing_subscriber::layer::{Context, SubscriberExt};
use tracing_subscriber::util::SubscriberInitExt;

const WIDTH: usize = 78;

/// The length of the line now on the terminal.
static SHOWN: AtomicUsize = AtomicUsize::new(0);

struct Progress {
    /// Only events from targets that start with this are shown.
    source: &'static str,
    terminal: bool,
    due: Mutex<Instant>,
}

impl<S: Subscriber> Layer<S> for Progress {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let Ok(mut due) = self.due.try_lock() else { return };
        if Instant::now() < *due || !event.metadata().target().starts_with(self.source) {
            return;
        }
        *due = Instant::now() + Duration::from_millis(if self.terminal { 100 } else { 5_000 });
        let mut message = String::new();
        event.record(&mut |_: &Field, value: &dyn std::fmt::Debug| message = format!("{value:?}"));
        if self.terminal {
            SHOWN.store(WIDTH, Ordering::Relaxed);
            write!(std::io::stderr(), "\r{message:WIDTH$.WIDTH$}").ok();
        } else {
            writeln!(std::io::stderr(), "{message}").ok();
        }
    }
}

pub(crate) fn install(verbose: bool, source: &'static str) {
    let terminal = std::io::stderr().is_terminal();
    if verbose {
        let format = tracing_subscriber::fmt::layer()
            .with_writer(std::io::stderr)
            .log_internal_errors(false)
            .with_timer(tracing_subscriber::fmt::time::uptime());
        tracing_subscriber::registry().with(format).try_init().ok();
    } else {
        let due =
            Mutex::new(Instant::now() + Duration::from_millis(if terminal { 500 } else { 2_000 }));
        tracing_subscriber::registry().with(Progress { source, terminal, due }).try_init().ok();
    }
}

/// Wipes the progress line, before anything else is printed.
pub(crate) fn clear() {
    let width = SHOWN.swap(0, Ordering::Relaxed);
    if width > 0 {
        write!(std::io::stderr(), "\r{:width$}\r", "").ok();
    }
}
