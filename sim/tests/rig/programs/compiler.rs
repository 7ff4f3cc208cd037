//! The worked values of the manual's chapters on the Compiler's language.

use super::compiled;
use crate::bench::Bench;

#[track_caller]
fn with(head: &str, body: &str, expected: &str) {
    compiled(&format!("{head}\nmain() {{\n{body}\nwhile (1) {{}} }}"))
        .step(1000)
        .has(expected)
        .has("fault=0");
}

#[track_caller]
fn gives(body: &str, expected: &str) {
    with("", body, expected);
}

#[test]
fn constants() {
    gives(
        "H0 = 123; H1 = -50; H2 = 030; H3 = 0x23; H4 = 0xabc; H5 = 0xFFFFFFFF; H6 = 0b000100; H7 = 0b10; H8 = 0b11111111;",
        "H0=123 H1=-50 H2=30 H3=35 H4=2748 H5=-1 H6=4 H7=2 H8=255",
    );
    with(
        "#define KEPT H73",
        "KEPT = 0x86; H1 = KEPT == 134 && KEPT == 0b10000110;",
        "H73=134 H1=1",
    );
    gives(
        "H0 = 2147483647; H1 = 1; H3 = H0 + H1; H4 = -2147483648;",
        "H3=-2147483648 H4=-2147483648",
    );
}

#[test]
fn macros() {
    with("#define goal H123\n#define most 2000", "goal = most;", "H123=2000");
    with(
        "#define first H10\n#define second first\n#define least 20+H11",
        "H11 = 5; second = least * 2;",
        "H10=30",
    );
    with(
        "#define where 1000",
        "H12 = where;\n#undef where\n#define where 7\nH13 = where;",
        "H12=1000 H13=7",
    );
    with("  #  define mark _BitSet(H1, 2);\n#define nothing", "mark nothing", "H1=4");
}

#[test]
fn conditions_of_the_preprocessor() {
    let body = "#ifdef A\nH1 = 1;\n#ifndef B\nH2 = 1;\n#else\nH2 = 2;\n#endif\n#else\nH1 = 2;\n#ifdef B\n$ no code\n#endif\n#endif";
    with("#define A", body, "H1=1 H2=1");
    with("#define A\n#define B", body, "H1=1 H2=2");
    with("/* #define A\n*/ // #define B", body, "H1=2 H2=0");
}

#[test]
fn declare_and_numof() {
    with(
        "#define base H100\n#declare a base:0\n#declare b base:1\n#declare c b : 4",
        "a = 1; b = 2; c = 3;",
        "H100=1 H101=2 H105=3",
    );
    with(
        "#define goal H200\n#declare next goal:1",
        "H1 = numof(H7); H2 = numof (goal); H3 = numof(next);",
        "H1=7 H2=200 H3=201",
    );
}

#[test]
fn variables_are_numbered_in_order_from_their_ranges() {
    let declarations = "long a, b;\nlong c;\ninitial long i, j;\nlong d,\ne;";
    let body = "H200 = numof(a); H201 = numof(e); H202 = numof(j); H203 = H204 * H205 + 1;";
    with(declarations, body, "H200=420 H201=424 H202=1 H400=1");
    with(
        &format!(
            "#pragma var 350 365\n#pragma globals 150 160\n#pragma initials 10 30\n{declarations}"
        ),
        body,
        "H200=150 H201=154 H202=11 H350=1 H400=0",
    );
    with(&format!("{declarations}\n#pragma globals H130 H160"), body, "H200=130");
}

#[test]
fn structures() {
    let head = "typedef struct { long near; long mid, far; } Table;\ntypedef struct { long count; Table inner; } Outer;\nTable table; Outer outer;\nSSPOSSPEED fast, slow;";
    let body = "table.near = 100000; table.far = 50000; outer.inner.mid = 7; slow.cw = 3000; slow.CCW = 4500;";
    with(head, body, "H420=100000 H422=50000 H425=7 H429=3000 H430=4500");
}

#[test]
fn the_last_member_of_each_standard_structure_has_its_published_offset() {
    for (structure, member, offset) in [
        ("GSAINPUT", "Input2", 1),
        ("GSAOUTPUT", "Output2", 1),
        ("GSCAM", "PosR4", 13),
        ("GSCAM_EXT", "CamData8", 15),
        ("CAM_EXT_OUT", "RightLimit4", 9),
        ("GSPODATA3", "PO3", 4),
        ("GSPODATA10", "PO10", 11),
        ("GSACTSPEEDEXT", "DPointer", 4),
        ("MOVCOM", "ParaPointer", 4),
        ("MCPDATA", "PI3", 6),
        ("MCPARDATA", "Data", 4),
        ("MCPARADATA", "StartPar", 1),
        ("MOVLNK", "Result", 6),
        ("MLDATA", "PI3", 7),
        ("SCREC", "DPointer", 2),
        ("SCTRACYCL", "Result", 3),
        ("SCTRCYCL", "Result", 5),
        ("SSPOSRAMP", "Down", 1),
        ("SSPOSSPEED", "CCW", 1),
        ("SSPIDATA3", "PI3", 3),
        ("SSPIDATA10", "PI10", 10),
        ("VARINT", "IntEvent", 6),
    ] {
        with(
            &format!("{structure} s;"),
            &format!("H1 = numof(s.{member}) - numof(s);"),
            &format!("H1={offset}"),
        );
    }
}

#[test]
fn the_headers_have_the_published_numbers() {
    for (name, number) in [
        ("numof(ModuloCtrl)", 453),
        ("numof(ModCount)", 456),
        ("numof(StatusWord)", 473),
        ("numof(ControlWord)", 484),
        ("numof(Timer_0)", 489),
        ("numof(SetpPosBus)", 499),
        ("numof(TpPos1_Mot)", 507),
        ("numof(ActPos_Mot)", 511),
        ("numof(InpLevelB)", 520),
        ("numof(IPOS_Setp)", 524),
        ("numof(VarIntReq)", 530),
        ("numof(PID_Status)", 559),
        ("ML_BT_S1", 2),
        ("GS_BT_FBUS", 3),
        ("ML_BT_SBUS", 5),
        ("ML_BT_SBUS2", 8),
        ("ML_FT_PAR", 6),
        ("ML_CFT_3", 133),
        ("ML_S_WRV", 3),
        ("SCS_START1", 2),
        ("SCS_STOP2", 5),
        ("SCD_SBUS2", 0x100_0000),
    ] {
        gives(&format!("H1 = {name};"), &format!("H1={number}"));
    }
}

#[test]
fn terminal_macros_are_masked_reads() {
    for (header, expected) in [("io.h", "H1=8 H2=64 H3=2"), ("iob.h", "H1=8 H2=256 H3=2")] {
        let bench = Bench::with("", "options = ['dio11b']");
        bench
            .try_load(
                "p.ipc",
                &format!(
                    "#include <{header}>\nmain() {{ H1 = DI03; H2 = DI10; H3 = DO01; H4 = DI02; }}"
                ),
            )
            .unwrap();
        bench.set("DI10=1").step(20).has(expected).has("H4=0");
    }
    Bench::inhibited()
        .compile("main() { H1 = InputLevel; }")
        .set("DI00=1 DI01=1 DI05=1")
        .step(5)
        .has("H1=35");
}

#[test]
fn pointers() {
    gives(
        "H2 = 5; H3 = 6; H5 = 7; H6 = 3; H1 = *H2 + *H3; *H2 = 9; *H3 += 4; (*H2)++;",
        "H1=10 H5=10 H6=7",
    );
}

#[test]
fn precedence() {
    gives("H1 = 3 * 7 + 2 * 4; H2 = 3 * (7 + 2) * 4;", "H1=29 H2=108");
    gives(
        "H5 = 3; H6 = 7; H7 = 2; H1 = H5 * H6 + H7 * 4; H2 = H5 * (H6 + H7) * 4; H3 = -H5; H4 = ~H5; ++H6;",
        "H1=29 H2=108 H3=-3 H4=-4 H6=8",
    );
}

#[test]
fn assignment_operators() {
    // The manual prints 0b1000 for `<<=`, which is not 2 << 3.
    for (sign, result) in [
        ("=", 3),
        ("*=", 6),
        ("/=", 0),
        ("%=", 2),
        ("+=", 5),
        ("-=", -1),
        ("&=", 2),
        ("^=", 1),
        ("|=", 3),
        ("<<=", 16),
        (">>=", 0),
    ] {
        gives(&format!("H1 = 2; H2 = 3; H1 {sign} H2;"), &format!("H1={result}"));
    }
    gives(
        "H1 = -7; H1 >>= 2; H3 = 8; H4 = 9; H2 = 3; H5 = H2 == 3 ? H3 : H4; H6 = H2 == 4 ? H3 : H4;",
        "H1=-2 H5=8 H6=9",
    );
}

#[test]
fn if_and_else() {
    for (value, expected) in [
        (1, "H2=8 H3=0 H4=10"),
        (3, "H2=10 H3=10 H4=0"),
        (12, "H2=8 H3=10 H4=0"),
        (15, "H2=8 H3=0 H4=10"),
    ] {
        let body = "if (H1 == 3) H2 = 10; else H2 = 8; if (H1 >= 3 && H1 <= 12) H3 = 10; if (H1 < 2 || H1 > 14) { H4 = 10; }";
        gives(&format!("H1 = {value}; {body}"), expected);
    }
}

#[test]
fn for_loops() {
    let run = |inner: &str, expected| {
        gives(
            &format!("H1 = 20; for (H0 = 0; H0 < 10; ++H0) {{ H1 = H1 + 2; {inner} ++H2; }}"),
            expected,
        )
    };
    run("", "H0=10 H1=40 H2=10");
    run("if (H1 > 32) continue;", "H1=40 H2=6");
    run("if (H1 > 32) break;", "H1=34 H2=6");
}

#[test]
fn while_and_do_loops() {
    gives("H1 = 10; while (H1 > 5) { H2 = H2 + 1; --H1; }", "H2=5");
    gives("while (H1 < 20) { ++H1; if (H1 > 10) continue; H2 = H2 + 2; }", "H1=20 H2=20");
    gives(
        "while (1) { ++H1; if (H1 == 20) break; if (H1 > 10) continue; H2 += 2; }",
        "H1=20 H2=20",
    );
    // The manual says 4.
    gives("H1 = 10; do { H2 = H2 + 1; H1 = H1 - 1; } while (H1 > 5);", "H2=5");
    gives(
        "do { H2 = H2 + 3; if (H2 > 20) break; if (H2 > 10) continue; ++H0; } while (1);",
        "H2=21 H0=3",
    );
}

#[test]
fn switch_falls_through_until_a_break() {
    for (value, expected) in
        [(1, "H2=1 H3=1 H4=0"), (2, "H2=0 H3=1 H4=0"), (3, "H2=0 H3=1 H4=0"), (9, "H2=0 H3=0 H4=1")]
    {
        gives(
            &format!(
                "H1 = {value}; switch (H1) {{ case 1: ++H2; case 1 + 1: case 3: ++H3; break; default: ++H4; break; }}"
            ),
            expected,
        );
    }
}

#[test]
fn functions_may_come_after_their_use_and_return_early() {
    let program = "main() { H1 = 5; guard(); H3 = H2; H1 = 4; guard(); while (1); }\nguard() { if (H1 == 5) return; H2 = 3; }";
    compiled(program).step(50).has("H3=0 H2=3");
}

#[test]
fn bit_and_copy_functions() {
    gives(
        "H100 = 15; _BitClear(H100, 3); _BitSet(H101, 3); H2 = 16; _BitMove(H1, 3, H2, 4); _BitMoveNeg(H1, 1, H1, 0); _Nop(); _Copy(H10, H100, 2);",
        "H100=7 H101=8 H1=10 H10=7 H11=8",
    );
}

#[test]
fn another_task_never_sees_half_an_assignment() {
    let program = "spy() { if (H1 != 0 && H1 != 1007) H9 = H1; }\nmain() { H2 = 10; H3 = 100; _SetTask(ST3_START, spy); while (1) H1 = H2 * H3 + 7; }";
    compiled(program).step(200).has("H1=1007 H9=0");
}

#[test]
fn tasks_and_interrupts_do_not_share_auxiliary_variables() {
    let check = |n: u32| {
        format!("f{n}() {{ if ((H1 + {n}) * (H1 + {n}) != {}) H9 = {n}; ++H1{n}; }}\n", n * n)
    };
    let main = "main() { T0_Reload = 23; _SetInterrupt(SI_TIMER0, f4); _SetTask(ST2_START, f2); _SetTask(ST3_START, f3); while (1) f1(); }";
    let bench = compiled(&((1..=4).map(check).collect::<String>() + main));
    bench.step(2000).has("H9=0");
    assert!(["H11", "H12", "H13", "H14"].iter().all(|count| bench.get(count) > 50.0));
}
