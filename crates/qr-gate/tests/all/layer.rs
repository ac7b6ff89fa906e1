//! The middleware, polled by hand so that each step of a response can be seen.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::future::{pending, poll_fn, ready};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::{Pin, pin};
use std::task::{Context, Poll, Waker};

use axum::{Router, routing::get};
use bytes::Bytes;
use http::{HeaderMap, Request, Response};
use http_body::{Body, Frame};
use qr_gate::{AdmissionLayer, Gate};
use tower::{Layer, Service, ServiceExt, service_fn};

use crate::{counters, shop};

enum Step {
    Data,
    Wait,
    Trailers,
    Fail,
    Panic,
}

/// A body of unknown length.
struct Stream(VecDeque<Step>);

impl Body for Stream {
    type Data = Bytes;
    type Error = &'static str;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Self::Error>>> {
        Poll::Ready(match self.0.pop_front() {
            Some(Step::Data) => Some(Ok(Frame::data("four".into()))),
            Some(Step::Wait) => return Poll::Pending,
            Some(Step::Trailers) => Some(Ok(Frame::trailers(HeaderMap::new()))),
            Some(Step::Fail) => Some(Err("broken")),
            Some(Step::Panic) => panic!("in a body"),
            None => None,
        })
    }
}

fn poll<F: Future>(future: Pin<&mut F>) -> Poll<F::Output> {
    future.poll(&mut Context::from_waker(Waker::noop()))
}

fn now<F: Future>(future: F) -> F::Output {
    let Poll::Ready(output) = poll(pin!(future)) else { panic!("it is not ready") };
    output
}

fn request(method: &str, path: &str) -> Request<String> {
    Request::builder().method(method).uri(path).body(String::new()).unwrap()
}

fn page() -> Request<String> {
    request("GET", "/shoes")
}

fn gate_and_layer() -> (Gate, AdmissionLayer) {
    let gate = Gate::from_toml(shop(2.0, 1.0)).unwrap();
    (gate.clone(), AdmissionLayer::new(gate))
}

/// The pages in flight, completed and abandoned.
fn pages(gate: &Gate) -> [u64; 3] {
    let browse = counters(gate, "browse");
    [browse.in_flight(), browse.completed, browse.abandoned]
}

const IN_FLIGHT: [u64; 3] = [1, 0, 0];
const COMPLETED: [u64; 3] = [0, 1, 0];
const ABANDONED: [u64; 3] = [0, 0, 1];

/// The counters after `polls` of the response's body, and after it is dropped.
fn follow<B: Body<Data = Bytes> + Unpin>(
    request: Request<String>,
    response: Response<B>,
    polls: usize,
) -> [[u64; 3]; 2] {
    let ((gate, layer), mut response) = (gate_and_layer(), Some(response));
    let service = service_fn(|_| ready(response.take().ok_or(())));
    let mut body = now(layer.layer(service).oneshot(request)).unwrap().into_body();
    for _ in 0..polls {
        let frame = poll_fn(|context| Pin::new(&mut body).poll_frame(context));
        catch_unwind(AssertUnwindSafe(|| drop(poll(pin!(frame))))).ok();
    }
    let before = pages(&gate);
    drop(body);
    [before, pages(&gate)]
}

fn streamed<const N: usize>(steps: [Step; N]) -> Response<Stream> {
    Response::new(Stream(steps.into()))
}

#[test]
fn a_permit_lasts_until_a_streamed_body_ends() {
    use Step::{Data, Fail, Panic, Trailers, Wait};
    for polls in 0..=3 {
        assert_eq!(follow(page(), streamed([Data, Wait, Data]), polls), [IN_FLIGHT, ABANDONED]);
    }
    assert_eq!(follow(page(), streamed([Data, Wait, Data]), 4), [COMPLETED; 2]);
    assert_eq!(follow(page(), streamed([Data]), 9), [COMPLETED; 2]);
    assert_eq!(follow(page(), streamed([Data, Trailers]), 2), [COMPLETED; 2]);
    assert_eq!(follow(page(), streamed([Data, Fail, Data]), 2), [ABANDONED; 2]);
    assert_eq!(follow(page(), streamed([Data, Panic, Data]), 2), [ABANDONED; 2]);
}

#[test]
fn a_body_that_a_server_need_not_poll_to_its_end_is_complete() {
    use Step::Data;
    let text = |text: &str| Response::new(String::from(text));
    assert_eq!(follow(page(), text(""), 0), [COMPLETED; 2]);
    assert_eq!(follow(page(), text("whole"), 0), [IN_FLIGHT, ABANDONED]);
    assert_eq!(follow(page(), text("whole"), 1), [COMPLETED; 2]);
    assert_eq!(follow(request("HEAD", "/"), text("whole"), 0), [IN_FLIGHT, COMPLETED]);
    let with = |head: http::response::Builder| head.body(Stream([Data, Data].into())).unwrap();
    let announced = || with(Response::builder().header("content-length", 8));
    assert_eq!(follow(page(), announced(), 1), [IN_FLIGHT, ABANDONED]);
    assert_eq!(follow(page(), announced(), 2), [IN_FLIGHT, COMPLETED]);
    assert_eq!(follow(page(), with(Response::builder().status(304)), 0), [IN_FLIGHT, COMPLETED]);
}

#[test]
fn a_permit_ends_when_its_request_is_cancelled_fails_or_panics() {
    type Answer = Result<Response<String>, ()>;
    let (gate, layer) = gate_and_layer();
    let mut waiting = Box::pin(layer.layer(service_fn(|_| pending::<Answer>())).call(page()));
    assert!(poll(waiting.as_mut()).is_pending());
    assert_eq!(pages(&gate), IN_FLIGHT);
    drop(waiting);
    assert_eq!(pages(&gate), ABANDONED);

    let mut failing = pin!(layer.layer(service_fn(|_| ready(Answer::Err(())))).call(page()));
    assert!(matches!(poll(failing.as_mut()), Poll::Ready(Err(()))));
    assert_eq!(pages(&gate), [0, 0, 2]);

    let in_poll = |_| poll_fn(|_| -> Poll<Answer> { panic!("in a future") });
    let mut kept = pin!(layer.layer(service_fn(in_poll)).call(page()));
    assert!(catch_unwind(AssertUnwindSafe(|| drop(poll(kept.as_mut())))).is_err());
    assert_eq!(pages(&gate), [0, 0, 3]);

    let in_call = |_| -> std::future::Ready<Answer> { panic!("in a call") };
    let mut service = layer.layer(service_fn(in_call));
    assert!(catch_unwind(AssertUnwindSafe(|| drop(service.call(page())))).is_err());
    assert_eq!(pages(&gate), [0, 0, 4]);
}

fn text_of(response: Response<axum::body::Body>) -> Bytes {
    now(axum::body::to_bytes(response.into_body(), 100)).unwrap()
}

fn router(layer: &AdmissionLayer) -> Router {
    Router::new().route("/{*path}", get(|| async { "served" })).layer(layer.clone())
}

#[test]
fn routers_share_one_gate_and_refuse_with_a_503() {
    let (_, layer) = gate_and_layer();
    let ask = |path| now(router(&layer).oneshot(request("GET", path))).unwrap();
    let held = ask("/shoes");
    let refused = ask("/hats");
    assert_eq!(refused.status(), 503);
    assert_eq!(refused.headers()["retry-after"], "1");
    assert_eq!(text_of(refused), "The service is busy. Try again soon.\n");
    assert_eq!(["/api/cart/1", "/healthz"].map(|path| ask(path).status()), [200; 2]);
    assert_eq!(text_of(held), "served");
    assert_eq!(ask("/hats").status(), 200);
}

#[test]
fn the_class_and_the_refusal_can_be_the_users() {
    let (gate, layer) = gate_and_layer();
    let layer = layer.with_class(|request| request.uri.query()).with_refusal(|request| {
        Response::builder().status(429).body(request.uri.to_string()).unwrap()
    });
    let ask = |path| now(router(&layer).oneshot(request("GET", path))).unwrap();
    let _held = ask("/checkout?browse");
    assert_eq!(["/a", "/a?other", "/a?checkout"].map(|path| ask(path).status()), [200; 3]);
    let refused = ask("/a?browse");
    assert_eq!(refused.status(), 429);
    assert_eq!(text_of(refused), "/a?browse");
    assert_eq!(gate.counters().unclassified, 2);
}

#[test]
fn an_admitted_request_costs_the_layer_no_allocation() {
    let (gate, layer) = gate_and_layer();
    let answer = |_| ready(Ok::<_, Infallible>(Response::new(String::new())));
    let (service, request) = (layer.layer(service_fn(answer)), page());
    let allocations = allocation_counter::measure(|| drop(now(service.clone().oneshot(request))));
    assert_eq!((allocations.count_total, pages(&gate)), (0, COMPLETED));
}
