//! `vdrive compare`: a capture of a machine against its rig, with no daemon.

mod chart;
mod page;
mod report;

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use vdrive_capture::Reader;
use vdrive_sim::RigFile;
use vdrive_sim::daemon::compare::{self, Report, Tolerances};
use vdrive_sim::daemon::milliseconds;

use super::output;
use crate::output_file::OutputFile;
use crate::overwrite_guard::{FileKind, OverwriteGuard};
use crate::signals;

const STANDARD_INPUT: &str = "-";
/// The recording goes to its file in pieces of so many bytes.
const PIECE_BYTES: usize = 64 * 1024;

#[derive(Debug, clap::Args)]
pub(super) struct Options {
    /// A candump log, a pcap or pcapng file, or a timed hex log of RS-485; `-` is standard input
    capture: PathBuf,
    /// The rig file that describes the captured machine
    #[arg(long, value_name = "FILE")]
    rig: PathBuf,
    /// Take a bus or card of the capture for this one of the rig, as in can1=can0; NAME `-` passes it over
    #[arg(long, value_name = "CAPTURED=NAME", value_parser = pair)]
    map: Vec<(String, String)>,
    /// How early or late the rig may be
    #[arg(long, value_name = "TIME", default_value = "100ms", value_parser = time_tolerance)]
    time_tolerance: u64,
    /// How far speeds may be apart
    #[arg(long, value_name = "SPEED", default_value = "20rpm", value_parser = |it: &str| amount(it, "rpm"))]
    speed_tolerance: f64,
    /// How far currents may be apart, as a share of the rated current
    #[arg(long, value_name = "SHARE", default_value = "10%", value_parser = |it: &str| amount(it, "%"))]
    current_tolerance: f64,
    /// How far positions may be apart
    #[arg(long, value_name = "WAY", default_value = "100inc", value_parser = |it: &str| amount(it, "inc"))]
    position_tolerance: f64,
    /// Kinds of difference and quantities to leave out, such as current,axis1.limit-cw,P130
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    ignore: Vec<String>,
    /// Cut each longer gap between two messages to this
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = milliseconds)]
    longest_gap: u64,
    /// The drives were switched on as the capture began, so do not run the rig in
    #[arg(long)]
    from_power_on: bool,
    /// Write a page with both sides' curves to this HTML file
    #[arg(long, value_name = "FILE")]
    page: Option<PathBuf>,
    /// Write the rig's run under the captured master to this file, for `vdrive replay` and `serve --replay`
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
}

fn pair(text: &str) -> Result<(String, String), String> {
    let pair = text.rsplit_once('=').map(|(captured, name)| (captured.trim(), name.trim()));
    let pair = pair.filter(|(captured, name)| !captured.is_empty() && !name.is_empty());
    let (captured, name) = pair.ok_or("it names no two sides; write it like can1=can0")?;
    Ok((captured.to_owned(), name.to_owned()))
}

fn time_tolerance(text: &str) -> Result<u64, String> {
    let most = Tolerances::MAX_TIME_MS;
    let ms = Some(milliseconds(text)?).filter(|&ms| ms <= most);
    ms.ok_or_else(|| format!("`{text}` is too long; give {}s at most", most / 1000))
}

fn amount(text: &str, unit: &str) -> Result<f64, String> {
    let number = text.trim().strip_suffix(unit).and_then(|number| number.trim().parse().ok());
    let number = number.filter(|number: &f64| number.is_finite() && *number >= 0.0);
    number.ok_or_else(|| {
        format!("`{text}` is no amount of {unit}; write it with its unit, like 10{unit}")
    })
}

impl Options {
    fn of_comparison(&self) -> compare::Options {
        compare::Options {
            tolerances: Tolerances {
                time_ms: self.time_tolerance,
                speed_rpm: self.speed_tolerance,
                current_percent: self.current_tolerance,
                position: self.position_tolerance,
            },
            map: self.map.clone(),
            ignore: self.ignore.iter().map(|name| name.trim().to_owned()).collect(),
            longest_gap_ms: self.longest_gap,
            is_from_power_on: self.from_power_on,
            is_recording: self.record.is_some(),
        }
    }

    fn is_piped(&self) -> bool {
        self.capture == Path::new(STANDARD_INPUT)
    }

    fn capture_name(&self) -> String {
        if self.is_piped() { "standard input".to_owned() } else { output::path(&self.capture) }
    }

    fn open_capture(&self, rig: &RigFile) -> Result<Reader<Box<dyn Read>>> {
        let name = self.capture_name();
        let input: Box<dyn Read> = if self.is_piped() {
            Box::new(io::stdin())
        } else {
            Box::new(File::open(&self.capture).with_context(|| format!("cannot read {name}"))?)
        };
        Reader::with_hints(input, &compare::card_hints(rig))
            .map_err(|error| anyhow!("{name}: {error}"))
    }
}

/// A recording that replaces an earlier one only once the rig has begun to run.
#[derive(Debug)]
struct Recording<'a> {
    path: &'a Path,
    file: Option<OutputFile>,
    waiting: String,
}

impl Recording<'_> {
    fn add(&mut self, lines: &str) -> Result<()> {
        self.waiting += lines;
        if self.waiting.len() >= PIECE_BYTES { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            None => self.file.insert(OutputFile::create(self.path)?),
        };
        file.put(&self.waiting)?;
        self.waiting.clear();
        Ok(())
    }
}

fn compare_with(file: &RigFile, options: &Options, settings: &compare::Options) -> Result<Report> {
    let mut reader = options.open_capture(file)?;
    let name = options.capture_name();
    let messages = reader.by_ref().map(|it| it.map_err(|error| anyhow!("{name}: {error}")));
    let new = |path| Recording { path, file: None, waiting: String::new() };
    let mut recording = options.record.as_deref().map(new);
    let record = |lines: &str| recording.as_mut().map_or(Ok(()), |it| it.add(lines));
    let outcome = compare::compare(file, settings, messages, record);
    let notes = reader.notes();
    let mut report = outcome
        .inspect_err(|_| notes.iter().for_each(|it| output::report(&format!("note: {it}"))))?;
    report.notes.splice(0..0, notes);
    recording.as_mut().map_or(Ok(()), Recording::flush)?;
    Ok(report)
}

pub(super) fn run(options: &Options) -> Result<()> {
    let mut guard = OverwriteGuard::new([&options.capture, &options.rig]);
    guard.check(options.page.as_deref(), FileKind::Page)?;
    guard.check(options.record.as_deref(), FileKind::Recording)?;
    let file = RigFile::load(&options.rig)?;
    signals::before_exit(|signal| {
        output::report(&format!("error: {signal} has ended the comparison early"));
    });
    let settings = options.of_comparison();
    let report = compare_with(&file, options, &settings)?;
    let title = format!("{} against {}", options.capture_name(), output::path(&options.rig));
    if let Some(path) = &options.page {
        OutputFile::create(path)?.put(page::page(&title, &report, &settings.tolerances))?;
    }
    match output::print(&report::text(&title, &report)) {
        // The exit status still counts.
        Err(error) if output::is_closed_pipe(&error) => {}
        printed => printed?,
    }
    let verdict = report::verdict(&report, &settings.tolerances);
    ensure!(report.is_equal(), "{verdict}");
    output::print(&verdict)
}
