//! Shows how far a long job has got, and with `-v` each of its steps.
//!
//! The libraries report progress as a `tracing` event with a field `done`, and `total` where that
//! is known. Every other event is a step.

use std::io::{IsTerminal, Write};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::Layer;
use tracing_subscriber::filter::LevelFilter;
use tracing_subscriber::layer::{Context, SubscriberExt};
use tracing_subscriber::util::SubscriberInitExt;

use crate::Progress;

const WITH_TOTAL: &str = "{msg} [{bar:30}] {percent}% {elapsed}";
const WITHOUT_TOTAL: &str = "{msg} {spinner} {elapsed}";

/// The bar now on the terminal.
static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);

struct Display {
    /// Only events from targets that start with this are shown.
    source: &'static str,
    is_terminal: bool,
    due: Mutex<Instant>,
}

impl<S: Subscriber> Layer<S> for Display {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let Ok(mut due) = self.due.try_lock() else { return };
        if Instant::now() < *due || !event.metadata().target().starts_with(self.source) {
            return;
        }
        let Some(progress) = Progress::of(event) else { return };
        if self.is_terminal {
            draw(progress);
        } else {
            *due = Instant::now() + Duration::from_secs(5);
            writeln!(std::io::stderr(), "{progress}").ok();
        }
    }
}

fn draw(Progress { task, done, total }: Progress) {
    let Ok(mut bar) = BAR.lock() else { return };
    let bar = bar.get_or_insert_with(|| {
        let bar = ProgressBar::no_length();
        bar.enable_steady_tick(Duration::from_millis(100));
        bar
    });
    let template = if total.is_some() { WITH_TOTAL } else { WITHOUT_TOTAL };
    if let Ok(style) = ProgressStyle::with_template(template) {
        bar.set_style(style.progress_chars("=> "));
    }
    bar.set_length(total.unwrap_or(u64::MAX));
    bar.set_message(task);
    bar.set_position(done);
}

pub(crate) fn install(verbose: bool, source: &'static str) {
    if verbose {
        let steps = tracing_subscriber::fmt::layer()
            .with_writer(std::io::stderr)
            .log_internal_errors(false)
            .with_timer(tracing_subscriber::fmt::time::uptime())
            .with_filter(LevelFilter::from_level(Level::DEBUG));
        tracing_subscriber::registry().with(steps).try_init().ok();
    } else {
        let is_terminal = std::io::stderr().is_terminal();
        let quiet = Duration::from_millis(if is_terminal { 500 } else { 2_000 });
        let display = Display { source, is_terminal, due: Mutex::new(Instant::now() + quiet) };
        tracing_subscriber::registry().with(display).try_init().ok();
    }
}

/// Wipes the bar, before anything else is printed.
pub(crate) fn clear() {
    if let Some(bar) = BAR.lock().ok().and_then(|mut bar| bar.take()) {
        bar.finish_and_clear();
    }
}
