//! What a comparison has found. Times are counted from the capture's first message.

use vdrive_capture::Place;

use super::assumptions::Assumption;
use super::curve::Curve;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// The drive answers on one side only.
    Answer,
    State,
    Fault,
    /// Both sides have one fault, and respond to it differently.
    Response,
    Bit,
    Speed,
    Current,
    Position,
    /// Any other word or variable.
    Word,
    Parameter,
}

impl Kind {
    pub const ALL: [Self; 10] = [
        Self::Answer,
        Self::State,
        Self::Fault,
        Self::Response,
        Self::Bit,
        Self::Speed,
        Self::Current,
        Self::Position,
        Self::Word,
        Self::Parameter,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Answer => "answer",
            Self::State => "state",
            Self::Fault => "fault",
            Self::Response => "fault response",
            Self::Bit => "status bit",
            Self::Speed => "speed",
            Self::Current => "current",
            Self::Position => "position",
            Self::Word => "word",
            Self::Parameter => "parameter",
        }
    }
}

/// When and where a message is in its capture.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Moment {
    pub time_ms: u64,
    /// The time without what has been cut out of long gaps. The rig and the curves go by this.
    pub at_ms: u64,
    pub place: Place,
}

/// The first difference of one kind at one drive.
#[derive(Debug, Clone, PartialEq)]
pub struct Difference {
    pub kind: Kind,
    /// Like `speed`, `ready` or `P130`.
    pub quantity: String,
    pub moment: Moment,
    pub captured: String,
    pub simulated: String,
    /// What sets this behaviour in the rig, and how the capture departs from that.
    pub explanation: Option<String>,
    pub assumption: &'static Assumption,
    /// How often the two sides have parted again in this kind.
    pub more: u64,
    /// The first few other quantities in which they have.
    pub others: Vec<String>,
    /// The quantity in the seconds before and after.
    pub detail: Option<Curve>,
}

#[derive(Debug, Clone, PartialEq, Default)]
pub struct DriveReport {
    pub name: String,
    /// How many messages with process data, objects or displays were compared.
    pub samples: u64,
    /// The samples that were not compared, since the rig was catching up.
    pub excused: u64,
    /// A gap in its PO data was taken for a loss. As a silence it would be a difference.
    pub has_guessed_loss: bool,
    /// How many other answers to parameter services were compared.
    pub answers: u64,
    /// The times of the first and the last of all these.
    pub span_ms: Option<(u64, u64)>,
    /// What was done to follow the capture, and what was left out.
    pub notes: Vec<String>,
    /// In the order of their times.
    pub differences: Vec<Difference>,
    pub curves: Vec<Curve>,
}

#[derive(Debug, Clone, PartialEq, Default)]
pub struct Report {
    pub messages: u64,
    pub length_ms: u64,
    /// How the capture was matched with the rig, and what was passed over.
    pub notes: Vec<String>,
    /// The drives and gateways that the capture tells of, in the order of the rig.
    pub drives: Vec<DriveReport>,
}

impl Report {
    /// Whether nothing differs, and no drive is in doubt.
    pub fn is_equal(&self) -> bool {
        self.differences().next().is_none() && self.in_doubt().next().is_none()
    }

    /// The drives with which the rig has never caught up, so that a difference would not show.
    pub fn in_doubt(&self) -> impl Iterator<Item = &DriveReport> {
        self.drives.iter().filter(|drive| drive.excused > 0 && drive.samples == 0)
    }

    pub fn differences(&self) -> impl Iterator<Item = &Difference> {
        self.drives.iter().flat_map(|drive| &drive.differences)
    }
}
