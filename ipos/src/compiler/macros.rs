//! Macros and their expansion. A macro has no parameters, and its result is scanned again (IPOSplus
//! manual 14.5).

use std::collections::HashMap;
use std::sync::Arc;

use super::lexer::Token;
use crate::instruction::Var;
use crate::sources::{Location, Sources};

/// The most tokens in a program with its macros expanded, which stops exponential expansion.
pub(super) const MAX_TOKENS: usize = 1_000_000;
/// The most macros that are followed to find a variable, since macros may name each other in a
/// circle.
const LONGEST_ALIAS_CHAIN: usize = 16;

#[derive(Debug)]
struct Macro {
    body: Arc<[Token]>,
    is_built_in: bool,
    /// The macro is being expanded, and so is not expanded again within itself.
    is_open: bool,
}

/// A macro that is being expanded.
struct Expansion {
    name: Arc<str>,
    body: Arc<[Token]>,
    read: usize,
    expansion: u32,
}

/// The expanded program has more than `MAX_TOKENS` tokens.
#[derive(Debug)]
pub(super) struct TooManyTokens;

#[derive(Debug, Default)]
pub(super) struct Macros {
    by_name: HashMap<Arc<str>, Macro>,
    own: usize,
    tokens: usize,
}

impl Macros {
    pub(super) fn has(&self, name: &str) -> bool {
        self.by_name.contains_key(name)
    }

    pub(super) fn names(&self) -> Vec<Arc<str>> {
        let mut names: Vec<_> = self.by_name.keys().cloned().collect();
        names.sort();
        names
    }

    /// The program's own macros that stand for one variable, directly or through other macros.
    pub(super) fn aliases(&self) -> Vec<(Var, Arc<str>)> {
        let meaning = |name: &&Arc<str>| match &*self.by_name.get(*name)?.body {
            [token] => token.name(),
            [open, token, close] if open.is("(") && close.is(")") => token.name(),
            _ => None,
        };
        let own = self.by_name.iter().filter(|(_, it)| !it.is_built_in);
        own.filter_map(|(name, _)| {
            let last =
                std::iter::successors(Some(name), meaning).take(LONGEST_ALIAS_CHAIN).last()?;
            Some((Var::named(last)?.ok()?, name.clone()))
        })
        .collect()
    }

    /// The number of macros that the program itself has defined.
    pub(super) fn own(&self) -> usize {
        self.own
    }

    /// Defines a macro. Returns true if that changes the text of one of the program's own macros.
    pub(super) fn define(&mut self, name: Arc<str>, body: Vec<Token>, is_built_in: bool) -> bool {
        let differs = |old: &Macro| {
            !old.body.iter().map(|token| &token.kind).eq(body.iter().map(|token| &token.kind))
        };
        let changes = self.by_name.get(&name).is_some_and(|old| !old.is_built_in && differs(old));
        self.remove(&name);
        self.own += usize::from(!is_built_in);
        self.by_name.insert(name, Macro { body: body.into(), is_built_in, is_open: false });
        changes
    }

    pub(super) fn remove(&mut self, name: &str) {
        self.own -= self.by_name.remove(name).map_or(0, |old| usize::from(!old.is_built_in));
    }

    /// Emits the tokens that `token` expands to.
    pub(super) fn expand(
        &mut self,
        token: Token,
        sources: &mut Sources,
        mut emit: impl FnMut(Token),
    ) -> Result<(), TooManyTokens> {
        let mut open = Vec::new();
        let mut next = Some(token);
        loop {
            if let Some(token) = next.take() {
                self.tokens += 1;
                if self.tokens > MAX_TOKENS {
                    return Err(TooManyTokens);
                }
                match token.name().and_then(|name| Some((name, self.by_name.get_mut(name)?))) {
                    Some((name, found)) if !found.is_open => {
                        found.is_open = true;
                        let (name, body) = (name.clone(), found.body.clone());
                        open.push(Expansion {
                            name,
                            body,
                            read: 0,
                            expansion: sources.expand(token.at),
                        });
                    }
                    _ => emit(token),
                }
            }
            let Some(Expansion { name, body, read, expansion }) = open.last_mut() else {
                return Ok(());
            };
            match body.get(*read) {
                Some(Token { kind, at }) => {
                    next = Some(Token {
                        kind: kind.clone(),
                        at: Location { expansion: *expansion, ..*at },
                    });
                    *read += 1;
                }
                None => {
                    if let Some(done) = self.by_name.get_mut(name) {
                        done.is_open = false;
                    }
                    open.pop();
                }
            }
        }
    }
}
