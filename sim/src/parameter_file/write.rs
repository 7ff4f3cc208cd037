//! The text of a parameter file: TOML with one line for each parameter, and no date, so that two
//! reads differ only where the drive does.

use std::fmt::Write;

use vdrive_core::parameter_list::{Answer, Entry, Notation};
use vdrive_text::printable;

use super::{FORMAT, ParameterFile, REFUSED, VERSION};

fn quoted(text: &str) -> String {
    // JSON's escapes are TOML's too.
    serde_json::Value::from(printable(text)).to_string()
}

fn key(name: &str) -> String {
    let is_bare = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-';
    if !name.is_empty() && name.chars().all(is_bare) { name.to_owned() } else { quoted(name) }
}

/// An answer as people read it. `show` puts its data in words.
pub(super) fn in_words(answer: Answer, show: impl Fn(u32) -> String) -> Option<String> {
    match answer {
        Answer::Data(data) => Some(show(data)),
        Answer::Refused(code) => Some(format!("{REFUSED}{code:08X}")),
        Answer::Missing => None,
    }
}

/// The answers of an entry in words, by their keys in a file.
pub(super) fn fields(entry: &Entry) -> [(&'static str, Option<String>); 6] {
    let notation = Notation::of(entry, entry.is_named_by_index());
    let show = |notation: Option<Notation>, answer| {
        in_words(answer, |data| notation.map_or(data.to_string(), |it| it.show(data as i32)))
    };
    let value = |answer| show(notation, answer);
    let limit = |answer| show(notation.map(Notation::of_limits), answer);
    let scaling = |data: u32| match data.to_be_bytes() {
        [0, 0, quantity, conversion] => format!("[{quantity}, {}]", conversion as i8),
        _ => format!("0x{data:08X}"),
    };
    [
        ("value", entry.text.clone().or(value(entry.value))),
        ("min", limit(entry.minimum)),
        ("max", limit(entry.maximum)),
        ("default", value(entry.default)),
        ("scaling", in_words(entry.scaling, scaling)),
        ("attributes", in_words(entry.attributes, |data| format!("0x{data:04X}"))),
    ]
}

fn line(entry: &Entry) -> String {
    let literal = |text: String| {
        let is_number =
            text.parse::<f64>().is_ok() || text.starts_with('[') || text.starts_with("0x");
        if is_number && entry.text.as_ref() != Some(&text) { text } else { quoted(&text) }
    };
    let mut pairs: Vec<_> =
        fields(entry).into_iter().filter_map(|(key, it)| Some((key, literal(it?)))).collect();
    if let Some(address) = entry.address.filter(|_| !entry.is_named_by_index()) {
        let at = pairs.iter().position(|it| matches!(it.0, "scaling" | "attributes"));
        let index =
            if address.subindex == 0 { address.to_string() } else { format!("\"{address}\"") };
        pairs.insert(at.unwrap_or(pairs.len()), ("index", index));
    }
    let body = match &pairs[..] {
        [("value", value)] => value.clone(),
        [] => "{}".to_owned(),
        _ => {
            let pairs: Vec<_> = pairs.iter().map(|(key, it)| format!("{key} = {it}")).collect();
            format!("{{ {} }}", pairs.join(", "))
        }
    };
    let title = entry.title();
    let comment = if title.is_empty() { title } else { format!(" # {title}") };
    format!("{} = {body}{comment}", key(&entry.name()))
}

impl ParameterFile {
    pub fn to_text(&self) -> String {
        let mut text = format!("format = \"{FORMAT}\"\nversion = {VERSION}\n");
        if !self.source.is_empty() {
            _ = writeln!(text, "source = {}", quoted(&self.source));
        }
        _ = writeln!(text, "complete = {}", self.list.is_complete);
        if !self.identity.is_empty() {
            text.push_str("\n[identity]\n");
        }
        for (name, value) in &self.identity {
            _ = writeln!(text, "{} = {}", key(name), quoted(value));
        }
        text.push_str("\n[parameters]\n");
        for entry in &self.list.entries {
            _ = writeln!(text, "{}", line(entry));
        }
        text
    }
}
