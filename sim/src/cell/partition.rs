//! Sorts what is in a rig into cells.

use std::collections::BTreeMap;

use super::Cell;
use super::address::{Address, Owner};
use super::fieldbus::{Adapters, Cards};
use super::line::Line;
use super::node::{BusConfig, Node};
use super::sbus::Sbus;
use super::stations::Stations;
use crate::ids::Medium;

/// A union-find forest over the drives, the I/O stations and the conveyors, in this order.
struct Groups {
    /// The position of each member's parent.
    parents: Vec<usize>,
    first_io: usize,
    first_conveyor: usize,
}

impl Groups {
    /// Joins all that shares a bus, an encoder, a beam, a conveyor or a wire.
    fn of(all: &Stations) -> Self {
        let first_io = all.drives.len();
        let first_conveyor = first_io + all.ios.len();
        let parents = (0..first_conveyor + all.conveyors.all().len()).collect();
        let mut groups = Self { parents, first_io, first_conveyor };
        let mut first_on = BTreeMap::new();
        for (at, station) in all.drives.iter().enumerate() {
            for link in &station.links {
                groups.join(at, *first_on.entry(link.medium).or_insert(at));
            }
            groups.join(at, station.leader.unwrap_or(at));
        }
        all.gantries.iter().for_each(|gantry| groups.join(gantry.sides[0], gantry.sides[1]));
        for (at, conveyor) in (first_conveyor..).zip(all.conveyors.all()) {
            let next = conveyor.data().next.iter().map(|joint| first_conveyor + joint.to);
            next.chain(conveyor.data().machines()).for_each(|other| groups.join(at, other));
        }
        for wire in &all.wires {
            let target = groups.member(all, &wire.target);
            for source in &wire.sources {
                groups.join(target, groups.member(all, source));
            }
        }
        groups
    }

    /// The member in whose cell a signal is.
    fn member(&self, all: &Stations, address: &Address) -> usize {
        match address.owner() {
            Owner::Drive(at) => at,
            Owner::Io(at) => self.first_io + at,
            Owner::Gantry(at) => all.gantries[at].sides[0],
            Owner::Conveyor(at) => self.first_conveyor + at,
            Owner::Part(key) => {
                self.first_conveyor + all.conveyors.named(&key).map_or(0, |part| part.conveyor)
            }
        }
    }

    fn root(&mut self, mut at: usize) -> usize {
        while self.parents[at] != at {
            self.parents[at] = self.parents[self.parents[at]];
            at = self.parents[at];
        }
        at
    }

    fn join(&mut self, one: usize, other: usize) {
        let (one, other) = (self.root(one), self.root(other));
        self.parents[one.max(other)] = one.min(other);
    }
}

/// For things of one kind with these roots, the position of each in its cell.
fn positions(roots: &[usize]) -> Vec<usize> {
    let mut counts: BTreeMap<usize, usize> = BTreeMap::new();
    let next = |&root: &usize| {
        let count = counts.entry(root).or_default();
        *count += 1;
        *count - 1
    };
    roots.iter().map(next).collect()
}

/// Shares out the stations of a whole rig. Each cell keeps the order of the rig.
pub(crate) fn partition(
    all: Stations,
    mut cards: Adapters,
    sbuses: &[BusConfig],
    lines: &[BusConfig],
) -> Vec<Cell> {
    let mut groups = Groups::of(&all);
    let roots: Vec<_> = (0..groups.parents.len()).map(|member| groups.root(member)).collect();
    let wire_roots: Vec<_> =
        all.wires.iter().map(|wire| roots[groups.member(&all, &wire.target)]).collect();
    let gantry_roots: Vec<_> = all.gantries.iter().map(|gantry| roots[gantry.sides[0]]).collect();
    let (drive_roots, others) = roots.split_at(groups.first_io);
    let (io_roots, conveyor_roots) = others.split_at(all.ios.len());
    let [drives, ios, gantries, conveyors] =
        [drive_roots, io_roots, &gantry_roots, conveyor_roots].map(positions);

    let mut cells: BTreeMap<usize, Stations> = BTreeMap::new();
    let mut root_of_bus = BTreeMap::new();
    for (mut station, &root) in all.drives.into_iter().zip(drive_roots) {
        station.leader = station.leader.map(|at| drives[at]);
        root_of_bus.extend(station.links.iter().map(|link| (link.medium, root)));
        cells.entry(root).or_default().drives.push(station);
    }
    for gateway in all.gateways {
        if let Some(&root) = root_of_bus.get(&Medium::Sbus(gateway.bus)) {
            cells.entry(root).or_default().gateways.push(gateway);
        }
    }
    for (station, &root) in all.ios.into_iter().zip(io_roots) {
        cells.entry(root).or_default().ios.push(station);
    }
    for (mut gantry, &root) in all.gantries.into_iter().zip(&gantry_roots) {
        gantry.sides = gantry.sides.map(|at| drives[at]);
        cells.entry(root).or_default().gantries.push(gantry);
    }
    for (at, &root) in conveyor_roots.iter().enumerate() {
        cells.entry(root).or_default().conveyors.adopt(&all.conveyors, at, &conveyors, &drives);
    }
    for (mut wire, root) in all.wires.into_iter().zip(wire_roots) {
        for address in wire.sources.iter_mut().chain([&mut wire.target]) {
            match address {
                Address::Drive(at, _) => *at = drives[*at],
                Address::Io(at, _) => *at = ios[*at],
                Address::Gantry(at, _) => *at = gantries[*at],
                Address::Conveyor(at, _) => *at = conveyors[*at],
                Address::Part(..) => {}
            }
        }
        cells.entry(root).or_default().wires.push(wire);
    }
    cells.into_values().map(|stations| connect(stations, &mut cards, sbuses, lines)).collect()
}

/// Makes a cell of devices that belong together.
fn connect(
    mut stations: Stations,
    cards: &mut Adapters,
    sbuses: &[BusConfig],
    lines: &[BusConfig],
) -> Cell {
    stations.drives.shrink_to_fit();
    let mut sbus_nodes: BTreeMap<usize, Vec<Node>> = BTreeMap::new();
    let mut line_drives: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for (at, station) in stations.drives.iter().enumerate() {
        stations.followers.extend(station.leader.map(|_| at));
        for link in &station.links {
            match link.medium {
                Medium::Sbus(bus) => {
                    sbus_nodes.entry(bus).or_default().push(Node::Drive(at, link.port))
                }
                Medium::Line(line) => line_drives.entry(line).or_default().push(at),
            }
        }
    }
    for (at, gateway) in stations.gateways.iter().enumerate() {
        sbus_nodes.entry(gateway.bus).or_default().push(Node::Gateway(at));
    }
    let sbus = |(bus, nodes): (usize, _)| Sbus::new(sbuses[bus].clone(), nodes);
    let line = |(line, drives): (usize, _)| Line::new(lines[line].clone(), drives);
    Cell {
        sbuses: sbus_nodes.into_iter().map(sbus).collect(),
        lines: line_drives.into_iter().map(line).collect(),
        cards: Cards::new(&stations, cards),
        stations,
        log: Default::default(),
        ..Cell::default()
    }
}
