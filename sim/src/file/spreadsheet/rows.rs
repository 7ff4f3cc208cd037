//! Finds a list's separator, and cuts its lines into cells.

use vdrive_core::parameter_list::Kind;

use super::headings;
use super::name::Name;
use crate::file::source::Span;

/// The likeliest comes first. A comma also stands in numbers and names, so it comes late.
const SEPARATORS: [u8; 5] = *b"\t;|=,";
/// The names are not looked for further to the right than this.
const NAME_COLUMNS: usize = 8;

#[derive(Debug)]
pub(super) struct Row {
    pub(super) line: usize,
    pub(super) span: Span,
    pub(super) cells: Vec<String>,
    /// Its separator is also a decimal sign.
    pub(super) is_cut_at_commas: bool,
}

impl Row {
    /// How many cells are not empty.
    pub(super) fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    pub(super) fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }
}

fn with_separator(text: &str, separator: u8) -> Vec<Row> {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(separator).has_headers(false).flexible(true);
    let mut reader = builder.from_reader(text.as_bytes());
    let (mut rows, mut record) = (Vec::new(), csv::StringRecord::new());
    let (mut end, mut line) = (0, 1);
    while reader.read_record(&mut record).unwrap_or(false) {
        let after = reader.position().byte() as usize;
        let whole = text.get(end..after).unwrap_or_default();
        // The reader passes over empty lines, and counts them to the next row.
        let empty_lines = whole.len() - whole.trim_start_matches('\n').len();
        let cells = record.iter().map(|cell| cell.trim().to_owned()).collect();
        rows.push(Row {
            line: line + empty_lines,
            span: end + empty_lines..after,
            cells,
            is_cut_at_commas: separator == b',',
        });
        line += whole.matches('\n').count();
        end = after;
    }
    rows
}

/// Cuts text that is laid out with spaces: at runs of them, or else after the first word.
fn with_spaces(text: &str) -> Vec<Row> {
    let (mut rows, mut start) = (Vec::new(), 0);
    for (line, number) in text.split_inclusive('\n').zip(1..) {
        let words = line.trim();
        let cells: Vec<_> = match words.split_once(' ') {
            Some((name, value)) if !words.contains("  ") => vec![name, value],
            _ => words.split("  ").map(str::trim).filter(|cell| !cell.is_empty()).collect(),
        };
        let cells = cells.into_iter().map(str::to_owned).collect();
        rows.push(Row {
            line: number,
            span: start..start + line.len(),
            cells,
            is_cut_at_commas: false,
        });
        start += line.len();
    }
    rows
}

/// The column that names the most parameters, and a score of how well it does.
fn name_column(rows: &[Row]) -> (usize, usize) {
    let score = |column: usize| {
        let (mut named, mut by_number) = (0, 0);
        let first = rows.iter().find(|row| row.filled() > 1);
        if first.is_some_and(|row| headings::is_of_row_numbers(row.cell(column))) {
            return (0, 0);
        }
        for row in rows.iter().filter(|row| row.filled() > 1) {
            if let Some(Name::Known(entry)) = Name::of(row.cell(column)) {
                // Any large value looks like an unknown index, and a row's number like a display.
                named += if entry.is_unknown() || entry.kind() == Kind::Display { 1 } else { 2 };
                by_number += usize::from(entry.address.is_none());
            }
        }
        (named, by_number)
    };
    let scores: Vec<_> = (0..NAME_COLUMNS).map(score).collect();
    let has_letter = |column: &usize| {
        let is_lettered = |row: &&Row| row.cell(*column).starts_with(['P', 'p', 'H', 'h']);
        let lettered = rows.iter().filter(is_lettered);
        lettered.filter(|row| matches!(Name::of(row.cell(*column)), Some(Name::Known(_)))).count()
    };
    // Values and row numbers look like parameters too, but seldom all of them, and never with a P.
    let best = (0..NAME_COLUMNS).rev().max_by_key(|it| (has_letter(it), scores[*it].0));
    let best = best.unwrap_or_default();
    // Of a column of indices and one of numbers, the numbers tell the units.
    let is_index = scores[best].1 == 0;
    let numbers = (0..NAME_COLUMNS).find(|&it| is_index && names_the_same(rows, [best, it]));
    (numbers.unwrap_or(best), scores[best].0)
}

/// Whether two columns name the same parameters in most rows.
fn names_the_same(rows: &[Row], columns: [usize; 2]) -> bool {
    let name = |row: &Row, column| match Name::of(row.cell(column)) {
        Some(Name::Known(entry)) => Some(entry.name()),
        _ => None,
    };
    let named = rows.iter().filter(|row| name(row, columns[0]).is_some());
    let same = named.clone().filter(|row| name(row, columns[0]) == name(row, columns[1]));
    columns[0] != columns[1] && same.count() * 2 > named.count()
}

/// The rows that are not empty, and the column of their names. `None` if no row names a parameter.
pub(super) fn split(text: &str) -> Option<(Vec<Row>, usize)> {
    let ways = SEPARATORS.into_iter().map(|separator| with_separator(text, separator));
    let mut best: Option<(Vec<Row>, usize, usize)> = None;
    for rows in ways.chain(std::iter::once_with(|| with_spaces(text))) {
        let (column, score) = name_column(&rows);
        if score > best.as_ref().map_or(0, |best| best.2) {
            best = Some((rows, column, score));
        }
    }
    let (mut rows, column, _) = best?;
    rows.retain(|row| row.filled() > 0);
    Some((rows, column))
}
