//! Captures that make no sense.

use std::io::Cursor;

use proptest::prelude::*;
use vdrive_bus::device::Target;
use vdrive_bus::fieldbus::CardEvent;
use vdrive_bus::movilink::parameter::Telegram;
use vdrive_sim::Replay;

use super::capture::{bytes, card, service};
use super::*;

/// MOVILINK's at addresses 1 and 2, the sync, and CANopen's at node 3.
const IDENTIFIERS: [u16; 14] =
    [11, 12, 13, 14, 19, 20, 523, 524, 0, 0x080, 0x183, 0x203, 0x583, 0x703];
const WORDS: [u16; 9] = [0, RUN, RESET, ENABLED, NO_ENABLE, F47_STOPPED, 0x0A1E, 0x7FFF, 0xFFFF];
const INDICES: [u16; 9] = [8310, 8318, 8320, 8459, 8470, 8308, 8600, 11_511, 0xFFFF];
const PAUSES_MS: [u64; 8] = [0, 0, 0, 1, 10, 10, 400, 1 << 40];

fn busy_rig() -> String {
    let ports = "sbus = { bus = 'can0', address = 1 }\nrs485 = { bus = 'line0', address = 1 }\nethernet_ip = '127.0.0.2'";
    [
        BUS,
        "[[rs485]]\nname = 'line0'\n",
        &drive("a", ports, "sbus", "P883 = 0.1\nP812 = 0.1"),
        &on_sbus("b", 2, ""),
        &on_sbus("c", 3, "P880 = 'canopen'\nP886 = 3"),
        "[[gateway]]\nname = 'gw'\nmodbus = 0\nsbus = 'can0'\ndrives = ['b']\n",
    ]
    .concat()
}

fn add(capture: &mut Capture, ms: u64, [kind, choice]: [usize; 2], words: Vec<u16>) {
    let value = words.first().copied().unwrap_or(0).into();
    let telegram = service([0x31, 0x32, 0xB1][choice % 3], INDICES[choice % INDICES.len()], value);
    let request = Telegram::parse(telegram.clone().try_into().unwrap());
    let card = card(kind % 2, ["modbus", "ethernet_ip"][kind % 2], "10.0.0.1:502");
    let (first, target) = ([0, 0, 2, 70_000][choice % 4], Target::Behind(choice as u8 % 4));
    let event = match kind {
        0..6 => {
            return capture.can(
                ms,
                IDENTIFIERS[choice % IDENTIFIERS.len()],
                &bytes(&words[..words.len().min(4)]),
            );
        }
        6 | 7 => return capture.can(ms, 517 + kind as u16, &telegram),
        8 | 9 => {
            return capture.rs485(
                ms,
                [[0x02, 0x1D][kind % 2], 1, 0],
                &[telegram, bytes(&[value as u16])].concat(),
            );
        }
        10 | 11 => CardEvent::Outputs { first, words, is_running: choice > 3 },
        12 | 13 => CardEvent::Inputs { first, words },
        14 | 15 => CardEvent::ParameterRequest { target, request },
        16 | 17 => {
            CardEvent::ParameterAnswer { target, request, answer: (choice > 9).then_some(request) }
        }
        _ => [CardEvent::Lost, CardEvent::Closed, CardEvent::Opened { timeout_ms: value }]
            [choice % 3]
            .clone(),
    };
    capture.event(ms, &card, event);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_capture_ends_and_its_recording_replays(
        messages in prop::collection::vec(
            (prop::sample::select(&PAUSES_MS[..]), 0..20usize, 0..252usize, prop::collection::vec(prop::sample::select(&WORDS[..]), 0..12)),
            1..60,
        ),
    ) {
        let mut capture = Capture::default();
        let mut ms = 0;
        for (pause_ms, kind, choice, words) in messages {
            ms += pause_ms;
            add(&mut capture, ms, [kind, choice], words);
        }
        let options = Options { longest_gap_ms: 500, is_recording: true, ..Options::default() };
        let mut text = String::new();
        let keep = |lines: &str| {
            text += lines;
            Ok::<_, Error>(())
        };
        if let Err(error) = compare(&file(&busy_rig()), &options, capture.messages().map(Ok), keep) {
            prop_assert!(error.to_string().starts_with("nothing could be compared"), "{error}");
        }
        Replay::read("noise", Cursor::new(text)).unwrap().run_to(u64::MAX).unwrap();
    }
}
