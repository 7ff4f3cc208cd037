//! Rates, waits and timers.

use super::{assembled, compiled};
use crate::bench::Bench;

/// Each task counts once in two commands.
const COUNTERS: &str = "TASK TASK2 START M2 / TASK TASK3 START M3 / M1: ADD H1 + 1 / JMP UNCONDITIONED, M1 / M2: ADD H2 + 1 / RET / M3: ADD H3 + 1 / RET";

fn commands_per_ms(bench: &Bench) -> [f64; 3] {
    let counts = |bench: &Bench| ["H1", "H2", "H3"].map(|name| bench.get(name));
    let (before, after) = (counts(bench.step(10)), counts(bench.step(1000)));
    [0, 1, 2].map(|task| (after[task] - before[task]) / 500.0)
}

#[test]
fn the_rates_of_the_three_tasks() {
    assert_eq!(commands_per_ms(&assembled(COUNTERS)), [1.0, 2.0, 20.0]);
    assert_eq!(commands_per_ms(assembled(COUNTERS).set("P938=2 P939=3")), [3.0, 5.0, 20.0]);
    assert_eq!(
        commands_per_ms(&Bench::with("P938 = 9", "task3_rate = 40").assemble(COUNTERS)),
        [10.0, 2.0, 40.0]
    );
}

#[test]
fn a_movitrac_ignores_task_3() {
    let bench = Bench::movitrac("").assemble(COUNTERS);
    assert_eq!(commands_per_ms(&bench), [1.0, 2.0, 0.0]);
    bench.has("fault=0 task3=0");
    assert_eq!(
        bench.events("warning"),
        ["p.asm:2: this drive has no task 3, and ignores the command"]
    );
}

#[test]
fn a_task_starts_over_at_its_end() {
    assembled("ADD H1 + 1 / END").step(100).has("H1=100");
    compiled("main() { H1++; }").step(100).has("H1=50");
}

#[test]
fn tasks_are_started_and_stopped_by_either_command() {
    for [start, stop] in [
        ["_SetTask2(T2_START, count)", "_SetTask2(T2_STOP, count)"],
        ["_SetTask(ST2_START, count)", "_SetTask(ST2_STOP, count)"],
    ] {
        let bench = compiled(&format!(
            "count() {{ H2++; }}\nmain() {{ {start}; _Wait(100); {stop}; while (1); }}"
        ));
        bench.step(50).has("task2=3");
        assert_eq!(bench.value("P932"), "start".into());
        bench.step(500).has("H2=101 task2=0 task1=4");
    }
}

#[test]
fn starting_a_running_task_again_does_not_rewind_it() {
    compiled("slow() { _Wait(50); H2++; }\nmain() { _SetTask(ST2_START, slow); }")
        .step(200)
        .has("H2=3");
}

#[test]
fn a_wait_takes_its_time_at_any_rate() {
    for parameters in ["", "P938 = 9"] {
        let bench = Bench::new(parameters).assemble("WAIT 500 / SET H1 = 1");
        assert_eq!(bench.until("H1", 1.0), 501);
    }
    assert_eq!(compiled("main() { _Wait(70000); H1 = 1; }").until("H1", 1.0), 70_001);
}

#[test]
fn an_output_follows_the_program_a_cycle_later() {
    let bench = assembled("BSET H481.3 = 1 / WAIT 2000 / BCLR H481.3 = 0 / WAIT 2000");
    bench.step(1).has("H481=8 DO03=0").step(1).has("DO03=1");
    assert_eq!([bench.until("DO03", 0.0), bench.until("DO03", 1.0)], [2001, 2001]);
}

#[test]
fn the_timers_count_without_a_program_too() {
    let bench = Bench::inhibited();
    bench.set("H487=5 H488=100 H489=30").step(40).has("H487=45 H488=60 H489=0");
    bench.set("H489=-1 H485=10").step(100).has("H488=0 H489=-1");
    bench.set("H489=3").step(3).has("H489=10").step(25).has("H489=5");
}

#[test]
fn the_watchdog_halts_every_task_unless_it_is_fed_or_switched_off() {
    let bench = compiled(
        "count() { H2++; }\nmain() { _SetTask2(T2_START, count); while (!H1) _WdOn(100); if (H1 == 2) _WdOff(); while (1); }",
    );
    bench.step(1000).has("fault=0").set("H1=2").step(1000).has("fault=0");
    bench.0.stop_program("d").unwrap();
    bench.set("H1=0").0.start_program("d").unwrap();
    bench.step(3).has("H490=100").set("H1=1");
    assert_eq!(bench.until("fault", 41.0), 100);
    bench.has("task1=0 task2=0").set("P840=1").step(10).has("fault=0 task2=3");
}

#[test]
fn input_and_system_waits_last_as_long_as_their_condition() {
    let bench = compiled(
        "main() { _WaitInput(IC_HIGH, 0b110); H1++; _WaitInput(0, 0b100); H2++; while (1); }",
    );
    bench
        .set("DI01=1 DI02=1")
        .step(100)
        .has("H1=0")
        .set("DI02=0")
        .step(100)
        .has("H1=1 H2=0")
        .set("DI02=1")
        .step(2)
        .has("H2=1");

    let bench = Bench::on_sbus("")
        .compile("main() { _WaitSystem(SC_N0); H1++; _WaitSystem(SC_N); H2++; while (1); }");
    bench
        .step(100)
        .has("H1=0")
        .command(6, 300)
        .step(100)
        .has("H1=1 H2=0")
        .command(0, 0)
        .step(200)
        .has("H2=1");
}

#[test]
fn input_and_system_calls() {
    let program = "a() { H1 = 1; } b() { H2 = 1; } c() { H3 = 1; } d() { H4 = 1; } e() { H5 = 1; }\n\
        main() { _InputCall(IC_HIGH, 0b1001, a); _InputCall(IC_LOW, 0b100, b); _SystemCall(SC_N0, c); _SystemCall(SC_N, d); _SystemCall(SC_UC, e); }";
    compiled(program).set("DI00=1").step(100).has("H1=0 H2=1 H3=1 H4=0 H5=1");
    compiled(program).set("DI00=1 DI02=1 DI03=1").step(100).has("H1=1 H2=0 H4=1");
}

#[test]
fn a_runaway_program_allocates_nothing_and_holds_up_nothing() {
    let bench = Bench::on_sbus("").compile(
        "spin() { while (1) H2 = H2 * 3 / H3; }\nmain() { _SetTask(ST3_START, spin); for (;;); }",
    );
    bench.command(6, 1500).step(10);
    assert_eq!(allocation_counter::measure(|| bench.0.step(990)).count_total, 0);
    bench.has("speed=1500");
}

#[test]
fn a_task_that_waits_is_at_the_line_of_its_wait() {
    let bench = assembled("NOP / WAIT 100 ms / M1: JMP UNCONDITIONED, M1");
    bench.step(50).has("task1=2").step(60).has("task1=3");
}
