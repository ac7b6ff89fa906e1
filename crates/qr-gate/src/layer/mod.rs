//! The gate as middleware for tower.

mod response;

use std::sync::Arc;
use std::task::{Context, Poll};

use bytes::Bytes;
use http::header::{CONTENT_TYPE, RETRY_AFTER};
use http::request::Parts;
use http::{HeaderValue, Request, Response, StatusCode};
use http_body::Body;
use tower_layer::Layer;
use tower_service::Service;

use crate::{Gate, Permit};
use response::Answering;
pub use response::{ResponseBody, ResponseFuture};

type Classify = dyn Fn(&Parts) -> Option<&str> + Send + Sync;
type Refuse = dyn Fn(&Parts) -> Response<Bytes> + Send + Sync;

/// Puts a [`Gate`] in front of an HTTP service. All its clones and services share that gate.
///
/// A request's class comes from its [path](crate::Rule::class_of), and one of no class passes. A
/// refusal is a 503 with `Retry-After: 1`. A request that is admitted holds its permit until the
/// body of its response ends, or until it fails, panics or is cancelled.
///
/// ```
/// use axum::{Router, routing::get};
/// use qr_gate::{AdmissionLayer, Gate};
///
/// let gate = Gate::from_toml("kind = 'reservation'\nbelow = { checkout = 36, browse = 7 }")?;
/// let app: Router = Router::new()
///     .route("/browse/{page}", get(|| async { "a page" }))
///     .layer(AdmissionLayer::new(gate));
/// # Ok::<(), qr_gate::InputError>(())
/// ```
#[derive(Clone)]
pub struct AdmissionLayer {
    gate: Gate,
    classify: Option<Arc<Classify>>,
    refuse: Option<Arc<Refuse>>,
}

impl AdmissionLayer {
    /// The layer for `gate`. Keep a clone of the gate to read its counters or change its rule.
    pub fn new(gate: Gate) -> Self {
        Self { gate, classify: None, refuse: None }
    }

    /// Takes the name of each request's class from `classify`, and not from its path.
    #[must_use]
    pub fn with_class(
        self,
        classify: impl Fn(&Parts) -> Option<&str> + Send + Sync + 'static,
    ) -> Self {
        Self { classify: Some(Arc::new(classify)), ..self }
    }

    /// Answers a refused request with what `refuse` returns.
    #[must_use]
    pub fn with_refusal<B: Into<Bytes>>(
        self,
        refuse: impl Fn(&Parts) -> Response<B> + Send + Sync + 'static,
    ) -> Self {
        Self { refuse: Some(Arc::new(move |request| refuse(request).map(B::into))), ..self }
    }
}

impl std::fmt::Debug for AdmissionLayer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("AdmissionLayer").field("gate", &self.gate).finish_non_exhaustive()
    }
}

impl<S> Layer<S> for AdmissionLayer {
    type Service = Admission<S>;

    fn layer(&self, inner: S) -> Admission<S> {
        Admission { inner, layer: Arc::new(self.clone()) }
    }
}

/// The service that [`AdmissionLayer`] makes.
#[derive(Clone, Debug)]
pub struct Admission<S> {
    inner: S,
    /// Routers clone a service for each request. This count is apart from the gate's lock.
    layer: Arc<AdmissionLayer>,
}

impl<S, In, Out> Service<Request<In>> for Admission<S>
where
    S: Service<Request<In>, Response = Response<Out>>,
    Out: Body,
{
    type Response = Response<ResponseBody<Out>>;
    type Error = S::Error;
    type Future = ResponseFuture<S::Future>;

    #[inline]
    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(context)
    }

    #[inline]
    fn call(&mut self, request: Request<In>) -> Self::Future {
        let Some(classify) = &self.layer.classify else {
            return self.answer(self.layer.gate.admit_path(request.uri().path()), request);
        };
        let (head, body) = request.into_parts();
        let class = classify(&head);
        let permit = self.layer.gate.decide(|classes| classes.named(class?));
        self.answer(permit, Request::from_parts(head, body))
    }
}

impl<S> Admission<S> {
    #[inline(always)]
    fn answer<B>(
        &mut self,
        permit: Option<Permit>,
        request: Request<B>,
    ) -> ResponseFuture<S::Future>
    where
        S: Service<Request<B>>,
    {
        match (permit, &self.layer.refuse) {
            (Some(permit), _) => {
                let answering = Answering::new(permit, request.method());
                ResponseFuture::admitted(self.inner.call(request), answering)
            }
            (None, Some(refuse)) => ResponseFuture::refused(refuse(&request.into_parts().0)),
            (None, None) => ResponseFuture::refused(refusal()),
        }
    }
}

fn refusal() -> Response<Bytes> {
    let mut response = Response::new(Bytes::from_static(b"The service is busy. Try again soon.\n"));
    *response.status_mut() = StatusCode::SERVICE_UNAVAILABLE;
    let headers = response.headers_mut();
    headers.insert(RETRY_AFTER, HeaderValue::from_static("1"));
    headers.insert(CONTENT_TYPE, HeaderValue::from_static("text/plain"));
    response
}
