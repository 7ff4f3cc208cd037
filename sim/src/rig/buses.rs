//! A rig's buses, as clients reach them.

use vdrive_bus::fieldbus::{Packet, Peer};
use vdrive_bus::hex::Unbroken;
use vdrive_bus::movilink::rs485;
use vdrive_bus::{can, modbus};

use super::Rig;
use crate::cell::{Answers, CanExchange, CardExchange, Connection, Input, Served};
use crate::error::Error;
use crate::ids::{BusId, FieldbusId, LineId, ModbusId, SbusId};
use crate::message::modbus_answer;
use crate::recording::Entry;

impl Rig {
    /// The SBus of this name.
    pub fn sbus(&self, name: &str) -> Result<SbusId, Error> {
        self.directory().sbus(name)
    }

    /// The RS-485 line of this name.
    pub fn line(&self, name: &str) -> Result<LineId, Error> {
        self.directory().line(name)
    }

    /// The Modbus port of the drive, gateway or I/O station of this name.
    pub fn modbus(&self, name: &str) -> Result<ModbusId, Error> {
        self.directory().device(name).map(FieldbusId)
    }

    /// Puts a frame on an SBus, and returns the frames that the drives answer with at once.
    pub fn send_can(&self, bus: SbusId, frame: can::Frame) -> Vec<can::Frame> {
        exchange_can(self, bus, 0, frame).answers
    }

    /// Puts a telegram on a line, and returns the answers. More than one would collide.
    pub fn send_rs485(&self, line: LineId, telegram: &rs485::Telegram) -> Vec<rs485::Telegram> {
        let answers = apply(self, line.into(), Input::Rs485 { line, telegram });
        answers.unwrap_or_default().telegrams
    }

    /// Serves a request at a Modbus port; `None` if no answer comes at once. `connection` is any
    /// number that tells the clients apart.
    pub fn send_modbus(
        &self,
        port: ModbusId,
        connection: u64,
        unit: u8,
        request: &modbus::Request,
    ) -> Option<Result<modbus::Response, modbus::Exception>> {
        let request = request.clone();
        let packet = modbus::Message { transaction: 0, unit, request, answer: None }.emit();
        match exchange_packet(self, port, Peer::stream(connection), &packet).served {
            Served::Answer(answer) => modbus_answer(self.directory(), port, &answer),
            Served::Silence | Served::HangUp => None,
        }
    }

    /// Ends a Modbus connection, so that another may control the drive.
    pub fn close_modbus(&self, port: ModbusId, connection: u64) {
        close_connection(self, port, connection);
    }

    /// Each SBus with the share of the last second for which frames held it.
    pub fn loads(&self) -> Vec<(&str, f64)> {
        let load = |bus| Some(self.runtime.cell_of(BusId::from(bus))?.sbus(bus)?.load());
        let buses = self.directory().sbuses.iter().enumerate();
        buses.map(|(number, bus)| (&*bus.name, load(SbusId(number)).unwrap_or(0.0))).collect()
    }
}

pub(crate) fn exchange_can(
    rig: &Rig,
    bus: SbusId,
    connection: u64,
    frame: can::Frame,
) -> CanExchange {
    match apply(rig, bus.into(), Input::Can { bus, connection, frame }) {
        Some(answers) => answers.can,
        // The clients of a bus with no drive still hear each other.
        None => CanExchange { heard: Some(frame), ..CanExchange::default() },
    }
}

pub(crate) fn exchange_packet(
    rig: &Rig,
    port: FieldbusId,
    from: Peer,
    bytes: &[u8],
) -> CardExchange {
    apply(rig, port.into(), Input::Packet { device: port.0, from, bytes })
        .unwrap_or_default()
        .packet
}

/// All that a card sends at once for a packet, as a PLC inside the rig hears it.
pub(crate) fn ask_card(rig: &Rig, port: FieldbusId, from: Peer, request: &[u8]) -> Vec<Packet> {
    let exchange = exchange_packet(rig, port, from, request);
    let answer = match exchange.served {
        Served::Answer(bytes) => Some(Packet::answer(bytes, request.to_vec()).by(from.route)),
        Served::Silence | Served::HangUp => None,
    };
    answer.into_iter().chain(exchange.unasked.into_iter().map(|(_, packet)| packet)).collect()
}

pub(crate) fn close_connection(rig: &Rig, port: FieldbusId, connection: u64) {
    apply(rig, port.into(), Input::Close(Connection { device: port.0, number: connection }));
}

/// Gives a client's input to the cell of its bus, and records the input and the answers. Unless the
/// rig records, this holds up no other cell. `None` for a bus with no drive on it.
pub(crate) fn apply(rig: &Rig, bus: BusId, input: Input<'_>) -> Option<Answers> {
    let mut boundary = rig.is_recording.then(|| rig.boundary.lock());
    let mut cell = rig.runtime.cell_of(bus)?;
    let Some(recorder) = boundary.as_mut().and_then(|boundary| boundary.recorder.as_mut()) else {
        return Some(rig.runtime.apply(None, &mut cell, input));
    };
    let name = rig.directory().name_of(bus);
    if let Some(entry) = entry_for(name.to_owned(), input) {
        recorder.push(entry);
    }
    let answers = rig.runtime.apply(Some(recorder), &mut cell, input);
    for raw in raw_answers(&answers) {
        recorder.push(Entry::Out(name.to_owned(), raw));
    }
    Some(answers)
}

fn entry_for(bus: String, input: Input<'_>) -> Option<Entry> {
    match input {
        Input::Can { frame, .. } => Some(Entry::Can(bus, format!("{frame:?}"))),
        Input::Rs485 { telegram, .. } => {
            Some(Entry::Rs485(bus, Unbroken(&telegram.emit()).to_string()))
        }
        Input::Packet { from, bytes, .. } => Some(Entry::packet(bus, from, bytes)),
        Input::Close(connection) => Some(Entry::Close(bus, connection.number)),
        // Junk on a line reaches no drive.
        Input::Rs485Junk { .. } => None,
        // These come on no bus, and are recorded in the user's own words.
        Input::Set { .. }
        | Input::Put { .. }
        | Input::Take { .. }
        | Input::Program { .. }
        | Input::BeginFault { .. }
        | Input::EndFault { .. } => None,
    }
}

fn raw_answers(answers: &Answers) -> impl Iterator<Item = String> {
    let frames = answers.can.answers.iter().map(|frame| format!("{frame:?}"));
    let telegrams = answers.telegrams.iter().map(|it| Unbroken(&it.emit()).to_string());
    let packet = match &answers.packet.served {
        Served::Answer(answer) => Some(Unbroken(answer).to_string()),
        Served::Silence | Served::HangUp => None,
    };
    let unasked = answers.packet.unasked.iter().map(|(_, it)| Unbroken(&it.bytes).to_string());
    frames.chain(telegrams).chain(packet).chain(unasked)
}
