//! The energy in the DC link: the rectifier and the braking motor fill it, and the driving motor
//! and the braking resistor drain it.

use vdrive_plant::arithmetic::Bounded;

use crate::model::DcLinkData;
use crate::types::power::Power;

const CYCLE_S: f64 = 0.001;
/// A real output stage trips within microseconds, so a small link is not charged beyond this in
/// the cycle that passes the overvoltage level.
const MAX_VOLTS: f64 = 1000.0;

/// What acts on the link in one cycle.
#[derive(Debug, Clone, Copy)]
pub(crate) struct DcLinkInputs {
    pub(crate) power: Power,
    /// The motor's work at its shaft, which is negative while it brakes.
    pub(crate) motor_joules: f64,
    pub(crate) is_resistor_open: bool,
}

/// How things stood as the link passed the overvoltage level.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Trip {
    pub(crate) braking_watts: f64,
    pub(crate) was_resistor_open: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct DcLink {
    data: DcLinkData,
    joules: f64,
    /// The mains have charged the link, and since then it has had no undervoltage and the drive has
    /// not been off.
    is_ready: bool,
    has_overvoltage: bool,
    trip: Option<Trip>,
}

impl DcLink {
    pub(crate) fn empty(data: DcLinkData) -> Self {
        Self { data, joules: 0.0, is_ready: false, has_overvoltage: false, trip: None }
    }

    pub(crate) fn data(&self) -> DcLinkData {
        self.data
    }

    pub(crate) fn volts(&self) -> f64 {
        (2.0 * self.joules / self.data.farads).sqrt()
    }

    /// Whether the output stage can run on the link.
    pub(crate) fn is_ready(&self) -> bool {
        self.is_ready
    }

    /// Whether the cause of F07 stands.
    pub(crate) fn has_overvoltage(&self) -> bool {
        self.has_overvoltage
    }

    /// What led to the last overvoltage, until [`forget_trip`](Self::forget_trip).
    pub(crate) fn trip(&self) -> Option<Trip> {
        self.trip
    }

    /// Forgets an overvoltage that is over.
    pub(crate) fn forget_trip(&mut self) {
        if !self.has_overvoltage {
            self.trip = None;
        }
    }

    /// Lets the supply act. Charging is assumed to take no time.
    pub(crate) fn apply_supply(&mut self, power: Power) {
        match power {
            Power::Mains => {
                let rectified = self.data.joules_at(DcLinkData::RECTIFIED_VOLTS);
                self.joules = self.joules.at_least(rectified);
                self.is_ready = true;
            }
            Power::Backup => {
                self.is_ready &= self.joules >= self.data.joules_at(DcLinkData::UNDERVOLTAGE_VOLTS);
            }
            Power::Off => self.is_ready = false,
        }
    }

    pub(crate) fn step(&mut self, inputs: DcLinkInputs) {
        self.joules =
            (self.joules - inputs.motor_joules - DcLinkData::UNIT_WATTS * CYCLE_S).at_least(0.0);
        if !inputs.is_resistor_open {
            self.run_chopper();
        }
        self.joules = self.joules.at_most(self.data.joules_at(MAX_VOLTS));
        self.apply_supply(inputs.power);

        if self.has_overvoltage {
            self.has_overvoltage = self.joules > self.data.joules_at(DcLinkData::RECOVERED_VOLTS);
        } else if self.joules > self.data.joules_at(DcLinkData::OVERVOLTAGE_VOLTS) {
            self.has_overvoltage = true;
            self.trip = Some(Trip {
                braking_watts: -inputs.motor_joules / CYCLE_S,
                was_resistor_open: inputs.is_resistor_open,
            });
        }
    }

    /// Lets the resistor take V²/R, but only down to the chopper's level. V is the voltage at the
    /// end of the cycle, which stays stable even where RC is far shorter than a cycle.
    fn run_chopper(&mut self) {
        let level = self.data.joules_at(DcLinkData::CHOPPER_VOLTS);
        if let Some(ohms) = self.data.resistor_ohms
            && self.joules > level
        {
            let left = self.joules / (1.0 + 2.0 * CYCLE_S / (ohms * self.data.farads));
            self.joules = left.at_least(level);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FARADS: f64 = 680e-6;

    fn charged(farads: f64, resistor_ohms: Option<f64>) -> DcLink {
        let mut link = DcLink::empty(DcLinkData { farads, resistor_ohms });
        link.apply_supply(Power::Mains);
        link
    }

    fn motor(watts: f64, power: Power) -> DcLinkInputs {
        DcLinkInputs { power, motor_joules: watts / 1000.0, is_resistor_open: false }
    }

    fn run(link: &mut DcLink, inputs: DcLinkInputs, ms: u32) {
        (0..ms).for_each(|_| link.step(inputs));
    }

    fn ms_until(link: &mut DcLink, inputs: DcLinkInputs, is_done: fn(&DcLink) -> bool) -> f64 {
        let ms = (1..100_000).find(|_| {
            link.step(inputs);
            is_done(link)
        });
        ms.expect("it never happened").into()
    }

    /// t = C (V1² - V2²) / 2P.
    fn ms_between(high_volts: f64, low_volts: f64, watts: f64) -> f64 {
        1000.0 * FARADS * (high_volts * high_volts - low_volts * low_volts) / 2.0 / watts
    }

    #[track_caller]
    fn near(value: f64, expected: f64, tolerance: f64) {
        assert!((value - expected).abs() <= tolerance, "{value} is not {expected}");
    }

    #[test]
    fn the_mains_hold_it_under_any_load() {
        let mut link = charged(FARADS, None);
        run(&mut link, motor(1e6, Power::Mains), 10);
        near(link.volts(), 565.0, 1e-9);
        assert!(link.is_ready());
    }

    #[test]
    fn without_mains_it_lasts_as_long_as_its_stored_energy() {
        for watts in [0.0, 500.0, 4000.0] {
            let mut link = charged(FARADS, None);
            let ms = ms_until(&mut link, motor(watts, Power::Backup), |link| !link.is_ready());
            near(ms, ms_between(565.0, 350.0, watts + 20.0).ceil(), 0.0);
        }
    }

    #[test]
    fn only_the_mains_make_it_ready_again() {
        for (power, ms) in [(Power::Off, 1), (Power::Backup, 4000)] {
            let mut link = charged(FARADS, None);
            run(&mut link, motor(0.0, power), ms);
            run(&mut link, motor(-1000.0, Power::Backup), 100);
            assert!(link.volts() > 565.0 && !link.is_ready());
            link.apply_supply(Power::Mains);
            assert!(link.is_ready());
        }
    }

    /// A constant torque stops 0.01 kg m² from 150 rad/s in half a second.
    #[test]
    fn braking_adds_the_kinetic_energy() {
        let mut link = charged(FARADS, None);
        for ms in 0..500 {
            let radians_per_s = 150.0 * (1.0 - (f64::from(ms) + 0.5) / 500.0);
            link.step(motor(-3.0 * radians_per_s, Power::Mains));
        }
        let joules = 0.01 * 150.0 * 150.0 / 2.0 - 20.0 * 0.5;
        near(link.volts(), (565.0 * 565.0 + 2.0 * joules / FARADS).sqrt(), 1e-6);
    }

    #[test]
    fn without_a_resistor_it_trips_and_then_has_to_run_down() {
        for (resistor_ohms, is_resistor_open) in [(None, false), (Some(47.0), true)] {
            let mut link = charged(FARADS, resistor_ohms);
            let inputs = |watts| DcLinkInputs { is_resistor_open, ..motor(watts, Power::Mains) };
            let ms = ms_until(&mut link, inputs(-1000.0), DcLink::has_overvoltage);
            near(ms, ms_between(970.0, 565.0, 980.0).ceil(), 0.0);
            link.forget_trip();
            let trip = Trip { braking_watts: 1000.0, was_resistor_open: is_resistor_open };
            assert_eq!(link.trip(), Some(trip));

            let peak = link.volts();
            let ms = ms_until(&mut link, inputs(0.0), |link| !link.has_overvoltage());
            near(ms, ms_between(peak, 950.0, 20.0), 1.0);
            link.forget_trip();
            assert_eq!(link.trip(), None);
        }
    }

    #[test]
    fn the_resistor_holds_the_chopper_level_or_else_takes_v_squared_over_r() {
        for farads in [1e-6, FARADS] {
            for (watts, volts) in [(2000.0, 840.0), (900.0 * 900.0 / 100.0 + 20.0, 900.0)] {
                let mut link = charged(farads, Some(100.0));
                run(&mut link, motor(-watts, Power::Mains), 2000);
                near(link.volts(), volts, 1e-6);
            }
        }
    }

    #[test]
    fn braking_watts_is_the_most_that_never_trips() {
        for (share, trips) in [(1.0, false), (1.01, true)] {
            let mut link = charged(FARADS, Some(100.0));
            let watts = share * link.data().braking_watts();
            run(&mut link, motor(-watts, Power::Mains), 2000);
            assert_eq!(link.has_overvoltage(), trips);
        }
        assert_eq!(charged(FARADS, None).data().braking_watts(), 0.0);
    }

    #[test]
    fn extreme_data_leave_the_voltage_within_its_bounds() {
        for farads in [1e-6, 10.0] {
            for resistor_ohms in [None, Some(0.1), Some(100_000.0)] {
                let mut link = charged(farads, resistor_ohms);
                for watts in [-f64::MAX, 0.0, f64::MAX, 0.0, -1e9, 1e9] {
                    run(&mut link, motor(watts, Power::Backup), 3);
                    assert!((0.0..1000.001).contains(&link.volts()), "{link:?}");
                }
            }
        }
    }
}
