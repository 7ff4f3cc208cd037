use vdrive_sim::modbus::Request;
use vdrive_sim::{Rig, Tap};

use crate::bench::Bench;
use crate::{load, running};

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

/// The recipient and the text of the first message that `send` makes.
fn first(rig: &Rig, send: impl FnOnce()) -> String {
    rig.tap(Tap::All);
    rig.take_traffic();
    send();
    let decoded = rig.decode(&rig.take_traffic()[0]);
    format!("{}|{}", decoded.to, decoded.text)
}

fn write(rig: &Rig, (port, unit): (&str, u8), address: u16, values: &[u16]) -> String {
    let request = Request::Write { address, values: values.to_vec() };
    first(rig, || _ = rig.send_modbus(rig.modbus(port).unwrap(), 1, unit, &request))
}

#[test]
fn the_words_of_a_gateway_go_by_its_drives() {
    let rig = Rig::from_toml(
        "sbus = [{ name = 'can' }]
        gateway = [{ name = 'gw', modbus = 0, sbus = 'can', drives = ['a2', 'a1'] }]
        [[drive]]
        count = 2
        name = 'a{n}'
        model = 'movitrac-b'
        sbus = { bus = 'can', address = '{n}' }",
    );
    let rig = &rig.unwrap();
    assert_eq!(
        write(rig, ("gw", 0), 5, &[5000, 0, 6, 500, 0, 9]),
        "gw|a2: PO from word 2: speed 1000 rpm, 0; a1: PO 0x0006 [enable, run], speed 100 rpm, 0; \
         PO from word 7: 0x0009"
    );
    let text = write(rig, ("gw", 2), 0x200, &[0x3100, 8470, 0, 0]);
    assert!(text.starts_with("gw|a2: read P130"), "{text}");
}

#[test]
fn the_words_of_a_ready_program_have_its_names() {
    let bench = Bench::of("movidrive-b", "", "module = 'positioning'");
    assert_eq!(
        write(&bench.0, ("d", 0), 4, &[0x1906, 0, 250, 1000, 500]),
        "d|PO 0x1906 [enable, run, start, automatic mode], target 250, \
         speed 1000 rpm, ramp up 500 ms"
    );
    assert_eq!(write(&bench.0, ("d", 0), 7, &[900]), "d|PO from word 4: speed 900 rpm");
}

#[test]
fn an_object_is_not_taken_for_a_telegram() {
    let bench = running("P885 = 1030");
    // 1020 would be the parameter response of address 63.
    let program = "SCREC r; main() { r.ObjectNo = 1020; r.Format = 8; r.DPointer = 20;
        _SBusCommDef(SCD_REC, r); _SBusCommOn(); while (1) {} }";
    load(&bench.0, "d", program);
    bench.step(20);
    let text = |id, data| first(&bench.0, || _ = bench.can(id, data));
    assert_eq!(text(1020, "FFFFFFFE00000100"), "d|object 1020 = 256, -2");
    assert_eq!(text(1020, "01"), "d|object 1020, 1 bytes");
    assert_eq!(text(1030, ""), "|object 1030, the sync");
}

#[test]
fn the_answer_to_any_address_goes_by_its_sender() {
    let bench = running("");
    bench.0.tap(Tap::All);
    bench.request("FE 83 0006 0000");
    let text = bench.0.decode(&bench.0.take_traffic()[1]).text;
    assert!(text.ends_with("speed 1500 rpm"), "{text}");
}
