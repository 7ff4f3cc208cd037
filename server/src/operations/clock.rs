//! Reading and changing the clock.

use tonic::Status;
use vdrive_proto::v1 as api;

use super::{Call, Outcome};
use crate::daemon::Daemon;

impl Call {
    pub(crate) fn clock(&self, request: api::ClockRequest) -> Outcome<api::ClockResponse> {
        let rig = self.rig();
        let Daemon { host, clock, .. } = &*self.daemon;
        if !request.clock.is_empty() {
            clock.set(host, request.clock.parse().map_err(Status::invalid_argument)?);
        }
        Ok(api::ClockResponse { clock: clock.pace().to_string(), time_ms: rig.time_ms() })
    }
}
