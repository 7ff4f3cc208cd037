//! Runs that end only if idle time is skipped, and cross the times at which 32 bits of milliseconds
//! wrap: 24.9 days, and 49.7 days.

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use vdrive_sim::can::Frame;
use vdrive_sim::modbus::Request;
use vdrive_sim::{Rig, Tap, Value};

use crate::bench::{Bench, near};

/// Every drive is under controller inhibit, and so at rest.
const RIG: &str = "
[[sbus]]
name = 'can'
[[sbus]]
name = 'open'
[[drive]]
name = 'd'
model = 'movidrive-b'
sbus = { bus = 'can', address = 1 }
parameters = { P100 = 'sbus', P101 = 'sbus', P883 = 0.5 }
[[drive]]
name = 'ramp'
model = 'movidrive-b'
inputs = { DI01 = 1, DI03 = 1 }
parameters = { P100 = 'ipos', P301 = 0, H524 = 7500 }
[[drive]]
name = 'axis'
model = 'movidrive-b'
inputs = { DI01 = 1, DI03 = 1 }
parameters = { P700 = 'cfc-ipos', P913 = 750 }
[[drive]]
name = 'node'
model = 'movidrive-b'
sbus = { bus = 'open', address = 3 }
parameters = { P880 = 'canopen', P886 = 3 }
";
/// Everything starts so long before the wrap.
const LEAD_MS: u64 = 200;
const YEAR_MS: u64 = 365 * 24 * 3_600_000;

/// Fails instead of running for hours, if the rig does not rest.
fn skip(rig: Rig, ms: u64) -> Rig {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        rig.step(ms);
        sender.send(rig).ok()
    });
    receiver.recv_timeout(Duration::from_secs(120)).expect("the rig does not rest")
}

fn get(rig: &Rig, signal: &str) -> f64 {
    rig.get(&[signal]).unwrap().values[0].as_f64().unwrap()
}

fn send_to_node(rig: &Rig, frame: &str) {
    rig.send_can(rig.sbus("open").unwrap(), Frame::parse(frame).unwrap());
}

/// What H487 shows at this time.
fn timer(time_ms: u64) -> f64 {
    f64::from(time_ms as i32)
}

fn event_times(rig: &Rig, drive: &str, kind: &str) -> Vec<u64> {
    let events = rig.events_since(0).into_iter();
    events.filter(|it| it.drive == drive && it.kind == kind).map(|it| it.time_ms).collect()
}

fn crosses(wrap_ms: u64) {
    let start_ms = wrap_ms - LEAD_MS;
    let bench = Bench(Rig::from_toml(RIG).unwrap());
    bench.0.inject(&format!("node fault 1 for 30ms at {}ms", wrap_ms + 50)).unwrap();
    // The boot-up message waits until the node has heard somebody.
    send_to_node(&bench.0, "000#8003");

    let bench = Bench(skip(bench.0, start_ms))
        .assemble("WAIT 400 ms / SET H1 = H487 / M1: JMP UNCONDITIONED, M1");
    let rig = &bench.0;
    assert_eq!(rig.time_ms(), start_ms);
    rig.inject("node fault 7 for 120ms after 100ms").unwrap();
    let writes = [("ramp.DI00", 1), ("axis.H492", 40_960), ("axis.DI00", 1)];
    rig.set(&writes.map(|(name, value)| (name, Value::from(value)))).unwrap();
    bench.command(0, 0);
    // A heartbeat every 150 ms.
    send_to_node(rig, "603#2B17100096000000");
    rig.tap(Tap::All);

    bench.step(LEAD_MS - 2);
    for time_ms in wrap_ms - 1..=wrap_ms + 1 {
        assert_eq!(bench.step(1).get("H487"), timer(time_ms));
        // The factory ramp gains 1.5 rpm in each millisecond.
        assert_eq!(get(rig, "ramp.speed"), 1.5 * (time_ms - start_ms) as f64);
    }

    bench.step(start_ms + 500 - rig.time_ms());
    assert_eq!(bench.get("H1"), timer(start_ms + 401));
    assert_eq!(get(rig, "ramp.speed"), 750.0);
    // 6400 increments in the 250 ms to 750 rpm, and twice as many in the next.
    assert_eq!(get(rig, "axis.H511"), 19_200.0);
    assert_eq!(event_times(rig, "d", "fault"), [start_ms + 500]);
    assert_eq!(event_times(rig, "node", "fault"), [start_ms + 100, wrap_ms + 50]);
    assert_eq!(event_times(rig, "node", "reset"), [start_ms + 220, wrap_ms + 80]);
    let beats = rig.take_traffic().into_iter().filter(|it| it.message.raw() == "703#7F");
    let times: Vec<_> = beats.map(|it| it.time_us.div_ceil(1000) - start_ms).collect();
    assert_eq!(times, [1, 151, 301, 451]);

    bench.step(2000);
    assert_eq!([get(rig, "ramp.speed"), get(rig, "axis.H511")], [1500.0, 40_960.0]);
    // The hours count in whole minutes.
    near(bench.get("P015"), (rig.time_ms() / 60_000) as f64 / 60.0, 0.001);
    bench.has("P016=0");
}

#[test]
fn across_the_wrap_of_signed_milliseconds() {
    crosses(1 << 31);
}

#[test]
fn across_the_wrap_of_unsigned_milliseconds() {
    crosses(1 << 32);
}

#[test]
fn the_ready_programs_rest_for_a_year() {
    for module in ["positioning", "table", "modulo"] {
        for (control_word, enabled_hours) in [(0, 0.0), (6, 8760.0)] {
            let text = format!(
                "[[drive]]\nname = 'd'\nmodel = 'movidrive-b'\nmodbus = 0\nmodule = '{module}'
                 inputs = {{ DI00 = 1, DI01 = 1, DI03 = 1 }}\nparameters = {{ P819 = 0 }}"
            );
            let rig = Rig::from_toml(&text).unwrap();
            let write = Request::Write { address: 4, values: vec![control_word] };
            rig.send_modbus(rig.modbus("d").unwrap(), 1, 255, &write).unwrap().unwrap();
            let bench = Bench(skip(rig, YEAR_MS));
            assert_eq!(bench.has("P015=8760 speed=0").get("H487"), timer(YEAR_MS), "{module}");
            near(bench.get("P016"), enabled_hours, 0.02);
        }
    }
}

#[test]
fn a_loop_that_polls_and_waits_rests_for_a_year() {
    for wait_ms in [1, 50, 100, 250] {
        let text = format!("main() {{ while (1) {{ if (DI02) H1 = 7; _Wait({wait_ms}); }} }}");
        let bench = Bench(skip(Bench::inhibited().compile(&text).0, YEAR_MS));
        bench.has("H1=0").set("DI02=1").step(wait_ms + 20).has("H1=7");
    }
}

#[test]
fn a_condition_on_a_variable_that_the_loop_keeps_lets_it_rest() {
    let bench = Bench::inhibited().compile("main() { while (1) { H1 = DI02; H2 = 1; H2 = 0; } }");
    bench.0.inject("d fault 26 when d.H1 != 0").unwrap();
    let bench = Bench(skip(bench.0, YEAR_MS));
    bench.has("fault=0").set("DI02=1").step(30).has("fault=26");
}

#[test]
fn a_condition_sees_a_variable_that_changes_within_the_loop() {
    let bench = Bench::inhibited().compile("main() { while (1) { H1 = 1; H1 = 0; _Wait(90); } }");
    let bench = Bench(skip(bench.0, YEAR_MS));
    for _ in 0..3 {
        assert!(bench.0.step_until("d.H1 == 1", 1000).unwrap() < 100);
        bench.step(10).has("H1=0");
    }
}
