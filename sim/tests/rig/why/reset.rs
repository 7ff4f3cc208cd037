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
fn an_edge_that_has_not_been_sampled_is_not_blamed() {
    let bench = Bench::new("P604 = 'reset'");
    let found = causes(bench.set("fault=7").step(10).set("DI05=1"));
    assert_eq!(found[1], "a reset has come, and the drive has not sampled it yet");
}

#[test]
fn a_reset_bit_on_a_bus_that_is_not_the_source() {
    let bench = Bench::new("");
    let found = causes(bench.set("fault=7").command(0x40, 0).step(10).has("fault=7"));
    assert_eq!(found[1], "the reset bit comes on SBus 1, but P101 is terminals");
}
