//! Puts packets in the order of their times. A capture of several interfaces has them in batches.

use std::collections::VecDeque;

use super::file::Packet;
use crate::Place;
use crate::clock::MAX_LATE_US;
use crate::notes::Notes;

const MAX_PACKETS: usize = 16_384;
const MAX_BYTES: usize = 8 << 20;

#[derive(Debug, Default)]
pub(super) struct Sorter {
    packets: VecDeque<Packet>,
    bytes: usize,
    /// So many packets at the front are from before the clock jumped back.
    before_jump: usize,
}

impl Sorter {
    /// The caller takes all that is due before it gives the next.
    pub(super) fn push(&mut self, packet: Packet, notes: &mut Notes) {
        self.bytes += packet.bytes.len();
        let latest_us = self.packets.back().map_or(0, |it| it.time_us);
        let late_us = latest_us.saturating_sub(packet.time_us);
        if late_us > MAX_LATE_US {
            self.before_jump = self.packets.len();
        } else if late_us > 0 {
            notes.add(Place::Packet(packet.number), "a packet is put in the order of its time");
            let at = self.packets.partition_point(|it| it.time_us <= packet.time_us);
            return self.packets.insert(at, packet);
        }
        self.packets.push_back(packet);
    }

    /// The oldest packet, once no older one can come.
    pub(super) fn pop(&mut self, is_at_end: bool) -> Option<Packet> {
        let span_us = self.packets.back()?.time_us.saturating_sub(self.packets.front()?.time_us);
        let is_full = self.packets.len() > MAX_PACKETS || self.bytes > MAX_BYTES;
        if !(is_at_end || is_full || self.before_jump > 0 || span_us > MAX_LATE_US) {
            return None;
        }
        self.before_jump = self.before_jump.saturating_sub(1);
        self.packets.pop_front().inspect(|packet| self.bytes -= packet.bytes.len())
    }
}
