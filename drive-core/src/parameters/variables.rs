//! The IPOS variables H0 to H1023, and the numbers of the system variables (IPOSplus manual 4.2).

use std::fmt;
use std::ops::Range;

use vdrive_ipos::Var;

use super::choices::PositionSource;
use super::store::Memory;

const COUNT: usize = Var::COUNT;
const STORABLE: usize = 128;
const FIRST_INDEX: u16 = 11000;
/// The variables that the drive reads or writes by itself, below and above the timers.
const SYSTEM: [Range<usize>; 2] = [453..487, 491..560];

/// The number of a variable, in range.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct H(u16);

impl H {
    pub(crate) const VIRTUAL_ENCODER: Self = Self(376);
    pub(crate) const MODULO_CONTROL: Self = Self(453);
    pub(crate) const MODULO_TARGET: Self = Self(454);
    pub(crate) const MODULO_POSITION: Self = Self(455);
    pub(crate) const MODULO_COUNT: Self = Self(456);
    pub(crate) const DIAG11: Self = Self(469);
    pub(crate) const STATUS: Self = Self(473);
    pub(crate) const DRS_CONTROL: Self = Self(476);
    pub(crate) const DRS_STATUS: Self = Self(477);
    pub(crate) const ANALOG_OUTPUT_2: Self = Self(478);
    pub(crate) const ANALOG_OUTPUT: Self = Self(479);
    pub(crate) const OPTION_OUTPUTS: Self = Self(480);
    pub(crate) const STANDARD_OUTPUTS: Self = Self(481);
    pub(crate) const OUTPUT_LEVELS_A: Self = Self(482);
    pub(crate) const INPUT_LEVELS_A: Self = Self(483);
    pub(crate) const CONTROL: Self = Self(484);
    pub(crate) const TIMER_1: Self = Self(488);
    pub(crate) const TIMER_0: Self = Self(489);
    pub(crate) const POSITION_SETPOINT: Self = Self(491);
    pub(crate) const TARGET_POSITION: Self = Self(492);
    pub(crate) const LAG: Self = Self(495);
    pub(crate) const BUS_POSITION: Self = Self(499);
    /// The positions that touch probes 1 and 2 latch: of the motor, external, absolute and virtual
    /// encoders.
    pub(crate) const PROBED_POSITIONS: [[Self; 4]; 2] = [
        [Self(507), Self(506), Self(503), Self(501)],
        [Self(505), Self(504), Self(502), Self(500)],
    ];
    pub(crate) const FINE_POSITION: Self = Self(508);
    pub(crate) const ABSOLUTE_POSITION: Self = Self(509);
    pub(crate) const EXTERNAL_POSITION: Self = Self(510);
    pub(crate) const MOTOR_POSITION: Self = Self(511);
    /// The variables that switch on and hold the count of zero pulses, at X15 and at X14.
    pub(crate) const ZERO_PULSE_COUNTERS: [(Self, Self); 2] =
        [(Self(516), Self(518)), (Self(517), Self(519))];
    pub(crate) const INPUT_LEVELS: Self = Self(520);
    pub(crate) const OUTPUT_LEVELS: Self = Self(521);
    /// The receive bits of the SCOM objects on SBus 1 and 2.
    pub(crate) const RECEIVED: [Self; 2] = [Self(522), Self(523)];
    pub(crate) const SETPOINT: Self = Self(524);
    pub(crate) const PID_P: Self = Self(542);
    pub(crate) const PID_I: Self = Self(543);
    pub(crate) const PID_D: Self = Self(544);
    pub(crate) const PID_ACTUAL: Self = Self(551);
    pub(crate) const PID_STATUS: Self = Self(559);
    /// The variables that show the terminals and the status.
    pub(crate) const TERMINALS_AND_STATUS: [Self; 5] = [
        Self::STATUS,
        Self::OUTPUT_LEVELS_A,
        Self::INPUT_LEVELS_A,
        Self::INPUT_LEVELS,
        Self::OUTPUT_LEVELS,
    ];
    pub(crate) const LAST: Self = Self(COUNT as u16 - 1);

    pub(crate) const fn new(number: u16) -> Option<Self> {
        if number <= Self::LAST.0 { Some(Self(number)) } else { None }
    }

    pub(crate) fn by_index(index: u16) -> Option<Self> {
        Self::new(index.checked_sub(FIRST_INDEX)?)
    }

    pub(crate) fn number(self) -> u16 {
        self.0
    }

    pub(crate) fn index(self) -> u16 {
        FIRST_INDEX + self.0
    }

    pub(crate) fn is_timer(self) -> bool {
        (SYSTEM[0].end..SYSTEM[1].start).contains(&self.0.into())
    }

    pub(crate) fn is_storable(self) -> bool {
        usize::from(self.0) < STORABLE
    }

    /// The encoder whose position the variable shows or latches.
    pub(crate) fn encoder(self) -> Option<PositionSource> {
        let encoders = [
            (PositionSource::Motor, Self::MOTOR_POSITION),
            (PositionSource::External, Self::EXTERNAL_POSITION),
            (PositionSource::Absolute, Self::ABSOLUTE_POSITION),
        ];
        let latches = |at: usize| Self::PROBED_POSITIONS.iter().any(|probe| probe[at] == self);
        let at = (0..encoders.len()).find(|&at| encoders[at].1 == self || latches(at))?;
        Some(encoders[at].0)
    }

    /// Whether the drive writes the variable anew in every cycle.
    pub(crate) const fn is_display(self) -> bool {
        matches!(
            self,
            Self::STATUS
                | Self::OUTPUT_LEVELS_A
                | Self::INPUT_LEVELS_A
                | Self::ABSOLUTE_POSITION
                | Self::EXTERNAL_POSITION
                | Self::MOTOR_POSITION
                | Self::INPUT_LEVELS
                | Self::OUTPUT_LEVELS
        )
    }
}

impl From<Var> for H {
    fn from(var: Var) -> Self {
        Self(var.number())
    }
}

impl fmt::Display for H {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "H{}", self.0)
    }
}

#[derive(Debug, Clone)]
#[repr(C)]
pub(crate) struct Variables {
    /// The EEPROM has changed since somebody last cleared this.
    has_stored: bool,
    ram: [i32; COUNT],
    /// The first of the storable variables. The others are stored as 0.
    eeprom: Vec<i32>,
}

impl Variables {
    pub(crate) fn new() -> Self {
        Self { ram: [0; COUNT], eeprom: Vec::new(), has_stored: false }
    }

    pub(crate) fn has_stored(&self) -> bool {
        self.has_stored
    }

    pub(crate) fn get(&self, variable: H) -> i32 {
        self.ram[usize::from(variable.0)]
    }

    /// Returns whether the EEPROM has changed since the last call.
    pub(crate) fn take_stored(&mut self) -> bool {
        std::mem::take(&mut self.has_stored)
    }

    pub(crate) fn ram(&mut self) -> &mut [i32; COUNT] {
        &mut self.ram
    }

    pub(crate) fn values(&self) -> &[i32; COUNT] {
        &self.ram
    }

    /// Whether the system variables are those of `other`, but for the timers.
    pub(crate) fn has_system_of(&self, other: &Self) -> bool {
        SYSTEM.into_iter().all(|range| self.ram[range.clone()] == other.ram[range])
    }

    /// Adds to `found` the variables that differ from those of `other`, but for the timers.
    pub(crate) fn note_changes(&self, other: &Self, found: &mut Vec<H>) {
        for range in [0..SYSTEM[0].end, SYSTEM[1].start..COUNT] {
            if self.ram[range.clone()] == other.ram[range.clone()] {
                continue;
            }
            for at in range.filter(|&at| self.ram[at] != other.ram[at]) {
                if !found.contains(&H(at as u16)) {
                    found.push(H(at as u16));
                }
            }
        }
    }

    pub(crate) fn stored(&self, variable: H) -> Option<i32> {
        let stored = self.eeprom.get(usize::from(variable.0)).copied();
        variable.is_storable().then_some(stored.unwrap_or(0))
    }

    #[inline]
    pub(crate) fn set(&mut self, variable: H, value: i32, memory: Memory) {
        self.ram[usize::from(variable.0)] = value;
        if memory == Memory::RamAndEeprom {
            self.store_one(variable);
        }
    }

    fn store_one(&mut self, variable: H) {
        let (at, value) = (usize::from(variable.0), self.get(variable));
        if self.stored(variable).is_some_and(|stored| stored != value) {
            self.eeprom.resize(self.eeprom.len().max(at + 1), 0);
            self.eeprom[at] = value;
            self.has_stored = true;
        }
    }

    pub(crate) fn reload(&mut self) {
        self.ram = [0; COUNT];
        self.load();
    }

    pub(crate) fn load(&mut self) {
        self.ram[..STORABLE].fill(0);
        self.ram[..self.eeprom.len()].copy_from_slice(&self.eeprom);
    }

    pub(crate) fn store(&mut self) {
        (0..STORABLE as u16).for_each(|number| self.store_one(H(number)));
    }
}
