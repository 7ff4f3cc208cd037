//! Line coverage as an lcov tracefile.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use vdrive_sim::Coverage;

/// One name for a file, by whichever path a rig reaches it.
fn plain(file: &str) -> PathBuf {
    let Ok(path) = Path::new(file).canonicalize() else { return file.into() };
    let here = std::env::current_dir().unwrap_or_default();
    path.strip_prefix(here).unwrap_or(&path).to_owned()
}

pub(super) fn report<'a>(runs: impl Iterator<Item = &'a Coverage>) -> String {
    let mut files: BTreeMap<PathBuf, BTreeMap<usize, u64>> = BTreeMap::new();
    for (file, lines) in runs.flatten() {
        let sums = files.entry(plain(file)).or_default();
        lines.iter().for_each(|(&line, count)| *sums.entry(line).or_default() += count);
    }
    let record = |(file, lines): (PathBuf, BTreeMap<usize, u64>)| {
        let counts: String =
            lines.iter().map(|(line, count)| format!("DA:{line},{count}\n")).collect();
        let (found, hit) = (lines.len(), lines.values().filter(|&&count| count > 0).count());
        format!("TN:\nSF:{}\n{counts}LF:{found}\nLH:{hit}\nend_of_record\n", file.display())
    };
    files.into_iter().map(record).collect()
}
