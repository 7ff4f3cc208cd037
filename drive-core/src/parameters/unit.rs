//! How a raw parameter value is scaled (Serial Communication manual p. 68-86).

use super::choices::Choice;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Unit {
    Rpm,
    /// The raw value is in milliseconds.
    Seconds,
    /// The raw value is in microseconds.
    FilterSeconds,
    Percent,
    Volts,
    Amperes,
    Hertz,
    Celsius,
    /// The raw value is in minutes.
    Hours,
    KilowattHours,
    /// A plain number, whose raw value is in thousandths.
    Factor,
    Increments,
    Count,
    /// A CAN identifier, which the wire carries times 1000.
    Identifier,
    Choice(&'static [Choice]),
}

/// One row of the scaling table.
struct Scaling {
    symbol: &'static str,
    raw_per_unit: i32,
    quantity: u8,
    conversion: i8,
}

impl Unit {
    #[inline(always)]
    fn scaling(self) -> Scaling {
        const NO_QUANTITY: u8 = 0xFF;
        let (symbol, raw_per_unit, quantity, conversion) = match self {
            Self::Rpm => ("rpm", 1000, 11, 66),
            Self::Seconds => ("s", 1000, 4, -3),
            Self::FilterSeconds => ("s", 1_000_000, 4, -6),
            Self::Percent => ("%", 1000, 24, -3),
            Self::Volts => ("V", 1000, 21, -3),
            Self::Amperes => ("A", 1000, 22, -3),
            Self::Hertz => ("Hz", 1000, 28, -3),
            Self::Celsius => ("°C", 1, 17, 100),
            Self::Hours => ("h", 60, 4, 70),
            Self::KilowattHours => ("kWh", 1000, NO_QUANTITY, -3),
            Self::Factor | Self::Identifier => ("", 1000, 0, -3),
            Self::Increments => ("inc", 1, 0, 0),
            Self::Count | Self::Choice(_) => ("", 1, 0, 0),
        };
        Scaling { symbol, raw_per_unit, quantity, conversion }
    }

    pub(crate) fn symbol(self) -> &'static str {
        self.scaling().symbol
    }

    #[inline(always)]
    pub(crate) fn raw_per_unit(self) -> i32 {
        self.scaling().raw_per_unit
    }

    /// Whether only whole numbers make sense.
    pub(crate) fn is_whole(self) -> bool {
        self.raw_per_unit() == 1 || matches!(self, Self::Identifier)
    }

    #[inline(always)]
    pub(crate) fn to_units(self, raw: i32) -> f64 {
        f64::from(raw) / f64::from(self.raw_per_unit())
    }

    /// The answer to the service "read scaling".
    pub(crate) fn scaling_word(self) -> u32 {
        let Scaling { quantity, conversion, .. } = self.scaling();
        u32::from_be_bytes([0, 0, quantity, conversion as u8])
    }

    /// A value as people read it: `0.5 s`, `sbus`.
    pub(crate) fn show(self, raw: i32) -> String {
        match self.choice(raw) {
            Some(choice) => choice.name.to_owned(),
            None => format!("{} {}", self.to_units(raw), self.symbol()).trim_end().to_owned(),
        }
    }

    pub(crate) fn choices(self) -> &'static [Choice] {
        match self {
            Self::Choice(choices) => choices,
            _ => &[],
        }
    }

    pub(crate) fn choice(self, code: i32) -> Option<&'static Choice> {
        self.choices().iter().find(|choice| choice.code == code)
    }
}
