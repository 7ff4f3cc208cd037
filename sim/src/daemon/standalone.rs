//! Programs without a rig: building one for a model, and running it on a single drive.

use std::sync::Arc;

use vdrive_core::signal::{SignalError, Value};
use vdrive_core::{Card, Drive, Model, Setup, program};
use vdrive_ipos::{Build, Files, Project};

use crate::error::Error;
use crate::machine;
use crate::signal::Signal;
use vdrive_core::EventKind;
use vdrive_plant::{Machine, MachineData};

fn model(name: &str) -> Result<Model, Error> {
    let models = Model::ALL.into_iter().filter(|model| model.runs_programs());
    let known = models.clone().find(|model| model.name().eq_ignore_ascii_case(name));
    let names = models.map(Model::name).collect::<Vec<_>>().join(", ");
    known.ok_or_else(|| {
        Error::Unknown(format!("no model \"{name}\" runs programs; choose from {names}"))
    })
}

/// Builds a program, and checks it against a model.
pub fn build(project: &Project, files: &dyn Files, model_name: &str) -> Result<Build, Error> {
    Ok(vdrive_ipos::build(project, files, model(model_name)?.dialect()))
}

/// One drive with every input low, and no bus.
#[derive(Debug)]
pub struct StandaloneDrive {
    drive: Drive,
    machine: Machine,
    signals: Vec<Signal>,
    time_ms: u64,
}

impl StandaloneDrive {
    /// Powers a drive on. `presets` are like a rig's `parameters` and `inputs`. A terminal card is
    /// fitted if they, or the signals to be read, need one.
    pub fn new(
        program: vdrive_ipos::Program,
        model_name: &str,
        presets: &[(String, Value)],
        reads: &[String],
    ) -> Result<Self, Error> {
        let model = model(model_name)?;
        let program = Arc::new(program);
        let with = |card: Option<Card>| {
            let mut drive = Drive::new(Setup { card, ..Setup::bare(model) });
            program::install(&mut drive, program.clone());
            let blame = |name: &str, error: SignalError| Error::Refused(format!("{name}: {error}"));
            for (name, value) in presets {
                let signal = Signal::find(name, &drive, None);
                signal
                    .and_then(|signal| signal.preset(&mut drive, value))
                    .map_err(|error| blame(name, error))?;
            }
            let signal = |name: &String| {
                Signal::find(name, &drive, None).map_err(|error| blame(name, error))
            };
            let signals = reads.iter().map(signal).collect::<Result<_, _>>()?;
            Ok(Self { drive, machine: Machine::new(MachineData::default()), signals, time_ms: 0 })
        };
        let mut standalone =
            model.cards().iter().fold(with(None), |so_far: Result<_, Error>, &card| {
                so_far.or_else(|_| with(Some(card)))
            })?;
        standalone.drive.start(&standalone.machine.feedback());
        Ok(standalone)
    }

    /// Runs this many cycles, and passes each fault and warning to `tell` with its time.
    pub fn run(&mut self, ms: u64, mut tell: impl FnMut(u64, &'static str, String)) {
        for _ in 0..ms {
            machine::step(&mut self.drive, &mut self.machine, false);
            self.time_ms += 1;
            for event in self
                .drive
                .events()
                .filter(|event| matches!(event.kind(), EventKind::Fault | EventKind::Warning))
            {
                tell(self.time_ms, event.kind().name(), event.to_string());
            }
        }
    }

    /// The values of the signals that were asked for.
    pub fn read(&self) -> Vec<Value> {
        self.signals.iter().map(|signal| signal.get(&self.drive, &self.machine)).collect()
    }
}
