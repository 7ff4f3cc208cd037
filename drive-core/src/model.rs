//! The drive models and their option cards. Every difference between models is data here or in the
//! parameter table.

use vdrive_ipos::{Dialect, Features};

use crate::control::Commands;
use crate::encoders::{MotorEncoder, counter};
use crate::faults::Fault;
use crate::machine::MachineData;
use crate::motion::MotorData;
use crate::parameters::choices::{
    ControlSource, InputFunction, InputWord, OutputFunction, OutputWord, Response, SetpointSource,
};
use crate::parameters::{P, Param};
use crate::positioning::following::Coupling;
use crate::process_data::Bus;
use crate::program::scom;

/// A kind of drive.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Model {
    MovidriveB,
    MovitracB,
    Mqx,
    Movimot,
}

/// Models that differ in more than data.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Family {
    Inverter,
    /// A fieldbus module with no motor.
    Mqx,
    Movimot,
}

bitflags::bitflags! {
    /// The models that have a parameter, a choice or a fault.
    #[derive(Debug, Clone, Copy, PartialEq, Eq)]
    pub(crate) struct Models: u8 {
        const MDX = 1;
        const MC07 = 2;
        const MQX = 4;
        const MM = 8;
        const INVERTERS = 3;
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
    expansion: Option<Expansion>,
    /// The inputs, and as many outputs, of a second card with terminals: from DI20 and DO20 on.
    pub(crate) second_terminals: u8,
}

/// What a card in the expansion slot adds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Expansion {
    AbsoluteEncoder,
    SynchronousOperation,
}

const fn card(
    name: &'static str,
    [inputs, outputs]: [u8; 2],
    [analog_inputs, analog_outputs]: [u8; 2],
) -> Card {
    Card {
        name,
        inputs,
        outputs,
        analog_inputs,
        analog_outputs,
        expansion: None,
        second_terminals: 0,
    }
}

impl Card {
    /// Its name in a rig file.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Two cards as one, if both fit. The terminals of the one in the expansion slot come second
    /// (IPOSplus manual 4.2, H520).
    pub fn beside(self, other: Self) -> Option<Self> {
        let expansion = self.expansion.xor(other.expansion)?;
        let (first, second) = if self.expansion.is_some() { (other, self) } else { (self, other) };
        Some(Self { expansion: Some(expansion), second_terminals: second.inputs, ..first })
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
    pub(crate) family: Family,
    /// Factory values that differ from the table's, also of parameters that it does not show.
    pub(crate) presets: &'static [(Param, i32)],
    /// The faults of a model that the fault list has no column for.
    pub(crate) own_faults: &'static [u8],
    /// The inputs that are high unless the rig says otherwise.
    pub(crate) jumpers: u16,
    /// On RS-485.
    pub(crate) last_address: i32,
    pub(crate) scom: &'static scom::Rules,
    /// From DI00 on.
    pub(crate) inputs: &'static [Assignment],
    /// From DO01 on.
    pub(crate) outputs: &'static [Param],
    /// DO00, in the place of DB00.
    pub(crate) first_output: Option<Param>,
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
    /// Commands that act only while it is enabled.
    pub(crate) commands_that_need_enable: Commands,
    pub(crate) has_second_parameter_channel: bool,
    pub(crate) has_keypad_potentiometer: bool,
    pub(crate) dialect: Dialect,
    buses: &'static [Bus],
    baud_rates: &'static [u32],
    cards: &'static [Card],
    /// What a Modbus client is told: product code, product name, model name.
    pub(crate) identity: [&'static str; 3],
}

const MOVIDRIVE_B: Spec = Spec {
    name: "movidrive-b",
    flag: Models::MDX,
    family: Family::Inverter,
    presets: &[],
    own_faults: &[],
    jumpers: 0,
    last_address: 99,
    scom: &scom::MOVIDRIVE_RULES,
    first_output: None,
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
    commands_that_need_enable: Commands::empty(),
    has_second_parameter_channel: true,
    has_keypad_potentiometer: false,
    dialect: Dialect {
        title: "MOVIDRIVE B",
        words: 8192,
        variables: 1024,
        features: Features::POSITIONING
            .union(Features::MOTOR)
            .union(Features::TOUCH_PROBES)
            .union(Features::TASK_3)
            .union(Features::VARIABLE_INTERRUPTS)
            .union(Features::SCOM),
        is_programmable: |fault| Fault::is_programmable(Model::MovidriveB, fault),
    },
    buses: &Bus::ALL,
    baud_rates: &[9600, 57600],
    cards: &[
        card("dio11b", [8, 8], [1, 2]),
        Card { expansion: Some(Expansion::AbsoluteEncoder), ..card("dip11b", [8, 8], [0, 0]) },
        Card { expansion: Some(Expansion::SynchronousOperation), ..card("drs11b", [0, 0], [0, 0]) },
    ],
    identity: ["SEW MOVIDRIVE DFE33B", "SEW MOVIDRIVE", "DFE33B"],
};

const MOVITRAC_B: Spec = Spec {
    name: "movitrac-b",
    flag: Models::MC07,
    scom: &scom::MOVITRAC_RULES,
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
    commands_that_need_enable: Commands::EXTERNAL_FAULT
        .union(Commands::THERMISTOR)
        .union(Commands::SETPOINT_HOLD),
    has_second_parameter_channel: false,
    has_keypad_potentiometer: true,
    dialect: Dialect {
        title: "MOVITRAC B",
        words: 4096,
        variables: 1024,
        features: Features::SCOM.union(Features::MOTOR).union(Features::THIRD_ANALOG_INPUT),
        is_programmable: |fault| Fault::is_programmable(Model::MovitracB, fault),
    },
    buses: &[Bus::Sbus, Bus::Rs485, Bus::Fieldbus],
    baud_rates: &[9600],
    cards: &[card("fio11b", [0, 0], [1, 1]), card("fio21b", [7, 0], [0, 0])],
    identity: ["SEW MOVITRAC DFE33B", "SEW MOVITRAC", "DFE33B"],
    ..MOVIDRIVE_B
};

const MQX: Spec = Spec {
    name: "mqx",
    flag: Models::MQX,
    family: Family::Mqx,
    presets: &[
        (P::ControlSource.at(0), ControlSource::Fieldbus as i32),
        (P::PiMeaning.at(0), InputWord::Ipos as i32),
        (P::PiMeaning.at(1), InputWord::Ipos as i32),
        (P::PiMeaning.at(2), InputWord::Ipos as i32),
        (P::FieldbusResponse.at(0), Response::Display as i32),
        (P::CounterInputs.at(0), 1),
        (P::Di00.at(0), InputFunction::Ipos as i32),
        (P::Di01.at(0), InputFunction::Ipos as i32),
        (P::Di02.at(0), InputFunction::Ipos as i32),
        (P::Di02.at(1), InputFunction::Ipos as i32),
        (P::Di02.at(2), InputFunction::Ipos as i32),
        (P::Di02.at(3), InputFunction::Ipos as i32),
        (P::Do01.at(0), OutputFunction::Ipos as i32),
    ],
    own_faults: &[
        10, 14, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 28, 32, 37, 38, 41, 45, 91, 94, 97,
    ],
    inputs: &[
        Assignment::By(P::Di00.at(0)),
        Assignment::By(P::Di01.at(0)),
        Assignment::By(P::Di02.at(0)),
        Assignment::By(P::Di02.at(1)),
        Assignment::By(P::Di02.at(2)),
        Assignment::By(P::Di02.at(3)),
    ],
    outputs: &[P::Do01.at(0)],
    first_output: Some(P::Do00.at(0)),
    input_sampling_ms: 4,
    counter_inputs: [0, 1],
    counter_hertz: 4000.0,
    commands_that_need_enable: Commands::empty(),
    dialect: Dialect {
        title: "MQx",
        words: 2048,
        variables: 512,
        features: Features::MOVCOM.union(Features::TOUCH_PROBES),
        is_programmable: |_| false,
    },
    buses: &[Bus::Rs485, Bus::Fieldbus],
    cards: &[],
    identity: ["SEW MQx", "SEW MQx", "MQx"],
    ..MOVITRAC_B
};

const MOVIMOT: Spec = Spec {
    name: "movimot",
    flag: Models::MM,
    family: Family::Movimot,
    presets: &[
        (P::SetpointSource.at(0), SetpointSource::Rs485 as i32),
        (P::ControlSource.at(0), ControlSource::Rs485 as i32),
        (P::PoMeaning.at(1), OutputWord::SpeedPercent as i32),
        (P::PoMeaning.at(2), OutputWord::Ramp as i32),
        (P::PiMeaning.at(1), InputWord::OutputCurrent as i32),
        (P::PiMeaning.at(2), InputWord::StatusWord2 as i32),
        (P::Rs485Timeout.at(0), 1000),
        (P::Rs485Response.at(0), Response::None as i32),
    ],
    own_faults: &[
        1, 4, 6, 7, 8, 11, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 38, 43, 44, 45, 81, 82, 84, 89,
        94, 97,
    ],
    jumpers: 0b11,
    last_address: 15,
    inputs: &[Assignment::Fixed(InputFunction::None); 3],
    outputs: &[],
    dialect: Dialect {
        title: "MOVIMOT",
        words: 0,
        variables: 0,
        features: Features::empty(),
        is_programmable: |_| false,
    },
    buses: &[Bus::Rs485],
    cards: &[],
    ..MOVITRAC_B
};

impl Model {
    pub const ALL: [Self; 4] = [Self::MovidriveB, Self::MovitracB, Self::Mqx, Self::Movimot];

    pub(crate) fn spec(self) -> &'static Spec {
        match self {
            Self::MovidriveB => &MOVIDRIVE_B,
            Self::MovitracB => &MOVITRAC_B,
            Self::Mqx => &MQX,
            Self::Movimot => &MOVIMOT,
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
        self.spec().buses.contains(&bus)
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
    pub coupling: Coupling,
    /// Of its RS-485 line.
    pub baud: u32,
    /// The addresses that an MQx with no program serves.
    pub line_stations: Vec<u8>,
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
            coupling: Coupling::default(),
            baud: 9600,
            line_stations: Vec::new(),
            task_3_rate: 20,
        }
    }

    pub(crate) fn spec(&self) -> &'static Spec {
        self.model.spec()
    }

    pub fn has_absolute_encoder(&self) -> bool {
        self.card.is_some_and(|card| card.expansion == Some(Expansion::AbsoluteEncoder))
    }

    pub fn has_drs(&self) -> bool {
        self.card.is_some_and(|card| card.expansion == Some(Expansion::SynchronousOperation))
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
