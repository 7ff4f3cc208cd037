//! The drive models. Each is one file with a complete [`Spec`].

mod card;
mod encoder;
mod movidrive_b;
mod movimot;
mod movitrac_b;
mod mqx;
mod setup;
mod spec;

pub use card::Card;
pub use encoder::LoadEncoder;
pub use setup::Setup;
pub(crate) use spec::{Assignment, CounterSwitch, ScomClass, Spec, TerminalNames};
pub use spec::{Rs485Role, WordLayout};
use vdrive_ipos::Dialect;

use crate::process_data::Bus;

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

impl Model {
    pub const ALL: [Self; 4] = [Self::MovidriveB, Self::MovitracB, Self::Mqx, Self::Movimot];

    pub(crate) fn spec(self) -> &'static Spec {
        match self {
            Self::MovidriveB => &movidrive_b::SPEC,
            Self::MovitracB => &movitrac_b::SPEC,
            Self::Mqx => &mqx::SPEC,
            Self::Movimot => &movimot::SPEC,
        }
    }

    /// Its name in a rig file.
    pub fn name(self) -> &'static str {
        self.spec().name
    }

    /// Whether it turns a motor of its own.
    pub fn has_motor(self) -> bool {
        self.spec().has_motor
    }

    /// Whether it runs IPOS programs.
    pub fn runs_programs(self) -> bool {
        self.dialect().words > 0
    }

    /// Whether another drive's encoder can be wired to it: to X14, or to its counter inputs.
    pub fn takes_foreign_encoder(self) -> bool {
        self.has_encoder_inputs() || self.spec().counter.switch == CounterSwitch::InputFunction
    }

    /// Whether its faults have subcodes.
    pub fn has_subcodes(self) -> bool {
        self.spec().has_subcodes
    }

    /// How it lays out its process data.
    pub fn word_layout(self) -> WordLayout {
        self.spec().word_layout
    }

    /// What it is on its RS-485 line.
    pub fn rs485_role(self) -> Rs485Role {
        self.spec().rs485_role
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
