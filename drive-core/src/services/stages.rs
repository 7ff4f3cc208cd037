//! The stages of a cycle that only some drives have.

use crate::model::{CounterSwitch, MotorEncoder, Setup, WordLayout};

bitflags::bitflags! {
    /// What a drive's hardware gives it to do in every cycle.
    #[derive(Debug, Clone, Copy, PartialEq, Eq)]
    pub(crate) struct Stages: u16 {
        const MOTOR = 1;
        const POSITIONING = 1 << 1;
        /// The timers, and a program if there is one.
        const IPOS = 1 << 2;
        /// Switches of the machine are wired to inputs.
        const SWITCHES = 1 << 3;
        /// A built-in encoder is wired to inputs.
        const TRACKS = 1 << 4;
        /// There is an encoder at X14 or X62.
        const LOAD_ENCODERS = 1 << 5;
        const ABSOLUTE_ENCODER = 1 << 6;
        const DRS = 1 << 7;
        const DC_LINK = 1 << 8;
        const ANALOG_OUTPUTS = 1 << 9;
        /// The fieldbus's words are for other stations.
        const PASS_THROUGH = 1 << 10;
        /// The counter inputs watch the motor of another station.
        const FOREIGN_TRACKS = 1 << 11;
    }
}

impl Stages {
    pub(crate) fn of(setup: &Setup) -> Self {
        let spec = setup.spec();
        let has_external = setup.external_encoder.is_some() || setup.coupling.is_wired;
        let stages = [
            (Self::MOTOR, spec.has_motor),
            (Self::POSITIONING, spec.has_encoder),
            (Self::IPOS, spec.dialect.variables > 0),
            (Self::SWITCHES, setup.switch_inputs != 0),
            (Self::TRACKS, matches!(setup.encoder, MotorEncoder::BuiltIn { .. })),
            (Self::LOAD_ENCODERS, has_external || setup.has_absolute_encoder()),
            (Self::ABSOLUTE_ENCODER, setup.has_absolute_encoder()),
            (Self::DRS, setup.has_drs()),
            (Self::DC_LINK, spec.has_motor && setup.dc_link.is_some()),
            (Self::ANALOG_OUTPUTS, setup.extra(|card| card.analog_outputs) > 0),
            (Self::PASS_THROUGH, spec.word_layout == WordLayout::PassThrough),
            (Self::FOREIGN_TRACKS, spec.counter.switch == CounterSwitch::InputFunction),
        ];
        stages.into_iter().filter(|stage| stage.1).map(|stage| stage.0).collect()
    }
}
