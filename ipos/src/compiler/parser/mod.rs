//! The parser, which turns tokens into a module. It recovers from errors, so that one run reports
//! them all. Errors carry the classes and codes of SEW's Compiler (IPOSplus manual 19).

mod declarations;
mod expressions;
mod foreign;
mod pitfalls;
mod standard;
mod statements;

use std::sync::Arc;

use vdrive_text::{is_typo, suggest};

use super::ast::Module;
use super::headers;
use super::lexer::{Token, TokenKind};
use super::preprocessor::Preprocessed;
use super::symbols::{Symbol, Symbols};
use crate::diagnostics::Diagnostics;
use crate::sources::Location;

/// The deepest nesting of brackets, blocks and statements.
const MAX_NESTING: usize = 256;

const KEYWORDS: [&str; 16] = [
    "break", "case", "continue", "default", "do", "else", "for", "if", "initial", "long", "numof",
    "return", "struct", "switch", "typedef", "while",
];

/// What an unknown name was expected to be.
#[derive(Clone, Copy, PartialEq, Eq)]
enum NameKind {
    Identifier,
    Function,
    Type,
}

impl NameKind {
    fn noun(self) -> &'static str {
        match self {
            Self::Identifier => "identifier",
            Self::Function => "function",
            Self::Type => "type",
        }
    }
}

/// A recursive-descent parser. A rule returns `None` once it has reported an error that it cannot
/// recover from.
struct Parser<'a> {
    text: &'a Preprocessed,
    position: usize,
    diagnostics: &'a mut Diagnostics,
    symbols: Symbols,
    /// The functions that are called. One may be defined after its use, so they are checked at the
    /// end.
    called: Vec<(Arc<str>, Location)>,
    nesting: usize,
    loops: usize,
    switches: usize,
    /// A limit was passed, and the rest of the text is skipped.
    has_given_up: bool,
    /// The number of unknown names that went unreported, since a missing header may declare them.
    suppressed: usize,
}

pub(super) fn parse(text: &Preprocessed, diagnostics: &mut Diagnostics) -> Module {
    let symbols = Symbols::new(&text.pragmas);
    let mut parser = Parser {
        text,
        position: 0,
        diagnostics,
        symbols,
        called: Vec::new(),
        nesting: 0,
        loops: 0,
        switches: 0,
        has_given_up: false,
        suppressed: 0,
    };
    let mut functions = declarations::module(&mut parser);
    for (name, at) in std::mem::take(&mut parser.called) {
        if !matches!(parser.symbols.by_name.get(&name), Some(Symbol::Function)) {
            parser.unknown(NameKind::Function, &name, at);
        }
    }
    match functions.iter().position(|function| &*function.name == "main") {
        Some(main) => functions[..=main].rotate_right(1),
        None if text.lacks_header => {}
        None if parser.diagnostics.errors() > 0
            && text.tokens.iter().any(|token| token.is("main")) => {}
        None => parser.error(
            "IDENTIFIER NOT FOUND",
            parser.peek().at,
            "the program has no main(); add main() { ... }, which is task 1",
        ),
    }
    if !text.lacks_header {
        parser.symbols.check_overlaps(parser.diagnostics);
    }
    Module { functions, symbols: parser.symbols }
}

impl<'a> Parser<'a> {
    /// Whether parsing should stop, since no further error would be shown.
    fn is_over(&self) -> bool {
        self.has_given_up || self.diagnostics.is_full()
    }

    /// The number of errors so far, suppressed ones included. A rule compares it before and after
    /// parsing a part, to tell whether that part was sound.
    fn error_count(&self) -> usize {
        self.diagnostics.errors() + self.suppressed
    }

    fn ahead(&self, distance: usize) -> &'a Token {
        let tokens = &self.text.tokens;
        &tokens[if self.is_over() { usize::MAX } else { self.position + distance }
            .min(tokens.len() - 1)]
    }

    fn peek(&self) -> &'a Token {
        self.ahead(0)
    }

    fn is_at_end(&self) -> bool {
        self.peek().kind == TokenKind::End
    }

    fn next(&mut self) -> &'a Token {
        let token = self.peek();
        self.position += usize::from(token.kind != TokenKind::End);
        token
    }

    fn previous_token(&self) -> &'a Token {
        &self.text.tokens[self.position.saturating_sub(1)]
    }

    fn previous(&self) -> Location {
        self.previous_token().at
    }

    /// The next token, if it is a name that is neither a keyword nor declared so far.
    fn undeclared_word(&self) -> Option<&'a str> {
        let name = self.peek().name()?;
        let is_known = KEYWORDS.contains(&&**name) || self.symbols.by_name.contains_key(name);
        (!is_known && !self.text.lacks_header).then_some(name)
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.peek().is(text);
        self.position += usize::from(found);
        found
    }

    fn error(&mut self, code: &'static str, at: Location, text: impl Into<String>) {
        if !self.has_given_up {
            self.diagnostics.error(code, at, text);
        }
    }

    /// Warns only while there is no error, since the parser continues after one with made-up
    /// values.
    fn warn(&mut self, at: Location, text: impl Into<String>) {
        if self.error_count() == 0 {
            self.diagnostics.warn(at, text);
        }
    }

    fn fail<T>(&mut self, code: &'static str, at: Location, text: impl Into<String>) -> Option<T> {
        self.error(code, at, text);
        None
    }

    /// Consumes a punctuator. If it is missing, reports that at the end of the previous token, and
    /// parsing continues as if it stood there.
    fn expect(&mut self, punct: &str, code: &'static str) -> bool {
        let found = self.eat(punct);
        if !found && self.peek().is(";") && self.peek().at.expansion != 0 {
            let text =
                "this semicolon of a macro ends the statement too soon; remove it from the #define";
            self.error(code, self.peek().at, text);
        } else if !found {
            let before = self.previous();
            let name = if punct == ";" { "a semicolon".to_owned() } else { format!("`{punct}`") };
            self.error(
                code,
                Location { start: before.end, ..before },
                format!("{name} is missing here"),
            );
        }
        found
    }

    /// Consumes a name that is not a keyword.
    fn identifier(&mut self) -> Option<(&'a Arc<str>, Location)> {
        let token = self.peek();
        let name = token.name().filter(|name| !KEYWORDS.contains(&&***name))?;
        self.next();
        Some((name, token.at))
    }

    fn give_up<T>(&mut self, at: Location, text: String) -> Option<T> {
        self.error("", at, text);
        self.has_given_up = true;
        None
    }

    fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        if self.nesting == MAX_NESTING {
            let text = format!(
                "brackets and statements are nested more than {MAX_NESTING} deep; simplify this"
            );
            return self.give_up(self.peek().at, text);
        }
        self.nesting += 1;
        let result = rule(self);
        self.nesting -= 1;
        result
    }

    /// Whether a function's head comes next, which ends whatever was left unfinished.
    fn is_at_function(&self) -> bool {
        let is_own = |name: &Arc<str>| !KEYWORDS.contains(&&**name) && !name.starts_with('_');
        self.ahead(1).is("(")
            && self.ahead(2).is(")")
            && self.ahead(3).is("{")
            && self.peek().name().is_some_and(is_own)
    }

    /// Skips to the end of a statement or declaration, to the brace that closes its block, or to
    /// the next function.
    fn recover(&mut self) {
        let mut open = 0;
        while !self.is_at_end() && !self.is_at_function() && (open > 0 || !self.peek().is("}")) {
            let token = self.next();
            open = open + usize::from(token.is("{")) - usize::from(token.is("}"));
            if open == 0 && (token.is(";") || token.is("}")) {
                return;
            }
        }
    }

    /// Suppresses errors at an unknown name if a header is missing, and returns whether it did. The
    /// name may be a macro with its own semicolon, so errors just after it are suppressed too.
    fn suppress_unknown(&mut self, at: Location) -> bool {
        if self.text.lacks_header {
            self.suppressed += 1;
            self.diagnostics.suppress(at);
            self.diagnostics.suppress(Location { start: at.end, ..at });
        }
        self.text.lacks_header
    }

    fn unknown(&mut self, what: NameKind, name: &str, at: Location) {
        if self.is_over() || self.suppress_unknown(at) {
            return;
        }
        let defines = |header: &&str| {
            headers::text(header).is_some_and(|text| text.contains(&format!("#define {name} ")))
        };
        let declared =
            self.symbols.by_name.keys().chain(&self.text.macro_names).map(|known| &**known);
        // A misspelt `while` reads like a call.
        let keywords = KEYWORDS
            .into_iter()
            .filter(|keyword| what != NameKind::Identifier && is_typo(name, keyword));
        let known = declared
            .take(2000)
            .chain(standard::names())
            .chain(keywords)
            .filter(|&known| known != name);
        let as_variable = name
            .strip_prefix('h')
            .filter(|digits| digits.parse::<u16>().is_ok())
            .map(|digits| format!("H{digits}"));
        let near = as_variable.or(suggest(name, known).map(str::to_owned));
        let foreign_remedy =
            if what == NameKind::Function { foreign::function(name) } else { foreign::value(name) };
        let remedy = if let Some(header) = ["constb.h", "iob.h"].into_iter().find(defines) {
            format!("add #include <{header}>")
        } else if self.text.macro_names.iter().any(|known| **known == *name) {
            "its #define comes later, or names itself".to_owned()
        } else if what == NameKind::Identifier && standard::names().any(|known| known == name) {
            "call the function with `()`".to_owned()
        } else if let Some(remedy) = foreign_remedy {
            remedy.to_owned()
        } else if let Some(near) = near {
            format!("did you mean `{near}`?")
        } else if what == NameKind::Function {
            format!("define it as {name}() {{ ... }}")
        } else {
            "declare it with `long` or #define before its first use".to_owned()
        };
        self.error(
            "IDENTIFIER NOT FOUND",
            at,
            format!("unknown {} `{name}`; {remedy}", what.noun()),
        );
    }
}
