//! One task, with the interrupts that have cut into it.

use arrayvec::ArrayVec;

use crate::instruction::Address;

pub(crate) const MAX_CALL_DEPTH: usize = 32;
const MAX_LOOP_DEPTH: usize = 32;
/// The task itself, and four interrupts of rising priority.
const MAX_THREADS: usize = 5;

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
    pub(super) calls: ArrayVec<u32, MAX_CALL_DEPTH>,
    /// Where each loop's body starts, and its remaining rounds.
    pub(super) loops: ArrayVec<(u32, u16), MAX_LOOP_DEPTH>,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Task {
    entry: Address,
    /// Empty while the task does not run. The last is the one that does.
    threads: ArrayVec<Thread, MAX_THREADS>,
    /// After an interrupt of this priority, what it cut into gets a command before the next.
    owes_command: u8,
}

impl Task {
    pub(super) fn is_running(&self) -> bool {
        !self.threads.is_empty()
    }

    pub(super) fn address(&self) -> Option<Address> {
        self.threads.last().map(|thread| thread.address)
    }

    /// Programs give the command in a loop, so a task that runs from there already goes on.
    pub(super) fn start(&mut self, entry: Address) {
        if !self.is_running() || self.entry != entry {
            *self = Self { entry, ..Self::default() };
            self.push(Cause::Fixed, 0, entry);
        }
    }

    pub(super) fn stop(&mut self) {
        self.threads.clear();
    }

    fn push(&mut self, cause: Cause, priority: u8, address: Address) -> bool {
        let (calls, loops) = (ArrayVec::new(), ArrayVec::new());
        self.threads
            .try_push(Thread {
                cause,
                priority,
                address,
                wakes_at_ms: 0,
                busy_since_ms: None,
                calls,
                loops,
            })
            .is_ok()
    }

    /// False if what runs now has this priority or more.
    pub(super) fn interrupt(&mut self, cause: Cause, priority: u8, entry: Address) -> bool {
        let outranks = self.threads.last().is_some_and(|thread| priority > thread.priority);
        outranks && priority > self.owes_command && self.push(cause, priority, entry)
    }

    pub(super) fn is_serving(&self, cause: Cause) -> bool {
        self.threads.iter().any(|thread| thread.cause == cause)
    }

    /// The thread whose command is next.
    pub(super) fn turn(&mut self) -> Option<&mut Thread> {
        self.owes_command = 0;
        self.threads.last_mut()
    }

    /// Ends a subroutine or an interrupt, or starts the task over.
    pub(super) fn leave(&mut self) {
        let is_interrupt = self.threads.len() > 1;
        let Some(thread) = self.threads.last_mut() else { return };
        if let Some(caller) = thread.calls.pop() {
            thread.address = caller as Address;
        } else if is_interrupt {
            self.owes_command = thread.priority;
            self.threads.pop();
        } else {
            thread.address = self.entry;
            thread.loops.clear();
        }
    }
}
