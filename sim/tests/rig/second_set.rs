//! Parameter set 2 does what set 1 does, which the other tests hold against closed forms.

use vdrive_sim::Value;

use crate::bench::Bench;

const SET_2: i32 = 0x20;

/// Goes through every ramp and stop, a fault and a jam, and looks every 20 ms.
fn course(parameters: &str, set: i32) -> Vec<Vec<Value>> {
    let bench = Bench::on_sbus(parameters);
    let signals =
        bench.0.select(&["d.speed", "d.current", "d.state", "d.fault", "d.DB00"]).unwrap();
    let mut seen = Vec::new();
    for (word, rpm, write, ms) in [
        (1, 0, "jam=0", 20),
        (6, 70, "jam=0", 200),
        (6, 300, "jam=0", 300),
        (6, -300, "jam=0", 500),
        (6, -45, "jam=0", 400),
        (6, 0, "jam=0", 400),
        (0x16, 300, "jam=0", 400),
        (2, 300, "jam=0", 400),
        (6, 600, "jam=0", 500),
        (0, 600, "jam=0", 700),
        (6, 600, "jam=0", 500),
        (6, 600, "fault=26", 700),
        (6, 600, "fault=0 jam=1", 1200),
    ] {
        bench.command(word | set, rpm).set(write);
        seen.extend((0..ms / 20).map(|_| bench.step(20).0.sample(&signals).values));
    }
    seen
}

#[test]
fn each_parameter_of_set_2_acts_like_its_twin_and_only_in_set_2() {
    let plain = course("", 0);
    for (first, second, value) in [
        (130, 140, "1"),
        (131, 141, "1"),
        (132, 142, "1"),
        (133, 143, "1"),
        (134, 144, "3"),
        (135, 145, "3"),
        (136, 146, "1"),
        (137, 147, "1"),
        (300, 310, "150"),
        (301, 311, "100"),
        (302, 312, "400"),
        (303, 313, "100"),
        (350, 351, "'on'"),
        (500, 502, "'off'"),
        (501, 503, "0.5"),
        (700, 701, "'vfc-n'"),
        (710, 711, "20"),
        (720, 723, "'on'"),
        (721, 724, "50, P720 = 'on', P723 = 'on'"),
        (722, 725, "100, P720 = 'on', P723 = 'on'"),
        (730, 733, "'off', P700 = 'cfc', P701 = 'cfc'"),
        (731, 734, "0.1"),
        (732, 735, "0.05"),
    ] {
        let [first, second] = [first, second].map(|number| format!("P{number} = {value}"));
        let expected = course(&first, 0);
        assert!(expected != plain, "{first} changes nothing");
        assert!(course(&second, SET_2) == expected, "{second} is not like {first}");
    }
    assert!(course("P140 = 1, P312 = 400, P711 = 20", 0) == plain);
}
