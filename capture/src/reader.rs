//! Tells the kind of a capture by its first bytes, and reads it to its end.

use std::io::{BufReader, Chain, Cursor, Read};

use crate::output::Output;
use crate::packets::{self, Packets};
use crate::text::Log;
use crate::{Captured, CardHint, Error};

/// The kind of a file is told from so much of its start.
const HEAD_BYTES: usize = 64 * 1024;
/// The first bytes of gzip, zip, zstd, xz and lz4.
const COMPRESSED: [&[u8]; 5] =
    [b"\x1F\x8B", b"PK\x03\x04", b"\x28\xB5\x2F\xFD", b"\xFD7zXZ", b"\x04\x22\x4D\x18"];

/// The head again, and then the rest of the file.
type Input<R> = BufReader<Chain<Cursor<Vec<u8>>, R>>;

#[derive(Debug)]
enum Source<R> {
    Log(Box<Log<Input<R>>>),
    Packets(Box<Packets<Input<R>>>),
}

/// The messages of a capture, in the order of their times. It ends after its first error.
#[derive(Debug)]
pub struct Reader<R> {
    /// `None` once the file has ended.
    source: Option<Source<R>>,
    out: Output,
    /// It is given after the messages that came before it.
    error: Option<Error>,
}

impl<R: Read> Reader<R> {
    /// The input needs no buffer of its own, and may be a pipe.
    pub fn new(input: R) -> Result<Self, Error> {
        Self::with_hints(input, &[])
    }

    /// The hints tell which devices are cards, where a capture starts in mid-run or a card names
    /// another vendor than SEW.
    pub fn with_hints(mut input: R, hints: &[CardHint]) -> Result<Self, Error> {
        let mut head = Vec::new();
        input.by_ref().take(HEAD_BYTES as u64).read_to_end(&mut head)?;
        if head.is_empty() {
            let remedy = "check that the capture ran on the right interface";
            return Err(Error::Kind { cause: "the file is empty", remedy });
        }
        if COMPRESSED.iter().any(|magic| head.starts_with(magic)) {
            return Err(Error::Kind { cause: "the file is compressed", remedy: "unpack it first" });
        }
        let input = BufReader::with_capacity(HEAD_BYTES, Cursor::new(head.clone()).chain(input));
        let source = if packets::is_capture(&head) {
            Source::Packets(Box::new(Packets::new(&head, input, hints)?))
        } else {
            Source::Log(Box::new(Log::new(&head, input)?))
        };
        Ok(Self { source: Some(source), out: Output::new(), error: None })
    }

    /// What has been passed over or inferred so far: one sentence for each kind, with its count and
    /// its first place.
    pub fn notes(&self) -> Vec<String> {
        self.out.notes.lines()
    }
}

impl<R: Read> Iterator for Reader<R> {
    type Item = Result<Captured, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let may_get_older = matches!(self.source, Some(Source::Packets(_)));
            if let Some(message) = self.out.pop(may_get_older) {
                return Some(Ok(message));
            }
            let has_more = match &mut self.source {
                Some(Source::Log(log)) => log.read_line(&mut self.out),
                Some(Source::Packets(packets)) => packets.read_packet(&mut self.out),
                None => return self.error.take().map(Err),
            };
            if !matches!(has_more, Ok(true)) {
                self.source = None;
                self.error = has_more.err();
            }
        }
    }
}
