//! Parses what stands outside functions: variables (IPOSplus manual 14.17), structures (14.9) and
//! function heads (17.1).

use std::sync::Arc;

use super::{NameKind, Parser, foreign, standard, statements};
use crate::compiler::ast::Function;
use crate::compiler::symbols::{Member, Region, Symbol, Type};
use crate::instruction::Var;
use crate::sources::Location;

pub(super) fn module(parser: &mut Parser<'_>) -> Vec<Function> {
    let mut functions = Vec::new();
    while !parser.is_at_end() {
        let start = parser.position;
        if declaration(parser, &mut functions).is_none() {
            parser.recover();
            if parser.position == start {
                parser.next();
            }
        }
    }
    functions
}

fn declaration(parser: &mut Parser<'_>, functions: &mut Vec<Function>) -> Option<()> {
    let token = parser.peek();
    if parser.eat(";") {
        Some(())
    } else if parser.eat("typedef") {
        structure(parser)
    } else if starts_variables(parser) {
        variables(parser)
    } else if is_at_foreign_type(parser) {
        foreign_variables(parser)
    } else if token.is("struct") {
        parser.fail("", token.at, "a structure needs `typedef`; write typedef struct { ... } NAME;")
    } else if let Some(remedy) = parser.undeclared_word().and_then(foreign::statement)
        && !parser.ahead(1).is("(")
    {
        parser.fail("", token.at, format!("the language has no such keyword; {remedy}"))
    } else if let Some((name, at)) = parser.identifier() {
        function(parser, name, at, functions)
    } else {
        parser.fail(
            "",
            token.at,
            "expected a declaration or a function; statements belong inside main() { ... }",
        )
    }
}

pub(super) fn is_at_foreign_type(parser: &Parser<'_>) -> bool {
    let is_type = |word: &str| word == "void" || foreign::is_type(word);
    parser.ahead(1).name().is_some() && parser.undeclared_word().is_some_and(is_type)
}

/// Reports a type of another language, and reads on as if it were `long`.
pub(super) fn foreign_variables(parser: &mut Parser<'_>) -> Option<()> {
    let text = "the language has no such type; variables are `long`, and a function has no type";
    parser.error("", parser.peek().at, text);
    while is_at_foreign_type(parser) || parser.peek().is("long") {
        parser.next();
    }
    if parser.ahead(1).is("(") { Some(()) } else { declare(parser, Region::Global, &Type::long()) }
}

/// Declares the next name as a variable after an error, so that its uses give no further errors.
pub(super) fn declare_for_recovery(parser: &mut Parser<'_>) {
    if let Some(name) = parser.undeclared_word() {
        parser.symbols.by_name.insert(name.into(), Symbol::Variable(Var::FIRST, Type::long()));
    }
}

fn type_of(parser: &Parser<'_>) -> Option<Arc<Type>> {
    let name = parser.peek().name()?;
    match parser.symbols.by_name.get(name) {
        Some(Symbol::Type(found)) => Some(found.clone()),
        _ => (&**name == "long").then(Type::long),
    }
}

pub(super) fn starts_variables(parser: &Parser<'_>) -> bool {
    parser.peek().is("initial") || type_of(parser).is_some()
}

fn kind(parser: &mut Parser<'_>) -> Option<Arc<Type>> {
    let token = parser.peek();
    let is_named = token.name().is_some() && parser.ahead(1).name().is_some();
    let found = type_of(parser).or_else(|| {
        if is_named && parser.suppress_unknown(token.at) {
            return Some(Type::long());
        }
        if is_at_foreign_type(parser) {
            parser.error("", token.at, "the language has no such type; variables are `long`");
            return Some(Type::long());
        }
        parser.fail("", token.at, "expected `long` or the name of a structure")
    })?;
    parser.next();
    Some(found)
}

fn new_name<'a>(parser: &mut Parser<'a>) -> Option<(&'a Arc<str>, Location)> {
    if parser.is_at_function() {
        let text = "a function has no type; write just its name, and end any declaration before it";
        return parser.fail("", parser.peek().at, text);
    }
    parser.identifier().or_else(|| {
        parser.fail("", parser.peek().at, "expected an identifier that is no keyword and no macro")
    })
}

fn define(parser: &mut Parser<'_>, name: &Arc<str>, at: Location, symbol: Symbol) {
    // A project may bring its own definition of a standard structure.
    let is_free = |known: &Symbol| matches!(known, Symbol::Type(known) if known.is_standard);
    if Var::named(name).is_some() || standard::names().any(|known| **name == *known) {
        parser.error(
            "",
            at,
            format!("`{name}` belongs to the language and cannot be declared; choose another name"),
        );
    } else if !parser.symbols.by_name.get(name).is_none_or(is_free) {
        parser.error("", at, format!("`{name}` is declared twice; rename one of them"));
    } else {
        parser.symbols.by_name.insert(name.clone(), symbol);
    }
}

pub(super) fn variables(parser: &mut Parser<'_>) -> Option<()> {
    let region = if parser.eat("initial") { Region::Initial } else { Region::Global };
    let kind = kind(parser)?;
    declare(parser, region, &kind)
}

fn declare(parser: &mut Parser<'_>, region: Region, kind: &Arc<Type>) -> Option<()> {
    loop {
        let (name, at) = new_name(parser)?;
        // A missing header may hold the `#pragma` that sets the ranges, so nothing is allocated.
        let first = if parser.text.lacks_header {
            Var::FIRST
        } else {
            parser.symbols.allocate(
                (region, parser.position - 1),
                name,
                kind.size,
                at,
                parser.diagnostics,
            )
        };
        define(parser, name, at, Symbol::Variable(first, kind.clone()));
        let next = parser.peek();
        if next.is("=") {
            return parser.fail("", next.at, "a declaration gives no value; assign it in main()");
        } else if next.is("[") {
            return parser.fail(
                "",
                next.at,
                "the language has no arrays; use a structure, or numof() and `*`",
            );
        } else if next.is("(") {
            return parser.fail("", at, "a function has no type; write just its name");
        } else if !parser.eat(",") {
            parser.expect(";", "STATEMENT SEMICOLON");
            return Some(());
        }
    }
}

fn structure(parser: &mut Parser<'_>) -> Option<()> {
    parser.expect("struct", "").then_some(())?;
    // C's structure tag is skipped, since nothing can refer to it.
    parser.identifier();
    parser.expect("{", "").then_some(())?;
    let mut structure = Type::default();
    while !parser.eat("}") {
        if parser.is_at_end() || parser.is_at_function() {
            parser.expect("}", "BLOCK END");
            return None;
        } else if members(parser, &mut structure).is_none() {
            parser.recover();
        }
    }
    let (name, at) = new_name(parser)?;
    if structure.members.is_empty() {
        parser.error("", at, "the structure has no members");
    }
    structure.size = structure.size.max(1);
    define(parser, name, at, Symbol::Type(Arc::new(structure)));
    parser.expect(";", "STATEMENT SEMICOLON");
    Some(())
}

fn members(parser: &mut Parser<'_>, structure: &mut Type) -> Option<()> {
    let kind = kind(parser)?;
    loop {
        let (name, at) = new_name(parser)?;
        if structure.size + kind.size > Var::COUNT {
            return parser
                .give_up(at, format!("the structure is larger than all {} variables", Var::COUNT));
        } else if structure.members.iter().any(|member| member.name == *name) {
            parser.error("", at, format!("the member `{name}` is declared twice"));
        }
        structure.members.push(Member {
            name: name.clone(),
            offset: structure.size,
            kind: kind.clone(),
        });
        structure.size += kind.size;
        if !parser.eat(",") {
            return parser.expect(";", "STATEMENT SEMICOLON").then_some(());
        }
    }
}

fn function(
    parser: &mut Parser<'_>,
    name: &Arc<str>,
    at: Location,
    functions: &mut Vec<Function>,
) -> Option<()> {
    let next = parser.peek();
    if next.name().is_some() {
        parser.unknown(NameKind::Type, name, at);
        if parser.is_at_function() {
            return Some(());
        }
        return declare(parser, Region::Global, &Type::long());
    } else if !next.is("(") && !next.is(")") && !next.is("{") {
        return parser.fail(
            "FUNCTION OPEN BRACKET",
            at,
            "this is no function; statements belong inside main() { ... }",
        );
    }
    let is_open = parser.expect("(", "FUNCTION OPEN BRACKET");
    if !parser.eat(")") && is_open {
        let at = parser.peek().at;
        parser.error(
            "FUNCTION CLOSE BRACKET",
            at,
            "expected `)`; a function has no parameters, since every variable is global",
        );
        while !parser.is_at_end() && !parser.peek().is("{") && !parser.peek().is(";") {
            parser.next();
        }
    }
    // A prototype is skipped, since the language needs none (IPOSplus manual 17.1).
    if parser.eat(";") {
        return Some(());
    }
    define(parser, name, at, Symbol::Function);
    parser.expect("{", "").then_some(())?;
    let body = statements::block(parser);
    functions.push(Function { name: name.clone(), at, body, end: parser.previous() });
    Some(())
}
