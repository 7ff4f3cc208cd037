//! The files of a state folder.

use std::path::Path;

use vdrive_sim::daemon::StateStore;
use vdrive_sim::{Rig, RigFile};

use crate::bench::Bench;
use crate::load;

fn file(more: &str) -> RigFile {
    let drive = "name = 'd'\nsbus = { bus = 'can', address = 1 }";
    let text = format!("[[sbus]]\nname = 'can'\n[[drive]]\n{drive}\n{more}");
    RigFile::parse(Path::new("rig.toml"), text.as_bytes()).unwrap()
}

fn movidrive(parameters: &str) -> RigFile {
    file(&format!("model = 'movidrive-b'\nparameters = {{ {parameters} }}"))
}

/// What a drive with P130 = 1 and P131 = 1 in its rig has stored after `work`.
fn after(work: impl FnOnce(&Bench)) -> Option<Vec<u8>> {
    let file = movidrive("P130 = 1, P131 = 1");
    let bench = Bench(Rig::new(&file));
    work(&bench);
    StateStore::new(&file).collect(&bench.0).pop().map(|file| file.1)
}

fn well_used() -> Vec<u8> {
    let work = |bench: &Bench| {
        for (index, value) in [(8470, 500), (8471, 700), (8472, 900), (11_005, -55), (11_200, 9)] {
            bench.service(0x32, index, value).unwrap();
        }
        bench.set("P133=0.1 H6=66 fault=7").step(10).set("fault=0").step(10).set("fault=26");
        load(&bench.0, "d", "main() { H300 = H5 * 2; while (1) {} }");
    };
    after(work).unwrap()
}

fn restart(mut file: RigFile, bytes: &[u8]) -> Result<(Bench, Vec<String>), String> {
    let replaced = StateStore::new(&file).recall(&mut file, 0, bytes)?;
    Ok((Bench(Rig::new(&file)), replaced))
}

#[track_caller]
fn check_well_used(bytes: &[u8]) {
    let (bench, replaced) = restart(movidrive("P130 = 1, P131 = 1"), bytes).unwrap();
    assert!(replaced.is_empty());
    bench.has("P130=0.5 P131=0.7 P132=0.9 H5=-55 P080=26 P081=7");
    // These were only in RAM.
    bench.has("P133=2 H6=0 H200=0 fault=0").step(20).has("H300=-110");
}

#[test]
fn parameters_variables_program_and_fault_memory_survive() {
    check_well_used(&well_used());
}

#[test]
fn the_sample_of_format_1_opens() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/formats/v1/d.state");
    check_well_used(&std::fs::read(path).unwrap());
}

#[test]
fn a_program_stores_with_mem_and_a_write_to_ram_stores_nothing() {
    assert_eq!(after(|bench| _ = bench.set("P130=3 H1=1").step(10).service(0x33, 8471, 5)), None);
    let program = "main() { if (!H2) { H1 = 42; _Memorize(MEM_STDATA); } while (1) {} }";
    let bytes = after(|bench| {
        load(&bench.0, "d", program);
        bench.step(20);
    });
    restart(movidrive("P130 = 1, P131 = 1"), &bytes.unwrap()).unwrap().0.has("H1=42");
}

#[test]
fn what_the_rig_file_has_changed_wins_and_the_rest_stays() {
    let (bench, replaced) = restart(movidrive("P130 = 3, P134 = 4"), &well_used()).unwrap();
    bench.has("P130=3 P131=2 P132=0.9 P134=4 H5=-55").step(20).has("H300=-110");
    assert_eq!(replaced, ["P130", "P131"]);

    let module = "model = 'movidrive-b'\nmodule = 'table'\nparameters = { P130 = 1, P131 = 1 }";
    let (bench, replaced) = restart(file(module), &well_used()).unwrap();
    assert!(bench.has("P130=0.5").0.status_of("d").unwrap().program.starts_with("table"));
    assert_eq!(replaced, ["program"]);
}

#[test]
fn every_damaged_byte_and_every_cut_is_noticed() {
    let (bytes, mut file) = (well_used(), movidrive(""));
    let store = StateStore::new(&file);
    for at in 0..bytes.len() {
        let mut damaged = bytes.clone();
        damaged[at] ^= 1;
        for bytes in [&damaged, &bytes[..at]] {
            assert!(store.recall(&mut file, 0, bytes).is_err(), "{at}");
        }
    }
}

#[test]
fn a_newer_file_or_that_of_another_model_is_refused() {
    let text = String::from_utf8(well_used()).unwrap();
    let newer = text.replacen("\"version\":2", "\"version\":3", 1);
    assert!(restart(movidrive(""), newer.as_bytes()).unwrap_err().contains("newer vdrive"));
    let error = restart(file("model = 'movitrac-b'"), text.as_bytes()).unwrap_err();
    assert_eq!(error, "it is that of a movidrive-b, and d is a movitrac-b now");
}

#[test]
fn a_factory_value_that_the_rig_file_newly_gives_wins_too() {
    let given = "P130 = 1, P131 = 1, P132 = 2, H5 = 0";
    let (bench, replaced) = restart(movidrive(given), &well_used()).unwrap();
    bench.has("P130=0.5 P132=2 H5=0");
    assert_eq!(replaced, ["H5", "P132"]);

    // It wins once, and not over what is stored later.
    bench.service(0x32, 8472, 300).unwrap();
    let bytes = StateStore::new(&movidrive(given)).collect(&bench.0).remove(0).1;
    restart(movidrive(given), &bytes).unwrap().0.has("P132=0.3");
}

#[test]
fn a_change_in_the_rig_file_is_stored_at_once() {
    let same = restart(movidrive("P130 = 1, P131 = 1"), &well_used()).unwrap().0;
    assert!(!StateStore::has_news(&same.0));

    let changed = movidrive("P130 = 3, P131 = 1");
    let bench = restart(changed.clone(), &well_used()).unwrap().0;
    assert!(StateStore::has_news(&bench.0));
    let bytes = StateStore::new(&changed).collect(&bench.0).remove(0).1;
    restart(movidrive("P130 = 1, P131 = 1"), &bytes).unwrap().0.has("P130=1 P131=0.7");
}

/// A file that another release wrote for a MOVIDRIVE B. Each argument is the inside of an object.
fn foreign(stored: &str, rig: &str, factory: &str) -> Vec<u8> {
    let body = format!(
        r#"{{"model": "movidrive-b", "stored": {{"values": {{"P881": 1, {stored}}}}},
            "rig": {{"program": "", {rig}}}, "factory": {{{factory}}}}}"#
    );
    let crc32 = crc32fast::hash(body.as_bytes());
    format!("{{\"format\":\"vdrive-state\",\"version\":2,\"crc32\":{crc32}}}\n{body}").into()
}

const PLAIN_RIG: &str = r#""values": {"P881": 1}"#;
/// Today's factory ramps are 2 s.
const OLD_RAMPS: &str = r#""P130": 5000, "P131": 5000, "P132": 5000"#;

/// The file that a drive leaves behind.
fn rewritten(file: &RigFile, bench: &Bench) -> Vec<u8> {
    StateStore::new(file).file(&bench.0, 0).unwrap()
}

#[test]
fn a_corrected_factory_value_changes_nothing_that_is_stored() {
    let old = foreign(r#""P131": 2000, "P132": 700"#, PLAIN_RIG, OLD_RAMPS);
    let (bench, replaced) = restart(movidrive(""), &old).unwrap();
    // P133 is new since then.
    bench.has("P130=5 P131=2 P132=0.7 P133=2");
    assert!(replaced.is_empty());
    let new = rewritten(&movidrive(""), &bench);
    restart(movidrive(""), &new).unwrap().0.has("P130=5 P131=2 P132=0.7");
}

#[test]
fn a_corrected_factory_value_is_no_change_of_the_rig_file() {
    // The rig gave the factory value of then, and that of today.
    let rig = r#""values": {"P881": 1, "P131": 2000}, "as_new": ["P130"]"#;
    let old = foreign(r#""P130": 300, "P131": 400"#, rig, OLD_RAMPS);
    let (bench, replaced) = restart(movidrive("P130 = 5, P131 = 2"), &old).unwrap();
    bench.has("P130=0.3 P131=0.4 P132=5");
    assert!(replaced.is_empty());

    let (bench, replaced) = restart(movidrive("P130 = 2, P132 = 2"), &old).unwrap();
    bench.has("P130=2 P131=2 P132=2");
    assert_eq!(replaced, ["P130", "P131"]);
}

#[test]
fn a_change_from_the_old_factory_value_to_the_new_one_is_stored_at_once() {
    let old = foreign(r#""P130": 300"#, r#""values": {"P881": 1}, "as_new": ["P130"]"#, OLD_RAMPS);
    let bench = restart(movidrive("P130 = 2"), &old).unwrap().0;
    assert!(StateStore::has_news(&bench.has("P130=2").0));
}

#[test]
fn a_parameter_keeps_its_value_when_it_gains_a_number_or_its_choice_a_code() {
    let rig = r#""values": {"P881": 1, "8470": 1000, "P100": "sbus"}"#;
    let old = foreign(r#""8470": 300, "P100": "rs485""#, rig, r#""8471": 5000"#);
    let (bench, replaced) = restart(movidrive("P130 = 1, P100 = 'sbus'"), &old).unwrap();
    bench.has("P130=0.3 P131=5 P100=2");
    assert!(replaced.is_empty());
}

#[test]
fn a_value_that_is_refused_now_is_told_and_stays_in_the_file_until_another_is_stored() {
    let stored = r#""P130": 300, "P136": 99000, "P160": 150100, "P999": 4"#;
    let old = foreign(stored, r#""values": {"P881": 1, "P136": 500}"#, r#""P998": 1"#);
    let rig = || movidrive("P136 = 0.5");
    let refused = |bytes: &[u8]| {
        let mut file = rig();
        StateStore::new(&file).recall(&mut file, 0, bytes).unwrap();
        file.refused_values()
    };
    let told = [
        "d starts without its stored P136 = 99000: the value is too large",
        "d starts without its stored P160 = 150100: it lies between two steps",
        "d starts without its stored P999 = 4: the model does not store it",
    ];
    assert_eq!(refused(&old), told);
    let bench = restart(rig(), &old).unwrap().0;
    bench.has("P130=0.3 P136=0.5 P160=150.2").0.reset().unwrap();
    assert_eq!(refused(&rewritten(&rig(), &bench)), told);
    bench.service(0x32, 8476, 700).unwrap();
    assert_eq!(refused(&rewritten(&rig(), &bench)), told[1..]);
}

#[test]
fn a_value_that_needs_a_card_which_is_gone_stops_the_start() {
    let error = restart(movidrive(""), &foreign(r#""P941": 2"#, PLAIN_RIG, "")).unwrap_err();
    assert_eq!(error, "a movidrive-b cannot hold P941 = 2: an option card is missing");
}
