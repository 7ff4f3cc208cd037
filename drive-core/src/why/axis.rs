//! The reasons that come from positioning and from the machine.

use super::Findings;
use crate::control::Commands;
use crate::drive::Drive;
use crate::motion::Loop;
use crate::parameters::P;
use crate::parameters::choices::{InputFunction, PositionSource};
use crate::positioning::{self, Gear};
use crate::variables::H;

pub(super) fn way_name(way: f64) -> &'static str {
    if way > 0.0 { "CW" } else { "CCW" }
}

impl Findings<'_> {
    /// How far the axis is from its target.
    fn ahead(&self) -> f64 {
        let target = self.drive.variables.get(H::TARGET_POSITION);
        target.wrapping_sub(self.drive.actual_position()).into()
    }

    pub(super) fn mode(&mut self) {
        let Drive { parameters, setup, bus_data, .. } = self.drive;
        let (setting, mode) = (parameters.describe(P::Mode), parameters.active(P::Mode));
        let control_loop = parameters.control_loop();
        if control_loop != Loop::Open && !setup.encoder.gives_feedback() {
            self.add(
                format!("{setting}, which needs an encoder at X15"),
                format!(
                    "set {mode}=vfc (under controller inhibit), or change `encoder` in the rig"
                ),
            );
        } else if control_loop != Loop::Position && self.drive.positioning.was_asked_in_vain {
            self.add(
                format!("it was told to position, but {setting}"),
                format!("set {mode}=cfc-ipos (under controller inhibit)"),
            );
        } else if control_loop == Loop::Position && bus_data.speed_rpm != 0.0 && self.is_idle() {
            self.add(
                format!("{setting}, which holds position and takes no speed"),
                format!("give it a target in H492, or set {mode}=cfc (under controller inhibit)"),
            );
        }
    }

    fn is_idle(&self) -> bool {
        let state = &self.drive.positioning;
        let window = self.drive.parameters.number(P::PositionWindow);
        state.travel.is_none()
            && !state.is_clearing
            && !state.is_travelling()
            && self.ahead().abs() <= window
    }

    /// In a mode with IPOS. Returns the way that the axis wants to go, or 0.
    pub(super) fn target(&mut self) -> f64 {
        let drive = self.drive;
        let (parameters, target) = (&drive.parameters, drive.variables.get(H::TARGET_POSITION));
        if positioning::source(drive) == PositionSource::External
            && drive.setup.machine.external_encoder.is_none()
        {
            self.add(
                "P941 is external, but the machine has no such encoder",
                "set P941=motor, or add `external_encoder` to its `machine` in the rig",
            );
        }
        if parameters.is_on(P::Modulo) && Gear::of(parameters).is_none() {
            self.add("one of P961 to P963 is 0, so H454 is ignored", "give them the gear's ratio");
        }
        if drive.positioning.travel.is_some() {
            self.reference_travel();
        } else if drive.positioning.is_clearing {
            let speed = P::ReferenceSpeed.at(1);
            if parameters.raw(speed) == 0 {
                let cause = format!("it is to move clear of the limit switch, but {speed} is 0");
                self.add(cause, "raise it");
            }
        } else if let Some(limit) =
            positioning::limit_passed(drive, target).filter(|_| !self.is_idle())
        {
            self.add(
                format!(
                    "the target {target} is outside the software limits ({})",
                    parameters.describe(limit)
                ),
                "give a target between P921 and P920",
            );
        } else if !self.is_idle() {
            self.travel_speed();
            return self.ahead();
        }
        0.0
    }

    fn travel_speed(&mut self) {
        let parameters = &self.drive.parameters;
        let is_ccw = usize::from(self.ahead() < 0.0);
        let row = [P::TravelSpeedCw, P::TravelSpeedCcw][is_ccw];
        if parameters.get(row) == 0 {
            self.add(parameters.describe(row), "raise it");
        } else if positioning::travel_rpm(self.drive, f64::MAX)[is_ccw] == 0.0 {
            self.add("the override is on, and AI1 is at 0 V", "raise AI1, or set P930=0");
        }
    }

    fn reference_travel(&mut self) {
        let Drive { parameters, positioning, .. } = self.drive;
        let mark = positioning.travel.and_then(|travel| travel.mark());
        let marks = [
            (Commands::REFERENCE_CAM, InputFunction::ReferenceCam, "reference-cam"),
            (Commands::LIMIT_CW, InputFunction::LimitCw, "limit-cw"),
            (Commands::LIMIT_CCW, InputFunction::LimitCcw, "limit-ccw"),
        ];
        let is_assigned = |function| self.inputs().iter().any(|input| input.function == function);
        if let Some((.., name)) =
            marks.into_iter().find(|row| Some(row.0) == mark && !is_assigned(row.1))
        {
            self.add(
                format!("its reference travel cannot end, since no input has the function {name}"),
                "give one that function, or choose another type in P903",
            );
        }
        for speed in [0, 1].map(|n| P::ReferenceSpeed.at(n)).into_iter().skip(mark.map_or(1, |_| 0))
        {
            if parameters.raw(speed) == 0 {
                self.add(format!("the reference speed {speed} is 0"), "raise it");
            }
        }
    }

    /// An axis that has nothing to do.
    pub(super) fn idleness(&mut self) {
        let drive = self.drive;
        if !self.is_idle() || drive.bus_data.speed_rpm != 0.0 {
            return;
        }
        let variable =
            if drive.parameters.is_on(P::Modulo) { H::MODULO_TARGET } else { H::TARGET_POSITION };
        self.add(
            format!("it stands at its target ({variable} is {})", drive.variables.get(variable)),
            format!("write another to {variable}, or have its program give one"),
        );
        if !drive.positioning.is_referenced {
            self.add(
                "it is not referenced, so its position counts from wherever it was switched on",
                "start a reference travel: a rising edge of H484.18 or of an input start-referencing, or GO0",
            );
        }
    }

    /// `way` is that of the drive, which P350 may turn.
    pub(super) fn machine(&mut self, way: f64) {
        let Drive { machine, setup, parameters, .. } = self.drive;
        let way = if parameters.is_on(P::Reverse) { -way } else { way };
        if machine.is_jammed {
            let cure = if self.drive.harm.is_jammed { "undo the injection" } else { "set jam=0" };
            self.add("the machine is jammed", cure);
        } else if machine.stop_touched(&setup.machine).is_some_and(|stop| stop * way > 0.0) {
            self.add(
                format!("the machine is at its {} hard stop", way_name(way)),
                "go the other way",
            );
        }
    }
}
