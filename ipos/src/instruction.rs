//! The instruction set, which both languages produce.

use std::fmt;

use crate::keywords::*;

/// The position of an instruction in its program.
pub(crate) type Address = usize;

pub(crate) const MAX_WAIT_MS: i32 = 32_767;
pub(crate) const MAX_COPY: i32 = 10;
pub(crate) const MAX_LOOPS: i32 = 256;

/// One of the variables H0 to H1023.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Var(u16);

impl Var {
    pub const COUNT: usize = 1024;
    pub const FIRST: Self = Self(0);
    pub const LAST: Self = Self(Self::COUNT as u16 - 1);

    /// For the system variables' own names. The number must be in range.
    pub const fn at(number: u16) -> Self {
        assert!(number <= Self::LAST.0);
        Self(number)
    }

    pub fn new(number: impl TryInto<u16>) -> Option<Self> {
        number.try_into().ok().filter(|&number| number <= Self::LAST.0).map(Self)
    }

    /// The variable that `H12` names. `Err` if the name has that form and the number is too high.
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
            /// Each with its mnemonic and its symbol.
            pub(crate) const ALL: &[(Self, &str, &str)] = &[$((Self::$name, $mnemonic, $symbol),)*];

            /// `None` for a division by zero.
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

// A shift by less than 0 or more than 31 moves every bit out.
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

    /// For a comparison, the one that holds whenever this does not.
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

    /// The one that gives the same result with the operands swapped.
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
    /// All the inputs of the mask, which is laid out as H483, have the level.
    Inputs(Level, u16),
    Compare(Var, Operation, Operand),
}

/// Where a travel command goes, in increments.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Target {
    Constant(i32),
    Var(Var),
    /// In the variable whose number this one holds.
    Indirect(Var),
}

/// An instruction that the drive carries out. A variable is the first of the command's structure.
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
    /// `X1 = [X2]`
    Load(Var, Var),
    /// `[X1] = X2`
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

    /// `TASK2` is an older spelling of `TASK`.
    pub(crate) fn task_control(self) -> Option<TaskControl> {
        match self {
            Self::Task(control, _) => Some(control),
            Self::Task2(Switch::Start, _) => Some(TaskControl::Start2),
            Self::Task2(Switch::Stop, _) => Some(TaskControl::Stop2),
            _ => None,
        }
    }

    /// The variable that it changes by name. Of a row of them, the first.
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

    /// The highest variable that the task machine itself reads or changes for it, pointers apart.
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

    /// The rows of variables that it uses, each by its first and their number. Where that number
    /// shows only when the program runs, it is the least.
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

    /// Its size in 16-bit words. SEW does not publish the encoding, so this is an estimate: a word
    /// for the command and for each variable or label, and two for a 32-bit constant.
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
