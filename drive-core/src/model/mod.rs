//! The drive models. Each is one file with a complete [`Spec`].

mod card;
mod coupling;
mod curve;
mod dc_link;
mod encoder;
mod motor;
mod movidrive_b;
mod movimot;
mod movitrac_b;
mod mqx;
#[cfg(test)]
mod parameter_reference;
mod setup;
mod spec;

use std::sync::LazyLock;

use vdrive_ipos::Dialect;

use crate::codes::fault::Fault;
use crate::parameters::{Catalog, Parameters};
use crate::types::bus::Bus;

pub use card::Card;
pub use coupling::Coupling;
pub use curve::Curve;
pub(crate) use curve::{LAST_POINT, MAX_KNOTS};
pub use dc_link::DcLinkData;
pub use encoder::{LoadEncoder, MotorEncoder};
pub use motor::MotorData;
pub use setup::Setup;
pub(crate) use spec::{Assignment, CounterSwitch, ScomClass, Spec, TerminalNames};
pub use spec::{Rs485Role, WordLayout};

/// A kind of drive.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Model {
    MovidriveB,
    MovitracB,
    Mqx,
    Movimot,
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

    /// The model's name in a rig file.
    pub fn name(self) -> &'static str {
        self.spec().name
    }

    /// Whether the model turns a motor of its own.
    pub fn has_motor(self) -> bool {
        self.spec().has_motor
    }

    /// Whether the model runs IPOS programs.
    pub fn runs_programs(self) -> bool {
        self.dialect().words > 0
    }

    /// Whether another drive's encoder can be wired to the model: to X14, or to its counter inputs.
    pub fn takes_foreign_encoder(self) -> bool {
        self.has_encoder_inputs() || self.spec().counter.switch == CounterSwitch::InputFunction
    }

    /// Whether the model's faults have subcodes.
    pub fn has_subcodes(self) -> bool {
        self.spec().has_subcodes
    }

    /// How the model lays out its process data.
    pub fn word_layout(self) -> WordLayout {
        self.spec().word_layout
    }

    /// The model's role on its RS-485 line.
    pub fn rs485_role(self) -> Rs485Role {
        self.spec().rs485_role
    }

    /// Whether the model has inputs for a motor encoder and an external one.
    pub fn has_encoder_inputs(self) -> bool {
        self.spec().has_encoder
    }

    /// The option cards that fit the model.
    pub fn cards(self) -> &'static [Card] {
        self.spec().cards
    }

    /// What the model's programs may do.
    pub fn dialect(self) -> &'static Dialect {
        &self.spec().dialect
    }

    pub fn has_bus(self, bus: Bus) -> bool {
        self.spec().buses.contains(&bus)
    }

    /// The baud rates of the model's RS-485 port.
    pub fn baud_rates(self) -> &'static [u32] {
        self.spec().baud_rates
    }

    pub(crate) fn catalog(self) -> &'static Catalog {
        &self.spec().catalog
    }

    /// The parameters that a rig's drive starts with. All such drives share their memory.
    pub(crate) fn commissioned(self) -> Parameters {
        static OF_ALL: LazyLock<[Parameters; Model::ALL.len()]> =
            LazyLock::new(|| Model::ALL.map(|model| Parameters::commissioned(model.catalog())));
        OF_ALL[self as usize].clone()
    }

    /// Returns `None` if the model has no fault of this number.
    pub(crate) fn fault(self, number: u8) -> Option<Fault> {
        Fault::new(self.catalog(), self.spec().own_faults, number)
    }

    fn has_programmable_fault(self, number: u8) -> bool {
        self.fault(number).is_some_and(Fault::is_programmable)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parameters::{Flags, Param};

    #[test]
    fn defaults_and_limits_are_values_that_can_be_written() {
        for model in Model::ALL {
            for param in Param::of(model.catalog()).filter(|param| !param.is(Flags::READ_ONLY)) {
                let default = param.default(model.catalog());
                assert_eq!(
                    param.check(model.catalog(), default),
                    Ok(default),
                    "{param} on {model:?}"
                );
                let (min, max) = param.limits(model.catalog());
                let step = param.definition().step;
                assert_eq!((min % step, max % step), (0, 0), "{param}");
            }
        }
    }
}
