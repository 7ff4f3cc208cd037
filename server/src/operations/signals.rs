//! Looking at drives, and writing their signals.

use tonic::Status;
use vdrive_proto::v1 as api;
use vdrive_sim::Value;

use super::{Call, Outcome, bounded};
use crate::convert::{drive, port, reason, refusal, sample, value_from_api};

pub(super) fn writes_from_api(writes: Vec<api::SignalValue>) -> Outcome<Vec<(String, Value)>> {
    let write = |api::SignalValue { signal, value }| match value.and_then(value_from_api) {
        Some(value) => Ok((signal, value)),
        None => Err(Status::invalid_argument(format!("{signal}: no value is given"))),
    };
    bounded(writes)?.into_iter().map(write).collect()
}

impl Call {
    pub(crate) fn list(&self, _: api::ListRequest) -> Outcome<api::ListResponse> {
        let (time_ms, drives) = self.rig().status();
        Ok(api::ListResponse {
            time_ms,
            clock: self.daemon.clock.pace().to_string(),
            drives: drives.into_iter().map(drive).collect(),
            ports: self.daemon.ports.addresses().map(port).collect(),
        })
    }

    pub(crate) fn get(&self, request: api::GetRequest) -> Outcome<api::Sample> {
        let signals = bounded(request.signals)?;
        Ok(sample(&signals, self.rig().get(&signals).map_err(refusal)?, 0))
    }

    pub(crate) fn set(&self, request: api::SetRequest) -> Outcome<api::SetResponse> {
        let writes = writes_from_api(request.writes)?;
        self.change(|rig| rig.set(&writes)).map(|()| api::SetResponse {})
    }

    pub(crate) fn why(&self, request: api::WhyRequest) -> Outcome<api::WhyResponse> {
        let rig = self.rig();
        let reasons = rig.why(&request.drive).map_err(refusal)?.into_iter();
        let buses = rig.bus_overviews();
        Ok(api::WhyResponse {
            has_traffic: buses.iter().any(|bus| bus.name.eq_ignore_ascii_case(&request.drive)),
            drive: rig.status_of(&request.drive).ok().map(drive),
            reasons: reasons.map(reason).collect(),
        })
    }
}
