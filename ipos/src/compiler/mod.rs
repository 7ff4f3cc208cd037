//! The Compiler for the C-like language: preprocessor, parser and code generator (IPOSplus
//! manual 14 to 17).

mod ast;
mod directives;
mod generator;
mod headers;
mod includes;
mod lexer;
mod macros;
mod names;
mod parser;
mod preprocessor;
mod symbols;

use std::path::PathBuf;

use crate::diagnostics::Diagnostics;
use crate::files::Files;
use crate::program::ObjectCode;
use crate::sources::Sources;
pub use headers::system_variables;

/// The stack of the Compiler's thread. Parser and generator recurse, and their nesting limits fit
/// into this size whatever stack the caller has.
const STACK_BYTES: usize = 64 << 20;

pub(crate) fn compile(
    roots: &[u32],
    include: &[PathBuf],
    files: &dyn Files,
    sources: &mut Sources,
    diagnostics: &mut Diagnostics,
) -> Option<ObjectCode> {
    let text = preprocessor::run(roots, include, files, sources, diagnostics)?;
    let outcome = std::thread::scope(|scope| {
        let thread =
            std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || {
                let module = parser::parse(&text, diagnostics);
                (diagnostics.errors() == 0).then(|| ObjectCode {
                    variable_names: names::of_variables(&module.symbols, &text.aliases),
                    ..generator::generate(module, diagnostics)
                })
            });
        thread.ok()?.join().ok()
    });
    if outcome.is_none() {
        diagnostics.fail("COMPILER", "the compiler's thread failed");
    }
    outcome?.map(|object| ObjectCode { quotes_source: text.quotes_source, ..object })
}
