//! One connection to a device's fieldbus port. It cuts the stream into packets, and leaves their
//! meaning to the rig.

use std::sync::Arc;
use std::time::Duration;

use socket2::TcpKeepalive;
use vdrive_bus::fieldbus::Protocol;
use vdrive_sim::FieldbusId;
use vdrive_sim::daemon::Served;

use super::link::{Link, Session};
use super::transport::Tcp;

const PROBE_INTERVAL: Duration = Duration::from_secs(1);
const PROBE_COUNT: u32 = 3;

/// Sends a card's packet, whether it comes at once or late.
pub(super) fn send(link: &Link, protocol: &dyn Protocol, packet: Vec<u8>) {
    // The rig logs why it has refused.
    if protocol.is_refusal(&packet) {
        link.port.meters.errors.increment(1);
    }
    link.send(packet, None);
}

pub(super) struct Fieldbus {
    port: FieldbusId,
    protocol: &'static dyn Protocol,
    /// The start of a packet whose rest has yet to come.
    pending: Vec<u8>,
    keep_alive_ms: u32,
}

impl Fieldbus {
    pub(super) fn new(port: FieldbusId, protocol: &'static dyn Protocol) -> Self {
        Self { port, protocol, pending: Vec::new(), keep_alive_ms: 0 }
    }

    /// Probes the connection as P819 has it now, and hangs up if the device is off.
    fn follow_device(&mut self, link: &Link) {
        let Some(ms) = link.port.host.rig.keep_alive_ms(self.port) else {
            return link.hang_up();
        };
        if std::mem::replace(&mut self.keep_alive_ms, ms) != ms
            && let Some(tcp) = link.transport::<Tcp>()
        {
            let probes = TcpKeepalive::new()
                .with_time(Duration::from_millis(ms.into()))
                .with_interval(PROBE_INTERVAL)
                .with_retries(PROBE_COUNT);
            let _ = tcp.socket().set_tcp_keepalive(&probes);
        }
    }

    /// Serves the whole packets that are pending, and returns how many bytes they took. `None` if
    /// the connection is to end.
    fn serve_pending(&self, link: &Link) -> Option<usize> {
        let mut taken = 0;
        loop {
            let stream = &self.pending[taken..];
            match self.protocol.packet_length(stream) {
                Ok(None) => return Some(taken),
                Ok(Some(length)) => {
                    self.serve(link, stream.get(..length)?)?;
                    taken += length;
                }
                Err(cause) => {
                    // Junk ends the connection only if it reaches the card, which the rig decides.
                    let served = link.port.host.rig.exchange_packet(self.port, link.id, stream);
                    link.complain(&cause);
                    return (served != Served::HangUp).then_some(self.pending.len());
                }
            }
        }
    }

    /// Serves one packet. `None` if the connection is to end.
    fn serve(&self, link: &Link, packet: &[u8]) -> Option<()> {
        link.port.meters.received.increment(1);
        self.release_abandoned(link, packet);
        match link.port.host.rig.exchange_packet(self.port, link.id, packet) {
            Served::HangUp => return None,
            Served::Silence => {}
            Served::Answer(answer) => send(link, self.protocol, answer),
        }
        link.port.host.note_arrival();
        Some(())
    }

    /// Frees the PO data for a write if the connection that owns them has just been closed. That
    /// connection's task may not have noticed yet, and a client that reconnects must be served.
    fn release_abandoned(&self, link: &Link, packet: &[u8]) {
        let rig = &link.port.host.rig;
        if let Some(owner) = rig.controller(self.port).filter(|&owner| owner != link.id)
            && self.protocol.is_write(packet)
            && link.siblings.all().iter().any(|other| other.id == owner && other.is_abandoned())
        {
            rig.close_connection(self.port, owner);
        }
    }
}

impl Session for Fieldbus {
    fn open(&mut self, link: &Arc<Link>) {
        self.follow_device(link);
    }

    fn receive(&mut self, link: &Arc<Link>, bytes: &[u8]) {
        self.pending.extend_from_slice(bytes);
        let Some(taken) = self.serve_pending(link) else {
            self.pending.clear();
            return link.hang_up();
        };
        self.pending.drain(..taken);
        self.follow_device(link);
    }

    fn close(&mut self, link: &Link) {
        link.port.host.rig.close_connection(self.port, link.id);
    }
}
