//! The released items of `vdrive-sim`, each with its type. The compiler checks them.
//!
//! An error in this file means that a user's program would no longer compile. Mend the crate, and
//! not this file; only add to it. See `tests/released/README.md`.
#![allow(dead_code, reason = "these functions are compiled and never run")]
#![allow(clippy::type_complexity, reason = "a signature is spelled out in full")]

use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use vdrive_sim::ipos::{Bundle, Disk, Files, Project};
use vdrive_sim::{
    Condition, Coverage, Decoded, DriveStatus, Error, Event, Injection, LineId, Message, ModbusId,
    Outcome, Reason, Replay, Rig, RigFile, Sample, SbusId, Scenario, Selection, Tap, Traffic,
    Value, can, modbus, rs485,
};

type Result<T> = std::result::Result<T, Error>;
type Answer = std::result::Result<modbus::Response, modbus::Exception>;

/// Each field of a struct, with its type.
macro_rules! fields {
    ($name:ty { $($field:ident: $kind:ty),* $(,)? }) => {
        $(let _: fn($name) -> $kind = |value| value.$field;)*
    };
}

/// Traits that each of some types has.
macro_rules! traits {
    ($($name:ty),* => $($bounds:tt)*) => {{
        fn has<T: $($bounds)*>() {}
        $(has::<$name>();)*
    }};
}

fn rig_file() {
    let _: fn(&Path) -> Result<RigFile> = RigFile::load;
    let _: fn(&Path, &[u8]) -> Result<RigFile> = RigFile::parse;
    let _: fn(&RigFile) -> &str = RigFile::warnings;
    traits!(RigFile => Debug + Clone + Send + Sync + Into<Rig>);
}

fn rig_and_time() {
    let _: fn(&RigFile) -> Rig = Rig::new;
    let _: fn(&str) -> Result<Rig> = Rig::from_toml;
    let _: fn(&Rig) -> u64 = Rig::time_ms;
    let _: fn(&Rig, u64) = Rig::step;
    let _: fn(&Rig, &str, u64) -> Result<u64> = Rig::step_until;
    let _: fn(&Rig, &str) -> Result<Condition> = Rig::condition;
    let _: fn(&Condition, &Rig) -> bool = Condition::holds;
    let _: fn(&Condition, &Rig) -> Vec<(String, Value)> = Condition::actual;
    traits!(Rig => Debug + Send + Sync);
    traits!(Condition => Debug + Clone + Display);
}

fn signals(rig: &Rig, name: impl AsRef<str> + Copy) {
    let _: Result<Sample> = rig.get(&[name]);
    let _: Result<Selection> = rig.select(&[name]);
    let _: Result<()> = rig.set(&[(name, Value::Integer(0))]);
    let _: fn(&Rig, &Selection) -> Sample = Rig::sample;
    fields!(Sample { time_ms: u64, values: Vec<Value> });
    traits!(Selection => Debug + Clone);

    let _: fn(i64) -> Value = Value::Integer;
    let _: fn(f64) -> Value = Value::Number;
    let _: fn(String) -> Value = Value::Text;
    let _: fn(&str) -> Value = Value::parse;
    let _: fn(&Value) -> Option<f64> = Value::as_f64;
    let _: fn(&Value) -> Option<i64> = Value::as_i64;
    traits!(Value => Display + From<i32> + From<f64> + From<bool> + for<'a> From<&'a str>);
    traits!(Value, Sample => Debug + Clone + PartialEq);
}

fn status_and_events() {
    let _: fn(&Rig) -> (u64, Vec<DriveStatus>) = Rig::status;
    let _: fn(&Rig, &str) -> Result<DriveStatus> = Rig::status_of;
    let _: fn(&Rig, &str) -> Result<Vec<Reason>> = Rig::why;
    let _: fn(&Rig) -> u64 = Rig::event_count;
    let _: fn(&Rig, u64) -> Vec<Event> = Rig::events_since;
    fields!(DriveStatus { name: String, model: &'static str, power: &'static str });
    fields!(DriveStatus { state: u8, state_name: &'static str });
    fields!(DriveStatus { fault: u8, fault_name: &'static str, speed_rpm: f64, position: i32 });
    fields!(DriveStatus { buses: Vec<String>, program: String, tasks: [String; 3] });
    fields!(Reason { cause: String, remedy: String });
    fields!(Event { sequence: u64, time_ms: u64, drive: String });
    fields!(Event { kind: &'static str, code: u16, message: String });
    traits!(DriveStatus => Debug + Clone + PartialEq);
    traits!(Reason, Event => Debug + Clone + Eq);
}

fn errors() {
    let _: [fn(String) -> Error; _] =
        [Error::File, Error::Unknown, Error::Refused, Error::Invalid, Error::Unmet];
    traits!(Error => std::error::Error + Clone + Eq + Send + Sync);
}

fn programs(mut bundle: Bundle) {
    let _: fn(&Rig, &str, &Project, &dyn Files, bool) -> Result<String> = Rig::load_program;
    let _: fn(&Rig, &str) -> Result<()> = Rig::start_program;
    let _: fn(&Rig, &str) -> Result<()> = Rig::stop_program;
    let _: fn(&Rig) = Rig::measure_coverage;
    let _: fn(&Rig) -> BTreeMap<Arc<str>, BTreeMap<usize, u64>> = Rig::coverage;
    let _ = Project { sources: Vec::<PathBuf>::new(), include: Vec::<PathBuf>::new() };
    bundle.insert("main.ipc", "main() {}");
    let _: Option<(&Path, &[u8])> = bundle.iter().next();
    let _: [&dyn Files; _] = [&Disk, &bundle];
    traits!(Project, Bundle => Debug + Clone + Default + Eq);
}

struct UsersFiles;

impl Files for UsersFiles {
    fn find(&self, _: &Path) -> Option<PathBuf> {
        None
    }

    fn read(&self, _: &Path) -> io::Result<Vec<u8>> {
        Ok(Vec::new())
    }
}

fn injections_and_snapshots() {
    let _: fn(&Rig, &str) -> Result<u32> = Rig::inject;
    let _: fn(&Rig, &str) -> Result<Vec<Injection>> = Rig::undo;
    let _: fn(&Rig) -> Vec<Injection> = Rig::injections;
    fields!(Injection { id: u32, text: String, has_begun: bool });
    traits!(Injection => Debug + Clone + Eq);

    let _: [fn(&Rig, &str) -> Result<()>; _] = [Rig::save, Rig::restore, Rig::forget];
    let _: fn(&Rig) -> Result<()> = Rig::reset;
    let _: fn(&Rig) -> Vec<(String, u64)> = Rig::snapshots;
}

fn recordings_and_scenarios() {
    let _: fn(RigFile) -> Rig = Rig::recording;
    let _: [fn(&Rig) -> String; _] = [Rig::take_recording, Rig::end_recording];
    let _: fn(&Rig) -> bool = Rig::has_recording_overflowed;
    let _: fn(&Path) -> Result<Replay> = Replay::open;
    let _: fn(&Path, Option<&RigFile>) -> Result<Replay> = Replay::open_on;
    let _: Result<Replay> = Replay::read("name", io::empty());
    let _: fn(&Replay) -> &Rig = Replay::rig;
    let _: fn(&mut Replay) = Replay::leave;
    let _: fn(&Replay) -> u64 = Replay::cycle;
    let _: [fn(&Replay) -> bool; _] = [Replay::is_over, Replay::has_reached_end];
    let _: fn(&mut Replay, u64) -> Result<()> = Replay::run_to;
    traits!(Replay => Debug + Send);

    let _: fn(&Path) -> Result<Vec<Scenario>> = Scenario::load;
    let _: fn(&Path, &[u8]) -> Result<Vec<Scenario>> = Scenario::parse;
    let _: fn(&Scenario) -> &str = Scenario::name;
    let _: fn(&Scenario) -> Outcome = Scenario::run;
    fields!(Outcome { failure: Option<String>, simulated_ms: u64, coverage: Coverage });
    traits!(Scenario => Debug + Clone + Send + Sync);
    traits!(Outcome => Debug + Clone + Eq);
}

fn buses() {
    let _: fn(&Rig, &str) -> Result<SbusId> = Rig::sbus;
    let _: fn(&Rig, &str) -> Result<LineId> = Rig::line;
    let _: fn(&Rig, &str) -> Result<ModbusId> = Rig::modbus;
    let _: fn(&Rig, SbusId, can::Frame) -> Vec<can::Frame> = Rig::send_can;
    let _: fn(&Rig, LineId, &rs485::Telegram) -> Vec<rs485::Telegram> = Rig::send_rs485;
    let _: fn(&Rig, ModbusId, u64, u8, &modbus::Request) -> Option<Answer> = Rig::send_modbus;
    let _: fn(&Rig, ModbusId, u64) = Rig::close_modbus;
    let _: fn(&Rig) -> Vec<(&str, f64)> = Rig::loads;
    traits!(SbusId, LineId, ModbusId => Debug + Copy + Eq + Hash);
}

fn traces() {
    let _: fn(&Rig, Tap) = Rig::tap;
    let _: fn(&Rig) -> Vec<Traffic> = Rig::take_traffic;
    let _: fn(&Rig, &Traffic) -> Decoded = Rig::decode;
    let _ = [Tap::Off, Tap::Ports, Tap::All];
    let _: fn(SbusId, can::Frame) -> Message = Message::Can;
    let _: fn(LineId, rs485::Telegram) -> Message = Message::Rs485;
    let _: fn(ModbusId, Box<modbus::Message>) -> Message = Message::Modbus;
    let _: fn(ModbusId) -> Message = Message::Cut;
    let _: fn(&Message) -> String = Message::raw;
    fields!(Traffic { time_us: u64, sender: Option<Arc<str>>, message: Message });
    fields!(Traffic { connection: u64, is_immediate: bool, is_lost: bool });
    fields!(Decoded { time_us: u64, bus: String, from: String, to: String });
    fields!(Decoded { raw: String, text: String });
    traits!(Tap => Debug + Copy + Ord + Default);
    traits!(Traffic, Message, Decoded => Debug + Clone + Eq);
    traits!(Decoded => Display);
}

fn can_frames() {
    use can::{Frame, Id};

    let _: fn(u16) -> Id = Id::Standard;
    let _: fn(u32) -> Id = Id::Extended;
    let _: u16 = Id::STANDARD_MAX;
    let _: fn(Id, &[u8]) -> Option<Frame> = Frame::new;
    let _: fn(Id, u8) -> Option<Frame> = Frame::remote;
    let _: fn(&str) -> Option<Frame> = Frame::parse;
    let _: fn(&Frame) -> Id = Frame::id;
    let _: fn(&Frame) -> Option<u16> = Frame::standard_id;
    let _: fn(&Frame) -> bool = Frame::is_remote;
    let _: fn(&Frame) -> u8 = Frame::dlc;
    let _: fn(&Frame) -> &[u8] = Frame::data;
    let _: fn(Frame, u32) -> Frame = Frame::garbled;
    traits!(Id, Frame => Debug + Copy + Eq);
    traits!(Id => Display);
}

fn modbus_messages(adu: &modbus::Adu) {
    use modbus::{Adu, BadHeader, Decoder, Exception, Message, Request, Response};

    let _: [u16; _] = [modbus::PROCESS_DATA, modbus::OUTPUT_MIRROR, modbus::PARAMETER_CHANNEL];
    let _ = [Exception::Function, Exception::Address, Exception::Value];
    let _ = [Exception::Failure, Exception::Busy, Exception::NoPath];
    let _ = |word: u16, byte: u8| {
        let _ = Request::Read { address: word, count: word };
        let _ = Request::Write { address: word, values: vec![word] };
        let values = vec![word];
        let _ = Request::ReadWrite { read_address: word, count: word, write_address: word, values };
        let _ = Request::Identify { code: byte, object: byte };
        let _ = Response::Registers(vec![word]);
        let _ = Response::Written { address: word, count: word };
        let _ = Response::Identity { code: byte, objects: vec!["text"] };
    };
    fields!(Message { transaction: u16, unit: u8, request: Request, answer: Option<Answer> });
    let _: fn(&Message) -> Vec<u8> = Message::emit;
    fields!(Adu { transaction: u16, unit: u8 });
    let _: std::result::Result<&[u8], Exception> = adu.checked_pdu();
    let _: fn(&Adu, &Answer) -> Vec<u8> = Adu::respond;
    let _: Option<std::result::Result<Adu, BadHeader>> = Decoder::default().push(0);
    traits!(Request, Response, Message, Adu => Debug + Clone + Eq);
    traits!(Exception, BadHeader => std::error::Error + Copy + Eq);
}

fn rs485_telegrams(telegram: &rs485::Telegram, mut framer: rs485::Framer) {
    use rs485::{Framer, ParseError, Recipient, Telegram, Type};
    type Parsed = std::result::Result<Telegram, ParseError>;

    let _: Duration = rs485::PAUSE;
    let _: fn(usize, u32) -> Duration = rs485::line_time;
    let _: [fn(u8) -> Recipient; _] = [Recipient::Unit, Recipient::Group];
    let _ = [Recipient::Any, Recipient::Broadcast, Recipient::Nobody];
    let _: [Type; _] = [Type::TWO_WORDS, Type::THREE_WORDS];
    let _: fn(u8) -> Option<Type> = Type::parse;
    let _: fn(usize) -> Option<Type> = Type::of_words;
    let _: [fn(Type) -> bool; _] = [Type::suits_movimot, Type::has_parameter];
    let _: fn(Type) -> usize = Type::words;
    let _: [fn(u8) -> ParseError; _] = [ParseError::Delimiter, ParseError::Type];
    let _ = [ParseError::Incomplete, ParseError::Check { expected: 0u8, actual: 0u8 }];

    let _: fn(&[u8]) -> Parsed = Telegram::parse;
    let _: &[u8] = &telegram.emit();
    let _: fn(Telegram, u32) -> Telegram = Telegram::garbled;
    let _: fn(&Telegram) -> usize = Telegram::length;
    let _: fn(&Telegram, u32) -> u64 = Telegram::line_us;
    let _: fn(&Telegram) -> u8 = Telegram::address;
    let _: fn(&Telegram) -> Type = Telegram::kind;
    let _: fn(&Telegram) -> Recipient = Telegram::recipient;
    let _: fn(&Telegram) -> &[u16] = Telegram::words;
    let _: fn(&mut Telegram, bool) = Telegram::set_handshake;
    let _: fn(&Telegram, &Telegram) -> bool = Telegram::is_answer_to;
    let _: [fn(&Telegram) -> bool; _] =
        [Telegram::is_garbled, Telegram::wants_answer, Telegram::is_request, Telegram::is_cyclic];
    if let Some(&parameter) = telegram.parameter() {
        let _: Telegram = Telegram::request(0u8, Type::TWO_WORDS, parameter, [0u16; 3]);
        let _: Telegram = telegram.response(parameter, [0u16; 3]);
    }

    framer.push(&[0u8], |_: Parsed| {});
    framer.silence(|_: Parsed| {});
    framer.abandon(|_: Parsed| {});
    let _: fn(&Framer) -> bool = Framer::is_waiting;
    traits!(Framer => Debug + Default);
    traits!(Telegram => Debug + Clone + Eq);
    traits!(Recipient, Type => Debug + Copy + Eq);
    traits!(ParseError => std::error::Error + Copy + Eq);
}
