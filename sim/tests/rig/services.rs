//! The parameter channel.

use crate::bench::Bench;

const RAMP: u16 = 8470;

#[test]
fn services_0_to_9() {
    let bench = Bench::inhibited();
    assert_eq!(bench.service(0x30, 0, 0), Ok(0));
    assert_eq!(bench.service(0x32, RAMP, 2500), Ok(2500));
    assert_eq!(bench.service(0x33, RAMP, 700), Ok(700));
    let read = |service| bench.service(service, RAMP, 0).unwrap();
    assert_eq!([0x31, 0x34, 0x35, 0x36, 0x39].map(read), [700, 0, 2_000_000, 2000, 2500]);
    // Time, times 10^-3.
    assert_eq!(read(0x37), 0x0000_04FD);
    // Next index 8471; writable, stored, reset, loaded, needs no inhibit, set 1.
    assert_eq!(read(0x38), 0x2117_00BF);
}

#[test]
fn scaling_and_attributes_follow_the_row() {
    let bench = Bench::inhibited();
    let scaling = |index| bench.service(0x37, index, 0).unwrap();
    assert_eq!(
        [8489, 8518, 8325, 8327, 8328, 8468, 8461].map(scaling),
        [0x0B42, 0x18FD, 0x15FD, 0x1164, 0x0446, 0x04FA, 0]
    );
    let attributes = |index| bench.service(0x38, index, 0).unwrap() & 0xFFFF;
    assert_eq!([8318, 8461, 8478, 11000, 11128].map(attributes), [0, 0x1F, 0x13F, 0x33, 0x21]);
}

#[test]
fn the_chain_of_next_indices_visits_what_can_be_read() {
    let bench = Bench::inhibited();
    let next = |&index: &u16| {
        Some((bench.service(0x38, index, 0).unwrap() >> 16) as u16).filter(|&n| n != 0)
    };
    let chain: Vec<_> = std::iter::successors(Some(8300), next).collect();
    let readable: Vec<_> =
        (8000..13000).filter(|&index| bench.service(0x31, index, 0).is_ok()).collect();
    assert_eq!(chain, readable);
}

#[test]
fn each_refusal_has_its_code_and_changes_nothing() {
    let bench = Bench::new("");
    for (management, index, data, code) in [
        (0x31, 1, 0, 0x0800_0010),
        (0x31, 12024, 0, 0x0800_0010),
        (0x31, 16000, 0, 0x0800_0011),
        (0x32, 8878, 3, 0x0800_0011),
        (0x39, 11128, 0, 0x0800_0011),
        (0x32, 8318, 0, 0x0800_0012),
        (0x32, RAMP, 2_000_001, 0x0800_0015),
        (0x32, RAMP, -1, 0x0800_0016),
        (0x32, 8729, 2, 0x0800_0017),
        (0x32, 8461, 10, 0x0800_001C),
        (0x32, 8604, 1500, 0x0800_001D),
        (0x3A, RAMP, 0, 0x0500_0001),
        (0x12, RAMP, 0, 0x0505_0000),
    ] {
        assert_eq!(bench.service(management, index, data), Err(code), "{management:X} {index}");
    }
    bench.has("P130=2 P100=0 P885=0 P880=0 P941=0");
    assert_eq!(bench.events("warning").len(), 13);
    assert_eq!(bench.can(523, "31 01 2116 00000000"), ["20C#B101211608000010"]);
}

#[test]
fn only_on_a_movitrac_does_a_stop_count_as_inhibit() {
    assert_eq!(Bench::new("").set("DI03=0").step(500).service(0x32, 8461, 2), Err(0x0800_001C));
    let bench = Bench::movitrac("");
    assert_eq!(bench.step(100).set("DI03=0").step(50).service(0x32, 8461, 2), Err(0x0800_001C));
    assert_eq!(bench.step(500).service(0x32, 8461, 2), Ok(2));
}

#[test]
fn a_choice_without_a_code_is_hidden_from_the_bus() {
    let bench = Bench::inhibited();
    assert_eq!(bench.service(0x32, 8461, 1001), Err(0x0800_0015));
    assert_eq!(bench.set("P100=ipos").service(0x31, 8461, 0), Err(0x0800_0011));
    assert_eq!(bench.value("P100"), "ipos".into());
}

#[test]
fn only_what_is_stored_survives_power_off() {
    let bench = Bench::inhibited();
    for (service, index) in
        [(0x32, RAMP), (0x33, 8471), (0x32, 11127), (0x33, 11126), (0x32, 11128)]
    {
        assert_eq!(bench.service(service, index, 500), Ok(500));
    }
    bench.set("power=24v power=mains").has("P130=0.5 P131=0.5 H126=500 H127=500 H128=500");
    bench.set("power=off power=mains").has("P130=0.5 P131=2 H126=0 H127=500 H128=0");
}

#[test]
fn the_lock_spares_only_the_marked_parameters() {
    let bench = Bench::inhibited();
    bench.set("P803=1");
    for index in [RAMP, 8594, 11000] {
        assert_eq!(bench.service(0x32, index, 1), Err(0x0800_0013));
    }
    for (index, data) in [(8606, 100), (8617, 1), (8622, 0), (8595, 0), (RAMP, 1)] {
        assert_eq!(bench.service(0x32, index, data), Ok(data));
    }
}

#[test]
fn factory_reset() {
    let bench = Bench::of("movidrive-b", "P130 = 9, P100 = 'sbus', H5 = 7", "");
    assert_eq!(bench.service(0x32, 8594, 1), Ok(1));
    assert_eq!(bench.service(0x32, RAMP, 1), Err(0x0800_0014));
    bench.step(1).has("state=8 H473.2=0 P802=1");
    bench.until("P802", 0.0);
    bench.has("state=1 P130=2 P100=0 P881=1 H5=7");
    assert_eq!(bench.service(0x39, RAMP, 0), Ok(2000));
    assert_eq!(Bench::new("").service(0x32, 8594, 1), Err(0x0800_001C));
}

#[test]
fn variables_have_indices_and_some_are_parameters() {
    let bench = Bench::inhibited();
    assert_eq!(bench.service(0x32, 11371, -5), Ok(-5));
    assert_eq!(bench.service(0x33, 11493, 77), Ok(77));
    assert_eq!(bench.service(0x33, 11493, 32_768), Err(0x0800_0015));
    bench.set("P920=4096 P263=1.5").has("H371=-5 P922=77 H496=4096 H541=1500");
    bench.set("H511=9").has("H511=9").step(1).has("H511=0");
    assert!(bench.events("warning").last().unwrap().starts_with("H511 (ActPos_Mot) was written"));
}

#[test]
fn values_are_rounded_to_their_step_and_tasks_share_nine_commands() {
    let bench = Bench::inhibited();
    assert_eq!(bench.service(0x32, 8606, 1), Ok(10));
    assert_eq!(bench.service(0x32, 8489, -100_100), Ok(-100_200));
    assert_eq!(bench.service(0x32, 8888, 2), Ok(2));
    assert_eq!(bench.service(0x32, 8962, 8), Err(0x0800_0015));
    assert_eq!(bench.service(0x32, 8962, 7), Ok(7));
}

#[test]
fn a_write_reads_back_at_once_and_acts_in_the_next_cycle() {
    let bench = Bench::on_sbus("");
    bench.command(6, 1500).step(100).has("speed=150");
    bench.set("P130=1").has("P130=1 speed=150").step(1).has("speed=153");
}
