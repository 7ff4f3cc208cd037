//! Compares a rig with a capture of a machine's buses. `docs/compare.md` has the rules.
//!
//! The rig gets the master's messages at their times. What its drives show is kept for a moment,
//! cycle by cycle, and each captured sample has to be found there within the tolerance in time. So
//! a pulse that a poll has missed is no difference.

mod answering;
mod assumptions;
mod cards;
mod comparison;
mod curve;
mod explain;
mod feeds;
mod findings;
mod following;
mod gap;
mod hints;
mod history;
mod homing;
mod judge;
mod matching;
mod meaning;
mod options;
mod player;
mod position;
mod probe;
mod quantity;
mod ramps;
mod record;
mod repairs;
mod report;
mod run_in;
mod service;
mod source;
mod stations;
mod summary;
mod tally;
mod timeline;
mod track;

use vdrive_capture::Captured;

pub use assumptions::{ASSUMPTIONS, Assumption};
pub use curve::{Bucket, Curve, Shape};
pub use hints::card_hints;
pub use options::{Options, Tolerances};
pub use quantity::state_text;
pub use report::{Difference, DriveReport, Kind, Moment, Report};

use crate::error::Error;
use crate::file::RigFile;
use crate::ids::{BusId, DeviceId};
use crate::rig::Rig;
use comparison::Comparison;
use matching::Matching;
use player::Player;
use timeline::Timeline;

/// Runs a rig through a capture. If it [is to record](Options::is_recording), `record` is given
/// the recording piece by piece. It is an error if nothing could be compared.
pub fn compare<E: From<Error>>(
    file: &RigFile,
    options: &Options,
    messages: impl Iterator<Item = Result<Captured, E>>,
    mut record: impl FnMut(&str) -> Result<(), E>,
) -> Result<Report, E> {
    let rig = if options.is_recording { Rig::recording(file.clone()) } else { Rig::new(file) };
    let timeline = Timeline::new(Matching::new(file, &rig, &options.map)?, options.longest_gap_ms);
    let mut comparison = Comparison::new(options, timeline, Player::new(rig));
    let mut play_next = |comparison: &mut Comparison<'_>| -> Result<bool, E> {
        let has_played = comparison.play_next();
        if options.is_recording {
            record(&take_recording(&comparison.player.rig)?)?;
        }
        Ok(has_played)
    };
    for message in messages {
        comparison.timeline.push(message?)?;
        while comparison.timeline.is_full() {
            play_next(&mut comparison)?;
        }
    }
    comparison.timeline.settle()?;
    while play_next(&mut comparison)? {}
    comparison.end();
    if options.is_recording {
        record(&take_recording(&comparison.player.rig)?)?;
        record(&comparison.player.rig.end_recording())?;
    }
    Ok(report(comparison)?)
}

fn take_recording(rig: &Rig) -> Result<String, Error> {
    if rig.has_recording_overflowed() {
        let text = "the rig sends too much within one gap to be recorded; lower --longest-gap";
        return Err(Error::Refused(text.to_owned()));
    }
    Ok(rig.take_recording())
}

/// Tells of each entry of `--ignore` that names nothing, since that may be a typing error.
fn ignore_notes(comparison: &Comparison<'_>) -> Vec<String> {
    let names: Vec<_> = comparison.records.0.values().flat_map(|it| it.quantities()).collect();
    let drives = &comparison.player.rig.directory().drives;
    let note = |entry: &String| {
        let is_kind =
            |drive: &str| Kind::ALL.iter().any(|it| options::names(entry, drive, it.name()));
        let own = entry.rsplit('.').next().unwrap_or_default();
        let is_parameter = own.contains(|it: char| it.is_ascii_digit())
            && own.starts_with(['P', 'p', 'H', 'h', 'i']);
        if drives.iter().any(|drive| is_kind(&drive.name)) {
            Some(format!("ignored: every difference of the kind `{entry}`"))
        } else if is_parameter
            || names.iter().any(|(drive, name)| options::names(entry, drive, name))
        {
            None
        } else {
            Some(format!("--ignore {entry} names no kind and no quantity of this comparison"))
        }
    };
    comparison.options.ignore.iter().filter_map(note).collect()
}

/// Tells of each gateway whose SBus the capture has, without the fieldbus that feeds the gateway.
fn gateway_notes(comparison: &Comparison<'_>) -> Vec<String> {
    let (directory, matching) = (comparison.player.rig.directory(), &comparison.timeline.matching);
    let gateways = (0..directory.gateways.len()).map(DeviceId::Gateway);
    let starved = gateways.filter(|&it| {
        !matching.has(BusId::Fieldbus(it))
            && directory.buses_of(it).into_iter().any(|bus| matching.has(bus))
    });
    let note = |gateway| {
        format!(
            "the rig's gateway {} sends PO data of 0, since the capture lacks its fieldbus; take it out of the rig, \
             so that the drives get those of the real one",
            directory.name_of(gateway)
        )
    };
    starved.map(note).collect()
}

fn report(comparison: Comparison<'_>) -> Result<Report, Error> {
    let mut notes = comparison.timeline.matching.notes()?;
    notes.extend(comparison.timeline.tally.lines());
    notes.extend(gateway_notes(&comparison));
    notes.extend(ignore_notes(&comparison));
    let Comparison { options, timeline, player: Player { rig, .. }, records, .. } = comparison;
    let absent = rig.directory().drives.iter().filter(|it| !records.0.contains_key(&it.id()));
    let absent: Vec<_> = absent.map(|drive| drive.name.as_str()).collect();
    if !absent.is_empty() {
        notes.push(format!(
            "not compared, since the capture has no answer of theirs: {}",
            absent.join(", ")
        ));
    }
    let drives: Vec<_> = records.0.into_values().map(|it| it.into_report(&rig, options)).collect();
    if drives.iter().all(|it| it.samples + it.answers + it.excused == 0) {
        let of_drives =
            drives.iter().flat_map(|it| it.notes.iter().map(|note| format!("{}: {note}", it.name)));
        let all: String =
            notes.into_iter().chain(of_drives).map(|note| format!("\n  {note}")).collect();
        return Err(Error::Unmet(format!(
            "nothing could be compared; check that the capture has the drives' answers, and that the rig has their \
             buses and addresses, or give --map\n  {}{all}",
            timeline.matching.both_sides()
        )));
    }
    Ok(Report { messages: timeline.count, length_ms: timeline.length_ms, notes, drives })
}
