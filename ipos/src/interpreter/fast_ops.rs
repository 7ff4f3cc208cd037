//! Predecoded forms of the instructions that only move, calculate and compare values, which make up
//! most of any program. Sequences that the Compiler often makes are fused into one.

use std::num::NonZeroU16;

use super::variable_interrupts::REQUESTS;
use super::{Host, INPUT_LEVELS};
use crate::instruction::{Bit, Command, Condition, Instruction as I, Operand, Operation, Var};
use crate::keywords::{Level, Reading, SystemEvent};
use crate::program::Program;

/// The values from `low` on, `span` more of them, round the circle of 32 bits. Every comparison with
/// a constant is such a range.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Values {
    low: i32,
    span: u32,
}

impl Values {
    /// The values for which a comparison with a constant holds, if there are any.
    fn of(comparison: Operation, constant: i32) -> Option<Self> {
        let (low, high) = match comparison {
            Operation::Equal => (constant, constant),
            Operation::NotEqual => (constant.wrapping_add(1), constant.wrapping_sub(1)),
            Operation::GreaterOrEqual => (constant, i32::MAX),
            Operation::Greater => (constant.checked_add(1)?, i32::MAX),
            Operation::LessOrEqual => (i32::MIN, constant),
            Operation::Less => (i32::MIN, constant.checked_sub(1)?),
            _ => return None,
        };
        Some(Self { low, span: high.wrapping_sub(low).cast_unsigned() })
    }

    #[inline(always)]
    pub(super) fn contain(self, value: i32) -> bool {
        value.wrapping_sub(self.low).cast_unsigned() <= self.span
    }
}

/// An instruction whose variables are all plain memory. The first variable is the one it writes, and
/// a `u32` is the address of a jump.
#[derive(Debug, Clone, Copy)]
// A separate tag byte is quicker to dispatch on than a tag folded into `Operation`.
#[repr(u8)]
pub(crate) enum FastOp {
    Set(Var, Var),
    SetConstant(Var, i32),
    Add(Var, Var),
    AddConstant(Var, i32),
    Subtract(Var, Var),
    MultiplyConstant(Var, i32),
    DivideConstant(Var, NonZeroU16),
    /// Keeps the bits of the first mask, and then sets those of the second.
    MaskBits(Var, i32, i32),
    Calculate(Operation, Var, Var),
    CalculateConstant(Operation, Var, i32),
    GetSystemValue(Reading, Var),
    Jump(u32),
    JumpIfIn(Var, Values, u32),
    JumpIfEqual(Var, Var, u32),
    JumpIfUnequal(Var, Var, u32),
    JumpIfLess(Var, Var, u32),
    JumpIfAtMost(Var, Var, u32),
    /// Jumps if the bits of the mask have these levels.
    JumpIfBits(Var, u16, u16, u32),
    Call(u32),
    Return,

    // A `Set`, and then what follows it.
    SetTwice(Var, Var, Var, Var),
    SetAndAdd(Var, Var, Var),
    SetAndSubtract(Var, Var, Var),
    SetAndCalculateConstant(Operation, Var, Var, i32),
    /// Also ANDs with the mask, and jumps if the result's being 0 is as the flag says.
    SetAndTestBits(bool, Var, Var, i32, u32),

    /// GOA or GOR, which is left to `execute` unless it only waits.
    Travel,
    /// Any other instruction.
    None,
}

impl FastOp {
    fn of(instruction: I, host: &impl Host) -> Self {
        let reads = |operand| match operand {
            Operand::Var(var) => host.is_plain_to_read(var),
            Operand::Constant(_) => true,
        };
        // A write to H530 takes the slow path, since a request for an interrupt has to be seen
        // before the next command.
        let writes =
            |var| host.is_plain_to_read(var) && host.is_plain_to_write(var) && var != REQUESTS;
        match instruction {
            _ if !host.dialect().has(instruction) => Self::None,
            I::Set(to, from) if writes(to) && reads(from) => match from {
                Operand::Var(from) => Self::Set(to, from),
                Operand::Constant(value) => Self::SetConstant(to, value),
            },
            I::Calculate(operation, to, with) if writes(to) && reads(with) => {
                Self::of_calculation(operation, to, with)
            }
            I::SetBit(Bit(var, bit), level) if writes(var) => {
                Self::MaskBits(var, !(1 << bit), i32::from(level) << bit)
            }
            I::Jump(Condition::System(SystemEvent::Always), to) => Self::Jump(to as u32),
            I::Jump(Condition::Inputs(level, mask), to) => {
                let levels = if level == Level::High { mask } else { 0 };
                Self::JumpIfBits(INPUT_LEVELS, mask, levels, to as u32)
            }
            I::Jump(Condition::Compare(left, how, right), to)
                if reads(Operand::Var(left)) && reads(right) =>
            {
                Self::of_comparison(left, how, right, to as u32)
            }
            I::Call(to) => Self::Call(to as u32),
            I::Return => Self::Return,
            I::Host(Command::Get(to, reading))
                if writes(to) && host.system_value(reading).is_some() =>
            {
                Self::GetSystemValue(reading, to)
            }
            I::Host(Command::GoAbsolute(..) | Command::GoRelative(..)) => Self::Travel,
            _ => Self::None,
        }
    }

    fn of_calculation(operation: Operation, to: Var, with: Operand) -> Self {
        match (operation, with) {
            (Operation::Add, Operand::Var(with)) => Self::Add(to, with),
            (Operation::Subtract, Operand::Var(with)) => Self::Subtract(to, with),
            (_, Operand::Var(with)) => Self::Calculate(operation, to, with),
            (Operation::Add, Operand::Constant(with)) => Self::AddConstant(to, with),
            (Operation::Subtract, Operand::Constant(with)) => {
                Self::AddConstant(to, with.wrapping_neg())
            }
            (Operation::Multiply, Operand::Constant(with)) => Self::MultiplyConstant(to, with),
            (Operation::Divide, Operand::Constant(with))
                if let Some(with) = u16::try_from(with).ok().and_then(NonZeroU16::new) =>
            {
                Self::DivideConstant(to, with)
            }
            (Operation::And, Operand::Constant(mask)) => Self::MaskBits(to, mask, 0),
            (Operation::Or, Operand::Constant(mask)) => Self::MaskBits(to, -1, mask),
            (_, Operand::Constant(with)) => Self::CalculateConstant(operation, to, with),
        }
    }

    fn of_comparison(left: Var, how: Operation, right: Operand, to: u32) -> Self {
        match (how, right) {
            (_, Operand::Constant(right)) => {
                Values::of(how, right).map_or(Self::None, |values| Self::JumpIfIn(left, values, to))
            }
            (Operation::Equal, Operand::Var(right)) => Self::JumpIfEqual(left, right, to),
            (Operation::NotEqual, Operand::Var(right)) => Self::JumpIfUnequal(left, right, to),
            (Operation::Less, Operand::Var(right)) => Self::JumpIfLess(left, right, to),
            (Operation::Greater, Operand::Var(right)) => Self::JumpIfLess(right, left, to),
            (Operation::LessOrEqual, Operand::Var(right)) => Self::JumpIfAtMost(left, right, to),
            (Operation::GreaterOrEqual, Operand::Var(right)) => Self::JumpIfAtMost(right, left, to),
            _ => Self::None,
        }
    }

    /// Fuses the first of these with those after it. They keep their own forms too, for a jump into
    /// the sequence and for a task whose cycle ends inside it.
    fn fused(ops: &[Self], instructions: &[I]) -> Option<Self> {
        let [Self::Set(to, from), next, ..] = *ops else { return None };
        let tested = match instructions.get(2) {
            Some(&I::Jump(Condition::Compare(var, how, Operand::Constant(0)), address))
                if var == to && matches!(how, Operation::Equal | Operation::NotEqual) =>
            {
                Some((how == Operation::Equal, address as u32))
            }
            _ => None,
        };
        match (next, instructions[1], tested) {
            (Self::MaskBits(var, mask, 0), _, Some((if_zero, address))) if var == to => {
                Some(Self::SetAndTestBits(if_zero, to, from, mask, address))
            }
            (Self::Set(next_to, next_from), ..) => {
                Some(Self::SetTwice(to, from, next_to, next_from))
            }
            (Self::Add(var, with), ..) if var == to => Some(Self::SetAndAdd(to, from, with)),
            (Self::Subtract(var, with), ..) if var == to => {
                Some(Self::SetAndSubtract(to, from, with))
            }
            (_, I::Calculate(operation, var, Operand::Constant(with)), _) if var == to => {
                Some(Self::SetAndCalculateConstant(operation, to, from, with))
            }
            _ => None,
        }
    }
}

/// The predecoded form of each instruction, which is made on first use.
#[inline]
pub(super) fn decoded<'a>(program: &'a Program, host: &impl Host) -> &'a [FastOp] {
    program.fast_ops.get_or_init(|| {
        let instructions = &program.instructions;
        let ops: Vec<_> = instructions.iter().map(|&it| FastOp::of(it, host)).collect();
        let fuse = |at: usize| FastOp::fused(&ops[at..], &instructions[at..]).unwrap_or(ops[at]);
        (0..ops.len()).map(fuse).collect()
    })
}
