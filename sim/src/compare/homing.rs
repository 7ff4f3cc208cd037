//! References a ready program's axis, and takes it to where the captured one stands.

use vdrive_core::signal::Value;
use vdrive_core::view::manual::Command;

use super::player::Player;
use super::record::visit;
use super::source::{Sample, Source};
use super::summary::Layout;
use crate::cell::DriveStation;
use crate::ids::DeviceId;

const RPM: f64 = 1000.0;
/// Programs and gateways have had their first turns after this time.
pub(super) const WAKING_MS: u64 = 50;
const POLL_MS: u64 = 20;
/// An axis that stands for so long without having arrived will not.
const STALLED_MS: u64 = 2000;
const LONGEST_MS: u64 = 600_000;

#[derive(Debug)]
pub(super) struct Homing<'a> {
    pub(super) drive: usize,
    pub(super) layout: &'a Layout,
}

impl Homing<'_> {
    /// Returns what has been done, or `None` if the drive needs nothing of it.
    pub(super) fn run(
        &self,
        player: &mut Player,
        source: Source,
        captured: &Sample,
    ) -> Option<&'static str> {
        visit(&player.rig, DeviceId::Drive(self.drive), |_, station| station.module)??;
        let is_referenced = self.layout.value(captured, "referenced")? != 0.0;
        let place = ["position", "PI2"].into_iter().find_map(|it| self.layout.value(captured, it));
        let target = place.filter(|_| is_referenced)? as i32;
        // With an absolute encoder, the program may show just this once it has had its first turns.
        player.step(WAKING_MS);
        let own = self.own(player, source);
        let is_there = |name| self.layout.value(&own, name) == self.layout.value(captured, name);
        if ["referenced", "position", "PI2"].into_iter().all(is_there) {
            return None;
        }
        // Behind a gateway, the gateway's words would undo these.
        let has_arrived = matches!(source, Source::Inputs(_))
            && (self.is_set(player, source, "referenced")
                || self.travel(player, source, Command::Reference, "referenced"))
            && self.travel(player, source, Command::Move { target, rpm: RPM }, "in position");
        Some(if has_arrived {
            "the real axis is referenced, so the rig's was referenced and taken to its position first"
        } else {
            "the real axis is referenced, and the rig's could not be referenced and taken to its position"
        })
    }

    /// What the rig's drive shows now.
    fn own(&self, player: &Player, source: Source) -> Sample {
        let read = |stations: &_, station: &DriveStation| source.read(stations, &station.drive);
        let words = visit(&player.rig, DeviceId::Drive(self.drive), read).unwrap_or_default();
        Sample::of(0, &words)
    }

    fn is_set(&self, player: &Player, source: Source, bit: &str) -> bool {
        self.layout.value(&self.own(player, source), bit) == Some(1.0)
    }

    /// Writes the PO words of a command, and leaves the terminals as the rig has them.
    fn give(&self, player: &mut Player, command: Command) -> bool {
        let writes = visit(&player.rig, DeviceId::Drive(self.drive), |_, station| {
            let writes = station.module?.writes(&station.drive, command).ok()?.into_iter();
            let words = writes.filter(|(name, _)| name.starts_with("PO"));
            Some(
                words
                    .map(|(name, value)| {
                        (format!("{}.{name}", station.name), Value::from(value.as_str()))
                    })
                    .collect::<Vec<_>>(),
            )
        });
        let is_given = writes.flatten().is_some_and(|writes| player.rig.set(&writes).is_ok());
        player.step(POLL_MS);
        is_given
    }

    /// Gives a command, and runs the rig until the axis stands with this status bit.
    fn travel(&self, player: &mut Player, source: Source, command: Command, bit: &str) -> bool {
        if !(self.give(player, Command::Stop) && self.give(player, command)) {
            return false;
        }
        let mut standing_ms = 0;
        for _ in 0..LONGEST_MS / POLL_MS {
            player.step(POLL_MS);
            player.take_sent();
            let rpm = visit(&player.rig, DeviceId::Drive(self.drive), |_, it| it.drive.speed_rpm());
            standing_ms =
                if rpm.is_some_and(|rpm| rpm.abs() >= 1.0) { 0 } else { standing_ms + POLL_MS };
            let has_arrived = standing_ms > 0 && self.is_set(player, source, bit);
            if has_arrived || standing_ms >= STALLED_MS {
                return self.give(player, Command::Stop) && has_arrived;
            }
        }
        false
    }
}
