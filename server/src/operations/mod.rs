//! What the API can do. gRPC and JSON are thin layers over these operations.
//!
//! An operation is a method of [`Call`] from a request to its response. It may block.

mod bench;
pub(crate) mod inspect;
mod programs;
mod signals;
mod streams;
mod time;

use std::pin::Pin;
use std::sync::Arc;

use tokio_stream::Stream;
use tokio_util::sync::CancellationToken;
use tonic::Status;
use vdrive_sim::{Error, Rig};

use crate::daemon::Daemon;
use crate::wire::refusal;

/// Room for the largest program, and its names.
pub(crate) const MAX_MESSAGE_BYTES: usize = 6 << 20;
/// The rig stands still while a call reads or writes them.
const MAX_NAMES: usize = 20_000;

pub(crate) type Outcome<T> = Result<T, Status>;
pub(crate) type Flow<T> = Pin<Box<dyn Stream<Item = Outcome<T>> + Send>>;

/// Hands the operations of `vdrive.v1.Control` to the macro that makes a layer of them.
macro_rules! control {
    ($layer:ident) => {
        $layer! {
            vdrive_proto::v1::control_server::Control;
            calls {
                list(ListRequest) -> ListResponse;
                get(GetRequest) -> Sample;
                set(SetRequest) -> SetResponse;
                why(WhyRequest) -> WhyResponse;
                clock(ClockRequest) -> ClockResponse;
                step(StepRequest) -> StepResponse;
                load_program(LoadProgramRequest) -> LoadProgramResponse;
                start_program(StartProgramRequest) -> StartProgramResponse;
                stop_program(StopProgramRequest) -> StopProgramResponse;
                inject(InjectRequest) -> InjectResponse;
                undo(UndoRequest) -> Injections;
                list_injections(ListInjectionsRequest) -> Injections;
                save_snapshot(SnapshotRequest) -> Snapshots;
                restore_snapshot(SnapshotRequest) -> Snapshots;
                forget_snapshot(SnapshotRequest) -> Snapshots;
                list_snapshots(ListSnapshotsRequest) -> Snapshots;
                reset(ResetRequest) -> ResetResponse;
            }
            streams {
                watch(WatchRequest) -> WatchStream of Sample;
                events(EventsRequest) -> EventsStream of Event;
                trace(TraceRequest) -> TraceStream of Traffic;
            }
        }
    };
}
pub(crate) use control;

/// One call by one client.
#[derive(Debug)]
pub(crate) struct Call {
    daemon: Arc<Daemon>,
    /// The client has hung up, or the daemon is stopping.
    cancelled: CancellationToken,
}

impl Call {
    /// Runs an operation on a thread that may block.
    pub(crate) async fn perform<Request: Send + 'static, Response: Send + 'static>(
        daemon: Arc<Daemon>,
        operation: fn(&Self, Request) -> Outcome<Response>,
        request: Request,
    ) -> Outcome<Response> {
        let cancelled = daemon.stopping.child_token();
        let _guard = cancelled.clone().drop_guard();
        let call = Self { daemon, cancelled };
        let done = tokio::task::spawn_blocking(move || operation(&call, request)).await;
        done.map_err(|error| Status::internal(error.to_string()))?
    }

    /// The rig, with all that a local client sent to a port before it called.
    fn rig(&self) -> &Rig {
        self.daemon.ports.drain();
        &self.daemon.host.rig
    }

    fn change<T>(&self, change: impl FnOnce(&Rig) -> Result<T, Error>) -> Outcome<T> {
        self.daemon.ports.drain();
        self.check_cancelled()?;
        self.daemon.host.change(change).map_err(refusal)
    }

    fn check_cancelled(&self) -> Outcome<()> {
        // A client that has hung up does not read this.
        let stopping = || Status::unavailable("the daemon is stopping");
        if self.cancelled.is_cancelled() { Err(stopping()) } else { Ok(()) }
    }
}

fn bounded<T>(items: Vec<T>) -> Outcome<Vec<T>> {
    if items.len() > MAX_NAMES {
        return Err(Status::invalid_argument(format!("a call takes at most {MAX_NAMES} names")));
    }
    Ok(items)
}
