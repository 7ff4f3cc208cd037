//! Hints for the C and Structured Text that programmers write by habit in an Assembler program.

use super::cursor::Cursor;

/// Returns the remedy for a line that is taken as a remark but is shaped like code of another
/// language.
pub(super) fn remark_like_code(line: &Cursor<'_>) -> Option<&'static str> {
    let mut after = line.clone();
    let word = after.word().to_ascii_lowercase();
    let rest = after.rest();
    // A row in a table of variables has words, as in `H10 = target in mm`. A formula has none.
    let is_formula = !rest.split(|c: char| !c.is_alphabetic()).any(|word| word.len() > 1);
    if line.is_at_variable() {
        let operators = ["=", ":=", "+=", "-=", "*=", "/=", "|=", "&=", "++", "--"];
        let has_assignment = operators.iter().any(|operator| rest.starts_with(operator));
        let has_operator = rest.starts_with(":=") || rest.contains(['+', '*', '/', '&', '|']);
        let calculates = has_operator || rest.starts_with('-');
        (has_assignment && calculates && is_formula)
            .then_some("calculate with commands such as SET and ADD, one operator in each")
    } else if matches!(word.as_str(), "if" | "while" | "for") && after.eat("(") {
        after.is_at_variable().then_some("decide with JMP, as in `JMP H1 == 5, M10`")
    } else if word == "goto" {
        after.try_label().map(|_| "write `JMP UNCONDITIONED, M10`")
    } else {
        None
    }
}

/// Whether a comment in the style of C or Structured Text is open after this line.
pub(super) fn leaves_comment_open(line: &str, was_open: bool) -> bool {
    let opens = ["/*", "(*"].iter().any(|mark| line.trim_start().starts_with(mark));
    let closes = ["*/", "*)"].iter().any(|mark| line.contains(mark));
    (was_open || opens) && !closes
}

/// Returns the error message for text that is left after a complete command.
pub(super) fn trailing_text(rest: &str) -> &'static str {
    if rest.starts_with("/*") || rest.starts_with("(*") {
        "the Assembler has no such comments; start a remark with `//`"
    } else if rest.starts_with('#') {
        "the Assembler has no such constants or remarks; write a constant like FF hex, and start a remark with `//`"
    } else if rest.starts_with(['+', '-', '*', '/', '&', '|', '%']) {
        "a command does one operation; write the next on a line of its own, such as `ADD H1 + 1`"
    } else {
        "unexpected text after the command; start a remark with `//`"
    }
}
