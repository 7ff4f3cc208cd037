//! The services do what spans several parts. Each gathers a part's inputs, and carries out what the
//! part asks for.

pub(crate) mod access;
pub(crate) mod alarms;
pub(crate) mod axis;
pub(crate) mod channel;
pub(crate) mod commands;
pub(crate) mod foreign;
pub(crate) mod item;
pub(crate) mod keypad;
pub(crate) mod layout;
pub(crate) mod master;
pub(crate) mod motor;
pub(crate) mod readout;
pub(crate) mod rest;
pub(crate) mod restart;
pub(crate) mod stages;
pub(crate) mod status;
pub(crate) mod watch;

use std::sync::Arc;

use vdrive_plant::interface::INCREMENTS_PER_TURN;

use crate::codes::commands::Commands;
use crate::codes::event::Events;
use crate::model::{MotorEncoder, Setup};
use crate::parameters::{H, P, Parameters, Variables};
use crate::parts::analog::Analog;
use crate::parts::control::Control;
use crate::parts::control_variables::ControlBacklog;
use crate::parts::counters::Counters;
use crate::parts::dc_link::DcLink;
use crate::parts::encoders::Encoders;
use crate::parts::factory_reset::FactoryReset;
use crate::parts::faults::Faults;
use crate::parts::injected::InjectedFaults;
use crate::parts::input_data::InputData;
use crate::parts::monitors::Monitors;
use crate::parts::motion::{Motion, MotionCommand};
use crate::parts::pid::Pid;
use crate::parts::positioning::{Drift, Positioning};
use crate::parts::process_data::ProcessData;
use crate::parts::rs485::Rs485Port;
use crate::parts::sbus::SbusPorts;
use crate::parts::setpoint::Setpoint;
use crate::parts::status::Status;
use crate::parts::supervision::Supervision;
use crate::parts::supply::Supply;
use crate::parts::terminals::Terminals;
use crate::parts::thermal::ThermalModel;
use crate::types::bus::Bus;
use crate::types::power::Power;
use crate::types::seldom::Seldom;
use commands::CommandInputs;
use stages::Stages;

bitflags::bitflags! {
    /// What has to be worked out anew, since something that it follows from has changed or is on
    /// the move. A cycle leaves the rest as it is.
    #[derive(Debug, Clone, Copy, PartialEq, Eq)]
    pub(crate) struct Outdated: u8 {
        /// The commands, the causes of faults, the state and the motion command.
        const COMMANDS = 1;
        /// What positioning is to do.
        const POSITIONING = 1 << 1;
        /// The outputs, the status words and their system variables.
        const STATUS = 1 << 2;
        /// The program's PI words.
        const PROGRAM_INPUT = 1 << 3;
        /// The speed setpoint alone.
        const SETPOINT = 1 << 4;
    }
}

/// The parts of one drive, without its program. Only the services, the program's host and the drive
/// itself get them to write.
///
/// A part changes only through its own methods. Plain values and memory, such as `time_ms`, `power`
/// and `parameters`, may be written by any holder of a `&mut Parts`.
///
/// The fields that every cycle uses come first, to share a few cache lines.
#[derive(Debug, Clone)]
#[repr(C)]
pub(crate) struct Parts {
    pub(crate) time_ms: u64,
    pub(crate) setup: Arc<Setup>,
    pub(crate) stages: Stages,
    pub(crate) outdated: Outdated,
    /// What reaches the drive of its `supply`.
    pub(crate) power: Power,
    pub(crate) safe_stop: bool,
    /// See `Drive::use_first_release_rules`.
    pub(crate) has_first_release_rules: bool,
    /// What the commands were last derived from.
    pub(crate) command_inputs: CommandInputs,
    pub(crate) motion_command: MotionCommand,
    pub(crate) setpoint: Setpoint,
    pub(crate) motion: Motion,
    pub(crate) thermal: ThermalModel,
    pub(crate) counters: Counters,
    pub(crate) monitors: Monitors,
    pub(crate) status: Status,
    pub(crate) input_data: InputData,
    pub(crate) events: Events,
    pub(crate) sbus: SbusPorts,
    pub(crate) process_data: ProcessData,
    pub(crate) positioning: Positioning,
    pub(crate) encoders: Encoders,
    pub(crate) parameters: Parameters,
    pub(crate) variables: Variables,

    pub(crate) faults: Faults,
    pub(crate) terminals: Terminals,
    pub(crate) injected: InjectedFaults,
    pub(crate) supply: Supply,
    /// `None` where the rig gives no data for it.
    pub(crate) dc_link: Option<Box<DcLink>>,
    pub(crate) analog: Analog,
    pub(crate) rs485: Seldom<Rs485Port>,
    pub(crate) control_backlog: ControlBacklog,
    pub(crate) control: Control,
    pub(crate) factory_reset: FactoryReset,
    pub(crate) drift: Drift,
    pub(crate) pid: Pid,
    pub(crate) supervision: Supervision,
}

impl Parts {
    /// Makes the parts of a commissioned drive on mains that has not started yet.
    pub(crate) fn new(setup: Setup) -> Self {
        let parameters = setup.model.commissioned();
        Self {
            terminals: Terminals::with(setup.spec().jumpers),
            process_data: ProcessData::new(&parameters, setup.spec().word_layout),
            dc_link: setup
                .dc_link
                .filter(|_| setup.spec().has_motor)
                .map(DcLink::empty)
                .map(Box::new),
            stages: Stages::of(&setup),
            setup: Arc::new(setup),
            outdated: Outdated::all(),
            command_inputs: CommandInputs::default(),
            motion_command: MotionCommand::OFF,
            input_data: InputData::default(),
            time_ms: 0,
            power: Power::Mains,
            safe_stop: false,
            has_first_release_rules: false,
            parameters,
            variables: Variables::new(),
            control: Control::new(),
            events: Events::default(),
            injected: InjectedFaults::default(),
            supply: Supply::MAINS,
            analog: Analog::default(),
            sbus: SbusPorts::default(),
            rs485: Seldom::default(),
            control_backlog: ControlBacklog::default(),
            factory_reset: FactoryReset::default(),
            drift: Drift::default(),
            pid: Pid::default(),
            setpoint: Setpoint::default(),
            positioning: Positioning::default(),
            motion: Motion::default(),
            encoders: Encoders::default(),
            thermal: ThermalModel::default(),
            counters: Counters::default(),
            monitors: Monitors::default(),
            supervision: Supervision::default(),
            faults: Faults::default(),
            status: Status::default(),
        }
    }

    /// Changes the hardware, before the start.
    pub(crate) fn change_setup(&mut self, change: impl FnOnce(&mut Setup)) {
        change(Arc::make_mut(&mut self.setup));
        self.stages = Stages::of(&self.setup);
    }

    /// Keeps one copy of the hardware's description and of the parameters, where `other` is the same.
    pub(crate) fn share_memory(&mut self, other: &Self) {
        self.parameters.share_memory(&other.parameters);
        if self.setup == other.setup {
            self.setup = other.setup.clone();
        }
    }

    #[inline]
    pub(crate) fn has(&self, stage: Stages) -> bool {
        self.stages.contains(stage)
    }

    /// Has everything worked out anew.
    #[inline]
    pub(crate) fn outdate(&mut self) {
        self.outdated = Outdated::all();
    }

    /// Whether the drive has lost its mains, and still runs on its DC link.
    #[inline]
    pub(crate) fn is_riding_through(&self) -> bool {
        self.power == Power::Backup && self.dc_link.as_deref().is_some_and(DcLink::is_ready)
    }

    /// The power by which the drive acts. While it rides through, that is as on mains.
    #[inline]
    pub(crate) fn working_power(&self) -> Power {
        if self.is_riding_through() { Power::Mains } else { self.power }
    }

    /// Whether the output stage has its supply: mains or a DC link that lasts, and no safe stop.
    pub(crate) fn is_supplied(&self) -> bool {
        self.working_power() == Power::Mains && !self.safe_stop
    }

    /// The count of the encoder that P941 selects.
    pub(crate) fn actual_position(&self) -> i32 {
        self.variables.get(self.parameters.position_source().variable())
    }

    /// The position's counts for one increment of the motor, without their sign. `None` if the
    /// encoder is not on this drive's machine.
    pub(crate) fn counts_per_increment(&self) -> Option<f64> {
        let Self { setup, parameters, .. } = self;
        let factor = match setup.encoder {
            // The counter inputs count every edge of both tracks.
            MotorEncoder::BuiltIn { pulses } if parameters.is_on(P::CounterInputs) => {
                Some(4.0 * f64::from(pulses) / INCREMENTS_PER_TURN)
            }
            _ => parameters.position_source().true_factor(setup, parameters),
        };
        factor.filter(|factor| factor.is_normal()).map(f64::abs)
    }

    /// The commands of H484.
    pub(crate) fn program_commands(&self) -> Commands {
        Commands::of_variable(self.variables.get(H::CONTROL)) - self.setup.spec().reserved_commands
    }

    /// The bus that keeps the drive in state "t".
    pub(crate) fn awaited(&self) -> Option<Bus> {
        self.process_data.awaited(&self.parameters).filter(|_| self.setup.spec().has_waiting_state)
    }
}
