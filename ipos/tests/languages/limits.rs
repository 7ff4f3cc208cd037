//! No text can crash, hang or exhaust a build.

use proptest::prelude::*;

use crate::{BIG, assemble, build_for, commands, compile};

#[track_caller]
fn refused(text: &str, cause: &str) {
    let build = compile(text);
    assert!(
        build.program.is_none() && build.report.contains(cause),
        "{}",
        &build.report[..build.report.len().min(500)]
    );
    assert!(build.report.len() < 100_000);
}

#[test]
fn deep_nesting_meets_its_limit() {
    for (open, middle, close) in [
        ("(", "1", ")"),
        ("{", "", "}"),
        ("-", "H1", ""),
        ("if (H1)", ";", ""),
        ("while (H1)", ";", ""),
        ("do", ";", "while (H1);"),
        ("H1 =", "1", ""),
        ("H1 ? 1 :", "1", ""),
        ("H1 ?", "1", ": 1"),
        ("switch (H1) { case 1:", ";", "}"),
        ("_Wait(", "1", ")"),
    ] {
        let nested = |depth| {
            format!(
                "main() {{ {}{middle}{}; }}",
                format!("{open}\n").repeat(depth),
                format!("\n{close}").repeat(depth)
            )
        };
        refused(&nested(50_000), "nested more than 256 deep");
        assert!(open == "_Wait(" || compile(&nested(120)).program.is_some(), "{open}");
    }
}

#[test]
fn long_chains_build_or_meet_their_limit() {
    let chain =
        |link: &str, count| format!("main() {{ H1 = H2\n{}; }}", format!("{link}\n").repeat(count));
    for link in ["+ H3", "&& *H3", ", H3++"] {
        assert!(compile(&chain(link, 1900)).program.is_some());
        refused(&chain(link, 100_000), "operators deep");
    }
    assert_eq!(
        commands(&compile(&format!("main() {{ H1 = 0\n{}; }}", "+ 1\n".repeat(100_000))))[0],
        "SET H1 = 100000"
    );
    assert!(
        compile(&format!("main() {{ {} ; }}", "if (H1) H2++; else\n".repeat(10_000)))
            .program
            .is_some()
    );
    let right_nested =
        format!("main() {{ H1 = {}H2{}; }}", "H3 * H4 - (".repeat(200), ")".repeat(200));
    assert!(compile(&right_nested).program.is_some());
}

#[test]
fn macros_cannot_explode_or_loop() {
    for leaf in ["H1++;", ""] {
        let doubling: String =
            (1..60).map(|n| format!("#define m{n} m{0} m{0}\n", n - 1)).collect();
        refused(
            &format!("#define m0 {leaf}\n{doubling}main() {{ m59 }}"),
            "exceeds 1000000 tokens",
        );
    }
    refused("#define a b\n#define b a\nmain() { H1 = a; }", "unknown identifier `a`");
}

#[test]
fn includes_cannot_explode_or_loop() {
    let names: Vec<_> = (0..15)
        .map(|n| (format!("h{n}.ipc"), format!("#include <h{}.ipc>\n", n + 1).repeat(9)))
        .collect();
    let mut files: Vec<_> =
        names.iter().map(|(name, text)| (name.as_str(), text.as_str())).collect();
    files.push(("h15.ipc", ""));
    assert!(build_for(&BIG, &files).report.contains("exceeds 4 MiB"));
    let looping = [
        ("p.ipc", "#include <a.h>"),
        ("a.h", "#include <b.h>\n#include <b.h>"),
        ("b.h", "#include <a.h>"),
    ];
    assert!(build_for(&BIG, &looping).report.contains("include loop"));
    let guarded = [
        ("p.ipc", "#include <a.h>\nmain() {}"),
        ("a.h", "#ifndef A\n#define A\n#include <a.h>\n#endif"),
    ];
    assert_eq!(build_for(&BIG, &guarded).report, "");
}

#[test]
fn the_search_for_a_header_tells_where_it_ends() {
    let mut files = vdrive_ipos::Bundle::default();
    files.insert("p.ipc", "#include <a.h>\nmain() {}");
    files.insert("0/a.h", "");
    let report = |count| {
        let include = (0..count).rev().map(|n: u32| n.to_string().into()).collect();
        let project = vdrive_ipos::Project { sources: vec!["p.ipc".into()], include };
        vdrive_ipos::build(&project, &files, &BIG).report
    };
    assert_eq!(report(30), "");
    assert!(report(33).contains("cannot find a.h in the first 32 folders"));
}

#[test]
fn structures_programs_and_messages_are_bounded() {
    let doubling: String =
        (1..70).map(|n| format!("typedef struct {{ t{0} a, b; }} t{n};\n", n - 1)).collect();
    refused(
        &format!("typedef struct {{ long a; }} t0;\n{doubling}main() {{}}"),
        "larger than all 1024 variables",
    );
    refused(
        &format!("main() {{ {} }}", "_Wait(2000000000);\n".repeat(10_000)),
        "at most 100000 commands",
    );
    refused(&format!("main() {{ {} }}", "unknown = 1;\n".repeat(100_000)), "only the first 100");
    assert!(assemble(&"NOP\n".repeat(200_000)).report.contains("at most 100000 commands"));
}

/// Each of these calls would get a search for a similar name, which takes minutes in all.
#[test]
fn nothing_is_suggested_once_a_limit_is_met() {
    let functions: String = (0..2000).map(|n| format!("f{n}() {{}}\n")).collect();
    let (calls, brackets) = ("nope();\n".repeat(200_000), "(".repeat(300));
    refused(&format!("{functions}main() {{ {calls} H1 = {brackets}"), "nested more than 256 deep");
    refused(&format!("#include <gone.h>\n{functions}main() {{ {calls} }}"), "cannot find");
}

/// Each is tried as a command. If that cost a message or a suggestion, this would take minutes.
#[test]
fn the_most_remarks_are_read() {
    for remark in ["AB x\n", "MEN x\n", "Task x\n"] {
        assert!(assemble(&(remark.repeat(100_000) + "NOP")).program.is_some());
    }
    assert!(assemble(&"a\n".repeat(100_001)).report.contains("at most 100000 remarks"));
    assert!(assemble(&"A".repeat(70_000)).report.contains("more than 65536 characters"));
}

const WORDS: [&str; 50] = [
    "f() {",
    "\n#include <gone.h>\n",
    "main",
    "f",
    "(",
    ")",
    "{",
    "}",
    ";",
    ",",
    "H1",
    "H1023",
    "*",
    "=",
    "+",
    "++",
    "?",
    ":",
    ".",
    "0",
    "0x",
    "-",
    "\n",
    "\n#define ",
    "\n#ifdef ",
    "\n#else",
    "\n#endif",
    "\n#pragma var ",
    "\n#declare ",
    "\n#include <const.h>\n",
    "long",
    "typedef",
    "struct",
    "MOVLNK",
    "if",
    "else",
    "for",
    "do",
    "while",
    "switch",
    "case",
    "default",
    "break",
    "numof",
    "_Copy",
    "_SetTask",
    "/*",
    "//",
    "ü",
    "\\",
];

const PARTS: [&str; 27] = [
    "Wait",
    "ms",
    "\x1b",
    "\n",
    "\n",
    "M1:",
    "M1",
    "SET",
    "JMP",
    "GOA",
    "WAIT",
    "LOOPB",
    "LOOPE",
    "END",
    "SETSYS",
    "N11",
    "H1",
    "=",
    "[",
    "]",
    "#",
    "-",
    "9",
    "hex",
    "HI I",
    "NUMERATOR",
    "ü¦",
];

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn any_tokens_give_a_program_or_a_report(words in prop::collection::vec(prop::sample::select(&WORDS[..]), 0..40), in_main: bool) {
        let text = words.join(" ");
        let build = compile(&if in_main { format!("main() {{ {text} }}") } else { text });
        prop_assert!(build.program.is_some() || build.report.contains("--> "), "{}", build.report);
    }

    #[test]
    fn any_assembler_text_gives_a_program_or_a_report(parts in prop::collection::vec(prop::sample::select(&PARTS[..]), 0..16), glue in " ?") {
        let build = assemble(&parts.join(&glue));
        match build.program {
            Some(program) => prop_assert!(assemble(&build.listing).program.unwrap().runs_like(&program)),
            None => prop_assert!(build.report.contains("--> "), "{}", build.report),
        }
    }
}
