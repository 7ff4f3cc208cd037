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

/// The most instructions in a program. No drive holds so many; the limit bounds the work of a
/// build.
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

/// A block of variables that the Compiler has allocated.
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

/// The output of the Compiler or the Assembler: instructions, with what the lints and the listing
/// need to know of their source.
#[derive(Debug, Clone, Default)]
pub(crate) struct ObjectCode {
    pub(crate) instructions: Vec<Instruction>,
    /// The source location of each instruction.
    pub(crate) locations: Vec<Location>,
    /// The names of the functions or labels, by address.
    pub(crate) names: BTreeMap<Address, String>,
    pub(crate) allocations: Vec<Allocation>,
    /// The first location at which the source names each variable by its number.
    pub(crate) mentions: BTreeMap<Var, Location>,
    pub(crate) variable_names: Vec<(Var, String)>,
    /// The entries of the functions that use auxiliary variables, or call a function that does.
    pub(crate) auxiliary_users: Vec<Address>,
    /// The range that the Compiler reserves for auxiliary variables.
    pub(crate) auxiliary: Option<RangeInclusive<Var>>,
    /// The listing quotes the source lines, as `#pragma list` asks (IPOSplus manual 14.12).
    pub(crate) quotes_source: bool,
}

/// A variable's name as a number, by which any program finds it without comparing texts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct NameKey(u64);

impl NameKey {
    /// The 64-bit FNV-1a hash, which is the same on every machine.
    pub fn of(name: &str) -> Self {
        let mix = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01B3);
        Self(name.bytes().fold(0xCBF2_9CE4_8422_2325, mix))
    }
}

/// A built program: its instructions, with their source.
#[derive(Debug, Clone)]
pub struct Program {
    pub(crate) name: String,
    pub(crate) instructions: Vec<Instruction>,
    pub(crate) source_lines: Vec<SourceLine>,
    pub(crate) allocations: Vec<Allocation>,
    pub(crate) variable_names: Vec<(Var, String)>,
    /// The named variables, sorted by key. They are listed when the first is asked for.
    pub(crate) variables_by_key: OnceLock<Vec<(NameKey, Var)>>,
    pub(crate) mentions: Vec<Var>,
    pub(crate) project: Project,
    pub(crate) files: Bundle,
    /// The fast path's form of each instruction. The first drive that runs the program makes them,
    /// which suits the others since they have the same dialect.
    pub(crate) fast_ops: OnceLock<Vec<FastOp>>,
}

impl Program {
    /// The name of the program's first source file, safe to print.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The project and the files from which the program can be built again on any computer.
    pub fn source(&self) -> (&Project, &Bundle) {
        (&self.project, &self.files)
    }

    /// The source line of each instruction.
    pub fn source_lines(&self) -> &[SourceLine] {
        &self.source_lines
    }

    /// The variables that the Compiler has allocated, each as its name, first number and count.
    pub fn variables(&self) -> impl Iterator<Item = (&str, u16, usize)> {
        self.allocations.iter().map(|it| (it.name.as_str(), it.first.number(), it.count))
    }

    /// The names that the source gives to variables, by declaration or by macro, sorted by
    /// variable.
    pub fn variable_names(&self) -> &[(Var, String)] {
        &self.variable_names
    }

    /// The variable that has this name, in exactly this letter case.
    pub fn variable(&self, name: NameKey) -> Option<Var> {
        let all = self.variables_by_key.get_or_init(|| {
            let names = self.variable_names.iter();
            let mut all: Vec<_> = names.map(|(var, name)| (NameKey::of(name), *var)).collect();
            all.sort_unstable();
            all
        });
        all.binary_search_by_key(&name, |&(key, _)| key).ok().map(|at| all[at].1)
    }

    /// The variables that the source names by number, directly or through a macro, in rising order.
    pub fn mentions(&self) -> &[Var] {
        &self.mentions
    }

    /// The program's estimated size in 16-bit words.
    pub(crate) fn words(&self) -> usize {
        self.instructions.iter().map(|instruction| instruction.words()).sum()
    }

    /// Whether two programs have the same instructions.
    pub fn runs_like(&self, other: &Self) -> bool {
        self.instructions == other.instructions
    }

    /// The source line of an address. The end of the program counts as its last line.
    pub(crate) fn source_line(&self, address: Address) -> Option<&SourceLine> {
        self.source_lines.get(address).or(self.source_lines.last())
    }
}
