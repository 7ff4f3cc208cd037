//! Sorts a rig's devices into cells.

use std::collections::BTreeMap;

use super::Cell;
use super::fieldbus::Cards;
use super::line::Line;
use super::node::{BusConfig, Node};
use super::sbus::Sbus;
use super::stations::{DriveStation, GatewayStation, Stations};
use crate::ids::Medium;

/// A union-find forest over the drives. Each entry is the position of a drive's parent.
struct Groups(Vec<usize>);

impl Groups {
    fn root(&mut self, mut at: usize) -> usize {
        while self.0[at] != at {
            self.0[at] = self.0[self.0[at]];
            at = self.0[at];
        }
        at
    }

    fn join(&mut self, one: usize, other: usize) {
        let (one, other) = (self.root(one), self.root(other));
        self.0[one.max(other)] = one.min(other);
    }
}

/// `drives` are in the order of the rig, which each cell keeps.
pub(crate) fn partition(
    drives: Vec<DriveStation>,
    gateways: &[GatewayStation],
    sbuses: &[BusConfig],
    lines: &[BusConfig],
) -> Vec<Cell> {
    let mut groups = Groups((0..drives.len()).collect());
    let mut first_on = BTreeMap::new();
    for (at, station) in drives.iter().enumerate() {
        for link in &station.links {
            groups.join(at, *first_on.entry(link.medium).or_insert(at));
        }
        groups.join(at, station.leader.unwrap_or(at));
    }
    let mut by_root: BTreeMap<usize, Stations> = BTreeMap::new();
    for (at, station) in drives.into_iter().enumerate() {
        by_root.entry(groups.root(at)).or_default().drives.push(station);
    }
    for gateway in gateways {
        if let Some(&at) = first_on.get(&Medium::Sbus(gateway.bus)) {
            by_root.entry(groups.root(at)).or_default().gateways.push(gateway.clone());
        }
    }
    by_root.into_values().map(|stations| connect(stations, sbuses, lines)).collect()
}

/// Makes a cell of devices that belong together.
fn connect(mut stations: Stations, sbuses: &[BusConfig], lines: &[BusConfig]) -> Cell {
    stations.drives.shrink_to_fit();
    let numbers: Vec<_> = stations.drives.iter().map(|station| station.number).collect();
    let mut sbus_nodes: BTreeMap<usize, Vec<Node>> = BTreeMap::new();
    let mut line_drives: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for (at, station) in stations.drives.iter_mut().enumerate() {
        station.leader = station.leader.and_then(|number| numbers.binary_search(&number).ok());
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
        cards: Cards::new(&stations),
        stations,
        log: Default::default(),
    }
}
