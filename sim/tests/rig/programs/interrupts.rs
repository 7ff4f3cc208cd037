//! The three interrupts of task 1, and the four variable interrupts.

use super::{assembled, compiled};
use crate::bench::Bench;

#[test]
fn the_timer_interrupt_repeats_with_its_reload() {
    let bench = compiled(
        "tick() { H0++; }\nmain() { T0_Reload = 100; _SetInterrupt(SI_TIMER0, tick); while (!H9) H1++; _SetInterrupt(SI_DISABLE, tick); while (1); }",
    );
    assert_eq!([1.0, 2.0, 3.0].map(|count| bench.until("H0", count)), [102, 100, 100]);
    bench.set("H9=1").step(1000).has("H0=3");
}

#[test]
fn without_a_reload_it_repeats_after_each_command_until_the_timer_is_set() {
    // Two commands of the routine, then one of task 1.
    assembled("SETINT TIMER 0, M2 / M1: ADD H1 + 1 / JMP UNCONDITIONED, M1 / M2: ADD H0 + 1 / RET")
        .step(601)
        .has("H0=200 H1=100");
    compiled("once() { H0++; Timer_0 = -1; }\nmain() { Timer_0 = 50; _SetInterrupt(SI_TIMER0, once); while (1); }").step(1000).has("H0=1");
}

#[test]
fn a_wait_runs_on_during_an_interrupt() {
    let bench = compiled(
        "long_one() { Timer_0 = -1; _Wait(173); }\nmain() { Timer_0 = 502; _SetInterrupt(SI_TIMER0, long_one); _Wait(1000); H1 = 1; }",
    );
    assert_eq!(bench.until("H1", 1.0), 2 + 1000 + 1);
}

const ON_ERROR: &str = "alarm() { H2++; while (!(StatusWord & 0b10)) H1++; }\nmain() { H3++; _SetInterrupt(SI_ERROR, alarm); while (1) H0++; }";

#[test]
fn after_a_warning_the_program_goes_on_and_after_a_fault_it_starts_again() {
    let warning = Bench::new("P830 = 'rapid-warning'").compile(ON_ERROR);
    warning
        .step(102)
        .has("H0=50")
        .set("fault=26")
        .step(100)
        .has("H0=50 H2=1")
        .set("P840=1")
        .step(100)
        .has("H2=1 H3=1");
    assert!(warning.get("H0") > 90.0 && warning.get("H1") > 10.0);

    let fault = Bench::new("H3 = 40").compile(ON_ERROR);
    fault
        .step(102)
        .set("fault=26")
        .step(100)
        .has("H2=1 H3=41")
        .set("P840=1")
        .step(12)
        .has("H0=5 H1=0 H2=0 H3=41");

    Bench::new("P830 = 'none'").compile(ON_ERROR).step(10).set("fault=26").step(100).has("H2=0");
}

#[test]
fn the_error_interrupt_repeats_while_the_fault_stands() {
    let bench = assembled("M0: SETINT ERROR M1 / JMP UNCONDITIONED, M0 / M1: ADD H0 + 1 / RET");
    bench.step(10).set("fault=1").step(300).has("H0=100");
}

#[test]
fn a_touch_probe_latches_once_on_its_edge() {
    let program = "probed() { H0++; }\nmain() { _SetInterrupt(SI_TOUCHP1, probed); _TouchProbe(TP_EN1_LO); _TouchProbe(TP_EN2); _WaitSystem(SC_NTP2); H1 = 1; while (1); }";
    let bench = Bench::on_sbus("P601 = 'ipos', P602 = 'ipos'").compile(program);
    bench.command(6, 1500).step(500).set("DI02=1").step(499).has("H0=0 H1=0");
    // 51,200 increments after 1 s on the ramp, and so 0.999² of that now.
    bench.set("DI02=0 DI03=0").step(10).has("H0=1 H1=1 H507=51098 H505=51098");
    bench.set("DI02=1").step(10).set("DI02=0").step(10).has("H0=1 H507=51098");
}

#[test]
fn error_outranks_touch_probe_which_outranks_the_timer() {
    let routine = |name, digit| {
        format!(
            "{name}() {{ H9 = H9 * 10 + {digit}; _Wait(100); H9 = H9 * 10 + {digit}; Timer_0 = -1; _SetSys(SS_RESET, H8); _Wait(2); }}\n"
        )
    };
    let main = "main() { H8 = 26; Timer_0 = -1; _SetInterrupt(SI_TIMER0, t); _SetInterrupt(SI_TOUCHP1, p); _SetInterrupt(SI_ERROR, e); _TouchProbe(TP_EN1); while (1); }";
    let program = routine("t", 1) + &routine("p", 2) + &routine("e", 3) + main;
    for (causes, order) in
        [(["H489=1", "DI02=1", "fault=26"], 123_321), (["fault=26", "DI02=1", "H0=0"], 3322)]
    {
        let bench = Bench::of("movidrive-b", "P830 = 'display'", "").compile(&program);
        causes.into_iter().for_each(|cause| _ = bench.step(20).set(cause));
        assert_eq!(bench.step(1000).get("H9"), f64::from(order));
    }
}

fn watching(mode: i32, compare: i32) -> Bench {
    let bench = compiled(&format!(
        "VARINT v;\nidle() {{}}\nhit() {{ H2++; _Wait(10); }}\n\
         main() {{ v.Control = 2; v.SrcVar = 1; v.CompVar = {compare}; v.Mode = {mode}; v.Priority = 1;\n\
         _SetTask(ST3_START, idle); _SetVarInterrupt(v, hit); while (1); }}"
    ));
    bench.set("H1=4").step(7);
    bench
}

#[test]
fn every_mode_of_a_variable_interrupt() {
    // For each of the values 4, 5, 6, 7, 5, 4 in turn: never, once or again and again.
    for (mode, compare, expected) in [
        (0, 5, "------"),
        (1, 1, "-111-1"),
        (2, 5, "-*--*-"),
        (3, 5, "*-**-*"),
        (4, 6, "--**--"),
        (5, 5, "**--**"),
        (6, 2, "--**--"),
        (7, 1, "*-*--*"),
        (8, 1, "-1-1--"),
        (9, 1, "--1--1"),
        (10, 5, "-1--1-"),
        (11, 5, "--1--1"),
        (12, 6, "--1---"),
        (13, 5, "----1-"),
    ] {
        let bench = watching(mode, compare);
        let seen = [4, 5, 6, 7, 5, 4].map(|value| {
            match bench.set(&format!("H1={value} H2=0")).step(110).get("H2") {
                0.0 => '-',
                1.0 => '1',
                _ => '*',
            }
        });
        assert_eq!(String::from_iter(seen), expected, "mode {mode}");
    }
}

#[test]
fn it_answers_within_a_cycle_keeps_the_value_and_can_be_requested() {
    let bench = watching(12, 50);
    bench.set("H1=77").step(1).has("H2=1 H426=77 H530=0").step(100);
    bench.set("H530.0=1").step(1).has("H2=2 H530=0");
    // The structure counts only when the command is given.
    bench.set("H423=500 H1=0").step(100).set("H1=60").step(1).has("H2=3");
}

#[test]
fn a_higher_priority_cuts_in_and_a_lower_one_waits() {
    let routine = |n| format!("r{n}() {{ H9 = H9 * 10 + {n}; _Wait(50); H9 = H9 * 10 + {n}; }}\n");
    let define = |n, priority| {
        format!(
            "v.IntNum = {n}; v.SrcVar = {n}; v.Priority = {priority}; _SetVarInterrupt(v, r{n});"
        )
    };
    let program = format!(
        "VARINT v;\nidle() {{ H8++; }}\n{}{}{}main() {{ _SetTask(ST2_START, idle); v.Control = 1; v.Mode = 11; {}{}{} while (!H7); v.Control = 0; _SetVarInterrupt(v, r1); while (1); }}",
        routine(1),
        routine(2),
        routine(3),
        define(1, 5),
        define(2, 9),
        define(3, 2)
    );
    let bench = compiled(&program);
    bench
        .step(50)
        .set("H1=1")
        .step(10)
        .set("H3=1")
        .step(10)
        .has("H530=8")
        .set("H2=1 H8=0")
        .step(40)
        .has("H8=0");
    bench
        .step(500)
        .has("H9=122133")
        .set("H7=1 H1=0")
        .step(10)
        .set("H1=1")
        .step(100)
        .has("H9=122133");
}

#[test]
fn a_wrong_structure_is_a_fault() {
    for (members, fault) in [
        ("v.IntNum = 4;", 10),
        ("v.Control = 3;", 10),
        ("v.Mode = 14;", 10),
        ("v.SrcVar = 1024;", 32),
    ] {
        let bench = compiled(&format!(
            "VARINT v;\nf() {{}}\nmain() {{ v.Control = 1; v.Mode = 2; {members} _SetVarInterrupt(v, f); }}"
        ));
        assert_eq!(bench.step(10).get("fault"), f64::from(fault), "{members}");
    }
}
