//! Between the rig's values and the API's messages.

use tonic::Status;
use vdrive_proto::v1::{self as api, value::Kind};
use vdrive_sim::{
    Decoded, DriveStatus, Error, Event, Injection, Message, Reason, Rig, Sample, Traffic, Value,
};

pub(crate) fn refusal(error: Error) -> Status {
    let text = error.to_string();
    match error {
        Error::Unknown(_) => Status::not_found(text),
        Error::File(_) | Error::Invalid(_) => Status::invalid_argument(text),
        Error::Unmet(_) => Status::aborted(text),
        Error::Refused(_) => Status::failed_precondition(text),
        // `Error` is not exhaustive outside its crate.
        _ => Status::failed_precondition(text),
    }
}

pub(crate) fn value_from_api(value: api::Value) -> Option<Value> {
    Some(match value.kind? {
        Kind::Integer(integer) => Value::Integer(integer),
        Kind::Number(number) => Value::Number(number),
        Kind::Text(text) => Value::Text(text),
    })
}

pub(crate) fn value_to_api(signal: &str, value: Value) -> api::SignalValue {
    let kind = match value {
        Value::Integer(integer) => Kind::Integer(integer),
        Value::Number(number) => Kind::Number(number),
        Value::Text(text) => Kind::Text(text),
    };
    api::SignalValue { signal: signal.to_owned(), value: Some(api::Value { kind: Some(kind) }) }
}

pub(crate) fn sample(signals: &[String], sample: Sample, dropped: u64) -> api::Sample {
    let values =
        signals.iter().zip(sample.values).map(|(signal, value)| value_to_api(signal, value));
    api::Sample { time_ms: sample.time_ms, values: values.collect(), dropped }
}

pub(crate) fn drive(status: DriveStatus) -> api::Drive {
    api::Drive {
        name: status.name,
        model: status.model.into(),
        power: status.power.into(),
        state: status.state.into(),
        state_name: status.state_name.into(),
        fault: status.fault.into(),
        fault_name: status.fault_name.into(),
        speed_rpm: status.speed_rpm,
        position: status.position,
        buses: status.buses,
        program: status.program,
        tasks: status.tasks.into(),
    }
}

pub(crate) fn reason(Reason { cause, remedy, .. }: Reason) -> api::Reason {
    api::Reason { cause, remedy }
}

pub(crate) fn injection(Injection { id, text, has_begun, .. }: Injection) -> api::Injection {
    api::Injection { id, text, begun: has_begun }
}

pub(crate) fn port((name, address): (&str, &str)) -> api::Port {
    api::Port { name: name.into(), address: address.into() }
}

pub(crate) fn event(event: Event) -> api::Event {
    let Event { sequence, time_ms, drive, kind, code, message, .. } = event;
    api::Event {
        sequence,
        time_ms,
        drive,
        kind: kind.into(),
        code: code.into(),
        message,
        dropped: 0,
    }
}

/// The values of `api::Traffic::kind`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum TrafficKind {
    Can,
    Rs485,
    Modbus,
}

impl TrafficKind {
    const ALL: [Self; 3] = [Self::Can, Self::Rs485, Self::Modbus];

    fn of(message: &Message) -> Self {
        match message {
            Message::Can(..) => Self::Can,
            Message::Rs485(..) => Self::Rs485,
            _ => Self::Modbus,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Can => "can",
            Self::Rs485 => "rs485",
            Self::Modbus => "modbus",
        }
    }

    /// Returns `None` for a kind that only a later daemon knows.
    pub(crate) fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.name() == name)
    }
}

pub(crate) fn traffic(rig: &Rig, traffic: &Traffic, dropped: u64) -> api::Traffic {
    let Decoded { time_us, bus, from: sender, to: recipient, raw, text, .. } = rig.decode(traffic);
    let kind = TrafficKind::of(&traffic.message).name().into();
    let lost = traffic.is_lost;
    let connection = traffic.connection;
    api::Traffic { time_us, bus, kind, sender, recipient, raw, text, lost, connection, dropped }
}
