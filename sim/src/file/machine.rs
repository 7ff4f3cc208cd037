//! The keys `motor` and `machine` of a drive.

use std::ops::RangeInclusive;

use vdrive_core::signal::Signal;
use vdrive_core::{Drive, LoadEncoder, MotorData, MotorEncoder, Setup};
use vdrive_plant::{Machine, MachineData, Switch};

use super::BIT_RATES;
use super::reader::{Reader, Table, TomlNode};
use super::source::Span;

type MotorKey = (&'static str, RangeInclusive<f64>, fn(&mut MotorData, &mut MachineData, f64));

const MOTOR: [MotorKey; 7] = [
    ("inertia", MachineData::INERTIAS, |_, machine, value| machine.inertia_kgm2 = value),
    ("load_torque", MachineData::TORQUES, |_, machine, value| machine.load_torque_nm = value),
    ("rated_torque", 0.01..=1e5, |motor, _, value| motor.rated_torque_nm = value),
    ("rated_current", 0.1..=1000.0, |motor, _, value| motor.rated_current_a = value),
    ("current_limit", 1.0..=150.0, |motor, _, value| motor.current_limit_percent = value),
    ("magnetising_current", 0.0..=100.0, |motor, _, value| motor.magnetising_percent = value),
    ("brake_torque", MachineData::TORQUES, |_, machine, value| machine.brake_torque_nm = value),
];

const ENCODERS: [(&str, MotorEncoder); 7] = [
    ("incremental", MotorEncoder::Incremental),
    ("hiperface", MotorEncoder::Hiperface),
    ("none", MotorEncoder::None),
    ("ei7c", MotorEncoder::BuiltIn { pulses: 24 }),
    ("ei76", MotorEncoder::BuiltIn { pulses: 6 }),
    ("ei72", MotorEncoder::BuiltIn { pulses: 2 }),
    ("ei71", MotorEncoder::BuiltIn { pulses: 1 }),
];

const KEYS: &[&str] = &[
    "start",
    "travel",
    "period",
    "limit_cw",
    "limit_ccw",
    "reference_cam",
    "sensors",
    "zero_pulse",
    "weight",
    "slip",
    "external_encoder",
    "absolute_encoder",
];
const MAX_SENSORS: usize = 64;

/// Which input a switch is wired to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Wire {
    To(u8),
    /// The input that has this function.
    ByFunction(&'static str),
}

/// A switch that is not wired yet, since finding its input needs the drive's parameters.
#[derive(Debug, Clone)]
pub(super) struct Unwired {
    pub(super) wire: Wire,
    span: Span,
    ends: [f64; 2],
    is_inverted: bool,
}

pub(super) fn motor(
    reader: &mut Reader,
    node: TomlNode<'_>,
    setup: &mut Setup,
    machine: &mut MachineData,
) -> Option<()> {
    let keys: Vec<_> = MOTOR.iter().map(|row| row.0).chain(["encoder"]).collect();
    let table = reader.table("`motor`", node, &keys)?;
    for (key, range, set) in MOTOR {
        if let Some(number) = table.get(key).and_then(|node| reader.number(node, range)) {
            set(&mut setup.motor, machine, number);
        }
    }
    let fits =
        |row: &&(_, MotorEncoder)| setup.model.has_encoder_inputs() || !row.1.gives_feedback();
    let (names, encoders): (Vec<_>, Vec<_>) = ENCODERS.iter().filter(fits).copied().unzip();
    let name = reader.text(table.get("encoder")?)?;
    setup.encoder =
        encoders[reader.one_of(&format!("encoder for a {}", setup.model.name()), name, &names)?];
    Some(())
}

fn position(reader: &mut Reader, table: &Table<'_>, key: &str) -> Option<f64> {
    reader.number(table.get(key)?, MachineData::POSITIONS)
}

fn ordered(reader: &mut Reader, span: Span, [from, to]: [f64; 2]) -> Option<[f64; 2]> {
    if from < to {
        Some([from, to])
    } else {
        reader.fail(span, "this is no stretch; its lower end comes first")
    }
}

fn interval(reader: &mut Reader, node: TomlNode<'_>) -> Option<[f64; 2]> {
    let example = "two places, like [0, 4096]";
    let [from, to] = reader.array(node, example)? else {
        return reader.fail(node.span(), format!("this is no stretch; write {example}"));
    };
    let [from, to] = [from, to].map(|end| reader.number(end, MachineData::POSITIONS));
    ordered(reader, node.span(), [from?, to?])
}

fn load_encoder(reader: &mut Reader, node: TomlNode<'_>, keys: &[&str]) -> Option<LoadEncoder> {
    let table = reader.table("an encoder", node, keys)?;
    let range = table.get("range").and_then(|node| interval(reader, node));
    let bitrate = reader.rate(&table, "bitrate", &BIT_RATES);
    let mut number = |key, range| table.get(key).and_then(|node| reader.number(node, range));
    let plain = LoadEncoder::default();
    let mut interface = plain.interface;
    interface.kind = number("type", 0.0..=24.0).map(f64::round);
    interface.max_clock_percent = number("max_clock", 1.0..=200.0);
    interface.bitrate = bitrate.map(f64::from);
    Some(LoadEncoder {
        ratio: number("ratio", -1000.0..=1000.0).unwrap_or(plain.ratio),
        offset: number("offset", MachineData::POSITIONS).unwrap_or(plain.offset),
        per_turn: number("per_turn", 0.0..=1e9).map_or(plain.per_turn, |counts| counts as u32),
        range,
        interface,
    })
}

fn sensor(reader: &mut Reader, table: &Table<'_>, setup: &Setup) -> Option<Unwired> {
    let node = reader.require(table, "input", "\"DI02\"")?;
    let name = reader.text(node)?;
    let input = match crate::signal::Signal::parse(name.get_ref(), setup).map(|it| it.terminal()) {
        Ok(Some(input)) => input,
        Ok(None) => {
            let remedy = "choose one such as DI02; those from DI10 on need a card";
            return reader
                .fail(name.span(), format!("this is no binary input with a terminal; {remedy}"));
        }
        Err(error) => return reader.fail(name.span(), error.to_string()),
    };
    if table.get("from").or(table.get("to")).is_none() {
        return reader.fail(node.span(), "this sensor has no place; add `from`, `to` or both");
    }
    let from = position(reader, table, "from").unwrap_or(f64::NEG_INFINITY);
    let to = position(reader, table, "to").unwrap_or(f64::INFINITY);
    let is_inverted = table.get("inverted").and_then(|node| reader.switch(node)).unwrap_or(false);
    let ends = ordered(reader, node.span(), [from, to])?;
    Some(Unwired { wire: Wire::To(input), span: node.span(), ends, is_inverted })
}

/// Reads the key `machine` into `setup`, except for the switches, which it returns.
pub(super) fn machine(
    reader: &mut Reader,
    node: TomlNode<'_>,
    setup: &mut Setup,
    machine: &mut MachineData,
) -> Option<Vec<Unwired>> {
    let table = reader.table("`machine`", node, KEYS)?;
    let mut number = |key, range| table.get(key).and_then(|node| reader.number(node, range));
    machine.start = number("start", MachineData::POSITIONS).unwrap_or(machine.start);
    machine.period = number("period", 1.0..=*MachineData::POSITIONS.end());
    setup.zero_pulse = number("zero_pulse", MachineData::POSITIONS).unwrap_or(setup.zero_pulse);
    machine.weight_nm = number("weight", MachineData::WEIGHTS).unwrap_or(machine.weight_nm);
    machine.slip_percent = number("slip", MachineData::SLIPS).unwrap_or(machine.slip_percent);
    if let Some(node) = table.get("travel")
        && let Some([ccw, cw]) = interval(reader, node)
    {
        machine.travel = [ccw, cw];
        if !(ccw..=cw).contains(&machine.start) {
            let text = format!(
                "the machine starts at {}, outside its travel; set `start` within it",
                machine.start
            );
            reader.report(node.span(), text);
        }
    }
    if let Some(node) = table.get("external_encoder") {
        setup.external_encoder = load_encoder(reader, node, &["ratio", "offset", "per_turn"]);
        if !setup.model.has_encoder_inputs() {
            reader.report(
                node.span(),
                format!("a {} has no input for it; remove it", setup.model.name()),
            );
        }
    }
    if let Some(node) = table.get("absolute_encoder") {
        setup.absolute_encoder = load_encoder(
            reader,
            node,
            &["ratio", "offset", "range", "type", "max_clock", "bitrate"],
        )
        .unwrap_or_default();
        if !setup.has_absolute_encoder() {
            reader.report(
                node.span(),
                "no card reads it; a movidrive-b takes options = [\"dip11b\"]",
            );
        }
    }

    let mut switches = Vec::new();
    let mut by_function = |function, node: TomlNode<'_>, ends: Option<[f64; 2]>, is_inverted| {
        let wire = Wire::ByFunction(function);
        switches.extend(ends.map(|ends| Unwired { wire, span: node.span(), ends, is_inverted }));
    };
    let [ccw, cw] = ["limit_ccw", "limit_cw"].map(|key| position(reader, &table, key));
    if let Some(node) = table.get("limit_cw") {
        let beyond = cw.and_then(|cw| ordered(reader, node.span(), [ccw.unwrap_or(f64::MIN), cw]));
        by_function("limit-cw", node, beyond.map(|[_, cw]| [cw, f64::INFINITY]), true);
    }
    if let Some(node) = table.get("limit_ccw") {
        by_function("limit-ccw", node, ccw.map(|ccw| [f64::NEG_INFINITY, ccw]), true);
    }
    if let Some(node) = table.get("reference_cam") {
        by_function("reference-cam", node, interval(reader, node), false);
    }
    let sensors = reader.tables(
        "a list of sensors",
        table.get("sensors"),
        &["input", "from", "to", "inverted"],
    );
    if sensors.len() > MAX_SENSORS {
        return reader.fail(
            node.span(),
            format!("a machine has at most {MAX_SENSORS} sensors; use `period`"),
        );
    }
    switches.extend(sensors.iter().filter_map(|table| sensor(reader, table, setup)));
    Some(switches)
}

/// Connects switches to a drive whose parameters are set.
pub(super) fn wire(
    reader: &mut Reader,
    drive: &mut Drive,
    machine: &mut Machine,
    switches: Vec<Unwired>,
) {
    for Unwired { wire, span, ends: [from, to], is_inverted } in switches {
        let input = match wire {
            Wire::To(input) => Ok(input),
            Wire::ByFunction(function) => Signal::terminal_for(function, drive).ok_or_else(|| {
                format!("no input has the function {function}; give one that function, as in P603 = \"{function}\"")
            }),
        };
        let wired = input.and_then(|input| {
            drive.wire_switch(input)?;
            Ok(machine.add_switch(Switch { input, from, to, is_inverted })?)
        });
        if let Err(text) = wired {
            reader.report(span, text);
        }
    }
}
