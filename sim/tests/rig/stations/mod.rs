//! Drives that talk to each other. Expected values are SEW's, or closed forms.

mod bus_setpoints;
mod docs;
mod drs;
mod file;
mod gateway;
mod gearing;
mod junk;
mod master_slave;
mod medium;
mod movilink;
mod movimot;
mod mqx;
mod scom;
mod scom_limits;

use vdrive_sim::can::{Frame, Id};
use vdrive_sim::ipos::{Bundle, Project};
use vdrive_sim::modbus::{Exception, Request, Response};
use vdrive_sim::{Message, Rig, Tap, Value, rs485};

use crate::bench::bytes;

/// Clients can reach both, so every frame is acknowledged.
const BUSES: &str = "[[rs485]]\nname = 'line'\n[[sbus]]\nname = 'can'\nsocketcand = 0\n";
const ENABLED: &str = "inputs = { DI00 = 1, DI01 = 1, DI03 = 1 }";

/// Increments per ms.
fn speed(rpm: f64) -> f64 {
    rpm * 4096.0 / 60_000.0
}

/// A drive at one address on the SBus and on the line. `more` are further lines of its table.
fn drive(model: &str, name: &str, address: u8, parameters: &str, more: &str) -> String {
    format!(
        "[[drive]]\nname = '{name}'\nmodel = '{model}'\nparameters = {{ {parameters} }}\n\
         sbus = {{ bus = 'can', address = {address} }}\n\
         rs485 = {{ bus = 'line', address = {address} }}\n{more}\n"
    )
}

/// An enabled MOVIDRIVE B.
fn mdx(name: &str, address: u8, parameters: &str, more: &str) -> String {
    drive("movidrive-b", name, address, parameters, &format!("{ENABLED}\n{more}"))
}

/// An enabled MOVITRAC B.
fn mc07(name: &str, address: u8, parameters: &str) -> String {
    drive("movitrac-b", name, address, parameters, "inputs = { DI01 = 1, DI03 = 1 }")
}

/// A MOVIMOT named by its address, as `m1`.
fn movimot(address: u8) -> String {
    format!(
        "[[drive]]\nname = 'm{address}'\nmodel = 'movimot'\n\
         rs485 = {{ bus = 'line', address = {address} }}\n"
    )
}

/// The master `m`, whose speed is H524 in 0.2 rpm, on ramps of 1 s.
fn leader(parameters: &str) -> String {
    let ramps = "P130 = 1, P131 = 1, P132 = 1, P133 = 1";
    mdx("m", 1, &format!("P700 = 'cfc', P100 = 'ipos', P301 = 0, {ramps}, {parameters}"), "")
}

/// Statements that set up a cyclic object.
fn cyclic(number: i32, period: i32, offset: i32, format: i32, data: u16) -> String {
    format!(
        "tx.ObjectNo = {number}; tx.CycleTime = {period}; tx.Offset = {offset}; \
         tx.Format = {format}; tx.DPointer = {data}; _SBusCommDef(SCD_TRCYCL, tx);\n"
    )
}

/// Statements that set up a receive object.
fn receive(number: i32, format: i32, data: u16) -> String {
    format!(
        "rx.ObjectNo = {number}; rx.Format = {format}; rx.DPointer = {data}; \
         _SBusCommDef(SCD_REC, rx);\n"
    )
}

const START: &str = "_SBusCommState(SCS_STARTALL);\n";

/// A rig whose signals are named `drive.signal`.
struct Plant(Rig);

impl Plant {
    #[track_caller]
    fn new(tables: &[String]) -> Self {
        Self::of(&format!("{BUSES}{}", tables.concat()))
    }

    #[track_caller]
    fn of(text: &str) -> Self {
        let rig = Rig::from_toml(text).map_err(|error| println!("{error}")).unwrap();
        rig.tap(Tap::All);
        Self(rig)
    }

    #[track_caller]
    fn load(&self, drive: &str, name: &str, text: &str) -> &Self {
        let mut files = Bundle::default();
        files.insert(name, text);
        let project = Project { sources: vec![name.into()], include: vec![] };
        let loaded = self.0.load_program(drive, &project, &files, true);
        loaded.map_err(|error| println!("{error}")).unwrap();
        self
    }

    /// Starts a program that runs these statements once, and then sets H199.
    #[track_caller]
    fn start(&self, drive: &str, statements: &str) -> &Self {
        self.start_with(drive, "", statements)
    }

    #[track_caller]
    fn start_with(&self, drive: &str, functions: &str, statements: &str) -> &Self {
        let text = format!(
            "#include <constb.h>\n#pragma globals 300 350\n\
             SCTRCYCL tx; SCTRACYCL once; SCREC rx; MOVLNK ml; MLDATA md; MOVCOM mc; VARINT vi;\n\
             {functions}\nmain() {{\n{statements}\nH199 = 1;\nwhile (1) {{ }}\n}}\n"
        );
        self.set(&format!("{drive}.H199=0")).load(drive, "p.ipc", &text)
    }

    /// The same, and steps until they are through.
    #[track_caller]
    fn run(&self, drive: &str, statements: &str) -> &Self {
        self.start(drive, statements).until(&format!("{drive}.H199 == 1"));
        self
    }

    fn step(&self, ms: u64) -> &Self {
        self.0.step(ms);
        self
    }

    /// Returns how long it took.
    #[track_caller]
    fn until(&self, condition: &str) -> u64 {
        self.0.step_until(condition, 20_000).unwrap()
    }

    /// `writes` is like `a.DI00=1 b.P130=0.5`.
    #[track_caller]
    fn set(&self, writes: &str) -> &Self {
        let pairs = writes.split(' ').map(|write| write.split_once('=').unwrap());
        let writes: Vec<_> = pairs.map(|(name, value)| (name, Value::parse(value))).collect();
        self.0.set(&writes).unwrap();
        self
    }

    #[track_caller]
    fn get(&self, name: &str) -> f64 {
        self.0.get(&[name]).unwrap().values[0].as_f64().unwrap()
    }

    #[track_caller]
    fn has(&self, expected: &str) -> &Self {
        for (name, value) in expected.split(' ').map(|pair| pair.split_once('=').unwrap()) {
            let time = self.0.time_ms();
            assert_eq!(Some(self.get(name)), Value::parse(value).as_f64(), "{name} at {time} ms");
        }
        self
    }

    /// A client's frame. Returns the answers as `cansend` writes them.
    fn can(&self, id: u16, data: &str) -> Vec<String> {
        self.can_on("can", id, data)
    }

    fn can_on(&self, bus: &str, id: u16, data: &str) -> Vec<String> {
        let frame = Frame::new(Id::Standard(id), &bytes(data)).unwrap();
        let answers = self.0.send_can(self.0.sbus(bus).unwrap(), frame);
        answers.iter().map(|frame| format!("{frame:?}")).collect()
    }

    /// A client's telegram, to which the check byte is added. Returns the bytes of the answers.
    fn serial(&self, hex: &str) -> Vec<u8> {
        let mut telegram = bytes(hex);
        telegram.push(telegram.iter().fold(0, |check, byte| check ^ byte));
        let telegram = rs485::Telegram::parse(&telegram).unwrap();
        let answers = self.0.send_rs485(self.0.line("line").unwrap(), &telegram);
        answers.iter().flat_map(rs485::Telegram::emit).collect()
    }

    fn modbus(&self, port: &str, unit: u8, request: Request) -> Result<Response, Exception> {
        self.0.send_modbus(self.0.modbus(port).unwrap(), 1, unit, &request).unwrap()
    }

    /// Writes PO words from the first on.
    #[track_caller]
    fn write(&self, port: &str, values: &[u16]) -> &Self {
        self.modbus(port, 255, Request::Write { address: 4, values: values.to_vec() }).unwrap();
        self
    }

    /// Sends the same PO words every 100 ms, for so long.
    #[track_caller]
    fn hold(&self, port: &str, values: &[u16], ms: u64) -> &Self {
        (0..ms / 100).for_each(|_| _ = self.write(port, values).step(100));
        self
    }

    /// Reads PI words from the first on.
    #[track_caller]
    fn read(&self, port: &str, count: u16) -> Vec<u16> {
        match self.modbus(port, 255, Request::Read { address: 4, count }) {
            Ok(Response::Registers(words)) => words,
            other => panic!("{other:?}"),
        }
    }

    /// The frames and telegrams of the rig's own stations since the last call, with the µs of their end.
    fn sent(&self) -> Vec<(u64, String)> {
        let traffic = self.0.take_traffic().into_iter().filter(|it| it.sender.is_some());
        let on_a_bus =
            traffic.filter(|it| matches!(it.message, Message::Can(..) | Message::Rs485(..)));
        on_a_bus.map(|it| (it.time_us, it.message.raw())).collect()
    }

    /// The same, without the times.
    fn said(&self) -> Vec<String> {
        self.sent().into_iter().map(|(_, raw)| raw).collect()
    }

    /// The same, of the next so many cycles.
    fn listen(&self, ms: u64) -> Vec<(u64, String)> {
        self.sent();
        self.step(ms).sent()
    }

    /// Each as `who: what`.
    fn warnings(&self) -> Vec<String> {
        let events = self.0.events_since(0).into_iter().filter(|event| event.kind == "warning");
        events.map(|event| format!("{}: {}", event.drive, event.message)).collect()
    }

    #[track_caller]
    fn has_warned(&self, text: &str) -> &Self {
        let warnings = self.warnings();
        assert!(warnings.iter().any(|warning| warning.contains(text)), "{warnings:?}");
        self
    }

    #[track_caller]
    fn has_not_warned(&self) -> &Self {
        assert_eq!(self.warnings(), [""; 0]);
        self
    }

    fn causes(&self, drive: &str) -> Vec<String> {
        self.0.why(drive).unwrap().into_iter().map(|reason| reason.cause).collect()
    }

    #[track_caller]
    fn is_held_by(&self, drive: &str, cause: &str) -> &Self {
        let causes = self.causes(drive);
        assert!(causes.iter().any(|found| found.starts_with(cause)), "{causes:?}");
        self
    }

    #[track_caller]
    fn allocates_nothing(&self) {
        self.0.tap(Tap::Off);
        assert_eq!(allocation_counter::measure(|| self.0.step(2000)).count_total, 0);
    }
}

/// The times of the messages that start so.
fn times(messages: &[(u64, String)], start: &str) -> Vec<u64> {
    messages.iter().filter(|(_, raw)| raw.starts_with(start)).map(|&(us, _)| us).collect()
}

fn gaps(times: &[u64]) -> Vec<u64> {
    times.windows(2).map(|pair| pair[1] - pair[0]).collect()
}
