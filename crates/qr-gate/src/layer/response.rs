//! The future and the body that carry a permit to the end of a response.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::{Buf, Bytes};
use http::header::CONTENT_LENGTH;
use http::{Response, StatusCode};
use http_body::{Body, Frame, SizeHint};
use pin_project_lite::pin_project;

use crate::Permit;
use crate::state::Outcome;

/// A permit that counts as abandoned if it is dropped while its client is still owed something.
///
/// A server stops polling a body once it has sent all that the head announced. So a body that is
/// dropped before its end may yet be whole.
#[derive(Debug)]
struct Answering {
    permit: Permit,
    /// The bytes still to be sent, if that is known.
    owed: Option<u64>,
}

impl Drop for Answering {
    #[inline]
    fn drop(&mut self) {
        self.permit.end(if self.owed == Some(0) { Outcome::Completed } else { Outcome::Abandoned });
    }
}

pin_project! {
    /// The response of an [`Admission`](super::Admission).
    #[derive(Debug)]
    pub struct ResponseFuture<F> {
        // It comes first, so that the work is dropped before the permit is.
        #[pin]
        inner: Option<F>,
        answering: Option<Answering>,
        is_head: bool,
        refusal: Option<Box<Response<Bytes>>>,
    }
}

impl<F> ResponseFuture<F> {
    #[inline]
    pub(super) fn admitted(permit: Permit, is_head: bool, call: impl FnOnce() -> F) -> Self {
        let answering = Some(Answering { permit, owed: None });
        Self { inner: Some(call()), answering, is_head, refusal: None }
    }

    pub(super) fn refused(response: Response<Bytes>) -> Self {
        Self { inner: None, answering: None, is_head: false, refusal: Some(Box::new(response)) }
    }
}

impl<F, B, E> Future for ResponseFuture<F>
where
    F: Future<Output = Result<Response<B>, E>>,
    B: Body,
{
    type Output = Result<Response<ResponseBody<B>>, E>;

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.project();
        let Some(inner) = this.inner.as_pin_mut() else {
            let refusal = this.refusal.take().expect("a future is not polled once it is ready");
            return Poll::Ready(Ok(refusal.map(ResponseBody::refusal)));
        };
        // The permit is on the stack during the call, so that a panic ends it even if it is caught.
        let mut answering = this.answering.take();
        let Poll::Ready(response) = inner.poll(context) else {
            *this.answering = answering;
            return Poll::Pending;
        };
        let response = response?;
        if let Some(answering) = &mut answering {
            answering.owed = if *this.is_head { Some(0) } else { announced(&response) };
        }
        answering.take_if(|_| response.body().is_end_stream());
        Poll::Ready(Ok(response.map(|body| ResponseBody {
            inner: Some(body),
            answering,
            refusal: None,
        })))
    }
}

/// The length of the body that a server will send, if it is known.
#[inline]
fn announced<B: Body>(response: &Response<B>) -> Option<u64> {
    let has_no_body =
        [StatusCode::NO_CONTENT, StatusCode::NOT_MODIFIED].contains(&response.status());
    if has_no_body || response.body().is_end_stream() {
        return Some(0);
    }
    let in_header = || response.headers().get(CONTENT_LENGTH)?.to_str().ok()?.parse().ok();
    response.body().size_hint().exact().or_else(in_header)
}

pin_project! {
    /// The body of a response from an [`Admission`](super::Admission). It holds the request's permit
    /// until it ends, fails or is dropped.
    #[derive(Debug)]
    pub struct ResponseBody<B> {
        #[pin]
        inner: Option<B>,
        answering: Option<Answering>,
        refusal: Option<Bytes>,
    }
}

impl<B> ResponseBody<B> {
    fn refusal(text: Bytes) -> Self {
        Self { inner: None, answering: None, refusal: Some(text).filter(|text| !text.is_empty()) }
    }
}

/// An empty body, which some outer layers need for their own responses.
impl<B> Default for ResponseBody<B> {
    fn default() -> Self {
        Self::refusal(Bytes::new())
    }
}

impl<B: Body<Data: From<Bytes>>> Body for ResponseBody<B> {
    type Data = B::Data;
    type Error = B::Error;

    #[inline]
    fn poll_frame(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<B::Data>, B::Error>>> {
        let this = self.project();
        let Some(mut inner) = this.inner.as_pin_mut() else {
            return Poll::Ready(this.refusal.take().map(|text| Ok(Frame::data(text.into()))));
        };
        let answering = this.answering.take();
        let polled = inner.as_mut().poll_frame(context);
        *this.answering = answering;
        let frame = ready!(polled);
        if let Some(mut answering) = this.answering.take() {
            match frame.as_ref().map(|frame| frame.as_ref().map(Frame::data_ref)) {
                Some(Ok(Some(data))) if !inner.is_end_stream() => {
                    let sent = data.remaining() as u64;
                    answering.owed = answering.owed.map(|owed| owed.saturating_sub(sent));
                    *this.answering = Some(answering);
                }
                Some(Err(_)) => answering.permit.end(Outcome::Abandoned),
                // The last data, the trailers, or the end.
                _ => answering.permit.end(Outcome::Completed),
            }
        }
        Poll::Ready(frame)
    }

    #[inline]
    fn is_end_stream(&self) -> bool {
        self.inner.as_ref().map_or(self.refusal.is_none(), Body::is_end_stream)
    }

    #[inline]
    fn size_hint(&self) -> SizeHint {
        let of_refusal =
            || SizeHint::with_exact(self.refusal.as_ref().map_or(0, Bytes::len) as u64);
        self.inner.as_ref().map_or_else(of_refusal, Body::size_hint)
    }
}
