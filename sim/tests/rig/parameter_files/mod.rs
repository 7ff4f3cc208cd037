//! Parameter files: their text, the drives that they make, their comparison, and imported lists.

mod diff;
mod import;
mod spellings;
mod text;
mod twin;

use std::path::Path;

use vdrive_sim::daemon::parameters::ParameterFile;

const SAMPLE: &str =
    concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/formats/parameters/v1-edited.params");

fn with_label(lines: &str) -> String {
    format!("format = 'vdrive-parameters'\nversion = 1\n[parameters]\n{lines}")
}

fn parse(text: &str) -> Result<ParameterFile, String> {
    ParameterFile::parse(Path::new("a.params"), text.as_bytes()).map_err(|it| it.to_string())
}

/// The lines of a file's parameters, without their comments.
fn lines(file: &ParameterFile) -> Vec<String> {
    let text = file.to_text();
    let lines = text.lines().skip_while(|&line| line != "[parameters]").skip(1);
    lines.map(|line| line.split(" # ").next().unwrap().to_owned()).collect()
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no `{part}` in:\n{text}");
    }
}
