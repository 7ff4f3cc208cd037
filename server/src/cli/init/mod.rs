//! The commands that set a user up: a starter project, the rig's schema, and shell completions.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::CommandFactory;

use super::output;

const SCHEMA: &str = include_str!("rig.schema.json");

const STARTER: [(&str, &str); 4] = [
    ("rig.toml", include_str!("rig.toml")),
    ("conveyor.ipc", include_str!("conveyor.ipc")),
    ("conveyor.scenario", include_str!("conveyor.scenario")),
    ("rig.schema.json", SCHEMA),
];

#[derive(Debug, clap::Subcommand)]
pub(super) enum Command {
    /// Write a starter rig, program and scenario
    Init {
        /// The folder, which is made if need be
        #[arg(default_value = ".")]
        dir: PathBuf,
    },
    /// Print the JSON Schema of rig files, for editors
    Schema,
    /// Print completions for a shell
    Completions { shell: clap_complete::Shell },
}

pub(super) fn run(command: Command) -> Result<()> {
    match command {
        Command::Init { dir } => {
            write_starter(&dir)?;
            for (name, _) in STARTER {
                output::print(&format!("wrote {}", output::path(&dir.join(name))))?;
            }
            let next = "`vdrive test conveyor.scenario` runs its tests, and `vdrive serve rig.toml` its drive";
            output::print(&format!("\nIn that folder, {next}."))?;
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
fn write_starter(folder: &Path) -> Result<()> {
    let names = STARTER.iter().map(|file| file.0);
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
    let written = STARTER.into_iter().try_for_each(|(name, text)| {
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
