//! The parts of a rig by their names, and the cells that they are in.

use std::collections::BTreeMap;

use vdrive_core::{Bus, Setup};
use vdrive_text::suggest;

use super::{LineId, ModbusId, Rig, SbusId};
use crate::Error;
use crate::cell::log::Subject;
use crate::cell::{Cell, Medium};
use crate::file::RigFile;

/// What never changes about a drive.
#[derive(Debug)]
pub(crate) struct Entry {
    pub(crate) name: String,
    pub(crate) number: usize,
    pub(crate) setup: Setup,
    pub(crate) taps: Vec<(Bus, Medium)>,
    pub(crate) cell: usize,
    pub(crate) station: usize,
}

/// A bus or a gateway.
#[derive(Debug)]
pub(super) struct Part {
    pub(super) name: String,
    /// `None` if no drive is on it.
    pub(super) cell: Option<usize>,
}

#[derive(Debug)]
pub(super) struct Names {
    pub(super) drives: Vec<Entry>,
    /// By their names in lower case: the drives and the gateways, and then the buses.
    stations_by_name: BTreeMap<String, Subject>,
    buses_by_name: BTreeMap<String, Subject>,
    pub(super) gateways: Vec<Part>,
    /// The SBus of each gateway.
    gateway_buses: Vec<usize>,
    pub(super) sbuses: Vec<Part>,
    pub(super) lines: Vec<Part>,
}

/// Of two with one name, the first counts.
fn index<'a>(names: impl Iterator<Item = (&'a str, Subject)>) -> BTreeMap<String, Subject> {
    let mut index = BTreeMap::new();
    for (name, subject) in names {
        index.entry(name.to_ascii_lowercase()).or_insert(subject);
    }
    index
}

impl Names {
    pub(super) fn new(file: &RigFile) -> Self {
        let part = |name: &str| Part { name: name.to_owned(), cell: None };
        let drives = file.stations.iter().map(|station| Entry {
            name: station.name.to_string(),
            number: station.number,
            setup: station.drive.setup().clone(),
            taps: station.taps.clone(),
            cell: 0,
            station: 0,
        });
        let drive_names = file.stations.iter().map(|it| (&*it.name, Subject::Drive(it.number)));
        let gateway_names = file.gates.iter().map(|it| (&*it.name, Subject::Gateway(it.number)));
        let sbus_names = file.sbuses.iter().map(|it| (&*it.name, Subject::Sbus(it.number)));
        let line_names = file.lines.iter().map(|it| (&*it.name, Subject::Line(it.number)));
        Self {
            drives: drives.collect(),
            stations_by_name: index(drive_names.chain(gateway_names)),
            buses_by_name: index(sbus_names.chain(line_names)),
            gateways: file.gates.iter().map(|gate| part(&gate.name)).collect(),
            gateway_buses: file.gates.iter().map(|gate| gate.bus).collect(),
            sbuses: file.sbuses.iter().map(|plan| part(&plan.name)).collect(),
            lines: file.lines.iter().map(|plan| part(&plan.name)).collect(),
        }
    }

    pub(super) fn place(&mut self, cells: &[Cell]) {
        for (cell, Cell { crew, .. }) in cells.iter().enumerate() {
            crew.gates.iter().for_each(|gate| self.gateways[gate.number].cell = Some(cell));
            for (station, this) in crew.stations.iter().enumerate() {
                let entry = &mut self.drives[this.number];
                (entry.cell, entry.station) = (cell, station);
                for &(_, medium) in &this.taps {
                    match medium {
                        Medium::Sbus(bus) => self.sbuses[bus].cell = Some(cell),
                        Medium::Line(line) => self.lines[line].cell = Some(cell),
                    }
                }
            }
        }
    }
}

fn find<'a>(
    what: &str,
    name: &str,
    names: impl Iterator<Item = &'a String> + Clone,
) -> Result<usize, Error> {
    let found = names.clone().position(|known| known.eq_ignore_ascii_case(name));
    found.ok_or_else(|| unknown(what, name, names))
}

/// The error for a name that is not among `names`.
pub(super) fn unknown<'a>(
    what: &str,
    name: &str,
    names: impl Iterator<Item = &'a String> + Clone,
) -> Error {
    let first: Vec<_> = names.clone().take(10).map(String::as_str).collect();
    Error::Unknown(match suggest(name, names) {
        Some(known) => format!("there is no {what} \"{name}\"; did you mean {known}?"),
        None if first.is_empty() => format!("there is no {what} \"{name}\", nor any other"),
        None => format!("there is no {what} \"{name}\"; the rig has {}", first.join(", ")),
    })
}

fn titles(parts: &[Part]) -> impl Iterator<Item = &String> + Clone {
    parts.iter().map(|part| &part.name)
}

impl Rig {
    pub(crate) fn drives(&self) -> &[Entry] {
        &self.names.drives
    }

    /// A drive or a gateway.
    pub(crate) fn find_station(&self, name: &str) -> Option<Subject> {
        self.names.stations_by_name.get(&name.to_ascii_lowercase()).copied()
    }

    /// An SBus or a line.
    pub(crate) fn find_bus(&self, name: &str) -> Option<Subject> {
        self.names.buses_by_name.get(&name.to_ascii_lowercase()).copied()
    }

    pub(crate) fn subjects_named(&self, name: &str) -> impl Iterator<Item = Subject> + use<> {
        self.find_station(name).into_iter().chain(self.find_bus(name))
    }

    pub(crate) fn find_drive(&self, name: &str) -> Option<&Entry> {
        match self.find_station(name)? {
            Subject::Drive(at) => self.names.drives.get(at),
            _ => None,
        }
    }

    pub(crate) fn drive(&self, name: &str) -> Result<&Entry, Error> {
        let names = self.names.drives.iter().map(|drive| &drive.name);
        self.find_drive(name).ok_or_else(|| unknown("drive", name, names))
    }

    pub fn sbus(&self, name: &str) -> Result<SbusId, Error> {
        match self.find_bus(name) {
            Some(Subject::Sbus(at)) => Ok(SbusId(at)),
            _ => find("SBus", name, titles(&self.names.sbuses)).map(SbusId),
        }
    }

    pub fn line(&self, name: &str) -> Result<LineId, Error> {
        match self.find_bus(name) {
            Some(Subject::Line(at)) => Ok(LineId(at)),
            _ => find("RS-485 line", name, titles(&self.names.lines)).map(LineId),
        }
    }

    /// By the name of its drive or gateway.
    pub fn modbus(&self, name: &str) -> Result<ModbusId, Error> {
        let Names { drives, gateways, .. } = &self.names;
        let names = drives.iter().map(|drive| &drive.name).chain(titles(gateways));
        self.find_station(name)
            .map(ModbusId)
            .ok_or_else(|| unknown("drive or gateway", name, names))
    }

    /// An SBus or a line.
    pub(crate) fn bus(&self, name: &str) -> Result<Subject, Error> {
        let Names { sbuses, lines, .. } = &self.names;
        self.find_bus(name).ok_or_else(|| unknown("bus", name, titles(sbuses).chain(titles(lines))))
    }

    /// The buses of a drive or a gateway. Its Modbus port goes by the station itself.
    pub(crate) fn buses_of(&self, station: Subject) -> Vec<Subject> {
        match station {
            Subject::Gateway(at) => vec![station, Subject::Sbus(self.names.gateway_buses[at])],
            Subject::Drive(at) => {
                let Entry { taps, setup, .. } = &self.names.drives[at];
                let card = setup.buses.contains(&Bus::Fieldbus).then_some(station);
                card.into_iter().chain(taps.iter().map(|tap| tap.1.into())).collect()
            }
            _ => Vec::new(),
        }
    }

    /// An error unless a drive, a gateway or a bus has this name.
    #[doc(hidden)]
    pub fn check_name(&self, name: &str) -> Result<(), Error> {
        if self.subjects_named(name).next().is_some() {
            return Ok(());
        }
        let Names { drives, gateways, sbuses, lines, .. } = &self.names;
        let others = titles(gateways).chain(titles(sbuses)).chain(titles(lines));
        Err(unknown("drive or bus", name, drives.iter().map(|it| &it.name).chain(others)))
    }

    /// An error unless a bus or a Modbus port has this name, since nothing else has traffic.
    #[doc(hidden)]
    pub fn check_traceable(&self, name: &str) -> Result<(), Error> {
        self.check_name(name)?;
        let (None, Some(station)) = (self.find_bus(name), self.find_station(name)) else {
            return Ok(());
        };
        let buses = self.buses_of(station);
        if buses.contains(&station) {
            return Ok(());
        }
        let buses: Vec<_> = buses.into_iter().map(|bus| self.name_of(bus)).collect();
        let cure = if buses.is_empty() {
            "it is on no bus either".to_owned()
        } else {
            format!("trace its bus: {}", buses.join(", "))
        };
        Err(Error::Unknown(format!("{name} has no Modbus port; {cure}")))
    }

    /// Its name, and its cell.
    pub(crate) fn locate(&self, subject: Subject) -> Option<(&str, Option<usize>)> {
        let Names { drives, gateways, sbuses, lines, .. } = &self.names;
        let other = match subject {
            Subject::Drive(at) => {
                return drives.get(at).map(|it| (it.name.as_str(), Some(it.cell)));
            }
            Subject::Gateway(at) => gateways.get(at),
            Subject::Sbus(at) => sbuses.get(at),
            Subject::Line(at) => lines.get(at),
            Subject::Rig => None,
        };
        other.map(|it| (it.name.as_str(), it.cell))
    }

    pub(crate) fn name_of(&self, subject: Subject) -> &str {
        self.locate(subject).unwrap_or_default().0
    }
}
