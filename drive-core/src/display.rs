//! The values of the read-only parameters.

use crate::control::Power;
use crate::drive::Drive;
use crate::parameters::choices::TaskControl;
use crate::parameters::{Flags, P, Param};
use crate::process_data::Bus;
use crate::program;
use vdrive_plant::arithmetic::round;

/// The peak of 400 V mains.
const DC_LINK_VOLTS: f64 = 565.0;

pub(crate) fn thousandths(value: f64) -> i32 {
    round(value * 1000.0) as i32
}

/// To the drive's own resolution, so that rounding in the model does not show.
pub(crate) fn rounded(value: f64) -> f64 {
    f64::from(thousandths(value)) / 1000.0
}

/// P090 for the words that the fieldbus master sends, with the parameter channel that the card always
/// has. The codes are those of IPOSplus manual 18.6.3; a length between two takes the longer (assumed).
fn pd_layout(drive: &Drive) -> Option<i32> {
    match drive.process_data.mailbox(Bus::Fieldbus).received.length {
        0 => None,
        1 => Some(0),
        2 => Some(2),
        3 => Some(4),
        4..=6 => Some(6),
        _ => Some(8),
    }
}

/// The raw value of any parameter.
pub(crate) fn read(drive: &Drive, param: Param) -> i32 {
    if !param.is(Flags::READ_ONLY | Flags::ACTION) {
        return drive.parameters.raw(param);
    }
    let Drive { parameters, motion, thermal, process_data, .. } = drive;
    let (motor, rated_current) = (&motion.motor, drive.setup.motor.rated_current_a);
    let n = usize::from(param.instance);
    let minutes = |ms: u64| (ms / 60_000) as i32;
    let [option_inputs, inputs] = drive.terminals.levels().to_be_bytes().map(i32::from);
    let [option_outputs, outputs] = drive.terminals.outputs.to_be_bytes().map(i32::from);
    let monitored = || process_data.mailbox(process_data.monitored(parameters));
    let task = |n: usize| {
        program::places(drive)[n].map_or(TaskControl::Stop, |_| TaskControl::Start) as i32
    };
    match param.row {
        P::Speed => thousandths(motor.rpm),
        P::UserDisplay => thousandths(
            motor.rpm * parameters.number(P::DisplayNumerator)
                / parameters.number(P::DisplayDenominator),
        ),
        P::Frequency => thousandths(motion.hertz()),
        P::Position => drive.actual_position(),
        P::OutputCurrent => thousandths(motor.current_percent),
        P::ActiveCurrent => thousandths(motor.active_percent),
        P::MotorLoad => thousandths(thermal.motor_percent[n]),
        P::DcLink if drive.power == Power::Mains => thousandths(DC_LINK_VOLTS),
        P::Current => thousandths(motor.current_percent / 100.0 * rated_current),
        P::RatedCurrent => thousandths(rated_current),
        P::Status => drive.status_words[0].into(),
        P::HeatSink => thermal.heat_sink_celsius().round() as i32,
        P::PoweredTime => minutes(thermal.powered_ms),
        P::EnabledTime => minutes(thermal.enabled_ms),
        P::Energy => (thermal.joules / 3600.0) as i32,
        P::AnalogInput => thousandths(drive.analog.input_volts[n]),
        P::ExternalLimit => thousandths(100.0 * drive.analog.current_limit_share(parameters)),
        P::InputLevel => inputs >> n & 1,
        P::OptionInputLevel => option_inputs >> n & 1,
        P::BrakeOutputLevel => outputs & 1,
        P::OutputLevel => outputs >> (n + 1) & 1,
        P::OptionOutputLevel => option_outputs >> n & 1,
        P::Subcode => drive.faults.active().map_or(0, |active| active.subcode.into()),
        P::PdLayout => pd_layout(drive).unwrap_or(parameters.raw(param)),
        P::Inputs => inputs,
        P::OptionInputs => option_inputs,
        P::Outputs => outputs,
        P::OptionOutputs => option_outputs,
        P::Task1Control => task(0),
        P::Task2Control => task(1),
        P::PoMonitor => monitored().received.words[n].into(),
        P::PiMonitor => monitored().input[n].into(),
        _ => drive.faults.recall(param).unwrap_or(parameters.raw(param)),
    }
}
