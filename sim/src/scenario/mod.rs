//! Scenarios: short files that take a rig through some steps, and say what must hold.

mod parse;
mod periodic;
mod quote;
mod report;
mod rules;
mod run;
mod send;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use vdrive_core::signal::Value;

use crate::condition::Condition;
use crate::error::Error;
use crate::file::RigFile;
use crate::file::source::{Source, Span};
use crate::rig::Coverage;
use quote::IndexedSource;

/// One test of a scenario file, which has been checked against its rig.
#[derive(Debug, Clone)]
pub struct Scenario {
    file: Arc<ScenarioFile>,
    name: String,
    /// Those after its `test` line.
    steps: Vec<(Span, Step)>,
}

/// What the tests of a file have in common.
#[derive(Debug)]
struct ScenarioFile {
    source: IndexedSource,
    start: Start,
    /// Those before the first `test` line.
    shared_steps: Vec<(Span, Step)>,
}

/// How a scenario went.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// The line, what was expected and found, why the drives stand, and the last telegrams.
    pub failure: Option<String>,
    /// Why a test that has passed may have missed something.
    pub warning: Option<String>,
    pub simulated_ms: u64,
    pub coverage: Coverage,
}

#[derive(Debug, Clone)]
enum Start {
    Rig(Arc<RigFile>),
    /// With the rig that gets its inputs in place of its own.
    Recording(PathBuf, Option<Arc<RigFile>>),
}

/// What a scenario puts on a bus.
#[derive(Debug, Clone, PartialEq)]
enum Telegram {
    /// PO words, on whichever bus controls the drive.
    Words(String, Vec<u16>),
    Can(crate::SbusId, crate::can::Frame),
    Rs485(crate::LineId, crate::rs485::Telegram),
}

#[derive(Debug, Clone)]
enum Step {
    Set(Vec<(String, Value)>),
    /// With its period.
    Send(Telegram, Option<u64>),
    /// Ends the periodic telegrams to this drive or bus.
    Hush(String),
    Inject(String),
    Undo(String),
    Wait(u64),
    /// It must come true within so long.
    Reach(Condition, u64),
    /// It must hold now, and for so long.
    Keep(Condition, u64),
    Always(Condition),
    /// Hexadecimal digits, with `?` for any; `None` for no answer.
    Reply(Option<String>),
    /// The rest of the recording.
    Replay,
}

impl Step {
    /// Whether it changes the rig, which a recording then drives no longer.
    fn takes_over(&self) -> bool {
        matches!(self, Self::Set(_) | Self::Send(..) | Self::Inject(_) | Self::Undo(_))
    }

    /// Whether a test can fail by it.
    fn checks(&self, start: &Start) -> bool {
        match self {
            Self::Reach(..) | Self::Keep(..) | Self::Always(_) | Self::Reply(_) => true,
            // On another rig, a replay compares nothing.
            Self::Replay => matches!(start, Start::Recording(_, None)),
            _ => false,
        }
    }
}

impl Scenario {
    /// The tests of a file.
    pub fn load(path: &Path) -> Result<Vec<Self>, Error> {
        parse::file(Source::load(path, "a scenario")?)
    }

    /// `path` appears in messages, and the rig's path is relative to it.
    pub fn parse(path: &Path, bytes: &[u8]) -> Result<Vec<Self>, Error> {
        parse::file(Source { path: path.to_owned(), text: vdrive_text::decode(bytes) })
    }

    /// The names of a file's tests, for which no rig is loaded and no line is checked.
    #[cfg(feature = "daemon")]
    #[doc(hidden)]
    pub fn names(path: &Path) -> Result<Vec<String>, Error> {
        Ok(parse::names(&Source::load(path, "a scenario")?))
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The drives of its rig, or 0 if only its recording tells.
    #[cfg(feature = "daemon")]
    #[doc(hidden)]
    pub fn drive_count(&self) -> usize {
        match &self.file.start {
            Start::Rig(file) | Start::Recording(_, Some(file)) => file.stations.len(),
            Start::Recording(_, None) => 0,
        }
    }

    /// Runs it on a new rig, at full speed.
    pub fn run(&self) -> Outcome {
        run::scenario(self, true)
    }

    /// Like [`run`](Self::run), and faster, since the outcome's coverage stays empty.
    pub fn run_without_coverage(&self) -> Outcome {
        run::scenario(self, false)
    }
}
