//! One Modbus port for the drives of an SBus.

use super::*;
use crate::bench::ON_SBUS;

/// Drives named by their addresses, as `d7`, in this order.
fn gateway(addresses: &[u8], parameters: &str, more: &str) -> Plant {
    let names: Vec<_> = addresses.iter().map(|address| format!("d{address}")).collect();
    let parameters = format!("{ON_SBUS}, {parameters}");
    let drives =
        names.iter().zip(addresses).map(|(name, &address)| mdx(name, address, &parameters, ""));
    let table =
        format!("[[gateway]]\nname = 'gw'\nmodbus = 0\nsbus = 'can'\ndrives = {names:?}\n{more}");
    Plant::new(&[drives.collect(), table])
}

fn service(plant: &Plant, unit: u8, words: [u16; 4]) -> Result<Response, Exception> {
    let (read_address, write_address) = (0x200, 0x200);
    let request =
        Request::ReadWrite { read_address, count: 4, write_address, values: words.into() };
    plant.modbus("gw", unit, request)
}

fn registers(words: [u16; 4]) -> Result<Response, Exception> {
    Ok(Response::Registers(words.into()))
}

#[test]
fn eight_drives_have_three_words_each_in_the_order_of_the_list() {
    let addresses = [33, 7, 1, 2, 3, 4, 5, 63];
    for rate in ["125-kbit", "500-kbit"] {
        let plant = gateway(&addresses, &format!("P884 = '{rate}'"), "");
        let words: Vec<_> = (1..=8).flat_map(|n| [6, 500 * n, 0]).collect();
        plant.hold("gw", &words, 1000).has("d33.speed=100 d7.speed=200 d63.speed=800");
        let expected: Vec<_> = (1..=8).flat_map(|n| [0x0407, 500 * n, 300]).collect();
        assert_eq!(plant.has_not_warned().read("gw", 24), expected);
        let beyond = Request::Read { address: 4, count: 25 };
        assert_eq!(plant.modbus("gw", 255, beyond), Err(Exception::Address));
    }
}

#[test]
fn its_telegrams_are_frames_on_the_bus() {
    let plant = gateway(&[33, 7], "", "timeout = 0");
    let said = plant.write("gw", &[0, 1, 2, 0, 3, 4]).step(4).said();
    // SEW's check values: 267 and 268, 59 and 60.
    assert_eq!(
        said,
        ["10B#000000010002", "10C#020600000000", "03B#000000030004", "03C#020600000000"]
    );
    plant.allocates_nothing();
}

#[test]
fn the_unit_id_names_the_drive_of_a_parameter_service() {
    let plant = gateway(&[33, 7], "", "");
    assert_eq!(service(&plant, 7, [0x3200, 8470, 0, 2500]), registers([0x3200, 8470, 0, 2500]));
    plant.has("d7.P130=2.5 d33.P130=2");
    assert_eq!(service(&plant, 33, [0x7100, 8470, 0, 0]), registers([0x7100, 8470, 0, 2000]));
    assert_eq!(service(&plant, 33, [0x3100, 1, 0, 0]), registers([0xB100, 1, 0x0800, 0x0010]));
    for unit in [8, 64] {
        assert_eq!(service(&plant, unit, [0x3100, 8470, 0, 0]), Err(Exception::NoPath));
    }
    assert_eq!(
        plant.modbus("gw", 7, Request::Read { address: 4, count: 3 }),
        Err(Exception::NoPath)
    );
}

#[test]
fn units_0_and_254_are_the_gateway_itself() {
    let plant = gateway(&[7], "", "");
    assert_eq!(service(&plant, 0, [0x3100, 0x219E, 0, 0]), registers([0x3100, 0x219E, 0, 500]));
    assert_eq!(service(&plant, 254, [0x3200, 0x219E, 0, 200]), registers([0x3200, 0x219E, 0, 200]));
    let timeout = plant.modbus("gw", 255, Request::Read { address: 0x219E, count: 1 });
    assert_eq!(timeout, Ok(Response::Registers(vec![200])));
    assert_eq!(service(&plant, 0, [0x3100, 8470, 0, 0]), registers([0xB100, 8470, 0x0800, 0x0010]));
}

#[test]
fn a_drive_that_is_gone_is_fault_111_while_the_others_carry_on() {
    let (plant, words) = (gateway(&[1, 2], "", ""), [6, 500, 0, 6, 1000, 0]);
    plant.hold("gw", &words, 500).set("d1.power=off").hold("gw", &words, 200);
    assert_eq!(plant.read("gw", 6), [111 << 8 | 0x20, 0, 0, 0x0407, 1000, 300]);
    plant.has_warned("gw: F111").has_warned("address 1 does not answer");
    assert_eq!(service(&plant, 1, [0x3100, 8470, 0, 0]), Err(Exception::NoPath));
    plant.set("d1.power=mains").hold("gw", &words, 500);
    assert_eq!(plant.read("gw", 3), [0x0407, 500, 300]);
}

#[test]
fn a_fieldbus_timeout_stops_every_drive() {
    let plant = gateway(&[1, 2], "", "timeout = 0.3");
    plant.write("gw", &[6, 500, 0, 6, 1000, 0]).step(299).has("d1.PO1=6 d2.speed=200");
    plant.step(6).has("d1.PO1=0 d2.PO1=0").has_warned("gw: fieldbus timeout");
    plant.step(1000).has("d2.speed=0").hold("gw", &[6, 500, 0], 500).has("d1.speed=100 d2.speed=0");
}

/// The control words that went to SBus address 1, without repeats.
fn control_words(plant: &Plant) -> Vec<String> {
    let frames = plant.said().into_iter().filter(|raw| raw.starts_with("00B#"));
    let mut words: Vec<_> = frames.map(|raw| raw[4..8].to_owned()).collect();
    words.dedup();
    words
}

#[test]
fn every_acknowledged_control_word_reaches_the_bus_in_order() {
    for (rate, pause_ms) in [("500-kbit", 0), ("500-kbit", 1), ("125-kbit", 1), ("125-kbit", 3)] {
        let plant = gateway(&[2, 3, 1], &format!("P884 = '{rate}'"), "");
        let written: Vec<u16> = (1..200).map(|n| (n * 0x0101) & 0xFF47).collect();
        for &word in &written {
            plant.write("gw", &[0, 0, 0, 0, 0, 0, word]).step(pause_ms);
        }
        let expected: Vec<_> = written.iter().map(|word| format!("{word:04X}")).collect();
        assert_eq!(control_words(plant.step(50)), expected, "{rate}, {pause_ms} ms");
    }
}

#[test]
fn a_reset_pulse_counts_in_whichever_word_is_the_control_word() {
    let swapped = "P870 = 'speed', P871 = 'control-word-2'";
    for (parameters, high) in [("", [0x40, 0]), (swapped, [0, 0x40])] {
        let plant = gateway(&[1], parameters, "");
        plant.step(20).set("d1.fault=7").step(20).write("gw", &high).write("gw", &[0, 0]);
        plant.step(5).has("d1.fault=0");
    }
}

#[test]
fn a_setpoint_waits_for_its_turn() {
    let plant = gateway(&[1], "", "");
    assert_eq!(plant.write("gw", &[0, 500]).write("gw", &[0, 600]).said(), [""; 0]);
}

#[test]
fn a_read_shows_what_a_control_word_has_done_without_waiting_for_the_round() {
    let plant = gateway(&[1, 2, 3, 4, 5, 6, 7, 8], "", "");
    plant.step(33).write("gw", &[6, 500]).step(1);
    assert_eq!(plant.read("gw", 1), [0x0407]);
}

#[test]
fn drives_that_go_in_one_cycle_are_all_named() {
    let plant = gateway(&[1, 2], "", "");
    plant.set("d1.power=off d2.power=off").step(100);
    plant.has_warned("address 1 does not answer").has_warned("address 2 does not answer");
    let remedies = plant.0.why("gw").unwrap().into_iter().map(|reason| reason.remedy);
    assert_eq!(remedies.skip(1).collect::<Vec<_>>(), ["switch d1 on", "switch d2 on"]);
}

#[test]
fn why_follows_the_words_from_the_client_to_the_drive() {
    let plant = gateway(&[1, 2], "", "timeout = 0.3");
    plant.modbus("gw", 255, Request::Write { address: 0, values: vec![6] }).unwrap_err();
    plant.step(20).is_held_by("gw", "no client has written").is_held_by("d2", "no client has");
    plant
        .is_held_by("gw", "a write of register 0")
        .is_held_by("d2", "at gw, a write of register 0");
    plant.write("gw", &[6, 500, 0]).step(20).is_held_by("d2", "only other drives' words");
    assert_eq!(plant.0.why("d2").unwrap()[0].remedy, "write registers 7 to 9 of gw");
    assert_eq!(plant.causes("d1"), [""; 0]);
    plant.step(300).is_held_by("gw", "the gateway gw has timed out");
    plant.is_held_by("d1", "the gateway gw has timed out");
    plant.set("d2.P881=9").step(1100).is_held_by("d2", "the gateway gw does not serve address 9");
    plant.is_held_by("gw", "address 2 does not answer");
}

#[test]
fn why_knows_a_timeout_that_is_shorter_than_the_round() {
    let plant = gateway(&[1, 2, 3, 4, 5, 6], "P883 = 0.01", "");
    plant.step(100).has("d1.fault=47");
    plant.is_held_by("d1", "the gateway gw serves it every 12 ms, and its timeout is 10 ms");
}

#[test]
fn what_a_gateway_refuses_or_has_no_drive_for_is_told() {
    let plant = gateway(&[7], "", "");
    plant.write("gw", &[0; 24]).has_not_warned();
    plant.write("gw", &[0, 0, 0, 6]).has_warned("gw: PO words from register 7 on went to nobody");
    service(&plant, 8, [0x3100, 8470, 0, 0]).unwrap_err();
    plant.has_warned("SBus address 8, where no drive answers");
    service(&plant, 0, [0x3100, 8470, 0, 0]).unwrap();
    plant.has_warned("the gateway has only its timeout");
    plant.modbus("gw", 7, Request::Read { address: 4, count: 3 }).unwrap_err();
    plant.has_warned("unit id 7 was refused");
}

fn mqx_with_movimots() -> Plant {
    let mqx = "[[drive]]\nname = 'q'\nmodel = 'mqx'\nmodbus = 0\nrs485 = { bus = 'line' }\n";
    Plant::new(&[mqx.to_owned(), movimot(1), movimot(2)])
}

#[test]
fn what_movimots_cannot_take_is_told() {
    let plant = Plant::new(&[movimot(0), movimot(1)]);
    assert_eq!(plant.serial("02 01 01 0006"), [0u8; 0]);
    plant
        .has_warned("m1: a telegram of type 0x01 was ignored")
        .is_held_by("m1", "a telegram of type");
    plant.serial("02 01 86 32 00 2116 000009C4");
    plant.has_warned("m1: refused a service on index 8470");
    plant.serial("02 00 03 0006 2000");
    plant.has_warned("m0: at address 0 it ignores PO data");
    plant.serial("02 FE 03 0000 0000");
    plant.is_held_by("line", "several drives answered address 254");
}

#[test]
fn an_mqx_passes_on_each_edge_that_it_has_acknowledged() {
    for pause_ms in [0, 1, 7] {
        let plant = mqx_with_movimots();
        plant.step(200).set("m2.fault=7").step(200).said();
        for word in [0x40, 0, 0x40, 0] {
            plant.write("q", &[0, 0, 0, word]).step(pause_ms);
        }
        let telegrams = plant.step(400).said().into_iter().filter(|raw| raw.starts_with("020205"));
        let mut words: Vec<_> = telegrams.map(|raw| raw[6..10].to_owned()).collect();
        words.dedup();
        assert!(words.ends_with(&["0040", "0000", "0040", "0000"].map(String::from)), "{words:?}");
        plant.has("m2.fault=0");
    }
}

#[test]
fn an_mqx_passes_on_a_pulse_that_its_program_has_copied() {
    let plant = mqx_with_movimots();
    let program = "mc.BusType = 2; mc.Address = 1; mc.Format = 3; mc.PdPointer = 10;
        mc.ParaPointer = 30; _MovCommDef(mc); _MovCommOn(); H50 = 3; H51 = 3;
        while (1) { _GetSys(H50, GS_PODATA); H11 = H52; }";
    plant.start("q", program).step(200);
    for delay_ms in 0..26 {
        plant.set("m1.fault=7").step(delay_ms).write("q", &[0x40]).step(10).write("q", &[0]);
        plant.step(100).has("m1.fault=0");
    }
}

#[test]
fn an_mqx_tells_of_more_edges_than_it_can_keep() {
    let plant = mqx_with_movimots();
    for n in 0..40 {
        plant.write("q", &[6 | (n % 2) << 6, 0x2000]).step(5);
    }
    plant.has_warned("q: a control word changes faster than the line can pass it on");
}

#[test]
fn a_life_sign_in_a_spare_bit_delays_nothing() {
    let plant = mqx_with_movimots();
    for n in 0..100 {
        plant.write("q", &[6 | (n % 2) << 15, 0x2000]).step(5);
    }
    // A round of two links takes 62 ms, and the telegram 15 more.
    plant.write("q", &[0]).step(90).has("m1.PO1=0").has_not_warned();
}

#[test]
fn a_read_shows_a_reset_by_the_parameter_channel() {
    let plant = gateway(&[1], "", "");
    plant.write("gw", &[6, 0, 0]).step(20).set("d1.fault=7").step(20);
    assert_eq!(plant.read("gw", 1)[0] >> 8, 7);
    service(&plant, 1, [0x3300, 8617, 0, 1]).unwrap();
    assert_eq!(plant.read("gw", 1)[0] & 0x22, 0x02);
}

#[test]
fn why_of_a_movimot_names_what_its_mqx_lacks() {
    let plant = mqx_with_movimots();
    plant.step(100).is_held_by("m1", "at its master q, no PO words have come");
    plant.write("q", &[6, 0x2000, 100]).step(1000);
    plant.is_held_by("m1", "at its master q, the fieldbus has timed out");
}
