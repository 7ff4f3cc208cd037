//! Which of a link's complaints the log tells: each kind once, and no flood of them.

use std::fmt::Display;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::{Duration, Instant};

use tracing::{debug, warn};

const MAX_KINDS: usize = 64;
/// A full list is forgotten after this time, so that junk does not hide what comes later.
const FORGET_AFTER: Duration = Duration::from_secs(60);

#[derive(Debug, PartialEq, Eq)]
enum Novelty {
    New,
    /// The kind is new, and no further kind is logged for a while.
    LastForNow,
    Known,
}

#[derive(Debug, Default)]
pub(super) struct Complaints {
    kinds: Vec<u64>,
    full_since: Option<Instant>,
}

impl Complaints {
    /// Logs a new kind as a warning, and a known one only for debugging.
    pub(super) fn log(&mut self, port: &str, kind: impl Hash, cause: &dyn Display) {
        match self.note(kind, Instant::now()) {
            Novelty::New => warn!(%port, "{cause}"),
            Novelty::LastForNow => {
                warn!(%port, "{cause}; for a minute, this connection's errors are only counted");
            }
            Novelty::Known => debug!(%port, "{cause}"),
        }
    }

    fn note(&mut self, kind: impl Hash, now: Instant) -> Novelty {
        if self.full_since.is_some_and(|then| now >= then + FORGET_AFTER) {
            *self = Self::default();
        }
        let mut hasher = DefaultHasher::new();
        kind.hash(&mut hasher);
        if self.full_since.is_some() || self.kinds.contains(&hasher.finish()) {
            return Novelty::Known;
        }
        self.kinds.push(hasher.finish());
        if self.kinds.len() < MAX_KINDS {
            return Novelty::New;
        }
        self.full_since = Some(now);
        Novelty::LastForNow
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_of_kinds_is_cut_short_and_hides_nothing_for_good() {
        let mut complaints = Complaints::default();
        let now = Instant::now();
        let told = (0..1000).filter(|kind| complaints.note(kind, now) != Novelty::Known);
        assert_eq!(told.count(), MAX_KINDS);
        assert_eq!(complaints.note("later", now + FORGET_AFTER), Novelty::New);
        assert_eq!(complaints.note("later", now + FORGET_AFTER), Novelty::Known);
    }
}
