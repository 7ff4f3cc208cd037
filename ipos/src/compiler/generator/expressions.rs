//! Expressions, for their value, for their effect, or as the condition of a jump.

use super::{Code, Label, statements};
use crate::compiler::ast::{Expression, Form, Lvalue};
use crate::instruction::{Condition, Instruction as I, Operand, Operation, Var};

/// The right side of `&&` or `||` is evaluated without a jump if it is harmless and this shallow.
const EAGER_DEPTH: usize = 2;

/// An instruction of a target and a source.
type Transfer = fn(Var, Var) -> I;

/// An auxiliary variable, in use until it is released.
#[derive(Debug)]
pub(super) struct Auxiliary {
    pub(super) var: Var,
    slot: usize,
}

#[derive(Debug)]
enum Value {
    Plain(Operand),
    Held(Auxiliary),
}

impl Value {
    fn operand(&self) -> Operand {
        match self {
            Self::Plain(operand) => *operand,
            Self::Held(auxiliary) => Operand::Var(auxiliary.var),
        }
    }
}

impl Code {
    fn claim(&mut self) -> Auxiliary {
        let slot = self.is_busy.iter().position(|busy| !busy).unwrap_or_else(|| {
            self.is_busy.push(false);
            self.is_busy.len() - 1
        });
        self.is_busy[slot] = true;
        // Running out of variables is reported once every function's need is known.
        Auxiliary { var: Var::new(self.first_auxiliary + slot).unwrap_or(Var::LAST), slot }
    }

    pub(super) fn release(&mut self, auxiliary: Auxiliary) {
        self.is_busy[auxiliary.slot] = false;
    }

    /// Its operand is good for one more instruction.
    fn spend(&mut self, value: Value) -> Operand {
        let operand = value.operand();
        if let Value::Held(auxiliary) = value {
            self.release(auxiliary);
        }
        operand
    }

    fn hold(&mut self, value: Value) -> Auxiliary {
        match value {
            Value::Held(auxiliary) => auxiliary,
            Value::Plain(operand) => self.fresh(|to| I::Set(to, operand)),
        }
    }

    fn fresh(&mut self, instruction: impl FnOnce(Var) -> I) -> Auxiliary {
        let auxiliary = self.claim();
        self.emit(instruction(auxiliary.var));
        auxiliary
    }

    /// For the instructions that take no constant.
    fn in_variable(&mut self, value: Value) -> (Var, Value) {
        if let Operand::Var(var) = value.operand() {
            return (var, value);
        }
        let auxiliary = self.hold(value);
        (auxiliary.var, Value::Held(auxiliary))
    }

    fn spend_variable(&mut self, value: Value) -> Var {
        let (var, value) = self.in_variable(value);
        self.spend(value);
        var
    }

    fn read(&mut self, place: Lvalue) -> Value {
        match place {
            Lvalue::Direct(var) => Value::Plain(Operand::Var(var)),
            Lvalue::Indirect(pointer) => Value::Held(self.fresh(|to| I::Load(to, pointer))),
        }
    }
}

pub(super) fn in_auxiliary(code: &mut Code, expression: &Expression) -> Auxiliary {
    let value = value(code, expression);
    code.hold(value)
}

/// Both sides of an operator, the needier first. They are swapped where that saves a copy.
fn sides(
    code: &mut Code,
    operation: Operation,
    [left, right]: &[Expression; 2],
) -> (Operation, Value, Value) {
    let (left, right) = if right.need > left.need {
        let right = value(code, right);
        (value(code, left), right)
    } else {
        (value(code, left), value(code, right))
    };
    match (operation.mirrored(), &left, &right) {
        (Some(mirrored), Value::Plain(_), Value::Held(_))
        | (Some(mirrored), Value::Plain(Operand::Constant(_)), _) => (mirrored, right, left),
        _ => (operation, left, right),
    }
}

/// The instruction that puts an expression into any variable at one go, if there is one.
fn single(code: &mut Code, expression: &Expression) -> Option<(Transfer, Var)> {
    let (instruction, inner): (Transfer, _) = match &expression.form {
        &Form::Lvalue(Lvalue::Indirect(pointer)) => return Some((I::Load, pointer)),
        Form::Complement(inner) => (I::Not, inner),
        Form::Not(inner) => (I::LogicalNot, inner),
        _ => return None,
    };
    let inner = value(code, inner);
    Some((instruction, code.spend_variable(inner)))
}

fn value(code: &mut Code, expression: &Expression) -> Value {
    code.at = expression.at;
    if let Some((instruction, from)) = single(code, expression) {
        return Value::Held(code.fresh(|to| instruction(to, from)));
    }
    Value::Held(match &expression.form {
        &Form::Constant(constant) => return Value::Plain(Operand::Constant(constant)),
        &Form::Lvalue(place) => return code.read(place),
        Form::Assign(place, operation, source) => {
            return assign(code, *place, *operation, source, expression);
        }
        Form::Comma(parts) => {
            effect(code, &parts[0]);
            return value(code, &parts[1]);
        }
        Form::Afterwards(place, change) => {
            let before = code.read(*place);
            let before = code.hold(before);
            effect(code, change);
            before
        }
        Form::Binary(operation, parts)
            if operation.is_logical() && parts[1].is_harmless && parts[1].depth <= EAGER_DEPTH =>
        {
            let (left, right) = (in_auxiliary(code, &parts[0]), value(code, &parts[1]));
            let right = code.spend_variable(right);
            code.emit(I::Calculate(*operation, left.var, Operand::Var(right)));
            left
        }
        Form::Binary(operation, _) if operation.is_logical() => {
            let constant = |value| Expression::new(Form::Constant(value), expression.at);
            choose(code, expression, &constant(1), &constant(0))
        }
        Form::Binary(operation, parts) => {
            let (operation, left, right) = sides(code, *operation, parts);
            code.at = expression.at;
            let left = code.hold(left);
            let right = code.spend(right);
            code.emit(I::Calculate(operation, left.var, right));
            left
        }
        Form::Choice(parts) => choose(code, &parts[0], &parts[1], &parts[2]),
        // Done above, or refused by the parser.
        Form::Complement(_) | Form::Not(_) | Form::Call(_) => code.claim(),
    })
}

fn choose(code: &mut Code, test: &Expression, yes: &Expression, no: &Expression) -> Auxiliary {
    let (otherwise, end) = (code.label(), code.label());
    branch(code, test, false, otherwise);
    let result = in_auxiliary(code, yes);
    code.jump(end);
    code.place(otherwise);
    // The other arm starts with the variable free, and ends with its value in it.
    code.is_busy[result.slot] = false;
    let other = value(code, no);
    let is_in_place = matches!(&other, Value::Held(held) if held.slot == result.slot);
    let other = code.spend(other);
    code.is_busy[result.slot] = true;
    if !is_in_place {
        code.emit(I::Set(result.var, other));
    }
    code.place(end);
    result
}

fn assign(
    code: &mut Code,
    place: Lvalue,
    operation: Option<Operation>,
    source: &Expression,
    whole: &Expression,
) -> Value {
    // `a = a + b` is `a += b`.
    if let (None, Form::Binary(operation, parts)) = (operation, &source.form)
        && !operation.is_logical()
    {
        let [left, right] = &**parts;
        if left.place() == Some(place) {
            return assign(code, place, Some(*operation), right, whole);
        } else if right.place() == Some(place) && operation.mirrored().is_some() {
            return assign(code, place, operation.mirrored(), left, whole);
        }
    }
    if let (Lvalue::Direct(to), None) = (place, operation)
        && let Some((instruction, from)) = single(code, source)
    {
        code.at = whole.at;
        code.emit(instruction(to, from));
        return code.read(place);
    }
    let source = value(code, source);
    code.at = whole.at;
    match (place, operation) {
        (Lvalue::Direct(to), None) => {
            code.emit(I::Set(to, source.operand()));
            // Another task may change a variable between two readings.
            if let Value::Plain(Operand::Var(_)) = source { code.read(place) } else { source }
        }
        (Lvalue::Direct(to), Some(operation)) => {
            let with = code.spend(source);
            code.emit(I::Calculate(operation, to, with));
            code.read(place)
        }
        (Lvalue::Indirect(pointer), None) => {
            let (from, source) = code.in_variable(source);
            code.emit(I::Store(pointer, from));
            source
        }
        (Lvalue::Indirect(pointer), Some(operation)) => {
            let result = code.fresh(|to| I::Load(to, pointer));
            let with = code.spend(source);
            code.emit(I::Calculate(operation, result.var, with));
            code.emit(I::Store(pointer, result.var));
            Value::Held(result)
        }
    }
}

pub(super) fn effect(code: &mut Code, expression: &Expression) {
    code.at = expression.at;
    match &expression.form {
        Form::Call(call) => statements::call(code, call),
        Form::Afterwards(_, change) => effect(code, change),
        Form::Comma(parts) => parts.iter().for_each(|part| effect(code, part)),
        Form::Choice(parts) => {
            let (otherwise, end) = (code.label(), code.label());
            branch(code, &parts[0], false, otherwise);
            effect(code, &parts[1]);
            code.jump(end);
            code.place(otherwise);
            effect(code, &parts[2]);
            code.place(end);
        }
        _ => {
            let value = value(code, expression);
            code.spend(value);
        }
    }
}

/// Jumps if the truth of an expression is `when`.
pub(super) fn branch(code: &mut Code, expression: &Expression, when: bool, to: Label) {
    code.at = expression.at;
    let (comparison, left, right) = match &expression.form {
        &Form::Constant(constant) if (constant != 0) == when => return code.jump(to),
        Form::Constant(_) => return,
        Form::Not(inner) => return branch(code, inner, !when, to),
        Form::Binary(operation, parts) if operation.is_logical() => {
            // The truth of the left side that settles the whole.
            let settles = *operation == Operation::EitherTrue;
            let past = code.label();
            branch(code, &parts[0], settles, if settles == when { to } else { past });
            branch(code, &parts[1], when, to);
            return code.place(past);
        }
        Form::Binary(operation, parts) if operation.negated().is_some() => {
            sides(code, *operation, parts)
        }
        _ => (Operation::NotEqual, value(code, expression), Value::Plain(Operand::Constant(0))),
    };
    let comparison = if when { comparison } else { comparison.negated().unwrap_or(comparison) };
    let (left, right) = (code.spend_variable(left), code.spend(right));
    code.emit(I::Jump(Condition::Compare(left, comparison, right), to.0));
}
