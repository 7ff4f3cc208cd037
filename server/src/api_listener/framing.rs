//! Follows a connection's bytes just far enough to tell a client that has stopped in the middle of
//! a request's head, or of an HTTP/2 frame, from one that is idle.
//!
//! hyper's own timeouts cannot: they also close idle connections, on which clients rely.

/// So much of a header line is enough to read a length from it.
const KEPT_OF_A_LINE: usize = 64;
/// HTTP/2 has a preface and frame headers of these lengths (RFC 9113, 3.4 and 4.1).
const PREFACE_BYTES: u64 = 24;
const FRAME_HEADER_BYTES: usize = 9;
/// These frame types carry headers, until one has the flag END_HEADERS (RFC 9113, 6.2 and 6.10).
const HEADERS: u8 = 0x1;
const CONTINUATION: u8 = 0x9;
const END_HEADERS: u8 = 0x4;

#[derive(Debug)]
pub(super) enum Framing {
    Http1(Http1),
    Http2(Http2),
}

impl Framing {
    /// Follows these bytes, and returns true if they have completed a head or a frame.
    pub(super) fn advance(&mut self, bytes: &[u8]) -> bool {
        match self {
            Self::Http1(framing) => framing.advance(bytes),
            Self::Http2(framing) => framing.advance(bytes),
        }
    }

    /// Whether a head or a frame has begun and not ended. A request's body does not count, since it
    /// has a timeout of its own, with an answer.
    pub(super) fn is_half_sent(&self) -> bool {
        match self {
            Self::Http1(it) => {
                it.part == Part::Head || it.part == Part::Idle && !it.line.is_empty()
            }
            Self::Http2(it) => !it.header.is_empty() || it.left > 0 || it.needs_frame,
        }
    }
}

fn skip(bytes: &mut &[u8], left: &mut u64) {
    let count = (*left).min(bytes.len() as u64);
    *bytes = &bytes[count as usize..];
    *left -= count;
}

/// What the next line of an HTTP/1.1 connection is (RFC 9112, 2.1 and 7.1).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
enum Part {
    #[default]
    Idle,
    Head,
    ChunkSize,
    Trailers,
}

#[derive(Debug, Default)]
pub(super) struct Http1 {
    part: Part,
    /// The line so far is kept in lower case, without blanks.
    line: String,
    /// The head has announced a body of this length.
    content_length: u64,
    is_chunked: bool,
    /// So many bytes of a body or a chunk come before the next line.
    left: u64,
}

impl Http1 {
    fn advance(&mut self, mut bytes: &[u8]) -> bool {
        let mut has_completed = false;
        loop {
            skip(&mut bytes, &mut self.left);
            let Some((&byte, rest)) = bytes.split_first() else { return has_completed };
            bytes = rest;
            if byte == b'\n' {
                has_completed |= self.part == Part::Head && self.line.is_empty();
                self.end_line();
                self.line.clear();
            } else if !byte.is_ascii_whitespace() && self.line.len() < KEPT_OF_A_LINE {
                self.line.push(byte.to_ascii_lowercase().into());
            }
        }
    }

    fn end_line(&mut self) {
        let line = self.line.as_str();
        match self.part {
            Part::Idle | Part::ChunkSize if line.is_empty() => {}
            Part::Idle => self.part = Part::Head,
            Part::Head if line.is_empty() => {
                let length = std::mem::take(&mut self.content_length);
                if std::mem::take(&mut self.is_chunked) {
                    self.part = Part::ChunkSize;
                } else {
                    self.part = Part::Idle;
                    self.left = length;
                }
            }
            Part::Head => {
                if let Some(length) = line.strip_prefix("content-length:") {
                    let first = length.split(',').next().unwrap_or_default();
                    self.content_length = first.parse().unwrap_or(0);
                }
                self.is_chunked |= line.starts_with("transfer-encoding:");
            }
            Part::ChunkSize => {
                let size = line.split(';').next().unwrap_or_default();
                self.left = u64::from_str_radix(size, 16).unwrap_or(0);
                if self.left == 0 {
                    self.part = Part::Trailers;
                }
            }
            Part::Trailers if line.is_empty() => self.part = Part::Idle,
            Part::Trailers => {}
        }
    }
}

#[derive(Debug)]
pub(super) struct Http2 {
    header: Vec<u8>,
    /// So many bytes of the preface or of a payload come before the next frame.
    left: u64,
    /// The preface ends with a frame, and a block of headers may go on in the next.
    needs_frame: bool,
}

impl Http2 {
    pub(super) fn new() -> Self {
        Self { header: Vec::new(), left: PREFACE_BYTES, needs_frame: true }
    }

    fn advance(&mut self, mut bytes: &[u8]) -> bool {
        let mut has_completed = false;
        loop {
            skip(&mut bytes, &mut self.left);
            let Some((&byte, rest)) = bytes.split_first() else { return has_completed };
            bytes = rest;
            has_completed |= self.header.is_empty() && !self.needs_frame;
            self.header.push(byte);
            if self.header.len() == FRAME_HEADER_BYTES
                && let [high, middle, low, kind, flags, ..] = self.header[..]
            {
                self.left = u32::from_be_bytes([0, high, middle, low]).into();
                self.needs_frame =
                    matches!(kind, HEADERS | CONTINUATION) && flags & END_HEADERS == 0;
                self.header.clear();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The lengths of the starts of `bytes` that count as half sent.
    fn half_sent(mut framing: Framing, bytes: &[u8]) -> Vec<usize> {
        let mut is_half_sent = |length: &usize| {
            framing.advance(&bytes[length - 1..*length]);
            framing.is_half_sent()
        };
        (1..=bytes.len()).filter(|length| is_half_sent(length)).collect()
    }

    #[test]
    fn only_the_heads_of_http_1_count() {
        let sized = ("POST / HTTP/1.1\r\nContent-Length: 5\r\n\r\n", "{\n\n }");
        let chunked =
            ("POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n", "3\r\n0\n\n\r\n0\r\n\r\n");
        let mut bytes = String::new();
        let mut expected = Vec::new();
        for (head, body) in [sized, chunked, ("GET / HTTP/1.1\r\n\r\n", "\r\n"), sized] {
            expected.extend(bytes.len() + 1..bytes.len() + head.len());
            bytes = bytes + head + body;
        }
        assert_eq!(half_sent(Framing::Http1(Http1::default()), bytes.as_bytes()), expected);
    }

    #[test]
    fn http_2_is_whole_after_its_settings_and_after_the_end_of_headers() {
        let bytes = [
            &b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"[..],
            &[0, 0, 0, 4, 0, 0, 0, 0, 0],
            &[0, 0, 1, 1, 0, 0, 0, 0, 1, 0x83],
            &[0, 0, 1, 9, 4, 0, 0, 0, 1, 0x86],
        ]
        .concat();
        let expected: Vec<_> = (1..33).chain(34..53).collect();
        assert_eq!(half_sent(Framing::Http2(Http2::new()), &bytes), expected);
    }
}
