//! The commands that set a user up: a project from a template, the rig's schema, and shell completions.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::CommandFactory;

use super::output;

const SCHEMA: &str = include_str!("rig.schema.json");

/// The name and the text of each file.
type Files = &'static [(&'static str, &'static str)];

const CONVEYOR: Files = &[
    ("rig.toml", include_str!("rig.toml")),
    ("conveyor.ipc", include_str!("conveyor.ipc")),
    ("conveyor.scenario", include_str!("conveyor.scenario")),
    ("rig.schema.json", SCHEMA),
];

/// The folder `cell` is a copy of examples/cell, since a crate can embed only its own files.
const CELL: Files = &[
    ("README.md", include_str!("cell/README.md")),
    ("rig.toml", concat!("#:schema ./rig.schema.json\n", include_str!("cell/rig.toml"))),
    ("cell.scenario", include_str!("cell/cell.scenario")),
    ("cell_plc.py", include_str!("cell/cell_plc.py")),
    ("cell_jobs.py", include_str!("cell/cell_jobs.py")),
    ("cell_io.py", include_str!("cell/cell_io.py")),
    ("cell_links.py", include_str!("cell/cell_links.py")),
    ("cell_ethernet_ip.py", include_str!("cell/cell_ethernet_ip.py")),
    ("cell_profinet.py", include_str!("cell/cell_profinet.py")),
    ("cell_bench.py", include_str!("cell/cell_bench.py")),
    ("test_cell.py", include_str!("cell/test_cell.py")),
    ("test_cell_sweep.py", include_str!("cell/test_cell_sweep.py")),
    ("rig.schema.json", SCHEMA),
];

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
pub(super) enum Template {
    /// One drive with an IPOSplus program and a scenario
    Conveyor,
    /// A storage cell with a crane, a gantry and conveyors, and a PLC in Python with its tests
    Cell,
}

impl Template {
    fn files(self) -> Files {
        match self {
            Self::Conveyor => CONVEYOR,
            Self::Cell => CELL,
        }
    }

    fn what_to_run(self) -> &'static str {
        match self {
            Self::Conveyor => {
                "`vdrive test conveyor.scenario` runs its tests, and `vdrive serve rig.toml` its drive"
            }
            Self::Cell => {
                "`vdrive test cell.scenario` tests the cell, and `vdrive serve rig.toml` runs it.\n\
                 Then `python cell_plc.py`, which needs pymodbus, stores a pallet. README.md has more"
            }
        }
    }
}

#[derive(Debug, clap::Subcommand)]
pub(super) enum Command {
    /// Write a project to start from: a rig, a program and tests
    Init {
        /// The folder, which is made if need be
        #[arg(default_value = ".")]
        dir: PathBuf,
        /// Which project to write
        #[arg(long, value_enum, default_value_t = Template::Conveyor)]
        template: Template,
    },
    /// Print the JSON Schema of rig files, for editors
    Schema,
    /// Print completions for a shell
    Completions { shell: clap_complete::Shell },
}

pub(super) fn run(command: Command) -> Result<()> {
    match command {
        Command::Init { dir, template } => {
            write_files(&dir, template.files())?;
            for (name, _) in template.files() {
                output::print(&format!("wrote {}", output::path(&dir.join(name))))?;
            }
            output::print(&format!("\nIn that folder, {}.", template.what_to_run()))?;
        }
        Command::Schema => output::print_bytes(SCHEMA.as_bytes())?,
        Command::Completions { shell } => {
            // The script goes into memory first, since the generator panics on a closed pipe.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut super::Arguments::command(), "vdrive", &mut script);
            output::print_bytes(&script)?;
        }
    }
    Ok(())
}

/// Writes all of the files, or none.
fn write_files(folder: &Path, files: Files) -> Result<()> {
    let names = files.iter().map(|file| file.0);
    let taken: Vec<_> = names.filter(|name| folder.join(name).symlink_metadata().is_ok()).collect();
    ensure!(
        taken.is_empty(),
        "{} already has {}, so nothing was written; name another folder",
        folder.display(),
        taken.join(", ")
    );
    fs::create_dir_all(folder)
        .with_context(|| format!("cannot make the folder {}", folder.display()))?;
    let mut made = Vec::new();
    let written = files.iter().try_for_each(|(name, text)| {
        let path = folder.join(name);
        let file = File::create_new(&path).inspect(|_| made.push(path.clone()));
        file.and_then(|mut file| file.write_all(text.as_bytes()))
            .with_context(|| format!("cannot write {}", path.display()))
    });
    if written.is_err() {
        made.iter().for_each(|path| drop(fs::remove_file(path)));
    }
    written
}
