//! Binary inputs and outputs.
//!
//! Levels are kept as bits by terminal number: DI00 and DB00 are bit 0, DI10 and DO10 bit 8. The
//! terminals of a DIP11B beside a DIO11B have no functions, and so are kept apart.

use crate::codes::commands::Commands;
use crate::codes::event::Warning;
use crate::codes::status_bits::Signals;
use crate::model::{Assignment, Setup};
use crate::parameters::choices::{InputFunction, OutputFunction};
use crate::parameters::{H, Memory, P, Param, Parameters, Revision, Variables};
use crate::parts::backlog::{Backlog, Change};

/// The bit of DI10 and DO10.
pub(crate) const FIRST_OPTION: u8 = 8;

/// The name of an input's bit: `DI03` for bit 3, and `DI10` for bit 8.
pub(crate) fn input_name(bit: u8) -> String {
    format!("DI{bit:02o}")
}

/// A binary input that exists, on the unit, on its card or in control word 2.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Input {
    pub(crate) bit: u8,
    pub(crate) function: InputFunction,
    pub(crate) assigned_by: Option<Param>,
    pub(crate) is_high: bool,
    pub(crate) is_virtual: bool,
}

impl Input {
    pub(crate) fn commands(&self) -> Commands {
        Commands::of_terminal(self.function, self.is_high)
    }
}

/// The bit of DI20 and DO20, on a second card.
pub(crate) const FIRST_OF_SECOND_CARD: u8 = 16;

/// The terminals that only a program uses: X60 and X61 of a DIP11B beside a DIO11B.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct SecondCard {
    pub(crate) pins: u8,
    sampled: u8,
    pub(crate) outputs: u8,
}

/// The parameters, the levels, and whether there are virtual inputs.
type InputsKey = (Revision, u16, bool);

#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct Terminals {
    /// The levels that are wired to the inputs now.
    pins: u16,
    /// The inputs that do not follow their pins, as bits.
    stuck_inputs: u16,
    stuck_levels: u16,
    sampled: u16,
    virtual_inputs: Option<u8>,
    outputs: u16,
    second_card: SecondCard,
    /// The levels at INP4 and INP5 of a DRS11.
    drs_inputs: [bool; 2],
    /// A mask of the inputs that a client has set. `backlog` holds their levels that have yet to be
    /// sampled.
    by_hand: u32,
    backlog: Backlog<u32>,
    /// How often a client has raised each of the unit's own inputs since the last cycle.
    rises_by_hand: [u16; FIRST_OPTION as usize],
    /// The commands of the inputs, whether any input gives a direction, and what both follow from.
    /// Going through the inputs' functions is dear, and most changes of a drive leave them alone.
    by_inputs: Option<(InputsKey, Commands, bool)>,
    /// What `outputs` follow from.
    outputs_key: Option<(Revision, i32, Signals)>,
}

impl Terminals {
    pub(crate) fn with(pins: u16) -> Self {
        let mut terminals = Self { pins, ..Self::default() };
        terminals.sample();
        terminals
    }

    pub(crate) fn pins(&self) -> u16 {
        self.pins
    }

    pub(crate) fn stuck_inputs(&self) -> u16 {
        self.stuck_inputs
    }

    pub(crate) fn outputs(&self) -> u16 {
        self.outputs
    }

    pub(crate) fn second_card(&self) -> SecondCard {
        self.second_card
    }

    pub(crate) fn drs_inputs(&self) -> [bool; 2] {
        self.drs_inputs
    }

    /// The levels that reach the inputs now.
    pub(crate) fn present(&self) -> u16 {
        self.pins & !self.stuck_inputs | self.stuck_levels
    }

    /// The pins of the unit and of both cards.
    fn all_pins(&self) -> u32 {
        u32::from(self.pins) | u32::from(self.second_card.pins) << FIRST_OF_SECOND_CARD
    }

    /// Sets an input that the machine does not drive. A pulse between two cycles is sampled once.
    pub(crate) fn set_pin(&mut self, bit: u8, is_high: bool) -> Option<Warning> {
        let before = self.all_pins();
        let after = before & !(1 << bit) | u32::from(is_high) << bit;
        self.pins = after as u16;
        self.second_card.pins = (after >> FIRST_OF_SECOND_CARD) as u8;
        self.by_hand |= 1 << bit;
        if after > before
            && let Some(rises) = self.rises_by_hand.get_mut(usize::from(bit))
        {
            *rises = rises.saturating_add(1);
        }
        let change = Change { before: before.into(), after: after.into() };
        self.backlog.note_write("the binary inputs", before, change)
    }

    /// Sets the `inputs` that the machine or an encoder drives. Returns true if one has changed.
    pub(crate) fn drive_pins(&mut self, inputs: u16, levels: u16) -> bool {
        let pins = self.pins & !inputs | levels;
        std::mem::replace(&mut self.pins, pins) != pins
    }

    /// Holds `inputs` at these levels, whatever their pins say, and frees all others.
    pub(crate) fn stick(&mut self, inputs: u16, levels: u16) {
        self.stuck_inputs = inputs;
        self.stuck_levels = levels;
    }

    pub(crate) fn set_drs_input(&mut self, input: usize, is_high: bool) {
        self.drs_inputs[input] = is_high;
    }

    /// How often an input was raised by hand since the last cycle.
    pub(crate) fn rises_by_hand(&self, input: u8) -> u16 {
        self.rises_by_hand.get(usize::from(input)).copied().unwrap_or(0)
    }

    pub(crate) fn forget_rises(&mut self) {
        self.rises_by_hand = Default::default();
    }

    pub(crate) fn sample(&mut self) {
        let newest = self.all_pins();
        let oldest = self.backlog.take(newest.into()).unwrap_or(newest);
        let pins = oldest & self.by_hand | newest & !self.by_hand;
        self.sampled = pins as u16 & !self.stuck_inputs | self.stuck_levels;
        self.second_card.sampled = (pins >> FIRST_OF_SECOND_CARD) as u8;
    }

    /// Whether older levels still wait to be sampled.
    pub(crate) fn has_backlog(&self) -> bool {
        self.backlog.oldest().is_some()
    }

    /// Whether another sample would change nothing.
    pub(crate) fn is_sampled(&self) -> bool {
        self.backlog.has_seen(self.all_pins().into())
            && self.sampled == self.present()
            && self.second_card.sampled == self.second_card.pins
    }

    /// Notes a cycle in which the inputs are not sampled.
    pub(crate) fn skip_sample(&mut self) {
        self.backlog.pass(self.all_pins().into());
    }

    /// Samples the levels of this moment, and forgets those before.
    pub(crate) fn restart(&mut self) {
        self.backlog = Backlog::default();
        self.forget_rises();
        self.sample();
    }

    pub(crate) fn switch_off_outputs(&mut self) {
        self.outputs = 0;
        self.outputs_key = None;
        self.second_card.outputs = 0;
    }

    /// Takes the virtual inputs from control word 2, unless a card's terminals take their place
    /// (IPOSplus manual 8.2).
    pub(crate) fn take_virtual(&mut self, setup: &Setup, levels: Option<u8>) {
        self.virtual_inputs = levels.filter(|_| setup.extra(|card| card.inputs) == 0);
    }

    /// The input levels that the drive works with.
    pub(crate) fn levels(&self) -> u16 {
        self.sampled | u16::from(self.virtual_inputs.unwrap_or(0)) << FIRST_OPTION
    }

    pub(crate) fn inputs(
        &self,
        setup: &Setup,
        parameters: &Parameters,
    ) -> impl Iterator<Item = Input> {
        let (levels, has_virtual) = (self.levels(), self.virtual_inputs.is_some());
        let options = if has_virtual { 8 } else { setup.extra(|card| card.inputs) };
        let options = (FIRST_OPTION..).zip((0..options).map(|n| Assignment::By(P::Di10.at(n))));
        (0..).zip(setup.spec().inputs.iter().copied()).chain(options).map(
            move |(bit, assignment)| {
                let (function, assigned_by) = match assignment {
                    Assignment::Fixed(function) => (function, None),
                    Assignment::By(param) => (parameters.choice_at(param), Some(param)),
                };
                let is_virtual = has_virtual && bit >= FIRST_OPTION;
                Input { bit, function, assigned_by, is_high: levels >> bit & 1 == 1, is_virtual }
            },
        )
    }

    /// The commands of the terminals together with `others`, from H484.
    pub(crate) fn commands(
        &mut self,
        setup: &Setup,
        parameters: &Parameters,
        others: Commands,
    ) -> Commands {
        let key = (parameters.revision(), self.levels(), self.virtual_inputs.is_some());
        let (_, own, has_direction) =
            self.by_inputs.filter(|it| it.0 == key).unwrap_or_else(|| {
                let inputs = self.inputs(setup, parameters);
                inputs.fold(
                    (key, Commands::empty(), false),
                    |(key, commands, has_direction), input| {
                        let is_direction =
                            matches!(input.function, InputFunction::Cw | InputFunction::Ccw);
                        (key, commands | input.commands(), has_direction || is_direction)
                    },
                )
            });
        self.by_inputs = Some((key, own, has_direction));
        let mut commands = own | others;
        let [cw, ccw] = [Commands::CW, Commands::CCW].map(|direction| commands.contains(direction));
        commands.set(Commands::STOP, cw == ccw && (cw || has_direction));
        commands
    }

    pub(crate) fn update_outputs(
        &mut self,
        setup: &Setup,
        parameters: &Parameters,
        variables: &Variables,
        signals: Signals,
    ) {
        let by_program = variables.get(H::STANDARD_OUTPUTS) & 0xFF
            | variables.get(H::OPTION_OUTPUTS) << FIRST_OPTION;
        if setup.extra(|card| card.second_terminals) > 0 {
            self.second_card.outputs = (variables.get(H::OPTION_OUTPUTS) >> 8) as u8;
        }
        let key = Some((parameters.revision(), by_program, signals));
        if std::mem::replace(&mut self.outputs_key, key) != key {
            self.outputs = Self::output_levels(setup, parameters, by_program, signals);
        }
    }

    fn output_levels(
        setup: &Setup,
        parameters: &Parameters,
        by_program: i32,
        signals: Signals,
    ) -> u16 {
        let own = (1..)
            .zip(setup.spec().outputs.iter().copied())
            .chain(setup.spec().first_output.map(|param| (0, param)));
        let options = (FIRST_OPTION..).zip((0..8).map(|n| P::Do10.at(n)));
        let brake = setup.spec().has_brake_output && signals.contains(Signals::BRAKE_RELEASED);
        own.chain(options).fold(u16::from(brake), |outputs, (bit, param)| {
            let high = match parameters.choice_at(param) {
                OutputFunction::Ipos => by_program >> bit & 1 == 1,
                function => signals.has(function),
            };
            outputs | u16::from(high) << bit
        })
    }

    /// Writes the levels to their system variables. H482 and H483, of MOVIDRIVE A, have room for
    /// fewer of the unit's own terminals than H520 and H521 (IPOSplus manual 4.2).
    pub(crate) fn show(&self, variables: &mut Variables) {
        let packed = |levels: u16, second_card: u8, own_bits: u8| {
            let options = u16::from_be_bytes([second_card, (levels >> FIRST_OPTION) as u8]);
            i32::from(levels & ((1 << own_bits) - 1)) | i32::from(options) << own_bits
        };
        let SecondCard { sampled, outputs, .. } = self.second_card;
        variables.set(H::INPUT_LEVELS_A, packed(self.levels(), sampled, 6), Memory::Ram);
        variables.set(H::INPUT_LEVELS, packed(self.levels(), sampled, 8), Memory::Ram);
        variables.set(H::OUTPUT_LEVELS_A, packed(self.outputs, outputs, 3), Memory::Ram);
        variables.set(H::OUTPUT_LEVELS, packed(self.outputs, outputs, 6), Memory::Ram);
    }
}
