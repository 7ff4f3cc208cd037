//! Puts a difference in words, with what decides that behaviour in the rig.

use vdrive_core::view::{self, Ramp};
use vdrive_core::{Bus, Drive, State, why};

use super::assumptions::{self, Assumption};
use super::quantity::{self, Class, OUTPUT_STAGE, Quantity, READY, state_text};
use super::ramps::{Ramping, Slope};
use super::report::Kind;
use super::source::Source;
use super::track::Track;
use crate::cell::DriveStation;

/// Two slopes that differ by less than this share are the same.
const SLOPE_SHARE: f64 = 0.05;

/// What the status word of one side shows.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Status {
    pub(super) state: Option<f64>,
    pub(super) is_ready: Option<bool>,
    pub(super) is_on: Option<bool>,
}

impl Status {
    pub(super) fn note(&mut self, track: &Track, value: f64) {
        match (track.quantity.class, track.quantity.name.as_str()) {
            (Class::State, _) => self.state = Some(value),
            (Class::Bit { .. }, READY) => self.is_ready = Some(value != 0.0),
            (Class::Bit { .. }, OUTPUT_STAGE) => self.is_on = Some(value != 0.0),
            _ => {}
        }
    }

    pub(super) fn fault(&self) -> Option<u8> {
        self.state.and_then(quantity::fault_of)
    }

    /// Like `F47 (SBus 1 timeout), ready, output stage on`.
    fn text(&self) -> String {
        let ready = self.is_ready.map(|it| if it { "ready" } else { "not ready" });
        let stage = self.is_on.map(|it| if it { OUTPUT_STAGE } else { "output stage off" });
        let bits = ready.into_iter().chain(stage).map(str::to_owned);
        self.state.map(state_text).into_iter().chain(bits).collect::<Vec<_>>().join(", ")
    }
}

/// All that is known of a sample that differs. Each pair is the capture's and the rig's.
#[derive(Debug)]
pub(super) struct Divergence {
    pub(super) kind: Kind,
    pub(super) quantity: Quantity,
    pub(super) source: Source,
    pub(super) values: [f64; 2],
    pub(super) statuses: [Status; 2],
    /// For a position, the captured one less the rig's where both last agreed.
    pub(super) offset: f64,
    /// For a speed, the ramp that it has parted on.
    pub(super) ramping: Option<Ramping>,
}

#[derive(Debug)]
pub(super) struct Words {
    pub(super) sides: [String; 2],
    pub(super) explanation: Option<String>,
    pub(super) assumption: &'static Assumption,
}

/// The kind of difference that it is if this quantity differs under these statuses.
pub(super) fn kind_of(track: &Track, statuses: &[Status; 2]) -> Kind {
    let [captured, simulated] = statuses.map(|it| it.fault());
    let is_one_fault = captured.is_some() && captured == simulated;
    let is_response = [READY, OUTPUT_STAGE].contains(&track.quantity.name.as_str());
    match track.quantity.class {
        Class::State if captured.or(simulated).is_some() => Kind::Fault,
        Class::State | Class::NodeState => Kind::State,
        Class::Bit { .. } if is_one_fault && is_response => Kind::Response,
        Class::Bit { .. } => Kind::Bit,
        // A speed that had parted before the fault is no response to it.
        Class::Speed if is_one_fault && track.differing != Some(Kind::Speed) => Kind::Response,
        Class::Speed => Kind::Speed,
        Class::Current => Kind::Current,
        Class::Position => Kind::Position,
        Class::Number | Class::Individual => Kind::Word,
    }
}

/// A measured value with three digits.
fn about(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}

fn response_text(drive: &Drive, fault: u8) -> String {
    match view::fault_response(drive, fault) {
        Some(response) => format!("the rig's response to F{fault:02}: {}", response.setting),
        None => format!("the rig's drive has no F{fault:02}"),
    }
}

/// The timeout that raises a fault, like `P883 is 0.5 s`.
fn timeout_text(drive: &Drive, fault: u8) -> Option<String> {
    let buses = [Bus::Sbus, Bus::Sbus2, Bus::Rs485, Bus::Fieldbus];
    let bus = buses.into_iter().find(|&bus| view::timeout_fault(bus) == fault)?;
    Some(format!("the rig's timeout: {}", view::timeout_setting(drive, bus)))
}

fn ramp_text(ramp: Ramp, slopes: [Slope; 2]) -> String {
    let seconds = f64::from(ramp.ms) / 1000.0;
    let own = format!("the rig follows {ramp} = {seconds} s");
    match slopes {
        [Slope::Measured(captured), Slope::Measured(simulated)]
            if !is_same(captured, simulated) =>
        {
            format!(
                "{own}; the captured slope would be {} s",
                about(seconds * simulated / captured)
            )
        }
        [Slope::AtLeast(captured), Slope::Measured(simulated)] if captured > simulated => {
            format!(
                "{own}; the captured slope would be {} s or less",
                about(seconds * simulated / captured)
            )
        }
        _ => own,
    }
}

fn is_same(captured: f64, simulated: f64) -> bool {
    (captured - simulated).abs() <= SLOPE_SHARE * simulated.abs()
}

impl Divergence {
    fn plain(&self, assumption: &'static Assumption) -> Words {
        let sides = self.values.map(|value| self.quantity.text(value));
        Words { sides, explanation: None, assumption }
    }

    fn speed(&self) -> Words {
        let mut words = self.plain(&assumptions::MOTOR);
        let Some(Ramping { run, slopes, has_ended_elsewhere, .. }) = self.ramping else {
            return words;
        };
        if let [Slope::Measured(captured), Slope::Measured(simulated)] = slopes
            && is_same(captured, simulated)
            && has_ended_elsewhere
        {
            let text = "both ramps have one slope, and end at different speeds; see the setpoint, P301 and P302";
            return Words { explanation: Some(text.to_owned()), ..words };
        }
        let unit = self.quantity.unit;
        for (side, slope) in words.sides.iter_mut().zip(slopes) {
            *side += &match slope {
                Slope::Flat => ", on no ramp".to_owned(),
                Slope::Measured(slope) => format!(", on a ramp of {} {unit}/s", about(slope)),
                Slope::AtLeast(slope) => {
                    format!(", on a ramp of {} {unit}/s or more", about(slope))
                }
            };
        }
        words.explanation = Some(match run.ramp {
            Some(ramp) => ramp_text(ramp, slopes),
            None => "no ramp leads the rig's motor, so its load and its brake decide".to_owned(),
        });
        words.assumption = match (run.ramp, slopes) {
            (None, _) => &assumptions::LOAD,
            (Some(ramp), _) if ramp.is_positioning => &assumptions::TRAVEL,
            (_, [Slope::Flat, _]) => &assumptions::START,
            (_, [Slope::Measured(one), Slope::Measured(other)]) if is_same(one, other) => {
                &assumptions::START
            }
            _ => &assumptions::RAMPS,
        };
        words
    }

    fn response(&self, drive: &Drive) -> Words {
        let speed = (self.quantity.class == Class::Speed).then(|| self.speed());
        let mut sides = self.statuses.map(|status| status.text());
        for (side, speed) in sides.iter_mut().zip(speed.iter().flat_map(|it| &it.sides)) {
            *side += &format!(", {speed}");
        }
        let response = self.statuses[1].fault().map(|fault| response_text(drive, fault));
        let lock = match self.statuses.map(|status| status.is_ready) {
            [Some(false), Some(true)] => {
                Some("the captured drive is locked, as by a response with `fault`")
            }
            [Some(true), Some(false)] => {
                Some("the captured drive stays ready, as under `display` or a `warning`")
            }
            _ => None,
        };
        // A timeout that has tripped at another time looks like another response.
        let timeout = self.statuses[1].fault().and_then(|fault| timeout_text(drive, fault));
        let timeout = timeout.filter(|_| lock.is_none());
        let parts =
            [response, timeout, lock.map(str::to_owned), speed.and_then(|it| it.explanation)];
        let parts: Vec<_> = parts.into_iter().flatten().collect();
        Words { sides, explanation: Some(parts.join("; ")), assumption: &assumptions::RESPONSES }
    }

    fn fault(&self, drive: &Drive) -> Words {
        let [captured, simulated] = self.statuses.map(|it| it.fault());
        let fault = simulated.or(captured).unwrap_or(0);
        let response = response_text(drive, fault);
        let (explanation, assumption) = match timeout_text(drive, fault) {
            Some(timeout) => (format!("{timeout}; {response}"), &assumptions::TIMEOUT),
            None if simulated.is_none() => {
                let text = "its cause may lie in a terminal, the load or the supply, which no capture shows";
                (format!("{text}; {response}"), &assumptions::OTHER_FAULTS)
            }
            None => (response, &assumptions::RESPONSES),
        };
        let sides = self.statuses.map(|status| status.text());
        Words { sides, explanation: Some(explanation), assumption }
    }

    /// Gives the first thing that holds the rig's drive back, which is often a terminal or the supply.
    fn state(&self, station: &DriveStation) -> Words {
        let reasons = why::explain(&station.drive, station.machine.resistance(), None);
        let explanation = reasons.first().map(|reason| format!("in the rig: {}", reason.cause));
        Words { explanation, ..self.plain(&assumptions::TERMINALS) }
    }

    fn position(&self) -> Words {
        let offset = self.offset;
        let offset_text = self.quantity.text(offset);
        let explanation = (offset != 0.0)
            .then(|| format!("where both last agreed, the capture was {offset_text} from the rig"));
        Words { explanation, ..self.plain(&assumptions::POSITION) }
    }

    pub(super) fn words(&self, station: &DriveStation) -> Words {
        let drive = &station.drive;
        let is_waiting = self.values.contains(&f64::from(State::Waiting as u8));
        match (self.kind, self.quantity.class) {
            (Kind::Response, _) => self.response(drive),
            (Kind::Fault, _) => self.fault(drive),
            (_, Class::Speed)
                if self.statuses[1].state == Some(f64::from(State::Referencing as u8)) =>
            {
                let text = "the rig is on a reference travel; see P901 to P903, P136, and where its cam lies";
                Words { explanation: Some(text.to_owned()), ..self.plain(&assumptions::TRAVEL) }
            }
            (_, Class::Speed) => self.speed(),
            (_, Class::Position) => self.position(),
            (_, Class::Current) => self.plain(&assumptions::LOAD),
            (_, Class::NodeState) => self.plain(&assumptions::NODE),
            (_, Class::State) if is_waiting => self.plain(&assumptions::WAITING),
            (_, Class::State) => self.state(station),
            (_, Class::Bit { is_of_word_3: true, .. }) => self.plain(&assumptions::STATUS_WORD_3),
            (_, Class::Bit { .. }) => self.plain(&assumptions::STATUS_WORDS),
            _ if matches!(self.source, Source::Object(..)) => self.plain(&assumptions::OBJECTS),
            _ => self.plain(&assumptions::PROGRAM),
        }
    }
}
