//! The files of a state folder.

use std::path::Path;

use vdrive_sim::host::Archivist;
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
    Archivist::new(&file).collect(&bench.0).pop().map(|file| file.1)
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
    let replaced = Archivist::new(&file).recall(&mut file, 0, bytes)?;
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
    let (bytes, file) = (well_used(), movidrive(""));
    let archivist = Archivist::new(&file);
    for at in 0..bytes.len() {
        let mut damaged = bytes.clone();
        damaged[at] ^= 1;
        for bytes in [&damaged, &bytes[..at]] {
            assert!(archivist.recall(&mut file.clone(), 0, bytes).is_err(), "{at}");
        }
    }
}

#[test]
fn a_newer_file_or_that_of_another_model_is_refused() {
    let text = String::from_utf8(well_used()).unwrap();
    let newer = text.replacen("\"version\":1", "\"version\":2", 1);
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
    let bytes = Archivist::new(&movidrive(given)).collect(&bench.0).remove(0).1;
    restart(movidrive(given), &bytes).unwrap().0.has("P132=0.3");
}

#[test]
fn a_change_in_the_rig_file_is_stored_at_once() {
    let same = restart(movidrive("P130 = 1, P131 = 1"), &well_used()).unwrap().0;
    assert!(!Archivist::has_news(&same.0));

    let changed = movidrive("P130 = 3, P131 = 1");
    let bench = restart(changed.clone(), &well_used()).unwrap().0;
    assert!(Archivist::has_news(&bench.0));
    let bytes = Archivist::new(&changed).collect(&bench.0).remove(0).1;
    restart(movidrive("P130 = 1, P131 = 1"), &bytes).unwrap().0.has("P130=1 P131=0.7");
}
