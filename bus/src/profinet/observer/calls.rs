//! What the RPC calls to a card mean: Connect, Release, and the parameter services of record 47.

use std::collections::BTreeMap;
use std::net::IpAddr;

use super::relation::{Agreement, Relation};
use super::{FOREIGN, ProfinetObserver};
use crate::fieldbus::observer::{MAX_FOLLOWED, TOO_MANY};
use crate::fieldbus::pending::{Pending, Waiting};
use crate::fieldbus::{CardEvent, Ends, Mac, Observations, Stamp};
use crate::profinet::wire::block::Control;
use crate::profinet::wire::connect::Connect;
use crate::profinet::wire::parameter::{self, Outcome, Request};
use crate::profinet::wire::reader::Reader;
use crate::profinet::wire::record::{self, MULTIPLE_WRITE, RecordHeader};
use crate::profinet::wire::rpc::{self, Arguments, Header, Uuid};

/// The longest body of a call that is put together from its fragments. A card takes half of it.
const LONGEST_CALL: usize = 4096;

#[derive(Debug, Clone)]
struct Call {
    ends: Ends,
    header: Header,
    blocks: Vec<u8>,
}

/// The latest call of one client.
#[derive(Debug, Default)]
struct Activity {
    /// The number of the latest whole call, which tells a repeat.
    sequence: Option<u32>,
    /// The fragments so far, with the number of the next.
    fragments: Option<(u16, Vec<u8>)>,
}

#[derive(Debug, Default)]
pub(super) struct Calls {
    /// By the address of the card, since a PLC may use one activity for several.
    activities: BTreeMap<(IpAddr, Uuid), Activity>,
    pending: Pending<(IpAddr, Uuid, u32), Call>,
    /// The Connects without a response so far, by card.
    connects: BTreeMap<Mac, (Stamp, Agreement)>,
    /// The latest AR of each card that has records only.
    record_ars: BTreeMap<Mac, Uuid>,
    /// The request in record 47 whose response has not been read yet, by card and AR.
    services: BTreeMap<(Mac, Uuid), Request>,
}

/// Makes room in a table whose old entries are never closed.
fn make_room<K: Ord, V>(table: &mut BTreeMap<K, V>) {
    if table.len() >= MAX_FOLLOWED {
        table.pop_first();
    }
}

impl Calls {
    pub(super) fn is_connecting(&self, card: Mac, plc: Mac) -> bool {
        self.connects.get(&card).is_some_and(|(_, agreement)| agreement.plc == plc)
    }

    /// The body of a call, once it is whole and if it is new.
    fn whole_body(
        &mut self,
        ends: Ends,
        header: &Header,
        part: &[u8],
        out: &mut Observations,
    ) -> Option<Vec<u8>> {
        make_room(&mut self.activities);
        let activity = self.activities.entry((ends.to.ip(), header.activity)).or_default();
        if activity.sequence == Some(header.sequence) {
            out.note("passed over a PROFINET call that is repeated or doubled");
            return None;
        }
        if header.flags & rpc::FRAGMENT == 0 || header.fragment == 0 {
            activity.fragments = Some((header.fragment, Vec::new()));
        }
        let fits = |(next, body): &&mut (u16, Vec<u8>)| {
            *next == header.fragment && body.len() + part.len() <= LONGEST_CALL
        };
        let Some((next, body)) = activity.fragments.as_mut().filter(fits) else {
            out.note("passed over a fragment of a PROFINET call that is too long or incomplete");
            return None;
        };
        body.extend_from_slice(part);
        *next = next.wrapping_add(1);
        if header.flags & (rpc::FRAGMENT | rpc::LAST_FRAGMENT) == rpc::FRAGMENT {
            return None;
        }
        activity.sequence = Some(header.sequence);
        activity.fragments.take().map(|(_, body)| body)
    }
}

impl ProfinetObserver {
    pub(super) fn take_rpc(
        &mut self,
        ends: Ends,
        header: &Header,
        body: &[u8],
        out: &mut Observations,
    ) {
        match header.kind {
            rpc::REQUEST => self.take_request(ends, header, body, out),
            // The first fragment holds the status, and all that counts of a longer response.
            rpc::RESPONSE | rpc::FAULT | rpc::REJECT if header.fragment == 0 => {
                let key = (ends.from.ip(), header.activity, header.sequence);
                let Some(waiting) = self.calls.pending.take(&key) else {
                    return out.note("passed over a PROFINET response without its call");
                };
                let response =
                    Arguments::parse_start(header.order, body).ok().map(|(start, _)| start);
                let served =
                    response.filter(|it| header.kind == rpc::RESPONSE && it.limit_or_status == 0);
                match (ends.macs.from, served) {
                    (Some(card), Some(response)) => {
                        self.take_call(card, &waiting, Some(response.blocks), out);
                    }
                    (card, _) => {
                        if waiting.request.header.operation == rpc::CONNECT {
                            card.and_then(|card| self.calls.connects.remove(&card));
                        }
                        out.note("passed over a PROFINET call that the device has refused");
                    }
                }
            }
            _ => {}
        }
    }

    fn take_request(&mut self, ends: Ends, header: &Header, part: &[u8], out: &mut Observations) {
        let Some(body) = self.calls.whole_body(ends, header, part, out) else { return };
        let Ok(Arguments { blocks, .. }) = Arguments::parse(header.order, &body) else {
            return out.note("passed over a PROFINET call that is malformed");
        };
        // A new request ends the one before, whose response may be missing in the capture.
        if let (rpc::WRITE, Some(card)) = (header.operation, ends.macs.to)
            && let Ok(record) = RecordHeader::take(&mut Reader(blocks))
            && parameter::INDICES.contains(&record.index)
        {
            self.calls.services.remove(&(card, record.ar));
        }
        // Cyclic frames may come before the response.
        if let (rpc::CONNECT, Some(card)) = (header.operation, ends.macs.to) {
            self.stations.take_call(card, ends.to.ip(), header.object);
            if self.stations.is_card(card)
                && let Ok(connect) = Connect::parse(blocks)
                && let Ok(agreement) = Agreement::new(&connect, self.stations.kind(card))
            {
                make_room(&mut self.calls.connects);
                self.calls.connects.insert(card, (out.now, agreement));
            }
        }
        let key = (ends.to.ip(), header.activity, header.sequence);
        let call = Call { ends, header: *header, blocks: blocks.to_vec() };
        if let Some(waiting) = self.calls.pending.push(key, out.now, call) {
            self.without_response(&waiting, out);
        }
    }

    pub(super) fn expire_calls(&mut self, before_us: u64, out: &mut Observations) {
        for waiting in self.calls.pending.expire(before_us) {
            self.without_response(&waiting, out);
        }
    }

    fn without_response(&mut self, waiting: &Waiting<Call>, out: &mut Observations) {
        out.note("a PROFINET call has no response within 1 s; a write counts as served");
        let call = &waiting.request;
        if let Some(card) = call.ends.macs.to.filter(|_| call.header.operation != rpc::CONNECT) {
            self.take_call(card, waiting, None, out);
        }
    }

    /// A PLC sends outputs only once its Connect has been served.
    pub(super) fn take_unanswered_connect(&mut self, card: Mac, plc: Mac, out: &mut Observations) {
        if self.calls.is_connecting(card, plc)
            && let Some((stamp, agreement)) = self.calls.connects.remove(&card)
        {
            self.open(card, stamp, agreement, out);
        }
    }

    fn open(&mut self, card: Mac, stamp: Stamp, agreement: Agreement, out: &mut Observations) {
        if self.relations.len() >= MAX_FOLLOWED && !self.relations.contains_key(&card) {
            return out.note(TOO_MANY);
        }
        let timeout_ms = agreement.timeout_ms();
        out.push_at(stamp, &self.stations.seen(card), CardEvent::Opened { timeout_ms });
        self.relations.insert(card, Relation::agreed(agreement));
    }

    /// Takes a call that the card has served, or is taken to have.
    fn take_call(
        &mut self,
        card: Mac,
        waiting: &Waiting<Call>,
        response: Option<&[u8]>,
        out: &mut Observations,
    ) {
        let Call { ends, header, blocks } = &waiting.request;
        self.stations.take_call(card, ends.to.ip(), header.object);
        if !self.stations.is_card(card) {
            return out.note(FOREIGN);
        }
        match (header.operation, response) {
            (rpc::CONNECT, Some(response)) => self.connect(card, waiting, response, out),
            (rpc::READ | rpc::READ_IMPLICIT, Some(response)) => self.read(card, response, out),
            (rpc::WRITE, _) if !waiting.is_told => {
                self.write(card, waiting.stamp, blocks, response.is_some(), out);
            }
            (rpc::RELEASE, _) if !waiting.is_told => {
                let released = Control::parse(blocks).map_or(0, |control| control.ar);
                let is_for_records = self.calls.record_ars.remove(&card) == Some(released);
                let is_cyclic =
                    |it: &Relation| it.ar().map_or(!is_for_records, |ar| ar == released);
                if self.relations.get(&card).is_some_and(is_cyclic) {
                    out.push_at(waiting.stamp, &self.stations.seen(card), CardEvent::Closed);
                }
            }
            _ => {}
        }
    }

    fn connect(
        &mut self,
        card: Mac,
        waiting: &Waiting<Call>,
        response: &[u8],
        out: &mut Observations,
    ) {
        let agreement = match Connect::parse(&waiting.request.blocks) {
            Ok(connect) if connect.ar.is_device_access => {
                make_room(&mut self.calls.record_ars);
                self.calls.record_ars.insert(card, connect.ar.uuid);
                return;
            }
            Ok(connect) => Agreement::new(&connect, self.stations.kind(card)),
            Err(error) => Err(error.rejection.cause),
        };
        self.calls.connects.remove(&card);
        match agreement {
            Ok(mut agreement) => {
                agreement.take_response(response);
                self.open(card, waiting.stamp, agreement, out);
            }
            Err(cause) => {
                self.relations.remove(&card);
                out.note(format!(
                    "passed over a PROFINET Connect that vdrive would refuse: {cause}"
                ));
            }
        }
    }

    fn write(
        &mut self,
        card: Mac,
        stamp: Stamp,
        blocks: &[u8],
        is_answered: bool,
        out: &mut Observations,
    ) {
        let writes = match RecordHeader::take_with_data(&mut Reader(blocks)) {
            Ok((header, data)) if header.index == MULTIPLE_WRITE => record::writes(data),
            write => write.map(|write| vec![write]),
        };
        for (header, data) in writes.unwrap_or_default() {
            let is_service = parameter::INDICES.contains(&header.index);
            let Some(request) = Request::parse(data).ok().filter(|_| is_service) else {
                out.note("passed over a PROFINET record that holds no parameter service");
                continue;
            };
            let (seen, target) = (self.stations.seen(card), request.target());
            for &request in request.services.iter().flatten() {
                out.push_at(stamp, &seen, CardEvent::ParameterRequest { target, request });
            }
            // One without a response is told late, when the record may hold another request.
            if is_answered {
                make_room(&mut self.calls.services);
                self.calls.services.insert((card, header.ar), request);
            }
        }
    }

    fn read(&mut self, card: Mac, response: &[u8], out: &mut Observations) {
        let record = RecordHeader::take_with_data(&mut Reader(response)).ok();
        let Some((header, data)) = record.filter(|it| parameter::INDICES.contains(&it.0.index))
        else {
            return out.note("passed over a PROFINET record that holds no parameter service");
        };
        let asked = self.calls.services.remove(&(card, header.ar));
        let Some((outcomes, asked)) = asked.and_then(|it| Some((it.outcomes(data)?, it))) else {
            return out.note("passed over a response in PROFINET record 47 without its request");
        };
        let (seen, target) = (self.stations.seen(card), asked.target());
        for (service, outcome) in asked.services.iter().zip(outcomes) {
            let (request, answer) = match (*service, outcome) {
                (Ok(request), Outcome::Answer(answer)) => (request, Some(answer)),
                (Ok(request), Outcome::NoDrive) => (request, None),
                _ => {
                    out.note(
                        "passed over an error in PROFINET record 47 that names no return code",
                    );
                    continue;
                }
            };
            out.push(&seen, CardEvent::ParameterAnswer { target, request, answer });
        }
    }
}
