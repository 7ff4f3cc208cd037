//! Injected faults and snapshots.

use vdrive_proto::v1 as api;
use vdrive_sim::{Error, Injection, Rig};

use super::{Call, Outcome};
use crate::convert::injection;

fn injections(injections: Vec<Injection>) -> api::Injections {
    api::Injections { injections: injections.into_iter().map(injection).collect() }
}

fn snapshots(rig: &Rig) -> api::Snapshots {
    let snapshots = rig.snapshots().into_iter();
    let snapshots = snapshots.map(|(name, time_ms)| api::Snapshot { name, time_ms });
    api::Snapshots { snapshots: snapshots.collect() }
}

impl Call {
    pub(crate) fn inject(&self, request: api::InjectRequest) -> Outcome<api::InjectResponse> {
        self.change(|rig| rig.inject(&request.text)).map(|id| api::InjectResponse { id })
    }

    pub(crate) fn undo(&self, request: api::UndoRequest) -> Outcome<api::Injections> {
        self.change(|rig| rig.undo(&request.which)).map(injections)
    }

    pub(crate) fn list_injections(
        &self,
        _: api::ListInjectionsRequest,
    ) -> Outcome<api::Injections> {
        Ok(injections(self.rig().injections()))
    }

    fn with_snapshot(
        &self,
        act: fn(&Rig, &str) -> Result<(), Error>,
        request: api::SnapshotRequest,
    ) -> Outcome<api::Snapshots> {
        self.change(|rig| act(rig, &request.name).map(|()| snapshots(rig)))
    }

    pub(crate) fn save_snapshot(&self, request: api::SnapshotRequest) -> Outcome<api::Snapshots> {
        self.with_snapshot(Rig::save, request)
    }

    pub(crate) fn restore_snapshot(
        &self,
        request: api::SnapshotRequest,
    ) -> Outcome<api::Snapshots> {
        self.with_snapshot(Rig::restore, request)
    }

    pub(crate) fn forget_snapshot(&self, request: api::SnapshotRequest) -> Outcome<api::Snapshots> {
        self.with_snapshot(Rig::forget, request)
    }

    pub(crate) fn list_snapshots(&self, _: api::ListSnapshotsRequest) -> Outcome<api::Snapshots> {
        Ok(snapshots(&self.daemon.host.rig))
    }

    pub(crate) fn reset(&self, _: api::ResetRequest) -> Outcome<api::ResetResponse> {
        self.change(Rig::reset).map(|()| api::ResetResponse {})
    }
}
