//! Parses the operands of each Assembler command (IPOSplus manual 23.3 to 23.10). Until the program
//! is linked, an address holds the number of its label.

use super::cursor::{Cursor, Parsed};
use crate::instruction::{
    Command, Condition, Instruction as I, MAX_COPY, MAX_LOOPS, MAX_WAIT_MS, Operand, Operation,
    Target, Var,
};
use crate::keywords::{Interrupt, Level, Switch, TaskControl};

/// The header's travel distance factors: `numerator` increments make `denominator` user units
/// (IPOSplus manual 20.1.1).
#[derive(Debug, Clone, Copy)]
pub(super) struct Scale {
    pub(super) numerator: i32,
    pub(super) denominator: i32,
}

type Rule = fn(&mut Cursor<'_>, Scale) -> Parsed<I>;

const RULES: &[(&str, Rule)] = &[
    ("SET", set),
    ("SETI", set),
    ("NOT", |line, _| not(line).map(|(to, from)| I::Not(to, from))),
    ("NOTL", |line, _| not(line).map(|(to, from)| I::LogicalNot(to, from))),
    ("BSET", |line, _| set_bit(line, true)),
    ("BCLR", |line, _| set_bit(line, false)),
    ("BCLEAR", |line, _| set_bit(line, false)),
    ("BMOV", |line, _| move_bit(line, false)),
    ("BMOVN", |line, _| move_bit(line, true)),
    ("COPY", copy),
    ("JMP", |line, _| Ok(I::Jump(condition(line)?, line.label()?))),
    ("CALL", |line, _| line.label().map(I::Call)),
    ("RET", |_, _| Ok(I::Return)),
    ("NOP", |_, _| Ok(I::Nop)),
    ("LOOPB", |line, _| Ok(I::LoopBegin(line.number_in(1..=MAX_LOOPS)? as u16))),
    ("LOOPE", |_, _| Ok(I::LoopEnd)),
    ("WAIT", |line, _| Ok(I::Wait(milliseconds(line, MAX_WAIT_MS)? as u16))),
    ("WDON", |line, _| milliseconds(line, i32::MAX).map(I::WatchdogOn)),
    ("WDOFF", |_, _| Ok(I::WatchdogOff)),
    ("TASK", |line, _| {
        let control = line.keyword()?;
        Ok(I::Task(
            control,
            entry(line, matches!(control, TaskControl::Stop2 | TaskControl::Stop3))?,
        ))
    }),
    ("TASK2", |line, _| {
        let switch = line.keyword()?;
        Ok(I::Task2(switch, entry(line, switch == Switch::Stop)?))
    }),
    ("SETINT", |line, _| {
        let event = line.keyword()?;
        Ok(I::SetInterrupt(event, entry(line, event == Interrupt::Disable)?))
    }),
    ("VARINT", |line, _| Ok(I::VariableInterrupt(line.variable()?, line.label()?))),
    ("GETSYS", |line, _| host(Command::Get(line.variable()?, second(line).keyword()?))),
    ("SETSYS", |line, _| host(Command::Set(line.keyword()?, second(line).variable()?))),
    ("SETFR", |line, _| {
        host(Command::FaultReaction(line.number_in(1..=255)? as u8, second(line).keyword()?))
    }),
    ("MEM", |line, _| host(Command::Memorize(line.keyword()?))),
    ("ASTOP", |line, _| host(Command::AxisStop(line.keyword()?))),
    ("GO0", |line, _| host(Command::Reference(line.keyword()?))),
    ("GOA", |line, scale| host(Command::GoAbsolute(line.keyword()?, target(line, scale)?))),
    ("GOR", |line, scale| host(Command::GoRelative(line.keyword()?, target(line, scale)?))),
    ("TOUCHP", |line, _| host(Command::TouchProbe(line.keyword()?))),
    ("MOVLNK", |line, _| host(Command::Movilink(line.variable()?))),
    ("MOVCOM", |line, _| host(Command::MovCom(line.variable()?))),
    ("MOVON", |_, _| host(Command::MovOn)),
    ("SCOM", |line, _| host(Command::Scom(line.keyword()?, second(line).variable()?))),
    ("SCOMON", |_, _| host(Command::ScomOn)),
    ("SCOMST", |line, _| host(Command::ScomState(line.keyword()?))),
    ("SCOMSTATE", |line, _| host(Command::ScomState(line.keyword()?))),
];

/// The address of a command whose optional label was left out.
pub(super) const NO_LABEL: usize = usize::MAX;

pub(super) fn mnemonics() -> impl Iterator<Item = &'static str> {
    RULES.iter().map(|rule| rule.0).chain(Operation::ALL.iter().map(|row| row.1))
}

/// Parses the operands that follow a mnemonic. Returns `None` for an unknown mnemonic.
pub(super) fn read(mnemonic: &str, line: &mut Cursor<'_>, scale: Scale) -> Option<Parsed<I>> {
    let instruction = match Operation::ALL.iter().find(|row| row.1 == mnemonic) {
        Some(&(operation, ..)) => calculation(line, operation),
        None => RULES.iter().find(|rule| rule.0 == mnemonic)?.1(line, scale),
    };
    Some(instruction.and_then(|instruction| line.finish().map(|()| instruction)))
}

/// Whether the rest of the line is valid as the operands of this mnemonic.
pub(super) fn fits(mnemonic: &str, line: &Cursor<'_>, scale: Scale) -> bool {
    read(mnemonic, &mut line.trial(), scale).is_some_and(|read| read.is_ok())
}

/// Whether the rest of the line is valid as the operands of any mnemonic.
pub(super) fn fits_any(line: &Cursor<'_>, scale: Scale) -> bool {
    let fits = |rule: &dyn Fn(&mut Cursor<'_>) -> Parsed<I>| {
        let mut line = line.trial();
        rule(&mut line).is_ok() && line.rest().is_empty()
    };
    RULES.iter().any(|rule| fits(&|line| rule.1(line, scale)))
        || line.is_at_variable()
            && Operation::ALL.iter().any(|row| fits(&|line| calculation(line, row.0)))
}

fn host(command: Command) -> Parsed<I> {
    Ok(I::Host(command))
}

/// Moves on to the second argument. The manual's listings put `=`, a comma or nothing before it.
fn second<'a, 'b>(line: &'a mut Cursor<'b>) -> &'a mut Cursor<'b> {
    let _ = line.eat("=") || line.eat(",");
    line
}

fn entry(line: &mut Cursor<'_>, is_optional: bool) -> Parsed<usize> {
    if is_optional && line.rest().is_empty() { Ok(NO_LABEL) } else { line.label() }
}

fn milliseconds(line: &mut Cursor<'_>, max: i32) -> Parsed<i32> {
    if line.is_at_variable() {
        return line.error(
            "the time must be a constant; for one in a variable, SET H489 and jump until it is 0",
        );
    }
    line.drop_unit("ms");
    line.number_in(0..=max)
}

fn calculation(line: &mut Cursor<'_>, operation: Operation) -> Parsed<I> {
    let to = line.variable()?;
    let other_operator = match operation {
        Operation::Remainder => "%",
        Operation::Xor => "^",
        _ => operation.symbol(),
    };
    if line.rest().starts_with(',') {
        let operator = operation.symbol();
        return line
            .error(format_args!("the operands are not parted by a comma; write `{operator}`"));
    } else if !line.eat(other_operator) {
        line.expect(operation.symbol())?;
    }
    let with =
        if operation.is_logical() { Operand::Var(line.variable()?) } else { line.operand()? };
    Ok(I::Calculate(operation, to, with))
}

fn pointer(line: &mut Cursor<'_>) -> Parsed<Option<Var>> {
    if !line.eat("[") {
        return Ok(None);
    }
    let pointer = line.variable()?;
    line.expect("]").map(|()| Some(pointer))
}

fn set(line: &mut Cursor<'_>, _: Scale) -> Parsed<I> {
    if let Some(pointer) = pointer(line)? {
        line.expect("=")?;
        return Ok(I::Store(pointer, line.variable()?));
    }
    let to = line.variable()?;
    if line.rest().starts_with('.') {
        return line.error("SET changes a whole variable; change a bit with BSET, BCLR or BMOV");
    } else if line.rest().starts_with(":=") || line.rest().starts_with("==") {
        return line.error("SET assigns with a single `=`");
    } else if !line.rest().starts_with('[') {
        line.expect("=")?;
    }
    Ok(match pointer(line)? {
        Some(pointer) => I::Load(to, pointer),
        None => I::Set(to, line.operand()?),
    })
}

/// Parses `NOT (X)`, or just `X`.
fn negated<'a, T>(line: &mut Cursor<'a>, read: fn(&mut Cursor<'a>) -> Parsed<T>) -> Parsed<T> {
    line.eat("NOT");
    let is_bracketed = line.eat("(");
    let inner = read(line)?;
    if is_bracketed { line.expect(")").map(|()| inner) } else { Ok(inner) }
}

fn not(line: &mut Cursor<'_>) -> Parsed<(Var, Var)> {
    Ok((line.variable()?, negated(second(line), Cursor::variable)?))
}

fn set_bit(line: &mut Cursor<'_>, level: bool) -> Parsed<I> {
    let bit = line.bit()?;
    if line.eat("=") {
        line.expect(if level { "1" } else { "0" })?;
    }
    Ok(I::SetBit(bit, level))
}

fn move_bit(line: &mut Cursor<'_>, negate: bool) -> Parsed<I> {
    let to = line.bit()?;
    line.expect("=")?;
    let from = if negate { negated(line, Cursor::bit) } else { line.bit() }?;
    Ok(I::MoveBit { to, from, negate })
}

fn copy(line: &mut Cursor<'_>, _: Scale) -> Parsed<I> {
    let (to, from) = (line.variable()?, second(line).variable()?);
    let room = Var::COUNT as i32 - i32::from(to.max(from).number());
    Ok(I::Copy { to, from, count: second(line).number_in(1..=MAX_COPY.min(room))? as u8 })
}

fn condition(line: &mut Cursor<'_>) -> Parsed<Condition> {
    if line.is_at_variable() {
        let left = line.variable()?;
        if line.rest().starts_with("<>") {
            return line.error("the Assembler has no `<>`; write `!=`");
        } else if line.rest().starts_with('.') {
            return line
                .error("JMP cannot test a bit; copy it to a variable with BMOV, and compare that");
        }
        let comparisons = Operation::ALL.iter().filter(|row| row.0.negated().is_some());
        let mut operators = comparisons.map(|row| (row.0, row.2)).chain([(Operation::Equal, "=")]);
        return match operators.find(|(_, operator)| line.eat(operator)) {
            Some((comparison, _)) => Ok(Condition::Compare(left, comparison, line.operand()?)),
            None => line.error("expected a comparison: ==, !=, <, <=, > or >="),
        };
    }
    if line.clone().try_label().is_some() {
        return line
            .error("JMP needs a condition; write UNCONDITIONED before the label to jump always");
    }
    match line.try_keyword::<Level>() {
        Some(level) => Ok(Condition::Inputs(level, line.mask()?)),
        None => line.keyword().map(Condition::System),
    }
}

fn target(line: &mut Cursor<'_>, Scale { numerator, denominator }: Scale) -> Parsed<Target> {
    if let Some(pointer) = pointer(second(line))? {
        return Ok(Target::Indirect(pointer));
    } else if line.is_at_variable() {
        return line.variable().map(Target::Var);
    }
    let start = line.clone();
    let scaled = i64::from(line.number()?) * i64::from(numerator);
    // The unit is only a label and has no effect (IPOSplus manual 20.1.2), so any word is accepted.
    if !line.rest().contains(char::is_whitespace) && !line.rest().starts_with(['.', ',']) {
        let unit = line.rest();
        line.eat(unit);
    }
    // Rounding to the nearest increment is assumed.
    let nearest = (scaled + scaled.signum() * i64::from(denominator / 2)) / i64::from(denominator);
    let too_far =
        |_| start.error(format!("this is {nearest} increments, which needs more than 32 bits"));
    i32::try_from(nearest).map(Target::Constant).or_else(too_far)
}
