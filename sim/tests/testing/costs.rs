//! Ten times the injections or the drives take about ten times the work. Allocations stand for the work, since
//! they do not depend on the machine's load.

use vdrive_sim::{Rig, Scenario};

use crate::bench::Bench;

#[track_caller]
fn grows_in_proportion(job: impl Fn(&Rig, u64)) {
    let [small, large] = [100, 1000].map(|count| {
        let Bench(rig) = Bench::on_sbus("");
        allocation_counter::measure(|| job(&rig, count)).count_total
    });
    assert!(large <= 12 * small, "100 take {small} allocations, 1000 take {large}");
}

#[test]
fn an_injection_does_not_evaluate_the_conditions_of_the_others() {
    grows_in_proportion(|rig, count| {
        (0..count).for_each(|_| _ = rig.inject("d jam when d.speed > 5").unwrap());
        rig.step(1);
        assert_eq!(rig.undo("D jam").unwrap().len() as u64, count);
    });
}

#[test]
fn timed_injections_begin_and_end_in_their_own_cycles() {
    grows_in_proportion(|rig, count| {
        // The last to be given is the first to begin.
        for ms in (1..=count).rev() {
            rig.inject(&format!("can drop at {ms}ms for 2ms")).unwrap();
        }
        rig.step(count + 2);
        let events = rig.events_since(0).into_iter().filter(|event| event.kind == "injection");
        let ends = events.filter(|event| event.message.contains("ends")).map(|it| it.time_ms);
        assert!(ends.eq(3..=count + 2));
    });
}

#[test]
fn undo_takes_whole_words() {
    let Bench(rig) = Bench::on_sbus("");
    for text in ["d fault 1 at 1h", "d fault 14 at 1h", "d  FAULT 1 at 2h"] {
        rig.inject(text).unwrap();
    }
    let ids: Vec<_> = rig.undo("d fault 1").unwrap().iter().map(|it| it.id).collect();
    assert_eq!(ids, [1, 3]);
}

#[test]
fn a_line_of_a_scenario_costs_the_same_with_any_number_of_drives_and_rules() {
    let folder = tempfile::tempdir().unwrap();
    let [small, large] = [50, 500].map(|count| {
        let rig = format!(
            "[[sbus]]\ncount = {count}\nname = 'can{{n}}'\n\
             [[drive]]\ncount = {count}\nname = 'a{{n}}'\nmodel = 'movitrac-b'\nmodbus = 0"
        );
        std::fs::write(folder.path().join("rig.toml"), rig).unwrap();
        let lines = ["always a#.H1 < 2\n", "set a#.H1=1\n", "send a# 6\n", "inject a# jam\n"];
        let for_each_drive = |line: &str| -> String {
            (1..=count).map(|n| line.replace('#', &n.to_string())).collect()
        };
        let text = lines.map(for_each_drive).concat();
        let run = || {
            let tests = Scenario::parse(&folder.path().join("s"), text.as_bytes()).unwrap();
            assert_eq!(tests[0].run_without_coverage().failure, None);
        };
        allocation_counter::measure(run).count_total
    });
    assert!(large <= 12 * small, "50 take {small} allocations, 500 take {large}");
}

#[test]
fn a_rule_is_checked_after_each_line_that_can_break_it() {
    let folder = tempfile::tempdir().unwrap();
    let rig = "[[drive]]\ncount = 2\nname = 'a{n}'\nmodel = 'movitrac-b'\nmodbus = 0";
    std::fs::write(folder.path().join("rig.toml"), rig).unwrap();
    for line in ["set a1.H1=1 A2.H1=1", "send a2 6", "inject a2 jam", "undo a2"] {
        let text = format!(
            "inject a2 stuck DI01=1\n\
             always a1.fault == 0 and a2.H1 + a2.PO1 + a2.jam == 0 and a2.DI01\n{line}\n"
        );
        let tests = Scenario::parse(&folder.path().join("s"), text.as_bytes()).unwrap();
        let failure = tests[0].run().failure.unwrap_or_default();
        assert!(failure.contains("stopped holding") && failure.contains(line), "{line}: {failure}");
    }
}
