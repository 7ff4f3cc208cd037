//! Bounds the time and the memory that the calls on one port take, from the first byte of a request
//! to the last of its answer.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use axum::body::Body;
use axum::extract::Request;
use axum::middleware::Next;
use axum::response::Response;
use bytes::Bytes;
use http_body::{Body as _, Frame, SizeHint};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, timeout_at};
use tokio_stream::StreamExt;
use tonic::Status;

use super::connection::READ_TIMEOUT;
use crate::operations::{MAX_MESSAGE_BYTES, Outcome};

const MAX_CALLS: usize = 1024;
/// A body that keeps coming may take this long in all.
const LONGEST_UPLOAD: Duration = Duration::from_secs(60);
/// The requests that are being received, or wait for their answer, may hold so many bytes.
const MAX_RECEIVED_BYTES: usize = 64 << 20;
/// The answers that their clients have yet to read may hold so many bytes.
const MAX_UNREAD_BYTES: usize = 64 << 20;
/// A body has room for the largest message and the prefix that gRPC gives it.
const MAX_BODY_BYTES: usize = MAX_MESSAGE_BYTES + 5;
/// A decoded request can take thirty times its bytes, so large ones take turns.
const MAX_DECODED_BYTES: usize = MAX_MESSAGE_BYTES + (1 << 20);
/// Requests and answers up to these sizes are bounded by `MAX_CALLS` alone, and never wait.
const SMALL_REQUEST_BYTES: usize = 2 << 10;
const SMALL_ANSWER_BYTES: usize = 32 << 10;

#[derive(Debug)]
pub(crate) struct Admission {
    calls: Arc<Semaphore>,
    received: Arc<Semaphore>,
    decoded: Semaphore,
    unread: Arc<Semaphore>,
}

/// Bytes that hold their share of a limit until they are dropped.
struct Counted<T> {
    bytes: T,
    _permits: Vec<Arc<OwnedSemaphorePermit>>,
}

impl<T: AsRef<[u8]>> AsRef<[u8]> for Counted<T> {
    fn as_ref(&self) -> &[u8] {
        self.bytes.as_ref()
    }
}

fn reserve(limit: &Arc<Semaphore>, bytes: usize) -> Option<OwnedSemaphorePermit> {
    limit.clone().try_acquire_many_owned(bytes.try_into().ok()?).ok()
}

impl Admission {
    pub(crate) fn new() -> Self {
        Self {
            calls: Arc::new(Semaphore::new(MAX_CALLS)),
            received: Arc::new(Semaphore::new(MAX_RECEIVED_BYTES)),
            decoded: Semaphore::new(MAX_DECODED_BYTES),
            unread: Arc::new(Semaphore::new(MAX_UNREAD_BYTES)),
        }
    }

    /// Serves a call once its request has come whole.
    pub(crate) async fn serve(&self, request: Request, next: Next) -> Outcome<Response> {
        let call = self.begin_call()?;
        let (head, body) = request.into_parts();
        let (bytes, _received) = self.receive(body).await?;
        let share = if bytes.len() <= SMALL_REQUEST_BYTES { 0 } else { bytes.len() };
        let _decoded = self.decoded.acquire_many(share.min(MAX_DECODED_BYTES) as u32).await;
        let response = next.run(Request::from_parts(head, bytes.into())).await;
        self.answer(response, call).await
    }

    /// Serves a call whose request is a stream.
    pub(crate) async fn serve_streaming(&self, request: Request, next: Next) -> Outcome<Response> {
        let call = self.begin_call()?;
        self.answer(next.run(request).await, call).await
    }

    fn begin_call(&self) -> Outcome<OwnedSemaphorePermit> {
        let full = || Status::resource_exhausted(format!("{MAX_CALLS} calls are under way"));
        reserve(&self.calls, 1).ok_or_else(full)
    }

    /// Reads a request's body. Of one that is too large it returns the start, which the decoder
    /// refuses.
    async fn receive(&self, body: Body) -> Outcome<(Vec<u8>, OwnedSemaphorePermit)> {
        let mut parts = body.into_data_stream();
        let deadline = Instant::now() + LONGEST_UPLOAD;
        let mut bytes = Vec::new();
        let mut length = 0;
        let mut reserved = reserve(&self.received, 0);
        while length <= MAX_BODY_BYTES {
            let part = timeout_at(deadline.min(Instant::now() + READ_TIMEOUT), parts.next()).await;
            let part = part.map_err(|_| {
                Status::cancelled(format!(
                    "the request has stopped after {length} bytes; it may pause for {READ_TIMEOUT:?}, \
                     and take {LONGEST_UPLOAD:?} in all"
                ))
            })?;
            let Some(part) = part else { break };
            let part = part.map_err(|error| {
                Status::invalid_argument(format!("the request has broken off: {error}"))
            })?;
            length += part.len();
            let share = if length <= SMALL_REQUEST_BYTES { 0 } else { part.len() };
            if let Some(reserved) = &mut reserved
                && let Some(more) = reserve(&self.received, share)
            {
                reserved.merge(more);
                bytes.extend_from_slice(&part);
            } else {
                // The rest is still read, since a client reads the refusal only once it has sent all.
                reserved = None;
                bytes = Vec::new();
            }
        }
        let reserved = reserved.ok_or_else(|| {
            let mib = MAX_RECEIVED_BYTES >> 20;
            Status::resource_exhausted(format!("{mib} MiB of requests are under way; try again"))
        })?;
        Ok((bytes, reserved))
    }

    /// An answer that is no stream comes whole in its body's first frame.
    async fn answer(&self, response: Response, call: OwnedSemaphorePermit) -> Outcome<Response> {
        let (head, mut rest) = response.into_parts();
        let call = Arc::new(call);
        let first = match poll_fn(|it| Poll::Ready(Pin::new(&mut rest).poll_frame(it))).await {
            Poll::Ready(Some(Ok(frame))) => Some(Ok(self.count_unread(frame, &call)?)),
            Poll::Ready(Some(Err(error))) => Some(Err(error)),
            Poll::Ready(None) => return Ok(Response::from_parts(head, Body::empty())),
            Poll::Pending => None,
        };
        Ok(Response::from_parts(head, Body::new(Answer { first, rest, _call: call })))
    }

    fn count_unread(
        &self,
        frame: Frame<Bytes>,
        call: &Arc<OwnedSemaphorePermit>,
    ) -> Outcome<Frame<Bytes>> {
        let length = frame.data_ref().map_or(0, Bytes::len);
        let share = if length <= SMALL_ANSWER_BYTES { 0 } else { length.min(MAX_UNREAD_BYTES) };
        let unread = reserve(&self.unread, share).ok_or_else(|| {
            Status::resource_exhausted(format!(
                "the call was carried out, but its answer is dropped: clients have left {} MiB of \
                 answers unread",
                MAX_UNREAD_BYTES >> 20
            ))
        })?;
        let _permits = vec![call.clone(), Arc::new(unread)];
        Ok(frame.map_data(|bytes| Bytes::from_owner(Counted { bytes, _permits })))
    }
}

/// A body whose first frame has been taken out already.
struct Answer {
    first: Option<Result<Frame<Bytes>, axum::Error>>,
    rest: Body,
    _call: Arc<OwnedSemaphorePermit>,
}

impl http_body::Body for Answer {
    type Data = Bytes;
    type Error = axum::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, axum::Error>>> {
        match self.first.take() {
            Some(first) => Poll::Ready(Some(first)),
            None => Pin::new(&mut self.rest).poll_frame(context),
        }
    }

    fn is_end_stream(&self) -> bool {
        self.first.is_none() && self.rest.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        let first = self.first.iter().flatten().find_map(Frame::data_ref).map_or(0, Bytes::len);
        let whole = self.rest.size_hint().exact().map(|rest| rest + first as u64);
        whole.map(SizeHint::with_exact).unwrap_or_default()
    }
}
