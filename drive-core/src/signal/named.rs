//! Variables by the names that SEW's headers and the drive's program give them.

use vdrive_ipos::{NameKey, Program};

use super::{Kind, Signal, name};
use crate::drive::{Drive, program};
use crate::model::Model;
use crate::parameters::H;
use crate::services::item::Item;

/// A variable by its name. One that a program declares may be another after the next is loaded.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Named {
    /// What the name stood for when it was looked up.
    pub found: Signal,
    /// `None` for a system variable, which never moves.
    key: Option<NameKey>,
}

impl Named {
    /// Resolves the name of a system variable or of one of the program, with an optional bit:
    /// `ActPos_Mot`, `po.PO1`, `StatusWord.19`. The exact letter case wins, and then the program's
    /// name. A name that could mean two variables is `None`.
    pub fn find(name: &str, model: Model, program: Option<&Program>) -> Option<Self> {
        let with_bit = name.rsplit_once('.').and_then(|(of, bit)| Some((of, name::whole(bit)?)));
        let (variable, spelling) = find(with_bit.map_or(name, |(of, _)| of), model, program)?;
        let item = Item::of_variable(model, variable);
        let kind = match with_bit {
            None => Kind::Variable(item),
            Some((_, bit @ 0..32)) => Kind::Bit(item, bit as u8),
            Some(_) => return None,
        };
        let is_system = system_variables(model).any(|system| system == (variable, spelling));
        Some(Self { found: Signal(kind), key: (!is_system).then(|| NameKey::of(spelling)) })
    }

    /// Whether the name is a program's, and not that of a system variable.
    pub fn is_declared(self) -> bool {
        self.key.is_some()
    }

    /// What the name stands for in the program that is loaded now, if that has it.
    pub fn now(self, drive: &Drive) -> Option<Signal> {
        let Some(key) = self.key else { return Some(self.found) };
        let variable = program::loaded(drive)?.variable(key)?;
        let item = Item::of_variable(drive.setup().model, variable.into());
        Some(Signal(match self.found.0 {
            Kind::Bit(_, bit) => Kind::Bit(item, bit),
            _ => Kind::Variable(item),
        }))
    }
}

impl Signal {
    /// Resolves a name as [`Named::find`] does, for the program that is loaded.
    pub fn of_name(name: &str, drive: &Drive) -> Option<Self> {
        Some(Named::find(name, drive.setup().model, loaded(drive))?.found)
    }

    /// The names that [`of_name`](Self::of_name) knows, sorted.
    pub fn variable_names(drive: &Drive) -> Vec<String> {
        let all = name_lists(drive.setup().model, loaded(drive)).into_iter().flatten();
        let mut names: Vec<_> = all.map(|(_, name)| name.to_owned()).collect();
        names.sort();
        names.dedup();
        names
    }
}

fn loaded(drive: &Drive) -> Option<&Program> {
    program::loaded(drive).map(|program| &**program)
}

fn system_variables<'a>(model: Model) -> impl Iterator<Item = (H, &'a str)> {
    let count = model.dialect().variables;
    let own = vdrive_ipos::system_variables().filter(move |&(number, _)| number < count);
    own.filter_map(|(number, name)| Some((H::new(number)?, name)))
}

/// The names of the program, and those of the system variables that the model has.
fn name_lists(model: Model, program: Option<&Program>) -> [Vec<(H, &str)>; 2] {
    let declared = program.map_or(&[][..], Program::variable_names);
    [
        declared.iter().map(|(var, name)| (H::from(*var), name.as_str())).collect(),
        system_variables(model).collect(),
    ]
}

/// The name of a variable, which is the program's if it has one.
pub(crate) fn name_of(variable: H, model: Model, program: Option<&Program>) -> Option<&str> {
    let declared = program.map_or(&[][..], Program::variable_names);
    let own = declared.iter().find(|(var, _)| H::from(*var) == variable);
    let system = || system_variables(model).find(|system| system.0 == variable);
    own.map(|(_, name)| name.as_str()).or_else(|| Some(system()?.1))
}

/// Returns the variable, and its name as that is declared.
fn find<'a>(wanted: &str, model: Model, program: Option<&'a Program>) -> Option<(H, &'a str)> {
    let lists = name_lists(model, program);
    for is_same in [<str as PartialEq>::eq, str::eq_ignore_ascii_case] {
        for list in &lists {
            let mut found = list.iter().filter(|(_, name)| is_same(name, wanted));
            if let Some(&first) = found.next() {
                return found.all(|&(other, _)| other == first.0).then_some(first);
            }
        }
    }
    None
}
