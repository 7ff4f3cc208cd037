//! Parameter files, what a drive answers when it is read into one, and what a rig leaves out.

use vdrive_core::parameter_list;

pub use vdrive_core::parameter_list::{Answer, LeftOut};

use crate::error::Error;
use crate::file::RigFile;
pub use crate::file::spreadsheet::{DecimalSign, ImportOptions, Imported, import, import_file};
pub use crate::parameter_file::{
    Diff, DiffScope, Difference, IndexAnswers, ParameterFile, Readout, known_indices,
};
use crate::rig::Rig;

impl Rig {
    /// A drive's parameters and stored variables, with the values that are in force.
    pub fn parameter_file(&self, drive: &str) -> Result<ParameterFile, Error> {
        let (overview, drive) = self.copy_of(drive)?;
        Ok(ParameterFile {
            source: overview.name().to_owned(),
            identity: [("model".to_owned(), overview.model().name().to_owned())].into(),
            list: parameter_list::read(&drive),
        })
    }
}

impl RigFile {
    /// The settings that differ from the factory's and have no effect, with the drives that have
    /// just these.
    pub fn left_out(&self) -> Vec<(Vec<&str>, Vec<LeftOut>)> {
        let mut groups: Vec<(Vec<&str>, Vec<LeftOut>)> = Vec::new();
        for station in &self.stations.drives {
            let settings = parameter_list::left_out(&station.drive);
            match groups.last_mut() {
                _ if settings.is_empty() => {}
                Some((names, same)) if *same == settings => names.push(&station.name),
                _ => groups.push((vec![&station.name], settings)),
            }
        }
        groups
    }
}
