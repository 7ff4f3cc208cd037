//! The whole rig: its parts, its drives at a glance, and the load of its buses.

use vdrive_proto::v1 as api;
use vdrive_sim::host::inspect::{Summary, fault_name};

use crate::operations::{Call, Outcome};
use crate::wire::{event, port};

const LATEST_EVENTS: u64 = 50;

pub(super) fn summary(summary: &Summary<'_>) -> api::DriveSummary {
    let glance = summary.glance;
    let links = summary.links().map(|link| api::BusLink {
        bus: link.bus.into(),
        address: link.address.and_then(|address| address.try_into().ok()),
        health: link.health.name().into(),
        in_control: link.is_in_control,
    });
    api::DriveSummary {
        name: summary.name().into(),
        model: summary.model().name().into(),
        power: glance.power.name().into(),
        display: glance.display(),
        state_name: glance.state.name().into(),
        fault: glance.fault.into(),
        fault_name: fault_name(glance.fault).into(),
        enabled: glance.is_output_on,
        speed_rpm: glance.speed_rpm,
        position: glance.position,
        current_percent: glance.current_percent,
        links: links.collect(),
    }
}

fn mentions(drive: &Summary<'_>, text: &str) -> bool {
    let own = [drive.name(), drive.model().name()].into_iter();
    let mut names = own.chain(drive.links().map(|link| link.bus));
    text.is_empty() || names.any(|name| name.to_ascii_lowercase().contains(text))
}

impl Call {
    pub(crate) fn layout(&self, _: api::LayoutRequest) -> Outcome<api::LayoutResponse> {
        let rig = &self.daemon.host.rig;
        let drives = rig.models().map(|(name, model)| api::DriveLayout {
            name: name.into(),
            model: model.name().into(),
            runs_programs: model.dialect().words > 0,
        });
        let buses = rig.carriers().into_iter().map(|bus| api::BusLayout {
            name: bus.name.into(),
            kind: bus.kind.into(),
            baud: bus.baud,
        });
        let ports = self.daemon.ports.addresses();
        Ok(api::LayoutResponse {
            version: env!("CARGO_PKG_VERSION").into(),
            drives: drives.collect(),
            buses: buses.collect(),
            ports: ports.map(port).collect(),
        })
    }

    pub(crate) fn overview(&self, request: api::OverviewRequest) -> Outcome<api::OverviewResponse> {
        let api::OverviewRequest { filter, only_faulted, offset, limit } = request;
        let (rig, filter) = (&self.daemon.host.rig, filter.trim().to_ascii_lowercase());
        let all = rig.summaries();
        let is_wanted =
            |it: &&Summary<'_>| (!only_faulted || it.glance.fault != 0) && mentions(it, &filter);
        let matching: Vec<_> = all.iter().filter(is_wanted).collect();
        let limit = if limit == 0 { usize::MAX } else { limit as usize };
        let page = matching.iter().skip(offset as usize).take(limit);
        let events = rig.events_since(rig.event_count().saturating_sub(LATEST_EVENTS));
        Ok(api::OverviewResponse {
            drives: page.map(|it| summary(it)).collect(),
            matching: matching.len() as u32,
            total: all.len() as u32,
            enabled: all.iter().filter(|it| it.glance.is_output_on).count() as u32,
            faulted: all.iter().filter(|it| it.glance.fault != 0).count() as u32,
            events: events.into_iter().take(LATEST_EVENTS as usize).map(event).collect(),
        })
    }

    pub(crate) fn bus_loads(&self, _: api::BusLoadsRequest) -> Outcome<api::BusLoadsResponse> {
        let loads = self.daemon.host.rig.loads().into_iter();
        let loads = loads.map(|(bus, load)| api::BusLoad { bus: bus.into(), load });
        Ok(api::BusLoadsResponse { loads: loads.collect() })
    }
}
