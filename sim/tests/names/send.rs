//! `send` with names. -70000 is 0xFFFE_EE90.

use vdrive_sim::Scenario;

use crate::bench::{passes, run};
use crate::{assert_says, module};

const GATEWAY: &str = "
    sbus = [{ name = 'can' }]
    gateway = [{ name = 'gw', modbus = 0, sbus = 'can', drives = ['a', 'b'] }]
    io = [{ name = 'cabinet', modbus = 0, outputs = ['lamp', 'contactor'], output_words = ['level'] }]
    drive = [
        { name = 'a', model = 'movitrac-b', sbus = { bus = 'can', address = 1 }, parameters = { P100 = 'sbus', P101 = 'sbus' } },
        { name = 'b', model = 'movitrac-b', sbus = { bus = 'can', address = 2 }, parameters = { P100 = 'sbus', P101 = 'sbus' } },
    ]";

fn refusal(rig: &str, line: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("rig.toml"), rig).unwrap();
    Scenario::parse(&folder.path().join("it.scenario"), line.as_bytes()).unwrap_err().to_string()
}

#[test]
fn a_move_is_sent_by_name() {
    passes(
        &module("positioning", ""),
        "send d control=0x1906 target=-70000 speed=1500 ramp_up=500 ramp_down=0.4 s every 10ms
         expect d.PO1 == 0x1906 and d.PO2 == 0xFFFE and d.PO3 == 0xEE90
         expect d.PO4 == 1500 and d.PO5 == 500 and d.PO6 == 400
         always d.PI.position <= 0
         expect d.PI.position == d.target and d.PI.status.3 within 3s
         expect d.position == -70000 within 1s",
    );
}

#[test]
fn words_by_position_come_first_and_values_take_units() {
    passes(
        &module("positioning", "machine = { lead = 10 }"),
        "send d 0x1906, PO.target = 2 m, speed=0.25 m/s PO5=7
         expect d.PO1 == 0x1906 and d.PO2 == 0 and d.PO3 == 2000 and d.PO4 == 1500 and d.PO5 == 7
         expect reply ???? 0000 0000 0000 0000 0000",
    );
}

#[test]
fn a_word_that_is_left_out_is_the_last_sent_or_else_the_drives() {
    passes(
        &module("positioning", ""),
        "set d.PO.ramp_up=300
         send d 0x1906 0 5 1500
         test it
         send d target=6
         expect d.PO1 == 0x1906 and d.target == 6 and d.PO4 == 1500 and d.PO5 == 300
         inject d power-loss for 1s
         send d target=7 every 10ms
         wait 2s
         expect d.PO1 == 0x1906 and d.target == 7 and d.PO4 == 1500",
    );
}

#[test]
fn one_test_carries_nothing_into_another() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("rig.toml"), module("table", "")).unwrap();
    let text =
        "test one\nsend d speed=9\nexpect d.PO3 == 9\ntest two\nsend d entry=1\nexpect d.PO3 == 0";
    let tests = Scenario::parse(&folder.path().join("it.scenario"), text.as_bytes()).unwrap();
    assert_eq!(tests.iter().map(|test| test.run().failure).collect::<Vec<_>>(), [None, None]);
}

#[test]
fn a_gateway_takes_its_drives_names_and_an_io_station_its_outputs() {
    passes(
        GATEWAY,
        "send gw b.control=6 b.speed=-750 every 10ms
         expect b.PO1 == 6 and signed(b.PO2) == -3750 and a.PO1 == 0 within 20ms
         send gw a.speed=100 every 10ms
         expect a.PO2 == 500 and b.PO1 == 6 within 20ms
         send cabinet contactor=1 level=-2
         expect cabinet.contactor and not cabinet.lamp and cabinet.level == 0xFFFE
         send cabinet lamp=1
         expect cabinet.contactor and cabinet.lamp",
    );
}

#[test]
fn a_failure_shows_whole_values() {
    let scenario = "send d 0x1906 target=-70000\nexpect d.target == 1";
    let failure = run(&module("positioning", ""), scenario).unwrap();
    assert_says(&failure, "d.target = -70000");
    assert_says(&failure, "], target -70000, speed 0 rpm");
}

#[test]
fn a_wrong_line_says_what_is_wrong() {
    let axis = module("positioning", "");
    for (rig, line, cause) in [
        (&*axis, "send d target=3000000000", "from -2147483648 to 2147483647"),
        (&axis, "send d speed=40000", "from -32768 to 32767"),
        (&axis, "send d sped=1", "the drive has control, control2, target, speed"),
        (&axis, "send d 6 0 target=1", "gives this word twice"),
        (&axis, "send d target=1 6", "the words without a name come first"),
        (&axis, "send d control.1=1", "a telegram has whole words"),
        (&axis, "send d target=", "is not a number"),
        (&axis, "send d =", "no PO word means"),
        (GATEWAY, "send gw speed=1", "its drives are a, b"),
        (GATEWAY, "send gw a.PO4=1", "3 words for each drive"),
        (GATEWAY, "send cabinet lump=1", "did you mean lamp?"),
        (GATEWAY, "send cabinet lamp=2", "not 0 or 1"),
    ] {
        assert_says(refusal(rig, line), cause);
    }
}
