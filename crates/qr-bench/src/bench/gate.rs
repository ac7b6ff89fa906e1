//! The cost of admitting and releasing, beside tower's `ConcurrencyLimit` with `LoadShed`.
//!
//! Each thread has a clone of one limiter, and passes requests through it as fast as it can. The
//! service behind it answers at once and no request is refused, so little else is timed.

use std::convert::Infallible;
use std::future::ready;
use std::hint::black_box;
use std::pin::pin;
use std::sync::Barrier;
use std::task::{Context, Poll, Waker};
use std::time::Instant;

use axum::http::{Request, Response, Uri};
use qr_gate::{AdmissionLayer, Gate, Tuning};
use tower::limit::ConcurrencyLimit;
use tower::load_shed::LoadShed;
use tower::{Layer, Service, service_fn};

use super::sheet::{Row, Sheet, Target, rough};
use crate::Outcome;

const MOST_RATIO: f64 = 2.0;
/// The same for a tuning gate, beside the fixed one.
const MOST_TUNING_RATIO: f64 = 5.0;
const REQUESTS: u32 = 1_000_000;
/// The pairs of runs for each of the benchmark's repeats.
const PAIRS: usize = 5;
const RULE: &str = "kind = 'reservation'
classes = ['checkout', 'search', 'browse']
below = { checkout = 36, search = 20, browse = 7 }
paths = { checkout = ['/checkout', '/api/cart'], search = ['/search'], browse = ['/browse'] }";
const REWARDS: &str = "class = [
    { name = 'checkout', completion_reward = 10, deadline = 0.5 },
    { name = 'search', completion_reward = 3, deadline = 0.5 },
    { name = 'browse', completion_reward = 1, deadline = 0.5 },
]";

/// Whether `service` answers `request` at once.
#[inline]
fn serves<S: Service<R>, R>(service: &mut S, request: R) -> bool {
    let context = &mut Context::from_waker(Waker::noop());
    matches!(service.poll_ready(context), Poll::Ready(Ok(())))
        && matches!(black_box(&pin!(service.call(request)).poll(context)), Poll::Ready(Ok(_)))
}

fn tower_limit<S>(inner: S) -> LoadShed<ConcurrencyLimit<S>> {
    LoadShed::new(ConcurrencyLimit::new(inner, 36))
}

/// The nanoseconds for each request, when `threads` clones of `pass` run at once.
fn time(threads: u32, pass: &(impl FnMut() -> bool + Clone + Send)) -> Outcome<f64> {
    let start = &Barrier::new(threads as usize);
    let seconds: Option<Vec<f64>> = std::thread::scope(|scope| {
        let run = |mut pass: Box<dyn FnMut() -> bool + Send + '_>| {
            start.wait();
            let began = Instant::now();
            (0..REQUESTS).all(|_| pass()).then(|| began.elapsed().as_secs_f64())
        };
        let clones = (0..threads).map(|_| pass.clone());
        let running: Vec<_> = clones.map(|pass| scope.spawn(move || run(Box::new(pass)))).collect();
        running.into_iter().map(|thread| thread.join().ok()?).collect()
    });
    let longest = seconds.ok_or("a request was not served")?.into_iter().fold(0.0, f64::max);
    Ok(1e9 * longest / f64::from(REQUESTS * threads))
}

/// The two sides take turns, and the median of the pairs' ratios counts.
fn compare(
    threads: u32,
    pairs: usize,
    most: f64,
    ours: &(impl FnMut() -> bool + Clone + Send),
    theirs: &(impl FnMut() -> bool + Clone + Send),
) -> Outcome<Row> {
    let pair = |_| Ok((time(threads, ours)?, time(threads, theirs)?));
    let times: Vec<(f64, f64)> = (0..pairs).map(pair).collect::<Outcome<_>>()?;
    let sorted = |read: fn(&(f64, f64)) -> f64| {
        let mut values: Vec<f64> = times.iter().map(read).collect();
        values.sort_by(f64::total_cmp);
        values
    };
    let (ratios, middle) = (sorted(|(ours, theirs)| ours / theirs), pairs / 2);
    let [ours, theirs] = [sorted(|pair| pair.0)[middle], sorted(|pair| pair.1)[middle]];
    Ok(Row {
        cells: [ours, theirs, ratios[middle], ratios[0], ratios[pairs - 1]].map(rough).into(),
        targets: vec![Target::new(format!("ratio {most}"), ratios[middle] <= most)],
    })
}

pub(super) fn sheet(repeats: u8) -> Outcome<Sheet> {
    let (gate, pairs) = (Gate::from_toml(RULE)?, PAIRS * usize::from(repeats));
    let by_name = || black_box(gate.admit(black_box("browse"))).is_some();
    let mut bare = tower_limit(service_fn(|()| ready(Ok::<_, Infallible>(()))));
    let bare = move || serves(&mut bare, ());

    let uri = Uri::from_static("/browse/1234?ref=home");
    let request = || {
        let mut request = Request::new(());
        *request.uri_mut() = uri.clone();
        black_box(request)
    };
    let answer =
        service_fn(|_: Request<()>| ready(Ok::<_, Infallible>(Response::new(String::new()))));
    let (mut layered, mut limited) =
        (AdmissionLayer::new(gate.clone()).layer(answer), tower_limit(answer));
    let layered = move || serves(&mut layered, request());
    let limited = move || serves(&mut limited, request());

    let mut sheet = Sheet::new(&["ours (ns)", "other (ns)", "ratio", "least", "greatest"]);
    for (threads, label) in [(1, "one thread"), (2, "two threads")] {
        sheet.add("Gate::admit", label, || compare(threads, pairs, MOST_RATIO, &by_name, &bare));
        sheet.add("AdmissionLayer", label, || {
            compare(threads, pairs, MOST_RATIO, &layered, &limited)
        });
        sheet.add("tuning, beside fixed", label, || {
            // The floor keeps it from refusing either thread.
            let gate = Gate::tuning(Tuning::from_toml(REWARDS)?.with_bounds(2, 10_000)?).build();
            let tuning = || black_box(gate.admit(black_box("browse"))).is_some();
            compare(threads, pairs, MOST_TUNING_RATIO, &tuning, &by_name)
        });
    }
    if gate.counters().classes.iter().any(|class| class.refused > 0) {
        return Err("the gate refused a request".into());
    }
    Ok(sheet)
}
