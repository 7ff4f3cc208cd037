//! The cyclic frames between one card and its PLC.

use super::inference::{self, Places};
use crate::device::{DeviceKind, Direction};
use crate::fieldbus::{CardEvent, Mac, Observations, SeenCard, Settings};
use crate::profinet::config::{Config, GATEWAY_DRIVE_IDENT};
use crate::profinet::layout::Layout;
use crate::profinet::wire::block::{self, RESPONSE};
use crate::profinet::wire::connect::{self, Connect};
use crate::profinet::wire::cyclic::{Cyclic, LONGEST_DATA};
use crate::profinet::wire::ethernet::mac_text;
use crate::profinet::wire::reader::Reader;
use crate::profinet::wire::rpc::Uuid;

/// After so much silence, another PLC may have taken a card over.
const SILENCE_US: u64 = 1_000_000;
/// A mirror port gives a frame's double within this time, and no PLC sends two so soon.
const DOUBLE_US: u64 = 200;
/// A receiver takes a cycle counter that has gone on by more than this for an old one (IEC 61158).
const LONGEST_STEP: u16 = 0xF000;
const LATE_US: u64 = 100_000;

/// What a Connect has asked for.
#[derive(Debug, Clone)]
pub(super) struct Agreement {
    pub(super) plc: Mac,
    ar: Uuid,
    layout: Layout,
}

impl Agreement {
    /// An error says why vdrive's card would refuse the Connect.
    pub(super) fn new(connect: &Connect, kind: Option<DeviceKind>) -> Result<Self, String> {
        let is_gateway = connect.submodules.iter().any(|it| it.module_ident == GATEWAY_DRIVE_IDENT);
        let kind =
            kind.unwrap_or(if is_gateway { DeviceKind::Gateway } else { DeviceKind::Movidrive });
        let config = Config::new(&Settings::new("", kind)).map_err(|error| error.text)?;
        let room = [usize::from(LONGEST_DATA) / 2; 2];
        let (layout, _) = Layout::new(&config, connect, room).map_err(|it| it.rejection.cause)?;
        Ok(Self { plc: connect.ar.mac, ar: connect.ar.uuid, layout })
    }

    pub(super) fn timeout_ms(&self) -> u32 {
        self.layout.output.timeout_ms
    }

    /// The card chooses the frame ID of the outputs.
    pub(super) fn take_response(&mut self, blocks: &[u8]) {
        let mut reader = Reader(blocks);
        while let Ok((kind, mut content)) = block::take(&mut reader) {
            if kind == connect::IOCR_BLOCK | RESPONSE
                && let (Ok(connect::OUTPUT), _, Ok(id)) =
                    (content.u16(), content.u16(), content.u16())
            {
                self.layout.output.frame_id = id;
            }
        }
    }
}

/// The cycle counters of one direction.
#[derive(Debug, Default)]
struct Counters {
    /// The counter and the time of the latest frame.
    latest: Option<(u16, u64)>,
    /// The latest frame itself.
    bytes: Vec<u8>,
    /// The step before the latest frame.
    step: u16,
    /// The smallest step that has come twice in a row. Senders do not all count as the Connect says.
    usual_step: Option<u16>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Arrival {
    Next,
    AfterGap,
    DoubledOrLate,
}

impl Counters {
    fn take(&mut self, counter: u16, bytes: &[u8], now_us: u64) -> Arrival {
        let (last, last_us) = self.latest.unwrap_or((counter, 0));
        let (step, pause_us) = (counter.wrapping_sub(last), now_us.saturating_sub(last_us));
        if self.bytes == bytes && pause_us < DOUBLE_US || step > LONGEST_STEP && pause_us < LATE_US
        {
            return Arrival::DoubledOrLate;
        }
        self.latest = Some((counter, now_us));
        bytes.clone_into(&mut self.bytes);
        if std::mem::replace(&mut self.step, step) == step && step > 0 {
            self.usual_step = Some(self.usual_step.map_or(step, |usual| usual.min(step)));
        }
        let has_gap = self.usual_step.is_some_and(|usual| step / usual >= 2);
        if has_gap { Arrival::AfterGap } else { Arrival::Next }
    }
}

#[derive(Debug)]
enum Words {
    Agreed(Box<Agreement>),
    /// The latest sound frame of each direction, until they fit one layout.
    Unknown {
        inputs: Vec<u8>,
        outputs: Vec<u8>,
    },
    Inferred(Places),
    /// The bits and words of an I/O station cannot be told from its frames.
    Unknowable,
}

impl Words {
    const UNKNOWN: Self = Self::Unknown { inputs: Vec::new(), outputs: Vec::new() };
}

#[derive(Debug)]
pub(super) struct Relation {
    pub(super) plc: Mac,
    words: Words,
    inputs: Counters,
    outputs: Counters,
}

impl Relation {
    fn new(plc: Mac, words: Words) -> Self {
        Self { plc, words, inputs: Counters::default(), outputs: Counters::default() }
    }

    pub(super) fn agreed(agreement: Agreement) -> Self {
        Self::new(agreement.plc, Words::Agreed(Box::new(agreement)))
    }

    pub(super) fn inferred(plc: Mac, kind: Option<DeviceKind>) -> Self {
        let is_io = matches!(kind, Some(DeviceKind::Io(_)));
        Self::new(plc, if is_io { Words::Unknowable } else { Words::UNKNOWN })
    }

    fn agreement(&self) -> Option<&Agreement> {
        if let Words::Agreed(agreement) = &self.words { Some(agreement) } else { None }
    }

    pub(super) fn ar(&self) -> Option<Uuid> {
        Some(self.agreement()?.ar)
    }

    pub(super) fn frame_id(&self, direction: Direction) -> Option<u16> {
        Some(self.agreement()?.layout.iocr(direction).frame_id)
    }

    pub(super) fn is_alive(&self, now_us: u64) -> bool {
        let latest = [&self.inputs, &self.outputs].into_iter().filter_map(|it| it.latest);
        latest.map(|(_, us)| us).max().is_some_and(|us| now_us.saturating_sub(us) < SILENCE_US)
    }

    /// `bytes` follow the frame ID.
    pub(super) fn take(
        &mut self,
        card: &SeenCard,
        direction: Direction,
        bytes: &[u8],
        out: &mut Observations,
    ) {
        let frame = match self.agreement() {
            Some(it) => Cyclic::parse(bytes, it.layout.iocr(direction).length.into()).ok(),
            None => inference::frame(bytes),
        };
        let Some(frame) = frame.filter(Cyclic::is_valid) else {
            return out.note("passed over a cyclic PROFINET frame that is short or marked invalid");
        };
        let is_input = direction == Direction::Input;
        let counters = if is_input { &mut self.inputs } else { &mut self.outputs };
        let arrival = counters.take(frame.counter, bytes, out.now.time_us);
        if arrival == Arrival::DoubledOrLate {
            return out.note("passed over a cyclic PROFINET frame that is doubled or late");
        }
        let Some((words, are_good)) = self.words_in(card, direction, &frame, out) else { return };
        if arrival == Arrival::AfterGap {
            out.note("the cycle counters of PROFINET show that the capture lacks frames");
            if !is_input {
                out.push(card, CardEvent::Lost);
            }
        }
        if !is_input {
            out.push(card, CardEvent::Outputs { first: 0, words, is_running: frame.is_run() });
        } else if are_good {
            out.push(card, CardEvent::Inputs { first: 0, words });
        } else {
            out.note("passed over PROFINET inputs that the card marks as bad, as in its start-up");
        }
    }

    /// The words of a frame, and whether all are good. Bad ones are 0.
    fn words_in(
        &mut self,
        card: &SeenCard,
        direction: Direction,
        frame: &Cyclic<'_>,
        out: &mut Observations,
    ) -> Option<(Vec<u16>, bool)> {
        if let Words::Unknown { inputs, outputs } = &mut self.words {
            let latest = if direction == Direction::Input { &mut *inputs } else { &mut *outputs };
            frame.data.clone_into(latest);
            if let Some(places) = Places::infer(inputs, outputs) {
                let mac = mac_text(card.mac.unwrap_or_default());
                out.note(format!("from its PROFINET frames, {mac} is taken to have {places}"));
                self.words = Words::Inferred(places);
            }
        }
        let words = match &self.words {
            Words::Agreed(agreement) => Some(agreement.layout.words(direction, frame.data)),
            Words::Inferred(places) => {
                let words = places.words(direction, frame.data);
                if words.is_none() {
                    out.note("a cyclic PROFINET frame does not fit the inferred words, so they are inferred anew");
                    self.words = Words::UNKNOWN;
                    return self.words_in(card, direction, frame, out);
                }
                words
            }
            Words::Unknown { .. } | Words::Unknowable => None,
        };
        if words.is_none() {
            out.note(
                "passed over a cyclic PROFINET frame while it was not clear where its words lie; a \
                 capture that starts before the PLC connects needs no guess",
            );
        }
        words.filter(|(words, _)| !words.is_empty())
    }
}
