//! Streams of signals, events and traffic.

use std::collections::BTreeSet;

use tokio_stream::StreamExt;
use tonic::Status;
use vdrive_proto::v1 as api;
use vdrive_sim::{Error, Rig};

use super::{Call, Opened, Outcome, bounded};
use crate::audience::{EventSubscriber, Feed, FeedOptions, MAX_STREAMS, Onlooker, Trace, Watch};
use crate::daemon::MAX_STREAM_NAME_BYTES;
use crate::wire::{event, refusal, sample, traffic};

/// How many values, messages or events may wait for one client.
const BACKLOG_VALUES: usize = 1 << 17;
const BACKLOG_MESSAGES: usize = 1 << 15;
const BACKLOG_EVENTS: usize = 1 << 15;
/// About what a stream keeps for each name, besides its text.
const NAME_BYTES: usize = 64;

impl Call {
    pub(super) fn admit(&self, onlooker: Onlooker) -> Outcome<()> {
        let full = || {
            Status::resource_exhausted(format!("{MAX_STREAMS} watches, traces and scopes are open"))
        };
        self.daemon.host.admit(onlooker).then_some(()).ok_or_else(full)
    }

    /// In lower case.
    fn checked_names(
        &self,
        names: Vec<String>,
        check: fn(&Rig, &str) -> Result<(), Error>,
    ) -> Outcome<BTreeSet<String>> {
        let names = bounded(names)?;
        names.iter().try_for_each(|name| check(&self.daemon.host.rig, name)).map_err(refusal)?;
        Ok(names.iter().map(|name| name.to_ascii_lowercase()).collect())
    }

    /// The memory for the names of one stream, until the result is dropped.
    fn reserve_names<'a>(
        &self,
        names: impl IntoIterator<Item = &'a String>,
    ) -> Outcome<tokio::sync::OwnedSemaphorePermit> {
        let bytes: usize = names.into_iter().map(|name| NAME_BYTES + name.len()).sum();
        self.daemon.stream_names.clone().try_acquire_many_owned(bytes as u32).map_err(|_| {
            Status::resource_exhausted(format!(
                "the names of all open streams take at most {} MiB; close one, or name fewer",
                MAX_STREAM_NAME_BYTES >> 20
            ))
        })
    }

    pub(crate) fn watch(&self, request: api::WatchRequest) -> Outcome<Opened<api::Sample>> {
        let api::WatchRequest { signals, interval_ms, duration_ms, lossless } = request;
        let signals = bounded(signals)?;
        let selection = self.daemon.host.rig.select(&signals).map_err(refusal)?;
        let reserved = self.reserve_names(&signals)?;
        let backlog = BACKLOG_VALUES / signals.len().max(1);
        let (feed, reader) = Feed::new(FeedOptions { backlog, duration_ms, is_lossless: lossless });
        let id = feed.id;
        self.admit(Onlooker::Watch(Watch::new(selection, interval_ms.into(), feed)))?;
        let samples = reader.map(move |queued| {
            let _reserved = &reserved;
            queued.map(|queued| sample(&signals, queued.entry, queued.dropped))
        });
        Ok(Opened { id, flow: Box::pin(samples) })
    }

    pub(crate) fn trace(&self, request: api::TraceRequest) -> Outcome<Opened<api::Traffic>> {
        let api::TraceRequest { buses, duration_ms, lossless } = request;
        let buses = self.checked_names(buses, Rig::check_traceable)?;
        let reserved = self.reserve_names(&buses)?;
        let options = FeedOptions { backlog: BACKLOG_MESSAGES, duration_ms, is_lossless: lossless };
        let (feed, reader) = Feed::new(options);
        let id = feed.id;
        self.admit(Onlooker::Trace(Trace::new(buses, feed)))?;
        let host = self.daemon.host.clone();
        let messages = reader.map(move |queued| {
            let _reserved = &reserved;
            queued.map(|queued| traffic(&host.rig, &queued.entry, queued.dropped))
        });
        Ok(Opened { id, flow: Box::pin(messages) })
    }

    pub(crate) fn events(&self, request: api::EventsRequest) -> Outcome<Opened<api::Event>> {
        let api::EventsRequest { since, drives, past_only, lossless } = request;
        let names = self.checked_names(drives, Rig::check_name)?;
        let reserved = self.reserve_names(&names)?;
        let options =
            FeedOptions { backlog: BACKLOG_EVENTS, duration_ms: 0, is_lossless: lossless };
        let (feed, reader) = Feed::new(options);
        let id = feed.id;
        let subscriber = EventSubscriber { names, since, is_past_only: past_only, feed };
        if !self.daemon.host.admit_to_events(subscriber) {
            let text = format!("{MAX_STREAMS} streams of events are open");
            return Err(Status::resource_exhausted(text));
        }
        let events = reader.map(move |queued| {
            let _reserved = &reserved;
            queued.map(|queued| api::Event { dropped: queued.dropped, ..event(queued.entry) })
        });
        Ok(Opened { id, flow: Box::pin(events) })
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
