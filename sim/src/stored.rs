//! What drives keep without power, as the files of a state folder.
//!
//! A file is a line that names its format, version and checksum, and then one JSON object.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use serde::{Deserialize, Serialize};
use vdrive_core::signal::{Signal, Value};
use vdrive_core::{program, stored};
use vdrive_ipos::{Bundle, Program, Project};

use crate::cell::Station;
use crate::file::RigFile;
use crate::rig::Rig;

const FORMAT: &str = "vdrive-state";
const VERSION: u32 = 1;

/// A [`Value`] in JSON.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum Json {
    Integer(i64),
    Number(f64),
    Text(String),
}

impl From<Value> for Json {
    fn from(value: Value) -> Self {
        match value {
            Value::Integer(integer) => Self::Integer(integer),
            Value::Number(number) => Self::Number(number),
            Value::Text(text) => Self::Text(text),
        }
    }
}

impl From<Json> for Value {
    fn from(json: Json) -> Self {
        match json {
            Json::Integer(integer) => Self::Integer(integer),
            Json::Number(number) => Self::Number(number),
            Json::Text(text) => Self::Text(text),
        }
    }
}

/// Source files by their names.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Texts(BTreeMap<String, String>);

impl Texts {
    pub(crate) fn of(files: &Bundle) -> Self {
        let text =
            |(name, bytes): (&Path, _)| (name.display().to_string(), vdrive_text::decode(bytes));
        Self(files.iter().map(text).collect())
    }

    pub(crate) fn bundle(&self) -> Bundle {
        let mut files = Bundle::default();
        self.0.iter().for_each(|(name, text)| files.insert(name, text.as_str()));
        files
    }
}

/// A program as its source, since instructions are laid out anew by each release.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Sources {
    sources: Vec<String>,
    include: Vec<String>,
    pub(crate) files: Texts,
}

impl Sources {
    pub(crate) fn of(program: &Program) -> Self {
        let (project, files) = program.source();
        let names =
            |paths: &[PathBuf]| paths.iter().map(|path| path.display().to_string()).collect();
        Self {
            sources: names(&project.sources),
            include: names(&project.include),
            files: Texts::of(files),
        }
    }

    pub(crate) fn project(&self) -> Project {
        let paths = |names: &[String]| names.iter().map(PathBuf::from).collect();
        Project { sources: paths(&self.sources), include: paths(&self.include) }
    }
}

type Values = BTreeMap<String, Json>;

/// A drive's EEPROM.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Contents {
    values: Values,
    /// `None` for the one of the rig file.
    program: Option<Sources>,
}

/// What the rig file gives a drive, to tell later whether that has changed.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Given {
    values: Values,
    /// Those to which it gives the value that a new drive has anyway.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    as_new: BTreeSet<String>,
    /// The name of the module, or the checksum of the sources.
    program: String,
}

#[derive(Debug, Serialize, Deserialize)]
struct Body {
    model: String,
    stored: Contents,
    rig: Given,
}

/// The first line of every file that vdrive stores.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Label {
    format: String,
    version: u32,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    crc32: Option<u32>,
}

impl Label {
    pub(crate) fn line(format: &str, version: u32, crc32: Option<u32>) -> String {
        let label = Self { format: format.to_owned(), version, crc32 };
        serde_json::to_string(&label).unwrap_or_default() + "\n"
    }

    pub(crate) fn check(line: &[u8], format: &str, newest: u32) -> Result<Self, String> {
        let is_ours = |label: &Self| label.format == format && label.version > 0;
        match serde_json::from_slice::<Self>(line).ok().filter(is_ours) {
            None => Err(format!("it is damaged, or no {format} file")),
            Some(Self { version, .. }) if version > newest => Err(format!(
                "a newer vdrive wrote it in format {version}, and this one reads up to {newest}"
            )),
            Some(label) => Ok(label),
        }
    }
}

fn values(station: &Station) -> Values {
    stored::image(&station.drive).into_iter().map(|(name, value)| (name, value.into())).collect()
}

impl Given {
    fn of(station: &Station, signals: &[Signal]) -> Self {
        let checksum = |program: &Arc<Program>| {
            let texts = Texts::of(program.source().1).0.into_values().collect::<String>();
            crc32fast::hash(texts.as_bytes()).to_string()
        };
        let module = station.module.map(|module| module.name.to_owned());
        let program = module.or_else(|| program::loaded(&station.drive).map(checksum));
        let (values, names) = (values(station), signals.iter().copied().filter_map(stored::name));
        let as_new = names.filter(|name| !values.contains_key(name)).collect();
        Self { values, as_new, program: program.unwrap_or_default() }
    }
}

impl RigFile {
    /// Gives a drive these contents in place of what the file gives it.
    pub(crate) fn recall(&mut self, name: &str, contents: Contents) -> Result<(), String> {
        let station = self.stations.iter_mut().find(|station| *station.name == *name);
        let station = station.ok_or("the rig has no such drive")?;
        let image = contents.values.clone().into_iter().map(|(name, json)| (name, json.into()));
        stored::implant(&mut station.drive, &image.collect())?;
        if let Some(sources) = &contents.program {
            let dialect = station.drive.setup().model.dialect();
            let build = vdrive_ipos::build(&sources.project(), &sources.files.bundle(), dialect);
            let built =
                build.program.ok_or(format!("its program cannot be built:\n{}", build.report))?;
            program::install(&mut station.drive, Arc::new(built));
            (station.module, station.has_own_program) = (None, true);
        }
        Arc::make_mut(&mut self.origin).recalled.insert(name.to_owned(), contents);
        Ok(())
    }
}

/// Turns the EEPROMs of a rig into the bytes of files, and back.
#[derive(Debug)]
pub struct Archivist {
    /// By drive.
    given: Vec<(Arc<str>, Given)>,
}

impl Archivist {
    pub fn new(file: &RigFile) -> Self {
        let drives = file.stations.iter().zip(&file.given);
        Self {
            given: drives.map(|(it, signals)| (it.name.clone(), Given::of(it, signals))).collect(),
        }
    }

    /// In the order that numbers them.
    pub fn drives(&self) -> impl Iterator<Item = &str> {
        self.given.iter().map(|given| &*given.0)
    }

    /// Gives a drive what it had stored. What the rig file has changed since then wins, and the
    /// stored values that this replaces are returned.
    pub fn recall(
        &self,
        file: &mut RigFile,
        drive: usize,
        bytes: &[u8],
    ) -> Result<Vec<String>, String> {
        let (label, body) =
            bytes.split_at(bytes.iter().position(|&b| b == b'\n').map_or(0, |at| at + 1));
        if Label::check(label, FORMAT, VERSION)?.crc32 != Some(crc32fast::hash(body)) {
            return Err("it is damaged: the checksum is wrong".to_owned());
        }
        let Body { model, mut stored, rig: then } =
            serde_json::from_slice(body).map_err(|error| format!("it is damaged: {error}"))?;
        let ((name, now), own) =
            (&self.given[drive], file.stations[drive].drive.setup().model.name());
        if model != own {
            return Err(format!("it is that of a {model}, and {name} is a {own} now"));
        }
        let mut replaced = Vec::new();
        let newly_plain: BTreeSet<_> = now.as_new.difference(&then.as_new).collect();
        let keys = then.values.keys().chain(now.values.keys()).chain(newly_plain.iter().copied());
        for key in keys.collect::<BTreeSet<_>>() {
            let [was, is, kept] =
                [&then.values, &now.values, &stored.values].map(|it| it.get(key).cloned());
            if was != is || newly_plain.contains(key) {
                replaced.extend((kept != was && kept != is).then(|| key.clone()));
                match is {
                    Some(value) => stored.values.insert(key.clone(), value),
                    None => stored.values.remove(key),
                };
            }
        }
        replaced.extend(
            stored.program.take_if(|_| then.program != now.program).map(|_| "program".to_owned()),
        );
        // The file must learn of the change, or taking it back would bring back what it replaced.
        file.stations[drive].is_unsaved = then != *now;
        file.recall(name, stored).map(|()| replaced)
    }

    /// Whether [`collect`](Self::collect) may have something.
    pub fn has_news(rig: &Rig) -> bool {
        rig.has_stored.load(Ordering::Acquire)
    }

    /// The file of each drive that has stored something since the last call.
    pub fn collect(&self, rig: &Rig) -> Vec<(usize, Vec<u8>)> {
        rig.has_stored.store(false, Ordering::Release);
        let file = |(entry, (_, given)): (_, &(_, Given))| {
            let (values, loaded) = rig.visit(entry, |station| {
                let loaded =
                    program::loaded(&station.drive).filter(|_| station.has_own_program).cloned();
                std::mem::take(&mut station.is_unsaved).then(|| (values(station), loaded))
            })?;
            let stored = Contents { values, program: loaded.as_deref().map(Sources::of) };
            let body =
                Body { model: entry.setup.model.name().to_owned(), stored, rig: given.clone() };
            let body = serde_json::to_string_pretty(&body).ok()? + "\n";
            let label = Label::line(FORMAT, VERSION, Some(crc32fast::hash(body.as_bytes())));
            Some((entry.number, (label + &body).into_bytes()))
        };
        rig.drives().iter().zip(&self.given).filter_map(file).collect()
    }
}
