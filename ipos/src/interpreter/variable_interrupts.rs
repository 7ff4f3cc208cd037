//! The four variable interrupts, which watch a variable and preempt task 2 or 3 (IPOSplus
//! manual 5.7 and 23.8.5).

use super::task::{Cause, Task};
use super::{Host, ProgramError};
use crate::instruction::{Address, Var};

/// H530 has a request bit for each interrupt, which a program may also write (IPOSplus
/// manual 5.7.2).
pub(super) const REQUESTS: Var = Var::at(530);
const COUNT: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct VariableInterrupt {
    task: usize,
    source: Var,
    compare: i32,
    mode: i32,
    priority: u8,
    /// The structure's member IntEvent, which receives the value that triggered the interrupt.
    event: Var,
    entry: Address,
    previous: i32,
}

impl VariableInterrupt {
    const LAST_MODE: i32 = 13;

    /// Whether the interrupt repeats for as long as its condition holds, as in modes 2 to 7. The
    /// other modes fire on an edge.
    fn is_level(&self) -> bool {
        (2..=7).contains(&self.mode)
    }

    fn holds(&self, value: i32) -> bool {
        match self.mode {
            2 | 10 => value == self.compare,
            3 | 11 => value != self.compare,
            4 | 12 => value >= self.compare,
            5 | 13 => value <= self.compare,
            6 => value & self.compare != 0,
            _ => value & self.compare == 0,
        }
    }

    fn fires(&self, value: i32) -> bool {
        let changed = (value ^ self.previous) & self.compare;
        match self.mode {
            1 => changed != 0,
            8 => changed & value != 0,
            9 => changed & !value != 0,
            _ => self.holds(value) && (self.is_level() || !self.holds(self.previous)),
        }
    }
}

/// The interrupts by number. The list is empty until a program defines one.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) struct VariableInterrupts(Vec<Option<VariableInterrupt>>);

impl VariableInterrupts {
    /// Executes VARINT, which reads its structure only at this moment. The faults for wrong members
    /// are assumed.
    pub(super) fn define(
        &mut self,
        structure: Var,
        entry: Address,
        host: &mut impl Host,
    ) -> Result<(), ProgramError> {
        let event = structure.offset(6).ok_or(ProgramError::BAD_VARIABLE)?;
        let [control, number, source, compare, mode, priority] =
            std::array::from_fn(|at| structure.offset(at).map_or(0, |var| host.read(var)));
        if control == 0 {
            self.0.clear();
            host.write(REQUESTS, 0);
            return Ok(());
        }
        self.0.resize(COUNT, None);
        let slot = usize::try_from(number).ok().and_then(|number| self.0.get_mut(number));
        let slot = slot.ok_or(ProgramError::Illegal("IntNum is not 0 to 3"))?;
        *slot = match (control, mode) {
            (1 | 2, 0) => None,
            (1 | 2, 1..=VariableInterrupt::LAST_MODE) => {
                let source = Var::new(source).ok_or(ProgramError::BAD_VARIABLE)?;
                let (task, priority) = (control as usize, priority.clamp(1, 10) as u8);
                let previous = host.read(source);
                Some(VariableInterrupt {
                    task,
                    source,
                    compare,
                    mode,
                    priority,
                    event,
                    entry,
                    previous,
                })
            }
            (1 | 2, _) => return Err(ProgramError::Illegal("Mode is not 0 to 13")),
            _ => return Err(ProgramError::Illegal("Control is not 0 to 2")),
        };
        if slot.is_none() {
            host.write(REQUESTS, host.read(REQUESTS) & !(1 << number));
        } else if !(1..=10).contains(&priority) {
            return Err(ProgramError::Silent(
                "Priority is not 1 to 10, so the nearest of them is taken",
            ));
        }
        Ok(())
    }

    /// The variables that the interrupts watch or write.
    pub(super) fn variables(&self) -> impl Iterator<Item = Var> {
        self.0.iter().flatten().flat_map(|it| [it.source, it.event])
    }

    /// Sets the request bit of each interrupt whose condition is met. It runs once a cycle.
    #[inline]
    pub(super) fn watch(&mut self, tasks: &[Task; 3], host: &mut impl Host) {
        for (number, watch) in self.0.iter_mut().enumerate() {
            let Some(watch) = watch else { continue };
            let (value, task) = (host.read(watch.source), &tasks[watch.task]);
            // The routine may be about to remove the cause, so a level counts again only after it.
            let is_served = watch.is_level() && task.is_serving(Cause::Variable(number));
            if watch.fires(value) && task.is_running() && !is_served {
                host.write(REQUESTS, host.read(REQUESTS) | 1 << number);
                host.write(watch.event, value);
            }
            watch.previous = value;
        }
    }

    /// Starts the most urgent routine that is requested for a task. It runs before each of the
    /// task's commands.
    pub(super) fn dispatch(&self, index: usize, task: &mut Task, host: &mut impl Host) {
        let requests = host.read(REQUESTS);
        let watches =
            self.0.iter().enumerate().filter_map(|(number, watch)| Some((number, watch.as_ref()?)));
        let requested =
            watches.filter(|&(number, watch)| watch.task == index && requests >> number & 1 == 1);
        if let Some((number, watch)) = requested.rev().max_by_key(|(_, watch)| watch.priority)
            && task.interrupt(Cause::Variable(number), watch.priority, watch.entry)
        {
            host.write(REQUESTS, requests & !(1 << number));
        }
    }
}
