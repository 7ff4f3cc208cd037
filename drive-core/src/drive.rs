//! The parts of a drive, and the order in which they run.

use std::sync::Arc;

use crate::analog::Analog;
use crate::cache::fetch;
use crate::control::{self, Commands, Conditions, Demand, Power, State, Stop};
use crate::display;
use crate::encoders::{self, Encoders, MotorEncoder, counter};
use crate::event::{Event, EventBody, Events, Warning};
use crate::faults::Faults;
use crate::injected::InjectedFaults;
use crate::keypad::KeypadCopy;
use crate::model::Setup;
use crate::model::WordLayout;
use crate::monitors::Monitors;
use crate::motion::{Motion, MotionCommand, Setpoint, Sources, ThermalModel};
use crate::outside_write::ControlBacklog;
use crate::parameters::choices::Statistics;
use crate::parameters::{Memory, P, Parameters};
use crate::pid::Pid;
use crate::ports::Ports;
use crate::positioning::following::Lead;
use crate::positioning::{self, Positioning};
use crate::process_data::{Bus, BusData, ProcessData};
use crate::program::{self, Ipos};
use crate::status::{self, Signals};
use crate::supervision::{self, Supervision};
use crate::terminals::Terminals;
use crate::variables::{H, Variables};
use crate::{master, movimot, mqx};
use vdrive_plant::arithmetic::Bounded;
use vdrive_plant::interface::{Effort, Feedback};

const FACTORY_RESET_MS: u32 = 500;

/// One drive. Build it with [`Drive::new`], preset its signals, and [`start`](Drive::start) it.
#[derive(Debug, Clone)]
pub struct Drive {
    pub(crate) setup: Setup,
    time_ms: u64,
    pub(crate) power: Power,
    pub(crate) safe_stop: bool,
    pub(crate) injected: InjectedFaults,
    factory_reset_ms: u32,
    /// A write that comes now is the drive's own.
    pub(crate) is_in_cycle: bool,
    /// See [`use_first_release_rules`](Self::use_first_release_rules).
    pub(crate) has_first_release_rules: bool,
    pub(crate) keypad: Option<Arc<KeypadCopy>>,

    pub(crate) parameters: Parameters,
    pub(crate) variables: Variables,
    pub(crate) control_backlog: ControlBacklog,
    pub(crate) terminals: Terminals,
    pub(crate) analog: Analog,
    pub(crate) process_data: ProcessData,
    pub(crate) ports: Ports,
    pub(crate) setpoint: Setpoint,
    pub(crate) motion: Motion,

    pub(crate) encoders: Encoders,
    pub(crate) positioning: Positioning,
    pid: Pid,
    pub(crate) tracks: mqx::Tracks,
    pub(crate) thermal: ThermalModel,
    pub(crate) monitors: Monitors,
    pub(crate) supervision: Supervision,
    pub(crate) faults: Faults,
    pub(crate) ipos: Ipos,
    pub(crate) events: Events,

    // What the parts pass each other within a cycle.
    pub(crate) bus_data: BusData,
    local_commands: Commands,
    pub(crate) commands: Commands,
    pub(crate) demand: Demand,
    pub(crate) state: State,
    /// The state of the last event.
    told_state: State,
    pub(crate) signals: Signals,
    pub(crate) status_words: [u16; 3],
}

impl Drive {
    /// A commissioned drive on mains that has not started yet.
    pub fn new(setup: Setup) -> Self {
        let parameters = Parameters::commissioned(setup.model);
        Self {
            terminals: Terminals::with(setup.spec().jumpers),
            process_data: ProcessData::new(&parameters, setup.spec().word_layout),
            setup,
            time_ms: 0,
            power: Power::Mains,
            safe_stop: false,
            injected: InjectedFaults::default(),
            factory_reset_ms: 0,
            is_in_cycle: false,
            has_first_release_rules: false,
            keypad: None,
            control_backlog: ControlBacklog::default(),
            parameters,
            variables: Variables::new(),
            analog: Analog::default(),
            ports: Ports::default(),
            setpoint: Setpoint::default(),
            motion: Motion::default(),
            encoders: Encoders::default(),
            positioning: Positioning::default(),
            pid: Pid::default(),
            tracks: mqx::Tracks::default(),
            thermal: ThermalModel::default(),
            monitors: Monitors::default(),
            supervision: Supervision::default(),
            faults: Faults::default(),
            ipos: Ipos::new(),
            events: Events::default(),
            bus_data: BusData::default(),
            local_commands: Commands::empty(),
            commands: Commands::empty(),
            demand: Demand::Stop(Stop::Immediate),
            state: State::NoMains,
            told_state: State::NoMains,
            signals: Signals::empty(),
            status_words: [0; 3],
        }
    }

    /// Gives a binary input to a switch of the machine, before the start. An error is `cause; cure`.
    pub fn wire_switch(&mut self, input: u8) -> Result<(), &'static str> {
        if counter::tracks(&self.setup, 0.0).0 >> input & 1 == 1 {
            return Err("the motor's encoder drives this input; choose another");
        }
        self.setup.switch_inputs |= 1 << input;
        Ok(())
    }

    /// For as long as a recording of version 1 replays. Nearly every one with a fault in it would depart
    /// under three rules that have been corrected since, so the drive keeps them as they were: a reset
    /// leaves the position count, a warning ends with its cause, and a write waits for the next cycle.
    pub fn use_first_release_rules(&mut self, is_on: bool) {
        self.has_first_release_rules = is_on;
    }

    /// Comes up from what is stored and preset, so that every signal is valid before the first cycle.
    pub fn start(&mut self, machine: &Feedback<'_>) {
        self.locate(machine);
        self.read_switches(machine);
        self.power_on();
    }

    fn power_on(&mut self) {
        self.motion.restart();
        self.read_tracks();
        encoders::restart(self);
        self.positioning.restart();
        self.positioning.has_new_target = self.variables.get(H::TARGET_POSITION) != 0;
        self.monitors = Monitors::default();
        self.supervision = Supervision::default();
        self.factory_reset_ms = 0;
        self.ports.restart();
        self.ipos.restart(true);
        if let Some(active) = self.faults.clear() {
            self.events.push(EventBody::Cleared(active.fault));
        }
        self.faults.renew_auto_resets();
        self.process_data = ProcessData::new(&self.parameters, self.setup.spec().word_layout);
        self.setpoint.restart(&self.parameters, &self.analog);
        self.terminals.restart();
        self.control_backlog = ControlBacklog::default();
        self.control_backlog.take_oldest(&mut self.variables);
        self.gather_commands();
        self.parameters.second_set = self.commands.contains(Commands::PARAMETER_SET);
        self.positioning.start_level = self.commands.contains(Commands::START_REFERENCING);
        self.has_reset_edge();
        supervision::warn_of_missing_card(self);
        self.resolve();
        positioning::take_orders(self);
        self.tell_state();
        self.publish(0);
    }

    pub(crate) fn set_power(&mut self, power: Power) {
        let before = std::mem::replace(&mut self.power, power);
        if before != power {
            self.events.push(EventBody::Power(power));
        }
        if (before == Power::Off) != (power == Power::Off) {
            self.reload();
            self.power_on();
        }
    }

    /// Loses what is in RAM only, as power-on and the reset of a fault do.
    pub(crate) fn reload(&mut self) {
        self.parameters.reload();
        self.variables.reload();
        self.control_backlog = ControlBacklog::default();
        self.faults.forget_responses();
        self.process_data.program_input = Default::default();
        self.ipos.restart(false);
        self.positioning.restart();
        self.pid = Pid::default();
    }

    /// Starts to bring what a cycle needs into the cache, while another drive has its turn.
    pub fn prefetch(&self) {
        self.ipos.prefetch();
        self.parameters.prefetch();
        self.variables.prefetch();
        self.encoders.prefetch();
        self.faults.prefetch();
        self.ports.prefetch();
        fetch(&self.setup);
        fetch(&self.time_ms);
        fetch(&self.power);
        fetch(&self.terminals);
        fetch(&self.analog);
        fetch(&self.process_data);
        fetch(&self.setpoint);
        fetch(&self.motion);

        fetch(&self.positioning);
        fetch(&self.pid);
        fetch(&self.thermal);
        fetch(&self.monitors);
        fetch(&self.supervision);
        fetch(&self.events);
        fetch(&self.bus_data);
        fetch(&self.commands);
    }

    /// The first half of a cycle. It returns what the motor is to do, or `None` if there is no motor.
    pub fn control(&mut self) -> Option<Effort> {
        self.is_in_cycle = true;
        self.control_backlog.take_oldest(&mut self.variables);
        if self.power != Power::Off {
            let reset = self.sense(self.time_ms);
            self.run_actions();
            supervision::step(self, reset);
            self.select_parameter_set();
            self.pid.step(&self.parameters, &self.analog, &mut self.variables);
            self.setpoint.filter(&self.parameters, &self.analog);
            self.setpoint.turn_pot(&self.parameters, self.commands, self.is_enabled());
        }
        self.resolve();
        self.setup.spec().has_motor.then(|| self.effort())
    }

    /// The second half of a cycle, once the machine has stepped.
    pub fn finish(&mut self, machine: &Feedback<'_>) {
        self.measure(machine);
        self.terminals.rises_by_hand = Default::default();
        self.time_ms += 1;
        self.events.tick();
        self.tell_state();
        self.publish(self.time_ms);
        self.control_backlog.show_newest(&mut self.variables);
        if self.power != Power::Off {
            program::step(self, machine);
            master::step(self);
        }
        self.is_in_cycle = false;
    }

    /// Reads the inputs whose turn it is at `time_ms`; at 0 it is everyone's. True for a reset edge.
    fn sense(&mut self, time_ms: u64) -> bool {
        let sampling_ms = self.setup.spec().input_sampling_ms;
        if sampling_ms == 1 || time_ms.is_multiple_of(sampling_ms) {
            self.terminals.sample();
        } else {
            self.terminals.skip_sample();
        }
        let by_bus = self.process_data.take_output(&self.parameters, time_ms);
        self.gather_commands();
        self.has_reset_edge() | by_bus
    }

    /// Does what the commands ask for as far as that takes no time.
    pub(crate) fn obey_commands(&mut self) {
        self.gather_commands();
        self.resolve();
        if self.demand == Demand::Stop(Stop::Immediate) {
            self.motion.switch(&self.parameters, &self.motion_command());
        }
        self.refine_state();
    }

    pub(crate) fn gather_commands(&mut self) {
        let reserved = self.setup.spec().reserved_commands;
        self.bus_data = self.process_data.decode(&self.parameters);
        self.bus_data.commands -= reserved;
        if self.setup.spec().word_layout == WordLayout::Movimot {
            self.bus_data = movimot::reread(self, self.bus_data);
        }
        if let Some(position) = self.bus_data.position {
            self.variables.set(H::BUS_POSITION, position, Memory::Ram);
        }
        self.terminals.take_virtual(&self.setup, self.bus_data.virtual_inputs);
        let by_program = self.program_commands() - Commands::RESET;
        self.local_commands = self.terminals.commands(&self.setup, &self.parameters, by_program);
        self.commands = self.local_commands | self.bus_data.commands;
        if self.commands.intersects(Commands::STOPS) || self.power != Power::Mains || self.safe_stop
        {
            self.commands -= self.setup.spec().commands_that_need_enable;
        }
    }

    pub(crate) fn program_commands(&self) -> Commands {
        Commands::of_variable(self.variables.get(H::CONTROL)) - self.setup.spec().reserved_commands
    }

    /// The setpoint stop does not count, since a rising setpoint ends it.
    fn is_enabled(&self) -> bool {
        self.demand == Demand::Run
            || self.demand == Demand::Stop(Stop::Normal) && !self.commands.contains(Commands::STOP)
    }

    /// Whether the reset of a terminal or of H484 has risen since this was last asked.
    pub(crate) fn has_reset_edge(&mut self) -> bool {
        self.supervision.reset_edge([
            self.local_commands.contains(Commands::RESET),
            self.program_commands().contains(Commands::RESET),
        ])
    }

    /// Does what P802 and P804 were told to.
    fn run_actions(&mut self) {
        if !self.parameters.is_on(P::ClearStatistics) && !self.parameters.is_on(P::FactoryReset) {
            return self.factory_reset_ms = 0;
        }
        match self.parameters.choice(P::ClearStatistics) {
            Statistics::No => {}
            Statistics::FaultMemory => self.faults.forget(),
            Statistics::Energy => self.thermal.joules = 0.0,
            Statistics::Hours => (self.thermal.powered_ms, self.thermal.enabled_ms) = (0, 0),
        }
        self.parameters.set(P::ClearStatistics.into(), 0, Memory::Ram);
        let resetting = self.parameters.is_on(P::FactoryReset);
        self.factory_reset_ms = if resetting { self.factory_reset_ms + 1 } else { 0 };
        if self.factory_reset_ms >= FACTORY_RESET_MS {
            self.parameters.factory_reset(self.setup.model);
            self.parameters.set(P::FactoryReset.into(), 0, Memory::Ram);
            self.gather_commands();
        }
    }

    fn select_parameter_set(&mut self) {
        let second = self.commands.contains(Commands::PARAMETER_SET);
        if !self.motion.is_output_on() {
            self.parameters.second_set = second;
        } else if self.parameters.second_set != second {
            self.events.warn(Warning::SetChangeDeferred);
        }
    }

    /// Works out setpoint, demand and state from the commands.
    fn resolve(&mut self) {
        let sources = Sources {
            commands: self.commands,
            analog: &self.analog,
            bus: &self.bus_data,
            variable: self.variables.get(H::SETPOINT),
        };
        self.setpoint.select(&self.parameters, sources);
        (self.demand, self.state) = control::decide(Conditions {
            mains: self.power == Power::Mains,
            safe_stop: self.safe_stop,
            factory_reset: self.parameters.is_on(P::FactoryReset),
            forced: supervision::forced_stop(self),
            local: self.local_commands,
            bus: self.bus_data.commands,
            waiting: self.awaited().is_some(),
            setpoint_stop: self.setpoint.is_below_stop,
            control_loop: self.parameters.control_loop(),
        });
        let spec = self.setup.spec();
        if !spec.has_motor && self.power != Power::Off {
            self.demand = Demand::Stop(Stop::Immediate);
            self.state = State::Enabled;
        } else if !spec.has_inhibit_state && self.state == State::Inhibit {
            self.state = State::NoEnable;
        }
    }

    /// The bus that keeps the drive in state "t".
    pub(crate) fn awaited(&self) -> Option<Bus> {
        self.process_data.awaited(&self.parameters).filter(|_| self.setup.spec().has_waiting_state)
    }

    /// Adds the states that only the motion can tell.
    fn refine_state(&mut self) {
        if self.motion.is_searching() {
            self.state = State::FlyingStart;
        } else if self.positioning.is_referencing() && self.demand == Demand::Run {
            self.state = State::Referencing;
        } else if self.positioning.following.lead == Some(Lead::Drs)
            && self.state == State::SpeedControl
        {
            self.state = State::Technology;
        } else if self.motion.has_standstill_current() && self.state == State::NoEnable {
            self.state = State::StandstillCurrent;
        }
    }

    fn tell_state(&mut self) {
        self.refine_state();
        if std::mem::replace(&mut self.told_state, self.state) != self.state {
            self.events.push(EventBody::State(self.state));
        }
    }

    pub(crate) fn motion_command(&self) -> MotionCommand {
        let limit = self.parameters.number(P::CurrentLimit)
            * self.analog.current_limit_share(&self.parameters);
        let lower = |own: f64, by_bus: Option<f64>| own.at_most(by_bus.unwrap_or(own));
        MotionCommand {
            demand: self.demand,
            faulted: supervision::forced_stop(self).is_some(),
            commands: self.commands,
            setpoint_rpm: self.setpoint.rpm,
            max_rpm: lower(self.parameters.number(P::MaxSpeed), self.bus_data.max_speed_rpm),
            ramp_ms: self.bus_data.ramp_ms,
            current_limit_percent: lower(limit, self.bus_data.max_current_percent)
                .at_most(self.setup.motor.current_limit_percent),
        }
    }

    fn effort(&mut self) -> Effort {
        let command = self.motion_command();
        self.motion.switch(&self.parameters, &command);
        let positions = self.power != Power::Off && self.setup.spec().has_encoder;
        let guide = if positions { positioning::guide(self, &command) } else { None };
        self.motion.effort(&self.parameters, &self.setup.motor, &command, guide)
    }

    fn measure(&mut self, machine: &Feedback<'_>) {
        let has_motor = self.setup.spec().has_motor;
        if has_motor {
            self.motion.measure(&self.setup.motor, machine.motor);
        }
        self.locate(machine);
        self.read_switches(machine);
        if self.power != Power::Off {
            if !has_motor {
                mqx::step(self, &machine.switches);
            }
            encoders::step(self, self.time_ms + 1);
        }
        if !has_motor {
            return;
        }
        self.thermal.step(&self.parameters, &self.setup.motor, &self.motion.motor);
        self.thermal.powered_ms += u64::from(self.power == Power::Mains);
        self.thermal.enabled_ms += u64::from(self.motion.is_output_on());
        let running = self.demand == Demand::Run;
        let limit = self.motion.current_limit_percent();
        self.monitors.step(&self.parameters, &self.motion, running, limit);
    }

    /// Tells it where the shaft is whose encoder is wired to it: before the start, and before each cycle.
    pub fn feed_encoder(&mut self, shaft: f64) {
        self.encoders.fed = shaft;
    }

    /// The position that it was last [fed](Self::feed_encoder).
    #[inline]
    pub fn fed_shaft(&self) -> f64 {
        self.encoders.fed
    }

    /// Tells it where the machine is. Its encoders count that in the next cycle.
    #[inline]
    pub fn locate(&mut self, machine: &Feedback<'_>) {
        self.encoders.position = machine.position;
        self.encoders.frequency_passes = machine.switches.passes(encoders::pulses::FREQUENCY_INPUT);
        self.encoders.pull = machine.pull;
    }

    /// Tells it that a hand has turned the shaft by so many increments, between two cycles.
    pub fn note_push(&mut self, increments: f64, machine: &Feedback<'_>) {
        self.motion.note_push(increments);
        self.locate(machine);
        self.read_switches(machine);
    }

    /// Tells it of its RS-485 line, before the start.
    pub fn join_line(&mut self, baud: u32, stations: Vec<u8>) {
        (self.setup.baud, self.setup.line_stations) = (baud, stations);
    }

    /// Puts the levels of the machine's switches, and of a built-in encoder, on their inputs.
    #[inline]
    fn read_switches(&mut self, machine: &Feedback<'_>) {
        if self.setup.switch_inputs != 0 {
            let others = self.terminals.pins & !self.setup.switch_inputs;
            self.terminals.pins = others | machine.switches.levels();
        }
        self.read_tracks();
    }

    #[inline]
    fn read_tracks(&mut self) {
        if matches!(self.setup.encoder, MotorEncoder::BuiltIn { .. }) {
            let (tracks, levels) = counter::tracks(&self.setup, self.encoders.position.shaft);
            let levels = if self.injected.dead_encoders[0] { 0 } else { levels };
            self.terminals.pins = self.terminals.pins & !tracks | levels;
        }
    }

    /// Updates the outputs, and the PI data of the buses whose turn it is at `time_ms`.
    fn publish(&mut self, time_ms: u64) {
        if self.power == Power::Off {
            self.terminals.switch_off_outputs();
            self.analog.output_volts = [0.0; 2];
            self.status_words = [0; 3];
            return;
        }
        positioning::publish(self);
        self.publish_status(status::signals(self), time_ms);
    }

    pub(crate) fn publish_status(&mut self, signals: Signals, time_ms: u64) {
        self.terminals.update_outputs(&self.setup, &self.parameters, &self.variables, signals);
        if self.setup.extra(|card| card.analog_outputs) > 0 {
            self.analog.update_outputs(
                &self.parameters,
                &self.variables,
                &self.motion,
                &self.thermal,
            );
        }
        self.signals = signals;
        self.variables.set(H::STATUS, signals.bits() as i32, Memory::Ram);
        self.terminals.show(&mut self.variables);
        self.status_words = status::words(self, signals);
        self.process_data.give_input(status::input_words(self), time_ms);
    }

    /// The number of cycles that it has run.
    pub fn time_ms(&self) -> u64 {
        self.time_ms
    }

    /// Whether a parameter that needs controller inhibit may be written. An inhibit that has been
    /// given but not yet sampled counts, so that a client need not let time pass in between.
    pub(crate) fn is_inhibited(&self) -> bool {
        let at_rest = self.setup.spec().stop_counts_as_inhibit && !self.motion.is_output_on();
        let is_off = |drive: &Self| matches!(drive.demand, Demand::Stop(stop) if at_rest || stop == Stop::Immediate);
        is_off(self) || is_off(&self.preview())
    }

    /// The drive as it will be once it has seen every input.
    pub(crate) fn preview(&self) -> Self {
        let mut next = self.clone();
        next.terminals.restart();
        next.process_data.skip_backlog();
        next.sense(0);
        next.select_parameter_set();
        next.resolve();
        positioning::take_orders(&mut next);
        next
    }

    /// The count of the encoder that P941 selects.
    pub(crate) fn actual_position(&self) -> i32 {
        self.variables.get(positioning::source(self).variable())
    }

    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    #[inline]
    pub fn power(&self) -> Power {
        self.power
    }

    pub fn state(&self) -> State {
        self.state
    }

    /// The number of the fault shown, or 0.
    pub fn fault(&self) -> u8 {
        self.faults.active().map_or(0, |active| active.fault.number())
    }

    /// The speed of the shaft.
    pub fn speed_rpm(&self) -> f64 {
        display::rounded(self.motion.shaft_rpm())
    }

    /// In increments: the encoder's count, or what one would count on a motor without.
    pub fn position(&self) -> i32 {
        let source = positioning::source(self);
        if self.parameters.is_on(P::CounterInputs) {
            self.actual_position()
        } else {
            self.encoders.channel(source).count
        }
    }

    /// Whether there are events, or news of what is stored.
    #[inline]
    pub fn has_news(&self) -> bool {
        let Self { events, parameters, variables, faults, .. } = self;
        !events.is_empty() || parameters.has_stored || variables.has_stored || faults.has_stored
    }

    /// Takes what has happened since the last call. Call it after every cycle and every input.
    pub fn events(&mut self) -> impl Iterator<Item = Event> {
        self.events.drain()
    }
}
