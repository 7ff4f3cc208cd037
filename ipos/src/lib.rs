//! IPOSplus: one instruction set, the two languages that produce it, and the machine that runs it.
//!
//! Nothing here knows a drive or a bus. A [`Interpreter`] reaches its drive through [`Host`].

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
pub use interpreter::{Host, Interpreter, ProgramError, Progress};
pub use program::{Program, SourceLine};
