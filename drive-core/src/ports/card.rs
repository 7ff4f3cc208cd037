//! The registers and connections of a Modbus card, whatever is behind it.

use std::ops::Range;

use arrayvec::ArrayVec;
use vdrive_bus::modbus::{
    Exception, OUTPUT_MIRROR, PARAMETER_CHANNEL, PROCESS_DATA, Request, Response,
};
use vdrive_bus::parameter::Telegram;

use super::Rejection;

/// How many connections a card holds at once.
pub const MAX_CONNECTIONS: usize = 8;

const KEEP_ALIVE_MS: u32 = 10_000;
const CHANNEL_WORDS: usize = 4;
const TIMEOUT: u16 = 0x219E;

/// What a card stands in front of: a drive, or a gateway's bus.
pub(super) trait Behind {
    /// Product code, product name and model name.
    fn identity(&self) -> [&'static str; 3];

    fn input(&self) -> &[u16];

    fn output(&self) -> &[u16];

    fn write_output(&mut self, first: usize, words: &[u16]);

    fn serve(&mut self, request: &Telegram) -> Result<Telegram, Exception>;

    fn timeout_ms(&self) -> i32;

    fn set_timeout_ms(&mut self, ms: u16) -> Result<(), Exception>;
}

#[derive(Debug, Clone, Default)]
pub(super) struct Card {
    /// The connection that owns the PO data.
    controller: Option<u64>,
    /// The last parameter result of each connection, so that clients do not read each other's.
    results: ArrayVec<(u64, Telegram), MAX_CONNECTIONS>,
    /// For a client that asks on one connection and reads on the next.
    latest: Telegram,
}

#[derive(Debug)]
enum Area {
    ProcessData(Range<usize>),
    OutputMirror(Range<usize>),
    Channel(Range<usize>),
    Timeout,
}

impl Area {
    fn of(address: u16, count: usize, words: usize) -> Result<Self, Exception> {
        let within = |start: u16, length: usize| {
            let from = usize::from(address.checked_sub(start)?);
            (from + count <= length).then_some(from..from + count)
        };
        let area = within(PROCESS_DATA, words).map(Self::ProcessData);
        area.or(within(OUTPUT_MIRROR, words).map(Self::OutputMirror))
            .or(within(PARAMETER_CHANNEL, CHANNEL_WORDS).map(Self::Channel))
            .or(within(TIMEOUT, 1).map(|_| Self::Timeout))
            .ok_or(Exception::Address)
    }
}

/// After how much silence a card with this timeout probes a connection.
pub(super) fn keep_alive_ms(timeout_ms: u32) -> u32 {
    KEEP_ALIVE_MS.max(2 * timeout_ms)
}

/// Whether a request is for the parameter channel.
pub(super) fn is_for_channel(request: &Request) -> bool {
    use Request::*;
    let (Read { address, .. } | Write { address, .. } | ReadWrite { write_address: address, .. }) =
        request
    else {
        return false;
    };
    matches!(Area::of(*address, 1, 0), Ok(Area::Channel(_)))
}

/// Whether a request reads PI words of a card that has so many.
pub(super) fn reads_input(request: &Request, words: usize) -> bool {
    use Request::*;
    let (Read { address, count } | ReadWrite { read_address: address, count, .. }) = *request
    else {
        return false;
    };
    matches!(Area::of(address, count.into(), words), Ok(Area::ProcessData(_)))
}

/// What was wrong with a request that a card of so many words has refused.
pub(super) fn rejection(request: &Request, exception: Exception, words: usize) -> Rejection {
    if exception == Exception::Busy {
        return Rejection::Busy;
    } else if exception == Exception::Failure {
        return Rejection::Timeout;
    }
    match *request {
        Request::Read { address, count } => {
            Rejection::Registers { is_write: false, address, count: count.into(), words }
        }
        Request::Write { address, ref values } => {
            Rejection::Registers { is_write: true, address, count: values.len(), words }
        }
        Request::ReadWrite { read_address, count, write_address, ref values } => {
            let written = values.len();
            let is_symmetric = read_address == write_address && usize::from(count) == written;
            if is_symmetric && write_address != TIMEOUT {
                Rejection::Registers {
                    is_write: true,
                    address: write_address,
                    count: written,
                    words,
                }
            } else {
                Rejection::ReadWrite { read_address, count, write_address, written }
            }
        }
        Request::Identify { object, .. } => Rejection::Object(object),
    }
}

impl Card {
    pub(super) fn controller(&self) -> Option<u64> {
        self.controller
    }

    pub(super) fn answer(
        &mut self,
        behind: &mut impl Behind,
        connection: u64,
        request: &Request,
    ) -> Result<Response, Exception> {
        let words = behind.input().len();
        match *request {
            Request::Read { address, count } => {
                Ok(self.read(behind, connection, &Area::of(address, count.into(), words)?))
            }
            Request::Write { address, ref values } => {
                self.write(behind, connection, &Area::of(address, values.len(), words)?, values)?;
                Ok(Response::Written { address, count: values.len() as u16 })
            }
            Request::ReadWrite { read_address, count, write_address, ref values } => {
                let area = Area::of(read_address, count.into(), words)?;
                let symmetric = read_address == write_address && usize::from(count) == values.len();
                if !symmetric || matches!(area, Area::Timeout) {
                    return Err(Exception::Address);
                }
                self.write(behind, connection, &area, values)?;
                Ok(self.read(behind, connection, &area))
            }
            Request::Identify { code, object: 0 } => {
                let [product_code, product, model] = behind.identity();
                let mut objects =
                    vec!["SEW-EURODRIVE", product_code, "vdrive", "www.sew.de", product, model];
                objects.truncate(if code == 1 { 3 } else { 6 });
                Ok(Response::Identity { code, objects })
            }
            Request::Identify { .. } => Err(Exception::Address),
        }
    }

    /// A connection has gone. The timeout keeps running.
    pub(super) fn close(&mut self, connection: u64) {
        self.controller.take_if(|controller| *controller == connection);
        self.results.retain(|&mut (owner, _)| owner != connection);
    }

    fn read(&self, behind: &impl Behind, connection: u64, area: &Area) -> Response {
        Response::Registers(match area {
            Area::ProcessData(words) => behind.input()[words.clone()].to_vec(),
            Area::OutputMirror(words) => behind.output()[words.clone()].to_vec(),
            Area::Channel(words) => {
                let own = self.results.iter().find(|&&(owner, _)| owner == connection);
                let bytes = own.map_or(self.latest, |&(_, result)| result).emit();
                bytes.as_chunks().0[words.clone()].iter().map(|&b| u16::from_be_bytes(b)).collect()
            }
            Area::Timeout => vec![u16::try_from(behind.timeout_ms()).unwrap_or(u16::MAX)],
        })
    }

    fn write(
        &mut self,
        behind: &mut impl Behind,
        connection: u64,
        area: &Area,
        values: &[u16],
    ) -> Result<(), Exception> {
        match (area, values) {
            (Area::ProcessData(words), _) => {
                if *self.controller.get_or_insert(connection) != connection {
                    return Err(Exception::Busy);
                }
                behind.write_output(words.start, values);
            }
            (Area::Channel(_), &[first, index, high, low]) => {
                let [management, subindex] = first.to_be_bytes();
                let data = u32::from(high) << 16 | u32::from(low);
                self.latest = behind.serve(&Telegram { management, subindex, index, data })?;
                self.results.retain(|&mut (owner, _)| owner != connection);
                // With no room left, the connection reads the latest result.
                let _ = self.results.try_push((connection, self.latest));
            }
            (Area::Timeout, &[ms]) => behind.set_timeout_ms(ms)?,
            _ => return Err(Exception::Address),
        }
        Ok(())
    }
}
