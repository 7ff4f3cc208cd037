//! Observes a running program for the debugger and for coverage, and never changes the run.
//!
//! A cycle cannot halt halfway. So from a breakpoint on, the rest of the cycle is recorded line by
//! line, and a debugger walks through that record.

use std::collections::{BTreeMap, BTreeSet};

use vdrive_ipos::{Interpreter, Program, SourceLine, Var};

use super::memory;
use crate::services::Parts;

const PAGE: usize = 32;

/// A drive just before a task began a line.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Stop {
    /// The task, counted from 0.
    pub task: usize,
    pub is_breakpoint: bool,
    pub task_lines: [Option<SourceLine>; 3],
    pub variables: Vec<i32>,
}

#[derive(Debug, Clone, Default)]
pub struct Observer {
    pub breakpoints: BTreeSet<SourceLine>,
    /// The task that is to stop at its next line, and the line that it has to leave first.
    pub stepped: Option<(usize, Option<SourceLine>)>,
    pub stops: Vec<Stop>,
    /// How often a line was begun at each address. It is kept in pages, since many drives may each
    /// run a small part of one large program.
    hits: BTreeMap<usize, [u64; PAGE]>,
    /// The last address of each task.
    last: [Option<usize>; 3],
}

impl Observer {
    /// Whether a single step is over when this task begins this line.
    pub fn ends_step(&self, task: usize, line: &SourceLine) -> bool {
        self.stepped.as_ref().is_some_and(|(it, from)| *it == task && from.as_ref() != Some(line))
    }

    /// Each address at which a line was begun, and how often.
    pub fn hits(&self) -> impl Iterator<Item = (usize, u64)> {
        let all = self.hits.iter().flat_map(|(page, counts)| (page * PAGE..).zip(*counts));
        all.filter(|&(_, count)| count > 0)
    }

    pub(super) fn forget_program(&mut self) {
        self.hits.clear();
        self.last = [None; 3];
    }

    #[cold]
    pub(super) fn note(
        &mut self,
        parts: &Parts,
        interpreter: &Interpreter,
        program: &Program,
        task: usize,
        at: usize,
    ) {
        let lines = program.source_lines();
        let last = self.last[task].replace(at);
        if last.is_none_or(|last| at <= last || lines[last] != lines[at]) {
            self.hits.entry(at / PAGE).or_default()[at % PAGE] += 1;
            let is_breakpoint = self.breakpoints.contains(&lines[at]);
            if is_breakpoint || self.ends_step(task, &lines[at]) || !self.stops.is_empty() {
                let mut task_lines =
                    interpreter.task_lines(program).map(Option::<&SourceLine>::cloned);
                task_lines[task] = Some(lines[at].clone());
                self.stops.push(Stop {
                    task,
                    is_breakpoint,
                    task_lines,
                    variables: variables(parts),
                });
            }
        }
    }
}

impl Stop {
    /// Describes a drive between two cycles, whose tasks are at these lines.
    pub(crate) fn between_cycles(parts: &Parts, lines: [Option<&SourceLine>; 3]) -> Self {
        let task_lines = lines.map(Option::<&SourceLine>::cloned);
        Self { task: 0, is_breakpoint: false, task_lines, variables: variables(parts) }
    }
}

fn variables(parts: &Parts) -> Vec<i32> {
    (0..).map_while(Var::new).map(|var| memory::read(parts, var)).collect()
}
