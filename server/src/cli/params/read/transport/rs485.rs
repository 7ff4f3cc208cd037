//! MOVILINK on RS-485, through a serial device or a serial server.

use std::time::Duration;

use tokio::time::Instant;
use vdrive_bus::movilink::read::{ReadRequest, UnitAddress};
use vdrive_bus::movilink::rs485::{Framer, PAUSE, Telegram};

use super::Outcome;
use super::echo::Echoes;
use super::failure::{BusGuard, Failure};
use super::stream::Stream;
use crate::cli::params::read::address::Endpoint;
use crate::cli::params::read::pacing::Pacing;
use crate::platform::Parity;

/// So many bytes before the first request may be noise, or a late answer to an earlier client.
const STRAY_BYTES: usize = 18;

pub(in crate::cli::params::read) struct Client {
    stream: Stream,
    unit: UnitAddress,
    framer: Framer,
    echoes: Echoes<Telegram>,
    guard: BusGuard,
    bytes_heard: usize,
    has_heard_junk: bool,
}

impl Client {
    pub(super) async fn open(
        endpoint: &Endpoint,
        unit: UnitAddress,
        pacing: &Pacing,
    ) -> Result<Self, Failure> {
        let mut client = Self {
            stream: Stream::open(endpoint, Parity::Even).await?,
            unit,
            framer: Framer::default(),
            echoes: Echoes::new(),
            guard: BusGuard::new(pacing.force),
            bytes_heard: 0,
            has_heard_junk: false,
        };
        client.listen(pacing.listen).await?;
        if client.bytes_heard > STRAY_BYTES {
            client.guard.object(
                "the RS-485 line is in use, perhaps at another baud rate",
                "take its master off the line",
            )?;
        }
        Ok(client)
    }

    /// Lasts at least the pause that must come before a telegram.
    pub(super) async fn listen(&mut self, time: Duration) -> Result<(), Failure> {
        let deadline = Instant::now() + time.max(PAUSE);
        while self.stream.receive(deadline).await? {
            self.take_responses()?;
        }
        Ok(())
    }

    pub(super) async fn ask(
        &mut self,
        request: ReadRequest,
        deadline: Instant,
    ) -> Result<Outcome, Failure> {
        let sent = request.rs485_telegram(self.unit);
        // The start of a telegram that never ended would swallow the answer.
        self.framer.abandon(|_| {});
        self.has_heard_junk = false;
        self.stream.send(&sent.emit()).await?;
        self.echoes.expect(sent.clone());
        while self.stream.receive(deadline).await? {
            let responses = self.take_responses()?;
            let mut answers = responses.iter().filter(|response| response.is_answer_to(&sent));
            if let Some(outcome) = answers.find_map(|it| request.outcome(it.parameter()?)) {
                return Ok(outcome);
            }
        }
        if self.has_heard_junk {
            return Err(Failure::Unanswered("only garbled bytes came".to_owned()));
        }
        Err(Failure::timed_out())
    }

    fn take_responses(&mut self) -> Result<Vec<Telegram>, Failure> {
        let bytes = std::mem::take(&mut self.stream.input);
        self.bytes_heard = self.bytes_heard.saturating_add(bytes.len());
        let mut telegrams = Vec::new();
        self.framer.push(&bytes, |found| match found {
            Ok(telegram) => telegrams.push(telegram),
            Err(_) => self.has_heard_junk = true,
        });
        if telegrams.iter().any(|it| it.is_request() && !self.echoes.contains(it)) {
            self.guard.object(
                "another master sends on this RS-485 line, and two destroy each other's telegrams",
                "take it off the line",
            )?;
        }
        telegrams.retain(|telegram| !telegram.is_request());
        Ok(telegrams)
    }
}
