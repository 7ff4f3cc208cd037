//! Imports point down: the top-level modules of `drive-core` and of `sim` form no cycle.
#![cfg(test)]

mod imports;

use std::path::{Path, PathBuf};

use imports::Imports;

/// A way through the imports from a module back to itself, with the file that has each import.
fn find_cycle(imports: &Imports) -> Option<Vec<String>> {
    fn search<'a>(imports: &'a Imports, way: &mut Vec<&'a str>, done: &mut Vec<&'a str>) -> bool {
        let last = *way.last().unwrap();
        for next in imports[last].keys() {
            if done.contains(&next.as_str()) {
                continue;
            }
            let earlier = way.iter().position(|module| module == next);
            way.push(next);
            if let Some(start) = earlier {
                way.drain(..start);
                return true;
            }
            if search(imports, way, done) {
                return true;
            }
            way.pop();
        }
        done.push(last);
        false
    }

    let mut done = Vec::new();
    imports.keys().find_map(|first| {
        let mut way = vec![first.as_str()];
        let describe = |pair: &[&str]| format!("{} imports {}", imports[pair[0]][pair[1]], pair[1]);
        search(imports, &mut way, &mut done).then(|| way.windows(2).map(describe).collect())
    })
}

fn source(folder: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(folder).join("src")
}

#[track_caller]
fn assert_has_no_cycle(imports: &Imports) {
    assert!(imports.values().any(|own| !own.is_empty()), "no import was found");
    if let Some(cycle) = find_cycle(imports) {
        panic!("these modules form a cycle:\n  {}", cycle.join("\n  "));
    }
}

/// `lib.rs` declares its modules in groups that are parted by empty lines, from the bottom up.
#[track_caller]
fn assert_imports_point_down(folder: &str) {
    let imports = imports::of(&source(folder), &[]);
    assert_has_no_cycle(&imports);
    let lib = std::fs::read_to_string(source(folder).join("lib.rs")).unwrap();
    let layer = |module| lib.split("\n\n").position(|it| it.contains(&format!("mod {module};")));
    for (module, own) in &imports {
        for (imported, file) in own {
            assert!(layer(imported) <= layer(module), "{file} imports {imported}, from above");
        }
    }
}

#[test]
fn the_imports_of_drive_core_point_down() {
    assert_imports_point_down("drive-core");
}

#[test]
fn the_imports_of_sim_point_down() {
    assert_imports_point_down("sim");
}

#[test]
fn the_parts_of_a_drive_form_no_cycle() {
    assert_has_no_cycle(&imports::of(&source("drive-core"), &["parts"]));
}

#[test]
fn the_parts_of_a_cell_form_no_cycle() {
    assert_has_no_cycle(&imports::of(&source("sim"), &["cell"]));
}

#[test]
fn a_cycle_is_found_however_its_import_is_written() {
    let cycle_with = |inner: &str| {
        let folder = tempfile::tempdir().unwrap();
        let write =
            |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
        std::fs::create_dir(folder.path().join("low")).unwrap();
        write("lib.rs", "mod high; mod low; pub use high::High;");
        write("high.rs", "use crate::low::Low;");
        write("low/mod.rs", "mod inner;");
        write("low/inner.rs", inner);
        find_cycle(&imports::of(folder.path(), &[]))
    };
    assert_eq!(cycle_with("use super::Low; /** [`crate::high`] */ struct Inner;"), None);
    assert_eq!(cycle_with("#[cfg(test)] mod tests { use crate::high::High; }"), None);
    for inner in [
        "use crate::high::High;",
        "use crate::{low::Low, high as other};",
        "use crate::High;",
        "use super::super::high;",
        "fn call() { crate::high::call(); }",
        "fn call() { assert!(crate::high::holds()); }",
        "mod deeper { struct Holder(super::super::super::High); }",
    ] {
        let expected = ["high.rs imports low", "low/inner.rs imports high"].map(String::from);
        assert_eq!(cycle_with(inner), Some(expected.to_vec()), "{inner}");
    }
}
