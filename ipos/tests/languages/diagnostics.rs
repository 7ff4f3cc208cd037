//! Every message, stored. Run with `UPDATE_EXPECT=1` to rewrite the files, and read the difference.

use expect_test::expect_file;
use vdrive_ipos::{Build, Dialect, Features};

use crate::{BIG, assemble, build_for, compile};

fn stored(builds: impl IntoIterator<Item = Build>) -> String {
    builds.into_iter().map(|build| build.report + "\n\n========\n\n").collect()
}

fn in_main(body: &str) -> String {
    format!("main()\n{{\n    {body}\n}}\n")
}

/// The classes and codes of SEW's Compiler, each with a text that has just that mistake.
#[test]
fn every_kind_of_error_that_sew_lists() {
    let many = |line: fn(usize) -> String| (0..601).map(line).collect::<String>() + "main() {}";
    let cases = [
        ("STATEMENT NOT FOUND", in_main("while (H1)")),
        ("STATEMENT SEMICOLON", in_main("H1 = 1\n    H2 = 2;")),
        ("CONDITIONAL COLON", in_main("H1 = H2 ? 3;")),
        ("BLOCK END", "main()\n{\n    H1 = 1;\n\nother()\n{\n}\n".into()),
        ("BREAK SEMICOLON", in_main("while (1) { break }")),
        ("CASE ILLEGAL TYPE", in_main("switch (H1) { case H2: break; }")),
        ("CASE COLON", in_main("switch (H1) { case 1 break; }")),
        ("CASE DEFAULT", in_main("switch (H1) { default: break; case 1: break; }")),
        ("CONTINUE SEMICOLON", in_main("while (1) { continue }")),
        ("DECLARE IDENTIFIER", "#declare 5 H1:1\nmain() {}".into()),
        ("DECLARE NO VARIABLE", "#declare a 5:1\nmain() {}".into()),
        ("DECLARE TOO MANY #DEFINE", many(|n| format!("#declare v{n} H0:{n}\n"))),
        ("DEFINE IDENTIFIER", "#define 5 6\nmain() {}".into()),
        ("DEFINE SYMBOL SEQUENCE", "#define twice(x) (2 * x)\nmain() {}".into()),
        ("DEFINE SYMBOL SEQUENCE", format!("#define sum 1{}\nmain() {{}}", " + 1".repeat(19))),
        ("DEFINE TOO MANY #define", many(|n| format!("#define m{n} {n}\n"))),
        ("DO WHILE", in_main("do H1++; until (H1);")),
        ("DO OPEN BRACKET", in_main("do H1++; while H1;")),
        ("DO CLOSE BRACKET", in_main("do H1++; while (H1;")),
        ("DO SEMICOLON", in_main("do H1++; while (H1)")),
        ("FACTOR CLOSE BRACKET", in_main("H1 = (H2 + 1;")),
        ("FCT.CALL CLOSE BRACKET", in_main("_Wait(5;")),
        ("FCT.CALL NUMBER ARGS", in_main("_BitSet(H1);")),
        ("FCT.CALL NUMBER ARGS", in_main("_Nop(1);")),
        ("FOR OPEN BRACKET", in_main("for H1 = 0; H1 < 3; H1++) H2++;")),
        ("FOR SEMICOLON", in_main("for (H1 = 0; H1 < 3) H2++;")),
        ("FOR CLOSE BRACKET", in_main("for (H1 = 0; H1 < 3; H1++ { H2++; }")),
        ("FUNCTION OPEN BRACKET", "main\n{\n}".into()),
        ("FUNCTION CLOSE BRACKET", "main(\n{\n}".into()),
        ("IDENTIFIER NOT FOUND", "long speed;\n".to_owned() + &in_main("Speed = 1;")),
        ("IF OPEN BRACKET", in_main("if H1 == 3) H2 = 1;")),
        ("IF CLOSE BRACKET", in_main("if (H1 == 3 { H2 = 1; }")),
        ("CONSTANT ILLEGAL TYPE", in_main("H1 = 0b102;")),
        ("PRAGMA IDENTIFIER", "#pragma once\nmain() {}".into()),
        ("PRAGMA VARIABLE RANGE", "#pragma initials 100 128\nmain() {}".into()),
        ("PREPROCESSOR NO VARIABLE", in_main("H1 = numof(H3 + 6);")),
        ("PREPROCESSOR TOO MANY #include", "#include \"p.ipc\"".into()),
        ("PREPROCESSOR SOURCE TEXT TOO LONG", "\n".repeat(5 << 20)),
        ("PREPROCESSOR HEADER FILE NAME", "#include const.h\nmain() {}".into()),
        ("PREPROCESSOR OPEN FILE", "#include <c:\\work\\axis.h>\nmain() {}".into()),
        ("PREPROCESSOR CLOSE FILE", "#ifdef A\nmain() {}".into()),
        ("PREPROCESSOR CLOSE FILE", "main() {} /* open".into()),
        ("PREPROCESSOR LINES TOO LONG", "main() {}\n".to_owned() + &";".repeat(70_000)),
        ("RETURN SEMICOLON", in_main("return 5;")),
        ("SWITCH OPEN BRACKET", in_main("switch H1) { case 1: break; }")),
        ("SWITCH CLOSE BRACKET", in_main("switch (H1 { case 1: break; }")),
        ("UNDEF IDENTIFIER", "#undef 5\nmain() {}".into()),
        ("WHILE OPEN BRACKET", in_main("while H1) H2++;")),
        ("WHILE CLOSE BRACKET", in_main("while (H1 { H2++; }")),
    ];
    let builds = cases.map(|(code, text)| {
        let build = compile(&text);
        assert!(
            build.errors == 1 && build.report.starts_with(&format!("error[{code}]")),
            "{code}: {}",
            build.report
        );
        build
    });
    expect_file!["expected/listed-errors.txt"].assert_eq(&stored(builds));
}

#[test]
fn other_errors_of_the_compiler() {
    let statements = [
        "H1 = numof(*H1); H1 = numof(H1 + H4);",
        "H1024 = h5;",
        "H1 = DI00 + ControlWord; whlie (1);",
        "5 = H1; H1 = *(H2 + 1); *H1++;",
        "long local; break; continue; else H1 = 1;",
        "H1 = main() + 1; H2 = main;",
        "_Wait(H1); _BitSet(H1, 32); _Copy(H1020, H0, 5); _AxisStop(9); _SetTask2(1, main()); _GoAbs(0, H1 + 1);",
        "switch (H1) { H2 = 1; case 1: case 1: break; }",
        "H1 = 4294967296 ¦ größe;",
    ];
    let programs = [
        "",
        "long a, b;\nlong a;\nlong H5, c = 1;\nlong d[3];\nint e;\nvoid main() {}\nH1 = 1;",
        "MOVLNK m;\nmain() { m.Adress = m; m.Index.low = 1; }",
        "#define position 1000\n#undef position\nmain() { H13 = position; }",
        "#if A\n#endif\n#endif\n#defin A\nmain() {}",
        "GSPODATA10 a, b, c;\nmain() {}",
        "#pragma var 400 401\nmain() { H1 = (H1 * H2 + H3 * H4) * (H5 * H6 + H7 * H8); }",
        "sum() { H5 = H6 * 7 + 1; }\nwrap() { sum(); }\nmain() { H1 = (H2 + 1) + (wrap(), H3); }",
        "#include <constb.h>\nmain() { _SetSys(SS_MULTIAXIS, H1); }",
    ];
    let builds: Vec<_> =
        statements.map(in_main).iter().map(String::as_str).chain(programs).map(compile).collect();
    assert!(builds.iter().all(|build| build.program.is_none()));
    expect_file!["expected/other-errors.txt"].assert_eq(&stored(builds));
}

#[test]
fn an_error_is_traced_through_macros_and_includes() {
    let files = [
        ("app/p.ipc", "#include \"outer.h\"\nmain() { H1 = TWICE; }"),
        ("app/outer.h", "#include \"lib\\Inner.H\"\n#define TWICE (2 * ONCE)"),
        ("app/lib/inner.h", "#define ONCE missing\nlong long;"),
    ];
    expect_file!["expected/trail.txt"].assert_eq(&stored([build_for(&BIG, &files)]));
}

#[test]
fn warnings() {
    let small = Dialect { title: "small drive", words: 20, features: Features::empty(), ..BIG };
    let lacking = "#include <constb.h>\nmain() {\n_GoAbs(GO_NOWAIT, 5);\n_SetTask(ST3_START, f);\n_SetVarInterrupt(H1, f);\n_FaultReaction(27, FR_NORESP);\nH1 = 1; H2 = 2; H3 = 3;\n}\nf() {}";
    let builds = [
        compile(
            "shared() { deeper(); }\ndeeper() {}\nsecond() { shared(); }\nmain() { _SetTask2(1, second); shared(); }",
        ),
        compile(
            "#include <constb.h>\nsum() { H1 = H2 + H3; }\nplain() {}\ntick() { sum(); plain(); }\nmain() { _SetInterrupt(SI_TIMER0, tick); sum(); plain(); }",
        ),
        compile("a() { b(); }\nb() { if (H1) a(); }\nmain() { a(); }"),
        compile("long a;\n#define mine H420\nmain() { mine = H405 = H470; }"),
        compile("#pragma var 440 460\n#pragma globals 451 470\nlong a, b, c;\nmain() {}"),
        compile("#define A 1\n#define A 2\nmain() { if (H1); { H1 = H1 / 0; } _Wait(40000); }"),
        compile("#include <iob.h>\nSSPOSSPEED s;\nmain() { H481 |= DO01 | DO02; s.cw = 1; }"),
        compile("#pragma var 200 210\n#pragma var 300 310\n#pragma var 300 310\nmain() {}"),
        compile(
            "#include <constb.h>\nsum() { H1 = H2 + H3; }\nwrap() { sum(); }\ntick() { wrap(); }\nmain() { _SetInterrupt(SI_TIMER0, tick); wrap(); }",
        ),
        compile(
            "#include <constb.h>\nboth() {}\nmain() { _SetTask(ST2_START, both); _SetTask(ST3_START, both); }",
        ),
        compile(
            "#include <constb.h>\nboth() { H1 = H2 + H3; }\nplain() {}\nmain() { _SetInterrupt(SI_TIMER0, both); _SetInterrupt(SI_TOUCHP1, both);\n_SetInterrupt(SI_ERROR, plain); plain(); }",
        ),
        compile(
            "#pragma globals 130 140\nlong a, b;\nmain() {\n_Copy(a, H0, 2);\n_Copy(H128, H0, 3);\n_Copy(H0, H395, 10);\n_Copy(H450, H511, 4);\n}",
        ),
        assemble("Wait 500 ms"),
        build_for(&small, &[("p.ipc", lacking)]),
        assemble(
            "TASK2 START M2\nM1: CALL M3\nJMP UNCONDITIONED, M1\nM2: CALL M3\nRET\nMAIN LOOP\nM3: RET",
        ),
    ];
    assert!(builds.iter().all(|build| build.program.is_some() && build.warnings > 0));
    expect_file!["expected/warnings.txt"].assert_eq(&stored(builds));
}

#[test]
fn errors_of_the_assembler() {
    let lines = [
        "NUMERATOR: 0",
        "SETT H1 = 5",
        "FROB H1",
        "RETT",
        "WIAT 100 ms",
        "GAO WAIT #1000 mm",
        "JPM UNCONDITIONED , M1",
        "sett H1 = 5",
        "H1 = 5",
        "M1: Some words",
        "M1: NOP",
        "SET H1024 = 1",
        "SET H1 = 4294967296",
        "ADD H1 - 1",
        "BSET H1.32 = 1",
        "WAIT 32768",
        "LOOPB 257",
        "COPY H1 = H2, 11",
        "JMP HI I0012, M1",
        "JMP H1 M1",
        "CALL M77",
        "GETSYS H1 = ACT.SPED",
        "ASTOP NOW",
        "ANDL H1 && 1",
        "NOP and more",
        "\x1b[1mSET H1 = 1\x1b[0m",
        "LOOPE",
        "LOOPB 2",
        "END",
        "NOP",
    ];
    let builds = [
        assemble(&lines.join("\n")),
        assemble("just words"),
        build_for(&BIG, &[("p.MDX", "")]),
        build_for(&BIG, &[("p.txt", "")]),
    ];
    assert_eq!(builds[0].errors, lines.len() - 1);
    expect_file!["expected/assembler-errors.txt"].assert_eq(&stored(builds));
}

#[test]
fn a_mistake_before_a_function_does_not_hide_it() {
    for before in [
        "H1 = 2",
        "H1 = {",
        "word",
        "long",
        "long a,",
        "long a = 1",
        "typedef struct { long a; }",
        "typedef struct { long a;",
        "f()",
        "f() { H1 = ) ",
    ] {
        let report = compile(&format!("{before}\nmain() {{ H1 = x; }}")).report;
        assert!(report.contains("identifier `x`") && !report.contains("no main"), "{report}");
    }
}

#[test]
fn a_missing_header_hides_only_what_it_may_declare() {
    let text = "#include <gone.h>
        AXIS a; initial AXIS b; typedef struct { AXIS c; } BOTH; GSPODATA10 d, e, f;
        task() {
            a.ramp.up = FAST; STATEMENT
            if (H1) _Copy(H1, SOURCE, (2)); else there();
            switch (H1) { case ONE: case ONE + 1: _Wait(LONG * 2); }
        }";
    let build = compile(text);
    assert_eq!((build.errors, build.warnings), (1, 0), "{}", build.report);
    assert_eq!(compile(&format!("{text} main() {{ H1 = ; H2 = 3 }}")).errors, 3);
}

#[test]
fn a_macros_text_is_checked_where_it_is_used() {
    for text in ["\"V1.0\"", "1a", "'x'", "größe", "@"] {
        let with = |body| compile(&format!("#define A {text}\nmain() {{ {body} }}"));
        assert_eq!(with("").report, "");
        assert!(with("H1 = A;").report.contains("in this macro"), "{text}");
    }
    assert_eq!(compile("#define größe 1\nmain() {}").errors, 1);
}

#[test]
fn a_directive_goes_on_after_a_comment() {
    let text = "H1; /* a\n*/ #define A 1 /* b\n*/ + /* c\n*/ 2 // d\nH1 = A; /* e\n*/ H2 = A;";
    let build = compile(&format!("main() {{ {text} }}"));
    assert_eq!(crate::commands(&build), ["SET H1 = 3", "SET H2 = 3", "RET"]);
}

#[test]
fn a_block_overlaps_from_its_last_variable_on() {
    for (call, count) in [
        ("_Copy(#, H0, 10)", 10),
        ("_GetSys(#, GS_ANINPUTS)", 2),
        ("_GetSys(#, GS_PODATA)", 5),
        ("_SetSys(SS_POSRAMP, #)", 2),
        ("_MoviLink(#)", 7),
        ("_SetVarInterrupt(#, f)", 7),
        ("_SBusCommDef(SCD_REC, #)", 3),
        ("_SBusCommDef(SCD_TRCYCL, #)", 6),
    ] {
        let warnings = [400, 401].map(|end| {
            let call = call.replace('#', &format!("H{}", end - count));
            let body = format!("_SetTask2(T2_START, g); {call};");
            compile(&format!("#include <constb.h>\nf() {{}}\ng() {{}}\nmain() {{ {body} }}"))
                .warnings
        });
        assert_eq!(warnings, [0, 1], "{call}");
    }
    assert_eq!(assemble("MOVLNK H450").warnings, 1);
}

#[test]
fn a_call_may_stand_in_an_expression_where_it_spoils_nothing() {
    let functions = "sum() { H5 = H6 * 7 + 1; }\nplain() { H5++; }\n";
    let body = "H1 = (sum(), H3 + 1); H1 = (H2 + 1) + (plain(), H3); H1 ? sum() : plain();";
    assert_eq!(compile(&(functions.to_owned() + &in_main(body))).report, "");
}

#[test]
fn a_faulty_command_is_no_remark_in_any_letter_case() {
    let with = |line| assemble(&format!("{line}\nM1: NOP"));
    for line in [
        "jmp unconditoned, M1",
        "Jmp HI I0000000000000021, M1",
        "wait 40000",
        "Wait 1.5 s",
        "wait -1",
        "setsys n1, H5",
        "loopb 300",
        "astop now",
        "ret 5",
        "call m1o",
        "task2 strat M1",
        "task task4 start, M1",
        "set x1 = 5",
        "add 5 + H1",
        "\u{200B}NOP",
        "words \x07",
        "NUMERATOR: 1 UNIT: \x1b",
    ] {
        assert_eq!(with(line).errors, 1, "{line}");
    }
    for line in [
        "Set travel speed and ramp",
        "Set pointer in H320",
        "Wait",
        "Wait for DI10",
        "Wait 5 seconds for the brake",
        "Call the homing routine",
        "Task 2",
        "Task2 runs the conveyor from M1",
        "Not used",
        "Add 1 to the count",
        "Scom: the objects",
        "REM \x1b[0m",
        "\x0c",
    ] {
        assert_eq!(with(line).report, "", "{line}");
    }
}

#[test]
fn a_time_may_have_its_unit_attached() {
    let build = assemble("WAIT 1000ms\nwait 20 MS\nWDON 0x10ms");
    assert_eq!(
        (crate::commands(&build), build.warnings),
        (vec!["WAIT 1000", "WAIT 20", "WDON 16"], 0)
    );
    assert_eq!(assemble("WAIT ms\nWAIT 5s\nSET H1 = 5ms").errors, 3);
}
