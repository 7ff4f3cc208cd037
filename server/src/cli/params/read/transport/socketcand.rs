//! A CAN bus behind a socketcand server.

use std::collections::VecDeque;

use tokio::time::Instant;
use vdrive_bus::can::Frame;
use vdrive_bus::can::socketcand::{Command, Decoder, emit_send};
use vdrive_bus::movilink::read::{ReadRequest, SbusChannel};
use vdrive_text::printable;

use super::failure::Failure;
use super::stream::Stream;
use crate::cli::params::read::pacing::Pacing;

pub(super) struct Client {
    stream: Stream,
    decoder: Box<Decoder>,
    messages: VecDeque<Command>,
}

impl Client {
    pub(super) async fn open(server: &str, bus: &str, pacing: &Pacing) -> Result<Self, Failure> {
        let stream = Stream::tcp(server).await?;
        let mut client = Self { stream, decoder: Box::default(), messages: VecDeque::new() };
        client.expect(&Command::Hi, pacing).await?;
        for command in [format!("< open {bus} >").as_str(), "< rawmode >"] {
            client.stream.send(command.as_bytes()).await?;
            client.expect(&Command::Done, pacing).await?;
        }
        Ok(client)
    }

    pub(super) async fn send(
        &mut self,
        request: ReadRequest,
        channel: SbusChannel,
    ) -> Result<(), Failure> {
        let mut bytes = Vec::new();
        emit_send(&request.sbus_frame(channel), &mut bytes);
        self.stream.send(&bytes).await
    }

    /// In raw mode an error is an error frame, whose cost shows as a retry.
    pub(super) async fn receive(&mut self, deadline: Instant) -> Result<Option<Frame>, Failure> {
        while let Some(message) = self.next_message(deadline).await? {
            if let Command::Frame(frame) = message {
                return Ok(Some(frame));
            }
        }
        Ok(None)
    }

    async fn expect(&mut self, expected: &Command, pacing: &Pacing) -> Result<(), Failure> {
        match self.next_message(Instant::now() + pacing.timeout).await? {
            Some(message) if message == *expected => Ok(()),
            Some(Command::Error(text)) => Err(Failure::Fatal(format!(
                "the socketcand server says `{}`; name one of its buses after the port",
                printable(&text)
            ))),
            _ => Err(Failure::Disconnected("the server does not answer as socketcand".to_owned())),
        }
    }

    async fn next_message(&mut self, deadline: Instant) -> Result<Option<Command>, Failure> {
        while self.messages.is_empty() && self.stream.receive(deadline).await? {
            let bytes = self.stream.input.drain(..);
            self.messages.extend(bytes.filter_map(|byte| self.decoder.push(byte)?.ok()));
        }
        Ok(self.messages.pop_front())
    }
}
