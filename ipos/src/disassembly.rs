//! Prints each instruction as its Assembler line.

use std::fmt;

use crate::instruction::{Bit, Command, Condition, Instruction, Operand, Operation, Target};
use crate::keywords::Keyword;

impl fmt::Display for Bit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.0, self.1)
    }
}

impl fmt::Display for Operand {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Var(var) => var.fmt(f),
            Self::Constant(value) => value.fmt(f),
        }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Constant(increments) => write!(f, "#{increments} Inc"),
            Self::Var(var) => var.fmt(f),
            Self::Indirect(var) => write!(f, "[{var}]"),
        }
    }
}

impl fmt::Display for Command {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Get(var, reading) => write!(f, "GETSYS {var} = {}", reading.words()),
            Self::Set(setting, var) => write!(f, "SETSYS {} = {var}", setting.words()),
            Self::FaultReaction(fault, how) => write!(f, "SETFR #{fault} = {}", how.words()),
            Self::Memorize(what) => write!(f, "MEM {}", what.words()),
            Self::AxisStop(how) => write!(f, "ASTOP {}", how.words()),
            Self::Reference(how) => write!(f, "GO0 {}", how.words()),
            Self::GoAbsolute(wait_mode, target) => write!(f, "GOA {} {target}", wait_mode.words()),
            Self::GoRelative(wait_mode, target) => write!(f, "GOR {} {target}", wait_mode.words()),
            Self::TouchProbe(how) => write!(f, "TOUCHP {}", how.words()),
            Self::Movilink(var) => write!(f, "MOVLNK {var}"),
            Self::MovCom(var) => write!(f, "MOVCOM {var}"),
            Self::MovOn => f.write_str("MOVON"),
            Self::Scom(object, var) => write!(f, "SCOM {}, {var}", object.words()),
            Self::ScomOn => f.write_str("SCOMON"),
            Self::ScomState(state) => write!(f, "SCOMST {}", state.words()),
        }
    }
}

/// An address prints as the label of that number, so a listing renumbers the addresses first.
impl fmt::Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use Operation::{And, Or, Xor};
        match *self {
            Self::Nop => f.write_str("NOP"),
            Self::Set(to, from) => write!(f, "SET {to} = {from}"),
            Self::Load(to, pointer) => write!(f, "SETI {to} = [{pointer}]"),
            Self::Store(pointer, from) => write!(f, "SETI [{pointer}] = {from}"),
            Self::Calculate(operation, to, with) => {
                let (_, mnemonic, symbol) = Operation::ALL[operation as usize];
                match (operation, with) {
                    (And | Or | Xor, Operand::Constant(mask)) => {
                        write!(f, "{mnemonic} {to} {symbol} {mask:X} hex")
                    }
                    _ => write!(f, "{mnemonic} {to} {symbol} {with}"),
                }
            }
            Self::Not(to, from) => write!(f, "NOT {to} = NOT ({from})"),
            Self::LogicalNot(to, from) => write!(f, "NOTL {to} = NOT ({from})"),
            Self::SetBit(bit, true) => write!(f, "BSET {bit} = 1"),
            Self::SetBit(bit, false) => write!(f, "BCLR {bit} = 0"),
            Self::MoveBit { to, from, negate: false } => write!(f, "BMOV {to} = {from}"),
            Self::MoveBit { to, from, negate: true } => write!(f, "BMOVN {to} = NOT ({from})"),
            Self::Copy { to, from, count } => write!(f, "COPY {to} = {from}, {count}"),
            Self::Jump(Condition::System(event), to) => write!(f, "JMP {}, M{to}", event.words()),
            Self::Jump(Condition::Inputs(level, mask), to) => {
                write!(f, "JMP {} I{mask:016b}, M{to}", level.words())
            }
            Self::Jump(Condition::Compare(left, comparison, right), to) => {
                write!(f, "JMP {left} {} {right}, M{to}", comparison.symbol())
            }
            Self::Call(to) => write!(f, "CALL M{to}"),
            Self::Return => f.write_str("RET"),
            Self::LoopBegin(count) => write!(f, "LOOPB {count}"),
            Self::LoopEnd => f.write_str("LOOPE"),
            Self::Wait(ms) => write!(f, "WAIT {ms}"),
            Self::Task(control, at) => write!(f, "TASK {} M{at}", control.words()),
            Self::Task2(switch, at) => write!(f, "TASK2 {} M{at}", switch.words()),
            Self::SetInterrupt(event, at) => write!(f, "SETINT {}, M{at}", event.words()),
            Self::VariableInterrupt(var, at) => write!(f, "VARINT {var}, M{at}"),
            Self::WatchdogOn(ms) => write!(f, "WDON {ms}"),
            Self::WatchdogOff => f.write_str("WDOFF"),
            Self::Host(command) => command.fmt(f),
        }
    }
}
