//! Ten times the injections take about ten times the work. Allocations stand for the work, since
//! they do not depend on the machine's load.

use vdrive_sim::Rig;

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
