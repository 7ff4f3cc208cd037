//! The instruction set, which both languages produce.

use std::fmt;

use crate::keywords::*;

/// The position of an instruction in its program.
pub(crate) type Address = usize;

/// The longest time of one WAIT (IPOSplus manual 23.7.5).
pub(crate) const MAX_WAIT_MS: i32 = 32_767;
/// The most variables that one COPY moves (IPOSplus manual 23.8.1).
pub(crate) const MAX_COPY: i32 = 10;
/// The most rounds of one LOOPB (IPOSplus manual 23.7.4).
pub(crate) const MAX_LOOPS: i32 = 256;

/// One of the variables H0 to H1023 (IPOSplus manual 5.1).
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Var(u16);

impl Var {
    pub const COUNT: usize = 1024;
    pub const FIRST: Self = Self(0);
    pub(crate) const LAST: Self = Self(Self::COUNT as u16 - 1);

    /// Makes a constant for a system variable. The number must be in range.
    pub(crate) const fn at(number: u16) -> Self {
        assert!(number <= Self::LAST.0);
        Self(number)
    }

    pub fn new(number: impl TryInto<u16>) -> Option<Self> {
        number.try_into().ok().filter(|&number| number <= Self::LAST.0).map(Self)
    }

    /// The variable that a name like `H12` stands for. `None` if the name has another form, and
    /// `Err` if the number is too high.
    pub(crate) fn named(name: &str) -> Option<Result<Self, String>> {
        let digits = name.strip_prefix('H').filter(|digits| !digits.is_empty())?;
        digits.bytes().all(|byte| byte.is_ascii_digit()).then(|| {
            let known = digits.parse::<u16>().ok().and_then(Self::new);
            known.ok_or_else(|| format!("there is no such variable; the last is {}", Self::LAST))
        })
    }

    pub const fn number(self) -> u16 {
        self.0
    }

    /// The variable's place in memory.
    #[inline(always)]
    pub(crate) fn index(self) -> usize {
        // The remainder never changes the index, but lets the compiler drop the bounds check.
        usize::from(self.0) % Self::COUNT
    }

    #[inline]
    pub fn offset(self, by: usize) -> Option<Self> {
        Self::new(usize::from(self.0).checked_add(by)?)
    }
}

impl fmt::Display for Var {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "H{}", self.0)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Bit(pub(crate) Var, pub(crate) u8);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Operand {
    Var(Var),
    Constant(i32),
}

macro_rules! operations {
    ($($name:ident $mnemonic:literal $symbol:literal |$a:ident, $b:ident| $result:expr;)*) => {
        /// What an instruction of the form `X1 = X1 op X2` does.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(crate) enum Operation {
            $($name,)*
        }

        impl Operation {
            /// Every operation with its mnemonic and its symbol.
            pub(crate) const ALL: &[(Self, &str, &str)] = &[$((Self::$name, $mnemonic, $symbol),)*];

            /// Computes the result, or `None` for a division by zero.
            #[inline(always)]
            pub(crate) fn apply(self, a: i32, b: i32) -> Option<i32> {
                match self {
                    Self::Divide | Self::Remainder if b == 0 => None,
                    $(Self::$name => Some((|$a: i32, $b: i32| i32::from($result))(a, b)),)*
                }
            }
        }
    };
}

// An overflow wraps round with no error (IPOSplus manual 23.3.1). A shift by less than 0 or more
// than 31 is assumed to move every bit out.
operations! {
    Add "ADD" "+" |a, b| a.wrapping_add(b);
    Subtract "SUB" "-" |a, b| a.wrapping_sub(b);
    Multiply "MUL" "*" |a, b| a.wrapping_mul(b);
    Divide "DIV" "/" |a, b| a.wrapping_div(b);
    Remainder "MOD" "mod" |a, b| a.wrapping_rem(b);
    And "AND" "&" |a, b| a & b;
    Or "OR" "|" |a, b| a | b;
    Xor "XOR" "XOR" |a, b| a ^ b;
    ShiftLeft "SHL" "<<" |a, b| a.unbounded_shl(b as u32);
    ShiftRight "SHR" ">>" |a, b| (a as u32).unbounded_shr(b as u32) as i32;
    ShiftRightSigned "ASHR" ">>" |a, b| a.unbounded_shr(b as u32);
    Equal "CPEQ" "==" |a, b| a == b;
    NotEqual "CPNE" "!=" |a, b| a != b;
    GreaterOrEqual "CPGE" ">=" |a, b| a >= b;
    LessOrEqual "CPLE" "<=" |a, b| a <= b;
    Greater "CPGT" ">" |a, b| a > b;
    Less "CPLT" "<" |a, b| a < b;
    LogicalAnd "ANDL" "&&" |a, b| a != 0 && b != 0;
    LogicalOr "ORL" "||" |a, b| a != 0 || b != 0;
}

impl Operation {
    pub(crate) fn symbol(self) -> &'static str {
        Self::ALL[self as usize].2
    }

    /// The opposite comparison, or `None` if the operation is not a comparison.
    pub(crate) fn negated(self) -> Option<Self> {
        Some(match self {
            Self::Equal => Self::NotEqual,
            Self::NotEqual => Self::Equal,
            Self::GreaterOrEqual => Self::Less,
            Self::Less => Self::GreaterOrEqual,
            Self::LessOrEqual => Self::Greater,
            Self::Greater => Self::LessOrEqual,
            _ => return None,
        })
    }

    /// The operation that gives the same result with the operands swapped, if there is one.
    pub(crate) fn swapped(self) -> Option<Self> {
        Some(match self {
            Self::GreaterOrEqual => Self::LessOrEqual,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::Less => Self::Greater,
            Self::Add | Self::Multiply | Self::And | Self::Or | Self::Xor => self,
            Self::Equal | Self::NotEqual => self,
            _ => return None,
        })
    }

    pub(crate) fn is_logical(self) -> bool {
        matches!(self, Self::LogicalAnd | Self::LogicalOr)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Condition {
    System(SystemEvent),
    /// Every input in the mask has this level. The mask is laid out as H483 (IPOSplus
    /// manual 23.7.3).
    Inputs(Level, u16),
    Compare(Var, Operation, Operand),
}

/// The position or distance of a travel command, in increments (IPOSplus manual 23.6.2).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Target {
    Constant(i32),
    Var(Var),
    /// The value is in the variable whose number this variable holds.
    Indirect(Var),
}

/// An instruction that the interpreter hands to its host. Where it takes a structure, the variable
/// is the structure's first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Command {
    Get(Var, Reading),
    Set(Setting, Var),
    FaultReaction(u8, Reaction),
    Memorize(Storage),
    AxisStop(AxisStop),
    Reference(ReferenceMode),
    GoAbsolute(WaitMode, Target),
    GoRelative(WaitMode, Target),
    TouchProbe(ProbeControl),
    Movilink(Var),
    MovCom(Var),
    MovOn,
    Scom(ScomObject, Var),
    ScomOn,
    ScomState(ScomState),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Instruction {
    Nop,
    Set(Var, Operand),
    /// `SETI X1 = [X2]` (IPOSplus manual 23.8.3).
    Load(Var, Var),
    /// `SETI [X1] = X2`.
    Store(Var, Var),
    Calculate(Operation, Var, Operand),
    Not(Var, Var),
    LogicalNot(Var, Var),
    SetBit(Bit, bool),
    MoveBit {
        to: Bit,
        from: Bit,
        negate: bool,
    },
    Copy {
        to: Var,
        from: Var,
        count: u8,
    },
    Jump(Condition, Address),
    Call(Address),
    Return,
    LoopBegin(u16),
    LoopEnd,
    Wait(u16),
    Task(TaskControl, Address),
    Task2(Switch, Address),
    SetInterrupt(Interrupt, Address),
    VariableInterrupt(Var, Address),
    WatchdogOn(i32),
    WatchdogOff,
    Host(Command),
}

impl Instruction {
    pub(crate) fn jump(to: Address) -> Self {
        Self::Jump(Condition::System(SystemEvent::Always), to)
    }

    pub(crate) fn address_mut(&mut self) -> Option<&mut Address> {
        match self {
            Self::Jump(_, address)
            | Self::Call(address)
            | Self::Task(_, address)
            | Self::Task2(_, address)
            | Self::SetInterrupt(_, address)
            | Self::VariableInterrupt(_, address) => Some(address),
            _ => None,
        }
    }

    pub(crate) fn address(mut self) -> Option<Address> {
        self.address_mut().copied()
    }

    /// What the instruction does to a task, if anything. `TASK2` is the older form of `TASK`
    /// (IPOSplus manual 23.7.5).
    pub(crate) fn task_control(self) -> Option<TaskControl> {
        match self {
            Self::Task(control, _) => Some(control),
            Self::Task2(Switch::Start, _) => Some(TaskControl::Start2),
            Self::Task2(Switch::Stop, _) => Some(TaskControl::Stop2),
            _ => None,
        }
    }

    /// The variable that the instruction writes by name, or the first of a block that it writes.
    pub(crate) fn written_variable(self) -> Option<Var> {
        match self {
            Self::Set(to, _)
            | Self::Load(to, _)
            | Self::Calculate(_, to, _)
            | Self::Not(to, _)
            | Self::LogicalNot(to, _)
            | Self::SetBit(Bit(to, _), _)
            | Self::MoveBit { to: Bit(to, _), .. }
            | Self::Copy { to, .. }
            | Self::Host(Command::Get(to, _)) => Some(to),
            _ => None,
        }
    }

    /// The highest variable that the interpreter itself reads or writes for the instruction, not
    /// counting those reached through pointers.
    pub(crate) fn highest_variable(self) -> Option<Var> {
        match self {
            Self::Set(first, second)
            | Self::Calculate(_, first, second)
            | Self::Jump(Condition::Compare(first, _, second), _) => match second {
                Operand::Var(second) => Some(first.max(second)),
                Operand::Constant(_) => Some(first),
            },
            Self::Load(first, second)
            | Self::Store(first, second)
            | Self::Not(first, second)
            | Self::LogicalNot(first, second)
            | Self::MoveBit { to: Bit(first, _), from: Bit(second, _), .. } => {
                Some(first.max(second))
            }
            Self::SetBit(Bit(var, _), _) => Some(var),
            Self::Copy { to, from, count } => to.max(from).offset(usize::from(count) - 1),
            _ => None,
        }
    }

    /// The blocks of variables that the instruction uses, each as its first variable and its
    /// length. Where the length is known only at run time, it is the least possible.
    pub(crate) fn blocks(self) -> impl Iterator<Item = (Var, usize)> {
        use Command::*;
        let block = match self {
            Self::Copy { to, count, .. } => Some((to, count.into())),
            Self::VariableInterrupt(first, _) => Some((first, 7)),
            Self::Host(command) => match command {
                Get(first, Reading::AnalogInputs | Reading::AnalogOutputs)
                | Set(Setting::InputData | Setting::PositionRamp | Setting::PositionSpeed, first) => {
                    Some((first, 2))
                }
                Get(first, Reading::ThreeAnalogInputs) | Scom(ScomObject::Receive, first) => {
                    Some((first, 3))
                }
                Scom(ScomObject::Acyclic, first) => Some((first, 4)),
                Get(first, Reading::OutputData | Reading::ExternalSpeed) | MovCom(first) => {
                    Some((first, 5))
                }
                Scom(ScomObject::Cyclic, first) => Some((first, 6)),
                Movilink(first) => Some((first, 7)),
                Get(first, Reading::Cam) => Some((first, 8)),
                _ => None,
            },
            _ => None,
        };
        let source = if let Self::Copy { from, count, .. } = self {
            Some((from, count.into()))
        } else {
            None
        };
        block.into_iter().chain(source)
    }

    /// The instruction's size in 16-bit words. SEW does not publish the encoding, so it is assumed:
    /// a word for the command and for each variable or label, and two for a 32-bit constant.
    pub(crate) fn words(self) -> usize {
        use Command::*;
        let operand = |operand| if let Operand::Constant(_) = operand { 2 } else { 1 };
        1 + match self {
            Self::Nop | Self::Return | Self::LoopEnd | Self::WatchdogOff => 0,
            Self::Set(_, source) | Self::Calculate(_, _, source) => 1 + operand(source),
            Self::Jump(Condition::Compare(_, _, with), _) => 2 + operand(with),
            Self::Jump(Condition::Inputs(..), _) | Self::VariableInterrupt(..) => 2,
            Self::Load(..) | Self::Store(..) | Self::Not(..) | Self::LogicalNot(..) => 2,
            Self::MoveBit { .. } | Self::Copy { .. } | Self::WatchdogOn(_) => 2,
            Self::Host(GoAbsolute(_, Target::Constant(_)) | GoRelative(_, Target::Constant(_))) => {
                2
            }
            _ => 1,
        }
    }
}
