//! The reasons that lie outside a drive: on its buses, and at its gateway.

use std::mem::discriminant;

use vdrive_core::why::{self, Reason};
use vdrive_core::{Bus, Power, ports};

use super::log::Subject;
use super::rejections::RECENT_MS;
use super::{BusConfig, Cell, GatewayStation, Medium, Station};
use crate::time::seconds;

/// Of the rejections of one variant, so many of the latest are shown.
const SHOWN_ALIKE: usize = 3;

fn wrong_rate(
    station: &Station,
    port: Bus,
    BusConfig { name, rate, .. }: &BusConfig,
) -> Option<Reason> {
    let (own, theirs) = (ports::sbus::kilobits(&station.drive, port), rate / 1000);
    let parameter = if port == Bus::Sbus2 { "P894" } else { "P884" };
    (own != theirs).then(|| Reason {
        cause: format!(
            "it is set to {own} kbit/s, and so hears nothing of {name}, which runs at {theirs}"
        ),
        remedy: format!("set {parameter}={theirs}-kbit"),
    })
}

impl Cell {
    /// What keeps PO data from a drive.
    pub(crate) fn why_cut_off(&self, station: &Station) -> Vec<Reason> {
        let mut reasons = Vec::new();
        for &(port, medium) in &station.taps {
            let Medium::Sbus(number) = medium else {
                reasons.extend(self.why_behind_mqx(station, medium));
                continue;
            };
            for bus in self.sbuses.iter().filter(|bus| bus.plan.number == number) {
                reasons.extend(wrong_rate(station, port, &bus.plan));
            }
            let address = ports::address(&station.drive, port);
            for gate in self.crew.gates.iter().filter(|gate| gate.bus == number) {
                if gate.gateway.addresses().any(|served| served == address) {
                    reasons.extend(self.why_behind(gate, station, port));
                } else if !ports::is_fed(&station.drive, port)
                    && ports::is_source(&station.drive, port)
                {
                    reasons.push(Reason {
                        cause: format!(
                            "the gateway {} does not serve address {address}",
                            gate.name
                        ),
                        remedy: "add the drive to its `drives` in the rig, and keep its address"
                            .into(),
                    });
                }
            }
        }
        reasons
    }

    /// What keeps the fieldbus's words from the MQx that is the master of a station's line.
    fn why_behind_mqx(&self, station: &Station, line: Medium) -> Vec<Reason> {
        let mut reasons = Vec::new();
        let others = self.crew.stations.iter().filter(|other| other.number != station.number);
        for master in others.filter(|other| other.taps.iter().any(|tap| tap.1 == line)) {
            let Some(starvation) = why::mqx_starvation(&master.drive) else { continue };
            let rejections = self.rejections(Subject::Drive(master.number), true, &[]);
            for reason in [starvation].into_iter().chain(rejections) {
                let cause = format!("at its master {}, {}", master.name, reason.cause);
                reasons.push(Reason { cause, ..reason });
            }
        }
        reasons
    }

    fn why_behind(&self, gate: &GatewayStation, station: &Station, port: Bus) -> Vec<Reason> {
        let GatewayStation { name, gateway, .. } = gate;
        let mut reasons = Vec::new();
        if !ports::is_source(&station.drive, port) {
            return reasons;
        }
        if let Some(starvation) =
            gateway.starvation(name, Some(ports::address(&station.drive, port)))
        {
            reasons.push(starvation);
            for reason in self.rejections(Subject::Gateway(gate.number), true, &[]) {
                reasons.push(Reason { cause: format!("at {name}, {}", reason.cause), ..reason });
            }
        }
        let round_ms = gateway.round_ms();
        if let Some(timeout_ms) = ports::timeout_ms(&station.drive, port)
            && timeout_ms as usize <= round_ms
        {
            let parameter = if port == Bus::Sbus2 { "P893" } else { "P883" };
            reasons.push(Reason {
                cause: format!(
                    "the gateway {name} serves it every {round_ms} ms, and its timeout is {timeout_ms} ms"
                ),
                remedy: format!("raise {parameter}; SEW advises 50 to 200 ms"),
            });
        }
        reasons
    }

    /// What a drive has refused, and what went to nobody on a bus that brings it nothing.
    pub(crate) fn why_unserved(&self, station: &Station) -> Vec<Reason> {
        let drive = &station.drive;
        let starves = |port| ports::is_source(drive, port) && !ports::is_fed(drive, port);
        let is_starving = drive.setup().buses.iter().any(|&port| starves(port));
        let mut reasons = self.rejections(Subject::Drive(station.number), is_starving, &[]);
        for &(port, medium) in &station.taps {
            if !ports::is_fed(drive, port) {
                let address = ports::address(drive, port);
                reasons.extend(self.rejections(medium.into(), starves(port), &[address]));
            }
        }
        reasons
    }

    pub(crate) fn why_gateway(&self, number: usize) -> Vec<Reason> {
        let Some(at) = self.crew.gate(number) else { return Vec::new() };
        let GatewayStation { name, gateway, bus, .. } = &self.crew.gates[at];
        let starvation = gateway.starvation(name, None);
        let rejections = self.rejections(Subject::Gateway(number), starvation.is_some(), &[]);
        let mut reasons = Vec::from_iter(starvation);
        for address in gateway.silent_addresses() {
            let remedy = match self.crew.at_address(Subject::Sbus(*bus), address) {
                None => format!("give its drive the SBus address {address} again"),
                Some(station) if station.drive.power() == Power::Off => {
                    format!("switch {} on", station.name)
                }
                Some(station) => format!("ask why of {}", station.name),
            };
            let cause = format!("address {address} does not answer, so its status word shows F111");
            reasons.push(Reason { cause, remedy });
        }
        reasons.extend(rejections);
        reasons
    }

    pub(crate) fn why_bus(&self, bus: Subject) -> Vec<Reason> {
        self.rejections(bus, false, &self.crew.addresses(bus))
    }

    /// Old rejections count too where nothing good has come since, which `with_old` says.
    fn rejections(&self, subject: Subject, with_old: bool, addresses: &[u8]) -> Vec<Reason> {
        let mut shown = Vec::new();
        let mut reasons = Vec::new();
        for entry in self.crew.rejections.at(subject) {
            let variant = discriminant(&entry.rejection);
            let is_recent = self.log.time_ms < entry.last_ms + RECENT_MS;
            let has_room = shown.iter().filter(|&&other| other == variant).count() < SHOWN_ALIKE;
            if (is_recent || with_old) && has_room && !entry.rejection.has_own_reason() {
                shown.push(variant);
                let mut reason = entry.rejection.reason(addresses);
                reason.cause += &match entry.count {
                    1 => format!(" (at {})", seconds(entry.last_ms)),
                    count => format!(" ({count} times, last at {})", seconds(entry.last_ms)),
                };
                reasons.push(reason);
            }
        }
        reasons
    }
}
