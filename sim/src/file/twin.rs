//! The key `parameter_file` of a drive, and the real parameters that vdrive only keeps.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use vdrive_core::parameter_list::{self, Entry, Kind, OwnParameters, ParameterList};
use vdrive_core::signal::Signal;
use vdrive_core::{Drive, Model};

use super::parameter_file::{self, Checked, kept_text};
use super::program::Programs;
use super::reader::{Reader, Table};
use super::source::{Problem, Source, Span};

/// A file with more settings than this that its drive's model has not is of another model.
const MAX_STRANGERS: usize = 20;

#[derive(Debug)]
struct Loaded {
    checked: Checked,
    /// The file as each model takes it, which its drives share.
    fitted: BTreeMap<&'static str, Arc<OwnParameters>>,
}

/// Reads each parameter file once, however many drives have it.
#[derive(Debug, Default)]
pub(super) struct ParameterFiles {
    /// `None` for a file that is wrong.
    loaded: BTreeMap<PathBuf, Option<Loaded>>,
    /// The errors and the warnings about files, with their marked source.
    pub(super) reports: Vec<String>,
}

/// What a drive's table says of its own parameters.
#[derive(Debug, Default)]
pub(super) struct Twin {
    pub(super) own: Option<Arc<OwnParameters>>,
    /// The parameter file, and where the rig names it.
    file: Option<(PathBuf, Span)>,
}

/// What has come of a parameter file's values.
pub(super) type FilePresets = Vec<parameter_list::Preset>;

/// The keys of `parameters` that a real drive has and vdrive has not, with their values.
fn lacking(reader: &mut Reader, table: &Table<'_>, model: Model) -> Vec<(Entry, Span)> {
    let parameters = table.get("parameters").and_then(|node| node.get_ref().as_table());
    let mut kept = Vec::new();
    for (key, node) in parameters.into_iter().flatten() {
        if let Some(mut entry) = Entry::lacking(key.get_ref(), model) {
            entry.text = kept_text(reader, node);
            kept.push((entry, key.span()));
        }
    }
    kept
}

impl ParameterFiles {
    fn load(&mut self, bytes: &[u8], path: &Path) -> Option<&mut Loaded> {
        let read = || {
            let source = Source { path: path.to_owned(), text: vdrive_text::decode(bytes) };
            let checked = parameter_file::read(source);
            let checked = checked.map_err(|error| self.reports.push(error.to_string())).ok()?;
            Some(Loaded { checked, fitted: BTreeMap::new() })
        };
        self.loaded.entry(path.to_owned()).or_insert_with(read).as_mut()
    }

    /// Reads `parameter_file`, and takes from `parameters` what can only be kept.
    pub(super) fn read(
        &mut self,
        reader: &mut Reader,
        table: &Table<'_>,
        model: Model,
        (programs, folder): (&mut Programs, &Path),
    ) -> Twin {
        let mut twin = Twin::default();
        let mut list = None;
        if let Some(name) = table.get("parameter_file").and_then(|node| reader.text(node)) {
            let (span, path) = (name.span(), folder.join(name.get_ref().replace('\\', "/")));
            let bytes = if self.loaded.contains_key(&path) {
                Ok(Vec::new())
            } else {
                programs.read_other(&path)
            };
            match bytes.map(|bytes| self.load(&bytes, &path)) {
                Ok(Some(Loaded { checked, fitted })) => {
                    let fit = || parameter_list::fit(checked.file.list.clone(), model);
                    twin.own = Some(fitted.entry(model.name()).or_insert_with(fit).clone());
                    list = Some(&checked.file.list);
                    twin.file = Some((path, span));
                }
                Ok(None) => reader.report(span, "this file cannot be used; its errors are above"),
                Err(cause) => {
                    let remedy = "`vdrive params read` makes one";
                    reader
                        .report(span, format!("cannot read {}: {cause}; {remedy}", path.display()));
                }
            }
        }
        // One that the file has an index for is a signal, which `parameters` sets as any other.
        let is_served = |name: &str| {
            let mut entries = list.iter().flat_map(|list| &list.entries);
            entries.any(|it| it.name() == name && it.is_lacking() && it.address.is_some())
        };
        let mut kept = lacking(reader, table, model);
        kept.retain(|(entry, _)| !is_served(&entry.name()));
        if kept.is_empty() {
            return twin;
        }
        let mut list: ParameterList = list.cloned().unwrap_or_default();
        for (entry, span) in kept {
            let (name, title) = (entry.name(), entry.title());
            reader.warn(span, format!("{name} ({title}) is kept, but vdrive does not simulate it"));
            list.entries.retain(|other| other.name() != name);
            list.entries.push(entry);
        }
        twin.own = Some(parameter_list::fit(list, model));
        twin
    }

    /// Tells what is wrong or odd in a drive's file, but for the values that the rig replaces.
    pub(super) fn report(
        &mut self,
        reader: &mut Reader,
        (twin, drive): (&Twin, &Drive),
        presets: &FilePresets,
        is_replaced: impl Fn(Signal) -> bool,
    ) {
        let Some((path, span)) = &twin.file else { return };
        let Some(Some(Loaded { checked, .. })) = self.loaded.get(path) else { return };
        let problem = |name: &str, text: String| Problem {
            span: checked.spans.get(name).cloned().unwrap_or_default(),
            text,
            earlier: None,
        };
        let (mut errors, mut warnings) = (Vec::new(), Vec::new());
        for preset in presets.iter().filter(|preset| !is_replaced(preset.signal)) {
            let name = &preset.name;
            if let Some(text) = &preset.error {
                errors.push(problem(name, format!("{name}: {text}")));
            } else if let Some(text) = &preset.warning {
                warnings
                    .push(problem(name, format!("{text}; the rig's `parameters` can replace it")));
            }
        }
        let model = drive.setup().model;
        let settings = checked.file.list.entries.iter().filter(|it| it.kind() == Kind::Setting);
        let kept: Vec<_> = settings.clone().filter(|it| it.is_lacking()).map(Entry::name).collect();
        if !kept.is_empty() {
            let text = format!("kept, but not simulated: {}", kept.join(", "));
            reader.warn(span.clone(), text);
        }
        let strangers = settings.filter(|it| it.is_of_another_model(model)).count();
        let is_other =
            |name: &&String| Model::ALL.iter().any(|&it| it != model && it.name() == *name);
        if checked.file.identity.get("model").filter(is_other).is_some()
            || strangers > MAX_STRANGERS
        {
            let text = format!("this is not the file of a {}; check its `model`", model.name());
            reader.warn(span.clone(), text);
        }
        let report = if !errors.is_empty() {
            reader.report(span.clone(), "this drive cannot take the file; its errors are above");
            checked.source.report(errors).to_string()
        } else {
            checked.source.warn(warnings)
        };
        if !report.is_empty() && !self.reports.contains(&report) {
            self.reports.push(report);
        }
    }
}
