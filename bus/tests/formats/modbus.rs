use vdrive_bus::modbus::{Adu, BadHeader, Decoder, Exception, Response};

use crate::bytes;

fn decode(stream: &[u8]) -> Vec<Result<Adu, BadHeader>> {
    let mut decoder = Decoder::default();
    stream.iter().filter_map(|&byte| decoder.push(byte)).collect()
}

fn adu(pdu: &str) -> Adu {
    let pdu = bytes(pdu);
    let header = [0x12, 0x34, 0, 0, 0, pdu.len() as u8 + 1, 0xFF];
    decode(&[&header, pdu.as_slice()].concat()).remove(0).unwrap()
}

#[test]
fn the_published_parameter_read_is_framed_and_sound() {
    let request = bytes("0000 0000 0013 00 17 0200 0004 0200 0004 08 31 00 206C 0000 0000");
    let found = decode(&request.repeat(2));
    assert_eq!(found.len(), 2);
    assert_eq!(found[1].as_ref().unwrap().checked_pdu(), Ok(&request[7..]));
}

#[test]
fn unsound_requests_get_their_exception() {
    for (pdu, exception) in [
        ("03 0004 0000", Exception::Value),
        ("03 0004 007E", Exception::Value),
        ("03 0004", Exception::Value),
        ("03 0004 0001 00", Exception::Value),
        ("10 0004 0002 02 0006", Exception::Value),
        ("10 0004 0001 02 00", Exception::Value),
        ("17 0004 0000 0004 0001 02 0006", Exception::Value),
        ("2B 0E 04 00", Exception::Value),
        ("2B 0D 01 00", Exception::Function),
        ("06 0004 0006", Exception::Function),
        ("0F 00", Exception::Function),
    ] {
        assert_eq!(adu(pdu).checked_pdu(), Err(exception), "{pdu}");
    }
}

#[test]
fn responses_echo_transaction_unit_and_function() {
    let read = adu("03 0004 0002");
    let registers = Ok(Response::Registers(vec![0x0407, 0x07D0]));
    assert_eq!(read.respond(&registers), bytes("1234 0000 0007 FF 03 04 0407 07D0"));
    assert_eq!(read.respond(&Err(Exception::Address)), bytes("1234 0000 0003 FF 83 02"));
    let written = Ok(Response::Written { address: 4, count: 1 });
    let write = adu("10 0004 0001 02 0006");
    assert_eq!(write.respond(&written), bytes("1234 0000 0006 FF 10 0004 0001"));
}

#[test]
fn other_protocols_are_told_from_modbus() {
    assert!(decode(b"GET / ")[0].is_err());
    assert!(decode(&bytes("0000 0000 0001"))[0].is_err());
    assert!(decode(&bytes("0000 0000 FFFF"))[0].is_err());
}
