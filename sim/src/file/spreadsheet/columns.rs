//! Finds the columns of a list's values and units.

use vdrive_core::parameter_list::{Entry, Kind};

use super::numbers::{self, DecimalSign, Read};
use super::rows::Row;
use crate::file::source::Problem;
use crate::units;

/// The words of a heading over values, in English and in German.
const VALUE_HEADINGS: [&str; 7] =
    ["value", "setting", "wert", "einstellung", "istwert", "einstellwert", "parameterwert"];
/// The words of a heading over something else that looks like values.
const OTHER_HEADINGS: [&str; 16] = [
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
/// No list of parameters has more columns that are worth a look.
const MAX_COLUMNS: usize = 64;

/// What a cell in the column of names says.
#[derive(Debug)]
pub(super) enum Name {
    Known(Entry),
    /// It looks like a parameter, and is none. The text is `cause; remedy`.
    Wrong(String),
}

impl Name {
    /// Reads `P130`, `P 130`, `130`, `8470` or `H5`, which a description may follow.
    pub(super) fn of(cell: &str) -> Option<Self> {
        let digits =
            cell.strip_prefix(['P', 'p', 'H', 'h']).map(|it| it.trim_start_matches([' ', '-']));
        let letter = if digits.is_some() { cell.get(..1)? } else { "" };
        let word = digits.unwrap_or(cell).split_whitespace().next()?.trim_end_matches(':');
        // SEW heads a group like `13_`, `1xx` or `1..`.
        if !word.starts_with(|c: char| c.is_ascii_digit()) || word.ends_with(['_', 'x', 'X', '.']) {
            return None;
        }
        // A spreadsheet may write the number 030 as 30, 30,0 or 3e1.
        let number = word.replace(',', ".").parse::<f64>().ok();
        let name = match number.filter(|it| letter.is_empty() && it.fract() == 0.0) {
            Some(number) if number < 1000.0 => format!("P{number}"),
            Some(index) => index.to_string(),
            None => format!("{letter}{word}"),
        };
        Some(
            Entry::named(&name)
                .map_or_else(|cause| Self::Wrong(format!("{name}: {cause}")), Self::Known),
        )
    }
}

#[derive(Debug, Default)]
pub(super) struct Columns {
    name: usize,
    value: usize,
    unit: Option<usize>,
    /// How many cells the rows have, if a comma separates them and may also have split a number.
    width: Option<usize>,
    /// The line of the heading, or else of the first parameter. What stands before it is a title.
    first_line: usize,
}

fn has_word(cell: &str, words: &[&str]) -> bool {
    cell.to_lowercase().split(|c: char| !c.is_alphabetic()).any(|word| words.contains(&word))
}

/// `B`, as a spreadsheet calls column 1.
fn letter(column: usize) -> String {
    let letter = |at: usize| char::from(b'A' + (at % 26) as u8);
    let first = (column / 26).checked_sub(1).map(letter);
    first.into_iter().chain([letter(column)]).collect()
}

fn is_unit(cell: &str) -> bool {
    numbers::unit(cell).is_some_and(|unit| units::is_unit(unit) || unit == "mV")
}

impl Columns {
    pub(super) fn find(rows: &[Row], name: usize, value: Option<usize>) -> Result<Self, Problem> {
        let known = |row| match Name::of(Row::cell(row, name)) {
            Some(Name::Known(entry)) => Some((row, entry)),
            _ => None,
        };
        let named: Vec<_> = rows.iter().filter_map(known).collect();
        let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0).min(MAX_COLUMNS);
        let first = named.iter().map(|it| it.0).find(|row| row.cells.len() > 1);
        let first_line = first.map_or(0, |row| row.line);
        let titles = rows.iter().take_while(|row| row.line < first_line);
        // The heading is the last title with a word for the values, or else with the most cells.
        let heading = titles.filter(|row| row.filled() > 1).max_by_key(|row| {
            (row.cells.iter().any(|cell| has_word(cell, &VALUE_HEADINGS)), row.filled())
        });
        let others = || (0..width).filter(|&column| column != name);
        let count =
            |is_wanted: &dyn Fn(&Row) -> bool| named.iter().filter(|it| is_wanted(it.0)).count();
        let is_units = |&column: &usize| {
            let units = count(&|row| is_unit(row.cell(column)));
            units * 2 > count(&|row| !row.cell(column).is_empty())
        };
        let unit = others().find(is_units);
        let names_values = |row: &&Row| row.cells.iter().any(|it| has_word(it, &VALUE_HEADINGS));
        let first_line = heading.filter(names_values).map_or(first_line, |row| row.line);
        let mut columns = Self { name, value: 0, unit, width: None, first_line };
        columns.value = match value {
            Some(column) => column,
            None => {
                let candidates = others().filter(|&column| Some(column) != unit).collect();
                let span = heading.or(first).map(|row| row.span.clone()).unwrap_or_default();
                let found = columns.choose(candidates, &named, heading);
                found.map_err(|text| Problem { span, text, earlier: None })?
            }
        };
        let usual = heading.or(named.iter().map(|it| it.0).min_by_key(|row| row.cells.len()));
        columns.width = usual.map(|row| row.cells.len());
        Ok(columns)
    }

    /// The one column of values, by its heading or else by its cells.
    fn choose(
        &mut self,
        mut candidates: Vec<usize>,
        named: &[(&Row, Entry)],
        heading: Option<&Row>,
    ) -> Result<usize, String> {
        let has = |column: usize, words: &[&str]| {
            heading.is_some_and(|it| has_word(it.cell(column), words))
        };
        candidates.retain(|&column| !has(column, &OTHER_HEADINGS));
        let is_headed = candidates.iter().any(|&column| has(column, &VALUE_HEADINGS));
        candidates.retain(|&column| !is_headed || has(column, &VALUE_HEADINGS));
        let settings =
            || named.iter().filter(|it| matches!(it.1.kind(), Kind::Setting | Kind::Variable));
        let mut scores = Vec::new();
        for &column in &candidates {
            self.value = column;
            let fits = |(row, entry): &&(&Row, Entry)| {
                let read = |sign| self.read(row, entry, Some(sign));
                let is_value = |sign| matches!(read(sign), Ok(Read::Raw { .. }));
                let is_index = entry.place().is_some_and(|it| it.to_string() == self.value(row));
                !is_index && (is_value(DecimalSign::Point) || is_value(DecimalSign::Comma))
            };
            scores.push(settings().filter(fits).count());
        }
        let best = scores.iter().copied().max().unwrap_or(0);
        let is_filled = |column: usize| settings().any(|it| !it.0.cell(column).is_empty());
        let is_likely = |&(&column, &score): &(&usize, &usize)| {
            is_filled(column) && (best == 0 || score * 2 >= best)
        };
        let likely: Vec<_> =
            candidates.iter().zip(&scores).filter(is_likely).map(|it| *it.0).collect();
        match likely[..] {
            [column] => Ok(column),
            [] => Err("no column has values; name it with --column".to_owned()),
            _ => {
                let letters: Vec<_> = likely.into_iter().map(letter).collect();
                Err(format!(
                    "the values may be in column {}; choose one with --column, or head it `Value`",
                    letters.join(" or ")
                ))
            }
        }
    }

    /// `None` for a title.
    pub(super) fn name(&self, row: &Row) -> Option<Name> {
        let (cell, value) = (row.cell(self.name), self.value(row));
        let starts_with_digit = |text: &str| text.starts_with(|c: char| c.is_ascii_digit());
        let has_number = starts_with_digit(value.trim_start_matches('-'));
        let digits = cell.chars().take(4).filter(char::is_ascii_digit).count();
        let is_meant_as_setting = has_number || digits >= 3 && !value.is_empty();
        // A date or a drive's number may head the list.
        let is_title = row.line < self.first_line && !cell.starts_with(['P', 'p']) && !has_number;
        match Name::of(cell) {
            Some(Name::Wrong(_)) if value.is_empty() || is_title => None,
            None if row.line > self.first_line && is_meant_as_setting && !cell.starts_with('#') => {
                let remedy = "write one like P130, or remove the line";
                Some(Name::Wrong(format!("`{cell}` is no parameter; {remedy}")))
            }
            name => name,
        }
    }

    pub(super) fn value<'a>(&self, row: &'a Row) -> &'a str {
        row.cell(self.value)
    }

    /// The value of a row. An error is `cause; remedy`.
    pub(super) fn read(
        &self,
        row: &Row,
        entry: &Entry,
        sign: Option<DecimalSign>,
    ) -> Result<Read, String> {
        let (cell, next) = (self.value(row), row.cell(self.value + 1));
        let is_digits = |cell: &str| cell.trim_start_matches('-').parse::<u32>().is_ok();
        if self.width.is_some_and(|width| row.cells.len() > width)
            && is_digits(cell)
            && next.starts_with(|c: char| c.is_ascii_digit())
        {
            return Err(format!(
                "its line has a cell too many, so it may be {cell} or {cell}.{next}; put it in quotes"
            ));
        }
        // SEW's lists give a unit in brackets after the description.
        let in_brackets =
            |cell: &str| numbers::unit(cell.get(cell.rfind(['[', '('])?..)?).map(str::to_owned);
        let described = row
            .cells
            .iter()
            .take(self.value)
            .filter_map(|it| in_brackets(it))
            .find(|it| is_unit(it));
        let unit = self.unit.and_then(|column| numbers::unit(row.cell(column)));
        numbers::read(entry, cell, unit.or(described.as_deref()), sign)
    }
}
