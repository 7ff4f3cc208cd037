//! Walks a TOML document and notes every problem with its place, so that one run shows them all.

use std::ops::RangeInclusive;

use toml::Spanned;
use toml::de::{DeTable, DeValue};
use vdrive_core::signal::Value;
use vdrive_text::suggest;

use super::source::{Problem, Span};

pub(super) type Node<'a> = &'a Spanned<DeValue<'a>>;

/// A table whose keys have been checked.
#[derive(Debug, Clone)]
pub(super) struct Table<'a> {
    what: &'static str,
    entries: &'a DeTable<'a>,
    span: Span,
}

impl<'a> Table<'a> {
    pub(super) fn get(&self, key: &str) -> Option<Node<'a>> {
        self.entries.get(key)
    }
}

#[derive(Debug, Default)]
pub(super) struct Reader {
    pub(super) problems: Vec<Problem>,
}

impl Reader {
    pub(super) fn fail<T>(&mut self, span: Span, text: impl Into<String>) -> Option<T> {
        self.problems.push(Problem { span, text: text.into(), earlier: None });
        None
    }

    pub(super) fn report(&mut self, span: Span, text: impl Into<String>) {
        self.fail::<()>(span, text);
    }

    pub(super) fn clash(&mut self, span: Span, earlier: Span, text: String) {
        self.problems.push(Problem { span, text, earlier: Some(earlier) });
    }

    fn wrong_type<T>(&mut self, node: Node<'_>, wanted: &str) -> Option<T> {
        let found = node.get_ref().type_str();
        self.fail(node.span(), format!("wrong type of value: {found}; write {wanted}"))
    }

    /// The position of `word` among `known`.
    pub(super) fn one_of(
        &mut self,
        what: &str,
        word: Spanned<&str>,
        known: &[&str],
    ) -> Option<usize> {
        let (span, word) = (word.span(), word.into_inner());
        known.iter().position(|known| known.eq_ignore_ascii_case(word)).or_else(|| {
            self.report(span, unknown(what, word, known));
            None
        })
    }

    pub(super) fn keys<'a>(
        &mut self,
        what: &'static str,
        entries: Spanned<&'a DeTable<'a>>,
        known: &[&str],
    ) -> Table<'a> {
        for key in entries.get_ref().keys().filter(|key| !known.contains(&key.get_ref().as_ref())) {
            self.report(key.span(), unknown(&format!("key of {what}"), key.get_ref(), known));
        }
        Table { what, span: entries.span(), entries: entries.into_inner() }
    }

    pub(super) fn entries<'a>(&mut self, node: Node<'a>) -> Option<&'a DeTable<'a>> {
        node.get_ref().as_table().or_else(|| self.wrong_type(node, "a table, like { key = value }"))
    }

    pub(super) fn table<'a>(
        &mut self,
        what: &'static str,
        node: Node<'a>,
        known: &[&str],
    ) -> Option<Table<'a>> {
        let entries = self.entries(node)?;
        Some(self.keys(what, Spanned::new(node.span(), entries), known))
    }

    /// The tables of `[[what]]`.
    pub(super) fn tables<'a>(
        &mut self,
        what: &'static str,
        node: Option<Node<'a>>,
        known: &[&str],
    ) -> Vec<Table<'a>> {
        let nodes = node.and_then(|node| self.array(node, what)).unwrap_or_default();
        nodes.iter().filter_map(|node| self.table(what, node, known)).collect()
    }

    pub(super) fn array<'a>(
        &mut self,
        node: Node<'a>,
        example: &str,
    ) -> Option<&'a [Spanned<DeValue<'a>>]> {
        let items = node.get_ref().as_array().map(|items| &items[..]);
        items.or_else(|| self.wrong_type(node, example))
    }

    pub(super) fn require<'a>(
        &mut self,
        table: &Table<'a>,
        key: &str,
        example: &str,
    ) -> Option<Node<'a>> {
        table.get(key).or_else(|| {
            let text = format!("{} has no `{key}`; add {key} = {example}", table.what);
            self.fail(table.span.clone(), text)
        })
    }

    pub(super) fn text<'a>(&mut self, node: Node<'a>) -> Option<Spanned<&'a str>> {
        let text = node.get_ref().as_str().map(|text| Spanned::new(node.span(), text));
        text.or_else(|| self.wrong_type(node, "text in quotes"))
    }

    pub(super) fn switch(&mut self, node: Node<'_>) -> Option<bool> {
        node.get_ref().as_bool().or_else(|| self.wrong_type(node, "true or false"))
    }

    pub(super) fn value(&mut self, node: Node<'_>) -> Option<Value> {
        let number = match node.get_ref() {
            DeValue::String(text) => return Some(text.as_ref().into()),
            &DeValue::Boolean(level) => return Some(level.into()),
            DeValue::Integer(n) => {
                i64::from_str_radix(n.as_str(), n.radix()).ok().map(Value::Integer)
            }
            DeValue::Float(number) => number.as_str().parse().ok().map(Value::Number),
            _ => return self.wrong_type(node, "a number or a name"),
        };
        number.or_else(|| self.fail(node.span(), "the number is too large"))
    }

    pub(super) fn number(&mut self, node: Node<'_>, range: RangeInclusive<f64>) -> Option<f64> {
        let (min, max) = (range.start(), range.end());
        let number = self.value(node)?.as_f64().filter(|_| !node.get_ref().is_bool());
        match number {
            Some(number) if range.contains(&number) => Some(number),
            Some(_) => self.fail(node.span(), format!("out of range; it takes {min} to {max}")),
            None => self.wrong_type(node, "a number"),
        }
    }
}

fn unknown(what: &str, word: &str, known: &[&str]) -> String {
    let cure = match suggest(word, known) {
        Some(near) => format!("did you mean `{near}`?"),
        None if known.is_empty() => "there is none to choose from".to_owned(),
        None => format!("choose from {}", known.join(", ")),
    };
    format!("`{}` is no {what}; {cure}", word.replace("; ", ";"))
}
