//! One task, with the interrupts that have cut into it.

use super::ProgramError;
use crate::instruction::Address;

pub(crate) const MAX_CALL_DEPTH: usize = 32;
const MAX_LOOP_DEPTH: usize = 32;
/// Of rising priority.
const MAX_INTERRUPTS: usize = 4;

/// When a thread wakes that a fault has stopped.
pub(super) const NEVER: u64 = u64::MAX;

/// What started a thread.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Cause {
    /// The task's start, or an interrupt of task 1.
    Fixed,
    Variable(usize),
}

#[derive(Debug, Clone)]
pub(super) struct Thread {
    cause: Cause,
    priority: u8,
    pub(super) address: Address,
    /// A wait runs on while the thread is interrupted.
    pub(super) wakes_at_ms: u64,
    /// When it first gave the command that the drive is still busy with.
    pub(super) busy_since_ms: Option<u64>,
    /// How many of the task's calls and loops are those of the threads that it has cut into.
    outer_calls: u16,
    outer_loops: u16,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Task {
    entry: Address,
    /// The one that runs, if the task does.
    thread: Option<Thread>,
    /// Those that interrupts have cut into, the latest last.
    suspended: Vec<Thread>,
    /// Where each call returns to.
    calls: Vec<Address>,
    /// Where each loop's body starts, and its remaining rounds.
    loops: Vec<(Address, u16)>,
    /// After an interrupt of this priority, what it cut into gets a command before the next.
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

    /// As people think of it: a timed wait has moved the address on, but is not over.
    pub(super) fn shown_address(&self, time_ms: u64) -> Option<Address> {
        let thread = self.thread.as_ref()?;
        let is_waiting = (time_ms + 1..NEVER).contains(&thread.wakes_at_ms);
        thread.address.checked_sub(is_waiting.into())
    }

    /// Programs give the command in a loop, so a task that runs from there already goes on.
    pub(super) fn start(&mut self, entry: Address) {
        if !self.is_running() || self.entry != entry {
            self.stop();
            (self.entry, self.owes_command) = (entry, 0);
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

    /// How deep the thread that runs is in calls, and in loops.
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

    /// False if what runs now has this priority or more.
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
        self.suspended.iter().chain(&self.thread).any(|thread| thread.cause == cause)
    }

    /// Whether it can take shortcuts: it is awake, between two commands, and clear of interrupts.
    #[inline]
    pub(super) fn can_take_fast_path(&self, time_ms: u64) -> bool {
        let is_free = |it: &Thread| it.busy_since_ms.is_none() && time_ms >= it.wakes_at_ms;
        self.thread.as_ref().is_some_and(is_free)
            && self.suspended.is_empty()
            && self.owes_command == 0
    }

    /// The thread whose command is next.
    #[inline]
    pub(super) fn take_turn(&mut self) -> Option<&mut Thread> {
        self.owes_command = 0;
        self.thread.as_mut()
    }

    #[inline]
    pub(super) fn go_to(&mut self, address: Address) {
        self.thread.iter_mut().for_each(|thread| thread.address = address);
    }

    /// Ends a subroutine or an interrupt, or starts the task over.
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

    /// Ends a subroutine, or starts the task over. Returns where to go on.
    pub(super) fn return_or_repeat(&mut self) -> Address {
        self.calls.pop().unwrap_or_else(|| {
            self.loops.clear();
            self.entry
        })
    }
}
