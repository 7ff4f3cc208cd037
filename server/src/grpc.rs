//! The gRPC port: `vdrive.v1.Control`, with reflection and health.

use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tokio_stream::{Stream, StreamExt};
use tonic::service::interceptor::InterceptedService;
use tonic::transport::Server;

use tonic::{Request, Response, Status};
use vdrive_proto::v1 as api;
use vdrive_proto::v1::control_server::{Control, ControlServer};
use vdrive_sim::Error;
use vdrive_sim::ipos::{Bundle, Project};

use crate::access::Access;
use crate::clock::Pace;
use crate::daemon::{Daemon, StepError};
use crate::door::Door;
use crate::watch::{MAX_WATCHES, Watch};
use crate::wire::{drive, event, from_wire, refusal, sample};

const DEFAULT_WAIT: Duration = Duration::from_secs(5);
/// The rig stands still while a call reads or writes them.
const MAX_SIGNALS: usize = 20_000;

/// Room for the largest program, and its names.
const MAX_MESSAGE_BYTES: usize = 6 << 20;

type Reply<T> = Result<Response<T>, Status>;
type Flow<T> = Pin<Box<dyn Stream<Item = Result<T, Status>> + Send>>;

pub(crate) async fn serve(door: Door, daemon: Arc<Daemon>, access: Access) -> anyhow::Result<()> {
    let (reporter, health) = tonic_health::server::health_reporter();
    reporter.set_serving::<ControlServer<Service>>().await;
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(vdrive_proto::DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let control = ControlServer::new(Service(daemon)).max_decoding_message_size(MAX_MESSAGE_BYTES);
    let control = InterceptedService::new(control, move |request: Request<()>| {
        if access.admits(request.metadata().get("authorization").map(|value| value.as_bytes())) {
            Ok(request)
        } else {
            Err(Status::unauthenticated(
                "the token is missing or wrong; give --token or VDRIVE_TOKEN",
            ))
        }
    });
    Server::builder()
        .add_service(health)
        .add_service(reflection().build_v1()?)
        .add_service(reflection().build_v1alpha()?)
        .add_service(control)
        .serve_with_incoming(door.into_stream())
        .await?;
    Ok(())
}

struct Service(Arc<Daemon>);

impl Service {
    async fn blocking<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Daemon) -> Result<T, Status> + Send + 'static,
    ) -> Reply<T> {
        let daemon = self.0.clone();
        let done = tokio::task::spawn_blocking(move || work(&daemon)).await;
        done.map_err(|error| Status::internal(error.to_string()))?.map(Response::new)
    }

    /// Like `blocking`, but what a local client sent to a port before it called has arrived.
    async fn drained<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Daemon) -> Result<T, Error> + Send + 'static,
    ) -> Reply<T> {
        self.blocking(|daemon| {
            daemon.ports.drain();
            work(daemon).map_err(refusal)
        })
        .await
    }
}

#[tonic::async_trait]
impl Control for Service {
    type WatchStream = Flow<api::Sample>;
    type EventsStream = Flow<api::Event>;

    async fn list(&self, _: Request<api::ListRequest>) -> Reply<api::ListResponse> {
        self.drained(|daemon| {
            let (time_ms, drives) = daemon.host.rig.status();
            let port = |(name, address): (&str, &str)| api::Port {
                name: name.into(),
                address: address.into(),
            };
            Ok(api::ListResponse {
                time_ms,
                clock: daemon.clock.pace().to_string(),
                drives: drives.into_iter().map(drive).collect(),
                ports: daemon.ports.addresses().map(port).collect(),
            })
        })
        .await
    }

    async fn get(&self, request: Request<api::GetRequest>) -> Reply<api::Sample> {
        let signals = bounded(request.into_inner().signals)?;
        self.drained(move |daemon| Ok(sample(&signals, daemon.host.rig.get(&signals)?, 0))).await
    }

    async fn set(&self, request: Request<api::SetRequest>) -> Reply<api::SetResponse> {
        let write = |api::SignalValue { signal, value }| match value.and_then(from_wire) {
            Some(value) => Ok((signal, value)),
            None => Err(Status::invalid_argument(format!("{signal}: no value is given"))),
        };
        let writes = bounded(request.into_inner().writes)?.into_iter().map(write);
        let writes = writes.collect::<Result<Vec<_>, _>>()?;
        self.drained(move |daemon| {
            daemon.host.change(|rig| rig.set(&writes)).map(|()| api::SetResponse {})
        })
        .await
    }

    async fn watch(&self, request: Request<api::WatchRequest>) -> Reply<Self::WatchStream> {
        let api::WatchRequest { signals, interval_ms } = request.into_inner();
        let signals = bounded(signals)?;
        self.blocking(move |daemon| {
            let selection = daemon.host.rig.select(&signals).map_err(refusal)?;
            let (watch, reports) = Watch::new(selection, signals.len(), interval_ms.into());
            if !daemon.host.add_watch(watch) {
                return Err(Status::resource_exhausted(format!("{MAX_WATCHES} watches are open")));
            }
            let reports = ReceiverStream::new(reports);
            Ok(Box::pin(reports.map(move |(read, dropped)| Ok(sample(&signals, read, dropped))))
                as _)
        })
        .await
    }

    async fn events(&self, request: Request<api::EventsRequest>) -> Reply<Self::EventsStream> {
        let api::EventsRequest { since, drives } = request.into_inner();
        let host = self.0.host.clone();
        for name in bounded(drives.clone())? {
            host.rig.check_name(&name).map_err(refusal)?;
        }
        let mut next = since.unwrap_or(host.rig.event_count());
        let (sender, receiver) = mpsc::channel(64);
        tokio::spawn(async move {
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
                tokio::select! {
                    _ = count.changed() => {}
                    () = sender.closed() => return,
                }
            }
        });
        Ok(Response::new(Box::pin(ReceiverStream::new(receiver))))
    }

    async fn clock(&self, request: Request<api::ClockRequest>) -> Reply<api::ClockResponse> {
        let wanted = Some(request.into_inner().clock).filter(|text| !text.is_empty());
        let wanted = wanted.map(|text| text.parse::<Pace>()).transpose();
        let wanted = wanted.map_err(Status::invalid_argument)?;
        self.drained(move |Daemon { host, clock, .. }| {
            if let Some(pace) = wanted {
                clock.set(host, pace);
            }
            Ok(api::ClockResponse { clock: clock.pace().to_string(), time_ms: host.rig.time_ms() })
        })
        .await
    }

    async fn step(&self, request: Request<api::StepRequest>) -> Reply<api::StepResponse> {
        let api::StepRequest { duration_ms, frames, wait_ms } = request.into_inner();
        let wait = if wait_ms == 0 { DEFAULT_WAIT } else { Duration::from_millis(wait_ms.into()) };
        let cancelled = self.0.stopping.child_token();
        // A client that hangs up ends its step.
        let _guard = cancelled.clone().drop_guard();
        self.blocking(move |daemon| match daemon.step(duration_ms, (frames, wait), &cancelled) {
            Ok(time_ms) => Ok(api::StepResponse { time_ms }),
            Err(StepError::Clock(pace)) => Err(Status::failed_precondition(format!(
                "the clock is {pace}, and only a manual one steps; run `vdrive clock manual`"
            ))),
            Err(StepError::Frames(arrived)) => Err(Status::deadline_exceeded(format!(
                "{arrived} of {frames} frames came within {wait:?}; no cycle was run"
            ))),
            Err(StepError::Cancelled) => Err(Status::unavailable("the daemon is stopping")),
        })
        .await
    }

    async fn load_program(
        &self,
        request: Request<api::LoadProgramRequest>,
    ) -> Reply<api::LoadProgramResponse> {
        let api::LoadProgramRequest { drive, files, mut sources, include, stopped } =
            request.into_inner();
        let mut bundle = Bundle::default();
        let takes_all = sources.is_empty();
        for api::File { name, content } in bounded(files)? {
            if takes_all
                && [".ipc", ".asm"].iter().any(|ending| name.to_lowercase().ends_with(ending))
            {
                sources.push(name.clone());
            }
            bundle.insert(name, content);
        }
        let paths = |names| {
            bounded(names).map(|names: Vec<String>| names.into_iter().map(Into::into).collect())
        };
        let project = Project { sources: paths(sources)?, include: paths(include)? };
        self.drained(move |daemon| {
            let _turn = daemon.building.lock();
            let warnings = daemon.host.rig.load_program(&drive, &project, &bundle, !stopped)?;
            Ok(api::LoadProgramResponse { warnings })
        })
        .await
    }

    async fn start_program(
        &self,
        request: Request<api::StartProgramRequest>,
    ) -> Reply<api::StartProgramResponse> {
        let drive = request.into_inner().drive;
        self.drained(move |daemon| {
            daemon.host.rig.start_program(&drive).map(|()| api::StartProgramResponse {})
        })
        .await
    }

    async fn stop_program(
        &self,
        request: Request<api::StopProgramRequest>,
    ) -> Reply<api::StopProgramResponse> {
        let drive = request.into_inner().drive;
        self.drained(move |daemon| {
            daemon.host.rig.stop_program(&drive).map(|()| api::StopProgramResponse {})
        })
        .await
    }

    async fn why(&self, request: Request<api::WhyRequest>) -> Reply<api::WhyResponse> {
        let name = request.into_inner().drive;
        self.drained(move |daemon| {
            let reasons = daemon.host.rig.why(&name)?.into_iter();
            let mut drives = daemon.host.rig.status().1.into_iter();
            Ok(api::WhyResponse {
                drive: drives.find(|drive| drive.name.eq_ignore_ascii_case(&name)).map(drive),
                reasons: reasons
                    .map(|r| api::Reason { cause: r.cause, remedy: r.remedy })
                    .collect(),
            })
        })
        .await
    }
}

fn bounded<T>(items: Vec<T>) -> Result<Vec<T>, Status> {
    if items.len() > MAX_SIGNALS {
        return Err(Status::invalid_argument(format!("a call takes at most {MAX_SIGNALS} names")));
    }
    Ok(items)
}
