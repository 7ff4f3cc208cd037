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
    /// The drives' numbers by their names in lower case.
    index: BTreeMap<String, usize>,
    pub(super) gateways: Vec<Part>,
    /// The SBus of each gateway.
    gateway_buses: Vec<usize>,
    pub(super) sbuses: Vec<Part>,
    pub(super) lines: Vec<Part>,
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
        Self {
            drives: drives.collect(),
            index: file
                .stations
                .iter()
                .map(|it| (it.name.to_ascii_lowercase(), it.number))
                .collect(),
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

pub(super) fn find<'a>(
    what: &str,
    name: &str,
    names: impl Iterator<Item = &'a String> + Clone,
) -> Result<usize, Error> {
    names.clone().position(|known| known.eq_ignore_ascii_case(name)).ok_or_else(|| {
        let first: Vec<_> = names.clone().take(10).map(String::as_str).collect();
        Error::Unknown(match suggest(name, names) {
            Some(known) => format!("there is no {what} \"{name}\"; did you mean {known}?"),
            None if first.is_empty() => format!("there is no {what} \"{name}\", nor any other"),
            None => format!("there is no {what} \"{name}\"; the rig has {}", first.join(", ")),
        })
    })
}

fn titles(parts: &[Part]) -> impl Iterator<Item = &String> + Clone {
    parts.iter().map(|part| &part.name)
}

impl Rig {
    pub(crate) fn drives(&self) -> &[Entry] {
        &self.names.drives
    }

    pub(crate) fn drive(&self, name: &str) -> Result<&Entry, Error> {
        let Names { drives, index, .. } = &self.names;
        let known = index.get(&name.to_ascii_lowercase()).copied();
        let at = known.map_or_else(|| find("drive", name, drives.iter().map(|it| &it.name)), Ok)?;
        Ok(&drives[at])
    }

    pub fn sbus(&self, name: &str) -> Result<SbusId, Error> {
        find("SBus", name, titles(&self.names.sbuses)).map(SbusId)
    }

    pub fn line(&self, name: &str) -> Result<LineId, Error> {
        find("RS-485 line", name, titles(&self.names.lines)).map(LineId)
    }

    /// By the name of its drive or gateway.
    pub fn modbus(&self, name: &str) -> Result<ModbusId, Error> {
        let Names { drives, gateways, index, .. } = &self.names;
        let names = drives.iter().map(|drive| &drive.name).chain(titles(gateways));
        let known = index.get(&name.to_ascii_lowercase()).copied();
        let at = known.map_or_else(|| find("drive or gateway", name, names), Ok)?;
        Ok(ModbusId(at.checked_sub(drives.len()).map_or(Subject::Drive(at), Subject::Gateway)))
    }

    /// An SBus or a line.
    pub(crate) fn bus(&self, name: &str) -> Result<Subject, Error> {
        let Names { sbuses, lines, .. } = &self.names;
        let at = find("bus", name, titles(sbuses).chain(titles(lines)))?;
        Ok(at.checked_sub(sbuses.len()).map_or(Subject::Sbus(at), Subject::Line))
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
        let Names { drives, gateways, sbuses, lines, .. } = &self.names;
        let others = titles(gateways).chain(titles(sbuses)).chain(titles(lines));
        find("drive or bus", name, drives.iter().map(|it| &it.name).chain(others)).map(drop)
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
