//! Parses expressions, whose operators have the precedence of C (IPOSplus manual 15.1).

use std::sync::Arc;

use vdrive_text::suggest;

use super::{NameKind, Parser, foreign, pitfalls, standard};
use crate::compiler::ast::{Expression, ExpressionKind, Lvalue};
use crate::compiler::lexer::TokenKind;
use crate::compiler::symbols::{Member, Symbol, Type};
use crate::instruction::Operation::{self, *};
use crate::instruction::Var;
use crate::sources::Location;

/// The greatest depth of an expression's tree. It also limits the length of a chain like `a + b +
/// c`.
const MAX_DEPTH: usize = 2000;

/// The system variables that set the outputs, show the outputs and show the inputs (IPOSplus
/// manual 4.2).
const OUTPUTS: [u16; 2] = [480, 481];
const OUTPUT_LEVELS: [u16; 2] = [482, 521];
const INPUT_LEVELS: [u16; 2] = [483, 520];

/// The binary operators by precedence, from the lowest to the highest.
const LEVELS: [&[(&str, Operation)]; 10] = [
    &[("||", LogicalOr)],
    &[("&&", LogicalAnd)],
    &[("|", Or)],
    &[("^", Xor)],
    &[("&", And)],
    &[("==", Equal), ("!=", NotEqual)],
    &[("<", Less), ("<=", LessOrEqual), (">", Greater), (">=", GreaterOrEqual)],
    &[("<<", ShiftLeft), (">>", ShiftRightSigned)],
    &[("+", Add), ("-", Subtract)],
    &[("*", Multiply), ("/", Divide), ("%", Remainder)],
];

type Rule = fn(&mut Parser<'_>) -> Option<Expression>;

fn operator(punct: &str) -> Option<(usize, Operation)> {
    LEVELS.iter().enumerate().find_map(|(level, operators)| {
        Some((level, operators.iter().find(|known| known.0 == punct)?.1))
    })
}

fn node(parser: &mut Parser<'_>, node_kind: ExpressionKind, at: Location) -> Option<Expression> {
    let expression = Expression::new(node_kind, at);
    if expression.depth > MAX_DEPTH {
        return parser.give_up(
            at,
            format!("the expression is more than {MAX_DEPTH} operators deep; split it"),
        );
    }
    Some(expression)
}

fn valued(parser: &mut Parser<'_>, expression: Expression) -> Expression {
    if !expression.has_value {
        parser.error("", expression.at, "a function has no value; pass its result in a variable");
    }
    expression
}

/// Parses an expression by `rule`, and reports an error if it has no value.
pub(super) fn value(parser: &mut Parser<'_>, rule: Rule) -> Option<Expression> {
    rule(parser).map(|expression| valued(parser, expression))
}

pub(super) fn expression(parser: &mut Parser<'_>) -> Option<Expression> {
    let mut left = assignment(parser)?;
    while parser.peek().is(",") {
        pitfalls::decimal_comma(parser);
        let (at, right) = (parser.next().at, assignment(parser)?);
        left = node(parser, ExpressionKind::Comma(Box::new([left, right])), at)?;
    }
    Some(left)
}

pub(super) fn assignment(parser: &mut Parser<'_>) -> Option<Expression> {
    let left = conditional(parser)?;
    let operation = match parser.peek().kind {
        TokenKind::Punctuator("=") => None,
        TokenKind::Punctuator(punct)
            if let Some((_, operation)) = punct.strip_suffix('=').and_then(operator) =>
        {
            Some(operation)
        }
        _ => return Some(left),
    };
    pitfalls::reversed_assignment(parser);
    let at = parser.next().at;
    let right = parser.nested(|parser| value(parser, assignment))?;
    let whole = assign(parser, &left, operation, right, at)?;
    Some(Expression { bare_operator: operation.is_none().then_some("="), ..whole })
}

/// Returns the error for an assignment to something that is not a variable.
fn unassignable(target: &Expression) -> &'static str {
    if reads_output(target) {
        "a macro like DO02 only reads its output; set it like _BitSet(StdOutpIPOS, 2), or compare it with `==`"
    } else if is_terminal_macro(target, INPUT_LEVELS) {
        "an input cannot be changed; test it like `if (DI02)` or `if (!DI02)`"
    } else if target.bare_operator.is_some() {
        "only a variable can be changed; write `==` to compare"
    } else {
        "only a variable can be changed"
    }
}

fn assign(
    parser: &mut Parser<'_>,
    target: &Expression,
    operation: Option<Operation>,
    value: Expression,
    at: Location,
) -> Option<Expression> {
    let lvalue = target.lvalue().or_else(|| parser.fail("", target.at, unassignable(target)))?;
    if operation == Some(Or)
        && matches!(lvalue, Lvalue::Direct(var) if OUTPUTS.contains(&var.number()))
        && reads_output(&value)
    {
        let text = "a macro like DO02 is the output's present level, so this sets nothing new; use _BitSet";
        parser.diagnostics.warn(at, text);
    }
    node(parser, ExpressionKind::Assign(lvalue, operation, Box::new(value)), at)
}

/// Whether the expression is made of the output macros of `io.h` or `iob.h`.
fn reads_output(value: &Expression) -> bool {
    match &value.kind {
        ExpressionKind::Binary(Or, parts) => parts.iter().any(reads_output),
        _ => is_terminal_macro(value, OUTPUT_LEVELS),
    }
}

/// Whether the expression is a macro that masks one of the variables in `levels`.
fn is_terminal_macro(value: &Expression, levels: [u16; 2]) -> bool {
    let ExpressionKind::Binary(And, parts) = &value.kind else { return false };
    value.at.expansion != 0
        && matches!(parts[0].lvalue(), Some(Lvalue::Direct(var)) if levels.contains(&var.number()))
}

/// Whether the expression is a macro like `DI02` or `DO02`, or several that are joined by `|`.
pub(super) fn reads_terminals(value: &Expression) -> bool {
    match &value.kind {
        ExpressionKind::Binary(Or, parts) => parts.iter().any(reads_terminals),
        _ => is_terminal_macro(value, INPUT_LEVELS) || is_terminal_macro(value, OUTPUT_LEVELS),
    }
}

pub(super) fn conditional(parser: &mut Parser<'_>) -> Option<Expression> {
    let test = binary(parser, 0)?;
    if !parser.eat("?") {
        return Some(test);
    }
    let (at, test) = (parser.previous(), valued(parser, test));
    pitfalls::condition(parser, &test);
    let yes = parser.nested(expression)?;
    parser.expect(":", "CONDITIONAL COLON").then_some(())?;
    let no = parser.nested(conditional)?;
    node(parser, ExpressionKind::Conditional(Box::new([test, yes, no])), at)
}

/// The next token, if it is a punctuator. A word like AND counts as the operator that it stands
/// for.
fn next_punctuator(parser: &Parser<'_>) -> Option<&'static str> {
    match parser.peek().kind {
        TokenKind::Punctuator(punct) => Some(punct),
        _ => parser.undeclared_word().and_then(foreign::operator),
    }
}

fn binary(parser: &mut Parser<'_>, loosest: usize) -> Option<Expression> {
    let mut left = unary(parser)?;
    while let Some(punct) = next_punctuator(parser)
        && let Some((level, operation)) = operator(punct).filter(|&(level, _)| level >= loosest)
    {
        let token = parser.next();
        if let Some(word) = token.name() {
            parser.error("", token.at, format!("the language has no `{word}`; write `{punct}`"));
        } else if punct == "*"
            && parser.peek().is("*")
            && matches!(parser.ahead(1).kind, TokenKind::Number(_))
        {
            return parser.fail(
                "",
                token.at,
                "the language has no powers; multiply, or write `1 << n`",
            );
        }
        let right = binary(parser, level + 1)?;
        let parts = [left, right].map(|part| valued(parser, part));
        pitfalls::binary(parser, operation, &parts, token.at);
        left = node(parser, ExpressionKind::Binary(operation, Box::new(parts)), token.at)?;
        left.bare_operator = Some(punct);
    }
    Some(left)
}

fn step(
    parser: &mut Parser<'_>,
    punct: &str,
    target: &Expression,
    at: Location,
) -> Option<Expression> {
    let operation = if punct == "++" { Add } else { Subtract };
    assign(parser, target, Some(operation), Expression::new(ExpressionKind::Constant(1), at), at)
}

fn unary(parser: &mut Parser<'_>) -> Option<Expression> {
    let is_call = parser.ahead(1).is("(") && parser.ahead(2).is(")");
    if !is_call && parser.undeclared_word().is_some_and(|word| word.eq_ignore_ascii_case("not")) {
        let at = parser.next().at;
        parser.error("", at, "the language has no such operator; write `!`");
        return parser.nested(unary);
    }
    let TokenKind::Punctuator(punct @ ("+" | "-" | "~" | "!" | "++" | "--" | "*")) =
        parser.peek().kind
    else {
        return postfix(parser);
    };
    let at = parser.next().at;
    let operand =
        parser.nested(|parser| value(parser, if punct == "*" { primary } else { unary }))?;
    let node_kind = match (punct, operand.lvalue()) {
        ("+", _) => return Some(operand),
        ("++" | "--", _) => return step(parser, punct, &operand, at),
        ("-", _) => ExpressionKind::Binary(
            Multiply,
            Box::new([operand, Expression::new(ExpressionKind::Constant(-1), at)]),
        ),
        ("~", _) => ExpressionKind::Complement(Box::new(operand)),
        ("!", _) => ExpressionKind::Not(Box::new(operand)),
        // In `*H1++`, C would step the pointer. The manual treats `*H1` as a name (IPOSplus
        // manual 14.18), which would step the value.
        (_, Some(Lvalue::Direct(_))) if parser.peek().is("++") || parser.peek().is("--") => {
            return parser.fail(
                "",
                parser.peek().at,
                "this could step the pointer or the value; write (*H1)++ or two statements",
            );
        }
        (_, Some(Lvalue::Direct(pointer))) => ExpressionKind::Lvalue(Lvalue::Indirect(pointer)),
        _ => return parser.fail("", at, "`*` takes a variable; put the number into one first"),
    };
    node(parser, node_kind, at)
}

fn postfix(parser: &mut Parser<'_>) -> Option<Expression> {
    let operand = primary(parser)?;
    if parser.peek().is("[") {
        let text = "the language has no arrays; use a structure, or numof() and `*`";
        return parser.fail("", parser.peek().at, text);
    }
    let TokenKind::Punctuator(punct @ ("++" | "--")) = parser.peek().kind else {
        return Some(operand);
    };
    let at = parser.next().at;
    let change = step(parser, punct, &operand, at)?;
    node(parser, ExpressionKind::Postfix(operand.lvalue()?, Box::new(change)), at)
}

fn primary(parser: &mut Parser<'_>) -> Option<Expression> {
    let token = parser.peek();
    let node_kind = if let TokenKind::Number(number) = token.kind {
        parser.next();
        ExpressionKind::Constant(number)
    } else if parser.eat("(") {
        let is_type =
            parser.peek().is("long") || parser.undeclared_word().is_some_and(foreign::is_type);
        if is_type && parser.ahead(1).is(")") {
            let text = "the language has no casts; remove it, since every value is a `long`";
            return parser.fail("", parser.peek().at, text);
        }
        let inner = Expression { bare_operator: None, ..parser.nested(expression)? };
        return parser.expect(")", "FACTOR CLOSE BRACKET").then_some(inner);
    } else if parser.eat("numof") {
        ExpressionKind::Constant(numof(parser)?.number().into())
    } else if let Some((name, at)) = parser.identifier() {
        if parser.eat("(") {
            ExpressionKind::Call(parser.nested(|parser| standard::call(parser, name, at))?)
        } else {
            let (var, kind) = variable(parser, name, at)?;
            if let Some(Member { name: member, .. }) = kind.members.first() {
                parser.error(
                    "",
                    at,
                    format!("this is a structure; name a member, such as `.{member}`"),
                );
            }
            ExpressionKind::Lvalue(Lvalue::Direct(var))
        }
    } else if token.is("&") {
        return parser.fail(
            "",
            token.at,
            "the language has no `&` for an address; write numof(name), or just the name in a call",
        );
    } else if token.is("=") && token.at.expansion != 0 {
        return parser.fail(
            "",
            token.at,
            "this `=` is part of the macro's text; write it like #define NAME 5",
        );
    } else {
        return parser.fail("", token.at, "expected a variable, a constant or `(`");
    };
    node(parser, node_kind, token.at)
}

fn numof(parser: &mut Parser<'_>) -> Option<Var> {
    let at = parser.previous();
    let named = parser.eat("(").then(|| parser.identifier()).flatten();
    if let Some((name, at)) = named {
        let (var, _) = variable(parser, name, at)?;
        if parser.eat(")") {
            return Some(var);
        }
    }
    parser.fail(
        "PREPROCESSOR NO VARIABLE",
        at,
        "numof takes the name of one variable; write it like numof(H10)",
    )
}

/// Skips the members after an unknown name, and returns a placeholder variable.
fn skip_members(parser: &mut Parser<'_>) -> (Var, Arc<Type>) {
    while parser.eat(".") {
        parser.identifier();
    }
    (Var::FIRST, Type::long())
}

/// Resolves a name, with any members after it, to its variable and type.
pub(super) fn variable(
    parser: &mut Parser<'_>,
    name: &str,
    at: Location,
) -> Option<(Var, Arc<Type>)> {
    let (mut var, mut kind) = match (Var::named(name), parser.symbols.by_name.get(name).cloned()) {
        (Some(Ok(var)), _) => {
            parser.symbols.mentions.entry(var).or_insert(at);
            (var, Type::long())
        }
        (Some(Err(text)), _) => return parser.fail("IDENTIFIER NOT FOUND", at, text),
        (_, Some(Symbol::Variable(var, kind))) => (var, kind),
        (_, Some(Symbol::Function)) => {
            return parser.fail("", at, format!("`{name}` is a function; call it with `()`"));
        }
        (_, Some(Symbol::Type(_))) => {
            return parser.fail("", at, format!("`{name}` is a type; declare a variable of it"));
        }
        (None, None) => {
            parser.unknown(NameKind::Identifier, name, at);
            return Some(skip_members(parser));
        }
    };
    while parser.eat(".") {
        if let TokenKind::Number(bit @ 0..32) = parser.peek().kind {
            let remedy = format!(
                "test it with `{name} & {:#x}`, and change it with _BitSet or _BitClear",
                1_u32 << bit
            );
            return parser.fail(
                "",
                parser.peek().at,
                format!("the Compiler has no `.` for a bit; {remedy}"),
            );
        }
        let (member, at) = parser
            .identifier()
            .or_else(|| parser.fail("", parser.previous(), "the name of a member is missing"))?;
        let matches = |known: &str| {
            known == &**member || kind.is_standard && known.eq_ignore_ascii_case(member)
        };
        let Some(Member { name: spelling, offset, kind: inner }) =
            kind.members.iter().find(|known| matches(&known.name))
        else {
            if kind.members.is_empty() && parser.suppress_unknown(at) {
                return Some(skip_members(parser));
            }
            let names: Vec<_> = kind.members.iter().map(|known| &*known.name).collect();
            let remedy = match suggest(member, &names) {
                Some(near) => format!("did you mean `{near}`?"),
                None if names.is_empty() => "this is no structure".to_owned(),
                None => format!("choose from {}", names.join(", ")),
            };
            parser.error(
                "IDENTIFIER NOT FOUND",
                at,
                format!("unknown member `{member}`; {remedy}"),
            );
            return Some(skip_members(parser));
        };
        if spelling != member {
            parser.diagnostics.note(
                at,
                format!("this is taken as `{spelling}`, though SEW's Compiler minds the case"),
            );
        }
        var = var.offset(*offset).unwrap_or(var);
        kind = inner.clone();
    }
    Some((var, kind))
}
