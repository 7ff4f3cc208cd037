//! Compares the parameters of two drives.

use std::collections::{BTreeMap, BTreeSet};

use vdrive_core::parameter_list::{Entry, Kind, ParameterList};

use super::write::fields;

/// What a comparison looks at besides the settings and the constant displays.
#[derive(Debug, Clone, Default)]
pub struct DiffScope {
    /// The displays that change as a drive runs.
    pub has_displays: bool,
    pub has_variables: bool,
    /// The limits, defaults, scaling and attributes, and which indices there are.
    pub has_directory: bool,
    /// The names or indices of entries that do not count.
    pub ignored: Vec<String>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Difference {
    pub name: String,
    pub title: String,
    /// What differs: a key of the file, such as `value` or `max`.
    pub field: &'static str,
    pub sides: [String; 2],
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Diff {
    pub differences: Vec<Difference>,
    /// How many entries have a value on both sides that was compared.
    pub compared: usize,
    /// For each side, the entries whose values the other says nothing of.
    pub unmatched: [Vec<String>; 2],
    /// How many values the scope has left out.
    pub out_of_scope: usize,
    /// The words of `ignored` that name nothing on either side.
    pub unused: Vec<String>,
}

/// Joins the entries of both sides by their places, and those that are left by their names.
fn pairs(lists: [&ParameterList; 2]) -> Vec<[Option<&Entry>; 2]> {
    let [left, right] = lists.map(|list| &list.entries);
    let by_place: BTreeMap<_, _> =
        right.iter().zip(0..).filter_map(|(it, at)| Some((it.place()?, at))).collect();
    let by_name: BTreeMap<_, usize> =
        right.iter().zip(0..).map(|(it, at)| (it.name(), at)).collect();
    let mut partners: Vec<_> = left.iter().map(|it| by_place.get(&it.place()?).copied()).collect();
    let mut taken: BTreeSet<usize> = partners.iter().flatten().copied().collect();
    for (entry, partner) in left.iter().zip(&mut partners).filter(|it| it.1.is_none()) {
        *partner = by_name.get(&entry.name()).copied().filter(|&at| taken.insert(at));
    }
    let joined = left.iter().zip(partners).map(|(it, at)| [Some(it), at.map(|at| &right[at])]);
    let rest = right.iter().zip(0..).filter(|it| !taken.contains(&it.1));
    let mut all: Vec<_> = joined.chain(rest.map(|(it, _)| [None, Some(it)])).collect();
    all.sort_by_key(|&pair| best_named(pair).map(Entry::order));
    all
}

fn best_named(pair: [Option<&Entry>; 2]) -> Option<&Entry> {
    pair.into_iter().flatten().min_by_key(|entry| entry.is_unknown())
}

fn is_named(entry: &Entry, word: &str) -> bool {
    let named = Entry::named(word);
    named.is_ok_and(|it| {
        it.name() == entry.name() || it.address.is_some() && it.place() == entry.place()
    })
}

impl Diff {
    pub fn of(lists: [&ParameterList; 2], scope: &DiffScope) -> Self {
        let mut diff = Self { unused: scope.ignored.clone(), ..Self::default() };
        for pair in pairs(lists) {
            let Some(entry) = best_named(pair) else { continue };
            let names = |word: &String| pair.iter().flatten().any(|it| is_named(it, word));
            diff.unused.retain(|word| !names(word));
            if scope.ignored.iter().any(names) {
                diff.out_of_scope += 1;
                continue;
            }
            let is_display = pair.iter().flatten().all(|it| it.kind() == Kind::Display);
            let has_value = match entry.kind() {
                Kind::Variable => scope.has_variables,
                _ => scope.has_displays || !is_display,
            };
            diff.out_of_scope += usize::from(!has_value);
            match pair {
                [Some(left), Some(right)] => diff.compare([left, right], has_value, scope),
                [left, _] => {
                    let side = usize::from(left.is_none());
                    let is_absent = lists[1 - side].is_complete && entry.address.is_some();
                    if is_absent && scope.has_directory {
                        diff.note_absent(entry, side);
                    } else if has_value {
                        diff.unmatched[side].push(entry.name());
                    }
                }
            }
        }
        diff
    }

    fn push(&mut self, entry: &Entry, field: &'static str, sides: [String; 2]) {
        self.differences.push(Difference {
            name: entry.name(),
            title: entry.title(),
            field,
            sides,
        });
    }

    /// Notes an entry that only this side has.
    fn note_absent(&mut self, entry: &Entry, side: usize) {
        let [(_, value), ..] = fields(entry);
        let mut sides = [0; 2].map(|_| "no such index".to_owned());
        sides[side] = value.unwrap_or_else(|| "not read".to_owned());
        self.push(entry, "value", sides);
    }

    fn compare(&mut self, pair: [&Entry; 2], has_value: bool, scope: &DiffScope) {
        let [left, right] = pair;
        let entry = if left.is_unknown() { right } else { left };
        let answers =
            |it: &Entry| [it.value, it.minimum, it.maximum, it.default, it.scaling, it.attributes];
        let words = fields(left).into_iter().zip(fields(right));
        let raws = answers(left).into_iter().zip(answers(right));
        let is_text = left.text.is_some() || right.text.is_some();
        for (((field, one), (_, other)), (raw, other_raw)) in words.zip(raws) {
            let is_value = field == "value";
            match (one, other) {
                _ if !(if is_value { has_value } else { scope.has_directory }) => {}
                (Some(one), Some(other)) => {
                    self.compared += usize::from(is_value);
                    let is_same =
                        if is_value && is_text { is_alike(&one, &other) } else { raw == other_raw };
                    if !is_same {
                        self.push(entry, field, [one, other]);
                    }
                }
                (one, other) if is_value && one != other => {
                    self.unmatched[usize::from(one.is_none())].push(entry.name());
                }
                _ => {}
            }
        }
        if let (Some(one), Some(other)) = (left.address, right.address)
            && one != other
            && scope.has_directory
        {
            self.push(entry, "index", [one.to_string(), other.to_string()]);
        }
    }
}

/// Whether two values that are kept as text differ only in spaces and letter case.
fn is_alike(one: &str, other: &str) -> bool {
    let plain = |text: &str| text.to_lowercase().replace(' ', "");
    plain(one) == plain(other)
}
