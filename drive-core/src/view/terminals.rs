//! A drive's terminals, with their functions and levels.

use crate::codes::commands::Commands;
use crate::drive::Drive;
use crate::parameters::choices::{Choices, InputFunction};
use crate::parameters::{P, Param};
use crate::parts::analog::FULL_SCALE_VOLTS;
use crate::parts::terminals::{FIRST_OF_SECOND_CARD, FIRST_OPTION};
use crate::services::Parts;
use crate::types::thousandths;

#[derive(Debug, Clone, PartialEq, Default)]
pub struct Terminal {
    /// The terminal's name as a signal.
    pub name: String,
    pub is_input: bool,
    /// The function that the terminal's parameter chooses.
    pub function: &'static str,
    /// The function acts while the input is low.
    pub is_active_low: bool,
    /// The level, 0 or 1, or the volts of an analog terminal.
    pub value: f64,
    /// The least and the most volts of an analog terminal.
    pub range: Option<[f64; 2]>,
    /// What gives an input its level where a user cannot: `machine`, `control word` or `injection`.
    pub driver: &'static str,
}

/// A drive's terminals in this order: binary inputs, binary outputs, analog inputs, analog outputs.
pub fn terminals(drive: &Drive) -> Vec<Terminal> {
    let inputs = inputs(drive).chain(second_card(drive, true));
    inputs.chain(outputs(drive)).chain(second_card(drive, false)).chain(analog(drive)).collect()
}

fn second_card(drive: &Drive, is_input: bool) -> impl Iterator<Item = Terminal> {
    let card = drive.parts().terminals.second_card();
    let (letters, levels) = if is_input { ("DI", card.pins) } else { ("DO", card.outputs) };
    (0..drive.setup().extra(|card| card.second_terminals) as u8).map(move |n| Terminal {
        name: format!("{letters}{:02o}", FIRST_OF_SECOND_CARD + n),
        is_input,
        function: "ipos",
        value: (levels >> n & 1).into(),
        ..Terminal::default()
    })
}

/// The name of a binary input's function, or "" if the drive has no such input.
pub fn input_function(drive: &Drive, bit: u8) -> &'static str {
    let mut inputs = drive.parts().terminals.inputs(drive.setup(), &drive.parts().parameters);
    inputs.find(|input| input.bit == bit).map_or("", |input| function_name(input.function))
}

fn function_name(function: InputFunction) -> &'static str {
    InputFunction::LIST.iter().find(|it| it.code == function as i32).map_or("", |it| it.name)
}

fn choice(drive: &Drive, param: Param) -> &'static str {
    param.unit().choice(drive.parts().parameters.raw(param)).map_or("", |choice| choice.name)
}

fn inputs(drive: &Drive) -> impl Iterator<Item = Terminal> {
    let Parts { terminals, setup, parameters, .. } = drive.parts();
    terminals.inputs(setup, parameters).map(|input| {
        let has = |bits: u16| bits >> input.bit & 1 == 1;
        let is_high = if input.is_virtual { input.is_high } else { has(terminals.present()) };
        Terminal {
            name: drive.setup().input_name(input.bit),
            is_input: true,
            function: function_name(input.function),
            // These two are named for their high level.
            is_active_low: !matches!(
                input.function,
                InputFunction::Enable | InputFunction::MainsOn
            ) && !Commands::of_terminal(input.function, false).is_empty(),
            value: u8::from(is_high).into(),
            range: None,
            driver: if input.is_virtual {
                "control word"
            } else if has(terminals.stuck_inputs()) {
                "injection"
            } else if has(setup.driven_inputs()) {
                "machine"
            } else {
                ""
            },
        }
    })
}

fn outputs(drive: &Drive) -> impl Iterator<Item = Terminal> {
    let spec = drive.setup().spec();
    let output = |bit: u8, name: String, function| Terminal {
        name,
        function,
        value: (drive.parts().terminals.outputs() >> bit & 1).into(),
        ..Terminal::default()
    };
    let brake = spec.has_brake_output.then(|| output(0, "DB00".to_owned(), "brake-released"));
    let on_card = (0..drive.setup().extra(|card| card.outputs)).map(|n| P::Do10.at(n));
    let assigned = (0..).zip(spec.first_output).chain((1..).zip(spec.outputs.iter().copied()));
    let assigned = assigned.chain((FIRST_OPTION..).zip(on_card));
    brake.into_iter().chain(
        assigned.map(move |(bit, param)| output(bit, format!("DO{bit:02o}"), choice(drive, param))),
    )
}

fn analog(drive: &Drive) -> impl Iterator<Item = Terminal> {
    let (setup, spec) = (drive.setup(), drive.setup().spec());
    let count = usize::from(spec.has_analog_input) + setup.extra(|it| it.analog_inputs);
    let both = [
        ("setpoint", spec.analog_input_min_volts),
        (choice(drive, P::Ai2Mode.into()), -FULL_SCALE_VOLTS),
    ];
    let inputs = both.into_iter().enumerate().take(count).map(|(n, (function, least))| Terminal {
        name: format!("AI{}", n + 1),
        is_input: true,
        function,
        value: drive.parts().analog.input_volts()[n],
        range: Some([least, FULL_SCALE_VOLTS]),
        ..Terminal::default()
    });
    inputs.chain((0..setup.extra(|card| card.analog_outputs)).map(|n| Terminal {
        name: format!("AO{}", n + 1),
        function: choice(drive, P::AoValue.at(n)),
        value: thousandths::rounded(drive.parts().analog.output_volts()[n]),
        range: Some([-FULL_SCALE_VOLTS, FULL_SCALE_VOLTS]),
        ..Terminal::default()
    }))
}
