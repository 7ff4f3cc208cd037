//! The names that a program gives its variables, for the debugger.

use std::sync::Arc;

use super::symbols::{Member, Symbol, Symbols, Type};
use crate::instruction::Var;

/// Lists the named variables, with each member of a structure. `aliases` are the macros that stand
/// for one variable.
pub(super) fn of_variables(symbols: &Symbols, aliases: &[(Var, Arc<str>)]) -> Vec<(Var, String)> {
    let mut names: Vec<_> = aliases.iter().map(|(var, name)| (*var, name.to_string())).collect();
    for (name, symbol) in &symbols.by_name {
        if let Symbol::Variable(first, kind) = symbol {
            add_members(&mut names, *first, name.to_string(), kind);
        }
    }
    names.sort();
    names
}

fn add_members(names: &mut Vec<(Var, String)>, first: Var, name: String, kind: &Type) {
    let mut open = vec![(first, name, kind)];
    while let Some((var, name, kind)) = open.pop() {
        // A member of a standard structure may have a second spelling.
        let members =
            kind.members.chunk_by(|a, b| a.offset == b.offset).map(|spellings| &spellings[0]);
        open.extend(members.filter_map(|Member { name: member, offset, kind }| {
            Some((var.offset(*offset)?, format!("{name}.{member}"), &**kind))
        }));
        if kind.members.is_empty() {
            names.push((var, name));
        }
    }
}
