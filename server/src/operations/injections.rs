//! Injecting faults, and ending them.

use vdrive_proto::v1 as api;
use vdrive_sim::Injection;

use super::{Call, Outcome};
use crate::convert::injection;

fn injections(injections: Vec<Injection>) -> api::Injections {
    api::Injections { injections: injections.into_iter().map(injection).collect() }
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
}
