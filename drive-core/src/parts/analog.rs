//! Analog inputs and outputs. Currents are assumed to appear as volts: across 250 Ω at an input,
//! and 500 Ω at an output.

use crate::parameters::choices::{Analog1Mode, Analog2Mode, AnalogOutputMode, AnalogValue};
use crate::parameters::{H, P, Parameters, Variables};
use crate::types::state::Loop;

pub(crate) const FULL_SCALE_VOLTS: f64 = 10.0;
const FULL_SCALE_RPM: f64 = 3000.0;
const FULL_SCALE_PERCENT: f64 = 150.0;
const FULL_SCALE_HERTZ: f64 = 100.0;
const FULL_SCALE_VARIABLE: f64 = 10_000.0;

#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct Analog {
    input_volts: [f64; 2],
    output_volts: [f64; 2],
}

/// The values that an analog output can show.
#[derive(Debug, Clone, Copy)]
pub(crate) struct OutputSources {
    pub(crate) ramp_input_rpm: f64,
    pub(crate) ramp_rpm: f64,
    pub(crate) rpm: f64,
    pub(crate) hertz: f64,
    pub(crate) current_percent: f64,
    pub(crate) active_percent: f64,
    pub(crate) unit_load_percent: f64,
}

impl Analog {
    pub(crate) fn input_volts(&self) -> [f64; 2] {
        self.input_volts
    }

    pub(crate) fn output_volts(&self) -> [f64; 2] {
        self.output_volts
    }

    pub(crate) fn set_input(&mut self, input: usize, volts: f64) {
        self.input_volts[input] = volts;
    }

    pub(crate) fn switch_off_outputs(&mut self) {
        self.output_volts = [0.0; 2];
    }

    /// AI1 as a share of its full scale.
    pub(crate) fn share(&self, parameters: &Parameters) -> f64 {
        let mut volts = self.input_volts[0] - parameters.number(P::Ai1Offset);
        if parameters.choice::<Analog2Mode>(P::Ai2Mode) == Analog2Mode::AddToSetpoint {
            volts += self.input_volts[1];
        }
        let share = match parameters.choice(P::Ai1Mode) {
            Analog1Mode::From0mA => (volts / 5.0).clamp(0.0, 1.0),
            Analog1Mode::From4mA => ((volts - 1.0) / 4.0).clamp(0.0, 1.0),
            Analog1Mode::VoltageOffset => {
                (volts - parameters.number(P::Ai1VoltageOffset)) / FULL_SCALE_VOLTS
            }
            _ => volts / FULL_SCALE_VOLTS,
        };
        share * parameters.number(P::Ai1Scaling)
    }

    pub(crate) fn setpoint_rpm(&self, parameters: &Parameters) -> f64 {
        let share = self.share(parameters);
        let torque = parameters.control_loop() == Loop::Torque;
        match parameters.choice(P::Ai1Mode) {
            mode if torque || mode == Analog1Mode::Reference3000 => share * FULL_SCALE_RPM,
            Analog1Mode::SpeedOffset => {
                share * parameters.number(P::MaxSpeed) + parameters.number(P::Ai1SpeedOffset)
            }
            _ => share * parameters.number(P::MaxSpeed),
        }
    }

    /// The share of P303 that AI2 allows.
    pub(crate) fn current_limit_share(&self, parameters: &Parameters) -> f64 {
        match parameters.choice(P::Ai2Mode) {
            Analog2Mode::CurrentLimit => self.input_volts[1].max(0.0) / FULL_SCALE_VOLTS,
            _ => 1.0,
        }
    }

    pub(crate) fn update_outputs(
        &mut self,
        parameters: &Parameters,
        variables: &Variables,
        sources: OutputSources,
    ) {
        for (output, volts) in self.output_volts.iter_mut().enumerate() {
            let variable = |variable| f64::from(variables.get(variable)) / FULL_SCALE_VARIABLE;
            let share = match parameters.choice_at(P::AoValue.at(output)) {
                AnalogValue::None => 0.0,
                AnalogValue::RampInput => sources.ramp_input_rpm / FULL_SCALE_RPM,
                AnalogValue::SpeedSetpoint => sources.ramp_rpm / FULL_SCALE_RPM,
                AnalogValue::Speed => sources.rpm / FULL_SCALE_RPM,
                AnalogValue::Frequency => sources.hertz / FULL_SCALE_HERTZ,
                AnalogValue::OutputCurrent => sources.current_percent / FULL_SCALE_PERCENT,
                AnalogValue::ActiveCurrent => sources.active_percent / FULL_SCALE_PERCENT,
                AnalogValue::UnitLoad => sources.unit_load_percent / FULL_SCALE_PERCENT,
                AnalogValue::Ipos => variable(H::ANALOG_OUTPUT),
                AnalogValue::Ipos2 => variable(H::ANALOG_OUTPUT_2),
            };
            let share = (share * parameters.number_at(P::AoScaling.at(output))).clamp(-1.0, 1.0);
            *volts = match parameters.choice_at(P::AoMode.at(output)) {
                AnalogOutputMode::Off => 0.0,
                AnalogOutputMode::Voltage => share * FULL_SCALE_VOLTS,
                AnalogOutputMode::From0mA => share.abs() * FULL_SCALE_VOLTS,
                AnalogOutputMode::From4mA => 2.0 + share.abs() * 8.0,
            };
        }
    }
}
