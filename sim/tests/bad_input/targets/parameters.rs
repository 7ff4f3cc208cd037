//! Any parameter file or list gives an error with its file, or something that can be written,
//! compared and given to a drive.

use std::path::Path;

use vdrive_sim::daemon::parameters::{self, Diff, DiffScope, ImportOptions, ParameterFile};
use vdrive_sim::modbus::{PARAMETER_CHANNEL, Request};
use vdrive_sim::{Rig, RigFile};

use super::{rigs, texts};

fn examine(file: &ParameterFile) {
    let text = file.to_text();
    let again = ParameterFile::parse(Path::new("again.params"), text.as_bytes());
    let again = again.unwrap_or_else(|error| panic!("{error}"));
    let scope =
        DiffScope { has_displays: true, has_variables: true, has_directory: true, ignored: vec![] };
    let diff = Diff::of([&file.list, &again.list], &scope);
    // Only text is changed by being made safe to print.
    assert!(diff.differences.is_empty() || text.contains('\\'), "{diff:?}");

    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("d.params"), &text).unwrap();
    let model = ["movidrive-b", "movidrive-b", "movitrac-b", "mqx"][text.len() % 4];
    let rig = format!(
        "[[drive]]\nname = 'd'\nmodel = '{model}'\nmodbus = 0\nparameter_file = 'd.params'"
    );
    let Ok(rig) = RigFile::parse(&folder.path().join("rig.toml"), rig.as_bytes()) else { return };
    rig.left_out();
    let rig = Rig::from(rig);
    let port = rig.modbus("d").unwrap();
    for address in file.list.entries.iter().filter_map(|entry| entry.place()).take(40) {
        for service in 0x31..=0x39 {
            let values = vec![service << 8 | u16::from(address.subindex), address.index, 0, 1];
            rig.send_modbus(port, 0, 0, &Request::Write { address: PARAMETER_CHANNEL, values });
        }
    }
    rig.step(600);
    let saved = rig.parameter_file("d").unwrap().to_text();
    if let Err(error) = ParameterFile::parse(Path::new("saved.params"), saved.as_bytes()) {
        panic!("{error}");
    }
}

pub(super) fn file(bytes: &[u8]) {
    match ParameterFile::parse(Path::new("a.params"), bytes) {
        Ok(file) => examine(&file),
        Err(error) => assert!(error.to_string().contains("a.params"), "{error}"),
    }
}

pub(super) fn file_samples() -> Vec<Vec<u8>> {
    vec![rigs::sample("../../../../tests/formats/parameters/v1-edited.params")]
}

pub(super) fn list(bytes: &[u8]) {
    match parameters::import(Path::new("list.csv"), bytes, &ImportOptions::default()) {
        Ok(imported) => examine(&imported.file),
        Err(error) => assert!(error.to_string().contains("list.csv"), "{error}"),
    }
}

pub(super) fn list_samples() -> Vec<Vec<u8>> {
    texts(&[
        "Hoist;;\nNr.;Name;Wert;Einheit\n130;Rampe;0,5;s\n302;;1.500;1/min\n305;;80;%\n700;;CFC & IPOS;",
        "8470,P130,\"Ramp, up [ms]\",500\n8610,P831,Response,7 / RAPID STOP/WARN.\n11003,H3,,0x10",
        "P115   5\nP884   500 kBaud\nP111   -20 mV\n9001   7",
    ])
}
