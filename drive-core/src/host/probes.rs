//! The touch probe inputs DI02 and DI03 (IPOSplus manual 17.3.27).

use vdrive_ipos::keywords::ProbeControl;
use vdrive_plant::interface::{Edge, Switches};

use crate::parameters::choices::PositionSource;
use crate::parameters::{H, Memory};
use crate::services::Parts;

#[derive(Debug, Clone, Copy, PartialEq, Default)]
struct Probe {
    /// Whether the probe is armed for the falling edge, and for the rising edge.
    is_armed: [bool; 2],
    has_latched: bool,
}

#[derive(Debug, Clone, PartialEq, Default)]
pub(super) struct Probes {
    probes: [Probe; 2],
    /// The inputs in the last cycle, while a probe is armed.
    levels: u16,
    /// Probe 1 has latched since its interrupt last asked.
    is_new: bool,
}

impl Probes {
    const FIRST_INPUT: u8 = 2;

    /// Executes TOUCHP, while the inputs have these `levels`.
    pub(super) fn command(&mut self, control: ProbeControl, levels: u16) {
        self.levels = levels;
        let (probe, is_armed) = match control {
            ProbeControl::Enable1 => (0, [true, true]),
            ProbeControl::Enable2 => (1, [true, true]),
            ProbeControl::Disable1 => (0, [false, false]),
            ProbeControl::Disable2 => (1, [false, false]),
            ProbeControl::Falling1 => (0, [true, false]),
            ProbeControl::Falling2 => (1, [true, false]),
            ProbeControl::Rising1 => (0, [false, true]),
            ProbeControl::Rising2 => (1, [false, true]),
        };
        self.probes[probe] = Probe { is_armed, has_latched: false };
    }

    pub(super) fn has_latched(&self, probe: usize) -> bool {
        self.probes[probe].has_latched
    }

    /// Returns whether probe 1 has latched since the last call.
    pub(super) fn take_new(&mut self) -> bool {
        std::mem::take(&mut self.is_new)
    }

    pub(super) fn disarm(&mut self) {
        *self = Self::default();
    }

    pub(super) fn is_any_armed(&self) -> bool {
        self.probes.iter().any(|probe| probe.is_armed != [false; 2])
    }

    /// Latches the positions at an armed edge, and disarms that probe. A switch of the machine is
    /// latched where it was crossed; any other edge counts as having come before the cycle.
    pub(super) fn watch(&mut self, parts: &mut Parts, switches: &Switches<'_>) {
        let Parts { setup, encoders, variables, terminals, .. } = parts;
        let levels = terminals.levels();
        let changed = std::mem::replace(&mut self.levels, levels) ^ levels;
        for (n, probe) in self.probes.iter_mut().enumerate() {
            if probe.is_armed == [false; 2] {
                continue;
            }
            let input = Self::FIRST_INPUT + n as u8;
            let by_hand =
                (changed & (!setup.switch_inputs | terminals.stuck_inputs())) >> input & 1 == 1;
            let by_hand =
                by_hand.then_some(Edge { is_rising: levels >> input & 1 == 1, time: 0.0 });
            let edges = switches.edges(input);
            let edges = edges.filter(|_| terminals.stuck_inputs() >> input & 1 == 0).chain(by_hand);
            let shares = edges
                .filter(|edge| probe.is_armed[usize::from(edge.is_rising)])
                .map(|edge| edge.time);
            let Some(share) = shares.min_by(f64::total_cmp) else { continue };
            *probe = Probe { is_armed: [false; 2], has_latched: true };
            self.is_new |= n == 0;
            let [motor, external, absolute] =
                PositionSource::ALL.map(|it| encoders.channel(it).count_at(share));
            let motor =
                if setup.encoder.gives_feedback() { motor } else { encoders.counter_count() };
            let counts = [motor, external, absolute, variables.get(H::VIRTUAL_ENCODER)];
            for (variable, count) in H::PROBED_POSITIONS[n].into_iter().zip(counts) {
                variables.set(variable, count, Memory::Ram);
            }
        }
    }
}
