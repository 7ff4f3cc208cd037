//! An RS-485 line: one telegram at a time, each for as long as its characters take.

use vdrive_bus::rs485::Telegram;
use vdrive_core::ports;

use super::log::{Log, Subject, Timing};
use super::{Crew, Plan};
use crate::rig::LineId;
use crate::traffic::Message;

const REPEAT_MS: u64 = 10_000;

#[derive(Debug, Clone)]
struct Flight {
    sender: usize,
    /// `None` once another telegram has run into it.
    telegram: Option<Telegram>,
    left_us: u64,
}

#[derive(Debug, Clone)]
pub(crate) struct Line {
    pub(crate) plan: Plan,
    /// By their positions in the crew.
    stations: Vec<usize>,
    flight: Option<Flight>,
    quiet_until_ms: u64,
}

impl Line {
    pub(super) fn new(plan: Plan, stations: Vec<usize>) -> Self {
        Self { plan, stations, flight: None, quiet_until_ms: 0 }
    }

    pub(super) fn step(&mut self, crew: &mut Crew, log: &mut Log) {
        let mut us = 1000;
        while let Some(flight) = self.flight.take_if(|flight| flight.left_us <= us) {
            us -= flight.left_us;
            let Some(telegram) = flight.telegram else { break };
            let timing = Timing::Timed { early_us: us, has_ports: self.plan.has_ports };
            for (sender, answer) in
                self.deliver(crew, log, (Some(flight.sender), &telegram, timing))
            {
                self.launch(crew, log, sender, answer);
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

    fn launch(&mut self, crew: &Crew, log: &mut Log, sender: usize, telegram: Telegram) {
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

    /// A client's telegram, and the answers to it.
    pub(super) fn send(
        &self,
        crew: &mut Crew,
        log: &mut Log,
        telegram: &Telegram,
    ) -> Vec<Telegram> {
        let answers = self.deliver(crew, log, (None, telegram, Timing::Immediate));
        for (sender, answer) in &answers {
            let message = || Message::Rs485(LineId(self.plan.number), answer.clone());
            log.note(Timing::Immediate, Some(&crew.stations[*sender].name), message);
        }
        answers.into_iter().map(|(_, answer)| answer).collect()
    }

    fn deliver(
        &self,
        crew: &mut Crew,
        log: &mut Log,
        (sender, telegram, timing): (Option<usize>, &Telegram, Timing),
    ) -> Vec<(usize, Telegram)> {
        let name = sender.map(|at| &crew.stations[at].name);
        log.note(timing, name, || Message::Rs485(LineId(self.plan.number), telegram.clone()));
        let hearers = self.stations.iter().filter(|&&at| Some(at) != sender);
        hearers
            .filter_map(|&at| {
                Some((at, ports::rs485::receive(&mut crew.stations[at].drive, telegram)?))
            })
            .collect()
    }
}
