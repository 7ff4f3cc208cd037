//! The worked values of the manual's chapter on Assembler commands.

use super::assembled;

#[track_caller]
fn gives(lines: &str, expected: &str) {
    assembled(&format!("{lines} / M999: JMP UNCONDITIONED, M999"))
        .step(200)
        .has(expected)
        .has("fault=0");
}

/// The command, its operands, and what it leaves in the first.
const WORKED: &[(&str, &str, i64, i64, i64)] = &[
    ("ADD", "+", 100, 100, 200),
    ("ADD", "+", 100, 1, 101),
    ("ADD", "+", 2_000_000_000, 2_000_000_000, -294_967_296),
    ("SUB", "-", -10, 50, -60),
    ("SUB", "-", 50, -2_147_483_600, -2_147_483_646),
    ("MUL", "*", -3, 50, -150),
    ("MUL", "*", 50_000, 50_000, -1_794_967_296),
    ("DIV", "/", -13, 3, -4),
    ("DIV", "/", -2_147_483_648, -1, -2_147_483_648),
    ("MOD", "mod", -17, -5, -2),
    ("MOD", "mod", -17, 5, -2),
    ("MOD", "mod", 17, 5, 2),
    ("MOD", "mod", 17, -5, 2),
    ("AND", "&", 12, 5, 4),
    ("AND", "&", 0x12345, 0xFFF, 0x345),
    ("OR", "|", 12, 1, 13),
    // The manual's text starts from 65535, and its bit pattern from this.
    ("XOR", "XOR", 0x0FFF, 0xF0F0, 0xFF0F),
    ("SHL", "<<", 31, 1, 62),
    ("SHL", "<<", 15, 6, 960),
    ("SHR", ">>", 62, 1, 31),
    ("SHR", ">>", 960, 6, 15),
    ("SHR", ">>", -1, 28, 15),
    ("ASHR", ">>", 7, 2, 1),
    ("ASHR", ">>", -7, 2, -2),
    ("CPEQ", "==", 13, 50, 0),
    ("CPEQ", "==", 13, 13, 1),
    ("CPGE", ">=", 13, 50, 0),
    ("CPGE", ">=", -3, -3, 1),
    ("CPGT", ">", -3, -3, 0),
    ("CPGT", ">", 3, 2, 1),
    ("CPLE", "<=", 50, 13, 0),
    ("CPLE", "<=", -3, -3, 1),
    ("CPLT", "<", -3, -3, 0),
    ("CPLT", "<", 2, 3, 1),
    ("CPNE", "!=", 13, 13, 0),
    ("CPNE", "!=", 50, 13, 1),
    ("ANDL", "&&", 100, 0, 0),
    ("ANDL", "&&", 100, 50, 1),
    ("ORL", "||", 100, 0, 1),
    ("ORL", "||", 0, 0, 0),
];

#[test]
fn calculations_with_a_variable_and_with_a_constant() {
    for (command, sign, a, b, result) in WORKED {
        // With a blank on each side, a slash would end the line.
        let sign = if *sign == "/" { "/".to_owned() } else { format!(" {sign} ") };
        gives(
            &format!("SET H1 = {a} / SET H2 = {b} / {command} H01{sign}H02"),
            &format!("H1={result} H2={b}"),
        );
        if !["ANDL", "ORL"].contains(command) {
            gives(&format!("SET H1 = {a} / {command} H1{sign}{b}"), &format!("H1={result}"));
        }
    }
}

#[test]
fn negations() {
    gives("SET H2 = +1 / NOT H1 = NOT (H2)", "H1=-2");
    gives("SET H2 = 100 / SET H1 = 9 / NOTL H1 NOT (H2) / NOTL H3 = NOT (H4)", "H1=0 H3=1");
}

#[test]
fn bits() {
    gives(
        "BSET H1.2 = 1 / BSET H1.31 = 1 / SET H2 = 7 / BCLR H2.1 = 0 / BCLEAR H2.0 = 0",
        "H1=-2147483644 H2=4",
    );
    gives(
        "SET H7 = 20 hex / BMOV H2.4 = H7.5 / SET H3 = 30 hex / BMOVN H3.4 = H7.5 / BMOVN H3.0 = NOT (H7.0)",
        "H2=16 H3=33",
    );
}

#[test]
fn indirect_access_and_copying() {
    gives("SET H1 = 7 / SET H7 = 11 / SETI H3 = [H1] / SET H4 [H1]", "H1=7 H3=11 H4=11");
    gives(
        "SET H1 = 50 / SET H0 = 10 / M01 :SETI [H0] = H1 / ADD H0 + 1 / ADD H1 + 10 / JMP H0 <= 15 , M01",
        "H10=50 H11=60 H15=100 H16=0",
    );
    gives(
        "SET H20 = 1 / SET H21 = 2 / SET H22 = 3 / SET H23 = 4 / COPY H2 = H20, 3",
        "H2=1 H3=2 H4=3 H5=0",
    );
    gives("SET H1 = 1 / SET H2 = 2 / COPY H2 = H1, 2", "H1=1 H2=1 H3=2");
}

#[test]
fn loops_and_subroutines() {
    gives("LOOPB 5 / ADD H0 + 1 / LOOPB 3 / ADD H1 + 1 / LOOPE / LOOPE", "H0=5 H1=15");
    gives(
        "CALL M1 / CALL M1 / JMP UNCONDITIONED, M999 / M1: CALL M2 / ADD H0 + 1 / M2: ADD H1 + 1 / RET",
        "H0=2 H1=4",
    );
}

#[test]
fn jumps_on_comparisons() {
    for (sign, [below, equal, above]) in [
        ("==", [0, 1, 0]),
        ("=", [0, 1, 0]),
        ("!=", [1, 0, 1]),
        ("<", [1, 0, 0]),
        ("<=", [1, 1, 0]),
        (">", [0, 0, 1]),
        ("> =", [0, 1, 1]),
    ] {
        for (value, jumps) in [(-6, below), (-5, equal), (4, above)] {
            gives(
                &format!("SET H0 = {value} / SET H1 = 1 / JMP H0 {sign} -5 M999 / SET H1 = 0"),
                &format!("H1={jumps}"),
            );
        }
    }
}

#[test]
fn jumps_on_inputs_need_every_input_of_the_mask() {
    for (inputs, high, low) in
        [("DI00=1 DI01=1", 1, 0), ("DI00=1 DI01=0", 0, 0), ("DI00=0 DI02=1", 0, 1)]
    {
        let bench = assembled(
            "SET H1 = 1 / SET H2 = 1 / JMP HI I 0000000000000011, M1 / SET H1 = 0 / \
             M1: JMP LO I 00 00000000 000011, M2 / SET H2 = 0 / M2: JMP UNCONDITIONED, M2",
        );
        bench.set(inputs).step(20).has(&format!("H1={high} H2={low}"));
    }
}

#[test]
fn a_variable_wait_by_timer() {
    let bench = assembled("SET H0 = 200 / SET H489 = H0 / M1: JMP H489 != 0, M1 / SET H1 = 1");
    assert_eq!(bench.until("H1", 1.0), 2 + 200 + 1);
}

#[test]
fn division_by_zero_gives_0_and_names_its_line() {
    let bench = assembled("SET H1 = 7 / DIV H1/H2 / ADD H3 + 1");
    bench.step(3).has("H1=0 H3=1 fault=0");
    assert!(bench.events("warning")[0].starts_with("p.asm:2: division by zero"));
}
