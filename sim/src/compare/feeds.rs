//! Watches the PO data that each drive or card gets, and repeats them over a gap in the capture.

use std::collections::{BTreeMap, VecDeque};

use vdrive_core::ports::{self, fieldbus::active_timeout_ms};
use vdrive_core::{Bus, view};

use super::gap::{Evidence, Gap};
use super::meaning::{Meaning, Role};
use super::options::Tolerances;
use super::player::Player;
use super::record::{Records, visit};
use super::timeline::{Message, Payload};
use crate::ids::{BusId, DeviceId};
use crate::rig::Rig;

/// A gap that is this much shorter than the timeout may still trip it, since times are rounded.
const MARGIN_MS: u64 = 2;
pub(super) const AFTER_LOSS: &str = "not compared while the rig catches up after lost packets";
const BRIDGED: &str = "the capture has a gap after which the drive shows no timeout, so the rig got the last PO data \
                       again; if the master was silent, the real drive's timeout is longer than the rig's, or off";

/// What the rig's settings say of a feed.
#[derive(Debug, Clone, Copy, Default)]
struct Watchdog {
    timeout_ms: Option<u64>,
    port: Option<Bus>,
    /// It is a CANopen node, which has further timeouts.
    is_node: bool,
    /// A timeout leaves a fault that the capture would show.
    locks: bool,
}

/// The PO data for one drive on a shared bus, or for one card.
#[derive(Debug, Default)]
struct Feed {
    drives: Vec<usize>,
    /// The last of each message that the master repeats, in their order.
    last: Vec<(usize, Payload)>,
    last_ms: Option<u64>,
    /// The usual time between two.
    interval_ms: Option<u64>,
    /// When the silence is judged, or the messages are repeated.
    due_ms: Option<u64>,
    bridged_until_ms: Option<u64>,
}

#[derive(Debug, Default)]
pub(super) struct Feeds {
    feeds: BTreeMap<(BusId, DeviceId), Feed>,
    /// No feed is due before this time.
    next_ms: Option<u64>,
}

fn watchdog(rig: &Rig, bus: BusId, device: DeviceId) -> Watchdog {
    let of_drive = visit(rig, device, |_, station| {
        let port = match bus {
            BusId::Fieldbus(_) => Bus::Fieldbus,
            BusId::Shared(medium) => station.ports_on(medium).next()?,
        };
        Some((
            port,
            ports::timeout_ms(&station.drive, port),
            ports::canopen::node_number(&station.drive, port),
        ))
    });
    if let Some((port, timeout_ms, node)) = of_drive.flatten() {
        return Watchdog {
            timeout_ms: timeout_ms.map(u64::from),
            port: Some(port),
            is_node: node.is_some(),
            locks: false,
        };
    }
    let own_ms =
        rig.runtime.cell_of(device).and_then(|mut cell| cell.lend(device, |it| it.timeout_ms()));
    Watchdog {
        timeout_ms: own_ms.and_then(active_timeout_ms).map(u64::from),
        ..Watchdog::default()
    }
}

impl Feed {
    fn note_outputs(&mut self, at_ms: u64, timeout_ms: Option<u64>, tolerance_ms: u64) {
        if let Some(gap_ms) =
            self.last_ms.replace(at_ms).map(|last| at_ms - last).filter(|&ms| ms > 0)
        {
            // One gap must not pass for the usual time.
            self.interval_ms = Some(
                self.interval_ms.map_or(gap_ms, |usual| gap_ms.min(2 * usual).midpoint(usual)),
            );
        }
        let unusual_ms = self.interval_ms.map(|ms| (ms + ms / 2).max(tolerance_ms));
        let patience_ms = unusual_ms.into_iter().chain(timeout_ms.map(|ms| ms * 3 / 4)).min();
        self.due_ms = patience_ms.map(|ms| at_ms + ms.max(1));
        self.bridged_until_ms = None;
    }

    /// Decides on a gap, and tells its drives what they may have missed.
    fn judge(
        &mut self,
        evidence: &Evidence,
        watchdog: Watchdog,
        rig: &Rig,
        records: &mut Records,
        tolerance_ms: u64,
    ) {
        let (Some(start_ms), Some(end)) = (self.last_ms, evidence.end) else { return };
        let gap_ms = end.at_ms - start_ms;
        let would_trip = watchdog.timeout_ms.is_some_and(|ms| gap_ms + MARGIN_MS >= ms);
        let is_unexplained = would_trip && evidence.has_left_speed && !evidence.has_changed;
        if evidence.shows_silence
            || !evidence.shows_loss && (evidence.seems_silent || is_unexplained)
        {
            return;
        }
        let may_have_tripped = !evidence.shows_loss && evidence.has_slowed && !watchdog.locks;
        let is_bridged = (would_trip || watchdog.is_node) && !may_have_tripped;
        self.bridged_until_ms = is_bridged.then_some(end.at_ms);
        let interval_ms = self.interval_ms.unwrap_or(gap_ms);
        let is_unusual = evidence.shows_loss || gap_ms > 2 * interval_ms - interval_ms / 4;
        let is_in_doubt = is_unusual
            && gap_ms > tolerance_ms
            && (evidence.has_changed || evidence.shows_loss || would_trip);
        for &drive in &self.drives {
            let judge = &mut records.of(rig, DeviceId::Drive(drive)).judge;
            if is_bridged && would_trip {
                judge.tally.add(BRIDGED, end);
                judge.has_guessed_loss |= !evidence.shows_loss;
            }
            if is_in_doubt {
                // Where the same PO data go on, whatever was missed shows in the first answer.
                let late_ms = if evidence.has_changed { 2 * tolerance_ms } else { 0 };
                judge.following.doubt(end.at_ms + late_ms.max(interval_ms), AFTER_LOSS);
            }
        }
    }
}

impl Feeds {
    pub(super) fn next_ms(&self) -> Option<u64> {
        self.next_ms
    }

    /// Notes a message that the rig has been given.
    pub(super) fn note(
        &mut self,
        rig: &Rig,
        payload: &Payload,
        meaning: &Meaning,
        at_ms: u64,
        tolerance_ms: u64,
    ) {
        let (Role::Outputs(key) | Role::Cyclic(key)) = meaning.role else { return };
        let bus = payload.bus();
        let mut note = |device, drives: &[usize]| {
            let feed = self
                .feeds
                .entry((bus, device))
                .or_insert_with(|| Feed { drives: drives.to_vec(), ..Feed::default() });
            feed.last.retain(|last| last.0 != key);
            feed.last.push((key, payload.clone()));
            if meaning.role == Role::Outputs(key) {
                feed.note_outputs(at_ms, watchdog(rig, bus, device).timeout_ms, tolerance_ms);
                self.next_ms = self.next_ms.into_iter().chain(feed.due_ms).min();
            }
        };
        match bus {
            BusId::Fieldbus(card) => note(card, &meaning.reached),
            BusId::Shared(_) => {
                meaning.reached.iter().for_each(|&it| note(DeviceId::Drive(it), &[it]))
            }
        }
    }

    /// Judges each silence that has become too long, and repeats the messages of each gap.
    pub(super) fn bridge(
        &mut self,
        player: &mut Player,
        records: &mut Records,
        ahead: &VecDeque<Message>,
        now_ms: u64,
        tolerances: &Tolerances,
    ) {
        if self.next_ms.is_none_or(|ms| ms > now_ms) {
            return;
        }
        for (&(bus, device), feed) in &mut self.feeds {
            if feed.due_ms.take_if(|ms| *ms <= now_ms).is_none() {
                continue;
            }
            let rig = &player.rig;
            let mut watchdog = watchdog(rig, bus, device);
            if feed.bridged_until_ms.is_none() {
                let response = |port| {
                    visit(rig, device, |_, it| {
                        view::fault_response(&it.drive, view::timeout_fault(port))
                    })?
                };
                watchdog.locks = watchdog.port.and_then(response).is_some_and(|it| it.locks);
                let gap = Gap {
                    bus,
                    drives: &feed.drives,
                    last: &feed.last,
                    start_ms: feed.last_ms.unwrap_or(now_ms),
                    port: watchdog.port,
                    is_polled: matches!(bus, BusId::Shared(_)) && !watchdog.is_node,
                };
                let evidence = gap.survey(rig, records, ahead, tolerances);
                feed.judge(&evidence, watchdog, rig, records, tolerances.time_ms);
            }
            if feed.bridged_until_ms.is_some_and(|ms| ms > now_ms) {
                // A card that refuses these has refused them before, and that has been told.
                feed.last.iter().for_each(|(_, payload)| drop(player.send(payload)));
                let periods =
                    feed.interval_ms.into_iter().chain(watchdog.timeout_ms.map(|ms| ms / 2));
                feed.due_ms = periods.min().map(|ms| now_ms + ms.max(1));
            }
        }
        // The capture cannot have the answers to these.
        player.take_sent();
        self.next_ms = self.feeds.values().filter_map(|feed| feed.due_ms).min();
    }
}
