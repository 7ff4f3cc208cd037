//! A CAN bus behind an slcan adapter, which listens before it takes part.

use std::time::Duration;

use tokio::time::Instant;
use vdrive_bus::can::Frame;
use vdrive_bus::can::slcan::{self, Command, Decoder};
use vdrive_bus::movilink::read::{ReadRequest, SbusChannel};

use super::failure::{BusGuard, Failure};
use super::stream::Stream;
use crate::cli::output;
use crate::cli::params::read::address::Endpoint;
use crate::cli::params::read::pacing::Pacing;
use crate::platform::Parity;

/// The bits of the status `F`: error warning, error passive and bus error.
const ERROR_FLAGS: u8 = 0xA4;
/// The digits that an adapter which is set to `Z1` puts behind a frame.
const TIMESTAMP_DIGITS: usize = 4;
/// More bytes than this without a line's end are junk.
const LONGEST_LINE: usize = 256;

enum Line {
    Frame(Frame),
    /// The answer to a command, which for most is empty.
    Accepted(Vec<u8>),
    Refused,
}

pub(super) struct Client {
    stream: Stream,
    bitrate: u32,
    timeout: Duration,
    /// Some adapters never answer a command.
    answers_commands: bool,
}

impl Client {
    /// Opens the channel to listen only, in which a wrong bit rate does no harm.
    pub(super) async fn open(
        endpoint: &Endpoint,
        bitrate: u32,
        pacing: &Pacing,
    ) -> Result<Self, Failure> {
        let stream = Stream::open(endpoint, Parity::None).await?;
        let mut client = Self { stream, bitrate, timeout: pacing.timeout, answers_commands: true };
        // An adapter that is closed already refuses this, which is an answer too.
        client.answers_commands = client.command("C").await?.is_some();
        let code = slcan::BIT_RATES.iter().position(|kbits| 1000 * kbits == bitrate);
        let is_set = match code {
            Some(code) => {
                !matches!(client.command(&format!("S{code}")).await?, Some(Line::Refused))
            }
            None => false,
        };
        if !is_set {
            return Err(Failure::Fatal(format!(
                "the slcan adapter refuses {bitrate} bit/s; give the bitrate of the bus, as in P884"
            )));
        }
        if let Some(Line::Refused) = client.command("L").await? {
            output::report(
                "warning: the slcan adapter cannot listen without taking part, so the bit rate is \
                 not checked first",
            );
            client.command("O").await?;
        }
        Ok(client)
    }

    /// For a bus on which no frame was heard. Only errors tell a wrong rate from an idle bus.
    pub(super) async fn doubt_bit_rate(&mut self, guard: &mut BusGuard) -> Result<(), Failure> {
        let bitrate = self.bitrate;
        if let Some(Line::Accepted(status)) = self.command("F").await?
            && let Some(digits) = str::from_utf8(&status).ok().and_then(|it| it.strip_prefix('F'))
            && u8::from_str_radix(digits, 16).is_ok_and(|flags| flags & ERROR_FLAGS != 0)
        {
            return guard.object(
                &format!("the slcan adapter hears only errors at {bitrate} bit/s"),
                "give the bitrate of the bus, as in P884",
            );
        }
        output::report(&format!(
            "warning: no frame was heard, so the bus is idle or does not run at {bitrate} bit/s"
        ));
        Ok(())
    }

    pub(super) async fn go_active(&mut self) -> Result<(), Failure> {
        self.command("C").await?;
        if let Some(Line::Refused) = self.command("O").await? {
            let text = "the slcan adapter refuses to open its channel; unplug it, and read again";
            return Err(Failure::Fatal(text.to_owned()));
        }
        Ok(())
    }

    pub(super) async fn send(
        &mut self,
        request: ReadRequest,
        channel: SbusChannel,
    ) -> Result<(), Failure> {
        let mut bytes = Vec::new();
        slcan::emit(&request.sbus_frame(channel), &mut bytes);
        self.stream.send(&bytes).await
    }

    pub(super) async fn receive(&mut self, deadline: Instant) -> Result<Option<Frame>, Failure> {
        while let Some(line) = self.next_line(deadline).await? {
            match line {
                Line::Frame(frame) => return Ok(Some(frame)),
                Line::Refused => {
                    return Err(Failure::Unanswered("the slcan adapter refuses to send".into()));
                }
                Line::Accepted(_) => {}
            }
        }
        Ok(None)
    }

    pub(super) async fn close(mut self) {
        // The read is over, whatever becomes of this.
        let _ = self.command("C").await;
    }

    /// Returns the adapter's answer, if it gives one.
    async fn command(&mut self, text: &str) -> Result<Option<Line>, Failure> {
        self.stream.send(format!("{text}\r").as_bytes()).await?;
        let deadline = Instant::now() + self.timeout;
        while self.answers_commands
            && let Some(line) = self.next_line(deadline).await?
        {
            match &line {
                Line::Frame(_) => {}
                // The end of a frame whose start came before the device was opened, or a `z`.
                Line::Accepted(rest) if !rest.is_empty() && text != "F" => {}
                Line::Accepted(_) | Line::Refused => return Ok(Some(line)),
            }
        }
        Ok(None)
    }

    async fn next_line(&mut self, deadline: Instant) -> Result<Option<Line>, Failure> {
        loop {
            let input = &mut self.stream.input;
            let is_end = |byte: &u8| [slcan::OK, slcan::ERROR].contains(&[*byte].as_slice());
            if let Some(end) = input.iter().position(is_end) {
                let line: Vec<_> = input.drain(..=end).collect();
                return Ok(Some(parse_line(&line)));
            }
            if input.len() > LONGEST_LINE {
                input.clear();
            }
            if !self.stream.receive(deadline).await? {
                return Ok(None);
            }
        }
    }
}

fn parse_line(line: &[u8]) -> Line {
    if line.ends_with(slcan::ERROR) {
        return Line::Refused;
    }
    let text = line.trim_ascii();
    let unstamped = &text[..text.len().saturating_sub(TIMESTAMP_DIGITS)];
    match parse_frame(text).or_else(|| parse_frame(unstamped)) {
        Some(frame) => Line::Frame(frame),
        None => Line::Accepted(text.to_vec()),
    }
}

/// An adapter reports a frame in the words in which it is told to send one.
fn parse_frame(text: &[u8]) -> Option<Frame> {
    let mut decoder = Decoder::default();
    match text.iter().chain(slcan::OK).find_map(|&byte| decoder.push(byte))? {
        Ok(Command::Send(frame)) => Some(frame),
        _ => None,
    }
}
