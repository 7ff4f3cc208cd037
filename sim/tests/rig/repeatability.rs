//! The same inputs give the same run, a cycle allocates nothing, and no input breaks a drive.

use proptest::prelude::*;
use vdrive_sim::{Rig, Value};

use crate::bench::{Bench, ON_SBUS};

fn many(count: i32) -> Rig {
    let drive = |n| {
        format!(
            "[[drive]]\nname = 'd{n}'\nmodel = 'movidrive-b'\ninputs = {{ DI00 = 1, DI01 = 1, DI03 = 1, AI1 = 7.7 }}\n\
             parameters = {{ P501 = 0.0{} }}\nmotor = {{ inertia = 0.{n}1, load_torque = 1.3 }}\n",
            9 - n % 9
        )
    };
    Rig::from_toml(&(0..count).map(drive).collect::<String>()).unwrap()
}

#[test]
fn one_long_step_on_many_threads_equals_many_short_ones_on_one() {
    let (parallel, serial) = (many(40), many(40));
    parallel.step(3000);
    (0..3000).for_each(|_| serial.step(1));
    assert_eq!(parallel.status(), serial.status());
    assert_eq!(parallel.events_since(0), serial.events_since(0));
    assert!(parallel.event_count() > 40);
}

#[test]
fn a_cycle_allocates_nothing() {
    let bench = Bench::on_sbus("P135 = 2");
    bench.command(0x16, 1500).step(1);
    assert_eq!(allocation_counter::measure(|| bench.0.step(5000)).count_total, 0);
}

#[derive(Debug, Clone)]
enum Act {
    /// A parameter's least value, greatest value, or one between.
    Write(u16, u8),
    Po([i32; 3]),
    Set(&'static str, i32),
    Step(u64),
}

fn act() -> impl Strategy<Value = Act> {
    let word = prop_oneof![Just(6), Just(0x16), Just(0x46), 0..0x10000];
    let signals = prop::sample::select(&[
        "DI00", "DI02", "DI04", "DI05", "AI1", "AI2", "H484", "H524", "H479",
    ]);
    prop_oneof![
        6 => (8304..8640u16, 0..=8u8).prop_map(|(index, eighths)| Act::Write(index, eighths)),
        1 => (word, 0..0x10000, 0..0x10000).prop_map(|(a, b, c)| Act::Po([a, b, c])),
        1 => (signals, prop_oneof![0..2, -10..10, any::<i32>()]).prop_map(|(name, value)| Act::Set(name, value)),
        2 => (1..300u64).prop_map(Act::Step),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn whatever_is_written_the_motor_stays_within_its_limits(acts in prop::collection::vec(act(), 200)) {
        let bench = Bench::with(ON_SBUS, "options = ['dio11b']\nmotor = { load_torque = 1 }");
        for act in acts {
            match act {
                // The address, the bit rate, the sync identifier and the lock would end the conversation.
                Act::Write(8595 | 8600 | 8603 | 8604, _) => {}
                Act::Write(index, eighths) => {
                    if let [Ok(min), Ok(max)] = [0x34, 0x35].map(|service| bench.service(service, index, 0)) {
                        let value = f64::from(min) + (f64::from(max) - f64::from(min)) * f64::from(eighths) / 8.0;
                        let _ = bench.service(0x32, index, value as i32);
                    }
                }
                Act::Po(words) => _ = bench.po(words),
                Act::Set(name, value) => _ = bench.0.set(&[(format!("d.{name}"), Value::from(value))]),
                Act::Step(ms) => prop_assert!(bench.step(ms).0.why("d").is_ok()),
            }
            prop_assert!(bench.get("speed").abs() <= 7200.0 && bench.get("current") <= 150.0);
        }
    }

    #[test]
    fn any_name_and_value_gets_an_answer(name in "(?i)(h|p|di|do|ai|po|)[0-9.ü-]{0,7}|\\PC{0,9}", text in "\\PC{0,6}") {
        let bench = Bench::inhibited();
        let name = format!("d.{name}");
        let written = bench.0.set(&[(&name, Value::parse(&text))]);
        prop_assert!(written.is_err() || bench.0.get(&[&name]).is_ok());
    }
}
