//! Warnings for programs that build, but go wrong on the drive.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use crate::diagnostics::Diagnostics;
use crate::dialect::Dialect;
use crate::flow::{self, Start, Threads};
use crate::instruction::{Address, Command, Instruction, Var};
use crate::interpreter::MAX_CALL_DEPTH;
use crate::keywords::Setting;
use crate::program::{Allocation, ObjectCode};

/// The range of the system variables (IPOSplus manual 3.5.1).
pub(crate) const SYSTEM_VARIABLES: RangeInclusive<u16> = 453..=560;
/// The system variables that have no published use, and so are reserved (IPOSplus manual 4.2).
const RESERVED: [RangeInclusive<u16>; 6] =
    [457..=472, 486..=486, 512..=515, 525..=529, 531..=539, 560..=560];

/// The system variables that a program may only read (IPOSplus manual 4.2), each with its remedy.
const READ_ONLY: [(&[u16], &str); 5] = [
    (&[482, 521], "outputs are set in H480 and H481"),
    (&[473], "commands are given in H484"),
    (&[491], "a target is given in H492"),
    (&[511], "the position is set with _SetSys(SS_ACTPOS, ...) or SETSYS ACT. POSITION"),
    (&[477, 483, 495, 509, 510, 520], "copy it to a variable of your own first"),
];

/// An MQx reports the cause of fault 10 here (IPOSplus manual 11.5), so a program may use it.
const DIAG11: Var = Var::at(469);

pub(crate) fn check(object: &ObjectCode, dialect: &Dialect, diagnostics: &mut Diagnostics) {
    commands(object, dialect, diagnostics);
    calls(object, diagnostics);
    blocks(object, diagnostics);
    read_only_variables(object, diagnostics);
    variable_interrupts(object, dialect, diagnostics);
    size(object, dialect, diagnostics);
    for (var, &at) in &object.mentions {
        if var.number() >= dialect.variables {
            diagnostics.warn(
                at,
                format!(
                    "a {} has only H0 to H{}; any use of {var} is fault 32",
                    dialect.title,
                    dialect.variables - 1
                ),
            );
        } else if RESERVED.iter().any(|reserved| reserved.contains(&var.number())) && *var != DIAG11
        {
            let (first, last) = SYSTEM_VARIABLES.into_inner();
            diagnostics.warn(at, format!("{var} is reserved for the system; keep your own variables out of H{first} to H{last}"));
        }
    }
}

fn commands(object: &ObjectCode, dialect: &Dialect, diagnostics: &mut Diagnostics) {
    for (&instruction, &at) in object.instructions.iter().zip(&object.locations) {
        if matches!(instruction, Instruction::Host(Command::Set(Setting::MultiAxis, _))) {
            diagnostics.error("", at, "vdrive does not simulate SS_MULTIAXIS");
        } else if !dialect.has(instruction) {
            diagnostics.warn(at, lacking_command(instruction, dialect));
        }
    }
}

/// The warning for an instruction that the drive lacks.
fn lacking_command(instruction: Instruction, dialect: &Dialect) -> String {
    let title = dialect.title;
    if dialect.ignores(instruction) {
        return format!("a {title} has no task 3; it ignores this command and never runs the task");
    }
    match instruction {
        Instruction::Host(Command::FaultReaction(fault, _)) => {
            format!(
                "a {title} cannot be told how to respond to fault {fault}; it answers with fault 10"
            )
        }
        Instruction::Host(command) => {
            format!("a {title} lacks `{command}`; it answers with fault 10")
        }
        Instruction::Task(..) => {
            format!("a {title} lacks TASK, and answers with fault 10; use TASK2 or _SetTask2")
        }
        Instruction::Jump(..) => {
            format!(
                "a {title} lacks _SystemCall, _WaitSystem and a JMP on a system event; it answers with fault 10"
            )
        }
        _ => format!("a {title} has no variable interrupts; it answers with fault 10"),
    }
}

fn calls(object: &ObjectCode, diagnostics: &mut Diagnostics) {
    let name = |address: Address| object.names.get(&address).map_or("", String::as_str);
    for call in flow::recursive_calls(&object.instructions) {
        let callee = object.instructions[call].address().map_or("", name);
        let text = format!(
            "recursion: `{callee}` can call itself; more than {MAX_CALL_DEPTH} calls deep is fault 32"
        );
        diagnostics.warn(object.locations[call], text);
    }

    // A function must not be called from several tasks (IPOSplus manual 17.1).
    let threads = flow::threads(&object.instructions);
    let clash = |entry: Address| {
        let users = threads.get(entry).copied().filter(|users| users.bits().count_ones() > 1)?;
        let spans_tasks = !Threads::OF_TASK_1.contains(users);
        (spans_tasks || object.auxiliary_users.binary_search(&entry).is_ok()).then_some(users)
    };
    let calls = object.instructions.iter().enumerate().filter_map(|(at, &instruction)| {
        let Instruction::Call(callee) = instruction else { return None };
        // Only the call at which the sharing begins is reported, since whatever a shared function
        // calls is shared for the same reason.
        let begins = !threads[at].is_empty() && threads.get(callee) != Some(&threads[at]);
        begins.then_some((at, callee, "is called from"))
    });
    let starts = flow::starts(&object.instructions)
        .into_iter()
        .map(|start| (start.at, start.entry, "runs in"));
    let mut reported = BTreeSet::new();
    for (at, entry, how) in calls.chain(starts) {
        if let Some(users) = clash(entry).filter(|_| reported.insert(entry)) {
            let (function, users) = (name(entry), users.names().join(" and "));
            let text = format!(
                "`{function}` {how} {users}; a function must not serve two tasks, so give each a copy"
            );
            diagnostics.warn(object.locations[at], text);
        }
    }
}

/// Warns of a block of variables that runs into others. A block's first variable is checked
/// elsewhere.
fn blocks(object: &ObjectCode, diagnostics: &mut Diagnostics) {
    let mut seen = BTreeSet::new();
    for (&instruction, &at) in object.instructions.iter().zip(&object.locations) {
        for (first, count) in instruction.blocks().filter(|&block| seen.insert(block)) {
            let last = first.offset(count - 1).unwrap_or(Var::LAST);
            let enters = |start: u16| first.number() < start && start <= last.number();
            let is_declared = object.allocations.iter().any(|allocation| allocation.holds(first));
            let entered =
                object.allocations.iter().find(|allocation| enters(allocation.first.number()));
            let what = if let Some(range) = &object.auxiliary
                && enters(range.start().number())
            {
                format!("the compiler's auxiliary variables {} to {}", range.start(), range.end())
            } else if enters(*SYSTEM_VARIABLES.start()) {
                "the system variables".to_owned()
            } else if RESERVED.iter().any(|reserved| enters(*reserved.start())) {
                "variables that are reserved for the system".to_owned()
            // Variables that are declared in a row may well be meant as one block.
            } else if let Some(Allocation { name, .. }) = entered.filter(|_| !is_declared) {
                format!("`{name}`")
            } else {
                continue;
            };
            diagnostics.warn(
                at,
                format!("this uses {first} to {last}, and so overlaps {what}; move the block"),
            );
        }
    }
}

fn read_only_variables(object: &ObjectCode, diagnostics: &mut Diagnostics) {
    let mut reported = BTreeSet::new();
    for (&instruction, &at) in object.instructions.iter().zip(&object.locations) {
        if let Some(var) = instruction.written_variable()
            && let Some((_, remedy)) = READ_ONLY.iter().find(|row| row.0.contains(&var.number()))
            && reported.insert(var)
        {
            diagnostics
                .warn(at, format!("{var} can only be read, and the drive overwrites it; {remedy}"));
        }
    }
}

/// A variable interrupt runs only while its task does (IPOSplus manual 23.8.5).
fn variable_interrupts(object: &ObjectCode, dialect: &Dialect, diagnostics: &mut Diagnostics) {
    let starts = flow::starts(&object.instructions);
    let has_task =
        starts.iter().any(|start| start.thread.intersects(Threads::TASK_2 | Threads::TASK_3));
    let first = starts.iter().find(|start| start.thread.intersects(Threads::VARIABLE_INTERRUPTS));
    if let Some(&Start { at, .. }) = first
        && !has_task
        && dialect.has(object.instructions[at])
    {
        let text = "this interrupt never runs, since the program starts neither task 2 nor task 3; start the task that it is to interrupt";
        diagnostics.warn(object.locations[at], text);
    }
}

fn size(object: &ObjectCode, dialect: &Dialect, diagnostics: &mut Diagnostics) {
    let words = || object.instructions.iter().map(|instruction| instruction.words());
    let mut so_far = 0;
    if let Some(first_beyond) = words().position(|size| {
        so_far += size;
        so_far > dialect.words
    }) {
        let (total, Dialect { title, words: room, .. }) = (words().sum::<usize>(), dialect);
        let text = format!(
            "the program is too large for a {title}: about {total} words of {room}; its memory ends here"
        );
        diagnostics.warn(object.locations[first_beyond], text);
    }
}
