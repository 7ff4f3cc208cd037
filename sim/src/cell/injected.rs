//! How injected faults begin and end in a cell.

use vdrive_core::harm;

use super::Cell;
use super::noise::{Damage, Trouble};

impl Cell {
    pub(super) fn begin_injection(&mut self, id: u32, trouble: &Trouble) {
        self.crew.noise.standing.push((id, trouble.clone()));
        self.settle(trouble, true);
    }

    pub(super) fn end_injection(&mut self, id: u32) {
        if let Some(at) = self.crew.noise.standing.iter().position(|it| it.0 == id) {
            let (_, trouble) = self.crew.noise.standing.remove(at);
            self.settle(&trouble, false);
        }
    }

    /// Gives the coming or going of a trouble its effect.
    fn settle(&mut self, trouble: &Trouble, stands: bool) {
        match *trouble {
            Trouble::Cut(card) if stands => self.cut(card),
            Trouble::Drive(number, damage) if let Some(at) = self.crew.position(number) => {
                let all = self.crew.noise.harm(number);
                self.change(at, |drive| match damage {
                    Damage::Trip(fault) if stands => harm::trip(drive, fault),
                    Damage::Trip(fault) => harm::reset(drive, fault),
                    _ => harm::inflict(drive, all),
                });
            }
            _ => {}
        }
    }

    /// Whether an injection that has begun has nothing more to do.
    pub(crate) fn is_spent(&self, id: u32) -> bool {
        self.crew.noise.standing.iter().filter(|it| it.0 == id).all(|(_, trouble)| match *trouble {
            Trouble::Messages(ref filter) => filter.left == Some(0),
            Trouble::Drive(number, Damage::Trip(fault)) => self
                .crew
                .position(number)
                .is_none_or(|at| self.crew.stations[at].drive.fault() != fault),
            _ => false,
        })
    }
}
