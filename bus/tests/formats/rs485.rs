use std::time::Duration;

use proptest::prelude::*;
use vdrive_bus::movilink::rs485::{Framer, ParseError, Recipient, Telegram, line_time};

use crate::bytes;

/// From SEW's "MOVIDRIVE Serial Communication" and from a recorded MOVITRAC B.
const PUBLISHED: [&str; 7] = [
    "02 01 05 00 06 3A 98 01 F4 57",
    "02 01 85 00 06 20 00 0B B8 13",
    "1D 01 85 02 06 00 00 06 06 9D",
    "02 02 86 31 00 21 29 00 00 00 00 BF",
    "1D 02 86 31 00 21 29 00 02 49 F0 1B",
    "02 01 86 32 00 21 16 00 00 09 C4 4D",
    "1D 01 86 B1 00 00 01 08 00 00 10 32",
];

fn telegram(hex: &str) -> Telegram {
    Telegram::parse(&bytes(hex)).unwrap()
}

fn sealed(mut frame: Vec<u8>) -> Vec<u8> {
    frame.push(frame.iter().fold(0, |check, byte| check ^ byte));
    frame
}

fn frame_all(pieces: &[&[u8]]) -> Vec<Result<Telegram, ParseError>> {
    let (mut framer, mut found) = (Framer::default(), Vec::new());
    for piece in pieces {
        framer.push(piece, |item| found.push(item));
    }
    framer.silence(|item| found.push(item));
    found
}

#[test]
fn published_telegrams_come_back_unchanged() {
    for hex in PUBLISHED {
        assert_eq!(telegram(hex).emit().as_slice(), bytes(hex));
    }
}

#[test]
fn published_telegrams_mean_what_the_manual_says() {
    let cyclic = telegram(PUBLISHED[0]);
    assert!(cyclic.is_request() && cyclic.is_cyclic());
    assert_eq!(cyclic.recipient(), Recipient::Unit(1));
    assert_eq!(cyclic.words(), [6, 15000, 500]);

    let enable = telegram(PUBLISHED[1]);
    assert!(!enable.is_cyclic());
    let response = enable.response(Default::default(), [0x0206, 0, 0x0606]);
    assert_eq!(response.emit().as_slice(), bytes(PUBLISHED[2]));

    let read = telegram(PUBLISHED[3]);
    let channel = read.parameter().unwrap();
    assert_eq!(channel.index, 8489);
    let response = read.response(channel.response(Ok(150_000)), [1, 2, 3]);
    assert_eq!(response.emit().as_slice(), bytes(PUBLISHED[4]));
}

#[test]
fn every_type_has_its_length() {
    let table = [(0, 14, 1), (1, 6, 1), (2, 16, 2), (3, 8, 2), (4, 18, 3), (5, 10, 3), (6, 12, 0)];
    for (cyclic, length, words) in table {
        for kind in [cyclic, cyclic | 0x80] {
            let mut frame = vec![2, 1, kind];
            frame.resize(length - 1, 0x55);
            let parsed = Telegram::parse(&sealed(frame)).unwrap();
            assert_eq!((parsed.length(), parsed.words().len()), (length, words));
        }
    }
    assert_eq!(Telegram::parse(&[2, 1, 7]), Err(ParseError::Type(7)));
}

#[test]
fn a_stream_may_be_split_anywhere() {
    let stream = bytes(&PUBLISHED.concat());
    let expected: Vec<_> = PUBLISHED.iter().map(|hex| Ok(telegram(hex))).collect();
    for at in 0..stream.len() {
        assert_eq!(frame_all(&[&stream[..at], &stream[at..]]), expected);
    }
}

#[test]
fn a_run_of_junk_is_one_error() {
    let found = frame_all(&[&bytes("02 01 05 00 06 3A 98 01 F4 58 FF FF"), &bytes(PUBLISHED[0])]);
    let check = ParseError::Check { expected: 0x57, actual: 0x58 };
    assert_eq!(found, [Err(check), Ok(telegram(PUBLISHED[0]))]);
}

#[test]
fn silence_uncovers_a_telegram_behind_an_aborted_longer_one() {
    let found = frame_all(&[&[0x02, 0x01, 0x04], &bytes(PUBLISHED[0])]);
    assert_eq!(found, [Err(ParseError::Incomplete), Ok(telegram(PUBLISHED[0]))]);
}

#[test]
fn data_that_look_like_a_telegram_stay_data() {
    let outer = sealed(bytes("02 01 86 32 00 02 01 01 00 06 04"));
    assert_eq!(frame_all(&[&outer[..11], &outer[11..]]), [Telegram::parse(&outer)]);
}

#[test]
fn a_character_has_eleven_bits() {
    assert_eq!(line_time(96, 9600), Duration::from_millis(110));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn any_junk_is_overcome(junk in prop::collection::vec(prop_oneof![0..8u8, any::<u8>()], 0..60)) {
        // Junk can swallow telegrams by chance, but reaches no further than one length.
        let valid = bytes(PUBLISHED[0]).repeat(3);
        prop_assert_eq!(frame_all(&[&junk, &valid]).pop(), Some(Ok(telegram(PUBLISHED[0]))));
    }
}
