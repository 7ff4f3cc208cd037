//! Files that are cut, damaged, endless, or no captures.

use std::io::{self, Read};

use expect_test::expect;
use vdrive_capture::Reader;

use crate::{read, sample};

#[test]
fn a_capture_that_is_cut_anywhere_is_read_up_to_there() {
    for (name, header) in [("pymodbus.pcap", 24), ("socketcan.pcapng", 4)] {
        let file = sample(name);
        let whole = read(&file).bodies();
        let mut sound_ends = 0;
        for length in 1..file.len() {
            let reading = read(&file[..length]);
            assert_eq!(reading.error.is_some(), length < header, "{name} {length}");
            let bodies = reading.bodies();
            assert!(whole.starts_with(&bodies), "{name} {length}");
            let is_told = reading.notes.iter().any(|it| it.contains("ends within its last record"));
            sound_ends += usize::from(length >= header && !is_told);
        }
        assert!(sound_ends < file.len() / 30, "{name} {sound_ends}");
    }
}

#[test]
fn a_damaged_capture_is_refused_with_its_place_after_what_is_sound() {
    let changed = |name, at: usize, bytes: &[u8]| {
        let mut file = sample(name);
        file[at..at + bytes.len()].copy_from_slice(bytes);
        let reading = read(file);
        format!("{} messages; {}\n", reading.messages.len(), reading.error.unwrap())
    };
    let ng = sample("socketcan.pcapng");
    let second = ng.windows(4).position(|it| it == [0x98, 0xFF, 0, 1]).unwrap() - 28;
    let errors = [
        changed("pymodbus.pcap", 24 + 8, &[0xFF; 4]),
        changed("pymodbus.pcap", 24 + 8, &[60, 0, 0, 0]),
        changed("socketcan.pcapng", 8, &[0]),
        changed("socketcan.pcapng", second + 4, &[0xF0; 4]),
        changed("socketcan.pcapng", second + 4, &[48]),
        changed("socketcan.pcapng", second + 8, &[7]),
        changed("socketcan.pcapng", second + 20, &[0xFF; 4]),
    ];
    expect![[r#"
        0 messages; packet 1, at byte 24: a packet claims to have 4294967295 bytes; the file is damaged; copy or capture it again
        0 messages; packet 2, at byte 100: a packet claims to have 50397184 bytes; the file is damaged; keep its sound part with `editcap -r IN OUT 1-1`
        0 messages; packet 1, at byte 0: a section names no byte order; the file is damaged; copy or capture it again
        1 messages; packet 2, at byte 176: a block claims to have 4042322160 bytes; the file is damaged; keep its sound part with `editcap -r IN OUT 1-1`
        1 messages; packet 2, at byte 176: the lengths at the start and the end of a block differ; the file is damaged; keep its sound part with `editcap -r IN OUT 1-1`
        1 messages; packet 2, at byte 176: a packet is of an unknown interface; the file is damaged; keep its sound part with `editcap -r IN OUT 1-1`
        1 messages; packet 2, at byte 176: a packet is longer than its block; the file is damaged; keep its sound part with `editcap -r IN OUT 1-1`
    "#]].assert_eq(&errors.concat());
}

#[test]
fn what_is_no_capture_is_named() {
    let files: [&[u8]; 4] = [b"", b"\x1F\x8B\x08\x00", b"[[drive]]\nname = 'd'\n", &[0; 100_000]];
    expect![[r#"
        error: the file is empty; check that the capture ran on the right interface
        error: the file is compressed; unpack it first
        error: this is no capture that vdrive reads; give a pcap or pcapng file, a candump log, or lines of a time and RS-485 bytes in hex, such as `12.345 02 01 03 00 06 20 00 26`
        error: this is no capture that vdrive reads; give a pcap or pcapng file, a candump log, or lines of a time and RS-485 bytes in hex, such as `12.345 02 01 03 00 06 20 00 26`
    "#]].assert_eq(&files.map(|file| read(file).text()).concat());
}

#[test]
fn an_endless_line_is_refused() {
    for start in ["(1.0) can0 00B#00\n", "1.0 0201030006200026\n"] {
        let reader = Reader::new(start.as_bytes().chain(io::repeat(b'0'))).unwrap();
        let [Ok(_), Err(error)] = &reader.collect::<Vec<_>>()[..] else { panic!() };
        assert!(error.to_string().starts_with("line 2: the line is longer than 1 MiB; "));
    }
}

#[test]
fn endless_zeros_after_a_header_are_refused() {
    for (name, header) in [("pymodbus.pcap", 24), ("socketcan.pcapng", 12)] {
        let file = sample(name);
        let mut reader = Reader::new(file[..header].chain(io::repeat(0))).unwrap();
        assert!(reader.next().unwrap().is_err());
    }
}
