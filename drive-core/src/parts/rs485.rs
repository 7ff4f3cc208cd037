//! What the RS-485 port remembers: the cyclic parameter channel as a slave, and the request that is
//! under way as the master.

use vdrive_bus::movilink::parameter::{self, Service};
use vdrive_bus::movilink::rs485::Telegram;

use crate::types::seldom::share_default;

/// How long a master is assumed to wait, from the end of its request to the end of the answer.
const PATIENCE_MS: u64 = 100;
/// The pause after a group or broadcast telegram, which gets no answer (Serial Communication manual
/// p. 22).
const GAP_MS: u64 = 25;

#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct Rs485Port {
    /// The last result of the cyclic parameter channel, whose handshake bit is the drive's.
    channel: parameter::Telegram,
    /// The request that gave that result.
    served: parameter::Telegram,
    /// The index of another service, which has come without a change of the handshake bit.
    unserved: Option<u16>,
    /// The drive's own request, until the line takes it.
    outgoing: Option<Telegram>,
    /// The request whose answer a command is waiting for.
    asked: Option<Telegram>,
    answer: Option<Telegram>,
    busy_until_ms: u64,
    /// The handshake bit that each address is known to hold, for the drive as a master. It outlasts
    /// a program.
    handshakes: [u64; 4],
}

/// How a master's request has ended.
#[derive(Debug, Clone)]
pub(crate) enum Outcome {
    Answered(Telegram),
    /// The request was for a group, which does not answer.
    Sent,
    Silent,
}

share_default!(Rs485Port);

impl Rs485Port {
    pub(crate) fn is_free(&self, now_ms: u64) -> bool {
        self.asked.is_none() && now_ms >= self.busy_until_ms
    }

    /// When the line becomes free, or the wait for an answer ends.
    pub(crate) fn next_due_ms(&self, now_ms: u64) -> Option<u64> {
        (self.busy_until_ms > now_ms).then_some(self.busy_until_ms)
    }

    /// The handshake bit that makes a station run a cyclic service.
    pub(crate) fn next_handshake(&self, address: u8) -> bool {
        self.handshakes[usize::from(address / 64)] >> (address % 64) & 1 == 0
    }

    /// Notes the handshake bit that `address` holds after this telegram.
    fn note_handshake(&mut self, address: u8, telegram: &Telegram) {
        if let Some(channel) = telegram.parameter().filter(|_| telegram.is_cyclic()) {
            let bits = &mut self.handshakes[usize::from(address / 64)];
            *bits =
                *bits & !(1 << (address % 64)) | u64::from(channel.handshake()) << (address % 64);
        }
    }

    /// Sends a request. The caller must then [`poll`](Self::poll) until there is an outcome.
    pub(crate) fn begin(&mut self, request: Telegram, baud: u32, now_ms: u64) {
        self.begin_unheeded(request.clone(), baud, now_ms);
        self.asked = Some(request);
    }

    /// Sends a request whose answer nobody waits for.
    pub(crate) fn begin_unheeded(&mut self, request: Telegram, baud: u32, now_ms: u64) {
        let line_ms = request.line_us(baud).div_ceil(1000);
        self.busy_until_ms =
            now_ms + line_ms + if request.wants_answer() { PATIENCE_MS } else { GAP_MS };
        self.outgoing = Some(request);
        self.answer = None;
    }

    pub(crate) fn poll(&mut self, now_ms: u64) -> Option<Outcome> {
        let outcome = match self.answer.take() {
            Some(answer) => Outcome::Answered(answer),
            None if now_ms < self.busy_until_ms => return None,
            None if self.asked.as_ref().is_some_and(Telegram::wants_answer) => Outcome::Silent,
            None => Outcome::Sent,
        };
        match (&outcome, self.asked.take()) {
            (Outcome::Answered(answer), Some(asked)) => {
                self.note_handshake(asked.address(), answer)
            }
            (Outcome::Sent, Some(asked)) => self.note_handshake(asked.address(), &asked),
            _ => {}
        }
        self.busy_until_ms = now_ms;
        Some(outcome)
    }

    /// Forgets the request, since the command that began it is gone.
    pub(crate) fn abandon(&mut self) {
        self.asked = None;
    }

    /// Takes the request that the master wants to put on the line.
    pub(crate) fn take_request(&mut self) -> Option<Telegram> {
        self.outgoing.take()
    }

    /// Keeps a telegram if it is the answer that the master waits for.
    pub(crate) fn hear(&mut self, telegram: &Telegram) {
        if self.asked.as_ref().is_some_and(|asked| telegram.is_answer_to(asked)) {
            self.answer = Some(telegram.clone());
        }
    }

    /// The last result of the cyclic parameter channel.
    pub(crate) fn cyclic_result(&self) -> parameter::Telegram {
        self.channel
    }

    /// Notes a cyclic request, with its `result` if it has been served.
    pub(crate) fn note_cyclic(
        &mut self,
        request: &parameter::Telegram,
        result: Option<parameter::Telegram>,
    ) {
        if let Some(result) = result {
            self.channel = result;
            self.served = *request;
        }
        let is_new = *request != self.served && request.service() != Ok(Service::None);
        self.unserved = is_new.then_some(request.index);
    }

    /// The index of a cyclic service that waits for the master to change the handshake bit.
    pub(crate) fn unserved(&self) -> Option<u16> {
        self.unserved
    }
}
