//! The key `follow` of a drive.

use vdrive_core::signal::{Named, Signal};
use vdrive_core::{Curve, Setup};
use vdrive_ipos::Program;
use vdrive_plant::MachineData;

use super::machine;
use super::reader::{Reader, TomlNode};
use crate::units::Wanted;

const KEYS: &[&str] = &["master", "ratio", "curve", "curve_number", "cycle", "virtual_speed"];
const MAX_TEETH: f64 = 2e9;

fn variable(
    reader: &mut Reader,
    node: TomlNode<'_>,
    setup: &Setup,
    program: Option<&Program>,
) -> Option<u16> {
    let name = reader.text(node)?;
    let named = || Some(Named::find(name.get_ref(), setup.model, program)?.found);
    let variable =
        Signal::parse(name.get_ref(), setup).ok().or_else(named).and_then(Signal::variable);
    variable.or_else(|| reader.fail(name.span(), "this is no variable; write one such as \"H376\""))
}

fn ratio(reader: &mut Reader, node: TomlNode<'_>) -> Option<f64> {
    let Some(parts) = node.get_ref().as_array() else {
        return reader.number(node, -1000.0..=1000.0);
    };
    let [slave, master] = &parts[..] else {
        return reader.fail(node.span(), "this is no ratio; write a number, or [slave, master]");
    };
    Some(reader.number(slave, -MAX_TEETH..=MAX_TEETH)? / reader.number(master, 1.0..=MAX_TEETH)?)
}

fn curve(reader: &mut Reader, node: TomlNode<'_>, places: Wanted) -> Option<Curve> {
    let points = reader.array(node, "the slave's positions, like [0, 4096, 0]")?.iter();
    let points: Option<Vec<_>> =
        points.map(|point| reader.quantity(point, places, MachineData::POSITIONS)).collect();
    let text = format!("a curve has 2 to {} points; give that many", Curve::MAX_POINTS);
    Curve::new(&points?).or_else(|| reader.fail(node.span(), text))
}

pub(super) fn follow(
    reader: &mut Reader,
    node: TomlNode<'_>,
    setup: &mut Setup,
    program: Option<&Program>,
) -> Option<()> {
    let table = reader.table("`follow`", node, KEYS)?;
    if !setup.model.has_encoder_inputs() {
        return reader.fail(
            node.span(),
            format!("a {} cannot follow a position; take a movidrive-b", setup.model.name()),
        );
    }
    let [master, speed, curve_number] = ["master", "virtual_speed", "curve_number"]
        .map(|key| variable(reader, table.get(key)?, setup, program));
    let places = machine::places(setup);
    let coupling = &mut setup.coupling;
    coupling.master = master.unwrap_or(coupling.master);
    coupling.virtual_speed = speed;
    coupling.curve_number = curve_number;
    coupling.ratio =
        table.get("ratio").and_then(|node| ratio(reader, node)).unwrap_or(coupling.ratio);
    coupling.curve = table.get("curve").and_then(|node| curve(reader, node, places));
    let cycle = reader.optional(&table, "cycle", "inc", 1.0..=MAX_TEETH);
    coupling.cycle = cycle.unwrap_or(coupling.cycle);
    Some(())
}
