//! What SEW's tools accept and the drive then gets wrong.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use crate::diagnostics::Diagnostics;
use crate::dialect::Dialect;
use crate::flow::{self, Threads};
use crate::instruction::{Address, Command, Instruction};
use crate::keywords::Setting;
use crate::machine::MAX_CALL_DEPTH;
use crate::program::Draft;

pub(crate) const SYSTEM_VARIABLES: RangeInclusive<u16> = 453..=560;
/// Those among them that have no published use.
const RESERVED: [RangeInclusive<u16>; 6] =
    [457..=472, 486..=486, 512..=515, 525..=529, 531..=539, 560..=560];

pub(crate) fn check(draft: &Draft, dialect: &Dialect, diagnostics: &mut Diagnostics) {
    commands(draft, dialect, diagnostics);
    calls(draft, diagnostics);
    size(draft, dialect, diagnostics);
    for (var, &at) in &draft.mentions {
        if RESERVED.iter().any(|reserved| reserved.contains(&var.number())) {
            let (first, last) = SYSTEM_VARIABLES.into_inner();
            diagnostics.warn(at, format!("{var} is reserved for the system; keep your own variables out of H{first} to H{last}"));
        }
    }
}

fn commands(draft: &Draft, dialect: &Dialect, diagnostics: &mut Diagnostics) {
    let title = dialect.title;
    for (&instruction, &at) in draft.instructions.iter().zip(&draft.locations) {
        let text = match instruction {
            Instruction::Unit(Command::Set(Setting::MultiAxis, _)) => {
                diagnostics.error("", at, "vdrive does not simulate SS_MULTIAXIS");
                continue;
            }
            _ if dialect.has(instruction) => continue,
            Instruction::Task(..) => {
                format!("a {title} has no task 3; it ignores this command and never runs the task")
            }
            Instruction::Unit(Command::FaultReaction(fault, _)) => {
                format!(
                    "a {title} cannot be told how to respond to fault {fault}; it answers with fault 10"
                )
            }
            Instruction::Unit(command) => {
                format!("a {title} lacks `{command}`; it answers with fault 10")
            }
            _ => format!("a {title} has no variable interrupts; it answers with fault 10"),
        };
        diagnostics.warn(at, text);
    }
}

fn calls(draft: &Draft, diagnostics: &mut Diagnostics) {
    let name = |address: Address| draft.names.get(&address).map_or("", String::as_str);
    for call in flow::recursive_calls(&draft.instructions) {
        let callee = draft.instructions[call].address().map_or("", name);
        let text = format!(
            "recursion: `{callee}` can call itself; more than {MAX_CALL_DEPTH} calls deep is fault 32"
        );
        diagnostics.warn(draft.locations[call], text);
    }

    let threads = flow::threads(&draft.instructions);
    let mut reported = BTreeSet::new();
    for (call, &instruction) in draft.instructions.iter().enumerate() {
        let Instruction::Call(callee) = instruction else { continue };
        let users = threads.get(callee).copied().unwrap_or(Threads::empty());
        let spans_tasks = !Threads::OF_TASK_1.contains(users);
        let clashes = users.bits().count_ones() > 1
            && (spans_tasks || draft.calculating.binary_search(&callee).is_ok());
        // Where the sharing begins: what a shared function calls is shared for the same reason.
        if clashes && !threads[call].is_empty() && threads[call] != users && reported.insert(callee)
        {
            let (callee, users) = (name(callee), users.names().join(" and "));
            let text = format!(
                "`{callee}` is called from {users}; a function must not serve two tasks, so give each a copy"
            );
            diagnostics.warn(draft.locations[call], text);
        }
    }
}

fn size(draft: &Draft, dialect: &Dialect, diagnostics: &mut Diagnostics) {
    let words = || draft.instructions.iter().map(|instruction| instruction.words());
    let mut so_far = 0;
    if let Some(first_beyond) = words().position(|size| {
        so_far += size;
        so_far > dialect.words
    }) {
        let (total, Dialect { title, words: room, .. }) = (words().sum::<usize>(), dialect);
        let text = format!(
            "the program is too large for a {title}: about {total} words of {room}; its memory ends here"
        );
        diagnostics.warn(draft.locations[first_beyond], text);
    }
}
