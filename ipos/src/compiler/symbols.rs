//! Declared variables and structures, and the numbers that they are given.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::directives::Pragma;
use super::headers;
use crate::diagnostics::Diagnostics;
use crate::instruction::Var;
use crate::lint::SYSTEM_VARIABLES;
use crate::program::Allocation;
use crate::sources::Location;

/// A range of variables that the Compiler allocates from (IPOSplus manual 14.12).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Region {
    Auxiliary,
    Global,
    Initial,
}

impl Region {
    pub(super) const ALL: [Self; 3] = [Self::Auxiliary, Self::Global, Self::Initial];

    /// The region's name in `#pragma`.
    pub(super) fn keyword(self) -> &'static str {
        ["var", "globals", "initials"][self as usize]
    }

    /// The highest variable that the region may hold. Only H0 to H127 can be stored (IPOSplus
    /// manual 14.11).
    pub(super) fn limit(self) -> Var {
        if self == Self::Initial { Var::at(127) } else { Var::LAST }
    }

    /// The region's range when no `#pragma` sets one (IPOSplus manual 14.12).
    fn default(self) -> (Var, Var) {
        let (first, last) = [(400, 419), (420, 449), (0, 127)][self as usize];
        (Var::at(first), Var::at(last))
    }
}

/// `long`, which has no members, or a structure.
#[derive(Debug, Default)]
pub(super) struct Type {
    pub(super) size: usize,
    pub(super) members: Vec<Member>,
    /// The type is a standard structure. The manual spells their members in more than one letter
    /// case (IPOSplus manual 14.8 and 17.3.22).
    pub(super) is_standard: bool,
}

#[derive(Debug)]
pub(super) struct Member {
    pub(super) name: Arc<str>,
    /// The distance from the structure's first variable.
    pub(super) offset: usize,
    pub(super) kind: Arc<Type>,
}

impl Type {
    pub(super) fn long() -> Arc<Self> {
        Arc::new(Self { size: 1, ..Self::default() })
    }
}

#[derive(Debug, Clone)]
pub(super) enum Symbol {
    Variable(Var, Arc<Type>),
    Type(Arc<Type>),
    Function,
}

#[derive(Debug)]
pub(super) struct Symbols {
    pub(super) by_name: BTreeMap<Arc<str>, Symbol>,
    pub(super) allocations: Vec<Allocation>,
    /// The first location at which the source names each variable by its number.
    pub(super) mentions: BTreeMap<Var, Location>,
    /// The pragmas of each region, in the order of the text.
    pragmas: [Vec<Pragma>; 3],
    /// Whether each variable has been allocated, indexed by its number.
    is_taken: Vec<bool>,
}

fn numbers(first: Var, count: usize) -> RangeInclusive<usize> {
    let first = usize::from(first.number());
    first..=first + count - 1
}

fn overlap(a: &RangeInclusive<usize>, b: &RangeInclusive<usize>) -> bool {
    a.start() <= b.end() && b.start() <= a.end()
}

fn overlaps_system_variables(range: &RangeInclusive<usize>) -> bool {
    overlap(range, &(usize::from(*SYSTEM_VARIABLES.start())..=usize::from(*SYSTEM_VARIABLES.end())))
}

impl Symbols {
    pub(super) fn new(pragmas: &[Pragma]) -> Self {
        let mut by_name = BTreeMap::new();
        for (names, members) in headers::STRUCTURES {
            let size = members.split_whitespace().count();
            let members = headers::numbered(members).map(|(at, name)| Member {
                name: name.into(),
                offset: at.into(),
                kind: Type::long(),
            });
            let structure = Arc::new(Type { size, members: members.collect(), is_standard: true });
            by_name.extend(
                names.split('/').map(|name| (name.into(), Symbol::Type(structure.clone()))),
            );
        }
        let (allocations, mentions) = Default::default();
        Self {
            by_name,
            allocations,
            mentions,
            pragmas: Region::ALL.map(|region| {
                pragmas.iter().copied().filter(|pragma| pragma.region == region).collect()
            }),
            is_taken: vec![false; Var::COUNT],
        }
    }

    /// A region's first `#pragma` holds from the start of the program, and a later one from its
    /// line.
    fn pragma(&self, region: Region, token: usize) -> Option<&Pragma> {
        let own = &self.pragmas[region as usize];
        own.get(own.partition_point(|pragma| pragma.token <= token).saturating_sub(1))
    }

    pub(super) fn range(&self, region: Region, token: usize) -> (Var, Var) {
        self.pragma(region, token).map_or(region.default(), |pragma| (pragma.first, pragma.last))
    }

    /// The range of the auxiliary variables. The last `#pragma var` is assumed to hold for the
    /// whole program.
    pub(super) fn auxiliary(&self) -> (Var, Var) {
        self.range(Region::Auxiliary, usize::MAX)
    }

    /// Gives a declaration the next free variables of its region (IPOSplus manual 14.17).
    pub(super) fn allocate(
        &mut self,
        (region, token): (Region, usize),
        name: &str,
        count: usize,
        at: Location,
        diagnostics: &mut Diagnostics,
    ) -> Var {
        let (first, last) = self.range(region, token);
        let free = &self.is_taken[usize::from(first.number())..=usize::from(last.number())];
        let skipped = free.windows(count).position(|window| !window.contains(&true));
        let Some(var) = skipped.and_then(|skipped| first.offset(skipped)) else {
            let keyword = region.keyword();
            diagnostics.error("", at, format!("`{name}` does not fit into {first} to {last}; widen the range with #pragma {keyword}"));
            return first;
        };
        let taken = numbers(var, count);
        self.is_taken[taken.clone()].fill(true);
        let (aux_first, aux_last) = self.auxiliary();
        let keyword = region.keyword();
        if overlaps_system_variables(&taken) {
            diagnostics.warn(at, format!("`{name}` gets {var}, and overlaps the system variables; change #pragma {keyword}"));
        } else if overlap(&taken, &(aux_first.number().into()..=aux_last.number().into())) {
            let text = format!(
                "`{name}` gets {var}, and overlaps the auxiliary variables {aux_first} to {aux_last}; change #pragma {keyword} or #pragma var"
            );
            diagnostics.warn(at, text);
        }
        self.allocations.push(Allocation { first: var, count, name: name.to_owned() });
        var
    }

    /// Warns of variables that have two uses.
    pub(super) fn check_overlaps(&self, diagnostics: &mut Diagnostics) {
        let (first, last) = self.auxiliary();
        if let Some(pragma) = self.pragma(Region::Auxiliary, usize::MAX)
            && overlaps_system_variables(&(first.number().into()..=last.number().into()))
        {
            let (from, to) = SYSTEM_VARIABLES.into_inner();
            diagnostics.warn(pragma.at, format!("the auxiliary variables overlap the system variables; keep them out of H{from} to H{to}"));
        }
        for pragma in &self.pragmas[Region::Auxiliary as usize] {
            if (pragma.first, pragma.last) != (first, last) {
                diagnostics.warn(pragma.at, format!("this has no effect, since the last #pragma var gives {first} to {last} to the whole program; keep only one"));
            }
        }
        for (&var, &at) in &self.mentions {
            let holds = |allocation: &&Allocation| allocation.holds(var);
            if (first..=last).contains(&var) {
                diagnostics.warn(at, format!("{var} overlaps the compiler's auxiliary variables {first} to {last}; move them with #pragma var"));
            } else if let Some(Allocation { name, .. }) = self.allocations.iter().find(holds) {
                diagnostics.warn(at, format!("{var} overlaps `{name}`, to which the compiler has given it; use the name, or move one of them"));
            }
        }
    }
}
