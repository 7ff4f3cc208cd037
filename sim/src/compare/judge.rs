//! Judges the captured samples of one drive against the rig's history.

use vdrive_bus::device::Direction;
use vdrive_core::State;
use vdrive_core::signal::Field;

use super::curve::Bucket;
use super::explain::{self, Divergence, Status};
use super::findings::Findings;
use super::following::{Agreement, Following};
use super::history::Window;
use super::options::Options;
use super::probe::Probe;
use super::quantity::Class;
use super::ramps::{Ramping, Runs};
use super::report::{Kind, Moment};
use super::source::{Image, Sample, Source};
use super::tally::Tally;
use super::track::Track;
use crate::cell::DriveStation;
use crate::signal::read_number;

const REFERENCED: &str = "H473.20";

/// What one quantity shows in one sample.
#[derive(Debug, Clone, Copy)]
struct Verdict {
    /// The position of its track.
    track: usize,
    /// The capture's value and the rig's.
    values: [f64; 2],
    agrees: bool,
}

#[derive(Debug, Default)]
pub(super) struct Judge {
    pub(super) following: Following,
    pub(super) findings: Findings,
    pub(super) runs: Runs,
    pub(super) tally: Tally,
    pub(super) samples: u64,
    /// The samples that did not count, since the rig was catching up.
    pub(super) excused: u64,
    pub(super) span_ms: Option<(u64, u64)>,
    /// A gap was taken for a loss, although nothing proves that.
    pub(super) has_guessed_loss: bool,
    /// A fault that the capture has just shown, and the rig has not had.
    pub(super) missed_fault: Option<(u8, Source, Moment)>,
    statuses: [Status; 2],
    /// The first differences whose ramp is still being measured.
    on_ramps: Vec<Divergence>,
    /// It is kept for its capacity.
    verdicts: Vec<Verdict>,
}

/// Whether the rig's drive holds a position that it was sent to. A program whose PO data have no
/// target is taken to have its own.
fn is_at_target(station: &DriveStation, tolerance: f64) -> bool {
    let drive = &station.drive;
    let of_program = station.module.map_or(&[][..], |module| module.fields());
    let value = |name, direction| {
        Field::find(name, drive, direction, of_program).ok()?.get(drive).number().ok()
    };
    let pair = value("target", Direction::Output).zip(value("position", Direction::Input));
    drive.state() == State::Technology
        && pair.is_none_or(|(target, own)| (target - own).abs() <= tolerance)
}

fn agrees(
    track: &mut Track,
    values: [f64; 2],
    window: &Window<'_>,
    station: &DriveStation,
) -> bool {
    let quantity = &track.quantity;
    let [captured, simulated] = values;
    if quantity.class == Class::Position {
        let position = &mut track.position;
        position.is_referencing |= station.drive.state() == State::Referencing;
        let was_referencing = position.is_referencing;
        let is_referenced = || read_number(&station.drive, REFERENCED) == Some(1.0);
        let is_exact =
            || was_referencing && is_referenced() || is_at_target(station, quantity.tolerance);
        position.agrees(quantity, values, window, is_exact)
    } else if (captured - simulated).abs() <= quantity.tolerance {
        true
    } else if quantity.is_discrete() {
        window.any(|image| quantity.value(image) == captured)
    } else {
        window.spans(|image| quantity.value(image), captured, quantity.tolerance)
    }
}

impl Judge {
    pub(super) fn note_compared(&mut self, moment: Moment) {
        let (first, last) = self.span_ms.get_or_insert((moment.time_ms, moment.time_ms));
        *first = moment.time_ms.min(*first);
        *last = moment.time_ms.max(*last);
    }

    pub(super) fn judge(
        &mut self,
        probe: &mut Probe,
        (moment, sample): (Moment, Sample),
        station: &DriveStation,
        options: &Options,
    ) {
        let Some(&image) = probe.history.at(moment.at_ms) else { return };
        let time_ms = options.tolerances.time_ms;
        let mut verdicts = std::mem::take(&mut self.verdicts);
        self.weigh(probe, (moment, &sample), &image, station, time_ms, &mut verdicts);
        let agreement = agreement(probe, &verdicts, moment.at_ms, station);
        let missed = self.following.excuse(agreement, time_ms);
        let is_known = probe.known_from_ms <= moment.at_ms.saturating_sub(time_ms);
        let counts = missed.is_none() && (is_known || !agreement.has_parted);
        if let Some(cause) = missed {
            self.excused += 1;
            self.tally.add(cause, moment);
        } else if !counts {
            self.tally.add(
                "not compared: the first samples of something that comes late in the capture",
                moment,
            );
        } else if !verdicts.is_empty() {
            self.samples += 1;
            self.note_compared(moment);
        }
        for Verdict { track, values, agrees } in verdicts.drain(..) {
            let track = &mut probe.tracks[track];
            if !counts && track.quantity.class == Class::Position {
                track.position.rebase(values[0], values[1]);
            }
            let kind = (counts && !agrees).then(|| explain::kind_of(track, &self.statuses));
            let kind = kind.filter(|&kind| {
                track.differing == Some(kind) || !options.ignores_kind(&station.name, kind)
            });
            track.draw(Bucket::new(moment.at_ms, values[0], values[1], kind.is_some()));
            let before = std::mem::replace(&mut track.differing, kind);
            self.measure_on(track, probe.source, moment.at_ms, station);
            if let Some(kind) = kind.filter(|&kind| Some(kind) != before) {
                self.tell(kind, (track, probe.source), moment, values, station);
            }
        }
        self.verdicts = verdicts;
    }

    /// Notes that the two sides have parted.
    fn tell(
        &mut self,
        kind: Kind,
        (track, source): (&mut Track, Source),
        moment: Moment,
        values: [f64; 2],
        station: &DriveStation,
    ) {
        let run = self.runs.before(moment.at_ms).filter(|_| track.quantity.class == Class::Speed);
        if kind == Kind::Fault && station.drive.fault() == 0 && source.is_process_data() {
            self.missed_fault = self.statuses[0].fault().map(|fault| (fault, source, moment));
        }
        let mut first = None;
        self.findings.add(kind, &track.quantity.name, moment, || {
            let divergence = Divergence {
                kind,
                quantity: track.quantity.clone(),
                source,
                values,
                statuses: self.statuses,
                offset: track.position.offset,
                ramping: run.and_then(|run| Ramping::of(run, track, moment.at_ms, values)),
            };
            first.insert(divergence).words(station)
        });
        if let Some(divergence) = first {
            track.begin_detail(kind);
            self.on_ramps.extend(Some(divergence).filter(|it| it.ramping.is_some()));
        }
    }

    /// Gives the differences on a ramp that is still under way their better slopes.
    fn measure_on(&mut self, track: &Track, source: Source, at_ms: u64, station: &DriveStation) {
        self.on_ramps.retain_mut(|divergence| {
            if (divergence.source, &divergence.quantity.name) != (source, &track.quantity.name) {
                return true;
            }
            let is_measured = divergence
                .ramping
                .as_mut()
                .is_some_and(|it| it.measure_on(&self.runs, track, at_ms));
            if is_measured {
                self.findings.reword(divergence.kind, divergence.words(station));
            }
            is_measured
        });
    }

    /// Adds a verdict for each quantity that the sample has and that is compared.
    fn weigh(
        &mut self,
        probe: &mut Probe,
        (moment, sample): (Moment, &Sample),
        image: &Image,
        station: &DriveStation,
        time_ms: u64,
        verdicts: &mut Vec<Verdict>,
    ) {
        let window =
            probe.history.within(&(moment.at_ms.saturating_sub(time_ms)..=moment.at_ms + time_ms));
        // The rig's status is that in the captured state, which it may have early or late.
        let mut states = probe.tracks.iter().filter(|it| it.is_current).map(|it| &it.quantity);
        let state = states.find(|it| it.class == Class::State && it.is_in(sample));
        let alike =
            state.and_then(|it| window.last(|own| it.value(own) == it.value(&sample.words)));
        let alike = alike.unwrap_or(image);
        let tracks = probe.tracks.iter_mut().enumerate();
        for (at, track) in tracks.filter(|(_, it)| it.is_current && it.quantity.is_in(sample)) {
            let values = [&sample.words, image].map(|words| track.quantity.value(words));
            if track.quantity.class == Class::Individual || track.is_ignored {
                track.is_passed_over = true;
                self.statuses.iter_mut().for_each(|status| status.note(track, values[0]));
                continue;
            }
            let is_first = track.quantity.class == Class::Position && !track.position.has_begun();
            let agrees = agrees(track, values, &window, station);
            if is_first && !agrees {
                track.position.rebase(values[0], values[1]);
                let [captured, simulated] = values.map(|value| track.quantity.text(value));
                let name = &track.quantity.name;
                let text = format!(
                    "{name} is compared from its start: {captured} in the capture, {simulated} in the rig"
                );
                self.tally.add(text, moment);
            }
            self.statuses[0].note(track, values[0]);
            self.statuses[1].note(track, track.quantity.value(alike));
            verdicts.push(Verdict { track: at, values, agrees: agrees || is_first });
        }
    }
}

fn agreement(
    probe: &mut Probe,
    verdicts: &[Verdict],
    at_ms: u64,
    station: &DriveStation,
) -> Agreement {
    // Two reference travels may creep side by side, and still end seconds apart.
    let is_referencing = station.drive.state() == State::Referencing;
    let mut all =
        Agreement { at_ms, has_parted: false, is_apart: is_referencing, has_moved: is_referencing };
    let is_positioning = station.drive.state() == State::Technology;
    for &Verdict { track, values, agrees } in verdicts {
        let track = &mut probe.tracks[track];
        all.has_parted |= !agrees && track.differing.is_none();
        let class = track.quantity.class;
        if matches!(class, Class::State | Class::Speed) {
            all.is_apart |= !agrees;
            all.has_moved |= track.has_moved(values);
        }
        // A travel that has begun late ends late, although both sides have one speed in between.
        if is_positioning && class == Class::Position && track.has_moved(values) {
            all.is_apart = true;
            all.has_moved = true;
        }
    }
    all
}
