//! One `[[drive]]` of a rig file.

use vdrive_core::signal::{Signal, Value};
use vdrive_core::{Bus, Card, Drive, Model, Setup};

use super::machine::{self, Unwired, Wire};
use super::reader::{Node, Reader, Table};
use super::source::Span;
use crate::module::{MODULES, Module};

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
    "machine",
    "module",
    "power",
];

const CONNECTIONS: [(&str, Bus); 3] =
    [("sbus", Bus::Sbus), ("sbus2", Bus::Sbus2), ("rs485", Bus::Rs485)];

/// Models that the rig format names and vdrive does not have.
const ABSENT_MODELS: [&str; 2] = ["mqx", "movimot"];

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

/// What a `[[drive]]` comes to, but for its program.
#[derive(Debug)]
pub(super) struct Described<'a> {
    pub(super) drive: Drive,
    pub(super) connections: Vec<Connection<'a>>,
    pub(super) module: Option<&'static Module>,
}

pub(super) fn read<'a>(reader: &mut Reader, table: &Table<'a>) -> Option<Described<'a>> {
    let model = model(reader, table);
    // With a wrong model, the motor is still checked.
    let mut setup = Setup::bare(model.unwrap_or(Model::MovidriveB));
    table.get("motor").and_then(|node| machine::motor(reader, node, &mut setup));
    let model = model?;
    setup.card = table.get("options").and_then(|node| card(reader, node, model));
    let wired = CONNECTIONS.into_iter().chain([("modbus", Bus::Fieldbus)]);
    setup.buses = wired.filter(|(key, _)| table.get(key).is_some()).map(|(_, bus)| bus).collect();
    if let Some(rate) = table.get("task3_rate").and_then(|node| reader.number(node, 1.0..=100.0)) {
        setup.task_3_rate = rate as u32;
    }
    let switches = table.get("machine").and_then(|node| machine::machine(reader, node, &mut setup));
    let switches = switches.unwrap_or_default();
    let mut presets = Presets { drive: Drive::new(setup), given: Vec::new() };

    let connections = CONNECTIONS
        .into_iter()
        .filter_map(|(key, port)| connection(reader, &mut presets, (key, port), table.get(key)?))
        .collect();
    if let Some(node) = table.get("parameters") {
        presets.add_all(reader, "parameters", node, "");
    }
    let module = module(reader, table, &mut presets, &switches);
    machine::wire(reader, &mut presets.drive, switches);
    if let Some(node) = table.get("inputs") {
        presets.add_all(reader, "inputs", node, "");
    }
    if let (Some(node), Ok(power)) =
        (table.get("power"), Signal::parse("power", presets.drive.setup()))
    {
        presets.add(reader, ("power", node.span()), power, node);
    }
    Some(Described { drive: presets.drive, connections, module })
}

/// Adds a ready program's settings to those that the rig has given.
fn module(
    reader: &mut Reader,
    table: &Table<'_>,
    presets: &mut Presets,
    switches: &[Unwired],
) -> Option<&'static Module> {
    let name = reader.text(table.get("module")?)?;
    let span = name.span();
    let module = &MODULES[reader.one_of("module", name, &MODULES.each_ref().map(|it| it.name))?];
    if let Some(program) = table.get("program") {
        reader.clash(
            span.clone(),
            program.span(),
            "a module is a program; keep only one of them".to_owned(),
        );
    }
    let has_switch = |wanted: &str| {
        switches
            .iter()
            .any(|it| matches!(it.wire, Wire::ByFunction(function) if function == wanted))
    };
    let settings = module.settings(&presets.drive, has_switch);
    for (name, value) in settings.map_or_else(|text| reader.fail(span.clone(), text), Some)? {
        let signal = Signal::parse(name, presets.drive.setup()).ok()?;
        if !presets.given.iter().any(|given| given.0.overlaps(signal)) {
            presets.given.push((signal, span.clone(), "module".to_owned()));
            if let Err(error) = signal.preset(&mut presets.drive, &Value::parse(value)) {
                reader.report(span.clone(), format!("the module sets {name}, but {error}"));
            }
        }
    }
    module.flaw(&presets.drive).map_or(Some(module), |text| reader.fail(span, text))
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
    let mut fitted: Vec<(Card, Span)> = Vec::new();
    for node in reader.array(node, "a list, like [\"dio11b\"]")? {
        let Some(at) = reader.text(node).and_then(|name| reader.one_of(&what, name, &names)) else {
            continue;
        };
        let card = model.cards()[at];
        match fitted.iter().find(|(other, _)| card.beside(*other).is_none()) {
            Some((_, earlier)) => {
                let text = "these cards need the same slot; keep only one of them";
                reader.clash(node.span(), earlier.clone(), text.to_owned());
            }
            None => fitted.push((card, node.span())),
        }
    }
    fitted.into_iter().map(|(card, _)| card).reduce(|all, card| all.beside(card).unwrap_or(all))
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
