//! One drive: its panel, its parameters, and running it by hand.

use tonic::Status;
use vdrive_proto::v1 as api;
use vdrive_sim::daemon::Axis;
use vdrive_sim::daemon::inspect::view::{self, manual::Command};

use super::rig::overview;
use crate::convert::{injection, reason, refusal};
use crate::operations::{Call, Outcome};

fn terminal(terminal: view::Terminal) -> api::Terminal {
    let [min, max] = terminal.range.unwrap_or([0.0, 1.0]);
    api::Terminal {
        name: terminal.name,
        input: terminal.is_input,
        analog: terminal.range.is_some(),
        function: terminal.function.into(),
        value: terminal.value,
        min,
        max,
        driver: terminal.driver.into(),
        active_low: terminal.is_active_low,
    }
}

fn word(word: view::Word) -> api::ProcessWord {
    let bits = word.bits.into_iter().flatten().flatten().map(Into::into).collect();
    api::ProcessWord { raw: word.raw.into(), role: word.role.into(), bits, text: word.value }
}

pub(super) fn axis(axis: Axis) -> api::Axis {
    let finite = |position: f64| position.is_finite().then_some(position);
    let switches = axis.switches.into_iter().map(|switch| api::AxisSwitch {
        terminal: switch.terminal,
        function: switch.function.into(),
        from: finite(switch.from),
        to: finite(switch.to),
        pressed: switch.is_pressed,
    });
    api::Axis {
        place: axis.position,
        stop_ccw: finite(axis.hard_stops[0]),
        stop_cw: finite(axis.hard_stops[1]),
        period: axis.period,
        switches: switches.collect(),
        software_limit_ccw: axis.software_limits.map(|limits| limits[0]),
        software_limit_cw: axis.software_limits.map(|limits| limits[1]),
        target: axis.target,
        referenced: axis.is_referenced,
        increments_per_unit: axis.increments_per_unit,
        brake: axis.brake.into(),
    }
}

fn fault((number, name): (u8, &str), readings: Vec<(String, String)>) -> api::FaultEntry {
    let readings = readings.into_iter().map(|(name, text)| api::Reading { name, text });
    api::FaultEntry { number: number.into(), name: name.into(), readings: readings.collect() }
}

fn parameter(setting: view::Setting) -> api::Parameter {
    let texts = |list: Vec<&str>| list.into_iter().map(Into::into).collect();
    api::Parameter {
        signal: setting.signal,
        index: setting.index.map(Into::into),
        name: setting.name,
        unit: setting.unit.into(),
        value: setting.value,
        default: setting.default,
        stored: setting.stored,
        min: setting.range.map(|range| range[0]),
        max: setting.range.map(|range| range[1]),
        choices: texts(setting.choices),
        notes: texts(setting.notes),
    }
}

impl Call {
    pub(crate) fn panel(&self, request: api::PanelRequest) -> Outcome<api::PanelResponse> {
        let rig = &self.daemon.host.rig;
        let name = &request.drive;
        let (overall, drive) = rig.copy_of(name).map_err(refusal)?;
        let manual = rig.manual(name).map_err(refusal)?;
        let reasons = rig.why(name).map_err(refusal)?.into_iter();
        let [outputs, inputs] = rig
            .process_data(name)
            .map_err(refusal)?
            .map(|words| words.into_iter().map(word).collect());
        let memory = view::fault_memory(&drive).into_iter();
        let injections = rig.injections_about(name).map_err(refusal)?.into_iter();
        Ok(api::PanelResponse {
            drive: Some(overview(&overall)),
            reasons: reasons.map(reason).collect(),
            terminals: view::terminals(&drive).into_iter().map(terminal).collect(),
            safe_stop: overall.summary.is_in_safe_stop,
            outputs,
            inputs,
            axis: Some(axis(rig.axis(name).map_err(refusal)?)),
            can_run: manual.can_run,
            target_unit: manual.target_unit,
            target_per_unit: manual.target_per_unit,
            fault_memory: memory.map(|it| fault((it.number, it.name), it.readings)).collect(),
            possible_faults: view::possible_faults(overall.model())
                .map(|it| fault(it, Vec::new()))
                .collect(),
            injections: injections.map(injection).collect(),
        })
    }

    pub(crate) fn parameters(
        &self,
        request: api::ParametersRequest,
    ) -> Outcome<api::ParametersResponse> {
        let (_, drive) = self.daemon.host.rig.copy_of(&request.drive).map_err(refusal)?;
        let parameters = view::settings(&drive).into_iter().map(parameter).collect();
        Ok(api::ParametersResponse { parameters })
    }

    pub(crate) fn parameter_file(
        &self,
        request: api::ParameterFileRequest,
    ) -> Outcome<api::ParameterFileResponse> {
        let file = self.rig().parameter_file(&request.drive).map_err(refusal)?;
        Ok(api::ParameterFileResponse { text: file.to_text() })
    }

    pub(crate) fn operate(&self, request: api::OperateRequest) -> Outcome<api::OperateResponse> {
        let api::OperateRequest { drive, command, speed_rpm: rpm, target } = request;
        let command = match command.to_ascii_lowercase().as_str() {
            "run" => Command::Run { rpm },
            "stop" => Command::Stop,
            "reference" => Command::Reference,
            "move" => Command::Move { target, rpm },
            _ => {
                let text =
                    format!("`{command}` is no command; choose run, stop, reference or move");
                return Err(Status::invalid_argument(text));
            }
        };
        let writes = self.change(|rig| rig.operate(&drive, command))?.into_iter();
        let writes = writes.map(|(signal, value)| format!("{signal}={value}")).collect();
        Ok(api::OperateResponse { writes })
    }
}
