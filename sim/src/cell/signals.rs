//! The signals of all that is in a cell: finding them by name, and reading and checking them.

use vdrive_bus::device::Direction;
use vdrive_core::signal::{SignalError, Value};
use vdrive_plant::Gantry;
use vdrive_plant::conveyor::{Exit, Side, to_mm};
use vdrive_text::suggest;

use super::address::{
    Address, CONVEYOR_SIGNALS, ConveyorSignal, GANTRY_SIGNALS, GantrySignal, IoSignal, Owner,
    PART_SIGNALS, PartSignal, SignalTable,
};
use super::stations::Stations;
use super::wire::Wire;
use crate::io::{TIMED_OUT, Watchdog};
use crate::signal::{Signal, read_only};
use crate::units::{Wanted, thousandths};

/// An error lists at most so many of an owner's signals.
const LISTED: usize = 20;

fn names<S>(table: SignalTable<S>) -> impl Iterator<Item = &'static str> {
    table.iter().map(|&(_, name, _)| name)
}

fn find<S: Copy>(table: SignalTable<S>, name: &str) -> Option<S> {
    table.iter().find(|row| row.1.eq_ignore_ascii_case(name)).map(|row| row.0)
}

fn unit_of<S: PartialEq>(table: SignalTable<S>, signal: S) -> Wanted {
    table.iter().find(|row| row.0 == signal).map_or("", |row| row.2).into()
}

fn unknown<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> SignalError {
    let known: Vec<_> = known.collect();
    let more = if known.len() > LISTED { " and more" } else { "" };
    match suggest(name, &known) {
        Some(near) => SignalError::Misspelt(near.to_string()),
        None => {
            let listed = known[..known.len().min(LISTED)].join(", ");
            SignalError::Unknown(format!("it has {listed}{more}"))
        }
    }
}

impl Stations {
    /// Finds a signal of one owner.
    pub(crate) fn find_signal(&self, owner: &Owner, name: &str) -> Result<Address, SignalError> {
        match *owner {
            Owner::Drive(at) => {
                let station = &self.drives[at];
                Signal::find(name, &station.drive, station.module)
                    .map(|signal| Address::Drive(at, signal))
            }
            Owner::Io(at) => {
                let io = &self.ios[at].io;
                let own = name.eq_ignore_ascii_case(TIMED_OUT).then_some(IoSignal::TimedOut);
                let signal = own.or_else(|| io.find(name).map(IoSignal::Point));
                let known = io.points().map(|(_, name)| name).chain([TIMED_OUT]);
                Ok(Address::Io(at, signal.ok_or_else(|| unknown(name, known))?))
            }
            Owner::Gantry(at) => {
                let signal = find(GANTRY_SIGNALS, name);
                Ok(Address::Gantry(at, signal.ok_or_else(|| unknown(name, names(GANTRY_SIGNALS)))?))
            }
            Owner::Conveyor(at) => {
                let sensors = self.conveyors.all()[at].data().sensors.iter().map(|it| &*it.name);
                let sensor = sensors.clone().position(|own| own.eq_ignore_ascii_case(name));
                let signal = find(CONVEYOR_SIGNALS, name).or(sensor.map(ConveyorSignal::Sensor));
                let known = sensors.chain(CONVEYOR_SIGNALS.iter().map(|row| row.1));
                Ok(Address::Conveyor(at, signal.ok_or_else(|| unknown(name, known))?))
            }
            Owner::Part(ref key) => {
                let signal = find(PART_SIGNALS, name);
                let signal = signal.ok_or_else(|| unknown(name, names(PART_SIGNALS)))?;
                Ok(Address::Part(key.clone(), signal))
            }
        }
    }

    /// The unit in which a signal counts.
    pub(crate) fn unit(&self, address: &Address) -> Wanted {
        match *address {
            Address::Drive(at, signal) => signal.unit(&self.drives[at].drive),
            Address::Io(..) => "".into(),
            Address::Gantry(_, signal) => unit_of(GANTRY_SIGNALS, signal),
            Address::Conveyor(_, signal) => unit_of(CONVEYOR_SIGNALS, signal),
            Address::Part(_, signal) => unit_of(PART_SIGNALS, signal),
        }
    }

    /// What a signal reads when it holds the choice of this name.
    pub(crate) fn meaning(&self, address: &Address, choice: &str) -> Result<Value, SignalError> {
        match *address {
            Address::Drive(at, signal) => signal.meaning(self.drives[at].drive.setup(), choice),
            Address::Part(_, PartSignal::On) => {
                let conveyors = self.conveyors.all().iter().map(|it| &*it.data().name);
                let places: Vec<_> = conveyors.chain(Exit::ALL.map(Exit::name)).collect();
                if let Some(&place) = places.iter().find(|it| it.eq_ignore_ascii_case(choice)) {
                    return Ok(place.into());
                }
                let remedy = match suggest(choice, &places) {
                    Some(near) => format!("did you mean {near}?"),
                    None => "name a conveyor that it can reach, or delivered, fallen, sheared or \
                             taken"
                        .to_owned(),
                };
                Err(SignalError::Refused(format!("the part cannot be on \"{choice}\"; {remedy}")))
            }
            _ => Value::from(choice).number().map(Value::from),
        }
    }

    /// `None` for an address of another rig.
    pub(crate) fn read(&self, address: &Address) -> Option<Value> {
        Some(match *address {
            Address::Drive(at, signal) => {
                let station = self.drives.get(at)?;
                signal.get(&station.drive, &station.machine)
            }
            Address::Io(at, IoSignal::Point(point)) => {
                let io = &self.ios.get(at)?.io;
                io.name(point)?;
                i32::from(io.get(point)).into()
            }
            Address::Io(at, IoSignal::TimedOut) => {
                (self.ios.get(at)?.io.watchdog() == Watchdog::Expired).into()
            }
            Address::Gantry(at, signal) => {
                let station = self.gantries.get(at)?;
                let [one, other] = station.machines(&self.drives);
                match signal {
                    GantrySignal::Skew => thousandths(Gantry::skew_mm([one, other])).into(),
                    GantrySignal::Force => thousandths(station.gantry.force_n()).into(),
                    GantrySignal::Position => {
                        thousandths((one.place() + other.place()) / 2.0).into()
                    }
                    GantrySignal::Skews => Value::Integer(station.gantry.skews().into()),
                }
            }
            Address::Conveyor(at, signal) => self.read_conveyor(at, signal)?,
            Address::Part(ref key, signal) => self.read_part(key, signal),
        })
    }

    fn read_conveyor(&self, at: usize, signal: ConveyorSignal) -> Option<Value> {
        let conveyor = self.conveyors.all().get(at)?;
        let exits = |exit| Value::Integer(conveyor.exits(exit) as i64);
        Some(match signal {
            ConveyorSignal::Sensor(sensor) => {
                conveyor.data().sensors.get(sensor)?;
                self.conveyors.sensor_level(at, sensor).into()
            }
            ConveyorSignal::Parts => Value::Integer(conveyor.parts().len() as i64),
            ConveyorSignal::Payload => thousandths(conveyor.payload_kg()).into(),
            ConveyorSignal::Speed => thousandths(conveyor.speed_mm_s(&self.drives)).into(),
            ConveyorSignal::LinedUp => Side::BOTH
                .iter()
                .any(|&side| self.conveyors.is_lined_up_by_carrier(at, side))
                .into(),
            ConveyorSignal::Feeding => conveyor.is_feeding().into(),
            ConveyorSignal::Delivered => exits(Exit::Delivered),
            ConveyorSignal::Falls => exits(Exit::Fallen),
            ConveyorSignal::Shears => Value::Integer(conveyor.shears() as i64),
        })
    }

    /// A part that has yet to be put on counts as taken, as after a restore.
    fn read_part(&self, key: &str, signal: PartSignal) -> Value {
        let named = self.conveyors.named(key);
        match signal {
            PartSignal::On => match named.map(|named| (named.exit, named.conveyor)) {
                Some((None, at)) => (*self.conveyors.all()[at].data().name).into(),
                Some((Some(exit), _)) => exit.name().into(),
                None => Exit::Taken.name().into(),
            },
            PartSignal::Front => {
                let part = named.and_then(|named| self.conveyors.part(named));
                part.map_or(0.0, |part| to_mm(part.front())).into()
            }
        }
    }

    /// Fails if no value could ever be written.
    pub(crate) fn check_writable(&self, address: &Address) -> Result<(), SignalError> {
        let wrong = |text: &str| Err(SignalError::Refused(text.to_owned()));
        match *address {
            Address::Drive(at, signal) => {
                signal.check_writable(&self.drives[at].drive, &self.drives[at].machine)
            }
            Address::Io(_, IoSignal::Point(_)) => Ok(()),
            Address::Conveyor(at, ConveyorSignal::Feeding) => {
                match self.conveyors.all()[at].data().source {
                    Some(_) => Ok(()),
                    None => wrong("the conveyor has no `source` in the rig"),
                }
            }
            Address::Conveyor(_, ConveyorSignal::Sensor(_)) => {
                wrong("the parts drive this sensor; the injection `stuck` holds it at a level")
            }
            Address::Part(..) => wrong("the conveyors move a part; `take` and `put` place it anew"),
            Address::Io(..) | Address::Gantry(..) | Address::Conveyor(..) => Err(read_only()),
        }
    }

    /// The word or the level that a value gives a writable signal which is not a drive's.
    pub(crate) fn word_for(&self, address: &Address, value: &Value) -> Result<u16, SignalError> {
        self.check_writable(address)?;
        if self.is_level(address) {
            return value.level().map(u16::from);
        }
        let whole = Value::Number(value.number()?).as_i64();
        let word = whole.filter(|word| (-0x8000..=0xFFFF).contains(word));
        let refusal =
            || SignalError::Refused(format!("{value} is no word; it takes -32768 to 65535"));
        word.map(|word| word as u16).ok_or_else(refusal)
    }

    /// Whether a writable signal holds only 0 or 1.
    pub(crate) fn is_level(&self, address: &Address) -> bool {
        match *address {
            Address::Drive(_, signal) => signal.is_level(),
            Address::Io(at, IoSignal::Point(point)) => self.ios[at].io.is_bit(point),
            Address::Io(..) | Address::Conveyor(..) => true,
            Address::Gantry(..) | Address::Part(..) => false,
        }
    }

    /// Whether a client of an I/O station writes this signal.
    pub(crate) fn is_output(address: &Address) -> bool {
        matches!(address, Address::Io(_, IoSignal::Point(it)) if it.direction == Direction::Output)
    }

    /// Whether writing one signal changes the other.
    pub(crate) fn overlap(&self, one: &Address, other: &Address) -> bool {
        match (one, other) {
            (&Address::Drive(at, one), &Address::Drive(other_at, other)) => {
                at == other_at && one.overlaps(other, &self.drives[at].drive)
            }
            _ => one == other,
        }
    }

    /// The position of the wire that drives a signal.
    pub(crate) fn wire_to(&self, address: &Address) -> Option<usize> {
        self.wires.iter().position(|wire: &Wire| self.overlap(&wire.target, address))
    }
}
