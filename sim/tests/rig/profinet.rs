//! Drives, gateways and I/O stations behind PROFINET cards, under scenarios and the frames of an S7-1500.

use std::io::Cursor;
use std::path::Path;

use vdrive_sim::daemon::{CardExchange, Served};
use vdrive_sim::{Replay, Rig, RigFile, Tap};

use crate::bench::{Bench, bytes, passes, run};
use crate::capture::{BLOCKS, captured};
use crate::plcs::s7;

const CARD: &str = "{ interface = 'eth1', station = 'hoist', mac = '8c:f3:19:cd:19:f8' }";

fn drive() -> String {
    format!(
        "[[drive]]
         name = 'd'
         model = 'movidrive-b'
         profinet = {CARD}
         inputs = {{ DI00 = 1, DI01 = 1, DI03 = 1 }}
         parameters = {{ P100 = 'fieldbus', P101 = 'fieldbus', P819 = 0.3, P831 = 'rapid-fault' }}"
    )
}

/// The captured PLC, with a connection to `d`.
struct Plc(Bench);

impl Plc {
    fn connect(rig: Rig) -> Self {
        s7::connect(&rig, "d");
        Self(Bench(rig))
    }

    fn send(&self, frame: &[u8]) -> CardExchange {
        s7::send(&self.0.0, "d", frame)
    }

    /// Enables the drive at 1500 rpm, with a frame every 50 ms.
    fn hold(&self, ms: u64) -> &Bench {
        for _ in 0..ms / 50 {
            s7::send_outputs(&self.0.0, "d", [6, 7500]);
            self.0.step(50);
        }
        &self.0
    }

    /// Changes the captured Write into a later one, to this record of slot 0.
    fn write(&self, index: u16, data: &str) -> Served {
        let mut frame = captured("write_req");
        frame[BLOCKS - 36] = 9;
        let header = format!("00000000 0000 0001 0000 {index:04X} {:08X}", bytes(data).len());
        frame[BLOCKS + 24..][..16].copy_from_slice(&bytes(&header));
        frame[BLOCKS + 64..][..bytes(data).len()].copy_from_slice(&bytes(data));
        self.send(&frame).served
    }
}

#[track_caller]
fn has_reason(rig: &Rig, part: &str) {
    let reasons = rig.why("d").unwrap();
    assert!(reasons.iter().any(|reason| reason.cause.contains(part)), "{reasons:?}");
}

fn trace(rig: &Rig) -> Vec<String> {
    rig.take_traffic().iter().map(|traffic| rig.decode(traffic).text).collect()
}

#[test]
fn a_scenario_runs_a_drive_into_its_timeout_and_resets_it() {
    passes(
        &drive(),
        "send d 0x0006 7500 every 10ms
         expect d.speed == 1500 within 1010ms
         send d nothing
         send d 0x0006 7500 0 0
         expect reply 0407 1D4C ???? ????
         expect d.fault == 0 for 299ms
         expect d.fault == 28 within 1ms
         wait 2s
         send d 0x0006 7500 every 10ms
         expect d.fault == 28 for 100ms
         send d 0x0046 7500 every 10ms
         expect d.speed == 1500 and d.P819 == 0.3 within 2s",
    );
}

#[test]
fn a_scenario_leaves_a_timeout_off_and_follows_a_new_one() {
    passes(
        &drive().replace("P819 = 0.3", "P819 = 0"),
        "send d 0x0006 7500
         expect d.fault == 0 for 20s
         set d.P819=100
         send d 0x0006 7500
         expect d.fault == 0 for 99999ms
         expect d.fault == 28 within 1ms",
    );
}

#[test]
fn a_plc_in_stop_halts_the_drive_without_a_fault_and_a_lost_cable_trips_it() {
    passes(
        &drive(),
        "send d 0x0006 7500 every 10ms
         wait until d.speed == 1500
         inject d plc-stop
         expect d.fault == 0 for 3s
         expect d.speed == 0
         undo all
         expect d.speed == 1500 within 2s
         inject d unplug for 1s
         expect d.fault == 28 within 310ms
         wait 2s
         send d 0x0046 7500 every 10ms
         expect d.speed == 1500 within 2s",
    );
}

#[test]
fn a_scenario_keeps_to_what_the_rig_pins() {
    let pins =
        "{ interface = 'eth1', vendor_id = 7, dap_ident = 9, module_ident = 108, words = 3 }";
    let rig = drive().replace(CARD, pins);
    passes(&rig, "send d 0x0006 7500 every 10ms\nexpect d.speed == 1500 within 2s");
    let failure = run(&rig, "send d 1 2 3 4\nexpect d.fault == 0").unwrap();
    assert!(failure.contains("the rig pins none for 4 words"), "{failure}");
}

#[test]
fn a_gateway_an_mqx_and_a_station_are_served() {
    let rig = "
        [[sbus]]
        name = 'can'
        [[rs485]]
        name = 'line'
        [[drive]]
        name = 'axis{n}'
        count = 2
        model = 'movitrac-b'
        sbus = { bus = 'can', address = '{n}' }
        inputs = { DI01 = 1, DI03 = 1 }
        parameters = { P100 = 'sbus', P101 = 'sbus' }
        [[gateway]]
        name = 'gw'
        profinet = 'eth1'
        sbus = 'can'
        drives = ['axis1', 'axis2']
        [[drive]]
        name = 'q'
        model = 'mqx'
        profinet = 'eth1'
        rs485 = { bus = 'line' }
        [[drive]]
        name = 'roller'
        model = 'movimot'
        rs485 = { bus = 'line', address = 1 }
        [[io]]
        name = 'cabinet'
        profinet = 'eth1'
        outputs = ['contactor', 'lamp']
        output_words = ['display']";
    passes(
        rig,
        "send gw 0x0006 2500 0 0x0006 5000 every 10ms
         send q 0x0006 0x2000 100 every 10ms
         send cabinet 0 1 1234 every 10ms
         expect axis1.speed == 500 and axis2.speed == 1000 and roller.speed == 750 within 2s
         expect not cabinet.contactor and cabinet.lamp and cabinet.display == 1234
         inject cabinet plc-stop
         expect not cabinet.lamp and not cabinet.timed_out within 20ms
         send gw nothing
         expect axis1.speed == 500 for 480ms
         expect axis1.speed == 0 within 2s",
    );
}

#[test]
fn a_ready_program_positions_over_six_words() {
    let rig = "
        [[drive]]
        name = 'd'
        model = 'movidrive-b'
        profinet = 'eth1'
        module = 'positioning'
        inputs = { DI00 = 1, DI01 = 1 }
        machine = { lead = '10 mm', start = '50 mm', reference_cam = ['5 mm', '25 mm'] }";
    passes(
        rig,
        "send d 0x1106 0 0 1000 1000 1000 every 10ms
         wait 100ms
         wait until d.PI1 & 4
         send d 0x1906 0 200 1000 1000 1000 every 10ms
         expect d.PI3 == 200 and d.speed == 0 within 10s",
    );
}

#[test]
fn the_connection_sets_the_timeout_and_why_tells_each_state() {
    let rig = Rig::from_toml(&drive()).unwrap();
    has_reason(&rig, "no PLC has connected to the PROFINET station `hoist`");
    let plc = Plc::connect(rig);
    plc.0.0.inject("d plc-stop").unwrap();
    has_reason(&plc.hold(100).has("speed=0").0, "stop");
    plc.0.0.undo("all").unwrap();
    plc.hold(1000).has("speed=1500 P819=0.096").step(45).has("fault=0").step(1).has("fault=28");
    has_reason(&plc.0.0, "no outputs have come within its watchdog time");
}

#[test]
fn a_cut_frame_is_counted_as_ignored_and_why_tells_of_it() {
    let plc = Plc::connect(Rig::from_toml(&drive()).unwrap());
    plc.hold(100);
    let frame = captured("rtc_cpu_8001");
    // A frame that ends before its EtherType does is for nobody.
    assert!((18..frame.len()).all(|length| plc.send(&frame[..length]).is_ignored));
    has_reason(&plc.0.0, "the frame is shorter than its fields say");
    plc.hold(400).has("speed=750 fault=0");
}

#[test]
fn a_trace_has_every_frame_in_words() {
    let rig = Rig::from_toml(&drive()).unwrap();
    rig.tap(Tap::All);
    let plc = Plc::connect(rig);
    let mut texts = trace(&plc.0.0);
    texts.retain(|text| !text.starts_with("PI ") && !text.starts_with("cyclic"));
    assert_eq!(
        texts,
        [
            "DCP set 172.16.2.10/24",
            "DCP set: done",
            "ARP: 172.16.2.10 is here",
            "LLDP from port-001.hoist",
            "connect from `plcxbbench.profinetxainterfacexb25fbd`",
            "connected",
            "write record 0x8071 of slot 0, record 123 of slot 3, record 124 of slot 3, record 125 of slot 4",
            "done",
            "end of parameters",
            "done",
            "application ready",
            "done",
        ]
    );
    plc.write(8200, "01000000");
    plc.0.0.inject("d fault 1").unwrap();
    let texts = trace(&plc.hold(50).0);
    for text in ["write record 8200 of slot 0", "alarm: F01 appears"] {
        assert!(texts.iter().any(|it| it == text), "{texts:?}");
    }
}

#[test]
fn a_gateway_has_an_alarm_for_a_drive_that_does_not_answer() {
    let rig = format!(
        "sbus = [{{ name = 'can' }}]
         drive = [{{ name = 'a', model = 'movitrac-b', sbus = {{ bus = 'can', address = 1 }} }}]
         gateway = [{{ name = 'd', profinet = {CARD}, sbus = 'can', drives = ['a'] }}]"
    );
    let plc = Plc::connect(Rig::from_toml(&rig).unwrap());
    plc.write(8200, "01000000");
    plc.0.0.tap(Tap::All);
    let alarms = |ms| {
        Vec::from_iter(trace(&plc.hold(ms).0).into_iter().filter(|it| it.starts_with("alarm")))
    };
    assert_eq!(alarms(200), [""; 0]);
    plc.0.0.inject("a unplug").unwrap();
    assert_eq!(alarms(150), ["alarm: F111 appears"]);
    let gsdml = plc.0.0.descriptions("d").unwrap().remove(0).file.text;
    assert!(gsdml.contains(r#"ErrorType="20591""#));
}

#[test]
fn a_connection_outlives_the_return_to_a_snapshot() {
    let rig = Rig::from_toml(&drive()).unwrap();
    rig.save("start").unwrap();
    let plc = Plc::connect(rig);
    plc.hold(800).0.restore("start").unwrap();
    plc.0.has("speed=0").0.tap(Tap::All);
    let texts = trace(&plc.hold(800).has("speed=1200 fault=0").0);
    assert_eq!(texts.iter().filter(|text| text.starts_with("PI")).count(), 800 / 32);
    assert!(texts[0].starts_with("PO 0x0006 [enable, run], speed 1500 rpm"), "{texts:?}");
}

#[test]
fn a_recording_is_replayed_with_the_same_answers() {
    let file = RigFile::parse(Path::new("rig.toml"), drive().as_bytes()).unwrap();
    let plc = Plc::connect(Rig::recording(file));
    plc.write(47, "01 40 00 01 30 00 2116 0000 43 01 000003E8");
    let text = plc.hold(200).0.end_recording();
    let mut replay = Replay::read("run", Cursor::new(text)).unwrap();
    replay.run_to(u64::MAX).unwrap();
    // A ramp of 1 s for 3000 rpm.
    assert_eq!(replay.rig().get(&["d.speed"]).unwrap().values[0].as_f64(), Some(600.0));
}
