//! Prints a program as Assembler text that assembles to the same instructions.

use std::collections::BTreeSet;

use vdrive_text::printable_lines;

use crate::dialect::Dialect;
use crate::program::{Allocation, ObjectCode, Program};
use crate::sources::Sources;

const QUOTED_CHARACTERS: usize = 100;

pub(crate) fn listing(
    program: &Program,
    object: &ObjectCode,
    sources: &Sources,
    dialect: &Dialect,
) -> String {
    let (count, words) = (program.instructions.len(), program.words());
    let share = 100.0 * words as f64 / dialect.words as f64;
    let mut lines = vec![
        "NUMERATOR: 1 DENOMINATOR: 1 UNIT: Inc".to_owned(),
        format!("REM {}", program.name),
        format!(
            "REM Memory: {count} commands, about {words} words, {share:.1} % of a {}",
            dialect.title
        ),
    ];
    for Allocation { first, count, name } in &object.allocations {
        let last = first.offset(count.saturating_sub(1)).filter(|last| last != first);
        let range = last.map_or(first.to_string(), |last| format!("{first}-{last}"));
        lines.push(format!("REM {range:<11} {name}"));
    }

    let targets: BTreeSet<_> = program.instructions.iter().filter_map(|i| i.address()).collect();
    let targets: Vec<_> = targets.into_iter().collect();
    let number = |address| targets.binary_search(&address).ok().map(|at| at + 1);
    let label = |address| number(address).map_or(String::new(), |number| format!("M{number}:"));
    for (address, &instruction) in program.instructions.iter().enumerate() {
        if let Some(name) = object.names.get(&address) {
            lines.extend([String::new(), format!("REM {name}")]);
        }
        if object.quotes_source
            && (address == 0 || program.source_lines[address - 1] != program.source_lines[address])
        {
            let text: String = sources
                .line_text(object.locations[address])
                .trim()
                .chars()
                .take(QUOTED_CHARACTERS)
                .collect();
            let text = printable_lines(&text);
            lines.push(format!("        REM {}: {text}", program.source_lines[address].line));
        }
        let mut labelled = instruction;
        if let Some(target) = labelled.address_mut() {
            *target = number(*target).unwrap_or(0);
        }
        lines.push(format!("{:<8}{labelled}", label(address)));
    }
    lines.push(format!("{:<8}END\n", label(count)));
    lines.join("\n")
}
