//! Software and hardware limit switches.

use super::{axis, track};
use crate::bench::{Bench, near};

const SOFTWARE: &str = "P903 = 5, P920 = 50000, P921 = -1000";

#[test]
fn software_limits_count_once_the_axis_is_referenced() {
    let bench = axis(&format!("{SOFTWARE}, P838 = 'display'"));
    bench.set("H492=60000").arrive().has("H511=60000 fault=0").reference();
    bench.set("H492=50000").arrive().set("H492=-1000").arrive().has("H511=-1000 fault=0");
    for target in [50_001, -1001] {
        bench.set(&format!("H492={target}")).step(500).has("fault=78 H511=-1000").set("fault=0");
    }
    bench
        .set("H492=60000")
        .is_held_by("the target 60000 is outside the software limits (P920 is 50000 inc)");
    bench.set("H496=0 H497=0 H492=60000").arrive().has("H511=60000");
}

#[test]
fn the_response_to_f78_decides_whether_the_reference_stays() {
    for (response, fault, referenced) in
        [("none", 0, 1), ("rapid-warning", 78, 1), ("rapid-fault", 78, 0)]
    {
        let bench = axis(&format!("{SOFTWARE}, P838 = '{response}'"));
        bench
            .reference()
            .set("H492=60000")
            .step(500)
            .has(&format!("fault={fault} H511=0 H473.19=0"));
        bench.set("P840=1").step(500).has(&format!("fault=0 H511=0 H473.20={referenced}"));
    }
}

#[test]
fn a_limit_switch_stops_the_axis_and_a_reset_moves_it_clear() {
    for way in [1.0, -1.0] {
        let bench = track("P137 = 0.2, P873 = 'status-word-3'", "");
        bench.set(&format!("H492={}", way * 500_000.0)).until("fault", 29.0);
        // The emergency ramp takes 5120 increments, and the input up to a cycle.
        near(bench.step(1000).get("machine_position") * way, 105_120.0 + 51.0, 52.0);
        bench.has(if way > 0.0 { "PI1=0x1D60" } else { "PI1=0x1DA0" }).is_held_by("it is on the");
        bench.set("P840=1").step(500).has(&format!("fault=0 state=9 speed={}", -50.0 * way));
        bench.until("state", 10.0);
        near(bench.step(500).has("speed=0 H473.19=1").get("machine_position") * way, 99_970.0, 5.0);
    }
}

#[test]
fn an_axis_that_starts_on_a_switch_can_only_leave_it() {
    let on_switch = || track("", "start = 101000");
    on_switch().step(100).has("state=9 fault=0").set("H492=-5000").arrive().has("state=10 fault=0");
    on_switch()
        .set("H492=5000")
        .is_held_by("it is on the CW limit switch")
        .step(10)
        .has("fault=29");
}

#[test]
fn a_switch_that_comes_at_standstill_is_a_fault_too() {
    track("", "").step(10).set("H484.14=1").step(1).has("fault=29");
}

#[test]
fn missing_or_swapped_switches_are_f27() {
    Bench::of("movidrive-b", super::SWITCHES, "").step(1).has("fault=27");
    let swapped = track("P350 = 'on'", "");
    swapped.set("H492=500000").until("fault", 27.0);
    swapped.has_warned("seem to be swapped");
}

#[test]
fn a_reset_may_come_before_the_axis_stands() {
    let bench = track("", "");
    bench.set("H492=500000").until("fault", 29.0);
    bench.step(100).set("P840=1").step(2000).has("fault=0 speed=-50");
}

#[test]
fn why_tells_of_a_speed_of_0_for_moving_clear() {
    let bench = track("P137 = 0.2, P902 = 0", "");
    bench.set("H492=500000").until("fault", 29.0);
    bench.step(1000).set("P840=1").step(500).has("fault=0 speed=0");
    bench.is_held_by("it is to move clear of the limit switch, but P902 is 0");
}
