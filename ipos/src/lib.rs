//! IPOSplus: one instruction set, the two languages that produce it, and its interpreter.
//!
//! This crate is internal to vdrive and may change in any release. Only the documented items of
//! `vdrive-sim` are promised. From here, those are [`Bundle`], [`Disk`], [`Files`] and [`Project`].
//!
//! [`build()`] runs the Compiler or the Assembler, checks the result against a [`Dialect`], and
//! makes a [`Program`]. An [`Interpreter`] runs that, and reaches its drive through [`Host`].
//! Nothing here knows a drive or a bus.
//!
//! Comments cite SEW's IPOSplus manual (11645415, 2009) by section. "Assumed" marks our own choice
//! where it is silent, as `docs/fidelity.md` does.

mod assembler;
mod build;
mod compiler;
mod diagnostics;
mod dialect;
mod disassembly;
mod files;
mod flow;
mod instruction;
mod interpreter;
pub mod keywords;
mod lint;
mod listing;
mod program;
mod sources;

pub use build::{Build, Project, build};
pub use compiler::system_variables;
pub use diagnostics::Message;
pub use dialect::{Dialect, Features};
pub use files::{Bundle, Disk, Files};
pub use instruction::{Command, Target, Var};
pub use interpreter::{Edges, Host, Interpreter, Polling, ProgramError, Progress};
pub use program::{NameKey, Program, SourceLine};
