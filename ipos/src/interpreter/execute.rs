//! The meaning of each instruction (IPOSplus manual 23).

use super::task::NEVER;
use super::{
    Handler, Host, INPUT_LEVELS, Interpreter, MAX_CALL_DEPTH, ProgramError, Progress, WATCHDOG,
};
use crate::instruction::{
    Address, Bit, Command, Condition, Instruction as I, MAX_COPY, Operand, Var,
};
use crate::keywords::{Interrupt, Level, TaskControl};
use crate::program::Program;

fn value(host: &impl Host, operand: Operand) -> i32 {
    match operand {
        Operand::Var(var) => host.read(var),
        Operand::Constant(value) => value,
    }
}

fn pointee(host: &impl Host, pointer: Var) -> Result<Var, ProgramError> {
    host.dialect().variable(host.read(pointer))
}

fn write_bit(host: &mut impl Host, Bit(var, bit): Bit, level: bool) {
    host.write(var, host.read(var) & !(1 << bit) | i32::from(level) << bit);
}

fn holds(host: &impl Host, condition: Condition) -> bool {
    let inputs = || host.read(INPUT_LEVELS) as u16;
    match condition {
        Condition::System(event) => host.holds(event),
        Condition::Inputs(Level::High, mask) => inputs() & mask == mask,
        Condition::Inputs(Level::Low, mask) => inputs() & mask == 0,
        Condition::Compare(left, how, right) => {
            how.apply(host.read(left), value(host, right)) == Some(1)
        }
    }
}

impl Interpreter {
    /// Runs the next command of a task. `Busy` ends the task's cycle.
    #[inline(never)]
    pub(super) fn run_command(
        &mut self,
        task: usize,
        program: &Program,
        host: &mut impl Host,
    ) -> Progress {
        // The end of the program acts like RET. It is assumed to take no time, since END is not a
        // command (IPOSplus manual 23.7.1).
        for _ in 0..=MAX_CALL_DEPTH {
            let Some(thread) = self.tasks[task].take_turn() else { break };
            if self.time_ms < thread.wakes_at_ms {
                break;
            } else if let Some(instruction) = program.instructions.get(thread.address) {
                let address = thread.address;
                thread.address += 1;
                let busy_since_ms = thread.busy_since_ms;
                if let Some(trial) = &mut self.trial {
                    trial.note(*instruction, host);
                }
                let result = match (instruction, busy_since_ms) {
                    (&I::Host(command), Some(_)) => self.execute_on_host(task, command, host),
                    (&I::Host(command), None) if host.dialect().has(I::Host(command)) => {
                        host.observe(self, program, task, address);
                        self.execute_on_host(task, command, host)
                    }
                    _ => {
                        host.observe(self, program, task, address);
                        self.execute(task, instruction, host)
                    }
                };
                return self.finish_command(task, (program, address), result, host);
            }
            self.tasks[task].leave();
        }
        Progress::Busy
    }

    #[inline(always)]
    fn finish_command(
        &mut self,
        task: usize,
        (program, address): (&Program, Address),
        result: Result<Progress, ProgramError>,
        host: &mut impl Host,
    ) -> Progress {
        if let Err(error) = result {
            host.report(error, program.source_line(address));
        }
        let is_done = matches!(result, Ok(Progress::Done) | Err(ProgramError::Silent(_)));
        if !is_done && let Some(thread) = self.tasks[task].take_turn() {
            thread.address = address;
            // After a fault, the thread is assumed to stay at its command until the reset restarts
            // the program.
            thread.wakes_at_ms = if result.is_err() { NEVER } else { 0 };
            return Progress::Busy;
        }
        Progress::Done
    }

    #[inline(never)]
    fn execute(
        &mut self,
        task: usize,
        &instruction: &I,
        host: &mut impl Host,
    ) -> Result<Progress, ProgramError> {
        if !host.dialect().has(instruction) {
            return Err(if host.dialect().ignores(instruction) {
                ProgramError::Silent("this drive has no task 3, and ignores the command")
            } else {
                ProgramError::LACKING
            });
        }
        if usize::from(host.dialect().variables) < Var::COUNT
            && let Some(highest) = instruction.highest_variable()
        {
            host.dialect().variable(highest.number())?;
        }
        match instruction {
            I::Nop => {}
            I::Set(to, from) => host.write(to, value(host, from)),
            I::Load(to, pointer) => host.write(to, host.read(pointee(host, pointer)?)),
            I::Store(pointer, from) => host.write(pointee(host, pointer)?, host.read(from)),
            I::Calculate(operation, to, with) => {
                let result = operation.apply(host.read(to), value(host, with));
                host.write(to, result.unwrap_or(0));
                result.ok_or(ProgramError::Silent(
                    "division by zero, which gives 0 here and anything on a real drive",
                ))?;
            }
            I::Not(to, from) => host.write(to, !host.read(from)),
            I::LogicalNot(to, from) => host.write(to, (host.read(from) == 0).into()),
            I::SetBit(bit, level) => write_bit(host, bit, level),
            I::MoveBit { to, from: Bit(from, bit), negate } => {
                write_bit(host, to, (host.read(from) >> bit & 1 == 1) != negate);
            }
            I::Copy { to, from, count } => {
                // Overlapping ranges are assumed to move as one block.
                let block: [_; MAX_COPY as usize] =
                    std::array::from_fn(|at| from.offset(at).map_or(0, |var| host.read(var)));
                for (at, value) in block.into_iter().take(count.into()).enumerate() {
                    host.write(to.offset(at).ok_or(ProgramError::BAD_VARIABLE)?, value);
                }
            }
            I::Return => self.tasks[task].leave(),
            I::Task(_, entry) | I::Task2(_, entry) => match instruction.task_control() {
                Some(TaskControl::Start2) => self.tasks[1].start(entry),
                Some(TaskControl::Start3) => self.tasks[2].start(entry),
                Some(TaskControl::Stop2) => self.tasks[1].stop(),
                Some(TaskControl::Stop3) | None => self.tasks[2].stop(),
            },
            I::SetInterrupt(Interrupt::Disable, _) => {
                self.interrupts = [None; 4];
                self.has_interrupts = false;
            }
            I::SetInterrupt(event, entry) => {
                let new = Handler { entry, is_pending: false };
                self.interrupts[event as usize].get_or_insert(new).entry = entry;
                self.has_interrupts = true;
            }
            I::VariableInterrupt(structure, entry) => {
                self.variable_interrupts.define(structure, entry, host)?
            }
            I::WatchdogOn(ms) => {
                self.watchdog_is_on = true;
                host.write(WATCHDOG, ms);
            }
            I::WatchdogOff => self.watchdog_is_on = false,
            I::Host(command) => return self.execute_on_host(task, command, host),
            I::Jump(..) | I::Call(_) | I::LoopBegin(_) | I::LoopEnd | I::Wait(_) => {
                self.execute_flow(task, instruction, host)?
            }
        }
        Ok(Progress::Done)
    }

    /// Hands a command to the host: a new one, or again the one that the host is still busy with.
    #[inline(always)]
    fn execute_on_host(
        &mut self,
        task: usize,
        command: Command,
        host: &mut impl Host,
    ) -> Result<Progress, ProgramError> {
        let Some(thread) = self.tasks[task].take_turn() else { return Ok(Progress::Done) };
        let since_ms = thread.busy_since_ms.unwrap_or(self.time_ms);
        let result = host.execute(command, self.time_ms - since_ms);
        thread.busy_since_ms = matches!(result, Ok(Progress::Busy)).then_some(since_ms);
        result
    }

    /// Executes a jump, call, loop or wait, which changes only where and when its thread goes on.
    fn execute_flow(
        &mut self,
        task: usize,
        instruction: I,
        host: &impl Host,
    ) -> Result<(), ProgramError> {
        let task = &mut self.tasks[task];
        match instruction {
            I::Jump(condition, to) if holds(host, condition) => task.go_to(to),
            I::Call(to) => task.call(to)?,
            I::LoopBegin(rounds) => task.begin_loop(rounds)?,
            I::LoopEnd => task.end_loop()?,
            I::Wait(ms) if let Some(thread) = task.take_turn() => {
                thread.wakes_at_ms = self.time_ms + u64::from(ms)
            }
            _ => {}
        }
        Ok(())
    }
}
