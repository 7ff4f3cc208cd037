//! MOVILINK on CAN. Address 1 has identifiers 11 to 14 and 523 to 527.

use vdrive_sim::Rig;
use vdrive_sim::can::{Frame, Id};

use crate::bench::{Bench, ON_SBUS};

const NOTHING: [&str; 0] = [];

#[test]
fn published_identifiers() {
    for (address, po, pi, request, response) in
        [(33, 267, "10C", 779, "30C"), (7, 59, "03C", 571, "23C")]
    {
        let bench = Bench::on_sbus("");
        bench.set(&format!("P881={address}"));
        assert_eq!(bench.can(po, "0000 0000 0000"), [format!("{pi}#020600000000")]);
        assert_eq!(
            bench.can(request, "31 00 2129 00000000"),
            [format!("{response}#31002129000249F0")]
        );
        assert_eq!(bench.can(11, "0000 0000 0000"), NOTHING);
    }
}

#[test]
fn the_answer_holds_the_data_of_the_last_cycle() {
    let bench = Bench::on_sbus("");
    assert_eq!(bench.can(11, "0006 07D0"), ["00C#02060000"]);
    assert_eq!(bench.can(11, "0006"), ["00C#0206"]);
    assert_eq!(bench.step(2).can(11, "0006 07D0"), ["00C#0407000F"]);
}

#[test]
fn synchronous_data_and_services_wait_for_the_sync() {
    let bench = Bench::on_sbus("P885 = 128");
    assert_eq!(bench.can(13, "0006 07D0 0000"), NOTHING);
    assert_eq!(bench.can(523, "72 00 2116 000003E8"), NOTHING);
    assert_eq!(bench.step(50).has("state=2 P130=2").can(0, ""), NOTHING);
    assert_eq!(bench.can(128, ""), ["00C#020600000000", "20C#72002116000003E8"]);
    assert_eq!(bench.step(10).has("speed=30").can(128, ""), NOTHING);
}

#[test]
fn group_telegrams_act_without_an_answer() {
    let bench = Bench::on_sbus("P882 = 5");
    assert_eq!(bench.can(8 * 4 + 6, "0006 07D0 0000"), NOTHING);
    assert_eq!(bench.step(1).has("state=2").can(8 * 5 + 6, "0006 07D0 0000"), NOTHING);
    assert_eq!(bench.can(8 * 5 + 518, "33 00 2116 000003E8"), NOTHING);
    assert_eq!(bench.step(10).has("speed=30").can(8 * 5 + 518, "31 00 2116 00000000"), NOTHING);
    let warnings = bench.events("warning");
    assert!(warnings[0].starts_with("identifier 38 (0x026) is for group 4, which no drive"));
    assert_eq!(warnings[1..], ["ignored a group parameter request that is no write"]);
}

#[test]
fn only_a_movidrive_has_the_second_parameter_channel() {
    assert_eq!(Bench::new("").can(525, "31 00 2116 00000000"), ["20F#31002116000007D0"]);
    assert_eq!(Bench::movitrac("").can(525, "31 00 2116 00000000"), NOTHING);
}

#[test]
fn wrong_lengths_and_other_kinds_of_frame_are_ignored() {
    let bench = Bench::on_sbus("");
    for (id, data) in [(11, ""), (11, "000600"), (11, "0006 0000 0000 0000"), (523, "31 00 2116")] {
        assert_eq!(bench.can(id, data), NOTHING);
    }
    assert_eq!(bench.events("warning").len(), 4);
    for frame in [Frame::new(Id::Extended(11), &[0, 6]), Frame::remote(Id::Standard(11), 6)] {
        assert_eq!(bench.0.send_can(bench.0.sbus("can").unwrap(), frame.unwrap()), []);
    }
    bench.step(1).has("state=2");
}

#[test]
fn a_frame_reaches_every_drive_of_its_bus_and_no_other() {
    let drive = |name, bus, address| {
        format!(
            "[[drive]]\nname = '{name}'\nmodel = 'movitrac-b'\ninputs = {{ DI01 = 1, DI03 = 1 }}\n\
             sbus = {{ bus = '{bus}', address = {address} }}\nparameters = {{ {ON_SBUS} }}\n"
        )
    };
    let buses = "[[sbus]]\nname = 'can'\n[[sbus]]\nname = 'other'\n".to_owned();
    let text = buses + &drive("d", "can", 1) + &drive("e", "can", 2) + &drive("f", "other", 1);
    let bench = Bench(Rig::from_toml(&text).unwrap());
    bench.can(6, "0006 07D0 0000");
    let states: Vec<_> = bench.step(1).0.status().1.iter().map(|drive| drive.state).collect();
    assert_eq!(states, [4, 4, 2]);
}
