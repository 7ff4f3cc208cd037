//! EtherNet/IP: unconnected explicit messages, which take none of a card's CIP connections.

use tokio::time::Instant;
use vdrive_bus::ethernet_ip::read::{self, ReplyError, Session};
use vdrive_bus::movilink::read::ReadRequest;

use super::failure::Failure;
use super::stream::Stream;
use super::{Identity, Outcome};
use crate::cli::params::read::pacing::Pacing;

/// MOVIPRO p. 73.
const SEW_VENDOR: u16 = 315;

impl From<ReplyError> for Failure {
    fn from(error: ReplyError) -> Self {
        match error {
            ReplyError::Malformed | ReplyError::Session(_) => Self::Disconnected(error.to_string()),
            ReplyError::Status(_) | ReplyError::OtherParameter => {
                Self::Unanswered(error.to_string())
            }
        }
    }
}

pub(in crate::cli::params::read) struct Client {
    stream: Stream,
    session: Session,
    behind: Option<u8>,
}

impl Client {
    pub(super) async fn open(
        server: &str,
        behind: Option<u8>,
        pacing: &Pacing,
    ) -> Result<Self, Failure> {
        let stream = Stream::tcp(server).await?;
        let mut client = Self { stream, session: Session::default(), behind };
        let packet = client.session.register();
        let reply = client.exchange(&packet, Instant::now() + pacing.timeout).await?;
        client.session.accept(&reply)?;
        Ok(client)
    }

    pub(super) async fn ask(
        &mut self,
        request: ReadRequest,
        deadline: Instant,
    ) -> Result<Outcome, Failure> {
        let packet = self.session.get_parameter(request, self.behind);
        Ok(read::parse_outcome(&self.exchange(&packet, deadline).await?, request)?)
    }

    pub(super) async fn identity(&mut self, deadline: Instant) -> Result<Identity, Failure> {
        let packet = self.session.get_identity();
        let identity = read::parse_identity(&self.exchange(&packet, deadline).await?)?;
        let vendor = match identity.vendor {
            SEW_VENDOR => "SEW-EURODRIVE".to_owned(),
            other => other.to_string(),
        };
        let [major, minor] = identity.revision;
        let entries = [
            ("vendor", vendor),
            ("device_type", identity.device_type.to_string()),
            ("product_code", identity.product_code.to_string()),
            ("revision", format!("{major}.{minor}")),
            ("serial_number", identity.serial_number.to_string()),
            ("product", vdrive_text::decode(&identity.product_name)),
        ];
        Ok(entries.map(|(key, value)| (key.to_owned(), value)).into())
    }

    pub(super) async fn close(mut self) {
        // The end of the TCP connection ends the session too.
        let _ = self.stream.send(&self.session.unregister()).await;
    }

    /// Returns the packet's reply, and skips late ones to earlier packets.
    async fn exchange(&mut self, packet: &[u8], deadline: Instant) -> Result<Vec<u8>, Failure> {
        self.stream.send(packet).await?;
        loop {
            while let Some(length) = read::packet_length(&self.stream.input)? {
                let reply: Vec<_> = self.stream.input.drain(..length).collect();
                if self.session.is_awaited(&reply) {
                    return Ok(reply);
                }
            }
            if !self.stream.receive(deadline).await? {
                return Err(Failure::timed_out());
            }
        }
    }
}
