//! The interpreter, which runs a program one millisecond at a time. Its state is plain data.

mod execute;
mod fast_ops;
mod fast_path;
mod polling;
mod task;
mod variable_interrupts;

use crate::dialect::Dialect;
use crate::instruction::{Address, Command, Var};
use crate::keywords::{Interrupt, Reading, SystemEvent};
use crate::program::{Program, SourceLine};
use polling::Trial;
use task::{Cause, Task};
use variable_interrupts::{REQUESTS, VariableInterrupts};

pub(crate) use fast_ops::FastOp;
pub use polling::Polling;
pub(crate) use task::MAX_CALL_DEPTH;

const INPUT_LEVELS: Var = Var::at(483);
const TIMER_0_RELOAD: Var = Var::at(485);
const TIMER_2: Var = Var::at(487);
const TIMER_1: Var = Var::at(488);
const TIMER_0: Var = Var::at(489);
const WATCHDOG: Var = Var::at(490);

/// The raw memory of the variables.
type Memory = [i32; Var::COUNT];

/// Something that goes wrong in a running program.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ProgramError {
    /// Fault 10 (IPOS ILLOP), with its cause.
    Illegal(&'static str),
    /// Fault 32 (IPOS index overflow), with its cause.
    Overflow(&'static str),
    /// Fault 41: the program's watchdog has run down (IPOSplus manual 23.9.1).
    Watchdog,
    /// A mistake that a real drive does not report. The program goes on, and the cause becomes a
    /// warning.
    Silent(&'static str),
}

impl ProgramError {
    pub const LACKING: Self = Self::Illegal("this drive does not have the command");
    pub const BAD_VARIABLE: Self = Self::Overflow("a variable number is outside 0 to 1023");
    pub(crate) const MISSING_VARIABLE: Self =
        Self::Overflow("this drive does not have the variable");
}

/// Whether the host has finished a command.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    Done,
    /// The task waits, and gives the command again in the next cycle.
    Busy,
}

/// The drive that a program runs in.
pub trait Host {
    fn dialect(&self) -> &Dialect;

    /// The number of commands that each task may run in this cycle (IPOSplus manual 5.4).
    fn rates(&self) -> [u32; 3];

    fn read(&self, var: Var) -> i32;

    fn write(&mut self, var: Var, value: i32);

    /// The raw memory of the variables, for the timers and the fast path.
    fn memory(&mut self) -> &mut Memory;

    /// Whether [`read`](Self::read) of this variable only reads the raw memory, on every drive of
    /// the dialect.
    fn is_plain_to_read(&self, var: Var) -> bool;

    /// Whether [`write`](Self::write) of this variable only writes the raw memory, on every drive
    /// of the dialect.
    fn is_plain_to_write(&self, var: Var) -> bool;

    fn holds(&self, event: SystemEvent) -> bool;

    fn has_fault(&self) -> bool;

    /// What GETSYS gives for a reading that is one value, and cannot fail. `None` leaves the command
    /// to [`execute`](Self::execute).
    fn system_value(&self, reading: Reading) -> Option<i32>;

    /// Whether it is certain that a GOA or GOR which waits is not yet done, and has nothing to do.
    fn is_on_its_way(&self) -> bool;

    /// Carries out a command. `waited_ms` is 0 for a new command, and otherwise the time since it
    /// was first given.
    fn execute(&mut self, command: Command, waited_ms: u64) -> Result<Progress, ProgramError>;

    fn report(&mut self, error: ProgramError, line: Option<&SourceLine>);

    /// Whether the host needs to [`observe`](Self::observe) every instruction, which rules out the
    /// fast path.
    fn is_observed(&self) -> bool;

    /// Is called when a task, counted from 0, is about to start the instruction at this address. It
    /// is not called again while the host is busy with that instruction.
    fn observe(&mut self, _: &Interpreter, _: &Program, _task: usize, _address: usize) {}
}

/// What has happened in this cycle that interrupts task 1, though no variable shows it.
#[derive(Debug, Clone, Copy)]
pub struct Edges {
    /// Timer 0 has run down and been reloaded.
    pub timer: bool,
    /// Touch probe 1 has latched a position.
    pub touch_probe: bool,
}

/// The routine of one of task 1's interrupts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Handler {
    entry: Address,
    /// An edge has come, and waits to be served.
    is_pending: bool,
}

/// The tasks and interrupts of one drive.
#[derive(Debug, Clone, Default)]
pub struct Interpreter {
    time_ms: u64,
    tasks: [Task; 3],
    /// Task 1 is halted and keeps its address.
    is_paused: bool,
    /// The interrupts of task 1 that are set up, indexed by `Interrupt`.
    interrupts: [Option<Handler>; 4],
    /// Any of the `interrupts` is set up.
    has_interrupts: bool,
    variable_interrupts: VariableInterrupts,
    watchdog_is_on: bool,
    /// What the program has depended on, in a copy that is run to find a loop.
    trial: Option<Trial>,
}

impl Interpreter {
    /// Starts task 1, or resumes it after a pause.
    pub fn start(&mut self) {
        self.is_paused = false;
        self.tasks[0].start(0);
    }

    /// Halts task 1 where it is, while the other tasks go on (IPOSplus manual 5.2).
    pub fn pause(&mut self) {
        self.is_paused = true;
    }

    /// Ends every task and interrupt. The next start is from the first line.
    pub fn stop(&mut self) {
        *self = Self { time_ms: self.time_ms, trial: self.trial, ..Self::default() };
    }

    #[inline]
    pub fn is_stopped(&self) -> bool {
        !self.tasks.iter().any(Task::is_running)
    }

    /// The source line that each task is at, or `None` for a task that does not run.
    pub fn task_lines<'a>(&self, program: &'a Program) -> [Option<&'a SourceLine>; 3] {
        [0, 1, 2].map(|task| {
            let address = self.tasks[task].shown_address(self.time_ms);
            program.source_line(address.filter(|_| task > 0 || !self.is_paused)?)
        })
    }

    /// Begins a millisecond, with or without a program: counts timer 2 up, and timers 0 and 1 down
    /// (IPOSplus manual 4.2). Returns true if timer 0 has run down and been reloaded.
    #[inline(always)]
    pub fn count_timers(&mut self, memory: &mut Memory) -> bool {
        self.time_ms += 1;
        memory[TIMER_2.index()] = memory[TIMER_2.index()].wrapping_add(1);
        let reload = memory[TIMER_0_RELOAD.index()];
        if memory[TIMER_1.index()] | memory[TIMER_0.index()] | reload == 0 {
            return false;
        }
        count_down(&mut memory[TIMER_1.index()]);
        let reloads = count_down(&mut memory[TIMER_0.index()]) == 0 && reload != 0;
        if reloads {
            memory[TIMER_0.index()] = reload;
        }
        reloads
    }

    /// Runs the tasks for one millisecond, in the assumed order 1, 2, 3. The
    /// [timers](Self::count_timers) come first.
    #[inline(always)]
    pub fn step(&mut self, program: &Program, edges: Edges, host: &mut impl Host) {
        if edges.timer {
            self.request(Interrupt::Timer);
        }
        if edges.touch_probe {
            self.request(Interrupt::TouchProbe);
        }
        if self.watchdog_is_on && count_down(&mut host.memory()[WATCHDOG.index()]) <= 0 {
            let line = self.task_lines(program)[0];
            self.stop();
            return host.report(ProgramError::Watchdog, line);
        }
        let is_observed = host.is_observed() || self.trial.is_some();
        let fast_ops = if is_observed { &[] } else { fast_ops::decoded(program, host) };
        let rates = host.rates();
        if !self.is_paused {
            self.run_task::<0>(rates[0], (program, fast_ops), host);
        }
        self.variable_interrupts.watch(&self.tasks, host);
        self.run_task::<1>(rates[1], (program, fast_ops), host);
        self.run_task::<2>(rates[2], (program, fast_ops), host);
    }

    #[inline(always)]
    fn run_task<const TASK: usize>(
        &mut self,
        mut left: u32,
        (program, fast_ops): (&Program, &[FastOp]),
        host: &mut impl Host,
    ) {
        while left > 0 && self.tasks[TASK].is_running() {
            let task = &mut self.tasks[TASK];
            if TASK == 0 && self.has_interrupts {
                self.interrupt_task_1(host);
            } else if TASK > 0 && host.memory()[REQUESTS.index()] != 0 {
                self.variable_interrupts.dispatch(TASK, task, host);
            } else {
                left = fast_path::run(fast_ops, task, self.time_ms, host, left);
            }
            if left == 0 || self.run_command(TASK, program, host) == Progress::Busy {
                break;
            }
            left -= 1;
        }
    }

    fn request(&mut self, interrupt: Interrupt) {
        if let Some(handler) = &mut self.interrupts[interrupt as usize] {
            handler.is_pending = true;
        }
    }

    /// Enters the most urgent interrupt of task 1 that is due. The error and timer interrupts
    /// repeat for as long as their cause stands (IPOSplus manual 5.6.2 and 5.6.4).
    fn interrupt_task_1(&mut self, host: &impl Host) {
        for interrupt in [Interrupt::Error, Interrupt::TouchProbe, Interrupt::Timer] {
            let Some(Handler { entry, is_pending }) = &mut self.interrupts[interrupt as usize]
            else {
                continue;
            };
            let stands = match interrupt {
                Interrupt::Error => host.has_fault(),
                Interrupt::Timer => host.read(TIMER_0) == 0,
                _ => false,
            };
            if (*is_pending || stands)
                && self.tasks[0].interrupt(Cause::Fixed, interrupt as u8, *entry)
            {
                *is_pending = false;
            }
        }
    }
}

/// Counts a timer down and returns its new value. A timer at or below 0 stands still.
#[inline]
fn count_down(timer: &mut i32) -> i32 {
    if *timer > 0 {
        *timer -= 1;
    }
    *timer
}
