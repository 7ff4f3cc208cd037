//! Parses statements, with one function for each kind (IPOSplus manual 16).

use std::collections::BTreeSet;

use super::expressions::{self, expression, value};
use super::{Parser, declarations, foreign, pitfalls};
use crate::compiler::ast::{Expression, ExpressionKind, Loop, Statement};
use crate::sources::Location;

const NOTHING: Statement = Statement::Block(Vec::new());

/// Parses a block whose `{` has been consumed.
pub(super) fn block(parser: &mut Parser<'_>) -> Statement {
    let open = parser.previous();
    let statements = sequence(parser, &[]);
    if !parser.eat("}") {
        parser.error("BLOCK END", open, "this block is never closed; add its `}`");
    }
    Statement::Block(statements)
}

/// Parses statements up to the end of the block, or up to one of the words in `until`.
fn sequence(parser: &mut Parser<'_>, until: &[&str]) -> Vec<Statement> {
    let mut statements = Vec::new();
    while !parser.is_at_end()
        && !parser.is_at_function()
        && !until.iter().chain(&["}"]).any(|end| parser.peek().is(end))
    {
        match statement(parser) {
            Some(statement) => statements.push(statement),
            None => parser.recover(),
        }
    }
    statements
}

fn statement(parser: &mut Parser<'_>) -> Option<Statement> {
    parser.nested(|parser| {
        let token = parser.peek();
        let at = token.at;
        // A function of any name may be defined further down.
        let may_be_call = parser.ahead(1).is("(") && parser.ahead(2).is(")");
        if declarations::is_at_foreign_type(parser) {
            return declarations::foreign_variables(parser).map(|()| NOTHING);
        } else if !may_be_call
            && let Some(remedy) = parser.undeclared_word().and_then(foreign::statement)
        {
            return parser.fail("", at, format!("the language has no such keyword; {remedy}"));
        } else if declarations::starts_variables(parser) {
            parser.error("", at, "there are no local variables; declare it outside the function");
            return declarations::variables(parser).map(|()| NOTHING);
        } else if parser.is_at_end() || token.is("}") {
            return parser.fail(
                "STATEMENT NOT FOUND",
                at,
                "a statement is missing here; write `;` or `{}` for an empty one",
            );
        }
        let words = [
            "{", ";", "if", "while", "do", "for", "switch", "break", "continue", "return", "else",
            "case", "default",
        ];
        match words.into_iter().find(|word| parser.eat(word)).unwrap_or_default() {
            "{" => Some(block(parser)),
            ";" => Some(NOTHING),
            "if" => if_statement(parser),
            "while" => {
                let test = condition(parser, ["WHILE OPEN BRACKET", "WHILE CLOSE BRACKET"])?;
                pitfalls::empty_body(parser, "while");
                Some(Statement::Loop(Box::new(Loop {
                    test,
                    tests_first: true,
                    body: body(parser)?,
                    step: None,
                })))
            }
            "do" => do_loop(parser),
            "for" => for_loop(parser),
            "switch" => switch(parser),
            "break" => {
                if parser.loops + parser.switches == 0 {
                    parser.error("", at, "`break` outside a loop or switch");
                }
                ended(parser, Statement::Break(at), "BREAK SEMICOLON")
            }
            "continue" => {
                if parser.loops == 0 {
                    parser.error("", at, "`continue` outside a loop");
                }
                ended(parser, Statement::Continue(at), "CONTINUE SEMICOLON")
            }
            "return" if !parser.eat(";") => parser.fail(
                "RETURN SEMICOLON",
                at,
                "a semicolon is missing after `return`; a function returns no value",
            ),
            "return" => Some(Statement::Return(at)),
            "else" => parser.fail("", at, "`else` without `if`"),
            "case" | "default" => parser.fail(
                "CASE DEFAULT",
                at,
                "this label stands outside the braces of a switch, or inside further ones",
            ),
            _ => {
                let expression = for_effect(parser)?;
                ended(parser, Statement::Expression(expression), "STATEMENT SEMICOLON")
            }
        }
    })
}

/// Parses an expression whose value is not used.
fn for_effect(parser: &mut Parser<'_>) -> Option<Expression> {
    let before = parser.previous_token();
    let expression = expression(parser)?;
    if parser.peek().is(";") || parser.peek().is(")") {
        pitfalls::unused_value(parser, &expression, before);
    }
    Some(expression)
}

fn ended(parser: &mut Parser<'_>, statement: Statement, code: &'static str) -> Option<Statement> {
    let is_stray = [")", "]", "[", ":", "."].iter().any(|punct| parser.peek().is(punct));
    (parser.expect(";", code) || !is_stray).then_some(statement)
}

/// Parses an expression in brackets. `open` and `close` are the error codes for a missing bracket.
fn test(parser: &mut Parser<'_>, [open, close]: [&'static str; 2]) -> Option<Expression> {
    let is_open = parser.expect("(", open);
    let test = value(parser, expression)?;
    if !parser.eat(")") && is_open {
        parser.expect(")", close);
    }
    Some(test)
}

/// Parses a condition in brackets.
fn condition(parser: &mut Parser<'_>, codes: [&'static str; 2]) -> Option<Expression> {
    let test = test(parser, codes)?;
    pitfalls::condition(parser, &test);
    Some(test)
}

fn body(parser: &mut Parser<'_>) -> Option<Statement> {
    parser.loops += 1;
    let body = statement(parser);
    parser.loops -= 1;
    body
}

fn if_statement(parser: &mut Parser<'_>) -> Option<Statement> {
    let mut arms = Vec::new();
    loop {
        let test = condition(parser, ["IF OPEN BRACKET", "IF CLOSE BRACKET"])?;
        pitfalls::empty_body(parser, "if");
        arms.push((test, statement(parser)?));
        if !parser.eat("else") {
            return Some(Statement::If(arms, None));
        } else if !parser.eat("if") {
            return Some(Statement::If(arms, Some(Box::new(statement(parser)?))));
        }
    }
}

fn do_loop(parser: &mut Parser<'_>) -> Option<Statement> {
    let body = body(parser)?;
    parser.expect("while", "DO WHILE").then_some(())?;
    let test = condition(parser, ["DO OPEN BRACKET", "DO CLOSE BRACKET"])?;
    let statement = Statement::Loop(Box::new(Loop { test, tests_first: false, body, step: None }));
    ended(parser, statement, "DO SEMICOLON")
}

fn for_loop(parser: &mut Parser<'_>) -> Option<Statement> {
    let at = parser.previous();
    let is_open = parser.expect("(", "FOR OPEN BRACKET");
    let clause = |parser: &mut Parser<'_>, rule: fn(&mut Parser<'_>) -> Option<Expression>| {
        let is_empty = [";", ")", "{"].iter().any(|end| parser.peek().is(end));
        if is_empty { Some(None) } else { rule(parser).map(Some) }
    };
    if declarations::is_at_foreign_type(parser) || parser.peek().is("long") {
        let text = "there are no local variables; declare it with `long`, outside the function";
        parser.error("", parser.peek().at, text);
        parser.next();
        declarations::declare_for_recovery(parser);
    }
    let start = clause(parser, for_effect)?;
    parser.expect(";", "FOR SEMICOLON");
    let test = clause(parser, |parser| value(parser, expression))?;
    parser.expect(";", "FOR SEMICOLON");
    if let Some(test) = &test {
        pitfalls::condition(parser, test);
    }
    let step = clause(parser, for_effect)?;
    if !parser.eat(")") && is_open {
        parser.expect(")", "FOR CLOSE BRACKET");
    }
    pitfalls::empty_body(parser, "for");
    let test = test.unwrap_or(Expression::new(ExpressionKind::Constant(1), at));
    let repeat =
        Statement::Loop(Box::new(Loop { test, tests_first: true, body: body(parser)?, step }));
    Some(Statement::Block(start.map(Statement::Expression).into_iter().chain([repeat]).collect()))
}

fn switch(parser: &mut Parser<'_>) -> Option<Statement> {
    let subject = test(parser, ["SWITCH OPEN BRACKET", "SWITCH CLOSE BRACKET"])?;
    parser.expect("{", "SWITCH OPEN BRACKET");
    let open = parser.previous();
    let (mut arms, mut seen, mut default) = (Vec::new(), BTreeSet::new(), None::<Location>);
    parser.switches += 1;
    while !parser.is_at_end() && !parser.is_at_function() && !parser.peek().is("}") {
        let at = parser.peek().at;
        // `default` has to be the last label (IPOSplus manual 16.5.1).
        if let Some(default) = default {
            parser.error(
                "CASE DEFAULT",
                default,
                "`default` must be the last label; move it to the end",
            );
        }
        let label = if parser.eat("default") {
            default = Some(at);
            parser.expect(":", "CASE DEFAULT");
            None
        } else if parser.eat("case") {
            let label = case(parser);
            if label.is_some_and(|label| !seen.insert(label)) {
                parser.error("", at, "this case is in the switch twice");
            }
            label
        } else {
            parser.fail("", at, "no case leads to this statement; put a `case` before it")
        };
        arms.push((label, sequence(parser, &["case", "default"])));
    }
    parser.switches -= 1;
    if !parser.eat("}") {
        parser.error("SWITCH CLOSE BRACKET", open, "this switch is never closed; add its `}`");
    }
    Some(Statement::Switch(subject, arms))
}

fn case(parser: &mut Parser<'_>) -> Option<i32> {
    let error_count = parser.error_count();
    let label = expressions::conditional(parser).filter(|_| parser.error_count() == error_count);
    parser.expect(":", "CASE COLON");
    let label = label?;
    label
        .constant()
        .or_else(|| parser.fail("CASE ILLEGAL TYPE", label.at, "a case needs a constant"))
}
