//! Tells a gap in the capture from a silence of the master, by what comes after it.

use std::collections::VecDeque;

use vdrive_bus::fieldbus::CardEvent;
use vdrive_core::{Bus, State, view};

use super::meaning::{Meaning, Reading, Role};
use super::options::Tolerances;
use super::record::Records;
use super::report::Moment;
use super::source::{Sample, Source};
use super::summary::Layout;
use super::timeline::{Message, Payload};
use crate::ids::{BusId, DeviceId};
use crate::rig::Rig;

/// A drive's first process data after a gap are looked for so long.
const SEARCH_MS: u64 = 2000;

/// A time in which some drives get no PO data.
#[derive(Debug)]
pub(super) struct Gap<'a> {
    pub(super) bus: BusId,
    pub(super) drives: &'a [usize],
    /// The master's last messages before it.
    pub(super) last: &'a [(usize, Payload)],
    pub(super) start_ms: u64,
    /// The port of the drives, or `None` behind a gateway, whose timeout is no fault.
    pub(super) port: Option<Bus>,
    /// The drives send process data only as an answer.
    pub(super) is_polled: bool,
}

/// What the capture shows in a gap and just after it.
#[derive(Debug, Default)]
pub(super) struct Evidence {
    /// The next PO data, or else the last sign of the drives.
    pub(super) end: Option<Moment>,
    /// The PO data after it are not those before it.
    pub(super) has_changed: bool,
    /// An answer has no request, or sequence numbers are missing.
    pub(super) shows_loss: bool,
    /// The drive shows a timeout, or a connection ends or begins.
    pub(super) shows_silence: bool,
    /// The capture has other traffic of the drives in it, no PO data come again, or no number is missing.
    pub(super) seems_silent: bool,
    /// A drive is slower after it, as after a warning that has ended with the next PO data.
    pub(super) has_slowed: bool,
    /// A drive that had kept its speed is slower after it.
    pub(super) has_left_speed: bool,
}

impl Gap<'_> {
    pub(super) fn survey(
        &self,
        rig: &Rig,
        records: &Records,
        ahead: &VecDeque<Message>,
        tolerances: &Tolerances,
    ) -> Evidence {
        let mut evidence = Evidence::default();
        let mut unseen = self.drives.to_vec();
        let mut resumed: Option<Moment> = None;
        let mut heard_ms = None;
        for Message { moment, payload, .. } in
            ahead.iter().filter(|it| it.payload.bus() == self.bus)
        {
            if resumed.is_some_and(|it| unseen.is_empty() || moment.at_ms > it.at_ms + SEARCH_MS) {
                break;
            }
            let meaning = Meaning::of(rig, payload);
            let is_ours = |number: &usize| self.drives.contains(number);
            let tells =
                |it: &(DeviceId, Reading)| matches!(it.0, DeviceId::Drive(n) if is_ours(&n));
            if !meaning.reached.iter().any(is_ours) && !meaning.readings.iter().any(tells) {
                continue;
            }
            for &drive in self.drives {
                let Some((source, sample)) = meaning.inputs_of(drive) else { continue };
                let is_first_after = resumed.is_some() && unseen.contains(&drive);
                if is_first_after || resumed.is_none() && !evidence.shows_silence {
                    self.weigh(
                        &mut evidence,
                        rig,
                        records,
                        (drive, source, sample),
                        tolerances,
                        is_first_after,
                    );
                }
                unseen.retain(|&it| it != drive || !is_first_after);
                evidence.shows_loss |= self.is_polled && resumed.is_none();
            }
            if resumed.is_some() {
                continue;
            }
            evidence.end = Some(*moment);
            match (payload, meaning.role) {
                (Payload::Card(_, CardEvent::Lost), _) => evidence.shows_loss = true,
                (Payload::Card(_, CardEvent::Closed | CardEvent::Opened { .. }), _) => {
                    evidence.shows_silence = true
                }
                (_, Role::Outputs(_)) => {
                    resumed = Some(*moment);
                    evidence.has_changed = self.last.iter().all(|last| last.1 != *payload);
                }
                _ if moment.at_ms > self.start_ms + tolerances.time_ms => {
                    heard_ms = heard_ms.or(Some(moment.at_ms))
                }
                _ => {}
            }
        }
        // Every fieldbus numbers its packets, so a loss would have shown.
        let is_numbered = matches!(self.bus, BusId::Fieldbus(_));
        evidence.seems_silent = is_numbered
            || resumed
                .is_none_or(|end| heard_ms.is_some_and(|ms| ms + tolerances.time_ms < end.at_ms));
        evidence
    }

    fn weigh(
        &self,
        evidence: &mut Evidence,
        rig: &Rig,
        records: &Records,
        (drive, source, sample): (usize, Source, Sample),
        tolerances: &Tolerances,
        is_first_after: bool,
    ) {
        let layout = Layout::of(rig, drive, source, tolerances);
        let now = layout.summary(&sample);
        let is_timeout =
            self.port.is_some_and(|port| now.status.fault() == Some(view::timeout_fault(port)));
        evidence.shows_silence |=
            is_timeout || now.status.state == Some(f64::from(State::Waiting as u8));
        let record = records.0.get(&DeviceId::Drive(drive));
        let earlier = record.map(|it| it.last_inputs).unwrap_or_default();
        let [last, before] = earlier.map(|inputs| inputs.map(|it| layout.summary(&it.1)));
        if let Some(last) = last.filter(|last| is_first_after && now.has_slowed_since(last)) {
            let run = record.and_then(|it| it.judge.runs.before(u64::MAX));
            let is_steady = run.is_none_or(|run| run.last_ms < self.start_ms);
            evidence.has_slowed = true;
            evidence.has_left_speed |= is_steady && before.is_none_or(|it| it.has_speed_of(&last));
        }
    }
}
