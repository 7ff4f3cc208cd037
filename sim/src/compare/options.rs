//! What a user can choose about a comparison.

use super::report::Kind;

/// How far the two sides may be apart.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tolerances {
    /// The rig may be so much early or late.
    pub time_ms: u64,
    pub speed_rpm: f64,
    /// In per cent of the rated current.
    pub current_percent: f64,
    /// In increments.
    pub position: f64,
}

impl Tolerances {
    /// The history that a comparison keeps grows with the tolerance in time.
    pub const MAX_TIME_MS: u64 = 10_000;
}

impl Default for Tolerances {
    fn default() -> Self {
        Self { time_ms: 100, speed_rpm: 20.0, current_percent: 10.0, position: 100.0 }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Options {
    pub tolerances: Tolerances,
    /// A bus or a card of the capture, with its name in the rig, or with `-` to pass it over.
    pub map: Vec<(String, String)>,
    /// Kinds of difference and quantities, each with or without a drive's name and a dot before it.
    pub ignore: Vec<String>,
    /// A longer gap between two messages is cut to this.
    pub longest_gap_ms: u64,
    /// The drives were switched on as the capture began, so there is no run-in.
    pub is_from_power_on: bool,
    pub is_recording: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            tolerances: Tolerances::default(),
            map: Vec::new(),
            ignore: Vec::new(),
            longest_gap_ms: 60_000,
            is_from_power_on: false,
            is_recording: false,
        }
    }
}

/// Whether an entry of [`Options::ignore`] names this kind or quantity of a drive. A hyphen stands
/// for a space.
pub(super) fn names(entry: &str, drive: &str, name: &str) -> bool {
    let own = entry.split_once('.').filter(|(owner, _)| owner.eq_ignore_ascii_case(drive));
    let entry = own.map_or(entry, |(_, name)| name);
    entry.replace(' ', "-").eq_ignore_ascii_case(&name.replace(' ', "-"))
}

impl Options {
    pub(super) fn ignores(&self, drive: &str, name: &str) -> bool {
        self.ignore.iter().any(|entry| names(entry, drive, name))
    }

    pub(super) fn ignores_kind(&self, drive: &str, kind: Kind) -> bool {
        self.ignores(drive, kind.name())
    }
}
