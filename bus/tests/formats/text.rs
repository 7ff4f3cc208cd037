//! socketcand and slcan.

use proptest::prelude::*;
use vdrive_bus::can::{Frame, Id};
use vdrive_bus::can::{slcan, socketcand};

fn frame(id: u16, data: &[u8]) -> Frame {
    Frame::new(Id::Standard(id), data).unwrap()
}

fn socketcand(text: &[u8]) -> Vec<Result<socketcand::Command, socketcand::ParseError>> {
    let mut decoder = socketcand::Decoder::default();
    text.iter().filter_map(|&byte| decoder.push(byte)).collect()
}

fn slcan(text: &[u8]) -> Vec<Result<slcan::Command, slcan::ParseError>> {
    let mut decoder = slcan::Decoder::default();
    text.iter().filter_map(|&byte| decoder.push(byte)).collect()
}

#[test]
fn socketcand_reads_unpadded_bytes_and_empty_frames() {
    use socketcand::Command::*;
    assert_eq!(
        socketcand(b"< open can0 >< rawmode >\n< send 601 4 40 0 a ff >< send 080 0  >"),
        [
            Ok(Open("can0".into())),
            Ok(Mode(socketcand::Mode::Raw)),
            Ok(Send(frame(0x601, &[0x40, 0, 0x0A, 0xFF]))),
            Ok(Send(frame(0x80, &[]))),
        ]
    );
}

#[test]
fn socketcand_reads_a_byte_as_scanf_does() {
    for byte in ["88", "0x88", "0X88", "+88", "-78", "-0x78", "188", "ffffff88", "ffffffffffffff88"]
    {
        let found = socketcand(format!("< send 0xB 1 {byte} >").as_bytes());
        assert_eq!(found, [Ok(socketcand::Command::Send(frame(11, &[0x88])))], "{byte}");
    }
}

#[test]
fn socketcand_takes_eight_digits_as_an_extended_identifier() {
    let extended = Frame::new(Id::Extended(11), &[1]).unwrap();
    assert_eq!(socketcand(b"< send 0000000B 1 1 >"), [Ok(socketcand::Command::Send(extended))]);
}

#[test]
fn socketcand_writes_what_python_can_reads() {
    let mut out = Vec::new();
    socketcand::emit(&frame(0x581, &[0x4B, 0, 0xFF]), 1_500_000, &mut out);
    socketcand::emit(&frame(0x80, &[]), 7000, &mut out);
    assert_eq!(out, b"< frame 581 1.500000 4B00FF >< frame 080 0.007000  >");
}

#[test]
fn socketcand_names_what_is_wrong() {
    use socketcand::ParseError::*;
    let endless = [b"<".as_slice(), &[b'x'; 1000]].concat();
    for (text, error) in [
        (b"hello".as_slice(), Stray),
        (b"< send 1 2 3 >", BadFrame),
        (b"< send 1 1 0x >", BadFrame),
        (b"< send 1 1 -+1 >", BadFrame),
        (b"< send 1 9 0 0 0 0 0 0 0 0 0 >", BadFrame),
        (b"< send -1 0 >", BadFrame),
        (b"< isotpmode >", Unknown("isotpmode".into())),
        (b"< \x1b[2J >", Unknown("\\x1b[2J".into())),
        (b"< delete >", Arguments("delete ID")),
        (b"< delete 20000000 >", Arguments("delete ID")),
        (&endless, Unterminated),
    ] {
        assert_eq!(socketcand(text), [Err(error)], "{}", text.escape_ascii());
    }
}

#[test]
fn slcan_reads_the_opening_of_python_can() {
    use slcan::Command::*;
    assert_eq!(slcan(b"C\rS6\r\rO\rO\r"), [Ok(Close), Ok(BitRate(500_000)), Ok(Open), Ok(Open)]);
}

#[test]
fn slcan_frames_in_both_directions() {
    for (text, frame) in [
        ("t00B4000607D0\r", frame(11, &[0, 6, 7, 0xD0])),
        ("t0800\r", frame(0x80, &[])),
        ("T1234567A1FF\r", Frame::new(Id::Extended(0x1234_567A), &[0xFF]).unwrap()),
        ("r00B6\r", Frame::remote(Id::Standard(11), 6).unwrap()),
    ] {
        assert_eq!(slcan(text.as_bytes()), [Ok(slcan::Command::Send(frame))]);
        let mut out = Vec::new();
        slcan::emit(&frame, &mut out);
        assert_eq!(out, text.as_bytes());
    }
}

#[test]
fn slcan_bit_timing_is_that_of_an_sja1000_at_16_mhz() {
    let rates = [1_000_000, 500_000, 125_000].map(|rate| Ok(slcan::Command::BitRate(rate)));
    assert_eq!(slcan(b"s0014\rs001C\rs031C\r"), rates);
}

#[test]
fn slcan_acceptance_has_two_filters() {
    // The first passes 0x00C with a first byte of 0x5A, and the second 0x300 to 0x3FF.
    let acceptance = slcan::Acceptance { code: 0x0185_600A, mask: 0x0000_1FF0 };
    let passed = |data: &[u8]| -> Vec<u16> {
        (0..=0x7FF).filter(|&id| acceptance.passes(&frame(id, data))).collect()
    };
    assert_eq!(passed(&[0x5B]), Vec::from_iter(0x300..=0x3FF));
    assert_eq!(passed(&[0x5A]), Vec::from_iter([0x00C].into_iter().chain(0x300..=0x3FF)));
    let extended = |id| acceptance.passes(&Frame::new(Id::Extended(id), &[]).unwrap());
    assert_eq!([0x0030_BFFF, 0x0030_C000].map(extended), [true, false]);
}

#[test]
fn slcan_names_what_is_wrong() {
    use slcan::ParseError::*;
    for (text, error) in [
        ("t00B200\r", BadFrame),
        ("t8000\r", BadFrame),
        ("t00B9000000000000000000\r", BadFrame),
        ("d00B10A\r", Unknown(b'd')),
        ("S9\r", BadSetting(b'S')),
        ("Z2\r", BadSetting(b'Z')),
        ("X0\r", Polling),
        ("t00B8000000000000000000000000000000\r", TooLong),
    ] {
        assert_eq!(slcan(text.as_bytes()), [Err(error)], "{text}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn a_message_after_any_junk_is_read(junk in "(send|[<> tTrR0-9A-F\r]|.){0,80}") {
        let sent = frame(11, &[6]);
        let found = socketcand(format!("{junk}< send B 1 6 >").as_bytes()).pop();
        prop_assert_eq!(found, Some(Ok(socketcand::Command::Send(sent))));
        let found = slcan(format!("{junk}\rt00B106\r").as_bytes()).pop();
        prop_assert_eq!(found, Some(Ok(slcan::Command::Send(sent))));
    }
}
