//! A card on the seam of all fieldbuses.

use std::net::Ipv4Addr;

use super::card::{Access, Card, Ends};
use super::config::Instances;
use super::connections::{Connection, Connections, Opener, Transport};
use super::offer::Role;
use super::plc::EthernetIpPlc;
use super::wire::cyclic;
use super::{client, consumer, eds, session, trace};
use crate::device::{Device, Legend};
use crate::fieldbus::{
    Adapter, Advice, Ask, DescriptionFile, Exchanged, MasterJob, Outgoing, Packet, Peer, Plc,
    PlcSetup, Route,
};

impl Adapter for Card {
    fn handle(
        &mut self,
        now_ms: u64,
        from: Peer,
        packet: &[u8],
        device: &mut dyn Device,
        out: &mut Outgoing,
    ) {
        self.connections.expire(now_ms, &mut out.events);
        let (card, client) = match from.route {
            Route::Tcp { card, client } => (card, client),
            Route::Udp { card, client } => (*card.ip(), *client.ip()),
            // A caller within the process need give no addresses.
            Route::Stream | Route::Ethernet => (Ipv4Addr::LOCALHOST, Ipv4Addr::LOCALHOST),
        };
        let tcp_connection = from.route.is_connection().then_some(from.connection);
        let ends = Ends { card, client, tcp_connection };
        let mut access =
            Access { card: self, device, out, now_ms, ends, input_port: None, opened: None };
        if trace::is_cyclic(from.route) {
            out.rejection = consumer::consume(&mut access, packet).err();
        } else {
            session::serve(&mut access, packet);
        }
    }

    fn next_due_ms(&self) -> Option<u64> {
        self.connections.next_due_ms()
    }

    fn step(&mut self, now_ms: u64, device: &mut dyn Device, out: &mut Outgoing) {
        self.connections.change_opener(Opener::JustClosed, Opener::Closed);
        self.connections.expire(now_ms, &mut out.events);
        self.connections.produce(now_ms, device, out);
    }

    /// A cyclic connection outlives the session that has opened it (CIP).
    fn close(&mut self, connection: u64) {
        self.sessions.retain(|session| session.tcp_connection != connection);
        let is_on_it = |it: &Connection| match &it.transport {
            Transport::Explicit(state) => state.tcp_connection == connection,
            Transport::Cyclic(_) => false,
        };
        self.connections.end(is_on_it, "its session has ended", &mut Vec::new());
        self.connections.change_opener(Opener::Open(connection), Opener::JustClosed);
    }

    fn disconnect(&mut self) {
        self.connections = Connections::default();
    }

    fn restart(&mut self) {
        self.power_cycle();
    }

    fn cyclic_connections(&self) -> usize {
        self.connections.iter().filter_map(Connection::cyclic).count()
    }

    fn is_producing(&self, id: u32) -> bool {
        self.connections.series(id).is_some()
    }

    /// Only the owner writes. The packets of the other connections are heartbeats.
    fn written_area(&self, route: Route, packet: &[u8], _: bool) -> Option<u32> {
        let id = cyclic::Cyclic::parse(packet).filter(|_| trace::is_cyclic(route))?.id;
        (self.connections.owner()?.id == id).then_some(0)
    }

    fn mark_stopped(&self, route: Route, packet: &mut [u8]) {
        if trace::is_cyclic(route) && self.config.headers.on_outputs {
            cyclic::mark_idle(packet);
        }
    }

    fn obstacle(&self) -> Option<Advice> {
        let Some(owner) = self.connections.owner() else {
            let offer = self.config.offers.iter().find(|offer| offer.role == Role::Owner)?;
            let Instances { output, input, .. } = Instances::of(offer);
            let has_timed_out = self.connections.has_timed_out;
            let history = if has_timed_out { ", since one has timed out" } else { "" };
            return Some(Advice {
                cause: format!("no EtherNet/IP connection owns the outputs{history}"),
                remedy: format!(
                    "connect a PLC to output instance {output} and input instance {input}"
                ),
            });
        };
        let (cause, remedy) = match owner.cyclic()?.is_running {
            Some(true) => return None,
            Some(false) => ("is idle, so its outputs count as 0", "switch the PLC to run"),
            None => ("has sent no outputs yet", "let UDP port 2222 through to the card's address"),
        };
        let cause = format!("the EtherNet/IP owner {} {cause}", owner.originator);
        Some(Advice { cause, remedy: remedy.to_owned() })
    }

    fn describe(&self, packet: &Packet, legend: &dyn Legend) -> String {
        trace::describe(packet, self.config.headers, legend)
    }

    fn plc(&self, setup: PlcSetup) -> Box<dyn Plc> {
        Box::new(EthernetIpPlc::new(self.config.clone(), self.session(setup.connection), setup))
    }

    fn play_master(&self, job: &MasterJob<'_>, ask: Ask<'_>) -> Result<Exchanged, String> {
        client::play(self, job, ask)
    }

    fn description(&self, _: &dyn Device, legend: &dyn Legend) -> Option<DescriptionFile> {
        Some(eds::write::write(&self.config, legend))
    }

    fn clone_box(&self) -> Box<dyn Adapter> {
        Box::new(self.clone())
    }
}
