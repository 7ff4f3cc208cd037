//! What an explicit message and its reply mean to a drive.

use super::streams::Streams;
use super::{Device, seen};
use crate::ethernet_ip::config::{INPUT_INSTANCE, NO_VENDOR, SEW};
use crate::ethernet_ip::objects::assembly;
use crate::ethernet_ip::objects::call::Call;
use crate::ethernet_ip::objects::parameters::VALUE_INSTANCE;
use crate::ethernet_ip::wire::fields::Reader;
use crate::ethernet_ip::wire::forward::{ConnectionType, ForwardOpen, Triad};
use crate::ethernet_ip::wire::message::{self, Reply, Request, Routed, service};
use crate::ethernet_ip::wire::path::{Path, class};
use crate::ethernet_ip::wire::register::{self, Channel};
use crate::ethernet_ip::{admission, client, image};
use crate::fieldbus::observer::is_sew;
use crate::fieldbus::{CardEvent, Ends, Observations, Stamp};

const REFUSED: &str = "passed over an EtherNet/IP request that the card has refused";
const NOT_FOR_A_DRIVE: &str =
    "passed over an EtherNet/IP message that is neither a parameter access nor process data";

/// A request with its reply. Without one, the request is taken to have been served.
pub(super) struct Exchange<'a> {
    /// Those of the request, as is the stamp.
    pub(super) ends: Ends,
    pub(super) stamp: Stamp,
    /// The request has been taken before, when its reply was overdue.
    pub(super) is_told: bool,
    pub(super) is_hinted: bool,
    pub(super) device: &'a mut Device,
    pub(super) streams: &'a mut Streams,
    pub(super) out: &'a mut Observations,
}

fn call(message: &[u8]) -> Option<Call<'_>> {
    let request = Request::parse(message)?;
    Call::new(request.service, &Path::parse(request.path).ok()?, request.data)
}

/// The call within an Unconnected_Send whose route ends at the card, or else the call itself.
fn unwrapped(message: &[u8]) -> Option<Call<'_>> {
    let outer = call(message)?;
    if (outer.class, outer.service) != (class::CONNECTION_MANAGER, service::UNCONNECTED_SEND) {
        return Some(outer);
    }
    let routed = Routed::parse(outer.data).filter(|it| Path::parse(it.route).is_ok())?;
    call(routed.message)
}

fn has_succeeded(reply: Option<&Reply>) -> bool {
    reply.is_none_or(|reply| reply.status == 0)
}

impl Exchange<'_> {
    pub(super) fn take(&mut self, message: &[u8], reply: Option<&Reply>) {
        let Some(outer) = unwrapped(message) else { return self.out.note(NOT_FOR_A_DRIVE) };
        if (outer.class, outer.service) != (class::MESSAGE_ROUTER, service::MULTIPLE) {
            return self.take_call(&outer, reply);
        }
        let replies = reply.map(|it| message::parse_multiple(&it.data).unwrap_or_default());
        let messages = message::parse_multiple(outer.data).unwrap_or_default();
        for (number, message) in messages.into_iter().enumerate() {
            let reply = replies.as_ref().map(|it| it.get(number).and_then(|it| Reply::parse(it)));
            match (call(message), reply) {
                (None, _) => self.out.note(NOT_FOR_A_DRIVE),
                (_, Some(None)) => self.out.note(REFUSED),
                (Some(call), reply) => self.take_call(&call, reply.flatten().as_ref()),
            }
        }
    }

    fn take_call(&mut self, call: &Call<'_>, reply: Option<&Reply>) {
        if reply.is_some_and(|reply| reply.service != call.service) {
            return self.out.note(REFUSED);
        }
        match (call.class, call.service) {
            (class::REGISTER | class::PARAMETER, _) if self.device.is_foreign => {
                self.out.note(NOT_FOR_A_DRIVE);
            }
            (class::REGISTER, _) => self.register(call, reply),
            (class::PARAMETER, _) => self.parameter_object(call, reply),
            _ if !has_succeeded(reply) => self.out.note(REFUSED),
            (class::CONNECTION_MANAGER, service::FORWARD_OPEN | service::LARGE_FORWARD_OPEN) => {
                self.open(call, reply);
            }
            _ if self.device.is_foreign => self.out.note(NOT_FOR_A_DRIVE),
            (class::CONNECTION_MANAGER, service::FORWARD_CLOSE) => self.close(call.data),
            (class::ASSEMBLY, _) if call.attribute == Some(assembly::DATA) => {
                self.assembly(call, reply);
            }
            (class::IDENTITY, service::RESET) => {
                self.out.note("passed over an EtherNet/IP Reset, so the rig may keep a timeout");
            }
            _ => self.out.note(NOT_FOR_A_DRIVE),
        }
    }

    fn master_event(&mut self, event: CardEvent) {
        if !self.is_told {
            self.out.push_at(self.stamp, &seen(self.ends.to.ip()), event);
        }
    }

    fn open(&mut self, call: &Call<'_>, reply: Option<&Reply>) {
        let is_large = call.service == service::LARGE_FORWARD_OPEN;
        let Some((mut open, _)) = ForwardOpen::parse(call.data, is_large) else { return };
        if open.class() != ForwardOpen::CYCLIC_CLASS || open.is_null() {
            return;
        }
        let path = Path::parse(open.path).ok().filter(|path| path.class == Some(class::ASSEMBLY));
        let vendor = path.as_ref().map(|path| path.key.map_or(0, |key| key.vendor));
        self.device.is_foreign = !(self.is_hinted
            || is_sew(self.ends.macs.to)
            || matches!(vendor, Some(0 | SEW | NO_VENDOR)));
        if self.device.is_foreign {
            return self.out.note(super::streams::FOREIGN);
        }
        self.device.input_instance = path.and_then(|path| path.instances.last().copied());
        if let Some(reply) = reply {
            let mut reader = Reader(&reply.data);
            if let (Some(output_id), Some(input_id)) = (reader.u32(), reader.u32()) {
                let is_multicast = open.input.kind == ConnectionType::Multicast;
                self.streams.open(self.ends, output_id, input_id, is_multicast, self.out);
            }
            // The card may have chosen another interval.
            let interval_us = Triad::parse(&mut reader).and_then(|_| reader.u32());
            open.output.rpi_us = interval_us.filter(|&us| us > 0).unwrap_or(open.output.rpi_us);
        }
        if !admission::is_heartbeat(open.output.size) {
            self.device.owner = Some(open.triad);
            self.master_event(CardEvent::Opened { timeout_ms: open.timeout_ms() });
        }
    }

    /// Where the owner's Forward_Open is not in the capture, any connection to assemblies counts.
    fn close(&mut self, data: &[u8]) {
        let is_owner = match self.device.owner {
            Some(owner) => Triad::parse_close(data) == Some(owner),
            None => {
                let path = Triad::path_of_close(data).and_then(|path| Path::parse(path).ok());
                path.is_some_and(|path| path.class == Some(class::ASSEMBLY))
            }
        };
        if is_owner {
            self.master_event(CardEvent::Closed);
        }
    }

    fn assembly(&mut self, call: &Call<'_>, reply: Option<&Reply>) {
        let input_instance = self.device.input_instance.unwrap_or(INPUT_INSTANCE.into());
        match (call.service, reply) {
            (service::GET, Some(reply)) if call.instance == input_instance => {
                let words = image::words(&reply.data).collect();
                self.out.push(&seen(self.ends.to.ip()), CardEvent::Inputs { first: 0, words });
            }
            (service::SET, Some(_)) if !call.data.is_empty() => {
                self.out.note("an explicit write of an EtherNet/IP assembly counts as PO words");
                let words = image::words(call.data).collect();
                let event = CardEvent::Outputs { first: 0, words, is_running: true };
                self.out.push_at(self.stamp, &seen(self.ends.to.ip()), event);
            }
            _ => self.out.note("passed over an access to an EtherNet/IP assembly without PI words"),
        }
    }

    fn register(&mut self, call: &Call<'_>, reply: Option<&Reply>) {
        let is_channel = call.attribute == Some(register::ATTRIBUTE)
            && (1..=register::LAST_INSTANCE).contains(&call.instance);
        let service = register::movilink_service(call.service, call.instance);
        let (true, Some(service), Some(channel)) = (is_channel, service, Channel::parse(call.data))
        else {
            return self.out.note(NOT_FOR_A_DRIVE);
        };
        let value = reply.and_then(|reply| Channel::parse(&reply.data)).map(|it| it.value);
        self.parameter(channel, service, reply, value);
    }

    fn parameter_object(&mut self, call: &Call<'_>, reply: Option<&Reply>) {
        let address = self.device.parameter_address;
        let part = call.instance.checked_sub(1).map(|number| number as usize);
        let part = part.and_then(|number| self.device.parameter_address.get_mut(number));
        match (call.attribute, call.service, part) {
            (Some(1), service::SET, Some(part)) if has_succeeded(reply) => {
                *part = call.value().map_or(*part, u16::from_le_bytes);
                self.device.has_parameter_index |= call.instance == 1;
            }
            (Some(1), service::GET | service::SET, _) if call.instance == VALUE_INSTANCE => {
                if !self.device.has_parameter_index {
                    return self.out.note(
                        "passed over an access to the EtherNet/IP Parameter object whose index was \
                         set before the capture",
                    );
                }
                let written = call.value().ok().filter(|_| call.service == service::SET);
                let service = if written.is_some() { register::WRITE } else { register::READ };
                let channel = Channel::addressed(address, written.map_or(0, u32::from_le_bytes));
                let value = reply.and_then(|reply| Reader(&reply.data).u32());
                self.parameter(channel, service, reply, value);
            }
            _ => self.out.note(NOT_FOR_A_DRIVE),
        }
    }

    fn parameter(
        &mut self,
        channel: Channel,
        service: u32,
        reply: Option<&Reply>,
        value: Option<u32>,
    ) {
        let request = channel.telegram(service);
        let answer = reply.map(|reply| client::parameter_answer(request, reply, value));
        let (Some(target), Ok(answer)) = (channel.target(), answer.transpose()) else {
            return self.out.note(REFUSED);
        };
        self.master_event(CardEvent::ParameterRequest { target, request });
        if let Some(answer) = answer {
            let event = CardEvent::ParameterAnswer { target, request, answer };
            self.out.push(&seen(self.ends.to.ip()), event);
        }
    }
}
