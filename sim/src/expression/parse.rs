//! Parses an expression, with one function for each rule from the lowest precedence to the highest.

use vdrive_core::signal::Value;

use super::measure::Context;
use super::{Expression, Operator, Signals, Term};
use crate::error::Error;
use crate::time;
use crate::units::{self, Wanted};

/// The most tokens in a condition. This also bounds the depth of its tree.
const MAX_TOKENS: usize = 256;
const SYMBOLS: [&str; 18] = [
    "==", "!=", "<=", ">=", "+-", "&&", "||", "±", "=", "<", ">", "&", "+", "*", "(", ")", "!", ",",
];
const COMPARISONS: [(&str, Operator); 7] = [
    ("==", Operator::Equal),
    ("=", Operator::Equal),
    ("!=", Operator::Unequal),
    ("<", Operator::Less),
    ("<=", Operator::AtMost),
    (">", Operator::Greater),
    (">=", Operator::AtLeast),
];

fn invalid(text: String) -> Error {
    Error::Invalid(text)
}

/// Splits a condition into tokens. A name may hold a `-`, so a minus needs blanks around it.
fn tokens(mut text: &str) -> Result<Vec<&str>, Error> {
    let mut tokens = Vec::new();
    while let Some(first) = text.trim_start().chars().next() {
        text = text.trim_start();
        let is_word = |c: char| c.is_ascii_alphanumeric() || "_.-".contains(c);
        let length = match SYMBOLS.iter().find(|symbol| text.starts_with(**symbol)) {
            Some(&",") => return Err(invalid(
                "a condition has no comma; write 0.5 with a point, and join conditions with `and`"
                    .into(),
            )),
            Some(symbol) => symbol.len(),
            None if let Some(length) = units::measure_length(text) => length,
            None if is_word(first) => text.find(|c| !is_word(c)).unwrap_or(text.len()),
            None => return Err(invalid(format!("`{first}` has no meaning in a condition"))),
        };
        let (token, rest) = text.split_at(length);
        tokens.push(token);
        text = rest;
        if tokens.len() > MAX_TOKENS {
            return Err(invalid(format!("a condition has at most {MAX_TOKENS} parts")));
        }
    }
    Ok(tokens)
}

fn binary(operator: Operator, left: Term, right: Term) -> Term {
    Term::Binary(operator, Box::new([left, right]))
}

struct Parser<'a> {
    signals: &'a dyn Signals,
    tokens: &'a [&'a str],
    names: Vec<String>,
    /// That of the comparison that is being read.
    context: Context,
}

type Rule<'a> = fn(&mut Parser<'a>) -> Result<Term, Error>;

impl<'a> Parser<'a> {
    fn take(&mut self, token: &str) -> bool {
        let is_next = self.tokens.first().is_some_and(|next| next.eq_ignore_ascii_case(token));
        self.tokens = &self.tokens[usize::from(is_next)..];
        is_next
    }

    fn operator(&mut self, choices: &[(&str, Operator)]) -> Option<Operator> {
        choices.iter().find(|choice| self.take(choice.0)).map(|choice| choice.1)
    }

    fn chain(&mut self, operators: &[(&str, Operator)], part: Rule<'a>) -> Result<Term, Error> {
        let mut term = part(self)?;
        while let Some(operator) = self.operator(operators) {
            term = binary(operator, term, part(self)?);
        }
        Ok(term)
    }

    fn disjunction(&mut self) -> Result<Term, Error> {
        self.chain(&[("or", Operator::Or), ("||", Operator::Or)], Self::conjunction)
    }

    fn conjunction(&mut self) -> Result<Term, Error> {
        self.chain(&[("and", Operator::And), ("&&", Operator::And)], Self::negation)
    }

    fn negation(&mut self) -> Result<Term, Error> {
        if self.take("not") || self.take("!") {
            return Ok(Term::Not(Box::new(self.negation()?)));
        }
        let inner = self.context.enter(self.signals, self.tokens);
        let outer = std::mem::replace(&mut self.context, inner);
        let comparison = self.comparison();
        self.context = outer;
        comparison
    }

    fn comparison(&mut self) -> Result<Term, Error> {
        let left = self.masked()?;
        let Some(operator) = self.operator(&COMPARISONS) else { return Ok(left) };
        let is_equality = matches!(operator, Operator::Equal | Operator::Unequal);
        let choice = if is_equality { self.choice(&left) } else { None };
        let right = match choice {
            Some(choice) => choice?,
            None => self.masked()?,
        };
        if !is_equality || !(self.take("+-") || self.take("±")) {
            return Ok(binary(operator, left, right));
        }
        let distance = Term::Magnitude(Box::new(binary(Operator::Minus, left, right)));
        let operator =
            if operator == Operator::Equal { Operator::AtMost } else { Operator::Greater };
        Ok(binary(operator, distance, self.masked()?))
    }

    /// Parses the name of one of the signal's choices, if a name comes next.
    fn choice(&mut self, signal: &Term) -> Option<Result<Term, Error>> {
        let (&Term::Signal(at), &[word, ref rest @ ..]) = (signal, self.tokens) else {
            return None;
        };
        let is_name = matches!(Value::parse(word), Value::Text(_))
            && !word.contains('.')
            && time::milliseconds(word).is_err()
            && (!self.context.has_unit() || !units::is_measure(word))
            && !["(", "abs", "time", "-"].contains(&word.to_ascii_lowercase().as_str())
            && rest.first() != Some(&"(");
        is_name.then(|| {
            self.tokens = rest;
            self.signals.meaning(&self.names[at], word).map(Term::Constant)
        })
    }

    fn masked(&mut self) -> Result<Term, Error> {
        self.chain(&[("&", Operator::Mask)], Self::sum)
    }

    fn sum(&mut self) -> Result<Term, Error> {
        self.chain(&[("+", Operator::Plus), ("-", Operator::Minus)], Self::product)
    }

    fn product(&mut self) -> Result<Term, Error> {
        self.chain(&[("*", Operator::Times)], Self::operand)
    }

    fn operand(&mut self) -> Result<Term, Error> {
        if self.take("abs") {
            return Ok(Term::Magnitude(Box::new(self.operand()?)));
        } else if self.take("signed") {
            return Ok(Term::Signed(Box::new(self.operand()?)));
        } else if self.take("-") {
            return Ok(binary(Operator::Minus, Term::Constant(0.into()), self.operand()?));
        } else if self.take("time") {
            return Ok(Term::Time);
        } else if self.take("(") {
            let term = self.disjunction()?;
            return self
                .take(")")
                .then_some(term)
                .ok_or_else(|| invalid("a `)` is missing".into()));
        }
        let Some((&word, rest)) =
            self.tokens.split_first().filter(|next| !SYMBOLS.contains(next.0))
        else {
            let place =
                self.tokens.first().map_or("at its end".into(), |it| format!("before `{it}`"));
            return Err(invalid(format!("the condition lacks a signal or a number {place}")));
        };
        self.tokens = rest;
        Ok(match Value::parse(word) {
            Value::Text(_) => match self.context.read(self.signals, word) {
                Some(number) => Term::Constant(Value::Number(number.map_err(invalid)?)),
                None => Term::Signal(self.signal(word)?),
            },
            number => Term::Constant(number),
        })
    }

    fn signal(&mut self, name: &str) -> Result<usize, Error> {
        self.signals.unit(name)?;
        let known = self.names.iter().position(|known| known == name);
        Ok(known.unwrap_or_else(|| {
            self.names.push(name.to_owned());
            self.names.len() - 1
        }))
    }
}

impl Expression {
    /// Whether a text is meant as more than the name of one signal.
    pub(crate) fn is_meant(text: &str) -> bool {
        let is_operator =
            |c| matches!(c, '=' | '!' | '<' | '>' | '+' | '*' | '&' | '|' | '(' | ')' | '±');
        text.contains(|c: char| c.is_whitespace() || is_operator(c))
            || text.eq_ignore_ascii_case("time")
    }

    /// `unit` is that of the signal that takes its value, or empty.
    pub(crate) fn parse(signals: &dyn Signals, text: &str, unit: Wanted) -> Result<Self, Error> {
        let tokens = tokens(text)?;
        let mut parser =
            Parser { signals, tokens: &tokens, names: Vec::new(), context: Context::new(unit) };
        let root = parser.disjunction()?;
        if let Some(next) = parser.tokens.first() {
            let remedy = "join conditions with `and` or `or`";
            return Err(invalid(format!("the condition ends before `{next}`; {remedy}")));
        }
        Ok(Self { text: text.trim().to_owned(), root, names: parser.names })
    }
}
