//! Sorts a rig's stations into cells.

use std::collections::BTreeMap;

use vdrive_core::Bus;

use super::line::Line;
use super::sbus::{Node, Sbus};
use super::{BusConfig, Cell, GatewayStation, Medium, Station, Stations};

/// Each station's group, as a forest of their positions.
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

/// `stations` are in the order of the rig, which each cell keeps.
pub(crate) fn partition(
    stations: Vec<Station>,
    gates: &[GatewayStation],
    sbuses: &[BusConfig],
    lines: &[BusConfig],
) -> Vec<Cell> {
    let mut groups = Groups((0..stations.len()).collect());
    let mut first_on = BTreeMap::new();
    for (at, station) in stations.iter().enumerate() {
        for &(_, medium) in &station.taps {
            groups.join(at, *first_on.entry(medium).or_insert(at));
        }
        groups.join(at, station.leader.unwrap_or(at));
    }
    let mut crews: BTreeMap<usize, Stations> = BTreeMap::new();
    for (at, station) in stations.into_iter().enumerate() {
        crews.entry(groups.root(at)).or_default().stations.push(station);
    }
    for gate in gates {
        if let Some(&at) = first_on.get(&Medium::Sbus(gate.bus)) {
            crews.entry(groups.root(at)).or_default().gates.push(gate.clone());
        }
    }
    crews.into_values().map(|crew| wire(crew, sbuses, lines)).collect()
}

fn wire(mut crew: Stations, sbuses: &[BusConfig], lines: &[BusConfig]) -> Cell {
    crew.stations.shrink_to_fit();
    let numbers: Vec<_> = crew.stations.iter().map(|station| station.number).collect();
    let mut members: BTreeMap<Medium, Vec<(usize, Bus)>> = BTreeMap::new();
    for (at, station) in crew.stations.iter_mut().enumerate() {
        station.leader = station.leader.and_then(|number| numbers.binary_search(&number).ok());
        crew.followers.extend(station.leader.map(|_| at));
        for &(port, medium) in &station.taps {
            members.entry(medium).or_default().push((at, port));
        }
    }
    let mut cell = Cell::default();
    for (medium, members) in members {
        match medium {
            Medium::Sbus(bus) => {
                let gates = (0..crew.gates.len())
                    .filter(|&at| crew.gates[at].bus == bus)
                    .map(Node::Gateway);
                let nodes =
                    members.into_iter().map(|(at, port)| Node::Drive(at, port)).chain(gates);
                cell.sbuses.push(Sbus::new(sbuses[bus].clone(), nodes.collect()));
            }
            Medium::Line(line) => {
                cell.lines.push(Line::new(
                    lines[line].clone(),
                    members.into_iter().map(|member| member.0).collect(),
                ));
            }
        }
    }
    Cell { crew, ..cell }
}
