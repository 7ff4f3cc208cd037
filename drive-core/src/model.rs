//! The drive models and their option cards. Every difference between models is data here or in the
//! parameter table.

use vdrive_ipos::{Dialect, Features};

use crate::control::Commands;
use crate::encoders::{MotorEncoder, counter};
use crate::faults::Fault;
use crate::machine::MachineData;
use crate::motion::MotorData;
use crate::parameters::choices::InputFunction;
use crate::parameters::{P, Param};
use crate::process_data::Bus;

/// A kind of drive.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Model {
    MovidriveB,
    MovitracB,
}

bitflags::bitflags! {
    /// The models that have a parameter, a choice or a fault.
    #[derive(Debug, Clone, Copy, PartialEq, Eq)]
    pub(crate) struct Models: u8 {
        const MDX = 1;
        const MC07 = 2;
    }
}

/// An option card.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Card {
    name: &'static str,
    /// From DI10 on.
    pub(crate) inputs: u8,
    /// From DO10 on.
    pub(crate) outputs: u8,
    /// From AI2 on.
    pub(crate) analog_inputs: u8,
    pub(crate) analog_outputs: u8,
    has_absolute_encoder: bool,
}

const fn card(
    name: &'static str,
    [inputs, outputs]: [u8; 2],
    [analog_inputs, analog_outputs]: [u8; 2],
) -> Card {
    Card { name, inputs, outputs, analog_inputs, analog_outputs, has_absolute_encoder: false }
}

impl Card {
    /// Its name in a rig file.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Two cards as one, if both fit. The terminals are those of the one without the encoder.
    pub fn beside(self, other: Self) -> Option<Self> {
        let terminals = if self.has_absolute_encoder { other } else { self };
        (self.has_absolute_encoder != other.has_absolute_encoder)
            .then_some(Self { has_absolute_encoder: true, ..terminals })
    }
}

/// Where a binary input gets its function.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Assignment {
    Fixed(InputFunction),
    By(Param),
}

#[derive(Debug)]
pub(crate) struct Spec {
    name: &'static str,

    pub(crate) flag: Models,
    /// From DI00 on.
    pub(crate) inputs: &'static [Assignment],
    /// From DO01 on.
    pub(crate) outputs: &'static [Param],
    /// DB00.
    pub(crate) has_brake_output: bool,
    pub(crate) input_sampling_ms: u64,
    pub(crate) analog_input_min_volts: f64,
    /// X15 and X14.
    pub(crate) has_encoder: bool,
    /// Tracks A and B.
    pub(crate) counter_inputs: [u8; 2],
    pub(crate) counter_hertz: f64,
    /// It has no inhibit terminal, so a stop with the output stage off does for parameter writes.
    pub(crate) stop_counts_as_inhibit: bool,
    /// Commands that this model does not know, whoever gives them.
    pub(crate) reserved_commands: Commands,
    pub(crate) has_second_parameter_channel: bool,
    pub(crate) has_keypad_potentiometer: bool,
    pub(crate) dialect: Dialect,
    has_second_sbus: bool,
    baud_rates: &'static [u32],
    cards: &'static [Card],
    /// What a Modbus client is told: product code, product name, model name.
    pub(crate) identity: [&'static str; 3],
}

const MOVIDRIVE_B: Spec = Spec {
    name: "movidrive-b",
    flag: Models::MDX,
    inputs: &[
        Assignment::Fixed(InputFunction::ControllerInhibit),
        Assignment::By(P::Di01.at(0)),
        Assignment::By(P::Di02.at(0)),
        Assignment::By(P::Di02.at(1)),
        Assignment::By(P::Di02.at(2)),
        Assignment::By(P::Di02.at(3)),
        Assignment::By(P::Di06.at(0)),
        Assignment::By(P::Di06.at(1)),
    ],
    outputs: &[P::Do01.at(0), P::Do01.at(1), P::Do01.at(2), P::Do04.at(0), P::Do04.at(1)],
    has_brake_output: true,
    input_sampling_ms: 1,
    analog_input_min_volts: -10.0,
    has_encoder: true,
    counter_inputs: [2, 3],
    counter_hertz: 350.0,
    stop_counts_as_inhibit: false,
    reserved_commands: Commands::empty(),
    has_second_parameter_channel: true,
    has_keypad_potentiometer: false,
    dialect: Dialect {
        title: "MOVIDRIVE B",
        words: 8192,
        features: Features::POSITIONING
            .union(Features::TASK_3)
            .union(Features::VARIABLE_INTERRUPTS)
            .union(Features::SCOM),
        is_programmable: |fault| Fault::is_programmable(Model::MovidriveB, fault),
    },
    has_second_sbus: true,
    baud_rates: &[9600, 57600],
    cards: &[
        card("dio11b", [8, 8], [1, 2]),
        Card { has_absolute_encoder: true, ..card("dip11b", [8, 8], [0, 0]) },
    ],
    identity: ["SEW MOVIDRIVE DFE33B", "SEW MOVIDRIVE", "DFE33B"],
};

const MOVITRAC_B: Spec = Spec {
    name: "movitrac-b",
    flag: Models::MC07,
    inputs: &[
        Assignment::By(P::Di00.at(0)),
        Assignment::Fixed(InputFunction::Cw),
        Assignment::By(P::Di02.at(0)),
        Assignment::By(P::Di02.at(1)),
        Assignment::By(P::Di02.at(2)),
        Assignment::By(P::Di02.at(3)),
    ],
    outputs: &[P::Do01.at(0), P::Do01.at(1), P::Do01.at(2)],
    has_brake_output: false,
    input_sampling_ms: 5,
    analog_input_min_volts: 0.0,
    has_encoder: false,
    counter_inputs: [4, 3],
    counter_hertz: 120_000.0,
    stop_counts_as_inhibit: true,
    reserved_commands: Commands::HOLD.union(Commands::LIMIT_CW).union(Commands::LIMIT_CCW),
    has_second_parameter_channel: false,
    has_keypad_potentiometer: true,
    dialect: Dialect {
        title: "MOVITRAC B",
        words: 4096,
        features: Features::SCOM.union(Features::THIRD_ANALOG_INPUT),
        is_programmable: |fault| Fault::is_programmable(Model::MovitracB, fault),
    },
    has_second_sbus: false,
    baud_rates: &[9600],
    cards: &[card("fio11b", [0, 0], [1, 1]), card("fio21b", [7, 0], [0, 0])],
    identity: ["SEW MOVITRAC DFE33B", "SEW MOVITRAC", "DFE33B"],
};

impl Model {
    pub const ALL: [Self; 2] = [Self::MovidriveB, Self::MovitracB];

    pub(crate) fn spec(self) -> &'static Spec {
        match self {
            Self::MovidriveB => &MOVIDRIVE_B,
            Self::MovitracB => &MOVITRAC_B,
        }
    }

    /// Its name in a rig file.
    pub fn name(self) -> &'static str {
        self.spec().name
    }

    /// Whether it has inputs for a motor encoder and an external one.
    pub fn has_encoder_inputs(self) -> bool {
        self.spec().has_encoder
    }

    /// The cards that fit it.
    pub fn cards(self) -> &'static [Card] {
        self.spec().cards
    }

    /// What its programs may do.
    pub fn dialect(self) -> &'static Dialect {
        &self.spec().dialect
    }

    pub fn has_bus(self, bus: Bus) -> bool {
        bus != Bus::Sbus2 || self.spec().has_second_sbus
    }

    /// The speeds of its RS-485 port.
    pub fn baud_rates(self) -> &'static [u32] {
        self.spec().baud_rates
    }

    pub(crate) fn is_in(self, models: Models) -> bool {
        models.contains(self.spec().flag)
    }
}

/// The hardware of one drive, which never changes.
#[derive(Debug, Clone, PartialEq)]
pub struct Setup {
    pub model: Model,
    pub card: Option<Card>,
    /// The ports that are connected to something.
    pub buses: Vec<Bus>,
    pub motor: MotorData,
    pub encoder: MotorEncoder,
    pub machine: MachineData,
    /// Commands per millisecond.
    pub task_3_rate: u32,
}

impl Setup {
    /// With no card and no bus.
    pub fn bare(model: Model) -> Self {
        let encoder =
            if model.has_encoder_inputs() { MotorEncoder::Incremental } else { MotorEncoder::None };
        Self {
            model,
            card: None,
            buses: Vec::new(),
            motor: MotorData::default(),
            encoder,
            machine: MachineData::default(),
            task_3_rate: 20,
        }
    }

    pub(crate) fn spec(&self) -> &'static Spec {
        self.model.spec()
    }

    pub fn has_absolute_encoder(&self) -> bool {
        self.card.is_some_and(|card| card.has_absolute_encoder)
    }

    /// The inputs that the machine or a built-in encoder drives, as bits.
    pub(crate) fn driven_inputs(&self) -> u16 {
        self.machine.wired() | counter::tracks(self, 0.0).0
    }

    /// How many of some kind of terminal the card adds.
    pub(crate) fn extra(&self, count: fn(&Card) -> u8) -> usize {
        self.card.as_ref().map_or(0, |card| usize::from(count(card)))
    }
}
