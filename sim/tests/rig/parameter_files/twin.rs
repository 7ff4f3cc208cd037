//! A drive with a `parameter_file`.

use std::path::Path;

use vdrive_sim::daemon::StateStore;
use vdrive_sim::daemon::parameters::{Answer, Diff, DiffScope};
use vdrive_sim::{Rig, RigFile};

use super::{SAMPLE, assert_has, parse, with_label};
use crate::bench::Bench;

const NO_SUCH_INDEX: Result<i32, u32> = Err(0x0800_0010);
const READ_ONLY: Result<i32, u32> = Err(0x0800_0012);
const LOCKED: Result<i32, u32> = Err(0x0800_0013);
const TOO_LARGE: Result<i32, u32> = Err(0x0800_0015);
const TOO_SMALL: Result<i32, u32> = Err(0x0800_0016);
const NEEDS_INHIBIT: Result<i32, u32> = Err(0x0800_001C);

fn key() -> String {
    format!("parameter_file = '{SAMPLE}'")
}

fn inhibited(parameters: &str) -> Bench {
    Bench::of("movidrive-b", parameters, &key())
}

/// A rig whose one drive has a file with this text. `more` are further lines of its table.
fn rig_with(text: &str, model: &str, more: &str) -> Result<RigFile, String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("d.params"), text).unwrap();
    let rig = format!(
        "[[sbus]]\nname = 'can'\n[[drive]]\nname = 'd'\nmodel = '{model}'\n\
         sbus = {{ bus = 'can', address = 1 }}\nparameter_file = 'd.params'\n{more}"
    );
    RigFile::parse(&folder.path().join("rig.toml"), rig.as_bytes()).map_err(|it| it.to_string())
}

fn sample_rig(more: &str) -> RigFile {
    rig_with(&std::fs::read_to_string(SAMPLE).unwrap(), "movidrive-b", more).unwrap()
}

#[test]
fn it_answers_with_the_files_values_limits_and_defaults() {
    let bench = inhibited("");
    let services = |index| [0x31, 0x34, 0x35, 0x36, 0x37].map(|it| bench.service(it, index, 0));
    assert_eq!(services(8470), [500, 100, 60_000, 3000, 0x04FD].map(Ok));
    assert_eq!(services(9001), [2500, 1000, 9000, 4000, 0x04FD].map(Ok));
    let read = |index| bench.service(0x31, index, 0);
    assert_eq!(
        [8300, 8361, 8366, 8471, 11_005].map(read),
        [1_823_385_410, 12_500, 7, 1500, -55].map(Ok)
    );
    // The speed is the twin's own, and a value between vdrive's steps is served as it is.
    assert_eq!([8318, 8489, 8903].map(read), [0, 150_100, 1].map(Ok));
    assert_eq!(bench.service(0x34, 8361, 0), Err(0x0800_0011));
    assert_eq!(read(9004), Err(0x0800_001B));
    assert_eq!(bench.can(523, "3102275700000000"), ["20C#3102275700000003"]);
}

#[test]
fn its_directory_is_the_files() {
    let bench = inhibited("");
    let next = |&index: &u16| Some((bench.service(0x38, index, 0).unwrap() >> 16) as u16);
    let chain: Vec<_> = std::iter::successors(Some(8300), next).take(23).collect();
    let listed = [
        8300, 8318, 8335, 8361, 8366, 8461, 8462, 8470, 8471, 8474, 8476, 8489, 8495, 8496, 8517,
        8594, 8595, 8903, 8935, 9001, 9002, 9003, 9004,
    ];
    assert_eq!(chain, listed);
    assert_eq!(bench.service(0x38, 9005, 0), Ok(11_000 << 16 | 0x21));
    assert_eq!(bench.service(0x31, 8472, 0), NO_SUCH_INDEX);
    assert_eq!(bench.service(0x31, 16_000, 0), NO_SUCH_INDEX);
    // The variables stay, and so does a parameter as a signal.
    assert_eq!(bench.service(0x31, 11_300, 0), Ok(0));
    bench.has("P132=2");
}

#[test]
fn a_list_that_is_not_complete_leaves_the_other_indices() {
    let file =
        rig_with(&with_label("P130 = { value = 1, index = 9470 }\n9001 = 4"), "movidrive-b", "");
    let bench = Bench(Rig::from(file.unwrap()));
    let read = |index| bench.service(0x31, index, 0);
    assert_eq!([9470, 8470, 8471, 9001].map(read), [Ok(1000), NO_SUCH_INDEX, Ok(2000), Ok(4)]);
    assert_eq!(bench.service(0x38, 8469, 0).unwrap() >> 16, 8471);
}

#[test]
fn writes_follow_the_files_limits_and_attributes() {
    let bench = Bench::with("", &key());
    let write = |index, value| bench.service(0x32, index, value);
    assert_eq!([99, 100, 60_001].map(|it| write(8470, it)), [TOO_SMALL, Ok(100), TOO_LARGE]);
    assert_eq!([999, 9000, 9001].map(|it| write(9001, it)), [TOO_SMALL, Ok(9000), TOO_LARGE]);
    assert_eq!(
        [9002, 9003, 8517].map(|it| write(it, 1)),
        [READ_ONLY, NEEDS_INHIBIT, NEEDS_INHIBIT]
    );
    // vdrive's own P100 needs inhibit, and its own 9005 would have a sign.
    assert_eq!([write(8461, 3), write(9005, -2)], [Ok(3), Ok(-2)]);
    assert_eq!([write(8595, 1), write(9001, 2000)], [Ok(1), LOCKED]);
    assert_has(&bench.events("warning").join("\n"), &["index 9001 is stored, but has no effect"]);

    bench.set("P803=0 9001=3000").has("9001=3000 P505=1");
    let refusal = |write| bench.try_set(write).unwrap_err();
    assert_has(&refusal("P130=61"), &["by its parameter file, it takes 0.1 s to 60 s"]);
    assert_has(&refusal("9001=5"), &["it takes 1000 to 9000"]);
}

#[test]
fn the_values_act() {
    let bench = Bench::with("", &key());
    // 6000 rpm is beyond vdrive's own limit. The ramp is 3000 rpm in 0.5 s, and the stop's in 20 s.
    bench.command(6, 6000).step(500).has("speed=3000").step(600).has("speed=6000");
    bench.has("P136=30").command(4, 6000).step(1000).has("speed=5850");
    // The index that the file gives P837 reaches it, and 8474 is not P134.
    assert_eq!([bench.service(0x33, 8935, 2), bench.service(0x33, 8474, 1)], [Ok(2), Ok(1)]);
    bench.has("P837=2 P134=10");
}

#[test]
fn the_rig_wins_over_the_file() {
    let bench = inhibited("P130 = 2, P600 = 'cw', 9001 = 1000, P505 = 0, H5 = 1");
    bench.has("P130=2 P131=1.5 P600=2 9001=1000 P505=0 H5=1");
    let text = with_label("P881 = 9\nP884 = '250 kBaud'");
    Bench(Rig::from(rig_with(&text, "movidrive-b", "").unwrap())).has("P881=1 P884=1");
}

#[test]
fn ram_eeprom_and_factory_reset_cover_what_is_only_served() {
    let bench = inhibited("");
    for (service, index, value) in
        [(0x32, 9001, 7000), (0x33, 9001, 8000), (0x32, 9005, 1), (0x33, 8335, 3)]
    {
        bench.service(service, index, value).unwrap();
    }
    assert_eq!(bench.service(0x39, 9001, 0), Ok(7000));
    bench.has("9001=8000 P600=3").set("power=off").step(10).set("power=mains").step(3000);
    // 9005 is not stored, by its attributes.
    bench.has("9001=7000 P600=40 9005=-294967296");
    bench.set("P802=1").step(1000).has("P130=3 P100=1 P600=2 9001=4000 P131=2 P076=1823385410");
}

#[test]
fn a_state_file_keeps_what_is_only_served() {
    let mut file = sample_rig("");
    let bench = Bench(Rig::new(&file));
    for (index, value) in [(9001, 7000), (8476, 35_000), (8903, 0)] {
        bench.service(0x32, index, value).unwrap();
    }
    let (_, bytes) = StateStore::new(&file).collect(&bench.0).pop().unwrap();
    StateStore::new(&file).recall(&mut file, 0, &bytes).unwrap();
    assert_eq!(file.refused_values(), [""; 0]);
    Bench(Rig::new(&file)).has("9001=7000 P136=35 P505=0 P600=40 P160=150.1 P302=6000 P080=7");
}

#[test]
fn what_is_left_out_is_listed() {
    let file = sample_rig("parameters = { P323 = 0.3, P887 = 'ON' }");
    let [(drives, settings)] = &file.left_out()[..] else { panic!() };
    let listed: Vec<_> =
        settings.iter().map(|it| format!("{} {}: {}", it.name, it.value, it.reason)).collect();
    let expected = [
        "P136 30 s: vdrive works with 20 s",
        "P200 3.5: not simulated",
        "P305 80 %: not in vdrive",
        "P323 0.3 s: not simulated",
        "P505 1: not in vdrive",
        "P600 40: vdrive works with cw",
        "P887 ON: not in vdrive",
        "8474 77: not understood",
        "9001 2.5 s: unknown index",
        "9005 4000000000: unknown index",
        "10071.2 3: unknown index",
    ];
    assert_eq!((&drives[..], listed), (&["d"][..], expected.map(String::from).to_vec()));
    let warnings = [
        "P600 is served as 40, but vdrive works with cw",
        "d.params:26:1",
        "P305, P505",
        "P887 (Synchronisation with an external controller) is kept",
    ];
    assert_has(file.warnings(), &warnings);
    assert!(!sample_rig("parameters = { P600 = 'cw' }").warnings().contains("P600 is served"));
}

#[test]
fn a_value_that_the_drive_cannot_take_is_an_error_with_its_line() {
    let error = |lines, more| rig_with(&with_label(lines), "movidrive-b", more).unwrap_err();
    assert_has(&error("P130 = 1\nP911 = '25 s'", ""), &["d.params:5:1", "it takes 0.01 to 20 s"]);
    assert_has(&error("P700 = 'CFC & SYNC'", ""), &["add the card to `options`"]);
    assert_has(&error("P130 = 'slow'", ""), &["d.params:4:8", "rig.toml:7:18"]);
    rig_with(&with_label("P911 = '25 s'"), "movidrive-b", "parameters = { P911 = 2 }").unwrap();
    let missing = RigFile::parse(
        Path::new("rig.toml"),
        b"[[drive]]\nname = 'd'\nmodel = 'mqx'\nparameter_file = 'no'",
    );
    assert_has(&missing.unwrap_err().to_string(), &["cannot read no: there is no such file"]);
}

#[test]
fn a_real_parameter_is_kept_and_a_typing_error_is_not() {
    let rig = |model, key| {
        let text =
            format!("[[drive]]\nname = 'd'\nmodel = '{model}'\nparameters = {{ {key} = 1 }}");
        RigFile::parse(Path::new("rig.toml"), text.as_bytes()).map_err(|it| it.to_string())
    };
    for key in ["P305", "P504", "P505", "P530", "p887"] {
        let file = rig("movidrive-b", key).unwrap();
        assert_has(file.warnings(), &["is kept, but vdrive does not simulate it"]);
        let saved = Rig::from(file).parameter_file("d").unwrap().to_text();
        assert_has(&saved, &[&format!("{} = \"1\"", key.to_uppercase())]);
    }
    for (model, key) in [("movidrive-b", "P306"), ("movidrive-b", "P3050"), ("movitrac-b", "P305")]
    {
        assert_has(&rig(model, key).unwrap_err(), &["vdrive knows no P30"]);
    }
}

#[test]
fn every_model_read_and_served_again_reads_the_same() {
    let scope = DiffScope { has_variables: true, has_directory: true, ..DiffScope::default() };
    let models = [
        (
            "movidrive-b",
            "P101 = 'sbus2', P837 = 'display', P130 = 0.25, H127 = -1".to_owned(),
            String::new(),
        ),
        ("movidrive-b", String::new(), key()),
        ("movitrac-b", "P700 = 'vf', P325 = 'ON'".to_owned(), String::new()),
        ("mqx", "P504 = 'off'".to_owned(), String::new()),
        ("movimot", "P130 = 0.5".to_owned(), String::new()),
    ];
    for (model, parameters, more) in models {
        let folder = tempfile::tempdir().unwrap();
        let read = |keys: &str| {
            let text = format!("[[drive]]\nname = 'd'\nmodel = '{model}'\n{keys}");
            let file = RigFile::parse(&folder.path().join("rig.toml"), text.as_bytes()).unwrap();
            Rig::from(file).parameter_file("d").unwrap()
        };
        let first = read(&format!("parameters = {{ {parameters} }}\n{more}"));
        std::fs::write(folder.path().join("d.params"), first.to_text()).unwrap();
        let again = read("parameter_file = 'd.params'");
        assert_eq!(again.to_text(), first.to_text(), "{model}");
        let diff = Diff::of([&parse(&first.to_text()).unwrap().list, &again.list], &scope);
        assert_eq!((diff.differences, diff.compared > 5), (vec![], true), "{model}");
    }
}

#[test]
fn a_file_of_another_model_is_noticed() {
    let text = Bench::inhibited().0.parameter_file("d").unwrap().to_text();
    assert_has(rig_with(&text, "movitrac-b", "").unwrap().warnings(), &["check its `model`"]);
    assert_eq!(rig_with(&text, "movidrive-b", "").unwrap().warnings(), "");
    let text = Bench::movitrac("").0.parameter_file("d").unwrap().to_text();
    assert_has(rig_with(&text, "movidrive-b", "").unwrap().warnings(), &["check its `model`"]);
}

#[test]
fn what_is_odd_in_a_line_is_told() {
    for (line, warning) in [
        ("P130 = { value = 1, index = 8471 }", "P130 is at the index that vdrive knows for P131"),
        ("P130 = { value = 9, min = 0, max = 5 }", "P130 is 9 s, outside the limits that the file"),
        ("P302 = 6000", "P302 is 6000 rpm, outside the range that vdrive knows"),
        (
            "P221 = { value = 3000000000, min = 1, max = 3999999999 }",
            "served as 3000000000, but vdrive works with 2147483647",
        ),
    ] {
        assert_has(rig_with(&with_label(line), "movidrive-b", "").unwrap().warnings(), &[warning]);
    }
}

#[test]
fn the_widest_limits_leave_the_drive_sound() {
    let plain = Bench::inhibited().0.parameter_file("d").unwrap();
    for extreme in [i32::MIN, i32::MAX] {
        let mut file = plain.clone();
        for entry in file
            .list
            .entries
            .iter_mut()
            .filter(|it| it.name().starts_with('P') && it.address.is_some())
        {
            let is_kept =
                ["P100", "P101", "P700", "P938", "P939", "P876"].contains(&entry.name().as_str());
            if !is_kept {
                entry.minimum = Answer::Data(i32::MIN as u32);
                entry.maximum = Answer::Data(i32::MAX as u32);
                entry.value = Answer::Data(extreme as u32);
            }
        }
        for mode in ["vfc", "cfc-ipos"] {
            let more = format!(
                "inputs = {{ DI00 = 1, DI01 = 1, DI03 = 1, DI04 = 1 }}\nparameters = {{ P700 = '{mode}' }}"
            );
            let bench = Bench(Rig::from(rig_with(&file.to_text(), "movidrive-b", &more).unwrap()));
            bench.set("H492=1000000").step(3000);
            assert!(bench.get("speed").abs() <= 11_000.0);
            assert_eq!(bench.service(0x31, 8470, 0), Ok(extreme));
        }
    }
}
