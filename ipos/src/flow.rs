//! Control-flow analysis: which task or interrupt can reach each instruction, and which calls are
//! recursive.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use crate::instruction::{Address, Condition, Instruction};
use crate::keywords::{Interrupt, SystemEvent, TaskControl};

bitflags::bitflags! {
    /// A set of threads of control: the tasks and interrupts, which can preempt each other.
    #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
    pub(crate) struct Threads: u16 {
        const TASK_1 = 1;
        const TIMER = 1 << 1;
        const TOUCH_PROBE = 1 << 2;
        const ERROR = 1 << 3;
        const TASK_2 = 1 << 4;
        const TASK_3 = 1 << 5;
        /// Each routine gets a bit of its own, since its interrupt number is known only at run
        /// time.
        const VARIABLE_INTERRUPTS = !0 << 6;
    }
}

impl Threads {
    pub(crate) const OF_TASK_1: Self =
        Self::TASK_1.union(Self::TIMER).union(Self::TOUCH_PROBE).union(Self::ERROR);

    pub(crate) fn names(self) -> Vec<&'static str> {
        let names = [
            "task 1",
            "the timer interrupt",
            "the touch probe interrupt",
            "the error interrupt",
            "task 2",
            "task 3",
        ];
        let set = (0..16).filter(|bit| self.bits() >> bit & 1 == 1);
        set.map(|bit| names.get(bit).copied().unwrap_or("a variable interrupt")).collect()
    }
}

fn successors(program: &[Instruction], at: Address) -> impl Iterator<Item = Address> {
    let next = match program[at] {
        Instruction::Return => [None, None],
        Instruction::Jump(Condition::System(SystemEvent::Always), to) => [Some(to), None],
        Instruction::Jump(_, to) | Instruction::Call(to) => [Some(to), Some(at + 1)],
        _ => [Some(at + 1), None],
    };
    next.into_iter().flatten().filter(|&to| to < program.len())
}

/// An instruction that starts a task or sets up an interrupt.
pub(crate) struct Start {
    pub(crate) at: Address,
    /// The first instruction of the task or routine.
    pub(crate) entry: Address,
    pub(crate) thread: Threads,
}

/// Finds the instructions that start a task or set up an interrupt.
pub(crate) fn starts(program: &[Instruction]) -> Vec<Start> {
    let mut starts = Vec::new();
    let mut handlers = std::collections::BTreeMap::new();
    for (at, &instruction) in program.iter().enumerate() {
        let thread = match (instruction, instruction.task_control()) {
            (_, Some(TaskControl::Start2)) => Threads::TASK_2,
            (_, Some(TaskControl::Start3)) => Threads::TASK_3,
            (Instruction::SetInterrupt(Interrupt::Timer, _), _) => Threads::TIMER,
            (Instruction::SetInterrupt(Interrupt::TouchProbe, _), _) => Threads::TOUCH_PROBE,
            (Instruction::SetInterrupt(Interrupt::Error, _), _) => Threads::ERROR,
            (Instruction::VariableInterrupt(_, handler), _) => {
                let next = Threads::from_bits_retain(1 << (6 + handlers.len() % 10));
                *handlers.entry(handler).or_insert(next)
            }
            _ => continue,
        };
        starts.extend(instruction.address().map(|entry| Start { at, entry, thread }));
    }
    starts
}

/// For each instruction, the threads that can reach it.
pub(crate) fn threads(program: &[Instruction]) -> Vec<Threads> {
    let mut work = vec![(0, Threads::TASK_1)];
    work.extend(starts(program).into_iter().map(|start| (start.entry, start.thread)));
    let mut reached = vec![Threads::empty(); program.len()];
    while let Some((at, thread)) = work.pop() {
        if let Some(known) = reached.get_mut(at).filter(|known| !known.contains(thread)) {
            known.insert(thread);
            work.extend(successors(program, at).map(|to| (to, thread)));
        }
    }
    reached
}

/// For each instruction, whether it can reach one of `goals` before its routine returns.
pub(crate) fn leads_to(program: &[Instruction], mut goals: Vec<Address>) -> Vec<bool> {
    let mut before = vec![Vec::new(); program.len()];
    for at in 0..program.len() {
        successors(program, at).for_each(|to| before[to].push(at));
    }
    let mut leads = vec![false; program.len()];
    while let Some(at) = goals.pop() {
        leads[at] = true;
        goals.append(&mut before[at]);
    }
    leads
}

/// The calls that can reach themselves again before they return.
pub(crate) fn recursive_calls(program: &[Instruction]) -> Vec<Address> {
    let edges = (0..program.len())
        .flat_map(|at| successors(program, at).map(move |to| (at as u32, to as u32)));
    let mut cycle_of = vec![None; program.len()];
    for (cycle, members) in
        kosaraju_scc(&DiGraph::<(), ()>::from_edges(edges)).into_iter().enumerate()
    {
        members.into_iter().map(NodeIndex::index).for_each(|at| cycle_of[at] = Some(cycle));
    }
    let recurs = |&at: &Address| match program[at] {
        Instruction::Call(to) => cycle_of.get(to) == Some(&cycle_of[at]),
        _ => false,
    };
    (0..program.len()).filter(recurs).collect()
}
