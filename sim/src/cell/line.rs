//! An RS-485 line: one telegram at a time, each for as long as its characters take.

use vdrive_bus::movilink::rs485::Telegram;
use vdrive_core::Bus;
use vdrive_core::ports::{self, MovilinkRejection};

use super::node::{BusConfig, Node};
use super::stations::Stations;
use super::transit::{self, Sending};
use crate::ids::{LineId, Medium};
use crate::log::{Log, Timing};

/// The warning of a collision comes at most this often.
const REPEAT_MS: u64 = 10_000;

/// A telegram that is on the line.
#[derive(Debug, Clone)]
struct InFlight {
    /// The position in the cell of the drive that sends it.
    sender: usize,
    /// `None` once another telegram has run into it.
    telegram: Option<Telegram>,
    left_us: u64,
}

#[derive(Debug, Clone)]
pub(super) struct Line {
    pub(super) config: BusConfig,
    /// The positions in the cell of its drives.
    drives: Vec<usize>,
    in_flight: Option<InFlight>,
    next_warning_ms: u64,
}

fn node(at: usize) -> Option<Node> {
    Some(Node::Drive(at, Bus::Rs485))
}

impl Line {
    pub(super) fn new(config: BusConfig, drives: Vec<usize>) -> Self {
        Self { config, drives, in_flight: None, next_warning_ms: 0 }
    }

    pub(super) fn id(&self) -> LineId {
        LineId(self.config.number)
    }

    fn medium(&self) -> Medium {
        self.id().into()
    }

    /// Whether the answer to this request is on the line.
    #[cfg(feature = "daemon")]
    pub(super) fn is_answering(&self, request: &Telegram) -> bool {
        let telegram = self.in_flight.as_ref().and_then(|sent| sent.telegram.as_ref());
        telegram.is_some_and(|telegram| telegram.is_answer_to(request))
    }

    pub(super) fn idle_ms(&self) -> u64 {
        if self.in_flight.is_some() { 0 } else { u64::MAX }
    }

    pub(super) fn step(&mut self, stations: &mut Stations, log: &mut Log) {
        let mut left_us = 1000;
        while let Some(ended) = self.in_flight.take_if(|it| it.left_us <= left_us) {
            left_us -= ended.left_us;
            let Some(telegram) = ended.telegram else { break };
            let timing = Timing::Timed { early_us: left_us, is_for_ports: self.config.has_ports };
            let sending = Sending { from: node(ended.sender), connection: 0, timing };
            if let Some(telegram) = transit::pass(stations, log, self.id(), sending, telegram) {
                self.deliver(stations, log, sending.from, &telegram);
            }
        }
        if let Some(in_flight) = &mut self.in_flight {
            in_flight.left_us -= left_us.min(in_flight.left_us);
        }
        for n in 0..self.drives.len() {
            let at = self.drives[n];
            if let Some(request) = ports::rs485::take_request(&mut stations.drives[at].drive) {
                self.start_sending(stations, log, at, request);
            }
        }
    }

    /// Puts a drive's telegram on the line. If another is there, both are lost.
    fn start_sending(
        &mut self,
        stations: &Stations,
        log: &mut Log,
        sender: usize,
        telegram: Telegram,
    ) {
        if !self.is_plugged(stations, sender) {
            return;
        }
        let left_us = telegram.line_us(self.config.rate);
        let medium = self.medium();
        let Some(other) = &mut self.in_flight else {
            self.in_flight = Some(InFlight { sender, telegram: Some(telegram), left_us });
            return;
        };
        other.telegram = None;
        other.left_us = other.left_us.max(left_us);
        if log.time_ms >= self.next_warning_ms {
            let [first, second] = [other.sender, sender].map(|at| &stations.drives[at].name);
            let text = format!("{first} and {second} sent at once, and both telegrams are lost");
            log.warn(medium, text);
            self.next_warning_ms = log.time_ms + REPEAT_MS;
        }
    }

    fn is_plugged(&self, stations: &Stations, at: usize) -> bool {
        !stations.injector.is_unplugged(stations.drives[at].id(), self.id().into())
    }

    /// Delivers a client's telegram, and returns the answers. Neither takes time on the line.
    pub(super) fn send(
        &self,
        stations: &mut Stations,
        log: &mut Log,
        telegram: &Telegram,
    ) -> Vec<Telegram> {
        let request = Sending { from: None, connection: 0, timing: Timing::Immediate };
        let Some(telegram) = transit::pass(stations, log, self.id(), request, telegram.clone())
        else {
            return Vec::new();
        };
        self.watch_address(stations, log, &telegram);
        let mut answers = Vec::new();
        for &at in &self.drives {
            if let Some(answer) = self.offer(stations, log, at, None, &telegram) {
                let sending = Sending { from: node(at), ..request };
                answers.extend(transit::pass(stations, log, self.id(), sending, answer));
            }
        }
        if answers.len() > 1 {
            stations.reject(log, self.medium(), MovilinkRejection::Collision(telegram.address()));
        }
        answers
    }

    /// Logs a client's request that is for no drive.
    fn watch_address(&self, stations: &mut Stations, log: &mut Log, telegram: &Telegram) {
        let is_for = |&at: &usize| ports::rs485::is_addressed(&stations.drives[at].drive, telegram);
        if telegram.is_request() && !self.drives.iter().any(is_for) {
            stations.reject(log, self.medium(), MovilinkRejection::NoStation(telegram.address()));
        }
    }

    /// Lets every drive hear a telegram, and puts their answers on the line.
    pub(super) fn deliver(
        &mut self,
        stations: &mut Stations,
        log: &mut Log,
        from: Option<Node>,
        telegram: &Telegram,
    ) {
        for n in 0..self.drives.len() {
            let at = self.drives[n];
            if let Some(answer) = self.offer(stations, log, at, from, telegram) {
                self.start_sending(stations, log, at, answer);
            }
        }
    }

    /// Lets one drive hear a telegram, and returns its answer.
    fn offer(
        &self,
        stations: &mut Stations,
        log: &mut Log,
        at: usize,
        from: Option<Node>,
        telegram: &Telegram,
    ) -> Option<Telegram> {
        if from == node(at) || telegram.is_garbled() || !self.is_plugged(stations, at) {
            return None;
        }
        let answer = ports::rs485::receive(&mut stations.drives[at].drive, telegram);
        // A program learns of a refusal from its return code.
        if from.is_none() {
            stations.collect_rejection(log, at);
        }
        answer
    }
}
