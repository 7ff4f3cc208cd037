//! Terminals, control words and H484 all give the same set of commands, which are ORed (IPOSplus
//! manual 4.2, H484).

use crate::parameters::choices::InputFunction as F;

const fn bit(function: F) -> u64 {
    1 << function as u32
}

bitflags::bitflags! {
    /// A set of commands. The low 32 bits are laid out as H484.
    #[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
    pub(crate) struct Commands: u64 {
        const RAPID_STOP = bit(F::Enable);
        const CW = bit(F::Cw);
        const CCW = bit(F::Ccw);
        const FIXED_1 = bit(F::Fixed1);
        const FIXED_2 = bit(F::Fixed2);
        const FIXED_SWAP = bit(F::FixedSwap);
        const PARAMETER_SET = bit(F::ParameterSet);
        const RAMP_SET = bit(F::RampSet);
        const POT_UP = bit(F::PotUp);
        const POT_DOWN = bit(F::PotDown);
        const EXTERNAL_FAULT = bit(F::ExternalFault);
        const RESET = bit(F::Reset);
        const HOLD = bit(F::Hold);
        const LIMIT_CW = bit(F::LimitCw);
        const LIMIT_CCW = bit(F::LimitCcw);
        const REFERENCE_CAM = bit(F::ReferenceCam);
        const START_REFERENCING = bit(F::StartReferencing);
        const FREE_RUN = bit(F::SlaveFreeRun);
        const DRS_ZERO = bit(F::DrsZero);
        const DRS_START = bit(F::DrsStart);
        const DRS_TEACH = bit(F::DrsTeach);
        const SETPOINT_HOLD = bit(F::SetpointHold);
        const MAINS_OFF = bit(F::MainsOn);
        const THERMISTOR = bit(F::Thermistor);
        const VIBRATION_WARNING = bit(F::VibrationWarning);
        const VIBRATION_FAULT = bit(F::VibrationFault);
        const BRAKE_WEAR = bit(F::BrakeWear);
        const INHIBIT = bit(F::ControllerInhibit);
        const OIL_WARNING = bit(F::OilWarning);
        const OIL_FAULT = bit(F::OilFault);
        const OIL_TEMPERATURE = bit(F::OilTemperature);
        const OIL_NOT_READY = bit(F::OilReady);
        /// A stop on the ramp that is in use.
        const STOP = 1 << 48;
        const POT_CCW = 1 << 49;
        /// Releases the brake while the output stage is off.
        const RELEASE_BRAKE = 1 << 50;
    }
}

impl Commands {
    /// The commands that take the enable away.
    pub(crate) const STOPS: Self = Self::INHIBIT.union(Self::RAPID_STOP).union(Self::STOP);

    /// The commands that a terminal gives while it is low, so that a broken wire is safe.
    const ACTIVE_LOW: Self = Self::RAPID_STOP
        .union(Self::EXTERNAL_FAULT)
        .union(Self::HOLD)
        .union(Self::LIMIT_CW)
        .union(Self::LIMIT_CCW)
        .union(Self::SETPOINT_HOLD)
        .union(Self::MAINS_OFF)
        .union(Self::THERMISTOR)
        .union(Self::VIBRATION_WARNING)
        .union(Self::VIBRATION_FAULT)
        .union(Self::INHIBIT)
        .union(Self::OIL_WARNING)
        .union(Self::OIL_FAULT)
        .union(Self::OIL_TEMPERATURE)
        .union(Self::OIL_NOT_READY);

    /// The limit switch that lies ahead at this speed.
    pub(crate) fn limit_ahead(rpm: f64) -> Self {
        if rpm > 0.0 { Self::LIMIT_CW } else { Self::LIMIT_CCW }
    }

    pub(crate) fn of_terminal(function: F, high: bool) -> Self {
        let command = Self::from_bits_truncate(bit(function));
        if high == Self::ACTIVE_LOW.intersects(command) { Self::empty() } else { command }
    }

    pub(crate) fn of_variable(value: i32) -> Self {
        Self::from_bits_truncate(u64::from(value as u32)) - Self::MAINS_OFF - Self::THERMISTOR
    }
}

/// Control word 1 or 2 from a bus (MOVITRAC B manual, control word 1).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct ControlWord {
    pub(crate) bits: u16,
    /// It is control word 2, whose high byte holds the virtual input terminals (IPOSplus
    /// manual 8.2).
    pub(crate) is_second: bool,
}

impl ControlWord {
    pub(crate) const RUN: u16 = 0x0006;
    const RESET: u16 = 1 << 6;

    /// Each row is a bit, the level at which it gives its command, and that command.
    const LOW_BYTE: [(u8, bool, Commands); 6] = [
        (0, true, Commands::INHIBIT),
        (1, false, Commands::RAPID_STOP),
        (2, false, Commands::STOP),
        (3, true, Commands::HOLD),
        (4, true, Commands::RAMP_SET),
        (5, true, Commands::PARAMETER_SET),
    ];
    const HIGH_BYTE: [(u8, bool, Commands); 6] = [
        (8, true, Commands::POT_CCW),
        (9, true, Commands::POT_UP),
        (10, true, Commands::POT_DOWN),
        (11, true, Commands::FIXED_1),
        (12, true, Commands::FIXED_2),
        (13, true, Commands::FIXED_SWAP),
    ];

    /// The commands in the word, except for the reset, whose edge is caught when a telegram
    /// arrives.
    pub(crate) fn commands(self) -> Commands {
        let high_byte = if self.is_second { &[][..] } else { &Self::HIGH_BYTE };
        let rows = Self::LOW_BYTE.iter().chain(high_byte);
        rows.filter(|&&(bit, level, _)| (self.bits >> bit & 1 == 1) == level)
            .map(|&(.., command)| command)
            .collect()
    }

    pub(crate) fn resets(self) -> bool {
        self.bits & Self::RESET != 0
    }

    pub(crate) fn virtual_inputs(self) -> Option<u8> {
        self.is_second.then_some(self.bits.to_be_bytes()[0])
    }
}
