//! A program's text, and its variables by their names.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use vdrive_core::{Model, program};
use vdrive_ipos::{Files, Message, Program, Project};

use crate::Error;
use crate::rig::Rig;

#[doc(hidden)]
impl Rig {
    pub fn program_of(&self, drive: &str) -> Result<Option<Arc<Program>>, Error> {
        Ok(self.visit(self.drive(drive)?, |station| program::loaded(&station.drive).cloned()))
    }

    /// What loading this program into the drive would report.
    pub fn check_program(
        &self,
        drive: &str,
        project: &Project,
        files: &dyn Files,
    ) -> Result<Vec<Message>, Error> {
        Ok(vdrive_ipos::build(project, files, self.drive(drive)?.setup.model.dialect()).messages)
    }
}

/// Tells the texts of two programs apart.
pub fn revision(program: &Program) -> String {
    let (mut hasher, (project, files)) = (DefaultHasher::new(), program.source());
    project.sources.hash(&mut hasher);
    files.iter().for_each(|file| file.hash(&mut hasher));
    format!("{:016x}", hasher.finish())
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Variable {
    pub number: u16,
    /// Several names are parted by commas. Empty for one that has only its number.
    pub name: String,
    /// The program names it or uses it. The others are system variables.
    pub is_used: bool,
}

/// Those that have a name or a use, and `others`, in the order of their numbers.
pub fn variables(program: Option<&Program>, model: Model, others: &[u16]) -> Vec<Variable> {
    let mut all: BTreeMap<u16, (Vec<&str>, bool)> =
        others.iter().map(|&number| (number, Default::default())).collect();
    for (var, name) in program.map_or(&[][..], Program::variable_names) {
        let (names, is_used) = all.entry(var.number()).or_default();
        names.push(name);
        *is_used = true;
    }
    for var in program.map_or(&[][..], Program::mentions) {
        all.entry(var.number()).or_default().1 = true;
    }
    for (number, name) in vdrive_ipos::system_variables() {
        let (names, _) = all.entry(number).or_default();
        if !names.contains(&name) {
            names.push(name);
        }
    }
    let own = all.into_iter().filter(|&(number, _)| number < model.dialect().variables);
    own.map(|(number, (names, is_used))| Variable { number, name: names.join(", "), is_used })
        .collect()
}

/// The name and the text of each file, the sources before the headers.
pub fn source_texts(program: &Program) -> Vec<(String, String)> {
    let (project, files) = program.source();
    let mut files: Vec<_> = files.iter().collect();
    // Backwards, so that a source which is named twice has its first place.
    let sources = project.sources.iter().enumerate().rev();
    let places: BTreeMap<_, _> = sources.map(|(at, name)| (name.as_path(), at)).collect();
    files.sort_by_key(|(name, _)| places.get(name).copied().unwrap_or(usize::MAX));
    let text = |(name, bytes): (&std::path::Path, _)| {
        (name.display().to_string(), vdrive_text::decode(bytes))
    };
    files.into_iter().map(text).collect()
}
