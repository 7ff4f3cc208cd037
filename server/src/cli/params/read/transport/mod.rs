//! The connections to a real drive. Each sends nothing to it but a `ReadRequest`.

mod echo;
mod ethernet_ip;
mod failure;
mod modbus;
mod rs485;
mod sbus;
mod slcan;
mod socketcand;
mod stream;

use std::time::Duration;

use tokio::time::{Instant, sleep};
use vdrive_bus::movilink::read::ReadRequest;

pub(super) use self::failure::Failure;
use super::address::Route;
use super::pacing::Pacing;

/// The value, or the drive's return code.
pub(super) type Outcome = Result<u32, u32>;
/// What a card calls itself, by the keys of the parameter file.
pub(super) type Identity = Vec<(String, String)>;

pub(super) enum Connection {
    Modbus(modbus::Client),
    EthernetIp(ethernet_ip::Client),
    Rs485(rs485::Client),
    Sbus(sbus::Client),
}

impl Connection {
    /// On a bus, this listens for as long as `pacing` says.
    pub(super) async fn open(route: &Route, pacing: &Pacing) -> Result<Self, Failure> {
        Ok(match route {
            Route::Modbus { server, behind } => {
                Self::Modbus(modbus::Client::open(server, *behind).await?)
            }
            Route::EthernetIp { server, behind } => {
                Self::EthernetIp(ethernet_ip::Client::open(server, *behind, pacing).await?)
            }
            Route::Rs485 { endpoint, unit } => {
                Self::Rs485(rs485::Client::open(endpoint, *unit, pacing).await?)
            }
            Route::Sbus { port, channel } => {
                Self::Sbus(sbus::Client::open(port, *channel, pacing).await?)
            }
        })
    }

    /// Sends nothing for this long. On a bus, it listens for another master meanwhile.
    pub(super) async fn pause(&mut self, time: Duration) -> Result<(), Failure> {
        match self {
            Self::Rs485(client) => client.listen(time).await,
            _ if time.is_zero() => Ok(()),
            Self::Sbus(client) => client.listen(time).await,
            Self::Modbus(_) | Self::EthernetIp(_) => {
                sleep(time).await;
                Ok(())
            }
        }
    }

    pub(super) async fn ask(
        &mut self,
        request: ReadRequest,
        deadline: Instant,
    ) -> Result<Outcome, Failure> {
        match self {
            Self::Modbus(client) => client.ask(request, deadline).await,
            Self::EthernetIp(client) => client.ask(request, deadline).await,
            Self::Rs485(client) => client.ask(request, deadline).await,
            Self::Sbus(client) => client.ask(request, deadline).await,
        }
    }

    pub(super) async fn identity(&mut self, deadline: Instant) -> Result<Identity, Failure> {
        match self {
            Self::Modbus(client) => client.identity(deadline).await,
            Self::EthernetIp(client) => client.identity(deadline).await,
            Self::Rs485(_) | Self::Sbus(_) => Ok(Identity::new()),
        }
    }

    /// Frees a card's session, and takes an adapter off its bus.
    pub(super) async fn close(self) {
        match self {
            Self::EthernetIp(client) => client.close().await,
            Self::Sbus(client) => client.close().await,
            Self::Modbus(_) | Self::Rs485(_) => {}
        }
    }
}
