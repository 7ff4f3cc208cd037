//! A capture that a test writes.

use std::ops::Range;
use std::sync::Arc;

use vdrive_bus::can::{Frame, Id};
use vdrive_bus::fieldbus::CardEvent;
use vdrive_bus::movilink::rs485::Telegram;
use vdrive_capture::{Body, Captured, CardAddress, Place};

/// Captures have the time of day.
const EPOCH_US: u64 = 1_700_000_000_000_000;

#[derive(Debug, Clone, Default)]
pub(crate) struct Capture(Vec<(u64, Body)>);

pub(crate) fn bytes(words: &[u16]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

/// The eight bytes of the parameter channel.
pub(crate) fn service(management: u8, index: u16, data: u32) -> Vec<u8> {
    [&[management, 0][..], &index.to_be_bytes(), &data.to_be_bytes()].concat()
}

pub(crate) fn card(number: usize, protocol: &'static str, socket: &str) -> Arc<CardAddress> {
    Arc::new(CardAddress {
        number,
        protocol,
        socket: socket.parse().ok(),
        mac: None,
        station: None,
    })
}

impl Capture {
    /// A master that polls address 1 in every 10 ms.
    pub(crate) fn polled<const N: usize>(
        times: Range<u64>,
        words: impl Fn(u64) -> ([u16; N], [u16; N]),
    ) -> Self {
        let mut capture = Self::default();
        capture.poll(1, times.step_by(10), words);
        capture
    }

    pub(crate) fn poll<const N: usize>(
        &mut self,
        address: u16,
        times: impl Iterator<Item = u64>,
        words: impl Fn(u64) -> ([u16; N], [u16; N]),
    ) {
        for ms in times {
            let (outputs, inputs) = words(ms);
            self.can(ms, 8 * address + 3, &bytes(&outputs));
            self.can(ms, 8 * address + 4, &bytes(&inputs));
        }
    }

    /// A service for address 1, and its answer.
    pub(crate) fn ask(&mut self, ms: u64, request: &[u8], answer: &[u8]) {
        self.can(ms, 523, request);
        self.can(ms, 524, answer);
    }

    pub(crate) fn read(&mut self, ms: u64, index: u16, value: u32) {
        self.ask(ms, &service(0x31, index, 0), &service(0x31, index, value));
    }

    pub(crate) fn can(&mut self, ms: u64, id: u16, data: &[u8]) {
        self.can_on("can0", ms, id, data);
    }

    pub(crate) fn can_on(&mut self, interface: &str, ms: u64, id: u16, data: &[u8]) {
        let frame = Frame::new(Id::Standard(id), data).unwrap();
        self.0.push((ms, Body::Can { interface: interface.into(), frame }));
    }

    /// Adds the check byte.
    pub(crate) fn rs485(&mut self, ms: u64, head: [u8; 3], data: &[u8]) {
        let mut bytes = [&head, data].concat();
        bytes.push(bytes.iter().fold(0, |check, byte| check ^ byte));
        self.0.push((
            ms,
            Body::Rs485 { line: "".into(), telegram: Telegram::parse(&bytes).unwrap() },
        ));
    }

    pub(crate) fn event(&mut self, ms: u64, card: &Arc<CardAddress>, event: CardEvent) {
        self.0.push((ms, Body::Card { card: card.clone(), event }));
    }

    pub(crate) fn exchange(
        &mut self,
        ms: u64,
        card: &Arc<CardAddress>,
        outputs: &[u16],
        inputs: &[u16],
    ) {
        self.event(
            ms,
            card,
            CardEvent::Outputs { first: 0, words: outputs.to_vec(), is_running: true },
        );
        self.event(ms, card, CardEvent::Inputs { first: 0, words: inputs.to_vec() });
    }

    /// Without the messages of these times, or only without those of one identifier.
    pub(crate) fn without(mut self, times: Range<u64>, id: Option<u16>) -> Self {
        let has_id =
            |body: &Body| matches!(body, Body::Can { frame, .. } if frame.standard_id() == id);
        self.0.retain(|(ms, body)| !(times.contains(ms) && (id.is_none() || has_id(body))));
        self
    }

    pub(crate) fn messages(&self) -> impl Iterator<Item = Captured> + use<> {
        let mut all = self.0.clone();
        all.sort_by_key(|it| it.0);
        let captured = |((ms, body), line)| Captured {
            time_us: EPOCH_US + 1000 * ms,
            place: Place::Line(line),
            body,
        };
        all.into_iter().zip(1..).map(captured)
    }
}
