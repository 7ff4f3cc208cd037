//! Generates the jumps for statements and calls.

use super::expressions::{branch, effect, in_auxiliary};
use super::{Generator, Label};
use crate::compiler::ast::{Call, Expression, Loop, Statement};
use crate::instruction::{Condition, Instruction, MAX_WAIT_MS, Operand, Operation};
use crate::keywords::{Level, SystemEvent};

/// The jump targets of `break` and `continue`.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Exits {
    end: Option<Label>,
    next: Option<Label>,
}

pub(super) fn statement(code: &mut Generator, this: &Statement, exits: Exits) {
    match this {
        Statement::Expression(expression) => effect(code, expression),
        Statement::Block(statements) => {
            statements.iter().for_each(|inner| statement(code, inner, exits))
        }
        Statement::If(arms, otherwise) => {
            let end = code.label();
            for (at, (test, body)) in arms.iter().enumerate() {
                let next = code.label();
                branch(code, test, false, next);
                statement(code, body, exits);
                if at + 1 < arms.len() || otherwise.is_some() {
                    code.jump(end);
                }
                code.bind(next);
            }
            otherwise.iter().for_each(|body| statement(code, body, exits));
            code.bind(end);
        }
        Statement::Loop(repeat) => self::repeat(code, repeat),
        Statement::Switch(subject, arms) => switch(code, subject, arms, exits),
        &Statement::Break(at) | &Statement::Continue(at) => {
            code.at = at;
            let to = if matches!(this, Statement::Break(_)) { exits.end } else { exits.next };
            to.into_iter().for_each(|to| code.jump(to));
        }
        &Statement::Return(at) => {
            code.at = at;
            code.emit(Instruction::Return);
        }
    }
}

fn repeat(code: &mut Generator, Loop { test, tests_first, body, step }: &Loop) {
    let (top, next, end) = (code.label(), code.label(), code.label());
    code.bind(top);
    if *tests_first {
        branch(code, test, false, end);
    }
    statement(code, body, Exits { end: Some(end), next: Some(next) });
    code.bind(next);
    step.iter().for_each(|step| effect(code, step));
    if *tests_first {
        code.at = test.at;
        code.jump(top);
    } else {
        branch(code, test, true, top);
    }
    code.bind(end);
}

fn switch(
    code: &mut Generator,
    subject: &Expression,
    arms: &[(Option<i32>, Vec<Statement>)],
    exits: Exits,
) {
    let labels: Vec<_> = arms.iter().map(|_| code.label()).collect();
    let end = code.label();
    // The subject is copied, since another task may change its variable between two comparisons.
    let subject = in_auxiliary(code, subject);
    let mut otherwise = end;
    for ((case, _), &label) in arms.iter().zip(&labels) {
        match *case {
            Some(value) => {
                let is_case =
                    Condition::Compare(subject.var, Operation::Equal, Operand::Constant(value));
                code.emit(Instruction::Jump(is_case, label.0));
            }
            None => otherwise = label,
        }
    }
    code.release(subject);
    code.jump(otherwise);
    for ((_, body), label) in arms.iter().zip(labels) {
        code.bind(label);
        body.iter().for_each(|inner| statement(code, inner, Exits { end: Some(end), ..exits }));
    }
    code.bind(end);
}

/// The condition that holds whenever this one does not, if a jump can test it.
fn opposite(condition: Condition) -> Option<Condition> {
    use SystemEvent::*;
    match condition {
        Condition::Inputs(level, mask) if mask.is_power_of_two() => Some(Condition::Inputs(
            if level == Level::High { Level::Low } else { Level::High },
            mask,
        )),
        Condition::System(event) => {
            let pairs = [(Standstill, Turning), (Probe1, NoProbe1), (Probe2, NoProbe2)];
            let mut both_ways = pairs.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]);
            both_ways.find(|pair| pair.0 == event).map(|pair| Condition::System(pair.1))
        }
        _ => None,
    }
}

pub(super) fn call(code: &mut Generator, call: &Call) {
    // The parser has checked the names.
    let entry = |code: &Generator, name| code.functions.get(name).map_or(0, |label| label.0);
    match call {
        Call::Instruction(instruction, function) => {
            let mut instruction = *instruction;
            if let (Some(address), Some(function)) = (instruction.address_mut(), function) {
                *address = entry(code, function);
            }
            code.emit(instruction);
        }
        Call::If(condition, function) => {
            let (yes, no) = (code.label(), code.label());
            if let Some(opposite) = opposite(*condition) {
                code.emit(Instruction::Jump(opposite, no.0));
            } else if *condition != Condition::System(SystemEvent::Always) {
                code.emit(Instruction::Jump(*condition, yes.0));
                code.jump(no);
            }
            code.bind(yes);
            code.emit(Instruction::Call(entry(code, function)));
            code.bind(no);
        }
        &Call::WaitWhile(condition) => {
            let here = code.label();
            code.bind(here);
            code.emit(Instruction::Jump(condition, here.0));
        }
        &Call::Wait(mut ms) => loop {
            code.emit(Instruction::Wait(ms.min(MAX_WAIT_MS) as u16));
            ms -= MAX_WAIT_MS;
            if ms <= 0 || code.is_full() {
                break;
            }
        },
    }
}
