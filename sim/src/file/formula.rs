//! The formulas in braces, like `{n}`, in the strings of a table that has a `count`.

use std::fmt::Write;

const MAX_LENGTH: usize = 200;
const MAX_WIDTH: usize = 9;

/// The position of a copy among those of its table. All three numbers count from 1.
#[derive(Debug, Clone, Copy)]
pub(super) struct CopyIndex {
    pub(super) n: i64,
    pub(super) group: i64,
    pub(super) member: i64,
}

impl CopyIndex {
    pub(super) fn new(n: i64, group_size: i64) -> Self {
        Self { n, group: (n - 1) / group_size + 1, member: (n - 1) % group_size + 1 }
    }

    /// Replaces each formula in the text with its value. An error is `cause; remedy`.
    pub(super) fn fill(self, mut text: &str) -> Result<String, String> {
        let mut filled = String::new();
        while let Some((before, after)) = text.split_once('{') {
            filled.push_str(before);
            if let Some(rest) = after.strip_prefix('{') {
                filled.push('{');
                text = rest;
                continue;
            }
            let (inside, rest) =
                after.split_once('}').ok_or("a `{` is not closed; write {n}, or {{ for a brace")?;
            let (formula, width) = inside.split_once(':').unwrap_or((inside, "0"));
            let width = width.trim().parse().ok().filter(|&width| width <= MAX_WIDTH);
            let width: usize = width.ok_or("this is no width; write {n:3} for three digits")?;
            let _ = write!(filled, "{:0width$}", self.evaluate(formula)?);
            text = rest;
        }
        Ok(filled + text)
    }

    fn evaluate(self, formula: &str) -> Result<i64, String> {
        // The limit on the length also bounds the parser's recursion.
        if formula.len() > MAX_LENGTH {
            return Err(format!("a formula has at most {MAX_LENGTH} characters; shorten it"));
        }
        let mut parser = Parser { rest: formula, copy_index: self };
        let value = parser.sum()?;
        if parser.rest.trim().is_empty() { Ok(value) } else { Err(parser.unexpected()) }
    }
}

struct Parser<'a> {
    rest: &'a str,
    copy_index: CopyIndex,
}

impl Parser<'_> {
    fn take(&mut self, operators: &str) -> Option<char> {
        let mut chars = self.rest.trim_start().chars();
        let operator = chars.next().filter(|&operator| operators.contains(operator))?;
        self.rest = chars.as_str();
        Some(operator)
    }

    fn unexpected(&self) -> String {
        let remedy = "use whole numbers, n, group, member, + - * / % and ( )";
        match self.rest.split_whitespace().next() {
            Some(word) => format!("the formula cannot go on with `{word}`; {remedy}"),
            None => format!("the formula ends too early; {remedy}"),
        }
    }

    fn sum(&mut self) -> Result<i64, String> {
        let mut value = self.product()?;
        while let Some(operator) = self.take("+-") {
            value = calculate(value, operator, self.product()?)?;
        }
        Ok(value)
    }

    fn product(&mut self) -> Result<i64, String> {
        let mut value = self.factor()?;
        while let Some(operator) = self.take("*/%") {
            value = calculate(value, operator, self.factor()?)?;
        }
        Ok(value)
    }

    fn factor(&mut self) -> Result<i64, String> {
        if self.take("-").is_some() {
            return calculate(0, '-', self.factor()?);
        } else if self.take("(").is_some() {
            let value = self.sum()?;
            return self.take(")").map(|_| value).ok_or_else(|| self.unexpected());
        }
        let text = self.rest.trim_start();
        let length = text.find(|c: char| !c.is_ascii_alphanumeric()).unwrap_or(text.len());
        let (word, rest) = text.split_at(length);
        let value = match word.to_ascii_lowercase().as_str() {
            "n" => Some(self.copy_index.n),
            "group" => Some(self.copy_index.group),
            "member" => Some(self.copy_index.member),
            word => match word.strip_prefix("0x") {
                Some(digits) => i64::from_str_radix(digits, 16).ok(),
                None => word.parse().ok(),
            },
        };
        let value = value.ok_or_else(|| self.unexpected())?;
        self.rest = rest;
        Ok(value)
    }
}

fn calculate(left: i64, operator: char, right: i64) -> Result<i64, String> {
    if matches!(operator, '/' | '%') && right == 0 {
        return Err("the formula divides by 0".to_owned());
    }
    let result = match operator {
        '+' => left.checked_add(right),
        '-' => left.checked_sub(right),
        '*' => left.checked_mul(right),
        '/' => left.checked_div_euclid(right),
        _ => left.checked_rem_euclid(right),
    };
    result.ok_or_else(|| "the formula's value is too large".to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formulas_follow_the_rules_of_arithmetic() {
        for (text, filled) in [
            ("axis{n}", "axis35"),
            ("{group}.{ MEMBER }", "3.3"),
            ("axis{n:4}-{n:1}", "axis0035-35"),
            ("{2 + 3 * 4} {(2 + 3) * 4} {10 - 3 - 2} {0x10 / 3}", "14 20 5 5"),
            ("{-n} {(member - 4) % 16} {-1 / 16}", "-35 15 -1"),
            ("{{n} ü}", "{n} ü}"),
        ] {
            assert_eq!(CopyIndex::new(35, 16).fill(text).as_deref(), Ok(filled));
        }
    }
}
