//! All that a comparison keeps of one drive or gateway.

use std::collections::{BTreeMap, BTreeSet};

use vdrive_core::view::{self, DisplayKind};

use super::answering::{Answering, OneSidedAnswers};
use super::assumptions;
use super::explain::Words;
use super::judge::Judge;
use super::options::Options;
use super::probe::Probe;
use super::report::{DriveReport, Kind, Moment};
use super::service::Answer;
use super::source::{Sample, Source};
use crate::cell::{DriveStation, Stations};
use crate::ids::{BusId, DeviceId};
use crate::rig::Rig;
use crate::trace::DeviceLegend;

/// What a request asks for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Channel {
    ProcessData,
    Parameters,
}

#[derive(Debug)]
pub(super) struct Record {
    device: DeviceId,
    name: String,
    pub(super) judge: Judge,
    /// The capture's last process data, and those before.
    pub(super) last_inputs: [Option<(Source, Sample)>; 2],
    probes: Vec<Probe>,
    /// The positions of the probes at which the rig is looked at now.
    watched: Vec<usize>,
    answering: BTreeMap<(BusId, Channel), Answering>,
    answers: u64,
}

/// Looks at a drive of the rig, in its cell. `None` for any other device.
pub(super) fn visit<T>(
    rig: &Rig,
    device: DeviceId,
    look: impl FnOnce(&Stations, &DriveStation) -> T,
) -> Option<T> {
    let DeviceId::Drive(number) = device else { return None };
    let entry = rig.directory().drives.get(number)?;
    let cell = rig.runtime.cell_of(device)?;
    Some(look(&cell.stations, &cell.stations.drives[entry.station]))
}

impl Record {
    pub(super) fn new(rig: &Rig, device: DeviceId) -> Self {
        Self {
            device,
            name: rig.directory().name_of(device).to_owned(),
            judge: Judge::default(),
            last_inputs: [None; 2],
            probes: Vec::new(),
            watched: Vec::new(),
            answering: BTreeMap::new(),
            answers: 0,
        }
    }

    pub(super) fn answering(&mut self, bus: BusId, channel: Channel) -> &mut Answering {
        self.answering.entry((bus, channel)).or_default()
    }

    /// Keeps the rig's history at a source from now on, and returns the position of its probe.
    /// `known_from_ms` is the time from which that history counts as whole.
    pub(super) fn watch(
        &mut self,
        rig: &Rig,
        options: &Options,
        source: Source,
        known_from_ms: u64,
        until_ms: u64,
    ) -> usize {
        let at = self.watched.iter().copied().find(|&at| self.probes[at].source == source);
        let at = at.unwrap_or_else(|| {
            let at =
                self.probes.iter().position(|it| it.source == source).unwrap_or(self.probes.len());
            if at == self.probes.len() {
                self.probes.push(Probe::new(source));
            }
            let probe = &mut self.probes[at];
            probe.known_from_ms = known_from_ms;
            visit(rig, self.device, |stations, station| {
                probe.follow_layout(station, options);
                probe.history.note(known_from_ms, source.read(stations, &station.drive));
            });
            self.watched.push(at);
            at
        });
        self.probes[at].watched_until_ms = until_ms.max(self.probes[at].watched_until_ms);
        at
    }

    /// Takes what the capture shows at a source.
    pub(super) fn take_sample(
        &mut self,
        rig: &Rig,
        options: &Options,
        source: Source,
        moment: Moment,
        sample: Sample,
    ) {
        let is_display = matches!(source, Source::Display(_));
        let until_ms =
            if is_display { moment.at_ms + options.tolerances.time_ms } else { u64::MAX };
        let at = self.watch(rig, options, source, moment.at_ms, until_ms);
        self.probes[at].waiting.push_back((moment, sample));
        if source.is_process_data() {
            self.last_inputs = [Some((source, sample)), self.last_inputs[0]];
        }
    }

    /// Notes what the rig shows now, and judges the samples whose window has ended.
    pub(super) fn look(&mut self, rig: &Rig, options: &Options, now_ms: u64) {
        if self.watched.is_empty() {
            return;
        }
        let time_ms = options.tolerances.time_ms;
        let Self { probes, watched, judge, .. } = self;
        visit(rig, self.device, |stations, station| {
            judge.runs.follow(now_ms, &station.drive);
            watched.retain(|&at| {
                let probe = &mut probes[at];
                probe.history.note(now_ms, probe.source.read(stations, &station.drive));
                while let Some(due) = probe.take_due(now_ms, time_ms) {
                    judge.judge(probe, due, station, options);
                }
                probe.history.forget_before(now_ms.saturating_sub(2 * time_ms));
                now_ms <= probe.watched_until_ms
            });
        });
    }

    /// Gives the words the meanings that the drive's settings give them now.
    pub(super) fn follow_layout(&mut self, rig: &Rig, options: &Options) {
        visit(rig, self.device, |_, station| {
            let with_words = self.probes.iter_mut().filter(|it| it.source.is_process_data());
            with_words.for_each(|probe| probe.follow_layout(station, options));
        });
    }

    /// `Some` if a read of this index is compared with the rig's history, and not with its answer.
    pub(super) fn display_kind(&self, rig: &Rig, index: u16) -> Option<DisplayKind> {
        let display = visit(rig, self.device, |_, station| view::display(&station.drive, index))?;
        display.map(|display| display.kind)
    }

    /// Compares a captured answer with the rig's, if the rig has had the request.
    pub(super) fn take_answer(
        &mut self,
        rig: &Rig,
        options: &Options,
        moment: Moment,
        captured: Answer,
        simulated: Option<Answer>,
    ) {
        let index = captured.subject().index;
        let is_read = simulated.is_none_or(|it| it.value_read().is_some());
        if let Some(value) = captured.value_read().filter(|_| is_read) {
            if let Some(kind) = self.display_kind(rig, index) {
                if kind == DisplayKind::Individual {
                    self.answers += 1;
                    self.judge.note_compared(moment);
                }
                return self.take_sample(
                    rig,
                    options,
                    Source::Display(index),
                    moment,
                    Sample::of_values(&[value]),
                );
            } else if captured.is_input_object() {
                return self.judge.tally.add("not compared: reads of PI words by SDO", moment);
            }
        }
        let Some(simulated) = simulated else {
            return self
                .judge
                .tally
                .add("not compared: answers to a service that the rig has not answered", moment);
        };
        self.answers += 1;
        self.judge.note_compared(moment);
        if captured.agrees_with(&simulated) || options.ignores_kind(&self.name, Kind::Parameter) {
            return;
        }
        let name = visit(rig, self.device, |_, it| view::index_name(it.drive.setup().model, index));
        let name = name.unwrap_or_else(|| format!("index {index}"));
        if options.ignores(&self.name, &name) {
            return self.judge.tally.add(format!("ignored: {name}"), moment);
        }
        self.judge.findings.add(Kind::Parameter, &name, moment, || {
            let texts =
                |station| [captured, simulated].map(|it| it.text(&DeviceLegend::Drive(station)));
            let sides = visit(rig, self.device, |_, station| {
                [captured, simulated].map(|it| it.text(&DeviceLegend::Drive(Some(station))))
            });
            let sides = sides.unwrap_or_else(|| texts(None));
            Words { sides, explanation: None, assumption: captured.assumption(&simulated) }
        });
    }

    /// Notes an answer of one side, and tells if the other side has long given none.
    pub(super) fn note_answer(
        &mut self,
        rig: &Rig,
        options: &Options,
        (bus, channel): (BusId, Channel),
        is_captured: bool,
        moment: Moment,
    ) {
        let time_ms = options.tolerances.time_ms;
        if let Some(alone) = self.answering(bus, channel).note_answer(is_captured, moment, time_ms)
        {
            self.tell_silence(rig, options, (bus, channel), alone);
        }
    }

    fn tell_silence(
        &mut self,
        rig: &Rig,
        options: &Options,
        (bus, channel): (BusId, Channel),
        alone: OneSidedAnswers,
    ) {
        if options.ignores_kind(&self.name, Kind::Answer) {
            return;
        }
        let what = match channel {
            Channel::ProcessData => "process data",
            Channel::Parameters => "parameter services",
        };
        let name = format!("{what} on {}", rig.directory().name_of(bus));
        self.judge.findings.add(Kind::Answer, &name, alone.since, || {
            let mut sides =
                [format!("{} answers or more in a row", alone.count), "no answer".to_owned()];
            let explanation = if alone.is_captured {
                "see the power, the address and the bit rate of the rig's drive"
            } else {
                sides.reverse();
                "the real drive is off or cut off, or the capture has one direction only"
            };
            Words {
                sides,
                explanation: Some(explanation.to_owned()),
                assumption: &assumptions::BIT_RATE,
            }
        });
    }

    /// The names of all its quantities, whether or not they are compared.
    pub(super) fn quantities(&self) -> impl Iterator<Item = (&str, &str)> {
        let tracks = self.probes.iter().flat_map(|probe| &probe.tracks);
        tracks.map(|track| (self.name.as_str(), track.quantity.name.as_str()))
    }

    pub(super) fn into_report(mut self, rig: &Rig, options: &Options) -> DriveReport {
        let silent =
            self.answering.iter().filter_map(|(&key, it)| Some((key, it.never_answered()?)));
        for (key, alone) in silent.collect::<Vec<_>>() {
            if alone.may_be_lost() {
                self.judge.tally.add(
                    "not compared: a few requests that the capture has no answer to",
                    alone.since,
                );
            } else {
                self.tell_silence(rig, options, key, alone);
            }
        }
        let Self { device, name, judge, probes, answers, .. } = self;
        let mut notes: Vec<_> = judge.tally.lines().collect();
        let mut differences = judge.findings.differences;
        differences.sort_by_key(|it| (it.moment.at_ms, it.kind));
        let mut curves = Vec::new();
        let (mut ignored, mut individual) = (BTreeSet::new(), BTreeSet::new());
        for probe in probes {
            let title =
                visit(rig, device, |_, it| probe.source.title(&it.drive)).unwrap_or_default();
            for track in probe.tracks {
                if track.is_passed_over {
                    let list = if track.is_ignored { &mut ignored } else { &mut individual };
                    list.insert(track.quantity.name.clone());
                }
                let (whole, details) = track.into_curves(&title);
                curves.extend(whole);
                for (kind, detail) in details {
                    if let Some(difference) = differences.iter_mut().find(|it| it.kind == kind) {
                        difference.detail = Some(detail);
                    }
                }
            }
        }
        let lists = [
            ("ignored", ignored),
            ("not compared in value, since only the real unit can know it", individual),
        ];
        for (why, names) in lists.into_iter().filter(|it| !it.1.is_empty()) {
            notes.push(format!("{why}: {}", Vec::from_iter(names).join(", ")));
        }
        DriveReport {
            name,
            samples: judge.samples,
            excused: judge.excused,
            has_guessed_loss: judge.has_guessed_loss,
            answers,
            span_ms: judge.span_ms,
            notes,
            differences,
            curves,
        }
    }
}

/// The record of each device that the capture has told of.
#[derive(Debug, Default)]
pub(super) struct Records(pub(super) BTreeMap<DeviceId, Record>);

impl Records {
    pub(super) fn of(&mut self, rig: &Rig, device: DeviceId) -> &mut Record {
        self.0.entry(device).or_insert_with(|| Record::new(rig, device))
    }
}
