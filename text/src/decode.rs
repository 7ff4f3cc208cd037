//! Decodes text in the encodings that editors on Windows write.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Decodes UTF-8, UTF-16 or Windows-1252, with or without a byte order mark. Every line end becomes
/// `\n`.
pub fn decode(bytes: &[u8]) -> String {
    let guess = match bytes {
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        _ => {
            if std::str::from_utf8(bytes).is_ok() {
                UTF_8
            } else {
                WINDOWS_1252
            }
        }
    };
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or((guess, 0));
    let text = encoding.decode_without_bom_handling(&bytes[mark..]).0;
    // DOS editors end a file with Ctrl-Z, and later ones may add a line end.
    let body = text.trim_end_matches(|c: char| c == '\x1a' || c.is_whitespace()).len();
    let end = text[body..].find('\x1a').map_or(text.len(), |mark| body + mark);
    text[..end].replace("\r\n", "\n").replace('\r', "\n")
}
