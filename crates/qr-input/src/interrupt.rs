//! Stopping long work from outside, as on Ctrl-C in a notebook.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

thread_local! {
    static WATCHED: RefCell<Option<Interrupt>> = const { RefCell::new(None) };
}

/// A request to stop, shared by its clones. It reaches only the threads that [`watch`](Self::watch)
/// it, so one job can be stopped while others go on.
#[derive(Clone, Debug, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// Makes the work on this thread heed the request, from now on.
    pub fn watch(&self) {
        WATCHED.set(Some(self.clone()));
    }

    /// Asks the work to stop. It soon returns an error.
    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// Whether the work on this thread has been asked to stop.
pub fn is_interrupted() -> bool {
    WATCHED
        .with_borrow(|watched| watched.as_ref().is_some_and(|flag| flag.0.load(Ordering::Relaxed)))
}
