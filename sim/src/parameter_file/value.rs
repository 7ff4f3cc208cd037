//! Reads one value of a parameter as people write it: `2 s`, `0x1F`, `fieldbus (3)`, `CFC & IPOS`.

use vdrive_core::parameter_list::Notation;
use vdrive_core::signal::Value;

use crate::units::Wanted;

/// The raw value. An error is `cause; remedy`.
pub(crate) fn raw(notation: &Notation, value: &Value) -> Result<i32, String> {
    let Value::Text(text) = value else {
        return notation.raw(value.number().map_err(|error| error.to_string())?);
    };
    let text = text.trim();
    if let Some(number) = Value::parse(text).as_f64() {
        return notation.raw(number);
    } else if notation.has_choices() {
        return choice(notation, text);
    }
    // Some symbols, such as °C, are no unit that can be converted.
    let bare = text.strip_suffix(notation.symbol).and_then(|it| Value::parse(it).as_f64());
    match bare.map(Ok).or_else(|| Wanted::from(notation.symbol).read(text)) {
        Some(number) => notation.raw(number?),
        None => notation.raw(Value::from(text).number().map_err(|error| error.to_string())?),
    }
}

/// Reads a choice's name, which its code may follow in brackets.
fn choice(notation: &Notation, text: &str) -> Result<i32, String> {
    let parts = text.strip_suffix(')').and_then(|rest| rest.rsplit_once('('));
    let Some((name, Ok(code))) = parts.map(|(name, code)| (name.trim(), code.parse::<i32>()))
    else {
        return notation.choice(text);
    };
    match notation.choice(name)? {
        named if named == code => Ok(code),
        named => Err(format!(
            "\"{text}\" contradicts itself; write \"{}\" or \"{}\"",
            notation.show(named),
            notation.show(code)
        )),
    }
}
