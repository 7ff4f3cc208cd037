//! The Assembler, for programs in the form of SEW's printed listings (IPOSplus manual 22.1.11).
//!
//! In a listing, any line that is not a command is a remark. A misspelt command must not vanish as
//! a remark, so a line that is shaped like a command has to be a valid one.

mod commands;
mod cursor;
mod pitfalls;

use std::collections::BTreeMap;

use vdrive_text::is_typo;

use crate::diagnostics::Diagnostics;
use crate::instruction::{Address, Instruction};
use crate::keywords::Interrupt;
use crate::program::{MAX_INSTRUCTIONS, ObjectCode};
use crate::sources::{Location, MAX_LINE_BYTES, Sources};
use commands::{NO_LABEL, Scale};
use cursor::{Cursor, LineError, Parsed};

/// The most remarks without REM in a program. Each is tried as every command, which takes time.
const MAX_REMARKS: usize = 100_000;

/// The mnemonics that are also English words, so that a remark may start with one.
const WORDS: [&str; 12] =
    ["ADD", "AND", "CALL", "COPY", "MOD", "NOT", "OR", "SET", "SUB", "TASK", "TASK2", "WAIT"];

struct Assembler<'a> {
    file: u32,
    diagnostics: &'a mut Diagnostics,
    object: ObjectCode,
    scale: Scale,
    labels: BTreeMap<usize, Address>,
    open_loops: Vec<Location>,
    remarks: usize,
    has_ended: bool,
    /// The line follows an open `/*` or `(*`, neither of which starts a comment in the Assembler.
    is_in_foreign_comment: bool,
}

pub(crate) fn assemble(file: u32, sources: &Sources, diagnostics: &mut Diagnostics) -> ObjectCode {
    let mut assembler = Assembler {
        file,
        diagnostics,
        object: ObjectCode::default(),
        scale: Scale { numerator: 1, denominator: 1 },
        labels: BTreeMap::new(),
        open_loops: Vec::new(),
        remarks: 0,
        has_ended: false,
        is_in_foreign_comment: false,
    };
    let mut start = 0;
    for line in sources.file(file).text.split('\n') {
        let is_too_long = line.len() > MAX_LINE_BYTES;
        let code = line.split(';').next().and_then(|code| code.split("//").next()).unwrap_or(line);
        if !is_too_long {
            let commands_before = assembler.object.instructions.len();
            if let Err(LineError { at, text }) = assembler.line(Cursor::new(code, start)) {
                assembler.diagnostics.error("", Location::new(file, at), text);
            }
            if assembler.object.instructions.len() > commands_before {
                assembler.check_surroundings(line, code, start);
            }
            assembler.is_in_foreign_comment =
                pitfalls::leaves_comment_open(line, assembler.is_in_foreign_comment);
        }
        let text = if is_too_long {
            format!("the line has more than {MAX_LINE_BYTES} characters; split it")
        } else if assembler.remarks > MAX_REMARKS {
            format!("a program has at most {MAX_REMARKS} remarks without REM")
        } else if assembler.diagnostics.is_full()
            || assembler.object.instructions.len() > MAX_INSTRUCTIONS
        {
            format!("a program has at most {MAX_INSTRUCTIONS} commands")
        } else {
            start += line.len() + 1;
            continue;
        };
        assembler.diagnostics.error("", Location::new(file, start..start), text);
        return ObjectCode::default();
    }
    assembler.link()
}

/// Whether what follows a first word looks like operands.
fn has_operands(line: &Cursor<'_>) -> bool {
    line.is_at_variable()
        || line.clone().try_label().is_some()
        || line.rest().starts_with(['[', '#'])
}

/// Whether a line that starts with a mnemonic, but is not a valid command, is a sentence like "Set
/// the speed".
fn is_prose(mnemonic: &str, after: &Cursor<'_>) -> bool {
    let rest = after.rest();
    if !WORDS.contains(&mnemonic) {
        return rest.starts_with(':');
    }
    let last = Cursor::new(rest.rsplit([' ', '\t', ',']).next().unwrap_or(rest), 0);
    let has_digit = |line: &Cursor<'_>| line.rest().contains(|c: char| c.is_ascii_digit());
    let words = rest.split_whitespace().take(4).count();
    let is_shaped = match mnemonic {
        "TASK" | "TASK2" => words <= 3 && last.clone().try_label().is_some(),
        "WAIT" | "CALL" => {
            words <= 2 && has_digit(&Cursor::new(rest.split_whitespace().next().unwrap_or(rest), 0))
        }
        // A short formula like `x = 5` is meant as operands.
        _ => words <= 3 && rest.contains(['=', '+', '&', '|']) && has_digit(after),
    };
    !is_shaped
}

/// Whether `word` is a typo of `mnemonic`. Most words differ at both ends, so that cheap test comes
/// first.
fn is_typo_of(word: &str, mnemonic: &str) -> bool {
    let (a, b) = (word.as_bytes(), mnemonic.as_bytes());
    a.len().abs_diff(b.len()) <= 1
        && (a.first() == b.first() || a.last() == b.last() || a.iter().rev().eq(b))
        && is_typo(word, mnemonic)
}

impl Assembler<'_> {
    fn line(&mut self, mut line: Cursor<'_>) -> Parsed<()> {
        if ["NUMERATOR:", "DENOMINATOR:", "UNIT:"].iter().any(|key| line.rest().starts_with(key))
            || ["NUMERATOR", "DENOMINATOR"]
                .contains(&line.peek_word().to_ascii_uppercase().as_str())
        {
            return line.check_visible().and_then(|()| self.header(line));
        }
        let is_labelled = self.label(&mut line)?;
        let whole = line.clone();
        let word = line.word();
        let mnemonic = word.to_ascii_uppercase();
        if whole.rest().is_empty() || mnemonic == "REM" {
            return Ok(());
        }
        whole.check_visible()?;
        if word == "END" && line.rest().is_empty() {
            self.has_ended = true;
            return Ok(());
        }
        let is_plain = is_labelled || !word.contains(char::is_lowercase);
        let is_command = commands::mnemonics().any(|known| known == mnemonic)
            && (is_plain
                || has_operands(&line)
                || !is_prose(&mnemonic, &line)
                || commands::fits(&mnemonic, &line, self.scale));
        let read = is_command.then(|| commands::read(&mnemonic, &mut line, self.scale));
        let Some(instruction) = read.flatten().transpose()? else {
            return self.remark(&whole, is_labelled);
        };
        if !is_plain && word.contains(char::is_uppercase) {
            let text = format!(
                "this is taken as a command; write {mnemonic} if it is one, or start it with REM"
            );
            self.diagnostics.warn(Location::new(self.file, whole.remainder()), text);
        }
        self.emit(instruction, &whole, &line)
    }

    /// Warns of a command that a C programmer would take for a comment, and the reverse. `code` is
    /// `line` without its remark.
    fn check_surroundings(&mut self, line: &str, code: &str, start: usize) {
        if std::mem::take(&mut self.is_in_foreign_comment) {
            let text = "this command runs, since `/*` and `(*` start no comment in the Assembler; start each line with REM or `//`";
            let at = Location::new(self.file, Cursor::new(code, start).remainder());
            self.diagnostics.warn(at, text);
        }
        if !code.ends_with(char::is_whitespace)
            && let Some(remark) = line[code.len()..].strip_prefix(';')
        {
            let next = remark.split(';').next().unwrap_or(remark);
            let whole = Cursor::new(next, start + code.len() + 1);
            let mut operands = whole.clone();
            if commands::fits(operands.word(), &operands, self.scale) {
                let text =
                    "this is a remark, since `;` starts one; give each command a line of its own";
                self.diagnostics.warn(Location::new(self.file, whole.remainder()), text);
            }
        }
    }

    fn header(&mut self, mut line: Cursor<'_>) -> Parsed<()> {
        if !self.object.instructions.is_empty() {
            return line.error("the header comes before the first command");
        }
        let Scale { numerator, denominator } = &mut self.scale;
        for (key, value) in [("NUMERATOR", numerator), ("DENOMINATOR", denominator)] {
            if line.eat(key) {
                let _ = line.eat(":") || line.eat("=");
                *value = line.number_in(1..=i32::MAX)?;
                line.eat(",");
            }
        }
        if line.eat("UNIT") { Ok(()) } else { line.finish() }
    }

    fn label(&mut self, line: &mut Cursor<'_>) -> Parsed<bool> {
        let mut after = line.clone();
        let number = after.try_label();
        let is_marked = after.eat(":");
        let is_label = is_marked
            || after.rest().is_empty()
            || number.is_some() && commands::mnemonics().any(|known| known == after.peek_word());
        match number {
            Some(number) if is_label => {
                let address = self.object.instructions.len();
                if self.labels.insert(number, address).is_some() {
                    return line.error(format!("the label M{number} is used twice"));
                }
                self.object.names.entry(address).or_insert_with(|| format!("M{number}"));
            }
            // SEW's editor prints the colon on lines without a label too.
            None if is_marked => {}
            _ => return Ok(false),
        }
        *line = after;
        Ok(true)
    }

    fn remark(&mut self, line: &Cursor<'_>, is_labelled: bool) -> Parsed<()> {
        self.remarks += 1;
        let mut after = line.clone();
        let word = after.word();
        // Words like DI10 or H310 are not misspelt mnemonics: they start the rows of a table in a
        // remark.
        let is_name = word.starts_with(|c: char| c.is_ascii_alphabetic())
            && word.matches(char::is_numeric).count() < 2
            && !line.is_at_variable();
        let is_upper = is_name && !word.contains(char::is_lowercase);
        let upper = word.to_ascii_uppercase();
        let similar = || commands::mnemonics().filter(|mnemonic| is_typo_of(&upper, mnemonic));
        let has_arguments = !after.rest().is_empty();
        let may_be_typo = is_upper || is_name && has_arguments;
        let meant = may_be_typo
            .then(|| similar().find(|near| commands::fits(near, &after, self.scale)))
            .flatten();
        let fits_any = || commands::fits_any(&after, self.scale);
        let is_shaped = is_name && has_operands(&after) && (is_upper || fits_any())
            || is_upper && has_arguments && fits_any();
        if is_labelled || is_shaped || meant.is_some() {
            return line.error(match meant.or(similar().next()) {
                Some(near) => format!("unknown command; did you mean {near}?"),
                None => "unknown command; if this is a remark, start it with REM".to_owned(),
            });
        }
        if commands::fits("SET", line, self.scale) {
            return line.error("the command is missing; write SET before it");
        }
        if let Some(remedy) = pitfalls::remark_like_code(line) {
            let text = format!(
                "this is no command, so it is taken as a remark; {remedy}, or start it with REM"
            );
            self.diagnostics.warn(Location::new(self.file, line.remainder()), text);
        } else if is_upper && word.len() > 1 && !line.rest().contains(char::is_lowercase) {
            let text =
                "this is no command, so it is taken as a remark; start it with REM if it is one";
            self.diagnostics.warn(Location::new(self.file, line.remainder()), text);
        }
        Ok(())
    }

    fn emit(
        &mut self,
        instruction: Instruction,
        whole: &Cursor<'_>,
        read: &Cursor<'_>,
    ) -> Parsed<()> {
        let at = Location::new(self.file, whole.remainder());
        if self.has_ended {
            return whole.error("a command after END");
        }
        match instruction {
            Instruction::LoopBegin(_) => self.open_loops.push(at),
            Instruction::LoopEnd if self.open_loops.pop().is_none() => {
                return whole.error("LOOPE without LOOPB");
            }
            _ => {}
        }
        for (var, range) in &read.variables {
            self.object.mentions.entry(*var).or_insert(Location::new(self.file, range.clone()));
        }
        self.object.instructions.push(instruction);
        self.object.locations.push(at);
        Ok(())
    }

    fn link(mut self) -> ObjectCode {
        for at in self.open_loops {
            self.diagnostics.error("", at, "LOOPB without LOOPE");
        }
        for (instruction, &at) in self.object.instructions.iter_mut().zip(&self.object.locations) {
            let is_unused = matches!(instruction, Instruction::SetInterrupt(Interrupt::Disable, _));
            if let Some(address) = instruction.address_mut() {
                match self.labels.get(address) {
                    Some(&target) => *address = target,
                    None if is_unused || *address == NO_LABEL => *address = 0,
                    None => self.diagnostics.error("", at, format!("there is no label M{address}")),
                }
            }
        }
        if self.object.instructions.is_empty() && !self.has_ended && self.diagnostics.errors() == 0
        {
            self.diagnostics.error(
                "",
                Location::new(self.file, 0..0),
                "the file has no Assembler command",
            );
        }
        self.object
    }
}
