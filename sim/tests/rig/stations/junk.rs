//! No structure of a communication command, and no frame, breaks a drive.

use proptest::prelude::*;

use super::*;

fn value() -> impl Strategy<Value = i32> {
    let edges = [i32::MIN, i32::MAX, -1, 253, 254, 255, 450, 511, 1022, 1023, 1025, 0x100_0401];
    prop_oneof![6 => 0..11, 2 => 100..136, 2 => prop::sample::select(edges.to_vec())]
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(96))]

    #[test]
    fn whatever_the_structures_hold_the_others_carry_on(
        name in prop::sample::select(&["a", "b", "q"]),
        commands in prop::collection::vec((0..5usize, prop::collection::vec(value(), 7)), 1..5),
        frames in prop::collection::vec((0..12u16, 0..=8usize), 4),
    ) {
        let mqx = "[[drive]]\nname = 'q'\nmodel = 'mqx'\nrs485 = { bus = 'line' }\n".to_owned();
        let follower = mdx("a", 3, "P700 = 'cfc-ipos', P916 = 'bus-ramp', P918 = 5", "");
        let plant = Plant::new(&[follower, mc07("b", 2, ""), mqx, movimot(1), mdx("z", 40, "", "")]);
        plant.run("q", "");
        let calls = [
            "_SBusCommDef(SCD_TRCYCL, H20);",
            "_SBusCommDef(SCD_REC, H20);",
            "_SBusCommOn(); _SBusCommDef(SCD_TRACYCL, H20);",
            "_MoviLink(H20);",
            "_MovCommDef(H20); _MovCommOn();",
        ];
        let statements = commands.iter().map(|(call, values)| {
            let writes = values.iter().zip(20..).map(|(&value, at)| format!("H{at} = {:#X};", value));
            writes.collect::<String>() + calls[*call]
        });
        plant.start(name, &(statements.collect::<String>() + "_SBusCommOn();"));
        for (id, length) in frames {
            plant.step(60).can(id, &"FF".repeat(length));
            prop_assert!(plant.0.why(name).is_ok());
        }
        prop_assert_eq!(plant.can(835, "3100206C00000000"), ["344#3100206C3108072F"]);
    }
}
