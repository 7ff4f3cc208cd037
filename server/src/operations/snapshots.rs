//! Saving and restoring the whole rig, and putting it back to power-on.

use vdrive_proto::v1 as api;
use vdrive_sim::{Error, Rig};

use super::{Call, Outcome};

fn snapshots(rig: &Rig) -> api::Snapshots {
    let snapshots = rig.snapshots().into_iter();
    let snapshots = snapshots.map(|(name, time_ms)| api::Snapshot { name, time_ms });
    api::Snapshots { snapshots: snapshots.collect() }
}

impl Call {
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
