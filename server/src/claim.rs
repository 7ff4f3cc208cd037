//! Tells a live daemon's files from those that a dead one left.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, ErrorKind};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::path::Path;

/// The sole right to a path. It is an abstract socket's name, since that ends with its process
/// however that dies, and leaves no file.
#[derive(Debug)]
pub(crate) struct Claim {
    _socket: UnixDatagram,
}

impl Claim {
    /// `AlreadyExists` if another daemon has it.
    pub(crate) fn new(path: &Path) -> io::Result<Self> {
        let path = std::path::absolute(path)?;
        let mut hasher = DefaultHasher::new();
        (path.parent().unwrap_or(&path).canonicalize()?, path.file_name()).hash(&mut hasher);
        let name = SocketAddr::from_abstract_name(format!("vdrive-{:016x}", hasher.finish()))?;
        match UnixDatagram::bind_addr(&name) {
            Err(error) if error.kind() == ErrorKind::AddrInUse => {
                Err(io::Error::new(ErrorKind::AlreadyExists, "another vdrive uses it"))
            }
            bound => bound.map(|socket| Self { _socket: socket }),
        }
    }
}
