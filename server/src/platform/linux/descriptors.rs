//! The limit on open files, against which every port and connection counts.

use std::io;

use anyhow::{Result, ensure};
use rustix::io::Errno;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

const REMEDY: &str = "raise it with `ulimit -n`, or for a container with `--ulimit nofile=`";

/// Raises the soft limit, which is usually only 1024, to the hard one.
pub(crate) fn raise_descriptor_limit() {
    let limit = getrlimit(Resource::Nofile);
    // If this fails, the old limit holds and is checked.
    let _ = setrlimit(Resource::Nofile, Rlimit { current: limit.maximum, ..limit });
}

fn limit() -> u64 {
    getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX)
}

pub(crate) fn check_descriptor_limit(needed: u64) -> Result<()> {
    let limit = limit();
    ensure!(
        needed <= limit,
        "too few file descriptors: this rig needs {needed}, and one more for each client; the \
         limit on open files is {limit}\nhelp: {REMEDY}"
    );
    Ok(())
}

/// Returns `cause; remedy` if an error is for want of descriptors.
pub(crate) fn descriptor_shortage(error: &io::Error) -> Option<String> {
    match Errno::from_io_error(error)? {
        Errno::MFILE => Some(format!(
            "too few file descriptors, with a limit of {} open files; {REMEDY}",
            limit()
        )),
        Errno::NFILE => {
            Some("the system has too few file descriptors; raise the sysctl fs.file-max".to_owned())
        }
        _ => None,
    }
}
