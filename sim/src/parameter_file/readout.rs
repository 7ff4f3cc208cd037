//! What a drive has answered when it was asked for all its parameters.

use std::collections::BTreeMap;

use vdrive_bus::movilink::parameter::Refusal;
use vdrive_core::parameter_list::{Address, Answer, Entry, ParameterList, known_addresses};

use super::ParameterFile;

/// The answers to services 1 and 4 to 8 for one index.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct IndexAnswers {
    pub index: u16,
    pub subindex: u8,
    pub value: Answer,
    pub minimum: Answer,
    pub maximum: Answer,
    pub default: Answer,
    pub scaling: Answer,
    /// As answered, with the next index in the high word.
    pub attributes: Answer,
}

#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct Readout {
    /// Where the drive was reached, as the user wrote it.
    pub source: String,
    /// What a fieldbus card calls itself, such as `("product", "MOVIDRIVE B")`.
    pub identity: Vec<(String, String)>,
    /// The directory was walked to its end, so the drive has no other parameter.
    pub is_complete: bool,
    pub indices: Vec<IndexAnswers>,
}

/// The indices and subindices that vdrive knows of any model, without the variables.
pub fn known_indices() -> Vec<(u16, u8)> {
    known_addresses().into_iter().map(|it| (it.index, it.subindex)).collect()
}

impl ParameterFile {
    /// Leaves out the indices that the drive has not, and the variables that it does not store.
    pub fn from_readout(readout: &Readout) -> Self {
        let entries = readout.indices.iter().filter_map(entry_of);
        let by_place: BTreeMap<_, _> = entries.map(|entry| (entry.place(), entry)).collect();
        let mut entries: Vec<_> = by_place.into_values().collect();
        entries.sort_by_key(Entry::order);
        Self {
            source: readout.source.clone(),
            identity: readout.identity.iter().cloned().collect(),
            list: ParameterList { is_complete: readout.is_complete, entries },
        }
    }
}

fn entry_of(answers: &IndexAnswers) -> Option<Entry> {
    let is_absent = answers.value == Answer::Refused(Refusal::NoSuchIndex.into());
    if is_absent && answers.attributes.raw().is_none() {
        return None;
    }
    let mut entry = Entry::at(Address { index: answers.index, subindex: answers.subindex }).ok()?;
    entry.value = answers.value;
    entry.minimum = answers.minimum;
    entry.maximum = answers.maximum;
    entry.default = answers.default;
    entry.scaling = answers.scaling;
    entry.attributes = match answers.attributes {
        Answer::Data(data) => Answer::Data(data & 0xFFFF),
        other => other,
    };
    entry.drop_unfit_name();
    Some(entry)
}
