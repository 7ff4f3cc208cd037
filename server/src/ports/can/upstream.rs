//! The state of an SBus's link to the bus of another daemon, and the check for rings of such links.

use std::hash::{BuildHasher, RandomState};
use std::io;
use std::sync::Weak;
use std::time::Duration;

use parking_lot::Mutex;
use vdrive_bus::can::socketcand;

use crate::platform;
use crate::ports::link::Link;
use crate::ports::transport::Tcp;

/// TCP sends a lost segment again after 200 ms at the earliest, so this allows two more tries.
const LONGEST_STALL: Duration = Duration::from_secs(1);

/// How far the present attempt to join has come.
#[derive(Debug, Default)]
pub(super) enum JoinState {
    #[default]
    NotJoined,
    Refused(String),
    Joined(Weak<Link>),
    /// The other bus leads back to this one.
    Ring,
}

#[derive(Debug)]
pub(super) struct Upstream {
    /// The token tells this bus from those of all other daemons.
    pub(super) token: u32,
    pub(super) state: Mutex<JoinState>,
}

impl Default for Upstream {
    fn default() -> Self {
        Self { token: RandomState::new().hash_one(()) as u32, state: Mutex::default() }
    }
}

impl Upstream {
    /// Frames would go round a ring of joins for ever. So each new link sends its token up, and each
    /// bus passes on the greater of that and its own. In a ring, exactly one bus gets its own back.
    pub(super) fn trace(&self, token: u32) {
        let mut state = self.state.lock();
        let JoinState::Joined(link) = &*state else { return };
        let Some(link) = link.upgrade() else { return };
        if token == self.token {
            *state = JoinState::Ring;
            link.hang_up();
        } else {
            link.send_control(&socketcand::trace(token.max(self.token)));
        }
    }
}

/// Ends a link between two buses whose frames do not get through. TCP would keep the frames, and
/// deliver them when the network is back.
pub(super) fn end_when_stalled(tcp: &Tcp) -> io::Result<()> {
    platform::limit_stall(&tcp.socket(), LONGEST_STALL)
}
