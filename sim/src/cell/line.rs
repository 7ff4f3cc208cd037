//! An RS-485 line: one telegram at a time, each for as long as its characters take.

use vdrive_bus::rs485::Telegram;
use vdrive_core::ports::{self, Rejection};

use super::log::{Log, Subject, Timing};
use super::noise::{Delayed, Passing};
use super::{BusConfig, Stations};
use crate::rig::LineId;
use crate::traffic::Message;

const REPEAT_MS: u64 = 10_000;

/// A station or a client, its telegram, and when that ended.
type Sending<'a> = (Option<usize>, &'a Telegram, Timing);

#[derive(Debug, Clone)]
struct Flight {
    sender: usize,
    /// `None` once another telegram has run into it.
    telegram: Option<Telegram>,
    left_us: u64,
}

#[derive(Debug, Clone)]
pub(crate) struct Line {
    pub(crate) plan: BusConfig,
    /// By their positions in the crew.
    stations: Vec<usize>,
    flight: Option<Flight>,
    quiet_until_ms: u64,
}

impl Line {
    pub(super) fn new(plan: BusConfig, stations: Vec<usize>) -> Self {
        Self { plan, stations, flight: None, quiet_until_ms: 0 }
    }

    pub(super) fn step(&mut self, crew: &mut Stations, log: &mut Log) {
        let mut us = 1000;
        while let Some(flight) = self.flight.take_if(|flight| flight.left_us <= us) {
            us -= flight.left_us;
            let Some(telegram) = flight.telegram else { break };
            let timing = Timing::Timed { early_us: us, has_ports: self.plan.has_ports };
            if let Some(telegram) = self.disturb(crew, log, Some(flight.sender), telegram) {
                self.pass(crew, log, (Some(flight.sender), &telegram, timing));
            }
        }
        if let Some(flight) = &mut self.flight {
            flight.left_us -= us.min(flight.left_us);
        }
        for n in 0..self.stations.len() {
            if let Some(request) =
                ports::rs485::take_request(&mut crew.stations[self.stations[n]].drive)
            {
                self.launch(crew, log, self.stations[n], request);
            }
        }
    }

    fn launch(&mut self, crew: &Stations, log: &mut Log, sender: usize, telegram: Telegram) {
        if !self.reaches(crew, sender) {
            return;
        }
        let left_us = telegram.line_us(self.plan.rate);
        let Some(flight) = &mut self.flight else {
            return self.flight = Some(Flight { sender, telegram: Some(telegram), left_us });
        };
        (flight.telegram, flight.left_us) = (None, flight.left_us.max(left_us));
        if log.time_ms >= self.quiet_until_ms {
            let [first, second] = [flight.sender, sender].map(|at| &crew.stations[at].name);
            log.warn(
                Subject::Line(self.plan.number),
                format!("{first} and {second} sent at once, and both telegrams are lost"),
            );
            self.quiet_until_ms = log.time_ms + REPEAT_MS;
        }
    }

    fn reaches(&self, crew: &Stations, station: usize) -> bool {
        let drive = Subject::Drive(crew.stations[station].number);
        !crew.noise.is_unplugged(drive, Subject::Line(self.plan.number))
    }

    /// A client's telegram, and the answers to it.
    pub(super) fn send(
        &self,
        crew: &mut Stations,
        log: &mut Log,
        telegram: &Telegram,
    ) -> Vec<Telegram> {
        let Some(telegram) = self.disturb(crew, log, None, telegram.clone()) else {
            return Vec::new();
        };
        let sending = (None, &telegram, Timing::Immediate);
        self.note(crew, log, sending);
        self.watch_address(crew, log, &telegram);
        let heard = self.stations.iter().filter_map(|&sender| {
            let answer = self.offer(crew, log, sender, sending)?;
            let answer = self.disturb(crew, log, Some(sender), answer)?;
            self.note(crew, log, (Some(sender), &answer, Timing::Immediate));
            Some(answer)
        });
        let answers: Vec<_> = heard.collect();
        if answers.len() > 1 {
            let collision = Rejection::Collision(telegram.address());
            crew.reject(log, Subject::Line(self.plan.number), collision);
        }
        answers
    }

    /// Tells of a client's request that is for no drive.
    fn watch_address(&self, crew: &mut Stations, log: &mut Log, telegram: &Telegram) {
        let is_for = |&at: &usize| ports::rs485::is_addressed(&crew.stations[at].drive, telegram);
        if telegram.is_request() && !self.stations.iter().any(is_for) {
            let rejection = Rejection::NoStation(telegram.address());
            crew.reject(log, Subject::Line(self.plan.number), rejection);
        }
    }

    /// What the injected faults leave of a telegram for now.
    fn disturb(
        &self,
        crew: &mut Stations,
        log: &mut Log,
        sender: Option<usize>,
        mut telegram: Telegram,
    ) -> Option<Telegram> {
        let line = self.plan.number;
        let fate = crew.noise.judge(Passing {
            bus: Subject::Line(line),
            sender: sender.map_or(Subject::Rig, |at| Subject::Drive(crew.stations[at].number)),
            is_answer: !telegram.is_request(),
            identifier: None,
            address: Some(telegram.address()),
        });
        if let Some(bit) = fate.flipped {
            telegram = telegram.garbled(bit);
        }
        if fate.is_lost {
            self.note(crew, log, (sender, &telegram, Timing::Lost));
        }
        let held = || Delayed::Rs485 { line, sender, telegram: telegram.clone() };
        crew.noise.hold(fate, log.time_ms, held).then_some(telegram)
    }

    /// Delivers a telegram, and puts its answers on the line.
    pub(super) fn pass(&mut self, crew: &mut Stations, log: &mut Log, sending: Sending<'_>) {
        self.note(crew, log, sending);
        for n in 0..self.stations.len() {
            let at = self.stations[n];
            if let Some(answer) = self.offer(crew, log, at, sending) {
                self.launch(crew, log, at, answer);
            }
        }
    }

    fn note(&self, crew: &Stations, log: &mut Log, (sender, telegram, timing): Sending<'_>) {
        let name = sender.map(|at| &crew.stations[at].name);
        log.note(timing, (name, 0), || Message::Rs485(LineId(self.plan.number), telegram.clone()));
    }

    /// Lets one station hear a telegram, and returns its answer.
    fn offer(
        &self,
        crew: &mut Stations,
        log: &mut Log,
        at: usize,
        sending: Sending<'_>,
    ) -> Option<Telegram> {
        let (sender, telegram, _) = sending;
        if Some(at) == sender || telegram.is_garbled() || !self.reaches(crew, at) {
            return None;
        }
        let answer = ports::rs485::receive(&mut crew.stations[at].drive, telegram);
        // A program learns of a refusal from its return code.
        if sender.is_none() {
            crew.collect_rejection(log, at);
        }
        answer
    }
}
