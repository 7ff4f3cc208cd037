//! What the fuzzer has found.

use crate::targets::rigs;

#[test]
fn a_program_for_a_model_without_variables_is_refused() {
    let error = rigs::load(&rigs::start(rigs::MOVIMOT), "e", "p.asm", b"ADD H1 + 1").unwrap_err();
    assert_eq!(error.to_string(), "error: a MOVIMOT runs no programs");
}
