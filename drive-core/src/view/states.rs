//! The states that a drive can be in.

use crate::codes::commands::Commands;
use crate::model::Setup;
use crate::parameters::{P, Param};
use crate::types::state::State;

/// In the order of their numbers.
pub fn all_states() -> impl Iterator<Item = State> {
    (0..=State::SafeStop as u8).filter_map(State::of_code)
}

/// Whether a drive's model and its hardware allow a state, with any parameters.
pub fn can_have_state(setup: &Setup, state: State) -> bool {
    let spec = setup.spec();
    let has = |row: P| Param::from(row).exists_on(setup.model.catalog());
    let knows = |command: Commands| !spec.reserved_commands.contains(command);
    if !spec.has_motor {
        return matches!(state, State::NoMains | State::Enabled);
    }
    match state {
        State::NoMains | State::NoEnable | State::Enabled | State::SafeStop => true,
        State::Inhibit => spec.has_inhibit_state,
        State::Waiting => spec.has_waiting_state && !setup.buses.is_empty(),
        State::StandstillCurrent => has(P::StandstillCurrent),
        State::FactoryReset => has(P::FactoryReset),
        State::FlyingStart => has(P::Mode),
        State::Hold => knows(Commands::HOLD),
        State::LimitSwitch => knows(Commands::LIMIT_CW),
        State::SpeedControl | State::TorqueControl | State::Technology | State::Referencing => {
            setup.encoder.gives_feedback()
        }
    }
}
