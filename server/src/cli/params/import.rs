//! `vdrive params import`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};
use vdrive_sim::daemon::parameters::{self, DecimalSign, ImportOptions};

use super::read::Destination;
use crate::cli::output;

#[derive(Debug, Clone, Copy, ValueEnum)]
enum Decimal {
    Point,
    Comma,
}

#[derive(Debug, Args)]
pub(crate) struct Options {
    /// A list of parameter numbers and values, such as a CSV file
    list: PathBuf,
    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The column of the values, like C or 3 [default: found by its heading or its cells]
    #[arg(long, value_parser = column)]
    column: Option<usize>,
    /// The decimal sign [default: the one that the numbers show]
    #[arg(long, value_name = "SIGN")]
    decimal: Option<Decimal>,
}

/// Counts a column's letters or its number from 0.
fn column(text: &str) -> Result<usize> {
    let mut number = text.parse().unwrap_or(0);
    if text.len() <= 2 && text.bytes().all(|byte| byte.is_ascii_alphabetic()) {
        let letters = text.to_ascii_uppercase().into_bytes().into_iter();
        number = letters.fold(0, |sum, letter| sum * 26 + usize::from(letter - b'A') + 1);
    }
    ensure!((1..1000).contains(&number), "write a column's letter or its number, like C or 3");
    Ok(number - 1)
}

pub(super) fn run(options: &Options) -> Result<()> {
    let destination = Destination::check(options.output.as_deref())?;
    let decimal_sign = options.decimal.map(|sign| match sign {
        Decimal::Point => DecimalSign::Point,
        Decimal::Comma => DecimalSign::Comma,
    });
    let imported = parameters::import_file(
        &options.list,
        &ImportOptions { column: options.column, decimal_sign },
    )?;
    for note in &imported.notes {
        output::report(&format!("note: {note}"));
    }
    let Some(path) = destination.save(&imported.file.to_text(), false)? else { return Ok(()) };
    let count = imported.file.list.entries.len();
    output::print(&format!("values in {}: {count}", output::path(path)))
}
