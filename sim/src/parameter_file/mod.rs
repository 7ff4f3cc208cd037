//! Parameter files: what one drive says of itself, as text. `file/parameter_file.rs` reads them.

mod diff;
mod readout;
pub(crate) mod value;
mod write;

use std::collections::BTreeMap;

use vdrive_core::parameter_list::ParameterList;

pub use diff::{Diff, DiffScope, Difference};
pub use readout::{IndexAnswers, Readout, known_indices};

pub(crate) const FORMAT: &str = "vdrive-parameters";
/// A file names a choice with its code, and a parameter by its number. So a release that corrects
/// a code or drops a number needs a new version, and a reader for this one.
pub(crate) const VERSION: u32 = 1;
/// What a value starts with that is a return code.
pub(crate) const REFUSED: &str = "refused ";

#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct ParameterFile {
    /// Where its contents came from.
    pub source: String,
    /// What the drive's fieldbus card calls itself.
    pub identity: BTreeMap<String, String>,
    pub list: ParameterList,
}
