//! What the heading of a column says of it, in English or in German.

use super::numbers;

const VALUES: [&str; 8] = [
    "value",
    "values",
    "setting",
    "wert",
    "einstellung",
    "istwert",
    "einstellwert",
    "parameterwert",
];
/// What may stand beside a word for the values without making them other values.
const PLAIN: [&str; 6] = ["actual", "current", "parameter", "aktueller", "aktuell", "in"];
/// The headings over something else that looks like values.
const OTHERS: [&str; 16] = [
    "default",
    "factory",
    "min",
    "max",
    "minimum",
    "maximum",
    "range",
    "index",
    "subindex",
    "werk",
    "werkseinstellung",
    "standard",
    "standardwert",
    "defaultwert",
    "bereich",
    "einstellbereich",
];
const UNITS: [&str; 5] = ["unit", "units", "einheit", "einh", "dimension"];
const ROW_NUMBERS: [&str; 4] = ["row", "line", "zeile", "lfd"];

/// The words of a heading, without the unit that it may end in.
fn words(cell: &str) -> Vec<String> {
    let text = numbers::split_unit(cell).map_or(cell, |(text, _)| text).to_lowercase();
    let words = text.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty());
    words.map(str::to_owned).collect()
}

fn has_word(cell: &str, wanted: &[&str]) -> bool {
    words(cell).iter().any(|word| wanted.contains(&word.as_str()))
}

/// Whether it speaks of values at all, as `Old value` does.
pub(super) fn mentions_values(cell: &str) -> bool {
    has_word(cell, &VALUES)
}

/// Whether it leaves no doubt that the values are below it.
pub(super) fn is_of_values(cell: &str) -> bool {
    let is_plain =
        |word: &String| VALUES.contains(&word.as_str()) || PLAIN.contains(&word.as_str());
    mentions_values(cell) && words(cell).iter().all(is_plain)
}

pub(super) fn is_of_other_values(cell: &str) -> bool {
    has_word(cell, &OTHERS)
}

fn is_just(cell: &str, wanted: &[&str]) -> bool {
    matches!(&words(cell)[..], [word] | [word, _] if wanted.contains(&word.as_str()))
}

pub(super) fn is_of_units(cell: &str) -> bool {
    is_just(cell, &UNITS)
}

pub(super) fn is_of_row_numbers(cell: &str) -> bool {
    is_just(cell, &ROW_NUMBERS)
}
