//! A program that is observed takes no shortcuts, so it shows whether those change anything.

use proptest::prelude::*;

use super::assembled;

/// Plain ones, a parameter by another name, a display, the target, and the requests for interrupts.
const VARIABLES: [u16; 8] = [1, 2, 3, 481, 496, 511, 492, 530];

fn command() -> impl Strategy<Value = String> {
    let variable = || {
        let number = prop_oneof![3 => 1..4u16, 1 => prop::sample::select(&VARIABLES)];
        number.prop_map(|number| format!("H{number}"))
    };
    let operand = || {
        let constant = prop_oneof![-2..3, Just(i32::MIN), Just(i32::MAX), any::<i32>()];
        prop_oneof![variable(), constant.prop_map(|it: i32| it.to_string())]
    };
    let operations = [
        ("SET", "="),
        ("ADD", "+"),
        ("SUB", "-"),
        ("MUL", "*"),
        ("MOD", "mod"),
        ("XOR", "XOR"),
        ("SHL", "<<"),
        ("CPLT", "<"),
    ];
    let comparisons = ["==", "!=", "<", "<=", ">", ">="];
    prop_oneof![
        6 => (prop::sample::select(operations.to_vec()), variable(), operand())
            .prop_map(|((name, sign), to, with)| format!("{name} {to} {sign} {with}")),
        3 => (variable(), prop::sample::select(comparisons.to_vec()), operand(), 0..3)
            .prop_map(|(left, sign, right, to)| format!("JMP {left} {sign} {right}, M{to}")),
        1 => (variable(), 0..32).prop_map(|(to, bit)| format!("BSET {to}.{bit} = 1")),
        1 => (variable(), 0..32).prop_map(|(to, bit)| format!("BCLR {to}.{bit} = 0")),
        1 => prop::sample::select(&["CALL M2", "WAIT 2", "RET"]).prop_map(String::from),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(64))]

    #[test]
    fn an_observer_changes_nothing(blocks in prop::array::uniform3(prop::collection::vec(command(), 1..9))) {
        let [first, second, third] = blocks.map(|block| block.join(" / "));
        let text = format!(
            "TASK TASK3 START M0 / M0: {first} / ADD H4 + 1 / M1: {second} / RET / M2: {third} / RET / END"
        );
        let (free, observed) = (assembled(&text), assembled(&text));
        observed.0.measure_coverage();
        let names: Vec<_> = VARIABLES.iter().chain(&[4]).map(|it| format!("d.H{it}")).collect();
        for _ in 0..30 {
            prop_assert_eq!(free.step(1).0.get(&names).unwrap().values, observed.step(1).0.get(&names).unwrap().values);
        }
        prop_assert_eq!(free.0.events_since(0), observed.0.events_since(0));
    }
}
