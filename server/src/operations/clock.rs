//! Reading and changing the clock.

use tonic::Status;
use vdrive_proto::v1 as api;

use super::{Call, Outcome};
use crate::convert::refusal;
use crate::daemon::Daemon;

impl Call {
    pub(crate) fn clock(&self, request: api::ClockRequest) -> Outcome<api::ClockResponse> {
        let Daemon { host, clock, ports, .. } = &*self.daemon;
        ports.drain();
        if !request.clock.is_empty() {
            let pace = request.clock.parse().map_err(Status::invalid_argument)?;
            ports.check_clock(&pace).map_err(Status::failed_precondition)?;
            clock.set(host, pace).map_err(refusal)?;
        }
        Ok(api::ClockResponse { clock: clock.pace().to_string(), time_ms: host.rig.time_ms() })
    }
}
