//! How a daemon tells where it listens: in the ready file, and on standard output.

use std::io::{self, Write};
use std::net::SocketAddr;
use std::path::Path;

use anyhow::{Context, Result};
use serde::Serialize;

use crate::claim::Claim;
use crate::daemon::Daemon;

#[derive(Debug, Serialize)]
pub(crate) struct Ready {
    pub(crate) grpc: SocketAddr,
    pub(crate) http: SocketAddr,
    pub(crate) ports: serde_json::Map<String, serde_json::Value>,
}

/// Removed when dropped, so that it never names ports that are gone.
pub(crate) struct ReadyFile<'a>(&'a Path);

impl<'a> ReadyFile<'a> {
    pub(crate) fn write(path: &'a Path, ready: &Ready) -> Result<Self> {
        let mut draft = path.as_os_str().to_owned();
        draft.push(format!(".{}.tmp", std::process::id()));
        let written = std::fs::write(&draft, serde_json::to_string(ready)? + "\n");
        written
            .and_then(|()| std::fs::rename(&draft, path))
            .inspect_err(|_| drop(std::fs::remove_file(&draft)))
            .with_context(|| format!("cannot write the ready file {}", path.display()))?;
        Ok(Self(path))
    }

    /// One left by a daemon that was killed would tell a waiting client the wrong ports. Any other
    /// file is the user's, and not ours to replace.
    pub(crate) fn claim(path: &Path) -> Result<Claim> {
        let claim = Claim::new(path)
            .with_context(|| format!("cannot write the ready file {}", path.display()))?;
        let Ok(found) = std::fs::metadata(path) else { return Ok(claim) };
        let is_ours = || std::fs::read(path).is_ok_and(|text| text.starts_with(b"{\"grpc\""));
        anyhow::ensure!(
            found.is_file() && (found.len() == 0 || is_ours()),
            "{} exists and is no ready file; name another, or remove it",
            path.display()
        );
        std::fs::remove_file(path).with_context(|| format!("cannot remove {}", path.display()))?;
        Ok(claim)
    }
}

impl Drop for ReadyFile<'_> {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(self.0);
    }
}

pub(crate) fn greet(daemon: &Daemon, ready: &Ready) -> io::Result<()> {
    const LISTED: usize = 40;
    let mut out = io::stdout().lock();
    let drives = daemon.host.rig.status().1;
    writeln!(out, "vdrive is running on the {} clock.\n\nDrives", daemon.clock.pace())?;
    for drive in drives.iter().take(LISTED) {
        let card = format!("{}.modbus", drive.name);
        let buses = drive.buses.iter().map(|bus| bus.replace(':', " address "));
        let buses: Vec<_> = buses.chain(ready.ports.contains_key(&card).then_some(card)).collect();
        writeln!(out, "  {:<18}{:<13}{}", drive.name, drive.model, buses.join(", "))?;
    }
    writeln!(out, "\nConnect to")?;
    for (name, address) in daemon.ports.addresses().take(LISTED) {
        writeln!(out, "  {name:<17} {address}")?;
    }
    writeln!(out, "  {:<17} {}", "gRPC", ready.grpc)?;
    writeln!(out, "  {:<17} {}", "console", crate::console::url(ready.http))?;
    writeln!(out, "  {:<17} http://{}/metrics", "metrics", ready.http)?;
    if drives.len().max(ready.ports.len()) > LISTED {
        writeln!(out, "\n`vdrive status --json` lists the rest.")?;
    }
    out.flush()
}
