//! The registers and the connections of a Modbus card.

use std::ops::Range;

use arrayvec::ArrayVec;

use super::plc::ModbusPlc;
use super::rejection::ModbusRejection;
use super::wire::{
    self, Adu, Exception, OUTPUT_MIRROR, PARAMETER_CHANNEL, PROCESS_DATA, Request, Response,
    TIMEOUT,
};
use super::{client, io, trace};
use crate::device::{Device, Identity, Legend, NoRoute, Target};
use crate::fieldbus::{
    Adapter, Ask, Exchanged, MasterJob, Outgoing, Packet, Peer, Plc, PlcSetup, Route,
};
use crate::movilink::parameter::{Refusal, Telegram};
use crate::movilink::sbus::MAX_ADDRESS;

/// A card holds eight connections (DHR41B p. 73).
pub(super) const MAX_CONNECTIONS: usize = 8;
const CHANNEL_WORDS: usize = 4;
/// Function 43 with code 1 asks for the first three objects only.
const BASIC_OBJECTS: usize = 3;
const UNIT_1_WARNING: &str =
    "served Modbus unit id 1; SEW specifies 0 or 255 for process data and 0 or 254 for parameters";

/// The objects of function 43, from number 0 on (DHR41B p. 73). A device's own texts are assumed.
pub fn identity_objects(identity: Identity) -> [&'static str; 6] {
    let Identity { product_code, product_name, model_name } = identity;
    ["SEW-EURODRIVE", product_code, "vdrive", "www.sew.de", product_name, model_name]
}

/// The registers that a request names. A range counts from the start of its area.
#[derive(Debug)]
pub(super) enum Area {
    ProcessData(Range<usize>),
    OutputMirror(Range<usize>),
    Channel(Range<usize>),
    Timeout,
}

impl Area {
    /// `None` unless all the registers lie in one area of a device with so many `words`.
    pub(super) fn of(address: u16, count: usize, words: usize) -> Option<Self> {
        let within = |start: u16, length: usize| {
            let from = usize::from(address.checked_sub(start)?);
            (from + count <= length).then_some(from..from + count)
        };
        let area = within(PROCESS_DATA, words).map(Self::ProcessData);
        area.or(within(OUTPUT_MIRROR, words).map(Self::OutputMirror))
            .or(within(PARAMETER_CHANNEL, CHANNEL_WORDS).map(Self::Channel))
            .or(within(TIMEOUT, 1).map(|_| Self::Timeout))
    }
}

fn is_for_channel(request: &Request) -> bool {
    match *request {
        Request::Read { address, .. }
        | Request::Write { address, .. }
        | Request::ReadWrite { write_address: address, .. } => {
            matches!(Area::of(address, 1, 0), Some(Area::Channel(_)))
        }
        Request::Identify { .. } => false,
    }
}

fn reads_inputs(request: &Request, words: usize) -> bool {
    match *request {
        Request::Read { address, count }
        | Request::ReadWrite { read_address: address, count, .. } => {
            matches!(Area::of(address, count.into(), words), Some(Area::ProcessData(_)))
        }
        Request::Write { .. } | Request::Identify { .. } => false,
    }
}

/// Whom a unit id names. 0, 254 and 255 are the device itself (MOVIPRO pp. 98 and 99). In the
/// parameter channel of a gateway, 1 to 63 are SBus addresses (assumed).
fn target(unit: u8, request: &Request, device: &mut dyn Device) -> Result<Target, Refused> {
    let is_gateway = device.is_gateway();
    if is_gateway && (1..=MAX_ADDRESS).contains(&unit) && is_for_channel(request) {
        return Ok(Target::Behind(unit));
    }
    // Unit 1 is most clients' default, so it is served too (assumed).
    if !matches!(unit, 0 | 1 | 254 | 255) {
        return Err((Exception::NoPath, ModbusRejection::Unit { unit, is_gateway }));
    }
    if unit == 1 && !is_gateway {
        device.warn(UNIT_1_WARNING);
    }
    Ok(Target::Own)
}

/// The exception that refuses a request, and its cause.
type Refused = (Exception, ModbusRejection);

#[derive(Debug, Clone, Default)]
pub(super) struct ModbusAdapter {
    controller: Option<u64>,
    /// The last parameter result of each connection, so that clients do not read each other's.
    results: ArrayVec<(u64, Telegram), MAX_CONNECTIONS>,
    /// The last result of all, for a client that asks on one connection and reads on the next.
    latest: Telegram,
}

impl Adapter for ModbusAdapter {
    fn handle(
        &mut self,
        _now_ms: u64,
        from: Peer,
        packet: &[u8],
        device: &mut dyn Device,
        out: &mut Outgoing,
    ) {
        let Some(adu) = wire::parse_adu(packet) else {
            out.rejection = Some(ModbusRejection::Header.into());
            out.hangs_up = true;
            return;
        };
        if let Some(layout) = device.io_layout() {
            return io::handle(&adu, layout, device, out);
        }
        let result =
            self.serve(from.connection, &adu, device, out).map_err(|(exception, cause)| {
                out.rejection = Some(cause.into());
                exception
            });
        out.answer = Some(adu.respond(&result));
    }

    /// The device's timeout keeps running (DHR41B p. 74).
    fn close(&mut self, connection: u64) {
        self.controller.take_if(|controller| *controller == connection);
        self.results.retain(|&mut (owner, _)| owner != connection);
    }

    fn controller(&self) -> Option<u64> {
        self.controller
    }

    fn written_area(&self, _: Route, packet: &[u8], is_io_station: bool) -> Option<u32> {
        let adu = wire::parse_adu(packet)?;
        if is_io_station {
            return io::written_area(&adu);
        }
        adu.written_address().filter(|it| (PROCESS_DATA..OUTPUT_MIRROR).contains(it)).map(u32::from)
    }

    fn restart(&mut self) {
        *self = Self::default();
    }

    fn describe(&self, packet: &Packet, legend: &dyn Legend) -> String {
        trace::describe(packet, legend)
    }

    fn plc(&self, setup: PlcSetup) -> Box<dyn Plc> {
        Box::new(ModbusPlc(setup))
    }

    fn play_master(&self, job: &MasterJob<'_>, ask: Ask<'_>) -> Result<Exchanged, String> {
        client::play(job, ask)
    }

    fn clone_box(&self) -> Box<dyn Adapter> {
        Box::new(self.clone())
    }
}

impl ModbusAdapter {
    fn serve(
        &mut self,
        connection: u64,
        adu: &Adu,
        device: &mut dyn Device,
        out: &mut Outgoing,
    ) -> Result<Response, Refused> {
        let request = wire::request_of(adu).map_err(|exception| {
            let function = adu.function();
            if exception == Exception::Function {
                (exception, ModbusRejection::Function(function))
            } else {
                (exception, ModbusRejection::Count { function })
            }
        })?;
        let target = target(adu.unit, &request, device)?;
        if reads_inputs(&request, device.inputs().len()) {
            device.refresh_inputs();
        }
        Access { card: self, connection, target, device, out }.answer(&request)
    }
}

/// A card while it serves one request.
struct Access<'a> {
    card: &'a mut ModbusAdapter,
    connection: u64,
    target: Target,
    device: &'a mut dyn Device,
    out: &'a mut Outgoing,
}

impl Access<'_> {
    fn answer(&mut self, request: &Request) -> Result<Response, Refused> {
        match *request {
            Request::Read { address, count } => {
                let count = usize::from(count);
                let words = self.device.inputs().len();
                let rejection =
                    ModbusRejection::Registers { is_write: false, address, count, words };
                let area = Area::of(address, count, words);
                Ok(self.read(area.ok_or((Exception::Address, rejection))?))
            }
            Request::Write { address, ref values } => {
                self.write(address, values)?;
                Ok(Response::Written { address, count: values.len() as u16 })
            }
            Request::ReadWrite { read_address, count, write_address, ref values } => {
                let written = values.len();
                let is_symmetric = read_address == write_address && usize::from(count) == written;
                if !is_symmetric || write_address == TIMEOUT {
                    let cause =
                        ModbusRejection::ReadWrite { read_address, count, write_address, written };
                    return Err((Exception::Address, cause));
                }
                let area = self.write(write_address, values)?;
                Ok(self.read(area))
            }
            Request::Identify { code, object: 0 } => {
                let mut objects = identity_objects(self.device.identity()).to_vec();
                if code == 1 {
                    objects.truncate(BASIC_OBJECTS);
                }
                Ok(Response::Identity { code, objects })
            }
            Request::Identify { object, .. } => {
                Err((Exception::Address, ModbusRejection::Object(object)))
            }
        }
    }

    fn read(&self, area: Area) -> Response {
        Response::Registers(match area {
            Area::ProcessData(words) => self.device.inputs()[words].to_vec(),
            Area::OutputMirror(words) => self.device.outputs()[words].to_vec(),
            Area::Channel(words) => {
                let own = self.card.results.iter().find(|&&(owner, _)| owner == self.connection);
                let bytes = own.map_or(self.card.latest, |&(_, result)| result).emit();
                bytes.as_chunks().0[words].iter().map(|&pair| u16::from_be_bytes(pair)).collect()
            }
            Area::Timeout => vec![u16::try_from(self.device.timeout_ms()).unwrap_or(u16::MAX)],
        })
    }

    /// Returns the area that was written.
    fn write(&mut self, address: u16, values: &[u16]) -> Result<Area, Refused> {
        let (count, words) = (values.len(), self.device.inputs().len());
        let wrong_registers = (
            Exception::Address,
            ModbusRejection::Registers { is_write: true, address, count, words },
        );
        let area = Area::of(address, count, words).ok_or(wrong_registers)?;
        match area {
            Area::ProcessData(ref words) => self.write_outputs(words.start, values)?,
            Area::OutputMirror(_) => return Err(wrong_registers),
            Area::Channel(_) => {
                self.run_service(&wire::telegram(values).ok_or(wrong_registers)?)?
            }
            Area::Timeout => {
                let &[ms] = values else { return Err(wrong_registers) };
                let refused = (Exception::Failure, ModbusRejection::Timeout);
                self.device.set_timeout_ms(ms.into()).or(Err(refused))?;
            }
        }
        Ok(area)
    }

    /// The first connection to write PO words owns them until it closes (DHR41B p. 73).
    fn write_outputs(&mut self, first: usize, words: &[u16]) -> Result<(), Refused> {
        if *self.card.controller.get_or_insert(self.connection) != self.connection {
            return Err((Exception::Busy, ModbusRejection::Busy));
        }
        self.device.write_outputs(first, words);
        let used = self.device.used_outputs();
        if words.iter().skip(used.saturating_sub(first)).any(|&word| word != 0) {
            self.out.rejection = Some(ModbusRejection::SpareWords { used }.into());
        }
        Ok(())
    }

    fn run_service(&mut self, request: &Telegram) -> Result<(), Refused> {
        let result = self.device.parameter(self.target, request).map_err(|NoRoute| {
            let address = match self.target {
                Target::Own => 0,
                Target::Behind(address) => address,
            };
            (Exception::NoPath, ModbusRejection::Unanswered(address))
        })?;
        // A drive tells of its own refusals. At a gateway the unit id is the likely mistake.
        if self.device.is_gateway()
            && self.target == Target::Own
            && let Some(refusal) = result.outcome().err().and_then(Refusal::of_code)
        {
            let rejection = ModbusRejection::GatewayService { index: request.index, refusal };
            self.out.rejection = Some(rejection.into());
        }
        self.card.latest = result;
        self.card.results.retain(|&mut (owner, _)| owner != self.connection);
        // With no room left, the connection reads the latest result.
        let _ = self.card.results.try_push((self.connection, result));
        Ok(())
    }
}
