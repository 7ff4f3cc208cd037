//! The traffic that came to nothing, kept for the log and for `why`.

use std::collections::BTreeMap;
use std::mem::discriminant;

use vdrive_core::ports::Rejection;

use super::log::{Log, Subject};

/// A rejection is told again only after it has stayed away for this long.
pub(super) const RECENT_MS: u64 = 10_000;
/// Of one variant, so that a scan of all registers hides no wrong function.
const MOST_ALIKE: usize = 8;

#[derive(Debug, Clone)]
pub(super) struct Entry {
    pub(super) rejection: Rejection,
    pub(super) last_ms: u64,
    pub(super) count: u64,
    /// It came while too many like it were recent, and was not told.
    is_untold: bool,
}

/// By the drive, gateway or bus that they were at; the latest last.
#[derive(Debug, Clone, Default)]
pub(crate) struct Rejections(BTreeMap<Subject, Vec<Entry>>);

impl Rejections {
    /// Keeps a rejection, and warns if it is new. `addresses` gives those of the drives on its bus.
    pub(super) fn note(
        &mut self,
        log: &mut Log,
        subject: Subject,
        rejection: Rejection,
        addresses: impl FnOnce() -> Vec<u8>,
    ) {
        let (entries, now_ms) = (self.0.entry(subject).or_default(), log.time_ms);
        let is_recent = |entry: &Entry| now_ms < entry.last_ms + RECENT_MS;
        let is_alike = |entry: &Entry| discriminant(&entry.rejection) == discriminant(&rejection);
        let mut entry = Entry { rejection, last_ms: now_ms, count: 1, is_untold: false };
        let mut is_new = true;
        let mut begins_flood = false;
        if let Some(at) = entries.iter().position(|known| known.rejection == rejection) {
            let known = entries.remove(at);
            is_new = !is_recent(&known);
            entry.count = known.count + 1;
            entry.is_untold = known.is_untold && !is_new;
        } else if entries.iter().filter(|known| is_alike(known)).count() >= MOST_ALIKE
            && let Some(oldest) = entries.iter().position(is_alike)
        {
            let is_flooded =
                entries.iter().any(|known| is_alike(known) && known.is_untold && is_recent(known));
            entry.is_untold = is_recent(&entries.remove(oldest));
            begins_flood = entry.is_untold && !is_flooded;
        }
        let is_told = is_new && (!entry.is_untold || begins_flood);
        entries.push(entry);
        if is_told && !rejection.has_own_warning() {
            let reason = rejection.reason(&addresses());
            let rest = if begins_flood { ". Only a trace will show more of this kind" } else { "" };
            log.warn(subject, format!("{}; {}{rest}", reason.cause, reason.remedy));
        }
    }

    pub(super) fn forget(&mut self, subject: Subject, is_void: impl Fn(Rejection) -> bool) {
        if let Some(entries) = self.0.get_mut(&subject) {
            entries.retain(|entry| !is_void(entry.rejection));
        }
    }

    /// The latest first.
    pub(super) fn at(&self, subject: Subject) -> impl Iterator<Item = &Entry> {
        self.0.get(&subject).into_iter().flatten().rev()
    }
}
