//! The operations as JSON over HTTP: `POST /api/v1/NAME`.

use std::convert::Infallible;
use std::sync::Arc;

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, post};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::json;
use tokio_stream::StreamExt;
use tonic::{Code, Status};

use crate::daemon::Daemon;
use crate::lanes::Lane;
use crate::operations::{self, Call, MAX_MESSAGE_BYTES, OpenStream, Outcome, STREAM_HEADER};

macro_rules! routes {
    (
        $service:path;
        calls { $($call:ident($request:ident) -> $response:ident in $lane:ident;)* }
        streams { $($stream:ident($stream_request:ident) -> $stream_type:ident of $item:ident;)* }
    ) => {
        Router::new()
            $(.route(concat!("/api/v1/", stringify!($call)), route(Lane::$lane, Call::$call, whole)))*
            $(.route(concat!("/api/v1/", stringify!($stream)), route(Lane::Quick, Call::$stream, lines)))*
    };
}

pub(crate) fn routes(daemon: Arc<Daemon>) -> Router {
    operations::control!(routes).merge(operations::inspect::service!(routes)).with_state(daemon)
}

fn route<Request, Answer>(
    lane: Lane,
    operation: fn(&Call, Request) -> Outcome<Answer>,
    present: fn(Answer) -> Response,
) -> MethodRouter<Arc<Daemon>>
where
    Request: DeserializeOwned + Default + Send + 'static,
    Answer: Send + 'static,
{
    let handle = move |State(daemon), body| async move {
        let outcome = async { Call::perform(daemon, lane, operation, read(body).await?).await };
        outcome.await.map_or_else(refuse, present)
    };
    post(handle).fallback(|| async { error(StatusCode::METHOD_NOT_ALLOWED, "use POST") })
}

/// An empty body stands for a request with every field left out.
async fn read<Request: DeserializeOwned + Default>(body: Body) -> Outcome<Request> {
    let bytes = to_bytes(body, MAX_MESSAGE_BYTES).await.map_err(|_| {
        Status::out_of_range(format!("a request has at most {} MiB", MAX_MESSAGE_BYTES >> 20))
    })?;
    if bytes.trim_ascii().is_empty() {
        return Ok(Request::default());
    }
    serde_json::from_slice(&bytes)
        .map_err(|error| Status::invalid_argument(format!("the request is wrong: {error}")))
}

fn line(value: &impl Serialize) -> String {
    // Messages have only fields that JSON can hold.
    serde_json::to_string(value).unwrap_or_default() + "\n"
}

fn whole<T: Serialize>(value: T) -> Response {
    ([(CONTENT_TYPE, "application/json")], line(&value)).into_response()
}

/// A stream that fails ends with a line like the body of any other failure.
fn lines<T: Serialize + 'static>(OpenStream { id, items }: OpenStream<T>) -> Response {
    let lines = items.map(|item| {
        Ok::<_, Infallible>(match item {
            Ok(item) => line(&item),
            Err(status) => line(&json!({ "error": status.message() })),
        })
    });
    let body = Body::from_stream(lines);
    ([(CONTENT_TYPE, "application/x-ndjson")], [(STREAM_HEADER, id)], body).into_response()
}

fn error(code: StatusCode, text: &str) -> Response {
    (code, whole(json!({ "error": text }))).into_response()
}

pub(crate) fn refuse(status: Status) -> Response {
    let code = match status.code() {
        Code::InvalidArgument => StatusCode::BAD_REQUEST,
        Code::NotFound => StatusCode::NOT_FOUND,
        Code::Cancelled => StatusCode::REQUEST_TIMEOUT,
        Code::FailedPrecondition => StatusCode::CONFLICT,
        Code::Aborted => StatusCode::PRECONDITION_FAILED,
        Code::OutOfRange => StatusCode::PAYLOAD_TOO_LARGE,
        Code::ResourceExhausted => StatusCode::TOO_MANY_REQUESTS,
        Code::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
        Code::DeadlineExceeded => StatusCode::GATEWAY_TIMEOUT,
        _ => StatusCode::INTERNAL_SERVER_ERROR,
    };
    error(code, status.message())
}
