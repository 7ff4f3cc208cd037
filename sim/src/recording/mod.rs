//! Recordings: a rig, its programs and every input, with what the drives did about them.
//!
//! A file is lines of JSON: its label, the [`Head`], and then `[CYCLE, ENTRY]` for each [`Entry`].
//! Cycles count from power-on, and no restore sets them back. These types are the format, so a
//! change to them needs a new version.

mod recorder;
mod replay;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use vdrive_bus::modbus::Request;
use vdrive_core::signal::Value;

use crate::stored::{Contents, FactoryValues, Json, Label, Sources, Texts};

pub(crate) use recorder::Recorder;
pub use replay::Replay;

const FORMAT: &str = "vdrive-recording";
const VERSION: u32 = 2;
const RELEASE: &str = env!("CARGO_PKG_VERSION");

#[derive(Debug, Serialize, Deserialize)]
struct Head {
    path: String,
    rig: String,
    files: Texts,
    stored: BTreeMap<String, Contents>,
    /// Of the vdrive that made it. Version 1 does not say.
    #[serde(default)]
    release: String,
    /// What `rig` and `stored` leave out.
    #[serde(default = "FactoryValues::version_1")]
    factory: FactoryValues,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Request", rename_all = "snake_case")]
enum RequestForm {
    Read { address: u16, count: u16 },
    Write { address: u16, values: Vec<u16> },
    ReadWrite { read_address: u16, count: u16, write_address: u16, values: Vec<u16> },
    Identify { code: u8, object: u8 },
}

/// The first field is the name of a drive, a bus or a snapshot.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Entry {
    Can(String, String),
    Rs485(String, String),
    /// With its connection, transaction and unit.
    Modbus(String, u64, u16, u8, #[serde(with = "RequestForm")] Request),
    /// A Modbus request that no card serves, with its connection, its bytes and its exception.
    Refused(String, u64, String, u8),
    Close(String, u64),
    Set(Vec<(String, Json)>),
    /// And whether it starts.
    Load(String, Sources, bool),
    Start(String),
    Stop(String),
    Inject(String),
    Undo(String),
    Save(String),
    Restore(String),
    Forget(String),
    Reset,
    End,

    // What follows from the inputs, and a replay must find again.
    /// A message for the clients.
    Out(String, String),
    /// With its kind and its code. Warnings are left out, since they are not the drive's.
    Event(String, String, u16),
    /// State, fault, speed and position.
    Seen(String, Checkpoint),
}

type Checkpoint = (u8, u8, f64, i32);

impl Entry {
    /// About the memory that it takes, if a client decides its size. The other entries are small.
    fn text_bytes(&self) -> usize {
        match self {
            Self::Set(writes) => size_of_val(&writes[..]) + json_bytes(writes),
            Self::Load(_, sources, _) => json_bytes(sources),
            Self::Inject(text) | Self::Undo(text) | Self::Refused(_, _, text, _) => text.len(),
            Self::Save(name) | Self::Restore(name) | Self::Forget(name) => name.len(),
            Self::Modbus(.., Request::Write { values, .. } | Request::ReadWrite { values, .. }) => {
                size_of_val(&values[..])
            }
            _ => 0,
        }
    }

    pub(crate) fn set(writes: &[(impl AsRef<str>, Value)]) -> Self {
        Self::Set(
            writes
                .iter()
                .map(|(name, value)| (name.as_ref().to_owned(), value.clone().into()))
                .collect(),
        )
    }
}

fn json_bytes(value: &impl Serialize) -> usize {
    serde_json::to_vec(value).map_or(0, |json| json.len())
}

/// Whether a file that starts so is a recording, of any version.
pub fn is_recording(start: &[u8]) -> bool {
    let label = start.split(|&byte| byte == b'\n').next().unwrap_or_default();
    Label::check(label, FORMAT, u32::MAX).is_ok()
}
