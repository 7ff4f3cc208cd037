//! What a rig knows of its cards, for the reader of a capture.

use vdrive_bus::fieldbus::CardHint;

use crate::file::{Endpoint, RigFile};
use crate::ids::FieldbusId;
use crate::rig::Rig;

/// With these, a card is found whatever its vendor, and its words lie as in the rig's device.
pub fn card_hints(file: &RigFile) -> Vec<CardHint> {
    let rig = Rig::new(file);
    let mut hints = Vec::new();
    for (&device, card) in &file.cards {
        let kind = rig.directory().kind_of(device);
        let mut hint = CardHint::of(&**card, kind);
        let port = file.ports().iter().find(|port| port.card() == Some(FieldbusId(device)));
        match port.map(|port| &port.endpoint) {
            Some(Endpoint::Tcp { host, port }) => {
                (hint.ip, hint.port) = (host.parse().ok(), Some(*port))
            }
            Some(&Endpoint::Ip(address)) => hint.ip = Some(address.into()),
            _ => {}
        }
        hints.push(hint);
    }
    hints
}
