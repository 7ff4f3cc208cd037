//! Reads the parts of one Assembler line. Blanks count only inside numbers and names.

use std::fmt::Display;
use std::ops::{Range, RangeInclusive};

use vdrive_text::suggest;

use super::pitfalls;
use crate::instruction::{Bit, Operand, Var};
use crate::keywords::Keyword;

/// An error in a line, with its byte range in the file. The text is `cause; remedy`.
#[derive(Debug)]
pub(super) struct LineError {
    pub(super) at: Range<usize>,
    pub(super) text: String,
}

pub(super) type Parsed<T> = Result<T, LineError>;

#[derive(Debug, Clone)]
pub(super) struct Cursor<'a> {
    /// The rest of the line, without leading blanks.
    rest: &'a str,
    /// The letters and digits with which `rest` starts.
    word: &'a str,
    /// The byte offset of the line's end in its file.
    end: usize,
    /// In a trial parse, errors get no text: every remark is tried as a command, and formatting is
    /// costly.
    is_trial: bool,
    /// The variables read so far.
    pub(super) variables: Vec<(Var, Range<usize>)>,
}

/// Whether a keyword may have or lack this character. SEW's listings are not consistent in
/// punctuation.
fn is_filler(c: char) -> bool {
    matches!(c, '.' | ',' | '-' | '_' | '(' | ')') || c.is_whitespace()
}

/// Whether the character is a control character or has no width.
fn is_invisible(c: char) -> bool {
    c.is_ascii_control() && !c.is_whitespace()
        || matches!(c, '\u{200B}'..='\u{200F}' | '\u{2060}' | '\u{FEFF}')
}

impl<'a> Cursor<'a> {
    pub(super) fn new(line: &'a str, start: usize) -> Self {
        let line = line.trim_end();
        let end = start + line.len();
        let mut cursor = Self { rest: line, word: "", end, is_trial: false, variables: Vec::new() };
        cursor.advance(0);
        cursor
    }

    /// Returns a copy for a trial parse, which only tells whether the line fits a rule.
    pub(super) fn trial(&self) -> Self {
        Self { is_trial: true, ..self.clone() }
    }

    pub(super) fn check_visible(&self) -> Parsed<()> {
        let Some((at, c)) = self.rest.char_indices().find(|&(_, c)| is_invisible(c)) else {
            return Ok(());
        };
        let start = self.position() + at;
        let text = format!(
            "the line holds the invisible character U+{:04X}; remove it, with any colour code that it starts",
            c as u32
        );
        Err(LineError { at: start..start + c.len_utf8(), text })
    }

    /// Cuts a unit off the end of the line, if it is there.
    pub(super) fn drop_unit(&mut self, unit: &str) {
        if let Some((kept, end)) =
            self.rest.split_at_checked(self.rest.len().saturating_sub(unit.len()))
            && end.eq_ignore_ascii_case(unit)
        {
            self.end = self.position() + kept.len();
            self.rest = kept;
            self.advance(0);
        }
    }

    pub(super) fn rest(&self) -> &'a str {
        self.rest
    }

    pub(super) fn position(&self) -> usize {
        self.end - self.rest.len()
    }

    pub(super) fn remainder(&self) -> Range<usize> {
        self.position()..self.end
    }

    fn advance(&mut self, bytes: usize) {
        let rest = self.rest[bytes..].trim_start();
        self.word = &rest[..rest.find(|c: char| !c.is_alphanumeric()).unwrap_or(rest.len())];
        self.rest = rest;
    }

    pub(super) fn peek_word(&self) -> &'a str {
        self.word
    }

    pub(super) fn word(&mut self) -> &'a str {
        let word = self.peek_word();
        self.advance(word.len());
        word
    }

    /// Returns an error that marks the next word or character.
    pub(super) fn error<T>(&self, text: impl Display) -> Parsed<T> {
        let length = self.peek_word().len().max(self.rest.chars().next().map_or(0, char::len_utf8));
        let text = if self.is_trial { String::new() } else { text.to_string() };
        Err(LineError { at: self.position()..self.position() + length, text })
    }

    /// Consumes `wanted` if it comes next, in any letter case and with any blanks between its
    /// characters.
    pub(super) fn eat(&mut self, wanted: &str) -> bool {
        let mut rest = self.rest;
        for wanted in wanted.chars() {
            // SEW's listings print `|` as a broken bar.
            let is_wanted = |c: char| c.eq_ignore_ascii_case(&wanted) || (c, wanted) == ('¦', '|');
            let Some(after) = rest.strip_prefix(is_wanted) else { return false };
            rest = after.trim_start();
        }
        self.advance(self.rest.len() - rest.len());
        true
    }

    pub(super) fn expect(&mut self, wanted: &str) -> Parsed<()> {
        if self.eat(wanted) { Ok(()) } else { self.error(format_args!("expected `{wanted}`")) }
    }

    pub(super) fn finish(&self) -> Parsed<()> {
        if self.rest.is_empty() {
            return Ok(());
        }
        Err(LineError { at: self.remainder(), text: pitfalls::trailing_text(self.rest).to_owned() })
    }

    /// Returns how many bytes of the line spell `words`, if the line starts with them.
    fn spells(&self, words: &str) -> Option<usize> {
        let mut rest = self.rest;
        for wanted in words.chars().filter(|&c| !is_filler(c)) {
            rest = rest
                .trim_start_matches(is_filler)
                .strip_prefix(|c: char| c.eq_ignore_ascii_case(&wanted))?;
        }
        let length = self.rest.len() - rest.trim_start_matches('.').len();
        (!rest.starts_with(char::is_alphanumeric)).then_some(length)
    }

    pub(super) fn try_keyword<K: Keyword>(&mut self) -> Option<K> {
        let first = self.rest.trim_start_matches(is_filler).bytes().next()?.to_ascii_uppercase();
        let spellings = K::ROWS.iter().flat_map(|row| row.2.iter().map(|words| (row.0, words)));
        let spellings = spellings.filter(|(_, words)| words.as_bytes()[0] == first);
        let matches = spellings.filter_map(|(keyword, words)| Some((self.spells(words)?, keyword)));
        let (length, keyword) = matches.max_by_key(|&(length, _)| length)?;
        self.advance(length);
        Some(keyword)
    }

    pub(super) fn keyword<K: Keyword>(&mut self) -> Parsed<K> {
        self.try_keyword().ok_or(()).or_else(|()| {
            if self.is_trial {
                return self.error("");
            }
            let known: Vec<_> = K::ROWS.iter().map(|row| row.2[0]).collect();
            let given = self.rest.split('=').next().unwrap_or_default().trim();
            self.error(match suggest(given, &known) {
                Some(near) => format!("unknown argument; did you mean `{near}`?"),
                None => format!("unknown argument; choose from {}", known.join(" / ")),
            })
        })
    }

    /// The digits of a word like `H12` or `M3`.
    fn numbered(&self, letter: char) -> Option<&'a str> {
        let digits = self.peek_word().strip_prefix(|c: char| c.eq_ignore_ascii_case(&letter))?;
        (!digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())).then_some(digits)
    }

    pub(super) fn is_at_variable(&self) -> bool {
        self.numbered('H').is_some()
    }

    pub(super) fn variable(&mut self) -> Parsed<Var> {
        let name = self.is_at_variable().then(|| self.word.to_ascii_uppercase());
        match name.as_deref().and_then(Var::named) {
            Some(Ok(var)) => {
                let start = self.position();
                let length = self.word().len();
                self.variables.push((var, start..start + length));
                Ok(var)
            }
            Some(Err(text)) => self.error(text),
            None => self.error("expected a variable, such as H10"),
        }
    }

    pub(super) fn try_label(&mut self) -> Option<usize> {
        let number = self.numbered('M')?.parse().ok()?;
        self.word();
        Some(number)
    }

    pub(super) fn label(&mut self) -> Parsed<usize> {
        self.eat(",");
        self.try_label().map_or_else(|| self.error("expected a label, such as M10"), Ok)
    }

    /// Parses a number of up to 32 bits: `-5`, `#5`, `0xFF`, `FF hex` or `0b101`.
    pub(super) fn number(&mut self) -> Parsed<i32> {
        self.eat("#");
        let is_negative = !self.eat("+") && self.eat("-");
        let start = self.clone();
        let word = self.word().to_ascii_lowercase();
        let after = &start.rest[word.len()..];
        if after
            .strip_prefix(['.', ','])
            .is_some_and(|it| it.starts_with(|c: char| c.is_ascii_digit()))
        {
            return start
                .error("IPOS has whole numbers only; scale the value, or use a finer unit");
        }
        let (digits, radix) = if self.peek_word().eq_ignore_ascii_case("hex") && self.eat("hex") {
            (word.as_str(), 16)
        } else if let Some(digits) = word.strip_suffix("hex").or(word.strip_prefix("0x")) {
            (digits, 16)
        } else if let Some(digits) = word.strip_prefix("0b") {
            (digits, 2)
        } else {
            (word.as_str(), 10)
        };
        match u32::from_str_radix(digits, radix) {
            Ok(size) if !is_negative => Ok(size as i32),
            Ok(size @ ..=0x8000_0000) => Ok((size as i32).wrapping_neg()),
            _ => {
                if !digits.is_empty() && digits.chars().all(|c| c.is_digit(radix)) {
                    start.error("the number needs more than 32 bits")
                } else {
                    start.error("expected a number, such as 10, -10 or FF hex")
                }
            }
        }
    }

    pub(super) fn number_in(&mut self, range: RangeInclusive<i32>) -> Parsed<i32> {
        let start = self.clone();
        let number = self.number()?;
        let (min, max) = (range.start(), range.end());
        if range.contains(&number) {
            Ok(number)
        } else {
            start.error(format_args!("out of range; it takes {min} to {max}"))
        }
    }

    pub(super) fn operand(&mut self) -> Parsed<Operand> {
        if self.is_at_variable() {
            self.variable().map(Operand::Var)
        } else {
            self.number().map(Operand::Constant)
        }
    }

    pub(super) fn bit(&mut self) -> Parsed<Bit> {
        let var = self.variable()?;
        self.expect(".")?;
        Ok(Bit(var, self.number_in(0..=31)? as u8))
    }

    /// Parses an input mask like `I0000000000110000`, whose digits may be written in groups
    /// (IPOSplus manual 22.2.1).
    pub(super) fn mask(&mut self) -> Parsed<u16> {
        let start = self.clone();
        self.eat("I");
        let length = self.rest.find(|c: char| !"01 ".contains(c)).unwrap_or(self.rest.len());
        let digits = self.rest[..length].replace(' ', "");
        self.advance(length);
        let is_whole = !self.rest.starts_with(|c: char| c.is_ascii_digit());
        let mask = u16::from_str_radix(&digits, 2).ok().filter(|_| is_whole);
        mask.map_or_else(
            || start.error("expected a mask of up to 16 inputs, such as I0000000000000011"),
            Ok,
        )
    }
}
