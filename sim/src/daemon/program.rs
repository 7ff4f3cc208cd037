//! A program's text, and its variables by their names.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use vdrive_core::Model;
use vdrive_ipos::Program;

/// A key that tells the source texts of two programs apart.
pub fn revision(program: &Program) -> String {
    let (mut hasher, (project, files)) = (DefaultHasher::new(), program.source());
    project.sources.hash(&mut hasher);
    files.iter().for_each(|file| file.hash(&mut hasher));
    format!("{:016x}", hasher.finish())
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Variable {
    pub number: u16,
    /// The variable's names, separated by commas. It is empty for a variable that has only its
    /// number.
    pub name: String,
    /// The program names or uses the variable. The others in the list are system variables.
    pub is_used: bool,
}

/// The variables that have a name or a use, and those in `others`, in the order of their numbers.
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
