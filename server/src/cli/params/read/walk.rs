//! Finds a drive's indices, and reads each.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use indicatif::ProgressBar;
use vdrive_bus::movilink::parameter::Refusal;
use vdrive_bus::movilink::read::ReadService;
use vdrive_sim::daemon::parameters::{Answer, IndexAnswers};

use super::channel::Channel;
use super::directory::{Directory, STORED_VARIABLES, block_end, is_end, next_index};

/// The manufacturer's indices start here in CANopen, where SEW's keep their numbers.
const LOWEST_INDEX: u16 = 0x2000;
/// So many indices behind a break in the directory are tried, to find it again.
const SEARCH_WIDTH: u16 = 16;
const NO_SUCH_INDEX: Answer = Answer::Refused(Refusal::NoSuchIndex as u32);

pub(super) struct Findings {
    pub(super) indices: Vec<IndexAnswers>,
    /// Why the drive may have further indices.
    pub(super) flaw: Option<String>,
}

struct Walk<'a, 'b> {
    channel: &'a mut Channel<'b>,
    progress: &'a ProgressBar,
    /// The indices that the directory has named and that are still to be read.
    listed: BTreeSet<u16>,
    /// The indices that may exist, and are tried if the directory does not name them.
    guesses: BTreeSet<u16>,
    visited: BTreeSet<u16>,
    directory: Directory,
    found: BTreeMap<(u16, u8), IndexAnswers>,
    /// The first guess of which the drive has not said whether it exists.
    unanswered: Option<u16>,
}

/// `known` are the indices and subindices that vdrive knows of.
pub(super) async fn read_all(
    channel: &mut Channel<'_>,
    known: &[(u16, u8)],
    progress: &ProgressBar,
) -> Result<Findings> {
    let known = known.iter().copied().filter(|&(index, _)| block_end(index).is_none());
    let (plain, subindexed): (Vec<_>, Vec<_>) = known.partition(|&(_, subindex)| subindex == 0);
    let guesses: BTreeSet<_> = plain.into_iter().map(|(index, _)| index).collect();
    let first_known = guesses.first().copied().unwrap_or(LOWEST_INDEX);
    let mut walk = Walk {
        channel,
        progress,
        listed: BTreeSet::new(),
        guesses,
        visited: BTreeSet::new(),
        directory: Directory::default(),
        found: BTreeMap::new(),
        unanswered: None,
    };
    walk.find_start(first_known).await?;
    walk.follow_directory(&subindexed).await?;
    for (index, subindex) in subindexed {
        walk.show(index);
        let attributes = walk.channel.ask(ReadService::Attributes, index, subindex).await?;
        walk.read(index, subindex, attributes, false).await?;
    }
    walk.read_variables().await?;
    let unanswered =
        walk.unanswered.map(|it| format!("the drive does not say whether it has {it}"));
    let flaw = walk.directory.flaw().or(unanswered);
    Ok(Findings { indices: walk.found.into_values().collect(), flaw })
}

impl Walk<'_, '_> {
    /// The directory leads only forward, so an index below the first known one has to be sought.
    async fn find_start(&mut self, first_known: u16) -> Result<()> {
        for index in LOWEST_INDEX..first_known {
            self.show(index);
            match self.channel.ask(ReadService::Attributes, index, 0).await? {
                NO_SUCH_INDEX => {}
                Answer::Refused(_) => {
                    self.guesses.insert(index);
                }
                Answer::Data(_) => {
                    self.listed.insert(index);
                    break;
                }
                Answer::Missing => {
                    self.unanswered = Some(index);
                    break;
                }
            }
        }
        Ok(())
    }

    async fn follow_directory(&mut self, subindexed: &[(u16, u8)]) -> Result<()> {
        loop {
            let is_listed = !self.listed.is_empty();
            let Some(index) = self.listed.pop_first().or_else(|| self.guesses.pop_first()) else {
                return Ok(());
            };
            self.guesses.remove(&index);
            self.visited.insert(index);
            self.show(index);
            let next = if let Some(end) = block_end(index) {
                self.leap(index, end).await?
            } else {
                let attributes = self.channel.ask(ReadService::Attributes, index, 0).await?;
                if self.read(index, 0, attributes, is_listed).await? {
                    told_next(attributes)
                } else if !is_listed {
                    continue;
                } else if let Some(&(_, subindex)) = subindexed.iter().find(|it| it.0 == index) {
                    told_next(self.channel.ask(ReadService::Attributes, index, subindex).await?)
                } else {
                    None
                }
            };
            self.note_link(index, next, is_listed);
        }
    }

    fn note_link(&mut self, index: u16, next: Option<u16>, is_listed: bool) {
        let is_broken = match next {
            Some(next) if is_end(next) => false,
            // An earlier guess may have been the next index.
            Some(next) if self.visited.contains(&next) => next <= index,
            Some(next) => {
                self.listed.insert(next);
                next < index
            }
            None => is_listed || self.directory.is_empty(),
        };
        if is_broken {
            let behind = (1..=SEARCH_WIDTH).filter_map(|step| index.checked_add(step));
            let is_new = |it: &u16| !self.visited.contains(it) && block_end(*it).is_none();
            self.guesses.extend(behind.filter(is_new));
        }
        self.directory.insert(index, next);
    }

    /// Returns the index that follows a block, whose last index is found by halving.
    async fn leap(&mut self, first: u16, end: u16) -> Result<Option<u16>> {
        let (mut low, mut high) = (first, end);
        // Most drives have the whole block, or one index that stands for it.
        let mut first_tries = [first, end].into_iter();
        while low <= high {
            let index = first_tries.next().unwrap_or(low.midpoint(high)).clamp(low, high);
            match told_next(self.channel.ask(ReadService::Attributes, index, 0).await?) {
                Some(next) if (index + 1..=end).contains(&next) => {
                    low = next;
                    // The block has a hole, which was taken for its end.
                    high = if next > high { end } else { high };
                }
                Some(next) => return Ok(Some(next)),
                None => high = index - 1,
            }
        }
        Ok(None)
    }

    /// Reads the rest of an index. Returns whether it is taken to exist.
    async fn read(
        &mut self,
        index: u16,
        subindex: u8,
        attributes: Answer,
        is_listed: bool,
    ) -> Result<bool> {
        let mut ask = async |service| self.channel.ask(service, index, subindex).await;
        // A drive without service 8 may refuse it in any words, so the value decides.
        let value = ask(ReadService::Value).await?;
        match (value, attributes) {
            (Answer::Data(_), _) | (_, Answer::Data(_)) => {}
            (NO_SUCH_INDEX, _) | (_, NO_SUCH_INDEX) => return Ok(false),
            _ if is_listed => {}
            (Answer::Refused(_), _) => return Ok(false),
            (Answer::Missing, _) => {
                self.unanswered.get_or_insert(index);
                return Ok(false);
            }
        }
        let answers = IndexAnswers {
            index,
            subindex,
            value,
            minimum: ask(ReadService::Minimum).await?,
            maximum: ask(ReadService::Maximum).await?,
            default: ask(ReadService::Default).await?,
            scaling: ask(ReadService::Scaling).await?,
            attributes,
        };
        self.found.insert((index, subindex), answers);
        Ok(true)
    }

    /// All variables have the same limits and no unit, so only their values are read.
    async fn read_variables(&mut self) -> Result<()> {
        for index in STORED_VARIABLES {
            self.show(index);
            let value = self.channel.ask(ReadService::Value, index, 0).await?;
            if value != NO_SUCH_INDEX {
                let answers = IndexAnswers { index, value, ..IndexAnswers::default() };
                self.found.insert((index, 0), answers);
            }
        }
        Ok(())
    }

    /// The end is an estimate, which grows with each index that vdrive does not know.
    fn show(&self, index: u16) {
        let variables_left = STORED_VARIABLES.filter(|&variable| variable >= index).count();
        let is_last_part = self.guesses.is_empty() && STORED_VARIABLES.contains(&index);
        let left = self.guesses.len()
            + if is_last_part { variables_left } else { STORED_VARIABLES.count() };
        self.progress.set_length(self.progress.position() + left as u64);
        self.progress.set_message(format!("index {index}, {} found", self.found.len()));
        self.progress.inc(1);
    }
}

fn told_next(attributes: Answer) -> Option<u16> {
    match attributes {
        Answer::Data(data) => Some(next_index(data)),
        Answer::Refused(_) | Answer::Missing => None,
    }
}
