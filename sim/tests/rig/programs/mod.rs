//! IPOSplus programs in a drive. Expected values are the manual's, or count its commands per ms.

mod assembler;
mod compiler;
mod interrupts;
mod lifecycle;
mod observed;
mod system;
mod tasks;

use vdrive_sim::ipos::{Bundle, Project};

use crate::bench::Bench;

impl Bench {
    fn try_load(&self, name: &str, text: &str) -> Result<String, vdrive_sim::Error> {
        let mut files = Bundle::default();
        files.insert(name, text);
        self.0.load_program(
            "d",
            &Project { sources: vec![name.into()], include: vec![] },
            &files,
            true,
        )
    }

    /// Loads Compiler text, which has the B-series headers.
    #[track_caller]
    pub(crate) fn compile(self, text: &str) -> Self {
        let text = format!("#include <constb.h>\n#include <iob.h>\n{text}");
        self.try_load("p.ipc", &text).map_err(|error| println!("{error}")).unwrap();
        self
    }

    /// Loads Assembler text whose lines are parted by ` / `.
    #[track_caller]
    pub(crate) fn assemble(self, text: &str) -> Self {
        self.try_load("p.asm", &text.replace(" / ", "\n"))
            .map_err(|error| println!("{error}"))
            .unwrap();
        self
    }
}

#[track_caller]
fn compiled(text: &str) -> Bench {
    Bench::inhibited().compile(text)
}

#[track_caller]
fn assembled(text: &str) -> Bench {
    Bench::inhibited().assemble(text)
}
