//! Streams of signals, events and traffic.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::mpsc;
use tokio_stream::StreamExt;
use tokio_stream::wrappers::ReceiverStream;
use tonic::Status;
use vdrive_proto::v1 as api;

use super::{Call, Flow, Outcome, bounded};
use crate::audience::{Feed, MAX_STREAMS, Onlooker, Trace, Watch};
use crate::host::Host;
use crate::wire::{event, refusal, sample, traffic};

/// How many values, or messages, may wait for one client.
const BACKLOG_VALUES: usize = 1 << 17;
const BACKLOG_MESSAGES: usize = 1 << 15;
/// How often a trace looks for what has come while time stood still.
const TRACE_POLL: Duration = Duration::from_millis(20);

impl Call {
    pub(super) fn admit(&self, onlooker: Onlooker) -> Outcome<()> {
        let full =
            || Status::resource_exhausted(format!("{MAX_STREAMS} watches and traces are open"));
        self.daemon.host.admit(onlooker).then_some(()).ok_or_else(full)
    }

    fn known(&self, names: Vec<String>) -> Outcome<Vec<String>> {
        let names = bounded(names)?;
        let checked = names.iter().try_for_each(|name| self.daemon.host.rig.check_name(name));
        checked.map(|()| names).map_err(refusal)
    }

    pub(crate) fn watch(&self, request: api::WatchRequest) -> Outcome<Flow<api::Sample>> {
        let api::WatchRequest { signals, interval_ms, duration_ms, lossless } = request;
        let signals = bounded(signals)?;
        let selection = self.daemon.host.rig.select(&signals).map_err(refusal)?;
        let backlog = BACKLOG_VALUES / signals.len().max(1);
        let (feed, reports) = Feed::new(backlog, duration_ms, lossless);
        self.admit(Onlooker::Watch(Watch::new(selection, interval_ms.into(), feed)))?;
        let report = move |(read, dropped)| Ok(sample(&signals, read, dropped));
        Ok(Box::pin(ReceiverStream::new(reports).map(report)))
    }

    pub(crate) fn trace(&self, request: api::TraceRequest) -> Outcome<Flow<api::Traffic>> {
        let (feed, reports) = Feed::new(BACKLOG_MESSAGES, request.duration_ms, request.lossless);
        self.admit(Onlooker::Trace(Trace::new(self.known(request.buses)?, feed)))?;
        let (host, is_open) = (self.daemon.host.clone(), Arc::new(()));
        tokio::spawn(poll(host.clone(), Arc::downgrade(&is_open)));
        let report = move |(passed, dropped)| {
            let _ = &is_open;
            Ok(traffic(&host.rig, &passed, dropped))
        };
        Ok(Box::pin(ReceiverStream::new(reports).map(report)))
    }

    pub(crate) fn events(&self, request: api::EventsRequest) -> Outcome<Flow<api::Event>> {
        let (host, drives) = (self.daemon.host.clone(), self.known(request.drives)?);
        let mut next = request.since.unwrap_or(host.rig.event_count());
        let seat = self.daemon.event_seats.clone().try_acquire_owned().map_err(|_| {
            Status::resource_exhausted(format!("{MAX_STREAMS} streams of events are open"))
        })?;
        let (sender, receiver) = mpsc::channel(64);
        tokio::spawn(async move {
            let _seat = seat;
            let mut count = host.event_count();
            loop {
                for happened in host.rig.events_since(next) {
                    next = happened.sequence + 1;
                    let is_wanted = drives.is_empty()
                        || drives.iter().any(|name| name.eq_ignore_ascii_case(&happened.drive));
                    if is_wanted && sender.send(Ok(event(happened))).await.is_err() {
                        return;
                    }
                }
                if request.past_only {
                    return;
                }
                tokio::select! {
                    _ = count.changed() => {}
                    () = sender.closed() => return,
                }
            }
        });
        Ok(Box::pin(ReceiverStream::new(receiver)))
    }
}

/// A port cannot pass its traffic on by itself, since it holds locks that the relay needs.
async fn poll(host: Arc<Host>, stream: std::sync::Weak<()>) {
    while stream.strong_count() > 0 {
        tokio::time::sleep(TRACE_POLL).await;
        let host = host.clone();
        let _ = tokio::task::spawn_blocking(move || host.catch_up()).await;
    }
}
