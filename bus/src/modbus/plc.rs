//! Plays the master of a capture on Modbus.

use super::client::{answer, exchange};
use super::io;
use super::wire::{self, Exception, PARAMETER_CHANNEL, PROCESS_DATA, Request, TIMEOUT};
use crate::device::{DeviceKind, IoLayout, Target};
use crate::fieldbus::{Ask, Outputs, Plc, PlcSetup, Points};
use crate::movilink::parameter::Telegram;

/// It keeps one TCP connection throughout, since the end of one means nothing to the device.
#[derive(Debug, Clone)]
pub(super) struct ModbusPlc(pub(super) PlcSetup);

impl ModbusPlc {
    fn require_station(&self) -> Result<IoLayout, String> {
        match self.0.kind {
            DeviceKind::Io(layout) => Ok(layout),
            _ => Err("it is no I/O station".to_owned()),
        }
    }

    fn require_registers(&self) -> Result<(), String> {
        if let DeviceKind::Io(_) = self.0.kind {
            return Err("an I/O station has none of the registers of a drive".to_owned());
        }
        Ok(())
    }
}

impl Plc for ModbusPlc {
    fn open(&mut self, _: u64, timeout_ms: u32, ask: Ask<'_>) -> Result<(), String> {
        self.require_registers()?;
        let values = vec![u16::try_from(timeout_ms).unwrap_or(u16::MAX)];
        let request = Request::Write { address: TIMEOUT, values };
        exchange(self.0.connection, 0, request, ask).map(drop).map_err(|it| it.to_string())
    }

    fn write(
        &mut self,
        _: u64,
        outputs: Outputs<'_>,
        ask: Ask<'_>,
    ) -> Result<Option<Vec<u16>>, String> {
        let values = outputs.words.iter().map(|&word| if outputs.is_running { word } else { 0 });
        if let (DeviceKind::Io(layout), 0) = (self.0.kind, outputs.first) {
            let ask = &mut |packet: &[u8]| answer(self.0.connection, packet, ask);
            return io::write_image(layout, &values.collect::<Vec<_>>(), ask).map(|()| None);
        }
        self.require_registers()?;
        let first = u16::try_from(outputs.first).unwrap_or(u16::MAX);
        let request = Request::symmetric(PROCESS_DATA.saturating_add(first), values.collect());
        exchange(self.0.connection, 0, request, ask).map_err(|it| it.to_string())
    }

    fn write_points(&mut self, points: &Points, ask: Ask<'_>) -> Result<(), String> {
        self.require_station()?;
        io::write_points(points, &mut |packet| answer(self.0.connection, packet, ask))
    }

    fn poll(&mut self, ask: Ask<'_>) -> Result<(), String> {
        io::poll(self.require_station()?, &mut |packet| answer(self.0.connection, packet, ask))
    }

    fn close(&mut self, _: u64, _: Ask<'_>) -> Result<(), String> {
        Ok(())
    }

    fn parameter(
        &mut self,
        _: u64,
        target: Target,
        request: Telegram,
        ask: Ask<'_>,
    ) -> Result<Option<Telegram>, String> {
        self.require_registers()?;
        let unit = match target {
            Target::Own => 0,
            Target::Behind(address) => address,
        };
        let values = crate::words::parse(&request.emit()).to_vec();
        let request = Request::symmetric(PARAMETER_CHANNEL, values);
        match exchange(self.0.connection, unit, request, ask) {
            Ok(registers) => Ok(registers.as_deref().and_then(wire::telegram)),
            Err(Exception::NoPath) => Ok(None),
            Err(exception) => Err(exception.to_string()),
        }
    }
}
