//! The wires at work. All read before any writes, so each takes one cycle and their order does not
//! count.

use vdrive_core::signal::Value;

use super::address::{Address, IoSignal};
use super::stations::Stations;
use super::wire::{Insistence, Wire};
use crate::expression::{Readings, is_true};
use crate::ids::Subject;
use crate::signal::Signal;

/// Before the start, the wires run so often at most. A loop that never settles stops there.
const SETTLING_ROUNDS: usize = 32;

/// Whether a wire no longer causes its fault. As on a real drive, the fault still needs its reset.
fn is_cause_gone(wire: &Wire, value: &Value) -> bool {
    wire.insistence == Insistence::AfterReset && !is_true(value)
}

impl Stations {
    /// Gives `look` what a wire's expression is worked out from.
    pub(super) fn with_readings<T>(
        &self,
        wire: &Wire,
        time_ms: u64,
        look: impl FnOnce(Readings<'_>) -> T,
    ) -> T {
        let read = |source: usize| match wire.sources[source] {
            Address::Io(at, IoSignal::Point(point)) => {
                i32::from(self.ios[at].io.get_for_wire(point)).into()
            }
            ref address => self.read(address).unwrap_or(Value::Integer(0)),
        };
        look(Readings { read: &read, time_ms })
    }

    fn value_of(&self, wire: &Wire, time_ms: u64) -> Value {
        wire.fit.apply(match &wire.state.forced {
            Some(forced) => forced.clone(),
            None => self.with_readings(wire, time_ms, |it| wire.expression.value(it)),
        })
    }

    /// Whether a wire's signal has this value from it.
    fn is_there(&self, wire: &Wire, value: &Value) -> bool {
        let written = wire.state.written.as_ref();
        written.is_some_and(|it| it.0 == *value && !self.is_undone(wire, &it.1))
    }

    /// Works out what each wire has to write. Returns whether any has.
    pub(super) fn read_wires(&mut self, time_ms: u64) -> bool {
        let mut is_any_due = false;
        for at in 0..self.wires.len() {
            let wire = &self.wires[at];
            let value = self.value_of(wire, time_ms);
            if is_cause_gone(wire, &value) {
                (self.wires[at].state.written, self.wires[at].state.refusal) = (None, None);
            } else if !self.is_there(wire, &value) {
                self.wires[at].state.due = Some(value);
                is_any_due = true;
            }
        }
        self.ios.iter_mut().for_each(|station| station.io.note_read_by_wires());
        is_any_due
    }

    /// Whether no wire has anything to write, for as long as the devices are idle.
    pub(super) fn are_wires_idle(&self, time_ms: u64) -> bool {
        let is_constant = |wire: &Wire| {
            let mut signals = wire.sources.iter().chain([&wire.target]);
            !wire.expression.reads_time() && signals.all(|it| self.is_constant_while_idle(it))
        };
        let is_done = |wire: &Wire| {
            let value = self.value_of(wire, time_ms);
            if is_cause_gone(wire, &value) {
                wire.state.written.is_none() && wire.state.refusal.is_none()
            } else {
                self.is_there(wire, &value)
            }
        };
        self.wires.is_empty()
            || !self.ios.iter().any(|station| station.io.has_backlog())
                && self.wires.iter().all(is_constant)
                && self.wires.iter().all(is_done)
    }

    /// `read` is what the wire's signal read after its last write.
    fn is_undone(&self, wire: &Wire, read: &Value) -> bool {
        match wire.insistence {
            Insistence::Never => false,
            Insistence::AfterAnyChange => self.read(&wire.target).as_ref() != Some(read),
            Insistence::AfterReset => {
                is_true(read) && self.read(&wire.target).is_some_and(|now| !is_true(&now))
            }
        }
    }

    /// Notes how a wire's write has gone. Returns a warning for the first of a row of refusals.
    pub(super) fn note_write(
        &mut self,
        at: usize,
        value: Value,
        refusal: Option<String>,
    ) -> Option<(Subject, String)> {
        let wire = &self.wires[at];
        let warning = refusal.as_ref().filter(|_| wire.state.refusal.is_none()).map(|cause| {
            (
                self.subject_of(&wire.target),
                format!("the wire to {} is refused: {cause}", wire.name),
            )
        });
        let read = self.read(&wire.target).filter(|_| refusal.is_none());
        let state = &mut self.wires[at].state;
        state.written = read.map(|read| (value, read));
        state.refusal = refusal;
        warning
    }

    /// Brings the wired inputs to their levels before the drives start, so that power-on makes no
    /// edges. The other wires write in the first cycle.
    pub(super) fn settle_wires(&mut self) {
        for _ in 0..SETTLING_ROUNDS {
            let mut has_changed = false;
            self.read_wires(0);
            for at in 0..self.wires.len() {
                if let Some(value) = self.wires[at].state.due.take()
                    && self.preset(&self.wires[at].target.clone(), &value)
                {
                    self.note_write(at, value, None);
                    has_changed = true;
                }
            }
            if !has_changed {
                break;
            }
        }
    }

    /// Returns false for a signal that has to wait for the start.
    fn preset(&mut self, address: &Address, value: &Value) -> bool {
        match *address {
            Address::Drive(at, Signal::Drive(signal)) if signal.is_input() || signal.is_power() => {
                signal.preset(&mut self.drives[at].drive, value).is_ok()
            }
            Address::Drive(..) => false,
            _ => self.word_for(address, value).map(|word| self.drive(address, word)).is_ok(),
        }
    }

    /// Writes a signal that is not a drive's, for its wire.
    pub(super) fn drive(&mut self, address: &Address, word: u16) {
        match *address {
            Address::Io(at, IoSignal::Point(point)) => self.ios[at].io.drive(point, word),
            _ => self.set_word(address, word),
        }
    }

    /// Writes a signal that is not a drive's, for a client. `word_for` has checked the word.
    pub(super) fn set_word(&mut self, address: &Address, word: u16) {
        match *address {
            Address::Io(at, IoSignal::Point(point)) => self.ios[at].io.set(point, word),
            Address::Conveyor(at, _) => self.conveyors.set_feeding(at, word != 0),
            Address::Drive(..) | Address::Io(..) | Address::Gantry(..) | Address::Part(..) => {}
        }
    }

    /// What events about a signal are about. For a part, that is its conveyor.
    pub(crate) fn subject_of(&self, address: &Address) -> Subject {
        let conveyor = |at: usize| Subject::Conveyor(self.conveyors.all()[at].data().number);
        match *address {
            Address::Drive(at, _) => self.drives[at].id().into(),
            Address::Io(at, _) => self.ios[at].id().into(),
            Address::Gantry(at, _) => Subject::Gantry(self.gantries[at].number),
            Address::Conveyor(at, _) => conveyor(at),
            Address::Part(ref key, _) => {
                self.conveyors.named(key).map_or(Subject::Rig, |part| conveyor(part.conveyor))
            }
        }
    }
}
