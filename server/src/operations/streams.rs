//! Streams of signals, events and traffic.

use std::collections::BTreeSet;

use tokio_stream::StreamExt;
use tonic::Status;
use vdrive_proto::v1 as api;
use vdrive_sim::{Error, Rig};

use super::{Call, OpenStream, Outcome, bounded};
use crate::convert::{event, refusal, sample, traffic};
use crate::daemon::MAX_STREAM_NAME_BYTES;
use crate::subscriptions::{
    EventSubscriber, MAX_STREAMS, QueueOptions, QueueWriter, Subscriber, Trace, Watch,
};

/// So many values, messages or events may wait for one client.
const BACKLOG_VALUES: usize = 1 << 17;
const BACKLOG_MESSAGES: usize = 1 << 15;
const BACKLOG_EVENTS: usize = 1 << 15;
/// A stream keeps about so many bytes for each name, besides its text.
const NAME_BYTES: usize = 64;

impl Call {
    pub(super) fn subscribe(&self, subscriber: Subscriber) -> Outcome<()> {
        let full = || {
            Status::resource_exhausted(format!("{MAX_STREAMS} watches, traces and scopes are open"))
        };
        self.daemon.host.subscribe(subscriber).then_some(()).ok_or_else(full)
    }

    /// Checks each name, and returns them all in lower case.
    fn checked_names(
        &self,
        names: Vec<String>,
        check: fn(&Rig, &str) -> Result<(), Error>,
    ) -> Outcome<BTreeSet<String>> {
        let names = bounded(names)?;
        names.iter().try_for_each(|name| check(&self.daemon.host.rig, name)).map_err(refusal)?;
        Ok(names.iter().map(|name| name.to_ascii_lowercase()).collect())
    }

    /// Reserves the memory for the names of one stream, and `more_bytes`, until the result is dropped.
    fn reserve_names<'a>(
        &self,
        names: impl IntoIterator<Item = &'a String>,
        more_bytes: usize,
    ) -> Outcome<tokio::sync::OwnedSemaphorePermit> {
        let bytes =
            more_bytes + names.into_iter().map(|name| NAME_BYTES + name.len()).sum::<usize>();
        self.daemon.stream_names.clone().try_acquire_many_owned(bytes as u32).map_err(|_| {
            Status::resource_exhausted(format!(
                "the names of all open streams take at most {} MiB; close one, or name fewer",
                MAX_STREAM_NAME_BYTES >> 20
            ))
        })
    }

    pub(crate) fn watch(&self, request: api::WatchRequest) -> Outcome<OpenStream<api::Sample>> {
        let api::WatchRequest { signals, interval_ms, duration_ms, lossless } = request;
        let signals = bounded(signals)?;
        let selection = self.daemon.host.rig.select(&signals).map_err(refusal)?;
        let reserved = self.reserve_names(&signals, selection.expression_bytes())?;
        let backlog = BACKLOG_VALUES / signals.len().max(1);
        let (queue, reader) =
            QueueWriter::new(QueueOptions { backlog, duration_ms, is_lossless: lossless });
        let id = queue.id;
        self.subscribe(Subscriber::Watch(Watch::new(selection, interval_ms.into(), queue)))?;
        let samples = reader.map(move |queued| {
            let _reserved = &reserved;
            queued.map(|queued| sample(&signals, queued.entry, queued.dropped))
        });
        Ok(OpenStream { id, items: Box::pin(samples) })
    }

    pub(crate) fn trace(&self, request: api::TraceRequest) -> Outcome<OpenStream<api::Traffic>> {
        let api::TraceRequest { buses, duration_ms, lossless } = request;
        let buses = self.checked_names(buses, Rig::check_traceable)?;
        let reserved = self.reserve_names(&buses, 0)?;
        let options =
            QueueOptions { backlog: BACKLOG_MESSAGES, duration_ms, is_lossless: lossless };
        let (queue, reader) = QueueWriter::new(options);
        let id = queue.id;
        self.subscribe(Subscriber::Trace(Trace::new(buses, queue)))?;
        let host = self.daemon.host.clone();
        let messages = reader.map(move |queued| {
            let _reserved = &reserved;
            queued.map(|queued| traffic(&host.rig, &queued.entry, queued.dropped))
        });
        Ok(OpenStream { id, items: Box::pin(messages) })
    }

    pub(crate) fn events(&self, request: api::EventsRequest) -> Outcome<OpenStream<api::Event>> {
        let api::EventsRequest { since, drives, past_only, lossless } = request;
        let names = self.checked_names(drives, Rig::check_name)?;
        let reserved = self.reserve_names(&names, 0)?;
        let options =
            QueueOptions { backlog: BACKLOG_EVENTS, duration_ms: 0, is_lossless: lossless };
        let (queue, reader) = QueueWriter::new(options);
        let id = queue.id;
        let subscriber = EventSubscriber { names, since, is_past_only: past_only, queue };
        if !self.daemon.host.subscribe_to_events(subscriber) {
            let text = format!("{MAX_STREAMS} streams of events are open");
            return Err(Status::resource_exhausted(text));
        }
        let events = reader.map(move |queued| {
            let _reserved = &reserved;
            queued.map(|queued| api::Event { dropped: queued.dropped, ..event(queued.entry) })
        });
        Ok(OpenStream { id, items: Box::pin(events) })
    }

    pub(crate) fn end_stream(
        &self,
        request: api::EndStreamRequest,
    ) -> Outcome<api::EndStreamResponse> {
        self.daemon.ports.drain();
        self.daemon.host.end_stream(request.stream);
        Ok(api::EndStreamResponse {})
    }
}
