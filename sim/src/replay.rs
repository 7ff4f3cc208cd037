//! Running a recording again. The rig records anew, and the two recordings must agree.

use std::cmp::Ordering;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use vdrive_bus::fieldbus::{Peer, Route};
use vdrive_bus::movilink::rs485;
use vdrive_bus::{can, hex};
use vdrive_core::{EventKind, fault_name};

use crate::error::Error;
use crate::file::source::{Source, shown};
use crate::file::{Origin, RigFile};
use crate::ids::FieldbusId;
use crate::recording::{Checkpoint, Entry, FORMAT, Head, RELEASE, Recorder, VERSION};
use crate::rig::{Rig, buses};
use crate::stored::Label;
use crate::time;

/// The limit for the line with the rig, which has the sources of all its programs.
const MAX_HEAD_BYTES: u64 = 256 << 20;
/// The limit for any other line. It has room for the largest request with every byte escaped.
const MAX_ENTRY_BYTES: u64 = 48 << 20;
const HEAD_LINE: u64 = 2;
/// A run is kept short, so that a departure stops it soon.
const LONGEST_RUN_MS: u64 = 100;

const NOTHING: &str = "nothing more in this cycle";
const OTHER_RELEASE: &str = "\n  \
    note: another release of vdrive made this recording, and a result may have been corrected \
    since\n  help: `vdrive replay --inputs-only` runs all of it and compares nothing";

/// A recording, and the rig that runs it again.
pub struct Replay {
    rig: Rig,
    lines: Lines,
    next: Option<(u64, Entry)>,
    cycle: u64,
    has_end: bool,
    has_left: bool,
    is_from_other_release: bool,
    /// A recording of version 1 is being compared.
    has_first_release_rules: bool,
}

struct Lines {
    name: String,
    reader: Box<dyn BufRead + Send>,
    number: u64,
}

impl std::fmt::Debug for Replay {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "replay of {} at cycle {}", self.lines.name, self.cycle)
    }
}

impl Lines {
    fn refuse(&self, cause: impl std::fmt::Display) -> Error {
        Error::File(format!("error: cannot replay {}: {cause}", self.name))
    }

    fn damaged(&self, cause: impl std::fmt::Display) -> Error {
        self.refuse(format!("line {} is damaged: {cause}", self.number))
    }

    /// The next line with its line end, if it has one. `None` at the end of the file.
    fn line(&mut self) -> Result<Option<Vec<u8>>, Error> {
        let mut line = Vec::new();
        self.number += 1;
        let most = if self.number == HEAD_LINE { MAX_HEAD_BYTES } else { MAX_ENTRY_BYTES };
        let read = self.reader.by_ref().take(most).read_until(b'\n', &mut line);
        if read.map_err(|error| self.refuse(error))? as u64 == most {
            return Err(self.damaged(format!("it has no end within {} MiB", most >> 20)));
        }
        Ok((!line.is_empty()).then_some(line))
    }

    /// `None` at the end. Half a last line is what a killed daemon leaves.
    fn parse<T: serde::de::DeserializeOwned>(&mut self) -> Result<Option<T>, Error> {
        let Some(line) = self.line()? else { return Ok(None) };
        match serde_json::from_slice(&line) {
            Ok(parsed) => Ok(Some(parsed)),
            Err(error) if line.ends_with(b"\n") => Err(self.damaged(error)),
            Err(_) => Ok(None),
        }
    }

    /// The next entry, with its cycle.
    fn entry(&mut self) -> Result<Option<(u64, Entry)>, Error> {
        Ok(self.parse::<(u64, Entry)>()?.map(|(cycle, entry)| (cycle, entry.upgraded())))
    }

    /// Only empty lines may follow a recording's end.
    fn check_nothing_follows(&mut self) -> Result<(), Error> {
        while let Some(line) = self.line()? {
            if !line.trim_ascii().is_empty() {
                return Err(self.damaged("it follows the end, and would not be replayed"));
            }
        }
        Ok(())
    }
}

fn use_first_release_rules(rig: &Rig, is_on: bool) {
    rig.boundary.lock().use_first_release_rules(&rig.runtime, is_on);
}

fn describe(entry: &Entry) -> String {
    match entry {
        Entry::Out(bus, raw) => format!("{raw} on {bus}"),
        Entry::Event(drive, kind, code) if kind == EventKind::Fault.name() => {
            format!("{drive} raises F{code:02} ({})", fault_name(*code as u8))
        }
        Entry::Event(drive, kind, code) => {
            format!("{drive} has the event `{kind}` with code {code}")
        }
        Entry::Seen(drive, Checkpoint(state, fault, speed, position)) => {
            format!(
                "{drive} has state {state}, fault {fault}, speed {speed} and position {position}"
            )
        }
        Entry::End => "the end".to_owned(),
        _ => "an input".to_owned(),
    }
}

impl Replay {
    /// Powers up the rig of a recording.
    pub fn open(path: &Path) -> Result<Self, Error> {
        Self::open_on(path, None)
    }

    /// Opens a recording. With a rig, such as one whose program has been mended, that rig gets the recording's inputs
    /// and nothing is compared.
    pub fn open_on(path: &Path, rig: Option<&RigFile>) -> Result<Self, Error> {
        let file = std::fs::File::open(path);
        let file = file
            .map_err(|error| Error::File(format!("error: cannot read {}: {error}", shown(path))))?;
        Self::start(&shown(path), Box::new(BufReader::new(file)), rig)
    }

    /// Powers up the rig of the recording that `reader` gives. `name` appears in messages.
    pub fn read(name: &str, reader: impl BufRead + Send + 'static) -> Result<Self, Error> {
        Self::start(name, Box::new(reader), None)
    }

    fn start(
        name: &str,
        reader: Box<dyn BufRead + Send>,
        rig: Option<&RigFile>,
    ) -> Result<Self, Error> {
        let mut lines = Lines { name: name.to_owned(), reader, number: 0 };
        let label = lines.line()?.unwrap_or_default();
        let label = Label::check(&label, FORMAT, VERSION).map_err(|cause| lines.refuse(cause))?;
        let has_first_release_rules = label.version == 1 && rig.is_none();
        let head: Head = lines.parse()?.ok_or_else(|| lines.damaged("the rig is missing"))?;
        let source = Source { path: head.path.into(), text: head.rig };
        let files = head.files.bundle();
        let origin = Origin { source, files, recalled: head.stored, recalled_cards: head.cards };
        let rig = match rig {
            Some(file) => Rig::new(file),
            None => Rig::recording(origin.open_with(&head.factory)?),
        };
        use_first_release_rules(&rig, has_first_release_rules);
        Ok(Self {
            rig,
            next: lines.entry()?,
            lines,
            cycle: 0,
            has_end: false,
            has_left: false,
            is_from_other_release: head.release != RELEASE,
            has_first_release_rules,
        })
    }

    /// The rig, to look at. Anything that changes it makes the replay depart.
    pub fn rig(&self) -> &Rig {
        &self.rig
    }

    /// From here on the rig gets the recording's inputs, and nothing is compared.
    pub(crate) fn stop_comparing(&mut self) {
        self.rig.discard_recording();
        if std::mem::take(&mut self.has_first_release_rules) {
            use_first_release_rules(&self.rig, false);
        }
    }

    /// Passes over the rest of the recording, so that the rig can go its own way.
    pub fn leave(&mut self) {
        if !std::mem::replace(&mut self.has_left, true) {
            self.stop_comparing();
            self.next = None;
            // The clients of the recording are gone.
            self.rig
                .runtime
                .cells
                .iter_mut()
                .for_each(|cell| cell.get_mut().cards.forget_clients());
        }
    }

    /// The rig as it is, to go on with, and its file.
    pub(crate) fn into_rig(mut self) -> Result<(Rig, RigFile), Error> {
        self.leave();
        let file = self.rig.origin.open()?;
        Ok((self.rig, file))
    }

    /// The cycles that have been run. Without a restore, this is the rig's time.
    pub fn cycle(&self) -> u64 {
        self.cycle
    }

    /// The words of the next line, if that is an `undo` of this cycle.
    #[cfg(feature = "daemon")]
    pub(crate) fn next_undo(&self) -> Option<&str> {
        match &self.next {
            Some((cycle, Entry::Undo(which))) if *cycle == self.cycle => Some(which),
            _ => None,
        }
    }

    /// Whether no line of the recording is left to run.
    pub fn is_over(&self) -> bool {
        self.next.is_none()
    }

    /// Whether it is over, and the daemon that made it was not killed.
    pub fn has_reached_end(&self) -> bool {
        self.has_end
    }

    /// Whether it has come to where its file breaks off, as that of a killed daemon does.
    pub(crate) fn is_cut(&self) -> bool {
        self.is_over() && !self.has_end && !self.has_left
    }

    /// Runs up to a [cycle](Self::cycle) and takes its inputs, or to the end. An
    /// [`Error::Unmet`] names the first place at which the run departs from the recording.
    pub fn run_to(&mut self, last: u64) -> Result<(), Error> {
        while self.run_toward(last)? {}
        Ok(())
    }

    /// Takes one line or runs a few cycles, so that a caller can collect the traffic before the rig
    /// drops any. False once [`run_to`](Self::run_to) would be done.
    pub(crate) fn run_toward(&mut self, last: u64) -> Result<bool, Error> {
        let Some(&(cycle, ref entry)) = self.next.as_ref() else { return Ok(false) };
        let made = self.rig.boundary.lock().recorder.as_mut().and_then(Recorder::pop);
        if let Some((at, made)) = made {
            self.compare((cycle, entry), (at, &made))?;
            self.next = self.lines.entry()?;
        } else if cycle < self.cycle {
            return Err(self.lines.damaged("its cycle has passed"));
        } else if cycle > self.cycle {
            if self.cycle >= last {
                return Ok(false);
            }
            let cycles = (last.min(cycle) - self.cycle).min(LONGEST_RUN_MS);
            self.cycle += self.rig.boundary.lock().run(&self.rig.runtime, cycles, None);
        } else if *entry == Entry::End {
            self.lines.check_nothing_follows()?;
            self.next = None;
            self.has_end = true;
        } else {
            let refused =
                |error| self.departure(cycle, &describe(entry), &format!("a refusal: {error}"));
            self.perform(entry).map_err(refused)?;
            // An input puts itself on the new recording, where the next round finds it.
            let is_missing = self.rig.boundary.lock().recorder.as_ref().map(Recorder::is_empty);
            match is_missing {
                Some(true) => return Err(self.departure(cycle, &describe(entry), NOTHING)),
                Some(false) => {}
                None => self.next = self.lines.entry()?,
            }
        }
        Ok(true)
    }

    fn compare(
        &self,
        (cycle, entry): (u64, &Entry),
        (at, made): (u64, &Entry),
    ) -> Result<(), Error> {
        Err(match at.cmp(&cycle) {
            Ordering::Equal if made == entry => return Ok(()),
            Ordering::Equal => self.departure(at, &describe(entry), &describe(made)),
            Ordering::Less => self.departure(at, NOTHING, &describe(made)),
            Ordering::Greater => self.departure(cycle, &describe(entry), NOTHING),
        })
    }

    fn departure(&self, cycle: u64, recorded: &str, replayed: &str) -> Error {
        let Lines { name, number, .. } = &self.lines;
        let may_be_corrected =
            self.is_from_other_release && self.rig.boundary.lock().recorder.is_some();
        let note = if may_be_corrected { OTHER_RELEASE } else { "" };
        Error::Unmet(format!(
            "the replay departs from {name}:{number} at {}\n  recorded: {recorded}\n  replayed: {replayed}{note}",
            time::seconds(cycle)
        ))
    }

    fn send_packet(&self, port: &str, from: Peer, bytes: &str) -> Result<(), Error> {
        let port = FieldbusId(self.rig.directory().device(port)?);
        buses::exchange_packet(&self.rig, port, from, &hex::bytes(bytes).ok_or_else(garbled)?);
        Ok(())
    }

    fn perform(&self, entry: &Entry) -> Result<(), Error> {
        let rig = &self.rig;
        match entry {
            Entry::Can(bus, frame) => {
                _ = rig.send_can(rig.sbus(bus)?, can::Frame::parse(frame).ok_or_else(garbled)?)
            }
            Entry::Rs485(line, bytes) => {
                let telegram =
                    hex::bytes(bytes).and_then(|bytes| rs485::Telegram::parse(&bytes).ok());
                rig.send_rs485(rig.line(line)?, &telegram.ok_or_else(garbled)?);
            }
            Entry::Packet(port, connection, bytes) => {
                self.send_packet(port, Peer::stream(*connection), bytes)?;
            }
            Entry::Routed(port, connection, route, bytes) => {
                let route = Route::parse(route).ok_or_else(garbled)?;
                self.send_packet(port, Peer { connection: *connection, route }, bytes)?;
            }
            Entry::Modbus(..) => self.perform(&entry.clone().upgraded())?,
            Entry::Close(port, connection) => {
                buses::close_connection(
                    rig,
                    FieldbusId(rig.directory().device(port)?),
                    *connection,
                );
            }
            Entry::Set(writes) => {
                rig.set(
                    &writes
                        .iter()
                        .map(|(name, json)| (name, json.clone().into()))
                        .collect::<Vec<_>>(),
                )?;
            }
            Entry::Load(drive, sources, starts) => {
                rig.load_program(drive, &sources.project(), &sources.files.bundle(), *starts)?;
            }
            Entry::Start(drive) => rig.start_program(drive)?,
            Entry::Stop(drive) => rig.stop_program(drive)?,
            Entry::Put(text) => _ = rig.put_part(text)?,
            Entry::Take(part) => rig.take_part(part)?,
            Entry::Inject(text) => _ = rig.inject(text)?,
            Entry::Undo(which) => _ = rig.undo(which)?,
            Entry::Save(name) => rig.save(name)?,
            Entry::Restore(name) => rig.restore(name)?,
            Entry::Forget(name) => rig.forget(name)?,
            Entry::Reset => {
                rig.reset()?;
                use_first_release_rules(rig, self.has_first_release_rules);
            }
            Entry::End | Entry::Out(..) | Entry::Event(..) | Entry::Seen(..) => {}
        }
        Ok(())
    }
}

fn garbled() -> Error {
    Error::Invalid("its bytes cannot be read".to_owned())
}
