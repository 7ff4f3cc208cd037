//! One client of an slcan port.

use std::fmt::Display;
use std::sync::Arc;

use vdrive_bus::can::slcan::{self, Acceptance, Command};

use super::hub::{Delivery, Encoder, Hub};
use crate::ports::link::{Link, Session};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Channel {
    Closed,
    Listening,
    Open,
}

pub(crate) struct Slcan {
    hub: Arc<Hub>,
    decoder: slcan::Decoder,
    channel: Channel,
    acceptance: Acceptance,
    has_timestamps: bool,
}

fn refuse(link: &Link, cause: &dyn Display) {
    link.complain(cause);
    link.send_control(slcan::ERROR);
}

impl Slcan {
    pub(crate) fn new(hub: Arc<Hub>) -> Self {
        Self {
            hub,
            decoder: Default::default(),
            channel: Channel::Closed,
            acceptance: Acceptance::default(),
            has_timestamps: false,
        }
    }

    fn serve(&mut self, link: &Arc<Link>, command: Command) {
        match command {
            Command::Open => self.channel = Channel::Open,
            Command::Listen => self.channel = Channel::Listening,
            Command::Close => {
                self.channel = Channel::Closed;
                self.hub.leave(link);
                link.discard_unread();
            }
            Command::AcceptanceCode(code) => self.acceptance.code = code,
            Command::AcceptanceMask(mask) => self.acceptance.mask = mask,
            Command::Timestamps(is_on) => self.has_timestamps = is_on,
            Command::BitRate(rate) => return self.check_bit_rate(link, rate),
            Command::Other(answer) => return link.send_control(answer),
            Command::Send(frame) => {
                return match self.channel {
                    Channel::Open => self.hub.send(link, frame),
                    Channel::Listening | Channel::Closed => {
                        refuse(link, &"a frame while the channel is not open; send `O` first");
                    }
                };
            }
        }
        self.apply_settings(link);
    }

    /// Acknowledges a command, after which frames come as the settings now say.
    fn apply_settings(&self, link: &Arc<Link>) {
        if self.channel == Channel::Closed {
            return link.send_control(slcan::OK);
        }
        let encode: Encoder = if self.has_timestamps {
            slcan::emit_with_timestamp
        } else {
            |frame, _, out| slcan::emit(frame, out)
        };
        self.hub.join(link, Delivery::Accepted(self.acceptance, encode), None, slcan::OK);
    }

    /// The port always runs at the rate of its bus, so it cannot be set to another.
    fn check_bit_rate(&self, link: &Link, rate: u32) {
        let bus_rate = link.port.host.rig.sbus_bit_rate(self.hub.bus).unwrap_or(rate);
        if rate == bus_rate {
            return link.send_control(slcan::OK);
        }
        let bus = &self.hub.name;
        refuse(
            link,
            &format_args!(
                "a client asked for {rate} bit/s, and {bus} stays at {bus_rate}; on a real bus, \
                 no frame would pass"
            ),
        );
    }
}

impl Session for Slcan {
    fn receive(&mut self, link: &Arc<Link>, bytes: &[u8]) {
        for &byte in bytes {
            match self.decoder.push(byte) {
                None => {}
                Some(Ok(command)) => self.serve(link, command),
                Some(Err(error)) => refuse(link, &error),
            }
        }
    }

    fn close(&mut self, link: &Link) {
        self.hub.leave(link);
    }
}
