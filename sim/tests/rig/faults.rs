//! Responses, resets and the fault memory. F26 is raised by DI06, which is active low.

use crate::bench::{Bench, ON_SBUS};

fn running(parameters: &str) -> Bench {
    let bench =
        Bench::on_sbus(&format!("P605 = 'external-fault', P136 = 1, P137 = 0.5, {parameters}"));
    bench.set("DI06=1").command(6, 1500).step(1000);
    bench
}

#[test]
fn the_eight_responses() {
    for (response, after_100_ms, once_the_cause_is_gone) in [
        (0, "speed=1500 PI1=0x0407 DO02=1", "fault=0 state=4"),
        (1, "speed=1500 PI1=0x1A27 DO02=0 DO01=1", "fault=0 state=4"),
        (2, "speed=0 PI1=0x1A24 DO02=0 DO01=0", "fault=26 speed=0"),
        (3, "speed=900 PI1=0x1A25", "fault=26 speed=0 PI1=0x1A24"),
        (4, "speed=1200 PI1=0x1A25", "fault=26 speed=0 PI1=0x1A24"),
        (5, "speed=0 PI1=0x1A26 DO02=0 DO01=1", "fault=26 speed=0"),
        (6, "speed=900 PI1=0x1A27", "fault=26 speed=0 PI1=0x1A26"),
        (7, "speed=1200 PI1=0x1A27", "fault=26 speed=0 PI1=0x1A26"),
    ] {
        let bench = running(&format!("P830 = {response}"));
        bench
            .set("DI06=0")
            .step(100)
            .has(after_100_ms)
            .set("DI06=1")
            .step(2000)
            .has(once_the_cause_is_gone);
    }
}

#[test]
fn a_reset_needs_a_rising_edge() {
    let bench = running("P606 = 'reset'");
    bench.command(0x46, 1500).set("DI07=1 H484.12=1").step(5);
    bench.set("DI06=0").step(5).set("DI06=1").command(0x46, 1500).step(100).has("fault=26");
    for [low, high] in [
        ["PO1=6", "PO1=0x46"],
        ["DI07=0", "DI07=1"],
        ["H484.12=0", "H484.12=1"],
        ["P840=0", "P840=1"],
    ] {
        bench.set("fault=26").set(low).step(5).has("fault=26").set(high).step(1).has("fault=0");
    }
    bench.has("P840=0");
}

#[test]
fn a_reset_does_not_help_while_the_cause_stands() {
    let bench = running("");
    bench
        .set("DI06=0")
        .step(1000)
        .command(0x46, 1500)
        .step(1)
        .has("fault=26 speed=0 P080=26 P081=26");
}

#[test]
fn only_the_controlling_bus_resets() {
    let bench = running("");
    bench.set("fault=1").request("01 81 0046");
    bench.step(10).has("fault=1");
}

#[test]
fn resetting_a_fault_reloads_ram_and_resetting_a_warning_does_not() {
    let fault = running("P830 = 'rapid-fault'");
    fault.set("P130=5 H200=1 fault=26 P840=1").step(1).has("fault=0 P130=2 H200=0");
    assert!(fault.events("warning")[0].contains("P130"));
    let warning = running("P830 = 'rapid-warning'");
    warning.set("P130=5 H200=1 fault=26").step(9).has("fault=26");
    warning.set("P840=1").step(1).has("fault=0 P130=5 H200=1");
}

#[test]
fn auto_reset_tries_five_times() {
    let bench = running("P841 = 1, P842 = 2");
    for _ in 0..5 {
        assert_eq!(bench.set("fault=7").until("fault", 0.0), 2000);
    }
    bench.set("fault=7").step(10_000).has("fault=7");
    assert_eq!(bench.set("fault=0 fault=7").until("fault", 0.0), 2000);
}

#[test]
fn a_graver_fault_replaces_a_lesser_one() {
    let bench = running("P830 = 'rapid-warning'");
    bench.set("DI06=0").step(10).has("fault=26").set("fault=1").step(1).has("fault=1");
    bench.set("fault=47").step(1).has("fault=1 H473.3=0");
}

#[test]
fn the_memory_keeps_five_faults_with_their_moment() {
    let bench = running("");
    bench
        .set("DI06=0")
        .step(2000)
        .has("P080=26 8401=1500000 8391=0x0407 8371=0x0B 8381=7 8421=565000");
    bench
        .set("DI06=1 fault=0 fault=1 power=off power=mains")
        .has("fault=0 P080=1 P081=26 8401=0 8402=1500000");
    bench
        .set("fault=3 fault=0 fault=4 fault=0 fault=6 fault=0 fault=7")
        .has("P080=7 P081=6 P082=4 P083=3 P084=1");
    bench.set("P804=fault-memory").step(1).has("P080=0 P084=0");
}

#[test]
fn every_listed_fault_has_its_factory_response() {
    let immediate = [
        1, 3, 4, 6, 7, 8, 9, 13, 14, 17, 18, 19, 20, 21, 22, 23, 24, 30, 33, 34, 35, 36, 37, 38,
        39, 40, 41, 42, 44, 45, 48, 79, 80, 81, 82, 86, 87, 88, 94, 97, 98, 99, 107, 108, 196, 197,
        199,
    ];
    let classes: [(&[u8], f64, bool); 5] = [
        (&immediate, 0.0, true),
        (&[10, 11, 26, 27, 29, 32, 84, 93, 95, 110, 123, 124], 900.0, true),
        (&[25, 28, 43, 46, 47, 101, 109, 116], 1200.0, true),
        (&[92, 100, 102, 103, 104, 105, 106], 1500.0, true),
        (&[31, 77, 78, 113], 1500.0, false),
    ];
    for number in 1..=255 {
        let bench = running("");
        let Some(&(_, rpm, shown)) = classes.iter().find(|class| class.0.contains(&number)) else {
            assert!(bench.try_set(&format!("fault={number}")).is_err(), "{number}");
            continue;
        };
        bench.set(&format!("fault={number}")).step(100);
        assert_eq!((bench.get("speed"), bench.get("fault") != 0.0), (rpm, shown), "F{number}");
    }
}

#[test]
fn a_movitrac_takes_faults_from_its_own_input_functions() {
    for (function, level, fault) in [
        ("tf", 0, 31),
        ("vibration-fault", 0, 101),
        ("brake-wear", 1, 106),
        ("oil-warning", 0, 102),
    ] {
        let bench = Bench::movitrac(&format!("{ON_SBUS}, P604 = '{function}', P835 = 'display'"));
        bench.command(6, 300).set(&format!("DI05={}", 1 - level)).step(5).has("fault=0");
        assert_eq!(bench.set(&format!("DI05={level}")).step(5).get("fault"), f64::from(fault));
    }
}

#[test]
fn h484_carries_the_condition_monitoring_signals() {
    for (bit, fault) in [(27, 100), (28, 101), (29, 106)] {
        assert_eq!(
            running("").set(&format!("H484.{bit}=1")).step(1).get("fault"),
            f64::from(fault)
        );
    }
}

#[test]
fn each_programmable_fault_has_a_parameter_of_its_own() {
    let faults = [26, 28, 84, 43, 42, 31, 47, 46, 78, 123];
    for (number, own) in (830..).zip(faults) {
        let response = |n| if n == number { "immediate-fault" } else { "display" };
        let parameters: Vec<_> = (830..840).map(|n| format!("P{n} = '{}'", response(n))).collect();
        for fault in faults {
            let bench = Bench::on_sbus(&parameters.join(", "));
            bench.command(6, 300).step(10).set(&format!("fault={fault}")).step(1);
            assert_eq!(bench.get("current") == 0.0, fault == own, "F{fault} and P{number}");
        }
    }
}
