//! Injections into the buses.

use vdrive_sim::can::Frame;
use vdrive_sim::modbus::Request;
use vdrive_sim::{Rig, Tap};

use crate::bench::Bench;

fn tapped(injection: &str) -> Bench {
    let bench = Bench::on_sbus("");
    bench.inject(injection).0.tap(Tap::All);
    bench
}

/// Each message that has passed, with its millisecond.
fn passed(bench: &Bench) -> Vec<String> {
    let traffic = bench.0.take_traffic().into_iter().filter(|it| !it.is_lost);
    traffic.map(|it| format!("{} {}", it.time_us.div_ceil(1000), it.message.raw())).collect()
}

#[test]
fn frames_are_dropped_by_identifier_address_or_sender() {
    for (filter, po, parameter) in [
        ("", 0, 0),
        ("id=0x0B", 0, 2),
        ("id=12", 1, 2),
        ("address=1", 0, 0),
        ("address=2", 2, 2),
        ("from=client", 0, 0),
        ("from=d", 1, 1),
    ] {
        let bench = tapped(&format!("can drop {filter}"));
        bench.can(11, "0006");
        assert_eq!(passed(&bench).len(), po, "{filter}");
        bench.can(523, "3100211600000000");
        assert_eq!(passed(&bench).len(), parameter, "{filter}");
        assert_eq!(bench.get("PO1"), if po > 0 { 6.0 } else { 0.0 }, "{filter}");
        assert_eq!(bench.undo().can(11, "0006").len(), 1);
    }
}

#[test]
fn a_count_limits_an_injection() {
    let bench = tapped("can drop id=11 count=2");
    assert_eq!([(); 4].map(|()| bench.can(11, "0006").len()), [0, 0, 1, 1]);
    assert_eq!(bench.0.injections(), []);
}

#[test]
fn a_delayed_frame_acts_when_it_arrives() {
    let bench = tapped("can delay 20ms id=11");
    assert!(bench.can(11, "0006").is_empty());
    bench.step(19).has("PO1=0").step(1).has("PO1=6").step(5);
    assert_eq!(passed(&bench), ["20 00B#0006", "21 00C#0206"]);
}

#[test]
fn a_duplicate_follows_in_the_next_cycle() {
    let bench = tapped("can duplicate id=11");
    bench.can(11, "0001");
    assert_eq!(passed(bench.step(5)), ["0 00B#0001", "0 00C#0206", "1 00B#0001", "2 00C#0106"]);
}

#[test]
fn a_corrupt_frame_has_one_bit_flipped() {
    let bench = tapped("can corrupt id=11 bit=8");
    bench.can(11, "0006");
    bench.has("PO1=7").undo().inject("can corrupt id=11");
    for _ in 0..20 {
        bench.can(11, "0006");
        assert_eq!((bench.get("PO1") as u16 ^ 6).count_ones(), 1);
    }
}

#[test]
fn chance_comes_from_the_seed() {
    let fates = |seed: u32| {
        let drive = "name = 'd'\nmodel = 'movidrive-b'\nsbus = { bus = 'can', address = 1 }";
        let text = format!("seed = {seed}\n[[sbus]]\nname = 'can'\n[[drive]]\n{drive}");
        let rig = Rig::from_toml(&text).unwrap();
        rig.inject("can drop id=11 chance=25%").unwrap();
        let (bus, frame) = (rig.sbus("can").unwrap(), Frame::parse("00B#0006").unwrap());
        (0..4000).map(|_| rig.send_can(bus, frame).is_empty()).collect::<Vec<_>>()
    };
    assert!(fates(1) == fates(1) && fates(1) != fates(2));
    // Binomial: 1000 with a deviation of 27.
    assert!((890..=1110).contains(&fates(1).iter().filter(|&&is_lost| is_lost).count()));
}

#[test]
fn a_drive_ignores_a_corrupt_telegram_and_a_master_sees_one() {
    let bench = tapped("line corrupt from=client");
    assert!(bench.request("01 01 0006").is_empty());
    let answer = bench.undo().inject("line corrupt from=d").serial(&[2, 1, 1, 0, 6, 4]);
    assert_eq!(answer.iter().fold(0, |check, byte| check ^ byte).count_ones(), 1);
}

#[test]
fn telegrams_are_dropped_by_address() {
    assert!(tapped("line drop address=1").request("01 01 0006").is_empty());
    assert!(!tapped("line drop address=2").request("01 01 0006").is_empty());
}

#[test]
fn a_slow_drive_acts_at_once_and_answers_late_on_every_bus() {
    let bench = tapped("d slow 30ms");
    let read = Request::Read { address: 0x219E, count: 1 };
    assert!(bench.can(11, "0006").is_empty() && bench.request("01 01 0000").is_empty());
    assert_eq!(bench.0.send_modbus(bench.0.modbus("d").unwrap(), 1, 0, &read), None);
    assert_eq!(passed(bench.has("PO1=6")).len(), 3);
    let answers = ["30 00C#0206", "30 1D0101020619", "30 00000000000500030201F4"];
    let mut late = passed(bench.step(50));
    late.sort_by_key(String::len);
    assert_eq!(late, answers);
}

#[test]
fn a_mute_drive_still_obeys() {
    let bench = tapped("d mute on=can");
    assert!(bench.can(11, "000601F4").is_empty());
    assert!(!bench.step(100).has("speed=100").request("01 01 0000").is_empty());
}

#[test]
fn a_cut_frees_the_drive_for_another_connection() {
    let bench = Bench::new("");
    let write = || Request::Write { address: 4, values: vec![6] };
    assert!(bench.modbus(1, write()).is_ok() && bench.modbus(2, write()).is_err());
    bench.inject("d cut");
    assert_eq!(bench.0.send_modbus(bench.0.modbus("d").unwrap(), 2, 0, &write()), None);
    assert!(bench.undo().modbus(2, write()).is_ok());
}
