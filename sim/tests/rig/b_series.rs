//! Where the B series differs from MOVIDRIVE A, and the rarer parts of the manual.

use vdrive_sim::Rig;

use crate::bench::Bench;

fn has_warning(drive: &Bench, part: &str) -> bool {
    drive.events("warning").iter().any(|text| text.contains(part))
}

#[test]
fn a_change_of_any_word_s_meaning_blocks_the_po_data() {
    for number in 870..=875 {
        Bench::movitrac("").set(&format!("P{number}=ipos")).has("P876=0");
    }
}

#[test]
fn of_two_words_with_one_meaning_the_first_counts() {
    let drive = Bench::on_sbus("P872 = 'speed'");
    drive.po([6, 5000, 2500]).step(3000).has("speed=1000");
    let drive = Bench::on_sbus("P872 = 'control-word-1'");
    drive.po([6, 5000, 1]).step(3000).has("speed=1000");
}

#[test]
fn a_movitrac_heeds_tf_and_external_fault_only_while_enabled() {
    for (function, fault) in [("tf", 31), ("external-fault", 26)] {
        let drive = Bench::of("movitrac-b", &format!("P604 = '{function}'"), "inputs.DI01 = 1");
        drive.step(100).has("fault=0");
        drive.set("DI03=1").step(10).has(&format!("fault={fault} H473.2=0"));
    }
    Bench::of("movidrive-b", "P604 = 'external-fault'", "").step(10).has("fault=26");
}

#[test]
fn only_di05_takes_the_tf_signal() {
    let drive = Bench::of("movitrac-b", "", "");
    assert!(drive.try_set("P603=tf").unwrap_err().contains("only DI05"));
    assert_eq!(drive.service(0x33, 8338, 26), Err(0x0800_001D));
    assert_eq!(drive.service(0x33, 8339, 26), Ok(26));
    assert!(has_warning(Bench::of("movitrac-b", "P603 = 'tf'", "").step(1), "only at DI05"));
}

/// IPOSplus manual 17.3.7.
#[test]
fn a_warning_that_stops_the_drive_needs_a_reset() {
    let drive = Bench::new("P604 = 'external-fault', P830 = 'rapid-warning'");
    drive.step(10).set("DI05=1 H200=7").step(1000).has("fault=26 speed=0");
    drive.set("H484.12=1").step(10).has("fault=0 state=4 H200=7");
}

#[test]
fn a_warning_behind_a_timeout_still_needs_its_reset() {
    let drive = Bench::on_sbus("P883 = 0.1, P836 = 'emergency-warning', P830 = 'rapid-warning'");
    drive.command(6, 500).step(200).has("fault=47");
    drive.set("H484.11=1").step(5).set("H484.11=0").step(5).has("fault=47");
    drive.command(6, 500).step(5).has("fault=26 state=2");
}

#[test]
fn faults_known_at_second_hand_are_warnings() {
    let bare = "[[drive]]\nname = 'd'\nmodel = 'movidrive-b'\n";
    let text = format!("{bare}parameters = {{ P100 = 'fieldbus', P101 = 'fieldbus' }}");
    let drive = Bench(Rig::from_toml(&text).unwrap());
    drive.step(1).has("fault=0");
    assert!(has_warning(&drive, "F13") && has_warning(&drive, "F33"));

    let drive = Bench::new("P700 = 'cfc-ipos', P916 = 'sine'");
    drive.step(10).set("P911=2").step(1).has("fault=0");
    assert!(has_warning(&drive, "F99"));

    let drive = Bench::on_sbus("P136 = 0.1, P500 = 'off'");
    drive.command(6, 1000).step(1000).set("inertia=1").command(4, 0).step(200);
    assert!(has_warning(&drive, "F34"));

    let drive = Bench::on_sbus("");
    drive.command(6, 1000).step(1000).set("H484.14=1").step(5).has("fault=29");
    assert!(has_warning(&drive, "modes with IPOS only"));
}

/// IPOSplus manual 7.3.
#[test]
fn a_movidrive_runs_by_the_v_f_curve() {
    Bench::on_sbus("P700 = 'vf'").command(6, 600).step(1000).has("speed=600 state=4");
}

#[test]
fn the_terminals_have_their_displays() {
    let drive = Bench::with("P630 = 'ready'", "options = ['dio11b']");
    drive.set("DI12=1").step(10);
    drive.has("P030=1 P031=1 P032=0 P033=1 P036=11 P039=11 P041=0 P042=1 P048=4");
    drive.has("P050=1 P051=1 P052=1 P060=1 P061=0 P068=1");
    drive.set("fault=7").step(1).has("P050=0 P051=0 P052=0 P060=0");
    Bench::movitrac("").step(10).has("P039=10");
}

/// IPOSplus manual 18.6.3.
#[test]
fn p090_shows_how_many_words_the_fieldbus_has() {
    for (words, code) in [(1, 0), (2, 2), (3, 4), (6, 6), (10, 8)] {
        Bench::new("").write(4, &vec![0; words]).unwrap().has(&format!("P090={code}"));
    }
}

#[test]
fn the_rows_of_the_serial_manual_answer_with_their_defaults_and_scalings() {
    let drive = Bench::inhibited();
    let defaults = [
        (8878, 0),
        (8436, 0),
        (8786, 200_000),
        (8511, 1),
        (8588, 1_500_000),
        (8591, 0),
        (8732, 1000),
        (8608, 1),
        (8752, 0),
        (8891, 0),
    ];
    for (index, raw) in defaults {
        assert_eq!(drive.service(0x36, index, 0), Ok(raw), "{index}");
    }
    for (index, scaling) in [(8330, 0x0805), (8524, 0x15FD), (8577, 0x16FD), (8631, 0x00FD)] {
        assert_eq!(drive.service(0x37, index, 0), Ok(scaling), "{index}");
    }
}

/// IPOSplus manual 4.2: H480, H482, H483, H520 and H521.
#[test]
fn a_dip_beside_a_dio_has_the_next_eight_bits() {
    let drive = Bench::of("movidrive-b", "P620 = 0, P621 = 0", "options = ['dip11b', 'dio11b']");
    drive.set("DI10=1 DI20=1 DI27=1 H480=0x8200").step(2);
    drive.has("H520=0x810100 H483=0x204040 P048=1 DO20=0 DO21=1 DO27=1");
    drive.has("H521=0x208000 H482=0x41000");
    let alone = Bench::of("movidrive-b", "", "options = ['dip11b']");
    assert!(alone.try_set("DI20=1").unwrap_err().contains("dio11b"));
    alone.set("H480=0xFF00").step(2).has("H521=6");
}

/// IPOSplus manual 20.2.3.
#[test]
fn the_keypad_brings_back_what_it_has_copied() {
    let drive = Bench::of("movidrive-b", "H5 = 7", "");
    assert!(drive.try_set("P806=yes").unwrap_err().contains("P807"));
    drive.set("P130=0.5 P807=yes").has("P807=0").set("P130=9 H5=0 P881=4");
    drive.set("P806=yes").has("P806=0 P130=0.5 H5=7 P881=4");
    drive.set("power=off").set("power=mains").has("P130=0.5");
}

#[test]
fn the_keypad_carries_settings_and_program_to_another_drive() {
    let text = "[[drive]]\nname = 'd'\nmodel = 'movidrive-b'\nparameters.P130 = 0.5\n\
                [[drive]]\nname = 'twin'\nmodel = 'movidrive-b'";
    let drive = Bench(Rig::from_toml(text).unwrap()).assemble("SET H200 = 42 / END");
    let copy = [("d.P807", "yes".into()), ("twin.P806", "yes".into())];
    assert!(drive.0.set(&copy).unwrap_err().to_string().contains("apart from P807"));
    drive.0.set(&copy[..1]).unwrap();
    drive.0.set(&copy[1..]).unwrap();
    drive.0.start_program("twin").unwrap();
    let values = drive.step(5).0.get(&["twin.P130", "twin.H200"]).unwrap().values;
    assert_eq!(values, [0.5.into(), 42.into()]);
}

/// IPOSplus manual 12.5.1.
#[test]
fn the_keypad_edits_variables_only_with_p940() {
    let drive = Bench::inhibited();
    assert!(drive.try_set("keypad.H10=3").unwrap_err().contains("P940=on"));
    drive.has("H10=0").set("P940=on keypad.H10=3").has("H10=3 keypad.H10=3");
}

#[test]
fn a_fault_has_its_event_however_much_else_happens_in_its_cycle() {
    let writes: String = (0..18).map(|n| format!("SET H493 = {}\n", 10 + n % 2)).collect();
    let source = format!(
        "TASK TASK3 START M1\nM0: JMP UNCONDITIONED, M0\nM1: {writes}SETI [H2] = H3\nRET\nEND\n"
    );
    let drive = Bench::of("movidrive-b", "H2 = 5000", "");
    let drive = drive.assemble(&source);
    drive.step(2);
    assert_eq!(drive.events("parameter").len(), 18);
    assert!(drive.events("fault")[0].starts_with("F32"));
}

#[test]
fn an_injected_fault_carries_its_subcode() {
    let drive = Bench::new("");
    drive.0.inject("d fault 14.25").unwrap();
    // A read of subindex 1 of 10071, and of 9304 after the reset.
    assert_eq!(
        drive.step(1).has("fault=14").can(523, "3101275700000000"),
        ["20C#3101275700000019"]
    );
    assert_eq!(drive.set("fault=0").service(0x31, 9304, 0), Ok(25));
    assert!(Bench::movitrac("").0.inject("d fault 7.1").is_err());
}
