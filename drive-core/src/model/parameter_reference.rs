//! Generates `docs/parameters.md`. Run the tests with `UPDATE_EXPECT=1` to rewrite it.

use std::fmt::Write;

use super::Model;
use crate::parameters::choices::{Choice, Support};
use crate::parameters::{Flags, Models, Param};

const INTRODUCTION: &str = "\
# Parameters

<!-- Generated from drive-core/src/parameters/table.rs: UPDATE_EXPECT=1 cargo test -p vdrive-core -->

A rig file, `get` and `set` take a parameter by its number, in the unit shown. A bus takes it by its index, as a raw
integer: the value times **Raw**. A parameter with no index has none that is known, so only its number reaches it.
Variable Hn has index 11000 + n. [Fidelity](fidelity.md#parameters) says how sure the rows are.

| Note | Meaning |
|---|---|
| read-only | A display |
| inhibit | A write needs controller inhibit |
| unlocked | Writable under the parameter lock |
| kept | A factory reset leaves it alone |
| action | A write starts something and is not stored |
| **no effect** | Stored and checked, but it changes nothing here. A display with this note never changes |
| MDX, MC07, MQX, MM | The models that have it: MOVIDRIVE B, MOVITRAC B, MQx, MOVIMOT. With no such note, the first two |

| Number | Index | Name | Unit | Raw | Range | Default | Notes |
|---|---|---|---|---|---|---|---|
";

fn columns(models: Models) -> String {
    let names = models.iter_names().map(|(name, _)| name).filter(|&name| name != "INVERTERS");
    names.collect::<Vec<_>>().join(" ")
}

fn only_on(models: Models) -> Option<String> {
    (models != Models::INVERTERS).then(|| columns(models))
}

fn value(param: Param, raw: i32) -> String {
    let unit = param.unit();
    unit.choice(raw).map_or(unit.to_units(raw).to_string(), |choice| choice.name.to_owned())
}

fn notes(param: Param) -> String {
    let definition = param.definition();
    let aliases = definition.aliases;
    let variable = definition.variable;
    let step = definition.step;
    let models = definition.models;

    let flags = [
        (Flags::READ_ONLY, "read-only"),
        (Flags::NEEDS_INHIBIT, "inhibit"),
        (Flags::IGNORES_LOCK, "unlocked"),
        (Flags::KEPT, "kept"),
        (Flags::ACTION, "action"),
        (Flags::NO_EFFECT, "**no effect**"),
    ];
    let flags =
        flags.into_iter().filter(|&(flag, _)| param.is(flag)).map(|(_, note)| note.to_owned());
    let mut notes: Vec<_> = flags.chain(only_on(models)).collect();
    notes.extend(aliases.iter().map(|number| format!("also P{number:03}")));
    notes.extend(variable.map(|number| format!("also H{number}")));
    if step > 1 && !param.unit().is_whole() {
        notes.push(format!("steps of {}", value(param, step)));
    }
    notes.join(", ")
}

fn default(param: Param) -> String {
    let first = param.default(Model::MovidriveB.catalog());
    let others = Model::ALL
        .into_iter()
        .map(Model::catalog)
        .filter(|catalog| param.exists_on(catalog) && param.default(catalog) != first)
        .map(|catalog| {
            format!("; {} {}", columns(catalog.column), value(param, param.default(catalog)))
        });
    match param.definition().commissioned {
        Some(raw) => format!("{}; starts at {}", value(param, first), value(param, raw)),
        None => value(param, first) + &others.collect::<String>(),
    }
}

fn choice(choice: &Choice) -> String {
    let code = if choice.has_code() { format!("{} ", choice.code) } else { String::new() };
    let support = match choice.support {
        Support::Yes => None,
        Support::NoEffect => Some("**no effect**"),
        Support::Absent => Some("absent"),
    };
    let notes: Vec<_> = only_on(choice.models)
        .filter(|_| !choice.models.is_all())
        .into_iter()
        .chain(support.map(str::to_owned))
        .collect();
    let notes = if notes.is_empty() { String::new() } else { format!(" ({})", notes.join(", ")) };
    format!("{code}`{}`{notes}", choice.name)
}

fn reference() -> Result<String, std::fmt::Error> {
    let mut page = INTRODUCTION.to_owned();
    let mut lists: Vec<(Param, String)> = Vec::new();
    for param in Param::all() {
        let definition = param.definition();
        let unit = definition.unit;
        let min = definition.min;
        let max = definition.max;
        let subindex = definition.subindex;

        let choices: Vec<_> = unit.choices().iter().map(choice).collect();
        let listed = choices.join(", ");
        let range = if param.is(Flags::READ_ONLY) {
            String::new()
        } else if choices.is_empty() {
            format!("{} to {}", value(param, min), value(param, max))
        } else if choices.len() <= 4 {
            listed
        } else {
            let known = lists.iter().find(|(_, list)| *list == listed).map(|&(first, _)| first);
            if known.is_none() {
                lists.push((param, listed));
            }
            let first = known.unwrap_or(param).to_string();
            format!("[list {first}](#{})", first.to_lowercase())
        };
        let number = param.number().map_or(String::new(), |_| param.to_string());
        let mut index = param.index().map_or(String::new(), |index| index.to_string());
        if subindex != 0 {
            write!(index, ".{subindex}")?;
        }
        let default = if param.is(Flags::READ_ONLY) { String::new() } else { default(param) };
        let (name, symbol, raw) = (param.name(), unit.symbol(), unit.raw_per_unit());
        let notes = notes(param);
        writeln!(
            page,
            "| {number} | {index} | {name} | {symbol} | {raw} | {range} | {default} | {notes} |"
        )?;
    }
    page.push_str(
        "\n## Lists of choices\n\n\
         A choice with no code is written and read by name, and no bus can select it. \
         An absent one is refused as not implemented.\n",
    );
    for (param, list) in lists {
        writeln!(page, "\n### {param}\n\n{list}")?;
    }
    Ok(page)
}

#[test]
fn the_reference_is_up_to_date() {
    expect_test::expect_file!["../../../docs/parameters.md"].assert_eq(&reference().unwrap());
}
