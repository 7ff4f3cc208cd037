//! The seam, with a made-up fieldbus that sends by itself, which Modbus never does.

use vdrive_bus::device::{Device, Legend};
use vdrive_bus::fieldbus::{
    Adapter, Ask, Exchanged, MasterJob, Outgoing, Packet, Peer, Plc, PlcSetup,
};
use vdrive_bus::modbus::Modbus;

use super::{Connection, Served};
use crate::cell::{Cell, Effect, Filter, InjectedFault, Input};
use crate::file::RigFile;
use crate::ids::{BusId, DeviceId, Sender};
use crate::traffic::Tap;

const DRIVE: DeviceId = DeviceId::Drive(0);
const CLIENT: Connection = Connection { device: DRIVE, number: 7 };

/// A packet is one PO word and a period in ms. From then on, the card sends the word back.
#[derive(Debug, Clone, Default)]
struct Cyclic {
    client: Option<u64>,
    period_ms: u64,
    due_ms: u64,
}

impl Adapter for Cyclic {
    fn handle(
        &mut self,
        now_ms: u64,
        from: Peer,
        packet: &[u8],
        device: &mut dyn Device,
        _: &mut Outgoing,
    ) {
        device.write_outputs(0, &[packet[0].into()]);
        let period_ms = packet[1].into();
        *self = Self { client: Some(from.connection), period_ms, due_ms: now_ms + period_ms };
    }

    fn next_due_ms(&self) -> Option<u64> {
        self.client.map(|_| self.due_ms)
    }

    fn step(&mut self, now_ms: u64, device: &mut dyn Device, out: &mut Outgoing) {
        out.send(Peer::stream(self.client.unwrap()), device.outputs()[0].to_be_bytes().to_vec());
        self.due_ms = now_ms + self.period_ms;
    }

    fn close(&mut self, _: u64) {
        self.client = None;
    }

    fn restart(&mut self) {
        *self = Self::default();
    }

    fn describe(&self, _: &Packet, _: &dyn Legend) -> String {
        String::new()
    }

    fn play_master(&self, _: &MasterJob<'_>, _: Ask<'_>) -> Result<Exchanged, String> {
        Ok(Exchanged::Silence)
    }

    fn plc(&self, setup: PlcSetup) -> Box<dyn Plc> {
        Modbus.adapter().plc(setup)
    }

    fn clone_box(&self) -> Box<dyn Adapter> {
        Box::new(self.clone())
    }
}

/// A drive whose card has been asked to send every 4 ms.
fn connected() -> Cell {
    let text = "[[drive]]\nname = 'd'\nmodel = 'movidrive-b'\nmodbus = 0";
    let mut cell =
        RigFile::parse("rig.toml".as_ref(), text.as_bytes()).unwrap().power_on().remove(0);
    cell.cards.cards.get_mut(&DRIVE).unwrap().adapter = Box::<Cyclic>::default();
    cell.log.tap = Tap::Ports;
    let answers = cell.apply(Input::Packet {
        device: DRIVE,
        from: Peer::stream(CLIENT.number),
        bytes: &[6, 4],
    });
    assert_eq!(answers.packet.served, Served::Silence);
    cell
}

/// The times at which the ports are given a packet in the next 10 ms.
fn sent_at_ms(cell: &mut Cell) -> Vec<u64> {
    cell.step(10);
    let traffic = cell.log.traffic.drain(..);
    let checked =
        traffic.inspect(|it| assert_eq!((it.connection, &*it.message.raw()), (7, "0006")));
    checked.map(|entry| entry.time_us / 1000).collect()
}

#[test]
fn an_adapter_sends_when_it_is_due_until_its_client_leaves() {
    let mut cell = connected();
    assert_eq!(sent_at_ms(&mut cell), [4, 8]);
    let mut snapshot = cell.clone();
    cell.apply(Input::Close(CLIENT));
    assert_eq!(sent_at_ms(&mut cell), [0; 0]);
    assert_eq!(sent_at_ms(&mut snapshot), [12, 16, 20]);
}

#[test]
fn what_an_adapter_sends_by_itself_obeys_injections() {
    let mut cell = connected();
    let fault = InjectedFault::Messages(Filter {
        effect: Effect::Delay(1),
        bus: None,
        sender: Some(Sender::Device(DRIVE)),
        only_answers: false,
        identifier: None,
        address: None,
        chance: 1.0,
        left: None,
        random: oorandom::Rand32::new(0),
    });
    cell.apply(Input::BeginFault {
        id: crate::cell::FaultId { injection: 1, target: 0 },
        fault: &fault,
    });
    assert_eq!(sent_at_ms(&mut cell), [5, 9]);
    let fault = InjectedFault::Unplugged(DRIVE, BusId::Fieldbus(DRIVE));
    cell.apply(Input::BeginFault {
        id: crate::cell::FaultId { injection: 2, target: 0 },
        fault: &fault,
    });
    assert_eq!(sent_at_ms(&mut cell), [0; 0]);
}
