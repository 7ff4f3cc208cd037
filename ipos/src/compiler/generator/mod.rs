//! The code generator. SEW does not publish which instructions a statement compiles to, so they are
//! assumed: as few as a plain compiler would emit, since each counts towards its task's rate.
//!
//! An assignment writes its variable only once, since other tasks and the drive may read it at any
//! time.

mod expressions;
mod statements;

use std::collections::BTreeMap;
use std::sync::Arc;

use super::ast::{Function, Module};
use crate::diagnostics::Diagnostics;
use crate::flow::{self, Threads};
use crate::instruction::{Address, Instruction, Var};
use crate::program::{Allocation, MAX_INSTRUCTIONS, ObjectCode};
use crate::sources::Location;

/// A jump target whose address may not be known yet. Label n is the entry of function n.
#[derive(Debug, Clone, Copy)]
struct Label(usize);

#[derive(Default)]
struct Generator {
    instructions: Vec<Instruction>,
    locations: Vec<Location>,
    labels: Vec<Address>,
    functions: BTreeMap<Arc<str>, Label>,
    /// The source location that the next instructions are attributed to.
    at: Location,
    /// The number of the current function's first auxiliary variable.
    first_auxiliary: usize,
    is_busy: Vec<bool>,
    /// The calls that are made while an auxiliary variable holds part of a result.
    calls_midway: Vec<Address>,
}

impl Generator {
    fn emit(&mut self, instruction: Instruction) {
        if !self.is_full() {
            if matches!(instruction, Instruction::Call(_)) && self.is_busy.contains(&true) {
                self.calls_midway.push(self.instructions.len());
            }
            self.instructions.push(instruction);
            self.locations.push(self.at);
        }
    }

    fn is_full(&self) -> bool {
        self.instructions.len() > MAX_INSTRUCTIONS
    }

    fn label(&mut self) -> Label {
        self.labels.push(0);
        Label(self.labels.len() - 1)
    }

    fn bind(&mut self, label: Label) {
        self.labels[label.0] = self.instructions.len();
    }

    fn jump(&mut self, to: Label) {
        self.emit(Instruction::jump(to.0));
    }

    /// Translates every function, and returns how many auxiliary variables each takes.
    fn translate(functions: &[Function], first_auxiliaries: &[usize]) -> (Self, Vec<usize>) {
        let names =
            functions.iter().enumerate().map(|(at, function)| (function.name.clone(), Label(at)));
        let mut code = Self {
            labels: vec![0; functions.len()],
            functions: names.collect(),
            ..Self::default()
        };
        let mut needs = Vec::new();
        for (at, function) in functions.iter().enumerate() {
            code.first_auxiliary = first_auxiliaries[at];
            code.bind(Label(at));
            statements::statement(&mut code, &function.body, statements::Exits::default());
            code.at = function.end;
            code.emit(Instruction::Return);
            needs.push(std::mem::take(&mut code.is_busy).len());
        }
        for address in code.instructions.iter_mut().filter_map(Instruction::address_mut) {
            *address = code.labels[*address];
        }
        (code, needs)
    }
}

pub(super) fn generate(module: Module, diagnostics: &mut Diagnostics) -> ObjectCode {
    let Module { functions, symbols } = module;
    let (first, last) = symbols.auxiliary();

    // Tasks and interrupts preempt each other, so each needs auxiliary variables of its own. Only
    // the generated code shows which of them runs a function, so there are two passes.
    let (trial, needs) = Generator::translate(&functions, &vec![0; functions.len()]);
    if trial.is_full() {
        diagnostics.error(
            "",
            trial.locations[MAX_INSTRUCTIONS],
            format!("a program has at most {MAX_INSTRUCTIONS} commands"),
        );
        return ObjectCode::default();
    }
    let threads = flow::threads(&trial.instructions);
    let runners: Vec<_> =
        trial.labels[..functions.len()].iter().map(|&entry| threads[entry]).collect();
    let mut counts = BTreeMap::<Threads, usize>::new();
    for (&runner, &need) in runners.iter().zip(&needs).filter(|(runner, _)| !runner.is_empty()) {
        counts.entry(runner).and_modify(|count| *count = need.max(*count)).or_insert(need);
    }
    let mut next = usize::from(first.number());
    let mut runner_starts = BTreeMap::from([(Threads::empty(), next)]);
    for (&runner, &count) in &counts {
        runner_starts.insert(runner, next);
        next += count;
    }
    let start_of = |runner: &Threads| runner_starts[runner];
    let starts: Vec<_> = runners.iter().map(start_of).collect();
    let beyond = (0..functions.len())
        .find(|&at| needs[at] > 0 && starts[at] + needs[at] > usize::from(last.number()) + 1);
    if let Some(at) = beyond {
        let total = counts.values().sum::<usize>().max(needs[at]);
        let text = format!(
            "the program needs {total} auxiliary variables, and has {first} to {last}; widen the range with #pragma var"
        );
        diagnostics.error("PRAGMA VARIABLE RANGE", functions[at].at, text);
    }

    let (code, _) = Generator::translate(&functions, &starts);
    let entry = |at: usize| code.labels[at];
    let direct = (0..functions.len()).filter(|&at| needs[at] > 0).map(entry).collect();
    let calculates = flow::leads_to(&code.instructions, direct);
    for &call in &code.calls_midway {
        if code.instructions[call].address().is_some_and(|callee| calculates[callee]) {
            let text = "this function would overwrite the auxiliary variables of the expression around it; call it in a statement of its own";
            diagnostics.error("", code.locations[call], text);
        }
    }
    let mut allocations = symbols.allocations;
    for (runner, &count) in counts.iter().filter(|&(_, &count)| count > 0) {
        let name = format!("(auxiliary, of {})", runner.names().join(" and "));
        allocations.extend(Var::new(start_of(runner)).map(|first| Allocation {
            first,
            count,
            name,
        }));
    }
    allocations.sort_by_key(|allocation| allocation.first);
    ObjectCode {
        names: functions
            .iter()
            .enumerate()
            .map(|(at, function)| (entry(at), function.name.to_string()))
            .collect(),
        auxiliary_users: (0..functions.len()).map(entry).filter(|&at| calculates[at]).collect(),
        auxiliary: Some(first..=last),
        instructions: code.instructions,
        locations: code.locations,
        allocations,
        mentions: symbols.mentions,
        ..ObjectCode::default()
    }
}
