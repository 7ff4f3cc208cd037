//! Where ports go when the command line overrules the rig.

use std::net::{IpAddr, SocketAddr, ToSocketAddrs};
use std::path::{Path, PathBuf};

/// The options of `vdrive serve` that move its ports.
#[derive(Debug, Clone, Copy, clap::Args)]
pub(crate) struct Placement {
    /// Pick a free number for every TCP port, and a free path for every pty, whatever the rig says
    #[arg(long)]
    free_ports: bool,
    /// Listen on this address wherever the rig says loopback, such as 0.0.0.0 in a container
    #[arg(long, env = "VDRIVE_BIND", value_name = "IP")]
    bind: Option<IpAddr>,
}

impl Placement {
    /// Returns the address on which a TCP port listens. An error is `cause; remedy`.
    pub(crate) fn resolve(self, host: &str, port: u16) -> Result<SocketAddr, String> {
        let found = (host, port).to_socket_addrs().ok().and_then(|mut found| found.next());
        let mut address = found.ok_or_else(|| {
            format!("cannot find the host `{host}`; write an IP address of this machine")
        })?;
        if let Some(ip) = self.bind.filter(|_| address.ip().is_loopback()) {
            address.set_ip(ip);
        }
        if self.free_ports {
            address.set_port(0);
        }
        Ok(address)
    }

    /// Returns the path of the symbolic link to a port's pty.
    pub(crate) fn symlink(self, path: &Path, port: &str) -> PathBuf {
        let free = || std::env::temp_dir().join(format!("vdrive-{}-{port}", std::process::id()));
        if self.free_ports { free() } else { path.to_owned() }
    }
}
