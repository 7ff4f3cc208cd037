//! The messages that have been read and that the rig has yet to get, on the rig's buses.

use std::collections::VecDeque;

use vdrive_bus::can::Frame;
use vdrive_bus::fieldbus::CardEvent;
use vdrive_bus::movilink::rs485::Telegram;
use vdrive_capture::{Body, Captured};

use super::matching::Matching;
use super::report::Moment;
use super::tally::Tally;
use crate::error::Error;
use crate::ids::{BusId, DeviceId, LineId, Medium, SbusId};
use crate::time::seconds;

/// The rig stays so many messages behind the reader, to see what comes after a gap.
const LOOKAHEAD: usize = 50_000;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Payload {
    Can(SbusId, Frame),
    Rs485(LineId, Telegram),
    Card(DeviceId, CardEvent),
}

impl Payload {
    fn of(bus: BusId, body: Body) -> Option<Self> {
        match (bus, body) {
            (BusId::Shared(Medium::Sbus(bus)), Body::Can { frame, .. }) => {
                Some(Self::Can(SbusId(bus), frame))
            }
            (BusId::Shared(Medium::Line(line)), Body::Rs485 { telegram, .. }) => {
                Some(Self::Rs485(LineId(line), telegram))
            }
            (BusId::Fieldbus(device), Body::Card { event, .. }) => Some(Self::Card(device, event)),
            _ => None,
        }
    }

    pub(super) fn bus(&self) -> BusId {
        match *self {
            Self::Can(bus, _) => bus.into(),
            Self::Rs485(line, _) => line.into(),
            Self::Card(device, _) => BusId::Fieldbus(device),
        }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Message {
    pub(super) moment: Moment,
    pub(super) payload: Payload,
    /// Time has been cut out of the gap before it.
    pub(super) follows_cut: bool,
}

#[derive(Debug)]
pub(super) struct Timeline {
    pub(super) matching: Matching,
    pub(super) ahead: VecDeque<Message>,
    pub(super) tally: Tally,
    pub(super) count: u64,
    pub(super) length_ms: u64,
    /// The first messages wait here until enough is known to match their buses.
    unmatched: Option<Vec<Captured>>,
    first_us: Option<u64>,
    last_at_ms: Option<u64>,
    cut_ms: u64,
    longest_gap_ms: u64,
}

impl Timeline {
    pub(super) fn new(matching: Matching, longest_gap_ms: u64) -> Self {
        Self {
            matching,
            ahead: VecDeque::new(),
            tally: Tally::default(),
            count: 0,
            length_ms: 0,
            unmatched: Some(Vec::new()),
            first_us: None,
            last_at_ms: None,
            cut_ms: 0,
            longest_gap_ms,
        }
    }

    pub(super) fn is_full(&self) -> bool {
        self.ahead.len() >= LOOKAHEAD
    }

    pub(super) fn push(&mut self, captured: Captured) -> Result<(), Error> {
        self.count += 1;
        let Some(unmatched) = &mut self.unmatched else {
            self.matching.meet_late(&captured.body)?;
            return self.place(captured);
        };
        self.matching.meet(&captured.body);
        unmatched.push(captured);
        if unmatched.len() >= LOOKAHEAD { self.settle() } else { Ok(()) }
    }

    /// Matches the messages that wait for that.
    pub(super) fn settle(&mut self) -> Result<(), Error> {
        let Some(unmatched) = self.unmatched.take() else { return Ok(()) };
        self.matching.settle()?;
        unmatched.into_iter().try_for_each(|captured| self.place(captured))
    }

    fn place(&mut self, Captured { time_us, place, body }: Captured) -> Result<(), Error> {
        let time_ms = time_us.saturating_sub(*self.first_us.get_or_insert(time_us)) / 1000;
        self.length_ms = self.length_ms.max(time_ms);
        let time_ms = self.length_ms;
        let mut moment = Moment { time_ms, at_ms: time_ms - self.cut_ms, place };
        let bus = match self.matching.find(&body) {
            Ok(bus) => bus,
            Err(what) => {
                self.tally.add(format!("passed over: {what}"), moment);
                return Ok(());
            }
        };
        let gap_ms = moment.at_ms - self.last_at_ms.unwrap_or(moment.at_ms);
        let excess_ms = gap_ms.saturating_sub(self.longest_gap_ms);
        if excess_ms > 0 {
            self.cut_ms += excess_ms;
            moment.at_ms -= excess_ms;
            let longest = seconds(self.longest_gap_ms);
            let text = format!("a long gap is cut to {longest}, for the rig and on the page");
            self.tally.add(text, moment);
        }
        self.last_at_ms = Some(moment.at_ms);
        let message = |payload| Message { moment, payload, follows_cut: excess_ms > 0 };
        self.ahead.extend(Payload::of(bus, body).map(message));
        Ok(())
    }
}
