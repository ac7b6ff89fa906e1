//! Long work on threads of its own, while the caller's thread shows progress and listens for Ctrl-C.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use pyo3::prelude::*;
use qrq::{Interrupt, Progress};
use tracing::{Dispatch, Event, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use crate::errors::{InputError, NoAnswer, Outcome, guarded};

/// How often the caller's thread wakes.
const TICK: Duration = Duration::from_millis(50);
/// As much stack as a main thread has, which is what the command's jobs start on.
const STACK_BYTES: usize = 8 << 20;
const MAX_THREADS: usize = 1024;

/// Keeps the last report of progress.
#[derive(Clone, Default)]
struct Latest(Arc<Mutex<Option<String>>>);

impl<S: Subscriber> Layer<S> for Latest {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        // Until the caller has taken one message, there is no need to write another.
        if let Ok(mut latest) = self.0.try_lock()
            && latest.is_none()
        {
            *latest = Progress::of(event).map(|progress| progress.to_string());
        }
    }
}

/// Raises the interrupt however the wait ends, so that no work outlives its caller for long.
struct StopOnDrop(Interrupt);

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        self.0.raise();
    }
}

/// Does `work` without the interpreter's lock, on `threads` threads or on all.
pub(crate) fn perform<T: Send + 'static>(
    py: Python<'_>,
    threads: Option<usize>,
    work: impl FnOnce() -> Outcome<T> + Send + 'static,
) -> PyResult<T> {
    if threads.is_some_and(|threads| !(1..=MAX_THREADS).contains(&threads)) {
        return Err(InputError::new_err(format!("`threads` must be from 1 to {MAX_THREADS}")));
    }
    let (stop, latest) = (StopOnDrop(Interrupt::default()), Latest::default());
    let (interrupt, events) =
        (stop.0.clone(), Dispatch::new(tracing_subscriber::registry().with(latest.clone())));
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads.unwrap_or(0))
        .spawn_handler(|thread| {
            let (interrupt, events) = (interrupt.clone(), events.clone());
            let run = move || {
                interrupt.watch();
                tracing::dispatcher::with_default(&events, || thread.run());
            };
            std::thread::Builder::new().stack_size(STACK_BYTES).spawn(run).map(drop)
        })
        .build()
        .map_err(|error| NoAnswer::new_err(format!("cannot start threads: {error}")))?;
    let (sender, mut receiver) = channel();
    pool.spawn(move || drop(sender.send(guarded(work))));

    let progress = py.import("qrq._progress")?.call_method0("Progress")?;
    let outcome = loop {
        let waiting = &mut receiver;
        match py.detach(move || waiting.recv_timeout(TICK)) {
            Ok(outcome) => break outcome.map_err(PyErr::from),
            Err(RecvTimeoutError::Disconnected) => {
                break Err(NoAnswer::new_err("the work ended with no result"));
            }
            Err(RecvTimeoutError::Timeout) => {}
        }
        let message = latest.0.lock().ok().and_then(|mut latest| latest.take());
        if let Err(error) =
            py.check_signals().and_then(|()| progress.call_method1("show", (message,)))
        {
            break Err(error);
        }
    };
    progress.call_method0("clear")?;
    outcome
}
