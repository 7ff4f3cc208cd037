//! The lexer, which turns characters into tokens.

use std::ops::Range;
use std::sync::Arc;

use crate::diagnostics::Diagnostics;
use crate::sources::Location;

/// The longest identifier (IPOSplus manual 14.14).
const MAX_NAME: usize = 32;

/// A punctuator comes before any shorter one that it starts with, so the first match is the
/// longest.
const PUNCTUATORS: [&str; 44] = [
    "<<=", ">>=", "++", "--", "<<", ">>", "<=", ">=", "==", "!=", "&&", "||", "+=", "-=", "*=",
    "/=", "%=", "&=", "^=", "|=", "+", "-", "*", "/", "%", "&", "^", "|", "~", "!", "<", ">", "=",
    "?", ":", ";", ",", ".", "(", ")", "{", "}", "[", "]",
];

const NO_FRACTIONS: &str =
    "IPOS has whole numbers only; scale the value, as in `* 15 / 10` for 1.5";
const NO_SUCH_COMMENT: &str = "the language has no such comments; write /* ... */ or //";

/// Punctuators of other languages, each with the one that parsing continues with, and its error.
const FOREIGN_PUNCTUATORS: [(&str, Option<&str>, &str); 8] = [
    (":=", Some("="), "the language has no `:=`; write `=`"),
    ("<>", Some("!="), "the language has no `<>`; write `!=`"),
    ("=>", Some(">="), "the language has no `=>`; write `>=`"),
    ("=<", Some("<="), "the language has no `=<`; write `<=`"),
    ("===", Some("=="), "the language has no `===`; write `==`"),
    ("!==", Some("!="), "the language has no `!==`; write `!=`"),
    ("->", Some("."), "the language has no `->`; write `.` before a member"),
    ("*)", None, NO_SUCH_COMMENT),
];

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum TokenKind {
    Name(Arc<str>),
    Number(i32),
    Punctuator(&'static str),
    /// A malformed constant, with its error message.
    BadNumber(&'static str),
    /// A punctuator or a comment of another language.
    Foreign {
        meant: Option<&'static str>,
        cause: &'static str,
    },
    Stray(char),
    End,
}

#[derive(Debug, Clone)]
pub(super) struct Token {
    pub(super) kind: TokenKind,
    pub(super) at: Location,
}

impl Token {
    pub(super) fn name(&self) -> Option<&Arc<str>> {
        if let TokenKind::Name(name) = &self.kind { Some(name) } else { None }
    }

    /// Whether the token is this punctuator or this word.
    pub(super) fn is(&self, text: &str) -> bool {
        match &self.kind {
            TokenKind::Name(name) => **name == *text,
            TokenKind::Punctuator(punct) => *punct == text,
            _ => false,
        }
    }

    /// Reports a faulty token, and returns the token that parsing continues with. A macro's text is
    /// checked only where the macro is used.
    pub(super) fn checked(self, diagnostics: &mut Diagnostics) -> Option<Self> {
        match &self.kind {
            &TokenKind::BadNumber(cause) => {
                diagnostics.error("CONSTANT ILLEGAL TYPE", self.at, cause);
                return Some(Self { kind: TokenKind::Number(1), ..self });
            }
            &TokenKind::Foreign { meant, cause } => {
                diagnostics.error("", self.at, cause);
                return meant.map(|punct| Self { kind: TokenKind::Punctuator(punct), ..self });
            }
            TokenKind::Name(name) if name.len() > MAX_NAME || !name.is_ascii() => {
                let remedy = format!("use up to {MAX_NAME} ASCII letters, digits and `_`");
                diagnostics.error("", self.at, format!("this cannot be an identifier; {remedy}"));
            }
            TokenKind::Stray(stray) => {
                let remedy = match stray {
                    '¦' => "; write `|`",
                    '–' | '−' => "; write a plain `-`",
                    '"' | '\'' => "; the language has no strings or characters",
                    '#' => "; a directive starts its line",
                    _ => "",
                };
                diagnostics.error("", self.at, format!("stray character {stray:?}{remedy}"));
                return None;
            }
            _ => {}
        }
        Some(self)
    }
}

pub(super) fn is_name_part(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// Returns the text with blanks in place of comments and line continuations, so that byte offsets
/// stay valid. If a comment never ends, `Err` holds the text before it and its start.
pub(super) fn without_comments(text: &str) -> Result<String, (String, usize)> {
    let mut code = String::with_capacity(text.len());
    // The first character of the current line tells whether the line is a directive.
    let mut opening = None;
    while let Some(found) = text[code.len()..].find(['/', '\\']) {
        let plain = &text[code.len()..][..found];
        let first = |line: &str| line.trim_start().chars().next();
        opening = match plain.rsplit_once('\n') {
            Some((_, line)) => first(line),
            None => opening.or_else(|| first(plain)),
        };
        code.push_str(plain);
        let rest = &text[code.len()..];
        let length = match rest.as_bytes() {
            [b'/', b'/', ..] => rest.find('\n').unwrap_or(rest.len()),
            [b'/', b'*', ..] => match rest[2..].find("*/") {
                Some(inner) => inner + 4,
                None => return Err((code, text.len() - rest.len())),
            },
            [b'\\', b'\n', ..] => {
                code.push_str("  ");
                continue;
            }
            _ => {
                code.push_str(&rest[..1]);
                continue;
            }
        };
        // As in C, a directive goes on after a comment of several lines (assumed).
        let line_end = if opening == Some('#') { ' ' } else { '\n' };
        if line_end == '\n' && rest[..length].contains('\n') {
            opening = None;
        }
        code.extend(rest[..length].bytes().map(|byte| if byte == b'\n' { line_end } else { ' ' }));
    }
    code.push_str(&text[code.len()..]);
    Ok(code)
}

/// The tokens of a part of `code`.
pub(super) fn tokens(file: u32, code: &str, part: Range<usize>) -> Vec<Token> {
    let mut tokens: Vec<Token> = Vec::new();
    let mut rest = code[part.clone()].trim_start();
    let mut has_comment_end = rest.contains("*)");
    while let Some(first) = rest.chars().next() {
        let start = part.end - rest.len();
        let follows_name = tokens.last().is_some_and(|token| token.name().is_some());
        let mut comment = None;
        if has_comment_end && let Some(inner) = rest.strip_prefix("(*") {
            comment = inner.find("*)");
            has_comment_end = comment.is_some();
        }
        let (kind, length) = match comment {
            Some(inner) => (TokenKind::Foreign { meant: None, cause: NO_SUCH_COMMENT }, inner + 4),
            None => first_token(first, rest, follows_name),
        };
        tokens.push(Token { kind, at: Location::new(file, start..start + length) });
        rest = rest[length..].trim_start();
    }
    tokens
}

fn word_length(text: &str) -> usize {
    text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len())
}

/// The token with which `text` starts, and its length.
fn first_token(first: char, text: &str, follows_name: bool) -> (TokenKind, usize) {
    let (word, after) = text.split_at(word_length(text));
    let is_digit = |c: char| c.is_ascii_digit();
    if let Some(fraction) = after.strip_prefix('.')
        && (is_digit(first) || word.is_empty() && !follows_name && fraction.starts_with(is_digit))
    {
        return (TokenKind::BadNumber(NO_FRACTIONS), word.len() + 1 + word_length(fraction));
    }
    // IEC 61131 writes constants like 16#FF and T#5s.
    if let Some(value) = after.strip_prefix('#') {
        let length = word.len() + 1 + word_length(value);
        if is_digit(first) {
            return (
                TokenKind::BadNumber(
                    "the language has no such constants; write it like 0x7B or 0b1111011",
                ),
                length,
            );
        } else if word.eq_ignore_ascii_case("T") || word.eq_ignore_ascii_case("TIME") {
            return (
                TokenKind::BadNumber(
                    "the language has no such constants; write a time as a number of milliseconds",
                ),
                length,
            );
        }
    }
    if is_digit(first) {
        (number(word).map_or_else(TokenKind::BadNumber, TokenKind::Number), word.len())
    } else if !word.is_empty() {
        (TokenKind::Name(word.into()), word.len())
    } else if let Some(&(punct, meant, cause)) =
        FOREIGN_PUNCTUATORS.iter().find(|row| text.starts_with(row.0))
    {
        (TokenKind::Foreign { meant, cause }, punct.len())
    } else if let Some(punct) = PUNCTUATORS.iter().find(|punct| text.starts_with(**punct)) {
        (TokenKind::Punctuator(punct), punct.len())
    } else {
        (TokenKind::Stray(first), first.len_utf8())
    }
}

/// Returns the error for a word that starts with a digit but is not a constant.
fn bad_number(text: &str) -> &'static str {
    let suffix = text.trim_start_matches(|c: char| c.is_ascii_digit()).to_ascii_lowercase();
    match suffix.as_str() {
        "l" | "u" | "ul" | "lu" | "f" => "a constant has no suffix; write just its digits",
        "ms" | "s" | "rpm" | "mm" | "inc" => {
            "a constant has no unit; write just the number, in the unit that the command takes"
        }
        _ => "this is no constant; write it like 123, 0x7B or 0b1111011",
    }
}

/// Parses a decimal, hexadecimal or binary constant. There is no octal: `030` is thirty (IPOSplus
/// manual 14.15).
fn number(text: &str) -> Result<i32, &'static str> {
    let (digits, radix) = match text.split_at_checked(2) {
        Some(("0x" | "0X", digits)) => (digits, 16),
        Some(("0b" | "0B", digits)) => (digits, 2),
        _ => (text, 10),
    };
    match u32::from_str_radix(digits, radix) {
        Ok(value) => Ok(value as i32),
        Err(_) if !digits.is_empty() && digits.chars().all(|c| c.is_digit(radix)) => {
            Err("the constant needs more than 32 bits")
        }
        Err(_) => Err(bad_number(text)),
    }
}
