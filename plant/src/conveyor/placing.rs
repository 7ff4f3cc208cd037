//! Parts come and go: from a source, and by hand.

use std::sync::Arc;

use super::{Conveyors, Exit, Micrometres, Part, PartEvent, PartName, PartSize, Side, to_mm};

impl Conveyors {
    /// Lets a source give a part, once that is due and has room.
    #[inline]
    pub(super) fn feed(&mut self, at: usize) {
        let conveyor = &mut self.all[at];
        let Some(source) = conveyor.data.source else { return };
        conveyor.source_wait_ms = conveyor.source_wait_ms.saturating_sub(1);
        let has_more = source.count.is_none_or(|count| conveyor.sourced < count);
        let is_due = conveyor.is_feeding && conveyor.source_wait_ms == 0 && has_more;
        if is_due && self.obstacle(at, 0, source.size.length).is_none() {
            self.all[at].source_wait_ms = source.every_ms;
            self.all[at].sourced += 1;
            self.insert(at, None, source.size, 0);
        }
    }

    /// For how many cycles no source can give a part, while the belts stand.
    pub fn idle_ms(&self) -> u64 {
        let waits = self.all.iter().map(|conveyor| conveyor.source_wait_ms);
        // A source whose wait is over has no room, or is not asked to feed.
        waits.filter_map(|ms| ms.checked_sub(1)).min().unwrap_or(u64::MAX)
    }

    /// Lets so many of the [`idle_ms`](Self::idle_ms) pass.
    pub fn skip(&mut self, ms: u64) {
        for conveyor in &mut self.all {
            conveyor.source_wait_ms = conveyor.source_wait_ms.saturating_sub(ms);
        }
    }

    /// A part that takes up some of a stretch of a conveyor.
    fn obstacle(&self, at: usize, rear: Micrometres, front: Micrometres) -> Option<&Part> {
        let parts = &self.all[at].parts;
        let own = parts.get(parts.partition_point(|part| part.front() <= rear));
        // A part that only touches the stretch is no obstacle.
        own.filter(|part| part.rear < front)
            .or_else(|| self.part_at(at, rear + 1))
            .or_else(|| self.part_at(at, front - 1))
    }

    fn insert(
        &mut self,
        at: usize,
        name: Option<Arc<str>>,
        size: PartSize,
        rear: Micrometres,
    ) -> PartName {
        let conveyor = &mut self.all[at];
        let name = name.map(PartName::Given).unwrap_or_else(|| {
            conveyor.last_number += 1;
            PartName::Numbered(conveyor.data.name.clone(), conveyor.last_number)
        });
        let part = Part { name: name.clone(), size, rear };
        self.track(&part, at, None);
        let parts = &mut self.all[at].parts;
        parts.insert(parts.partition_point(|other| other.rear < rear), part);
        self.events.push(PartEvent {
            conveyor: at,
            part: name.clone(),
            exit: None,
            side: None,
            sheared_by: None,
        });
        self.is_payload_stale = true;
        name
    }

    /// Fails for a part that is too long for a conveyor that it can reach. An error is
    /// `cause; remedy`.
    pub fn check_length(&self, at: usize, length: Micrometres) -> Result<(), String> {
        let conveyor = &self.all[at];
        if length <= conveyor.longest_part {
            return Ok(());
        }
        let is_own = length > conveyor.data.length;
        let limit = if is_own { conveyor.data.length } else { conveyor.longest_part };
        let which = if is_own { "" } else { "a conveyor that is joined with " };
        Err(format!(
            "a part of {} mm is longer than {which}{}, which has {} mm; shorten the part, or \
             lengthen the conveyor",
            to_mm(length),
            conveyor.data.name,
            to_mm(limit)
        ))
    }

    /// Fails unless a part with this front would lie wholly on the conveyor. An error is
    /// `cause; remedy`.
    pub fn check_fit(&self, at: usize, size: PartSize, front: Micrometres) -> Result<(), String> {
        self.check_length(at, size.length)?;
        let data = &self.all[at].data;
        if (size.length..=data.length).contains(&front) {
            return Ok(());
        }
        let side = if front < size.length { Side::Start } else { Side::End };
        Err(format!(
            "the part would jut out at the {} of {}; give it a `front` from {} to {} mm",
            side.name(),
            data.name,
            to_mm(size.length),
            to_mm(data.length)
        ))
    }

    /// Fails where [`put`](Self::put) would. An error is `cause; remedy`.
    pub fn check_put(
        &self,
        at: usize,
        name: Option<&str>,
        size: PartSize,
        front: Micrometres,
    ) -> Result<(), String> {
        self.check_fit(at, size, front)?;
        let known = name.and_then(|name| self.named(&name.to_ascii_lowercase()));
        if let Some(known) = known.filter(|known| known.exit.is_none()) {
            let conveyor = &self.all[known.conveyor].data.name;
            return Err(format!("{} is on {conveyor}; take it first", known.name));
        }
        if let Some(other) = self.obstacle(at, front - size.length, front) {
            return Err(format!("{} is in the way; choose another `front`", other.name));
        }
        Ok(())
    }

    /// Puts a part on a conveyor, and returns its name. An error is `cause; remedy`.
    pub fn put(
        &mut self,
        at: usize,
        name: Option<&str>,
        size: PartSize,
        front: Micrometres,
    ) -> Result<PartName, String> {
        self.check_put(at, name, size, front)?;
        Ok(self.insert(at, name.map(Arc::from), size, front - size.length))
    }

    /// The positions of the conveyor and of the part with this name, in any letter case.
    pub fn find(&self, name: &str) -> Option<(usize, usize)> {
        let is_it = |part: &Part| part.name.to_string().eq_ignore_ascii_case(name);
        let mut all = self.all.iter().enumerate();
        all.find_map(|(at, conveyor)| Some((at, conveyor.parts.iter().position(is_it)?)))
    }

    /// Takes the part with this name off its conveyor, if it is on one.
    pub fn take(&mut self, name: &str) {
        if let Some((at, index)) = self.find(name)
            && let Some(part) = self.all[at].parts.remove(index)
        {
            self.note_exit(at, part, Exit::Taken, None);
        }
    }

    /// Makes a name known as that of a part which has been taken off a conveyor.
    pub fn declare(&mut self, at: usize, name: &str, size: PartSize) {
        let part = Part { name: PartName::Given(name.into()), size, rear: 0 };
        self.track(&part, at, Some(Exit::Taken));
    }
}
