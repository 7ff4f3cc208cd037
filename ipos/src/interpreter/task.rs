//! One task, with the interrupts that have preempted it.

use super::ProgramError;
use crate::instruction::Address;

/// The deepest nesting of calls (IPOSplus manual 23.7.2). That a deeper call is fault 32 is
/// assumed.
pub(crate) const MAX_CALL_DEPTH: usize = 32;
/// The deepest nesting of loops, which is assumed. The manual only advises against more than 16
/// (IPOSplus manual 22.1.6).
const MAX_LOOP_DEPTH: usize = 32;
/// The most interrupts that can be nested in a task, each of a higher priority than the one before.
const MAX_INTERRUPTS: usize = 4;

/// The wake-up time of a thread that a fault has stopped.
pub(super) const NEVER: u64 = u64::MAX;

/// What started a thread.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Cause {
    /// The task's start, or an interrupt of task 1.
    Fixed,
    Variable(usize),
}

/// A thread of control: the task's own code, or one run of an interrupt routine.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Thread {
    cause: Cause,
    priority: u8,
    pub(super) address: Address,
    /// The time at which a WAIT ends. The wait runs on while the thread is interrupted (IPOSplus
    /// manual 5.5).
    pub(super) wakes_at_ms: u64,
    /// The time at which the thread first gave the command that the host is still busy with.
    pub(super) busy_since_ms: Option<u64>,
    /// How many entries of the task's call and loop stacks belong to the threads that this one has
    /// preempted.
    outer_calls: u16,
    outer_loops: u16,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Task {
    entry: Address,
    /// The running thread, or `None` if the task is stopped.
    thread: Option<Thread>,
    /// The threads that interrupts have preempted, the latest last.
    suspended: Vec<Thread>,
    /// The call stack, which holds return addresses.
    calls: Vec<Address>,
    /// The loop stack, which holds the start of each loop's body and its remaining rounds.
    loops: Vec<(Address, u16)>,
    /// The priority of the interrupt that has just returned, or 0. The preempted thread runs one
    /// command before an interrupt up to that priority can come again (IPOSplus manual 5.6.2 and
    /// 5.6.4).
    owes_command: u8,
}

impl Task {
    #[inline]
    pub(super) fn is_running(&self) -> bool {
        self.thread.is_some()
    }

    #[inline]
    pub(super) fn address(&self) -> Option<Address> {
        self.thread.as_ref().map(|thread| thread.address)
    }

    /// The address that a debugger shows. During a WAIT that is the WAIT itself, although the
    /// thread's address has moved on.
    pub(super) fn shown_address(&self, time_ms: u64) -> Option<Address> {
        let thread = self.thread.as_ref()?;
        let is_waiting = (time_ms + 1..NEVER).contains(&thread.wakes_at_ms);
        thread.address.checked_sub(is_waiting.into())
    }

    /// Starts the task at `entry`. Programs give this command in a loop, so it is assumed to change
    /// nothing if the task already runs from there.
    pub(super) fn start(&mut self, entry: Address) {
        if !self.is_running() || self.entry != entry {
            self.stop();
            self.entry = entry;
            self.owes_command = 0;
            self.thread = Some(self.new_thread(Cause::Fixed, 0, entry));
        }
    }

    pub(super) fn stop(&mut self) {
        self.thread = None;
        self.suspended.clear();
        self.calls.clear();
        self.loops.clear();
    }

    fn new_thread(&self, cause: Cause, priority: u8, address: Address) -> Thread {
        let (outer_calls, outer_loops) = (self.calls.len() as u16, self.loops.len() as u16);
        Thread {
            cause,
            priority,
            address,
            wakes_at_ms: 0,
            busy_since_ms: None,
            outer_calls,
            outer_loops,
        }
    }

    /// The nesting depths of the running thread's calls and loops.
    fn depths(&self) -> (usize, usize) {
        let outer = self.thread.as_ref().map_or((0, 0), |it| (it.outer_calls, it.outer_loops));
        (self.calls.len() - usize::from(outer.0), self.loops.len() - usize::from(outer.1))
    }

    pub(super) fn call(&mut self, to: Address) -> Result<(), ProgramError> {
        if self.depths().0 == MAX_CALL_DEPTH {
            return Err(ProgramError::Overflow("calls are nested more than 32 deep"));
        }
        self.calls.extend(self.address());
        self.go_to(to);
        Ok(())
    }

    pub(super) fn begin_loop(&mut self, rounds: u16) -> Result<(), ProgramError> {
        if self.depths().1 == MAX_LOOP_DEPTH {
            return Err(ProgramError::Overflow(
                "loops are nested more than 32 deep, or were left by a jump",
            ));
        }
        self.loops.extend(self.address().map(|body| (body, rounds)));
        Ok(())
    }

    pub(super) fn end_loop(&mut self) -> Result<(), ProgramError> {
        if self.depths().1 == 0 {
            return Err(ProgramError::Overflow("LOOPE was reached without its LOOPB"));
        }
        if let Some((body, rounds @ 2..)) = self.loops.pop() {
            self.loops.push((body, rounds - 1));
            self.go_to(body);
        }
        Ok(())
    }

    /// Preempts the running thread with an interrupt routine if its priority is higher (IPOSplus
    /// manual 5.5). Returns whether it did.
    pub(super) fn interrupt(&mut self, cause: Cause, priority: u8, entry: Address) -> bool {
        let outranks = self.thread.as_ref().is_some_and(|thread| priority > thread.priority);
        let preempts =
            outranks && priority > self.owes_command && self.suspended.len() < MAX_INTERRUPTS;
        if preempts {
            let thread = self.new_thread(cause, priority, entry);
            self.suspended.extend(self.thread.replace(thread));
        }
        preempts
    }

    pub(super) fn is_serving(&self, cause: Cause) -> bool {
        self.threads().any(|thread| thread.cause == cause)
    }

    /// The running thread, unless an interrupt is under way or has just returned.
    #[inline]
    pub(super) fn plain_thread(&self) -> Option<&Thread> {
        self.thread.as_ref().filter(|_| self.suspended.is_empty() && self.owes_command == 0)
    }

    pub(super) fn threads(&self) -> impl Iterator<Item = &Thread> {
        self.suspended.iter().chain(&self.thread)
    }

    #[inline]
    pub(super) fn threads_mut(&mut self) -> impl Iterator<Item = &mut Thread> {
        self.suspended.iter_mut().chain(&mut self.thread)
    }

    /// Whether it is where `other` is. `wake_alike` compares the ends of two threads' waits.
    pub(super) fn is_like(&self, other: &Self, wake_alike: impl Fn(u64, u64) -> bool) -> bool {
        let is_alike = |(own, other): (&Thread, &Thread)| {
            wake_alike(own.wakes_at_ms, other.wakes_at_ms)
                && *own == Thread { wakes_at_ms: own.wakes_at_ms, ..other.clone() }
        };
        let outline = |it: &Self| (it.entry, it.is_running(), it.suspended.len(), it.owes_command);
        outline(self) == outline(other)
            && self.threads().zip(other.threads()).all(is_alike)
            && self.calls == other.calls
            && self.loops == other.loops
    }

    /// Returns the thread that runs the next command, which settles any command that was owed to
    /// it.
    #[inline]
    pub(super) fn take_turn(&mut self) -> Option<&mut Thread> {
        self.owes_command = 0;
        self.thread.as_mut()
    }

    #[inline]
    pub(super) fn go_to(&mut self, address: Address) {
        self.thread.iter_mut().for_each(|thread| thread.address = address);
    }

    /// Executes RET: ends a subroutine or an interrupt, or starts the task over (IPOSplus
    /// manual 23.7.5).
    pub(super) fn leave(&mut self) {
        let Some(thread) = &mut self.thread else { return };
        if self.calls.len() == usize::from(thread.outer_calls)
            && let Some(resumed) = self.suspended.pop()
        {
            self.owes_command = thread.priority;
            self.loops.truncate(thread.outer_loops.into());
            *thread = resumed;
        } else {
            let address = self.return_or_repeat();
            self.go_to(address);
        }
    }

    /// Ends a subroutine, or starts the task over. Returns the address to go on at.
    #[inline]
    pub(super) fn return_or_repeat(&mut self) -> Address {
        self.calls.pop().unwrap_or_else(|| {
            self.loops.clear();
            self.entry
        })
    }
}
