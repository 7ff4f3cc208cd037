//! Loading, starting and stopping the programs of a running rig, and counting what they run.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use vdrive_core::program::{self, Action};
use vdrive_ipos::{Files, Program, Project, SourceLine};

use super::Rig;
use super::inspect::source_texts;
use crate::Error;
use crate::cell::Input;
use crate::recording::Entry;
use crate::stored::Sources;

/// For each source file, how often each line that has a command was begun.
pub type Coverage = BTreeMap<Arc<str>, BTreeMap<usize, u64>>;

/// The lines that hold nothing else. That of an endless `main` has a command which never runs.
fn closing_braces(program: &Program) -> BTreeSet<SourceLine> {
    let mut places = BTreeSet::new();
    for (file, text) in source_texts(program) {
        let file: Arc<str> = file.into();
        let code = text.lines().map(|line| line.split('/').next().unwrap_or_default().trim());
        let braces = (1..).zip(code).filter(|it| it.1 == "}");
        places.extend(braces.map(|(line, _)| SourceLine { file: file.clone(), line }));
    }
    places
}

impl Rig {
    /// Builds a program and stores it in a drive, which `starts` it or not. Returns the warnings.
    /// After an error the drive goes on with the program it had.
    pub fn load_program(
        &self,
        drive: &str,
        project: &Project,
        files: &dyn Files,
        starts: bool,
    ) -> Result<String, Error> {
        let model = self.drive(drive)?.setup.model;
        let build = vdrive_ipos::build(project, files, model.dialect());
        let Some(program) = build.program.map(Arc::new) else {
            return Err(Error::File(build.report));
        };
        self.reserve_program(drive, &program)?;
        let actions = [Action::Load(program.clone()), Action::Start];
        let entry = |drive| Entry::Load(drive, Sources::of(&program), starts);
        self.act(drive, &actions[..=usize::from(starts)], entry).map(|()| build.report)
    }

    /// Starts task 1 of a drive's program, or lets it go on.
    pub fn start_program(&self, drive: &str) -> Result<(), Error> {
        self.act(drive, &[Action::Start], Entry::Start)
    }

    /// Ends every task. The next start is from the first line.
    pub fn stop_program(&self, drive: &str) -> Result<(), Error> {
        self.act(drive, &[Action::Stop], Entry::Stop)
    }

    fn act(
        &self,
        drive: &str,
        actions: &[Action],
        entry: impl FnOnce(String) -> Entry,
    ) -> Result<(), Error> {
        let drive = self.drive(drive)?;
        let (mut boundary, mut cell) = (self.boundary.lock(), self.cells[drive.cell].lock());
        // An action that is refused changes nothing, and none follows a load that was not.
        let mut results = actions
            .iter()
            .map(|action| cell.apply(Input::Program { station: drive.station, action }));
        if let Some(obstacle) = results.find_map(|answers| answers.obstacle) {
            return Err(Error::Refused(format!("{}: {obstacle}", drive.name)));
        }
        boundary.note(|| entry(drive.name.clone()));
        self.keep(boundary.recorder.as_mut(), &mut cell.log);
        Ok(())
    }

    /// Counts from now on which lines the programs run.
    pub fn measure_coverage(&self) {
        for entry in self.drives() {
            self.visit(entry, |station| {
                _ = program::observer(&mut station.drive).get_or_insert_default()
            });
        }
    }

    /// What has been [measured](Self::measure_coverage) of the programs that are loaded now, but for
    /// the ready ones.
    pub fn coverage(&self) -> Coverage {
        // By program first, since many drives may share one.
        let mut by_program: BTreeMap<*const Program, (Arc<Program>, Vec<u64>)> = BTreeMap::new();
        for entry in self.drives() {
            self.visit(entry, |station| {
                let loaded = program::loaded(&station.drive).filter(|_| station.module.is_none());
                let Some(loaded) = loaded else { return };
                let (_, sums) = by_program
                    .entry(Arc::as_ptr(loaded))
                    .or_insert_with(|| (loaded.clone(), vec![0; loaded.source_lines().len()]));
                let observer = program::observer(&mut station.drive);
                for (address, count) in observer.iter().flat_map(|it| it.hits()) {
                    if let Some(sum) = sums.get_mut(address) {
                        *sum += count;
                    }
                }
            });
        }
        let mut coverage = Coverage::new();
        for (program, sums) in by_program.into_values() {
            let braces = closing_braces(&program);
            for (place, sum) in program.source_lines().iter().zip(sums) {
                if !braces.contains(place) {
                    let lines = coverage.entry(place.file.clone()).or_default();
                    *lines.entry(place.line).or_default() += sum;
                }
            }
        }
        coverage
    }
}
