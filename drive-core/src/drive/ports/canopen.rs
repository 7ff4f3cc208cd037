//! A drive as a CANopen node on SBus 1 or 2. The protocol itself is `vdrive_bus::canopen`.

use std::borrow::Cow;

use vdrive_bus::MAX_WORDS;
use vdrive_bus::can::Frame;
use vdrive_bus::can::medium::Outbox;
use vdrive_bus::canopen::{
    self, Application, Condition, ErrorState, Identity, Node, Notice, Parameter, Rejection,
};
use vdrive_bus::movilink::parameter::{Refusal, Service, Telegram};
use vdrive_bus::movilink::sbus::Identifier;

use super::{deliver, is_source, timeout_ms};
use crate::codes::event::Warning;
use crate::codes::status_bits::Signals;
use crate::drive::Drive;
use crate::parameters::{Flags, H, P, Param};
use crate::parts::process_data::TelegramKind;
use crate::parts::sbus;
use crate::services::item::Item;
use crate::services::{alarms, axis};
use crate::types::bus::Bus;
use crate::types::power::Power;

/// The number of the node that P880 or P890 makes of a port, whether or not the drive has power.
#[inline]
pub fn node_number(drive: &Drive, bus: Bus) -> Option<u8> {
    sbus::canopen_node(&drive.parts.parameters, bus)
}

/// The node on a port. A new protocol or number is assumed to count at once, with a new node.
pub fn node(drive: &Drive, bus: Bus) -> Option<Cow<'_, Node>> {
    let number = node_number(drive, bus)?;
    let known = drive.ports.nodes[sbus::port(bus)].as_deref().filter(|it| it.number() == number);
    Some(known.map_or_else(|| Cow::Owned(Node::new(number)), Cow::Borrowed))
}

/// Whether an identifier would be for the drive if it spoke MOVILINK.
pub fn has_movilink_address(drive: &Drive, bus: Bus, id: Identifier) -> bool {
    !id.kind().is_answer() && sbus::has_address(&drive.parts.parameters, bus, id)
}

/// Lets a drive's node hear a frame. Its program hears the frame through `sbus::receive`.
pub fn receive(
    drive: &mut Drive,
    bus: Bus,
    frame: &Frame,
    answer: &mut dyn FnMut(Frame),
) -> Result<(), Rejection> {
    let now_ms = drive.time_ms();
    with_node(drive, bus, |node, port| node.receive(now_ms, frame, port, answer)).unwrap_or(Ok(()))
}

/// Runs a cycle of the node on a port, after the drive's own.
pub fn step(drive: &mut Drive, bus: Bus, errors: ErrorState) {
    let now_ms = drive.time_ms();
    with_node(drive, bus, |node, port| node.step(now_ms, errors, port));
}

/// For how many cycles the node on a port does nothing, while its drive rests.
pub fn idle_ms(drive: &Drive, bus: Bus) -> u64 {
    let Some(node) = &drive.ports.nodes[sbus::port(bus)] else { return u64::MAX };
    if drive.parts.sbus.has_frames() {
        return 0;
    }
    let due_ms = node.next_due_ms(&drive.parts.input_data.words(bus));
    due_ms.map_or(u64::MAX, |due_ms| due_ms.saturating_sub(drive.time_ms() + 1))
}

/// The frames that a node sends by its own timers, each with its period in ms.
pub fn periodic_frames(drive: &Drive, bus: Bus) -> Vec<(Frame, u64)> {
    let inputs = &drive.parts.input_data.words(bus);
    node(drive, bus).map_or(Vec::new(), |node| node.periodic_frames(inputs))
}

/// Makes or ends the node as the parameters ask, and lends it its drive.
fn with_node<T>(
    drive: &mut Drive,
    bus: Bus,
    act: impl FnOnce(&mut Node, &mut Port<'_>) -> T,
) -> Option<T> {
    let number = node_number(drive, bus).filter(|_| drive.power() != Power::Off);
    let slot = &mut drive.ports.nodes[sbus::port(bus)];
    if slot.take_if(|node| Some(node.number()) != number).is_some() {
        drive.parts.process_data.set_master_lost(bus, false);
    }
    let number = number?;
    let mut node = slot.take().unwrap_or_else(|| Box::new(Node::new(number)));
    let result = act(&mut node, &mut Port { drive, bus });
    drive.ports.nodes[sbus::port(bus)] = Some(node);
    Some(result)
}

fn identity(drive: &Drive) -> Identity {
    let get = |row| drive.parts.parameters.get(row).cast_unsigned();
    Identity {
        device_type: get(P::CanopenDeviceType),
        product_code: get(P::CanopenProductCode),
        revision: get(P::CanopenRevision),
    }
}

/// The drive's electronic data sheet, with each parameter and variable that has an index.
pub fn eds(drive: &Drive) -> String {
    let model = drive.setup().model;
    let catalog = model.catalog();
    let of_param = |param: Param| {
        let is_writable = !param.is(Flags::READ_ONLY);
        let number = param.number().map_or(String::new(), |_| format!("{param} "));
        let default = param.definition().commissioned.unwrap_or(param.default(catalog));
        Some(Parameter {
            index: param.index()?,
            subindex: param.subindex(),
            name: number + &param.name(),
            is_writable,
            default: (is_writable && !param.is_uncoded(default)).then_some(default),
            limits: is_writable.then(|| param.limits(catalog)),
        })
    };
    let of_variable = |variable: H| Parameter {
        index: variable.index(),
        subindex: 0,
        name: variable.to_string(),
        is_writable: Item::of_variable(model, variable)
            .param()
            .is_none_or(|it| !it.is(Flags::READ_ONLY)),
        default: None,
        limits: None,
    };
    let variables = (0..model.dialect().variables).map_while(H::new).map(of_variable);
    let all: Vec<_> = Param::of(catalog).filter_map(of_param).chain(variables).collect();
    canopen::eds(identity(drive), &all)
}

/// A drive behind one of its SBus ports.
struct Port<'a> {
    drive: &'a mut Drive,
    bus: Bus,
}

impl Port<'_> {
    fn serve(&mut self, request: Telegram) -> Result<u32, Refusal> {
        let outcome = self.drive.serve(&request).outcome();
        outcome.map_err(|code| Refusal::of_code(code).unwrap_or(Refusal::NotImplemented))
    }

    fn warn_of_running_on(&mut self) {
        let Self { drive, bus } = self;
        if drive.parts.motion.is_output_on()
            && is_source(drive, *bus)
            && timeout_ms(drive, *bus).is_none()
        {
            let text = "its CANopen node is no longer operational, and it is assumed to go on with \
                        the last PO words; a timeout in P883 or P893 stops it";
            drive.parts.events.warn(Warning::Text(text));
        }
    }
}

impl Application for Port<'_> {
    fn identity(&self) -> Identity {
        identity(self.drive)
    }

    fn condition(&self) -> Condition {
        let status = &self.drive.parts.status;
        let has_fault = !status.signals().contains(Signals::NO_FAULT);
        Condition {
            fault_status: has_fault.then_some(status.words()[0]),
            has_mains: self.drive.parts.working_power() == Power::Mains,
        }
    }

    fn inputs(&self) -> [u16; MAX_WORDS] {
        self.drive.parts.input_data.words(self.bus)
    }

    fn outputs(&self) -> [u16; MAX_WORDS] {
        self.drive.parts.process_data.mailbox(self.bus).received.words
    }

    fn write_outputs(&mut self, words: &[u16], is_cyclic: bool) {
        let kind = if is_cyclic { TelegramKind::Cyclic } else { TelegramKind::Acyclic };
        deliver(self.drive, self.bus, kind, 0, words);
    }

    fn subindex_of(&self, index: u16) -> Option<u8> {
        let item = Item::by_index(self.drive.setup().model, index).ok()?;
        Some(item.param().map_or(0, Param::subindex))
    }

    fn read_parameter(&mut self, index: u16, subindex: u8) -> Result<u32, Refusal> {
        self.serve(Telegram::request(Service::Read, index, subindex, 0))
    }

    /// An SDO is assumed to write the EEPROM too.
    fn write_parameter(&mut self, index: u16, subindex: u8, value: u32) -> Result<(), Refusal> {
        self.serve(Telegram::request(Service::Write, index, subindex, value)).map(drop)
    }

    fn notify(&mut self, notice: Notice) {
        let (parts, bus) = (&mut self.drive.parts, self.bus);
        match notice {
            Notice::Sync => axis::note_sync(parts.wake()),
            Notice::LeftOperational => self.warn_of_running_on(),
            // The response is that of P836 or P837 (Communication manual p. 54).
            Notice::MasterLost => {
                parts.process_data.set_master_lost(bus, true);
                alarms::raise_condition(parts, bus.spec().fault);
                self.drive.show_commands();
            }
            Notice::MasterBack => parts.process_data.set_master_lost(bus, false),
            // Assumed: the PO words go, so that the drive does not start again on them.
            Notice::Reset => {
                parts.process_data.forget_output(bus);
                self.drive.reset_at_once();
            }
        }
    }

    fn outbox(&mut self) -> &mut Outbox {
        self.drive.parts.untracked().sbus.outbox(self.bus)
    }
}
