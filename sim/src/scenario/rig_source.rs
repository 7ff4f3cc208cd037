//! The rig of a test. A recording drives it until the recording is over, or until the scenario
//! changes something.

use super::Start;
use crate::error::Error;
use crate::replay::Replay;
use crate::rig::Rig;

#[derive(Debug)]
pub(super) enum RigSource {
    Live(Box<Rig>),
    Recorded(Box<Replay>),
}

impl RigSource {
    pub(super) fn new(start: &Start) -> Result<Self, Error> {
        Ok(match start {
            Start::Rig(file) => Self::Live(Box::new(Rig::new(file))),
            Start::Recording(path, file) => {
                Self::Recorded(Box::new(Replay::open_on(path, file.as_deref())?))
            }
        })
    }

    pub(super) fn rig(&self) -> &Rig {
        match self {
            Self::Live(rig) => rig,
            Self::Recorded(replay) => replay.rig(),
        }
    }

    /// Returns the rig for a change, which ends the replay of a recording.
    pub(super) fn live(&mut self) -> &Rig {
        if let Self::Recorded(replay) = self {
            replay.leave();
        }
        self.rig()
    }

    /// The recording, while it still has inputs.
    pub(super) fn replay(&mut self) -> Option<&mut Replay> {
        match self {
            Self::Recorded(replay) if !replay.is_over() => Some(replay),
            Self::Recorded(_) | Self::Live(_) => None,
        }
    }

    pub(super) fn is_at_cut(&self) -> bool {
        matches!(self, Self::Recorded(replay) if replay.is_cut())
    }
}
