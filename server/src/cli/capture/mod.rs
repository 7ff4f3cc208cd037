//! Traffic and signals as files for other tools. Each entry is written at once, so that a file is
//! whole wherever its command is interrupted.

mod pcap;

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use vdrive_proto::v1 as api;
use vdrive_sim::Value;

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

/// A file whose errors name it.
#[derive(Debug)]
pub(super) struct Output(PathBuf, File);

impl Output {
    pub(super) fn create(path: &Path) -> Result<Self> {
        let file =
            File::create(path).with_context(|| format!("cannot write {}", path.display()))?;
        Ok(Self(path.to_owned(), file))
    }

    pub(super) fn put(&mut self, bytes: impl AsRef<[u8]>) -> Result<()> {
        let written = self.1.write_all(bytes.as_ref());
        written.with_context(|| format!("cannot write {}", self.0.display()))
    }
}

pub(super) struct Captures {
    candump: Option<Output>,
    pcap: Option<(Output, Pcap)>,
}

impl Options {
    pub(super) fn is_wanted(&self) -> bool {
        self.candump.is_some() || self.pcap.is_some()
    }

    pub(super) fn create(&self) -> Result<Captures> {
        let start = |path| -> Result<_> {
            let (mut file, mut pcap) = (Output::create(path)?, Pcap::new()?);
            file.put(pcap.take())?;
            Ok((file, pcap))
        };
        Ok(Captures {
            candump: self.candump.as_deref().map(Output::create).transpose()?,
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
        if let Some(file) = self.candump.as_mut().filter(|_| message.kind == "can") {
            let (seconds, micros) = (time_us / 1_000_000, time_us % 1_000_000);
            file.put(format!("({seconds:010}.{micros:06}) {bus} {raw}\n"))?;
        }
        if let Some((file, pcap)) = &mut self.pcap {
            pcap.push(message)?;
            file.put(pcap.take())?;
        }
        Ok(())
    }
}

/// A table of signals. Neither their names nor their values can hold a comma or a quote.
#[derive(Debug)]
pub(super) struct Csv(Output);

impl Csv {
    pub(super) fn create(path: &Path, signals: &[String]) -> Result<Self> {
        let mut file = Output::create(path)?;
        file.put(format!("time_ms,{}\n", signals.join(",")))?;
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
