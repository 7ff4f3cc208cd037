//! The interpreter, which runs a program one millisecond at a time. Its state is plain data.

mod execute;
mod fast_path;
mod task;
mod variable_interrupts;

use crate::dialect::Dialect;
use crate::instruction::{Address, Command, Var};
use crate::keywords::{Interrupt, SystemEvent};
use crate::program::{Program, SourceLine};
use task::{Cause, Task};
use variable_interrupts::{REQUESTS, VariableInterrupts};

pub(crate) use fast_path::FastOp;
pub(crate) use task::MAX_CALL_DEPTH;

const TIMER_0_RELOAD: Var = Var::at(485);
const TIMER_2: Var = Var::at(487);
const TIMER_1: Var = Var::at(488);
const TIMER_0: Var = Var::at(489);
const WATCHDOG: Var = Var::at(490);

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

    /// The raw memory of the variables, for the fast path.
    fn memory(&mut self) -> &mut [i32; Var::COUNT];

    /// Whether [`read`](Self::read) of this variable only reads the raw memory, on every drive of
    /// the dialect.
    fn is_plain_to_read(&self, var: Var) -> bool;

    /// Whether [`write`](Self::write) of this variable only writes the raw memory, on every drive
    /// of the dialect.
    fn is_plain_to_write(&self, var: Var) -> bool;

    /// The levels of the binary inputs, laid out as H483.
    fn inputs(&self) -> u16;

    fn holds(&self, event: SystemEvent) -> bool;

    fn has_fault(&self) -> bool;

    /// Whether touch probe 1 has latched a position since this was last asked.
    fn take_probe_edge(&mut self) -> bool;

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

/// The routine of one of task 1's interrupts.
#[derive(Debug, Clone, Copy)]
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
    variable_interrupts: VariableInterrupts,
    watchdog_is_on: bool,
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
        *self = Self::default();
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

    /// Runs one millisecond: the timers, and then the tasks in the assumed order 1, 2, 3. The
    /// timers run without a program too.
    pub fn step(&mut self, program: Option<&Program>, host: &mut impl Host) {
        self.time_ms += 1;
        let timer_has_run_down = count_timers(host);
        let probe_edge = host.take_probe_edge();
        let Some(program) = program else { return };
        if timer_has_run_down {
            self.request(Interrupt::Timer);
        }
        if probe_edge {
            self.request(Interrupt::TouchProbe);
        }
        if self.watchdog_is_on && count_down(host, WATCHDOG) <= 0 {
            let line = self.task_lines(program)[0];
            self.stop();
            return host.report(ProgramError::Watchdog, line);
        }
        let rates = host.rates();
        self.run_task::<0>(rates[0], program, host);
        self.variable_interrupts.watch(&self.tasks, host);
        self.run_task::<1>(rates[1], program, host);
        self.run_task::<2>(rates[2], program, host);
    }

    #[inline(always)]
    fn run_task<const TASK: usize>(
        &mut self,
        mut left: u32,
        program: &Program,
        host: &mut impl Host,
    ) {
        while left > 0 && self.tasks[TASK].is_running() && !(TASK == 0 && self.is_paused) {
            let task = &mut self.tasks[TASK];
            if TASK == 0 && self.interrupts.iter().any(Option::is_some) {
                self.interrupt_task_1(host);
            } else if TASK > 0 && host.read(REQUESTS) != 0 {
                self.variable_interrupts.dispatch(TASK, task, host);
            } else if task.can_take_fast_path(self.time_ms) && !host.is_observed() {
                left = fast_path::run(fast_path::decoded(program, host), task, host.memory(), left);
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
fn count_down(host: &mut impl Host, timer: Var) -> i32 {
    let value = host.read(timer);
    if value > 0 {
        host.write(timer, value - 1);
    }
    value - i32::from(value > 0)
}

/// Counts timer 2 up, and timers 0 and 1 down (IPOSplus manual 4.2). Returns true if timer 0 has
/// run down and been reloaded, since its value then no longer shows that.
fn count_timers(host: &mut impl Host) -> bool {
    host.write(TIMER_2, host.read(TIMER_2).wrapping_add(1));
    count_down(host, TIMER_1);
    let reload = host.read(TIMER_0_RELOAD);
    let reloads = count_down(host, TIMER_0) == 0 && reload != 0;
    if reloads {
        host.write(TIMER_0, reload);
    }
    reloads
}
