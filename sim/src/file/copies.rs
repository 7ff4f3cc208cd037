//! The keys `count` and `group_size`, which expand one table into many copies.

use toml::Spanned;
use toml::de::DeValue;

use super::RigBuilder;
use super::formula::CopyIndex;
use super::name_table::NameTable;
use super::reader::{Reader, Table, TomlNode};
use super::source::Problem;

const KEYS: [&str; 2] = ["count", "group_size"];
/// The most tables of one kind, such as drives, in a rig.
const MAX_TABLES: usize = 20_000;
/// The most that all copies may take together, in about the bytes that they would have if written
/// out.
const MAX_BYTES: usize = 64 << 20;

/// A kind of table that can have a `count`.
pub(super) struct TableKind {
    pub(super) what: &'static str,
    pub(super) keys: fn() -> Vec<&'static str>,
    pub(super) names: fn(&mut RigBuilder) -> &mut NameTable,
    pub(super) read: fn(&mut RigBuilder, &Table<'_>),
}

fn whole_number(reader: &mut Reader, node: TomlNode<'_>) -> Option<i64> {
    let number = reader.number(node, 1.0..=MAX_TABLES as f64)?;
    if number.fract() != 0.0 {
        return reader.fail(node.span(), "this is no whole number");
    }
    Some(number as i64)
}

fn bytes(value: &DeValue<'_>) -> usize {
    let inside = match value {
        DeValue::String(text) => text.len(),
        DeValue::Array(items) => items.iter().map(|item| bytes(item.get_ref())).sum(),
        DeValue::Table(entries) => {
            entries.iter().map(|(key, item)| key.get_ref().len() + bytes(item.get_ref())).sum()
        }
        _ => 0,
    };
    inside + 8
}

/// Replaces the formulas in every string of a value. Returns false if one is wrong.
fn fill(reader: &mut Reader, node: &mut Spanned<DeValue<'_>>, copy_index: CopyIndex) -> bool {
    let span = node.span();
    let mut is_right = true;
    match node.get_mut() {
        DeValue::String(text) if text.contains('{') => match copy_index.fill(text) {
            Ok(filled) => *text = filled.into(),
            Err(cause) => is_right = reader.fail(span, cause).unwrap_or(false),
        },
        DeValue::Array(items) => {
            items.iter_mut().for_each(|item| is_right &= fill(reader, item, copy_index));
        }
        DeValue::Table(entries) => {
            entries.iter_mut().for_each(|(_, item)| is_right &= fill(reader, item, copy_index));
        }
        _ => {}
    }
    is_right
}

/// Adds the copy's number to a problem, since all copies have the same lines.
fn name_copy(problem: &mut Problem, copy_index: CopyIndex) {
    let (cause, mut remedy) = problem.text.split_once("; ").unwrap_or((&problem.text, ""));
    if problem.earlier.take_if(|earlier| *earlier == problem.span).is_some() {
        remedy = "let it differ from copy to copy, with {n} or {member}";
    }
    let separator = if remedy.is_empty() { "" } else { "; " };
    problem.text = format!("{cause} (where n is {}){separator}{remedy}", copy_index.n);
}

impl RigBuilder {
    /// Reads the tables of one kind, each as many times as its `count` says.
    pub(super) fn read_all(&mut self, kind: &TableKind, list: Option<TomlNode<'_>>) {
        let keys = [&(kind.keys)()[..], &KEYS].concat();
        for node in list.and_then(|list| self.reader.array(list, kind.what)).unwrap_or_default() {
            let Some(table) = self.reader.table(kind.what, node, &keys) else { continue };
            let count = table.get("count").map_or(Some(1), |it| whole_number(&mut self.reader, it));
            if (kind.names)(self).len() + count.unwrap_or(0) as usize > MAX_TABLES {
                let text = format!("a rig has at most {MAX_TABLES} of {}; split it", kind.what);
                (kind.names)(self).is_cut_short = true;
                return self.reader.report(table.get("count").unwrap_or(node).span(), text);
            } else if table.get("count").is_some() {
                let done = count.and_then(|count| self.read_copies(kind, (node, &table), count));
                (kind.names)(self).is_cut_short |= done.is_none();
                continue;
            } else if let Some(size) = table.get("group_size") {
                self.reader.report(size.span(), "there is nothing to group; add a `count`");
            }
            (kind.read)(self, &table);
        }
    }

    /// Reads the copies of a table. It stops at the first wrong one, since the others would repeat
    /// its errors.
    fn read_copies(
        &mut self,
        kind: &TableKind,
        (node, table): (TomlNode<'_>, &Table<'_>),
        count: i64,
    ) -> Option<()> {
        let group_size =
            table.get("group_size").map_or(Some(count), |it| whole_number(&mut self.reader, it))?;
        self.copied_bytes += count as usize * bytes(node.get_ref());
        if self.copied_bytes > MAX_BYTES {
            let text = format!("the copies come to more than {} MiB; make fewer", MAX_BYTES >> 20);
            return self.reader.fail(table.get("count")?.span(), text);
        }
        let known = self.reader.problems.len();
        for copy_index in (1..=count).map(|n| CopyIndex::new(n, group_size)) {
            let mut copy = node.clone();
            if fill(&mut self.reader, &mut copy, copy_index) {
                self.reader.is_in_copy = true;
                (kind.read)(self, &table.like(copy.get_ref().as_table()?));
                self.reader.is_in_copy = false;
            }
            let found = &mut self.reader.problems[known..];
            if copy_index.n > 1 {
                found.iter_mut().for_each(|problem| name_copy(problem, copy_index));
            }
            if !found.is_empty() {
                return None;
            }
        }
        Some(())
    }
}
