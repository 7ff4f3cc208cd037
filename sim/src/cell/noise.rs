//! The injected faults that stand in a cell, and what they do to messages.

use std::collections::VecDeque;

use oorandom::Rand32;
use vdrive_bus::{can, modbus, rs485};
use vdrive_core::Power;
use vdrive_core::harm::Harm;

use super::log::Subject;
use super::sbus::Sender;
use crate::rig::ModbusId;

/// Delayed messages beyond so many are lost.
const MOST_HELD: usize = 100_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effect {
    Drop,
    Delay(u64),
    Duplicate,
    /// This bit of the data, or any.
    Corrupt(Option<u32>),
}

/// Which messages suffer an effect. A field that is `None` fits all.
#[derive(Debug, Clone)]
pub(crate) struct Filter {
    pub(crate) effect: Effect,
    pub(crate) bus: Option<Subject>,
    /// `Subject::Rig` stands for the clients.
    pub(crate) sender: Option<Subject>,
    pub(crate) only_answers: bool,
    pub(crate) identifier: Option<u16>,
    pub(crate) address: Option<u8>,
    pub(crate) chance: f64,
    pub(crate) left: Option<u64>,
    pub(crate) random: Rand32,
}

/// What is wrong with a drive.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Damage {
    /// A fault that comes once.
    Trip(u8),
    /// A fault whose cause stands.
    Cause(u8),
    Power(Power),
    Jam,
    Stuck {
        input: u8,
        level: bool,
    },
    Encoder(usize),
}

/// One injected fault.
#[derive(Debug, Clone)]
pub(crate) enum Trouble {
    Drive(usize, Damage),
    /// A drive or a gateway, and its bus. The Modbus port goes by its owner.
    Unplugged(Subject, Subject),
    Cut(ModbusId),
    Messages(Filter),
}

/// What filters know of a message.
#[derive(Debug, Clone, Copy)]
pub(super) struct Passing {
    pub(super) bus: Subject,
    pub(super) sender: Subject,
    pub(super) is_answer: bool,
    pub(super) identifier: Option<u16>,
    pub(super) address: Option<u8>,
}

/// What becomes of a message.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Fate {
    pub(super) is_lost: bool,
    pub(super) flipped: Option<u32>,
    delay_ms: u64,
    is_doubled: bool,
}

/// A message that is late. Buses count within the cell's rig.
#[derive(Debug, Clone)]
pub(super) enum Held {
    Can { bus: usize, sender: Sender, connection: u64, frame: can::Frame },
    Rs485 { line: usize, sender: Option<usize>, telegram: rs485::Telegram },
    Modbus { card: ModbusId, connection: u64, message: Box<modbus::Message> },
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Noise {
    /// With the numbers of their injections.
    pub(crate) standing: Vec<(u32, Trouble)>,
    /// By the time at which they are due.
    held: VecDeque<(u64, Held)>,
}

impl Trouble {
    /// Whether it can be used up: a fault by its reset, a filter by its count.
    pub(crate) fn can_be_spent(&self) -> bool {
        matches!(
            self,
            Self::Drive(_, Damage::Trip(_)) | Self::Messages(Filter { left: Some(_), .. })
        )
    }
}

impl Filter {
    fn strikes(&mut self, message: Passing) -> bool {
        let fits = self.left != Some(0)
            && self.bus.is_none_or(|bus| bus == message.bus)
            && self.sender.is_none_or(|sender| sender == message.sender)
            && (message.is_answer || !self.only_answers)
            && self.identifier.is_none_or(|id| Some(id) == message.identifier)
            && self.address.is_none_or(|address| Some(address) == message.address);
        let strikes = fits && f64::from(self.random.rand_float()) < self.chance;
        self.left = self.left.map(|left| left - u64::from(strikes));
        strikes
    }
}

impl Noise {
    pub(super) fn is_quiet(&self) -> bool {
        self.standing.is_empty()
    }

    pub(super) fn is_unplugged(&self, station: Subject, bus: Subject) -> bool {
        let mut all = self.standing.iter();
        all.any(|it| matches!(it.1, Trouble::Unplugged(who, from) if (who, from) == (station, bus)))
    }

    pub(crate) fn is_cut(&self, card: ModbusId) -> bool {
        self.standing.iter().any(|it| matches!(it.1, Trouble::Cut(port) if port == card))
    }

    /// All that is broken in a drive. Of two levels of a stuck input, the later holds.
    pub(super) fn harm(&self, drive: usize) -> Harm {
        let mut harm = Harm::default();
        for (_, trouble) in &self.standing {
            match *trouble {
                Trouble::Drive(number, damage) if number == drive => match damage {
                    Damage::Trip(_) => {}
                    Damage::Cause(fault) => harm.hold(fault),
                    Damage::Power(_) if harm.power == Some(Power::Off) => {}
                    Damage::Power(power) => harm.power = Some(power),
                    Damage::Jam => harm.is_jammed = true,
                    Damage::Stuck { input, level } => {
                        let (mask, levels) = harm.stuck;
                        let levels = levels & !(1 << input) | u16::from(level) << input;
                        harm.stuck = (mask | 1 << input, levels);
                    }
                    Damage::Encoder(encoder) => harm.dead_encoders[encoder] = true,
                },
                _ => {}
            }
        }
        harm
    }

    pub(super) fn judge(&mut self, message: Passing) -> Fate {
        let mut fate = Fate::default();
        for (_, trouble) in &mut self.standing {
            if let Trouble::Messages(filter) = trouble
                && !fate.is_lost
                && filter.strikes(message)
            {
                match filter.effect {
                    Effect::Drop => fate.is_lost = true,
                    Effect::Delay(ms) => fate.delay_ms += ms,
                    Effect::Duplicate => fate.is_doubled = true,
                    Effect::Corrupt(bit) => {
                        fate.flipped = Some(bit.unwrap_or_else(|| filter.random.rand_u32()))
                    }
                }
            }
        }
        fate
    }

    /// Keeps the copies of a message that come later. True if it passes now.
    pub(super) fn hold(&mut self, fate: Fate, now_ms: u64, message: impl Fn() -> Held) -> bool {
        let delays = [(fate.delay_ms > 0, fate.delay_ms), (fate.is_doubled, fate.delay_ms + 1)];
        for (_, delay_ms) in delays.into_iter().filter(|copy| copy.0 && !fate.is_lost) {
            if self.held.len() < MOST_HELD {
                let at = self.held.partition_point(|held| held.0 <= now_ms + delay_ms);
                self.held.insert(at, (now_ms + delay_ms, message()));
            }
        }
        !fate.is_lost && fate.delay_ms == 0
    }

    pub(super) fn take_due(&mut self, now_ms: u64) -> Option<Held> {
        self.held.pop_front_if(|held| held.0 <= now_ms).map(|held| held.1)
    }
}
