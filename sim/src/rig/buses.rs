//! A rig's buses, as clients reach them.

use vdrive_bus::hex::Unbroken;
use vdrive_bus::{can, modbus, rs485};
use vdrive_core::ports::Rejection;

use super::Rig;
use crate::cell::log::Subject;
use crate::cell::{Answers, Input, Served};
use crate::recording::Entry;

/// An SBus of the rig that gave it out.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct SbusId(pub(crate) usize);

/// An RS-485 line of the rig that gave it out.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct LineId(pub(crate) usize);

/// The Modbus port of a drive or a gateway of the rig that gave it out.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct ModbusId(pub(crate) Subject);

impl Rig {
    /// `entry` is the input as it goes on record, given the name of its bus.
    fn apply_at(
        &self,
        bus: Subject,
        input: Input<'_>,
        entry: impl FnOnce(String) -> Entry,
    ) -> Option<Answers> {
        let (name, cell) = self.locate(bus)?;
        let cell = &self.cells[cell?];
        let mut boundary = self.is_recording.then(|| self.boundary.lock());
        let Some(recorder) = boundary.as_mut().and_then(|boundary| boundary.recorder.as_mut())
        else {
            return Some(self.apply(None, &mut cell.lock(), input));
        };
        recorder.push(entry(name.to_owned()));
        let answers = self.apply(Some(recorder), &mut cell.lock(), input);
        let frames = answers.frames.iter().map(|frame| format!("{frame:?}"));
        let telegrams = answers.telegrams.iter().map(|it| Unbroken(&it.emit()).to_string());
        let modbus = match (input, &answers.modbus) {
            (Input::Modbus { request, .. }, Served::Answer(answer)) => {
                let message = modbus::Message { answer: Some(answer.clone()), ..request.clone() };
                Some(Unbroken(&message.emit()).to_string())
            }
            _ => None,
        };
        frames
            .chain(telegrams)
            .chain(modbus)
            .for_each(|raw| recorder.push(Entry::Out(name.to_owned(), raw)));
        Some(answers)
    }

    /// For an input that changes no drive, and so goes on no record.
    fn apply_unrecorded(&self, bus: Subject, input: Input<'_>) -> Option<Answers> {
        let cell = &self.cells[self.locate(bus)?.1?];
        let mut boundary = self.is_recording.then(|| self.boundary.lock());
        let recorder = boundary.as_mut().and_then(|boundary| boundary.recorder.as_mut());
        Some(self.apply(recorder, &mut cell.lock(), input))
    }

    /// Lets [`why`](Self::why) know of bytes on a line that make no telegram.
    #[doc(hidden)]
    pub fn note_rs485_junk(&self, line: LineId, error: rs485::ParseError) {
        let bus = Subject::Line(line.0);
        self.apply_unrecorded(bus, Input::Junk { bus, rejection: Rejection::Junk(error) });
    }

    /// Lets [`why`](Self::why) know of a connection that does not speak Modbus TCP.
    #[doc(hidden)]
    pub fn note_modbus_junk(&self, card: ModbusId) {
        self.apply_unrecorded(card.0, Input::Junk { bus: card.0, rejection: Rejection::Header });
    }

    /// Answers a request that its function or its length rules out.
    #[doc(hidden)]
    pub fn refuse_modbus(
        &self,
        card: ModbusId,
        connection: u64,
        request: &modbus::Adu,
        exception: modbus::Exception,
    ) -> Served {
        let input = Input::ModbusUnserved { card, connection, request, exception };
        let entry = |port| {
            let bytes = modbus::Unserved { request: request.clone(), answer: None }.emit();
            Entry::Refused(port, connection, Unbroken(&bytes).to_string(), exception as u8)
        };
        self.apply_at(card.0, input, entry).unwrap_or_default().modbus
    }

    /// The connection that owns the PO data of a Modbus port.
    #[doc(hidden)]
    pub fn modbus_controller(&self, card: ModbusId) -> Option<u64> {
        self.cells[self.locate(card.0)?.1?].lock().crew.controller(card)
    }

    /// Puts a frame on an SBus, and returns the frames that the drives answer with at once.
    pub fn send_can(&self, bus: SbusId, frame: can::Frame) -> Vec<can::Frame> {
        self.exchange_can(bus, 0, frame).1
    }

    /// Also returns the frame as the other clients hear it now.
    #[doc(hidden)]
    pub fn exchange_can(
        &self,
        bus: SbusId,
        connection: u64,
        frame: can::Frame,
    ) -> (Option<can::Frame>, Vec<can::Frame>) {
        let input = Input::Can { bus: bus.0, connection, frame };
        let answers =
            self.apply_at(Subject::Sbus(bus.0), input, |bus| Entry::Can(bus, format!("{frame:?}")));
        answers.map_or((Some(frame), Vec::new()), |answers| (answers.heard, answers.frames))
    }

    /// Puts a telegram on a line, and returns the answers. More than one would collide.
    pub fn send_rs485(&self, line: LineId, telegram: &rs485::Telegram) -> Vec<rs485::Telegram> {
        let entry = |line| Entry::Rs485(line, Unbroken(&telegram.emit()).to_string());
        let input = Input::Rs485 { line: line.0, telegram };
        self.apply_at(Subject::Line(line.0), input, entry).unwrap_or_default().telegrams
    }

    /// Serves a request at a Modbus port; `None` if no answer comes at once. `connection` is any
    /// number that tells the clients apart.
    pub fn send_modbus(
        &self,
        card: ModbusId,
        connection: u64,
        unit: u8,
        request: &modbus::Request,
    ) -> Option<Result<modbus::Response, modbus::Exception>> {
        let request =
            modbus::Message { transaction: 0, unit, request: request.clone(), answer: None };
        match self.exchange_modbus(card, connection, &request) {
            Served::Answer(answer) => Some(answer),
            Served::Silence | Served::HangUp => None,
        }
    }

    #[doc(hidden)]
    pub fn exchange_modbus(
        &self,
        card: ModbusId,
        connection: u64,
        request: &modbus::Message,
    ) -> Served {
        let entry = |port| {
            Entry::Modbus(
                port,
                connection,
                request.transaction,
                request.unit,
                request.request.clone(),
            )
        };
        self.apply_at(card.0, Input::Modbus { card, connection, request }, entry)
            .unwrap_or_default()
            .modbus
    }

    /// Ends a Modbus connection, so that another may control the drive.
    pub fn close_modbus(&self, card: ModbusId, connection: u64) {
        self.apply_at(card.0, Input::ModbusClosed { card, connection }, |port| {
            Entry::Close(port, connection)
        });
    }

    /// After how much silence a Modbus port probes a connection; `None` while it takes none.
    #[doc(hidden)]
    pub fn modbus_keep_alive_ms(&self, card: ModbusId) -> Option<u32> {
        self.cells[self.locate(card.0)?.1?].lock().crew.keep_alive_ms(card)
    }

    /// The bit rate at which an SBus runs now. `None` if no drive is on it.
    #[doc(hidden)]
    pub fn sbus_bit_rate(&self, bus: SbusId) -> Option<u32> {
        let cell = self.cells[self.locate(Subject::Sbus(bus.0))?.1?].lock();
        cell.sbuses.iter().find(|sbus| sbus.plan.number == bus.0).map(|sbus| sbus.plan.rate)
    }

    /// Each SBus with the share of the last second for which frames held it.
    pub fn loads(&self) -> Vec<(&str, f64)> {
        let load = |(number, cell): (usize, Option<usize>)| {
            let cell = self.cells[cell?].lock();
            cell.sbuses.iter().find(|bus| bus.plan.number == number).map(|bus| bus.load())
        };
        let buses = self.names.sbuses.iter().enumerate();
        buses
            .map(|(number, bus)| (bus.name.as_str(), load((number, bus.cell)).unwrap_or(0.0)))
            .collect()
    }
}
