//! A client's access to an RS-485 line, as its master or as a station.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use vdrive_bus::movilink::rs485::{Framer, PAUSE, ParseError, Telegram, line_time};
use vdrive_sim::LineId;
use vdrive_sim::daemon::Request;

use super::link::{Link, Session};
use super::transport::{Peer, Serial};
use crate::clock::Outcome;

/// A gap inside a telegram may be this long. A real drive allows 3.43 ms, but USB adapters deliver
/// in bursts.
const DEVICE_GAP: Duration = Duration::from_millis(50);
/// Ptys and TCP keep no timing at all, so their gaps may be longer.
const STREAM_GAP: Duration = Duration::from_secs(2);

pub(super) struct Rs485 {
    framer: Framer,
    heard_at: Instant,
    line: Line,
}

struct Line {
    id: LineId,
    baud: u32,
    paced: bool,
    /// The last answer will have left a real line at this time.
    busy_until: Instant,
    /// One of the requests that were read together has had an answer.
    has_answered: bool,
}

impl Rs485 {
    pub(super) fn new(id: LineId, baud: u32, paced: bool) -> Self {
        let line = Line { id, baud, paced, busy_until: Instant::now(), has_answered: false };
        Self { framer: Framer::default(), heard_at: Instant::now(), line }
    }
}

/// Passes on a telegram that a station sent by itself.
pub(super) fn relay(link: &Link, telegram: &Telegram) {
    if telegram.is_request() {
        link.discard_unread();
    }
    transmit(link, telegram, None);
}

fn transmit(link: &Link, telegram: &Telegram, not_before: Option<Instant>) {
    let bytes = telegram.emit();
    if let Some(serial) = link.transport::<Serial>() {
        serial.expect_echo(&bytes);
    }
    link.send(bytes.to_vec(), not_before);
}

fn is_echo(link: &Link, telegram: &Telegram) -> bool {
    link.transport::<Serial>().is_some_and(|serial| serial.take_echo(&telegram.emit()))
}

impl Line {
    fn hear(&mut self, link: &Link, heard: Result<Telegram, ParseError>) {
        let request = match heard {
            // Answers are passed on too, since a drive may be the master.
            Ok(telegram) => telegram,
            Err(error) => {
                link.port.host.rig.note_rs485_junk(self.id, error);
                return link.complain_of(std::mem::discriminant(&error), &error);
            }
        };
        if is_echo(link, &request) {
            return;
        }
        let passing = Request::Rs485 { line: self.id, telegram: &request };
        link.port.gate.serve(passing, || self.exchange(link, &request));
    }

    fn exchange(&mut self, link: &Link, request: &Telegram) -> Outcome {
        let host = &link.port.host;
        link.port.meters.received.increment(1);
        let answers = host.rig.send_rs485(self.id, request);
        match answers.as_slice() {
            [] => {}
            [answer] => {
                if !std::mem::replace(&mut self.has_answered, true) {
                    link.discard_unread();
                }
                transmit(link, answer, self.delivery(link, request));
            }
            many => {
                link.complain(&format_args!("{} drives answered at once and collided", many.len()))
            }
        }
        host.note_arrival();
        if answers.is_empty() { Outcome::Unanswered } else { Outcome::Answered }
    }

    /// Returns when the answer is due, or `None` if it goes at once.
    fn delivery(&mut self, link: &Link, request: &Telegram) -> Option<Instant> {
        let now = Instant::now();
        if link.peer() == Peer::Hardware {
            // The characters take their own time, and the master needs the pause to turn round.
            return Some(now + PAUSE);
        }
        if !self.paced || !link.port.host.in_real_time.load(Ordering::Relaxed) {
            return None;
        }
        // On a pty, the answers before a new batch of requests have just been thrown away.
        let queued = link.peer() == Peer::Connection;
        let start = if queued { self.busy_until.max(now) } else { now };
        self.busy_until = start + PAUSE + line_time(2 * request.length(), self.baud);
        Some(self.busy_until)
    }
}

impl Session for Rs485 {
    fn receive(&mut self, link: &Arc<Link>, bytes: &[u8]) {
        self.line.has_answered = false;
        let gap = if link.peer() == Peer::Hardware { DEVICE_GAP } else { STREAM_GAP };
        if std::mem::replace(&mut self.heard_at, Instant::now()).elapsed() > gap {
            self.framer.abandon(|heard| self.line.hear(link, heard));
        }
        self.framer.push(bytes, |heard| self.line.hear(link, heard));
    }

    fn is_waiting(&self) -> bool {
        self.framer.is_waiting()
    }

    fn silence(&mut self, link: &Arc<Link>) {
        self.framer.silence(|heard| self.line.hear(link, heard));
    }

    fn close(&mut self, link: &Link) {
        if self.framer.is_waiting() {
            link.complain(&"the connection has ended inside a telegram");
        }
    }
}
