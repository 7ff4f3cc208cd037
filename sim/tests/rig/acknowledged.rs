//! What is acknowledged counts: no edge is lost between two cycles, and no status is out of date.

use crate::bench::{Bench, ON_SBUS};

const WRITE_RAM: u8 = 0x33;
const READ: u8 = 0x31;
const H484: u16 = 11484;
const STATUS: u16 = 8310;
const ON_MODBUS: &str = "P100 = 'fieldbus', P101 = 'fieldbus', P819 = 0";
const POSITIONING: &str = "P700 = 'servo-ipos', P903 = 8";

fn pulse_h484(drive: &Bench, bit: u8) {
    assert_eq!(drive.service(WRITE_RAM, H484, 1 << bit), Ok(1 << bit));
    assert_eq!(drive.service(WRITE_RAM, H484, 0), Ok(0));
}

fn states(drive: &Bench) -> Vec<String> {
    drive.events("state").iter().map(|text| text[6..8].trim().to_owned()).collect()
}

#[test]
fn a_reset_by_h484_or_p840_is_done_when_it_is_answered() {
    let drive = Bench::new("");
    drive.step(20).set("fault=7").step(20);
    pulse_h484(&drive, 12);
    assert_eq!(drive.service(READ, STATUS, 0).map(|word| word & 0x22), Ok(0x02));
    drive.set("fault=7").step(20);
    assert_eq!(drive.service(WRITE_RAM, 8617, 1), Ok(1));
    drive.has("fault=0 P840=0");
}

#[test]
fn a_reset_does_not_undo_the_writes_after_it() {
    let drive = Bench::new("");
    drive.step(20).set("fault=7").step(20);
    pulse_h484(&drive, 12);
    drive.set("H200=5 P130=0.5").step(20).has("fault=0 H200=5 P130=0.5");
}

#[test]
fn a_fault_whose_cause_stands_is_never_seen_gone() {
    let drive = Bench::new("P604 = 'external-fault'");
    drive.step(20).has("fault=26");
    pulse_h484(&drive, 12);
    drive.has("fault=26");
}

#[test]
fn every_command_of_h484_counts_as_a_pulse() {
    // Bits 1, 13 and 30: no enable, hold control and controller inhibit.
    for (bit, state) in [(1, "2"), (13, "7"), (30, "1")] {
        let drive = Bench::new(POSITIONING);
        drive.step(20);
        let before = states(&drive).len();
        pulse_h484(&drive, bit);
        drive.step(20).has("H484=0");
        assert_eq!(states(&drive)[before..], [state, "10"]);
    }
    let drive = Bench::new(POSITIONING);
    drive.step(20).has("H473.20=0");
    pulse_h484(&drive, 18);
    drive.step(100).has("H473.20=1");
    pulse_h484(&drive, 11);
    drive.step(1).has("fault=26");
}

#[test]
fn a_new_target_ends_in_position_at_once() {
    for (modulo, target) in [("", "H492=65536"), (", P960 = 'short'", "H454=0x4000")] {
        let drive = Bench::new(&format!("{POSITIONING}, P873 = 'status-word-3'{modulo}"));
        drive.step(20).has("H473.19=1").set(target).has("H473.19=0");
        assert_eq!(drive.get("PI1") as u16 & 1 << 3, 0);
        drive.set("P130=1").has("H473.19=0");
    }
}

#[test]
fn the_status_follows_an_inhibit_and_p876_at_once() {
    let drive = Bench::on_sbus("");
    drive.command(6, 500).step(20).has("P010=0x0407");
    drive.set("H484.30=1").has("P010=0x0106");
    drive.set("P876=off").has("P010=0x0102");
}

#[test]
fn a_pulse_of_a_control_word_counts_on_each_bus_and_at_each_moment() {
    for wait_ms in 0..5 {
        let drive = Bench::new(ON_MODBUS);
        drive.write(4, &[6, 5000]).unwrap().step(20 + wait_ms);
        let before = states(&drive).len();
        drive.write(4, &[7, 5000]).unwrap().step(1).write(4, &[6, 5000]).unwrap().step(20);
        assert_eq!(states(&drive)[before..], ["1", "4"], "after {wait_ms} ms");
    }
    let drive = Bench::on_sbus("");
    drive.command(6, 500).step(20);
    let before = states(&drive).len();
    drive.command(4, 500).command(6, 500).command(7, 500).command(6, 500).step(20);
    assert_eq!(states(&drive)[before..], ["2", "1", "4"]);
    assert!(drive.events("warning")[0].contains("a real drive may miss one so short"));
}

#[test]
fn setpoints_do_not_wait_in_line() {
    let drive = Bench::on_sbus("P130 = 0");
    drive.command(6, 100).step(20);
    drive.command(6, 101).command(6, 100).command(6, 101).command(6, 102).step(1).has("speed=102");
    assert_eq!(drive.events("warning"), [""; 0]);
}

#[test]
fn a_pulse_that_finds_no_room_is_told() {
    let drive = Bench::on_sbus("");
    for _ in 0..6 {
        drive.command(7, 0).command(6, 0);
    }
    assert!(drive.events("warning").iter().any(|text| text.contains("is lost")));
    drive.step(9).has("state=4");
}

#[test]
fn a_pulse_of_a_terminal_counts() {
    for drive in [Bench::new("P604 = 'reset'"), Bench::movitrac("P604 = 'reset'")] {
        drive.step(21).set("fault=7").step(20);
        drive.set("DI05=1").set("DI05=0").has("DI05=0").step(10).has("fault=0");
    }
}

#[test]
fn a_reset_by_any_path_is_done_before_the_next_write() {
    type Pulse = fn(&Bench);
    let on_rs485 = "P100 = 'rs485', P101 = 'rs485'";
    let virtual_reset = format!("{ON_SBUS}, P870 = 'control-word-2', P610 = 'reset'");
    let paths: [(&str, Pulse); 5] = [
        (ON_SBUS, |drive| _ = drive.command(0x46, 0).command(6, 0)),
        (ON_MODBUS, |drive| _ = drive.write(4, &[0x46]).unwrap().write(4, &[6])),
        (on_rs485, |drive| _ = ["01 01 0046", "01 01 0006"].map(|it| drive.request(it))),
        (&virtual_reset, |drive| _ = drive.command(0x106, 0).command(6, 0)),
        ("P604 = 'reset'", |drive| _ = drive.set("DI05=1").set("DI05=0")),
    ];
    for (parameters, pulse) in paths {
        let drive = Bench::new(parameters);
        pulse(drive.step(21).set("fault=7").step(20));
        assert_eq!(drive.service(READ, STATUS, 0).map(|word| word & 0x22), Ok(0x02));
        drive.set("H200=5 P130=0.5").step(20).has("fault=0 H200=5 P130=0.5");
    }
}

#[test]
fn a_reset_comes_with_the_stop_in_its_own_word() {
    let drive = Bench::new(ON_MODBUS);
    drive.write(4, &[6, 5000]).unwrap().step(1).set("fault=7").step(20);
    drive.write(4, &[0x40, 5000]).unwrap().has("fault=0 state=2");
    drive.step(1).has("state=2 speed=0");
}

#[test]
fn a_reset_follows_the_fault_pulse_before_it() {
    let drive = Bench::new("");
    drive.step(20).set("H484=0x800 H484=0 H484=0x1000 H484=0").step(20).has("fault=0 P080=26");

    // The virtual input is low for the fault.
    let drive = Bench::on_sbus("P870 = 'control-word-2', P610 = 'external-fault'");
    drive.command(0x106, 0).step(20).set("fault=0 P804=fault-memory").step(1).has("P080=0");
    drive.command(6, 0).command(0x106, 0).command(0x146, 0).command(0x106, 0);
    drive.step(20).has("fault=0 P080=26");
}

#[test]
fn a_reset_does_not_clear_the_fault_pulse_after_it() {
    let drive = Bench::on_sbus("P870 = 'control-word-2', P610 = 'external-fault'");
    drive.command(0x106, 0).step(20).set("fault=0").step(1).has("fault=0");
    drive.command(0x146, 0).command(0x106, 0).command(6, 0).command(0x106, 0);
    drive.step(20).has("fault=26");
}

#[test]
fn a_counter_counts_each_pulse_between_two_cycles() {
    let drive = Bench::of("movidrive-b", "", "inputs.S14 = 1");
    drive.step(5).set("DI04=1 DI04=0 DI04=1 DI04=0 DI04=1").step(20).has("H508=3");
}
