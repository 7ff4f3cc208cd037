//! The operations of `vdrive.v1.Inspect`. Those that only look leave the ports alone, since a page
//! polls them.

mod coverage;
mod debugger;
mod drive;
mod machine;
mod rig;
mod scope;
mod source;

/// Hands the operations of `vdrive.v1.Inspect` to the macro that makes a layer of them.
macro_rules! inspect {
    ($layer:ident) => {
        $layer! {
            vdrive_proto::v1::inspect_server::Inspect;
            calls {
                layout(LayoutRequest) -> LayoutResponse in Quick;
                run_state(RunStateRequest) -> RunStateResponse in Quick;
                overview(OverviewRequest) -> OverviewResponse in Quick;
                machine(MachineRequest) -> MachineResponse in Quick;
                panel(PanelRequest) -> PanelResponse in Quick;
                parameters(ParametersRequest) -> ParametersResponse in Quick;
                parameter_file(ParameterFileRequest) -> ParameterFileResponse in Quick;
                operate(OperateRequest) -> OperateResponse in Quick;
                bus_loads(BusLoadsRequest) -> BusLoadsResponse in Quick;
                coverage(CoverageRequest) -> CoverageResponse in Quick;
                program_source(ProgramSourceRequest) -> ProgramSourceResponse in Quick;
                program_state(ProgramStateRequest) -> ProgramStateResponse in Quick;
                check_program(LoadProgramRequest) -> CheckProgramResponse in Builds;
                set_breakpoints(SetBreakpointsRequest) -> RunStateResponse in Quick;
                step_line(StepLineRequest) -> RunStateResponse in Quick;
                resume(ResumeRequest) -> RunStateResponse in Quick;
            }
            streams {
                scope(ScopeRequest) -> ScopeStream of ScopeBlock;
            }
        }
    };
}
pub(crate) use inspect as service;
