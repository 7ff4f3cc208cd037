//! When a drive rests, and until when.
//!
//! A drive rests while its cycles change nothing but time and temperature, and its program at most
//! goes round a loop. To find that out, it now and then runs a copy of itself a few cycles ahead.
//! What is due later is a deadline, which ends the rest, as does any change from outside.

use vdrive_ipos::Polling;

use crate::parameters::H;

/// A drive looks ahead so long after a change, and after each failure twice as long as before.
const FIRST_PAUSE_MS: u64 = 16;
/// While its rests are cut short, as by a PLC's telegrams, the first pause doubles too, up to this.
const LONGEST_FIRST_PAUSE_MS: u64 = 128;
const LONGEST_PAUSE_MS: u64 = 1 << 17;
/// A look ahead takes at most this share of the pause before it, which bounds its cost.
const PAUSE_PER_CYCLE_AHEAD: u64 = 32;
/// A look ahead covers at least every phase of the slow buses, the inputs' sampling and MOVLNK's
/// time slices.
pub(super) const FEWEST_CYCLES_AHEAD: u64 = 6;
/// A shorter rest is not worth the look ahead.
pub(super) const SHORTEST_REST_MS: u64 = 48;
/// A shorter WAIT is taken as part of a loop. Resting in each would cost a look ahead in every round.
pub(super) const SHORTEST_WAIT_MS: u64 = 256;

/// What a program does during a rest.
#[derive(Debug, Clone, Default)]
pub(super) struct ProgramLoop {
    pub(super) polling: Polling,
    /// It gives AS_PSTOP.
    pub(super) repeats_stop: bool,
    /// The variables that take other values within a round.
    pub(super) changes: Vec<H>,
}

#[derive(Debug, Clone)]
pub(super) struct Rest {
    /// The time up to which cycles may be skipped. It is in the past while the drive is awake.
    pub(super) until_ms: u64,
    /// When the drive is to look ahead again.
    pub(super) next_look_ms: u64,
    since_ms: u64,
    first_pause_ms: u64,
    pause_ms: u64,
    /// The loop of the program, in the last rest.
    pub(super) program: ProgramLoop,
}

impl Rest {
    pub(super) fn new() -> Self {
        Self {
            until_ms: 0,
            next_look_ms: 0,
            since_ms: 0,
            first_pause_ms: FIRST_PAUSE_MS,
            pause_ms: 0,
            program: ProgramLoop::default(),
        }
    }

    pub(super) fn begin(&mut self, now_ms: u64, ms: u64, program: ProgramLoop) {
        self.since_ms = now_ms;
        self.until_ms = now_ms.saturating_add(ms);
        self.pause_ms = FIRST_PAUSE_MS;
        self.next_look_ms = self.until_ms.saturating_add(FIRST_PAUSE_MS);
        self.program = program;
    }

    #[inline]
    pub(super) fn end(&mut self, now_ms: u64) {
        if std::mem::take(&mut self.until_ms) > now_ms {
            let was_short = now_ms - self.since_ms < SHORTEST_REST_MS;
            let doubled_ms = (2 * self.first_pause_ms).min(LONGEST_FIRST_PAUSE_MS);
            self.first_pause_ms = if was_short { doubled_ms } else { FIRST_PAUSE_MS };
        }
        self.pause_ms = self.first_pause_ms;
        self.next_look_ms = now_ms + self.pause_ms;
    }

    /// Notes a look ahead that has found no rest.
    pub(super) fn postpone(&mut self, now_ms: u64) {
        self.pause_ms = (2 * self.pause_ms).clamp(FIRST_PAUSE_MS, LONGEST_PAUSE_MS);
        self.next_look_ms = now_ms + self.pause_ms;
    }

    /// How far to look ahead. A program is likely to be back in its last loop, which is worth a longer
    /// look.
    pub(super) fn cycles_ahead(&self) -> u64 {
        let for_last_loop = self.program.polling.period_ms().min(self.pause_ms);
        (self.pause_ms / PAUSE_PER_CYCLE_AHEAD).max(2 * FEWEST_CYCLES_AHEAD).max(for_last_loop)
    }
}
