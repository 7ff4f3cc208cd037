//! The injected faults that stand in a cell, and what they do to messages.

mod delayed;

use std::collections::{BTreeMap, BTreeSet};

use oorandom::Rand32;
use vdrive_bus::{can, modbus, rs485};
use vdrive_core::Power;
use vdrive_core::injected::InjectedFaults;

use super::log::Subject;
use super::sbus::Sender;
use crate::rig::ModbusId;
use delayed::DelayedMessages;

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
pub(crate) enum DriveDefect {
    /// A fault that comes once.
    Trip {
        fault: u8,
        subcode: u16,
    },
    /// A fault whose cause stands.
    Cause {
        fault: u8,
        subcode: u16,
    },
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
pub(crate) enum InjectedFault {
    Drive(usize, DriveDefect),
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
pub(super) struct Verdict {
    pub(super) is_lost: bool,
    pub(super) flipped: Option<u32>,
    delay_ms: u64,
    is_doubled: bool,
    /// The bus, if no room is left to delay the message or its copy.
    overflows: Option<Subject>,
}

/// A message that is late. Buses count within the cell's rig.
#[derive(Debug, Clone)]
pub(super) enum Delayed {
    Can { bus: usize, sender: Sender, connection: u64, frame: can::Frame },
    Rs485 { line: usize, sender: Option<usize>, telegram: rs485::Telegram },
    Modbus { card: ModbusId, connection: u64, message: Box<modbus::Message> },
}

#[derive(Debug, Clone, Default)]
pub(crate) struct FaultInjector {
    /// By the numbers of their injections.
    standing: BTreeMap<u32, Standing>,
    /// How many have begun. Injections act in that order, which need not be that of their numbers.
    begun: u64,
    /// By the order in which they began.
    filters: BTreeMap<u64, Filter>,
    /// The station, its bus, and the order in which the injection began.
    unplugged: BTreeSet<(Subject, Subject, u64)>,
    /// The port, and the order in which the injection began.
    cut: BTreeSet<(Subject, u64)>,
    /// By drive.
    damages: BTreeMap<usize, Vec<StandingDefect>>,
    pub(crate) delayed: DelayedMessages,
}

#[derive(Debug, Clone)]
struct Standing {
    order: u64,
    trouble: InjectedFault,
}

/// A damage, and the order in which each injection of it began.
#[derive(Debug, Clone)]
struct StandingDefect {
    damage: DriveDefect,
    orders: BTreeSet<u64>,
}

impl InjectedFault {
    /// Whether messages, or copies of them, come later because of it.
    pub(crate) fn delays_messages(&self) -> bool {
        matches!(self, Self::Messages(Filter { effect: Effect::Delay(_) | Effect::Duplicate, .. }))
    }

    /// Whether it can be used up: a fault by its reset, a filter by its count.
    pub(crate) fn can_be_spent(&self) -> bool {
        matches!(
            self,
            Self::Drive(_, DriveDefect::Trip { .. }) | Self::Messages(Filter { left: Some(_), .. })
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

impl FaultInjector {
    pub(super) fn is_quiet(&self) -> bool {
        self.standing.is_empty()
    }

    pub(super) fn begin(&mut self, id: u32, trouble: &InjectedFault) {
        self.begun += 1;
        let order = self.begun;
        self.standing.insert(id, Standing { order, trouble: trouble.clone() });
        match *trouble {
            InjectedFault::Messages(ref filter) => _ = self.filters.insert(order, filter.clone()),
            InjectedFault::Unplugged(station, bus) => {
                _ = self.unplugged.insert((station, bus, order))
            }
            InjectedFault::Cut(port) => _ = self.cut.insert((port.0, order)),
            InjectedFault::Drive(drive, damage) => {
                let damages = self.damages.entry(drive).or_default();
                match damages.iter_mut().find(|standing| standing.damage == damage) {
                    Some(standing) => _ = standing.orders.insert(order),
                    None => damages.push(StandingDefect { damage, orders: [order].into() }),
                }
            }
        }
    }

    /// `None` if no injection of this number stands.
    pub(super) fn end(&mut self, id: u32) -> Option<InjectedFault> {
        let Standing { order, trouble } = self.standing.remove(&id)?;
        match trouble {
            InjectedFault::Messages(_) => _ = self.filters.remove(&order),
            InjectedFault::Unplugged(station, bus) => {
                _ = self.unplugged.remove(&(station, bus, order))
            }
            InjectedFault::Cut(port) => _ = self.cut.remove(&(port.0, order)),
            InjectedFault::Drive(drive, _) => {
                self.damages.entry(drive).or_default().retain_mut(|standing| {
                    standing.orders.remove(&order);
                    !standing.orders.is_empty()
                })
            }
        }
        Some(trouble)
    }

    pub(super) fn trouble(&self, id: u32) -> Option<&InjectedFault> {
        self.standing.get(&id).map(|standing| &standing.trouble)
    }

    /// Whether this injection is a filter that has struck as often as its `count` allows.
    pub(super) fn is_count_used_up(&self, id: u32) -> bool {
        let filter = self.standing.get(&id).and_then(|standing| self.filters.get(&standing.order));
        filter.is_some_and(|filter| filter.left == Some(0))
    }

    pub(super) fn is_unplugged(&self, station: Subject, bus: Subject) -> bool {
        self.unplugged.range((station, bus, 0)..=(station, bus, u64::MAX)).next().is_some()
    }

    pub(crate) fn is_cut(&self, card: ModbusId) -> bool {
        self.cut.range((card.0, 0)..=(card.0, u64::MAX)).next().is_some()
    }

    /// Whether a jam is injected into a drive's machine.
    pub(super) fn is_jammed(&self, drive: usize) -> bool {
        let mut damages = self.damages.get(&drive).into_iter().flatten();
        damages.any(|standing| matches!(standing.damage, DriveDefect::Jam))
    }

    /// All that is broken in a drive. Of two levels of a stuck input, the later holds.
    pub(super) fn injected(&self, drive: usize) -> InjectedFaults {
        let mut damages: Vec<_> = self.damages.get(&drive).into_iter().flatten().collect();
        damages.sort_by_key(|standing| standing.orders.last());
        let mut injected = InjectedFaults::default();
        for standing in damages {
            match standing.damage {
                DriveDefect::Trip { .. } | DriveDefect::Jam => {}
                DriveDefect::Cause { fault, subcode } => injected.hold(fault, subcode),
                DriveDefect::Power(_) if injected.power == Some(Power::Off) => {}
                DriveDefect::Power(power) => injected.power = Some(power),

                DriveDefect::Stuck { input, level } => {
                    let (mask, levels) = injected.stuck;
                    let levels = levels & !(1 << input) | u16::from(level) << input;
                    injected.stuck = (mask | 1 << input, levels);
                }
                DriveDefect::Encoder(encoder) => injected.dead_encoders[encoder] = true,
            }
        }
        injected
    }

    pub(super) fn judge(&mut self, message: Passing) -> Verdict {
        let mut fate = Verdict::default();
        for filter in self.filters.values_mut() {
            if !fate.is_lost && filter.strikes(message) {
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
        let needs_room = !fate.is_lost && (fate.delay_ms > 0 || fate.is_doubled);
        if needs_room && self.delayed.is_full() {
            fate.overflows = Some(message.bus);
            fate.is_lost = fate.delay_ms > 0;
        }
        fate
    }

    /// Keeps the copies of a message that come later. True if it passes now.
    pub(super) fn hold(
        &mut self,
        fate: Verdict,
        now_ms: u64,
        message: impl Fn() -> Delayed,
    ) -> bool {
        if let Some(bus) = fate.overflows {
            self.delayed.warn_of_loss(bus, now_ms);
        } else if !fate.is_lost {
            if fate.delay_ms > 0 {
                self.delayed.push(now_ms + fate.delay_ms, message());
            }
            if fate.is_doubled {
                self.delayed.push(now_ms + fate.delay_ms + 1, message());
            }
        }
        !fate.is_lost && fate.delay_ms == 0
    }

    pub(super) fn take_due(&mut self, now_ms: u64) -> Option<Delayed> {
        self.delayed.take_due(now_ms)
    }
}
