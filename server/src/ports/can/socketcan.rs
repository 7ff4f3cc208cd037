//! An SBus on a CAN interface of the host.

use std::sync::Arc;

use vdrive_bus::can::Frame;

use super::hub::{Delivery, Hub};
use super::kernel_frame;
use crate::ports::link::{Link, Session};

pub(crate) struct SocketCan {
    hub: Arc<Hub>,
}

impl SocketCan {
    pub(crate) fn new(hub: Arc<Hub>) -> Self {
        Self { hub }
    }
}

fn emit(frame: &Frame, _time_us: u64, out: &mut Vec<u8>) {
    out.extend(kernel_frame::emit(frame, u32::to_ne_bytes));
}

impl Session for SocketCan {
    fn open(&mut self, link: &Arc<Link>) {
        self.hub.join(link, Delivery::All(emit), None, b"");
    }

    fn receive(&mut self, link: &Arc<Link>, bytes: &[u8]) {
        match kernel_frame::parse(bytes) {
            Some(frame) => self.hub.send(link, frame),
            None => link.complain(&"no classic CAN frame"),
        }
    }

    fn close(&mut self, link: &Link) {
        self.hub.leave(link);
    }
}
