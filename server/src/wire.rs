//! Between the rig's values and the API's messages.

use tonic::Status;
use vdrive_proto::v1::{self as api, value::Kind};
use vdrive_sim::{DriveStatus, Error, Event, Sample, Value};

pub(crate) fn refusal(error: Error) -> Status {
    // The text travels in a header, and repeats whatever the client sent.
    let mut text = error.to_string();
    text.truncate(text.floor_char_boundary(2000));
    match error {
        Error::Unknown(_) => Status::not_found(text),
        Error::File(_) => Status::invalid_argument(text),
        _ => Status::failed_precondition(text),
    }
}

pub(crate) fn from_wire(value: api::Value) -> Option<Value> {
    Some(match value.kind? {
        Kind::Integer(integer) => Value::Integer(integer),
        Kind::Number(number) => Value::Number(number),
        Kind::Text(text) => Value::Text(text),
    })
}

pub(crate) fn to_wire(signal: &str, value: Value) -> api::SignalValue {
    let kind = match value {
        Value::Integer(integer) => Kind::Integer(integer),
        Value::Number(number) => Kind::Number(number),
        Value::Text(text) => Kind::Text(text),
    };
    api::SignalValue { signal: signal.to_owned(), value: Some(api::Value { kind: Some(kind) }) }
}

pub(crate) fn sample(signals: &[String], sample: Sample, dropped: u64) -> api::Sample {
    let values = signals.iter().zip(sample.values).map(|(signal, value)| to_wire(signal, value));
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

pub(crate) fn event(event: Event) -> api::Event {
    let Event { sequence, time_ms, drive, kind, code, message, .. } = event;
    api::Event { sequence, time_ms, drive, kind: kind.into(), code: code.into(), message }
}
