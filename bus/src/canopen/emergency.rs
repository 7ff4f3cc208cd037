//! EMCY: one message when a cause comes, and one when it goes (Communication manual p. 53).

use super::pdo::inhibit_ms;
use super::wire::{CobId, Function};
use crate::can::Frame;

/// The code of the message for a cause that has gone.
pub(super) const NO_ERROR: u16 = 0;
// The bits of the error register.
const GENERIC: u8 = 1;
const VOLTAGE: u8 = 1 << 2;
const COMMUNICATION: u8 = 1 << 4;

/// The state of a CAN controller's error counters.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default)]
pub enum ErrorState {
    #[default]
    Active,
    Passive,
    BusOff,
}

/// What an EMCY reports. The value is its error code. The first three are SEW's, and the others
/// are assumed from CiA 301.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u16)]
pub(super) enum Cause {
    Fault = 0xFF00,
    NoMains = 0x3100,
    MasterLost = 0x8130,
    ErrorPassive = 0x8120,
    BusOff = 0x8140,
    ShortPdo = 0x8210,
}

impl Cause {
    /// In the order in which they are told.
    pub(super) const ALL: [Self; 6] = [
        Self::MasterLost,
        Self::BusOff,
        Self::ErrorPassive,
        Self::ShortPdo,
        Self::NoMains,
        Self::Fault,
    ];

    fn register(self) -> u8 {
        match self {
            Self::Fault => GENERIC,
            Self::NoMains => GENERIC | VOLTAGE,
            _ => GENERIC | COMMUNICATION,
        }
    }

    pub(super) fn text(self) -> &'static str {
        match self {
            Self::Fault => "fault",
            Self::NoMains => "no mains",
            Self::MasterLost => "guarding or heartbeat has run out",
            Self::ErrorPassive => "error passive",
            Self::BusOff => "recovered from bus-off",
            Self::ShortPdo => "a PDO was too short",
        }
    }
}

/// One cause, and how much of it the bus has heard.
#[derive(Debug, Clone, Copy)]
struct Report {
    cause: Cause,
    stands: bool,
    /// It has come, and its message has yet to go. It does so even if the cause has gone since.
    is_new: bool,
    /// The last message said that it has come.
    is_told: bool,
}

impl Report {
    fn needs_message(&self) -> bool {
        self.is_new || self.is_told && !self.stands
    }
}

#[derive(Debug, Clone)]
pub(super) struct Emergency {
    pub(super) cob_id: CobId,
    /// The least time between two messages, in 100 µs.
    pub(super) inhibit_time: u16,
    reports: [Report; Cause::ALL.len()],
    /// Status word 1 of the latest fault.
    fault_status: u16,
    sent_ms: Option<u64>,
}

impl Emergency {
    pub(super) fn new(node: u8) -> Self {
        let report = |cause| Report { cause, stands: false, is_new: false, is_told: false };
        Self {
            cob_id: Function::Emergency.id(node).into(),
            inhibit_time: 0,
            reports: Cause::ALL.map(report),
            fault_status: 0,
            sent_ms: None,
        }
    }

    pub(super) fn set(&mut self, cause: Cause, stands: bool) {
        for report in self.reports.iter_mut().filter(|report| report.cause == cause) {
            report.is_new |= stands && !report.stands;
            report.stands = stands;
        }
    }

    /// Follows the drive's fault. One that replaces another is assumed to be told too.
    pub(super) fn set_fault(&mut self, status: Option<u16>) {
        let number = |status: u16| status >> 8;
        if let Some(status) = status {
            if number(status) != number(self.fault_status) {
                self.set(Cause::Fault, false);
            }
            self.fault_status = status;
        }
        self.set(Cause::Fault, status.is_some());
    }

    /// Object 0x1001.
    pub(super) fn register(&self) -> u8 {
        let standing = self.reports.iter().filter(|report| report.stands);
        standing.fold(0, |register, report| register | report.cause.register())
    }

    /// When the next message goes, if there is one.
    pub(super) fn next_due_ms(&self) -> Option<u64> {
        let free_ms = self.sent_ms.map_or(0, |sent_ms| sent_ms + inhibit_ms(self.inhibit_time));
        self.reports.iter().any(Report::needs_message).then_some(free_ms)
    }

    /// The next message that is due. While the EMCY is switched off, it is lost.
    pub(super) fn take_due(&mut self, now_ms: u64) -> Option<Frame> {
        if now_ms < self.next_due_ms()? {
            return None;
        }
        let mut register = self.register();
        let report = self.reports.iter_mut().find(|it| it.needs_message())?;
        let (mut code, mut status) = (NO_ERROR, 0);
        report.is_told = std::mem::take(&mut report.is_new);
        if report.is_told {
            code = report.cause as u16;
            register |= report.cause.register();
            if report.cause == Cause::Fault {
                status = self.fault_status;
            }
        }
        let id = self.cob_id.valid_id()?;
        self.sent_ms = Some(now_ms);
        let ([code_low, code_high], [low, high]) = (code.to_le_bytes(), status.to_le_bytes());
        Some(Frame::standard(id, &[code_low, code_high, register, 0, low, high, 0, 0]))
    }
}
