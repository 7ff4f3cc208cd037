//! Any bytes on a port. What is understood is written back the same, and the drives get it.

use tokio_modbus::Request as Decoded;
use vdrive_bus::can::{slcan, socketcand};
use vdrive_bus::modbus::{self, Message, Request};
use vdrive_bus::movilink::rs485;
use vdrive_bus::{can, hex};

use super::{rigs, texts};

fn from_hex(text: &str) -> Vec<u8> {
    hex::bytes(text).unwrap()
}

/// The bytes are taken twice: as they are, and as telegrams that get the right check byte.
pub(super) fn rs485(bytes: &[u8]) {
    let (rig, bytes) = rigs::chosen_by(bytes);
    let send = |found: Result<rs485::Telegram, _>| {
        let Ok(telegram) = found else { return };
        assert_eq!(rs485::Telegram::parse(&telegram.emit()), Ok(telegram.clone()));
        for answer in rig.send_rs485(rig.line("line0").unwrap(), &telegram) {
            assert!(rs485::Telegram::parse(&answer.emit()).is_ok());
        }
        rig.step(2);
    };
    let mut framer = rs485::Framer::default();
    bytes.chunks(5).for_each(|chunk| framer.push(chunk, send));
    framer.silence(send);
    framer.abandon(send);
    assert!(!framer.is_waiting());
    for chunk in bytes.chunks_exact(18) {
        let mut chunk = chunk.to_vec();
        let Err(rs485::ParseError::Check { .. }) = rs485::Telegram::parse(&chunk) else { continue };
        let kind = rs485::Type::parse(chunk[2]).unwrap();
        let end = 3 + 8 * usize::from(kind.has_parameter()) + 2 * kind.words();
        chunk[end] = chunk[..end].iter().fold(0, |check, byte| check ^ byte);
        send(Ok(rs485::Telegram::parse(&chunk).unwrap()));
    }
    rigs::examine(&rig, 10);
}

pub(super) fn rs485_samples() -> Vec<Vec<u8>> {
    rigs::for_each(&from_hex(
        "020104 7200 2116 00000BB8 0006 2000 0000 00 \
         02FE86 3100 207E 00000000 000000000000 00 \
         020105 0006 2000 0BB8 93",
    ))
}

/// Each frame is two bytes of identifier, one of length and pause, and eight of data.
pub(super) fn sbus(bytes: &[u8]) {
    let (rig, bytes) = rigs::chosen_by(bytes);
    for [high, low, length, data @ ..] in bytes.as_chunks::<11>().0 {
        let id = can::Id::Standard(u16::from_be_bytes([*high, *low]) & can::Id::STANDARD_MAX);
        let frame = can::Frame::new(id, &data[..usize::from(length & 0xF).min(8)]).unwrap();
        rig.send_can(rig.sbus("can0").unwrap(), frame);
        rig.step((length >> 5).into());
    }
    rigs::examine(&rig, 10);
}

pub(super) fn sbus_samples() -> Vec<Vec<u8>> {
    rigs::for_each(&from_hex(
        "000B 26 0006 07D0 0000 0000  020B 28 3200 2116 00000BB8  000D 06 0006 07D0 0000 0000 \
         0000 20 0000 0000 0000 0000  0006 24 0046 0000 0000 0000  020D 08 3100 2AF9 00000000",
    ))
}

pub(super) fn socketcand(bytes: &[u8]) {
    let decode = |bytes: &[u8]| -> Vec<_> {
        let mut decoder = socketcand::Decoder::default();
        bytes.iter().filter_map(|&byte| decoder.push(byte)).collect()
    };
    let mut commands = decode(&[bytes, b"< echo >"].concat());
    assert_eq!(commands.pop(), Some(Ok(socketcand::Command::Echo)));
    for command in commands.into_iter().flatten() {
        if let socketcand::Command::Send(frame) | socketcand::Command::Frame(frame) = command {
            let mut again = Vec::new();
            socketcand::emit_send(&frame, &mut again);
            socketcand::emit(&frame, u64::MAX, &mut again);
            let both = [socketcand::Command::Send(frame), socketcand::Command::Frame(frame)];
            assert_eq!(decode(&again), both.map(Ok));
        }
    }
}

pub(super) fn socketcand_samples() -> Vec<Vec<u8>> {
    texts(&[
        "< open can0 >< rawmode >< send 601 4 40 0 a ff >< send 1FFFFFFF 0  >< echo >",
        "< hi >< ok >< frame 581 1.500000 4B00FF >< error no bus >",
    ])
}

pub(super) fn slcan(bytes: &[u8]) {
    let decode = |bytes: &[u8]| -> Vec<_> {
        let mut decoder = slcan::Decoder::default();
        bytes.iter().filter_map(|&byte| decoder.push(byte)).collect()
    };
    let mut commands = decode(&[bytes, b"\rO\r"].concat());
    assert_eq!(commands.pop(), Some(Ok(slcan::Command::Open)));
    for command in commands.into_iter().flatten() {
        if let slcan::Command::Send(frame) = command {
            let mut again = Vec::new();
            slcan::emit(&frame, &mut again);
            assert_eq!(decode(&again), [Ok(command)]);
        }
    }
}

pub(super) fn slcan_samples() -> Vec<Vec<u8>> {
    texts(&["C\rS6\r\rO\rV\rN\rt00B6000607D00000\rT1FFFFFFF0\rr1238\rR000001231\rL\r"])
}

/// What passes our check, tokio-modbus must take, since it panics on some of the rest.
fn checked_request(adu: &modbus::Adu) -> Result<Request, modbus::Exception> {
    let pdu = adu.checked_pdu()?;
    let decoded = Decoded::try_from(bytes::Bytes::copy_from_slice(pdu));
    let request = match decoded.map_err(|_| modbus::Exception::Value)? {
        Decoded::ReadHoldingRegisters(address, count) => Request::Read { address, count },
        Decoded::WriteMultipleRegisters(address, values) => {
            Request::Write { address, values: values.into() }
        }
        Decoded::ReadWriteMultipleRegisters(read_address, count, write_address, values) => {
            Request::ReadWrite { read_address, count, write_address, values: values.into() }
        }
        Decoded::ReadDeviceIdentification(code, object) => {
            Request::Identify { code: code.value(), object }
        }
        other => panic!("{other:?} has passed the check"),
    };
    let again = Message { transaction: 0, unit: 0, request: request.clone(), answer: None };
    assert_eq!(again.emit()[7..], *pdu);
    Ok(request)
}

/// The transaction's number chooses the station and the connection.
pub(super) fn modbus(bytes: &[u8]) {
    let (rig, bytes) = rigs::chosen_by(bytes);
    let mut decoder = modbus::Decoder::default();
    for adu in bytes.iter().filter_map(|&byte| decoder.push(byte)).flatten() {
        let [station, connection] = adu.transaction.to_be_bytes();
        let Ok(port) = rig.modbus(["d", "e"][usize::from(station % 2)]) else { continue };
        let answer = match checked_request(&adu) {
            Ok(request) => rig.send_modbus(port, (connection % 4).into(), adu.unit, &request),
            Err(exception) => Some(Err(exception)),
        };
        assert!(answer.is_none_or(|answer| adu.respond(&answer).len() <= 260));
        if connection > 200 {
            rig.close_modbus(port, (connection % 4).into());
        }
        rig.step(3);
    }
    rigs::examine(&rig, 10);
}

pub(super) fn modbus_samples() -> Vec<Vec<u8>> {
    let requests = |station: &str| {
        let pdus = [
            "0006 FF 03 0004 0003",
            "000D 00 10 0004 0003 06 0006 1388 0000",
            "0013 01 17 0200 0004 0200 0004 08 3200 2116 0000 0BB8",
            "0005 FF 2B 0E 02 00",
            "0009 FF 10 219E 0001 02 0064",
        ];
        from_hex(&pdus.map(|pdu| format!("{station}01 0000 {pdu}")).concat())
    };
    rigs::for_each(&[requests("00"), requests("01")].concat())
}
