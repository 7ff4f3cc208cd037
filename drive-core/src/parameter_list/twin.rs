//! Gives a drive the contents of a parameter file, and reads them out of one.

use std::sync::Arc;

use vdrive_bus::movilink::parameter::{Refusal, Service};

use super::naming::Kind;
use super::notation::Notation;
use crate::drive::Drive;
use crate::model::Model;
use crate::parameters::choices::Support;
use crate::parameters::list::{Address, Answer, Entry, Meaning, ParameterList};
use crate::parameters::own::{self, OwnParameters};
use crate::parameters::{Flags, H, Param};
use crate::services::channel::{self, Target};
use crate::services::item::Item;
use crate::services::{Parts, foreign};
use crate::signal::{self, Signal};

/// A list as [`Setup::own_parameters`](crate::Setup::own_parameters) takes it.
pub fn fit(list: ParameterList, model: Model) -> Arc<OwnParameters> {
    Arc::new(OwnParameters::new(list, model.catalog(), model.dialect().variables))
}

/// What has come of giving a drive the value of one entry.
#[derive(Debug)]
pub struct Preset {
    pub name: String,
    pub signal: Signal,
    /// The drive refuses the value. The text is `cause; remedy`.
    pub error: Option<String>,
    /// The drive takes the value, but something about it is odd.
    pub warning: Option<String>,
}

/// Gives a new drive the values of its setup's own parameters.
pub fn preset(drive: &mut Drive) -> Vec<Preset> {
    let Some(own) = drive.setup().own_parameters.clone() else { return Vec::new() };
    let mut presets = Vec::new();
    for (at, entry) in own.list.entries.iter().enumerate().filter(|it| !own.is_foreign(it.0)) {
        let Some(raw) = entry.value.raw() else { continue };
        let item = match (entry.meaning, own.param(at)) {
            (Meaning::Variable(variable), _) if raw != 0 => Item::Variable(variable),
            (_, Some(param)) if entry.kind() == Kind::Setting => Item::Parameter(param),
            (_, Some(param)) => {
                // Of the displays that change, only the fault memory is kept without power.
                drive.store_in_fault_memory(param, raw);
                continue;
            }
            (_, None) => continue,
        };
        let refusal = drive.store(item, raw).err();
        let error = refusal.map(|refusal| match (refusal, item.param()) {
            (Refusal::OptionMissing, Some(param)) => format!(
                "{} needs an option card that is not fitted; add the card to `options`",
                param.unit().show(raw)
            ),
            _ => signal::explain(drive, item, raw, refusal).to_string(),
        });
        let warning = item.param().and_then(|param| oddity(drive.parts(), entry, param, raw));
        presets.push(Preset { name: entry.name(), signal: Signal::of(item), error, warning });
    }
    presets
}

fn oddity(parts: &Parts, entry: &Entry, param: Param, raw: i32) -> Option<String> {
    let catalog = parts.setup.model.catalog();
    let is_signed = entry.widen(raw) == i64::from(raw);
    let shown =
        if is_signed { param.unit().show(raw) } else { Notation::of(entry, false)?.show(raw) };
    let displaced = entry.address.and_then(|address| Param::by_index(catalog, address.index));
    let mut bare = entry.clone();
    (bare.value, bare.default) = (Answer::Missing, Answer::Missing);
    if let Some(held) = stand_in(parts, param) {
        Some(format!("{param} is served as {shown}, but vdrive works with {held}"))
    } else if let Some(other) = displaced.filter(|&other| other != param) {
        Some(format!("{param} is at the index that vdrive knows for {other}"))
    } else if !param.is_uncoded(raw) && own::check_limits(&bare, raw).is_err() {
        Some(format!("{param} is {shown}, outside the limits that the file gives it"))
    } else if entry.limits().is_none() && param.check(catalog, raw).is_err() {
        Some(format!("{param} is {shown}, outside the range that vdrive knows"))
    } else {
        None
    }
}

/// The value that a parameter works with, if that is not the one that it shows, rounded.
fn stand_in(parts: &Parts, param: Param) -> Option<String> {
    let (shown, held) = (parts.parameters.shown(param), parts.parameters.raw(param));
    let is_unfit = shown != held && param.check(parts.setup.model.catalog(), shown).is_err();
    is_unfit.then(|| param.unit().show(held))
}

/// A setting that differs from the factory's, and has no effect.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct LeftOut {
    pub name: String,
    pub title: String,
    pub value: String,
    /// The factory value, if it is known.
    pub default: Option<String>,
    pub reason: String,
}

pub fn left_out(drive: &Drive) -> Vec<LeftOut> {
    let (parts, catalog) = (drive.parts(), drive.setup().model.catalog());
    let own = drive.setup().own_parameters.as_deref();
    let mut found = Vec::new();
    for param in Param::of(catalog).filter(|it| !it.is(Flags::READ_ONLY | Flags::ACTION)) {
        let raw = parts.parameters.shown(param);
        let is_idle = param.unit().choice(raw).is_some_and(|it| it.support == Support::NoEffect);
        let reason = match stand_in(parts, param) {
            Some(held) => format!("vdrive works with {held}"),
            None if param.is(Flags::NO_EFFECT) || is_idle => "not simulated".to_owned(),
            None => continue,
        };
        let listed = foreign::entry_of(parts, param).cloned();
        let mut entry = listed.unwrap_or(Entry::new(Meaning::Parameter(param), None));
        entry.value = Answer::Data(raw as u32);
        entry.default = Answer::Data(foreign::default_of(parts, param) as u32);
        // A value that vdrive replaces is missed even where it is the real drive's default.
        if entry.value != entry.default || stand_in(parts, param).is_some() {
            found.push((entry, reason));
        }
    }
    for at in own.into_iter().flat_map(OwnParameters::foreign) {
        let Some(entry) = current(parts, at).filter(|it| it.kind() == Kind::Setting) else {
            continue;
        };
        let is_changed = entry.value.raw().is_some() && entry.value != entry.default;
        if is_changed || entry.text.is_some() || entry.misfit().is_some() {
            let reason = match entry.meaning {
                _ if entry.misfit().is_some() => "not understood",
                Meaning::Unknown => "unknown index",
                Meaning::Lacking(_) => "not in vdrive",
                Meaning::Parameter(_) | Meaning::Variable(_) => "not in this model",
            };
            found.push((entry, reason.to_owned()));
        }
    }
    found.sort_by_key(|(entry, _)| entry.order());
    let describe = |(entry, reason): (Entry, String)| {
        let notation = Notation::of(&entry, entry.is_named_by_index());
        let show = |answer: Answer| Some(notation?.show(answer.raw()?));
        LeftOut {
            name: entry.name(),
            title: entry.title(),
            value: show(entry.value).or(entry.text.clone()).unwrap_or_default(),
            default: show(entry.default),
            reason,
        }
    };
    found.into_iter().map(describe).collect()
}

/// A foreign entry with the value that it has now.
fn current(parts: &Parts, at: usize) -> Option<Entry> {
    let entry = parts.setup.own_parameters.as_ref()?.entry(at);
    Some(Entry { value: foreign::read(parts, at), ..entry.clone() })
}

/// All that a drive would answer to services 1 and 4 to 8, the parameters that have no index, and the
/// values of the stored variables.
pub fn read(drive: &Drive) -> ParameterList {
    let (parts, model) = (drive.parts(), drive.setup().model);
    let own = drive.setup().own_parameters.as_deref();
    let foreign = own.into_iter().flat_map(OwnParameters::foreign);
    let mut entries: Vec<_> = foreign.filter_map(|at| current(parts, at)).collect();
    // A name that a foreign entry has taken stays with that.
    let is_free = |&param: &Param| entries.iter().all(|it| it.meaning != Meaning::Parameter(param));
    let params: Vec<_> = Param::of(model.catalog()).filter(is_free).collect();
    entries.extend(params.into_iter().filter_map(|param| read_parameter(drive, param)));
    let variables = (0..model.dialect().variables).map_while(H::new);
    for variable in variables.take_while(|it| it.is_storable()) {
        let value = Answer::Data(drive.read(Item::Variable(variable)) as u32);
        entries.push(Entry { value, ..Entry::new(Meaning::Variable(variable), None) });
    }
    entries.sort_by_key(Entry::order);
    ParameterList { is_complete: true, entries }
}

/// `None` for a parameter that the drive's own directory has not.
fn read_parameter(drive: &Drive, param: Param) -> Option<Entry> {
    let (parts, item) = (drive.parts(), Item::Parameter(param));
    let listed = foreign::entry_of(parts, param);
    let address = listed.map_or(Address::of(param), Entry::place);
    // A bus cannot carry a choice that has no code, and a file can.
    let value = match listed.map(|entry| entry.value) {
        Some(refused @ Answer::Refused(_)) => refused,
        _ => Answer::Data(drive.read(item) as u32),
    };
    let entry = Entry { value, ..Entry::new(Meaning::Parameter(param), address) };
    let Some(address) = address else { return Some(entry) };
    let target =
        channel::find(&parts.setup, address).ok().filter(|&it| it == Target::Item(item))?;
    let ask =
        |service| channel::read(parts, target, service).map_or_else(Answer::Refused, Answer::Data);
    Some(Entry {
        minimum: ask(Service::ReadMinimum),
        maximum: ask(Service::ReadMaximum),
        default: ask(Service::ReadDefault),
        scaling: ask(Service::ReadScaling),
        attributes: ask(Service::ReadAttributes),
        ..entry
    })
}
