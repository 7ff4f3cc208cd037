use vdrive_sim::modbus::Request;
use vdrive_sim::{Rig, Tap, Traffic, Value};

use crate::bench::Bench;
use crate::{everything, load, running};

const RIG: &str = "
    [[sbus]]
    name = 'can'

    [[drive]]
    name = 'axis'
    model = 'movidrive-b'
    sbus = { bus = 'can', address = 1 }
    parameters = { P700 = 'cfc-ipos', P916 = 'sine', P302 = 3000 }
    inputs = { DI00 = 1, DI01 = 1, DI03 = 1 }
    motor = { load_torque = 2 }

    [[drive]]
    name = 'listener'
    model = 'movidrive-b'
    sbus = { bus = 'can', address = 2 }

    [[drive]]
    name = 'belt'
    model = 'movitrac-b'
    inputs = { DI01 = 1, DI03 = 1, DI05 = 1 }";

const SHUTTLE: &str = "SCTRCYCL out;
    main() {
        out.ObjectNo = 1100; out.CycleTime = 10; out.Format = 4; out.DPointer = 511;
        _SBusCommDef(SCD_TRCYCL, out); _SBusCommOn();
        while (1) { _GoAbs(GO_WAIT, 40000); _Wait(30); _GoAbs(GO_WAIT, -3000); }
    }";
const LISTEN: &str = "SCREC in;
    main() {
        in.ObjectNo = 1100; in.Format = 4; in.DPointer = 1;
        _SBusCommDef(SCD_REC, in); _SBusCommOn();
        while (1) { H2 += H1; }
    }";

/// In mid-move, with frames held back and an injection that waits.
fn busy() -> Rig {
    let rig = Rig::from_toml(RIG).unwrap();
    load(&rig, "axis", SHUTTLE);
    load(&rig, "listener", LISTEN);
    for text in ["can drop chance=0.3", "can delay 25ms", "belt jam for 50ms at 2s"] {
        rig.inject(text).unwrap();
    }
    rig.step(333);
    rig.tap(Tap::All);
    rig
}

fn future(rig: &Rig) -> (u64, Vec<Vec<Value>>, Vec<Traffic>) {
    let look = |_| {
        rig.step(500);
        ["axis", "listener", "belt"].map(|drive| everything(rig, drive))
    };
    let values = (0..6).flat_map(look).collect();
    (rig.time_ms(), values, rig.take_traffic())
}

#[test]
fn a_run_restored_from_a_snapshot_equals_the_unbroken_run() {
    let (unbroken, rig) = (future(&busy()), busy());
    assert!(unbroken.2.len() > 250);
    assert!(rig.condition("axis.speed > 100 and listener.H1 > 0").unwrap().holds(&rig));
    rig.save("moving").unwrap();
    for _ in 0..2 {
        rig.undo("all").unwrap();
        rig.set(&[("axis.power", "off".into()), ("belt.P130", 9.into())]).unwrap();
        load(&rig, "listener", "main() { H2 = 0; }");
        future(&rig);
        rig.restore("Moving").unwrap();
        assert!(future(&rig) == unbroken);
    }
}

#[test]
fn a_reset_equals_a_new_rig() {
    let (new, rig) = (Rig::from_toml(RIG).unwrap(), busy());
    rig.save("kept").unwrap();
    rig.reset().unwrap();
    assert!(future(&rig) == future(&new));
    assert_eq!((rig.injections(), rig.snapshots()), (vec![], vec![("kept".into(), 333)]));
}

#[test]
fn a_reset_takes_back_what_was_stored() {
    let bench = running("P130 = 2");
    bench.service(0x32, 8470, 500).unwrap();
    bench.0.reset().unwrap();
    bench.set("power=off").set("power=mains").has("P130=2");
}

#[test]
fn a_connection_that_has_gone_does_not_come_back_to_control_the_drive() {
    let bench = Bench::new("");
    let write = || Request::Write { address: 4, values: vec![6] };
    bench.modbus(1, write()).unwrap();
    bench.0.save("owned").unwrap();
    bench.0.restore("owned").unwrap();
    assert!(bench.modbus(2, write()).is_err());
    bench.0.close_modbus(bench.0.modbus("d").unwrap(), 1);
    bench.0.restore("owned").unwrap();
    assert!(bench.modbus(2, write()).is_ok());
}

#[test]
fn snapshots_are_named_and_bounded() {
    let Bench(rig) = Bench::inhibited();
    (0..1000).for_each(|n| rig.save(&format!("number-{n}")).unwrap());
    assert!(rig.save("more").unwrap_err().to_string().contains("can keep 1000 snapshots"));
    assert!(rig.restore("numbr-77").unwrap_err().to_string().contains("did you mean number-77"));
    assert!(rig.save("number-5").is_ok() && rig.save("").is_err());
    rig.forget("number-5").unwrap();
    assert!(rig.restore("number-5").is_err() && rig.save("more").is_ok());
}
