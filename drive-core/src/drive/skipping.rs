//! How a drive finds out that it [rests](super::rest), and skips cycles while it does.

use vdrive_ipos::Polling;
use vdrive_plant::interface::{Effort, Feedback};

use super::Drive;
use super::rest::{FEWEST_CYCLES_AHEAD, ProgramLoop, SHORTEST_REST_MS, SHORTEST_WAIT_MS};
use crate::parameters::P;
use crate::services::item::Item;
use crate::services::rest;
use crate::services::stages::Stages;
use crate::types::power::Power;

impl Drive {
    /// How many cycles may be [skipped](Self::skip), while the machine stays at rest too.
    #[inline]
    pub fn rest_ms(&self) -> u64 {
        self.parts.rest.until_ms.saturating_sub(self.parts.time_ms)
    }

    /// Ends a rest, since the machine moves or has been changed.
    #[inline]
    pub fn wake(&mut self) {
        self.parts.wake();
    }

    /// Whether it is time to [look for a rest](Self::look_for_rest).
    #[inline]
    pub fn is_look_due(&self) -> bool {
        self.parts.time_ms >= self.parts.rest.next_look_ms
    }

    /// Begins a rest if it can. The machine stands under `effort`, and gives this feedback.
    pub fn look_for_rest(&mut self, effort: Effort, machine: &Feedback<'_>) {
        let now_ms = self.time_ms();
        match self.look_ahead(effort, machine) {
            Some((ms, program)) => self.parts.rest.begin(now_ms, ms, program),
            None => self.parts.rest.postpone(now_ms),
        }
    }

    /// For how many cycles the drive can rest, and what its program does meanwhile.
    fn look_ahead(&self, effort: Effort, machine: &Feedback<'_>) -> Option<(u64, ProgramLoop)> {
        let idle_ms = rest::idle_ms(&self.parts).min(self.ipos.idle_ms());
        if idle_ms < SHORTEST_REST_MS || self.has_news() {
            return None;
        }
        let mut cycled = self.without_ports();
        let mut passed = (*self.parts).clone();
        cycled.ipos.begin_trial();
        let mut first_loop = None;
        let mut changes = Vec::new();
        for ms in 1..=self.parts.rest.cycles_ahead().min(idle_ms) {
            if cycled.control() != Some(effort) {
                return None;
            }
            rest::pass_cycle(&mut passed);
            // The program must not undo what the drive does, since it may run without it.
            cycled.measure_and_publish(machine);
            let is_alike = rest::are_alike(&cycled.parts, &passed);
            cycled.run_program(machine);
            passed.positioning.drop_goal_like(&cycled.parts.positioning);
            if !is_alike || !rest::are_alike(&cycled.parts, &passed) || cycled.has_news() {
                return None;
            }
            cycled.parts.variables.note_changes(&self.parts.variables, &mut changes);
            let found = cycled.find_loop(self, ms).filter(|it| it.wait_ms >= SHORTEST_WAIT_MS);
            let Some(polling) = found else { continue };
            let polling = *first_loop.get_or_insert(polling);
            if ms >= FEWEST_CYCLES_AHEAD {
                let program_ms = polling.lasts_ms(self.parts.variables.values());
                let load_ms =
                    if polling.reads_load { rest::same_load_ms(&self.parts) } else { u64::MAX };
                let ms = idle_ms.min(program_ms).min(load_ms);
                let repeats_stop = cycled.parts.drift != self.parts.drift;
                let program = ProgramLoop { polling, repeats_stop, changes };
                return (ms >= SHORTEST_REST_MS).then_some((ms, program));
            }
        }
        None
    }

    /// The loop that the program has gone round, if it is where it was `ms` ago in `earlier`.
    fn find_loop(&self, earlier: &Self, ms: u64) -> Option<Polling> {
        let drift = earlier.parts.drift;
        let is_back = [drift, drift.later(ms)].contains(&self.parts.drift)
            && self.parts.positioning == earlier.parts.positioning;
        if !is_back {
            None
        } else if self.runs_ipos() {
            self.ipos.find_loop(&self.parts, (&earlier.ipos, &earlier.parts), ms)
        } else {
            Some(Polling::default())
        }
    }

    #[inline]
    fn runs_ipos(&self) -> bool {
        self.parts.power != Power::Off && self.parts.has(Stages::IPOS)
    }

    /// Does what so many cycles of the [rest](Self::rest_ms) would do.
    #[inline]
    pub fn skip(&mut self, ms: u64, machine: &Feedback<'_>) {
        debug_assert!(ms <= self.rest_ms());
        let ProgramLoop { polling, repeats_stop, .. } = self.parts.rest.program;
        let skipped_ms = polling.whole_rounds_ms(ms);
        let runs_ipos = self.runs_ipos();
        let parts = self.parts.untracked();
        if skipped_ms > 0 {
            rest::pass(parts, skipped_ms);
            if runs_ipos {
                self.ipos.skip(parts, polling, skipped_ms);
            }
            if repeats_stop {
                parts.drift = parts.drift.later(skipped_ms);
            }
        }
        // The program runs the part of a round that is left.
        for _ in skipped_ms..ms {
            rest::pass_cycle(parts);
            self.ipos.step(parts, machine);
        }
    }

    /// Whether a parameter or a variable keeps its value during the rest.
    pub(crate) fn keeps_at_rest(&self, item: Item) -> bool {
        match item {
            Item::Parameter(param) => match param.row {
                P::MotorLoad | P::HeatSink | P::PoweredTime | P::EnabledTime => false,
                P::Task1Control | P::Task2Control => self.are_tasks_still(),
                _ => true,
            },
            Item::Variable(it) => !it.is_timer() && !self.parts.rest.program.changes.contains(&it),
        }
    }

    /// Whether every cycle of the rest leaves the program as the one before.
    pub(crate) fn are_tasks_still(&self) -> bool {
        self.parts.rest.program.polling.period_ms() == 1
    }
}
