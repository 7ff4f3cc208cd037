//! Warnings for code that builds, but does not do what a C or PLC programmer expects.

use super::Parser;
use crate::compiler::ast::{Expression, ExpressionKind};
use crate::compiler::lexer::{Token, TokenKind};
use crate::instruction::Operation::{self, *};
use crate::sources::Location;

/// Whether nothing stands between two tokens.
pub(super) fn touches(first: Location, second: Location) -> bool {
    (first.file, first.expansion, first.end) == (second.file, second.expansion, second.start)
}

/// The value of a constant that is written in the statement itself. One from a macro is left alone,
/// since it may be a setting.
fn literal(expression: &Expression) -> Option<i32> {
    expression.constant().filter(|_| expression.at.expansion == 0)
}

fn is_bare_comparison(expression: &Expression) -> bool {
    matches!(expression.bare_operator, Some("==" | "!=" | "<" | "<=" | ">" | ">="))
}

/// Checks an expression that is used as a condition.
pub(super) fn condition(parser: &mut Parser<'_>, test: &Expression) {
    if test.bare_operator == Some("=") {
        let remedy = "write `==` to compare, or put the assignment in brackets of its own";
        parser.warn(test.at, format!("this `=` assigns, and compares nothing; {remedy}"));
    } else if let ExpressionKind::Complement(inner) = &test.kind
        && inner.possible_bits != !0
    {
        parser
            .warn(test.at, "`~` inverts every bit, so this is always true; write `!` for \"not\"");
    }
}

/// Checks an expression whose value is not used. `before` is the token before it.
pub(super) fn unused_value(parser: &mut Parser<'_>, expression: &Expression, before: &Token) {
    if expression.has_effect {
        return;
    }
    let text = if expression.bare_operator == Some("==") {
        "this `==` compares, and assigns nothing; write `=`"
    } else if before.is(";") && before.at.expansion != 0 {
        "this has no effect, since the macro before it ends in a semicolon; remove that from its #define"
    } else {
        "this has no effect; assign its result to a variable"
    };
    parser.warn(expression.at, text);
}

/// Checks for a decimal comma as in `1,5`. The next token is the comma.
pub(super) fn decimal_comma(parser: &mut Parser<'_>) {
    let (before, comma, after) = (parser.previous_token(), parser.peek(), parser.ahead(1));
    let is_number = |token: &Token| matches!(token.kind, TokenKind::Number(_));
    if is_number(before)
        && is_number(after)
        && touches(before.at, comma.at)
        && touches(comma.at, after.at)
    {
        let text = "this comma parts two expressions; IPOS has whole numbers only, so scale the value, as in `* 15 / 10`";
        parser.warn(comma.at, text);
    }
}

/// Checks for `H1 =+ 2`, which means `H1 = +2`. The next token is the `=`.
pub(super) fn reversed_assignment(parser: &mut Parser<'_>) {
    let (equals, next, operand) = (parser.peek(), parser.ahead(1), parser.ahead(2));
    if let TokenKind::Punctuator(punct @ ("+" | "-" | "!")) = next.kind
        && equals.is("=")
        && touches(equals.at, next.at)
        && !touches(parser.previous(), equals.at)
        && operand.at.expansion == next.at.expansion
        && !touches(next.at, operand.at)
    {
        let text = format!(
            "`={punct}` is `=` and then `{punct}`; write `{punct}=`, or put the blank before `{punct}`"
        );
        parser.warn(Location { end: next.at.end, ..equals.at }, text);
    }
}

/// Checks for a `;` that is the whole body of an `if` or a loop (IPOSplus manual 16.1.1). The head
/// has just been parsed.
pub(super) fn empty_body(parser: &mut Parser<'_>, keyword: &str) {
    let (semicolon, next) = (parser.peek(), parser.ahead(1));
    if !semicolon.is(";") || semicolon.at.expansion != 0 {
        return;
    }
    // A gap before the `;` may be a macro that expands to nothing, which is no mistake.
    let is_bare = touches(parser.previous(), semicolon.at) && !next.is("else");
    let effect = match keyword {
        "if" if next.is("{") => "the block always runs",
        "if" if is_bare => "what follows always runs",
        "while" | "for" if next.is("{") => "the block is no part of the loop",
        _ => return,
    };
    let text = format!("this semicolon ends the `{keyword}`, so {effect}; remove it");
    parser.warn(semicolon.at, text);
}

/// Checks a binary operator with its operands.
pub(super) fn binary(
    parser: &mut Parser<'_>,
    operation: Operation,
    [left, right]: &[Expression; 2],
    at: Location,
) {
    let punct = operation.symbol();
    let warning = match operation {
        Divide | Remainder if right.constant() == Some(0) => {
            Some("division by zero; a real drive gives any result, and no fault".to_owned())
        }
        Divide | Multiply => constant_arithmetic(operation, left, right),
        Xor if matches!(literal(left), Some(2 | 10))
            && left.at.end - left.at.start <= 2
            && literal(right).is_some() =>
        {
            Some("`^` is the exclusive or, and no power; write the number, or `1 << n`".to_owned())
        }
        And | Or | Xor => bitwise(operation, left, right),
        Equal | NotEqual => masked_comparison(operation, left, right),
        Less | LessOrEqual | Greater | GreaterOrEqual if is_bare_comparison(left) => Some(format!(
            "this `{punct}` compares the 0 or 1 of the comparison before it; write two comparisons, joined by `&&`"
        )),
        LogicalAnd | LogicalOr => {
            condition(parser, left);
            condition(parser, right);
            let is_always_true = literal(right).is_some_and(|value| !matches!(value, 0 | 1));
            let remedy = if operation == LogicalAnd {
                "write `&` to mask bits"
            } else {
                "write out both comparisons, or `|` to join bits"
            };
            is_always_true.then(|| format!("the constant after `{punct}` is always true; {remedy}"))
        }
        _ => None,
    };
    if let Some(text) = warning {
        parser.warn(at, text);
    }
}

fn constant_arithmetic(
    operation: Operation,
    left: &Expression,
    right: &Expression,
) -> Option<String> {
    if operation == Multiply {
        let product = i64::from(left.constant()?) * i64::from(right.constant()?);
        // A word may be moved into the sign bit on purpose.
        let fits = i32::try_from(product).is_ok() || u32::try_from(product).is_ok();
        return (!fits).then(|| {
            format!("the product {product} needs more than 32 bits, and wraps round; scale it down")
        });
    }
    let (dividend, divisor) = (literal(left)?, literal(right)?);
    (dividend != 0 && dividend.checked_div(divisor) == Some(0)).then(|| {
        format!("{dividend} / {divisor} is 0, since IPOS has whole numbers only; multiply first, and divide last")
    })
}

fn bitwise(operation: Operation, left: &Expression, right: &Expression) -> Option<String> {
    let punct = if operation == Xor { "^" } else { operation.symbol() };
    // Two truth values may be joined by `&` or `|`.
    let steals = |comparison: &Expression, other: &Expression| {
        is_bare_comparison(comparison) && !is_bare_comparison(other) && other.possible_bits != 1
    };
    let are_disjoint = left.possible_bits != 0
        && right.possible_bits != 0
        && left.possible_bits & right.possible_bits == 0;
    if steals(right, left) {
        Some(format!(
            "the comparison is worked out before this `{punct}`; write it like (a {punct} b) == c"
        ))
    } else if operation != And || !are_disjoint {
        None
    } else if matches!(left.kind, ExpressionKind::Not(_)) && right.constant().is_some() {
        Some("`!` is worked out before this `&`, which is then always 0; write !(a & b)".to_owned())
    } else if left.constant().is_none() && right.constant().is_none() {
        Some("the two sides have no bit in common, so this is always 0; write `&&`".to_owned())
    } else {
        None
    }
}

/// Checks a comparison with a masked value: `DI02` is `(H520 & 4)`, so `DI02 == 1` never holds
/// (IPOSplus manual 14.13).
fn masked_comparison(
    operation: Operation,
    left: &Expression,
    right: &Expression,
) -> Option<String> {
    let is_masked = |side: &Expression| {
        matches!(side.kind, ExpressionKind::Binary(And, _)) && !matches!(side.possible_bits, 0 | -1)
    };
    let (masked, other) = if is_masked(left) { (left, right) } else { (right, left) };
    if !is_masked(masked) {
        return None;
    }
    let mask = masked.possible_bits;
    match other.constant() {
        Some(value) if value & !mask != 0 => {
            let outcome = if operation == Equal { "never" } else { "always" };
            Some(format!(
                "this is {outcome} true, since a value with the mask {mask:#x} cannot be {value}; compare it with 0"
            ))
        }
        None if is_masked(other) && other.possible_bits & mask == 0 => Some(
            "the two sides are different bits, so they are equal only while both are 0; put `!` before each"
                .to_owned(),
        ),
        _ => None,
    }
}
