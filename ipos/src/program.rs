//! A program that is ready to run.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::RangeInclusive;
use std::sync::{Arc, OnceLock};

use crate::build::Project;
use crate::files::Bundle;
use crate::instruction::{Address, Instruction, Var};
use crate::interpreter::FastOp;
use crate::sources::Location;

/// More than any drive holds, and a bound on what a source text can make us build.
pub(crate) const MAX_INSTRUCTIONS: usize = 100_000;

/// A line of a source file.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct SourceLine {
    pub file: Arc<str>,
    pub line: usize,
}

impl fmt::Display for SourceLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", vdrive_text::printable(&self.file), self.line)
    }
}

/// Variables that the Compiler has given a use.
#[derive(Debug, Clone)]
pub(crate) struct Allocation {
    pub(crate) first: Var,
    pub(crate) count: usize,
    pub(crate) name: String,
}

impl Allocation {
    pub(crate) fn holds(&self, var: Var) -> bool {
        var.number().checked_sub(self.first.number()).is_some_and(|at| usize::from(at) < self.count)
    }
}

/// What either language makes of its source.
#[derive(Debug, Clone, Default)]
pub(crate) struct ObjectCode {
    pub(crate) instructions: Vec<Instruction>,
    /// One for each instruction.
    pub(crate) locations: Vec<Location>,
    /// Functions, or labels.
    pub(crate) names: BTreeMap<Address, String>,
    pub(crate) allocations: Vec<Allocation>,
    /// Where the source names a variable by its number, the first time.
    pub(crate) mentions: BTreeMap<Var, Location>,
    pub(crate) variable_names: Vec<(Var, String)>,
    /// The functions that calculate in auxiliary variables, or call one that does.
    pub(crate) auxiliary_users: Vec<Address>,
    /// All that the Compiler keeps for that.
    pub(crate) auxiliary: Option<RangeInclusive<Var>>,
    /// `#pragma list`.
    pub(crate) quotes_source: bool,
}

/// Instructions, and the source line of each.
#[derive(Debug, Clone)]
pub struct Program {
    pub(crate) name: String,
    pub(crate) instructions: Vec<Instruction>,
    pub(crate) source_lines: Vec<SourceLine>,
    pub(crate) allocations: Vec<Allocation>,
    pub(crate) variable_names: Vec<(Var, String)>,
    pub(crate) mentions: Vec<Var>,
    pub(crate) project: Project,
    pub(crate) files: Bundle,
    /// One for each instruction, made by the first drive that runs it. All others are of its dialect.
    pub(crate) fast_ops: OnceLock<Vec<FastOp>>,
}

impl Program {
    /// That of its first source file, safe to print.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What builds it again, anywhere.
    pub fn source(&self) -> (&Project, &Bundle) {
        (&self.project, &self.files)
    }

    /// The source line of each instruction.
    pub fn source_lines(&self) -> &[SourceLine] {
        &self.source_lines
    }

    /// The variables that the Compiler has placed: name, first number, and how many.
    pub fn variables(&self) -> impl Iterator<Item = (&str, u16, usize)> {
        self.allocations.iter().map(|it| (it.name.as_str(), it.first.number(), it.count))
    }

    /// The names that its source gives to variables, by declaration or by macro, in their order.
    pub fn variable_names(&self) -> &[(Var, String)] {
        &self.variable_names
    }

    /// The variables that its source reaches by number, directly or through a macro, in order.
    pub fn mentions(&self) -> &[Var] {
        &self.mentions
    }

    /// Its estimated size in 16-bit words.
    pub fn words(&self) -> usize {
        self.instructions.iter().map(|instruction| instruction.words()).sum()
    }

    /// Whether two programs have the same instructions.
    pub fn runs_like(&self, other: &Self) -> bool {
        self.instructions == other.instructions
    }

    /// The end of the program counts as its last line.
    pub(crate) fn source_line(&self, address: Address) -> Option<&SourceLine> {
        self.source_lines.get(address).or(self.source_lines.last())
    }
}
