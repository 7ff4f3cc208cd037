//! Captures of packets: pcap and pcapng, from the file down to the observers of the fieldbuses.

mod can;
mod cards;
mod file;
mod link;
mod network;
mod pcap;
mod pcapng;
mod sorter;
mod tcp;

use std::io::Read;

use vdrive_bus::fieldbus::CardHint;

use crate::output::Output;
use crate::serial::SerialLines;
use crate::{Error, Place};
use can::CanFrames;
use file::{Input, Packet};
use link::Content;
use network::Network;
use pcap::Pcap;
use pcapng::PcapNg;
use sorter::Sorter;

#[derive(Debug)]
enum Format {
    Pcap(Pcap),
    PcapNg(PcapNg),
}

#[derive(Debug)]
pub(crate) struct Packets<R> {
    input: Input<R>,
    format: Format,
    sorter: Sorter,
    can: CanFrames,
    serial: SerialLines,
    network: Network,
}

pub(crate) fn is_capture(head: &[u8]) -> bool {
    pcap::is_pcap(head) || pcapng::is_pcapng(head)
}

impl<R: Read> Packets<R> {
    /// `input` starts with `head` again.
    pub(crate) fn new(head: &[u8], input: R, hints: &[CardHint]) -> Result<Self, Error> {
        let mut input = Input::new(input);
        let format = if pcapng::is_pcapng(head) {
            Format::PcapNg(PcapNg::default())
        } else {
            Format::Pcap(Pcap::new(&mut input)?)
        };
        let (sorter, can, serial) = Default::default();
        Ok(Self { input, format, sorter, can, serial, network: Network::new(hints) })
    }

    /// Returns whether there was a packet. At the end or at a damage, all before it is read first.
    pub(crate) fn read_packet(&mut self, out: &mut Output) -> Result<bool, Error> {
        let packet = match &mut self.format {
            Format::Pcap(file) => file.next(&mut self.input, &mut out.notes),
            Format::PcapNg(file) => file.next(&mut self.input, &mut out.notes),
        };
        let has_packet =
            packet.map(|it| it.map(|it| self.sorter.push(it, &mut out.notes)).is_some());
        let is_at_end = !matches!(has_packet, Ok(true));
        while let Some(packet) = self.sorter.pop(is_at_end) {
            self.take(&packet, out);
        }
        if is_at_end {
            self.serial.finish(out);
            self.network.finish(out);
        }
        has_packet
    }

    fn take(&mut self, packet: &Packet, out: &mut Output) {
        out.place = Place::Packet(packet.number);
        out.set_time(packet.time_us);
        self.network.advance(packet.number, out);
        if packet.is_cut {
            return out.note(
                "passed over a packet that the snap length has cut; capture whole ones with `-s 0`",
            );
        }
        match link::content(packet) {
            Content::Can(frame) => self.can.take(&packet.interface, &frame, out),
            Content::Serial(bytes) => self.serial.push(&packet.interface.name, bytes, out),
            Content::Ip(macs, bytes) => self.network.take_ip(&packet.interface, macs, bytes, out),
            Content::Ethernet(macs, kind, bytes) => self.network.take_frame(macs, kind, bytes, out),
            Content::Short => out.note("passed over a packet that is shorter than its headers"),
            Content::Unknown => out.note(&format!(
                "passed over a packet of the link type {:?}, which vdrive does not read",
                packet.interface.link
            )),
        }
    }
}
