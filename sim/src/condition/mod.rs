//! Conditions on signals: `axis1.speed >= 750 and not axis1.fault`.

mod parse;

use std::fmt;

use vdrive_core::signal::Value;

use crate::directory::Selection;

/// A condition on the signals of the rig that [parsed it](crate::Rig::condition).
#[derive(Debug, Clone)]
pub struct Condition {
    text: String,
    expression: Expression,
    pub(crate) names: Vec<String>,
    pub(crate) signals: Selection,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Operator {
    Or,
    And,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Mask,
    Plus,
    Minus,
    Times,
}

#[derive(Debug, Clone)]
enum Expression {
    Constant(Value),
    /// A signal, by its index among the condition's signals.
    Signal(usize),
    Time,
    Not(Box<Expression>),
    Magnitude(Box<Expression>),
    Binary(Operator, Box<[Expression; 2]>),
}

impl Expression {
    fn value(&self, values: &[Value], time_ms: u64) -> Value {
        // A choice's name is not a number. As NaN, it fails every comparison of size.
        let number =
            |expression: &Self| expression.value(values, time_ms).as_f64().unwrap_or(f64::NAN);
        let (operator, [left, right]) = match self {
            Self::Constant(value) => return value.clone(),
            Self::Signal(at) => return values.get(*at).cloned().unwrap_or(Value::Integer(0)),
            Self::Time => return Value::Number(time_ms as f64),
            Self::Not(expression) => return (number(expression) == 0.0).into(),
            Self::Magnitude(expression) => return number(expression).abs().into(),
            Self::Binary(operator, binary) => (operator, &**binary),
        };
        let [left, right] = [left, right].map(|expression| expression.value(values, time_ms));
        let [a, b] = [&left, &right].map(|value| value.as_f64().unwrap_or(f64::NAN));
        match operator {
            Operator::Or => (a != 0.0 || b != 0.0).into(),
            Operator::And => (a != 0.0 && b != 0.0).into(),
            Operator::Equal => (a == b || left == right).into(),
            Operator::Unequal => (a != b && left != right).into(),
            Operator::Less => (a < b).into(),
            Operator::AtMost => (a <= b).into(),
            Operator::Greater => (a > b).into(),
            Operator::AtLeast => (a >= b).into(),
            Operator::Mask => Value::Integer(a as i64 & b as i64),
            Operator::Plus => (a + b).into(),
            Operator::Minus => (a - b).into(),
            Operator::Times => (a * b).into(),
        }
    }
}

impl Condition {
    /// Evaluates the condition for these values of its signals.
    pub(crate) fn is_met_by(&self, values: &[Value], time_ms: u64) -> bool {
        self.expression.value(values, time_ms).as_f64() != Some(0.0)
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
