//! The syntax tree. Variables are already resolved to their numbers, and constants are folded.

use std::sync::Arc;

use super::symbols::Symbols;
use crate::instruction::{Condition, Instruction, Operation, Var};
use crate::sources::Location;

/// Something that can be assigned to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Lvalue {
    Direct(Var),
    /// `*H1`: the variable whose number H1 holds (IPOSplus manual 14.18).
    Indirect(Var),
}

/// A call of a user-defined or a standard function. No function returns a value.
#[derive(Debug)]
pub(super) enum Call {
    /// One instruction. If it takes an address, that is the entry of the named function.
    Instruction(Instruction, Option<Arc<str>>),
    /// `_InputCall` or `_SystemCall`: calls the function if the condition holds.
    If(Condition, Arc<str>),
    /// `_WaitInput` or `_WaitSystem`.
    WaitWhile(Condition),
    Wait(i32),
}

#[derive(Debug)]
pub(super) enum ExpressionKind {
    Constant(i32),
    Lvalue(Lvalue),
    Complement(Box<Expression>),
    Not(Box<Expression>),
    Binary(Operation, Box<[Expression; 2]>),
    Conditional(Box<[Expression; 3]>),
    Assign(Lvalue, Option<Operation>, Box<Expression>),
    /// `H1++` or `H1--`: yields the old value, and then does the assignment.
    Postfix(Lvalue, Box<Expression>),
    Comma(Box<[Expression; 2]>),
    Call(Call),
}

#[derive(Debug)]
pub(super) struct Expression {
    pub(super) kind: ExpressionKind,
    pub(super) at: Location,
    pub(super) depth: usize,
    /// The number of auxiliary variables that it needs at once, if the operand that needs more is
    /// evaluated first (its Sethi-Ullman number).
    pub(super) need: usize,
    /// The expression has no side effect and cannot fail, so evaluating it needlessly is safe.
    pub(super) is_pure: bool,
    pub(super) has_value: bool,
    /// The expression contains an assignment or a call.
    pub(super) has_effect: bool,
    /// The bits that can be set in its value.
    pub(super) possible_bits: i32,
    /// The outermost operator, if it is `=` or a binary one and no brackets enclose the expression.
    pub(super) bare_operator: Option<&'static str>,
}

impl ExpressionKind {
    fn parts(&self) -> &[Expression] {
        match self {
            Self::Constant(_) | Self::Lvalue(_) | Self::Call(_) => &[],
            Self::Complement(part)
            | Self::Not(part)
            | Self::Assign(_, _, part)
            | Self::Postfix(_, part) => std::slice::from_ref(part),
            Self::Binary(_, parts) | Self::Comma(parts) => &parts[..],
            Self::Conditional(parts) => &parts[..],
        }
    }

    fn possible_bits(&self) -> i32 {
        match self {
            Self::Constant(value) => *value,
            Self::Not(_) => 1,
            Self::Binary(Operation::And, parts) => parts[0].possible_bits & parts[1].possible_bits,
            Self::Binary(Operation::Or | Operation::Xor, parts) => {
                parts[0].possible_bits | parts[1].possible_bits
            }
            Self::Binary(operation, _)
                if operation.is_logical() || operation.negated().is_some() =>
            {
                1
            }
            _ => !0,
        }
    }

    fn folded(self) -> Self {
        let constant = |at: usize| self.parts().get(at).and_then(Expression::constant);
        let value = match self {
            Self::Complement(_) => constant(0).map(|value| !value),
            Self::Not(_) => constant(0).map(|value| (value == 0).into()),
            Self::Binary(operation, _) => {
                constant(0).zip(constant(1)).and_then(|(a, b)| operation.apply(a, b))
            }
            Self::Conditional(_) => {
                constant(0).and_then(|test| constant(if test != 0 { 1 } else { 2 }))
            }
            _ => None,
        };
        value.map_or(self, Self::Constant)
    }
}

impl Expression {
    pub(super) fn new(kind: ExpressionKind, at: Location) -> Self {
        let kind = kind.folded();
        let parts = kind.parts();
        let most = |measure: fn(&Self) -> usize| parts.iter().map(measure).max().unwrap_or(0);
        let need = match (&kind, parts) {
            (ExpressionKind::Constant(_) | ExpressionKind::Lvalue(Lvalue::Direct(_)), _) => 0,
            (ExpressionKind::Binary(..), [left, right]) if left.need == right.need => left.need + 1,
            _ => most(|part| part.need).max(1),
        };
        let is_risky = matches!(
            kind,
            ExpressionKind::Assign(..)
                | ExpressionKind::Postfix(..)
                | ExpressionKind::Call(_)
                | ExpressionKind::Lvalue(Lvalue::Indirect(_))
                | ExpressionKind::Binary(Operation::Divide | Operation::Remainder, _)
        );
        let has_value = match (&kind, parts) {
            (ExpressionKind::Call(_), _) => false,
            (ExpressionKind::Comma(_) | ExpressionKind::Conditional(_), [_, rest @ ..]) => {
                rest.iter().all(|part| part.has_value)
            }
            _ => true,
        };
        let is_pure = !is_risky && parts.iter().all(|part| part.is_pure);
        let has_effect = matches!(kind, ExpressionKind::Assign(..) | ExpressionKind::Call(_))
            || parts.iter().any(|part| part.has_effect);
        Self {
            depth: most(|part| part.depth) + 1,
            need,
            is_pure,
            has_value,
            has_effect,
            possible_bits: kind.possible_bits(),
            bare_operator: None,
            kind,
            at,
        }
    }

    pub(super) fn constant(&self) -> Option<i32> {
        if let ExpressionKind::Constant(value) = self.kind { Some(value) } else { None }
    }

    pub(super) fn lvalue(&self) -> Option<Lvalue> {
        if let ExpressionKind::Lvalue(lvalue) = self.kind { Some(lvalue) } else { None }
    }
}

#[derive(Debug)]
pub(super) enum Statement {
    Expression(Expression),
    Block(Vec<Statement>),
    /// Each `if` of an `else if` chain, and the last `else`.
    If(Vec<(Expression, Statement)>, Option<Box<Statement>>),
    Loop(Box<Loop>),
    /// The subject, and each case's value with the statements up to the next case. `None` is
    /// `default`.
    Switch(Expression, Vec<(Option<i32>, Vec<Statement>)>),
    Break(Location),
    Continue(Location),
    Return(Location),
}

#[derive(Debug)]
pub(super) struct Loop {
    pub(super) test: Expression,
    /// The test comes before the body, as in every loop but `do`.
    pub(super) tests_first: bool,
    pub(super) body: Statement,
    pub(super) step: Option<Expression>,
}

#[derive(Debug)]
pub(super) struct Function {
    pub(super) name: Arc<str>,
    pub(super) at: Location,
    pub(super) body: Statement,
    /// The location of the closing brace.
    pub(super) end: Location,
}

#[derive(Debug)]
pub(super) struct Module {
    /// The functions, with `main` first.
    pub(super) functions: Vec<Function>,
    pub(super) symbols: Symbols,
}
