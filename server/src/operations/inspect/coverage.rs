//! What the drives have met since the daemon started.

use vdrive_proto::v1 as api;

use crate::convert::drive_coverage;
use crate::operations::{Call, Outcome};

impl Call {
    pub(crate) fn coverage(&self, _: api::CoverageRequest) -> Outcome<api::CoverageResponse> {
        let rig = self.rig();
        Ok(api::CoverageResponse {
            drives: rig.drive_coverage().into_iter().map(drive_coverage).collect(),
            first_warning: rig.denied_warning().unwrap_or_default(),
        })
    }
}
