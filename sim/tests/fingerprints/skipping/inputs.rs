//! Random inputs, and the gaps between them. A rig may refuse an act.

use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::select;

use super::any_of;
use super::programs::{Program, program};

#[derive(Debug, Clone)]
pub(super) enum Input {
    /// In the words of `inputs.txt`.
    Act(String),
    Until {
        condition: String,
        limit_ms: u64,
    },
    /// An injection that waits for a condition, and so many cycles after it is given.
    When {
        fault: String,
        condition: String,
        ms: u64,
    },
    Load {
        drive: &'static str,
        program: Program,
    },
}

const ACTS: [&str; 25] = [
    r"set d[12]\.DI0[0-5]=[01]",
    r"set d[12]\.DI0[0345]=[01]",
    r"set d[12]\.H[1-6]=[0-3]",
    r"set d[12]\.H48[5789]=(0|-1|[1-9][0-9]{1,3})",
    r"set d[12]\.(AI1=[0-3]|H524=(0|-?3000))",
    r"set d[1-3]\.power=(mains|mains|24v|off)",
    r"set d[12]\.(P840=1|P802=1|P841=[01]|P931=(start|stop)|safe_stop=[01])",
    r"set d[12]\.(P(402|412|421|432|501|732)=[0-2]|P62[01]=(2|5|7|9|10|11|12)|P710=(0|50))",
    r"set d1\.(load_torque=[0-9]|weight=[0-5]|machine_position=[1-9]000|P93[89]=[0-4])",
    r"random d[12]",
    r"(start|stop) d[12]",
    r"modbus d[12] 1 FF write 4 (0000|0006|0046|1106|1906) (0000|0001|03E8) 01F4",
    r"can can 0(0B|13)#(0000|0006|0046)(0000|03E8)0000",
    r"can can 40[12]#0000000[0-3]",
    r"can can (000#(01|80|81)03|080#|203#0600E8030000|603#2B171000(F401|B80B)0000)",
    r"can can 603#2B171000(F401|B80B)0000",
    // The node's watch over a heartbeat, and its first TPDO on events, with a timer and an inhibit time.
    r"can can (603#23161001E8030100|701#05|000#0103|603#2F001802FF000000|603#2B00180[35]BC020000)",
    r"rs485 line 02030500060FA00000",
    r"packet cab 00000000000601050000(FF|00)00",
    r"inject d[12] (jam|fault 26( held)?|power-loss( 24v)?|stuck DI04=1) for [1-9][0-9]{0,3}ms( after [1-9][0-9]{1,3}ms)?",
    r"inject d1 (brake-failure|encoder-failure|unplug|slow 700ms) for [1-5]s( after [1-9][0-9]{2}ms)?",
    r"inject can (drop chance=50%|drop count=2|delay 1200ms|bus-off) for [1-5]s",
    r"undo all",
    r"save kept",
    r"restore kept",
];

const CONDITIONS: [&str; 10] = [
    r"d[12]\.H487 (>|==) [1-9][0-9]{2,3}",
    r"d[12]\.H48[89] == [1-9][0-9]?",
    r"d[12]\.H[1-6] (==|!=|>) [0-3]",
    r"d[12]\.H[89] > [0-9]{1,3}",
    r"d[12]\.task[12] == ([2-9]|1[0-9])",
    r"d[12]\.(fault|DO03|DO01|speed|brake) (==|!=) 0",
    r"d1\.(P014 > 2[5-7]|P006 > 0\.0[1-9]|P008 < 5[0-5]0)",
    r"time (>=|==) [1-9][0-9]{2,3} ms",
    r"d1\.H487 > [1-9]000 (and|or) d2\.(H1|state|H488) > 1",
    r"d1\.H487 - d2\.H488 > [1-9]000 and not cab\.timed_out",
];

const FAULTS: [&str; 2] =
    [r"d[12] (fault 1|power-loss|jam) for [1-9][0-9]{0,2}ms", r"d[12] stuck DI04=1 for 2s"];

fn gap_ms() -> impl Strategy<Value = u64> {
    prop_oneof![2 => 0..4_u64, 3 => 4..300_u64, 4 => 300..2000_u64, 1 => 2000..12_000_u64]
}

fn load(drive: &'static str) -> impl Strategy<Value = Input> {
    program().prop_map(move |program| Input::Load { drive, program })
}

fn input() -> impl Strategy<Value = Input> {
    prop_oneof![
        12 => any_of(&ACTS).prop_map(Input::Act),
        2 => (any_of(&CONDITIONS), gap_ms())
            .prop_map(|(condition, limit_ms)| Input::Until { condition, limit_ms }),
        2 => (any_of(&FAULTS), any_of(&CONDITIONS), gap_ms())
            .prop_map(|(fault, condition, ms)| Input::When { fault, condition, ms }),
        1 => select(&["d1", "d2"][..]).prop_flat_map(load),
    ]
}

/// Inputs, each with the cycles that follow it. Most scripts begin by loading programs.
pub(super) fn script() -> impl Strategy<Value = Vec<(Input, u64)>> {
    let first = option::weighted(0.8, (load("d1"), gap_ms()));
    let second = option::weighted(0.6, (load("d2"), gap_ms()));
    (first, second, vec((input(), gap_ms()), 1..16))
        .prop_map(|(first, second, rest)| first.into_iter().chain(second).chain(rest).collect())
}
