//! Breakpoints, single steps, and a program's tasks and variables.

use tonic::Status;
use vdrive_proto::v1 as api;
use vdrive_sim::daemon::inspect::{SourceLine, revision, variables};

use crate::clock::Pace;
use crate::convert::refusal;
use crate::daemon::Daemon;
use crate::operations::{Call, Outcome, bounded};

/// A single step runs a manual clock at most this far, in case its task waits for something that
/// never comes.
const LONGEST_STEP_MS: u64 = 10_000;
/// A single step runs a halted clock this far before resuming it, so that an ordinary line is done
/// when the call returns.
const SHORT_STEP_MS: u64 = 20;

fn task_place(drive: &str, task: usize, source_line: Option<&SourceLine>) -> api::TaskPlace {
    let (file, line) =
        source_line.map(|it| (it.file.to_string(), it.line as u32)).unwrap_or_default();
    api::TaskPlace { drive: drive.into(), task: task as u32, file, line }
}

impl Call {
    pub(crate) fn run_state(&self, _: api::RunStateRequest) -> Outcome<api::RunStateResponse> {
        let Daemon { host, clock, .. } = &*self.daemon;
        let rig = &host.rig;
        let debugger = host.debugger();
        let breakpoints = debugger.breakpoints(rig).into_iter().map(|(drive, source_line)| {
            let file = source_line.file.to_string();
            let line = source_line.line as u32;
            api::Breakpoint { drive: drive.into(), file, line }
        });
        let halt = debugger.halt(rig);
        Ok(api::RunStateResponse {
            time_ms: rig.time_ms(),
            // The clock's thread turns manual just after it has found the halt.
            clock: if halt.is_some() { Pace::Manual } else { clock.pace() }.to_string(),
            halt: halt.map(|it| task_place(&it.drive, it.task, Some(&it.line))),
            stepping: debugger.pending_step(rig).map(|(drive, task)| task_place(drive, task, None)),
            breakpoints: breakpoints.collect(),
        })
    }

    pub(crate) fn program_state(
        &self,
        request: api::ProgramStateRequest,
    ) -> Outcome<api::ProgramStateResponse> {
        let host = &self.daemon.host;
        let drive = &request.drive;
        let (summary, copy) = host.rig.copy_of(drive).map_err(refusal)?;
        let program = host.rig.program_of(drive).map_err(refusal)?;
        let stop = host.debugger().view(&summary, &copy);
        let tasks = (1..).zip(&stop.task_lines).filter(|(_, source_line)| source_line.is_some());
        let others: Vec<_> =
            bounded(request.variables)?.into_iter().flat_map(u16::try_from).collect();
        let variables =
            variables(program.as_deref(), summary.model(), &others).into_iter().map(|it| {
                let value = stop.variables.get(usize::from(it.number)).copied().unwrap_or(0);
                api::ProgramVariable {
                    number: it.number.into(),
                    name: it.name,
                    value,
                    used: it.is_used,
                }
            });
        Ok(api::ProgramStateResponse {
            revision: program.as_deref().map(revision).unwrap_or_default(),
            tasks: tasks.map(|(task, at)| task_place(summary.name(), task, at.as_ref())).collect(),
            variables: variables.collect(),
        })
    }

    pub(crate) fn set_breakpoints(
        &self,
        request: api::SetBreakpointsRequest,
    ) -> Outcome<api::RunStateResponse> {
        let lines = bounded(request.lines)?;
        let lines: Vec<_> = lines.iter().map(|it| (it.file.as_str(), it.line as usize)).collect();
        let host = &self.daemon.host;
        self.change(|rig| host.debugger().set_breakpoints(rig, &request.drive, &lines))?;
        self.run_state(api::RunStateRequest {})
    }

    pub(crate) fn step_line(
        &self,
        request: api::StepLineRequest,
    ) -> Outcome<api::RunStateResponse> {
        let Daemon { host, clock, .. } = &*self.daemon;
        let mut drive = request.drive;
        let mut task = request.task as usize;
        // A request that leaves out the drive or the task means the one that is halted.
        if let Some(halt) = host.halt()
            && (drive.is_empty() || drive.eq_ignore_ascii_case(&halt.drive))
        {
            drive = halt.drive;
            if task == 0 {
                task = halt.task;
            }
        } else if drive.is_empty() {
            return Err(Status::failed_precondition("the rig is not halted; name a drive"));
        }
        let task = task.max(1);
        let mut halts = self.change(|rig| host.debugger().step(rig, &drive, task))?;
        let mut left_ms = if clock.has_been_halted() { SHORT_STEP_MS } else { LONGEST_STEP_MS };
        while !halts && left_ms > 0 && !self.cancelled.is_cancelled() {
            // A clock that is running reaches the next line by itself.
            let Ok(cycles) = clock.step_manually(host, left_ms, None) else { break };
            left_ms -= cycles;
            halts = host.halt().is_some();
        }
        if !halts {
            clock.resume(host);
        }
        self.run_state(api::RunStateRequest {})
    }

    pub(crate) fn resume(&self, _: api::ResumeRequest) -> Outcome<api::RunStateResponse> {
        let Daemon { host, clock, .. } = &*self.daemon;
        if !self.change(|rig| Ok(host.debugger().resume(rig)))? {
            clock.resume(host);
        }
        self.run_state(api::RunStateRequest {})
    }
}
