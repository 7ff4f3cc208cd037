//! A CAN interface or a serial device of the host, which may be unplugged and come back.

use std::io;
use std::sync::{Arc, Weak};
use std::time::Duration;

use tokio::time::sleep;
use tracing::{info, warn};

use super::link::{Link, Links};
use super::transport::{CanSocket, Serial, Transport};
use crate::platform::SerialDevice;

const RETRY: Duration = Duration::from_millis(100);

#[derive(Debug)]
pub(super) enum Hardware {
    Can { interface: String },
    Serial { device: SerialDevice, baud: u32 },
}

impl Hardware {
    pub(super) fn open(&mut self) -> io::Result<Box<dyn Transport>> {
        Ok(match self {
            Self::Can { interface } => Box::new(CanSocket::open(interface)?),
            Self::Serial { device, baud } => Box::new(Serial::open(device, *baud)?),
        })
    }

    /// Opens the hardware again whenever its link has ended, for as long as the daemon runs.
    pub(super) async fn keep_open(mut self, links: Arc<Links>, mut link: Weak<Link>) {
        let port = &links.port;
        let mut last_warning = String::new();
        while !port.is_closed() {
            sleep(RETRY).await;
            // The old descriptor goes with its link. While it is open, a device gets another name.
            if link.strong_count() > 0 || port.is_closed() {
                continue;
            }
            match self.open().and_then(|transport| links.start(transport)) {
                Ok(new) => {
                    link = Arc::downgrade(&new);
                    last_warning.clear();
                    info!(port = %port.name, "{} is open again", port.address);
                }
                Err(error) => {
                    let warning = format!("cannot open {}: {error}; trying again", port.address);
                    if warning != last_warning {
                        warn!(port = %port.name, "{warning}");
                        last_warning = warning;
                    }
                }
            }
        }
    }
}
