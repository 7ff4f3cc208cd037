//! The parameter table against SEW's index list, typed a second time.

use crate::bench::Bench;

/// `first number/first index`, then the raw default of each parameter of the run.
const WRITABLE: &str = "
    100/8461 0 0; 110/8463 1000 0 1 0 0 5000; 120/8469 0
    130/8470 2000 2000 2000 2000 10000 0 2000 2000; 138/8794 0
    140/8478 2000 2000 2000 2000 10000 0 2000 2000; 150/8486 20000 20000 0
    160/8489 150000 750000 1500000; 170/8492 150000 750000 1500000
    200/8495 2000 10000 0 0 0; 210/8500 500; 220/8509 10000; 221/8502 1 1 0 10 10 10 10; 228/8438 0
    240/8513 1500000 2000; 300/8515 60000 60000 1500000 150000; 304/8688 0
    310/8519 60000 60000 1500000 150000; 320/8523 1 0 0 100 0; 330/8528 1 0 0 100 0
    340/8533 0 0 0 0; 350/8537 0 0; 400/8539 1500000 100000 1000 0; 410/8543 1500000 0 1000 0
    420/8547 100000 1000 1; 430/8550 100000 5000 1000 0; 440/8554 5000 1000 1
    500/8557 3 1000 3 1000; 510/8561 25 50 4000 1000 100 10; 520/8567 0; 521/8753 0
    600/8335 2 3 1 4 5; 605/8919 0 0; 610/8340 0 0 0 0 0 0 0 0; 620/8350 2 1; 622/8916 21 21 21
    630/8352 0 0 0 0 0 0 0 0; 640/8568 3 1000 1 5 1000 1; 700/8574 0 0; 710/8576 0 0
    720/8578 0 30000 30000 0 30000 30000; 730/8584 1; 731/8749 0; 732/8585 200 1; 734/8750 0
    735/8587 200; 750/8592 0 1000; 802/8594 0 0 0; 810/8597 0 100 0; 813/8600 0 0 0 2 0
    881/8600 0 0 0 2 0; 819/8606 500; 830/8609 3 4 3 7 2; 835/8616 0; 836/8615 4; 840/8617 0 0 3000
    850/8747 1 1; 860/8620 0 0; 870/8304 9 1 0 6 1 2; 876/8622 1; 880/8937 0
    900/8623 0 200000 50000 0; 910/8627 500 1000; 912/8696 1000; 913/8629 1500000 1500000 100000 0
    920/8633 0 0 50 5000; 930/8637 0; 938/8888 0; 939/8962 0; 941/8729 0; 942/8774 1 1; 944/8787 0
    950/8777 0; 951/8776 0; 952/8778 100000 0; 954/8781 0; 955/8784 0; 960/8835 0 1 1 4096";

const READ_ONLY: [std::ops::RangeInclusive<u16>; 8] = [
    8300..=8301,
    8310..=8310,
    8318..=8334,
    8348..=8349,
    8360..=8435,
    8441..=8460,
    8501..=8501,
    9304..=9304,
];

fn writable() -> Vec<(u16, u16, i32)> {
    let runs = WRITABLE.split([';', '\n']).filter_map(|run| run.trim().split_once(' '));
    runs.flat_map(|(first, defaults)| {
        let (number, index) = first.split_once('/').unwrap();
        let (number, index): (u16, u16) = (number.parse().unwrap(), index.parse().unwrap());
        (0..)
            .zip(defaults.split(' '))
            .map(move |(n, raw)| (number + n, index + n, raw.parse().unwrap()))
    })
    .collect()
}

#[test]
fn every_index_has_its_default() {
    let bench = Bench::inhibited();
    assert!(writable().len() > 220);
    for (_, index, default) in writable() {
        assert_eq!(bench.service(0x36, index, 0), Ok(default), "{index}");
    }
}

#[test]
fn every_number_belongs_to_its_index() {
    for (number, index, _) in writable() {
        let rig = format!(
            "[[drive]]\nname = 'd'\nmodel = 'movidrive-b'\nparameters = {{ P{number} = 0, {index} = 0 }}"
        );
        let error = vdrive_sim::Rig::from_toml(&rig).unwrap_err().to_string();
        assert!(error.contains(&format!("{index} is already set by P{number}")), "{error}");
    }
}

#[test]
fn displays_can_be_read_and_not_written() {
    let bench = Bench::inhibited();
    for index in READ_ONLY.into_iter().flatten() {
        assert!(bench.service(0x31, index, 0).is_ok(), "{index}");
        assert_eq!(bench.service(0x32, index, 0), Err(0x0800_0012), "{index}");
    }
    assert_eq!(bench.service(0x31, 8300, 0), Ok(822_609_711));
    assert_eq!(bench.can(523, "31 01 2757 00000000"), ["20C#3101275700000000"]);
}

#[test]
fn the_ipos_manual_sets_the_ranges_of_its_parameters() {
    let bench = Bench::inhibited();
    for (index, min, max) in [
        (8623, -0x7FFF_FFFF, 0x7FFF_FFFF),
        (8624, 0, 6_000_000),
        (8626, 0, 8),
        (8627, 100, 32_000),
        (8696, 10, 20_000),
        (8630, 0, 6_000_000),
        (8631, -199_990, 199_990),
        (8635, 0, 32_767),
        (8636, 0, 0x7FFF_FFFF),
        (8774, 1, 32_767),
        (8778, 1000, 200_000),
        (8838, 0, 65_535),
    ] {
        assert_eq!(
            [0x34, 0x35].map(|service| bench.service(service, index, 0)),
            [Ok(min), Ok(max)]
        );
    }
    bench.set(
        "P904=no P905=-7 P917=mode-2 P918=3 P924=on P933=0.5 P947=1 P948=off P970=on P971=-0.002",
    );
    bench.has("P904=0 P905=-7 P906=0 P924=1 P933=0.5 P971=-0.002");
}

#[test]
fn the_models_have_different_parameters() {
    let movitrac = Bench::of("movitrac-b", "", "");
    assert_eq!(movitrac.service(0x31, 8844, 0), Ok(12));
    assert_eq!(movitrac.service(0x31, 8623, 0), Err(0x0800_0010));
    assert_eq!(Bench::inhibited().service(0x31, 8844, 0), Err(0x0800_0010));
    assert_eq!(movitrac.service(0x32, 8574, 21), Ok(21));
    assert_eq!(movitrac.service(0x32, 8574, 11), Err(0x0800_001D));
    assert_eq!(Bench::inhibited().service(0x32, 8574, 23), Err(0x0800_0015));
}
