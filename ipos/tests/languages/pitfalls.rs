//! Each pitfall of a C or PLC programmer gets one message that names it, and right code gets none.

use vdrive_ipos::Build;

use crate::{BIG, assemble, build_for, compile};

/// `text` is statements, with any declarations before a `@`.
fn program(text: &str) -> Build {
    let (declarations, body) = text.split_once('@').unwrap_or(("", text));
    compile(&format!(
        "#include <constb.h>\n#include <iob.h>\nf() {{}}\n{declarations}\nmain() {{\n{body}\n}}"
    ))
}

/// Each text has one message, of this severity and with these words.
#[track_caller]
fn check(build: fn(&str) -> Build, severity: &str, cases: &[(&str, &str)]) {
    let mut wrong = String::new();
    for (text, words) in cases {
        let build = build(text);
        if !matches!(&build.messages[..], [only] if only.severity == severity && only.text.contains(words))
        {
            wrong += &format!("{text}\n{}\n\n", build.report);
        }
    }
    assert!(wrong.is_empty(), "{wrong}");
}

#[test]
fn the_compiler_names_what_belongs_to_another_language() {
    let cases = [
        ("H1 = H1 * 1.5;", "whole numbers only"),
        ("H1 = H1 * .5;", "whole numbers only"),
        ("H1 = 2. * H1;", "whole numbers only"),
        ("_Wait(0.5f);", "whole numbers only"),
        ("H1 = 100L;", "no suffix"),
        ("_Wait(100ms);", "no unit"),
        ("_Wait(T#5s);", "milliseconds"),
        ("H1 = 16#FF;", "0x7B"),
        ("H1 := 5;", "write `=`"),
        ("if (H1 <> 5) f();", "write `!=`"),
        ("if (H1 => 5) f();", "write `>=`"),
        ("if (H1 === 5) f();", "write `==`"),
        ("if (H1 > 1 AND H2 < 5) f();", "write `&&`"),
        ("if (H1 or H2) f();", "write `||`"),
        ("if (NOT H1) f();", "write `!`"),
        ("H1 = H2 MOD 3;", "write `%`"),
        ("H1 = H2 ** 2;", "no powers"),
        ("H1 = 1; (* the start *)", "no such comments"),
        ("H1 = TRUE;", "write 1"),
        ("while (true) f();", "write 1"),
        ("IF H1 > 5 THEN f();", "lower case"),
        ("if (H1) { f(); } elif (H2) { f(); }", "`else if`"),
        ("goto start;", "use a loop"),
        ("H1 = abs(H2);", "-a : a"),
        ("Wait(100);", "did you mean `_Wait`"),
        ("_WdOff;", "with `()`"),
        ("H1 = H2[3];", "no arrays"),
        ("H1 = &H2;", "numof"),
        ("H1 = (long) H2;", "no casts"),
        ("if (H1.3) f();", "`H1 & 0x8`"),
        ("MOVLNK m; @ m->Index = 1;", "write `.`"),
        ("int i; i = 1;", "no such type"),
        ("for (int i = 0; i < 3; i++) f();", "no local variables"),
        ("unsigned long a; @ a = 1;", "no such type"),
        ("typedef struct { BOOL on; } S; @", "no such type"),
        ("enum { A, B }; @", "#define"),
        ("struct S { long a; }; @", "`typedef`"),
        ("#define N = 5\n@ H1 = N;", "#define NAME 5"),
        ("#ifndef A\n#elif B\n#endif\n@", "no #elif"),
        ("DO01 = 1;", "_BitSet"),
        ("if (DI02 = 1) f();", "an input cannot be changed"),
        ("if (H1 == 1 && H2 = 2) f();", "write `==`"),
        ("_Wait(H1);", "Timer_0"),
        ("_BitSet(StdOutpIPOS, DO01);", "present level"),
        ("_InputCall(IC_HIGH, DI02, f);", "present level"),
    ];
    check(program, "error", &cases);
    let report = program("#define N 5;\n@ if (H1 > N) f();").messages[0].text.clone();
    assert!(report.contains("semicolon of a macro"), "{report}");
}

#[test]
fn the_compiler_warns_of_code_that_means_something_else() {
    let cases = [
        ("if (H1 = 1) f();", "`=` assigns"),
        ("while (H1 = H2) f();", "`=` assigns"),
        ("do f(); while (H1 = 0);", "`=` assigns"),
        ("for (H1 = 0; H1 = 5; H1++) f();", "`=` assigns"),
        ("if (H1 = 1 && H2 == 2) f();", "`=` assigns"),
        ("H1 == 5;", "`==` compares"),
        ("for (H1 == 0; H1 < 5; H1++) f();", "`==` compares"),
        ("H1 + 1;", "no effect"),
        ("#define N 5;\n@ H1 = N + 1;", "ends in a semicolon"),
        ("H1 = H2 * 1,5;", "whole numbers only"),
        ("H1 = H2 * (3 / 4);", "3 / 4 is 0"),
        ("H1 = 4096 * 3000 * 1000;", "more than 32 bits"),
        ("H1 = 2 ^ 16;", "no power"),
        ("H1 =+ 2;", "write `+=`"),
        ("if (H1); f();", "ends the `if`"),
        ("while (H1); { f(); }", "ends the `while`"),
        ("for (H1 = 0; H1 < 5; H1++); { f(); }", "ends the `for`"),
        ("if (H1 & 4 == 4) f();", "worked out before"),
        ("if (!H1 & 4) f();", "!(a & b)"),
        ("if (1 < H1 < 5) f();", "two comparisons"),
        ("if (H1 == 1 || 2) f();", "always true"),
        ("if (H1 && 0x10) f();", "write `&`"),
        ("if (DI02 == 1) f();", "never true"),
        ("if (1 != DI02) f();", "always true"),
        ("if (DI02 == DI03) f();", "different bits"),
        ("if (DI02 & DI03) f();", "write `&&`"),
        ("if (~DI02) f();", "write `!`"),
        ("_SetSys(GS_ACTPOS, H1);", "no argument of _SetSys"),
        ("_Go0(GO_WAIT);", "no argument of _Go0"),
        ("_GetSys(H1, 5);", "the constant's name"),
        ("_BitSet(OutpLevelB, 1);", "H480 and H481"),
        ("ActPos_Mot = 0;", "SS_ACTPOS"),
        ("_SetVarInterrupt(H1, f);", "never runs"),
    ];
    check(program, "warning", &cases);
}

#[test]
fn right_code_gets_no_message() {
    for text in [
        "if ((H1 = H2)) f(); while ((H1 = *H2) != 0) H2++; if (H1 -= 1) f();",
        "H1 = H1; H1=-1; H1 =-1; H1 = - 1; H1=- 1; H1 = !H2; H1 = 1, H2 = 5;",
        "H1 && (H2 = 1); H1 ? f() : f(); H1 = H2 ** H3; H1 = (*H2) * (*H3);",
        "while (Timer_0); if (H1); else f(); for (;;);",
        "#define TRACE\n@ if (H1) TRACE;",
        "if (DI00 == 1 && DI02 == 4 && DI03 != 0 && !DI02 == !DI03) f();",
        "if (DI02 && DI03 || DI02 | DI03) f(); if (~H1 & 4) f(); if (~H1) f();",
        "if ((H1 & 6) == 4 && (H1 & 3) == (H2 & 3)) f(); if (H1 == 1 & H2 > 2) f();",
        "if (H1 & (H2 == 4)) f(); if ((H1 < H2) < H3) f(); if (H1 < 0 == H2 < 0) f();",
        "#define MODE 2\n#define NONE 0\n@ if (H1 && MODE || (H1 & NONE) == 1 || 0) f();",
        "H1 = H2 * 3 / 4 + 0 / 4 + (0x02 ^ 16) + 0x8000 * 0x10000; _Copy(H1,H5,3); _BitMove(H1,3,H2,4);",
        "#define MINE GS_ACTPOS\n@ _GetSys(H1, MINE); _GetSys(H1, (GS_IXT)); _WaitInput(1, 4);",
        "_SetTask(T2_START, f); _SetTask2(ST2_STOP, f); _SetTask2(0, f); _SBusCommState(2);",
        "#define TRUE 1\nlong word, mod, not, exit; @ word = mod = not = exit = TRUE; repeat(); } repeat() {",
        "#define VERSION 1.5\n@",
    ] {
        assert_eq!(program(text).report, "", "{text}");
    }
}

fn listing(lines: &str) -> Build {
    assemble(&format!("M1: NOP\n{lines}"))
}

#[test]
fn the_assembler_names_the_pitfall() {
    let errors = [
        ("MUL H1 * 1.5", "whole numbers only"),
        ("SET H1 = 0,5", "whole numbers only"),
        ("GOA WAIT #2.5 mm", "whole numbers only"),
        ("WAIT 0.5", "whole numbers only"),
        ("WAIT H1", "H489"),
        ("SET H1 := 5", "single `=`"),
        ("SET H1 == 5", "single `=`"),
        ("SET H1 = 16#FF", "FF hex"),
        ("SET H1 = H2 + 1", "one operation"),
        ("SET H1 = 1 /* start */", "no such comments"),
        ("SET H1.3 = 1", "BSET"),
        ("ADD H1, 5", "write `+`"),
        ("JMP H1 <> 5, M1", "write `!=`"),
        ("JMP H1.3 == 1, M1", "BMOV"),
        ("JMP M1", "UNCONDITIONED"),
    ];
    check(listing, "error", &errors);
    let warnings = [
        ("H1 = H2 + 1;", "SET and ADD"),
        ("H1 := 5;", "SET and ADD"),
        ("H1++", "SET and ADD"),
        ("H1 -= 2", "SET and ADD"),
        ("if (H1 == 5)", "decide with JMP"),
        ("SET H1 = 1; SET H2 = 2", "a line of its own"),
        ("/*\nSET H1 = 1\nSET H2 = 1\n*/", "this command runs"),
        ("BSET H482.1 = 1", "H480 and H481"),
    ];
    check(listing, "warning", &warnings);
    for lines in [
        "H10 = target in mm/s",
        "H10 - H20",
        "If (and only if) it runs",
        "SET H1 = 1 ; SET H1 = 2",
        "SET H1 = 1; set the flag",
        "/* a\nbanner */\nNOP",
        "JMP H1 = 5,M1",
    ] {
        assert_eq!(listing(lines).report, "", "{lines}");
    }
}

#[test]
fn control_characters_are_shown_and_never_passed_on() {
    let codes = "\x1b[31m\x07\x7f\u{9b}\u{202e}";
    let (ipc, asm) = (format!("a{codes}\nb.ipc"), format!("a{codes}\nb.asm"));
    for (name, text) in [
        (&ipc, format!("#pragma list\nmain() {{ /* {codes} */ if (H1 = 1) H2++; // {codes}\n}}")),
        (&ipc, format!("#include <{codes}.h>\nmain() {{ {codes} }}")),
        (&asm, format!("H1++ // {codes}\nNOP")),
        (&asm, format!("SET H1 = {codes}")),
        (&format!("a{codes}\nb.txt"), String::new()),
    ] {
        let build = build_for(&BIG, &[(name, &text)]);
        let mut printed = vec![build.report.clone(), build.listing];
        for message in build.messages {
            printed.push(message.text);
            printed.extend(message.line.map(|line| line.to_string()));
        }
        printed.extend(build.program.map(|program| program.name().to_owned()));
        assert!(build.report.contains(r"a\u001b[31m"), "{}", build.report);
        for text in printed {
            let is_raw = text.contains(['\x1b', '\x07', '\x7f', '\u{9b}', '\u{202e}']);
            assert!(!is_raw && !text.contains("\nb."), "{text:?}");
        }
    }
}
