//! How injected faults begin and end in a cell.

use vdrive_core::injected;

use super::Cell;
use super::noise::{DriveDefect, InjectedFault};

impl Cell {
    pub(super) fn begin_injection(&mut self, id: u32, trouble: &InjectedFault) {
        self.crew.noise.begin(id, trouble);
        self.settle(trouble, true);
    }

    pub(super) fn end_injection(&mut self, id: u32) {
        if let Some(trouble) = self.crew.noise.end(id) {
            self.settle(&trouble, false);
        }
    }

    /// Gives the coming or going of a trouble its effect.
    fn settle(&mut self, trouble: &InjectedFault, stands: bool) {
        match *trouble {
            InjectedFault::Cut(card) if stands => self.cut(card),
            InjectedFault::Drive(number, damage) if let Some(at) = self.crew.position(number) => {
                let all = self.crew.noise.injected(number);
                let is_jammed = self.crew.noise.is_jammed(number);
                self.change(at, |drive, machine| match damage {
                    DriveDefect::Trip { fault, subcode } if stands => {
                        injected::trip(drive, fault, subcode)
                    }
                    DriveDefect::Trip { fault, .. } => injected::reset(drive, fault),
                    DriveDefect::Jam => machine.inject_jam(is_jammed),
                    _ => injected::inflict(drive, all),
                });
            }
            _ => {}
        }
    }

    /// Whether an injection that has begun has nothing more to do.
    pub(crate) fn is_spent(&self, id: u32) -> bool {
        match self.crew.noise.trouble(id) {
            Some(InjectedFault::Messages(_)) => self.crew.noise.is_count_used_up(id),
            Some(&InjectedFault::Drive(number, DriveDefect::Trip { fault, .. })) => self
                .crew
                .position(number)
                .is_none_or(|at| self.crew.stations[at].drive.fault() != fault),
            Some(_) => false,
            None => true,
        }
    }

    /// Logs that messages were lost because too many are delayed.
    #[inline]
    pub(crate) fn report_lost_delays(&mut self) {
        self.crew.noise.delayed.report(&mut self.log);
    }

    pub(crate) fn set_share_of_delays(&mut self, max_bytes: usize) {
        self.crew.noise.delayed.set_share(max_bytes, &mut self.log);
    }
}
