//! The limit on open files, against which every port and connection counts.

use std::io;

use anyhow::{Result, ensure};
use rustix::io::Errno;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use vdrive_sim::host::{Endpoint, Port};

/// For the standard streams, the runtime, the files and their locks, and a first few clients.
const BESIDES_PORTS: u64 = 32;
/// Its master, its slave, and the two locks on its link.
const PER_PTY: u64 = 4;
const CURE: &str = "raise it with `ulimit -n`, or for a container with `--ulimit nofile=`";

/// The usual soft limit is only 1024.
pub(crate) fn raise_descriptor_limit() {
    let limit = getrlimit(Resource::Nofile);
    // If this fails, the old limit holds and is checked.
    let _ = setrlimit(Resource::Nofile, Rlimit { current: limit.maximum, ..limit });
}

fn limit() -> u64 {
    getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX)
}

pub(crate) fn check_descriptors(ports: &[Port]) -> Result<()> {
    let of_port = |port: &Port| if let Endpoint::Pty(_) = port.endpoint { PER_PTY } else { 1 };
    let needed = BESIDES_PORTS + ports.iter().map(of_port).sum::<u64>();
    let limit = limit();
    ensure!(
        needed <= limit,
        "too few file descriptors: this rig needs {needed}, and one more for each client; the \
         limit on open files is {limit}\nhelp: {CURE}"
    );
    Ok(())
}

/// `cause; cure`, if an error is for want of descriptors.
pub(super) fn shortage(error: &io::Error) -> Option<String> {
    match Errno::from_io_error(error)? {
        Errno::MFILE => Some(format!(
            "too few file descriptors, with a limit of {} open files; {CURE}",
            limit()
        )),
        Errno::NFILE => {
            Some("the system has too few file descriptors; raise the sysctl fs.file-max".to_owned())
        }
        _ => None,
    }
}

/// The text of an error, with the cure if it is for want of descriptors.
pub(crate) fn explain_descriptors(error: &io::Error) -> String {
    shortage(error).unwrap_or_else(|| error.to_string())
}
