//! What is wired to a drive: terminals, switches, encoders and its line.

use vdrive_plant::interface::Feedback;

use super::Drive;
use crate::services::{Parts, motor};
use crate::types::power::Power;

/// A new value of one of the drive's physical inputs: something that is wired to it, or set by hand
/// on the unit.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Wiring {
    Pin {
        bit: u8,
        is_high: bool,
    },
    Analog {
        input: usize,
        volts: f64,
    },
    SafeStop(bool),
    /// The line contactor is closed.
    Contactor(bool),
    PulseHertz(u32),
    S14(bool),
    /// The Hiperface encoder has been replaced.
    NewEncoder(bool),
    /// INP4 or INP5 of a DRS11.
    DrsInput {
        input: usize,
        is_high: bool,
    },
}

impl Drive {
    /// Changes an input, and leaves all that follows from it to the start or to the next cycle.
    pub(crate) fn wire(&mut self, wiring: Wiring) {
        let Parts {
            power, safe_stop, supply, injected, terminals, analog, encoders, events, ..
        } = &mut *self.parts;
        match wiring {
            Wiring::Pin { bit, is_high } => {
                if let Some(warning) = terminals.set_pin(bit, is_high)
                    && *power != Power::Off
                {
                    events.warn(warning);
                }
            }
            Wiring::Analog { input, volts } => analog.set_input(input, volts),
            Wiring::SafeStop(is_on) => *safe_stop = is_on,
            Wiring::Contactor(is_closed) => {
                supply.switch_contactor(is_closed);
                *power = supply.power(injected.power());
            }
            Wiring::PulseHertz(hertz) => encoders.set_pulse_hertz(hertz),
            Wiring::S14(is_on) => {
                if !encoders.is_s14_on() {
                    terminals.forget_rises();
                }
                encoders.set_s14(is_on, terminals.present());
            }
            Wiring::NewEncoder(is_new) => encoders.set_hiperface_new(is_new),
            Wiring::DrsInput { input, is_high } => terminals.set_drs_input(input, is_high),
        }
    }

    /// Sets the drive's supply before the start.
    pub(crate) fn preset_power(&mut self, power: Power) {
        self.parts.supply.select(power);
        self.parts.power = self.parts.supply.power(self.parts.injected.power());
    }

    /// Gives a binary input to a switch of the machine, before the start. An error is
    /// `cause; remedy`.
    pub fn wire_switch(&mut self, input: u8) -> Result<(), &'static str> {
        if self.parts.setup.track_inputs() >> input & 1 == 1 {
            return Err("the motor's encoder drives this input; choose another");
        }
        self.parts.change_setup(|setup| setup.switch_inputs |= 1 << input);
        Ok(())
    }

    /// Gives the baud rate and the stations of the drive's RS-485 line. Call it before the start.
    pub fn join_line(&mut self, baud: u32, stations: Vec<u8>) {
        self.parts.change_setup(|setup| (setup.baud, setup.line_stations) = (baud, stations));
    }

    /// Gives the position of the shaft whose encoder is wired to this drive. Call it before the
    /// start, and before each cycle.
    pub fn feed_encoder(&mut self, shaft: f64) {
        if shaft != self.fed_shaft() {
            self.parts.wake().encoders.feed(shaft);
        }
    }

    /// The shaft position that the drive was last [fed](Self::feed_encoder).
    #[inline]
    pub fn fed_shaft(&self) -> f64 {
        self.parts.encoders.fed()
    }

    /// Tells the drive where the machine is. Its encoders count that in the next cycle.
    pub fn locate(&mut self, machine: &Feedback<'_>) {
        self.parts.encoders.locate(machine);
        self.parts.encoders.note_passes(&machine.switches);
    }

    /// Tells the drive that a hand has turned the shaft by so many increments, between two cycles.
    pub fn note_push(&mut self, increments: f64, machine: &Feedback<'_>) {
        self.parts.motion.note_push(increments);
        motor::read_sensors(&mut self.parts, machine);
    }
}
