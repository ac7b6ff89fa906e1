//! The future and the body that carry a permit to the end of a response.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::{Buf, Bytes};
use http::header::CONTENT_LENGTH;
use http::{Method, Response, StatusCode};
use http_body::{Body, Frame, SizeHint};
use pin_project_lite::pin_project;

use crate::Permit;
use crate::state::Outcome;

/// A permit that counts as abandoned if it is dropped while its client is still owed something.
///
/// A server stops polling a body once it has sent all that the head announced. So a body that is
/// dropped before its end may yet be whole.
#[derive(Debug)]
pub(super) struct Answering {
    permit: Permit,
    /// The bytes still to be sent; `u64::MAX` while that is unknown.
    owed: u64,
    is_head: bool,
}

impl Answering {
    #[inline]
    pub(super) fn new(permit: Permit, method: &Method) -> Self {
        Self { permit, owed: u64::MAX, is_head: method == Method::HEAD }
    }

    /// Takes in the head of the response.
    #[inline]
    fn begin<B: Body>(&mut self, response: &Response<B>) {
        if response.body().is_end_stream() {
            return self.permit.end(Outcome::Completed);
        }
        let bodiless = [StatusCode::NO_CONTENT, StatusCode::NOT_MODIFIED];
        let in_header = || response.headers().get(CONTENT_LENGTH)?.to_str().ok()?.parse().ok();
        self.owed = if self.is_head || bodiless.contains(&response.status()) {
            0
        } else {
            response.body().size_hint().exact().or_else(in_header).unwrap_or(u64::MAX)
        };
    }

    /// Runs the service's code. If that panics, the permit ends even if its holder lives on.
    #[inline(always)]
    fn around<T>(&mut self, poll: impl FnOnce() -> T) -> T {
        struct Unwinding<'a>(&'a mut Permit);

        impl Drop for Unwinding<'_> {
            fn drop(&mut self) {
                self.0.end(Outcome::Abandoned);
            }
        }

        let guard = Unwinding(&mut self.permit);
        let polled = poll();
        std::mem::forget(guard);
        polled
    }
}

impl Drop for Answering {
    #[inline]
    fn drop(&mut self) {
        self.permit.end(if self.owed == 0 { Outcome::Completed } else { Outcome::Abandoned });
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
        refusal: Option<Box<Response<Bytes>>>,
    }
}

impl<F> ResponseFuture<F> {
    #[inline]
    pub(super) fn admitted(inner: F, answering: Answering) -> Self {
        Self { inner: Some(inner), answering: Some(answering), refusal: None }
    }

    pub(super) fn refused(response: Response<Bytes>) -> Self {
        Self { inner: None, answering: None, refusal: Some(Box::new(response)) }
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
        let (Some(inner), Some(answering)) = (this.inner.as_pin_mut(), &mut *this.answering) else {
            let refusal = this.refusal.take().expect("a future is not polled once it is ready");
            return Poll::Ready(Ok(refusal.map(ResponseBody::refusal)));
        };
        let polled = answering.around(|| inner.poll(context));
        match &polled {
            Poll::Pending => {}
            Poll::Ready(Ok(response)) => answering.begin(response),
            Poll::Ready(Err(_)) => answering.permit.end(Outcome::Abandoned),
        }
        polled.map_ok(|response| {
            let answering = this.answering.take();
            response.map(|inner| ResponseBody { content: Content::Served { inner, answering } })
        })
    }
}

pin_project! {
    /// The body of a response from an [`Admission`](super::Admission). It holds the request's permit
    /// until it ends, fails or is dropped.
    #[derive(Debug)]
    pub struct ResponseBody<B> {
        #[pin]
        content: Content<B>,
    }
}

pin_project! {
    #[project = PinnedContent]
    #[derive(Debug)]
    enum Content<B> {
        Served { #[pin] inner: B, answering: Option<Answering> },
        Refusal { text: Bytes },
    }
}

impl<B> ResponseBody<B> {
    fn refusal(text: Bytes) -> Self {
        Self { content: Content::Refusal { text } }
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
        let (mut inner, answering) = match self.project().content.project() {
            PinnedContent::Served { inner, answering: Some(answering) } => (inner, answering),
            PinnedContent::Served { inner, answering: None } => return inner.poll_frame(context),
            PinnedContent::Refusal { text } => {
                let text = Some(std::mem::take(text)).filter(|text| !text.is_empty());
                return Poll::Ready(text.map(|text| Ok(Frame::data(text.into()))));
            }
        };
        let frame = ready!(answering.around(|| inner.as_mut().poll_frame(context)));
        match frame.as_ref().map(|frame| frame.as_ref().map(Frame::data_ref)) {
            Some(Ok(Some(data))) if !inner.is_end_stream() => {
                answering.owed = answering.owed.saturating_sub(data.remaining() as u64);
            }
            Some(Err(_)) => answering.permit.end(Outcome::Abandoned),
            // The last data, the trailers, or the end.
            _ => answering.permit.end(Outcome::Completed),
        }
        Poll::Ready(frame)
    }

    #[inline]
    fn is_end_stream(&self) -> bool {
        match &self.content {
            Content::Served { inner, .. } => inner.is_end_stream(),
            Content::Refusal { text } => text.is_empty(),
        }
    }

    #[inline]
    fn size_hint(&self) -> SizeHint {
        match &self.content {
            Content::Served { inner, .. } => inner.size_hint(),
            Content::Refusal { text } => SizeHint::with_exact(text.len() as u64),
        }
    }
}
