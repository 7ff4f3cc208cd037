//! A drive and the machine that it moves, which know each other only by effort and feedback.

use vdrive_core::{Drive, view};
use vdrive_plant::{Gantry, Machine};

/// One cycle. A drive `has_leader` if another's encoder is wired to it.
#[inline(always)]
pub(crate) fn step(drive: &mut Drive, machine: &mut Machine, has_leader: bool) {
    if drive.rest_ms() > 0 {
        if machine.is_at_rest() {
            return skip(drive, machine, 1);
        }
        drive.wake();
    }
    let Some(effort) = drive.control() else {
        return follow_leader(drive, machine, has_leader);
    };
    drive.finish(&machine.step(effort));
    if drive.is_look_due() {
        match machine.settle(effort) {
            Some(feedback) => drive.look_for_rest(effort, &feedback),
            None => drive.wake(),
        }
    }
}

/// Finishes the cycle of a drive with no motor. Its machine is the one that its leader turns.
#[inline(never)]
fn follow_leader(drive: &mut Drive, machine: &mut Machine, has_leader: bool) {
    if has_leader {
        machine.drag_shaft_to(drive.fed_shaft());
    }
    drive.finish(&machine.feedback());
}

/// How many cycles a drive and its machine may [`skip`].
#[inline]
pub(crate) fn rest_ms(drive: &Drive, machine: &Machine) -> u64 {
    if machine.is_at_rest() { drive.rest_ms() } else { 0 }
}

#[inline(never)]
pub(crate) fn skip(drive: &mut Drive, machine: &Machine, ms: u64) {
    drive.skip(ms, &machine.feedback());
}

/// One cycle of the two sides of a gantry.
pub(crate) fn step_joined(
    gantry: &mut Gantry,
    [one, other]: [&mut Drive; 2],
    machines: [&mut Machine; 2],
) {
    // The rig file gives a gantry only drives that have a motor.
    if let [Some(first), Some(second)] = [one.control(), other.control()] {
        let [first, second] = gantry.step(machines, [first, second]);
        one.finish(&first);
        other.finish(&second);
    }
}

/// Tells a drive where its leader's shaft is: before the start, and before each cycle.
pub(crate) fn feed_encoder(drive: &mut Drive, machine: &mut Machine, leader_shaft: f64) {
    drive.feed_encoder(leader_shaft);
    // The machine of a drive with no motor starts where its leader's does.
    if drive.time_ms() == 0 && !drive.setup().model.has_motor() {
        machine.push_to(leader_shaft);
        drive.locate(&machine.feedback());
    }
}

/// A machine on its travel, as the console draws it. Positions count as `machine_position` does.
#[derive(Debug, Clone, PartialEq)]
pub struct Axis {
    pub position: f64,
    /// The hard stops CCW and CW, infinite where there is none.
    pub hard_stops: [f64; 2],
    pub period: Option<f64>,
    pub switches: Vec<AxisSwitch>,
    /// P921 and P920, while they count.
    pub software_limits: Option<[f64; 2]>,
    pub target: Option<f64>,
    /// `None` for a drive that is in no mode with IPOS.
    pub is_referenced: Option<bool>,
    /// The increments for one mm or degree, or `None` where the rig counts only in increments.
    pub increments_per_unit: Option<f64>,
    /// `open`, `closed` or `slipping`. It is empty for a motor with no brake.
    pub brake: &'static str,
}

/// A cam, a sensor or a limit switch. Either end may be infinite.
#[derive(Debug, Clone, PartialEq)]
pub struct AxisSwitch {
    pub terminal: String,
    pub function: &'static str,
    pub from: f64,
    pub to: f64,
    pub is_pressed: bool,
}

impl Axis {
    pub(crate) fn of(drive: &Drive, machine: &Machine) -> Self {
        let position = machine.position().load;
        let period = machine.data().period;
        let switches = machine.switches().iter().map(|switch| AxisSwitch {
            terminal: drive.setup().input_name(switch.input),
            function: view::input_function(drive, switch.input),
            from: switch.from,
            to: switch.to,
            is_pressed: switch.is_pressed(position, period),
        });
        let travel = view::travel(drive);
        let position_at = |distance: f64| position + distance;
        Self {
            position,
            hard_stops: machine.data().travel,
            period,
            switches: switches.collect(),
            software_limits: travel.to_software_limits.map(|limits| limits.map(position_at)),
            target: travel.to_target.map(position_at),
            is_referenced: travel.is_referenced,
            increments_per_unit: machine.data().transmission.map(|it| it.increments_per_unit()),
            brake: brake_state(machine),
        }
    }
}

fn brake_state(machine: &Machine) -> &'static str {
    if machine.data().brake.torque_nm == 0.0 {
        ""
    } else if machine.is_slipping() {
        "slipping"
    } else if machine.brake().is_closed() {
        "closed"
    } else {
        "open"
    }
}
