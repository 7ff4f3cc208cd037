//! The touch probe inputs DI02 and DI03.

use vdrive_ipos::keywords::Probing;

use crate::parameters::Memory;
use crate::variables::{H, Variables};

#[derive(Debug, Clone, Copy, Default)]
struct Probe {
    /// On the falling and on the rising edge.
    is_armed: [bool; 2],
    has_latched: bool,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Probes {
    probes: [Probe; 2],
    levels: u16,
    /// For the interrupt of probe 1.
    pub(super) is_new: bool,
}

impl Probes {
    const FIRST_INPUT: usize = 2;

    pub(super) fn command(&mut self, probing: Probing) {
        let (probe, is_armed) = match probing {
            Probing::Enable1 => (0, [true, true]),
            Probing::Enable2 => (1, [true, true]),
            Probing::Disable1 => (0, [false, false]),
            Probing::Disable2 => (1, [false, false]),
            Probing::Falling1 => (0, [true, false]),
            Probing::Falling2 => (1, [true, false]),
            Probing::Rising1 => (0, [false, true]),
            Probing::Rising2 => (1, [false, true]),
        };
        self.probes[probe] = Probe { is_armed, has_latched: false };
    }

    pub(super) fn has_latched(&self, probe: usize) -> bool {
        self.probes[probe].has_latched
    }

    pub(super) fn watch(&mut self, levels: u16, variables: &mut Variables) {
        let changed = std::mem::replace(&mut self.levels, levels) ^ levels;
        for (n, probe) in self.probes.iter_mut().enumerate() {
            let [has_changed, level] =
                [changed, levels].map(|bits| usize::from(bits >> (Self::FIRST_INPUT + n) & 1));
            if has_changed == 1 && probe.is_armed[level] {
                *probe = Probe { is_armed: [false; 2], has_latched: true };
                variables.set(
                    H::PROBED_POSITIONS[n],
                    variables.get(H::MOTOR_POSITION),
                    Memory::Ram,
                );
                self.is_new |= n == 0;
            }
        }
    }
}
