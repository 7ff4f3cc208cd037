//! The comparison of two drives' parameters.

use vdrive_sim::daemon::parameters::{Diff, DiffScope};

use super::{parse, with_label};

fn usual() -> DiffScope {
    DiffScope { has_variables: true, has_directory: true, ..DiffScope::default() }
}

fn diff(sides: [&str; 2], is_complete: bool, scope: &DiffScope) -> (Vec<String>, Diff) {
    let [mut a, mut b] = sides.map(|lines| parse(&with_label(lines)).unwrap().list);
    (a.is_complete, b.is_complete) = (is_complete, is_complete);
    let diff = Diff::of([&a, &b], scope);
    let lines = diff.differences.iter();
    (lines.map(|it| format!("{} {}: {}", it.name, it.field, it.sides.join(" | "))).collect(), diff)
}

const A: &str = "P000 = 1\nP076 = 1\nP100 = 'FIELDBUS'\nP130 = { value = 2, max = 9 }\nP131 = '2 s'\n\
                 P305 = '80 %'\nP837 = { value = 4, index = 8935 }\n9001 = 1\nH1 = 1";
const B: &str = "P000 = 2\nP076 = 2\nP100 = 10\nP130 = { value = 2, max = 8 }\n8471 = 2000\n\
                 P305 = '80%'\n8935 = 3\nP904 = 'no'\nH1 = 2";

#[test]
fn settings_constants_limits_and_variables_count_and_spelling_does_not() {
    let (lines, diff) = diff([A, B], true, &usual());
    let expected = [
        "P076 value: 1 | 2",
        "P100 value: fieldbus (3) | sbus (10)",
        "P130 max: 9 s | 8 s",
        "P837 value: rapid-fault (4) | 3",
        "9001 value: 1 | no such index",
        "H1 value: 1 | 2",
    ];
    assert_eq!(lines, expected);
    // No bus can read P904, so a complete directory says nothing of it.
    assert_eq!(diff.unmatched, [vec![], vec!["P904"]]);
    assert_eq!((diff.compared, diff.out_of_scope), (7, 1));
}

#[test]
fn a_partial_list_says_nothing_of_what_it_lacks() {
    let (lines, diff) = diff(["9001 = 1\nP130 = 1", "P130 = 1"], false, &usual());
    assert_eq!(
        (lines.len(), diff.compared, &diff.unmatched[0][..]),
        (0, 1, &["9001".to_owned()][..])
    );
}

#[test]
fn the_scope_chooses_what_counts() {
    let ignored = ["p76", "8461", "8935", "P920"].map(String::from).to_vec();
    let (lines, diff) =
        diff([A, B], true, &DiffScope { has_displays: true, ignored, ..DiffScope::default() });
    assert_eq!(lines, ["P000 value: 1 rpm | 2 rpm"]);
    assert_eq!(diff.unused, ["P920"]);
}
