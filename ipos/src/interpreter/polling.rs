//! A program that only polls: it goes round a loop that leaves everything as it was, so that whole
//! rounds can be skipped.
//!
//! A timer that the loop uses has to come back to its value like any other variable. The others run
//! free, and the end of one is a deadline, as is that of a WAIT which is longer than a round.

use super::task::NEVER;
use super::{Host, Interpreter, Memory, TIMER_0, TIMER_0_RELOAD, TIMER_1, TIMER_2, WATCHDOG};
use crate::instruction::{Command, Condition, Instruction as I, Operand, Target, Var};
use crate::keywords::{Reading, Setting, Storage};

const TIMERS: [Var; 4] = [TIMER_2, TIMER_1, TIMER_0, WATCHDOG];
/// The most variables that a GETSYS or SETSYS in a loop uses, which are those of ten PO words.
const LONGEST_STRUCTURE: usize = 12;

/// What a program has depended on since the trial began.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Trial {
    /// Which of the [`TIMERS`] it has used.
    uses_timer: [bool; TIMERS.len()],
    /// It has given a command whose result may change with time alone.
    is_restless: bool,
    reads_load: bool,
}

/// The loop of a program that only polls. That of a program which waits, or of none, is one cycle.
#[derive(Debug, Clone, Copy)]
pub struct Polling {
    period_ms: u64,
    /// When the first WAIT ends that is no part of the loop, from the start of the trial.
    pub wait_ms: u64,
    /// Which of the [`TIMERS`] run free.
    is_free: [bool; TIMERS.len()],
    /// It reads the unit's load, and so ends when that changes.
    pub reads_load: bool,
}

impl Default for Polling {
    fn default() -> Self {
        Self { period_ms: 1, wait_ms: NEVER, is_free: [false; TIMERS.len()], reads_load: false }
    }
}

impl Polling {
    pub fn period_ms(self) -> u64 {
        self.period_ms
    }

    /// For how many cycles the program goes on round the loop, from the `memory` at the trial's start.
    pub fn lasts_ms(self, memory: &Memory) -> u64 {
        let counting_down = TIMERS.into_iter().zip(self.is_free).skip(1).filter(|it| it.1);
        let timers_ms = counting_down.map(|(timer, _)| memory[timer.index()].max(0) as u64);
        // The cycle in which a timer or the WAIT ends is run.
        timers_ms.fold(self.wait_ms, u64::min).saturating_sub(1)
    }

    /// How much of a time is whole rounds.
    #[inline]
    pub fn whole_rounds_ms(self, ms: u64) -> u64 {
        if self.period_ms == 1 { ms } else { ms - ms % self.period_ms }
    }
}

impl Trial {
    fn note_block(&mut self, first: Var, count: usize) {
        for (timer, is_used) in TIMERS.into_iter().zip(&mut self.uses_timer) {
            *is_used |= (first.index()..first.index() + count).contains(&timer.index());
        }
    }

    fn note_variables(&mut self, variables: impl IntoIterator<Item = Var>) {
        variables.into_iter().for_each(|var| self.note_block(var, 1));
    }

    fn note_pointer(&mut self, pointer: Var, host: &impl Host) {
        self.note_variables(Var::new(host.read(pointer)).into_iter().chain([pointer]));
    }

    /// Notes an instruction that is about to run.
    pub(super) fn note(&mut self, instruction: I, host: &impl Host) {
        match instruction {
            I::Set(first, second)
            | I::Calculate(_, first, second)
            | I::Jump(Condition::Compare(first, _, second), _) => match second {
                Operand::Var(second) => self.note_variables([first, second]),
                Operand::Constant(_) => self.note_variables([first]),
            },
            I::Load(var, pointer) | I::Store(pointer, var) => {
                self.note_variables([var]);
                self.note_pointer(pointer, host);
            }
            I::Not(to, from) | I::LogicalNot(to, from) => self.note_variables([to, from]),
            I::MoveBit { to, from, .. } => self.note_variables([to.0, from.0]),
            I::SetBit(bit, _) => self.note_variables([bit.0]),
            I::Copy { .. } | I::VariableInterrupt(..) => {
                instruction.blocks().for_each(|(first, count)| self.note_block(first, count));
            }
            I::WatchdogOn(_) => self.note_variables([WATCHDOG]),
            I::Host(command) => self.note_command(command, host),
            I::Nop | I::Jump(..) | I::Call(_) | I::Return | I::LoopBegin(_) | I::LoopEnd => {}
            I::Wait(_) | I::Task(..) | I::Task2(..) | I::SetInterrupt(..) | I::WatchdogOff => {}
        }
    }

    fn note_command(&mut self, command: Command, host: &impl Host) {
        match command {
            Command::Get(_, Reading::Cam | Reading::ExternalSpeed)
            | Command::Set(Setting::Spline, _)
            | Command::Memorize(Storage::StoreAll | Storage::StoreData)
            | Command::Movilink(_)
            | Command::MovCom(_)
            | Command::Scom(..) => self.is_restless = true,
            Command::Get(to, Reading::UnitLoad) => {
                self.reads_load = true;
                self.note_variables([to]);
            }
            Command::Get(to, Reading::Timer0) => self.note_variables([to, TIMER_0]),
            Command::Get(to, Reading::Timer1) => self.note_variables([to, TIMER_1]),
            Command::Get(first, _) | Command::Set(_, first) => {
                self.note_block(first, LONGEST_STRUCTURE);
            }
            Command::GoAbsolute(_, target) | Command::GoRelative(_, target) => match target {
                Target::Constant(_) => {}
                Target::Var(var) => self.note_variables([var]),
                Target::Indirect(pointer) => self.note_pointer(pointer, host),
            },
            Command::FaultReaction(..) | Command::Memorize(_) | Command::TouchProbe(_) => {}
            Command::AxisStop(_) | Command::Reference(_) => {}
            Command::MovOn | Command::ScomOn | Command::ScomState(_) => {}
        }
    }
}

impl Interpreter {
    /// Makes this copy note what its program depends on.
    pub fn begin_trial(&mut self) {
        let mut trial = Trial::default();
        trial.note_variables(self.variable_interrupts.variables());
        self.trial = Some(trial);
    }

    /// The loop that this copy has gone round, if it is back where its trial began as `earlier`.
    /// The `memories` are those of both.
    pub fn find_loop(&self, earlier: &Self, memories: [&Memory; 2]) -> Option<Polling> {
        let trial = self.trial.filter(|trial| !trial.is_restless)?;
        let period_ms = self.time_ms - earlier.time_ms;
        let wake_alike = |now: u64, then: u64| {
            let is_one_wait = now == then && now > self.time_ms;
            let left_ms = now.saturating_sub(self.time_ms);
            is_one_wait || left_ms <= period_ms && left_ms == then.saturating_sub(earlier.time_ms)
        };
        let flags = |it: &Self| (it.is_paused, it.watchdog_is_on, it.interrupts);
        let is_back = self.tasks.iter().zip(&earlier.tasks).all(|(a, b)| a.is_like(b, wake_alike))
            && flags(self) == flags(earlier)
            && self.variable_interrupts == earlier.variable_interrupts;

        let [now, then] = memories;
        let is_kept = |timer: Var| now[timer.index()] == then[timer.index()];
        let (below, above) = (..TIMER_2.index(), WATCHDOG.index() + 1..);
        let is_free = std::array::from_fn(|n| !trial.uses_timer[n] && !is_kept(TIMERS[n]));
        let is_same = is_back
            && TIMERS.into_iter().zip(is_free).all(|(timer, is_free)| is_free || is_kept(timer))
            && now[below] == then[below]
            && now[above.clone()] == then[above];
        // Timer 0 can come back to its value by its reload, which would be no loop of the program.
        let may_reload =
            !trial.uses_timer[2] && is_kept(TIMER_0) && now[TIMER_0_RELOAD.index()] != 0;
        (is_same && !may_reload).then(|| Polling {
            period_ms,
            wait_ms: earlier.first_wait_beyond(period_ms),
            is_free,
            reads_load: trial.reads_load,
        })
    }

    /// What is left of the first WAIT that has more than `ms` to go.
    fn first_wait_beyond(&self, ms: u64) -> u64 {
        let threads = self.tasks.iter().flat_map(|task| task.threads());
        let waits_ms = threads.map(|thread| thread.wakes_at_ms.saturating_sub(self.time_ms));
        waits_ms.filter(|&left_ms| left_ms > ms).min().unwrap_or(NEVER)
    }

    /// Does what whole rounds of the loop would do, within [`Polling::lasts_ms`].
    #[inline]
    pub fn skip(&mut self, polling: Polling, memory: &mut Memory, ms: u64) {
        for (timer, is_free) in TIMERS.into_iter().zip(polling.is_free) {
            if is_free {
                let step = if timer == TIMER_2 { ms as i32 } else { (ms as i32).wrapping_neg() };
                memory[timer.index()] = memory[timer.index()].wrapping_add(step);
            }
        }
        // A WAIT that ends within a round is part of the loop.
        let in_loop = self.time_ms + 1..=self.time_ms + polling.period_ms;
        for thread in self.tasks.iter_mut().flat_map(|task| task.threads_mut()) {
            if in_loop.contains(&thread.wakes_at_ms) {
                thread.wakes_at_ms += ms;
            }
        }
        self.time_ms += ms;
    }
}
