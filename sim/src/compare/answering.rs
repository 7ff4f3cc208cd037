//! Whether a drive answers on one bus on both sides, and what the rig's has last answered.

use std::collections::VecDeque;

use super::report::Moment;
use super::service::Answer;

/// A side is silent once it has missed so many answers of the other, over so long a time. Fewer
/// are lost packets.
const SILENT_ANSWERS: u64 = 3;
const SILENT_MS: u64 = 1000;
/// No master has more requests under way to one drive.
const MAX_OPEN: usize = 16;

/// Answers of one side in a row, with none of the other.
#[derive(Debug, Clone, Copy)]
pub(super) struct OneSidedAnswers {
    pub(super) is_captured: bool,
    pub(super) since: Moment,
    pub(super) count: u64,
    is_told: bool,
}

impl OneSidedAnswers {
    /// Whether the capture may only lack the other side's answers. The rig loses none.
    pub(super) fn may_be_lost(&self) -> bool {
        !self.is_captured && self.count <= SILENT_ANSWERS
    }
}

#[derive(Debug, Default)]
pub(super) struct Answering {
    /// The requests that the capture has no answer to yet.
    open: usize,
    alone: Option<OneSidedAnswers>,
    /// The capture and the rig have each answered at all.
    has_answered: [bool; 2],
    simulated: VecDeque<Answer>,
    /// The last answer in the capture's cyclic RS-485 telegrams.
    repeated: Option<Answer>,
}

impl Answering {
    pub(super) fn note_request(&mut self) {
        self.open = (self.open + 1).min(MAX_OPEN);
    }

    /// Whether the capture had a request for an answer that it has now.
    pub(super) fn take_request(&mut self) -> bool {
        let was_asked = self.open > 0;
        self.open = self.open.saturating_sub(1);
        was_asked
    }

    /// Notes an answer of one side. Returns the run of them that shows the other side to be silent.
    pub(super) fn note_answer(
        &mut self,
        is_captured: bool,
        moment: Moment,
        tolerance_ms: u64,
    ) -> Option<OneSidedAnswers> {
        self.has_answered[usize::from(!is_captured)] = true;
        let fresh = OneSidedAnswers { is_captured, since: moment, count: 0, is_told: false };
        let alone = self
            .alone
            .insert(self.alone.filter(|it| it.is_captured == is_captured).unwrap_or(fresh));
        alone.count += 1;
        let is_long = moment.at_ms >= alone.since.at_ms + SILENT_MS.max(tolerance_ms);
        let is_news = alone.count > SILENT_ANSWERS && is_long && !alone.is_told;
        alone.is_told |= is_news;
        is_news.then_some(*alone)
    }

    /// Notes a captured answer that the rig had no occasion to give, or gives unheard.
    pub(super) fn note_both(&mut self) {
        self.has_answered = [true; 2];
        self.alone = None;
    }

    /// The answers of one side, if the other has never given any and that is yet to be told.
    pub(super) fn never_answered(&self) -> Option<OneSidedAnswers> {
        self.alone.filter(|alone| !alone.is_told && self.has_answered.contains(&false))
    }

    pub(super) fn keep_simulated(&mut self, answer: Answer) {
        // The capture lacks the answer to an earlier request of the same kind, if that is still here.
        self.simulated.retain(|it| it.subject() != answer.subject());
        if self.simulated.len() == MAX_OPEN {
            self.simulated.pop_front();
        }
        self.simulated.push_back(answer);
    }

    /// The rig's answer to the request that the capture has this answer to.
    pub(super) fn take_simulated(&mut self, captured: &Answer) -> Option<Answer> {
        let at = self.simulated.iter().position(|it| it.subject() == captured.subject())?;
        self.simulated.remove(at)
    }

    /// Whether a cyclic telegram only repeats an answer. The first one may be older than the capture.
    pub(super) fn is_stale(&mut self, captured: Answer) -> bool {
        if !matches!(captured, Answer::Repeated(_)) {
            return false;
        }
        match self.repeated.replace(captured) {
            Some(last) => last == captured,
            None => self.simulated.iter().all(|it| it.subject() != captured.subject()),
        }
    }
}
