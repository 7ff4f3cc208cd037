//! The fault that a drive shows, and those it remembers.

use vdrive_ipos::SourceLine;

use crate::codes::fault::{Fault, ResponseSource};
use crate::parameters::choices::Response;
use crate::parameters::{Memory, P, Param, Parameters};
use crate::types::seldom::{Seldom, share_default};
use crate::types::state::Stop;

const AUTO_RESETS: u8 = 5;
const REMEMBERED: usize = 5;

/// Each row of the fault memory, and the display parameter whose value it keeps.
pub(crate) const RECORDED_DISPLAYS: [(P, Param); 14] = [
    (P::FaultInputs, P::Inputs.at(0)),
    (P::FaultOptionInputs, P::OptionInputs.at(0)),
    (P::FaultOutputs, P::Outputs.at(0)),
    (P::FaultOptionOutputs, P::OptionOutputs.at(0)),
    (P::FaultStatus, P::Status.at(0)),
    (P::FaultHeatSink, P::HeatSink.at(0)),
    (P::FaultSpeed, P::Speed.at(0)),
    (P::FaultCurrent, P::OutputCurrent.at(0)),
    (P::FaultActiveCurrent, P::ActiveCurrent.at(0)),
    (P::FaultDcLink, P::DcLink.at(0)),
    (P::FaultPoweredTime, P::PoweredTime.at(0)),
    (P::FaultEnabledTime, P::EnabledTime.at(0)),
    (P::FaultMotorLoad1, P::MotorLoad.at(0)),
    (P::FaultMotorLoad2, P::MotorLoad.at(1)),
];

/// An entry of the fault memory: the drive as it was just before a fault.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct Record {
    pub(crate) number: u8,
    pub(crate) subcode: u16,
    pub(crate) displays: [i32; RECORDED_DISPLAYS.len()],
    /// The unit load, which has no display parameter of its own.
    pub(crate) unit_load: i32,
}

share_default!([Record; REMEMBERED]);

impl Response {
    pub(crate) fn stop(self) -> Option<Stop> {
        match self {
            Self::None | Self::Display => None,
            Self::ImmediateFault | Self::ImmediateWarning => Some(Stop::Immediate),
            Self::EmergencyFault | Self::EmergencyWarning => Some(Stop::Emergency),
            Self::RapidFault | Self::RapidWarning => Some(Stop::Rapid),
        }
    }

    /// Whether the drive stays locked until a reset, which then acts like switching it off and on
    /// (IPOSplus manual 23.8.3, SETFR).
    pub(crate) fn locks(self) -> bool {
        matches!(self, Self::ImmediateFault | Self::EmergencyFault | Self::RapidFault)
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Active {
    pub(crate) fault: Fault,
    pub(crate) response: Response,
    pub(crate) subcode: u16,
    /// The fault was a single event, with no cause that could go away.
    pub(crate) is_event: bool,
}

impl Active {
    /// Whether the fault clears when its cause goes. A warning that stops the drive needs a reset
    /// (IPOSplus manual 17.3.7), but that of a bus timeout ends when data come again (Serial
    /// Communication manual p. 27).
    pub(crate) fn ends_with_cause(self) -> bool {
        self.is_passing() && (self.response.stop().is_none() || self.fault.is_bus_timeout())
    }

    /// Whether the fault has a cause that can go, and does not lock the drive.
    pub(crate) fn is_passing(self) -> bool {
        !self.is_event && !self.response.locks()
    }
}

/// Why a fault was raised.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Cause {
    /// The line of the program that caused the fault.
    pub(crate) line: Option<SourceLine>,
    pub(crate) text: &'static str,
}

#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct Faults {
    active: Option<Active>,
    /// A warning that needs a reset, hidden behind the fault that is shown.
    hidden: Option<Active>,
    /// The hardest stop that any fault since the last reset asked for.
    stop: Option<Stop>,
    age_ms: u32,
    auto_resets: u8,
    /// The responses that a program has set, where no parameter holds them.
    programmed: Vec<(Fault, Response)>,
    /// The cause of the fault shown, with the program's line if a command raised it.
    cause: Option<Cause>,
    /// The fault memory, with the latest fault first.
    memory: Seldom<[Record; REMEMBERED]>,
    /// The fault memory has changed since this flag was last cleared.
    has_stored: bool,
}

impl Faults {
    pub(crate) fn has_stored(&self) -> bool {
        self.has_stored
    }

    pub(crate) fn active(&self) -> Option<Active> {
        self.active
    }

    /// Returns whether the fault memory has changed since the last call.
    pub(crate) fn take_stored(&mut self) -> bool {
        std::mem::take(&mut self.has_stored)
    }

    /// The number of the fault shown, or 0.
    pub(crate) fn number(&self) -> u8 {
        self.active.map_or(0, |active| active.fault.number())
    }

    pub(crate) fn shows(&self, fault: Fault) -> bool {
        self.active.is_some_and(|active| active.fault == fault)
    }

    pub(crate) fn cause(&self) -> Option<&Cause> {
        self.cause.as_ref()
    }

    /// Keeps the cause of the fault that has just been shown.
    pub(crate) fn explain(&mut self, cause: Cause) {
        self.cause = Some(cause);
    }

    pub(crate) fn stop(&self) -> Option<Stop> {
        self.stop
    }

    pub(crate) fn response(&self, fault: Fault, parameters: &Parameters) -> Response {
        let programmed = self.programmed.iter().find(|set| set.0 == fault).map(|set| set.1);
        match fault.response_source() {
            ResponseSource::Always(response) | ResponseSource::Initially(response) => {
                programmed.unwrap_or(response)
            }
            ResponseSource::SetBy(row) => parameters.choice(row),
        }
    }

    pub(crate) fn set_response(
        &mut self,
        fault: Fault,
        response: Response,
        parameters: &mut Parameters,
    ) {
        if let ResponseSource::SetBy(row) = fault.response_source() {
            return parameters.set(row.into(), response as i32, Memory::Ram);
        }
        self.programmed.retain(|set| set.0 != fault);
        self.programmed.push((fault, response));
    }

    pub(crate) fn forget_responses(&mut self) {
        self.programmed.clear();
    }

    pub(crate) fn is_locked(&self) -> bool {
        self.active.is_some_and(|active| active.response.locks())
    }

    /// Raises a fault, and returns whether it is now the one shown. It is assumed to replace only a
    /// less grave one.
    pub(crate) fn raise(&mut self, new: Active) -> bool {
        let gravity = |active: Active| (active.response.locks(), active.response.stop());
        self.stop = self.stop.max(new.response.stop());
        let shown = new.response != Response::None
            && self.active.is_none_or(|old| old.fault != new.fault && gravity(new) > gravity(old));
        let behind = if shown { self.active.replace(new) } else { Some(new) };
        if shown {
            self.age_ms = 0;
            self.cause = None;
        }
        let needs_reset =
            |behind: &Active| behind.response.stop().is_some() && !behind.ends_with_cause();
        self.hidden = self.hidden.or(behind.filter(needs_reset));
        shown
    }

    pub(crate) fn clear(&mut self) -> Option<Active> {
        self.stop = None;
        self.hidden = None;
        self.active.take()
    }

    /// The warning to show once the cause of the shown fault has gone.
    pub(crate) fn hidden(&self) -> Option<Active> {
        self.hidden
    }

    /// Counts one cycle, and says whether P841 resets the fault now.
    pub(crate) fn auto_reset_is_due(&mut self, parameters: &Parameters) -> bool {
        self.age(1);
        let is_due = self.auto_reset_in_ms(parameters) == Some(0);
        self.auto_resets += u8::from(is_due);
        is_due
    }

    /// How long it is until P841 resets the fault, if it will.
    pub(crate) fn auto_reset_in_ms(&self, parameters: &Parameters) -> Option<u32> {
        let will_reset = self.active.is_some()
            && parameters.is_on(P::AutoReset)
            && self.auto_resets < AUTO_RESETS;
        will_reset.then(|| parameters.ms(P::AutoResetDelay).saturating_sub(self.age_ms))
    }

    /// Lets the fault that is shown grow older.
    #[inline]
    pub(crate) fn age(&mut self, ms: u64) {
        if self.active.is_some() {
            self.age_ms = self.age_ms.saturating_add(ms.try_into().unwrap_or(u32::MAX));
        }
    }

    pub(crate) fn renew_auto_resets(&mut self) {
        self.auto_resets = 0;
    }

    pub(crate) fn remember(&mut self, record: Record) {
        self.memory.rotate_right(1);
        self.memory[0] = record;
        self.has_stored = true;
    }

    pub(crate) fn forget(&mut self) {
        self.memory = Default::default();
        self.has_stored = true;
    }

    /// The value of a parameter of the fault memory, or `None` for any other parameter.
    pub(crate) fn recall(&self, param: Param) -> Option<i32> {
        let record = self.memory.get(usize::from(param.instance))?;
        match param.row {
            P::FaultCode => Some(record.number.into()),
            P::LastSubcode => Some(record.subcode.into()),
            P::FaultUnitLoad => Some(record.unit_load),
            row => {
                Some(record.displays[RECORDED_DISPLAYS.iter().position(|&(kept, _)| kept == row)?])
            }
        }
    }

    /// Restores a value that [`recall`](Self::recall) gave.
    pub(crate) fn restore(&mut self, param: Param, raw: i32) -> Option<()> {
        let record = self.memory.get_mut(usize::from(param.instance))?;
        match param.row {
            P::FaultCode => record.number = raw.try_into().ok()?,
            P::LastSubcode => record.subcode = raw.try_into().ok()?,
            P::FaultUnitLoad => record.unit_load = raw,
            row => {
                record.displays[RECORDED_DISPLAYS.iter().position(|&(kept, _)| kept == row)?] = raw
            }
        }
        Some(())
    }
}
