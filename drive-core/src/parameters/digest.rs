//! The parameters that are asked for in every cycle, decoded once when a parameter changes.

use super::choices::{
    CANOPEN, Choices, ControlSource, InputWord, Mode, OutputWord, PositionSource, RampType,
    SetpointSource,
};
use super::definition::Param;
use super::table::P;
use super::values::Values;
use crate::types::bus::{Bus, DESCRIBED_WORDS};
use crate::types::state::Loop;

/// The rows whose raw values are read in every cycle. Leaving one out only costs time.
pub(super) const BUSY_ROWS: &[P] = &[
    P::Reverse,
    P::Modulo,
    P::PositionWindow,
    P::AccelerationFilter,
    P::IposEnable,
    P::TaskSpeed,
    P::SlaveSetpoint,
    P::SbusSync,
    P::SbusRate,
    P::PoEnable,
    P::SbusTimeout,
    P::FieldbusTimeout,
    P::RampUpCw,
    P::RampDownCw,
    P::RampUpCcw,
    P::RampDownCcw,
    P::RampLimit,
];

/// The rows that are kept already scaled to their unit. Any other is scaled at each read.
const NUMBERS: [P; 12] = [
    P::MinSpeed,
    P::SpeedReference,
    P::SpeedReferenceHysteresis,
    P::WindowCentre,
    P::WindowWidth,
    P::ReachedHysteresis,
    P::CurrentReference,
    P::CurrentReferenceHysteresis,
    P::FeedForward,
    P::PositionGain,
    P::LagWindow,
    P::StopSpeed,
];

/// The index of each row among the [`NUMBERS`].
const INDEXES: [Option<u8>; P::ALL.len()] = {
    let mut indexes = [None; P::ALL.len()];
    let mut at = 0;
    while at < NUMBERS.len() {
        indexes[NUMBERS[at] as usize] = Some(at as u8);
        at += 1;
    }
    indexes
};

/// The values of the parameter set that is in force.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Digest {
    numbers: [f64; NUMBERS.len()],
    pub(super) mode: Mode,
    pub(super) control_loop: Loop,
    pub(crate) setpoint_source: SetpointSource,
    pub(crate) setpoint_bus: Option<Bus>,
    pub(crate) control_bus: Option<Bus>,
    /// The number of each SBus port that is a CANopen node.
    pub(crate) canopen_nodes: [Option<u8>; 2],
    pub(crate) output_words: [OutputWord; DESCRIBED_WORDS],
    pub(crate) input_words: [InputWord; DESCRIBED_WORDS],
    pub(crate) position_source: PositionSource,
    pub(crate) ramp_type: RampType,
}

impl Digest {
    pub(super) fn of(values: &Values, is_second_set: bool) -> Self {
        let mode: Mode = choice(values, P::Mode, is_second_set.into());
        let setpoint_source = choice(values, P::SetpointSource, 0);
        let number = |param: Param| param.unit().to_units(values[param.slot()]);
        let raw = |row: P| values[Param::from(row).slot()];
        Self {
            numbers: NUMBERS.map(|row| number(row.in_set(is_second_set))),
            mode,
            control_loop: mode.control_loop(),
            setpoint_source,
            setpoint_bus: match setpoint_source {
                SetpointSource::Sbus | SetpointSource::MasterSbus => Some(Bus::Sbus),
                SetpointSource::Sbus2 => Some(Bus::Sbus2),
                SetpointSource::Rs485 | SetpointSource::MasterRs485 => Some(Bus::Rs485),
                SetpointSource::Fieldbus => Some(Bus::Fieldbus),
                _ => None,
            },
            control_bus: match choice(values, P::ControlSource, 0) {
                ControlSource::Sbus => Some(Bus::Sbus),
                ControlSource::Sbus2 => Some(Bus::Sbus2),
                ControlSource::Rs485 => Some(Bus::Rs485),
                ControlSource::Fieldbus => Some(Bus::Fieldbus),
                _ => None,
            },
            canopen_nodes: [(P::SbusProtocol, P::CanopenNode), (P::Sbus2Protocol, P::CanopenNode2)]
                .map(|(protocol, node)| (raw(protocol) == CANOPEN).then_some(raw(node) as u8)),
            output_words: output_words(values),
            input_words: std::array::from_fn(|n| choice(values, P::PiMeaning, n)),
            position_source: choice(values, P::PositionSource, 0),
            ramp_type: choice(values, P::RampType, 0),
        }
    }

    #[inline(always)]
    pub(super) fn number(&self, row: P) -> Option<f64> {
        INDEXES[row as usize].map(|at| self.numbers[usize::from(at)])
    }
}

/// The meanings of the PO words. Of two with one meaning, the earlier counts (MOVITRAC B manual,
/// special cases of PO data).
fn output_words(values: &Values) -> [OutputWord; DESCRIBED_WORDS] {
    let words: [OutputWord; DESCRIBED_WORDS] =
        std::array::from_fn(|n| choice(values, P::PoMeaning, n));
    std::array::from_fn(|n| {
        let is_repeat = words[n] != OutputWord::Ipos && words[..n].contains(&words[n]);
        if is_repeat { OutputWord::None } else { words[n] }
    })
}

fn choice<C: Choices>(values: &Values, row: P, instance: usize) -> C {
    C::from_code(values[row.at(instance).slot()])
}
