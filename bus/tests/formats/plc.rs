//! The PLC that plays a capture's master, against the card of each fieldbus.

use vdrive_bus::device::{DeviceKind, Target};
use vdrive_bus::fieldbus::{
    self, Adapter, CardEvent, CardHint, Outgoing, Packet, Peer, Plc, PlcSetup,
};
use vdrive_bus::movilink::parameter::{Refusal, Service, Telegram};

use crate::unit::{CABINET, Unit, settings};

const ALL: [&str; 3] = ["modbus", "ethernet_ip", "profinet"];
const CYCLIC: [&str; 2] = ["ethernet_ip", "profinet"];

#[derive(Debug)]
struct Bench {
    card: Box<dyn Adapter>,
    unit: Unit,
    plc: Box<dyn Plc>,
    now_ms: u64,
}

impl Bench {
    fn new(key: &str, kind: DeviceKind) -> Self {
        let card = fieldbus::protocol(key).unwrap().card(&settings(kind, &[])).unwrap();
        let plc = card.plc(PlcSetup { kind, timeout_ms: Some(500), connection: 1 });
        Self { card, unit: Unit::new(kind), plc, now_ms: 0 }
    }

    fn play(&mut self, event: CardEvent) -> Result<Option<CardEvent>, String> {
        let Self { card, unit, plc, now_ms } = self;
        plc.play(*now_ms, &event, &mut |from: Peer, packet: &[u8]| {
            let mut out = Outgoing::default();
            card.handle(*now_ms, from, packet, unit, &mut out);
            let unasked = out.unasked.into_iter().map(|(_, packet)| packet);
            out.answer.map(Packet::new).into_iter().chain(unasked).collect()
        })
    }

    #[track_caller]
    fn write(&mut self, first: usize, words: &[u16], is_running: bool) -> Option<CardEvent> {
        self.play(CardEvent::Outputs { first, words: words.to_vec(), is_running }).unwrap()
    }

    #[track_caller]
    fn ask(&mut self, target: Target, request: Telegram) -> Option<Telegram> {
        match self.play(CardEvent::ParameterRequest { target, request }) {
            Ok(Some(CardEvent::ParameterAnswer { answer, .. })) => answer,
            other => panic!("{other:?}"),
        }
    }
}

#[test]
fn outputs_arrive_from_their_first_word_on_and_count_as_0_in_stop() {
    for key in ALL {
        let mut bench = Bench::new(key, DeviceKind::Gateway);
        bench.write(0, &[1, 2, 3], true);
        let inputs = bench.write(4, &[5, 6], true);
        assert_eq!(bench.unit.outputs[..7], [1, 2, 3, 0, 5, 6, 0], "{key}");
        let answered = CardEvent::Inputs { first: 4, words: vec![0x0405, 0x0406] };
        assert_eq!(inputs, (key == "modbus").then_some(answered));
        bench.write(0, &[9; 6], false);
        assert_eq!(bench.unit.outputs, [0; 24], "{key}");
    }
}

#[test]
fn a_cyclic_connection_has_the_masters_timeout_and_ends_with_it() {
    for key in CYCLIC {
        let mut bench = Bench::new(key, DeviceKind::Movidrive);
        bench.write(0, &[6], true);
        assert_eq!(bench.unit.timeout_ms, 500, "{key}");
        bench.play(CardEvent::Opened { timeout_ms: 96 }).unwrap();
        bench.write(0, &[7], true);
        assert_eq!((bench.unit.timeout_ms, bench.card.cyclic_connections()), (96, 1), "{key}");
        for _ in 0..2 {
            bench.play(CardEvent::Closed).unwrap();
            assert_eq!(bench.card.cyclic_connections(), 0, "{key}");
        }
    }
}

#[test]
fn the_plc_connects_again_once_its_connection_has_timed_out() {
    for key in CYCLIC {
        let mut bench = Bench::new(key, DeviceKind::Movidrive);
        for pause_ms in [0, 499, 500, 501, 60_000] {
            bench.now_ms += u64::from(pause_ms);
            bench.write(0, &[pause_ms], true);
            assert_eq!(bench.unit.outputs[0], pause_ms, "{key}");
        }
        bench.now_ms += 500;
        bench.play(CardEvent::Closed).unwrap();
    }
}

#[test]
fn parameters_are_reached_with_a_connection_and_without() {
    let read = Telegram::request(Service::ReadMaximum, 8300, 3, 0);
    let write = Telegram::request(Service::WriteVolatile, 8470, 0, 2500);
    let unknown = Telegram::request(Service::Read, 1, 0, 0);
    for key in ALL {
        let mut bench = Bench::new(key, DeviceKind::Gateway);
        for _ in 0..2 {
            bench.unit.services.clear();
            assert_eq!(bench.ask(Target::Own, read), Some(read.response(Ok(823_947_913))), "{key}");
            assert_eq!(bench.ask(Target::Behind(5), write), Some(write), "{key}");
            assert_eq!(bench.unit.services, [(Target::Own, read), (Target::Behind(5), write)]);
            let refused = unknown.response(Err(Refusal::NoSuchIndex));
            assert_eq!(bench.ask(Target::Own, unknown), Some(refused), "{key}");
            assert_eq!(bench.ask(Target::Behind(6), read), None, "{key}");
            bench.write(0, &[6], true);
        }
    }
}

#[test]
fn more_words_than_the_device_has_are_refused() {
    for key in ALL {
        for count in [11, 5000] {
            let outputs = CardEvent::Outputs { first: 0, words: vec![1; count], is_running: true };
            assert!(Bench::new(key, DeviceKind::Movidrive).play(outputs).is_err(), "{key} {count}");
        }
    }
}

#[test]
fn an_io_station_gets_its_image() {
    for key in CYCLIC {
        let mut bench = Bench::new(key, CABINET);
        bench.write(0, &[5], true);
        assert_eq!(bench.unit.outputs, [5], "{key}");
    }
}

#[test]
fn a_card_gives_its_names_as_a_hint() {
    let kind = DeviceKind::Gateway;
    let keys = [("station", "hoist"), ("ip", "10.0.0.2/24"), ("mac", "02:00:00:00:00:05")];
    let card = fieldbus::protocol("profinet").unwrap().card(&settings(kind, &keys)).unwrap();
    let hint = CardHint {
        ip: Some([10, 0, 0, 2].into()),
        port: None,
        mac: Some([2, 0, 0, 0, 0, 5]),
        station: Some("hoist".to_owned()),
        kind: Some(kind),
    };
    assert_eq!(CardHint::of(&*card, kind), hint);
}
