use vdrive_sim::Tap;
use vdrive_sim::modbus::Request;

use crate::running;

#[test]
fn every_bus_is_put_in_words() {
    let bench = running("");
    bench.0.tap(Tap::All);
    bench.can(11, "0046F15A0000");
    bench.can(523, "32002116000009C4");
    bench.can(523, "3100000100000000");
    bench.can(0x401, "0102");
    bench.request("01 86 31 00 2129 00000000");
    bench.inject("d fault 47").modbus(1, Request::Read { address: 4, count: 2 }).unwrap();
    bench.modbus(1, Request::Read { address: 0, count: 1 }).unwrap_err();
    bench.inject("can drop").can(11, "0001");
    let lines = bench.0.take_traffic().into_iter().map(|it| format!("{}\n", bench.0.decode(&it)));
    expect_test::expect_file!["expected/trace.txt"].assert_eq(&lines.collect::<String>());
}
