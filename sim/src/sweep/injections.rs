//! Reads the injections that a sweep names: `a jam or b fault all`.

use crate::error::Error;
use crate::injection::{self, catalog};
use crate::names::Pattern;
use crate::rig::Rig;
use crate::runtime::Runtime;

const BEGINNINGS: [&str; 3] = ["at", "after", "when"];

/// Lists the kinds that a name can have.
type Kinds = fn(&Runtime, &str) -> Vec<String>;

/// Returns each injection once, as `inject` takes it. `fault all` stands for every fault of each
/// target, and `all` for every kind.
pub fn read_injections(rig: &Rig, text: &str) -> Result<Vec<String>, Error> {
    let words: Vec<_> = text.split_whitespace().collect();
    if let Some(word) = words.iter().find(|word| is_among(&BEGINNINGS, word)) {
        return Err(Error::Invalid(format!(
            "a sweep chooses the moments itself; leave out `{word}`"
        )));
    }
    let mut all = Vec::new();
    for words in words.split(|word| word.eq_ignore_ascii_case("or")) {
        all.extend(read_one(&rig.runtime, &words.join(" "))?);
    }
    let mut seen = std::collections::BTreeSet::new();
    all.retain(|injection| seen.insert(injection.to_ascii_lowercase()));
    Ok(all)
}

fn is_among(words: &[&str], word: &str) -> bool {
    words.iter().any(|it| it.eq_ignore_ascii_case(word))
}

fn read_one(runtime: &Runtime, text: &str) -> Result<Vec<String>, Error> {
    let (targets, rest) = injection::split_targets(text);
    let words: Vec<_> = rest.split_whitespace().collect();
    let is_all = |at: usize| words.get(at).is_some_and(|word| word.eq_ignore_ascii_case("all"));
    let is_fault = words.first().is_some_and(|word| word.eq_ignore_ascii_case("fault"));
    if is_all(0) {
        expand(runtime, targets, catalog::kinds, &words[1..])
    } else if is_fault && is_all(1) {
        expand(runtime, targets, catalog::faults, &words[2..])
    } else if words.len() == usize::from(is_fault) {
        let name = if targets.is_empty() { "axis1" } else { targets };
        Err(Error::Invalid(format!(
            "the sweep lacks what to inject; write `{name} fault 7`, `{name} fault all` for every \
             fault, or `{name} all` for every kind"
        )))
    } else if let Err(error) = injection::parse(runtime, text) {
        let is_list = rest.contains(", ") || rest.contains(';');
        let remedy = format!("`{text}` is not one injection; join several with `or`");
        Err(if is_list { Error::Invalid(remedy) } else { error })
    } else {
        Ok(vec![text.to_owned()])
    }
}

/// An injection for each target by itself, and each of its kinds. `rest` follows the kind.
fn expand(
    runtime: &Runtime,
    targets: &str,
    kinds: Kinds,
    rest: &[&str],
) -> Result<Vec<String>, Error> {
    let mut all = Vec::new();
    for target in targets.split(',').map(str::trim) {
        let count = all.len();
        for name in names(runtime, target)? {
            for kind in kinds(runtime, &name) {
                let text = [&[&*name, &*kind], rest].concat().join(" ");
                injection::parse(runtime, &text)?;
                all.push(text);
            }
        }
        if all.len() == count {
            return Err(Error::Invalid(format!(
                "`{target}` can have no such fault; only a drive has numbered faults, and `all` \
                 takes a gateway, an I/O station, a bus, a wired signal or a sensor too"
            )));
        }
    }
    Ok(all)
}

/// The names that a target stands for.
fn names(runtime: &Runtime, target: &str) -> Result<Vec<String>, Error> {
    let directory = &runtime.directory;
    let checked = match target.contains('.') {
        true => runtime.locate(target).map(drop),
        false => runtime.check_name(target),
    };
    match (checked, Pattern::parse(target)) {
        (Ok(()), _) => Ok(vec![target.to_owned()]),
        (Err(_), Some(pattern)) => {
            let names = directory.device_names().chain(directory.bus_names());
            Ok(names.filter(|name| pattern.fits(name)).cloned().collect())
        }
        (Err(error), None) => Err(error),
    }
}
