//! Names, units and the rules of `set`.

use vdrive_sim::Value;

use crate::bench::Bench;

#[test]
fn values_have_their_unit_and_type_in_any_letter_case() {
    let bench = Bench::inhibited();
    bench.set("p130=0.5 P100=SBus P700=cfc-ipos 8489=250000 h5=0xFFFFFFFF H6.31=1 PO2=-1 P885=128");
    for (name, value) in [
        ("P130", Value::Number(0.5)),
        ("8470", Value::Integer(500)),
        ("P160", Value::Number(250.0)),
        ("P100", Value::Integer(10)),
        ("P700", Value::Integer(13)),
        ("H5", Value::Integer(-1)),
        ("H6", Value::Integer(-2_147_483_648)),
        ("po2", Value::Integer(65535)),
        ("P817", Value::Integer(128)),
        ("8604", Value::Integer(128_000)),
        ("POWER", "mains".into()),
    ] {
        assert_eq!(bench.value(name), value, "{name}");
    }
    assert!(bench.0.get(&["D.Speed"]).is_ok());
}

#[test]
fn set_goes_left_to_right_and_is_all_or_nothing() {
    let bench = Bench::new("");
    assert!(bench.step(10).try_set("P130=1 DI04=1 P100=sbus DI00=0").is_err());
    bench.has("P130=2 DI04=0 DI00=1");
    assert_eq!(bench.events("parameter"), [""; 0]);
    bench.set("DI00=0 P100=sbus").has("P100=10");
    assert_eq!(bench.service(0x39, 8461, 0), Ok(0));
}

#[test]
fn refusals_name_cause_and_remedy() {
    let mut report = String::new();
    for write in [
        "sped=1",
        "bogus=1",
        "speed=1",
        "P000=1",
        "PI1=1",
        "DO01=1",
        "P125=1",
        "P8470=1",
        "130=1",
        "1=1",
        "P608=1",
        "H1024=1",
        "H1.32=1",
        "H1=4294967296",
        "H1=0.5",
        "PO11=1",
        "PO1=65536",
        "DI08=1",
        "DIO0=1",
        "DI10=1",
        "DI00=2",
        "AI2=1",
        "AI1=11",
        "P130=2001",
        "P130=0,5",
        "P130=2kg",
        "P881=2s",
        "P130=0.0001",
        "P130=1e300",
        "P881=1.5",
        "P100=sbsu",
        "P100=zzz",
        "P100=1001",
        "P604=tf",
        "P700=cfc-sync",
        "P916=cross-cutter",
        "P938=5 P939=5",
        "power=on",
        "fault=2",
        "P803=1 P130=1",
        "DI00=1 power=off power=mains P100=sbus",
        "power=off P130=1",
    ] {
        report += &format!("{write}\n    {}\n", Bench::inhibited().try_set(write).unwrap_err());
    }
    expect_test::expect_file!["expected/refusals.txt"].assert_eq(&report);
}

#[test]
fn events_tell_what_happened_and_when() {
    let bench = Bench::on_sbus("P883 = 0.1");
    bench.step(7).command(6, 300).step(200).set("P840=1").step(1).set("P200=3 power=24v");
    let events = bench.0.events_since(0);
    let told: Vec<_> = events.iter().map(|event| (event.time_ms, event.kind, event.code)).collect();
    let expected = [
        (8, "state", 4),
        (107, "fault", 47),
        (107, "state", 2),
        (207, "parameter", 840),
        (207, "reset", 47),
        (208, "state", 16),
        (208, "parameter", 200),
        (208, "warning", 0),
        (208, "power", 1),
    ];
    assert_eq!(told, expected);
    assert_eq!(events[1].message, "F47 (SBus 1 timeout), response rapid-fault");
    assert_eq!(bench.0.events_since(8), events[8..]);
}

#[test]
fn what_has_no_effect_is_warned_of() {
    let bench = Bench::of("movidrive-b", "P200 = 3", "");
    bench.set("P872=slip fault=1 fault=7").step(1);
    let starts = ["P200 is", "P872 = slip is", "F07 (DC link overvoltage) is not"];
    let warnings = bench.events("warning");
    assert_eq!(warnings.len(), starts.len());
    assert!(
        warnings.iter().zip(starts).all(|(warning, start)| warning.starts_with(start)),
        "{warnings:?}"
    );
}

#[test]
fn warnings_cannot_flood() {
    let bench = Bench::inhibited();
    let poll = || (0..2).flat_map(|_| 1..50).for_each(|index| _ = bench.service(0x31, index, 0));
    poll();
    assert_eq!(bench.step(9999).events("warning").len(), 32);
    assert_eq!(bench.events("warning")[31], "further warnings are suppressed for a while");
    // 31 of the 49 were told, and each came twice.
    assert_eq!(bench.step(1).events("warning")[32], "36 warnings were suppressed");
    poll();
    assert_eq!(bench.events("warning").len(), 65);
}
