//! The fast path: predecoded forms of the instructions that only move, calculate and compare
//! values, which make up most of any program. `execute` runs all others, and defines what each
//! instruction means.

use super::Host;
use super::task::Task;
use super::variable_interrupts::REQUESTS;
use crate::instruction::{Bit, Condition, Instruction as I, Operand, Operation, Var};
use crate::keywords::SystemEvent;
use crate::program::Program;

/// The outcomes of a comparison for which a jump is taken, as bits: less, equal and greater.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ComparisonMask(u8);

impl ComparisonMask {
    fn of(comparison: Operation) -> Self {
        let bit = |left: i32| u8::from(comparison.apply(left, 1) == Some(1)) << left;
        Self(bit(0) | bit(1) | bit(2))
    }

    fn holds(self, left: i32, right: i32) -> bool {
        self.0 >> (u8::from(left >= right) + u8::from(left > right)) & 1 == 1
    }
}

/// A predecoded instruction whose variables are all plain memory. `None` stands for any other.
#[derive(Debug, Clone, Copy)]
// A separate tag byte is quicker to dispatch on than a tag folded into `Operation`.
#[repr(u8)]
pub(crate) enum FastOp {
    Set(Var, Var),
    SetConstant(Var, i32),
    Add(Var, Var),
    AddConstant(Var, i32),
    Subtract(Var, Var),
    Calculate(Operation, Var, Var),
    CalculateConstant(Operation, Var, i32),
    Jump(u32),
    JumpIf(ComparisonMask, Var, Var, u32),
    JumpIfConstant(ComparisonMask, Var, i32, u32),
    Return,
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
            I::Set(to, from) if writes(to) && reads(from) => match from {
                Operand::Var(from) => Self::Set(to, from),
                Operand::Constant(value) => Self::SetConstant(to, value),
            },
            I::Calculate(operation, to, with) if writes(to) && reads(with) => {
                match (operation, with) {
                    (Operation::Add, Operand::Var(with)) => Self::Add(to, with),
                    (Operation::Add, Operand::Constant(with)) => Self::AddConstant(to, with),
                    (Operation::Subtract, Operand::Var(with)) => Self::Subtract(to, with),
                    (_, Operand::Var(with)) => Self::Calculate(operation, to, with),
                    (_, Operand::Constant(with)) => Self::CalculateConstant(operation, to, with),
                }
            }
            I::SetBit(Bit(var, bit), level) if writes(var) => {
                if level {
                    Self::CalculateConstant(Operation::Or, var, 1 << bit)
                } else {
                    Self::CalculateConstant(Operation::And, var, !(1 << bit))
                }
            }
            I::Jump(Condition::System(SystemEvent::Always), to) => Self::Jump(to as u32),
            I::Jump(Condition::Compare(left, how, right), to)
                if how.negated().is_some() && reads(Operand::Var(left)) && reads(right) =>
            {
                match right {
                    Operand::Var(right) => {
                        Self::JumpIf(ComparisonMask::of(how), left, right, to as u32)
                    }
                    Operand::Constant(right) => {
                        Self::JumpIfConstant(ComparisonMask::of(how), left, right, to as u32)
                    }
                }
            }
            I::Return => Self::Return,
            _ => Self::None,
        }
    }
}

/// The predecoded form of each instruction, which is made on first use.
pub(super) fn decoded<'a>(program: &'a Program, host: &impl Host) -> &'a [FastOp] {
    let find = || program.instructions.iter().map(|&it| FastOp::of(it, host)).collect();
    program.fast_ops.get_or_init(find)
}

/// Runs up to `most` commands of a task that [may take the fast path](Task::can_take_fast_path). It
/// stops at the first instruction that has no fast form, and returns how many commands are left.
pub(super) fn run(
    fast_ops: &[FastOp],
    task: &mut Task,
    memory: &mut [i32; Var::COUNT],
    most: u32,
) -> u32 {
    // The remainder never changes the index, but lets the compiler drop the bounds check.
    let at = |var: Var| usize::from(var.number()) % Var::COUNT;
    let Some(mut address) = task.address() else { return most };
    let mut left = most;
    while left > 0
        && let Some(op) = fast_ops.get(address)
    {
        macro_rules! jump {
            ($to:expr) => {{
                address = $to as usize;
                left -= 1;
                continue;
            }};
        }
        match *op {
            FastOp::Set(to, from) => memory[at(to)] = memory[at(from)],
            FastOp::SetConstant(to, value) => memory[at(to)] = value,
            FastOp::Add(to, with) => memory[at(to)] = memory[at(to)].wrapping_add(memory[at(with)]),
            FastOp::AddConstant(to, with) => memory[at(to)] = memory[at(to)].wrapping_add(with),
            FastOp::Subtract(to, with) => {
                memory[at(to)] = memory[at(to)].wrapping_sub(memory[at(with)])
            }
            FastOp::Calculate(operation, to, with) => {
                let Some(result) = operation.apply(memory[at(to)], memory[at(with)]) else { break };
                memory[at(to)] = result;
            }
            FastOp::CalculateConstant(operation, to, with) => {
                let Some(result) = operation.apply(memory[at(to)], with) else { break };
                memory[at(to)] = result;
            }
            FastOp::Jump(to) => jump!(to),
            FastOp::JumpIf(test, var, with, to) => {
                if test.holds(memory[at(var)], memory[at(with)]) {
                    jump!(to)
                }
            }
            FastOp::JumpIfConstant(test, var, with, to) => {
                if test.holds(memory[at(var)], with) {
                    jump!(to)
                }
            }
            FastOp::Return => jump!(task.return_or_repeat()),
            FastOp::None => break,
        }
        address += 1;
        left -= 1;
    }
    task.go_to(address);
    left
}
