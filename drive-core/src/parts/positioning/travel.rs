//! The search for the reference point, by the nine types of P903 (IPOSplus manual 6.6 and 12.1.4).

use crate::codes::commands::Commands;

const CW: f64 = 1.0;
const CCW: f64 = -1.0;

/// For each type: the direction of the search, the direction in which it leaves the cam or switch,
/// and that cam or switch. Type 7 starts CCW as in IPOSplus manual 12.1.4, although 6.6.8 says CW.
const TYPES: [(f64, f64, Option<Commands>); 9] = [
    (CCW, CCW, None),
    (CCW, CCW, Some(Commands::REFERENCE_CAM)),
    (CW, CW, Some(Commands::REFERENCE_CAM)),
    (CW, CCW, Some(Commands::LIMIT_CW)),
    (CCW, CW, Some(Commands::LIMIT_CCW)),
    (CW, CW, None),
    (CW, CCW, Some(Commands::REFERENCE_CAM)),
    (CCW, CW, Some(Commands::REFERENCE_CAM)),
    (CW, CW, None),
];
const TO_PULSE_ONLY: i32 = 0;
const WITHOUT_ENABLE: i32 = 8;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Stage {
    /// The travel waits for the drive to be enabled.
    Waiting,
    Seeking {
        has_turned: bool,
    },
    Leaving {
        is_on_mark: bool,
    },
    ToPulse {
        left_at: i32,
    },
    /// The axis returns to the point that was found (assumed).
    Returning,
}

/// The inputs of a reference travel in one cycle.
#[derive(Debug, Clone, Copy)]
pub(super) struct View {
    pub(super) commands: Commands,
    pub(super) rpm: f64,
    pub(super) count: i32,
    /// The count at a zero pulse of the last cycle.
    pub(super) pulse: Option<i32>,
}

/// What a reference travel asks for in one cycle.
#[derive(Debug, Clone, Copy)]
pub(super) enum Next {
    Fast(f64),
    Slow(f64),
    Found { count: i32, cam_distance: Option<i32> },
    Return,
    Failed(&'static str),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Travel {
    /// The reference travel type, P903.
    pub(super) kind: i32,
    to_pulse: bool,
    /// A program waits for the travel to end.
    pub(super) is_awaited: bool,
    stage: Stage,
}

impl Travel {
    pub(super) fn new(kind: i32, to_pulse: bool, is_awaited: bool) -> Self {
        Self { kind, to_pulse, is_awaited, stage: Stage::Waiting }
    }

    fn row(&self) -> (f64, f64, Option<Commands>) {
        TYPES.get(self.kind as usize).copied().unwrap_or(TYPES[0])
    }

    pub(crate) fn mark(&self) -> Option<Commands> {
        self.row().2
    }

    pub(super) fn needs_pulse(&self) -> bool {
        self.to_pulse && (self.mark().is_some() || self.kind == TO_PULSE_ONLY)
    }

    pub(super) fn needs_enable(&self) -> bool {
        self.kind != WITHOUT_ENABLE
    }

    pub(super) fn is_under_way(&self) -> bool {
        self.stage != Stage::Waiting
    }

    /// Pauses the travel. It is assumed to start over, since the axis may pass a cam while it
    /// stops.
    pub(super) fn pause(&mut self) {
        self.stage = Stage::Waiting;
    }

    /// The limit switches that the travel may run into without a fault.
    pub(super) fn tolerated(&self) -> Commands {
        if self.mark().is_none() {
            return Commands::empty();
        }
        match self.stage {
            Stage::Waiting | Stage::Seeking { .. } => Commands::LIMIT_CW | Commands::LIMIT_CCW,
            _ => Commands::limit_ahead(-self.row().1),
        }
    }

    pub(super) fn step(&mut self, view: View) -> Next {
        let (seek, leave, mark) = self.row();
        let is_on_mark = mark.is_some_and(|mark| view.commands.contains(mark));
        let to_pulse = Stage::ToPulse { left_at: view.count };
        let here = Next::Found { count: view.count, cam_distance: None };
        let (stage, next) = match self.stage {
            Stage::Waiting if mark.is_none() && self.needs_pulse() => (to_pulse, Next::Slow(leave)),
            Stage::Waiting if mark.is_none() => (Stage::Returning, here),
            Stage::Waiting | Stage::Seeking { .. } if is_on_mark => {
                (Stage::Leaving { is_on_mark }, Next::Slow(leave))
            }
            Stage::Waiting => (Stage::Seeking { has_turned: false }, Next::Fast(seek)),
            Stage::Seeking { has_turned } => {
                let direction = if has_turned { -seek } else { seek };
                // Types 1 and 2 turn round at a limit switch (IPOSplus manual 6.6).
                if !view.commands.contains(Commands::limit_ahead(direction)) {
                    (self.stage, Next::Fast(direction))
                } else if seek == leave && !has_turned {
                    (Stage::Seeking { has_turned: true }, Next::Fast(-direction))
                } else {
                    (self.stage, Next::Failed("it reached the limit switch and found no cam"))
                }
            }
            // A fast axis may pass a short cam the wrong way, and has to come back over it.
            Stage::Leaving { is_on_mark: true } if !is_on_mark && view.rpm * leave > 0.0 => {
                if self.to_pulse { (to_pulse, Next::Slow(leave)) } else { (Stage::Returning, here) }
            }
            Stage::Leaving { .. } => (Stage::Leaving { is_on_mark }, Next::Slow(leave)),
            Stage::ToPulse { left_at } => match view.pulse.filter(|_| view.rpm * leave > 0.0) {
                Some(count) => {
                    let cam_distance = mark.map(|_| count.wrapping_sub(left_at).wrapping_abs());
                    (Stage::Returning, Next::Found { count, cam_distance })
                }
                None => (self.stage, Next::Slow(leave)),
            },
            Stage::Returning => (self.stage, Next::Return),
        };
        self.stage = stage;
        next
    }
}
