//! The time at the start of a line of a log.

const SECOND_US: u64 = 1_000_000;
pub(super) const DAY_US: u64 = 86_400 * SECOND_US;
const UNITS: [(&str, u64); 4] = [("ms", 1000), ("us", 1), ("µs", 1), ("s", SECOND_US)];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Time {
    pub(super) us: u64,
    /// It has no date, and so starts again at midnight.
    pub(super) is_of_day: bool,
}

/// Splits off seconds, a number with a unit, a time of day, or a date and a time of day. It may stand
/// in round or square brackets.
pub(super) fn split(line: &str) -> Option<(Time, &str)> {
    let mut rest = line.trim_start();
    rest = rest.strip_prefix(['(', '[', '"']).unwrap_or(rest).trim_start();
    let time = if let Some(us) = attempt(&mut rest, date_and_time) {
        Time { us, is_of_day: false }
    } else if let Some(us) = attempt(&mut rest, time_of_day) {
        Time { us, is_of_day: true }
    } else {
        Time { us: number_with_unit(&mut rest)?, is_of_day: false }
    };
    let is_boundary = |c: char| c.is_whitespace() || ")]\":;,<>".contains(c);
    let is_whole = rest.is_empty() || rest.starts_with(is_boundary);
    is_whole.then(|| (time, rest.trim_start_matches([')', ']', '"', ':'])))
}

/// Leaves `rest` as it was if `parse` fails.
fn attempt(rest: &mut &str, parse: fn(&mut &str) -> Option<u64>) -> Option<u64> {
    let mut trial = *rest;
    let value = parse(&mut trial)?;
    *rest = trial;
    Some(value)
}

fn digits<'a>(rest: &mut &'a str) -> &'a str {
    let (digits, after) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
    *rest = after;
    digits
}

fn number_before(rest: &mut &str, separators: &[char]) -> Option<u64> {
    let number: u16 = digits(rest).parse().ok()?;
    *rest = rest.strip_prefix(separators)?;
    Some(number.into())
}

/// A number with a decimal point or comma, in millionths.
fn decimal(rest: &mut &str) -> Option<u64> {
    let whole = digits(rest).parse::<u64>().ok()?.checked_mul(SECOND_US)?;
    let after_point = rest.strip_prefix(['.', ',']);
    let Some(after_point) = after_point.filter(|it| it.starts_with(|c: char| c.is_ascii_digit()))
    else {
        return Some(whole);
    };
    *rest = after_point;
    let places = digits(rest).bytes().chain([b'0'; 6]).take(6);
    whole.checked_add(places.fold(0, |fraction, digit| 10 * fraction + u64::from(digit - b'0')))
}

fn number_with_unit(rest: &mut &str) -> Option<u64> {
    let millionths = decimal(rest)?;
    for (name, unit_us) in UNITS {
        if let Some(after) = rest.trim_start().strip_prefix(name)
            && !after.starts_with(char::is_alphanumeric)
        {
            *rest = after;
            return Some(millionths / (SECOND_US / unit_us));
        }
    }
    Some(millionths)
}

fn time_of_day(rest: &mut &str) -> Option<u64> {
    let minutes = 60 * number_before(rest, &[':'])? + number_before(rest, &[':'])?;
    decimal(rest)?.checked_add(60 * minutes * SECOND_US)
}

/// `2027-01-02 11:30:00.5` or `02.01.2027 11:30:00,5`, as if in UTC. A zone is passed over.
fn date_and_time(rest: &mut &str) -> Option<u64> {
    const SEPARATORS: &[char] = &['-', '/', '.'];
    let (first, month) = (number_before(rest, SEPARATORS)?, number_before(rest, SEPARATORS)?);
    let last = number_before(rest, &[' ', 'T', '_'])?;
    let (year, day) = if first > 31 { (first, last) } else { (last, first) };
    let us = time_of_day(rest)?.checked_add(days_since_1970(year, month, day)? * DAY_US)?;
    if rest.starts_with(['Z', '+', '-']) {
        *rest = rest.trim_start_matches(|c: char| c.is_ascii_digit() || "Z+-:".contains(c));
    }
    Some(us)
}

fn days_since_1970(year: u64, month: u64, day: u64) -> Option<u64> {
    const DAYS_BEFORE_1970: u64 = 719_469;
    if !(1..=12).contains(&month) || !(1..=31).contains(&day) {
        return None;
    }
    // A year that starts in March has its leap day last.
    let (year, month) =
        if month > 2 { (year, month - 3) } else { (year.checked_sub(1)?, month + 9) };
    let days = 365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day;
    days.checked_sub(DAYS_BEFORE_1970)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_read_as_loggers_write_them() {
        for (line, us) in [
            ("(1436509052.249713) x", 1_436_509_052_249_713),
            (" (2015-07-10 06:17:32.249713) x", 1_436_509_052_249_713),
            ("2015-07-10T06:17:32.249713999+02:00 x", 1_436_509_052_249_713),
            ("29.02.2024 00:00:01,5 x", 1_709_164_801_500_000),
            ("[01:02:03.004] x", 3_723_004_000),
            ("12,5: x", 12_500_000),
            ("1250 ms x", 1_250_000),
            ("1250us x", 1250),
            ("7 x", 7_000_000),
        ] {
            assert_eq!(split(line).map(|(time, rest)| (time.us, rest)), Some((us, " x")), "{line}");
        }
        assert_eq!(split("7 slave").unwrap().1, " slave");
        for line in ["", "can0", "1D 01", "99999999999999999999 x", "1.2.3 x"] {
            assert_eq!(split(line), None, "{line}");
        }
    }
}
