//! What never changes about a running rig: its parts by their names, and the cells that they are in.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use vdrive_bus::device::{DeviceKind, Identity, IoLayout};
use vdrive_bus::fieldbus::Protocol;
use vdrive_core::signal::Value;
use vdrive_core::{Bus, Setup, ports};

use crate::cell::{Address, BusConfig, BusLink, Cell, Owner};
use crate::error::Error;
use crate::expression::{Expression, Readings};
use crate::ids::{BusId, DeviceId, LineId, Medium, SbusId, Subject};
use crate::names::unknown;
use crate::{gateway, io};

#[derive(Debug)]
pub(crate) struct DriveEntry {
    pub(crate) name: String,
    /// Its position in the rig.
    pub(crate) number: usize,
    pub(crate) setup: Arc<Setup>,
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

/// A conveyor, a gantry or an I/O station.
#[derive(Debug)]
pub(crate) struct Entry {
    pub(crate) name: String,
    /// Its position in the rig.
    number: usize,
    pub(crate) cell: usize,
    /// Its position in its cell.
    pub(crate) at: usize,
}

#[derive(Debug)]
pub(crate) struct IoEntry {
    pub(crate) entry: Entry,
    pub(crate) protocol: &'static dyn Protocol,
    pub(crate) layout: IoLayout,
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
    pub(crate) ios: Vec<IoEntry>,
    pub(crate) conveyors: Vec<Entry>,
    pub(crate) gantries: Vec<Entry>,
    /// The cells that have conveyors, and so may have parts.
    pub(crate) conveying_cells: Vec<usize>,
    pub(crate) sbuses: Vec<BusEntry>,
    pub(crate) lines: Vec<BusEntry>,
    /// By the names in lower case. A device and a bus may have the same name.
    devices_by_name: BTreeMap<String, DeviceId>,
    buses_by_name: BTreeMap<String, Medium>,
    mechanisms_by_name: BTreeMap<String, Subject>,
    owners_by_name: BTreeMap<String, (usize, Owner)>,
}

/// Where a signal is read.
#[derive(Debug, Clone)]
pub(crate) struct Located {
    pub(crate) cell: usize,
    pub(crate) address: Address,
}

/// Signals, or expressions of signals, that have been looked up.
#[derive(Debug, Clone)]
pub struct Selection {
    /// All that has to be read.
    pub(crate) located: Vec<Located>,
    /// What is made of that. It is empty if every name is a signal's, and so is its own value.
    pub(crate) columns: Vec<Column>,
}

/// One value of a selection.
#[derive(Debug, Clone)]
pub(crate) struct Column {
    /// The position of its signal, or of the first of its expression's, among all that are read.
    pub(crate) first: usize,
    pub(crate) expression: Option<Arc<Expression>>,
}

impl Selection {
    pub(crate) fn of_signals(located: Vec<Located>) -> Self {
        Self { located, columns: Vec::new() }
    }

    pub(crate) fn cells(&self) -> BTreeSet<usize> {
        self.located.iter().map(|located| located.cell).collect()
    }

    /// Its values, given those of all that it reads.
    pub(crate) fn evaluate(&self, read: Vec<Value>, time_ms: u64) -> Vec<Value> {
        if self.columns.is_empty() {
            return read;
        }
        let value = |column: &Column| {
            let read = |at: usize| read.get(column.first + at).cloned().unwrap_or(0.into());
            match &column.expression {
                Some(expression) => expression.shown(Readings { read: &read, time_ms }),
                None => read(0),
            }
        };
        self.columns.iter().map(value).collect()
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
        directory.ios.sort_by_key(|io| io.entry.number);
        directory.conveyors.sort_by_key(|conveyor| conveyor.number);
        directory.gantries.sort_by_key(|gantry| gantry.number);
        let conveyors =
            directory.conveyors.iter().map(|it| (&it.name, Subject::Conveyor(it.number)));
        let gantries = directory.gantries.iter().map(|it| (&it.name, Subject::Gantry(it.number)));
        directory.mechanisms_by_name = index(conveyors.chain(gantries));
        let ios = directory.ios.iter().map(|it| (&it.entry.name, DeviceId::Io(it.entry.number)));
        let drives = directory.drives.iter().map(|it| (&it.name, it.id()));
        let gateways = directory.gateways.iter().map(|it| (&it.name, DeviceId::Gateway(it.number)));
        directory.devices_by_name = index(drives.chain(gateways).chain(ios));
        let sbuses = sbuses.iter().map(|it| (&it.name, Medium::Sbus(it.number)));
        let lines = lines.iter().map(|it| (&it.name, Medium::Line(it.number)));
        directory.buses_by_name = index(sbuses.chain(lines));
        directory
    }

    fn add_cell(&mut self, cell: usize, Cell { stations, .. }: &Cell) {
        let mut entry = |name: &str, number, at, owner: fn(usize) -> Owner| {
            self.owners_by_name.insert(name.to_ascii_lowercase(), (cell, owner(at)));
            Entry { name: name.to_owned(), number, cell, at }
        };
        for (at, station) in stations.ios.iter().enumerate() {
            let entry = entry(&station.name, station.number, at, Owner::Io);
            self.ios.push(IoEntry {
                entry,
                protocol: station.protocol,
                layout: station.io.layout(),
            });
        }
        for (at, gantry) in stations.gantries.iter().enumerate() {
            self.gantries.push(entry(&gantry.name, gantry.number, at, Owner::Gantry));
        }
        for (at, data) in stations.conveyors.all().iter().map(|it| it.data()).enumerate() {
            self.conveyors.push(entry(&data.name, data.number, at, Owner::Conveyor));
        }
        if !stations.conveyors.all().is_empty() {
            self.conveying_cells.push(cell);
        }
        for (station, drive) in stations.drives.iter().enumerate() {
            entry(&drive.name, drive.number, station, Owner::Drive);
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

    pub(crate) fn device_names(&self) -> impl Iterator<Item = &String> + Clone {
        let gateways = self.gateways.iter().map(|it| &it.name);
        let ios = self.ios.iter().map(|it| &it.entry.name);
        self.drives.iter().map(|it| &it.name).chain(gateways).chain(ios)
    }

    pub(crate) fn bus_names(&self) -> impl Iterator<Item = &String> + Clone {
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
            DeviceId::Gateway(_) | DeviceId::Io(_) => None,
        }
    }

    /// The device, conveyor or gantry of this name, and then the bus.
    pub(crate) fn subjects_named(&self, name: &str) -> impl Iterator<Item = Subject> + use<> {
        let device = self.find_device(name).map(Subject::Device);
        let mechanism = || self.mechanisms_by_name.get(&name.to_ascii_lowercase()).copied();
        device.or_else(mechanism).into_iter().chain(self.find_bus(name).map(Subject::Bus))
    }

    pub(crate) fn drive(&self, name: &str) -> Result<&DriveEntry, Error> {
        let names = self.drives.iter().map(|drive| &drive.name);
        self.find_drive(name).ok_or_else(|| unknown("drive", name, names))
    }

    pub(crate) fn device(&self, name: &str) -> Result<DeviceId, Error> {
        let what =
            if self.ios.is_empty() { "drive or gateway" } else { "drive, gateway or I/O station" };
        self.find_device(name).ok_or_else(|| match self.find_owner(name) {
            Some(_) => Error::Unknown(format!("{name} is on no bus; name a {what}")),
            None => unknown(what, name, self.device_names()),
        })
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

    /// An error unless a device, a conveyor, a gantry or a bus has this name.
    pub(crate) fn check_name(&self, name: &str) -> Result<(), Error> {
        if self.subjects_named(name).next().is_some() {
            return Ok(());
        }
        let mechanisms = self.conveyors.iter().chain(&self.gantries).map(|it| &it.name);
        let has_only_drives = self.ios.is_empty() && self.mechanisms_by_name.is_empty();
        let what = if has_only_drives {
            "drive or bus"
        } else {
            "drive, bus, I/O station, conveyor or gantry"
        };
        Err(unknown(what, name, self.device_names().chain(self.bus_names()).chain(mechanisms)))
    }

    /// The buses of a device, its fieldbus port first.
    pub(crate) fn buses_of(&self, device: DeviceId) -> Vec<BusId> {
        let port = BusId::Fieldbus(device);
        match device {
            DeviceId::Io(_) => vec![port],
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
            DeviceId::Io(number) => Some(self.ios.get(number)?.protocol),
        }
    }

    pub(crate) fn kind_of(&self, device: DeviceId) -> DeviceKind {
        match device {
            DeviceId::Drive(number) => ports::fieldbus::kind(&self.drives[number].setup),
            DeviceId::Gateway(_) => DeviceKind::Gateway,
            DeviceId::Io(number) => DeviceKind::Io(self.ios[number].layout),
        }
    }

    pub(crate) fn identity(&self, device: DeviceId) -> Option<Identity> {
        match device {
            DeviceId::Drive(number) => {
                Some(ports::fieldbus::identity(&self.drives.get(number)?.setup))
            }
            DeviceId::Gateway(_) => Some(gateway::IDENTITY),
            DeviceId::Io(_) => Some(io::IDENTITY),
        }
    }

    /// The name and the cell of a subject.
    fn locate(&self, subject: Subject) -> Option<(&str, Option<usize>)> {
        fn of(entry: &Entry) -> (&str, Option<usize>) {
            (&entry.name, Some(entry.cell))
        }
        Some(match subject {
            Subject::Device(DeviceId::Io(number)) => of(&self.ios.get(number)?.entry),
            Subject::Conveyor(number) => of(self.conveyors.get(number)?),
            Subject::Gantry(number) => of(self.gantries.get(number)?),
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

    /// What has signals under this name, and its cell. Parts are not in the directory.
    pub(crate) fn find_owner(&self, name: &str) -> Option<(usize, Owner)> {
        self.owners_by_name.get(&name.to_ascii_lowercase()).cloned()
    }

    /// The names of all that has signals, but for the parts.
    pub(crate) fn owner_names(&self) -> impl Iterator<Item = &String> + Clone {
        let others =
            self.ios.iter().map(|it| &it.entry).chain(&self.conveyors).chain(&self.gantries);
        self.drives.iter().map(|it| &it.name).chain(others.map(|it| &it.name))
    }

    /// The cell of the conveyor with this name, and its position there.
    pub(crate) fn conveyor(&self, name: &str) -> Result<(usize, usize), Error> {
        match self.find_owner(name) {
            Some((cell, Owner::Conveyor(at))) => Ok((cell, at)),
            _ => Err(unknown("conveyor", name, self.conveyors.iter().map(|it| &it.name))),
        }
    }
}

fn index<'a, T>(names: impl Iterator<Item = (&'a String, T)>) -> BTreeMap<String, T> {
    names.map(|(name, id)| (name.to_ascii_lowercase(), id)).collect()
}
