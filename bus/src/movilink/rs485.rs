//! MOVILINK on RS-485: telegrams, finding them in a byte stream, and their time on the line (Serial
//! Communication manual p. 18-28).

use std::time::Duration;

use arrayvec::ArrayVec;

use crate::movilink::parameter;
use crate::{Words, words};

/// The silence before a start delimiter (Serial Communication manual p. 19).
pub const PAUSE: Duration = Duration::from_micros(3440);

const REQUEST: u8 = 0x02;
const RESPONSE: u8 = 0x1D;
const ACYCLIC: u8 = 0x80;
const PARAMETER_ONLY: u8 = 6;
/// The bytes around the data: start delimiter, address, type and check byte.
const OVERHEAD: usize = 4;
const MAX_LENGTH: usize = OVERHEAD + 8 + 6;

/// The time that this many characters of 11 bits (8E1) take on the line.
pub fn line_time(characters: usize, baud: u32) -> Duration {
    Duration::from_micros(characters as u64 * 11_000_000 / u64::from(baud.max(1)))
}

/// Whom an address byte names (Serial Communication manual p. 20-22).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Recipient {
    /// The one unit with this address, 0 to 99.
    Unit(u8),
    /// The units with this group address, 101 to 199. None of them answers.
    Group(u8),
    /// Address 254: whichever unit is on the line.
    Any,
    /// Address 255: every unit. None of them answers.
    Broadcast,
    /// Address 100, which is no group, or one that has no meaning on the line.
    Nobody,
}

/// The type byte: what a telegram holds, and whether it is cyclic (Serial Communication manual
/// p. 23-24).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Type(u8);

impl Type {
    /// A cyclic telegram with two process data words.
    pub const TWO_WORDS: Self = Self(3);
    /// A cyclic telegram with three process data words.
    pub const THREE_WORDS: Self = Self(5);
    /// An acyclic telegram with the parameter channel alone.
    pub const ACYCLIC_PARAMETER: Self = Self(ACYCLIC | PARAMETER_ONLY);

    /// Reads a type byte: 0x00 to 0x06 for a cyclic telegram, and 0x80 to 0x86 for an acyclic one.
    /// Returns `None` for any other.
    pub fn parse(byte: u8) -> Option<Self> {
        (byte & !ACYCLIC <= PARAMETER_ONLY).then_some(Self(byte))
    }

    /// The cyclic type with this many words and no parameter channel, or `None` unless the count is
    /// 1 to 3.
    pub fn of_words(count: usize) -> Option<Self> {
        (1..=3).contains(&count).then(|| Self(2 * count as u8 - 1))
    }

    /// Whether a MOVIMOT takes this type: two or three words (MOVIMOT manual), or an acyclic
    /// parameter service (Serial Communication manual p. 36).
    pub fn suits_movimot(self) -> bool {
        matches!(Self(self.0 & !ACYCLIC), Self::TWO_WORDS | Self::THREE_WORDS)
            || self.0 == ACYCLIC | PARAMETER_ONLY
    }

    /// Whether the telegram holds the parameter channel.
    pub fn has_parameter(self) -> bool {
        self.0 & 1 == 0
    }

    /// The number of process data words in the telegram, 0 to 3.
    pub fn words(self) -> usize {
        match self.0 & !ACYCLIC {
            PARAMETER_ONLY => 0,
            layout => usize::from(layout / 2 + 1),
        }
    }

    fn length(self) -> usize {
        OVERHEAD + 8 * usize::from(self.has_parameter()) + 2 * self.words()
    }
}

/// A request or a response whose contents agree with its type.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Telegram {
    delimiter: u8,
    address: u8,
    kind: Type,
    parameter: Option<parameter::Telegram>,
    words: Words,
    /// The data bit that the line has flipped, so that the check byte is wrong.
    flipped: Option<u8>,
}

/// Why bytes do not start with a telegram.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum ParseError {
    /// The bytes end before the telegram does.
    #[error("the telegram is incomplete")]
    Incomplete,
    /// The first byte is neither 0x02 nor 0x1D.
    #[error("{0:#04X} is no start delimiter")]
    Delimiter(u8),
    /// The third byte is not a known type.
    #[error("{0:#04X} is no telegram type")]
    Type(u8),
    /// The check byte is not the XOR of the bytes before it.
    #[error("the check byte is {actual:#04X} and should be {expected:#04X}")]
    Check {
        /// The XOR of the bytes before the check byte.
        expected: u8,
        /// The check byte that came.
        actual: u8,
    },
}

fn check_byte(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |check, byte| check ^ byte)
}

impl Telegram {
    /// Makes a request. It takes `parameter` and as many of `words` as its type holds.
    pub fn request(
        address: u8,
        kind: Type,
        parameter: parameter::Telegram,
        words: [u16; 3],
    ) -> Self {
        let parameter = kind.has_parameter().then_some(parameter);
        Self {
            delimiter: REQUEST,
            address,
            kind,
            parameter,
            words: words.into_iter().take(kind.words()).collect(),
            flipped: None,
        }
    }

    /// Reads the telegram at the start of `bytes`.
    pub fn parse(bytes: &[u8]) -> Result<Self, ParseError> {
        let delimiter = *bytes.first().ok_or(ParseError::Incomplete)?;
        if delimiter != REQUEST && delimiter != RESPONSE {
            return Err(ParseError::Delimiter(delimiter));
        }
        let &[_, address, kind] = bytes.first_chunk().ok_or(ParseError::Incomplete)?;
        let kind = Type::parse(kind).ok_or(ParseError::Type(kind))?;
        let whole = bytes.get(..kind.length()).and_then(<[u8]>::split_last);
        let (&actual, checked) = whole.ok_or(ParseError::Incomplete)?;
        let expected = check_byte(checked);
        if actual != expected {
            return Err(ParseError::Check { expected, actual });
        }
        let pdu = &checked[OVERHEAD - 1..];
        let (parameter, data) = match pdu.split_first_chunk() {
            Some((&channel, data)) if kind.has_parameter() => {
                (Some(parameter::Telegram::parse(channel)), data)
            }
            _ => (None, pdu),
        };
        Ok(Self { delimiter, address, kind, parameter, words: words::parse(data), flipped: None })
    }

    /// The bytes on the line, from the start delimiter to the check byte.
    pub fn emit(&self) -> ArrayVec<u8, MAX_LENGTH> {
        let mut bytes = ArrayVec::new();
        bytes.extend([self.delimiter, self.address, self.kind.0]);
        bytes.extend(self.parameter.iter().flat_map(parameter::Telegram::emit));
        bytes.extend(words::emit(&self.words));
        bytes.push(check_byte(&bytes));
        if let Some(bit) = self.flipped {
            bytes[OVERHEAD - 1 + usize::from(bit / 8)] ^= 1 << (bit % 8);
        }
        bytes
    }

    /// Returns the telegram with one data bit flipped, as by noise, so that its check byte is
    /// wrong. `bit` counts modulo the number of data bits.
    pub fn garbled(self, bit: u32) -> Self {
        Self { flipped: Some((bit % (8 * (self.length() - OVERHEAD)) as u32) as u8), ..self }
    }

    /// Whether a bit was flipped by [`garbled`](Self::garbled).
    pub fn is_garbled(&self) -> bool {
        self.flipped.is_some()
    }

    /// The number of characters on the line.
    pub fn length(&self) -> usize {
        self.kind.length()
    }

    /// The telegram's time on a line in microseconds, with the pause before it.
    pub fn line_us(&self, baud: u32) -> u64 {
        (PAUSE + line_time(self.length(), baud)).as_micros() as u64
    }

    /// The address byte. [`recipient`](Self::recipient) tells what it means.
    pub fn address(&self) -> u8 {
        self.address
    }

    /// The type byte.
    pub fn kind(&self) -> Type {
        self.kind
    }

    /// Sets the handshake bit of the parameter channel, if the telegram has that channel.
    pub fn set_handshake(&mut self, level: bool) {
        self.parameter = self.parameter.map(|parameter| parameter.with_handshake(level));
    }

    /// Whether the address is one that is answered, as a group or a broadcast is not.
    pub fn wants_answer(&self) -> bool {
        matches!(self.recipient(), Recipient::Unit(_) | Recipient::Any)
    }

    /// Whether this is the response to `request`. Any address may answer a request to 254, since
    /// stations differ in which they give.
    pub fn is_answer_to(&self, request: &Self) -> bool {
        let is_from = self.address == request.address || request.recipient() == Recipient::Any;
        !self.is_request() && self.kind == request.kind && is_from
    }

    /// Whether this is a master's request, and not a response.
    pub fn is_request(&self) -> bool {
        self.delimiter == REQUEST
    }

    /// Whether the type is a cyclic one, which feeds the drive's timeout.
    pub fn is_cyclic(&self) -> bool {
        self.kind.0 & ACYCLIC == 0
    }

    /// Whom the address byte names.
    pub fn recipient(&self) -> Recipient {
        match self.address {
            0..=99 => Recipient::Unit(self.address),
            101..=199 => Recipient::Group(self.address),
            254 => Recipient::Any,
            255 => Recipient::Broadcast,
            _ => Recipient::Nobody,
        }
    }

    /// The parameter channel, if the type has one.
    pub fn parameter(&self) -> Option<&parameter::Telegram> {
        self.parameter.as_ref()
    }

    /// The process data: PO words in a request, and PI words in a response.
    pub fn words(&self) -> &[u16] {
        &self.words
    }

    /// The response of the same address and type, with as much of the data as that type holds.
    pub fn response(&self, parameter: parameter::Telegram, words: [u16; 3]) -> Self {
        Self {
            delimiter: RESPONSE,
            parameter: self.parameter.map(|_| parameter),
            words: words.into_iter().take(self.words.len()).collect(),
            ..*self
        }
    }
}

/// Finds telegrams by type, length and check byte, since ptys and TCP keep no character timing.
#[derive(Debug, Default)]
pub struct Framer {
    pending: ArrayVec<u8, MAX_LENGTH>,
    in_junk: bool,
    was_silent: bool,
}

impl Framer {
    /// Takes the next bytes. It calls `found` for each telegram, and once with the error that
    /// starts each run of junk.
    pub fn push(&mut self, bytes: &[u8], mut found: impl FnMut(Result<Telegram, ParseError>)) {
        // A telegram cut in half and sent again has a valid check byte, since equal halves cancel.
        if std::mem::take(&mut self.was_silent) && Telegram::parse(bytes).is_ok() {
            self.abandon(&mut found);
        }
        for &byte in bytes {
            self.pending.push(byte);
            self.scan(&mut found);
        }
    }

    /// Whether the start of a telegram is waiting for its end.
    pub fn is_waiting(&self) -> bool {
        !self.pending.is_empty()
    }

    /// Gives up an unfinished telegram if a whole one lies behind it. Call this only once the line
    /// is silent: before that, the whole one may just be the data of the other.
    pub fn silence(&mut self, mut found: impl FnMut(Result<Telegram, ParseError>)) {
        while (1..self.pending.len()).any(|at| Telegram::parse(&self.pending[at..]).is_ok()) {
            self.skip(ParseError::Incomplete, &mut found);
            self.scan(&mut found);
        }
        self.was_silent = true;
    }

    /// Gives up an unfinished telegram whose end is too late to belong to it.
    pub fn abandon(&mut self, mut found: impl FnMut(Result<Telegram, ParseError>)) {
        while self.is_waiting() {
            self.skip(ParseError::Incomplete, &mut found);
        }
    }

    fn scan(&mut self, found: &mut impl FnMut(Result<Telegram, ParseError>)) {
        loop {
            match Telegram::parse(&self.pending) {
                Ok(telegram) => {
                    self.pending.drain(..telegram.length());
                    self.in_junk = false;
                    found(Ok(telegram));
                }
                Err(ParseError::Incomplete) => return,
                Err(error) => self.skip(error, found),
            }
        }
    }

    fn skip(&mut self, error: ParseError, found: &mut impl FnMut(Result<Telegram, ParseError>)) {
        self.pending.remove(0);
        if !std::mem::replace(&mut self.in_junk, true) {
            found(Err(error));
        }
    }
}
