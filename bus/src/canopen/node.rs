//! A node: its NMT state, and what it does with each frame and in each cycle.

use super::access::Access;
use super::application::{Application, Notice};
use super::dictionary::Communication;
use super::emergency::{Cause, ErrorState};
use super::pdo::{Image, Settings};
use super::rejection::Rejection;
use super::sdo::Message;
use super::server::Server;
use super::wire::{BOOT_UP, Command, Function, NMT_ID, Nmt, State, id_of};
use crate::can::Frame;

/// The state of one node: plain data beside its drive, with no I/O and no clock.
#[derive(Debug, Clone)]
pub struct Node {
    state: State,
    has_booted: bool,
    /// The drive has been told that its master is lost.
    is_master_lost: bool,
    /// A frame has come since the last cycle.
    has_heard: bool,
    server: Server,
    pub(super) communication: Communication,
}

/// Takes the frames with which a node answers at once.
type Answer<'a> = &'a mut dyn FnMut(Frame);

impl Node {
    /// A node at power-on. It sends its boot-up message in its first cycle.
    pub fn new(number: u8) -> Self {
        Self {
            state: State::PreOperational,
            has_booted: false,
            is_master_lost: false,
            has_heard: false,
            server: Server::default(),
            communication: Communication::new(number),
        }
    }

    pub fn number(&self) -> u8 {
        self.communication.node
    }

    pub fn state(&self) -> State {
        self.state
    }

    /// What the node uses a frame's identifier for, as it is set up now.
    pub fn function(&self, frame: &Frame) -> Option<Function> {
        let Communication { node, sync_id, emergency, rpdos, tpdos, .. } = &self.communication;
        let id = id_of(frame)?;
        let is_own = |settings: &Settings| settings.id() == Some(id);
        let fixed = [Function::SdoRequest, Function::SdoResponse, Function::ErrorControl];
        if id == NMT_ID {
            Some(Function::Nmt)
        } else if id == sync_id.id() {
            Some(Function::Sync)
        } else if let Some(number) = rpdos.iter().position(|it| is_own(&it.settings)) {
            Some(Function::Rpdo(number as u8))
        } else if let Some(number) = tpdos.iter().position(|it| is_own(&it.settings)) {
            Some(Function::Tpdo(number as u8))
        } else if emergency.cob_id.valid_id() == Some(id) {
            Some(Function::Emergency)
        } else {
            fixed.into_iter().find(|function| function.id(*node) == id)
        }
    }

    /// Lets the node hear any frame. An error says why one that is for it has come to nothing.
    pub fn receive(
        &mut self,
        now_ms: u64,
        frame: &Frame,
        application: &mut impl Application,
        answer: Answer<'_>,
    ) -> Result<(), Rejection> {
        self.has_heard = true;
        self.watch_heartbeat(now_ms, frame);
        let result = match (self.function(frame), frame.is_remote()) {
            (Some(Function::Nmt), false) => self.manage(frame.data(), application, answer),
            (Some(Function::Sync), false) => self.sync(now_ms, frame, application, answer),
            (Some(Function::Rpdo(number)), false) => self.take_rpdo(number, frame, application),
            (Some(Function::SdoRequest), false) => self.serve(frame, application, answer),
            (Some(Function::Tpdo(number)), true) => self.poll(number, application, answer),
            (Some(Function::ErrorControl), true) => self.guard(now_ms, answer),
            // A real master sends its own heartbeat on the node's identifier.
            (Some(Function::ErrorControl), false) | (None, _) => Ok(()),
            (Some(function), true) => Err(Rejection::RemoteFrame(function)),
            (Some(function), false) => Err(Rejection::OwnIdentifier(function, self.number())),
        };
        self.follow_master(application);
        result
    }

    /// Runs one cycle, after the drive's own.
    pub fn step(&mut self, now_ms: u64, errors: ErrorState, application: &mut impl Application) {
        self.has_heard = false;
        if !std::mem::replace(&mut self.has_booted, true) {
            application.outbox().push(self.error_control(BOOT_UP));
        }
        // After an error of communication, a node is pre-operational (CiA 301, object 0x1029).
        let has_run_out = self.communication.monitoring.expire(now_ms);
        if (has_run_out || errors == ErrorState::BusOff) && self.state == State::Operational {
            self.enter(State::PreOperational, application);
        }
        self.follow_master(application);
        self.follow_condition(application);

        let heartbeat = self.error_control(self.state as u8);
        let Communication { node, emergency, monitoring, tpdos, .. } = &mut self.communication;
        emergency.set(Cause::ErrorPassive, errors == ErrorState::Passive);
        emergency.set(Cause::BusOff, errors == ErrorState::BusOff);
        if errors == ErrorState::BusOff {
            return;
        }
        if self.state == State::Operational {
            for tpdo in tpdos.iter_mut().filter(|tpdo| tpdo.is_on_event()) {
                if let Some(frame) = tpdo.on_event(now_ms, &application.inputs()) {
                    application.outbox().push(frame);
                }
            }
        }
        // A frame would replace one of its identifier that still waits.
        let outbox = application.outbox();
        if !outbox.holds(Function::ErrorControl.id(*node)) && monitoring.take_heartbeat(now_ms) {
            outbox.push(heartbeat);
        }
        if self.state != State::Stopped
            && !outbox.holds(emergency.cob_id.id())
            && let Some(frame) = emergency.take_due(now_ms)
        {
            outbox.push(frame);
        }
    }

    /// The first time at which a [`step`](Self::step) does anything, while the drive stays as the last
    /// one saw it. It may be in the past.
    pub fn next_due_ms(&self, inputs: &Image) -> Option<u64> {
        if !self.has_booted || self.has_heard {
            return Some(0);
        }
        let Communication { emergency, monitoring, tpdos, .. } = &self.communication;
        let events = tpdos.iter().filter(|it| self.state == State::Operational && it.is_on_event());
        let emergency_ms = emergency.next_due_ms().filter(|_| self.state != State::Stopped);
        let others = [monitoring.next_due_ms(), emergency_ms];
        events.map(|tpdo| tpdo.next_event_ms(inputs)).chain(others).flatten().min()
    }

    /// The frames that it sends by its own timers, each with its period.
    pub fn periodic_frames(&self, inputs: &Image) -> Vec<(Frame, u64)> {
        let Communication { monitoring, tpdos, .. } = &self.communication;
        let mut frames = Vec::new();
        if monitoring.producer_ms() != 0 {
            frames.push((self.error_control(self.state as u8), monitoring.producer_ms().into()));
        }
        if self.state == State::Operational {
            frames
                .extend(tpdos.iter().filter_map(|it| it.settings.pack(inputs).zip(it.period_ms())));
        }
        frames
    }

    fn error_control(&self, byte: u8) -> Frame {
        Frame::standard(Function::ErrorControl.id(self.number()), &[byte])
    }

    fn watch_heartbeat(&mut self, now_ms: u64, frame: &Frame) {
        let monitoring = &mut self.communication.monitoring;
        if let Some((node, _)) = monitoring.watched()
            && frame.standard_id() == Some(Function::ErrorControl.id(node))
            && matches!(*frame.data(), [byte] if byte != BOOT_UP)
        {
            monitoring.hear_heartbeat(now_ms);
        }
    }

    fn follow_master(&mut self, application: &mut impl Application) {
        let is_lost = self.communication.monitoring.has_lost_master();
        if std::mem::replace(&mut self.is_master_lost, is_lost) != is_lost {
            self.communication.emergency.set(Cause::MasterLost, is_lost);
            application.notify(if is_lost { Notice::MasterLost } else { Notice::MasterBack });
        }
    }

    fn follow_condition(&mut self, application: &impl Application) {
        let Communication { emergency, rpdos, .. } = &mut self.communication;
        let condition = application.condition();
        emergency.set_fault(condition.fault_status);
        emergency.set(Cause::NoMains, !condition.has_mains);
        emergency.set(Cause::ShortPdo, rpdos.iter().any(|rpdo| rpdo.was_short));
    }

    /// Changes the state. What waits for the bus or for the SYNC belongs to the old one.
    fn enter(&mut self, state: State, application: &mut impl Application) {
        if std::mem::replace(&mut self.state, state) == state {
            return;
        }
        let Communication { node, monitoring, rpdos, tpdos, .. } = &mut self.communication;
        if application.outbox().take(Function::ErrorControl.id(*node)).is_some() {
            monitoring.make_heartbeat_due();
        }
        rpdos.iter_mut().for_each(|rpdo| rpdo.waiting = None);
        for tpdo in tpdos {
            tpdo.restart();
            tpdo.settings.id().and_then(|id| application.outbox().take(id));
        }
    }

    fn manage(
        &mut self,
        data: &[u8],
        application: &mut impl Application,
        answer: Answer<'_>,
    ) -> Result<(), Rejection> {
        let nmt = Nmt::parse(data).ok_or(Rejection::BadNmt)?;
        if !nmt.is_for(self.number()) {
            return Ok(());
        }
        // A boot-up message that left after this command would tell the master of a new start.
        self.has_booted = true;
        let state = match nmt.command {
            Command::Start => State::Operational,
            Command::Stop => State::Stopped,
            _ => State::PreOperational,
        };
        let leaves_operational = self.state == State::Operational && state != State::Operational;
        self.enter(state, application);
        if matches!(nmt.command, Command::ResetNode | Command::ResetCommunication) {
            application.outbox().take(Function::ErrorControl.id(self.number()));
            application.outbox().take(self.communication.emergency.cob_id.id());
            self.server = Server::default();
            self.communication = Communication::new(self.number());
            self.follow_master(application);
            answer(self.error_control(BOOT_UP));
        }
        if nmt.command == Command::ResetNode {
            application.notify(Notice::Reset);
        } else if leaves_operational {
            application.notify(Notice::LeftOperational);
        }
        Ok(())
    }

    fn check_operational(&self) -> Result<(), Rejection> {
        match self.state {
            State::Operational => Ok(()),
            state => Err(Rejection::NotOperational(state, self.number())),
        }
    }

    /// The RPDOs that have waited count together, and before the TPDOs are made.
    fn sync(
        &mut self,
        now_ms: u64,
        frame: &Frame,
        application: &mut impl Application,
        answer: Answer<'_>,
    ) -> Result<(), Rejection> {
        if frame.dlc() > 1 {
            return Err(Rejection::Length {
                function: Function::Sync,
                got: frame.dlc(),
                wanted: 0,
            });
        } else if self.state != State::Operational {
            return Ok(());
        }
        application.notify(Notice::Sync);
        let Communication { rpdos, tpdos, .. } = &mut self.communication;
        let waiting = rpdos.iter_mut().filter_map(|it| Some((it.settings, it.waiting.take()?)));
        deliver(waiting, application);
        let inputs = application.inputs();
        tpdos.iter_mut().filter_map(|tpdo| tpdo.at_sync(now_ms, &inputs)).for_each(answer);
        Ok(())
    }

    fn take_rpdo(
        &mut self,
        number: u8,
        frame: &Frame,
        application: &mut impl Application,
    ) -> Result<(), Rejection> {
        self.check_operational()?;
        let Communication { rpdos, emergency, sync_id, .. } = &mut self.communication;
        let Some(rpdo) = rpdos.get_mut(usize::from(number)) else { return Ok(()) };
        let (got, wanted) = (frame.dlc(), rpdo.settings.byte_count());
        rpdo.was_short = got < wanted;
        if rpdo.was_short {
            emergency.set(Cause::ShortPdo, true);
            return Err(Rejection::Length { function: Function::Rpdo(number), got, wanted });
        } else if !rpdo.settings.transmission.is_synchronous() {
            deliver([(rpdo.settings, *frame)].into_iter(), application);
        } else if rpdo.waiting.replace(*frame).is_some() {
            return Err(Rejection::NoSync { rpdo: number, sync_id: sync_id.id() });
        }
        Ok(())
    }

    fn poll(
        &self,
        number: u8,
        application: &impl Application,
        answer: Answer<'_>,
    ) -> Result<(), Rejection> {
        self.check_operational()?;
        let tpdo = self.communication.tpdos.get(usize::from(number));
        let tpdo = tpdo.filter(|tpdo| tpdo.takes_requests());
        let frame = tpdo.and_then(|tpdo| tpdo.on_request(&application.inputs()));
        answer(frame.ok_or(Rejection::RemoteFrame(Function::Tpdo(number)))?);
        Ok(())
    }

    fn guard(&mut self, now_ms: u64, answer: Answer<'_>) -> Result<(), Rejection> {
        let byte = self.communication.monitoring.answer_guarding(now_ms, self.state);
        answer(self.error_control(byte.ok_or(Rejection::GuardingBesideHeartbeat)?));
        Ok(())
    }

    fn serve(
        &mut self,
        frame: &Frame,
        application: &mut impl Application,
        answer: Answer<'_>,
    ) -> Result<(), Rejection> {
        if self.state == State::Stopped {
            return Err(Rejection::SdoWhileStopped(self.number()));
        }
        let Ok(request) = frame.data().try_into() else {
            let function = Function::SdoRequest;
            return Err(Rejection::Length { function, got: frame.dlc(), wanted: 8 });
        };
        self.follow_condition(application);
        let id = Function::SdoResponse.id(self.number());
        let mut access =
            Access { communication: &mut self.communication, application, refusal: None };
        match self.server.serve(request, &mut access) {
            Ok(response) => {
                response.into_iter().for_each(|bytes| answer(Frame::standard(id, &bytes)));
                Ok(())
            }
            Err((address, abort)) => {
                answer(Frame::standard(id, &Message::Abort(address, abort as u32).emit()));
                Err(Rejection::Aborted { address, abort, refusal: access.refusal })
            }
        }
    }
}

/// Hands the drive the words of these RPDOs in one write.
fn deliver(rpdos: impl Iterator<Item = (Settings, Frame)>, application: &mut impl Application) {
    let mut outputs = application.outputs();
    let mut count = 0;
    for (settings, frame) in rpdos {
        for (at, word) in settings.unpack(frame.data()) {
            if let Some(slot) = outputs.get_mut(at) {
                *slot = word;
                count = count.max(at + 1);
            }
        }
    }
    if let Some(words @ [_, ..]) = outputs.get(..count) {
        application.write_outputs(words, true);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_node_is_small() {
        assert!(size_of::<super::Node>() <= 1024);
    }
}
