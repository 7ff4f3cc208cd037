//! The commands, variables and program memory that one model of drive offers.

use crate::instruction::{Command, Condition, Instruction, Var};
use crate::interpreter::ProgramError;
use crate::keywords::{Reading, Setting, SystemEvent, TaskControl};

bitflags::bitflags! {
    /// Groups of commands that not every drive has (IPOSplus manual 17.2).
    #[derive(Debug, Clone, Copy, PartialEq, Eq)]
    pub struct Features: u16 {
        const POSITIONING = 1;
        /// A drive without task 3 ignores the commands for it (IPOSplus manual 10.2).
        const TASK_3 = 1 << 1;
        const VARIABLE_INTERRUPTS = 1 << 2;
        const SCOM = 1 << 3;
        const MOVCOM = 1 << 4;
        const THIRD_ANALOG_INPUT = 1 << 5;
        const TOUCH_PROBES = 1 << 6;
        /// TASK, jumps on a system event, and the system values of a motor.
        const MOTOR = 1 << 7;
    }
}

/// The limits and features of a model, as a program sees them.
#[derive(Debug, Clone, Copy)]
pub struct Dialect {
    pub title: &'static str,
    /// The size of the program memory, in 16-bit words (IPOSplus manual 3.5).
    pub words: usize,
    pub variables: u16,
    pub features: Features,
    /// Whether a program may set the response to this fault.
    pub is_programmable: fn(u8) -> bool,
}

impl Dialect {
    /// The variable with this number. One that the drive lacks is fault 32 (IPOSplus manual
    /// 23.8.3).
    #[inline]
    pub fn variable(&self, number: impl TryInto<u16>) -> Result<Var, ProgramError> {
        let var = Var::new(number).ok_or(ProgramError::BAD_VARIABLE)?;
        if var.number() < self.variables { Ok(var) } else { Err(ProgramError::MISSING_VARIABLE) }
    }

    /// Whether the drive ignores this instruction when it lacks it. Any other that it lacks is
    /// fault 10 (IPOSplus manual 10.2).
    pub(crate) fn ignores(&self, instruction: Instruction) -> bool {
        matches!(instruction, Instruction::Task(..)) && self.features.contains(Features::MOTOR)
    }

    #[inline(always)]
    pub(crate) fn has(&self, instruction: Instruction) -> bool {
        use Command::*;
        self.features.contains(match instruction {
            Instruction::Task(TaskControl::Start3 | TaskControl::Stop3, _) => Features::TASK_3,
            Instruction::Task(..) => Features::MOTOR,
            Instruction::Jump(Condition::System(SystemEvent::Always), _) => Features::empty(),
            // `_SystemCall` and `_WaitSystem` compile to this jump (IPOSplus manual 17.2.4).
            Instruction::Jump(Condition::System(_), _) => Features::MOTOR,
            Instruction::VariableInterrupt(..) => Features::VARIABLE_INTERRUPTS,
            Instruction::Host(command) => match command {
                FaultReaction(fault, _) => return (self.is_programmable)(fault),
                AxisStop(_) | Reference(_) | GoAbsolute(..) | GoRelative(..) => {
                    Features::POSITIONING
                }
                TouchProbe(_) => Features::TOUCH_PROBES,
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
                Get(
                    _,
                    Reading::Fault
                    | Reading::Position
                    | Reading::Inputs
                    | Reading::Outputs
                    | Reading::Timer0
                    | Reading::Timer1
                    | Reading::OutputData,
                )
                | Set(Setting::InputData | Setting::Reset | Setting::Position, _) => {
                    Features::empty()
                }
                Get(..) | Set(..) => Features::MOTOR,
                _ => Features::empty(),
            },
            _ => Features::empty(),
        })
    }
}
