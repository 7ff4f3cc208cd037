//! Parses calls, including those of the 32 standard functions (IPOSplus manual 17.3).

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::expressions::{self, assignment, value};
use super::{Parser, foreign};
use crate::compiler::ast::{Call, Expression, Lvalue};
use crate::compiler::symbols::Symbol;
use crate::instruction::{
    Bit, Command, Condition, Instruction as I, MAX_COPY, MAX_WAIT_MS, Target, Var,
};
use crate::keywords::{Interrupt, Keyword};
use crate::sources::Location;

type Rule = fn(&mut Arguments<'_, '_>) -> Option<Call>;

/// Each standard function's name, its parameters as messages show them, and the rule that parses
/// its arguments.
const FUNCTIONS: [(&str, &str, Rule); 32] = [
    ("_AxisStop", "type", |a| host(Command::AxisStop(a.keyword()?))),
    ("_BitClear", "variable, bit", |a| plain(I::SetBit(a.bit()?, false))),
    ("_BitMove", "target, bit, source, bit", |a| {
        plain(I::MoveBit { to: a.bit()?, from: a.bit()?, negate: false })
    }),
    ("_BitMoveNeg", "target, bit, source, bit", |a| {
        plain(I::MoveBit { to: a.bit()?, from: a.bit()?, negate: true })
    }),
    ("_BitSet", "variable, bit", |a| plain(I::SetBit(a.bit()?, true))),
    ("_Copy", "target, source, count", copy),
    ("_FaultReaction", "fault, response", |a| {
        host(Command::FaultReaction(a.constant(1..=255)? as u8, a.keyword()?))
    }),
    ("_GetSys", "variable, value", |a| host(Command::Get(a.variable()?, a.keyword()?))),
    ("_Go0", "type", |a| host(Command::Reference(a.keyword()?))),
    ("_GoAbs", "type, position", |a| host(Command::GoAbsolute(a.keyword()?, a.target()?))),
    ("_GoRel", "type, distance", |a| host(Command::GoRelative(a.keyword()?, a.target()?))),
    ("_InputCall", "level, mask, function", |a| Some(Call::If(a.inputs()?, a.function()?))),
    ("_Memorize", "action", |a| host(Command::Memorize(a.keyword()?))),
    ("_MoviLink", "structure", |a| host(Command::Movilink(a.variable()?))),
    ("_MovCommDef", "structure", |a| host(Command::MovCom(a.variable()?))),
    ("_MovCommOn", "", |_| host(Command::MovOn)),
    ("_Nop", "", |_| plain(I::Nop)),
    ("_SBusCommDef", "type, structure", |a| host(Command::Scom(a.keyword()?, a.variable()?))),
    ("_SBusCommOn", "", |_| host(Command::ScomOn)),
    ("_SBusCommState", "action", |a| host(Command::ScomState(a.keyword()?))),
    ("_SetInterrupt", "event, function", set_interrupt),
    ("_SetSys", "value, variable", |a| host(Command::Set(a.keyword()?, a.variable()?))),
    ("_SetTask", "control, function", |a| {
        Some(Call::Instruction(I::Task(a.keyword()?, 0), Some(a.function()?)))
    }),
    ("_SetTask2", "control, function", |a| {
        Some(Call::Instruction(I::Task2(a.keyword()?, 0), Some(a.function()?)))
    }),
    ("_SetVarInterrupt", "structure, function", |a| {
        Some(Call::Instruction(I::VariableInterrupt(a.variable()?, 0), Some(a.function()?)))
    }),
    ("_SystemCall", "event, function", |a| {
        Some(Call::If(Condition::System(a.keyword()?), a.function()?))
    }),
    ("_TouchProbe", "action", |a| host(Command::TouchProbe(a.keyword()?))),
    ("_Wait", "milliseconds", wait),
    ("_WaitInput", "level, mask", |a| a.inputs().map(Call::WaitWhile)),
    ("_WaitSystem", "event", |a| Some(Call::WaitWhile(Condition::System(a.keyword()?)))),
    ("_WdOff", "", |_| plain(I::WatchdogOff)),
    ("_WdOn", "milliseconds", |a| plain(I::WatchdogOn(a.constant(0..=i32::MAX)?))),
];

pub(super) fn names<'a>() -> impl Iterator<Item = &'a str> {
    FUNCTIONS.iter().map(|function| function.0)
}

/// Whether a plain number may stand for this constant without a warning. The manual gives the
/// numbers of the input levels and of `SCS_` (IPOSplus manual 17.3.29 and 17.3.20); those of the
/// task controls are assumed.
fn takes_plain_number(constant: &str) -> bool {
    ["IC_", "SCS_", "T2_", "ST2_"].iter().any(|start| constant.starts_with(start))
}

fn plain(instruction: I) -> Option<Call> {
    Some(Call::Instruction(instruction, None))
}

fn host(command: Command) -> Option<Call> {
    plain(I::Host(command))
}

fn copy(arguments: &mut Arguments<'_, '_>) -> Option<Call> {
    let (to, from) = (arguments.variable()?, arguments.variable()?);
    let room = Var::COUNT as i32 - i32::from(to.max(from).number());
    plain(I::Copy { to, from, count: arguments.constant(1..=MAX_COPY.min(room))? as u8 })
}

fn set_interrupt(arguments: &mut Arguments<'_, '_>) -> Option<Call> {
    let event = arguments.keyword()?;
    // Switching interrupts off needs no function, so any constant will do.
    let is_unused = event == Interrupt::Disable && arguments.parser.ahead(1).name().is_none();
    let function = if is_unused {
        arguments.expression().map(|_| None)
    } else {
        arguments.function().map(Some)
    }?;
    Some(Call::Instruction(I::SetInterrupt(event, 0), function))
}

fn wait(arguments: &mut Arguments<'_, '_>) -> Option<Call> {
    let ms = arguments.constant(0..=i32::MAX)?;
    if ms > MAX_WAIT_MS {
        let text = format!(
            "a drive waits at most {MAX_WAIT_MS} ms at a time; vdrive splits this, but SEW's tools may not"
        );
        arguments.parser.diagnostics.warn(arguments.parser.previous(), text);
    }
    Some(Call::Wait(ms))
}

/// Parses a call whose name and `(` have been consumed.
pub(super) fn call(parser: &mut Parser<'_>, name: &Arc<str>, at: Location) -> Option<Call> {
    let call = match FUNCTIONS.iter().find(|function| function.0 == &**name) {
        Some(&(_, parameters, rule)) => {
            let suppressed = parser.suppressed;
            let mut arguments = Arguments { parser, name, parameters, at, is_first: true };
            let Some(call) = rule(&mut arguments) else {
                return if parser.suppressed > suppressed { skip_arguments(parser) } else { None };
            };
            if arguments.parser.peek().is(",")
                || parameters.is_empty() && starts_argument(arguments.parser)
            {
                return arguments.miscounted();
            }
            call
        }
        None => {
            parser.called.push((name.clone(), at));
            if starts_argument(parser) {
                // An unknown function is the more useful error, and is reported at the end.
                let is_standard = |known: &str| known[1..].eq_ignore_ascii_case(name);
                let is_other = name.starts_with('_')
                    || foreign::function(name).is_some()
                    || names().any(is_standard);
                if is_other && !parser.symbols.by_name.contains_key(name) {
                    return None;
                }
                return parser.fail(
                    "FCT.CALL NUMBER ARGS",
                    parser.peek().at,
                    "a function takes no arguments; pass them in variables",
                );
            }
            Call::Instruction(I::Call(0), Some(name.clone()))
        }
    };
    parser.expect(")", "FCT.CALL CLOSE BRACKET");
    Some(call)
}

/// Skips the arguments after one that a missing header may declare, so that the statement around
/// them still parses.
fn skip_arguments(parser: &mut Parser<'_>) -> Option<Call> {
    let mut open = 1;
    while open > 0
        && !parser.is_at_end()
        && ![";", "{", "}"].iter().any(|end| parser.peek().is(end))
    {
        let token = parser.next();
        open = open + usize::from(token.is("(")) - usize::from(token.is(")"));
    }
    plain(I::Nop).filter(|_| open == 0)
}

fn starts_argument(parser: &Parser<'_>) -> bool {
    !parser.is_at_end() && ![")", ";", "}"].iter().any(|end| parser.peek().is(end))
}

struct Arguments<'a, 'b> {
    parser: &'a mut Parser<'b>,
    name: &'a str,
    parameters: &'static str,
    at: Location,
    is_first: bool,
}

impl Arguments<'_, '_> {
    fn miscounted<T>(&mut self) -> Option<T> {
        let text = format!("wrong number of arguments; write {}({})", self.name, self.parameters);
        self.parser.fail("FCT.CALL NUMBER ARGS", self.at, text)
    }

    /// Moves on to the next argument.
    fn advance(&mut self) -> Option<()> {
        let is_parted = std::mem::take(&mut self.is_first) || self.parser.eat(",");
        if is_parted && starts_argument(self.parser) { Some(()) } else { self.miscounted() }
    }

    /// Parses the next argument. Returns `None` if any error was reported inside it.
    fn expression(&mut self) -> Option<Expression> {
        self.advance()?;
        self.rest()
    }

    fn rest(&mut self) -> Option<Expression> {
        let error_count = self.parser.error_count();
        value(self.parser, assignment).filter(|_| self.parser.error_count() == error_count)
    }

    fn constant(&mut self, range: RangeInclusive<i32>) -> Option<i32> {
        let expression = self.expression()?;
        let (min, max) = (range.start(), range.end());
        match expression.constant() {
            Some(value) if range.contains(&value) => Some(value),
            Some(value) => self.parser.fail(
                "",
                expression.at,
                format!("{value} is out of range; it takes {min} to {max}"),
            ),
            None => {
                let remedy = if expressions::reads_terminals(&expression) {
                    "; a macro like DI02 is a terminal's present level, so write the bit's number or mask"
                } else if self.name == "_Wait" {
                    "; for a time in a variable, set Timer_0 and write `while (Timer_0);`"
                } else {
                    ""
                };
                self.parser.fail(
                    "",
                    expression.at,
                    format!("{} needs a constant here{remedy}", self.name),
                )
            }
        }
    }

    fn keyword<K: Keyword>(&mut self) -> Option<K> {
        let expression = self.expression()?;
        let (function, at) = (self.name, expression.at);
        let choices = || K::ROWS.iter().map(|row| row.1[0]).collect::<Vec<_>>().join(", ");
        let number = expression.constant().unwrap_or(-1);
        let Some(keyword) = K::from_number(number) else {
            let text = format!("{function} cannot take this; choose from {}", choices());
            return self.parser.fail("", at, text);
        };
        let spellings = K::ROWS[number as usize].1;
        let taken = spellings[0];
        // The manual also passes T2_START to _SetTask, and ST2_START to _SetTask2 (IPOSplus
        // manual 17.3.23 and 5.2).
        let is_same = |given: &str, known: &str| {
            given.trim_start_matches('S') == known.trim_start_matches('S')
        };
        match self.parser.text.built_in_names.get(&(at.file, at.start)) {
            Some(given) if spellings.iter().any(|known| is_same(given, known)) => {}
            Some(given) => self.parser.warn(at, format!(
                "{given} is no argument of {function}, and counts as {taken} here; choose from {}",
                choices()
            )),
            None if takes_plain_number(taken) => {}
            None => self.parser.warn(at, format!(
                "{number} counts as {taken} here, but may not in SEW's header; write the constant's name"
            )),
        }
        Some(keyword)
    }

    /// Parses a variable. A structure stands for its first variable.
    fn variable(&mut self) -> Option<Var> {
        self.variable_or(|_| None)
    }

    /// Parses a variable, or a constant that `by_number` turns into one.
    fn variable_or(&mut self, by_number: fn(i32) -> Option<Var>) -> Option<Var> {
        self.advance()?;
        let name = self.parser.peek().name();
        if let Some(Symbol::Variable(..)) =
            name.and_then(|name| self.parser.symbols.by_name.get(name))
        {
            let (name, at) = self.parser.identifier()?;
            return Some(expressions::variable(self.parser, name, at)?.0);
        }
        let expression = self.rest()?;
        if let Some(Lvalue::Direct(var)) = expression.lvalue() {
            Some(var)
        } else if let Some(var) = expression.constant().and_then(by_number) {
            Some(var)
        } else {
            let text = format!("{} needs the name of a variable here", self.name);
            self.parser.fail("", expression.at, text)
        }
    }

    /// Parses a variable and a bit number. The manual's examples also give the variable by its
    /// number alone (IPOSplus manual 9.3.1).
    fn bit(&mut self) -> Option<Bit> {
        Some(Bit(self.variable_or(Var::new)?, self.constant(0..=31)? as u8))
    }

    fn inputs(&mut self) -> Option<Condition> {
        Some(Condition::Inputs(self.keyword()?, self.constant(0..=u16::MAX.into())? as u16))
    }

    fn target(&mut self) -> Option<Target> {
        let expression = self.expression()?;
        match (expression.constant(), expression.lvalue()) {
            (Some(increments), _) => Some(Target::Constant(increments)),
            (_, Some(Lvalue::Direct(var))) => Some(Target::Var(var)),
            (_, Some(Lvalue::Indirect(pointer))) => Some(Target::Indirect(pointer)),
            _ => self.parser.fail(
                "",
                expression.at,
                "a position is a constant, a variable or a pointer; calculate it first",
            ),
        }
    }

    fn function(&mut self) -> Option<Arc<str>> {
        self.advance()?;
        let at = self.parser.peek().at;
        match self.parser.identifier() {
            Some((name, _)) if !self.parser.peek().is("(") => {
                self.parser.called.push((name.clone(), at));
                Some(name.clone())
            }
            _ => self.parser.fail("", at, "expected the name of a function; write it without `()`"),
        }
    }
}
