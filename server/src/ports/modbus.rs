//! One connection to a drive's Modbus TCP port.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use socket2::TcpKeepalive;
use tokio_modbus::Request as Decoded;
use vdrive_bus::modbus::{Adu, Decoder, Exception, Message, Request};
use vdrive_sim::ModbusId;
use vdrive_sim::host::Served;

use super::link::{Link, Session};
use super::transport::Tcp;

pub(super) struct Modbus {
    drive: ModbusId,
    decoder: Decoder,
    keep_alive_ms: u32,
}

/// tokio-modbus sees only what has been checked, since it panics on some malformed requests.
fn decode(adu: &Adu) -> Result<Request, Exception> {
    let decoded = Decoded::try_from(Bytes::copy_from_slice(adu.checked_pdu()?));
    Ok(match decoded.map_err(|_| Exception::Value)? {
        Decoded::ReadHoldingRegisters(address, count) => Request::Read { address, count },
        Decoded::WriteMultipleRegisters(address, values) => {
            Request::Write { address, values: values.into_owned() }
        }
        Decoded::ReadWriteMultipleRegisters(read_address, count, write_address, values) => {
            Request::ReadWrite { read_address, count, write_address, values: values.into_owned() }
        }
        Decoded::ReadDeviceIdentification(code, object) => {
            Request::Identify { code: code.value(), object }
        }
        _ => return Err(Exception::Function),
    })
}

impl Modbus {
    pub(super) fn new(drive: ModbusId) -> Self {
        Self { drive, decoder: Decoder::default(), keep_alive_ms: 0 }
    }

    /// Follows P819, and hangs up if the drive is off.
    fn follow_drive(&mut self, link: &Link) {
        let Some(ms) = link.port.host.rig.modbus_keep_alive_ms(self.drive) else {
            return link.hang_up();
        };
        if std::mem::replace(&mut self.keep_alive_ms, ms) != ms {
            let probes = TcpKeepalive::new()
                .with_time(Duration::from_millis(ms.into()))
                .with_interval(Duration::from_secs(1))
                .with_retries(3);
            if let Some(tcp) = link.transport::<Tcp>() {
                let _ = tcp.socket().set_tcp_keepalive(&probes);
            }
        }
    }

    fn serve(&self, link: &Link, adu: &Adu) -> Served {
        let (rig, transaction, unit) = (&link.port.host.rig, adu.transaction, adu.unit);
        let request = match decode(adu) {
            Ok(request) => request,
            Err(exception) => return rig.refuse_modbus(self.drive, link.id, adu, exception),
        };
        if matches!(request, Request::Write { .. } | Request::ReadWrite { .. }) {
            self.release_abandoned(link);
        }
        let message = Message { transaction, unit, request, answer: None };
        rig.exchange_modbus(self.drive, link.id, &message)
    }

    /// The controlling client may have gone a moment ago, ahead of the task that will see it.
    fn release_abandoned(&self, link: &Link) {
        let rig = &link.port.host.rig;
        if let Some(controller) = rig.modbus_controller(self.drive).filter(|&id| id != link.id)
            && link
                .siblings
                .all()
                .iter()
                .any(|other| other.id == controller && other.is_abandoned())
        {
            rig.close_modbus(self.drive, controller);
        }
    }
}

impl Session for Modbus {
    fn open(&mut self, link: &Arc<Link>) {
        self.follow_drive(link);
    }

    fn receive(&mut self, link: &Arc<Link>, bytes: &[u8]) {
        for &byte in bytes {
            let adu = match self.decoder.push(byte) {
                None => continue,
                Some(Ok(adu)) => adu,
                Some(Err(error)) => {
                    link.port.host.rig.note_modbus_junk(self.drive);
                    link.complain(&error);
                    return link.hang_up();
                }
            };
            link.port.meters.received.increment(1);
            match self.serve(link, &adu) {
                Served::HangUp => return link.hang_up(),
                Served::Silence => {}
                Served::Answer(result) => {
                    // The rig tells why it has refused.
                    if result.is_err() {
                        link.port.meters.errors.increment(1);
                    }
                    link.send(adu.respond(&result), None);
                }
            }
            link.port.host.note_arrival();
        }
        self.follow_drive(link);
    }

    fn close(&mut self, link: &Link) {
        link.port.host.rig.close_modbus(self.drive, link.id);
    }
}
