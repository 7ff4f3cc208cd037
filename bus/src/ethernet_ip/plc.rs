//! Plays the master of a capture on EtherNet/IP.

use std::sync::Arc;

use super::client::{self, Client, Link};
use super::config::Config;
use super::image;
use super::wire::cyclic;
use super::wire::message::{Request, service};
use super::wire::path::{self, class};
use super::wire::register::{self, Channel};
use crate::device::{DeviceKind, Direction, Target};
use crate::fieldbus::{Ask, Outputs, Plc, PlcSetup};
use crate::movilink::parameter::Telegram;

#[derive(Debug, Clone, Copy)]
struct Owner {
    link: Link,
    timeout_ms: u32,
    written_ms: u64,
}

#[derive(Debug, Clone)]
pub(super) struct EthernetIpPlc {
    config: Arc<Config>,
    setup: PlcSetup,
    session: Option<u32>,
    owner: Option<Owner>,
    image: Vec<u16>,
}

impl EthernetIpPlc {
    pub(super) fn new(config: Arc<Config>, session: Option<u32>, setup: PlcSetup) -> Self {
        Self { config, setup, session, owner: None, image: Vec::new() }
    }

    fn live_owner(&self, now_ms: u64) -> Option<Owner> {
        self.owner.filter(|it| now_ms.saturating_sub(it.written_ms) < it.timeout_ms.into())
    }

    /// Runs `job` in the PLC's session, which it registers first if there is none.
    fn in_session<T>(
        &mut self,
        ask: Ask<'_>,
        job: impl FnOnce(&mut Client<'_>) -> Result<Option<T>, String>,
    ) -> Result<Option<T>, String> {
        let Some(mut client) = Client::new(ask, self.setup.connection, self.session)? else {
            return Ok(None);
        };
        self.session = Some(client.session);
        job(&mut client)
    }

    fn connect(&mut self, now_ms: u64, needed: u16, ask: Ask<'_>) -> Result<Option<Owner>, String> {
        self.close(now_ms, ask)?;
        let config = self.config.clone();
        let (offer, bytes) = client::choose_offer(&config, needed)?;
        let open = client::forward_open(&config, self.setup.timeout_ms, offer, bytes);
        let id = self.in_session(ask, |client| client.open(offer, open))?;
        let link = id.map(|id| Link { id, bytes, sequence: 0 });
        Ok(link.map(|link| Owner { link, timeout_ms: open.timeout_ms(), written_ms: now_ms }))
    }
}

impl Plc for EthernetIpPlc {
    fn open(&mut self, now_ms: u64, timeout_ms: u32, ask: Ask<'_>) -> Result<(), String> {
        self.setup.timeout_ms = Some(timeout_ms);
        self.close(now_ms, ask)
    }

    fn write(
        &mut self,
        now_ms: u64,
        outputs: Outputs<'_>,
        ask: Ask<'_>,
    ) -> Result<Option<Vec<u16>>, String> {
        outputs.put_into(&mut self.image)?;
        let needed = match self.config.kind {
            DeviceKind::Io(_) => image::whole_bytes(self.config.kind, Direction::Output),
            _ => 2 * self.image.len() as u16,
        };
        self.owner = match self.live_owner(now_ms).filter(|it| it.link.bytes >= needed) {
            Some(owner) => Some(owner),
            None => self.connect(now_ms, needed, ask)?,
        };
        let Some(owner) = &mut self.owner else { return Ok(None) };
        owner.written_ms = now_ms;
        let has_header = self.config.headers.on_outputs;
        let words = if outputs.is_running || has_header { &self.image[..] } else { &[] };
        let mut packet = owner.link.next_packet(has_header, words);
        if !outputs.is_running && has_header {
            cyclic::mark_idle(&mut packet);
        }
        ask(client::cyclic_peer(), &packet);
        Ok(None)
    }

    fn close(&mut self, now_ms: u64, ask: Ask<'_>) -> Result<(), String> {
        let owner = self.live_owner(now_ms);
        self.owner = None;
        let Some(owner) = owner else { return Ok(()) };
        let config = self.config.clone();
        let (offer, _) = client::choose_offer(&config, owner.link.bytes)?;
        self.in_session(ask, |client| client.close(offer)).map(drop)
    }

    fn parameter(
        &mut self,
        _: u64,
        target: Target,
        request: Telegram,
        ask: Ask<'_>,
    ) -> Result<Option<Telegram>, String> {
        let movilink = request.service().map_err(|refusal| refusal.to_string())?;
        let service = if movilink.is_write() { service::SET } else { service::GET };
        let path =
            &path::emit_attribute(class::REGISTER, movilink as u16, register::ATTRIBUTE as u16);
        let data = &Channel::new(target, &request).emit();
        let reply = self.in_session(ask, |client| client.ask(Request { service, path, data }))?;
        let Some(reply) = reply else { return Ok(None) };
        let value = Channel::parse(&reply.data).map(|channel| channel.value);
        client::parameter_answer(request, &reply, value)
    }
}
