//! The operations of `vdrive.v1.Inspect`. Those that only look leave the ports alone, since a page
//! polls them.

mod debugger;
mod drive;
mod rig;
mod scope;
mod source;

/// Hands them to the macro that makes a layer of them.
macro_rules! inspect {
    ($layer:ident) => {
        $layer! {
            vdrive_proto::v1::inspect_server::Inspect;
            calls {
                layout(LayoutRequest) -> LayoutResponse;
                run_state(RunStateRequest) -> RunStateResponse;
                overview(OverviewRequest) -> OverviewResponse;
                panel(PanelRequest) -> PanelResponse;
                parameters(ParametersRequest) -> ParametersResponse;
                operate(OperateRequest) -> OperateResponse;
                bus_loads(BusLoadsRequest) -> BusLoadsResponse;
                program_source(ProgramSourceRequest) -> ProgramSourceResponse;
                program_state(ProgramStateRequest) -> ProgramStateResponse;
                check_program(LoadProgramRequest) -> CheckProgramResponse;
                set_breakpoints(SetBreakpointsRequest) -> RunStateResponse;
                step_line(StepLineRequest) -> RunStateResponse;
                resume(ResumeRequest) -> RunStateResponse;
            }
            streams {
                scope(ScopeRequest) -> ScopeStream of ScopeBlock;
            }
        }
    };
}
pub(crate) use inspect as service;
