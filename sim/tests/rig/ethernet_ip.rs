//! Drives, gateways and I/O stations behind EtherNet/IP cards, under scenarios and literal packets.

use std::io::Cursor;
use std::path::Path;

use vdrive_sim::{Replay, Rig, RigFile, Tap};

use crate::bench::{Bench, bytes, passes, run};
use crate::plcs::Scanner;

const DRIVE: &str = "
[[drive]]
name = 'd'
model = 'movidrive-b'
ethernet_ip = '127.0.0.2'
inputs = { DI00 = 1, DI01 = 1, DI03 = 1 }
parameters = { P100 = 'fieldbus', P101 = 'fieldbus', P819 = 0.3, P831 = 'rapid-fault' }
";

/// A PLC with a connection to `d`.
struct Plc {
    bench: Bench,
    scanner: Scanner,
}

impl Plc {
    fn connect(rig: Rig) -> Self {
        Self { scanner: Scanner::connect(&rig, "d"), bench: Bench(rig) }
    }

    fn ask(&self, message: &str) -> Vec<u8> {
        self.scanner.ask(&self.bench.0, message)
    }

    /// Enables the drive at 1500 rpm, with a packet every 50 ms.
    fn hold(&mut self, ms: u64) -> &Bench {
        for _ in 0..ms / 50 {
            self.scanner.send_outputs(&self.bench.0, [6, 7500]);
            self.bench.step(50);
        }
        &self.bench
    }
}

#[test]
fn a_scenario_runs_a_drive_into_its_timeout_and_resets_it() {
    passes(
        DRIVE,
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
        &DRIVE.replace("P819 = 0.3", "P819 = 0"),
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
        DRIVE,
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
    let table = "{ address = '127.0.0.2', words = 3, output_instance = 300, input_instance = 7 }";
    let rig = DRIVE.replace("'127.0.0.2'", table);
    passes(&rig, "send d 0x0006 7500 every 10ms\nexpect d.speed == 1500 within 2s");
    let failure = run(&rig, "send d 1 2 3 4\nexpect d.fault == 0").unwrap();
    assert!(failure.contains("no connection for 8 bytes of outputs"), "{failure}");
}

#[test]
fn a_gateway_an_mqx_and_a_station_are_served() {
    let rig = "
        [[sbus]]
        name = 'can'
        [[rs485]]
        name = 'line'
        [[drive]]
        name = 'axis'
        model = 'movitrac-b'
        sbus = { bus = 'can', address = 1 }
        inputs = { DI01 = 1, DI03 = 1 }
        parameters = { P100 = 'sbus', P101 = 'sbus' }
        [[gateway]]
        name = 'gw'
        ethernet_ip = '127.0.0.2'
        sbus = 'can'
        drives = ['axis']
        [[drive]]
        name = 'q'
        model = 'mqx'
        ethernet_ip = '127.0.0.3'
        rs485 = { bus = 'line' }
        [[drive]]
        name = 'roller'
        model = 'movimot'
        rs485 = { bus = 'line', address = 1 }
        [[io]]
        name = 'cabinet'
        ethernet_ip = '127.0.0.4'
        outputs = ['contactor', 'lamp']
        output_words = ['display']";
    passes(
        rig,
        "send gw 0x0006 2500 0 every 10ms
         send q 0x0006 0x2000 100 every 10ms
         send cabinet 0 1 1234 every 10ms
         expect axis.speed == 500 and roller.speed == 750 within 2s
         expect not cabinet.contactor and cabinet.lamp and cabinet.display == 1234
         inject cabinet plc-stop
         expect not cabinet.lamp and not cabinet.timed_out within 20ms
         send gw nothing
         expect axis.speed == 500 for 480ms
         expect axis.speed == 0 within 2s",
    );
}

#[test]
fn a_ready_program_positions_over_six_words() {
    let rig = "
        [[drive]]
        name = 'd'
        model = 'movidrive-b'
        ethernet_ip = '127.0.0.2'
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
fn the_connection_sets_the_timeout_and_a_reset_of_the_card_ends_it() {
    let mut plc = Plc::connect(Rig::from_toml(DRIVE).unwrap());
    plc.hold(1000).has("speed=1500 P819=0.1").step(49).has("fault=0").step(1).has("fault=28");
    let reasons = plc.bench.0.why("d").unwrap();
    assert!(reasons.iter().any(|it| it.cause.contains("one has timed out")), "{reasons:?}");
    plc.bench.step(2000);
    assert_eq!(plc.ask("05 02 2001 2401"), bytes("85000000"));
    plc.bench.step(1000).has("fault=0 speed=0");
}

#[test]
fn a_connection_outlives_the_return_to_a_snapshot() {
    let rig = Rig::from_toml(DRIVE).unwrap();
    rig.save("start").unwrap();
    let mut plc = Plc::connect(rig);
    plc.hold(1000).0.restore("start").unwrap();
    plc.bench.has("speed=0").0.tap(Tap::All);
    let rig = &plc.hold(500).has("speed=750 fault=0").0;
    let texts: Vec<_> = rig.take_traffic().iter().map(|it| rig.decode(it).text).collect();
    assert_eq!(texts.iter().filter(|text| text.starts_with("PI")).count(), 500 / 25);
    assert_eq!(texts[0], "PO 0x0006 [enable, run], speed 1500 rpm");
}

#[test]
fn a_recording_is_replayed_with_the_same_answers() {
    let file = RigFile::parse(Path::new("rig.toml"), DRIVE.as_bytes()).unwrap();
    let mut plc = Plc::connect(Rig::recording(file));
    let write = "10 03 2007 2403 3004 1621 E8030000 0000 00000000";
    assert_eq!(plc.ask(write)[..4], bytes("90000000"));
    let text = plc.hold(200).0.end_recording();
    let mut replay = Replay::read("run", Cursor::new(text)).unwrap();
    replay.run_to(u64::MAX).unwrap();
    // A ramp of 1 s for 3000 rpm.
    assert_eq!(replay.rig().get(&["d.speed"]).unwrap().values[0].as_f64(), Some(600.0));
}
