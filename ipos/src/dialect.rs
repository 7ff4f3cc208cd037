//! What one kind of drive can run.

use crate::instruction::{Command, Instruction};
use crate::keywords::{Reading, Setting, TaskControl};

bitflags::bitflags! {
    /// Groups of commands that not every drive has.
    #[derive(Debug, Clone, Copy, PartialEq, Eq)]
    pub struct Features: u8 {
        const POSITIONING = 1;
        /// A drive without it ignores the command.
        const TASK_3 = 1 << 1;
        const VARIABLE_INTERRUPTS = 1 << 2;
        const SCOM = 1 << 3;
        const MOVCOM = 1 << 4;
        const THIRD_ANALOG_INPUT = 1 << 5;
    }
}

/// A drive as a program sees it.
#[derive(Debug, Clone, Copy)]
pub struct Dialect {
    pub title: &'static str,
    /// Program memory, in 16-bit words.
    pub words: usize,
    pub features: Features,
    /// Whether a program may set the response to this fault.
    pub is_programmable: fn(u8) -> bool,
}

impl Dialect {
    pub(crate) fn has(&self, instruction: Instruction) -> bool {
        use Command::*;
        self.features.contains(match instruction {
            Instruction::Task(TaskControl::Start3 | TaskControl::Stop3, _) => Features::TASK_3,
            Instruction::VariableInterrupt(..) => Features::VARIABLE_INTERRUPTS,
            Instruction::Unit(command) => match command {
                FaultReaction(fault, _) => return (self.is_programmable)(fault),
                AxisStop(_) | Reference(_) | GoAbsolute(..) | GoRelative(..) | TouchProbe(_) => {
                    Features::POSITIONING
                }
                Set(
                    Setting::PositionRamp
                    | Setting::PositionSpeed
                    | Setting::Override
                    | Setting::RampType
                    | Setting::Spline,
                    _,
                )
                | Get(_, Reading::ExternalSpeed) => Features::POSITIONING,
                Get(_, Reading::ThreeAnalogInputs) => Features::THIRD_ANALOG_INPUT,
                Scom(..) | ScomOn | ScomState(_) => Features::SCOM,
                MovCom(_) | MovOn => Features::MOVCOM,
                _ => Features::empty(),
            },
            _ => Features::empty(),
        })
    }
}
