//! What never changes about a running rig: its parts by their names, and the cells that they are in.

use std::collections::{BTreeMap, BTreeSet};

use vdrive_bus::device::Identity;
use vdrive_bus::fieldbus::Protocol;
use vdrive_core::signal::Value;
use vdrive_core::{Bus, Setup, ports};
use vdrive_text::suggest;

use crate::cell::{BusConfig, BusLink, Cell};
use crate::error::Error;
use crate::gateway;
use crate::ids::{BusId, DeviceId, LineId, Medium, SbusId, Subject};
use crate::signal::Signal;

/// An error lists at most so many of the names that there are.
const LISTED_NAMES: usize = 10;

#[derive(Debug)]
pub(crate) struct DriveEntry {
    pub(crate) name: String,
    /// Its position in the rig.
    pub(crate) number: usize,
    pub(crate) setup: Setup,
    pub(crate) links: Vec<BusLink>,
    pub(crate) protocol: &'static dyn Protocol,
    pub(crate) cell: usize,
    /// Its position in its cell.
    pub(crate) station: usize,
}

#[derive(Debug)]
pub(crate) struct GatewayEntry {
    pub(crate) name: String,
    pub(crate) protocol: &'static dyn Protocol,
    number: usize,
    sbus: usize,
    cell: usize,
}

#[derive(Debug)]
pub(crate) struct BusEntry {
    pub(crate) name: String,
    /// `None` if no drive is on it.
    pub(crate) cell: Option<usize>,
}

/// Each list is in the order of the rig file.
#[derive(Debug, Default)]
pub(crate) struct Directory {
    pub(crate) drives: Vec<DriveEntry>,
    pub(crate) gateways: Vec<GatewayEntry>,
    pub(crate) sbuses: Vec<BusEntry>,
    pub(crate) lines: Vec<BusEntry>,
    /// By the names in lower case. A device and a bus may have the same name.
    devices_by_name: BTreeMap<String, DeviceId>,
    buses_by_name: BTreeMap<String, Medium>,
}

/// Where a signal is read.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Located {
    pub(crate) cell: usize,
    pub(crate) station: usize,
    pub(crate) signal: Signal,
}

/// Signals that have been looked up.
#[derive(Debug, Clone)]
pub struct Selection(pub(crate) Vec<Located>);

impl Selection {
    pub(crate) fn cells(&self) -> BTreeSet<usize> {
        self.0.iter().map(|located| located.cell).collect()
    }
}

impl DriveEntry {
    pub(crate) fn id(&self) -> DeviceId {
        DeviceId::Drive(self.number)
    }

    /// The rig file gives it a fieldbus port.
    pub(crate) fn has_fieldbus(&self) -> bool {
        self.setup.buses.contains(&Bus::Fieldbus)
    }

    /// The shared bus that one of its ports is on.
    pub(crate) fn medium(&self, port: Bus) -> Option<Medium> {
        self.links.iter().find(|link| link.port == port).map(|link| link.medium)
    }
}

/// The error for a name that is not among `names`.
pub(crate) fn unknown<'a>(
    what: &str,
    name: &str,
    names: impl Iterator<Item = &'a String> + Clone,
) -> Error {
    let first: Vec<_> = names.clone().take(LISTED_NAMES).map(String::as_str).collect();
    Error::Unknown(match suggest(name, names) {
        Some(known) => format!("there is no {what} \"{name}\"; did you mean {known}?"),
        None if first.is_empty() => format!("there is no {what} \"{name}\", nor any other"),
        None => format!("there is no {what} \"{name}\"; the rig has {}", first.join(", ")),
    })
}

fn names_of(buses: &[BusEntry]) -> impl Iterator<Item = &String> + Clone {
    buses.iter().map(|bus| &bus.name)
}

impl Directory {
    pub(crate) fn new(cells: &[Cell], sbuses: &[BusConfig], lines: &[BusConfig]) -> Self {
        let entry = |config: &BusConfig| BusEntry { name: config.name.clone(), cell: None };
        let mut directory = Self {
            sbuses: sbuses.iter().map(entry).collect(),
            lines: lines.iter().map(entry).collect(),
            ..Self::default()
        };
        for (number, cell) in cells.iter().enumerate() {
            directory.add_cell(number, cell);
        }
        directory.drives.sort_by_key(|drive| drive.number);
        directory.gateways.sort_by_key(|gateway| gateway.number);
        let drives = directory.drives.iter().map(|it| (&it.name, it.id()));
        let gateways = directory.gateways.iter().map(|it| (&it.name, DeviceId::Gateway(it.number)));
        directory.devices_by_name = index(drives.chain(gateways));
        let sbuses = sbuses.iter().map(|it| (&it.name, Medium::Sbus(it.number)));
        let lines = lines.iter().map(|it| (&it.name, Medium::Line(it.number)));
        directory.buses_by_name = index(sbuses.chain(lines));
        directory
    }

    fn add_cell(&mut self, cell: usize, Cell { stations, .. }: &Cell) {
        for (station, drive) in stations.drives.iter().enumerate() {
            self.drives.push(DriveEntry {
                name: drive.name.to_string(),
                number: drive.number,
                setup: drive.drive.setup().clone(),
                links: drive.links.clone(),
                protocol: drive.protocol,
                cell,
                station,
            });
            for link in &drive.links {
                match link.medium {
                    Medium::Sbus(bus) => self.sbuses[bus].cell = Some(cell),
                    Medium::Line(line) => self.lines[line].cell = Some(cell),
                }
            }
        }
        self.gateways.extend(stations.gateways.iter().map(|gateway| GatewayEntry {
            name: gateway.name.to_string(),
            protocol: gateway.protocol,
            number: gateway.number,
            sbus: gateway.bus,
            cell,
        }));
    }

    fn device_names(&self) -> impl Iterator<Item = &String> + Clone {
        self.drives.iter().map(|it| &it.name).chain(self.gateways.iter().map(|it| &it.name))
    }

    fn bus_names(&self) -> impl Iterator<Item = &String> + Clone {
        names_of(&self.sbuses).chain(names_of(&self.lines))
    }

    pub(crate) fn find_device(&self, name: &str) -> Option<DeviceId> {
        self.devices_by_name.get(&name.to_ascii_lowercase()).copied()
    }

    pub(crate) fn find_bus(&self, name: &str) -> Option<Medium> {
        self.buses_by_name.get(&name.to_ascii_lowercase()).copied()
    }

    pub(crate) fn find_drive(&self, name: &str) -> Option<&DriveEntry> {
        match self.find_device(name)? {
            DeviceId::Drive(number) => self.drives.get(number),
            DeviceId::Gateway(_) => None,
        }
    }

    /// The device of this name, and then the bus.
    pub(crate) fn subjects_named(&self, name: &str) -> impl Iterator<Item = Subject> + use<> {
        let device = self.find_device(name).map(Subject::Device);
        device.into_iter().chain(self.find_bus(name).map(Subject::Bus))
    }

    pub(crate) fn drive(&self, name: &str) -> Result<&DriveEntry, Error> {
        let names = self.drives.iter().map(|drive| &drive.name);
        self.find_drive(name).ok_or_else(|| unknown("drive", name, names))
    }

    pub(crate) fn device(&self, name: &str) -> Result<DeviceId, Error> {
        self.find_device(name).ok_or_else(|| unknown("drive or gateway", name, self.device_names()))
    }

    pub(crate) fn bus(&self, name: &str) -> Result<Medium, Error> {
        self.find_bus(name).ok_or_else(|| unknown("bus", name, self.bus_names()))
    }

    pub(crate) fn sbus(&self, name: &str) -> Result<SbusId, Error> {
        match self.find_bus(name) {
            Some(Medium::Sbus(bus)) => Ok(SbusId(bus)),
            Some(Medium::Line(_)) | None => Err(unknown("SBus", name, names_of(&self.sbuses))),
        }
    }

    pub(crate) fn line(&self, name: &str) -> Result<LineId, Error> {
        match self.find_bus(name) {
            Some(Medium::Line(line)) => Ok(LineId(line)),
            Some(Medium::Sbus(_)) | None => {
                Err(unknown("RS-485 line", name, names_of(&self.lines)))
            }
        }
    }

    /// An error unless a device or a bus has this name.
    pub(crate) fn check_name(&self, name: &str) -> Result<(), Error> {
        if self.subjects_named(name).next().is_some() {
            return Ok(());
        }
        Err(unknown("drive or bus", name, self.device_names().chain(self.bus_names())))
    }

    /// The buses of a device, its fieldbus port first.
    pub(crate) fn buses_of(&self, device: DeviceId) -> Vec<BusId> {
        let port = BusId::Fieldbus(device);
        match device {
            DeviceId::Gateway(number) => {
                vec![port, Medium::Sbus(self.gateways[number].sbus).into()]
            }
            DeviceId::Drive(number) => {
                let drive = &self.drives[number];
                let shared = drive.links.iter().map(|link| link.medium.into());
                drive.has_fieldbus().then_some(port).into_iter().chain(shared).collect()
            }
        }
    }

    /// What a device's fieldbus card speaks. `None` for a device of another rig.
    pub(crate) fn protocol(&self, device: DeviceId) -> Option<&'static dyn Protocol> {
        match device {
            DeviceId::Drive(number) => Some(self.drives.get(number)?.protocol),
            DeviceId::Gateway(number) => Some(self.gateways.get(number)?.protocol),
        }
    }

    pub(crate) fn identity(&self, device: DeviceId) -> Option<Identity> {
        match device {
            DeviceId::Drive(number) => {
                Some(ports::fieldbus::identity(&self.drives.get(number)?.setup))
            }
            DeviceId::Gateway(_) => Some(gateway::IDENTITY),
        }
    }

    /// The name and the cell of a device or a bus.
    fn locate(&self, subject: Subject) -> Option<(&str, Option<usize>)> {
        Some(match subject {
            Subject::Device(DeviceId::Drive(number)) => {
                self.drives.get(number).map(|it| (&*it.name, Some(it.cell)))?
            }
            Subject::Device(DeviceId::Gateway(number)) => {
                self.gateways.get(number).map(|it| (&*it.name, Some(it.cell)))?
            }
            Subject::Bus(Medium::Sbus(bus)) => {
                self.sbuses.get(bus).map(|it| (&*it.name, it.cell))?
            }
            Subject::Bus(Medium::Line(line)) => {
                self.lines.get(line).map(|it| (&*it.name, it.cell))?
            }
            Subject::Rig => return None,
        })
    }

    /// Empty for the rig itself.
    pub(crate) fn name_of(&self, subject: impl Into<Subject>) -> &str {
        self.locate(subject.into()).map_or("", |(name, _)| name)
    }

    /// `None` for a bus with no drive on it.
    pub(crate) fn cell_of(&self, subject: impl Into<Subject>) -> Option<usize> {
        self.locate(subject.into())?.1
    }

    /// Looks up a name like `axis1.P130`.
    pub(crate) fn signal(&self, name: &str) -> Result<(&DriveEntry, Signal), Error> {
        let unknown = |cause| Error::Unknown(format!("{name}: {cause}"));
        let Some((drive, signal)) = name.split_once('.') else {
            let example = self.drives.first().map_or("axis1", |entry| &entry.name);
            return Err(unknown(format!("a signal is named DRIVE.SIGNAL, like {example}.speed")));
        };
        let entry = self.drive(drive).map_err(|error| unknown(error.to_string()))?;
        let signal = Signal::parse(signal, &entry.setup);
        Ok((entry, signal.map_err(|error| unknown(error.to_string()))?))
    }

    pub(crate) fn select(&self, names: &[impl AsRef<str>]) -> Result<Selection, Error> {
        let locate = |name: &str| {
            let (entry, signal) = self.signal(name)?;
            Ok(Located { cell: entry.cell, station: entry.station, signal })
        };
        names.iter().map(|name| locate(name.as_ref())).collect::<Result<_, _>>().map(Selection)
    }

    /// What a signal reads when it holds the choice of this name.
    pub(crate) fn meaning(&self, name: &str, choice: &str) -> Result<Value, Error> {
        let (entry, signal) = self.signal(name)?;
        let value = signal.meaning(&entry.setup, choice);
        value.map_err(|error| Error::Invalid(format!("{name}: {error}")))
    }
}

fn index<'a, T>(names: impl Iterator<Item = (&'a String, T)>) -> BTreeMap<String, T> {
    names.map(|(name, id)| (name.to_ascii_lowercase(), id)).collect()
}
