//! Takes the rig through a capture, one message at a time.

use std::collections::BTreeSet;

use vdrive_bus::can::Id;
use vdrive_bus::fieldbus::CardEvent;
use vdrive_bus::movilink::sbus::Identifier;
use vdrive_core::ports;

use super::feeds::Feeds;
use super::following::Following;
use super::meaning::{Meaning, Reading, Role};
use super::options::Options;
use super::player::Player;
use super::record::{Channel, Records, visit};
use super::repairs::{self, Repairs};
use super::report::Moment;
use super::run_in::RunIn;
use super::service::Answer;
use super::source::{Sample, Source};
use super::stations;
use super::timeline::{Message, Payload, Timeline};
use crate::ids::{BusId, DeviceId, Medium};

/// A program may change what the PI words mean, so their meanings are read anew this often.
const LAYOUT_MS: u64 = 1000;
const AFTER_CUT: &str = "not compared while the rig catches up after a gap that was cut";

#[derive(Debug)]
pub(super) struct Comparison<'a> {
    pub(super) options: &'a Options,
    pub(super) timeline: Timeline,
    pub(super) player: Player,
    pub(super) records: Records,
    feeds: Feeds,
    repairs: Repairs,
    /// The rig's time on the capture's clock.
    now_ms: u64,
    /// The last message that the rig has come to.
    last: Option<Moment>,
    /// So many of the messages ahead have been searched for reads of displays.
    scouted: usize,
    /// The shared buses that have had a message.
    heard: Vec<Medium>,
}

/// Whether a message may answer a parameter service. It is quicker than its [`Meaning`].
fn may_be_service(payload: &Payload) -> bool {
    match payload {
        Payload::Can(_, frame) => frame.data().len() == 8,
        Payload::Rs485(_, telegram) => telegram.parameter().is_some(),
        Payload::Card(_, event) => matches!(event, CardEvent::ParameterAnswer { .. }),
    }
}

/// Names traffic that is for or from nothing of the rig.
fn foreign_title(payload: &Payload) -> String {
    match payload {
        Payload::Can(_, frame) => {
            match (frame.standard_id().and_then(Identifier::parse), frame.id()) {
                (Some(id), _) if id.kind().is_group() => {
                    format!("the identifiers of SBus group {}", id.address())
                }
                (Some(id), _) => format!("the identifiers of SBus address {}", id.address()),
                (None, Id::Standard(id)) => format!("identifier {id:#05X}"),
                (None, Id::Extended(_)) => "extended identifiers".to_owned(),
            }
        }
        Payload::Rs485(_, telegram) => format!("address {}", telegram.address()),
        Payload::Card(..) => "parameter services for another unit".to_owned(),
    }
}

impl<'a> Comparison<'a> {
    pub(super) fn new(options: &'a Options, timeline: Timeline, player: Player) -> Self {
        Self {
            options,
            timeline,
            player,
            records: Records::default(),
            feeds: Feeds::default(),
            repairs: Repairs::default(),
            now_ms: 0,
            last: None,
            scouted: 0,
            heard: Vec::new(),
        }
    }

    /// Runs the rig to the next message, and gives it that. False if there is none.
    pub(super) fn play_next(&mut self) -> bool {
        let Some(&Message { moment, follows_cut, .. }) = self.timeline.ahead.front() else {
            return false;
        };
        if self.last.is_none() {
            self.begin(moment);
        }
        self.run_to(moment.at_ms);
        let Some(message) = self.timeline.ahead.pop_front() else { return false };
        stations::follow(&mut self.player, &mut self.timeline, &message);
        let payload = message.payload;
        self.scouted = self.scouted.saturating_sub(1);
        self.last = Some(moment);
        if follows_cut {
            for record in self.records.0.values_mut() {
                record.judge.following = Following::catch_up(AFTER_CUT, moment.at_ms);
            }
        }
        self.listen([payload.bus()]);
        self.play(&payload, moment);
        self.look();
        true
    }

    /// Runs the rig on until the last samples are judged.
    pub(super) fn end(&mut self) {
        if let Some(last) = self.last {
            self.run_to(last.at_ms + self.options.tolerances.time_ms + 1);
        }
    }

    fn listen(&mut self, buses: impl IntoIterator<Item = BusId>) {
        let known = self.heard.len();
        for bus in buses {
            if let BusId::Shared(medium) = bus
                && !self.heard.contains(&medium)
            {
                self.heard.push(medium);
            }
        }
        self.player.listen(&self.heard[known..]);
    }

    fn begin(&mut self, first: Moment) {
        self.now_ms = first.at_ms;
        self.last = Some(first);
        let buses: BTreeSet<_> = self.timeline.ahead.iter().map(|it| it.payload.bus()).collect();
        self.listen(buses);
        let mut run_in = RunIn::of(&self.player, &self.timeline.ahead, self.options);
        let sources = std::mem::take(&mut run_in.sources);
        if !self.options.is_from_power_on {
            stations::give_first_outputs(&mut self.player, &mut self.timeline, &run_in);
            run_in.run(
                &mut self.player,
                &mut self.records,
                &mut self.feeds,
                self.now_ms,
                self.options,
            );
        }
        let rig = &self.player.rig;
        for (device, source) in sources {
            self.records.of(rig, device).watch(rig, self.options, source, 0, u64::MAX);
        }
        self.scout(0);
    }

    /// Begins to watch each display that is read within the tolerance in time from now.
    fn scout(&mut self, known_from_ms: u64) {
        let (rig, time_ms) = (&self.player.rig, self.options.tolerances.time_ms);
        let is_near = |it: &&Message| it.moment.at_ms <= self.now_ms + time_ms + 1;
        while let Some(message) = self.timeline.ahead.get(self.scouted).filter(is_near) {
            self.scouted += 1;
            if !may_be_service(&message.payload) {
                continue;
            }
            for (device, reading) in Meaning::of(rig, &message.payload).readings {
                let Reading::Service(answer) = reading else { continue };
                let (record, index) = (self.records.of(rig, device), answer.subject().index);
                if answer.value_read().is_some() && record.display_kind(rig, index).is_some() {
                    record.watch(
                        rig,
                        self.options,
                        Source::Display(index),
                        known_from_ms,
                        message.moment.at_ms + time_ms,
                    );
                }
            }
        }
    }

    fn look(&mut self) {
        for (&device, record) in &mut self.records.0 {
            record.look(&self.player.rig, self.options, self.now_ms);
            repairs::follow_fault(&self.player.rig, record, device, self.options);
        }
    }

    /// Runs single cycles within the tolerance in time of any message, and long steps elsewhere.
    fn run_to(&mut self, at_ms: u64) {
        let tolerances = &self.options.tolerances;
        let last_ms = self.last.map_or(0, |it| it.at_ms);
        while self.now_ms < at_ms {
            let is_near = self.now_ms <= last_ms + tolerances.time_ms;
            let far_ms = at_ms
                .saturating_sub(tolerances.time_ms + 1)
                .min(self.feeds.next_ms().unwrap_or(u64::MAX));
            let ms =
                if is_near { 1 } else { far_ms.saturating_sub(self.now_ms).clamp(1, LAYOUT_MS) };
            self.player.step(ms);
            if (self.now_ms + ms) / LAYOUT_MS != self.now_ms / LAYOUT_MS {
                self.follow_layouts();
            }
            self.now_ms += ms;
            self.note_sent();
            self.feeds.bridge(
                &mut self.player,
                &mut self.records,
                &self.timeline.ahead,
                self.now_ms,
                tolerances,
            );
            self.scout(self.now_ms);
            self.look();
        }
    }

    fn follow_layouts(&mut self) {
        for record in self.records.0.values_mut() {
            record.follow_layout(&self.player.rig, self.options);
        }
    }

    /// Notes the answers that the rig's drives have given on the buses of the capture.
    fn note_sent(&mut self) {
        let Some(moment) = self.last else { return };
        for payload in self.player.take_sent() {
            let (rig, bus) = (&self.player.rig, payload.bus());
            if matches!(bus, BusId::Shared(medium) if !self.heard.contains(&medium)) {
                continue;
            }
            for (device, reading) in Meaning::of(rig, &payload).readings {
                let record = self.records.of(rig, device);
                let channel = match reading {
                    Reading::Words(source, _) if source.is_process_data() => Channel::ProcessData,
                    Reading::Words(..) => continue,
                    Reading::Service(answer) => {
                        record.answering(bus, Channel::Parameters).keep_simulated(answer);
                        if answer.written().is_some() {
                            record.follow_layout(rig, self.options);
                        }
                        Channel::Parameters
                    }
                };
                if !matches!(reading, Reading::Service(Answer::Repeated(_))) {
                    record.note_answer(rig, self.options, (bus, channel), false, moment);
                }
            }
        }
    }

    fn play(&mut self, payload: &Payload, moment: Moment) {
        let meaning = Meaning::of(&self.player.rig, payload);
        let bus_name = self.player.rig.directory().name_of(payload.bus());
        let is_own = meaning.role != Role::Answer && self.player.is_own(payload);
        if let Role::Uncompared(what) = meaning.role {
            self.timeline.tally.add(format!("not compared: {what} on {bus_name}"), moment);
        } else if is_own {
            let text = format!(
                "not given to the rig: what its own drives or gateways send as masters on {bus_name}"
            );
            self.timeline.tally.add(text, moment);
            self.note_request(payload, &meaning);
        } else if meaning.role == Role::Foreign {
            let text = format!(
                "passed over: {} on {bus_name}, which no drive of the rig has",
                foreign_title(payload)
            );
            self.timeline.tally.add(text, moment);
        } else if meaning.role == Role::Answer {
            for &(device, reading) in &meaning.readings {
                match reading {
                    Reading::Words(source, sample) => {
                        self.take_words(payload.bus(), device, (source, sample), moment)
                    }
                    Reading::Service(answer) => {
                        self.take_answer(payload.bus(), device, answer, moment)
                    }
                }
            }
        } else {
            self.give(payload, &meaning, moment);
        }
    }

    fn note_request(&mut self, payload: &Payload, meaning: &Meaning) {
        let (has_words, has_service) = match payload {
            Payload::Rs485(_, it) => (!it.words().is_empty(), it.parameter().is_some()),
            _ => (meaning.role != Role::Request, meaning.role == Role::Request),
        };
        for &drive in meaning.reached.iter().filter(|_| meaning.wants_answer) {
            let record = self.records.of(&self.player.rig, DeviceId::Drive(drive));
            for (channel, is_asked) in
                [(Channel::ProcessData, has_words), (Channel::Parameters, has_service)]
            {
                if is_asked {
                    record.answering(payload.bus(), channel).note_request();
                }
            }
        }
    }

    fn give(&mut self, payload: &Payload, meaning: &Meaning, moment: Moment) {
        self.note_request(payload, meaning);
        if let Payload::Card(_, CardEvent::Lost) = payload {
            for &drive in &meaning.reached {
                self.note_loss(
                    DeviceId::Drive(drive),
                    "the capture lacks packets of the master",
                    moment,
                );
            }
            return;
        }
        let outcome = self.player.send(payload);
        let (rig, bus) = (&self.player.rig, payload.bus());
        self.feeds.note(rig, payload, meaning, self.now_ms, self.options.tolerances.time_ms);
        if let Err(refusal) = outcome {
            let text = format!(
                "the rig's {} has refused the master: {refusal}",
                rig.directory().name_of(bus)
            );
            self.timeline.tally.add(text, moment);
        } else if let (BusId::Fieldbus(card), Role::Outputs(_)) = (bus, meaning.role)
            && rig.directory().protocol(card).is_some_and(|it| it.is_cyclic())
        {
            // Such a card sends its inputs for as long as it gets outputs.
            for &drive in &meaning.reached {
                let record = self.records.of(rig, DeviceId::Drive(drive));
                record.note_answer(rig, self.options, (bus, Channel::ProcessData), false, moment);
            }
        }
        self.note_sent();
    }

    fn note_loss(&mut self, device: DeviceId, text: &'static str, moment: Moment) {
        self.records.of(&self.player.rig, device).judge.tally.add(text, moment);
        self.repairs.note_loss(device, moment.at_ms);
    }

    fn take_words(
        &mut self,
        bus: BusId,
        device: DeviceId,
        (source, sample): (Source, Sample),
        moment: Moment,
    ) {
        if source.is_process_data() {
            let rig = &self.player.rig;
            let is_node = |port| {
                visit(rig, device, |_, it| ports::canopen::node_number(&it.drive, port))
                    .flatten()
                    .is_some()
            };
            let is_polled =
                matches!((bus, source), (BusId::Shared(_), Source::Inputs(port)) if !is_node(port));
            let record = self.records.of(rig, device);
            let answering = record.answering(bus, Channel::ProcessData);
            let is_unasked = is_polled && !answering.take_request();
            if is_unasked || matches!(bus, BusId::Fieldbus(_)) {
                answering.note_both();
            } else {
                record.note_answer(rig, self.options, (bus, Channel::ProcessData), true, moment);
            }
            if is_unasked {
                self.note_loss(device, "the capture has PI data without their request", moment);
            }
            let record = self.records.of(&self.player.rig, device);
            self.repairs.follow_reset(
                &self.player.rig,
                record,
                device,
                (source, sample),
                moment,
                self.options,
            );
        }
        let rig = &self.player.rig;
        self.records.of(rig, device).take_sample(rig, self.options, source, moment, sample);
    }

    fn take_answer(&mut self, bus: BusId, device: DeviceId, answer: Answer, moment: Moment) {
        let rig = &self.player.rig;
        let record = self.records.of(rig, device);
        let answering = record.answering(bus, Channel::Parameters);
        let was_asked = answering.take_request();
        if answering.is_stale(answer) {
            return;
        }
        let simulated = answering.take_simulated(&answer);
        if matches!(answer, Answer::Repeated(_)) || !was_asked && simulated.is_none() {
            answering.note_both();
        } else {
            record.note_answer(rig, self.options, (bus, Channel::Parameters), true, moment);
        }
        let is_own = |it: &Payload| self.player.is_own(it);
        let write = answer.written().filter(|_| simulated.is_none());
        match write.and_then(|it| repairs::request(rig, bus, device, it)).filter(|it| !is_own(it)) {
            Some(request) => {
                let text = "the capture has the answer to a write without its request, so the rig got that write";
                record.judge.tally.add(text, moment);
                drop(self.player.send(&request));
                self.player.take_sent();
                self.follow_layouts();
            }
            None => record.take_answer(rig, self.options, moment, answer, simulated),
        }
    }
}
