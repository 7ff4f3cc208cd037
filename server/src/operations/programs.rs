//! Loading, starting and stopping programs.

use vdrive_proto::v1 as api;
use vdrive_sim::ipos::{Bundle, Project};

use super::{Call, Outcome, bounded};
use crate::convert::refusal;

fn is_source(name: &str) -> bool {
    [".ipc", ".asm"].iter().any(|ending| name.to_lowercase().ends_with(ending))
}

pub(super) fn project(
    files: Vec<api::File>,
    mut sources: Vec<String>,
    include: Vec<String>,
) -> Outcome<(Project, Bundle)> {
    let mut bundle = Bundle::default();
    let takes_all = sources.is_empty();
    for api::File { name, content } in bounded(files)? {
        if takes_all && is_source(&name) {
            sources.push(name.clone());
        }
        bundle.insert(name, content);
    }
    let paths = |names| {
        bounded(names).map(|names: Vec<String>| names.into_iter().map(Into::into).collect())
    };
    Ok((Project { sources: paths(sources)?, include: paths(include)? }, bundle))
}

impl Call {
    pub(crate) fn load_program(
        &self,
        request: api::LoadProgramRequest,
    ) -> Outcome<api::LoadProgramResponse> {
        let api::LoadProgramRequest { drive, files, sources, include, stopped } = request;
        let (project, bundle) = project(files, sources, include)?;
        // The program is not loaded inside `change`, where the clock would wait for the build.
        let loaded = self.rig().load_program(&drive, &project, &bundle, !stopped);
        let warnings = loaded.map_err(refusal)?;
        self.daemon.host.catch_up();
        // Once the daemon is stopping, the program may have come too late for the state folder.
        self.check_cancelled()?;
        Ok(api::LoadProgramResponse { warnings })
    }

    pub(crate) fn start_program(
        &self,
        request: api::StartProgramRequest,
    ) -> Outcome<api::StartProgramResponse> {
        self.change(|rig| rig.start_program(&request.drive)).map(|()| api::StartProgramResponse {})
    }

    pub(crate) fn stop_program(
        &self,
        request: api::StopProgramRequest,
    ) -> Outcome<api::StopProgramResponse> {
        self.change(|rig| rig.stop_program(&request.drive)).map(|()| api::StopProgramResponse {})
    }
}
