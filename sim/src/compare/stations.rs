//! What the I/O stations have got before a capture, and in its gaps.

use std::collections::{BTreeSet, VecDeque};

use vdrive_bus::fieldbus::CardEvent;

use super::cards::feeds_watchdog;
use super::homing::WAKING_MS;
use super::player::Player;
use super::run_in::RunIn;
use super::timeline::{Message, Payload, Timeline};
use crate::ids::DeviceId;

/// Outputs that are first written later than this were not those at the start.
const NEAR_MS: u64 = 1000;
/// Drives that the outputs switch on are ready after this time.
const SWITCHING_MS: u64 = 3000;

/// The first write to each place of each station. One that is yet to be connected has had none.
fn first_outputs(ahead: &VecDeque<Message>) -> Vec<(DeviceId, &Message)> {
    let end_ms = ahead.front().map_or(0, |first| first.moment.at_ms + NEAR_MS);
    let (mut opened, mut places, mut firsts) = (BTreeSet::new(), BTreeSet::new(), Vec::new());
    for message in ahead.iter().take_while(|it| it.moment.at_ms <= end_ms) {
        let Payload::Card(station @ DeviceId::Io(_), ref event) = message.payload else { continue };
        let place = match event {
            CardEvent::Outputs { .. } => None,
            CardEvent::Points(points) => Some((points.are_bits, points.first)),
            CardEvent::Opened { .. } => {
                opened.insert(station);
                continue;
            }
            _ => continue,
        };
        if !opened.contains(&station) && places.insert((station, place)) {
            firsts.push((station, message));
        }
    }
    // Where writes overlap, the earliest counts.
    firsts.reverse();
    firsts
}

/// Gives the stations their first outputs, unless the capture starts as the rig does at power-on.
/// Each is held until its first message comes.
pub(super) fn give_first_outputs(player: &mut Player, timeline: &mut Timeline, run_in: &RunIn) {
    let firsts = first_outputs(&timeline.ahead);
    if firsts.is_empty() || run_in.wait(&mut Player::new(player.rig.fork()), WAKING_MS) {
        return;
    }
    let mut told = BTreeSet::new();
    for &(station, message) in &firsts {
        // A refusal is told when the message comes in its turn.
        drop(player.send(&message.payload));
        player.hold(station, true);
    }
    for &(station, message) in firsts.iter().rev().filter(|it| told.insert(it.0)) {
        let name = player.rig.directory().name_of(station);
        let text =
            format!("the capture starts in mid-run, so {name} got its first outputs in the run-in");
        timeline.tally.add(text, message.moment);
    }
    run_in.wait(player, SWITCHING_MS);
    player.take_sent();
}

/// Follows a message that a station is given. Every bus numbers its packets, so a gap is the
/// master's silence unless they show a loss.
pub(super) fn follow(player: &mut Player, timeline: &mut Timeline, message: &Message) {
    let Payload::Card(station @ DeviceId::Io(_), ref event) = message.payload else { return };
    let name = player.rig.directory().name_of(station);
    match event {
        CardEvent::Inputs { .. } => return,
        CardEvent::Polled => {
            let text = format!("not compared: the inputs of an I/O station on {name}");
            timeline.tally.add(text, message.moment);
        }
        CardEvent::Lost => {
            let text = format!(
                "the capture lacks packets of the master to {name}, which has kept its outputs in the rig"
            );
            return timeline.tally.add(text, message.moment);
        }
        _ => {}
    }
    let next = timeline.ahead.iter().find_map(|it| match &it.payload {
        Payload::Card(_, CardEvent::Inputs { .. }) => None,
        Payload::Card(device, event) if *device == station => Some(event),
        _ => None,
    });
    player.hold(station, feeds_watchdog(event) && next == Some(&CardEvent::Lost));
}
