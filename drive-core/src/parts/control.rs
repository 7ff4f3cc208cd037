//! From commands to what the motor is asked to do, and the state that the unit shows.

use crate::codes::commands::Commands;
use crate::model::Spec;
use crate::types::power::Power;
use crate::types::state::{Demand, Loop, State, Stop};

/// The commands in force, and the demand and the state that follow from them.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Control {
    /// The commands of the terminals and of H484.
    local: Commands,
    /// The commands of all sources.
    commands: Commands,
    demand: Demand,
    /// The state that follows from the commands alone.
    commanded_state: State,
    state: State,
    /// The state that the last event reported.
    reported_state: State,
    /// The reset commands of the terminals and of H484 in the last cycle.
    reset_levels: [bool; 2],
}

/// What the motion and the positioning are doing, as far as the state shows it.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Activity {
    pub(crate) is_searching: bool,
    pub(crate) is_referencing: bool,
    pub(crate) follows_drs: bool,
    pub(crate) has_standstill_current: bool,
}

impl Control {
    pub(crate) fn new() -> Self {
        Self {
            local: Commands::empty(),
            commands: Commands::empty(),
            demand: Demand::Stop(Stop::Immediate),
            commanded_state: State::NoMains,
            state: State::NoMains,
            reported_state: State::NoMains,
            reset_levels: [false; 2],
        }
    }

    pub(crate) fn local(&self) -> Commands {
        self.local
    }

    pub(crate) fn commands(&self) -> Commands {
        self.commands
    }

    pub(crate) fn demand(&self) -> Demand {
        self.demand
    }

    pub(crate) fn state(&self) -> State {
        self.state
    }

    /// ORs the commands of all sources. `is_supplied` is false without mains, and in a safe stop.
    #[inline]
    pub(crate) fn gather(
        &mut self,
        spec: &Spec,
        local: Commands,
        bus: Commands,
        is_supplied: bool,
    ) {
        self.local = local;
        self.commands = local | bus;
        if self.commands.intersects(Commands::STOPS) || !is_supplied {
            self.commands -= spec.commands_that_need_enable;
        }
    }

    /// Whether a reset command has risen. Each source is assumed to have its own edge.
    pub(crate) fn take_reset_edge(&mut self, by_program: Commands) -> bool {
        let levels = [self.local, by_program].map(|commands| commands.contains(Commands::RESET));
        let before = std::mem::replace(&mut self.reset_levels, levels);
        levels[0] & !before[0] | levels[1] & !before[1]
    }

    /// Works out the demand, and the state as this model shows it. [`refine`](Self::refine) puts
    /// that state in force.
    #[inline]
    pub(crate) fn resolve(&mut self, spec: &Spec, conditions: Conditions) {
        (self.demand, self.commanded_state) = decide(conditions);
        if !spec.has_motor && conditions.power != Power::Off {
            self.demand = Demand::Stop(Stop::Immediate);
            self.commanded_state = State::Enabled;
        } else if !spec.has_inhibit_state && self.commanded_state == State::Inhibit {
            self.commanded_state = State::NoEnable;
        }
    }

    /// Sets the states that depend on the motion, such as a flying start or a reference travel.
    pub(crate) fn refine(&mut self, activity: Activity) {
        self.state = match self.commanded_state {
            _ if activity.is_searching => State::FlyingStart,
            _ if activity.is_referencing && self.demand == Demand::Run => State::Referencing,
            State::SpeedControl if activity.follows_drs => State::Technology,
            State::NoEnable if activity.has_standstill_current => State::StandstillCurrent,
            state => state,
        };
    }

    /// Returns the state, if it has changed since the last call.
    pub(crate) fn take_new_state(&mut self) -> Option<State> {
        let before = std::mem::replace(&mut self.reported_state, self.state);
        (before != self.state).then_some(self.state)
    }

    /// Whether the drive is enabled. The setpoint stop does not count as a stop, since a rising
    /// setpoint ends it.
    pub(crate) fn is_enabled(&self) -> bool {
        self.demand == Demand::Run
            || self.demand == Demand::Stop(Stop::Normal) && !self.commands.contains(Commands::STOP)
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Conditions {
    pub(crate) power: Power,
    pub(crate) safe_stop: bool,
    pub(crate) factory_reset: bool,
    /// The stop that a fault or the mains-off input asks for.
    pub(crate) forced: Option<Stop>,
    /// The commands of the terminals and of H484.
    pub(crate) local: Commands,
    pub(crate) bus: Commands,
    /// A bus that controls the drive has sent nothing yet, which is state "t" (Serial Communication
    /// manual p. 27).
    pub(crate) waiting: bool,
    /// The setpoint is below P721.
    pub(crate) setpoint_stop: bool,
    pub(crate) control_loop: Loop,
}

fn stop_of(commands: Commands) -> Option<Stop> {
    if commands.contains(Commands::INHIBIT) {
        Some(Stop::Immediate)
    } else if commands.contains(Commands::RAPID_STOP) {
        Some(Stop::Rapid)
    } else {
        commands.contains(Commands::STOP).then_some(Stop::Normal)
    }
}

/// The order of precedence among everything that can stop a drive.
fn decide(now: Conditions) -> (Demand, State) {
    let off = Demand::Stop(Stop::Immediate);
    if now.power != Power::Mains {
        return (off, State::NoMains);
    } else if now.safe_stop {
        return (off, State::SafeStop);
    } else if now.factory_reset {
        return (off, State::FactoryReset);
    }
    let commands = now.local | now.bus;
    let local_stop = stop_of(now.local).max(now.forced);
    let setpoint_stop =
        (now.setpoint_stop && now.control_loop != Loop::Position).then_some(Stop::Normal);
    let stop = local_stop.max(stop_of(now.bus)).max(setpoint_stop);
    if stop == Some(Stop::Immediate) {
        (off, State::Inhibit)
    } else if now.waiting && local_stop.is_none() {
        (Demand::Stop(Stop::Rapid), State::Waiting)
    } else if let Some(stop) = stop {
        (Demand::Stop(stop), State::NoEnable)
    } else if commands.contains(Commands::HOLD) {
        (Demand::Hold, State::Hold)
    } else if commands.intersects(Commands::LIMIT_CW | Commands::LIMIT_CCW) {
        (Demand::Run, State::LimitSwitch)
    } else {
        let state = match now.control_loop {
            Loop::Open => State::Enabled,
            Loop::Speed => State::SpeedControl,
            Loop::Torque => State::TorqueControl,
            Loop::Position => State::Technology,
        };
        (Demand::Run, state)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RUNNING: Conditions = Conditions {
        power: Power::Mains,
        safe_stop: false,
        factory_reset: false,
        forced: None,
        local: Commands::empty(),
        bus: Commands::empty(),
        waiting: false,
        setpoint_stop: false,
        control_loop: Loop::Speed,
    };

    #[test]
    fn the_hardest_stop_of_any_source_wins() {
        let decide_for = |local, bus| decide(Conditions { local, bus, ..RUNNING });
        assert_eq!(decide(RUNNING), (Demand::Run, State::SpeedControl));
        assert_eq!(
            decide_for(Commands::STOP | Commands::HOLD, Commands::RAPID_STOP),
            (Demand::Stop(Stop::Rapid), State::NoEnable)
        );
        assert_eq!(
            decide_for(Commands::INHIBIT, Commands::RAPID_STOP),
            (Demand::Stop(Stop::Immediate), State::Inhibit)
        );
    }
}
