//! `little-loadshedder` at the door of a run. It reads the system's clock, so its runs are paced
//! to that clock, many at once on each thread.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::task::{Context, Poll, Wake, Waker};
use std::time::{Duration, Instant};

use little_loadshedder::{LoadShedLayer, LoadShedResponse};
use tower::{Layer, Service, service_fn};

use super::run::{Answer, Door, Run};
use super::services::SECONDS;

/// A run counts as behind the clock once a turn takes this long.
const BEHIND: Duration = Duration::from_millis(10);

type Call = Pin<Box<dyn Future<Output = Result<LoadShedResponse<()>, Infallible>>>>;

/// A request to the middleware, and the waker of its call.
struct Ticket {
    slot: usize,
    has_started: AtomicBool,
    has_ended: AtomicBool,
    woken: mpsc::Sender<usize>,
}

impl Wake for Ticket {
    fn wake(self: Arc<Self>) {
        self.woken.send(self.slot).ok();
    }
}

pub(super) struct Shedder {
    call: Box<dyn FnMut(Arc<Ticket>) -> Call>,
    calls: Vec<Option<(Arc<Ticket>, Call)>>,
    wakes: (mpsc::Sender<usize>, mpsc::Receiver<usize>),
    /// Those who were kept waiting, and have since been passed on.
    started: VecDeque<usize>,
}

impl Shedder {
    pub(super) fn new(layer: &LoadShedLayer) -> Self {
        let serve = |ticket: Arc<Ticket>| {
            ticket.has_started.store(true, Relaxed);
            let ended = Poll::Ready(Ok::<(), Infallible>(()));
            poll_fn(move |_| if ticket.has_ended.load(Relaxed) { ended } else { Poll::Pending })
        };
        let mut service = layer.layer(service_fn(serve));
        let call = Box::new(move |ticket| service.call(ticket) as Call);
        Self { call, calls: Vec::new(), wakes: mpsc::channel(), started: VecDeque::new() }
    }

    /// Lets a call go on, and says where it then stands. One that has ended counts as refused.
    fn poll(&mut self, slot: usize) -> Answer {
        let Some((ticket, call)) = &mut self.calls[slot] else { return Answer::Refuse };
        let waker = Waker::from(ticket.clone());
        if call.as_mut().poll(&mut Context::from_waker(&waker)).is_ready() {
            self.calls[slot] = None;
            return Answer::Refuse;
        }
        if ticket.has_started.load(Relaxed) { Answer::Admit } else { Answer::Wait }
    }
}

impl Door for Shedder {
    fn arrive(&mut self, _now: f64, slot: usize, _class: usize) -> Answer {
        let (has_started, has_ended, woken) = (false.into(), false.into(), self.wakes.0.clone());
        let ticket = Arc::new(Ticket { slot, has_started, has_ended, woken });
        self.calls.resize_with(self.calls.len().max(slot + 1), || None);
        self.calls[slot] = Some((ticket.clone(), (self.call)(ticket)));
        self.poll(slot)
    }

    fn leave(&mut self, _now: f64, slot: usize, _stay: f64, is_answered: bool) {
        if let Some((ticket, _)) = self.calls[slot].as_ref().filter(|_| is_answered) {
            ticket.has_ended.store(true, Relaxed);
            self.poll(slot);
        }
        self.calls[slot] = None;
        while let Ok(woken) = self.wakes.1.try_recv() {
            let waits =
                self.calls[woken].as_ref().is_some_and(|own| !own.0.has_started.load(Relaxed));
            if waits && matches!(self.poll(woken), Answer::Admit) {
                self.started.push_back(woken);
            }
        }
    }

    fn call_next(&mut self) -> Option<usize> {
        self.started.pop_front()
    }
}

/// Takes the runs to their end, and returns the part of the time for which they were behind.
pub(super) fn keep_pace(runs: &mut [Run<'_, Shedder>]) -> f64 {
    let (start, length) = (Instant::now(), Duration::from_secs(SECONDS as u64));
    let (mut now, mut behind) = (Duration::ZERO, Duration::ZERO);
    while now < length {
        std::thread::sleep(Duration::from_micros(500));
        let before = std::mem::replace(&mut now, start.elapsed().min(length));
        behind += Some(now - before).filter(|&turn| turn > BEHIND).unwrap_or_default();
        runs.iter_mut().for_each(|run| run.advance(now.as_secs_f64()));
    }
    behind.div_duration_f64(length)
}
