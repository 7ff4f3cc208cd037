//! An I/O station: named bits and words behind a fieldbus port, and the watchdog on its outputs.

use std::collections::VecDeque;
use std::sync::Arc;

use vdrive_bus::device::{Device, Direction, Identity, IoLayout, NoRoute, Target};
use vdrive_bus::movilink::parameter::{Refusal, Telegram};

pub(crate) const IDENTITY: Identity =
    Identity { product_code: "vdrive I/O", product_name: "vdrive I/O", model_name: "I/O station" };
/// The station's own signal, which no point may be called.
pub(crate) const TIMED_OUT: &str = "timed_out";
/// So many states of the bits can wait for the wires, which take one in each cycle.
const MAX_BACKLOG: usize = 16;

/// One bit or word of a station.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Point {
    pub(crate) direction: Direction,
    /// The bits of a direction count first, and then its words.
    pub(crate) number: usize,
}

/// The process images, by [`index`].
type Images = [Vec<u16>; 2];

fn index(direction: Direction) -> usize {
    usize::from(direction == Direction::Output)
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Watchdog {
    /// No client has written yet.
    Waiting,
    Armed {
        silent_ms: u32,
    },
    /// It has cleared the outputs, and no client has written since.
    Expired,
}

#[derive(Debug, Clone)]
pub(crate) struct Io {
    layout: IoLayout,
    /// The names of the points, by [`index`].
    names: Arc<[Vec<String>; 2]>,
    images: Images,
    /// The bits that a wire reads.
    wired: Images,
    /// The wired bits whose latest change no wire has seen.
    unseen: Images,
    /// The states that a later write has undone before a cycle ran, the oldest first.
    backlog: VecDeque<Images>,
    has_overflowed: bool,
    /// 0 is off.
    watchdog_ms: u32,
    watchdog: Watchdog,
    warnings: Vec<String>,
}

impl Io {
    /// `names` are those of the inputs and of the outputs.
    pub(crate) fn new(layout: IoLayout, names: [Vec<String>; 2], watchdog_ms: u32) -> Self {
        let images = [layout.inputs, layout.outputs].map(|image| vec![0; image.word_count()]);
        Self {
            layout,
            names: Arc::new(names),
            wired: images.clone(),
            unseen: images.clone(),
            images,
            backlog: VecDeque::new(),
            has_overflowed: false,
            watchdog_ms,
            watchdog: Watchdog::Waiting,
            warnings: Vec::new(),
        }
    }

    pub(crate) fn layout(&self) -> IoLayout {
        self.layout
    }

    pub(crate) fn watchdog(&self) -> Watchdog {
        self.watchdog
    }

    /// The inputs and then the outputs, each with its name. Those without one are left out.
    pub(crate) fn points(&self) -> impl Iterator<Item = (Point, &str)> {
        [Direction::Input, Direction::Output].into_iter().flat_map(|direction| {
            let names = self.names[index(direction)].iter().enumerate();
            let names = names.filter(|(_, name)| !name.is_empty());
            names.map(move |(number, name)| (Point { direction, number }, name.as_str()))
        })
    }

    /// Letter case does not count.
    pub(crate) fn find(&self, name: &str) -> Option<Point> {
        self.points().find(|(_, own)| own.eq_ignore_ascii_case(name)).map(|(point, _)| point)
    }

    pub(crate) fn name(&self, point: Point) -> Option<&str> {
        self.names[index(point.direction)]
            .get(point.number)
            .map(String::as_str)
            .filter(|it| !it.is_empty())
    }

    pub(crate) fn is_bit(&self, point: Point) -> bool {
        point.number < self.layout.image(point.direction).bits
    }

    /// The word of its image that holds a point, and the point's bits in it.
    fn place(&self, point: Point) -> (usize, u16) {
        let image = self.layout.image(point.direction);
        match point.number.checked_sub(image.bits) {
            Some(word) => (image.bit_words() + word, u16::MAX),
            None => (point.number / 16, 1 << (point.number % 16)),
        }
    }

    fn read(&self, images: &Images, point: Point) -> u16 {
        let (word, mask) = self.place(point);
        (images[index(point.direction)][word] & mask) >> mask.trailing_zeros()
    }

    pub(crate) fn get(&self, point: Point) -> u16 {
        self.read(&self.images, point)
    }

    /// What a wire sees of a point in this cycle.
    pub(crate) fn get_for_wire(&self, point: Point) -> u16 {
        self.read(self.backlog.front().unwrap_or(&self.images), point)
    }

    /// Notes that a wire reads this point.
    pub(crate) fn wire_from(&mut self, point: Point) {
        if self.is_bit(point) {
            let (word, mask) = self.place(point);
            self.wired[index(point.direction)][word] |= mask;
        }
    }

    /// Writes a point for a client.
    pub(crate) fn set(&mut self, point: Point, value: u16) {
        let (word, mask) = self.place(point);
        let old = self.images[index(point.direction)][word];
        self.write(point.direction, word, &[old & !mask | value << mask.trailing_zeros() & mask]);
    }

    /// Writes a point for its wire, or before the start. No edge of it needs keeping.
    pub(crate) fn drive(&mut self, point: Point, value: u16) {
        let (word, mask) = self.place(point);
        for images in self.backlog.iter_mut().chain([&mut self.images]) {
            let word = &mut images[index(point.direction)][word];
            *word = *word & !mask | value << mask.trailing_zeros() & mask;
        }
    }

    /// Keeps the present state for the wires, if the write would undo a change that they have not
    /// seen.
    fn write(&mut self, direction: Direction, first: usize, words: &[u16]) {
        let side = index(direction);
        let changed =
            |io: &Self, at: usize, word: u16| (io.images[side][at] ^ word) & io.wired[side][at];
        let new = || (first..).zip(words.iter().copied());
        if new().any(|(at, word)| changed(self, at, word) & self.unseen[side][at] != 0) {
            self.keep_state();
        }
        for (at, word) in new() {
            self.unseen[side][at] |= changed(self, at, word);
            self.images[side][at] = word;
        }
    }

    fn keep_state(&mut self) {
        if self.backlog.len() < MAX_BACKLOG {
            self.backlog.push_back(self.images.clone());
            self.unseen.iter_mut().for_each(|bits| bits.fill(0));
        } else if !std::mem::replace(&mut self.has_overflowed, true) {
            self.warnings.push(format!(
                "its bits have changed more than {MAX_BACKLOG} times with too few cycles between, \
                 so its wires miss some edges; let time pass between the writes"
            ));
        }
    }

    /// Notes that the wires have read the station in this cycle.
    pub(crate) fn note_read_by_wires(&mut self) {
        if self.backlog.pop_front().is_none() {
            self.unseen.iter_mut().for_each(|bits| bits.fill(0));
            self.has_overflowed = false;
        }
    }

    /// Whether the wires have yet to see a state that a client has written.
    pub(crate) fn has_backlog(&self) -> bool {
        !self.backlog.is_empty()
    }

    /// For how many cycles the watchdog does not expire.
    pub(crate) fn idle_ms(&self) -> u64 {
        match self.watchdog {
            Watchdog::Armed { silent_ms } if self.watchdog_ms != 0 => {
                (self.watchdog_ms - 1).saturating_sub(silent_ms).into()
            }
            _ => u64::MAX,
        }
    }

    /// Lets so many of the [`idle_ms`](Self::idle_ms) pass.
    pub(crate) fn skip(&mut self, ms: u64) {
        if let Watchdog::Armed { silent_ms } = &mut self.watchdog {
            *silent_ms = silent_ms.saturating_add(ms.try_into().unwrap_or(u32::MAX));
        }
    }

    /// Runs the watchdog for one cycle.
    pub(crate) fn step(&mut self) {
        let Watchdog::Armed { silent_ms } = &mut self.watchdog else { return };
        *silent_ms = silent_ms.saturating_add(1);
        if self.watchdog_ms != 0 && *silent_ms >= self.watchdog_ms {
            self.watchdog = Watchdog::Expired;
            self.write(Direction::Output, 0, &vec![0; self.layout.outputs.word_count()]);
            self.warnings.push(format!(
                "no request has come for {} ms, so its watchdog has cleared the outputs",
                self.watchdog_ms
            ));
        }
    }

    pub(crate) fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }
}

impl Device for Io {
    fn identity(&self) -> Identity {
        IDENTITY
    }

    fn is_gateway(&self) -> bool {
        false
    }

    fn io_layout(&self) -> Option<IoLayout> {
        Some(self.layout)
    }

    fn note_request(&mut self) {
        if let Watchdog::Armed { silent_ms } = &mut self.watchdog {
            *silent_ms = 0;
        }
    }

    fn inputs(&self) -> &[u16] {
        &self.images[index(Direction::Input)]
    }

    fn outputs(&self) -> &[u16] {
        &self.images[index(Direction::Output)]
    }

    fn write_outputs(&mut self, first: usize, words: &[u16]) {
        self.watchdog = Watchdog::Armed { silent_ms: 0 };
        self.write(Direction::Output, first, words);
    }

    fn parameter(&mut self, _: Target, _: &Telegram) -> Result<Telegram, NoRoute> {
        Err(NoRoute)
    }

    fn timeout_ms(&self) -> u32 {
        self.watchdog_ms
    }

    fn set_timeout_ms(&mut self, _: u32) -> Result<(), Refusal> {
        Err(Refusal::ReadOnly)
    }

    fn set_connection_timeout_ms(&mut self, ms: u32) {
        self.watchdog_ms = ms;
    }

    fn warn(&mut self, text: &'static str) {
        self.warnings.push(text.to_owned());
    }
}
