//! A PROFINET card on the seam that all fieldbuses share.

use super::card::{Card, Context, Outputs, Phase};
use super::fit::Fit;
use super::gsdml::writer;
use super::plc::ProfinetPlc;
use super::wire::ethernet::{Frame, mac_text};
use super::{client, trace};
use crate::device::{Device, Legend};
use crate::fieldbus::{
    Adapter, Advice, Ask, DescriptionFile, Exchanged, Mac, MasterJob, Outgoing, Packet, Peer, Plc,
    PlcSetup, Route, Stored,
};

impl Adapter for Card {
    fn handle(
        &mut self,
        now_ms: u64,
        _: Peer,
        packet: &[u8],
        device: &mut dyn Device,
        out: &mut Outgoing,
    ) {
        let context = &mut Context { now_ms, device, out };
        self.end_what_has_expired(context);
        if let Err(rejection) = self.serve_frame(packet, context) {
            out.rejection = Some(rejection);
        }
    }

    fn next_due_ms(&self) -> Option<u64> {
        let connection_ms = self.connection.as_ref().map(|connection| connection.next_due_ms());
        let supervisor_ms = self.supervisor.as_ref().map(|session| session.deadline_ms);
        [Some(self.lldp_ms), connection_ms, supervisor_ms].into_iter().flatten().min()
    }

    fn step(&mut self, now_ms: u64, device: &mut dyn Device, out: &mut Outgoing) {
        let context = &mut Context { now_ms, device, out };
        self.end_what_has_expired(context);
        self.call_ready_if_due(context);
        self.repeat_alarm_if_due(context);
        self.send_inputs_if_due(context);
        self.send_lldp_if_due(context);
    }

    fn close(&mut self, _connection: u64) {}

    fn disconnect(&mut self) {
        self.forget_connection("the link was lost");
        self.supervisor = None;
        self.neighbour = None;
    }

    fn restart(&mut self) {
        self.power_on();
    }

    fn cyclic_connections(&self) -> usize {
        self.connection.iter().count()
    }

    fn is_producing(&self, id: u32) -> bool {
        Self::is_lldp_producer(id)
            || self.connection.as_ref().is_some_and(|it| it.producer_id == id)
    }

    fn written_area(&self, _: Route, packet: &[u8], _: bool) -> Option<u32> {
        let (id, _) = Frame::parse(packet).ok()?.profinet()?;
        (self.connection.as_ref()?.layout.output.frame_id == id).then_some(0)
    }

    fn mark_stopped(&self, _: Route, packet: &mut [u8]) {
        let Some(connection) = &self.connection else { return };
        if let Some((id, rest)) = Frame::parse(packet).ok().and_then(|frame| frame.profinet())
            && id == connection.layout.output.frame_id
        {
            let start = packet.len() - rest.len();
            connection.layout.mark_stopped(&mut packet[start..]);
        }
    }

    fn obstacle(&self) -> Option<Advice> {
        let advice =
            |cause: &str, remedy: &str| Some(Advice { cause: cause.into(), remedy: remedy.into() });
        let Some(connection) = &self.connection else {
            return match self.ending {
                Some(why) => advice(
                    &format!("the PROFINET connection has ended, since {why}"),
                    "let the PLC connect again",
                ),
                None if self.station.is_empty() => advice(
                    "the PROFINET card has no station name, so no PLC finds it",
                    "give it `station` in the rig, or assign the name with the PLC's engineering tool",
                ),
                None => advice(
                    &format!("no PLC has connected to the PROFINET station `{}`", self.station),
                    "give the device that name in the PLC's project, and check the cable and the interface",
                ),
            };
        };
        if let Some(entry) = connection.layout.entries.iter().find(|entry| entry.fit != Fit::Proper)
        {
            let cause = format!(
                "the card does not have the module that the PLC expects in slot {}",
                entry.submodule.slot
            );
            advice(&cause, "change the module in the PLC's project, or the rig's keys")
        } else if connection.phase == Phase::Parameterising {
            advice(
                "the PLC has connected, but has not ended its start-up with PrmEnd",
                "look at the PLC's diagnosis",
            )
        } else if connection.phase != Phase::Exchanging {
            advice(
                "the PLC has not answered ApplicationReady",
                "let UDP port 34964 through the PLC's firewall",
            )
        } else if connection.outputs == Outputs::Stopped {
            advice("the PLC is in stop, or has sent no good outputs yet", "put the PLC in run")
        } else if connection.outputs == Outputs::Bad {
            advice(
                "the PLC runs, but gives outputs a bad IOPS, so those count as 0",
                "look at the module's diagnosis in the PLC",
            )
        } else {
            None
        }
    }

    fn describe(&self, packet: &Packet, legend: &dyn Legend) -> String {
        let layout = self.connection.as_ref().map(|it| &it.layout).or(self.former_layout.as_ref());
        trace::describe(packet, layout, legend)
    }

    fn plc(&self, setup: PlcSetup) -> Box<dyn Plc> {
        Box::new(ProfinetPlc::new(self, setup))
    }

    fn play_master(&self, job: &MasterJob<'_>, ask: Ask<'_>) -> Result<Exchanged, String> {
        client::play(self, job, ask)
    }

    fn description(&self, device: &dyn Device, legend: &dyn Legend) -> Option<DescriptionFile> {
        Some(writer::describe(&self.config, device, legend))
    }

    fn stored(&self) -> Stored {
        self.stored_values()
    }

    fn recall(&mut self, stored: &Stored) -> Result<(), String> {
        self.recall_values(stored)
    }

    fn mac(&self) -> Option<Mac> {
        Some(self.config.mac)
    }

    fn network_names(&self) -> Vec<(&'static str, String)> {
        let mut names = vec![("mac", mac_text(self.config.mac))];
        if !self.station.is_empty() {
            names.push(("station", self.station.clone()));
        }
        if self.ip.is_set() {
            names.push(("ip", self.ip.address.to_string()));
        }
        names
    }

    fn hears(&self, frame: &[u8]) -> bool {
        Frame::parse(frame).is_ok_and(|frame| self.concerns(&frame))
    }

    fn clone_box(&self) -> Box<dyn Adapter> {
        Box::new(self.clone())
    }
}
