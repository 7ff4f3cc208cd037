//! The directives `#define`, `#undef`, `#declare` and `#pragma` (IPOSplus manual 14.5 to 14.7 and
//! 14.12).

use vdrive_text::suggest;

use super::lexer::{Token, TokenKind};
use super::macros::Macros;
use super::preprocessor::Preprocessed;
use super::symbols::Region;
use crate::diagnostics::Diagnostics;
use crate::instruction::Var;
use crate::sources::Location;

/// SEW's limit on `#define` and `#declare` together (IPOSplus manual 14.7). It is enforced so that
/// what builds here also builds with SEW's tools.
const MAX_MACROS: usize = 600;
/// SEW's limit on a macro's text (IPOSplus manual 14.5).
const MAX_MACRO_CHARACTERS: usize = 75;

const DIRECTIVES: [&str; 9] =
    ["include", "define", "undef", "declare", "ifdef", "ifndef", "else", "endif", "pragma"];

/// A `#pragma` that gives a region the variables `first` to `last`. `token` is its position in the
/// token list.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pragma {
    pub(super) token: usize,
    pub(super) region: Region,
    pub(super) first: Var,
    pub(super) last: Var,
    pub(super) at: Location,
}

/// An error in a directive, with SEW's class and code for it. The text is `cause; remedy`.
struct DirectiveError {
    code: &'static str,
    text: String,
}

fn error<T>(code: &'static str, text: &str) -> Result<T, DirectiveError> {
    Err(DirectiveError { code, text: text.to_owned() })
}

fn variable(token: &Token) -> Option<Var> {
    Var::named(token.name()?)?.ok()
}

pub(super) struct Directive<'a> {
    pub(super) word: &'a str,
    pub(super) tokens: Vec<Token>,
    pub(super) at: Location,
    /// The text of the directive's file, without comments.
    pub(super) code: &'a str,
    pub(super) is_built_in: bool,
}

impl Directive<'_> {
    pub(super) fn apply(
        self,
        macros: &mut Macros,
        text: &mut Preprocessed,
        diagnostics: &mut Diagnostics,
    ) {
        let result = match (self.word, &self.tokens[..]) {
            ("define", _) => self
                .define()
                .and_then(|body| self.add(body, macros, "DEFINE TOO MANY #define", diagnostics)),
            ("declare", _) => self
                .declare()
                .and_then(|body| self.add(body, macros, "DECLARE TOO MANY #DEFINE", diagnostics)),
            ("undef", [Token { kind: TokenKind::Name(name), .. }]) => {
                macros.remove(name);
                Ok(())
            }
            ("undef", _) => error("UNDEF IDENTIFIER", "#undef takes the name of one macro"),
            ("pragma", _) => self.pragma(text),
            (word, _) => Err(DirectiveError {
                code: "",
                text: match suggest(word, DIRECTIVES) {
                    Some(near) => format!("unknown directive; did you mean #{near}?"),
                    None => format!("unknown directive; choose from #{}", DIRECTIVES.join(", #")),
                },
            }),
        };
        if let Err(DirectiveError { code, text }) = result {
            diagnostics.error(code, self.at, text);
        }
    }

    fn define(&self) -> Result<Vec<Token>, DirectiveError> {
        match &self.tokens[..] {
            [name, open, ..]
                if name.name().is_some() && open.is("(") && open.at.start == name.at.end =>
            {
                error(
                    "DEFINE SYMBOL SEQUENCE",
                    "macros have no parameters; if the bracket starts the macro's text, put a blank before it",
                )
            }
            [name, body @ ..] if name.name().is_some() => Ok(body.to_vec()),
            _ => error("DEFINE IDENTIFIER", "#define needs an identifier; write #define NAME TEXT"),
        }
    }

    fn declare(&self) -> Result<Vec<Token>, DirectiveError> {
        let form = "write #declare NAME VARIABLE:OFFSET";
        let declared = match &self.tokens[..] {
            [name, ..] if name.name().is_none() => Err("DECLARE IDENTIFIER"),
            [] => Err("DECLARE IDENTIFIER"),
            [_, base, colon, Token { kind: TokenKind::Number(offset), .. }] if colon.is(":") => {
                let var = variable(base).and_then(|base| base.offset(*offset as u32 as usize));
                var.ok_or("DECLARE NO VARIABLE")
            }
            _ => Err("DECLARE NO VARIABLE"),
        };
        let var = declared.map_err(|code| {
            let text = format!("this declares no variable from H0 to {}; {form}", Var::LAST);
            DirectiveError { code, text }
        })?;
        Ok(vec![Token { kind: TokenKind::Name(var.to_string().into()), at: self.at }])
    }

    fn add(
        &self,
        body: Vec<Token>,
        macros: &mut Macros,
        too_many: &'static str,
        diagnostics: &mut Diagnostics,
    ) -> Result<(), DirectiveError> {
        let Some(name) = self.tokens.first().and_then(Token::name) else { return Ok(()) };
        let spelled = body
            .first()
            .filter(|_| self.word == "define")
            .map_or("", |first| &self.code[first.at.start as usize..self.at.end as usize]);
        // A run of blanks counts as one, since it may be a comment that was blanked out.
        let length = spelled.split_whitespace().map(|word| word.chars().count() + 1).sum::<usize>();
        let before = macros.own();
        if macros.define(name.clone(), body, self.is_built_in) {
            diagnostics.warn(
                self.at,
                format!(
                    "`{name}` was defined differently before; #undef it first if that is meant"
                ),
            );
        }
        if length > MAX_MACRO_CHARACTERS + 1 {
            Err(DirectiveError {
                code: "DEFINE SYMBOL SEQUENCE",
                text: format!(
                    "a macro's text has at most {MAX_MACRO_CHARACTERS} characters; split it into several macros"
                ),
            })
        } else if before == MAX_MACROS && macros.own() > before {
            Err(DirectiveError {
                code: too_many,
                text: format!(
                    "a program has at most {MAX_MACROS} #define and #declare; use `long` and structures for variables"
                ),
            })
        } else {
            Ok(())
        }
    }

    fn pragma(&self, text: &mut Preprocessed) -> Result<(), DirectiveError> {
        let keyword = self.tokens.first().and_then(Token::name).map_or("", |name| name);
        if keyword == "list" {
            text.quotes_source = true;
            return Ok(());
        }
        let Some(region) = Region::ALL.into_iter().find(|region| region.keyword() == keyword)
        else {
            return error(
                "PRAGMA IDENTIFIER",
                "unknown #pragma; choose from list, var, globals and initials",
            );
        };
        let bound = |token: &Token| match token.kind {
            TokenKind::Number(number) => Var::new(number),
            _ => variable(token),
        };
        let bounds: Vec<_> =
            self.tokens[1..].iter().filter(|token| !token.is(",")).map(bound).collect();
        // Only `#pragma var` needs a range of more than one variable (IPOSplus manual 14.12).
        match bounds[..] {
            [Some(first), Some(last)]
                if first <= last
                    && last <= region.limit()
                    && (first < last || region != Region::Auxiliary) =>
            {
                text.pragmas.push(Pragma {
                    token: text.tokens.len(),
                    region,
                    first,
                    last,
                    at: self.at,
                });
                Ok(())
            }
            _ => {
                let limit = region.limit().number();
                Err(DirectiveError {
                    code: "PRAGMA VARIABLE RANGE",
                    text: format!(
                        "this is no range; give two rising variable numbers from 0 to {limit}"
                    ),
                })
            }
        }
    }
}
