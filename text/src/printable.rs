//! Escapes users' text for a terminal or a log, where a control character would be obeyed and not
//! shown.

use std::borrow::Cow;

/// Whether the character is a control character, a line separator, or a mark that reorders the text
/// around it.
pub fn is_unprintable(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// The text as one line that is safe to print. The escapes are those of JSON, so a line of JSON
/// keeps its meaning.
pub fn printable(text: &str) -> Cow<'_, str> {
    escape(text, is_unprintable)
}

/// Like [`printable`], for a report whose line ends and tabs are its own.
pub fn printable_lines(text: &str) -> Cow<'_, str> {
    escape(text, |character| is_unprintable(character) && !matches!(character, '\n' | '\t'))
}

fn escape(text: &str, needs_escape: impl Fn(char) -> bool) -> Cow<'_, str> {
    if !text.contains(&needs_escape) {
        return Cow::Borrowed(text);
    }
    let mut escaped = String::new();
    for character in text.chars() {
        if !needs_escape(character) {
            escaped.push(character);
            continue;
        }
        match character {
            '\n' => escaped.push_str("\\n"),
            '\r' => escaped.push_str("\\r"),
            '\t' => escaped.push_str("\\t"),
            other => escaped.push_str(&format!("\\u{:04x}", u32::from(other))),
        }
    }
    Cow::Owned(escaped)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_are_shown_and_letters_stay() {
        assert_eq!(printable("Förderband 1 ± 2 C:\\x"), "Förderband 1 ± 2 C:\\x");
        assert_eq!(printable("a\x1b[31m\r\n\tb"), r"a\u001b[31m\r\n\tb");
        assert_eq!(printable("\x7f\u{9b}\u{202e}"), r"\u007f\u009b\u202e");
        assert_eq!(printable_lines("a\x07\r\n\tb"), "a\\u0007\\r\n\tb");
    }
}
