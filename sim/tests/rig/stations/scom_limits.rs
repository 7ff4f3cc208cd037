//! The result codes of SCOM, and each model's limits.

use super::*;

/// The result of each of these cyclic objects: number, cycle time, offset and format.
fn results(table: String, objects: impl IntoIterator<Item = [i32; 4]>) -> Vec<i32> {
    let define = |(n, [number, period, offset, format]): (usize, [i32; 4])| {
        cyclic(number, period, offset, format, 20) + &format!("H{} = tx.Result;", 200 + n)
    };
    let statements: Vec<_> = objects.into_iter().enumerate().map(define).collect();
    let plant = Plant::new(&[table]);
    plant.run("a", &statements.concat());
    (0..statements.len()).map(|n| plant.get(&format!("a.H{}", 200 + n)) as i32).collect()
}

/// The same, with 0 for each that was taken.
fn codes(table: String, objects: impl IntoIterator<Item = [i32; 4]>) -> Vec<i32> {
    results(table, objects).into_iter().map(|result| result.min(0)).collect()
}

fn movidrive() -> String {
    mdx("a", 7, "P882 = 2", "")
}

fn movitrac() -> String {
    mc07("a", 7, "P882 = 2")
}

#[test]
fn the_result_is_the_free_capacity_until_the_bus_is_overloaded() {
    // 8 bytes take 135 bits at most, which is 27 % of a millisecond at 500 kbit/s.
    let objects = || (1025..1029).map(|number| [number, 1, 0, 8]);
    assert_eq!(results(movidrive(), objects()), [73, 46, 19, -3]);
    assert_eq!(results(mdx("a", 1, "P884 = 3", ""), objects()), [86, 73, 59, 46]);
    assert_eq!(results(mc07("a", 1, "P884 = 0"), [[1025, 1, 0, 8], [1025, 2, 0, 8]]), [-3, 46]);
}

#[test]
fn cycle_times_and_offsets() {
    let code = |table, [period, offset]: [i32; 2]| codes(table, [[1025, period, offset, 0]])[0];
    for (times, on_movidrive, on_movitrac) in [
        ([0, 0], -1, -1),
        ([-10, 0], -1, -1),
        ([1, 0], 0, 0),
        ([9, 8], 0, 0),
        ([9, 9], -1, -1),
        ([9, -1], -1, -1),
        ([10, 0], 0, 0),
        ([11, 0], -1, 0),
        ([20, 5], -1, 0),
        ([20, 10], 0, 0),
        ([20, 20], -1, -1),
        ([255, 0], -1, 0),
        ([256, 0], -1, -1),
        ([200, 55], -1, 0),
        ([200, 60], 0, -1),
        ([65_530, 65_520], 0, -1),
        ([65_540, 0], -1, -1),
        ([i32::MAX, i32::MAX - 1], -1, -1),
    ] {
        assert_eq!(
            [movidrive(), movitrac()].map(|it| code(it, times)),
            [on_movidrive, on_movitrac],
            "{times:?}"
        );
    }
}

#[test]
fn every_cycle_time_must_exceed_the_longest_offset() {
    for (first, second, code) in [
        ([80, 30], [30, 0], -1),
        ([80, 30], [40, 0], 0),
        ([30, 0], [80, 30], -1),
        ([30, 0], [80, 20], 0),
    ] {
        let objects = [[1025, first[0], first[1], 0], [1026, second[0], second[1], 0]];
        for table in [movidrive(), movitrac()] {
            assert_eq!(codes(table, objects), [0, code], "{objects:?}");
        }
    }
}

#[test]
fn objects_that_take_more_than_70_per_cent_of_the_bus_give_a_warning() {
    // Each takes 27 %.
    let objects =
        |count: i32| (0..count).map(|n| cyclic(1025 + n, 1, 0, 8, 20)).collect::<String>();
    Plant::new(&[movidrive()]).run("a", &objects(2)).has_not_warned();
    Plant::new(&[movidrive()]).run("a", &objects(3)).has_warned("more than 70 %");
}

#[test]
fn a_movidrive_takes_5_fast_and_10_slow_objects_and_a_movitrac_16() {
    let objects = || (0..17).map(|n| [1025 + n, if n < 6 { 9 } else { 10 }, 0, 0]);
    let refused = |codes: Vec<i32>| -> Vec<_> { (0..).zip(codes).filter(|it| it.1 != 0).collect() };
    assert_eq!(refused(codes(movidrive(), objects())), [(5, -2), (16, -2)]);
    assert_eq!(refused(codes(movitrac(), objects())), [(16, -2)]);
}

#[test]
fn numbers_that_are_no_identifiers_or_are_the_firmwares() {
    let code = |table, number| codes(table, [[number, 10, 0, 0]])[0];
    // Those of address 7 are SEW's check values; 22 and 534 are those of group 2.
    for number in [-1, 2048, 0x200_0401, 59, 60, 61, 571, 572, 22, 534] {
        assert_eq!([movidrive(), movitrac()].map(|it| code(it, number)), [-5; 2], "{number}");
    }
    for number in [1, 58, 62, 67, 2047] {
        assert_eq!([movidrive(), movitrac()].map(|it| code(it, number)), [0; 2], "{number}");
    }
    // Only a MOVIDRIVE has a second parameter channel, and SBus 2.
    assert_eq!([movidrive(), movitrac()].map(|it| code(it, 573)), [-5, 0]);
    assert_eq!([movidrive(), movitrac()].map(|it| code(it, 0x100_0401)), [0, -5]);
}

#[test]
fn the_drives_own_sync_identifier_gives_a_warning() {
    let plant = Plant::new(&[mdx("a", 1, "P885 = 1090", "")]);
    plant.run("a", &cyclic(1090, 5, 0, 0, 20)).has_warned("own sync identifier");
}

#[test]
fn a_number_is_set_up_once_in_a_drive() {
    assert_eq!(codes(movidrive(), [[1025, 10, 0, 0]; 2]), [0, -5]);
    let plant = Plant::new(&[movidrive()]);
    plant.run("a", &(receive(1025, 4, 30) + &cyclic(1025, 10, 0, 4, 20) + "H0 = tx.Result;"));
    plant.has("a.H0=-5").has_warned("refused (-5)");
}

#[test]
fn wrong_lengths_and_reserved_bits() {
    let objects = [9, 15, 0x18, 0x109, 0x208, -1].map(|format| [1025, 10, 0, format]);
    assert_eq!(codes(movidrive(), objects), [-6; 6]);
}

#[test]
fn there_are_32_receive_objects() {
    let plant = Plant::new(&[movidrive()]);
    let objects: String = (0..33).map(|n| receive(1100 + n, 1, 200 + n as u16)).collect();
    plant.run("a", &(objects + START)).has_warned("refused (-2)");
    (1100..1133).for_each(|id| _ = plant.can(id, "01"));
    plant.has("a.H522=-1 a.H231=1 a.H232=0");
}

#[test]
fn data_beyond_the_last_variable_are_an_index_overflow() {
    for object in [cyclic(1025, 10, 0, 8, 1023), receive(1025, 4, 1024)] {
        Plant::new(&[movidrive()]).start("a", &object).step(20).has("a.fault=32");
    }
}
