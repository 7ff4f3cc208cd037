//! A reset command that stands high gives no edge.

use super::causes;
use crate::bench::Bench;

#[test]
fn each_source_is_named_and_the_remedy_resets() {
    for (high, low, cause) in [
        ("PO1=0x46", "PO1=6", "bit 6 of control word 0x0046 is already set"),
        ("DI05=1", "DI05=0", "DI05 (reset) is already high"),
        ("H484.12=1", "H484.12=0", "H484.12 (reset) is already high"),
    ] {
        let bench = Bench::on_sbus("P604 = 'reset'");
        let found = causes(bench.command(6, 100).set(high).step(10).set("fault=7").step(10));
        assert!(found.len() == 2 && found[1].starts_with(cause), "{found:?}");
        assert_eq!(causes(bench.set(low).step(10)).len(), 1);
        bench.set(high).step(10).has("fault=0");
    }
}

#[test]
fn a_fault_comes_with_its_cause() {
    let encoder = "options = ['dip11b']\nmachine.absolute_encoder = { type = 1, range = [0, 10] }";
    let bench = Bench::with("P950 = 2", encoder);
    let found = causes(bench.step(10));
    assert!(found[0].contains("F93") && found[0].contains("P950 is not the `type`"), "{found:?}");

    let bench = Bench::with("P950 = 1", encoder);
    let found = causes(bench.step(1000));
    assert!(found[0].contains("F92") && found[0].contains("does not stop it"), "{found:?}");
}

#[test]
fn a_reset_bit_on_a_bus_that_is_not_the_source() {
    let bench = Bench::new("");
    let found = causes(bench.set("fault=7").command(0x40, 0).step(10).has("fault=7"));
    assert_eq!(found[1], "the reset bit comes on SBus 1, but P101 is terminals");
}
