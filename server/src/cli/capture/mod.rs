//! Traffic and signals as files for other tools. Each entry is written at once, so that a file is
//! whole wherever its command is interrupted.

mod pcap;

use std::path::{Path, PathBuf};

use anyhow::Result;
use vdrive_proto::v1 as api;
use vdrive_sim::Value;
use vdrive_text::printable;

use crate::convert::TrafficKind;
use crate::output_file::OutputFile;
use crate::overwrite_guard::{FileKind, OverwriteGuard};
use pcap::Pcap;

#[derive(Debug, clap::Args)]
#[group(id = "capture")]
pub(super) struct Options {
    /// Write the SBus frames as a candump log
    #[arg(long, value_name = "FILE")]
    candump: Option<PathBuf>,
    /// Write every bus as pcapng, for Wireshark and tshark
    #[arg(long, value_name = "FILE")]
    pcap: Option<PathBuf>,
}

pub(super) struct Captures {
    candump: Option<OutputFile>,
    pcap: Option<(OutputFile, Pcap)>,
}

impl Options {
    pub(super) fn is_wanted(&self) -> bool {
        self.candump.is_some() || self.pcap.is_some()
    }

    pub(super) fn check(&self, guard: &mut OverwriteGuard) -> Result<()> {
        guard.check(self.candump.as_deref(), FileKind::Candump)?;
        guard.check(self.pcap.as_deref(), FileKind::Pcap)
    }

    pub(super) fn create(&self) -> Result<Captures> {
        let start = |path| -> Result<_> {
            let mut file = OutputFile::create(path)?;
            let mut pcap = Pcap::new()?;
            file.put(pcap.take())?;
            Ok((file, pcap))
        };
        Ok(Captures {
            candump: self.candump.as_deref().map(OutputFile::create).transpose()?,
            pcap: self.pcap.as_deref().map(start).transpose()?,
        })
    }
}

impl Captures {
    /// A message that was lost is left out, since no analyser would have seen it.
    pub(super) fn write(&mut self, message: &api::Traffic) -> Result<()> {
        let api::Traffic { time_us, bus, raw, .. } = message;
        if message.lost || raw.is_empty() {
            return Ok(());
        }
        if let Some(file) = &mut self.candump
            && matches!(TrafficKind::from_name(&message.kind), Some(TrafficKind::Can))
        {
            let seconds = time_us / 1_000_000;
            let micros = time_us % 1_000_000;
            file.put(format!("({seconds:010}.{micros:06}) {bus} {raw}\n"))?;
        }
        if let Some((file, pcap)) = &mut self.pcap {
            pcap.push(message)?;
            file.put(pcap.take())?;
        }
        Ok(())
    }
}

/// A column's title. That of an expression is in quotes, since some readers split at blanks.
fn title(name: &str) -> String {
    let name = printable(name.trim());
    let is_plain = name.chars().all(|c| c.is_alphanumeric() || "._-".contains(c));
    if is_plain { name.into_owned() } else { format!("\"{}\"", name.replace('"', "\"\"")) }
}

/// A table of signals. Their values can hold neither a comma nor a quote.
#[derive(Debug)]
pub(super) struct Csv(OutputFile);

impl Csv {
    pub(super) fn create(path: &Path, signals: &[String]) -> Result<Self> {
        let mut file = OutputFile::create(path)?;
        let names: Vec<_> = signals.iter().map(|name| title(name)).collect();
        file.put(format!("time_ms,{}\n", names.join(",")))?;
        Ok(Self(file))
    }

    pub(super) fn row(
        &mut self,
        time_ms: u64,
        values: impl IntoIterator<Item = Value>,
    ) -> Result<()> {
        let cells: String = values.into_iter().map(|value| format!(",{value}")).collect();
        self.0.put(format!("{time_ms}{cells}\n"))
    }
}
