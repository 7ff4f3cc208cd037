//! Generates code for an expression: for its value, for its effect, or as the condition of a jump.

use super::{Generator, Label, statements};
use crate::compiler::ast::{Expression, ExpressionKind, Lvalue};
use crate::instruction::{Condition, Instruction as I, Operand, Operation, Var};

/// The right operand of `&&` or `||` is evaluated without a jump if it is pure and at most this
/// deep.
const EAGER_DEPTH: usize = 2;

/// Makes an instruction from its target and its source.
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
    Auxiliary(Auxiliary),
}

impl Value {
    fn operand(&self) -> Operand {
        match self {
            Self::Plain(operand) => *operand,
            Self::Auxiliary(auxiliary) => Operand::Var(auxiliary.var),
        }
    }
}

impl Generator {
    fn allocate(&mut self) -> Auxiliary {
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

    /// Releases a value and returns its operand, which stays valid for one more instruction.
    fn consume(&mut self, value: Value) -> Operand {
        let operand = value.operand();
        if let Value::Auxiliary(auxiliary) = value {
            self.release(auxiliary);
        }
        operand
    }

    fn make_auxiliary(&mut self, value: Value) -> Auxiliary {
        match value {
            Value::Auxiliary(auxiliary) => auxiliary,
            Value::Plain(operand) => self.fresh(|to| I::Set(to, operand)),
        }
    }

    fn fresh(&mut self, instruction: impl FnOnce(Var) -> I) -> Auxiliary {
        let auxiliary = self.allocate();
        self.emit(instruction(auxiliary.var));
        auxiliary
    }

    /// Moves a constant into an auxiliary variable, for the instructions that take only variables.
    fn in_variable(&mut self, value: Value) -> (Var, Value) {
        if let Operand::Var(var) = value.operand() {
            return (var, value);
        }
        let auxiliary = self.make_auxiliary(value);
        (auxiliary.var, Value::Auxiliary(auxiliary))
    }

    fn consume_variable(&mut self, value: Value) -> Var {
        let (var, value) = self.in_variable(value);
        self.consume(value);
        var
    }

    fn read(&mut self, lvalue: Lvalue) -> Value {
        match lvalue {
            Lvalue::Direct(var) => Value::Plain(Operand::Var(var)),
            Lvalue::Indirect(pointer) => Value::Auxiliary(self.fresh(|to| I::Load(to, pointer))),
        }
    }
}

pub(super) fn in_auxiliary(code: &mut Generator, expression: &Expression) -> Auxiliary {
    let value = value(code, expression);
    code.make_auxiliary(value)
}

/// Evaluates both operands, first the one that needs more auxiliary variables. They are swapped
/// where that saves a copy.
fn operands(
    code: &mut Generator,
    operation: Operation,
    [left, right]: &[Expression; 2],
) -> (Operation, Value, Value) {
    let (left, right) = if right.need > left.need {
        let right = value(code, right);
        (value(code, left), right)
    } else {
        (value(code, left), value(code, right))
    };
    match (operation.swapped(), &left, &right) {
        (Some(swapped), Value::Plain(_), Value::Auxiliary(_))
        | (Some(swapped), Value::Plain(Operand::Constant(_)), _) => (swapped, right, left),
        _ => (operation, left, right),
    }
}

/// Returns the single instruction that can put the expression's value into any variable, and its
/// source, if there is such an instruction.
fn single_instruction(code: &mut Generator, expression: &Expression) -> Option<(Transfer, Var)> {
    let (instruction, inner): (Transfer, _) = match &expression.kind {
        &ExpressionKind::Lvalue(Lvalue::Indirect(pointer)) => return Some((I::Load, pointer)),
        ExpressionKind::Complement(inner) => (I::Not, inner),
        ExpressionKind::Not(inner) => (I::LogicalNot, inner),
        _ => return None,
    };
    let inner = value(code, inner);
    Some((instruction, code.consume_variable(inner)))
}

fn value(code: &mut Generator, expression: &Expression) -> Value {
    code.at = expression.at;
    if let Some((instruction, from)) = single_instruction(code, expression) {
        return Value::Auxiliary(code.fresh(|to| instruction(to, from)));
    }
    Value::Auxiliary(match &expression.kind {
        &ExpressionKind::Constant(constant) => return Value::Plain(Operand::Constant(constant)),
        &ExpressionKind::Lvalue(lvalue) => return code.read(lvalue),
        ExpressionKind::Assign(lvalue, operation, source) => {
            return assign(code, *lvalue, *operation, source, expression);
        }
        ExpressionKind::Comma(parts) => {
            effect(code, &parts[0]);
            return value(code, &parts[1]);
        }
        ExpressionKind::Postfix(lvalue, change) => {
            let before = code.read(*lvalue);
            let before = code.make_auxiliary(before);
            effect(code, change);
            before
        }
        ExpressionKind::Binary(operation, parts)
            if operation.is_logical() && parts[1].is_pure && parts[1].depth <= EAGER_DEPTH =>
        {
            let (left, right) = (in_auxiliary(code, &parts[0]), value(code, &parts[1]));
            let right = code.consume_variable(right);
            code.emit(I::Calculate(*operation, left.var, Operand::Var(right)));
            left
        }
        ExpressionKind::Binary(operation, _) if operation.is_logical() => {
            let constant = |value| Expression::new(ExpressionKind::Constant(value), expression.at);
            choose(code, expression, &constant(1), &constant(0))
        }
        ExpressionKind::Binary(operation, parts) => {
            let (operation, left, right) = operands(code, *operation, parts);
            code.at = expression.at;
            let left = code.make_auxiliary(left);
            let right = code.consume(right);
            code.emit(I::Calculate(operation, left.var, right));
            left
        }
        ExpressionKind::Conditional(parts) => choose(code, &parts[0], &parts[1], &parts[2]),
        // `single_instruction` has handled the first two, and the parser refuses a call as a value.
        ExpressionKind::Complement(_) | ExpressionKind::Not(_) | ExpressionKind::Call(_) => {
            code.allocate()
        }
    })
}

fn choose(code: &mut Generator, test: &Expression, yes: &Expression, no: &Expression) -> Auxiliary {
    let (otherwise, end) = (code.label(), code.label());
    branch(code, test, false, otherwise);
    let result = in_auxiliary(code, yes);
    code.jump(end);
    code.bind(otherwise);
    // The other arm starts with the variable free, and ends with its value in it.
    code.is_busy[result.slot] = false;
    let other = value(code, no);
    let is_in_place =
        matches!(&other, Value::Auxiliary(auxiliary) if auxiliary.slot == result.slot);
    let other = code.consume(other);
    code.is_busy[result.slot] = true;
    if !is_in_place {
        code.emit(I::Set(result.var, other));
    }
    code.bind(end);
    result
}

fn assign(
    code: &mut Generator,
    lvalue: Lvalue,
    operation: Option<Operation>,
    source: &Expression,
    whole: &Expression,
) -> Value {
    // `a = a + b` compiles as `a += b`.
    if let (None, ExpressionKind::Binary(operation, parts)) = (operation, &source.kind)
        && !operation.is_logical()
    {
        let [left, right] = &**parts;
        if left.lvalue() == Some(lvalue) {
            return assign(code, lvalue, Some(*operation), right, whole);
        } else if right.lvalue() == Some(lvalue) && operation.swapped().is_some() {
            return assign(code, lvalue, operation.swapped(), left, whole);
        }
    }
    if let (Lvalue::Direct(to), None) = (lvalue, operation)
        && let Some((instruction, from)) = single_instruction(code, source)
    {
        code.at = whole.at;
        code.emit(instruction(to, from));
        return code.read(lvalue);
    }
    let source = value(code, source);
    code.at = whole.at;
    match (lvalue, operation) {
        (Lvalue::Direct(to), None) => {
            code.emit(I::Set(to, source.operand()));
            // A source variable is not read again, since another task may change it in between.
            if let Value::Plain(Operand::Var(_)) = source { code.read(lvalue) } else { source }
        }
        (Lvalue::Direct(to), Some(operation)) => {
            let with = code.consume(source);
            code.emit(I::Calculate(operation, to, with));
            code.read(lvalue)
        }
        (Lvalue::Indirect(pointer), None) => {
            let (from, source) = code.in_variable(source);
            code.emit(I::Store(pointer, from));
            source
        }
        (Lvalue::Indirect(pointer), Some(operation)) => {
            let result = code.fresh(|to| I::Load(to, pointer));
            let with = code.consume(source);
            code.emit(I::Calculate(operation, result.var, with));
            code.emit(I::Store(pointer, result.var));
            Value::Auxiliary(result)
        }
    }
}

pub(super) fn effect(code: &mut Generator, expression: &Expression) {
    code.at = expression.at;
    match &expression.kind {
        ExpressionKind::Call(call) => statements::call(code, call),
        ExpressionKind::Postfix(_, change) => effect(code, change),
        ExpressionKind::Comma(parts) => parts.iter().for_each(|part| effect(code, part)),
        ExpressionKind::Conditional(parts) => {
            let (otherwise, end) = (code.label(), code.label());
            branch(code, &parts[0], false, otherwise);
            effect(code, &parts[1]);
            code.jump(end);
            code.bind(otherwise);
            effect(code, &parts[2]);
            code.bind(end);
        }
        _ => {
            let value = value(code, expression);
            code.consume(value);
        }
    }
}

/// Jumps to `to` if the expression's truth value equals `when`.
pub(super) fn branch(code: &mut Generator, expression: &Expression, when: bool, to: Label) {
    code.at = expression.at;
    let (comparison, left, right) = match &expression.kind {
        &ExpressionKind::Constant(constant) if (constant != 0) == when => return code.jump(to),
        ExpressionKind::Constant(_) => return,
        ExpressionKind::Not(inner) => return branch(code, inner, !when, to),
        ExpressionKind::Binary(operation, parts) if operation.is_logical() => {
            // The left operand decides the result alone when it has this truth value. Short-circuit
            // evaluation as in C is assumed.
            let settles = *operation == Operation::LogicalOr;
            let past = code.label();
            branch(code, &parts[0], settles, if settles == when { to } else { past });
            branch(code, &parts[1], when, to);
            return code.bind(past);
        }
        ExpressionKind::Binary(operation, parts) if operation.negated().is_some() => {
            operands(code, *operation, parts)
        }
        _ => (Operation::NotEqual, value(code, expression), Value::Plain(Operand::Constant(0))),
    };
    let comparison = if when { comparison } else { comparison.negated().unwrap_or(comparison) };
    let (left, right) = (code.consume_variable(left), code.consume(right));
    code.emit(I::Jump(Condition::Compare(left, comparison, right), to.0));
}
