//! One `[[drive]]` of a rig file.

use std::ops::RangeInclusive;

use vdrive_core::signal::{Signal, Value};
use vdrive_core::{Bus, Card, Drive, Model, MotorData, Setup};

use super::reader::{Node, Reader, Table};
use super::source::Span;

pub(super) const KEYS: &[&str] = &[
    "name",
    "model",
    "options",
    "sbus",
    "sbus2",
    "rs485",
    "modbus",
    "program",
    "include",
    "task3_rate",
    "parameters",
    "inputs",
    "motor",
    "power",
];

const CONNECTIONS: [(&str, Bus); 3] =
    [("sbus", Bus::Sbus), ("sbus2", Bus::Sbus2), ("rs485", Bus::Rs485)];

/// Models that the rig format names and vdrive does not have.
const ABSENT_MODELS: [&str; 2] = ["mqx", "movimot"];

type MotorKey = (&'static str, RangeInclusive<f64>, fn(&mut MotorData) -> &mut f64);

const MOTOR: [MotorKey; 7] = [
    ("inertia", 1e-6..=1e4, |motor| &mut motor.inertia_kgm2),
    ("load_torque", 0.0..=1e5, |motor| &mut motor.load_torque_nm),
    ("rated_torque", 0.01..=1e5, |motor| &mut motor.rated_torque_nm),
    ("rated_current", 0.1..=1000.0, |motor| &mut motor.rated_current_a),
    ("current_limit", 1.0..=150.0, |motor| &mut motor.current_limit_percent),
    ("magnetising_current", 0.0..=100.0, |motor| &mut motor.magnetising_percent),
    ("brake_torque", 0.0..=1e5, |motor| &mut motor.brake_torque_nm),
];

/// A drive's place on a bus that the file names.
#[derive(Debug)]
pub(super) struct Connection<'a> {
    pub(super) port: Bus,
    pub(super) bus: Node<'a>,
    pub(super) address: Value,
    pub(super) address_span: Span,
}

/// A drive while its signals are preset, with where each was given.
struct Presets {
    drive: Drive,
    given: Vec<(Signal, Span, String)>,
}

impl Presets {
    fn add(
        &mut self,
        reader: &mut Reader,
        name: (&str, Span),
        signal: Signal,
        node: Node<'_>,
    ) -> Option<()> {
        let (name, span) = name;
        if let Some((_, earlier, as_what)) = self.given.iter().find(|g| g.0.overlaps(signal)) {
            let text = format!("{name} is already set by {as_what}; keep only one of them");
            reader.clash(span, earlier.clone(), text);
            return None;
        }
        self.given.push((signal, span, name.to_owned()));
        let result = signal.preset(&mut self.drive, &reader.value(node)?);
        result.map_or_else(|error| reader.fail(node.span(), format!("{name}: {error}")), Some)
    }

    /// The entries of `parameters` or `inputs`. TOML reads `H484.1` as a table, hence the `prefix`.
    fn add_all(&mut self, reader: &mut Reader, key: &str, node: Node<'_>, prefix: &str) {
        for (name, node) in reader.entries(node).into_iter().flatten() {
            let (span, name) = (name.span(), format!("{prefix}{}", name.get_ref()));
            if prefix.is_empty() && node.get_ref().as_table().is_some_and(|bits| !bits.is_empty()) {
                self.add_all(reader, key, node, &format!("{name}."));
                continue;
            }
            let home = |signal: Signal| match signal {
                _ if signal.is_setting() => Some("parameters"),
                _ => signal.is_input().then_some("inputs"),
            };
            match Signal::parse(&name, self.drive.setup()).map(|signal| (signal, home(signal))) {
                Ok((signal, Some(home))) if home == key => {
                    self.add(reader, (&name, span), signal, node);
                }
                Ok((_, Some(home))) => {
                    reader.report(
                        span,
                        format!("{name} is not one of the {key}; move it to `{home}`"),
                    );
                }
                Ok(_) => reader.report(span, format!("{name} is not one of the {key}; remove it")),
                Err(error) => reader.report(span, format!("{name}: {error}")),
            }
        }
    }
}

pub(super) fn read<'a>(
    reader: &mut Reader,
    table: &Table<'a>,
) -> Option<(Drive, Vec<Connection<'a>>)> {
    let motor = table.get("motor").and_then(|node| motor(reader, node)).unwrap_or_default();
    let model = model(reader, table)?;
    let card = table.get("options").and_then(|node| card(reader, node, model));
    let wired = CONNECTIONS.into_iter().chain([("modbus", Bus::Fieldbus)]);
    let buses = wired.filter(|(key, _)| table.get(key).is_some()).map(|(_, bus)| bus).collect();
    let bare = Setup::bare(model);
    let task_3_rate = table.get("task3_rate").and_then(|node| reader.number(node, 1.0..=100.0));
    let task_3_rate = task_3_rate.map_or(bare.task_3_rate, |rate| rate as u32);
    let drive = Drive::new(Setup { card, buses, motor, task_3_rate, ..bare });
    let mut presets = Presets { drive, given: Vec::new() };

    let connections = CONNECTIONS
        .into_iter()
        .filter_map(|(key, port)| connection(reader, &mut presets, (key, port), table.get(key)?))
        .collect();
    for key in ["parameters", "inputs"] {
        if let Some(node) = table.get(key) {
            presets.add_all(reader, key, node, "");
        }
    }
    if let (Some(node), Ok(power)) =
        (table.get("power"), Signal::parse("power", presets.drive.setup()))
    {
        presets.add(reader, ("power", node.span()), power, node);
    }
    Some((presets.drive, connections))
}

fn model(reader: &mut Reader, table: &Table<'_>) -> Option<Model> {
    let names = Model::ALL.map(Model::name);
    let node = reader.require(table, "model", "\"movidrive-b\"")?;
    let name = reader.text(node)?;
    if ABSENT_MODELS.iter().any(|absent| absent.eq_ignore_ascii_case(name.get_ref())) {
        let text = format!(
            "vdrive does not simulate {}; choose from {}",
            name.get_ref(),
            names.join(", ")
        );
        return reader.fail(name.span(), text);
    }
    Some(Model::ALL[reader.one_of("model", name, &names)?])
}

fn card(reader: &mut Reader, node: Node<'_>, model: Model) -> Option<Card> {
    let names: Vec<_> = model.cards().iter().map(Card::name).collect();
    let what = format!("option of {} that vdrive has", model.name());
    let mut fitted: Option<(Card, Span)> = None;
    for node in reader.array(node, "a list, like [\"dio11b\"]")? {
        let Some(at) = reader.text(node).and_then(|name| reader.one_of(&what, name, &names)) else {
            continue;
        };
        if let Some((_, earlier)) = fitted.replace((model.cards()[at], node.span())) {
            let text = "a drive has room for one terminal card; keep only one of them";
            reader.clash(node.span(), earlier, text.to_owned());
        }
    }
    fitted.map(|(card, _)| card)
}

fn motor(reader: &mut Reader, node: Node<'_>) -> Option<MotorData> {
    let table = reader.table("`motor`", node, &MOTOR.map(|(key, ..)| key))?;
    let mut motor = MotorData::default();
    for (key, range, field) in MOTOR {
        if let Some(number) = table.get(key).and_then(|node| reader.number(node, range)) {
            *field(&mut motor) = number;
        }
    }
    Some(motor)
}

fn connection<'a>(
    reader: &mut Reader,
    presets: &mut Presets,
    (key, port): (&str, Bus),
    node: Node<'a>,
) -> Option<Connection<'a>> {
    let model = presets.drive.setup().model;
    if !model.has_bus(port) {
        return reader.fail(node.span(), format!("a {} has no {port}; use `sbus`", model.name()));
    } else if !node.get_ref().is_table() {
        let text =
            format!("`{key}` needs a bus and an address; write {{ bus = \"NAME\", address = 1 }}");
        return reader.fail(node.span(), text);
    }
    let table = reader.table("a bus connection", node, &["bus", "address"])?;
    let (bus, address) =
        (reader.require(&table, "bus", "\"NAME\""), reader.require(&table, "address", "1"));
    let (bus, address, signal) = (bus?, address?, Signal::address(port)?);
    presets.add(reader, (&format!("{key}.address"), address.span()), signal, address)?;
    Some(Connection {
        port,
        bus,
        address: signal.get(&presets.drive),
        address_span: address.span(),
    })
}
