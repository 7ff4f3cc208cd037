//! The machine on its travel. Every place is a `machine_position`.

use super::terminals::function_name;
use crate::drive::Drive;
use crate::parameters::P;
use crate::parameters::choices::PositionSource;
use crate::positioning;
use crate::variables::H;

#[derive(Debug, Clone, PartialEq)]
pub struct Axis {
    pub place: f64,
    /// CCW and CW; infinite where there is none.
    pub hard_stops: [f64; 2],
    pub period: Option<f64>,
    pub switches: Vec<Mark>,
    /// P921 and P920, while they count.
    pub software_limits: Option<[f64; 2]>,
    pub target: Option<f64>,
    /// `None` for a drive that is in no mode with IPOS.
    pub is_referenced: Option<bool>,
}

/// A cam, a sensor or a limit switch.
#[derive(Debug, Clone, PartialEq)]
pub struct Mark {
    pub terminal: String,
    pub function: &'static str,
    /// Either may be infinite.
    pub from: f64,
    pub to: f64,
    pub is_pressed: bool,
}

pub fn axis(drive: &Drive) -> Axis {
    let Drive { setup, parameters, machine, .. } = drive;
    let (data, place) = (&setup.machine, machine.load());
    let switches = data.switches.iter().map(|switch| {
        let mut inputs = drive.terminals.inputs(setup, parameters);
        let input = inputs.find(|input| input.bit == switch.input);
        let past = place - switch.from;
        Mark {
            terminal: drive.setup.input_name(switch.input),
            function: input.map_or("", |input| function_name(input.function)),
            from: switch.from,
            to: switch.to,
            is_pressed: match data.period {
                Some(period) => past.rem_euclid(period) <= switch.to - switch.from,
                None => (switch.from..=switch.to).contains(&place),
            },
        }
    });

    // Only the motor's encoder counts in the machine's own increments.
    let positions = setup.spec().has_encoder && positioning::is_in_mode(parameters);
    let can_place = positions && positioning::source(drive) == PositionSource::Motor;
    let way = if parameters.is_on(P::Reverse) { -1.0 } else { 1.0 };
    let place_of = |count: i32| place + way * f64::from(count.wrapping_sub(drive.position()));
    let limits = [P::SoftwareLimitCcw, P::SoftwareLimitCw].map(|row| parameters.get(row));
    let is_referenced = drive.positioning.is_referenced;
    Axis {
        place,
        hard_stops: data.travel,
        period: data.period,
        switches: switches.collect(),
        software_limits: (can_place && is_referenced && limits != [0, 0])
            .then(|| limits.map(place_of)),
        target: (can_place && !drive.positioning.is_referencing())
            .then(|| place_of(drive.variables.get(H::TARGET_POSITION))),
        is_referenced: positions.then_some(is_referenced),
    }
}
