//! Reads a cell that names a parameter.

use vdrive_core::parameter_list::Entry;

/// SEW's indices start here (Serial Communication manual p. 67).
const LOWEST_INDEX: u16 = 0x2000;
/// What joins two numbers, as in `130 - 133` and `130 / 140`.
const JOINTS: [&str; 8] = ["-", "–", "/", "..", "...", "…", "to", "bis"];

#[derive(Debug)]
pub(super) enum Name {
    Known(Entry),
    /// It looks like a parameter, and is none. The text is `cause; remedy`.
    Wrong(String),
}

fn starts_like_a_name(word: &str) -> bool {
    word.trim_start_matches(['P', 'p', 'H', 'h']).starts_with(|c: char| c.is_ascii_digit())
}

impl Name {
    /// Reads `P130`, `P 130`, `130`, `8470` or `H5`, which a description may follow.
    pub(super) fn of(cell: &str) -> Option<Self> {
        let digits = cell.strip_prefix(['P', 'p', 'H', 'h']);
        let letter = if digits.is_some() { cell.get(..1)? } else { "" };
        let mut words =
            digits.map_or(cell, |it| it.trim_start_matches([' ', '-'])).split_whitespace();
        let word = words.next()?.trim_end_matches(':');
        // SEW heads a group like `13_`, `1xx` or `1..`.
        if !word.starts_with(|c: char| c.is_ascii_digit()) || word.ends_with(['_', 'x', 'X', '.']) {
            return None;
        }
        if words.next().is_some_and(|it| JOINTS.contains(&it))
            && words.next().is_some_and(starts_like_a_name)
        {
            return Some(Self::Wrong(format!(
                "`{cell}` is several parameters; give each its own line"
            )));
        }
        // A spreadsheet may write the number 030 as 30, 30,0 or 3e1.
        let number = word.replace(',', ".").parse::<f64>().ok();
        let name = match number.filter(|it| letter.is_empty() && it.fract() == 0.0) {
            Some(number) if number < 1000.0 => format!("P{number}"),
            Some(index) => index.to_string(),
            None => format!("{letter}{word}"),
        };
        Some(match Entry::named(&name) {
            Ok(entry) if entry.place().is_some_and(|it| it.index < LOWEST_INDEX) => Self::Wrong(
                format!("{name} is too large for a number and too small for an index; correct it"),
            ),
            Ok(entry) => Self::Known(entry),
            Err(cause) => Self::Wrong(format!("{name}: {cause}")),
        })
    }

    /// The parameter that a cell like `P131` or `2, P131` names with its letter.
    pub(super) fn in_other_cell(cell: &str) -> Option<Entry> {
        let word = cell.rsplit([' ', ',', ';']).next()?;
        let is_description = word != cell && !cell.starts_with(|c: char| c.is_ascii_digit());
        Entry::named(word).ok().filter(|_| word.starts_with(['P', 'p']) && !is_description)
    }
}
