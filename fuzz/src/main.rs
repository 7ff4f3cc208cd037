//! One fuzzer for all targets, so that it is built once. `FUZZ_TARGET` chooses; see `fuzz/run`.
#![no_main]

#[path = "../../sim/tests/bad_input/targets/mod.rs"]
mod targets;

use std::sync::LazyLock;

use libfuzzer_sys::{fuzz_mutator, fuzz_target, fuzzer_mutate};
use oorandom::Rand32;
use targets::{TARGETS, Target};

static TARGET: LazyLock<&Target> = LazyLock::new(|| match std::env::var("FUZZ_TARGET") {
    Ok(name) => targets::named(&name),
    Err(_) => {
        TARGETS.iter().for_each(|target| println!("{}", target.name));
        std::process::exit(0)
    }
});

static SAMPLES: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| (TARGET.samples)());

fn sow() {
    for (number, sample) in SAMPLES.iter().enumerate() {
        if let Ok(corpus) = std::env::var("FUZZ_CORPUS") {
            std::fs::write(format!("{corpus}/sample-{number}"), sample).unwrap();
        }
    }
}

fuzz_target!(init: sow(), |bytes: &[u8]| (TARGET.run)(bytes));

fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    if seed % 2 == 0 {
        return fuzzer_mutate(data, size, max_size);
    }
    let mut random = Rand32::new(seed.into());
    let donor = &SAMPLES[random.rand_u32() as usize % SAMPLES.len()];
    let changed = targets::mutation::mutate(&data[..size], donor, &mut random);
    let size = changed.len().min(max_size);
    data[..size].copy_from_slice(&changed[..size]);
    size
});
