//! Resolves the name of a signal to what it stands for on one drive.

use vdrive_text::suggest;

use super::extra::Extra;
use super::{Kind, SignalError, wrong};
use crate::model::{Card, Setup, TerminalNames};
use crate::parameters::list::{Address, Entry};
use crate::parameters::{H, P, Param, lacking};
use crate::parts::terminals::FIRST_OPTION;
use crate::services::item::Item;

const WORDS: [(&str, Kind); 8] = [
    ("speed", Kind::Speed),
    ("position", Kind::Position),
    ("current", Kind::Current),
    ("state", Kind::State),
    ("fault", Kind::Fault),
    ("power", Kind::Power),
    ("mains", Kind::Mains),
    ("safe_stop", Kind::SafeStop),
];

/// The `neighbours` are the names of signals that stand beside the drive's own.
pub(super) fn resolve(name: &str, setup: &Setup, neighbours: &[&str]) -> Result<Kind, SignalError> {
    let lower = name.to_ascii_lowercase();
    if let Some(&(_, kind)) = WORDS.iter().find(|&&(word, _)| word == lower) {
        return Ok(kind);
    }
    if let Some(extra) = Extra::of_some_drives(&lower, setup) {
        return extra.map(Kind::Extra);
    }
    if let TerminalNames::Named { inputs, .. } = setup.spec().terminal_names
        && let Some(input) = inputs.iter().position(|&input| input == lower)
    {
        return Ok(Kind::BinaryInput(input as u8));
    }
    if let Some(variable) = lower.strip_prefix("keypad.").filter(|rest| !rest.contains("keypad")) {
        let is_neighbour = neighbours.contains(&variable);
        if !is_neighbour
            && let Kind::Variable(item) = resolve(variable, setup, neighbours)?
            && P::VariableEdit.at(0).exists_on(setup.model.catalog())
        {
            return Ok(Kind::ByKeypad(item));
        }
        return Err(wrong!("the keypad is for the variables of a MOVIDRIVE B, like keypad.H10"));
    }
    let ipos_enable = Param::from(P::IposEnable);
    if lower == ipos_enable.name() {
        let kind =
            ipos_enable.exists_on(setup.model.catalog()).then_some(Kind::Parameter(ipos_enable));
        return kind.ok_or_else(|| wrong!("a {} has no such switch", setup.spec().dialect.title));
    }
    let identity = [P::CanopenDeviceType, P::CanopenProductCode, P::CanopenRevision];
    if lower.starts_with("canopen")
        && let Some(param) = identity.map(Param::from).into_iter().find(|it| lower == it.name())
    {
        let kind = param.exists_on(setup.model.catalog()).then_some(Kind::Parameter(param));
        return kind.ok_or_else(|| wrong!("only a MOVIDRIVE B can be a CANopen node"));
    }
    let (letters, rest) = lower.split_at(lower.find(|c: char| c.is_ascii_digit()).unwrap_or(0));
    let (digits, part) = rest.split_once('.').map_or((rest, None), |(a, b)| (a, Some(b)));
    let (Some(number), Some(part)) =
        (whole(digits), part.map_or(Some(None), |p| whole(p).map(Some)))
    else {
        return Err(unknown(name, neighbours));
    };
    if let Some(kind) = own_parameter(&lower, setup) {
        return Ok(kind);
    }
    let title = setup.spec().dialect.title;
    match (letters, part) {
        ("h", _) => {
            let count = setup.model.dialect().variables;
            let variable =
                u16::try_from(number).ok().filter(|&number| number < count).and_then(H::new);
            let variable = variable.ok_or_else(|| match count.checked_sub(1) {
                Some(last) => wrong!("the last variable is H{last}"),
                None => wrong!("a {title} has no variables"),
            })?;
            let item = Item::of_variable(setup.model, variable);
            match part {
                None => Ok(Kind::Variable(item)),
                Some(bit @ 0..32) => Ok(Kind::Bit(item, bit as u8)),
                Some(_) => Err(wrong!("a variable has bits 0 to 31")),
            }
        }
        ("p", None) => match u16::try_from(number).ok().and_then(Param::by_number) {
            Some(param) if param.exists_on(setup.model.catalog()) => Ok(Kind::Parameter(param)),
            _ if let Some(name) = lacking_on(number, setup) => Err(wrong!(
                "vdrive does not simulate P{number:03} ({name}); a rig's `parameters` and a \
                 parameter file may keep it"
            )),
            Some(param) => Err(wrong!("a {title} has no {param} ({})", param.name())),
            None => Err(no_parameter(number, setup)),
        },
        ("", None) => match u16::try_from(number).map(|index| Item::by_index(setup.model, index)) {
            Ok(Ok(item)) => Ok(Kind::Index(item)),
            Ok(Err(_)) | Err(_)
                if u16::try_from(number).ok().and_then(Param::by_number).is_some() =>
            {
                Err(wrong!("there is no index {number}; did you mean P{number:03}?"))
            }
            Ok(Err(_)) | Err(_) => Err(wrong!("a {title} has no index {number}")),
        },
        ("task", None) if (1..=3).contains(&number) => Ok(Kind::Task(number as usize - 1)),
        ("po" | "pi", None) => match number.checked_sub(1).map(|word| word as usize) {
            Some(word @ ..vdrive_bus::MAX_WORDS) if letters == "po" => Ok(Kind::Output(word)),
            Some(word @ ..vdrive_bus::MAX_WORDS) => Ok(Kind::Input(word)),
            _ => Err(wrong!("process data words count from 1 to {}", vdrive_bus::MAX_WORDS)),
        },
        ("di" | "do" | "db" | "ai" | "ao", None) => terminal(letters, number, setup),
        _ => Err(unknown(name, neighbours)),
    }
}

/// Finds an index or a number that the drive's parameter file has given a meaning.
fn own_parameter(name: &str, setup: &Setup) -> Option<Kind> {
    let own = setup.own_parameters.as_ref()?;
    if let Some(at) = Address::parse(name).and_then(|address| own.at(address)) {
        return match own.param(at) {
            Some(param) => Some(Kind::Index(Item::Parameter(param))),
            None => own.is_foreign(at).then_some(Kind::Foreign(at)),
        };
    }
    let is_named = |entry: &Entry| entry.is_lacking() && entry.name().eq_ignore_ascii_case(name);
    let is_served = |&at: &usize| own.entry(at).place().is_some() && is_named(own.entry(at));
    own.foreign().find(is_served).map(Kind::Foreign)
}

fn lacking_on(number: u32, setup: &Setup) -> Option<&'static str> {
    lacking::name_on(setup.model.catalog(), number.try_into().ok()?)
}

pub(super) fn whole(digits: &str) -> Option<u32> {
    digits.parse().ok().filter(|_| !digits.starts_with('+'))
}

fn terminal(letters: &str, number: u32, setup: &Setup) -> Result<Kind, SignalError> {
    let (spec, n) = (setup.spec(), number as usize);
    match spec.terminal_names {
        TerminalNames::TwoDigits => {}
        TerminalNames::OneDigit { listing } => {
            return match letters {
                "di" if n < spec.inputs.len() => Ok(Kind::BinaryInput(n as u8)),
                "do" if n <= spec.outputs.len() => Ok(Kind::BinaryOutput(n as u8)),
                _ => Err(wrong!("{listing}")),
            };
        }
        TerminalNames::Named { listing, .. } => return Err(wrong!("{listing}")),
    }
    let option_bit = || FIRST_OPTION + (number - 10) as u8;
    let on_card = |count: fn(&Card) -> u8, position: usize, kind: Kind| {
        if position < setup.extra(count) {
            return Some(Ok(kind));
        }
        let card = setup.model.cards().iter().find(|card| position < count(card).into())?;
        Some(Err(wrong!("it needs options = [\"{}\"]", card.name())))
    };
    let kind = match (letters, n) {
        ("di", _) if n < spec.inputs.len() => Some(Ok(Kind::BinaryInput(n as u8))),
        ("di", 10..18) if setup.extra(|card| card.inputs) == 0 => {
            Some(Ok(Kind::VirtualInput(option_bit())))
        }
        ("di", 10..18) => on_card(|card| card.inputs, n - 10, Kind::BinaryInput(option_bit())),
        ("db", 0) if spec.has_brake_output => Some(Ok(Kind::BinaryOutput(0))),
        ("do", 1..) if n <= spec.outputs.len() => Some(Ok(Kind::BinaryOutput(n as u8))),
        ("do", 10..18) => Some(Ok(Kind::BinaryOutput(option_bit()))),
        ("di" | "do", 20..28) if setup.extra(|card| card.second_terminals) == 0 => {
            let fits = setup.model.cards().iter().any(Card::has_absolute_encoder);
            fits.then(|| Err(wrong!("it needs options = [\"dio11b\", \"dip11b\"]")))
        }
        ("di", 20..28) => Some(Ok(Kind::SecondCardInput(n as u8 - 20))),
        ("do", 20..28) => Some(Ok(Kind::SecondCardOutput(n as u8 - 20))),
        ("ai", 1) => Some(Ok(Kind::AnalogInput(0))),
        ("ai", 2) => on_card(|card| card.analog_inputs, 0, Kind::AnalogInput(1)),
        ("ao", 1 | 2) => on_card(|card| card.analog_outputs, n - 1, Kind::AnalogOutput(n - 1)),
        _ => None,
    };
    kind.unwrap_or_else(|| {
        let (inputs, outputs) = (spec.inputs.len() - 1, spec.outputs.len());
        Err(wrong!(
            "a {} has no such terminal; its own are DI00 to DI0{inputs}, {}DO01 to DO0{outputs} and AI1",
            spec.dialect.title,
            if spec.has_brake_output { "DB00, " } else { "" },
        ))
    })
}

fn no_parameter(number: u32, setup: &Setup) -> SignalError {
    let by_index =
        u16::try_from(number).ok().and_then(|index| Param::by_index(setup.model.catalog(), index));
    // A neighbouring number is not suggested, since it stands for something else.
    match by_index {
        Some(param) => {
            wrong!("vdrive knows no P{number:03}; did you mean {param} ({})?", param.name())
        }
        None => wrong!("vdrive knows no P{number:03}; docs/parameters.md lists those that it has"),
    }
}

fn unknown(name: &str, neighbours: &[&str]) -> SignalError {
    // The letter O for a zero is the commonest typo in a terminal's name.
    let (start, end) = name.split_at_checked(2).unwrap_or((name, ""));
    let mended = format!("{start}{}", end.replace(['o', 'O'], "0")).replacen("D0", "DO", 1);
    let terminals = (0..8).flat_map(|n| [format!("DI0{n}"), format!("DO0{n}")]);
    let words = WORDS.iter().map(|(word, _)| word).chain(neighbours).map(|&word| word.to_owned());
    match suggest(&mended, words.chain(terminals)) {
        Some(known) => SignalError::Misspelt(known.to_string()),
        None => SignalError::Unknown(
            "signals look like P130, 8470, H511, H473.19, DI00, AI1, PO1, speed, position, \
             current, state, fault, power, mains and safe_stop"
                .to_owned(),
        ),
    }
}
