//! Plays the master of a capture on PROFINET.

use std::net::Ipv4Addr;
use std::sync::Arc;

use super::card::Card;
use super::client::{self, Client, Timing};
use super::config::{Config, GATEWAY_WORDS};
use super::layout::Layout;
use super::wire::cyclic;
use super::wire::parameter::{self, Outcome, Request};
use crate::MAX_WORDS;
use crate::device::{DeviceKind, Direction, Target};
use crate::fieldbus::{Ask, Outputs, Peer, Plc, PlcSetup};
use crate::movilink::parameter::Telegram;

#[derive(Debug, Clone)]
struct Connection {
    layout: Layout,
    written_ms: u64,
    cycle_counter: u16,
}

#[derive(Debug, Clone)]
pub(super) struct ProfinetPlc {
    config: Arc<Config>,
    timeout_ms: Option<u32>,
    /// The card's, which the PLC sets if it has none.
    address: Ipv4Addr,
    /// The number of the latest call.
    sequence: u32,
    connection: Option<Connection>,
    image: Vec<u16>,
}

impl ProfinetPlc {
    pub(super) fn new(card: &Card, setup: PlcSetup) -> Self {
        Self {
            config: card.config.clone(),
            timeout_ms: setup.timeout_ms,
            address: card.ip.address,
            sequence: card.calls,
            connection: None,
            image: Vec::new(),
        }
    }

    fn forget_expired(&mut self, now_ms: u64) {
        self.connection.take_if(|it| {
            now_ms.saturating_sub(it.written_ms) >= it.layout.output.timeout_ms.into()
        });
    }

    fn with_client<T>(&mut self, ask: Ask<'_>, job: impl FnOnce(&mut Client<'_>) -> T) -> T {
        let Self { address, sequence, .. } = *self;
        let mut client = Client { config: &self.config, is_taken: false, address, sequence, ask };
        let result = job(&mut client);
        (self.address, self.sequence) = (client.address, client.sequence);
        result
    }

    /// How many input and output words the device has.
    fn room(&self) -> [usize; 2] {
        match self.config.kind {
            DeviceKind::Io(io) => [io.inputs.word_count(), io.outputs.word_count()],
            DeviceKind::Gateway => [GATEWAY_WORDS; 2],
            _ => [MAX_WORDS; 2],
        }
    }
}

impl Plc for ProfinetPlc {
    fn open(&mut self, now_ms: u64, timeout_ms: u32, ask: Ask<'_>) -> Result<(), String> {
        self.timeout_ms = Some(timeout_ms);
        self.close(now_ms, ask)
    }

    fn write(
        &mut self,
        now_ms: u64,
        outputs: Outputs<'_>,
        ask: Ask<'_>,
    ) -> Result<Option<Vec<u16>>, String> {
        outputs.put_into(&mut self.image)?;
        self.forget_expired(now_ms);
        let (room, timing) = (self.room(), Timing::new(self.timeout_ms));
        let words =
            if let DeviceKind::Io(_) = self.config.kind { room[1] } else { self.image.len() };
        let held_words = self.connection.as_ref().map(|it| it.layout.word_count(Direction::Output));
        if held_words.is_none_or(|held| held < words) {
            self.connection = None;
            let layout = self.with_client(ask, |client| client.connect(room, words, timing))?;
            self.connection =
                layout.map(|layout| Connection { layout, written_ms: now_ms, cycle_counter: 0 });
        }
        let Some(Connection { layout, written_ms, cycle_counter }) = &mut self.connection else {
            return Ok(None);
        };
        *written_ms = now_ms;
        *cycle_counter = cyclic::next_counter(*cycle_counter, layout.output.period_ms);
        let outputs = Outputs { first: 0, words: &self.image, ..outputs };
        ask(Peer::ETHERNET, &client::output_frame(&self.config, layout, outputs, *cycle_counter));
        Ok(None)
    }

    fn close(&mut self, now_ms: u64, ask: Ask<'_>) -> Result<(), String> {
        self.forget_expired(now_ms);
        if self.connection.take().is_none() {
            return Ok(());
        }
        self.with_client(ask, |client| client.release())
    }

    fn parameter(
        &mut self,
        now_ms: u64,
        target: Target,
        request: Telegram,
        ask: Ask<'_>,
    ) -> Result<Option<Telegram>, String> {
        self.forget_expired(now_ms);
        let is_connected = self.connection.is_some();
        let data = parameter::emit_request(target, &request);
        let response = self.with_client(ask, |client| {
            if is_connected {
                return client.exchange_record(&data);
            }
            client.connect_for_records()?;
            let response = client.exchange_record(&data);
            client.release().and(response)
        })?;
        let outcomes = Request::parse(&data).ok().and_then(|it| it.outcomes(&response));
        Ok(match outcomes.as_deref() {
            Some(&[Outcome::Answer(answer)]) => Some(answer),
            _ => None,
        })
    }
}
